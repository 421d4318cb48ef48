"""Starts and pins as users give them, and the local search."""

import numpy as np
import pandas as pd
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.tasks.split.local import model, moves
from qkpbb.tasks.split.local.annealing import SplitAnnealer
from qkpbb.tasks.split.problem import SplitProblem
from tests.tasks.split.test_presolve import tied_case
from tests.tasks.split.test_split import PEOPLE, likings

SIX = likings(6, names=list("abcdef"), constraints=Rule.requires("a", "f"))
TEAMS = [[0, 2, 5], [1, 3, 4]]
NO_SEARCH = {"heuristics": False, "node_limit": 0}


@pytest.mark.parametrize(
    "start",
    [
        TEAMS,
        np.array(TEAMS),
        [("a", "c", "f"), {"b", "d", "e"}, []],
        [1, 2, 1, 2, 2, 1],
        np.array([1.0, 2, 1, 2, 2, 1]),
        dict(zip("fedcba", [1, 2, 2, 1, 2, 1], strict=True)),
        pd.Series([1, 2, 2, 1, 2, 1], list("fedcba")),
    ],
)
def test_a_start_has_many_forms(start):
    result = qkpbb.split(SIX, 2, start=start, **NO_SEARCH)
    assert (result.teams, result.objective) == (TEAMS, sum(map(SIX.value, TEAMS)))
    assert qkpbb.split(SIX, 2, start=result, **NO_SEARCH).teams == TEAMS


def test_a_poor_start_does_not_hide_the_best_split():
    for heuristics in (False, True):
        result = qkpbb.split(SIX, 2, start=TEAMS, heuristics=heuristics)
        assert (result.status, result.objective) == ("optimal", qkpbb.split(SIX, 2).objective)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"start": [[0, 1, 2], [3, 4, 5]]}, "infeasible: team 1: it breaks the rule 'a requires f'"),
        ({"start": [[0, 1, 2, 5], [3, 4]]}, "team 1: it breaks the rule 'size'"),
        ({"start": [[0, 2, 5], [1, 3]]}, "in no team: e"),
        ({"start": [[0, 2, 5], [1, 3, 5]]}, "in more than one team: f"),
        ({"start": [[0, 5], [1, 3], [2, 4]]}, "has 3 teams"),
        ({"start": [[0, 2, 5], [1, 3, 9]]}, "unknown item 9"),
        ({"start": [[0, 2, 5], [1, 3, 3]]}, "twice"),
        ({"start": [0, 1, 0, 1, 1, 0]}, "the teams are 1 to 2"),
        ({"start": [1, 2]}, "2 team numbers for 6 items"),
        ({"start": 3}, "must be a Split"),
        ({"start": TEAMS, "keep": {"b": 1}}, "b is not in team 1"),
        ({"keep": {"a": 0}}, "puts a in team 0, but the teams are 1 to 2"),
        ({"keep": {"a": "x"}}, "the teams are 1 to 2"),
        ({"keep": {"a": 1, 0: 2}}, "puts a in two teams"),
        ({"keep": {"z": 1}}, "z"),
        ({"keep": 1}, "must map items"),
    ],
)
def test_a_wrong_start_or_pin_is_refused(options, words):
    with pytest.raises(qkpbb.InputError, match=words):
        qkpbb.split(SIX, 2, **options)


def test_items_that_stay_out_have_no_number():
    problem = Instance(np.ones((4, 4)), [2] * 4, 2)
    start = qkpbb.split(problem, 2, everyone=False, start=[None, 1, np.nan, 2], **NO_SEARCH)
    assert start.teams == [[1], [3]]
    column = qkpbb.item_table(problem, start)["team"]
    assert qkpbb.split(problem, 2, everyone=False, start=column, **NO_SEARCH).teams == start.teams


@pytest.mark.parametrize("flag, name", [("--output", "a.json"), ("--table", "a.csv"), ("--table", "a.xlsx")])
def test_the_command_starts_from_what_it_stored(run, tmp_path, flag, name):
    stored = tmp_path / name
    assert run("split", *PEOPLE, "--teams", 3, flag, stored)[0] == 0
    code, out, _ = run(
        "split", *PEOPLE, "--teams", 3, "--start", stored, "--no-heuristics", "--node-limit", 0
    )
    assert code == 0 and "objective    211" in out
    code, _, err = run("split", *PEOPLE, "--teams", 3, "--start", stored, "--capacity", 30)
    assert code == 2 and name in err and "the start is infeasible" in err


@pytest.mark.parametrize("tables", [{}, {"max_dense_items": 0}, {"max_gains": 0}])
def test_the_annealer_keeps_its_sums_right(tables, tune):
    tune(model, **tables)
    for seed in range(20):
        rng = np.random.default_rng(seed)
        instance, teams, everyone, keep = tied_case(rng)
        pins = np.array([keep.get(item, 0) - 1 for item in range(instance.n)])
        problem = SplitProblem.of(instance, teams, everyone).with_pins(pins)
        annealer = SplitAnnealer(problem, rng)
        annealer.begin()
        walk = annealer._walk
        first_value = sum(problem.values(problem.teams_at(walk.place_of)))
        for _ in range(5):
            annealer.advance(2e4, 1e-6)
            teams = problem.teams_at(walk.place_of)
            assert first_value + walk.values[moves.PROFIT] == pytest.approx(sum(problem.values(teams)))
            assert problem.values_of_disjoint(teams) == problem.values(teams)
            assert all(item in teams[team - 1] for item, team in keep.items())
            if not problem.exact.weights.unrounded:
                assert walk.counts[moves.BROKEN] == sum(f.startswith("team") for f in problem.faults(teams))


def test_households_are_seated_without_any_node():
    sizes = np.tile([4, 2, 2, 3, 3, 2, 1, 3, 4], 2)
    firsts = (np.cumsum(sizes) - sizes).repeat(sizes).tolist()
    rules = [Rule.requires(guest, first) for guest, first in enumerate(firsts) if guest != first]
    result = qkpbb.split(likings(48, constraints=[*rules, Rule.conflict(0, 4, 8)]), 6, node_limit=0)
    assert [len(team) for team in result.teams] == [8] * 6

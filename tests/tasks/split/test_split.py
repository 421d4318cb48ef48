import itertools
import json
import os
import threading

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.tasks.split.columns import enumeration, pricing
from qkpbb.tasks.split.columns.generation import ColumnGeneration
from qkpbb.tasks.split.local import model
from tests.helpers import DATA, ROOT, all_choices

TRIALS = int(os.environ.get("QKPBB_TRIALS", "150"))
TEAM = ROOT / "docs" / "team"
PEOPLE = TEAM / "people.csv", "--pairs", TEAM / "together.csv"


def random_case(rng):
    n, teams, everyone = int(rng.integers(1, 9)), int(rng.integers(1, 4)), rng.random() < 0.6
    profits = np.triu(
        rng.integers(rng.choice([-9, 0]), rng.choice([2, 30]), (n, n))
        * (rng.random((n, n)) < rng.choice([0.4, 1]))
    )
    weights, size = rng.integers(0, 9, n), n // teams
    room = int(weights.sum() / teams * rng.uniform(0.7, 1.6))
    first, second = rng.permutation(max(n, 2))[:2].tolist()
    rules = [
        Rule.count(at_least=max(0, size - int(rng.integers(2))), at_most=size + int(rng.integers(3))),
        Rule.count(among=rng.random(n) < 0.6, at_least=int(rng.integers(2)), at_most=int(rng.integers(1, 4))),
        Rule.limit(rng.integers(-5, 9, n) / 10, at_least=-0.2, at_most=1.4),
        *([Rule.conflict(first, second), Rule.requires(second, first)] if n > 1 else []),
        *[Rule.exclude(0)] * (not everyone),
    ]
    problem = Instance(
        profits / rng.choice([1, 1, 7]), weights, rng.choice([room, None]), minimize=rng.random() < 0.2,
        constraints=[rule for rule in rules if rng.random() < 0.3], constant=int(rng.choice([0, 4])),
    )  # fmt: skip
    return (
        problem,
        (room + rng.integers(0, 3, teams) * 2).tolist() if rng.random() < 0.25 else teams,
        everyone,
    )


def best_by_enumeration(problem, teams, everyone, keep=None):
    capacities, n = [problem.capacity] * teams if isinstance(teams, int) else teams, problem.n
    rows = problem.constraints.A.toarray() if problem.constraints else np.empty((0, n))
    if capacities[0] is None and not ((rows == rows[:, :1]) & (rows != 0)).all(axis=1).any():
        problem = problem.with_constraints(Rule.count(at_least=n // teams, at_most=-(-n // teams)))
    splits = np.array(list(itertools.product(range(len(capacities) + (not everyone)), repeat=n)))
    totals, codes = np.full(len(splits), float(problem.constant)), 2 ** np.arange(n)
    for team, capacity in enumerate(capacities):
        kind, worth = problem.with_capacity(capacity), np.full(2**n, -np.inf)
        choices, values = all_choices(Instance(problem.profits))
        fits = [kind.fits(x.astype(bool)) for x in choices]
        worth[choices[fits] @ codes] = values[fits]
        totals += worth[(splits == team) @ codes]
    for item, team in (keep or {}).items():
        totals[splits[:, item] != team - 1] = -np.inf
    return totals.max()


def poor_duals(generation):
    """Stand in for column generation. Any duals will do for the proof."""
    yield
    return abs(generation._smoothed) / 2


@pytest.mark.parametrize("way", ["proof alone", "short lists", "local search"])
def test_agrees_with_enumeration(way, monkeypatch, tune):
    if way == "short lists":
        tune(enumeration, first_listed=1, slice_work=50)
        monkeypatch.setattr(ColumnGeneration, "converge", poor_duals)
    for seed in range(TRIALS // (3 if way == "local search" else 1)):
        tune(model, max_gains=seed % 2 * 1e9, max_dense_items=seed % 3 * 9)
        problem, teams, everyone = random_case(np.random.default_rng([seed, len(way)]))
        try:
            result = qkpbb.split(problem, teams, everyone, heuristics=way == "local search")
        except qkpbb.InputError as error:
            assert "keeps an item out" in str(error) or "only one" in str(error)
            continue
        best = best_by_enumeration(problem, teams, everyone)
        assert result.status == ("optimal" if best > -np.inf else "infeasible"), seed
        if result.teams:
            assert result.objective == result.upper_bound == pytest.approx(best, abs=1e-9), seed
            assert sorted(itertools.chain(*result.teams, result.left_out)) == list(range(problem.n))


def likings(n, **options):
    return Instance(np.triu(np.random.default_rng(1).integers(0, 101, (n, n)), 1), **options)


def test_sizes_are_as_equal_as_can_be():
    assert sorted(map(len, qkpbb.split(likings(14), 4).teams)) == [3, 3, 4, 4]
    assert sorted(map(len, qkpbb.split(likings(2), 3).teams)) == [0, 1, 1]
    assert qkpbb.split(likings(0), 2).teams == [[], []]


def test_a_limit_or_ctrl_c_leaves_a_split_and_a_true_bound(ctrl_c):
    best = qkpbb.split(problem := likings(40), 8).objective
    for options in ({"time_limit": 0}, {"gap": 0.05}):
        result = qkpbb.split(problem, 8, **options)
        assert result.status == f"{next(iter(options)).removesuffix('_limit')}_limit"
        assert result.objective <= best <= result.upper_bound
    threading.Timer(1, ctrl_c).start()
    result = qkpbb.split(likings(300), 30)
    assert result.status == "interrupted" and len(result.teams) == 30 and result.gap > 0


def test_a_list_that_would_grow_too_long_ends_the_run(tune, caplog):
    tune(enumeration, first_listed=5, max_listed=5)
    assert qkpbb.split(likings(40), 8).status == "memory_limit" and "teams listed" in caplog.text
    assert qkpbb.split(likings(40), 8, time_limit=1).status == "time_limit"


def test_no_teams_are_listed_that_could_not_be_checked_in_time(tune):
    tune(pricing, seconds_per_team=0.1)
    result = qkpbb.split(likings(40), 8, time_limit=1.5)
    assert (result.status, result.nodes) == ("time_limit", 0)


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"constraints": Rule.count(at_least=4)}, "needs 12 in 3 teams, and the items have 10"),
        ({"constraints": Rule.count(at_most=3)}, "allows 9"),
        ({"constraints": Rule.count(among=[0, 1], at_least=1, name="leads")}, "'leads' needs 3"),
        ({"constraints": Rule.conflict(0, 1, 2, 3)}, "allows 3"),
        ({"weights": [2] * 10, "capacity": 6}, "weigh 20, and the teams hold 18"),
        ({"weights": [9] + [0] * 9, "capacity": 6}, "item 0 weighs 9"),
    ],
)
def test_counting_shows_why_there_is_no_split(options, cause):
    result = qkpbb.split(likings(10, **options), 3)
    assert result.status == "infeasible" and cause in result.cause and cause in str(result)
    assert (result.objective, result.upper_bound, result.teams) == (None, None, [])


@pytest.mark.parametrize(
    "rule, teams, words",
    [
        (Rule.include(1), 2, "can be in only one"),
        (Rule.exclude(1), 2, "everyone=False"),
        (None, 0, "teams"),
        (None, 1.5, "teams"),
    ],
)
def test_what_makes_no_sense_is_refused(rule, teams, words):
    with pytest.raises(qkpbb.InputError, match=words):
        qkpbb.split(likings(4, constraints=rule), teams)


def test_the_command_saves_lists_draws_and_checks(run, tmp_path):
    answer, table, picture = (tmp_path / name for name in ("a.json", "a.csv", "a.svg"))
    flags = "--capacities", "30,45", "--leave-out"
    code, out, _ = run("split", *PEOPLE, *flags, "--output", answer, "--table", table, "--plot", picture)
    stored = json.loads(answer.read_text())
    assert code == 0 and "team 2" in out and "left out" in out and "of 45" in picture.read_text()
    assert "profit_with_team" in table.read_text() and sum(stored["values"]) == stored["objective"]
    assert run("check", *PEOPLE, answer)[:2] == (0, f"feasible: objective {stored['objective']}\n")
    assert run("check", *PEOPLE, answer, "--capacity", 30)[0] == 1
    answer.write_text(json.dumps([stored["names"][0], stored["names"][0]]))
    code, out, _ = run("check", *PEOPLE, answer, "--capacity", 99)
    assert code == 1 and "in more than one team" in out and "in no team" in out


def test_points_make_diverse_teams(run, tmp_path):
    (file := tmp_path / "p.csv").write_text("x,y\n5,0\n5,1\n90,0\n90,1\n")
    code, out, _ = run("split", file, "--points", "--teams", 2, "--json", "--plot", tmp_path / "p.png")
    assert code == 0 and json.loads(out)["teams"] == [[0, 3], [1, 2]]


def test_a_stored_split_opens(run):
    assert run("check", DATA / "problem_v1.json", DATA / "split_v1.json")[0] == 0

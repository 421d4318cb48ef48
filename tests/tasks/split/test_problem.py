"""The teams that a user asks for, and the sums over many of them."""

import itertools
import json
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import faults_of
from qkpbb.problem.subproblem import Subproblem
from qkpbb.tasks.split.problem import SplitProblem

FOUR = Instance(np.ones((4, 4)), [1] * 4)
ODD_TEAMS = [
    None, 0, -1, 2.5, "2", b"22", object(), 10**400, [], [[1], 2], [{}, 2], ["2", 2], [-1, 5],
    [np.nan, 2], [Decimal("sNaN")], [np.ones(2), None], [np.timedelta64(2, "D")], np.array(2.5),
    np.array("2"), np.ones((2, 2)), {2: 5, 3: 5}, sparse.eye_array(2), itertools.repeat(None),
]  # fmt: skip


@pytest.mark.parametrize("teams", ODD_TEAMS, ids=lambda teams: type(teams).__name__)
def test_odd_teams_are_refused(teams):
    with pytest.raises(qkpbb.InputError, match="team"):
        qkpbb.split(FOUR, teams)


@pytest.mark.parametrize("teams", [np.array(2), np.int8(2), np.array([2, 2]), (2, 3.5), range(2, 4)])
def test_numbers_and_lists_of_any_type_are_teams(teams):
    assert len(SplitProblem.of(FOUR, teams, True).kind_of) == 2


@pytest.mark.parametrize("tiny", [0, Fraction(1, 10**30)])  # with it, the amounts' units are rounded
def test_the_sums_of_all_teams_agree_with_those_of_each(tiny):
    rng = np.random.default_rng(0)
    n = 40
    for _ in range(30):
        weights = [weight + tiny for weight in rng.integers(0, 3, n).tolist()]
        amounts = [amount + tiny for amount in rng.integers(-2, 3, n).tolist()]
        rules = [
            Rule.limit(amounts, at_least=-1, at_most=1),
            Rule.count(at_least=1, among=rng.random(n) < 0.5),
            Rule.conflicts(rng.random((n, n)) < 0.05),
            Rule.requires(0, 1),
        ]
        problem = Instance(rng.integers(-9, 9, (n, n)) / rng.choice([1, 7]), weights, 3, constraints=rules)
        teams = [rng.permutation(n)[:size].tolist() for size in range(8)]
        teams_to_fill = SplitProblem.of(problem, len(teams), False)
        expected = [
            f"team {k}: {fault}" for k, team in enumerate(teams, 1) for fault in faults_of(problem, team)
        ]
        assert [fault for fault in teams_to_fill.faults(teams) if fault.startswith("team")] == expected
        assert teams_to_fill.values(teams) == [problem.value(team) for team in teams]


@pytest.mark.parametrize("capacities_differ", [False, True])
def test_no_team_gets_an_array_over_all_items(monkeypatch, capacities_differ):
    n, count = 20_000, 2_000
    items = np.arange(n)
    ring = Instance(sparse.coo_array((1 + items % 9, (items, (items + 1) % n)), (n, n)), [1] * n)
    teams = range(10, 10 + count) if capacities_differ else count
    qkpbb.split(FOUR, 2)  # so that no compiling is traced
    calls = []

    def counted(function):
        return lambda *arguments: calls.append(function) or function(*arguments)

    monkeypatch.setattr(ExactForm, "mask", counted(ExactForm.mask))
    monkeypatch.setattr(Subproblem, "of", counted(Subproblem.of))
    tracemalloc.start()
    try:
        result = qkpbb.split(ring, teams, time_limit=0)
        assert len(json.loads(json.dumps(result.to_dict()))["teams"]) == count
        assert "more teams" in str(result)
        assert len(set(qkpbb.item_table(ring, result)["team"])) > count / 4
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(calls) < 10
    assert peak < n * count / 2

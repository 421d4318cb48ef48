"""The depth-first search against brute force, with heuristics off and its budget running out anywhere."""

import os

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.bounds.auto.depth_first import bound as depth_first
from qkpbb.bounds.checker import random_instance, random_rules
from qkpbb.search import parallel
from tests.helpers import all_choices

TRIALS = int(os.environ.get("QKPBB_TRIALS", "300"))


class DepthFirst:
    """Always searches, for a random amount of work, and sometimes leaves the dolls half filled."""

    def __init__(self, seed=0, with_dolls=True):
        self._rng = np.random.default_rng(seed)
        self._with_dolls = with_dolls

    def evaluate(self, sub, cutoff, deadline, warm):
        search = depth_first.NodeSearch(sub, cutoff, deadline, warm)
        if self._with_dolls:
            search.forecast_for_dolls(self._rng.choice([1, 3000]), np.inf)
        else:
            search.forecast_for_colouring(500)
        return search.evaluate(self._with_dolls, self._rng.choice([1, 150, 600, 2500, 1e9]))


def problem(seed):
    """Draw a problem. The seed's remainders decide on rules, conflicts, groups, a count and decimals."""
    rng = np.random.default_rng(seed)
    plain = random_instance(rng, max_items=11)
    n = plain.n
    rules = random_rules(rng, n) if seed % 3 == 0 else []
    if n > 3 and seed % 2:
        rules += [Rule.conflict(*pair) for pair in np.argwhere(np.triu(rng.random((n, n)) < 0.3, 1)).tolist()]
    sets_of_groups = seed % 5 // 2 if n > 3 else 0
    for _ in range(sets_of_groups):  # the second set overlaps the first
        groups = np.array_split(rng.permutation(n)[: n - seed % 2], 3)
        rules += [
            Rule.count(at_least=rng.choice([1, 1, 0]), at_most=1, among=group.tolist()) for group in groups
        ]
    if seed % 7 < 2:
        rules.append(Rule.count(int(rng.integers(0, 5))))
    profits = plain.profits.toarray() / (7 if seed % 4 == 0 else 1)
    capacity = plain.capacity if seed % 11 < 6 else None
    return Instance(profits, plain.weights, capacity, constraints=rules, minimize=seed % 13 < 4)


def assert_the_best(instance, result, count, seed):
    x, rough = all_choices(instance)
    values = [instance.value(row.astype(bool)) for row in x[np.argsort(-rough)[: count + 20]]]
    expected = sorted(values, reverse=True)[:count]
    assert result.status == ("optimal" if expected else "infeasible"), seed
    found = [each.objective for each in result.solutions]
    tolerance = 1e-9 if seed % 4 == 0 else 0
    assert found == pytest.approx(expected, rel=tolerance, abs=1e-12), seed


@pytest.fixture(autouse=True)
def no_search_for_clashes(monkeypatch):
    monkeypatch.setattr("qkpbb.api.clashing_rules", lambda *_: None)


@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize("with_dolls", [False, True])
def test_agrees_with_brute_force(with_dolls, count):
    for seed in range(10_000 * count, 10_000 * count + 2 * TRIALS):
        instance = problem(seed)
        options = {"presolve": False, "heuristics": False}
        result = qkpbb.solve(instance, DepthFirst(seed, with_dolls), solutions=count, **options)
        assert_the_best(instance, result, count, seed)


@pytest.mark.parametrize("with_dolls", [False, True])
def test_across_checkpoints(tmp_path, with_dolls):
    for seed in range(TRIALS // 4):
        instance = problem(seed)
        bound = DepthFirst(seed, with_dolls)
        count = 1 + seed % 2
        options = {"presolve": False, "heuristics": False, "node_limit": 1, "solutions": count}
        results = (
            qkpbb.solve(instance, bound, checkpoint=tmp_path / str(seed), **options) for _ in range(9999)
        )
        for result in results:
            assert (
                result.upper_bound is None
                or result.upper_bound >= all_choices(instance)[1].max(initial=-np.inf) - 1e-6
            )
            if result.status != "node_limit":
                break
        assert_the_best(instance, result, count, seed)


@pytest.mark.parametrize("with_dolls", [False, True])
def test_every_claim(with_dolls):
    assert qkpbb.check_bound(DepthFirst(0, with_dolls), trials=200, rules=True) > 80


def small_team(n=90, count=6):
    return Instance(
        np.triu(np.random.default_rng(1).integers(-99, 99, (n, n))), constraints=Rule.count(count)
    )


def test_auto_takes_it_for_small_teams_and_dense_conflicts():
    apart = np.argwhere(np.triu(np.random.default_rng(2).random((120, 120)) < 0.6, 1)).tolist()
    cliques = (
        qkpbb.generate(120).with_capacity(None).with_constraints([Rule.conflict(*pair) for pair in apart])
    )
    for instance in (small_team(150, 4), cliques):
        result = qkpbb.solve(instance, node_limit=20)
        assert result.status == "optimal" and "depth-first search" in result.methods
        assert "depth-first search" in str(result)


@pytest.mark.parametrize("helpers", [{"threads": 2}, {"workers": 2}])
def test_threads_and_workers_share_it(tune, helpers):
    expected = qkpbb.solve(small_team(), solutions=3).solutions
    tune(parallel, head_start=0, head_start_for_threads=0)
    tune(depth_first, setups_per_budget=0, min_budget=1e5)
    result = qkpbb.solve(small_team(), solutions=3, heuristics=False, **helpers)
    assert [each.objective for each in result.solutions] == [each.objective for each in expected]

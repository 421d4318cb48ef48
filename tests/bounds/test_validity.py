"""Every claim of every bound, against brute force."""

import numpy as np
import pytest

import qkpbb
from qkpbb.bounds.auto.bound import for_thorough_presolve
from qkpbb.bounds.auto.knapsack import bound as knapsack
from qkpbb.bounds.auto.knapsack.bound import KnapsackBound
from qkpbb.bounds.auto.planes import UpperPlaneBound
from qkpbb.bounds.auto.sdp import bound as sdp
from qkpbb.bounds.checker import random_instance
from qkpbb.bounds.context import BoundContext
from qkpbb.problem.reductions import require_full, tighten
from qkpbb.problem.subproblem import Subproblem
from qkpbb.search.presolve.probing import Probing
from tests import plug_ins
from tests.helpers import BOUNDS, brute_force


@pytest.mark.parametrize("bound", [*BOUNDS, UpperPlaneBound])
def test_on_random_subproblems(bound):
    assert qkpbb.check_bound(bound, trials=250) > 200


def test_probing():
    assert qkpbb.check_bound(Probing(UpperPlaneBound(), sdp.SlabBound()), trials=300) > 200
    assert (
        qkpbb.check_bound(Probing(for_thorough_presolve(BoundContext()), sdp.SlabBound()), trials=150) > 100
    )


class WithAnyMultiplier(KnapsackBound):
    """Takes a poor multiplier of the capacity, since every one must be valid."""

    def evaluate(self, sub, cutoff, deadline, warm):
        multiplier = sub.n % 3 * abs(sub.profits).sum() / (1 + sub.weights.sum())
        return super().evaluate(sub, cutoff, deadline, multiplier)


@pytest.mark.parametrize("max_states", [6, 10**6])
def test_dynamic_programming(monkeypatch, tune, max_states):
    monkeypatch.setattr(knapsack, "BLOCK", 3)
    tune(knapsack, max_states=max_states)
    assert qkpbb.check_bound(WithAnyMultiplier, trials=600, max_items=12) > 500


@pytest.mark.parametrize("pairs", [0, 6])
@pytest.mark.parametrize("scale", [1, 0.1])
def test_a_strongly_correlated_knapsack_needs_no_tree(pairs, scale):
    rng = np.random.default_rng(pairs)
    weights = rng.integers(1, 200, 300)
    capacity = int(weights.sum()) // 2
    linked = {(2 * k, 2 * k + 1): int(rng.integers(-20, 20)) for k in range(pairs)}
    best = np.zeros(capacity + 1)  # the textbook's table, two items at a time
    for i in range(0, 300, 2):
        old = best.copy()
        a, b = weights[i : i + 2]
        for weight, extra in ((a, 20), (b, 20), (a + b, 40 + linked.get((i, i + 1), 0))):
            best[weight:] = np.maximum(best[weight:], old[:-weight] + weight + extra)
    linked = {pair: scale * profit for pair, profit in linked.items()}
    instance = qkpbb.Instance.from_pairs(linked, weights, capacity, item_profits=scale * (weights + 20))
    result = qkpbb.solve(instance, node_limit=3)
    assert result.status == "optimal" and result.objective == pytest.approx(scale * best[-1], rel=1e-12)


def test_reductions_keep_an_optimum():
    def best(sub):
        sub = tighten(sub)
        if sub is None or sub.n == 0:
            return sub.constant if sub else -np.inf
        first, none = np.arange(sub.n) == 0, np.zeros(sub.n, bool)
        return max(best(sub.fix(first, none)), best(sub.fix(none, first)))

    for seed in range(500):
        instance = random_instance(np.random.default_rng(seed), max_items=8)
        assert best(require_full(Subproblem.of(instance))) == brute_force(instance), seed


@pytest.mark.parametrize(
    ("bound", "fault"), [(plug_ins.TooLow, "below the optimum"), (plug_ins.FixesWrongly, "if_one")]
)
def test_the_checker_catches_a_false_bound(bound, fault):
    with pytest.raises(AssertionError, match=fault):
        qkpbb.check_bound(bound)

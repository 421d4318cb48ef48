"""No rounded sum may decide an answer."""

import itertools
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import qkpbb
from tests.helpers import BOUNDS


def exact_optimum(instance):
    subsets = itertools.chain(*(itertools.combinations(range(instance.n), k) for k in range(instance.n + 1)))
    return max(instance.value(items) for items in subsets if instance.fits(items))


@pytest.mark.parametrize("bound", BOUNDS)
def test_integers_are_exact_up_to_the_limit(bound):
    assert qkpbb.solve(qkpbb.Instance([[2**52 + 1, 1], [0, 1]], [2, 2], 4), bound).objective == 2**52 + 3
    for seed in range(40):
        rng = np.random.default_rng(seed)
        profits = np.triu(rng.integers(-(seed % 2), 4, (6, 6)))
        for _ in range(large := 1 + seed % 3):
            profits[tuple(np.sort(rng.integers(0, 6, 2)))] += (2**53 - 100) // large
        instance = qkpbb.Instance(profits, rng.integers(1, 5, 6), 9)
        result = qkpbb.solve(instance, bound, presolve=seed % 4 < 2, heuristics=seed % 5 < 2)
        assert (result.status, result.objective) == ("optimal", exact_optimum(instance)), seed


@pytest.mark.parametrize("bound", ["auto", "bc", "cpa5", "sdp"])
def test_decimals_that_cancel(bound):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        profits = np.triu(rng.integers(-9, 10, (7, 7))) / 10_000
        profits[0, 0], profits[1, 1], profits[0, 1] = -1e13 + 0.1, -1e13 + 0.2, 2e13
        instance = qkpbb.Instance(profits, rng.integers(1, 5, 7), 11)
        result = qkpbb.solve(instance, bound, presolve=seed % 2 == 0, heuristics=seed % 3 == 0)
        assert result.objective == pytest.approx(exact_optimum(instance), rel=1e-9, abs=0), seed


def test_a_resumed_run_keeps_the_optimum(tmp_path):
    """The first item's gains add up to 0 in one order, and to a little more in another."""
    for trial, (a, b) in enumerate(itertools.product(range(1, 8), repeat=2)):
        instance = qkpbb.Instance.from_pairs(
            {(0, 1): a / 10, (0, 2): b / 10},
            [1, 3, 3, 6, 6, 4],
            13,
            item_profits=[-(a + b) / 10, 50, 50, 9, 7, 6],
        )
        path = tmp_path / str(trial)
        qkpbb.solve(instance, checkpoint=path, node_limit=0, heuristics=False, start=[1, 2])
        assert qkpbb.solve(instance, checkpoint=path).objective == pytest.approx(109), (a, b)


@pytest.mark.parametrize(
    ("profits", "weights", "capacity"),
    [
        ([[1]], [10**400], 1), ([[1]], [1], 10**400), ([[1]], [Fraction(1, 10**400)], 1),
        ([[10**400]], [1], 1), ([[Decimal("1e-400")]], [1], 1), ([[Fraction(1, 10**400)]], [1], 1),
        ([[0, 10**17 + 1], [-(10**17), 0]], [1, 1], 2),
        (sparse.coo_array(([10**17 + 1, -(10**17)], ([0, 0], [0, 0]))), [1], 1),
        (np.diag([2**53 - 2, 1, 1, 1]), [1] * 4, 4),
    ],
)  # fmt: skip
def test_nothing_slips_past_the_limits(profits, weights, capacity):
    with pytest.raises(qkpbb.TooLargeError, match="limit"):
        qkpbb.Instance(profits, weights, capacity)

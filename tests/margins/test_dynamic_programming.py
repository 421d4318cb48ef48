"""Dynamic programming. Profits are integers here, but the multiplier of the capacity is a rounded ratio."""

import numpy as np
import pytest

from qkpbb.bounds.auto.knapsack.bound import KnapsackBound
from qkpbb.runtime.meter import Meter
from tests.margins.near_ties import generators, subproblem
from tests.margins.oracle import value_in


@pytest.mark.parametrize("pair_profit", [0, 5])
def test_it_finds_an_optimum_that_meets_the_linear_bound(pair_profit):
    """Five items share one ratio, and three of them fill the knapsack with the two that earn more."""
    for rng in generators(300):
        profit, weight = rng.integers(1, 50, 2)
        multiples = rng.integers(1, 20, 5)
        weights = np.append([1, 1], weight * multiples)
        profits = np.diag(np.append([50, 50], profit * multiples))
        profits[0, 1] = pair_profit
        sub = subproblem(profits, weights, weights[:5].sum())
        best = value_in(sub, np.arange(sub.n) < 5)
        evaluation = KnapsackBound().evaluate(sub, float(best), Meter(), profit / weight)
        assert evaluation.value == best
        assert value_in(sub, evaluation.solution) == best

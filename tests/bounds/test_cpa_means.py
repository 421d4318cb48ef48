"""CPA with other limits on x than 0 and 1, against LPs that are written out."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import qkpbb
from qkpbb.bounds.cpa.means import MeanRelaxation
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.meter import Meter

N = 9


def made_up(seed):
    rng = np.random.default_rng(seed)
    lowest_profit = -20 if seed % 2 else 0
    weights = rng.integers(5, 20, N)
    return Subproblem.of(qkpbb.Instance(rng.integers(lowest_profit, 50, (N, N)), weights, weights.sum() // 2))


def all_solutions(sub):
    """Return every solution, as rows, and their values."""
    choices = np.array(list(itertools.product((0, 1), repeat=N)))
    solutions = choices[choices @ sub.weights <= sub.capacity]
    of_pairs = ((solutions @ sub.pair_matrix()) * solutions).sum(axis=1) / 2
    return solutions, sub.constant + solutions @ sub.profits + of_pairs


def best_mean(solutions, values, low, high):
    """Return the most that a weighted mean of solutions within the limits is worth."""
    found = linprog(
        -values,
        A_ub=np.vstack([solutions.T, -solutions.T]),
        b_ub=np.append(high, -low),
        A_eq=np.ones((1, len(values))),
        b_eq=[1],
    )
    return -found.fun


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("least_share", [0, 1 / 3])
def test_the_bound_is_valid_in_each_round(seed, least_share):
    sub = made_up(seed)
    low = np.full(N, least_share)
    high = np.full(N, 1 / 3)
    solutions, values = all_solutions(sub)
    exact = best_mean(solutions, values, low, high)

    relaxation = MeanRelaxation(sub, low, high)
    for _ in range(60):
        value, costs = relaxation.run_round(Meter())
        assert value >= exact - 1e-7
        assert np.all(values <= value + solutions @ costs - np.maximum(costs * low, costs * high).sum())

    x = relaxation.moments[0, 1:]
    assert np.all((low - 1e-6 <= x) & (x <= high + 1e-6))


def lp_value(sub, low, high):
    """Solve the LP without cuts, over the entries of Y. It has the capacity and the largest count."""
    entries = np.eye((N + 1) ** 2).reshape(N + 1, N + 1, -1)
    x = entries[0, 1:]
    pairs = entries[1:, 1:]
    profits = sub.profits @ x + np.tensordot(sub.pair_matrix(), pairs) / 2
    limits = np.array([[-sub.capacity, *sub.weights], [-sub.max_count, *np.ones(N)]])
    products = np.tensordot(limits, entries, 1)
    lower = x[:, None] + x - entries[0, 0] - pairs
    at_most_zero = [products, products[:, :1] - products, pairs - x, lower]
    zero = [entries - entries.transpose(1, 0, 2), [pairs.diagonal().T - x]]
    at_most_zero, zero = (np.vstack([np.vstack(rows) for rows in block]) for block in (at_most_zero, zero))
    found = linprog(
        -profits,
        A_ub=at_most_zero,
        b_ub=np.zeros(len(at_most_zero)),
        A_eq=zero,
        b_eq=np.zeros(len(zero)),
        bounds=[(1, 1), *zip(low, high, strict=True)] + [(0, 1)] * (N * N + N),
    )
    return sub.constant - found.fun


@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.parametrize("least_share", [0, 1 / 3])
def test_without_cuts_the_bound_ends_at_the_value_of_the_lp_and_with_them_below(seed, least_share):
    sub = made_up(seed)
    low = np.full(N, least_share)
    high = np.linspace(1 / 3, 2 / 3, N)

    def bound(cuts_per_round):
        relaxation = MeanRelaxation(sub, low, high, cuts_per_round)
        return min(relaxation.run_round(Meter()).value for _ in range(150))

    assert bound(0) == pytest.approx(lp_value(sub, low, high), rel=1e-3)
    assert bound(5) < bound(0)


@pytest.mark.parametrize(("low", "high"), [([0] * 8, [1] * 8), ([0.5] * N, [0.4] * N), ([0] * N, [2] * N)])
def test_wrong_limits_are_refused(low, high):
    with pytest.raises(ValueError, match="limit"):
        MeanRelaxation(made_up(0), low, high)

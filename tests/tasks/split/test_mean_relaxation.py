"""CPA's bound on a mean of solutions, against the best mean of all solutions."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from qkpbb import Instance, Rule
from qkpbb.bounds.cpa.pdhg.model import ItemLimits
from qkpbb.problem.reductions import with_ranges
from qkpbb.problem.subproblem import Subproblem
from qkpbb.tasks.split.mean_relaxation import MeanRelaxation

N = 9


def valued_solutions(problem):
    """Return every solution, as rows, and their values."""
    choices = np.array(list(itertools.product((False, True), repeat=N)))
    solutions = choices[[problem.fits(choice) for choice in choices]]
    return solutions, np.array([problem.value(solution) for solution in solutions])


def best_mean(solutions, values, limits):
    """Return the most that a weighted mean of solutions within the limits is worth."""
    shares = solutions.T.astype(float)
    found = linprog(
        -values,
        A_ub=np.vstack([shares, -shares]),
        b_ub=np.append(limits.high, -limits.low),
        A_eq=np.ones((1, len(values))),
        b_eq=[1],
    )
    return -found.fun


@pytest.mark.parametrize("lowest_profit", [0, -20])
@pytest.mark.parametrize("least_share", [0, 1 / 3])
@pytest.mark.parametrize("rules", [[], [Rule.conflict(0, 1), Rule.count(at_least=2)]])
def test_the_bound_and_its_multipliers_are_valid_in_each_round(lowest_profit, least_share, rules):
    rng = np.random.default_rng(1)
    weights = rng.integers(5, 20, N)
    problem = Instance(
        rng.integers(lowest_profit, 50, (N, N)), weights, weights.sum() // 2, constraints=rules
    )
    limits = ItemLimits(np.full(N, float(least_share)), np.full(N, 1 / 3))
    solutions, values = valued_solutions(problem)
    exact = best_mean(solutions, values, limits)

    relaxation = MeanRelaxation(with_ranges(Subproblem.of(problem).without_dominance()), limits)
    for _ in range(200):
        bound = relaxation.run_round()
        costs = bound.reduced_costs
        at_best_limits = np.maximum(costs * limits.low, costs * limits.high).sum()
        assert bound.value >= exact - 1e-7
        assert np.all(values <= bound.value - at_best_limits + solutions @ costs)
    assert bound.value < 1.25 * exact


def test_the_bound_converges_to_that_of_the_semidefinite_program():
    """Without the cuts, each item could be apart from all others, and the bound would be 0."""
    n = 20
    dislikes = Instance(-np.triu(np.ones((n, n)), 1))
    halves = np.full(n, 1 / 2)
    relaxation = MeanRelaxation(
        with_ranges(Subproblem.of(dislikes).without_dominance()), ItemLimits(halves, halves)
    )
    bound = min(relaxation.run_round().value for _ in range(1000))
    assert bound == pytest.approx(dislikes.value(range(n // 2)), rel=1e-3)

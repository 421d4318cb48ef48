"""A problem shares no array with its user, in either direction."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint

from qkpbb import Instance, Rule, solve


def arrays_of(problem):
    rules = problem.constraints
    arrays = [problem.item_profits, problem.weights, rules.lb, rules.ub]
    for matrix in (problem.pair_profits, problem.profits, rules.A):
        arrays += [matrix.data, matrix.indices, matrix.indptr]
    return arrays


def contents_of(problem):
    return [array.tolist() for array in arrays_of(problem)]


@pytest.mark.parametrize("make", [Instance, Instance.from_points])
def test_changing_what_a_problem_hands_out_leaves_it_alone(make):
    problem = make(np.arange(16.0).reshape(4, 4), [1, 2, 3, 4], 6, constraints=Rule.count(2))
    before = contents_of(problem)
    best = solve(problem).objective
    for array in arrays_of(problem):
        if array.flags.writeable:  # SciPy locks the limits of its constraints
            array[:] = 0
    assert contents_of(problem) == before
    assert solve(problem).objective == best


@pytest.mark.parametrize("form", ["dense", "sparse", "points"])
def test_changing_what_was_given_leaves_problems_and_rules_alone(form):
    numbers = np.arange(1.0, 17).reshape(4, 4)
    matrix = sparse.csr_array(numbers)
    amounts = np.array([1.0, 2, 3, 4])
    mask = np.array([True, True, False, False])
    limit = np.array(7)
    marks = np.eye(4, k=3, dtype=bool)
    rules = [Rule.limit(amounts, at_most=limit), Rule.conflict(mask), Rule.conflicts(marks)]
    row = LinearConstraint(sparse.csr_array(np.ones((1, 4))), [1], [3])
    if form == "points":
        problem = Instance.from_points(numbers, amounts, 6, item_profits=amounts, constraints=row)
    else:
        problem = Instance(matrix if form == "sparse" else numbers, amounts, 6, constraints=row)
    before = contents_of(problem.with_constraints(rules))
    for array in (numbers, matrix.data, matrix.indices, amounts, mask, limit, marks, row.A.data):
        array[...] = 0
    assert contents_of(problem.with_constraints(rules)) == before

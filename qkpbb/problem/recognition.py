"""Put a problem's rules into the form that the search is quickest with, whichever way they came in."""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.rows import RuleRows, restricted
from qkpbb.problem.rule_table import RuleTable
from qkpbb.runtime.arrays import Ints


class RootLimits(NamedTuple):
    weights: Ints
    capacity: int
    min_weight: int
    min_count: int
    max_count: int
    rules: RuleRows | None


def limits_of(problem: ExactForm) -> RootLimits:
    """A row over all items alike is a count. With no capacity that binds, the tightest budget becomes it."""
    n, weights, capacity = problem.n, problem.weights.units.copy(), problem.capacity_in_units
    min_weight, min_count, max_count = 0, 0, _most_that_fit(problem)
    if not problem.rules:
        return RootLimits(weights, capacity, min_weight, min_count, max_count, None)
    rows, budgets = _upright(problem.rules), []
    for k in np.flatnonzero(2 * np.diff(rows.starts) > n):
        amounts = rows.amounts[rows.starts[k] : rows.starts[k + 1]]
        if len(amounts) == n and (amounts == 1).all():
            min_count, max_count = max(min_count, int(rows.low[k])), min(max_count, int(rows.high[k]))
            rows.is_covered[k] = True
        if amounts.min() > 0 and 0 <= rows.high[k] < amounts.sum() and not problem.rules.is_rounded[k]:
            budgets.append((rows.is_covered[k], rows.high[k] / amounts.sum(), k))
    if budgets and capacity == weights.sum() and not problem.weight_error:
        k, weights = min(budgets)[-1], np.zeros(n, np.int64)
        entries = slice(*rows.starts[k : k + 2])
        weights[rows.members[entries]] = rows.amounts[entries]
        min_weight, capacity = int(rows.low[k]), int(rows.high[k])
        rows.high[k], rows.is_covered[k] = weights.sum(), True
    rules = restricted(rows, np.ones(n, np.bool_), np.zeros(n, np.bool_))
    return RootLimits(weights, capacity, min_weight, min_count, max_count, rules)


def _most_that_fit(problem: ExactForm) -> int:
    """Rounded weights may let one item too many in, and then in every way that there is to choose them."""
    if not problem.weight_error or problem.capacity is None:
        return problem.n
    return bisect_right(list(accumulate(sorted(problem.weights.fractions()))), problem.capacity)


def _upright(rules: RuleTable) -> RuleRows:
    """With the rows that have no positive amount negated."""
    is_negative = np.array([shape.amounts.units.max(initial=0) == 0 for shape in rules.shapes])[rules.kinds]
    low, high = rules.limits_in_units
    return RuleRows(
        rules.starts, rules.members, rules.units * np.repeat(1 - 2 * is_negative, np.diff(rules.starts)),
        np.where(is_negative, -high, low), np.where(is_negative, -low, high),
        np.arange(len(rules), dtype=np.int32), np.zeros(len(rules), np.bool_),
    )  # fmt: skip

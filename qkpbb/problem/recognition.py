"""Put a problem's rules into the form that the search is quickest with, whichever way they came in.

Bounds know the capacity and the item count far better than they know other rows. So a rule that counts all
items becomes the count's range. And if the problem has no capacity that binds, its tightest *budget*, a rule
that limits positive amounts of most items, takes the capacity's place.
"""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.rows import RuleRows, restricted
from qkpbb.problem.rule_table import RuleTable
from qkpbb.runtime.arrays import Ints


class RootLimits(NamedTuple):
    """What limits a choice before any item is fixed. The fields are those of `Subproblem`."""

    weights: Ints
    capacity: int
    min_weight: int
    min_count: int
    max_count: int
    rules: RuleRows | None


def limits_of(problem: ExactForm) -> RootLimits:
    """Return the problem's capacity and rules in units, with counts and the tightest budget recognised."""
    n = problem.n
    weights = problem.weights.units.copy()
    capacity = problem.capacity_in_units
    min_weight = 0
    min_count = 0
    max_count = _max_fitting_count(problem)
    if not problem.rules:
        return RootLimits(weights, capacity, min_weight, min_count, max_count, rules=None)

    rows = _upright_rows(problem.rules)
    long_rows = np.flatnonzero(2 * np.diff(rows.starts) > n).tolist()
    for k in long_rows:
        amounts = rows.amounts[_entries(rows, k)]
        if len(amounts) == n and (amounts == 1).all():
            min_count = max(min_count, int(rows.low[k]))
            max_count = min(max_count, int(rows.high[k]))
            rows.is_covered[k] = True

    everything_fits = capacity == weights.sum() and not problem.weight_error
    budget = _tightest_budget(rows, long_rows, problem.rules) if everything_fits else None
    if budget is not None:
        entries = _entries(rows, budget)
        weights = np.zeros(n, np.int64)
        weights[rows.members[entries]] = rows.amounts[entries]
        min_weight = int(rows.low[budget])
        capacity = int(rows.high[budget])
        rows.high[budget] = weights.sum()  # the row keeps only its lower limit
        rows.is_covered[budget] = True

    rules = restricted(rows, free=np.ones(n, np.bool_), ones=np.zeros(n, np.bool_))
    return RootLimits(weights, capacity, min_weight, min_count, max_count, rules)


def _tightest_budget(rows: RuleRows, candidates: list[int], rules: RuleTable) -> int | None:
    """Return the budget that allows the least share of its total. Counts come last."""
    budgets = []
    for k in candidates:
        amounts = rows.amounts[_entries(rows, k)]
        if amounts.min() > 0 and 0 <= rows.high[k] < amounts.sum() and not rules.is_rounded[k]:
            is_count = rows.is_covered[k]
            share = rows.high[k] / amounts.sum()
            budgets.append((is_count, share, k))
    if not budgets:
        return None
    _, _, tightest = min(budgets)
    return tightest


def _max_fitting_count(problem: ExactForm) -> int:
    """Return how many items fit by their true weights, or n if the weights are not rounded.

    Rounded weights may let one item too many in. The search would then try every way to choose so many.
    """
    if not problem.weight_error or problem.capacity is None:
        return problem.n
    totals_of_lightest = list(accumulate(sorted(problem.weights.fractions())))
    return bisect_right(totals_of_lightest, problem.capacity)


def _upright_rows(rules: RuleTable) -> RuleRows:
    """Return the rules in units, with those that have no positive amount negated."""
    is_negative_shape = np.array([shape.amounts.units.max(initial=0) == 0 for shape in rules.shapes])
    is_negative = is_negative_shape[rules.kinds]
    signs = np.where(is_negative, -1, 1)
    low, high = rules.limits_in_units
    return RuleRows(
        starts=rules.starts,
        members=rules.members,
        amounts=rules.units * np.repeat(signs, np.diff(rules.starts)),
        low=np.where(is_negative, -high, low),
        high=np.where(is_negative, -low, high),
        numbers=np.arange(len(rules), dtype=np.int32),
        is_covered=np.zeros(len(rules), np.bool_),
    )


def _entries(rows: RuleRows, k: int) -> slice:
    return slice(rows.starts[k], rows.starts[k + 1])

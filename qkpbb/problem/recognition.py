"""Put a problem's rules into the form that the search is quickest with, whichever way they came in."""

from typing import NamedTuple

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.rows import Rows, restricted
from qkpbb.runtime.arrays import Indices, Ints


class Limits(NamedTuple):
    weights: Ints
    capacity: int
    min_weight: int
    min_count: int
    max_count: int
    rules: Rows | None


class _Row(NamedTuple):
    members: Indices
    amounts: Ints
    low: int
    high: int
    is_covered: bool = False


def limits_of(problem: ExactForm) -> Limits:
    """A row over all items alike is a count. With no capacity that binds, the tightest budget becomes it."""
    n, weights, capacity = problem.n, problem.weights.units.copy(), problem.capacity_in_units
    rows = [
        _upright(_Row(rule.members, rule.amounts.units, *rule.limits_in_units())) for rule in problem.rules
    ]
    min_weight, min_count, max_count = 0, 0, n
    for k, row in enumerate(rows):
        if len(row.members) == n and (row.amounts == 1).all():
            min_count, max_count = max(min_count, row.low), min(max_count, row.high)
            rows[k] = row._replace(is_covered=True)
    budgets = [
        k for k, row in enumerate(rows) if _is_budget(row, n) and not problem.rules[k].amounts.unrounded
    ]
    if budgets and capacity == weights.sum():
        k = min(budgets, key=lambda k: (rows[k].is_covered, rows[k].high / rows[k].amounts.sum()))
        row, weights = rows[k], np.zeros(n, np.int64)
        weights[row.members], capacity, min_weight = row.amounts, row.high, row.low
        rows[k] = row._replace(high=int(row.amounts.sum()), is_covered=True)
    return Limits(weights, capacity, min_weight, min_count, max_count, _stacked(rows, n))


def _upright(row: _Row) -> _Row:
    return _Row(row.members, -row.amounts, -row.high, -row.low) if row.amounts.max(initial=0) == 0 else row


def _is_budget(row: _Row, n: int) -> bool:
    return 2 * len(row.members) > n and row.amounts.min() > 0 and 0 <= row.high < row.amounts.sum()


def _stacked(rows: list[_Row], n: int) -> Rows | None:
    if not rows:
        return None
    members, amounts, low, high, is_covered = zip(*rows, strict=True)
    whole = Rows(
        np.cumsum([0, *map(len, members)]), np.concatenate(members), np.concatenate(amounts),
        np.array(low), np.array(high), np.arange(len(rows), dtype=np.int32), np.array(is_covered),
    )  # fmt: skip
    return restricted(whole, np.ones(n, np.bool_), np.zeros(n, np.bool_))

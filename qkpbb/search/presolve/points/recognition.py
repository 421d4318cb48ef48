"""Read a problem's rules as quotas, if they all only count items."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.runtime.arrays import Indices, Ints
from qkpbb.search.presolve.points.quotas import Quotas

# The first three groups. The rules' own follow.
_FORCED_IN = 0
_FORCED_OUT = 1
_UNGROUPED = 2


class _NamedRow(NamedTuple):
    """A rule or the capacity, as low <= amounts . x[members] <= high, with its name for messages."""

    name: str
    members: Indices
    amounts: Ints
    low: int
    high: int

    @property
    def always_holds(self) -> bool:
        return self.low <= self.amounts.clip(max=0).sum() and self.amounts.clip(min=0).sum() <= self.high

    @property
    def only_counts(self) -> bool:
        """Whether all amounts are 1, or all are -1."""
        return bool((self.amounts == 1).all() or (self.amounts == -1).all())


@dataclass
class _GroupRange:
    """How many items a group may have chosen. Its size is None if it is no rule's own."""

    low: int
    high: int
    size: int | None = None


def quotas_of(problem: ExactForm) -> Quotas | str:
    """Return the problem's quotas, or else the words for what stands in their way."""
    if problem.has_rounded_rules or problem.weight_error:
        return "a limit on amounts"

    builder = _QuotaBuilder(problem.n)
    for row in _rows_of(problem):
        if row.always_holds:
            continue
        if not row.only_counts:
            return row.name
        if row.amounts.sum() < 0:
            is_added = builder.add(row.members, low=-row.high, high=-row.low)
        else:
            is_added = builder.add(row.members, low=row.low, high=row.high)
        if not is_added:
            return f"{row.name}, whose items are in another quota too,"
    return builder.quotas()


def _rows_of(problem: ExactForm) -> Iterator[_NamedRow]:
    """Yield the rules, and then the capacity if it binds."""
    rules = problem.rules
    lows, highs = rules.limits_in_units
    amounts = rules.units
    for k in range(len(rules)):
        entries = slice(rules.starts[k], rules.starts[k + 1])
        name = f"the rule {rules.names[k]!r}"
        yield _NamedRow(name, rules.members[entries], amounts[entries], int(lows[k]), int(highs[k]))

    if problem.is_too_heavy(np.ones(problem.n, np.bool_)):
        weights = problem.weights.units
        weighed = np.flatnonzero(weights).astype(np.int32)
        yield _NamedRow("a capacity", weighed, weights[weighed], 0, problem.capacity_in_units)


class _QuotaBuilder:
    """Collects limits on counts, one at a time."""

    def __init__(self, n: int) -> None:
        self._n = n
        self._min_count = 0
        self._max_count = n
        self._is_forced_in = np.zeros(n, np.bool_)
        self._is_forced_out = np.zeros(n, np.bool_)
        self._groups = np.full(n, _UNGROUPED)
        self._ranges = [_GroupRange(0, n) for _ in (_FORCED_IN, _FORCED_OUT, _UNGROUPED)]

    def add(self, members: Indices, low: int, high: int) -> bool:
        """Ask for `low` to `high` of these items. Return False if they overlap a group, and are not it."""
        if low > min(high, len(members)) or high < 0:
            self._min_count = self._n + 1  # it can never hold, and so neither can the total count
        elif len(members) == self._n:
            self._min_count = max(self._min_count, low)
            self._max_count = min(self._max_count, high)
        elif high == 0:
            self._is_forced_out[members] = True
        elif low == len(members):
            self._is_forced_in[members] = True
        else:
            return self._add_group(members, low, high)
        return True

    def quotas(self) -> Quotas:
        """Return all limits as quotas, in which the forced items have left their groups for the first two."""
        groups = self._groups.copy()
        group_count = len(self._ranges)
        forced_in_each = np.bincount(groups[self._is_forced_in], minlength=group_count)
        low = np.array([each.low for each in self._ranges]) - forced_in_each
        high = np.array([each.high for each in self._ranges]) - forced_in_each

        # An item that is forced both ways is then missing from the first group, whose range becomes empty.
        groups[self._is_forced_in] = _FORCED_IN
        groups[self._is_forced_out] = _FORCED_OUT
        low[_FORCED_IN] = self._is_forced_in.sum()
        high[_FORCED_OUT] = 0

        low = np.maximum(low, 0)
        high = np.minimum(high, np.bincount(groups, minlength=group_count))
        return Quotas(
            groups=groups,
            low=low,
            high=high,
            min_count=max(self._min_count, int(low.sum())),
            max_count=min(self._max_count, int(high.sum())),
        )

    def _add_group(self, members: Indices, low: int, high: int) -> bool:
        """Make a new group of these items, or narrow the range of the group that they are."""
        group = self._groups[members[0]]
        if (self._groups[members] != group).any():
            return False
        if group == _UNGROUPED:
            self._groups[members] = len(self._ranges)
            self._ranges.append(_GroupRange(low, high, size=len(members)))
            return True

        known = self._ranges[group]
        if known.size != len(members):
            return False
        known.low = max(known.low, low)
        known.high = min(known.high, high)
        return True

"""Rules that only count: a range for all chosen items, and one for each of some disjoint groups.

Under such rules, sorting finds the best choice for linear values v. The LP's dual proves its value, with
a multiplier m for the total count and m_G for each group G:

    v'x <= m * count + sum over G of (m_G - m) * count_G + sum over i of max(0, v_i - m_G(i))

Each count stands at the end of its range that makes its term largest. This holds for any multipliers, so an
error in finding them can only weaken the bound. v_i - m_G(i) is item i's *reduced cost*.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from qkpbb.runtime.arrays import EPSILON, Floats, Ints, Mask
from qkpbb.runtime.lazy import lazy


@dataclass(frozen=True)
class QuotaParameters:
    """Set by hand."""

    max_sorted_group: int = 2_000  # of a larger group, only the best items are sorted


PARAMETERS = QuotaParameters()

# NumPy adds blocks of at most 128 numbers, and then the blocks in pairs, in fewer than 64 levels. So no term
# of a sum goes through more roundings than this, however long the sum is.
ROUNDINGS_OF_A_SUM = 200


class LinearOptimum(NamedTuple):
    """The best choice for linear values, and a bound on all choices.

    A choice is below that bound by at least the positive reduced costs that it leaves out, and the negative
    ones that it takes.
    """

    bound: float
    chosen: Mask
    reduced_costs: Floats


class _Members(NamedTuple):
    """The items of all small groups together, and those of each large group."""

    of_small: Ints
    of_large: dict[int, Ints]


@dataclass(frozen=True)
class Quotas:
    """How many items may be chosen. Every item is in exactly one group.

    Attributes:
        groups: each item's group.
        low, high: the range of each group's count.
        min_count, max_count: the range of the total count.
    """

    groups: Ints
    low: Ints
    high: Ints
    min_count: int
    max_count: int

    @property
    def can_hold(self) -> bool:
        """Whether no range is empty."""
        return self.min_count <= self.max_count and bool((self.low <= self.high).all())

    @lazy
    def is_forced_out(self) -> Mask:
        """The items whose group may have none chosen."""
        return (self.high == 0)[self.groups]

    @lazy
    def is_forced_in(self) -> Mask:
        """The items whose group must be chosen whole."""
        return (self.low == self._sizes())[self.groups]

    def tightened(self) -> Self:
        """Return these quotas with the ranges that the groups' sizes and the total count leave."""
        high = np.minimum(self.high, self._sizes())
        high_of_others = high.sum() - high
        low_of_others = self.low.sum() - self.low
        return replace(
            self,
            low=np.maximum(self.low, self.min_count - high_of_others),
            high=np.minimum(high, self.max_count - low_of_others),
        )

    def allowed_alone(self) -> Ints:
        """Return the items that are a feasible choice by themselves."""
        if not self.min_count <= 1 <= self.max_count:
            return np.empty(0, np.int64)
        low_of_others = self.low.sum() - self.low
        is_allowed = (self.high >= 1) & (low_of_others == 0)
        return np.flatnonzero(is_allowed[self.groups])

    def best(self, values: Floats, min_count: int, max_count: int) -> LinearOptimum:
        """Return the best choice for these values, with a total count in this range."""
        items = self._candidates(values, max_count)
        items = items[np.lexsort((-values[items], self.groups[items]))]
        groups = self.groups[items]
        ranks = np.arange(len(items)) - np.searchsorted(groups, groups)  # within each group, from the best

        # Each group's best items fill its lower limit. The next ones, up to its upper limit, are optional.
        required = items[ranks < self.low[groups]]
        optional = items[(self.low[groups] <= ranks) & (ranks < self.high[groups])]
        optional = optional[np.argsort(-values[optional], kind="stable")]
        required_count = int(self.low.sum())
        profitable_count = int((values[optional] > 0).sum())
        taken = min(max(profitable_count, min_count - required_count), max_count - required_count)

        chosen = np.zeros(len(values), np.bool_)
        chosen[required] = True
        chosen[optional[:taken]] = True

        multiplier = _count_multiplier(values[optional], taken, is_exact=min_count >= max_count)
        multipliers = self._group_multipliers(values[items], groups, chosen[items], multiplier)
        reduced_costs = values - multipliers[self.groups]
        bound = self._dual_bound(reduced_costs, multipliers, multiplier, min_count, max_count)
        return LinearOptimum(bound, chosen, reduced_costs)

    def _dual_bound(
        self, reduced_costs: Floats, multipliers: Floats, multiplier: float, min_count: int, max_count: int
    ) -> float:
        """Return the bound at the top of this file, with its rounding margin."""
        group_terms = (multipliers - multiplier) * np.where(multipliers > multiplier, self.high, self.low)
        count_term = multiplier * (max_count if multiplier > 0 else min_count)
        terms = np.append(group_terms, count_term)
        gains = reduced_costs[reduced_costs > 0]

        # The margin covers the two sums, and the subtraction in each reduced cost.
        subtractions = len(gains) + max_count + 1
        size = np.abs(terms).sum() + gains.sum() + subtractions * np.abs(multipliers).max()
        return float(terms.sum() + gains.sum() + ROUNDINGS_OF_A_SUM * EPSILON * size)

    def _group_multipliers(self, values: Floats, groups: Ints, is_chosen: Mask, multiplier: float) -> Floats:
        """Return each group's multiplier. It is that of the total count, unless the group is at a limit.

        There it goes toward the middle between the group's worst chosen item and its best other one.
        """
        group_count = len(self.low)
        worst_in = np.full(group_count, np.nan)
        best_out = np.full(group_count, np.nan)
        np.fmin.at(worst_in, groups[is_chosen], values[is_chosen])
        np.fmax.at(best_out, groups[~is_chosen], values[~is_chosen])
        middle = (np.fmax(worst_in, best_out) + np.fmin(worst_in, best_out)) / 2  # or the one that exists
        middle = np.nan_to_num(middle, nan=multiplier)

        counts = np.bincount(groups[is_chosen], minlength=group_count)
        lowest = np.where(counts == self.low, -np.inf, multiplier)
        highest = np.where(counts == self.high, np.inf, multiplier)
        return middle.clip(lowest, highest)

    def _candidates(self, values: Floats, max_count: int) -> Ints:
        """Return at least the best items of each group: as many as can be chosen, and one more."""
        parts = [self._members.of_small]
        for group, members in self._members.of_large.items():
            count = min(int(self.high[group]), max_count, len(members) - 1)
            parts.append(members[np.argpartition(-values[members], count)[: count + 1]])
        return np.concatenate(parts)

    @lazy
    def _members(self) -> _Members:
        is_large = self._sizes() > PARAMETERS.max_sorted_group
        of_large = {int(group): np.flatnonzero(self.groups == group) for group in np.flatnonzero(is_large)}
        return _Members(of_small=np.flatnonzero(~is_large[self.groups]), of_large=of_large)

    def _sizes(self) -> Ints:
        return np.bincount(self.groups, minlength=len(self.low))


def _count_multiplier(descending: Floats, taken: int, is_exact: bool) -> float:
    """Return a multiplier for the total count, between the last of the taken values and the next one.

    For an exact count it is their middle, which fixes most. For a range it is as near to 0 as it can be.
    """
    at_edge = descending[max(0, taken - 1) : taken + 1]
    if is_exact:
        return float(at_edge.mean()) if len(at_edge) else 0.0
    last_in = at_edge[0] if taken else np.inf
    first_out = at_edge[-1] if taken < len(descending) else -np.inf
    return float(np.clip(0, first_out, last_in))


def smallest(items: Ints, keys: Floats, count: int) -> Ints:
    """Return so many of the items, those with the smallest `keys[item]`, in no order."""
    if len(items) <= count:
        return items
    return items[np.argpartition(keys[items], count)[:count]]

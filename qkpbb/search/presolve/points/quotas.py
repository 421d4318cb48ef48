"""Rules that only count: all items, disjoint groups and forced items. Under them, sorting optimises."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.runtime.arrays import EPSILON, Floats, Ints, Mask
from qkpbb.runtime.lazy import lazy

_FORCED_IN, _FORCED_OUT, _UNGROUPED = range(3)
_LARGE_GROUP = 2_000  # in such a group, only the best are sorted


class Pick(NamedTuple):
    """The best choice for linear values. Every other one loses at least each differing item's excess."""

    bound: float
    chosen: Mask
    excess: Floats


@dataclass(frozen=True)
class Quotas:
    groups: Ints  # each item's
    low: Ints
    high: Ints
    fewest: int
    most: int

    @property
    def can_hold(self) -> bool:
        return self.fewest <= self.most and bool((self.low <= self.high).all())

    def tightened(self) -> Self:
        """With the ranges that the groups' sizes and the total count leave."""
        high = np.minimum(self.high, np.bincount(self.groups, minlength=len(self.low)))
        low = np.maximum(self.low, self.fewest - high.sum() + high)
        return replace(self, low=low, high=np.minimum(high, self.most - self.low.sum() + self.low))

    @lazy
    def forced(self) -> tuple[Mask, Mask]:
        """The items that are out, and those that are in."""
        sizes = np.bincount(self.groups, minlength=len(self.low))
        return (self.high == 0)[self.groups], (self.low == sizes)[self.groups]

    def allowed_alone(self) -> Ints:
        """Return the items that are a feasible choice by themselves."""
        if not self.fewest <= 1 <= self.most:
            return np.empty(0, np.int64)
        needed_from_others = self.low.sum() - self.low
        is_allowed = (self.high >= 1) & (needed_from_others == 0)
        return np.flatnonzero(is_allowed[self.groups])

    @lazy
    def _members(self) -> tuple[Ints, dict[int, Ints]]:
        """Those of all small groups together, and those of each large one."""
        is_large = np.bincount(self.groups, minlength=len(self.low)) > _LARGE_GROUP
        large = {int(group): np.flatnonzero(self.groups == group) for group in np.flatnonzero(is_large)}
        return np.flatnonzero(~is_large[self.groups]), large

    def best(self, values: Floats, fewest: int, most: int) -> Pick:
        """The bound is rebuilt from prices for the count and for each group, and any prices are valid."""
        items = self._candidates(values, most)
        items = items[np.lexsort((-values[items], self.groups[items]))]
        groups = self.groups[items]
        ranks = np.arange(len(items)) - np.searchsorted(groups, groups)
        optional = items[(self.low[groups] <= ranks) & (ranks < self.high[groups])]
        optional, needed = optional[np.argsort(-values[optional], kind="stable")], int(self.low.sum())
        taken = min(max(int((values[optional] > 0).sum()), fewest - needed), most - needed)
        chosen = np.zeros(len(values), np.bool_)
        chosen[items[ranks < self.low[groups]]] = chosen[optional[:taken]] = True

        margin = values[optional[max(0, taken - 1) : taken + 1]]
        price = float(margin.mean()) if len(margin) else 0.0
        if fewest < most:
            last = margin[0] if taken else np.inf
            price = float(np.clip(0, margin[-1] if taken < len(optional) else -np.inf, last))
        prices = self._group_prices(values[items], groups, chosen[items], price)
        excess = values - prices[self.groups]
        terms = np.append(
            (prices - price) * np.where(prices > price, self.high, self.low),
            price * (most if price > 0 else fewest),
        )
        gains = excess[excess > 0]
        size = np.abs(terms).sum() + gains.sum() + (len(gains) + most + 1) * np.abs(prices).max()
        return Pick(float(terms.sum() + gains.sum() + 200 * EPSILON * size), chosen, excess)

    def _candidates(self, values: Floats, most: int) -> Ints:
        """Of each group, all that can be chosen and one more."""
        small, large = self._members
        parts = [small]
        for group, members in large.items():
            count = min(int(self.high[group]), most, len(members) - 1)
            parts.append(members[np.argpartition(-values[members], count)[: count + 1]])
        return np.concatenate(parts)

    def _group_prices(self, values: Floats, groups: Ints, is_in: Mask, price: float) -> Floats:
        """A group at its limit has a price of its own: halfway between its worst item in and its best out."""
        worst_in, best_out = np.full(len(self.low), np.nan), np.full(len(self.low), np.nan)
        np.fmin.at(worst_in, groups[is_in], values[is_in])
        np.fmax.at(best_out, groups[~is_in], values[~is_in])
        halfway = np.nan_to_num((np.fmax(worst_in, best_out) + np.fmin(worst_in, best_out)) / 2, nan=price)
        counts = np.bincount(groups[is_in], minlength=len(self.low))
        return halfway.clip(
            np.where(counts == self.low, -np.inf, price), np.where(counts == self.high, np.inf, price)
        )


def quotas_of(problem: ExactForm) -> Quotas | str:
    """Or else, in words, what stands in their way."""
    n, rules = problem.n, problem.rules
    (lows, highs), units = rules.limits_in_units, rules.units
    rows = [
        (
            f"the rule {rules.names[k]!r}",
            rules.members[start:end],
            units[start:end],
            int(lows[k]),
            int(highs[k]),
        )
        for k, (start, end) in enumerate(zip(rules.starts, rules.starts[1:], strict=False))
    ]
    if problem.is_too_heavy(np.ones(n, np.bool_)):
        heavy = np.flatnonzero(problem.weights.units).astype(np.int32)
        rows.append(("a capacity", heavy, problem.weights.units[heavy], 0, problem.capacity_in_units))
    if problem.has_rounded_rules or problem.weight_error:
        return "a limit on amounts"
    fewest, most, forced = 0, n, np.zeros((2, n), np.bool_)
    groups, ranges, sizes = np.full(n, _UNGROUPED), [[0, n]] * 3, [0] * 3
    for name, members, amounts, low, high in rows:
        if low <= amounts.clip(max=0).sum() and amounts.clip(min=0).sum() <= high:
            continue
        if len(members) and (np.ptp(amounts) or abs(amounts[0]) != 1):
            return name
        low, high = (-high, -low) if amounts.sum() < 0 else (low, high)
        if low > min(high, len(members)) or high < 0:
            fewest = n + 1
        elif len(members) == n:
            fewest, most = max(fewest, low), min(most, high)
        elif low == len(members) or high == 0:
            forced[_FORCED_OUT if high == 0 else _FORCED_IN, members] = True
        elif np.ptp(groups[members]) or sizes[group := groups[members[0]]] not in (0, len(members)):
            return f"{name}, whose items are in another quota too,"
        elif group == _UNGROUPED:
            groups[members] = len(ranges)
            ranges.append([low, high])
            sizes.append(len(members))
        else:
            ranges[group] = [max(ranges[group][0], low), min(ranges[group][1], high)]
    low, high = (np.array(ranges) - np.bincount(groups[forced[_FORCED_IN]], minlength=len(ranges))[:, None]).T
    groups[forced[_FORCED_IN]], groups[forced[_FORCED_OUT]] = _FORCED_IN, _FORCED_OUT
    low[_FORCED_IN], high[_FORCED_OUT] = forced[_FORCED_IN].sum(), 0
    low, high = np.maximum(low, 0), np.minimum(high, np.bincount(groups, minlength=len(ranges)))
    return Quotas(groups, low, high, max(fewest, int(low.sum())), min(most, int(high.sum())))

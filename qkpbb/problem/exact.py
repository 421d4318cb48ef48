"""A problem as the rest of the package sees it. `Instance` is its public face."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem.rule_table import NO_RULES, RuleTable, entries_of
from qkpbb.problem.weights import Amounts
from qkpbb.runtime.arrays import EPSILON, Floats, Ints, Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.lazy import lazy

if TYPE_CHECKING:
    from qkpbb.problem.points import Points


@dataclass(frozen=True, eq=False)
class ExactForm:
    item_profits: Floats
    pairs: "sparse.csr_array | Points"
    profit_step: int  # the integer that divides every solution's value, or 0 for decimal profits
    weights: Amounts  # all 0 if there are none
    capacity: Fraction | None
    has_weights: bool = True
    rules: RuleTable = NO_RULES
    constant: int | float = 0  # the search leaves it out
    minimize: bool = False  # the profits and the constant are the user's costs, negated

    @property
    def n(self) -> int:
        return len(self.item_profits)

    @property
    def points(self) -> "Points | None":
        return None if isinstance(self.pairs, sparse.csr_array) else self.pairs

    @property
    def pair_profits(self) -> sparse.csr_array:
        """Symmetric: both (i, j) and (j, i) hold the pair's whole profit. Points may be too many for it."""
        return self.pairs if isinstance(self.pairs, sparse.csr_array) else self.pairs.matrix

    @property
    def pair_count(self) -> int:
        return self.points.pair_count if self.points else self.pair_profits.nnz // 2

    def pair_sums(self, chosen: Mask) -> Floats:
        """What each item's pairs with the chosen items earn."""
        if self.points:
            return self.points.sums(np.flatnonzero(chosen), np.ones(chosen.sum()), np.arange(self.n))
        return self.pair_profits @ chosen.astype(np.float64)

    @property
    def capacity_in_units(self) -> int:
        total = int(self.weights.units.sum())
        return total if self.capacity is None else min(self.capacity // self.weights.unit, total)

    @lazy
    def has_rounded_rules(self) -> bool:
        return bool(self.rules.is_rounded.any())

    @lazy
    def weight_error(self) -> int:
        """More than the units that rounding has taken off any choice's weight, where that can matter."""
        return self.n + 1 if self.weights.unrounded and self.is_too_heavy(np.ones(self.n, np.bool_)) else 0

    def is_too_heavy(self, chosen: Mask) -> bool:
        return self.capacity is not None and self.weights.total(chosen) > self.capacity

    def fits(self, chosen: Mask) -> bool:
        return not self.is_too_heavy(chosen) and not len(self.rules.broken(chosen))

    @lazy
    def total_profit_size(self) -> float:
        """The sum of all profits' absolute values. For points it is an upper bound on that."""
        item_sizes = np.abs(self.item_profits).sum()
        if self.points:
            return float(item_sizes + self.points.most_profit * self.pair_count)
        return float(item_sizes + np.abs(self.pair_profits.data).sum() / 2)

    @lazy
    def least_profit_size(self) -> float:
        """The least absolute value of a profit other than 0. For points it is not known, and given as 0."""
        if self.points:
            return 0.0
        item_sizes = np.abs(self.item_profits)
        least_of_items = item_sizes[item_sizes > 0].min(initial=math.inf)
        least_of_pairs = np.abs(self.pair_profits.data).min(initial=math.inf)
        return float(min(least_of_items, least_of_pairs))

    @lazy
    def can_cancel(self) -> bool:
        """Only then can a sum of profits be off by more than a tiny share of itself."""
        least_pair = self.points.factor if self.points else self.pair_profits.data.min(initial=0)
        return not self.profit_step and min(self.item_profits.min(initial=0), least_pair) < 0

    @lazy
    def value_margin(self) -> float:
        """More than rounding can take off the value of a solution that earns, in any order of adding."""
        if not self.can_cancel:
            return 0.0
        gains = self.item_profits.clip(min=0).sum() + self.pair_profits.data.clip(min=0).sum() / 2
        return float(4 * (self.n + 2) * EPSILON * gains)

    def gain_margins(self) -> Floats:
        """For each item, more than rounding can move any sum of its profits. 0 if their signs agree."""
        if not self.can_cancel:
            return np.zeros(self.n)
        gains = self.item_profits.clip(min=0) + self.pair_profits.maximum(0).sum(axis=1)
        losses = -self.item_profits.clip(max=0) - self.pair_profits.minimum(0).sum(axis=1)
        terms = np.diff(self.pair_profits.indptr) + 2
        return np.where((gains > 0) & (losses > 0), 2 * terms * EPSILON * (gains + losses), 0.0)

    def value(self, chosen: Mask, deadline: Deadline | None = None) -> int | float:
        """Without the constant: an exact integer where the profits are, and else correctly rounded.

        Many points are slow to value. With a deadline, that may raise DeadlinePassed.
        """
        if self.points:
            distances = self.points.total(np.flatnonzero(chosen), deadline)
            total = math.fsum(np.append(self.item_profits[chosen], distances))
            return int(total) if self.profit_step else total
        pairs = self.pair_profits
        in_chosen_rows = chosen.repeat(np.diff(pairs.indptr))
        shared = pairs.data[in_chosen_rows][chosen.take(pairs.indices[in_chosen_rows])]
        return self._total(self.item_profits[chosen], shared)

    def value_of_few(self, items: Ints) -> int | float:
        """The same from distinct item numbers, in a time that does not grow with the other items."""
        if 8 * len(items) > self.n:
            return self.value(self.mask(items))
        items = np.sort(items)
        if self.points:
            total = math.fsum(np.append(self.item_profits[items], self.points.total(items)))
            return int(total) if self.profit_step else total
        pairs = self.pair_profits
        entries = entries_of(pairs.indptr[items], pairs.indptr[items + 1] - pairs.indptr[items])[1]
        partners = pairs.indices[entries]
        is_within = items.take(items.searchsorted(partners), mode="clip") == partners
        return self._total(self.item_profits[items], pairs.data[entries[is_within]])

    def _total(self, own: Floats, shared: Floats) -> int | float:
        """Each pair is among `shared` twice."""
        if self.profit_step:
            return int(own.astype(np.int64).sum()) + int(shared.astype(np.int64).sum()) // 2
        return math.fsum(np.concatenate([own, shared / 2]))

    def mask(self, items: Iterable[int]) -> Mask:
        indices = np.array(items if isinstance(items, np.ndarray) else list(items))
        chosen = np.zeros(self.n, np.bool_)
        if indices.size == 0:
            return chosen
        if indices.dtype == np.bool_ and indices.shape == chosen.shape:
            return indices
        if indices.ndim != 1 or indices.dtype.kind not in "iu":
            raise InputError("items must be a list of item numbers, or a mask with an entry for each item")
        outside = indices[(indices < 0) | (indices >= self.n)]
        if len(outside):
            raise InputError(f"unknown item {outside[0]}: items run from 0 to {self.n - 1}")
        chosen[indices] = True
        if chosen.sum() < len(indices):
            raise InputError(f"item {np.bincount(indices).argmax()} is listed twice")
        return chosen

    def fingerprint(self) -> str:
        """Tells problems apart, whatever their file. Checkpoints and studies store it: it must not change.

        A second part covers the digits that the search rounds off. Stored ones may be without it.
        """
        digest = hashlib.sha256(f"{self.n} {self.capacity_in_units}".encode())
        parts: list[tuple[np.ndarray, str]] = [(self.weights.units, "<i8"), (self.item_profits + 0.0, "<f8")]
        if self.points and not self.points.fits_a_matrix:
            digest.update(f"{self.points.metric} {self.points.factor}".encode())
            parts.append((self.points.coordinates, "<f8"))
        else:
            pairs = self.pair_profits
            parts += [(pairs.indptr, "<i8"), (pairs.indices, "<i4"), (pairs.data, "<f8")]
        for array, kind in parts:
            digest.update(np.ascontiguousarray(array, kind).data)
        terms = [(shape.amounts.units.tolist(), shape.limits_in_units()) for shape in self.rules.shapes]
        members, starts = self.rules.members.tolist(), self.rules.starts.tolist()
        for kind, (start, end) in zip(self.rules.kinds.tolist(), pairwise(starts), strict=True):
            digest.update(repr((members[start:end], *terms[kind])).encode())
        digest.update(repr(self.constant).encode() if self.constant else b"")
        rounded = [self.rules[k] for k in np.flatnonzero(self.rules.is_rounded)]
        digits: list[object] = [(rule.amounts.unrounded, rule.low, rule.high) for rule in rounded]
        digits += [(self.weights.unrounded, self.capacity)] if self.weight_error else []
        return digest.hexdigest() + f"-{hashlib.sha256(repr(digits).encode()).hexdigest()}" * bool(digits)


def is_same_problem(stored: object, fingerprint: str) -> bool:
    return stored in (fingerprint, fingerprint.partition("-")[0])

"""A problem as the rest of the package sees it. `Instance` is its public face.

This is the judge of solutions: it values them without accumulated error, and checks them by the true amounts.
The search adds profits in floating point instead, and gets the margins that it needs for that from here.

Sums of integer profits are exact. A sum of m decimal profits is off by at most m * EPSILON / 2 times the sum
of their absolute values, in any order of adding. If their signs agree, that is a tiny share of the sum,
which the tolerance for decimal profits covers. So margins are needed only where profits *can cancel*.
"""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem.rule_table import NO_RULES, RuleTable, entries_of
from qkpbb.problem.weights import Amounts
from qkpbb.runtime.arrays import EPSILON, Floats, Ints, Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.lazy import lazy

if TYPE_CHECKING:
    from qkpbb.problem.points import Points

_MAX_SHARE_OF_FEW = 1 / 8  # of the items; for more, a pass over all is quicker than looking each up


@dataclass(frozen=True, eq=False)
class ExactForm:
    """A whole problem, checked, as one of maximising."""

    item_profits: Floats
    pairs: "sparse.csr_array | Points"
    profit_step: int  # the integer that divides every solution's value, or 0 for decimal profits
    weights: Amounts  # all 0 if there are none
    capacity: Fraction | None
    has_weights: bool = True
    rules: RuleTable = NO_RULES
    constant: int | float = 0  # the search leaves it out
    minimize: bool = False  # then the profits and the constant are the user's costs, negated

    @property
    def n(self) -> int:
        return len(self.item_profits)

    @property
    def points(self) -> "Points | None":
        """The points, if the pair profits are distances."""
        return None if isinstance(self.pairs, sparse.csr_array) else self.pairs

    @property
    def pair_profits(self) -> sparse.csr_array:
        """The symmetric Q, with a pair's whole profit on both sides. Points may be too many for it."""
        return self.pairs if isinstance(self.pairs, sparse.csr_array) else self.pairs.matrix

    @property
    def pair_count(self) -> int:
        return self.points.pair_count if self.points else self.pair_profits.nnz // 2

    def pair_sums(self, chosen: Mask) -> Floats:
        """Return what each item's pairs with the chosen items earn."""
        if self.points:
            return self.points.sums(np.flatnonzero(chosen), np.ones(chosen.sum()), np.arange(self.n))
        return self.pair_profits @ chosen.astype(np.float64)

    # The capacity and the rules.

    @property
    def capacity_in_units(self) -> int:
        """The capacity in the weights' unit, and at most their total."""
        total = int(self.weights.units.sum())
        if self.capacity is None:
            return total
        return min(self.capacity // self.weights.unit, total)

    @lazy
    def has_rounded_rules(self) -> bool:
        return bool(self.rules.is_rounded.any())

    @lazy
    def weight_error(self) -> int:
        """More units than rounding can have taken off a choice's weight, or 0 where that cannot matter.

        Each of the n weights, and the capacity, has lost less than one.
        """
        if self.weights.unrounded and self.is_too_heavy(np.ones(self.n, np.bool_)):
            return self.n + 1
        return 0

    def is_too_heavy(self, chosen: Mask) -> bool:
        return self.capacity is not None and self.weights.total(chosen) > self.capacity

    def fits(self, chosen: Mask) -> bool:
        """Tell whether a choice keeps to the capacity and to every rule."""
        return not self.is_too_heavy(chosen) and len(self.rules.broken(chosen)) == 0

    # The profits' sizes, and the margins for rounding.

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
        """Whether the profits are decimals, and some are negative."""
        if self.profit_step:
            return False
        least_pair = self.points.factor if self.points else self.pair_profits.data.min(initial=0)
        return min(self.item_profits.min(initial=0), least_pair) < 0

    @lazy
    def value_margin(self) -> float:
        """More than rounding can take off the value of a solution that is worth at least 0.

        The value is a sum of n sums of n terms, so a term goes through about 2n roundings. The solution's
        losses are at most its gains, so the sizes of its terms add up to at most twice all gains.
        """
        if not self.can_cancel:
            return 0.0
        gains = self.item_profits.clip(min=0).sum() + self.pair_profits.data.clip(min=0).sum() / 2
        return float(4 * (self.n + 2) * EPSILON * gains)

    def gain_margins(self) -> Floats:
        """Return for each item more than rounding can move any sum of its own profit and its pairs'.

        Only the sign of such a sum is needed. So an item whose profits all have one sign gets 0.
        """
        if not self.can_cancel:
            return np.zeros(self.n)
        gains = self.item_profits.clip(min=0) + self.pair_profits.maximum(0).sum(axis=1)
        losses = -self.item_profits.clip(max=0) - self.pair_profits.minimum(0).sum(axis=1)
        terms = np.diff(self.pair_profits.indptr) + 2
        return np.where((gains > 0) & (losses > 0), 2 * terms * EPSILON * (gains + losses), 0.0)

    # The value of a choice.

    def value(self, chosen: Mask, deadline: Deadline | None = None) -> int | float:
        """Return a choice's value without the constant: exact for integer profits, else correctly rounded.

        Many points are slow to value. With a deadline, that may raise DeadlinePassed.
        """
        if self.points:
            return self._value_of_points(self.points, np.flatnonzero(chosen), deadline)
        if self.profit_step:  # each item's sum of integers is exact
            return self._total(self.item_profits[chosen], self.pair_sums(chosen)[chosen])
        pairs = self.pair_profits
        is_in_chosen_row = chosen.repeat(np.diff(pairs.indptr))
        has_chosen_partner = chosen.take(pairs.indices[is_in_chosen_row])
        return self._total(self.item_profits[chosen], pairs.data[is_in_chosen_row][has_chosen_partner])

    def value_of_few(self, items: Ints) -> int | float:
        """Return the value of distinct items, in a time that does not grow with the number of other items."""
        if len(items) > _MAX_SHARE_OF_FEW * self.n:
            return self.value(self.mask(items))
        items = np.sort(items)
        if self.points:
            return self._value_of_points(self.points, items, None)
        pairs = self.pair_profits
        firsts = pairs.indptr[items]
        _, entries = entries_of(firsts, pairs.indptr[items + 1] - firsts)
        partners = pairs.indices[entries]
        has_chosen_partner = items.take(items.searchsorted(partners), mode="clip") == partners
        return self._total(self.item_profits[items], pairs.data[entries[has_chosen_partner]])

    def _value_of_points(self, points: "Points", items: Ints, deadline: Deadline | None) -> int | float:
        total = math.fsum(np.append(self.item_profits[items], points.total(items, deadline)))
        return int(total) if self.profit_step else total

    def _total(self, item_profits: Floats, pair_profits: Floats) -> int | float:
        """Add up a choice's profits, given with each pair twice."""
        if self.profit_step:
            return int(item_profits.astype(np.int64).sum()) + int(pair_profits.astype(np.int64).sum()) // 2
        return math.fsum(np.concatenate([item_profits, pair_profits / 2]))

    def mask(self, items: Iterable[object]) -> Mask:
        """Check a list of item numbers, and return it as a mask. A mask is copied."""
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

    # Telling problems apart.

    def fingerprint(self) -> str:
        """Return a hash that tells problems apart, whatever their file.

        Checkpoints and studies store it, so it must never change. If amounts are rounded for the search,
        a hash of their true digits follows after a dash.
        """
        digest = hashlib.sha256()
        for part in self._hashed_parts():
            digest.update(part)

        rounded_rules = [self.rules[k] for k in np.flatnonzero(self.rules.is_rounded)]
        digits: list[object] = [(rule.amounts.unrounded, rule.low, rule.high) for rule in rounded_rules]
        if self.weight_error:
            digits.append((self.weights.unrounded, self.capacity))
        if not digits:
            return digest.hexdigest()
        return f"{digest.hexdigest()}-{hashlib.sha256(repr(digits).encode()).hexdigest()}"

    def _hashed_parts(self) -> Iterable[bytes | memoryview]:
        """Yield the problem as the search sees it, in bytes that are the same on any machine."""
        unlisted_points = self.points if self.points and not self.points.fits_a_matrix else None
        yield f"{self.n} {self.capacity_in_units}".encode()
        if unlisted_points:
            yield f"{unlisted_points.metric} {unlisted_points.factor}".encode()
        yield _bytes_of(self.weights.units, "<i8")
        yield _bytes_of(self.item_profits + 0.0, "<f8")  # adding 0 turns -0 into 0
        if unlisted_points:
            yield _bytes_of(unlisted_points.coordinates, "<f8")
        else:
            yield _bytes_of(self.pair_profits.indptr, "<i8")
            yield _bytes_of(self.pair_profits.indices, "<i4")
            yield _bytes_of(self.pair_profits.data, "<f8")

        rules = self.rules
        shapes = [(shape.amounts.units.tolist(), shape.limits_in_units()) for shape in rules.shapes]
        members = rules.members.tolist()
        for kind, (start, end) in zip(rules.kinds.tolist(), pairwise(rules.starts.tolist()), strict=True):
            yield repr((members[start:end], *shapes[kind])).encode()
        if self.constant:
            yield repr(self.constant).encode()


def is_same_problem(stored: object, fingerprint: str) -> bool:
    """Tell whether a stored fingerprint is this one. It may lack the part after the dash."""
    first_part, _, _ = fingerprint.partition("-")
    return stored in (fingerprint, first_part)


def _bytes_of(array: ArrayLike, dtype: str) -> memoryview:
    return np.ascontiguousarray(array, dtype).data

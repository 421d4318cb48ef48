"""What is left of a problem once some items are fixed. Every node of the search holds one.

The dominance rule
------------------
An item is *harmless* if adding it to a solution can neither lower the value nor break a rule. Of all optimal
solutions the search looks only for one with the most items, not counting items that can earn nothing. If that
solution leaves out a harmless item i, it has no room for it, or else i could be added. So x_i = 0 gives

    weights . x >= capacity - weights[i] + 1,

which raises `min_weight`. And if all free items fit together, the harmless ones can be fixed to 1.

An item's least gain is a rounded sum, whose terms are added in an order that depends on the path through the
tree. It must therefore reach the item's `gain_margins`, and not just 0, so that no path errs.
Where the argument fails, `Subproblem.without_dominance` switches the rule off.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.profits import sparse_rows
from qkpbb.problem.recognition import limits_of
from qkpbb.problem.rows import RuleRows, blocked_moves, propagate, restricted
from qkpbb.runtime.arrays import Floats, IndexMatrix, Indices, Ints, Mask, Matrix
from qkpbb.runtime.jit import helper, kernel, lean_kernel

_ABOVE_ANY_WEIGHT = 1 << 62  # see limits.MAX_TOTAL_WEIGHT


class Pairs(NamedTuple):
    """Pair profits as sparse rows. A pair stands in the rows of both of its items, with its whole profit."""

    starts: Ints  # item i has the entries from starts[i] up to starts[i + 1]
    partners: Indices  # each entry's other item, ascending within a row
    profits: Floats

    @classmethod
    def of(cls, matrix: Matrix | sparse.csr_array) -> Self:
        """Convert a symmetric matrix that has nothing on its diagonal."""
        rows = sparse_rows(matrix) if isinstance(matrix, np.ndarray) else matrix
        # Kernels take only arrays that are contiguous and writeable.
        return cls(
            starts=rows.indptr.astype(np.int64),
            partners=np.require(rows.indices, np.int32, ["C", "W"]),
            profits=np.require(rows.data, np.float64, ["C", "W"]),
        )


@dataclass(slots=True)
class Subproblem:
    """Maximise constant + profits . x + the pair profits, with weights . x <= capacity, over free items.

    A bound gets one at each node, and must not change it.

    Attributes:
        n, items: how many items are free, and their numbers in the problem.
        chosen: the items that are fixed to 1.
        constant, profits: what those earn, and what each free item would add by itself.
        pair_matrix: a method that gives the dense symmetric Q, with a pair's whole profit on both sides.
        pair_sums: a method that gives Qx for a vector x.
        weights, capacity: scaled to integers.
    """

    items: Indices  # ascending
    chosen: Indices  # in the order in which they were fixed
    constant: float
    profits: Floats
    pairs: Pairs
    weights: Ints
    capacity: int

    # The search needs no lighter solution, nor one of another count. A bound may ignore these and `rules`.
    min_weight: int
    min_count: int
    max_count: int

    gain_margins: Floats  # an item is harmless if its least gain is at least its margin
    rules: RuleRows | None = None
    wanted: int = 1  # how many of the best solutions the search wants
    weight_error: int = 0  # weights may be rounded down, so a choice surely fits only with this much to spare
    original: "Subproblem | None" = None  # the subproblem of which this is another form; see normal_form.py
    completion: Callable[[Mask], Indices] | None = None  # gives values to the items that presolve took out

    @classmethod
    def of(cls, instance: Instance, wanted: int = 1) -> Self:
        """Return the whole problem, with no item fixed, for a search that wants so many solutions."""
        problem = exact_form(instance)
        pairs = Pairs.of(problem.pair_profits)
        limits = limits_of(problem)
        root = cls(
            items=np.arange(problem.n, dtype=np.int32),
            chosen=np.empty(0, np.int32),
            constant=problem.value_margin,  # so that no rounded value is below the true one
            profits=problem.item_profits.copy(),
            pairs=pairs,
            weights=limits.weights,
            capacity=limits.capacity,
            min_weight=limits.min_weight,
            min_count=limits.min_count,
            max_count=limits.max_count,
            gain_margins=problem.gain_margins(),
            rules=limits.rules,
            wanted=wanted,
            weight_error=problem.weight_error,
        )
        if wanted > 1:  # a solution that an item would improve may still be among the best
            return root.without_dominance()
        if not problem.rules:
            return root

        # A rounded rule is relaxed in the rows, which thus do not show all that could break it.
        could_break_a_rule = problem.rules.items_of_rounded_rules(problem.n)
        if root.rules is not None:
            blocked_from_adding, _ = blocked_moves(root.rules, root.n)
            could_break_a_rule |= blocked_from_adding
        return root.without_dominance(could_break_a_rule)

    @property
    def n(self) -> int:
        return len(self.items)

    @property
    def sure_capacity(self) -> int:
        """The weight up to which a choice fits, even if the weights were rounded down."""
        return self.capacity - self.weight_error

    def pair_matrix(self) -> Matrix:
        """Return the dense symmetric Q, for which the objective is constant + profits . x + x'Qx / 2."""
        matrix = np.zeros((self.n, self.n))
        scatter(*self.pairs, 1.0, matrix)
        return matrix

    def pair_list(self, every_pair: bool) -> tuple[IndexMatrix, Floats]:
        """Return the pairs i < j as rows, in order, and their profits: all pairs, or those with a profit."""
        if every_pair:
            ends = np.column_stack(np.triu_indices(self.n, 1)).astype(np.int32)
            return ends, self.pair_matrix()[ends[:, 0], ends[:, 1]]
        starts, partners, profits = self.pairs
        owners = np.repeat(np.arange(self.n, dtype=np.int32), np.diff(starts))
        is_upper = partners > owners
        return np.column_stack([owners[is_upper], partners[is_upper]]), profits[is_upper]

    def pair_sums(self, x: Floats | Mask) -> Floats:
        """Return Qx: what each item earns together with the items of x."""
        sums = np.empty(self.n)
        _multiply(*self.pairs, np.ascontiguousarray(x, np.float64), sums)
        return sums

    def value(self, x: Mask) -> float:
        """Return the objective's value for this choice of free items."""
        return self.constant + _profit_of(*self.pairs, self.profits, np.ascontiguousarray(x, np.bool_))

    def gain_range(self) -> tuple[Floats, Floats]:
        """Return the least and the greatest gain from adding each item, whichever others are chosen."""
        min_gains = self.profits.copy()
        max_gains = self.profits.copy()
        _add_by_sign(self.pairs.starts, self.pairs.profits, min_gains, max_gains)
        return min_gains, max_gains

    def allows(self, x: Mask) -> bool:
        """Tell whether x keeps to the capacity and the rules. It need not lie in the other ranges."""
        if self.weights @ x > self.capacity:
            return False
        if self.rules is None:
            return True
        none_free = np.zeros(self.n, np.bool_)
        return propagate(self.rules, none_free, np.array(x, np.bool_))

    def harmless(self) -> Mask:
        """Return the items that can be added at no loss to any solution that has room for them."""
        min_gains, _ = self.gain_range()
        return min_gains >= self.gain_margins

    def without_dominance(self, items: Mask | Indices | None = None) -> Self:
        """Return a copy in which these free items, or all, never count as harmless.

        That is needed where the profits and rules here do not show all that adding an item does.
        """
        margins = self.gain_margins.copy()
        margins[slice(None) if items is None else items] = np.inf  # no gain reaches it
        return replace(self, gain_margins=margins)

    def fix(self, zeros: Mask, ones: Mask) -> "Subproblem":
        """Return the subproblem with these items left out and taken. It may be infeasible.

        Leaving out a harmless item raises `min_weight`, by the dominance rule.
        """
        free = ~(zeros | ones)
        n = int(np.count_nonzero(free))
        size = _max_entries(self.pairs.starts, free, n) + 1  # the kernel writes one entry ahead
        starts = np.empty(n + 1, np.int64)
        partners = np.empty(size, np.int32)
        pair_profits = np.empty(size)
        profits = np.empty(n)
        taken_profit, taken_weight, lightest_harmless = _restrict(
            *self.pairs,
            self.profits,
            self.weights,
            self.gain_margins,
            free,
            ones,
            starts,
            partners,
            pair_profits,
            profits,
        )

        entry_count = starts[n]
        taken = self.items[ones]
        min_weight = max(self.min_weight, self.sure_capacity - lightest_harmless + 1)
        return Subproblem(
            items=self.items[free],
            chosen=np.concatenate((self.chosen, taken)),
            constant=self.constant + taken_profit,
            profits=profits,
            pairs=Pairs(starts, partners[:entry_count], pair_profits[:entry_count]),
            weights=self.weights[free],
            capacity=self.capacity - taken_weight,
            min_weight=max(0, min_weight - taken_weight),
            min_count=max(0, self.min_count - len(taken)),
            max_count=min(n, self.max_count - len(taken)),
            gain_margins=self.gain_margins[free],
            rules=None if self.rules is None else restricted(self.rules, free, ones),
            wanted=self.wanted,
            weight_error=self.weight_error,
            completion=self.completion,
        )


# The kernels below take the three arrays of `Pairs` first. Their inner loops use unsigned indices, which
# Numba need not test for wraparound, and booleans as the numbers 0 and 1, which saves branches.


@lean_kernel
def scatter(starts: Ints, partners: Indices, profits: Floats, factor: float, matrix: Matrix) -> None:
    """Set matrix[i, j] = factor * Q[i, j] for each pair with a profit, in the rows that `starts` covers."""
    for i in range(len(starts) - 1):
        for e in range(starts[i], starts[i + 1]):
            matrix[i, partners[e]] = factor * profits[e]


@lean_kernel
def _multiply(starts: Ints, partners: Indices, profits: Floats, x: Floats, sums: Floats) -> None:
    """Set sums = Qx."""
    for i in range(len(x)):
        total = 0.0
        for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            total += profits[e] * x[np.uint32(partners[e])]
        sums[i] = total


@helper
def _with_earlier(starts: Ints, partners: Indices, profits: Floats, x: Mask, i: int) -> float:
    """Return the sum of Q[i, j] x[j] over j < i.

    This counts each pair once. Counting half of it on each side would not add up exactly past 2^52.
    """
    total = 0.0
    for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
        if partners[e] > i:
            break
        total += profits[e] * x[np.uint32(partners[e])]
    return total


@lean_kernel
def _profit_of(starts: Ints, partners: Indices, pair_profits: Floats, profits: Floats, x: Mask) -> float:
    """Return profits . x + x'Qx / 2."""
    total = 0.0
    for i in range(len(x)):
        if x[i]:
            total += profits[i] + _with_earlier(starts, partners, pair_profits, x, i)
    return total


@lean_kernel
def _add_by_sign(starts: Ints, profits: Floats, min_gains: Floats, max_gains: Floats) -> None:
    """Add each item's negative pair profits to `min_gains`, and its positive ones to `max_gains`."""
    for i in range(len(min_gains)):
        losses = 0.0
        gains = 0.0
        for profit in profits[starts[i] : starts[i + 1]]:
            losses += min(profit, 0.0)
            gains += max(profit, 0.0)
        min_gains[i] += losses
        max_gains[i] += gains


@lean_kernel
def _max_entries(starts: Ints, free: Mask, n: int) -> int:
    """Return an upper bound on the number of entries among the n free items."""
    total = 0
    for i in range(len(free)):
        if free[i]:
            total += min(starts[i + 1] - starts[i], n - 1)
    return total


@kernel
def _restrict(
    starts: Ints,
    partners: Indices,
    pair_profits: Floats,
    profits: Floats,
    weights: Ints,
    gain_margins: Floats,
    free: Mask,
    ones: Mask,
    new_starts: Ints,
    new_partners: Indices,
    new_pair_profits: Floats,
    new_profits: Floats,
) -> tuple[float, int, int]:
    """Write the pairs among the free items, and their new profits: profits + Q ones.

    Return the profit and the weight of the ones, and the weight of the lightest harmless item that is left
    out. If there is none, that weight is so large that it raises no `min_weight`.
    """
    new_numbers = np.empty(len(free), np.int32)
    free_count = 0
    for i in range(len(free)):
        new_numbers[i] = free_count
        free_count += free[i]

    taken_profit = 0.0
    taken_weight = 0
    lightest_harmless = _ABOVE_ANY_WEIGHT
    entry_count = 0
    for i in range(len(free)):
        row = range(np.uint64(starts[i]), np.uint64(starts[i + 1]))
        with_ones = 0.0
        if free[i]:
            new_starts[new_numbers[i]] = entry_count
            for e in row:
                j = np.uint32(partners[e])
                with_ones += pair_profits[e] * ones[j]
                # Each entry is written, and overwritten by the next unless j is free.
                new_partners[entry_count] = new_numbers[j]
                new_pair_profits[entry_count] = pair_profits[e]
                entry_count += free[j]
            new_profits[new_numbers[i]] = profits[i] + with_ones
        elif ones[i]:
            taken_profit += profits[i] + _with_earlier(starts, partners, pair_profits, ones, i)
            taken_weight += weights[i]
        elif weights[i] < lightest_harmless:
            min_gain = profits[i]
            max_gain = profits[i]
            for e in row:
                j = np.uint32(partners[e])
                min_gain += pair_profits[e] * ones[j] + min(pair_profits[e], 0.0) * free[j]
                max_gain += pair_profits[e] * ones[j] + max(pair_profits[e], 0.0) * free[j]
            # An item that can earn nothing may be left out although there is room for it.
            if min_gain >= gain_margins[i] and max_gain > gain_margins[i]:
                lightest_harmless = weights[i]
    new_starts[free_count] = entry_count
    return taken_profit, taken_weight, lightest_harmless

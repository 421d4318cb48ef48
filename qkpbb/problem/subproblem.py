"""What is left of a problem once some items are fixed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.profits import sparse_rows
from qkpbb.problem.recognition import limits_of
from qkpbb.problem.rows import Rows, blocked_moves, propagate, restricted
from qkpbb.runtime.arrays import Floats, IndexMatrix, Indices, Ints, Mask, Matrix
from qkpbb.runtime.jit import helper, kernel, lean_kernel


class Pairs(NamedTuple):
    """Pair profits as sorted sparse rows. A pair stands in both of its rows, with its whole profit."""

    starts: Ints
    partners: Indices
    profits: Floats

    @classmethod
    def of(cls, matrix: Matrix | sparse.csr_array) -> Self:
        """From a symmetric matrix with nothing on its diagonal."""
        rows = sparse_rows(matrix) if isinstance(matrix, np.ndarray) else matrix
        return cls(
            rows.indptr.astype(np.int64),
            np.require(rows.indices, np.int32, ["C", "W"]),
            np.require(rows.data, np.float64, ["C", "W"]),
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

    items: Indices  # the free items' numbers in the instance, ascending
    chosen: Indices  # the items fixed to 1, in the order that they were fixed
    constant: float
    profits: Floats
    pairs: Pairs
    weights: Ints
    capacity: int
    # The search needs no solution that is lighter, or has another count. A bound may ignore this and `rules`.
    min_weight: int
    min_count: int
    max_count: int
    gain_margins: Floats  # an item is harmless if its least gain is at least this
    rules: Rows | None = None
    wanted: int = 1  # how many of the best solutions the search wants
    weight_error: int = 0  # a choice surely fits only with this much of the capacity to spare
    original: "Subproblem | None" = None  # if this is another form of it, from normal_form.py
    completion: Callable[[Mask], Indices] | None = None  # gives items that were taken out their values

    @classmethod
    def of(cls, instance: Instance, wanted: int = 1) -> Self:
        problem = exact_form(instance)
        matrix, limits, margins = problem.pair_profits, limits_of(problem), problem.gain_margins()
        if wanted > 1:  # a solution that an item would improve may still be among the best
            margins[:] = np.inf
        if limits.rules:
            margins[blocked_moves(limits.rules, problem.n)[0]] = np.inf
        for k in np.flatnonzero(problem.rules.is_rounded):
            margins[problem.rules[k].members] = np.inf
        return cls(
            items=np.arange(instance.n, dtype=np.int32),
            chosen=np.empty(0, np.int32),
            constant=problem.value_margin,  # so that no rounded value is below the true one
            profits=problem.item_profits.copy(),
            pairs=Pairs.of(matrix),
            gain_margins=margins,
            wanted=wanted,
            weight_error=problem.weight_error,
            **limits._asdict(),
        )

    @property
    def n(self) -> int:
        return len(self.items)

    @property
    def sure_capacity(self) -> int:
        return self.capacity - self.weight_error

    def pair_matrix(self) -> Matrix:
        """The dense symmetric Q, for which the objective is constant + profits . x + x'Qx / 2."""
        matrix = np.zeros((self.n, self.n))
        scatter(*self.pairs, 1.0, matrix)
        return matrix

    def pair_list(self, every_pair: bool) -> tuple[IndexMatrix, Floats]:
        """The pairs i < j as rows, in order, and their profits: all pairs, or those that have a profit."""
        if every_pair:
            ends = np.column_stack(np.triu_indices(self.n, 1)).astype(np.int32)
            return ends, self.pair_matrix()[ends[:, 0], ends[:, 1]]
        starts, partners, profits = self.pairs
        rows = np.repeat(np.arange(self.n, dtype=np.int32), np.diff(starts))
        once = partners > rows
        return np.column_stack([rows[once], partners[once]]), profits[once]

    def pair_sums(self, x: Floats | Mask) -> Floats:
        """Qx: what each item earns together with the items of x."""
        sums = np.empty(self.n)
        _multiply(*self.pairs, np.ascontiguousarray(x, np.float64), sums)
        return sums

    def value(self, x: Mask) -> float:
        return self.constant + _profit_of(*self.pairs, self.profits, np.ascontiguousarray(x, np.bool_))

    def gain_range(self) -> tuple[Floats, Floats]:
        """The least and the most that adding each item can earn."""
        least, most = self.profits.copy(), self.profits.copy()
        _add_by_sign(self.pairs.starts, self.pairs.profits, least, most)
        return least, most

    def allows(self, x: Mask) -> bool:
        """Whether x keeps to the capacity and the rules. It need not lie in the ranges."""
        if self.weights @ x > self.capacity:
            return False
        return self.rules is None or propagate(self.rules, np.zeros(self.n, np.bool_), np.array(x, np.bool_))

    def harmless(self) -> Mask:
        """The items that can be added to any solution with room for them, at no loss."""
        return self.gain_range()[0] >= self.gain_margins

    def fix(self, zeros: Mask, ones: Mask) -> "Subproblem":
        """The subproblem with these items left out and taken. It may be infeasible.

        Of the optimal solutions we look for one with the most items, not counting those that can earn
        nothing. It has no room for a harmless item that it leaves out, so leaving one out raises
        `min_weight`. That is decided with a margin, so it holds whatever the order of fixing.
        """
        free = ~(zeros | ones)
        n = int(np.count_nonzero(free))
        size = _row_lengths(self.pairs.starts, free, n)
        pairs = Pairs(np.empty(n + 1, np.int64), np.empty(size + 1, np.int32), np.empty(size + 1))
        profits = np.empty(n)
        gain, weight, harmless = _restrict(
            *self.pairs, self.profits, self.weights, self.gain_margins, free, ones, *pairs, profits
        )
        chosen = self.items[ones]
        return Subproblem(
            items=self.items[free],
            chosen=np.concatenate((self.chosen, chosen)),
            constant=self.constant + gain,
            profits=profits,
            pairs=Pairs(pairs.starts, pairs.partners[: pairs.starts[n]], pairs.profits[: pairs.starts[n]]),
            weights=self.weights[free],
            capacity=self.capacity - weight,
            min_weight=max(0, max(self.min_weight, self.sure_capacity - harmless + 1) - weight),
            min_count=max(0, self.min_count - len(chosen)),
            max_count=min(n, self.max_count - len(chosen)),
            gain_margins=self.gain_margins[free],
            rules=self.rules and restricted(self.rules, free, ones),
            wanted=self.wanted,
            weight_error=self.weight_error,
            completion=self.completion,
        )


@lean_kernel
def scatter(starts: Ints, partners: Indices, profits: Floats, factor: float, matrix: Matrix) -> None:
    for i in range(len(starts) - 1):
        for e in range(starts[i], starts[i + 1]):
            matrix[i, partners[e]] = factor * profits[e]


@lean_kernel
def _multiply(starts: Ints, partners: Indices, profits: Floats, x: Floats, sums: Floats) -> None:
    for i in range(len(x)):
        total = 0.0
        for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):  # unsigned: no wraparound test
            total += profits[e] * x[np.uint32(partners[e])]
        sums[i] = total


@helper
def _with_earlier(starts: Ints, partners: Indices, profits: Floats, x: Mask, i: int) -> float:
    """Item i's pairs with the earlier items of x. Halves of pairs would not add up exactly past 2^52."""
    total = 0.0
    for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
        if partners[e] > i:
            break
        total += profits[e] * x[np.uint32(partners[e])]
    return total


@lean_kernel
def _profit_of(starts: Ints, partners: Indices, pair_profits: Floats, profits: Floats, x: Mask) -> float:
    total = 0.0
    for i in range(len(x)):
        if x[i]:
            total += profits[i] + _with_earlier(starts, partners, pair_profits, x, i)
    return total


@lean_kernel
def _add_by_sign(starts: Ints, profits: Floats, least: Floats, most: Floats) -> None:
    for i in range(len(least)):
        losses = gains = 0.0
        for profit in profits[starts[i] : starts[i + 1]]:
            losses += min(profit, 0.0)
            gains += max(profit, 0.0)
        least[i] += losses
        most[i] += gains


@lean_kernel
def _row_lengths(starts: Ints, free: Mask, n: int) -> int:
    """No fewer than the entries among the n free items."""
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
    margins: Floats,
    free: Mask,
    ones: Mask,
    new_starts: Ints,
    new_partners: Indices,
    new_pair_profits: Floats,
    new_profits: Floats,
) -> tuple[float, int, int]:
    """Fill the new arrays. Return the ones' profit and weight, and the lightest harmless zero's weight."""
    renumbered = np.empty(len(free), np.int32)
    n = 0
    for i in range(len(free)):
        renumbered[i] = n
        n += free[i]
    gain, weight, harmless, size = 0.0, 0, 1 << 62, 0
    for i in range(len(free)):
        row = range(np.uint64(starts[i]), np.uint64(starts[i + 1]))
        with_ones = 0.0
        if free[i]:
            new_starts[renumbered[i]] = size
            for e in row:
                j = np.uint32(partners[e])
                with_ones += pair_profits[e] * ones[j]
                new_partners[size] = renumbered[j]  # written always, kept only if j is free: no branch
                new_pair_profits[size] = pair_profits[e]
                size += free[j]
            new_profits[renumbered[i]] = profits[i] + with_ones
        elif ones[i]:
            gain += profits[i] + _with_earlier(starts, partners, pair_profits, ones, i)
            weight += weights[i]
        elif weights[i] < harmless:
            least = most = profits[i]
            for e in row:
                j = np.uint32(partners[e])
                least += pair_profits[e] * ones[j] + min(pair_profits[e], 0.0) * free[j]
                most += pair_profits[e] * ones[j] + max(pair_profits[e], 0.0) * free[j]
            if least >= margins[i] and most > margins[i]:
                harmless = weights[i]
    new_starts[n] = size
    return gain, weight, harmless

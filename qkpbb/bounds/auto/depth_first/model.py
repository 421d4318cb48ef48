"""A node with its pairs in a dense matrix, in which a conflict earns minus infinity."""

from typing import NamedTuple, Self

import numpy as np

from qkpbb.problem.graph import Graph
from qkpbb.problem.rows import NO_ROWS, Rows, conflicts, exclusive, row_of_each_entry, selected
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats, Indices, Ints, Matrix


class DenseNode(NamedTuple):
    pairs: Matrix
    profits: Floats
    weights: Ints
    lightest: Ints  # what the k lightest items weigh
    columns: Graph  # each item's entries in the rows that the matrix does not stand for
    row_of: Indices
    amounts: Ints
    low: Ints
    high: Ints
    groups: Indices  # for each item, a row of which exactly one item is chosen, or -1. These are disjoint

    @classmethod
    def of(cls, sub: Subproblem) -> Self:
        pairs, rules = sub.pair_matrix(), sub.rules or NO_ROWS
        ends, is_conflict = conflicts(rules)
        pairs[ends[:, 0], ends[:, 1]] = pairs[ends[:, 1], ends[:, 0]] = -np.inf
        is_exclusive = exclusive(rules)
        for r in np.flatnonzero(is_exclusive & ~is_conflict):
            pairs[np.ix_(*[rules.members[rules.starts[r] : rules.starts[r + 1]]] * 2)] = -np.inf
        np.fill_diagonal(pairs, -np.inf)
        rows = selected(rules, ~(is_conflict | (is_exclusive & (rules.low <= 0))))
        return cls(
            pairs, sub.profits, sub.weights, np.append(0, np.cumsum(np.sort(sub.weights))),
            Graph.of_groups(rows.members, sub.n), row_of_each_entry(rows).astype(np.int32),
            rows.amounts, rows.low, rows.high, _groups(rows, sub.n),
        )  # fmt: skip

    def without_rows(self) -> Self:
        return self._replace(low=self.low[:0], high=self.high[:0])


def _groups(rows: Rows, n: int) -> Indices:
    groups = np.full(n, -1, np.int32)
    for r in np.flatnonzero(exclusive(rows)):
        members = rows.members[rows.starts[r] : rows.starts[r + 1]]
        if groups[members].max(initial=-1) < 0:
            groups[members] = r
    return groups


class Tolerance(NamedTuple):
    margin: float  # more than rounding can move any sum in the search
    step: float  # a solution that is better by less than this may be passed over

    @classmethod
    def of(cls, sub: Subproblem, other_profits: Floats) -> Self:
        """Sums of integers are exact."""
        parts, count = (sub.profits, other_profits, sub.pairs.profits), sub.max_count + 2
        sizes = [max(part.max(initial=0), -part.min(initial=0)) for part in parts]
        magnitude = count * (sizes[0] + 2 * sizes[1] + count * sizes[2])
        if magnitude < 2**52 and all(np.array_equal(part, np.rint(part)) for part in parts):
            return cls(0.0, 1.0)
        margin = float(4 * count * EPSILON * magnitude) + 1e-300
        return cls(margin, 3 * margin)

    @property
    def doubt(self) -> float:
        """By how much the true best may be above the best that was found."""
        return self.step + self.margin if self.margin else 0.0

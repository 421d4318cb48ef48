"""A subproblem as the local search sees it: conflicts as a graph, and all other limits as priced rows."""

from typing import NamedTuple, Self

import numpy as np

from qkpbb.problem.graph import Graph
from qkpbb.problem.rows import NO_ROWS, conflicts, selected
from qkpbb.problem.subproblem import Pairs, Subproblem
from qkpbb.runtime.arrays import Floats, Indices, Ints, Mask, Matrix, sums_by

_DENSE, _MOST_DENSE_ITEMS = 0.15, 2500
_NO_CONFLICTS = np.empty((0, 2), np.int32)
_EXACT_BITS = 52  # a row's totals are doubles, which must not drift


class Landscape(NamedTuple):
    """The first row counts the items."""

    pairs: Pairs
    matrix: Matrix  # the same, if they are dense; else empty
    apart: Graph
    columns: Graph  # each item's entries in the rows
    row_starts: Ints
    members: Indices
    row_of: Indices
    amounts: Floats  # in units of about the row's mean amount
    low: Floats
    high: Floats
    is_strict: Mask  # a move mends such a row at once; the others only cost their price
    least_prices: Floats

    @classmethod
    def of(cls, sub: Subproblem, usual_gain: float) -> Self:
        n, everyone, rows, ends = sub.n, np.arange(sub.n, dtype=np.int32), NO_ROWS, _NO_CONFLICTS
        if sub.rules:
            ends, is_conflict = conflicts(sub.rules)
            rows = selected(sub.rules, ~is_conflict)
        heavy = everyone[sub.weights > 0] if sub.weights.sum() > sub.capacity else everyone[:0]
        starts = np.concatenate([[0], n + rows.starts, [n + len(rows.members) + len(heavy)]])
        lengths = starts[1:] - starts[:-1]
        row_of = np.arange(len(lengths), dtype=np.int32).repeat(lengths)
        members = np.concatenate([everyone, rows.members, heavy])
        amounts = np.concatenate([np.ones(n), rows.amounts, sub.weights[heavy]])
        low = np.concatenate([[0.0], rows.low, [0]])
        high = np.concatenate([[float(n)], rows.high, [sub.capacity]])
        sizes = np.abs(amounts)
        totals = sums_by(row_of, sizes, len(low))
        means = np.maximum(totals / np.maximum(lengths, 1), 1)
        is_even = sums_by(row_of, np.abs(sizes - means[row_of]), len(low)) == 0
        if totals.max() > 2**_EXACT_BITS:  # last digits are lost here, but solutions are checked with them
            grains = np.exp2(np.maximum(np.ceil(np.log2(totals + 1)) - _EXACT_BITS, 0))[row_of]
            amounts = np.copysign(np.ceil(sizes / grains), amounts) * grains
        units = np.exp2(np.log2(means).round())  # powers of two scale without rounding
        is_dense = len(sub.pairs.profits) > _DENSE * n * n and n <= _MOST_DENSE_ITEMS
        return cls(
            sub.pairs, sub.pair_matrix() if is_dense else np.empty((0, 0)), Graph.of_edges(ends, n),
            Graph.of_groups(members, n), starts, members, row_of, amounts / units[row_of],
            low / units, high / units, is_even | (low == high), usual_gain * np.where(is_even, 2, 1e-3),
        )  # fmt: skip

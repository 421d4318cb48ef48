"""A subproblem as the local search sees it: conflicts as a graph, and all other limits as priced rows."""

from typing import NamedTuple, Self

import numpy as np

from qkpbb.problem.graph import Graph
from qkpbb.problem.rows import NO_ROWS, conflicts, selected
from qkpbb.problem.subproblem import Pairs, Subproblem
from qkpbb.runtime.arrays import Floats, Indices, Ints, Mask, Matrix, sums_by

_DENSE, _MOST_DENSE_ITEMS = 0.15, 2500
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
        n, everyone = sub.n, np.arange(sub.n, dtype=np.int32)
        ends, is_conflict = conflicts(rules := sub.rules or NO_ROWS)
        rows = selected(rules, ~is_conflict)
        heavy = everyone[sub.weights > 0] if sub.weights.sum() > sub.capacity else everyone[:0]
        lengths = np.concatenate([[n], np.diff(rows.starts), [len(heavy)]])
        row_of, count = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths), len(lengths)
        members = np.concatenate([everyone, rows.members, heavy])
        amounts = np.concatenate([np.ones(n), rows.amounts, sub.weights[heavy]])
        low, high = (
            np.concatenate([[0.0], rows.low, [0]]),
            np.concatenate([[float(n)], rows.high, [sub.capacity]]),
        )
        totals = sums_by(row_of, np.abs(amounts), count)
        means = np.maximum(totals / np.maximum(lengths, 1), 1)
        is_even = sums_by(row_of, np.abs(np.abs(amounts) - means[row_of]), count) == 0
        # Powers of two scale without rounding. Amounts with too many digits lose some, and are checked later.
        grains, units = (
            np.exp2(np.maximum(np.ceil(np.log2(totals + 1)) - _EXACT_BITS, 0)),
            np.exp2(np.round(np.log2(means))),
        )
        amounts = np.copysign(np.ceil(np.abs(amounts) / grains[row_of]), amounts) * (grains / units)[row_of]
        is_dense = len(sub.pairs.profits) > _DENSE * n * n and n <= _MOST_DENSE_ITEMS
        return cls(
            sub.pairs, sub.pair_matrix() if is_dense else np.empty((0, 0)), Graph.of_edges(ends, n),
            Graph.of_groups(members, n), np.append(0, np.cumsum(lengths)), members, row_of, amounts,
            low / units, high / units, is_even | (low == high), usual_gain * np.where(is_even, 2, 1e-3),
        )  # fmt: skip

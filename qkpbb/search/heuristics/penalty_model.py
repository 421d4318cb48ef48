"""A subproblem as local search sees it: its conflicts as a graph, and all other limits as penalised rows.

Row r asks for low_r <= sum of a_ri x_i <= high_r. The first row counts all items, and can never be broken: it
is there so that the search has a list of the chosen items. The rules follow, and then the capacity.

A row is *strict* if it is an equation or if all its amounts have one size, as in a count. One more flip can
mend such a row, so a move does that at once. Any other row is a *budget*, which may stay broken for a while.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from qkpbb.problem.graph import Graph
from qkpbb.problem.rows import NO_ROWS, conflicts, selected
from qkpbb.problem.subproblem import Pairs, Subproblem
from qkpbb.runtime.arrays import Floats, Indices, Ints, Mask, Matrix, sums_by

_EXACT_BITS = 52  # a row's total is a double, which adds whole numbers of so many bits without drifting
_NO_CONFLICTS = np.empty((0, 2), np.int32)


@dataclass(frozen=True)
class PenaltyModelParameters:
    """How a subproblem is laid out for local search. Set by hand."""

    min_density: float = 0.15  # with a larger share of all pairs, their profits are kept as a dense matrix
    max_dense_items: int = 2500
    min_multiplier_of_count: float = 2  # in usual gains, for a row whose amounts have one size
    min_multiplier_of_others: float = 1e-3


PARAMETERS = PenaltyModelParameters()


class PenaltyModel(NamedTuple):
    """The arrays that the kernels read. An *entry* is one item's amount in one row."""

    pairs: Pairs
    matrix: Matrix  # the same profits, if they are dense; else empty
    conflicts: Graph
    columns: Graph  # each item's entries, of which the first is that in the first row
    row_starts: Ints  # each row's first entry
    members: Indices  # each entry's item
    row_of: Indices  # each entry's row
    amounts: Floats  # each entry's, in units of about its row's mean amount
    low: Floats
    high: Floats
    is_strict: Mask
    min_multipliers: Floats

    @classmethod
    def of(cls, sub: Subproblem, usual_gain: float) -> Self:
        """Lay out a subproblem. `usual_gain` is the size of an item's gain, and scales the multipliers."""
        conflicting_pairs = _NO_CONFLICTS
        rules = NO_ROWS
        if sub.rules:
            conflicting_pairs, is_conflict = conflicts(sub.rules)
            rules = selected(sub.rules, ~is_conflict)

        n = sub.n
        everyone = np.arange(n, dtype=np.int32)
        weighed = everyone[sub.weights > 0] if sub.weights.sum() > sub.capacity else everyone[:0]
        members = np.concatenate([everyone, rules.members, weighed])
        amounts = np.concatenate([np.ones(n), rules.amounts, sub.weights[weighed]], dtype=np.float64)
        low = np.concatenate([[0.0], rules.low, [0]])
        high = np.concatenate([[float(n)], rules.high, [sub.capacity]])
        row_starts = np.concatenate([[0], n + rules.starts, [len(members)]])
        lengths = np.diff(row_starts)
        row_of = np.arange(len(lengths), dtype=np.int32).repeat(lengths)

        sizes = np.abs(amounts)
        totals = sums_by(row_of, sizes, len(low))
        means = np.maximum(totals / np.maximum(lengths, 1), 1)
        is_count = sums_by(row_of, np.abs(sizes - means[row_of]), len(low)) == 0
        if totals.max() > 2**_EXACT_BITS:
            amounts = _coarsened(amounts, totals[row_of])
        units = np.exp2(np.log2(means).round())  # powers of two scale without rounding

        shares = np.where(is_count, PARAMETERS.min_multiplier_of_count, PARAMETERS.min_multiplier_of_others)
        return cls(
            pairs=sub.pairs,
            matrix=sub.pair_matrix() if _is_dense(sub) else np.empty((0, 0)),
            conflicts=Graph.of_edges(conflicting_pairs, n),
            columns=Graph.of_groups(members, n),
            row_starts=row_starts,
            members=members,
            row_of=row_of,
            amounts=amounts / units[row_of],
            low=low / units,
            high=high / units,
            is_strict=is_count | (low == high),
            min_multipliers=usual_gain * shares,
        )


def _is_dense(sub: Subproblem) -> bool:
    has_many_pairs = len(sub.pairs.profits) > PARAMETERS.min_density * sub.n * sub.n
    return has_many_pairs and sub.n <= PARAMETERS.max_dense_items


def _coarsened(amounts: Floats, row_totals: Floats) -> Floats:
    """Round each amount away from 0, to a grain at which its row's sums are exact.

    The last digits are lost here, but the incumbent checks each solution with them.
    """
    excess_bits = np.maximum(np.ceil(np.log2(row_totals + 1)) - _EXACT_BITS, 0)
    grains = np.exp2(excess_bits)
    return np.copysign(np.ceil(np.abs(amounts) / grains), amounts) * grains

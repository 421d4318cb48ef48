"""A node of the checker as a subproblem, for the bounds. Only their guesses rest on it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qkpbb.problem.limits import MAX_TOTAL_WEIGHT
from qkpbb.problem.rows import RuleRows, selected
from qkpbb.problem.subproblem import Pairs, Subproblem
from qkpbb.runtime.arrays import Floats, Ints
from qkpbb.tasks.proof.checker import Node
from qkpbb.tasks.proof.penalties import NO_PENALTIES, Penalties

COUNT, CAPACITY = 0, 1  # the first two rows of a proof; the bounds' own order is in dense_rows.py


@dataclass(frozen=True)
class View:
    node: Node
    sub: Subproblem
    rows: RuleRows  # all of the node's, which keep their numbers
    scales: Floats  # what each was multiplied by, so that its sums fit in 64 bits
    weight_row: int
    penalties: Penalties

    @classmethod
    def of(cls, node: Node, weight_row: int, penalties: Penalties = NO_PENALTIES) -> Self:
        (rows, scales), n, unit = _rows_of(node), len(node.items), 2**node.precision
        lengths, (least, most) = np.diff(rows.starts), node.rows.extremes(len(node.low))
        sizes = np.bincount(node.rows.owners, np.abs(rows.amounts), len(lengths))
        rows.is_covered[:] = np.bincount(node.rows.owners, rows.amounts == 1, len(lengths)) == n
        # The SDP takes rules on two items for equations, which are products only if both amounts are 1 or -1.
        is_wanted = ((node.low > least) | (node.high < most)) & ((lengths != 2) | (sizes == 2))
        is_wanted[[COUNT, weight_row]] = False
        weights, entries = np.zeros(n, np.int64), slice(*rows.starts[weight_row : weight_row + 2])
        weights[rows.members[entries]] = rows.amounts[entries]
        matrix = node.pairs
        sub = Subproblem(
            items=node.items.astype(np.int32),
            chosen=np.flatnonzero(node.values[:-1] == 1).astype(np.int32),
            constant=node.constant / unit,
            profits=(node.own / unit).astype(np.float64),
            pairs=Pairs(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data.copy()),
            weights=weights,
            capacity=int(rows.high[weight_row]),
            min_weight=int(rows.low[weight_row]),
            min_count=node.low[COUNT],
            max_count=node.high[COUNT],
            gain_margins=np.zeros(n),
            rules=selected(rows, is_wanted) if is_wanted.any() else None,
        ).without_dominance()
        scales = np.append(scales, np.ones(len(penalties.sizes)))
        return cls(node, penalties.as_conflicts(node, sub), rows, scales, weight_row, penalties)

    def literals(self, own: Any) -> Ints:
        """From those of the subproblem, whose last item is the constant."""
        return 2 * np.append(self.node.items, len(self.node.values) - 1)[own >> 1] + (own & 1)


def weight_row_of(whole: Node) -> int:
    """The capacity. If that does not bind, the tightest budget, as in the solver."""
    least, most = whole.rows.extremes(len(whole.low))
    if whole.high[CAPACITY] < most[CAPACITY]:
        return CAPACITY
    lengths = np.bincount(whole.rows.owners, minlength=len(most))
    budgets = np.flatnonzero((least == 0) & (whole.high < most) & (2 * lengths > len(whole.items)))
    return int(min(budgets, key=lambda r: (most[r] == lengths[r], whole.high[r] / most[r]), default=CAPACITY))


def _rows_of(node: Node) -> tuple[RuleRows, Floats]:
    owners, members, amounts = node.rows
    count, low, high = len(node.low), node.low, node.high
    starts, shifts = np.searchsorted(owners, np.arange(count + 1)), np.zeros(count, object)
    if np.abs(amounts).sum() > MAX_TOTAL_WEIGHT:
        least, most = node.rows.extremes(count)
        shifts[:] = [(size // MAX_TOTAL_WEIGHT).bit_length() for size in most - least]
        amounts, low, high = amounts >> shifts[owners], low >> shifts, high >> shifts
    amounts, low, high = (part.astype(np.int64) for part in (amounts, low, high))
    numbers, is_covered = np.arange(count, dtype=np.int32), np.zeros(count, np.bool_)
    rows = RuleRows(starts, members.astype(np.int32), amounts, low, high, numbers, is_covered)
    return rows, 0.5 ** shifts.astype(np.float64)

"""Show a node of the checker to the bounds, as a subproblem.

The view is rounded to doubles and 64-bit integers. That is harmless, since only guesses rest on it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from qkpbb.problem.limits import MAX_TOTAL_WEIGHT
from qkpbb.problem.rows import RuleRows, selected
from qkpbb.problem.subproblem import Pairs, Subproblem
from qkpbb.runtime.arrays import Floats, Ints, Mask
from qkpbb.tasks.proof.checker import Node
from qkpbb.tasks.proof.penalties import NO_PENALTIES, Penalties

# The first two rows of a proof. The bounds' own order is in dense_rows.py.
COUNT = 0
CAPACITY = 1


@dataclass(frozen=True)
class NodeView:
    """A node, its subproblem, and what it takes to translate the bounds' findings back."""

    node: Node
    sub: Subproblem
    rows: RuleRows  # all of the node's, which keep their numbers
    scales: Floats  # what each row was multiplied by, so that its sums fit in 64 bits
    weight_row: int  # the row that the bounds take for the weights
    penalties: Penalties

    @classmethod
    def of(cls, node: Node, weight_row: int, penalties: Penalties = NO_PENALTIES) -> Self:
        """Return a node's view, with conflicts in place of the penalties."""
        rows, scales = _rounded_rows(node)
        sub = penalties.as_conflicts(node, _subproblem(node, rows, weight_row))
        scales = np.append(scales, np.ones(len(penalties.sizes)))
        return cls(node=node, sub=sub, rows=rows, scales=scales, weight_row=weight_row, penalties=penalties)

    def literals(self, of_subproblem: NDArray[np.integer]) -> Ints:
        """Translate the subproblem's literals into the checker's. In both, a last item is the constant 1."""
        items = np.append(self.node.items, len(self.node.values) - 1)
        return 2 * items[of_subproblem >> 1] + (of_subproblem & 1)

    def low_sides(self, rows: NDArray[np.integer]) -> NDArray[np.integer]:
        """Return the factors of some rows' low limits. Those of their high limits are 1 more."""
        return self.node.literals + 2 * rows


def weight_row_of(whole: Node) -> int:
    """Return the capacity's row. If that does not bind, return the tightest budget, as the solver does."""
    minima, maxima = whole.rows.extremes(len(whole.low))
    if whole.high[CAPACITY] < maxima[CAPACITY]:
        return CAPACITY
    lengths = np.bincount(whole.rows.owners, minlength=len(maxima))
    budgets = np.flatnonzero((minima == 0) & (whole.high < maxima) & (2 * lengths > len(whole.items)))

    def rank(row: int) -> tuple[bool, float]:
        only_counts = maxima[row] == lengths[row]  # such a row comes last
        return only_counts, whole.high[row] / maxima[row]

    return min(budgets.tolist(), key=rank, default=CAPACITY)


def _rounded_rows(node: Node) -> tuple[RuleRows, Floats]:
    """Return a node's rows in 64-bit integers, and the power of 2 that each was multiplied by for that."""
    owners, members, amounts = node.rows
    low = node.low
    high = node.high
    count = len(low)
    shifts = np.zeros(count, object)
    if np.abs(amounts).sum() > MAX_TOTAL_WEIGHT:
        minima, maxima = node.rows.extremes(count)
        shifts[:] = [(size // MAX_TOTAL_WEIGHT).bit_length() for size in maxima - minima]
        amounts = amounts >> shifts[owners]
        low = low >> shifts
        high = high >> shifts

    rounded = amounts.astype(np.int64)
    rows = RuleRows(
        starts=np.searchsorted(owners, np.arange(count + 1)),
        members=members.astype(np.int32),
        amounts=rounded,
        low=low.astype(np.int64),
        high=high.astype(np.int64),
        numbers=np.arange(count, dtype=np.int32),
        is_covered=np.bincount(owners, rounded == 1, count) == len(node.items),  # it only repeats the count
    )
    return rows, 0.5 ** shifts.astype(np.float64)


def _subproblem(node: Node, rows: RuleRows, weight_row: int) -> Subproblem:
    """Return a node in the bounds' terms: the weights and the count apart, and the other rows as rules."""
    n = len(node.items)
    unit = 2**node.precision
    matrix = node.pairs
    entries = slice(rows.starts[weight_row], rows.starts[weight_row + 1])
    weights = np.zeros(n, np.int64)
    weights[rows.members[entries]] = rows.amounts[entries]
    is_rule = _rows_for_rules(node, rows, weight_row)
    return Subproblem(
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
        rules=selected(rows, is_rule) if is_rule.any() else None,
    ).without_dominance()


def _rows_for_rules(node: Node, rows: RuleRows, weight_row: int) -> Mask:
    """Tell which rows the bounds get as rules: those that can bind, if the checker can follow them."""
    minima, maxima = node.rows.extremes(len(node.low))
    binds = (node.low > minima) | (node.high < maxima)
    # The SDP takes rules on two items for equations, which are products only if both amounts are 1 or -1.
    lengths = np.diff(rows.starts)
    sizes = np.bincount(node.rows.owners, np.abs(rows.amounts), len(lengths))
    is_rule = binds & ((lengths != 2) | (sizes == 2))
    is_rule[[COUNT, weight_row]] = False
    return is_rule

"""Huge penalties spoil the bounds' scale, so the bounds see conflicts in their place, as in the solver.

The checker knows no such rows. But whatever a bound does with one takes a multiple of x_i x_j off the
objective, and the penalty pays for that.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, IndexMatrix, sums_by
from qkpbb.search.presolve.conflicts import kept_apart_by_penalties, with_conflicts, without_profits
from qkpbb.tasks.proof.checker import FREE, Node, ProductTable


class Penalties(NamedTuple):
    """Their rows are numbered on from the node's own."""

    ends: IndexMatrix
    sizes: Floats

    @classmethod
    def of(cls, whole: Node, sub: Subproblem, cutoff: float) -> "Penalties":
        ends = kept_apart_by_penalties(sub, cutoff, may_drop=True)
        return cls(ends, -whole.pairs[ends[:, 0], ends[:, 1]]) if len(ends) else NO_PENALTIES

    def as_conflicts(self, node: Node, sub: Subproblem) -> Subproblem:
        if not len(alive := np.flatnonzero(self._are_free(node))):
            return sub
        apart = np.searchsorted(node.items, self.ends[alive]).astype(np.int32)
        return with_conflicts(without_profits(sub, apart), apart, len(node.low) + alive)

    def paying_for(self, node: Node, tables: list[ProductTable]) -> list[ProductTable]:
        """These terms without the conflicts, but for multiples of x_i - x_i^2."""
        first_side, paid, kept = node.literals + 2 * len(node.low), np.zeros(len(self.sizes)), []
        for factors, multipliers in tables:
            is_real = factors[0] < first_side
            kept.append(ProductTable(factors[:, is_real], multipliers[is_real]))
            rows, others = (factors[0, ~is_real] - first_side) // 2, factors[-1, ~is_real]
            amounts = multipliers[~is_real].clip(min=0)
            paid += sums_by(rows, amounts * np.where(others >= first_side, 2, 1), len(paid))
            is_price = others == node.literals - 2  # 1 - x_i - x_j = (1 - x_i)(1 - x_j) - x_i x_j
            kept.append(ProductTable(2 * self.ends[rows[is_price]].T + 1, amounts[is_price]))
        return [*kept, ProductTable(2 * self.ends.T, (self.sizes - paid) * self._are_free(node))]

    def _are_free(self, node: Node) -> np.ndarray:
        return (node.values[self.ends] == FREE).all(axis=1)


NO_PENALTIES = Penalties(np.empty((0, 2), np.int32), np.empty(0))

"""Huge penalties spoil the bounds' scale, so the bounds see conflicts in their place, as in the solver.

The checker knows no such rows. But whatever a bound does with the row x_i + x_j <= 1 takes a multiple of
x_i x_j off the objective, and the penalty pays for that. With s = 1 - x_i - x_j, and x^2 = x:

    s           = (1 - x_i)(1 - x_j) - x_i x_j
    s x_i       = -x_i x_j
    s (1 - s)   = -2 x_i x_j
"""

from typing import NamedTuple

import numpy as np

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, IndexMatrix, Mask, sums_by
from qkpbb.search.presolve.conflicts import kept_apart_by_penalties, with_conflicts, without_profits
from qkpbb.tasks.proof.checker import FREE, Node, ProductTable


class Penalties(NamedTuple):
    """The pairs that no good choice has. Their rows are numbered on from the node's own."""

    ends: IndexMatrix  # the two items of each
    sizes: Floats  # minus its profit

    @classmethod
    def of(cls, whole: Node, sub: Subproblem, cutoff: float) -> "Penalties":
        """Find them in the whole problem, of which `sub` is the view."""
        ends = kept_apart_by_penalties(sub, cutoff, may_drop=True)
        if not len(ends):
            return NO_PENALTIES
        return cls(ends, -whole.pairs[ends[:, 0], ends[:, 1]])

    def as_conflicts(self, node: Node, sub: Subproblem) -> Subproblem:
        """Return a node's subproblem with a conflict in place of each penalty between two free items."""
        free_pairs = np.flatnonzero(self._are_free(node))
        if not len(free_pairs):
            return sub
        ends = np.searchsorted(node.items, self.ends[free_pairs]).astype(np.int32)
        return with_conflicts(without_profits(sub, ends), ends, len(node.low) + free_pairs)

    def paying_for(self, node: Node, tables: list[ProductTable]) -> list[ProductTable]:
        """Rewrite terms so that they use no conflict. The sum changes only by multiples of x_i - x_i^2."""
        first_conflict = node.low_side(len(node.low))
        paid = np.zeros(len(self.sizes))
        rewritten = []
        for factors, multipliers in tables:
            is_conflict = factors[0] >= first_conflict
            rewritten.append(ProductTable(factors[:, ~is_conflict], multipliers[~is_conflict]))

            pairs = (factors[0, is_conflict] - first_conflict) // 2
            partners = factors[-1, is_conflict]
            amounts = multipliers[is_conflict].clip(min=0)
            paid += sums_by(pairs, amounts * np.where(partners >= first_conflict, 2, 1), len(paid))
            is_linear = partners == node.one
            rewritten.append(ProductTable(2 * self.ends[pairs[is_linear]].T + 1, amounts[is_linear]))

        # The bounds did not see the penalties, so terms x_i x_j cancel what is left of them.
        unspent = np.where(self._are_free(node), self.sizes - paid, 0.0)
        return [*rewritten, ProductTable(2 * self.ends.T, unspent)]

    def _are_free(self, node: Node) -> Mask:
        """Tell which penalties are between two free items."""
        return (node.values[self.ends] == FREE).all(axis=1)


NO_PENALTIES = Penalties(np.empty((0, 2), np.int32), np.empty(0))

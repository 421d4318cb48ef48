"""What a node's children inherit from the simplex engine: rows, and a basis.

A descendant has fewer free items. It loses their columns, and the rows that belong to them or their pairs.
A cut v is a linear form v_0 + sum_j v_j x_j that is squared, so under x_j = 1 its entry j joins entry 0, and
under x_j = 0 it drops out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qkpbb.bounds.cpa.highs.model import MCCORMICK_KINDS, LpTilde
from qkpbb.bounds.cpa.separation import scaled_to_one
from qkpbb.runtime.arrays import IndexMatrix, Indices, Mask, Matrix

Statuses = NDArray[np.int8]  # HiGHS's codes for whether each column or row is basic, or at which limit


@dataclass(frozen=True, slots=True)
class LpStart:
    """A solved LP's McCormick inequalities, the cuts that its bound rests on, and its basis.

    The node's children share it, and never change it. The rows of the rules are not part of it.
    """

    items: Indices
    pairs: IndexMatrix  # two rows: the first and the second item of each listed pair
    mccormick: Indices  # their numbers
    cuts: Matrix
    column_statuses: Statuses
    base_statuses: Statuses
    mccormick_statuses: Statuses
    cut_statuses: Statuses

    @property
    def nbytes(self) -> int:
        return sum(getattr(self, name).nbytes for name in self.__slots__)

    def restricted_to(self, model: LpTilde, with_cuts: bool) -> "LpStart":
        """Return what applies to the LP of a descendant, in that LP's numbering."""
        is_free = np.isin(self.items, model.sub.items)
        is_one = np.isin(self.items, model.sub.chosen)

        # The pairs of two free items remain, in their order.
        first, second = self.pairs
        is_pair_kept = is_free[first] & is_free[second]
        new_pair_numbers = np.cumsum(is_pair_kept) - 1
        pairs, kinds = np.divmod(self.mccormick, MCCORMICK_KINDS)
        mccormick = MCCORMICK_KINDS * new_pair_numbers[pairs] + kinds
        is_mccormick_kept = is_pair_kept[pairs]

        cuts = _restricted_cuts(self.cuts, is_free, is_one)
        is_cut_kept = cuts[:, 1:].any(axis=1) & with_cuts
        return LpStart(
            items=model.sub.items,
            pairs=np.array([model.first, model.second], np.int32),
            mccormick=mccormick[is_mccormick_kept].astype(np.int32),
            cuts=cuts[is_cut_kept],
            column_statuses=self.column_statuses[np.append(is_free, is_pair_kept)],
            base_statuses=self.base_statuses[np.append(True, is_free)],
            mccormick_statuses=self.mccormick_statuses[is_mccormick_kept],
            cut_statuses=self.cut_statuses[is_cut_kept],
        )


def _restricted_cuts(cuts: Matrix, is_free: Mask, is_one: Mask) -> Matrix:
    """Return the cuts with the fixed items' values put in."""
    entries = cuts[:, 1:]
    constants = cuts[:, 0] + entries @ is_one
    return scaled_to_one(np.column_stack([constants, entries[:, is_free]]))

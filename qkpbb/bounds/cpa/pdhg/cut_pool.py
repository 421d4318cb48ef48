"""The cut pool of the first-order engine.

A cut enters with the multiplier 0, or with the one that it inherits. It leaves when its multiplier has been 0
for a while. The cuts act on the Lagrangian only through V' diag(mu) V. So a pool that grows too large is
replaced by that matrix's eigenvectors, which are at most n + 1 and give the same bound.

As a row of the LP, a cut v is

    v_0^2 + sum_i v_i (2 v_0 + v_i) x_i + sum_{i<j} 2 v_i v_j X_ij >= 0.

Cuts often point much the same way, and then push Y together. So a cut's step is limited by its *overlap*: the
sum of the sizes of its row's inner products with all cuts' rows, its own included.
"""

import numpy as np

from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.cpa.separation import FloatArray
from qkpbb.runtime.arrays import Floats32, Mask, Matrix32

_OVERLAP_FLOOR = 1e-3  # a subtraction leaves at least this share of an overlap, so rounding cannot leave 0


class CutPool:
    """The cuts of one node, as the unit rows of `vectors`, with their `multipliers` and `overlaps`.

    `size` is the side of Y. The primal step sizes weigh the inner products.
    """

    def __init__(self, size: int, pair_step: float, item_step: float) -> None:
        self._size = size
        self._pair_step = pair_step
        self._item_step = item_step
        self._clear()

    def _clear(self) -> None:
        self.vectors: Matrix32 = np.empty((0, self._size), np.float32)
        self.multipliers: Floats32 = np.empty(0, np.float32)
        self.overlaps: Floats32 = np.empty(0, np.float32)
        self._item_coefficients = np.empty((0, self._size - 1), np.float32)  # v_i (2 v_0 + v_i)
        self._idle_rounds = np.empty(0, np.int64)

    def __len__(self) -> int:
        return len(self.multipliers)

    def add(self, cuts: FloatArray, multipliers: FloatArray | None = None) -> None:
        """Add cuts of any length but 0. Multipliers, if given, are for the cuts at that length."""
        old_count = len(self)
        lengths = np.sqrt((cuts * cuts).sum(axis=1))
        vectors = (cuts / lengths[:, None]).astype(np.float32, copy=False)
        item_coefficients = vectors[:, 1:] * (2 * vectors[:, :1] + vectors[:, 1:])
        multipliers = np.zeros(len(cuts), np.float32) if multipliers is None else multipliers * lengths**2

        self.vectors = np.concatenate([self.vectors, np.ascontiguousarray(vectors)])  # as the kernel needs
        self.multipliers = np.concatenate([self.multipliers, multipliers])
        self._item_coefficients = np.concatenate([self._item_coefficients, item_coefficients])
        self._idle_rounds = np.concatenate([self._idle_rounds, np.zeros(len(cuts), np.int64)])

        inner_products = self._inner_products(slice(old_count, None))
        old_overlaps = self.overlaps + inner_products[:, :old_count].sum(axis=0)
        self.overlaps = np.concatenate([old_overlaps, inner_products.sum(axis=1)])

    def drop_idle(self, max_age: int) -> None:
        """Drop the cuts whose multiplier has been 0 for more than `max_age` rounds. Call it once a round."""
        self._idle_rounds = np.where(self.multipliers > 0, 0, self._idle_rounds + 1)
        is_dropped = self._idle_rounds > max_age
        if not is_dropped.any():
            return

        overlaps = self.overlaps - self._inner_products(is_dropped).sum(axis=0)
        overlaps = np.maximum(overlaps, _OVERLAP_FLOOR * self.overlaps)

        is_kept = ~is_dropped
        self.vectors = self.vectors[is_kept]
        self.multipliers = self.multipliers[is_kept]
        self.overlaps = overlaps[is_kept]
        self._item_coefficients = self._item_coefficients[is_kept]
        self._idle_rounds = self._idle_rounds[is_kept]

    def aggregate_if_full(self) -> None:
        """Replace too many cuts by the eigenvectors of V' diag(mu) V, with its eigenvalues as multipliers."""
        tuned = parameters.PARAMETERS
        n = self._size - 1
        if len(self) <= max(n + tuned.spare_cuts, tuned.small_pool):
            return

        values, vectors = np.linalg.eigh((self.vectors.T * self.multipliers) @ self.vectors)
        is_kept = values > tuned.negligible_multiplier * values[-1]
        self._clear()
        self.add(vectors.T[is_kept], values[is_kept])

    def active(self) -> tuple[Matrix32, Floats32]:
        """Return copies of the cuts that have a positive multiplier, and of those multipliers."""
        is_active = self.multipliers > 0
        return self.vectors[is_active], self.multipliers[is_active]

    def _inner_products(self, some: slice | Mask) -> Matrix32:
        """Return the sizes of the inner products of some cuts' rows with all, weighed by the primal steps.

        On the pairs, that of the cuts u and v is about 2 (u . v)^2, so their rows need not be written out.
        """
        on_pairs = self.vectors[some, 1:] @ self.vectors[:, 1:].T
        on_items = self._item_coefficients[some] @ self._item_coefficients.T
        return 2 * self._pair_step * on_pairs**2 + self._item_step * np.abs(on_items)

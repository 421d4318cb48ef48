"""The first-order engine's cuts: unit vectors, with their multipliers, ages and overlaps."""

import numpy as np
from numpy.typing import NDArray

from qkpbb.runtime.arrays import Floats32, Matrix32

_NEGLIGIBLE = 1e-6  # of the largest multiplier


class CutPool:
    def __init__(self, size: int, pair_step: float, item_step: float) -> None:
        self._pair_step, self._item_step = pair_step, item_step
        self._clear(size)

    def _clear(self, size: int) -> None:
        self.vectors: Matrix32 = np.empty((0, size), np.float32)
        self.mu: Floats32 = np.empty(0, np.float32)
        # Cuts overlap, so what limits a cut's step is its row sum in their Gram matrix.
        self.overlaps: Floats32 = np.empty(0, np.float32)
        self._on_items = self.vectors[:, 1:]
        self._ages = np.empty(0, np.int64)

    def __len__(self) -> int:
        return len(self.mu)

    def add(self, cuts: NDArray[np.floating], mu: NDArray[np.floating] | None = None) -> None:
        lengths, old = np.sqrt((cuts * cuts).sum(axis=1)), len(self)
        cuts = (cuts / lengths[:, None]).astype(np.float32, copy=False)
        self.vectors = np.concatenate([self.vectors, np.ascontiguousarray(cuts)])
        self._on_items = np.concatenate([self._on_items, cuts[:, 1:] * (2 * cuts[:, :1] + cuts[:, 1:])])
        self.mu = np.concatenate(
            [self.mu, np.zeros(len(cuts), np.float32) if mu is None else mu * lengths**2]
        )
        self._ages = np.concatenate([self._ages, np.zeros(len(cuts), np.int64)])
        gram = self._gram(slice(old, None))
        self.overlaps = np.concatenate([self.overlaps + gram[:, :old].sum(axis=0), gram.sum(axis=1)])

    def drop_idle(self, max_age: int) -> None:
        """Call it once a round. A cut goes when its multiplier has been 0 for more rounds than this."""
        self._ages = np.where(self.mu > 0, 0, self._ages + 1)
        if (idle := self._ages > max_age).any():
            kept, left = ~idle, self.overlaps - self._gram(idle).sum(axis=0)
            self.overlaps = np.maximum(left, 1e-3 * self.overlaps)[kept]  # rounding must not leave 0
            self.vectors, self._on_items = self.vectors[kept], self._on_items[kept]
            self.mu, self._ages = self.mu[kept], self._ages[kept]

    def aggregate(self) -> None:
        """Replace the cuts by the eigenvectors of their pull: at most n + 1, which prove the same."""
        values, vectors = np.linalg.eigh((self.vectors.T * self.mu) @ self.vectors)
        kept = values > _NEGLIGIBLE * values[-1]
        self._clear(len(values))
        self.add(vectors.T[kept], values[kept])

    def active(self) -> tuple[Matrix32, Floats32]:
        return self.vectors[self.mu > 0], self.mu[self.mu > 0]

    def _gram(self, some: slice | np.ndarray) -> Matrix32:
        """These cuts against all, as rows of the LP in the metric of the primal steps."""
        on_pairs = self.vectors[some, 1:] @ self.vectors[:, 1:].T
        on_items = self._on_items[some] @ self._on_items.T
        return 2 * self._pair_step * on_pairs**2 + self._item_step * np.abs(on_items)

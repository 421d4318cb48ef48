"""Sparse LP rows. On a node's small LP, SciPy's checks would cost more than the simplex method."""

from typing import NamedTuple, Self

import numpy as np

from qkpbb.runtime.arrays import Floats, Ints, Mask, sums_by


class Rows(NamedTuple):
    """A z <= limits, with A's entries listed row by row."""

    lengths: Ints
    columns: Ints
    values: Floats
    limits: Floats

    @classmethod
    def stacked(cls, *blocks: "Rows") -> Self:
        return cls(*(np.concatenate(parts) for parts in zip(*blocks, strict=True)))

    def selected(self, kept: Mask) -> "Rows":
        entries = kept.repeat(self.lengths)
        return Rows(self.lengths[kept], self.columns[entries], self.values[entries], self.limits[kept])

    def times(self, z: Floats) -> Floats:
        return self._sums(self.values * z[self.columns])

    def sizes(self) -> Floats:
        """The most that each row can amount to, either way, for z in [0, 1]."""
        return self._sums(np.abs(self.values))

    def weighted_sum(self, y: Floats, width: int) -> Floats:
        """A'y"""
        return sums_by(self.columns, self.values * y.repeat(self.lengths), width)

    def _sums(self, entries: Floats) -> Floats:
        return sums_by(np.arange(len(self.limits)).repeat(self.lengths), entries, len(self.limits))

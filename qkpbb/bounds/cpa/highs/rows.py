"""Sparse rows of an LP. On a node's small LP, SciPy's checks would cost more than the simplex method."""

from typing import NamedTuple, Self

import numpy as np

from qkpbb.runtime.arrays import Floats, Ints, Mask, sums_by


class LpRows(NamedTuple):
    """The rows A z <= limits. `columns` and `values` list A's entries row by row."""

    lengths: Ints  # the number of entries in each row
    columns: Ints
    values: Floats
    limits: Floats

    @classmethod
    def empty(cls) -> Self:
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))

    def followed_by(self, other: "LpRows") -> "LpRows":
        """Return these rows, and then the other's."""
        return LpRows(
            lengths=np.concatenate([self.lengths, other.lengths]),
            columns=np.concatenate([self.columns, other.columns]),
            values=np.concatenate([self.values, other.values]),
            limits=np.concatenate([self.limits, other.limits]),
        )

    def selected(self, is_kept: Mask) -> "LpRows":
        """Return the rows that are kept."""
        entries = is_kept.repeat(self.lengths)
        return LpRows(
            self.lengths[is_kept], self.columns[entries], self.values[entries], self.limits[is_kept]
        )

    def slacks(self, z: Floats) -> Floats:
        """Return limits - A z."""
        return self.limits - self._row_sums(self.values * z[self.columns])

    def magnitudes(self) -> Floats:
        """Return the sum of the sizes of each row's entries."""
        return self._row_sums(np.abs(self.values))

    def weighted_sum(self, y: Floats, column_count: int) -> Floats:
        """Return A'y."""
        return sums_by(self.columns, self.values * y.repeat(self.lengths), column_count)

    def _row_sums(self, entries: Floats) -> Floats:
        row_count = len(self.limits)
        return sums_by(np.arange(row_count).repeat(self.lengths), entries, row_count)

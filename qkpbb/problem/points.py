"""Pair profits that are distances, and are measured only when they are needed."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qkpbb.errors import TooLargeError, check_number
from qkpbb.problem import distances, limits
from qkpbb.problem.conflicts import conflicts_between
from qkpbb.problem.profits import sparse_rows
from qkpbb.problem.rule_table import RuleTable
from qkpbb.runtime.arrays import Floats, Ints, Matrix
from qkpbb.runtime.deadline import Deadline, DeadlinePassed
from qkpbb.runtime.lazy import lazy

_EARTH_RADIUS = 6371.0088  # the mean, in km
_KINDS = {
    "euclidean": distances.EUCLIDEAN,
    "manhattan": distances.MANHATTAN,
    "cosine": distances.HALF_SQUARE,  # of unit vectors, where it is 1 - cos without its cancellation
    "half-square": distances.HALF_SQUARE,  # only for a bound
    "great-circle": distances.ANGLE,
}
_WORK_A_CALL = 1e8
QUICK_WORK = 2e8  # a fraction of a second; so much is done whatever the time limit
_BLOCK = 256  # the kernel measures so many rows together
_FEWEST_ROWS = 8
_REMEMBERED_TOTALS = 8
_AXES_AT_ONCE = 16  # so that no copy of all coordinates is made


@dataclass(frozen=True, eq=False)
class Points:
    coordinates: Matrix
    metric: str
    factor: float  # what a pair earns for each unit of distance

    @property
    def n(self) -> int:
        return len(self.coordinates)

    @property
    def pair_count(self) -> int:
        return self.n * (self.n - 1) // 2

    @property
    def fits_a_matrix(self) -> bool:
        return self.pair_count <= limits.MAX_PAIRS

    @property
    def work_a_pair(self) -> float:
        return 20 if self.metric == "great-circle" else 0.4 + self.coordinates.shape[1] / 12

    @lazy
    def embedded(self) -> Matrix:
        """Where the kernel measures them."""
        if self.metric == "great-circle" and self.n:
            latitude, longitude = np.radians(self.coordinates.T)
            ring = np.cos(latitude)
            return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
        if self.metric != "cosine" or not self.n:
            return self.coordinates
        sizes = np.maximum(self.coordinates.max(axis=1), -self.coordinates.min(axis=1))
        directions = self.coordinates / sizes[:, None]
        directions /= np.sqrt(sum(column * column for column in directions.T))[:, None]
        return directions

    @lazy
    def most_profit(self) -> float:
        """No pair's profit is larger in size."""
        if not self.n:
            return 0.0
        if self.metric in ("cosine", "great-circle"):
            all_coincide = (self.embedded == self.embedded[0]).all()
            return 0.0 if all_coincide else abs(self._unit) * math.pi
        sides = np.array([np.ptp(column) for column in self.coordinates.T[:8]])
        sides = np.append(
            sides, np.ptp(self.coordinates[:, 8:], axis=0)
        )  # this way is slow for a few columns
        diagonal = float(np.linalg.norm(sides, 1 if self.metric == "manhattan" else 2))
        return abs(self._unit) * diagonal ** (2 if self.metric == "half-square" else 1)

    @property
    def has_whole_profits(self) -> bool:
        """Whether every pair earns an integer."""
        return (
            self.metric == "manhattan"
            and self.factor.is_integer()
            and np.array_equal(self.coordinates, np.rint(self.coordinates))
        )

    @property
    def is_whole(self) -> bool:
        """Whether all profits and all their sums are exact integers, however many points are chosen."""
        return self.has_whole_profits and 2 * self.most_profit * self.pair_count < limits.MAX_TOTAL_PROFIT

    @lazy
    def matrix(self) -> sparse.csr_array:
        self.check_fits("this")
        return sparse_rows(self.among(np.arange(self.n)))

    def check_fits(self, purpose: str) -> None:
        if not self.fits_a_matrix:
            raise TooLargeError(
                f"{purpose} needs the matrix of all distances, and {self.n:,} points have "
                f"{self.pair_count:,} pairs, past the limit of {limits.MAX_PAIRS:,}"
            )

    def among(self, items: Ints) -> Matrix:
        """The pairs' profits, as a symmetric matrix."""
        return self.between(items, items)

    def between(self, rows: Ints, columns: Ints) -> Matrix:
        table = np.zeros((len(rows), len(columns)))
        for part in self.parts(len(rows), len(columns)):
            self._measure(rows[part], np.ones(len(rows))[part], columns, False, table[part])
        return table

    def sums(self, centres: Ints, weights: Floats, rows: Ints, deadline: Deadline | None = None) -> Floats:
        """Return what each of the rows earns with the centres, each taken with its weight.

        Raises DeadlinePassed if the deadline comes first.
        """
        sums = np.zeros((1, len(rows)))
        for part in self.parts(len(rows), len(centres)):
            if deadline and deadline.passed():
                raise DeadlinePassed
            self._measure(centres, weights, rows[part], True, sums[:, part])
        return sums[0]

    def total(self, items: Ints, deadline: Deadline | None = None) -> float:
        """Return what the pairs among these items earn.

        Unless that is quick, it raises DeadlinePassed if the deadline comes first. A slow total is
        remembered, so that the same items, with or without some more, are not measured again.
        """
        if len(items) ** 2 / 2 * self.work_a_pair <= QUICK_WORK:
            return self._added_profit(items, 0, None)
        if self.metric == "manhattan" or (self.metric == "euclidean" and self.coordinates.shape[1] == 1):
            return self._total_along_axes(items)
        if self.metric in ("cosine", "half-square"):
            return self._total_of_half_squares(items)

        known, total = self._largest_known_subset(items)
        if len(known) < len(items):
            known_first = np.concatenate([known, np.setdiff1d(items, known, assume_unique=True)])
            total += self._added_profit(known_first, len(known), deadline)
            self._known_totals.append((known_first, total))
        return total

    @lazy
    def _known_totals(self) -> deque[tuple[Ints, float]]:
        """The latest slow totals, each with its items."""
        return deque(maxlen=_REMEMBERED_TOTALS)

    def _largest_known_subset(self, items: Ints) -> tuple[Ints, float]:
        """Return it with its total. Only subsets serve, since taking distances away could cancel digits."""
        is_member = np.zeros(self.n, np.bool_)
        is_member[items] = True
        subsets = [entry for entry in self._known_totals.copy() if is_member[entry[0]].all()]
        return max(subsets, key=lambda entry: len(entry[0]), default=(items[:0], 0.0))

    def _added_profit(self, items: Ints, first: int, deadline: Deadline | None) -> float:
        """Return what the items from place `first` on earn with all that come before them."""
        step = 4 * _BLOCK
        ones = np.ones(len(items))
        sums = [np.zeros(1)]
        for start in range(first, len(items), step):
            part = items[start : start + step]
            sums.append(self.sums(items[:start], ones[:start], part, deadline))
            sums.append(self.sums(part, ones[: len(part)], part, deadline) / 2)
        return math.fsum(np.concatenate(sums))

    def _total_along_axes(self, items: Ints) -> float:
        """Add Manhattan distances by sorting: i (k - i) pairs span the i-th gap between k values."""
        below = np.arange(1.0, len(items))
        spanning = below * (len(items) - below)
        totals = [(np.diff(np.sort(axis[items])) * spanning).sum() for axis in self.coordinates.T]
        return self._unit * math.fsum(totals)

    def _total_of_half_squares(self, items: Ints) -> float:
        """Add |x_i - x_j|^2 / 2 over the pairs of k points, as k / 2 times the sum of |x_i - mean|^2."""
        squares = []
        for start in range(0, self.embedded.shape[1], _AXES_AT_ONCE):
            part = slice(start, start + _AXES_AT_ONCE)
            offsets = self.embedded[items, part] - self.embedded[items[0], part]  # near points lose no digits
            offsets -= offsets.mean(axis=0)
            squares.append(np.square(offsets).sum())
        return self._unit * len(items) / 2 * math.fsum(squares)

    def conflicts(self, side: str, threshold: float, names: Sequence[str] | None) -> RuleTable:
        """Between the points whose distance is strictly "below" or "above" the threshold."""
        check_number(f"conflicts_{side}", threshold, 0)
        self.check_fits("solving with conflicts")
        lengths = replace(self, factor=1.0).among(np.arange(self.n))
        first, second = np.triu(lengths < threshold if side == "below" else lengths > threshold, 1).nonzero()
        return conflicts_between(first, second, names or range(self.n))

    def parts(self, count: int, pairs_each: int) -> Iterator[slice]:
        """Slices of so many rows, each quick enough to measure that Ctrl-C need not wait."""
        step = max(_FEWEST_ROWS, int(_WORK_A_CALL / (self.work_a_pair * max(1, pairs_each))))
        if step > _BLOCK:
            step -= step % _BLOCK
        return (slice(start, start + step) for start in range(0, count, step))

    @property
    def _unit(self) -> float:
        return self.factor * (_EARTH_RADIUS if self.metric == "great-circle" else 1)

    def _measure(self, centres: Ints, weights: Floats, rows: Ints, adds_up: bool, out: Matrix) -> None:
        centres, rows = (np.ascontiguousarray(each, np.int64) for each in (centres, rows))
        distances.measure(
            self.embedded, _KINDS[self.metric], centres, self._unit * weights, rows, adds_up, out
        )

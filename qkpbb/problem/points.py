"""Pair profits that are distances, and are measured only when they are needed.

A pair earns factor * distance. A million points have too many pairs for a matrix, so `Points` offers sums of
profits instead. Every metric is measured by the kernel of distances.py, on *embedded* points:

    euclidean, manhattan   the coordinates themselves
    cosine                 unit vectors, for which 1 - cos is |u - v|^2 / 2, without the cancellation
    great-circle           unit vectors in space, whose angle is multiplied by the Earth's radius

*Work* is counted effort, in roughly nanoseconds.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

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


@dataclass(frozen=True)
class DistanceParameters:
    """What measuring costs, and how it is divided up. Set by hand."""

    work_a_pair: float = 0.4  # for one distance, apart from its axes
    axes_a_unit_of_work: int = 12
    work_an_angle: float = 20  # for one great-circle distance
    work_a_call: float = 1e8  # of the kernel, which Ctrl-C cannot interrupt
    min_rows_a_call: int = 8
    remembered_totals: int = 8
    axes_at_once: int = 16  # in a sum of squares, so that no copy of all coordinates is made


PARAMETERS = DistanceParameters()

QUICK_WORK = 2e8  # a fraction of a second; so much is done whatever the time limit

_EARTH_RADIUS = 6371.0088  # the mean, in km
_BLOCK = 256  # the kernel measures so many rows together
_FEW_AXES = 8  # NumPy reduces so few columns more quickly one by one
_KERNEL_KINDS = {
    "euclidean": distances.EUCLIDEAN,
    "manhattan": distances.MANHATTAN,
    "cosine": distances.HALF_SQUARE,
    "half-square": distances.HALF_SQUARE,  # only for a bound
    "great-circle": distances.ANGLE,
}


class _KnownTotal(NamedTuple):
    """Some items, and what the pairs among them earn."""

    items: Ints
    total: float


@dataclass(frozen=True, eq=False)
class Points:
    """The items as points, whose pairs earn their distances."""

    coordinates: Matrix  # a row for each point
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
        """The work of measuring one distance."""
        if self.metric == "great-circle":
            return PARAMETERS.work_an_angle
        return PARAMETERS.work_a_pair + self.coordinates.shape[1] / PARAMETERS.axes_a_unit_of_work

    @lazy
    def embedded(self) -> Matrix:
        """The points as the kernel measures them."""
        if self.n > 0 and self.metric == "great-circle":
            return _on_unit_sphere(self.coordinates)
        if self.n > 0 and self.metric == "cosine":
            return _unit_vectors(self.coordinates)
        return self.coordinates

    @lazy
    def most_profit(self) -> float:
        """An upper bound on the absolute value of any pair's profit."""
        if self.n == 0:
            return 0.0
        if self.metric in ("cosine", "great-circle"):  # neither an angle nor 1 - cos is more than pi
            all_coincide = (self.embedded == self.embedded[0]).all()
            return 0.0 if all_coincide else abs(self._unit) * math.pi

        # No distance is longer than the diagonal of the box around the points.
        first_sides = [np.ptp(column) for column in self.coordinates.T[:_FEW_AXES]]
        sides = np.append(first_sides, np.ptp(self.coordinates[:, _FEW_AXES:], axis=0))
        diagonal = float(np.linalg.norm(sides, 1 if self.metric == "manhattan" else 2))
        if self.metric == "half-square":
            return abs(self._unit) * diagonal**2
        return abs(self._unit) * diagonal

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
        """All pairs' profits, as `ExactForm.pair_profits` has them."""
        self.check_fits("this")
        return sparse_rows(self.among(np.arange(self.n)))

    def check_fits(self, purpose: str) -> None:
        """Raise a TooLargeError that names the purpose, if there are too many pairs for a matrix."""
        if not self.fits_a_matrix:
            raise TooLargeError(
                f"{purpose} needs the matrix of all distances, and {self.n:,} points have "
                f"{self.pair_count:,} pairs, past the limit of {limits.MAX_PAIRS:,}"
            )

    def among(self, items: Ints) -> Matrix:
        """Return the profits of the pairs among these items, as a symmetric matrix."""
        return self.between(items, items)

    def between(self, rows: Ints, columns: Ints) -> Matrix:
        """Return the profit of each of the rows with each of the columns."""
        ones = np.ones(len(rows))
        table = np.zeros((len(rows), len(columns)))
        for part in self.parts(len(rows), len(columns)):
            self._measure(rows[part], ones[part], columns, adds_up=False, out=table[part])
        return table

    def sums(self, centres: Ints, weights: Floats, rows: Ints, deadline: Deadline | None = None) -> Floats:
        """Return what each of the rows earns with the centres, each taken with its weight.

        Raises DeadlinePassed if the deadline comes first.
        """
        sums = np.zeros((1, len(rows)))
        for part in self.parts(len(rows), len(centres)):
            if deadline and deadline.passed():
                raise DeadlinePassed
            self._measure(centres, weights, rows[part], adds_up=True, out=sums[:, part])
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
            self._known_totals.append(_KnownTotal(known_first, total))
        return total

    @lazy
    def _known_totals(self) -> deque[_KnownTotal]:
        """The latest slow totals, each with its items."""
        return deque(maxlen=PARAMETERS.remembered_totals)

    def _largest_known_subset(self, items: Ints) -> _KnownTotal:
        """Return the largest subset of these items whose total is remembered. It may be empty.

        A superset does not serve, since taking distances away could cancel digits.
        """
        is_member = np.zeros(self.n, np.bool_)
        is_member[items] = True
        remembered = self._known_totals.copy()  # another thread may add to it
        subsets = [known for known in remembered if is_member[known.items].all()]
        return max(subsets, key=lambda known: len(known.items), default=_KnownTotal(items[:0], 0.0))

    def _added_profit(self, items: Ints, first: int, deadline: Deadline | None) -> float:
        """Return what the items from place `first` on earn with all that come before them."""
        step = 4 * _BLOCK
        ones = np.ones(len(items))
        sums = [np.zeros(1)]
        for start in range(first, len(items), step):
            part = items[start : start + step]
            sums.append(self.sums(items[:start], ones[:start], part, deadline))
            sums.append(self.sums(part, ones[: len(part)], part, deadline) / 2)  # each pair comes twice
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
        for start in range(0, self.embedded.shape[1], PARAMETERS.axes_at_once):
            part = slice(start, start + PARAMETERS.axes_at_once)
            offsets = self.embedded[items, part] - self.embedded[items[0], part]  # near points lose no digits
            offsets -= offsets.mean(axis=0)
            squares.append(np.square(offsets).sum())
        return self._unit * len(items) / 2 * math.fsum(squares)

    def conflicts(self, side: str, threshold: float, names: Sequence[str] | None) -> RuleTable:
        """Return a conflict for each pair whose distance is strictly "below" or "above" the threshold."""
        check_number(f"conflicts_{side}", threshold, 0)
        self.check_fits("solving with conflicts")
        lengths = replace(self, factor=1.0).among(np.arange(self.n))
        is_conflict = lengths < threshold if side == "below" else lengths > threshold
        first, second = np.triu(is_conflict, 1).nonzero()
        return conflicts_between(first, second, names or range(self.n))

    def parts(self, count: int, pairs_each: int) -> Iterator[slice]:
        """Divide `count` rows of so many pairs into slices, each so quick that Ctrl-C need not wait."""
        work_a_row = self.work_a_pair * max(1, pairs_each)
        step = max(PARAMETERS.min_rows_a_call, int(PARAMETERS.work_a_call / work_a_row))
        if step > _BLOCK:
            step -= step % _BLOCK
        return (slice(start, start + step) for start in range(0, count, step))

    @property
    def _unit(self) -> float:
        """What a pair earns for each unit of distance between the embedded points."""
        return self.factor * _EARTH_RADIUS if self.metric == "great-circle" else self.factor

    def _measure(self, centres: Ints, weights: Floats, rows: Ints, *, adds_up: bool, out: Matrix) -> None:
        """Add weighted profits to `out`, as `distances.measure` adds distances."""
        distances.measure(
            self.embedded,
            _KERNEL_KINDS[self.metric],
            np.ascontiguousarray(centres, np.int64),
            self._unit * weights,
            np.ascontiguousarray(rows, np.int64),
            adds_up,
            out,
        )


def _on_unit_sphere(degrees: Matrix) -> Matrix:
    """Turn rows of latitude and longitude into unit vectors in space."""
    latitude, longitude = np.radians(degrees.T)
    from_axis = np.cos(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)])


def _unit_vectors(vectors: Matrix) -> Matrix:
    """Scale each row to length 1."""
    # Dividing by the largest coordinate first keeps the squares from vanishing or overflowing.
    sizes = np.maximum(vectors.max(axis=1), -vectors.min(axis=1))
    directions = vectors / sizes[:, None]
    # Adding column by column fixes the order of the sum, and so its bits.
    directions /= np.sqrt(sum(column * column for column in directions.T))[:, None]
    return directions

"""A node's LP, as dense matrices with the side of Y.

A linear row a . x <= b is held as the vector r = (-b, a). The n + 1 entries of r'Y are then

    a . x - b                   the row itself
    sum_j a_j X_ij - b x_i      its product with each x_i

and all must be at most 0. So with the rows in a matrix R, they and their products are RY <= 0.
With ranges, the first entry minus each other one is at most 0 too: the row's product with 1 - x_i.
The McCormick inequalities need no data, and the cuts are in cut_pool.py.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.dense_rows import FIRST_RULE, WEIGHT_ROW, dense_rows
from qkpbb.problem.rows import conflicts
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, IndexMatrix, Indices, Mask, Matrix, Matrix32
from qkpbb.runtime.simd import WIDTH

_UPPER_SIDE = 0  # of a row with two limits; the lower side is 1
COUNT_SIDES = (-2, -1)  # the row numbers of "at most so many items" and "at least so many"


def padded(matrix: NDArray[np.floating]) -> Matrix32:
    """Return a copy in single precision, with columns of zeros up to a whole number of vector registers."""
    height, width = matrix.shape
    copy = np.zeros((height, width + -width % WIDTH), np.float32)
    copy[:, :width] = matrix
    return copy


class ItemLimits(NamedTuple):
    """The limits low <= x <= high, within [0, 1]."""

    low: Floats
    high: Floats


class MatrixLp:
    """The objective and the linear rows of one node.

    The safe bound uses double precision, in which the data are exact. The steps use single precision, and
    padded rows.

    Attributes:
        profits: each pair's whole profit on both sides, and the items' own on the diagonal. Row 0 is zero.
        scale: about the mean size of those entries. The steps and all multipliers have it as their unit.
        item_magnitude: the sum of the sizes of the items' own profits.
        profits32: the profits in that unit.
        rows, rows32: R, with each row divided by its unit.
        row_units: a column of powers of two, which bring each row's amounts below 1 without rounding.
        row_numbers: ascending, and the same at every node.
        shift: the form g for which a normal form has taken (count - k) g'(1, x) out of the objective.
        limits: those of x, which are 0 and 1 unless others are given.
    """

    def __init__(self, sub: Subproblem, with_ranges: bool, limits: ItemLimits | None = None) -> None:
        self.sub = sub
        self.has_own_limits = limits is not None
        self.limits = limits or ItemLimits(np.zeros(sub.n), np.ones(sub.n))
        self.has_ranges = with_ranges

        size = sub.n + 1
        self.profits: Matrix = np.zeros((size, size))
        self.profits[1:, 1:] = sub.pair_matrix()
        np.fill_diagonal(self.profits[1:, 1:], sub.profits)
        self.item_magnitude = float(np.abs(sub.profits).sum())
        of_items = parameters.PARAMETERS.item_weight * self.item_magnitude
        self.scale = float(np.abs(sub.pairs.profits).sum() + of_items) / size**2 or 1.0

        is_conflict = None
        if sub.rules:
            conflicting_pairs, is_conflict = conflicts(sub.rules)
            self._penalise(conflicting_pairs)
        self.profits32 = padded(self.profits / self.scale)

        rows, self.row_numbers = _linear_rows(sub, with_ranges, skipped=is_conflict)
        _, exponents = np.frexp(np.abs(rows[:, 1:]).max(axis=1, keepdims=True))
        units = np.ldexp(1.0, exponents)
        self.row_units = units.astype(np.float32)
        self.rows: Matrix = rows / units
        self.rows32 = padded(self.rows)
        self.shift = _shift_of(sub)

    def objective(self, moments: Matrix32) -> float:
        """Return the LP's objective at this Y."""
        # The inner product has each pair twice but each item once, so the items are added again.
        doubled = np.vdot(self.profits, moments) + self.sub.profits @ moments[0, 1:]
        return float(self.sub.constant + doubled / 2)

    def _penalise(self, pairs: IndexMatrix) -> None:
        """Give pairs in conflict a large negative profit, in place of a row each.

        Their X_ij is 0 in every solution, so any profit is valid, and this one holds X_ij there.
        """
        penalty = parameters.PARAMETERS.conflict_penalty * len(self.profits) * self.scale
        first, second = 1 + pairs.T
        self.profits[first, second] = -penalty
        self.profits[second, first] = -penalty


def _shift_of(sub: Subproblem) -> Floats:
    """Return (c, a) of problem/normal_form.py, from how the subproblem differs from its original."""
    shift = np.zeros(sub.n + 1)
    original = sub.original
    if original is None:
        return shift

    if sub.pairs is not original.pairs and sub.n > 2:
        ones = np.ones(sub.n)
        losses = original.pair_sums(ones) - sub.pair_sums(ones)  # each is (n - 2) a_i + sum(a)
        shift[1:] = (losses - losses.sum() / (2 * sub.n - 2)) / (sub.n - 2)
    shift[0] = original.profits[0] - sub.profits[0] + (sub.max_count - 1) * shift[1]
    return shift


def _linear_rows(sub: Subproblem, with_ranges: bool, skipped: Mask | None) -> tuple[Matrix, Indices]:
    """Return the LP's rows as vectors (-b, a), and their numbers. Each side of a limit is one row."""
    limits = dense_rows(sub, parameters.PARAMETERS.max_rules, skipped)
    sides = np.empty((len(limits.numbers), 2, sub.n + 1), np.int64)  # by limit, side and entry
    sides[:, :, 1:] = limits.amounts[:, None]
    sides[:, 0, 0] = -limits.high
    sides[:, 1, 0] = -limits.low
    sides[:, 1] *= -1
    numbers = 2 * limits.numbers[:, None] + np.arange(2, dtype=np.int32)

    # A side of a rule is wanted if some x could break it.
    max_violations = sides[:, :, 0] + np.maximum(sides[:, :, 1:], 0).sum(axis=2)
    is_wanted = max_violations > 0

    # Of the ranges, the paper has the capacity alone. But a range that stands for a rule is needed too.
    ranges_cover_rules = sub.rules is not None and sub.rules.is_covered.any()
    is_wanted[:FIRST_RULE] = with_ranges or ranges_cover_rules
    is_wanted[WEIGHT_ROW, _UPPER_SIDE] = True
    return sides[is_wanted].astype(np.float64), numbers[is_wanted]

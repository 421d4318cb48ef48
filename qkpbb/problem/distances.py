"""The one kernel that measures distances. Proofs and checkpoints rest on its exact bits.

    EUCLIDEAN     |p - q|
    MANHATTAN     the sum of |p_d - q_d| over the axes d
    HALF_SQUARE   |p - q|^2 / 2
    ANGLE         2 atan2(|p - q|, |p + q|), the angle between two unit vectors

Differences are taken first, so that points far from the origin lose no digits. Unlike an arcsine, the formula
for the angle is as exact near the antipode as anywhere.
"""

import math

import numpy as np

from qkpbb.runtime.arrays import Floats, Ints, Matrix
from qkpbb.runtime.jit import strict_kernel

EUCLIDEAN = 0
MANHATTAN = 1
HALF_SQUARE = 2
ANGLE = 3

_MIN_DISTANCE = 1e-100  # a smaller one counts as 0; see limits.MIN_PROFIT

# Rows are measured in blocks that stay in the cache while all centres pass.
_WIDE_BLOCK = 256
_NARROW_BLOCK = 64
_MAX_AXES_OF_WIDE_BLOCK = 16


@strict_kernel
def measure(
    points: Matrix, kind: int, centres: Ints, weights: Floats, rows: Ints, adds_up: bool, out: Matrix
) -> None:
    """Add weights[c] * distance(points[centres[c]], points[rows[r]]) to out[c, r], for all c and r.

    With `adds_up`, all centres add to out[0, r]. The function is in one piece because helpers are compiled
    with leave to reorder sums. Each innermost loop runs over a block's rows, so that it is vectorised.
    """
    axes = points.shape[1]
    width = _WIDE_BLOCK if axes <= _MAX_AXES_OF_WIDE_BLOCK else _NARROW_BLOCK
    block = np.empty((axes, width))
    sums = np.empty(width)
    opposite_sums = np.empty(width)
    for start in range(0, len(rows), width):
        size = min(width, len(rows) - start)
        for r in range(size):
            for d in range(axes):
                block[d, r] = points[rows[start + r], d]

        for c in range(len(centres)):
            # Add up |p_d - q_d|, or its square.
            sums[:] = 0
            for d in range(axes):
                column = block[d]
                centre = points[centres[c], d]
                if kind == MANHATTAN:
                    for r in range(size):
                        sums[r] += abs(column[r] - centre)
                else:
                    for r in range(size):
                        sums[r] += (column[r] - centre) * (column[r] - centre)

            # Add up (p_d + q_d)^2 too, and turn the two sums into the angle.
            if kind == ANGLE:
                opposite_sums[:] = 0
                for d in range(axes):
                    column = block[d]
                    centre = points[centres[c], d]
                    for r in range(size):
                        opposite_sums[r] += (column[r] + centre) * (column[r] + centre)
                for r in range(size):
                    sums[r] = 2 * math.atan2(math.sqrt(sums[r]), math.sqrt(opposite_sums[r]))

            # Add the weighted distances to the output.
            target = out[0 if adds_up else c, start:]
            weight = weights[c] / 2 if kind == HALF_SQUARE else weights[c]
            if kind == EUCLIDEAN:
                for r in range(size):
                    square = sums[r] if sums[r] > _MIN_DISTANCE * _MIN_DISTANCE else 0.0
                    target[r] += weight * math.sqrt(square)
            else:
                for r in range(size):
                    distance = sums[r] if sums[r] > _MIN_DISTANCE else 0.0
                    target[r] += weight * distance

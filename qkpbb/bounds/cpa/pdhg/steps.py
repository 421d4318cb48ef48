"""The primal-dual hybrid gradient method of Chambolle and Pock, on CPA's LP.

With the cuts v_k as the rows of V, and the linear rows R of model.py, the Lagrangian is

    sum_i p_i x_i + sum_{i<j} q_ij X_ij
      + sum_k mu_k v_k'Y v_k                               the cuts
      - <U, RY>                                            the linear rows and their products
      + sum_{i != j} upper_ij (x_i - X_ij)                 the upper McCormick inequalities
      + sum_{i<j} lower_ij (X_ij - x_i - x_j + 1)          the lower ones

for X in [0, 1], x within its limits, and multipliers that are not negative. The cuts and the linear rows
together add <G, Y> / 2, with the gradient term

    G = 2 V' diag(mu) V - R'U - U'R.

A step moves Y up its gradient. Then it moves each multiplier by its row's violation at the extrapolated
point 2 Y_new - Y_old. A cut has n^2 coefficients, but only its vector is used: a step is one matrix product
for G, one pass over the pairs, and the products of R and V with the extrapolated point.

Single precision is enough, since safe_bound.py gets a valid bound from any multipliers.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.bounds.cpa.pdhg.model import ItemLimits
from qkpbb.runtime.arrays import Floats32, Matrix32
from qkpbb.runtime.jit import kernel

# A plain literal would make the kernel compute in double precision.
_ZERO = np.float32(0)
_ONE = np.float32(1)
_TWO = np.float32(2)


class Iterate(NamedTuple):
    """Y, and the multipliers of all rows but the cuts. Items are numbered from 1, as in Y."""

    moments: Matrix32
    upper: Matrix32  # of X_ij <= x_i
    upper_transposed: Matrix32  # of X_ij <= x_j; kept so that the kernel reads memory in order
    lower: Matrix32  # of X_ij >= x_i + x_j - 1; 0 unless the pair is negative
    products: Matrix32  # U: for each linear row, its own multiplier and then those of its products


class StepSizes(NamedTuple):
    """The primal step sizes of X and x, and the dual ones of each block of rows."""

    pairs: float
    items: float
    mccormick: float
    products: Matrix32  # one for each entry of U
    cuts: Floats32  # one for each cut


@kernel
def take_steps(
    profits: Matrix32,
    rows: Matrix32,
    cuts: Matrix32,
    mu: Floats32,
    iterate: Iterate,
    sizes: StepSizes,
    limits: ItemLimits,
    steps: int,
) -> None:
    """Take so many steps, changing the iterate and the cuts' multipliers `mu` in place.

    `profits` has the pairs' profits, and the items' on its diagonal. `rows` is R, and `cuts` is V.
    """
    y, upper, upper_transposed, lower, products = iterate
    size = len(y)
    row_count = len(rows)
    cut_count = len(cuts)
    pair_step = np.float32(sizes.pairs)
    item_step = np.float32(sizes.items)
    mccormick_step = np.float32(sizes.mccormick)

    left = np.empty((2 * row_count + cut_count, size), np.float32)
    right = np.empty_like(left)
    images = np.empty_like(left)
    gradient_term = np.empty_like(y)
    y_ahead = np.empty_like(y)  # the extrapolated point
    x_ahead = np.empty(size, np.float32)  # its row 0

    for _ in range(steps):
        # 1. G, as the one product left' right. Cuts without a multiplier are left out.
        for r in range(row_count):
            for j in range(size):
                left[2 * r, j] = right[2 * r + 1, j] = rows[r, j]
                left[2 * r + 1, j] = right[2 * r, j] = -products[r, j]
        used = 2 * row_count
        for k in range(cut_count):
            if mu[k] > 0:
                for j in range(size):
                    entry = cuts[k, j]
                    left[used, j] = entry
                    right[used, j] = _TWO * mu[k] * entry
                used += 1
        np.dot(left[:used].T, right[:used], gradient_term)

        # 2. Move x. Each x_i stands in Y three times: in row 0, in column 0 and on the diagonal.
        x_ahead[0] = y_ahead[0, 0] = _ONE
        for i in range(1, size):
            slope = profits[i, i] + gradient_term[0, i] + gradient_term[i, i] / _TWO
            for j in range(size):
                slope += upper[i, j] - lower[i, j]
            moved = np.float32(min(max(y[0, i] + item_step * slope, limits.low[i - 1]), limits.high[i - 1]))
            x_ahead[i] = y_ahead[0, i] = _TWO * moved - y[0, i]
            y[0, i] = moved

        # 3. Move X, and in the same pass the multipliers of the McCormick inequalities.
        for i in range(1, size):
            x_i = x_ahead[i]
            for j in range(size):
                slope = (
                    profits[i, j] + gradient_term[i, j] - upper[i, j] - upper_transposed[i, j] + lower[i, j]
                )
                moved = min(max(y[i, j] + pair_step * slope, _ZERO), _ONE)
                x_ij = _TWO * moved - y[i, j]
                y[i, j] = moved
                y_ahead[i, j] = x_ij

                upper[i, j] = max(upper[i, j] + mccormick_step * (x_ij - x_i), _ZERO)
                upper_transposed[i, j] = max(
                    upper_transposed[i, j] + mccormick_step * (x_ij - x_ahead[j]), _ZERO
                )
                new_lower = max(lower[i, j] + mccormick_step * (x_i + x_ahead[j] - _ONE - x_ij), _ZERO)
                lower[i, j] = new_lower if profits[i, j] < 0 else _ZERO

            # The loop took the whole row, so that it vectorises. But columns 0 and i are no pairs.
            y[i, 0] = y[i, i] = y[0, i]
            y_ahead[i, 0] = y_ahead[i, i] = x_i
            upper[i, 0] = upper[i, i] = _ZERO
            upper_transposed[i, 0] = upper_transposed[i, i] = _ZERO
            lower[i, 0] = lower[i, i] = _ZERO

        # 4. Move U by the violations RY.
        np.dot(rows, y_ahead, images[:row_count])
        for r in range(row_count):
            for j in range(size):
                products[r, j] = max(products[r, j] + sizes.products[r, j] * images[r, j], _ZERO)

        # 5. Move mu by the violations -v'Yv.
        if cut_count > 0:
            np.dot(cuts, y_ahead, images[:cut_count])
        for k in range(cut_count):
            activity = _ZERO
            for j in range(size):
                activity += images[k, j] * cuts[k, j]
            mu[k] = max(mu[k] - sizes.cuts[k] * activity, _ZERO)

"""The primal-dual hybrid gradient method of Chambolle and Pock, on CPA's LP.

With the cuts v_k as the rows of V, and the linear rows R of model.py, the Lagrangian is

    sum_i p_i x_i + sum_{j<i} q_ij X_ij
      + sum_k mu_k v_k'Y v_k                               the cuts
      - <U, RY>                                            the linear rows and their products
      + sum_{i != j} upper_ij (x_i - X_ij)                 the upper McCormick inequalities
      + sum_{j<i} lower_ij (X_ij - x_i - x_j + 1)          the lower ones

for X in [0, 1] and x within its limits. A row of U is the linear form in (1, x) by which a linear row is
multiplied: a sum of 1, the x_i and the 1 - x_i, each with its multiplier. No multiplier is negative.
The cuts and the linear rows together add <G, Y> / 2, with the gradient term

    G = 2 V' diag(mu) V - R'U - U'R.

A step moves Y up its gradient. Then it moves each multiplier by its row's violation at the extrapolated
point Y_new + theta (Y_new - Y_old). A cut has n^2 coefficients, but only its vector is used: a step is one
matrix product for G, one pass over the pairs, and the products of R and V with the extrapolated point.
Both G and that point are symmetric, so only their lower triangles are computed.

Single precision is enough, since safe_bound.py gets a valid bound from any multipliers.
All matrices here have their rows padded with zeros, as model.py does it.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.bounds.cpa.pdhg.model import ItemLimits
from qkpbb.runtime.arrays import Floats32, Matrix32
from qkpbb.runtime.jit import helper, lean_kernel
from qkpbb.runtime.products import HEIGHT, multiply_block
from qkpbb.runtime.simd import WIDTH

# A plain literal would make the kernel compute in double precision.
_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_ONE = np.float32(1)
_TWO = np.float32(2)

_LANES = 8  # the pass over a row of pairs ends at a multiple of this, so that no scalar loop is left over


class Iterate(NamedTuple):
    """Y, and the multipliers of all rows but the cuts. Items are numbered from 1, as in Y.

    Of the McCormick multipliers, only the entries with 0 < j < i count.
    """

    moments: Matrix32
    upper: Matrix32  # of X_ij <= x_i
    upper_transposed: Matrix32  # of X_ij <= x_j
    lower: Matrix32  # of X_ij >= x_i + x_j - 1
    mccormick_sums: Floats32  # what those three add to the gradient of each x_i
    products: Matrix32  # for each linear row, its own multiplier and then those of its products with x_i
    complements: Matrix32  # the same for its products with 1 - x_i; column 0 is zero


class StepSizes(NamedTuple):
    """The primal step sizes of X and x, and the dual ones of each block of rows."""

    pairs: float
    items: float
    mccormick: float
    products: Matrix32  # one for each entry of U
    complements: float  # as a share of `products`; 0 leaves those rows out
    cuts: float  # over a cut's overlap
    extrapolation: float  # theta
    lower_below: float  # only the pairs with a smaller profit than this have the lower McCormick inequality


class Cuts(NamedTuple):
    """The cuts V, their multipliers mu, and the overlaps that cut_pool.py explains."""

    vectors: Matrix32
    multipliers: Floats32
    overlaps: Floats32


class _Workspace(NamedTuple):
    """What a step computes on its way."""

    left: Matrix32  # the columns V', R' and U'
    right: Matrix32  # the rows 2 mu V, -U and -R, so that G = left @ right
    triangle: Matrix32  # first G. Then T, where T + T' is the extrapolated point and T is lower triangular
    x_ahead: Floats32  # row 0 of the extrapolated point
    images: Matrix32  # T @ left
    row_images: Matrix32  # R @ T
    activities: Floats32  # v'Tv


def take_steps(
    profits: Matrix32,
    rows: Matrix32,
    cuts: Cuts,
    iterate: Iterate,
    sizes: StepSizes,
    limits: ItemLimits,
    steps: int,
) -> None:
    """Take so many steps, changing the iterate and the cuts' multipliers in place.

    `profits` has the pairs' profits, and the items' on its diagonal. `rows` is R.
    """
    size, width = profits.shape
    cut_count = len(cuts.vectors)
    depth = cut_count + 2 * len(rows)
    left = np.zeros((size, depth + -depth % WIDTH), np.float32)
    left[:, :cut_count] = cuts.vectors[:, :size].T
    left[:, cut_count : cut_count + len(rows)] = rows[:, :size].T
    right = np.empty((depth, width), np.float32)
    np.negative(rows, out=right[cut_count + len(rows) :])

    work = _Workspace(
        left=left,
        right=right,
        triangle=np.empty_like(profits),
        x_ahead=np.zeros(width, np.float32),
        images=np.empty_like(left),
        row_images=np.empty_like(rows),
        activities=np.empty(left.shape[1], np.float32),
    )
    _take_steps(profits, rows, cuts, iterate, sizes, limits, work, steps)


@helper
def _compute_gradient_term(cuts: Cuts, products: Matrix32, complements: Matrix32, work: _Workspace) -> None:
    """Fill the lower triangle with G."""
    left, right, triangle = work[:3]
    size, width = triangle.shape
    vectors = cuts.vectors
    for k in range(len(vectors)):
        factor = _TWO * cuts.multipliers[k]
        for j in range(width):
            right[k, j] = factor * vectors[k, j]

    for r in range(len(products)):
        negated_form = right[len(vectors) + r]
        constant = products[r, 0]
        for j in range(width):
            negated_form[j] = complements[r, j] - products[r, j]
            constant += complements[r, j]
        negated_form[0] = -constant
        form_column = np.uint64(len(vectors) + len(products) + r)
        for j in range(size):
            left[j, form_column] = -negated_form[j]

    for column in range(0, size, WIDTH):
        for row in range(column, size, HEIGHT):
            multiply_block(left, right, triangle, row, column, 0, len(right))


@helper
def _move_items(
    profits: Matrix32, iterate: Iterate, sizes: StepSizes, limits: ItemLimits, work: _Workspace
) -> None:
    """Move x, in row 0 of Y."""
    x = iterate.moments[0]
    gradient_term = work.triangle
    for i in range(1, len(profits)):
        slope = profits[i, i] + gradient_term[i, 0] + _HALF * gradient_term[i, i] + iterate.mccormick_sums[i]
        moved = min(max(x[i] + sizes.items * slope, limits.low[i - 1]), limits.high[i - 1])
        work.x_ahead[i] = moved + sizes.extrapolation * (moved - x[i])
        x[i] = moved


@helper
def _move_pairs(profits: Matrix32, iterate: Iterate, sizes: StepSizes, work: _Workspace) -> None:
    """Move X, and in the same pass the multipliers of the McCormick inequalities. Overwrite G with T."""
    y, upper, upper_transposed, lower, sums = iterate[:5]
    triangle = work.triangle
    x_ahead = work.x_ahead
    pair_step = np.float32(sizes.pairs)
    dual_step = np.float32(sizes.mccormick)
    theta = np.float32(sizes.extrapolation)
    lower_below = np.float32(sizes.lower_below)
    size, width = y.shape

    for i in range(size):
        x_i = x_ahead[i]
        row_sum = _ZERO
        end = (i // _LANES + 1) * _LANES
        for j in range(end):
            # The loop takes more than the pairs, so that it vectorises.
            is_pair = np.float32((np.int32(j) > np.int32(0)) & (np.int32(j) < np.int32(i)))
            profit = profits[i, j]
            old = y[i, j]
            x_j = x_ahead[j]
            slope = profit + triangle[i, j] - upper[i, j] - upper_transposed[i, j] + lower[i, j]
            moved = old + is_pair * (min(max(old + pair_step * slope, _ZERO), _ONE) - old)
            x_ij = is_pair * (moved + theta * (moved - old))

            of_i = is_pair * max(upper[i, j] + dual_step * (x_ij - x_i), _ZERO)
            of_j = is_pair * max(upper_transposed[i, j] + dual_step * (x_ij - x_j), _ZERO)
            of_both = is_pair * max(lower[i, j] + dual_step * (x_i + x_j - _ONE - x_ij), _ZERO)
            of_both = of_both if profit < lower_below else _ZERO

            y[i, j] = moved
            triangle[i, j] = x_ij
            upper[i, j] = of_i
            upper_transposed[i, j] = of_j
            lower[i, j] = of_both
            row_sum += of_i - of_both
            sums[j] += of_j - of_both
        sums[i] = row_sum  # only later rows add to it

        # The products with T read whole blocks, and so a little beyond the diagonal.
        for j in range(np.uint64(end), np.uint64(min(end + WIDTH, width))):
            triangle[i, j] = _ZERO
        triangle[i, 0] = x_i
        triangle[i, i] = _HALF * x_i
    triangle[0, 0] = _HALF


@helper
def _compute_images(rows: Matrix32, cut_count: int, work: _Workspace) -> None:
    """Multiply T by the cuts and by R, and R by T."""
    triangle = work.triangle
    size = len(triangle)
    for row in range(0, size, HEIGHT):
        for column in range(0, cut_count + len(rows), WIDTH):
            multiply_block(triangle, work.left, work.images, row, column, 0, min(row + HEIGHT, size))
    for column in range(0, size, WIDTH):
        for row in range(0, len(rows), HEIGHT):
            multiply_block(rows, triangle, work.row_images, row, column, column, size)


@helper
def _move_products(iterate: Iterate, sizes: StepSizes, cut_count: int, work: _Workspace) -> None:
    """Move the multipliers of the linear rows and their products, by the violations RY = RT + (TR')'."""
    products = iterate.products
    complements = iterate.complements
    steps = sizes.products
    share = np.float32(sizes.complements)
    for r in range(len(products)):
        violations = work.row_images[r]
        column = np.uint64(cut_count + r)
        for j in range(len(work.images)):
            violations[j] += work.images[j, column]
        of_row = violations[0]
        for j in range(len(violations)):
            products[r, j] = max(products[r, j] + steps[r, j] * violations[j], _ZERO)
            complements[r, j] = max(complements[r, j] + share * steps[r, j] * (of_row - violations[j]), _ZERO)


@helper
def _move_cut_multipliers(cuts: Cuts, step: float, work: _Workspace) -> None:
    """Move mu by the violations -v'Yv = -2 v'Tv."""
    activities = work.activities
    left = work.left
    images = work.images
    mu = cuts.multipliers
    end = len(mu) + -len(mu) % WIDTH
    for k in range(end):
        activities[k] = _ZERO
    for i in range(len(left)):
        for k in range(end):
            activities[k] += left[i, k] * images[i, k]
    for k in range(len(mu)):
        mu[k] = max(mu[k] - 2 * step * activities[k] / cuts.overlaps[k], 0.0)


@lean_kernel
def _take_steps(
    profits: Matrix32,
    rows: Matrix32,
    cuts: Cuts,
    iterate: Iterate,
    sizes: StepSizes,
    limits: ItemLimits,
    work: _Workspace,
    steps: int,
) -> None:
    """Take the steps, and then complete Y from its row 0 and its lower triangle."""
    for _ in range(steps):
        _compute_gradient_term(cuts, iterate.products, iterate.complements, work)
        _move_items(profits, iterate, sizes, limits, work)
        _move_pairs(profits, iterate, sizes, work)
        _compute_images(rows, len(cuts.vectors), work)
        _move_products(iterate, sizes, len(cuts.vectors), work)
        _move_cut_multipliers(cuts, sizes.cuts, work)

    y = iterate.moments
    for i in range(len(y)):
        y[i, 0] = y[i, i] = y[0, i]
        for j in range(i):
            y[j, i] = y[i, j]

"""L-BFGS on the augmented Lagrangian of the low-rank relaxation.

It minimises the Lagrangian's negative, so the steps go along the gradient. The vectors must keep their
length of 1. Hence the variables are free vectors u_i, the *position*, with v_i = u_i / |u_i|. The last
vector stays (1, 0, ..., 0). With G for half the gradient with respect to V,

    y_i = G_i . v_i                         is the multiplier of X_ii = 1, and
    slope_i = (G_i - y_i v_i) / |u_i|       is half the gradient with respect to u_i.

Each u_i starts with the square root of its preconditioner as its length, which evens out the curvature.

Single precision is enough: only multipliers come out, and the certificate checks them. But the function's
values would be too coarse for a line search, so steps are judged by their slopes alone.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.sdp.solvers.gradient import (
    AllCutTerms,
    PairTerms,
    SlabTerms,
    add_slab_gradient,
    cut_gradient,
    cut_workspace,
    pair_gradient,
)
from qkpbb.runtime.arrays import Block32, Floats32, Matrix32
from qkpbb.runtime.jit import helper, kernel, lean_kernel
from qkpbb.runtime.products import multiply
from qkpbb.runtime.simd import combine_rows, dot_rows

# Plain literals would make Numba compute in double precision.
_ZERO = np.float32(0)
_ONE = np.float32(1)

# Set by hand. The shares compare the slope along a step at its end with that at its start.
_MEMORY = 5  # how many steps are remembered
_OVERSHOT_SHARE = -0.9  # below it, the step went too far
_CURVED_SHARE = 0.999  # below it, the step has met enough curvature to be remembered
_MIN_SHORTENING = np.float32(0.1)  # the share of its length that a step keeps at least, when it is shortened
_MAX_TURN = np.float32(0.7)  # the tangent of 35 degrees; no vector turns further in a step
_FIRST_SCALING = np.float32(0.5)  # of the first direction

# The layers of `LbfgsState.layers`. Each has a row for each item.
_POSITION = 0
_DIRECTION = 1
_SLOPE = 2
_LAST_SLOPE = 3
_MOVES = 4  # from here on, the remembered changes of the position
_CHANGES = _MOVES + _MEMORY  # and those of the slope, negated
_LAYER_COUNT = _CHANGES + _MEMORY

# The entries of `LbfgsState.numbers`.
_STORED = 0  # how many steps have been remembered so far; step k has the slot k % _MEMORY
_LENGTH = 1  # of the present step, as a multiple of the direction
_FIRST_SLOPE = 2  # slope . direction at its start
_SCALING = 3  # the inverse Hessian is built up from this multiple of the identity
_RESIDUAL = 4  # |slope|^2, which is about the gain that is still in reach
_CURVATURES = 5  # from here on, move . change for each slot
_WEIGHTS = _CURVATURES + _MEMORY  # and scratch space for each slot
_NUMBER_COUNT = _WEIGHTS + _MEMORY


class LbfgsState(NamedTuple):
    """L-BFGS between two steps. A kernel cannot change a tuple's fields, so even scalars lie in an array."""

    layers: Block32
    inverse_lengths: Floats32  # 1 / |u_i|
    numbers: Floats32
    gradient: Matrix32  # G

    @property
    def residual(self) -> float:
        """About the gain that is still in reach."""
        return float(self.numbers[_RESIDUAL])


@helper
def _dot(first: Matrix32, second: Matrix32) -> np.float32:
    """Return the sum of the products of two matrices' entries."""
    total = _ZERO
    left = first.reshape(first.size)
    right = second.reshape(first.size)
    for k in range(len(left)):
        total += left[k] * right[k]
    return total


@helper
def _combine(keep: np.float32, target: Matrix32, factor: np.float32, source: Matrix32) -> None:
    """Set target = keep target + factor source."""
    for i in range(len(target)):
        combine_rows(keep, target, i, factor, source, i)


@helper
def _update_vectors(v: Matrix32, state: LbfgsState) -> None:
    """Set v_i = u_i / |u_i|."""
    position = state.layers[_POSITION]
    for i in range(len(position)):
        state.inverse_lengths[i] = _ONE / np.sqrt(dot_rows(position, i, position, i))
        combine_rows(_ZERO, v, i, state.inverse_lengths[i], position, i)


@helper
def _update_slope(v: Matrix32, state: LbfgsState, y: Floats32) -> None:
    """Work out y and the slope from the gradient."""
    layers, inverse_lengths, _, gradient = state
    slope = layers[_SLOPE]
    n = len(inverse_lengths)
    y[n] = gradient[n, 0]
    for i in range(n):
        y[i] = dot_rows(gradient, i, v, i)
        combine_rows(_ZERO, slope, i, inverse_lengths[i], gradient, i)
        combine_rows(_ONE, slope, i, -y[i] * inverse_lengths[i], v, i)


@helper
def _remember_step(state: LbfgsState, slope_lost: np.float32) -> None:
    """Store the step that has just ended, along which slope . direction fell by `slope_lost`."""
    layers, _, numbers, _ = state
    slot = int(numbers[_STORED]) % _MEMORY
    length = numbers[_LENGTH]
    change = layers[_CHANGES + slot]

    _combine(_ZERO, layers[_MOVES + slot], length, layers[_DIRECTION])
    _combine(_ZERO, change, _ONE, layers[_LAST_SLOPE])
    _combine(_ONE, change, -_ONE, layers[_SLOPE])
    numbers[_CURVATURES + slot] = length * slope_lost
    numbers[_SCALING] = numbers[_CURVATURES + slot] / _dot(change, change)
    numbers[_STORED] += _ONE


@helper
def _update_direction(state: LbfgsState) -> None:
    """Set the direction to the estimated inverse Hessian times the slope, by the two-loop recursion."""
    layers, _, numbers, _ = state
    direction = layers[_DIRECTION]
    slope = layers[_SLOPE]
    moves = layers[_MOVES:_CHANGES]
    changes = layers[_CHANGES:]
    curvatures = numbers[_CURVATURES:_WEIGHTS]
    weights = numbers[_WEIGHTS:]
    stored = int(numbers[_STORED])
    oldest = max(0, stored - _MEMORY)

    _combine(_ZERO, direction, _ONE, slope)
    for step in range(stored - 1, oldest - 1, -1):
        slot = step % _MEMORY
        weights[slot] = _dot(moves[slot], direction) / curvatures[slot]
        _combine(_ONE, direction, -weights[slot], changes[slot])

    _combine(numbers[_SCALING], direction, _ZERO, slope)
    for step in range(oldest, stored):
        slot = step % _MEMORY
        correction = weights[slot] - _dot(changes[slot], direction) / curvatures[slot]
        _combine(_ONE, direction, correction, moves[slot])


@kernel
def start_descent(v: Matrix32, preconditioner: Floats32) -> LbfgsState:
    """Return the state before the first step, and scale the items' vectors to a length of 1."""
    n = len(v) - 1
    layers = np.zeros((_LAYER_COUNT, n, v.shape[1]), np.float32)
    numbers = np.empty(_NUMBER_COUNT, np.float32)
    numbers.fill(0)
    numbers[_SCALING] = _FIRST_SCALING
    state = LbfgsState(layers, np.empty(n, np.float32), numbers, np.empty_like(v))

    for i in range(n):
        combine_rows(_ZERO, layers[_POSITION], i, np.sqrt(preconditioner[i]), v, i)
    _update_vectors(v, state)
    return state


@lean_kernel
def take_step(
    v: Matrix32, state: LbfgsState, slabs: SlabTerms, y: Floats32, is_last: bool, tolerance: float
) -> bool:
    """Move v by one step, given the gradient of all but the slabs in the state. Return whether it moved.

    It stays if this call `is_last`, or if the residual is within the tolerance. Then y belongs to v.
    """
    layers, inverse_lengths, numbers, gradient = state
    position = layers[_POSITION]
    direction = layers[_DIRECTION]
    slope = layers[_SLOPE]

    add_slab_gradient(v, slabs, gradient)
    _update_slope(v, state, y)
    numbers[_RESIDUAL] = _dot(slope, slope)
    if is_last or not numbers[_RESIDUAL] > tolerance:  # a residual that is NaN ends the descent too
        return False

    # Judge the last step. Before the first, both slopes are 0, and neither case applies.
    first_slope = numbers[_FIRST_SLOPE]
    end_slope = _dot(slope, direction)
    if end_slope < _OVERSHOT_SHARE * first_slope:
        # Go back to where the slope should be 0, by the secant.
        length = numbers[_LENGTH]
        numbers[_LENGTH] = length * max(_MIN_SHORTENING, first_slope / (first_slope - end_slope))
        _combine(_ONE, position, numbers[_LENGTH] - length, direction)
        _update_vectors(v, state)
        return True
    if end_slope < _CURVED_SHARE * first_slope:
        _remember_step(state, first_slope - end_slope)

    _combine(_ZERO, layers[_LAST_SLOPE], _ONE, slope)
    _update_direction(state)
    numbers[_FIRST_SLOPE] = _dot(slope, direction)

    squared_turn = _ZERO  # the largest that a full step would give a vector
    for i in range(len(inverse_lengths)):
        squared_turn = max(
            squared_turn, dot_rows(direction, i, direction, i) * inverse_lengths[i] * inverse_lengths[i]
        )
    numbers[_LENGTH] = min(_ONE, _MAX_TURN / np.sqrt(squared_turn))
    _combine(_ONE, position, numbers[_LENGTH], direction)
    _update_vectors(v, state)
    return True


@kernel
def descend(
    v: Matrix32,
    preconditioner: Floats32,
    dense: Matrix32,
    pairs: PairTerms,
    slabs: SlabTerms,
    cuts: AllCutTerms,
    y: Floats32,
    max_steps: int,
    tolerance: float,
) -> tuple[int, float]:
    """Move v, and leave the multipliers that it implies in y and in the terms' `new`.

    The objective is the matrix `dense` or, if that is empty, `pairs`. The cuts count if they have a
    penalty. Return the number of steps taken, and the residual.
    """
    state = start_descent(v, preconditioner)
    has_cuts = cuts.triangles.penalty > 0
    workspace = cut_workspace(len(v) if has_cuts else 0, v.shape[1])

    steps = 0
    while True:
        if has_cuts:
            cut_gradient(v, dense, cuts, workspace, state.gradient)
        elif len(dense) > 0:
            multiply(dense, v, state.gradient, False)
        else:
            pair_gradient(v, pairs, state.gradient)

        if not take_step(v, state, slabs, y, steps == max_steps, tolerance):
            return steps, float(state.numbers[_RESIDUAL])
        steps += 1

"""L-BFGS on the augmented Lagrangian of the low-rank relaxation.

Each sign s_i becomes a unit vector v_i, and the last one stays (1, 0, ..., 0). A "force" is half a
gradient. Single precision is enough: only multipliers come out, and the certificate checks them.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.bounds.sdp.lanes import RANK, combine_rows, dot_rows
from qkpbb.runtime.arrays import Floats32, IndexMatrix, Indices, Ints, Matrix32
from qkpbb.runtime.jit import helper, kernel

_MEMORY = 5
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)


class PairTerms(NamedTuple):
    """The objective pair by pair, and the McCormick rows' multipliers before and after an update."""

    linear: Floats32
    ends: IndexMatrix
    terms: Matrix32  # each pair's entry of the objective, and its rows' scale
    penalty: float
    old: Matrix32
    new: Matrix32


class SlabTerms(NamedTuple):
    """The normals are sparse rows."""

    starts: Ints
    members: Indices
    normals: Floats32
    radii: Floats32
    penalties: Floats32
    old: Matrix32
    new: Matrix32


@kernel
def _pair_forces(v: Matrix32, pairs: PairTerms, force: Matrix32) -> None:
    """The objective's forces, with each pair's two rows of `bc` (see mccormick.py) at this penalty."""
    linear, ends, terms, penalty, old, new = pairs
    n, rate = len(v) - 1, np.float32(penalty)
    pull = np.empty(n, np.float32)
    force.fill(0)
    for k in range(n):
        pull[k] = linear[k]
    for e in range(len(terms)):
        i, j, term, scale = np.uint32(ends[e, 0]), np.uint32(ends[e, 1]), terms[e, 0], terms[e, 1]
        sign = _ONE if scale > 0 else -_ONE
        first, second = old[e, 0], old[e, 1]
        if rate > 0:
            apart, lead = _ONE - sign * dot_rows(v, i, v, j), v[i, 0] - sign * v[j, 0]
            first, second = (
                max(_ZERO, first - rate * (apart + lead)),
                max(_ZERO, second - rate * (apart - lead)),
            )
        new[e, 0], new[e, 1] = first, second
        left, linear_part = term - scale * (first + second), scale * (first - second)
        combine_rows(_ONE, force, i, left, v, j)
        combine_rows(_ONE, force, j, left, v, i)
        pull[i] += sign * linear_part
        pull[j] -= linear_part
    for k in range(n):
        combine_rows(_ONE, force, k, pull[k], v, n)
        combine_rows(_ONE, force, n, pull[k], v, k)


@kernel
def _add_slab_forces(v: Matrix32, slabs: SlabTerms, force: Matrix32) -> None:
    """A slab keeps sum_i normal_i v_i in a ball. Its multiplier is a vector, which suits thin slabs."""
    starts, members, normals, radii, penalties, old, new = slabs
    for t in range(len(radii)):
        row = range(np.uint64(starts[t]), np.uint64(starts[t + 1]))
        combine_rows(_ZERO, new, t, _ONE / penalties[t], old, t)
        for e in row:
            combine_rows(_ONE, new, t, normals[e], v, np.uint32(members[e]))
        outside = max(0.0, 1 - radii[t] / (np.sqrt(dot_rows(new, t, new, t)) + 1e-30))
        combine_rows(penalties[t] * outside, new, t, _ZERO, old, t)
        if outside > 0:
            for e in row:
                combine_rows(_ONE, force, np.uint32(members[e]), -normals[e], new, t)


@helper
def _dot(first: Matrix32, second: Matrix32) -> np.float32:
    total = _ZERO
    left, right = first.reshape(first.size), second.reshape(first.size)
    for k in range(len(left)):
        total += left[k] * right[k]
    return total


@helper
def _combine(keep: np.float32, target: Matrix32, factor: np.float32, source: Matrix32) -> None:
    for i in range(len(target)):
        combine_rows(keep, target, i, factor, source, i)


@kernel
def descend(
    v: Matrix32, stiffness: Floats32, dense: Matrix32, pairs: PairTerms, slabs: SlabTerms,
    y: Floats32, max_steps: int, tolerance: float,
) -> tuple[int, float]:  # fmt: skip
    """Move v, and leave the multipliers that it implies in y, `pairs.new` and `slabs.new`.

    The objective is the matrix `dense` or, if that is empty, `pairs`. Returns the steps
    taken and the gain still in reach. Steps are judged by slopes, as values are too coarse in single
    precision. Each vector is stretched by its stiffness, which evens out the curvature.
    """
    n = len(v) - 1
    force, space = np.empty((n + 1, RANK), np.float32), np.zeros((4 + 2 * _MEMORY, n, RANK), np.float32)
    position, direction, slope, last_slope = space[0], space[1], space[2], space[3]
    moves, changes = space[4 : 4 + _MEMORY], space[4 + _MEMORY :]
    curvatures, weights = np.empty(_MEMORY, np.float32), np.empty(_MEMORY, np.float32)
    shrink = np.empty(n, np.float32)
    for i in range(n):
        combine_rows(_ZERO, position, i, np.sqrt(stiffness[i]), v, i)
    stored, length, promised, scale, residual = 0, _ZERO, _ZERO, _HALF, _ZERO
    for step in range(max_steps + 1):
        for i in range(n):
            shrink[i] = _ONE / np.sqrt(dot_rows(position, i, position, i))
            combine_rows(_ZERO, v, i, shrink[i], position, i)
        if len(dense):
            np.dot(dense, v, force)
        else:
            _pair_forces(v, pairs, force)
        _add_slab_forces(v, slabs, force)
        y[n] = force[n, 0]
        for i in range(n):
            y[i] = dot_rows(force, i, v, i)
            combine_rows(_ZERO, slope, i, shrink[i], force, i)
            combine_rows(_ONE, slope, i, -y[i] * shrink[i], v, i)
        residual = _dot(slope, slope)
        if step == max_steps or not residual > tolerance:
            return step, float(residual)

        if step > 0:
            left = _dot(slope, direction)
            if left < -0.9 * promised:  # overshot: go back to where the slope should be 0
                shorter = length * max(np.float32(0.1), promised / (promised - left))
                _combine(_ONE, position, shorter - length, direction)
                length = shorter
                continue
            if left < 0.999 * promised:
                slot = stored % _MEMORY
                _combine(_ZERO, moves[slot], length, direction)
                _combine(_ZERO, changes[slot], _ONE, last_slope)
                _combine(_ONE, changes[slot], -_ONE, slope)
                curvatures[slot] = length * (promised - left)
                scale = curvatures[slot] / _dot(changes[slot], changes[slot])
                stored += 1

        _combine(_ZERO, last_slope, _ONE, slope)
        _combine(_ZERO, direction, _ONE, slope)
        oldest = max(0, stored - _MEMORY)
        for age in range(stored - 1, oldest - 1, -1):
            slot = age % _MEMORY
            weights[slot] = _dot(moves[slot], direction) / curvatures[slot]
            _combine(_ONE, direction, -weights[slot], changes[slot])
        _combine(scale, direction, _ZERO, slope)
        for age in range(oldest, stored):
            slot = age % _MEMORY
            correction = weights[slot] - _dot(changes[slot], direction) / curvatures[slot]
            _combine(_ONE, direction, correction, moves[slot])
        promised, widest = _dot(slope, direction), _ZERO
        for i in range(n):
            widest = max(widest, dot_rows(direction, i, direction, i) * shrink[i] * shrink[i])
        length = min(_ONE, np.float32(0.7) / np.sqrt(widest))  # no vector turns by more than 35 degrees
        _combine(_ONE, position, length, direction)
    return max_steps, float(residual)

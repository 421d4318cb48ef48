"""L-BFGS on the augmented Lagrangian of the low-rank relaxation.

Each sign s_i becomes a unit vector v_i, and the last one stays (1, 0, ..., 0).
Single precision is enough: only multipliers come out, and the certificate checks them.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.sdp.solvers.gradient import (
    AllCutTerms,
    PairTerms,
    SlabTerms,
    add_slab_gradient,
    cut_gradient,
    pair_gradient,
    room_for_cuts,
)
from qkpbb.runtime.arrays import Block32, Floats32, Matrix32
from qkpbb.runtime.jit import helper, kernel, lean_kernel
from qkpbb.runtime.products import multiply
from qkpbb.runtime.simd import combine_rows, dot_rows

_MEMORY = 5
_PAIRS_A_THREAD, _ENTRIES_A_THREAD = (
    30_000,
    500_000,
)  # with fewer, handing them over takes longer than the work
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)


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


class _Search(NamedTuple):
    """L-BFGS between two steps. Each vector is stretched by its stiffness, which evens out the curvature."""

    space: Block32  # the position, the direction, two slopes, and the remembered moves and changes
    shrink: Floats32  # 1 / the length of each position
    numbers: Floats32  # see below, and then two for each remembered move
    gradient: Matrix32


_STORED, _LENGTH, _PROMISED, _SCALE, _RESIDUAL, _CURVATURES = range(6)


@helper
def _place(v: Matrix32, search: _Search) -> None:
    position = search.space[0]
    for i in range(len(position)):
        search.shrink[i] = _ONE / np.sqrt(dot_rows(position, i, position, i))
        combine_rows(_ZERO, v, i, search.shrink[i], position, i)


@kernel
def _begin(v: Matrix32, stiffness: Floats32) -> _Search:
    n = len(v) - 1
    space, numbers = (
        np.zeros((4 + 2 * _MEMORY, n, v.shape[1]), np.float32),
        np.empty(_CURVATURES + 2 * _MEMORY, np.float32),
    )
    numbers.fill(0)
    numbers[_SCALE] = _HALF
    search = _Search(space, np.empty(n, np.float32), numbers, np.empty_like(v))
    for i in range(n):
        combine_rows(_ZERO, space[0], i, np.sqrt(stiffness[i]), v, i)
    _place(v, search)
    return search


@lean_kernel
def _advance(
    v: Matrix32, search: _Search, slabs: SlabTerms, y: Floats32, is_last: bool, tolerance: float
) -> bool:
    """Given the objective's gradient, take a step, unless it is time to stop.

    Steps are judged by slopes, as values are too coarse in single precision.
    """
    space, shrink, numbers, gradient = search
    position, direction, slope, last_slope = space[0], space[1], space[2], space[3]
    moves, changes = space[4 : 4 + _MEMORY], space[4 + _MEMORY :]
    curvatures, weights = numbers[_CURVATURES:], numbers[_CURVATURES + _MEMORY :]
    n, stored, length, promised = len(shrink), int(numbers[_STORED]), numbers[_LENGTH], numbers[_PROMISED]
    add_slab_gradient(v, slabs, gradient)
    y[n] = gradient[n, 0]
    for i in range(n):
        y[i] = dot_rows(gradient, i, v, i)
        combine_rows(_ZERO, slope, i, shrink[i], gradient, i)
        combine_rows(_ONE, slope, i, -y[i] * shrink[i], v, i)
    numbers[_RESIDUAL] = _dot(slope, slope)
    if is_last or not numbers[_RESIDUAL] > tolerance:
        return False

    left = _dot(slope, direction)
    if left < -0.9 * promised:  # overshot: go back to where the slope should be 0
        numbers[_LENGTH] = length * max(np.float32(0.1), promised / (promised - left))
        _combine(_ONE, position, numbers[_LENGTH] - length, direction)
        _place(v, search)
        return True
    if left < 0.999 * promised:
        slot = stored % _MEMORY
        _combine(_ZERO, moves[slot], length, direction)
        _combine(_ZERO, changes[slot], _ONE, last_slope)
        _combine(_ONE, changes[slot], -_ONE, slope)
        curvatures[slot] = length * (promised - left)
        numbers[_SCALE] = curvatures[slot] / _dot(changes[slot], changes[slot])
        stored += 1

    _combine(_ZERO, last_slope, _ONE, slope)
    _combine(_ZERO, direction, _ONE, slope)
    oldest = max(0, stored - _MEMORY)
    for age in range(stored - 1, oldest - 1, -1):
        slot = age % _MEMORY
        weights[slot] = _dot(moves[slot], direction) / curvatures[slot]
        _combine(_ONE, direction, -weights[slot], changes[slot])
    _combine(numbers[_SCALE], direction, _ZERO, slope)
    for age in range(oldest, stored):
        slot = age % _MEMORY
        correction = weights[slot] - _dot(changes[slot], direction) / curvatures[slot]
        _combine(_ONE, direction, correction, moves[slot])
    widest = _ZERO
    for i in range(n):
        widest = max(widest, dot_rows(direction, i, direction, i) * shrink[i] * shrink[i])
    numbers[_STORED], numbers[_PROMISED] = stored, _dot(slope, direction)
    numbers[_LENGTH] = min(_ONE, np.float32(0.7) / np.sqrt(widest))  # no vector turns by more than 35 degrees
    _combine(_ONE, position, numbers[_LENGTH], direction)
    _place(v, search)
    return True


@kernel
def descend(
    v: Matrix32, stiffness: Floats32, dense: Matrix32, pairs: PairTerms, slabs: SlabTerms, cuts: AllCutTerms,
    y: Floats32, max_steps: int, tolerance: float,
) -> tuple[int, float]:  # fmt: skip
    """Move v, and leave the multipliers that it implies in y and in the terms' `new`.

    The objective is the matrix `dense` or, if that is empty, `pairs`. Returns the steps taken and the
    gain still in reach.
    """
    search, step, side = _begin(v, stiffness), 0, len(v) if cuts.triangles.penalty > 0 else 0
    room = room_for_cuts(side, v.shape[1])
    while True:
        if side:
            cut_gradient(v, dense, cuts, room, search.gradient)
        elif len(dense):
            multiply(dense, v, search.gradient, False)
        else:
            pair_gradient(v, pairs, search.gradient)
        if not _advance(v, search, slabs, y, step == max_steps, tolerance):
            return step, float(search.numbers[_RESIDUAL])
        step += 1


def descend_in_threads(
    threads: int, v: Matrix32, stiffness: Floats32, dense: Matrix32, pairs: PairTerms, slabs: SlabTerms,
    cuts: AllCutTerms, y: Floats32, max_steps: int, tolerance: float,
) -> tuple[int, float]:  # fmt: skip
    """The same, with a part of the pairs, or of the dense matrix's rows, for each thread."""
    if len(pairs.ends) < threads * _PAIRS_A_THREAD and dense.size < threads * _ENTRIES_A_THREAD:
        return descend(v, stiffness, dense, pairs, slabs, cuts, y, max_steps, tolerance)
    search, step = _begin(v, stiffness), 0
    total, edges = search.gradient, np.linspace(0, len(dense) or len(pairs.ends), threads + 1).astype(int)
    parts = [slice(low, high) for low, high in pairwise(edges)]
    if len(dense):
        summands = []
        own, *others = (partial(multiply, dense[part], v, total[part], False) for part in parts)
    else:
        summands = [np.empty_like(v) for _ in parts[1:]]
        own, *others = (
            partial(pair_gradient, v, _some_of(pairs, part), gradient)
            for part, gradient in zip(parts, [total, *summands], strict=True)
        )
    with ThreadPoolExecutor(threads - 1) as pool:
        while True:
            tasks = list(map(pool.submit, others))
            own()
            for task in tasks:
                task.result()
            for summand in summands:
                total += summand
            if not _advance(v, search, slabs, y, step == max_steps, tolerance):
                return step, float(search.numbers[_RESIDUAL])
            step += 1


def _some_of(pairs: PairTerms, part: slice) -> PairTerms:
    """The first part has the items' own profits too."""
    linear = pairs.linear * (part.start == 0)
    return PairTerms(
        linear, pairs.ends[part], pairs.terms[part], pairs.penalty, pairs.old[part], pairs.new[part]
    )

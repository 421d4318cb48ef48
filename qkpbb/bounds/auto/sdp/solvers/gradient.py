"""Half the gradient of the augmented Lagrangian, by the low-rank method's vectors.

Each kind of row reads its multipliers in `old`, and leaves those that the vectors imply in `new`.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.sdp.solvers.unrolled import add_products, sum_of_products
from qkpbb.runtime.arrays import Floats32, IndexMatrix, Indices, Ints, Matrix32
from qkpbb.runtime.jit import kernel, lean_kernel
from qkpbb.runtime.products import multiply
from qkpbb.runtime.simd import WIDTH, combine_rows, dot_rows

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


class CutTerms(NamedTuple):
    """Cuts of one size; see hypermetric.py."""

    literals: IndexMatrix
    equations: int
    equation_penalty: float
    penalty: float
    old: Floats32
    new: Floats32


class AllCutTerms(NamedTuple):
    triangles: CutTerms
    pentagons: CutTerms
    heptagons: CutTerms
    nonagons: CutTerms


class CutRoom(NamedTuple):
    """Matrices to work in. The first two have their rows padded for `multiply`."""

    transposed: Matrix32  # V'
    x: Matrix32  # VV', above the diagonal
    pull: Matrix32  # the objective, and the cuts times their multipliers


@lean_kernel
def _add_cut_terms(x: Matrix32, cuts: CutTerms, pull: Matrix32) -> None:
    """A cut says that its products add up to at least (1 - size) / 2."""
    literals, equations, equation_penalty, penalty, old, new = cuts
    least = np.float32((1 - literals.shape[1]) / 2)
    for c in range(len(old)):
        new[c] = sum_of_products(x, literals, c) - least
    for c in range(equations):
        new[c] = old[c] - np.float32(equation_penalty) * new[c]
    for c in range(np.uint64(equations), np.uint64(len(old))):
        new[c] = max(old[c] - np.float32(penalty) * new[c], _ZERO)
    for c in range(len(old)):
        if new[c]:
            add_products(pull, literals, c, _HALF * new[c])


@kernel
def room_for_cuts(side: int, rank: int) -> CutRoom:
    width = side + -side % WIDTH
    return CutRoom(
        np.zeros((rank, width), np.float32),
        np.zeros((side, width), np.float32),
        np.zeros((side, side), np.float32),
    )


@lean_kernel
def cut_gradient(v: Matrix32, dense: Matrix32, cuts: AllCutTerms, room: CutRoom, gradient: Matrix32) -> None:
    transposed, x, pull = room
    for k in range(v.shape[1]):
        for i in range(len(v)):
            transposed[k, i] = v[i, k]
    multiply(v, transposed, x, True)
    for i in range(len(v)):
        for j in range(np.uint64(i), np.uint64(len(v))):
            pull[i, j] = dense[i, j]
    for family in cuts:
        _add_cut_terms(x, family, pull)
    for i in range(len(v)):
        for j in range(i):
            pull[i, j] = pull[j, i]
        pull[i, i] += pull[i, i] - dense[i, i]
    multiply(pull, v, gradient, False)


@kernel
def pair_gradient(v: Matrix32, pairs: PairTerms, gradient: Matrix32) -> None:
    """The objective's gradient, with each pair's two rows of `bc` (see mccormick.py) at this penalty."""
    linear, ends, terms, penalty, old, new = pairs
    n, rate = len(v) - 1, np.float32(penalty)
    pull = np.empty(n, np.float32)
    gradient.fill(0)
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
        combine_rows(_ONE, gradient, i, left, v, j)
        combine_rows(_ONE, gradient, j, left, v, i)
        pull[i] += sign * linear_part
        pull[j] -= linear_part
    for k in range(n):
        combine_rows(_ONE, gradient, k, pull[k], v, n)
        combine_rows(_ONE, gradient, n, pull[k], v, k)


@lean_kernel
def add_slab_gradient(v: Matrix32, slabs: SlabTerms, gradient: Matrix32) -> None:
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
                combine_rows(_ONE, gradient, np.uint32(members[e]), -normals[e], new, t)

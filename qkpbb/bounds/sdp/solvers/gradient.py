"""Half the gradient of the augmented Lagrangian, by the low-rank method's vectors.

Each kind of row reads its multipliers in `old`, and leaves those that the vectors imply in `new`.
"""

import math
from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Floats32, IndexMatrix, Indices, Ints, Matrix32
from qkpbb.runtime.jit import helper, kernel
from qkpbb.runtime.simd import combine_rows, dot_rows

CUT_SIZES = (3, 5, 7, 9)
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
    """Cuts of one size (see hypermetric.py), with the place of each signed product; see `cut_gradient`."""

    places: IndexMatrix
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


def places_of(literals: IndexMatrix, side: int) -> IndexMatrix:
    places = np.empty((len(literals), math.comb(literals.shape[1], 2)), np.int32)
    _find_places(literals, side, places)
    return places


@kernel
def _find_places(literals: IndexMatrix, side: int, places: IndexMatrix) -> None:
    for c in range(len(literals)):
        k = 0
        for a in range(literals.shape[1]):
            for b in range(a):
                i, j = literals[c, b] >> 1, literals[c, a] >> 1
                if (literals[c, a] ^ literals[c, b]) & 1:
                    i, j = (j, i) if i < j else (side, 0)
                places[c, k] = i * side + j
                k += 1


@helper
def _add_cut_terms(size: int, x: Floats32, cuts: CutTerms, pull: Floats32) -> None:
    """A cut says that its products add up to at least (1 - size) / 2."""
    places, equations, equation_penalty, penalty, old, new = cuts
    for c in range(len(old)):
        total = np.float32((size - 1) / 2)
        for a in range(size * (size - 1) // 2):
            total += x[np.uint32(places[c, a])]
        multiplier = old[c] - np.float32(equation_penalty if c < equations else penalty) * total
        new[c] = multiplier if c < equations else max(multiplier, _ZERO)
    for c in range(len(old)):
        half = _HALF * new[c]
        if half:
            for a in range(size * (size - 1) // 2):
                pull[np.uint32(places[c, a])] += half


@kernel
def cut_gradient(
    v: Matrix32, dense: Matrix32, cuts: AllCutTerms, x: Matrix32, pull: Matrix32, gradient: Matrix32
) -> None:
    """x gets VV' above the diagonal and minus that below it, so cuts need no signs. Its extra row is -1."""
    n = len(v)
    np.dot(v, v.T, x[:n])
    for i in range(n):
        for j in range(i):
            x[i, j] = -x[i, j]
    x[n, 0] = -1
    pull.fill(0)
    products, pulls = x.reshape(x.size), pull.reshape(x.size)
    _add_cut_terms(3, products, cuts.triangles, pulls)  # with constant sizes, the loops unroll
    _add_cut_terms(5, products, cuts.pentagons, pulls)
    _add_cut_terms(7, products, cuts.heptagons, pulls)
    _add_cut_terms(9, products, cuts.nonagons, pulls)
    for i in range(n):
        for j in range(i):
            x[i, j] = x[j, i] = dense[i, j] + (pull[j, i] - pull[i, j])
        x[i, i] = dense[i, i] + 2 * pull[i, i]
    x[n - 1, n - 1] -= 2 * pull[n, 0]
    np.dot(x[:n], v, gradient)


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


@kernel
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

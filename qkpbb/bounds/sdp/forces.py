"""The forces on the low-rank method's vectors. A force is half a gradient of the augmented Lagrangian.

Each kind of row reads its multipliers in `old`, and leaves those that the vectors imply in `new`.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.bounds.sdp.lanes import combine_rows, dot_rows
from qkpbb.runtime.arrays import Floats32, IndexMatrix, Indices, Ints, Matrix32
from qkpbb.runtime.jit import kernel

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
    """Cuts of one size (see hypermetric.py), with each product's place in the flat matrix X and its sign."""

    places: IndexMatrix
    signs: Matrix32
    slack: float  # a cut says that its products add up to at least minus this
    equations: int
    equation_penalty: float
    penalty: float
    old: Floats32
    new: Floats32


class AllCutTerms(NamedTuple):
    triangles: CutTerms
    pentagons: CutTerms


@kernel
def _add_cut_terms(x: Floats32, cuts: CutTerms, pull: Floats32) -> None:
    places, signs, slack, equations, equation_penalty, penalty, old, new = cuts
    width = places.shape[1]
    for c in range(len(old)):
        total = np.float32(slack)
        for a in range(width):
            total += signs[c, a] * x[np.uint32(places[c, a])]
        multiplier = old[c] - np.float32(equation_penalty if c < equations else penalty) * total
        new[c] = multiplier = multiplier if c < equations else max(multiplier, _ZERO)
        for a in range(width):
            pull[np.uint32(places[c, a])] += multiplier * signs[c, a]


@kernel
def cut_forces(
    v: Matrix32, dense: Matrix32, cuts: AllCutTerms, x: Matrix32, pull: Matrix32, force: Matrix32
) -> None:
    np.dot(v, v.T, x)
    pull.fill(0)
    _add_cut_terms(x.reshape(x.size), cuts.triangles, pull.reshape(x.size))
    _add_cut_terms(x.reshape(x.size), cuts.pentagons, pull.reshape(x.size))
    for i in range(len(x)):
        for j in range(len(x)):
            x[i, j] = dense[i, j] + _HALF * (pull[i, j] + pull[j, i])
    np.dot(x, v, force)


@kernel
def pair_forces(v: Matrix32, pairs: PairTerms, force: Matrix32) -> None:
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
def add_slab_forces(v: Matrix32, slabs: SlabTerms, force: Matrix32) -> None:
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

"""Half the gradient of the low-rank method's augmented Lagrangian, with respect to the vectors V.

Take a constraint f(X) >= 0 with the multiplier `old` and a penalty. The augmented Lagrangian has the same
gradient as the ordinary one has at the multiplier

    new = max(0, old - penalty f(X)).

So each kernel works out `new`, and adds its constraints with it to the objective's matrix. For the
resulting matrix M, half the gradient of <M, VV'> is MV. When a descent ends, `new` is the update of the
multipliers.

Unsigned indices, here and there, spare Numba its test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.sdp.solvers.unrolled import add_products, sum_of_products
from qkpbb.runtime.arrays import Floats32, IndexMatrix, Indices, Ints, Matrix32
from qkpbb.runtime.jit import kernel, lean_kernel
from qkpbb.runtime.products import multiply
from qkpbb.runtime.simd import WIDTH, combine_rows, dot_rows

# Plain literals would make Numba compute in double precision.
_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_ONE = np.float32(1)

_TINY_LENGTH = 1e-30  # keeps a division from being by 0


class PairTerms(NamedTuple):
    """The objective as a list of pairs, with their McCormick inequalities. See cuts/mccormick.py."""

    linear: Floats32  # C_in for each item
    ends: IndexMatrix  # i and j for each pair
    coefficients: Matrix32  # C_ij and the scale h for each pair
    penalty: float  # at 0 the multipliers stay as they are
    old: Matrix32  # the multipliers u and w for each pair
    new: Matrix32


class SlabTerms(NamedTuple):
    """The slabs. Slab t has the entries from `starts[t]` to `starts[t + 1]` of `members` and `normals`."""

    starts: Ints
    members: Indices
    normals: Floats32
    radii: Floats32
    penalties: Floats32
    old: Matrix32  # a vector for each slab, as long as the rank
    new: Matrix32


class CutTerms(NamedTuple):
    """The hypermetric cuts of one size. See cuts/hypermetric.py."""

    literals: IndexMatrix
    equations: int  # so many of the first cuts are equations
    equation_penalty: float
    penalty: float
    old: Floats32
    new: Floats32


class AllCutTerms(NamedTuple):
    """The hypermetric cuts of each size."""

    triangles: CutTerms
    pentagons: CutTerms
    heptagons: CutTerms
    nonagons: CutTerms


class CutWorkspace(NamedTuple):
    """The matrices that `cut_gradient` works in. The first two have their rows padded for `multiply`."""

    transposed: Matrix32  # V'
    x: Matrix32  # VV', on and above the diagonal
    relaxed: Matrix32  # M


@lean_kernel
def _add_cut_terms(x: Matrix32, cuts: CutTerms, relaxed: Matrix32) -> None:
    """Work out one family's new multipliers, and add its cuts with them to the upper triangle of M.

    A cut of k literals has f(X) = sum_{a<b} sigma_a sigma_b X[i_a, i_b] - (1 - k) / 2.
    """
    literals, equations, equation_penalty, penalty, old, new = cuts
    right_side = np.float32((1 - literals.shape[1]) / 2)

    # `new` holds f(X) at first. The passes are kept apart, so that the middle two vectorise.
    for c in range(len(old)):
        new[c] = sum_of_products(x, literals, c) - right_side
    for c in range(equations):
        new[c] = old[c] - np.float32(equation_penalty) * new[c]
    for c in range(np.uint64(equations), np.uint64(len(old))):
        new[c] = max(old[c] - np.float32(penalty) * new[c], _ZERO)
    for c in range(len(old)):
        if new[c] != 0:
            add_products(relaxed, literals, c, _HALF * new[c])


@kernel
def cut_workspace(side: int, rank: int) -> CutWorkspace:
    """Return a workspace for a V with `side` rows and `rank` columns."""
    padding = -side % WIDTH
    return CutWorkspace(
        np.zeros((rank, side + padding), np.float32),
        np.zeros((side, side + padding), np.float32),
        np.zeros((side, side), np.float32),
    )


@lean_kernel
def cut_gradient(
    v: Matrix32, dense: Matrix32, cuts: AllCutTerms, workspace: CutWorkspace, gradient: Matrix32
) -> None:
    """Set `gradient` to MV, where M is the objective's matrix `dense` with the cuts added."""
    transposed, x, relaxed = workspace
    side = len(v)

    for k in range(v.shape[1]):
        for i in range(side):
            transposed[k, i] = v[i, k]
    multiply(v, transposed, x, True)

    for i in range(side):
        for j in range(np.uint64(i), np.uint64(side)):
            relaxed[i, j] = dense[i, j]
    for family in cuts:
        _add_cut_terms(x, family, relaxed)

    # Mirror the triangle. A cut that has an item twice has left only one of its two halves on the diagonal.
    for i in range(side):
        for j in range(i):
            relaxed[i, j] = relaxed[j, i]
        relaxed[i, i] += relaxed[i, i] - dense[i, i]
    multiply(relaxed, v, gradient, False)


@kernel
def pair_gradient(v: Matrix32, pairs: PairTerms, gradient: Matrix32) -> None:
    """Set `gradient` to MV, where M is the objective with its McCormick inequalities added.

    With t for the sign of its scale, a pair has f(X) = (1 - t X_ij) + (X_in - t X_jn), and the same with a
    minus between the brackets. X_in is the first entry of v_i. M is never built.
    """
    linear, ends, coefficients, penalty, old, new = pairs
    n = len(v) - 1
    rate = np.float32(penalty)
    last_row = np.empty(n, np.float32)  # of M
    gradient.fill(0)
    for k in range(n):
        last_row[k] = linear[k]

    for pair in range(len(coefficients)):
        i = np.uint32(ends[pair, 0])
        j = np.uint32(ends[pair, 1])
        entry = coefficients[pair, 0]
        scale = coefficients[pair, 1]
        sign = _ONE if scale > 0 else -_ONE

        u = old[pair, 0]
        w = old[pair, 1]
        if rate > 0:
            quadratic_part = _ONE - sign * dot_rows(v, i, v, j)
            linear_part = v[i, 0] - sign * v[j, 0]
            u = max(_ZERO, u - rate * (quadratic_part + linear_part))
            w = max(_ZERO, w - rate * (quadratic_part - linear_part))
        new[pair, 0] = u
        new[pair, 1] = w

        relaxed_entry = entry - scale * (u + w)
        handed_over = scale * (u - w)
        combine_rows(_ONE, gradient, i, relaxed_entry, v, j)
        combine_rows(_ONE, gradient, j, relaxed_entry, v, i)
        last_row[i] += sign * handed_over
        last_row[j] -= handed_over

    for k in range(n):
        combine_rows(_ONE, gradient, k, last_row[k], v, n)
        combine_rows(_ONE, gradient, n, last_row[k], v, k)


@lean_kernel
def add_slab_gradient(v: Matrix32, slabs: SlabTerms, gradient: Matrix32) -> None:
    """Add the slabs' part to `gradient`.

    A slab b'Xb <= r^2 keeps the vector V'b in a ball of radius r. It is penalised in that form, which suits
    thin slabs, and so its multiplier is a vector too:

        z = old / penalty + V'b
        new = penalty max(0, 1 - r / |z|) z
        gradient_i -= b_i new
    """
    starts, members, normals, radii, penalties, old, new = slabs
    for t in range(len(radii)):
        entries = range(np.uint64(starts[t]), np.uint64(starts[t + 1]))

        # `new` holds z at first.
        combine_rows(_ZERO, new, t, _ONE / penalties[t], old, t)
        for e in entries:
            combine_rows(_ONE, new, t, normals[e], v, np.uint32(members[e]))
        share_outside = max(0.0, 1 - radii[t] / (np.sqrt(dot_rows(new, t, new, t)) + _TINY_LENGTH))
        combine_rows(penalties[t] * share_outside, new, t, _ZERO, old, t)

        if share_outside > 0:
            for e in entries:
                combine_rows(_ONE, gradient, np.uint32(members[e]), -normals[e], new, t)

"""A subproblem in signs: s_i = 2 x_i - 1 for the n items, and a last entry s_n = 1.

With the items' profits p and the pairs' profits q, the objective is offset + s'Cs, where

    C_ij = q_ij / 8
    C_in = C_ni = p_i / 4 + sum_j q_ij / 8
    offset = constant + sum_i p_i / 2 + sum_{i<j} q_ij / 4

A range low <= a . x <= high is the slab

    |b . s| <= r,   with the normal b = (a, sum(a) - low - high) and the radius r = high - low.

Its square, (b . s)^2 <= r^2, is linear in X = ss'.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dgemm

from qkpbb.bounds.dense_rows import COUNT_ROW, FIRST_RULE, DenseRows, dense_rows
from qkpbb.problem.subproblem import Subproblem, scatter
from qkpbb.runtime.arrays import EPSILON, Floats, Indices, Mask, Matrix


@dataclass(frozen=True)
class SlabParameters:
    """How slabs are built and added up. Set by hand."""

    max_entries: int = 5_000_000  # of all normals together; further rules are ignored
    min_radius: float = 0.01  # that the solvers see, as a share of the normal's mean entry
    min_mean_entry: float = 1e-6  # keeps that radius positive for a row of zeros
    max_dense_slabs: int = 300  # of more, a sparse product is quicker...
    max_sparse_density: float = 0.05  # ... if at most this share of their entries is not 0


PARAMETERS = SlabParameters()


class LinearPart(NamedTuple):
    """All of the objective but the pairs' entries of C."""

    offset: float
    last_row: Floats  # C_ni for each item
    magnitude: float  # the sum of the sizes of all profits

    @classmethod
    def of(cls, sub: Subproblem) -> Self:
        pair_sums = sub.pair_sums(np.full(sub.n, 1 / 8))
        return cls(
            offset=sub.constant + float(sub.profits.sum() / 2 + pair_sums.sum()),
            last_row=sub.profits / 4 + pair_sums,
            magnitude=float(np.abs(sub.profits).sum() + np.abs(sub.pairs.profits).sum()),
        )


class RelaxedFamily(NamedTuple):
    """Inequalities of one kind that were added to the objective. A written proof needs them."""

    inequalities: object  # `Slabs`, or one of the kinds in cuts/
    multipliers: np.ndarray


@dataclass(frozen=True, slots=True)
class Quadratic:
    """The function offset + s' matrix s: the objective, or one that no solution's value exceeds.

    The certificate allows for about n roundings of `magnitude` in building the function. So whoever adds
    terms must add their sizes to it, and more if an entry of the matrix takes more than n of them.
    """

    offset: float
    matrix: Matrix
    magnitude: float
    terms: tuple[RelaxedFamily, ...] = ()

    @classmethod
    def objective(cls, sub: Subproblem) -> Self:
        """Return a subproblem's objective."""
        n = sub.n
        linear = LinearPart.of(sub)
        matrix = np.zeros((n + 1, n + 1))
        scatter(*sub.pairs, 1 / 8, matrix)
        matrix[n, :n] = linear.last_row
        matrix[:n, n] = linear.last_row
        return cls(linear.offset, matrix, linear.magnitude)

    def at_count(self, count: int) -> "Quadratic":
        """Return a centred quadratic that has the same values wherever `count` items are chosen.

        There a . s = 0 for a = (1, ..., 1, n - 2 count), so (a . s)(u . s) may be subtracted for any u.
        The u below takes each row's mean out of the matrix, after which the low-rank method converges better.
        """
        n = len(self.matrix) - 1
        a = np.append(np.ones(n), n - 2 * count)
        u = self.matrix[:, :n].mean(axis=1)
        u -= a * u[:n].mean() / 2
        matrix = self.matrix - (np.outer(a, u) + np.outer(u, a))

        # Since s_i^2 = 1, the diagonal is a constant.
        offset = self.offset + float(np.trace(matrix))
        np.fill_diagonal(matrix, 0)

        # Rounding in u does no harm, since any u will do. This covers that of the two outer products.
        subtracted = 2 * float(np.abs(a).sum() * np.abs(u).sum())
        return Quadratic(offset, matrix, self.magnitude + subtracted)


@dataclass(frozen=True, slots=True)
class Slabs:
    """The weight's range, the count's range and the rules, each as |normal . s| <= radius.

    The normals are scaled to a length of 1. The rows are in the order of `dense_rows`.
    """

    normals: Matrix
    radii: Floats  # with a margin, so that every solution lies inside
    solver_radii: Floats  # a little larger for an equation, which would otherwise have no best multiplier
    lengths: Floats  # of the normals before scaling
    numbers: Indices  # ascending, and the same at every node

    @classmethod
    def of(cls, sub: Subproblem, skipped: Mask | None = None) -> Self:
        """Return a subproblem's slabs, without those of the `skipped` rules."""
        n = sub.n
        rows = dense_rows(sub, PARAMETERS.max_entries // n, skipped)
        if sub.min_count == sub.max_count:
            rows = _without_common_amounts(rows, sub.min_count)

        normals = np.empty((len(rows.low), n + 1))
        normals[:, :n] = rows.amounts
        normals[:, n] = (rows.amounts.sum(axis=1) - rows.low) - rows.high
        lengths = np.maximum(np.sqrt((normals * normals).sum(axis=1)), 1.0)
        normals /= lengths[:, None]

        # Each entry, and the radius, was rounded on becoming a float and again on being scaled.
        # Without this margin, a solution at the end of a range could lie just outside its slab.
        sizes = np.abs(normals)
        margins = 4 * EPSILON * sizes.sum(axis=1)
        radii = np.maximum(rows.high - rows.low, 0) / lengths + margins

        entry_counts = np.maximum(np.count_nonzero(rows.amounts, axis=1), 1)
        mean_entries = np.maximum(sizes[:, :n].sum(axis=1) / entry_counts, PARAMETERS.min_mean_entry)
        solver_radii = np.maximum(radii, PARAMETERS.min_radius * mean_entries)
        return cls(normals, radii, solver_radii, lengths, rows.numbers)

    def relax(self, quadratic: Quadratic, multipliers: Floats) -> Quadratic:
        """Add g (radius^2 - (normal . s)^2) for each slab, which no solution makes negative.

        A negative multiplier g counts as 0. The given quadratic's matrix is overwritten.
        """
        has_rules = len(multipliers) > FIRST_RULE
        used = multipliers > 0 if has_rules else slice(None)  # most rules are idle
        g = np.maximum(multipliers[used], 0)
        normals = self.normals[used]

        matrix = _subtract_squares(quadratic.matrix, normals, g)
        constant = float(g @ self.radii[used] ** 2)

        # An entry takes a term from each slab, and there may be more slabs than items.
        extra_roundings = 1 + len(g) / len(matrix)
        subtracted = float(g @ np.abs(normals).sum(axis=1) ** 2) * extra_roundings
        return Quadratic(
            offset=quadratic.offset + constant,
            matrix=matrix,
            magnitude=quadratic.magnitude + constant + subtracted,
            terms=(*quadratic.terms, RelaxedFamily(self, multipliers)),
        )


def _without_common_amounts(rows: DenseRows, count: int) -> DenseRows:
    """Subtract each row's median amount from all its amounts, given that exactly `count` items are chosen.

    That part says nothing then, and only makes the row nearly parallel to the count's.
    """
    middle = rows.amounts.shape[1] // 2
    common = np.partition(rows.amounts, middle, axis=1)[:, middle]
    common[COUNT_ROW] = 0
    return DenseRows(
        amounts=rows.amounts - common[:, None],
        low=rows.low - common * count,
        high=rows.high - common * count,
        numbers=rows.numbers,
    )


def _subtract_squares(matrix: Matrix, normals: Matrix, g: Floats) -> Matrix:
    """Return matrix - sum_t g_t b_t b_t' for the normals b_t, in the matrix's own memory."""
    if len(g) == 0:
        return matrix

    are_many = len(g) > PARAMETERS.max_dense_slabs
    if are_many and np.count_nonzero(normals) < PARAMETERS.max_sparse_density * normals.size:
        rows = sparse.csr_array(normals)
        matrix -= (rows.T @ sparse.diags_array(g) @ rows).toarray()
        return matrix

    # BLAS writes in place only in Fortran's order, which the transpose has.
    return dgemm(1.0, normals.T * -g, normals, 1.0, matrix.T, overwrite_c=True).T

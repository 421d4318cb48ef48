"""A subproblem in signs: s_i = 2 x_i - 1 for the items, and a last entry s_n = 1."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dgemm

from qkpbb.bounds.dense_rows import COUNT_ROW, FIRST_RULE, dense_rows
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Subproblem, scatter
from qkpbb.runtime.arrays import EPSILON, Floats, Indices, Mask, Matrix, Matrix32

# An equation has no best multiplier, so the solvers see it as a slab this thin (one item is 2).
_THINNEST = 0.01
_MOST_ENTRIES = 5_000_000  # of all slabs together; further rules are ignored
_FEW_SLABS = 300  # of more, a sparse product is quicker
_LEAST_VARIANCE = 0.05  # keeps items that are all but fixed from looking influential


@dataclass(frozen=True, slots=True)
class Quadratic:
    """offset + s' matrix s. `magnitude` is at least the sum of the sizes of all terms that went in."""

    offset: float
    matrix: Matrix
    magnitude: float
    terms: tuple[tuple[Any, Any], ...] = ()  # each family of inequalities that went in, and its multipliers

    @classmethod
    def objective(cls, sub: Subproblem) -> Self:
        n, (offset, border, magnitude) = sub.n, linear_part(sub)
        matrix = np.zeros((n + 1, n + 1))
        scatter(*sub.pairs, 1 / 8, matrix)
        matrix[n, :n] = matrix[:n, n] = border
        return cls(offset, matrix, magnitude)

    def at_count(self, count: int) -> "Quadratic":
        """The same values where so many items are chosen, with rows that add up to 0: it converges better.

        There a . s = 0 for the integers a below, so (a . s)(u . s) may be subtracted for any u.
        """
        n = len(self.matrix) - 1
        a, u = np.append(np.ones(n), n - 2 * count), self.matrix[:, :n].mean(axis=1)
        u -= a * u[:n].mean() / 2
        matrix = self.matrix - (np.outer(a, u) + np.outer(u, a))
        offset = self.offset + float(np.trace(matrix))
        np.fill_diagonal(matrix, 0)
        return Quadratic(offset, matrix, self.magnitude + 2 * float(np.abs(a).sum() * np.abs(u).sum()))


def linear_part(sub: Subproblem) -> tuple[float, Floats, float]:
    """The objective's offset, the last row of its matrix, and its magnitude."""
    pair_sums = sub.pair_sums(np.full(sub.n, 1 / 8))
    offset = sub.constant + float(sub.profits.sum() / 2 + pair_sums.sum())
    return (
        offset,
        sub.profits / 4 + pair_sums,
        float(np.abs(sub.profits).sum() + np.abs(sub.pairs.profits).sum()),
    )


class Moments(NamedTuple):
    """A relaxation's solution X, read as a distribution of x."""

    point: Floats
    count_variance: float
    influence: Floats  # how much of the others' variance goes away when an item is fixed

    @classmethod
    def of_vectors(cls, vectors: Matrix32 | Matrix) -> Self:
        """From V, where X = VV' and the last row is (1, 0, ..., 0)."""
        sideways = vectors[:-1, 1:].astype(np.float64)
        covariances = ((sideways @ (sideways.T @ sideways)) * sideways).sum(axis=1)
        return cls(
            np.clip((1 + vectors[:-1, 0].astype(np.float64)) / 2, 0, 1),
            float((sideways.sum(axis=0) ** 2).sum()) / 4,
            covariances / ((sideways**2).sum(axis=1) + _LEAST_VARIANCE),
        )

    @classmethod
    def of_matrix(cls, x: Matrix) -> Self:
        means = x[-1, :-1] / x[-1, -1]
        return cls._of_covariance(means, x[:-1, :-1] / x[-1, -1] - np.outer(means, means))

    @classmethod
    def of_products(cls, y: Matrix32) -> Self:
        """From Y = [[1, x'], [x, X]], in 0 and 1."""
        x = y[0, 1:].astype(np.float64)
        return cls._of_covariance(2 * x - 1, 4 * (y[1:, 1:] - np.outer(x, x)))

    @classmethod
    def _of_covariance(cls, means: Floats, covariance: Matrix) -> Self:
        influence = (covariance**2).sum(axis=1) / (np.abs(covariance.diagonal()) + _LEAST_VARIANCE)
        return cls(np.clip((1 + means) / 2, 0, 1), float(covariance.sum()) / 4, influence)

    def advise(self, evaluation: Evaluation, sub: Subproblem, settled_count: float) -> None:
        """Split on the count if its variance is below `settled_count`, and else on the most telling item."""
        evaluation.point, evaluation.priorities, evaluation.split_count = self.point, self.influence, None
        if self.count_variance < settled_count:
            evaluation.split_count = min(max(int(self.point.sum()), sub.min_count), sub.max_count - 1)


@dataclass(frozen=True, slots=True)
class Slabs:
    """The weight range, the count range and the rules, each as |normal . s| <= radius with a unit normal."""

    normals: Matrix
    radii: Floats
    roomy_radii: Floats
    lengths: Floats  # of the normals before scaling
    numbers: Indices  # ascending, and the same at every node

    @classmethod
    def of(cls, sub: Subproblem, skipped: Mask | None = None) -> Self:
        n, (amounts, low, high, numbers) = sub.n, dense_rows(sub, _MOST_ENTRIES // sub.n, skipped)
        if sub.min_count == sub.max_count:
            # Then a part common to a row's amounts says nothing, and only makes it parallel to the count.
            common = np.partition(amounts, n // 2, axis=1)[:, n // 2]
            common[COUNT_ROW] = 0
            amounts, low, high = (
                amounts - common[:, None],
                low - common * sub.min_count,
                high - common * sub.min_count,
            )
        normals = np.empty((len(low), n + 1))
        normals[:, :n], normals[:, n] = amounts, (amounts.sum(axis=1) - low) - high
        lengths = np.maximum(np.sqrt((normals * normals).sum(axis=1)), 1.0)
        normals /= lengths[:, None]
        sizes = np.abs(normals)
        radii = np.maximum(high - low, 0) / lengths + 4 * EPSILON * sizes.sum(axis=1)
        thinnest = _THINNEST * np.maximum(
            sizes[:, :n].sum(axis=1) / np.maximum(np.count_nonzero(amounts, axis=1), 1), 1e-6
        )
        return cls(normals, radii, np.maximum(radii, thinnest), lengths, numbers)

    def relax(self, quadratic: Quadratic, multipliers: Floats) -> Quadratic:
        """Add g (radius^2 - (normal . s)^2), which is not negative inside a slab. The matrix is reused."""
        used = multipliers > 0 if len(multipliers) > FIRST_RULE else slice(None)
        g, normals = np.maximum(multipliers[used], 0), self.normals[used]
        matrix = quadratic.matrix
        if len(g) > _FEW_SLABS and np.count_nonzero(normals) < 0.05 * normals.size:
            rows = sparse.csr_array(normals)
            matrix -= (rows.T @ sparse.diags_array(g) @ rows).toarray()
        elif len(g):
            matrix = dgemm(1.0, normals.T * -g, normals, 1.0, matrix.T, overwrite_c=True).T
        room = float(g @ self.radii[used] ** 2)
        spread = float(g @ np.abs(normals).sum(axis=1) ** 2) * (1 + len(g) / len(matrix))
        terms = (*quadratic.terms, (self, multipliers))
        return Quadratic(quadratic.offset + room, matrix, quadratic.magnitude + room + spread, terms)

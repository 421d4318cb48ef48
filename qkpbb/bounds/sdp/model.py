"""A subproblem in signs: s_i = 2 x_i - 1 for the items, and a last entry s_n = 1."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from qkpbb.bounds.protocol import Evaluation
from qkpbb.problem.subproblem import Subproblem, scatter
from qkpbb.runtime.arrays import EPSILON, Floats, Matrix, Matrix32

# An equation has no best multiplier, so the solvers see it as a slab this thin (one item is 2).
_THINNEST = 0.01
_LEAST_VARIANCE = 0.05  # keeps items that are all but fixed from looking influential


def without_common_profit(sub: Subproblem) -> Subproblem:
    """With the count fixed, what every pair earns is a constant. If it dwarfs the rest, take it out."""
    count, profits = sub.max_count, sub.pairs.profits
    if (
        sub.min_count < count
        or len(profits) < max(1, sub.n * (sub.n - 1))
        or 2 * profits.min() < profits.max()
    ):
        return sub
    each_pair, each_item = float(profits.min()), float(sub.profits.min())
    common = each_pair * (count * (count - 1) // 2) + each_item * count
    rounding = (
        4
        * EPSILON
        * (abs(sub.constant) + count * (count * np.abs(profits).max() + np.abs(sub.profits).max()))
    )
    return replace(
        sub,
        constant=sub.constant + common + float(rounding),
        profits=sub.profits - each_item,
        pairs=sub.pairs._replace(profits=profits - each_pair),
    )


@dataclass(frozen=True, slots=True)
class Quadratic:
    """offset + s' matrix s. `magnitude` is at least the sum of the sizes of all terms that went in."""

    offset: float
    matrix: Matrix
    magnitude: float

    @classmethod
    def objective(cls, sub: Subproblem) -> Self:
        n = sub.n
        matrix = np.zeros((n + 1, n + 1))
        scatter(*sub.pairs, 1 / 8, matrix)
        pair_sums = matrix.sum(axis=1)[:n]
        matrix[n, :n] = matrix[:n, n] = sub.profits / 4 + pair_sums
        offset = sub.constant + float(sub.profits.sum() / 2 + pair_sums.sum())
        return cls(offset, matrix, float(np.abs(sub.profits).sum() + np.abs(sub.pairs.profits).sum()))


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

    def advise(self, found: Evaluation, sub: Subproblem, settled_count: float) -> None:
        """Split on the count if its variance is below `settled_count`, and else on the most telling item."""
        found.point, found.priorities, found.split_count = self.point, self.influence, None
        if self.count_variance < settled_count:
            found.split_count = min(max(int(self.point.sum()), sub.min_count), sub.max_count - 1)


@dataclass(frozen=True, slots=True)
class Slabs:
    """The weight range and the count range, each as |normal . s| <= radius with a unit normal."""

    normals: Matrix
    radii: Floats
    roomy_radii: Floats
    lengths: Floats  # of the normals before scaling

    @classmethod
    def of(cls, sub: Subproblem) -> Self:
        n = sub.n
        normals = np.ones((2, n + 1))
        # With the count fixed, a part common to the weights says nothing and only makes the slabs parallel.
        common = int(np.sort(sub.weights)[n // 2]) if sub.min_count == sub.max_count else 0
        normals[0, :n] = sub.weights - common
        normals[0, n] = (
            int(sub.weights.sum()) - sub.min_weight - sub.capacity - common * (n - 2 * sub.min_count)
        )
        normals[1, n] = n - sub.min_count - sub.max_count
        widths = np.array([sub.capacity - sub.min_weight, sub.max_count - sub.min_count], np.float64)
        lengths = np.maximum(np.linalg.norm(normals, axis=1), 1.0)
        normals /= lengths[:, None]
        radii = widths / lengths + 4 * EPSILON * np.abs(normals).sum(axis=1)
        thinnest = _THINNEST * np.maximum(np.abs(normals[:, :n]).mean(axis=1), 1e-6)
        return cls(normals, radii, np.maximum(radii, thinnest), lengths)

    def relax(self, quadratic: Quadratic, multipliers: Floats) -> Quadratic:
        """Add g (radius^2 - (normal . s)^2), which is not negative inside a slab."""
        g = np.maximum(multipliers, 0)
        matrix = (self.normals.T * -g) @ self.normals
        matrix += quadratic.matrix
        room = float(g @ self.radii**2)
        spread = float(g @ np.abs(self.normals).sum(axis=1) ** 2)
        return Quadratic(quadratic.offset + room, matrix, quadratic.magnitude + room + spread)

"""Read a relaxation's solution as a random choice of items, to learn where to branch.

The matrix X holds the second moments of the signs, X_ij = E[s_i s_j]. Since s_n = 1, its last row holds
their means m. So

    K_ij = X_ij - m_i m_j           is the covariance of two signs,
    sum_ij K_ij / 4                 is the variance of the item count,
    sum_j K_ij^2 / K_ii             is the variance that goes away when item i is fixed, by linear regression.

Nothing that is proven rests on these.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Matrix, Matrix32


@dataclass(frozen=True)
class MomentParameters:
    """How an item's influence is judged. Set by hand."""

    added_variance: float = 0.05  # to K_ii; keeps items that are all but fixed from looking influential


PARAMETERS = MomentParameters()


class Moments(NamedTuple):
    """What a relaxation's solution says about the items."""

    point: Floats  # the mean of x
    count_variance: float
    influence: Floats  # the variance that goes away when each item is fixed

    @classmethod
    def of_vectors(cls, vectors: Matrix32 | Matrix) -> Self:
        """Read V, where X = VV' and the last row of V is (1, 0, ..., 0).

        The first column is then m, and the others form a matrix U with K = UU'. K itself is never built.
        """
        means = vectors[:-1, 0].astype(np.float64)
        u = vectors[:-1, 1:].astype(np.float64)
        variances = (u**2).sum(axis=1)
        squared_covariances = ((u @ (u.T @ u)) * u).sum(axis=1)
        return cls(
            point=np.clip((1 + means) / 2, 0, 1),
            count_variance=float((u.sum(axis=0) ** 2).sum()) / 4,
            influence=squared_covariances / (variances + PARAMETERS.added_variance),
        )

    @classmethod
    def of_matrix(cls, x: Matrix) -> Self:
        """Read X, or any positive multiple of it."""
        means = x[-1, :-1] / x[-1, -1]
        covariance = x[:-1, :-1] / x[-1, -1] - np.outer(means, means)
        return cls._of_covariance(means, covariance)

    @classmethod
    def of_products(cls, y: Matrix32) -> Self:
        """Read Y = [[1, x'], [x, X]], which holds the moments of x in place of those of the signs."""
        x = y[0, 1:].astype(np.float64)
        return cls._of_covariance(2 * x - 1, 4 * (y[1:, 1:] - np.outer(x, x)))

    @classmethod
    def _of_covariance(cls, means: Floats, covariance: Matrix) -> Self:
        """Read m and K."""
        variances = np.abs(covariance.diagonal())
        return cls(
            point=np.clip((1 + means) / 2, 0, 1),
            count_variance=float(covariance.sum()) / 4,
            influence=(covariance**2).sum(axis=1) / (variances + PARAMETERS.added_variance),
        )

    def advise(self, evaluation: Evaluation, sub: Subproblem, settled_variance: float) -> None:
        """Advise branching on the count if its variance is below `settled_variance`, or else by influence.

        A count that hardly varies but is fractional holds the bound up. A split on it helps both children.
        """
        evaluation.point = self.point
        evaluation.priorities = self.influence
        evaluation.split_count = None
        if self.count_variance < settled_variance:
            mean_count = int(self.point.sum())
            evaluation.split_count = min(max(mean_count, sub.min_count), sub.max_count - 1)

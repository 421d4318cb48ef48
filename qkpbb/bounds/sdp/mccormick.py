"""McCormick rows, which hand parts of the pair profits to the items as `bc` does with all of them.

For t = 1 or -1, every two signs satisfy

    1 - t s_i s_j + (s_i - t s_j) >= 0    and    1 - t s_i s_j - (s_i - t s_j) >= 0.

These are the rows of `bc`: x_i x_j <= x_i and x_j for t = 1, x_i x_j >= 0 and x_i + x_j - 1 for t = -1.
Each pair has a scale h, whose sign is t, and two multipliers >= 0. Its rows are added, times 2|h| and a
multiplier each. That gives a quadratic that is never below the objective. On sparse problems it closes
most of the gap.
"""

from typing import NamedTuple, Self

import numpy as np

from qkpbb.bounds.sdp.model import Quadratic
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, IndexMatrix, Matrix32, sums_by

_DENSE = 0.35
_MAX_ITEMS_FOR_ALL_PAIRS = 500


def typical_term(sub: Subproblem) -> float:
    """Where most pairs earn, one that earns less than this acts as a negative pair. 0 on sparse problems."""
    dense = len(sub.pairs.profits) > _DENSE * sub.n**2 and sub.n <= _MAX_ITEMS_FOR_ALL_PAIRS
    return max(0.0, float(sub.pairs.profits.sum()) / (8 * sub.n**2)) if dense else 0.0


class PairList(NamedTuple):
    """Each pair once. A descendant's list is a part of this one, in the same order."""

    ends: IndexMatrix
    terms: Floats  # the entries of the objective's matrix
    scales: Floats

    @classmethod
    def of(cls, sub: Subproblem, typical: float) -> Self:
        ends, profits = sub.pair_list(every_pair=typical != 0)
        return cls(ends, profits / 8, profits / 8 - typical)

    def relax(self, objective: Quadratic, multipliers: Matrix32) -> Quadratic:
        n = len(objective.matrix) - 1
        (i, j), (first, second) = self.ends.T, np.maximum(multipliers, 0).astype(np.float64).T
        matrix = objective.matrix.copy()
        matrix[i, j] = matrix[j, i] = self.terms - self.scales * (first + second)
        linear = self.scales * (first - second)
        pulls = sums_by(i, np.sign(self.scales) * linear, n) - sums_by(j, linear, n)
        matrix[n, :n] += pulls
        matrix[:n, n] += pulls
        moved = 2 * float((np.abs(self.scales) * (first + second)).sum())
        return Quadratic(objective.offset + moved, matrix, objective.magnitude + 4 * moved)

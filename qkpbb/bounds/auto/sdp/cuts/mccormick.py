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
from numpy.typing import NDArray

from qkpbb.bounds.auto.sdp.model import Quadratic
from qkpbb.bounds.auto.sdp.solvers.gradient import PairTerms
from qkpbb.bounds.auto.sdp.solvers.terms import PlainObjective, Terms
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, IndexMatrix, Mask, Matrix32, sums_by

_PENALTY, _PENALTY_FOR_ALL_PAIRS = 2.4, 1.0  # tuned on the large and the Group II sets
_DENSE = 0.35
_MAX_ITEMS_FOR_ALL_PAIRS = 500


def typical_term(sub: Subproblem) -> float:
    """Where most pairs earn, one that earns less than this acts as a negative pair. 0 on sparse problems."""
    dense = len(sub.pairs.profits) > _DENSE * sub.n**2 and sub.n <= _MAX_ITEMS_FOR_ALL_PAIRS
    return max(0.0, float(sub.pairs.profits.sum()) / (8 * sub.n**2)) if dense else 0.0


class PairList(NamedTuple):
    """Each pair once. In the same form, a descendant's list is a part of this one, in the same order."""

    ends: IndexMatrix
    terms: Floats  # the entries of the objective's matrix
    scales: Floats

    @classmethod
    def of(cls, sub: Subproblem, typical: float) -> Self:
        ends, profits = sub.pair_list(every_pair=typical != 0)
        return cls(ends, profits / 8, profits / 8 - typical)

    def relax(self, objective: Quadratic, multipliers: Matrix32) -> Quadratic:
        """The matrix is reused."""
        n = len(objective.matrix) - 1
        (i, j), (first, second) = self.ends.T, np.maximum(multipliers, 0).astype(np.float64).T
        matrix = objective.matrix
        matrix[i, j] = matrix[j, i] = self.terms - self.scales * (first + second)
        linear = self.scales * (first - second)
        pulls = sums_by(i, np.sign(self.scales) * linear, n) - sums_by(j, linear, n)
        matrix[n, :n] += pulls
        matrix[:n, n] += pulls
        moved = 2 * float((np.abs(self.scales) * (first + second)).sum())
        return Quadratic(
            objective.offset + moved, matrix, objective.magnitude + 4 * moved, ((self, multipliers),)
        )


class McCormickStart(NamedTuple):
    typical: float
    ends: NDArray[np.uint16]
    multipliers: NDArray[np.float16]

    @property
    def nbytes(self) -> int:
        return self.ends.nbytes + self.multipliers.nbytes


class McCormickObjective(PlainObjective):
    rank, steps_a_test, slab_penalty, sharpnesses = 32, 40, 50.0, (0.05,)

    def __init__(
        self, sub: Subproblem, start: McCormickStart | None = None, is_free: Mask | None = None
    ) -> None:
        super().__init__(sub)
        self._typical = start.typical if start else typical_term(sub)
        self._pairs = pairs = PairList.of(sub, self._typical)
        self._linear = self.single(self.border)
        self._entries = self.single(np.column_stack([pairs.terms, pairs.scales]))
        self._scale_sums = sums_by(pairs.ends.ravel(), np.abs(self._entries[:, 1]).repeat(2), sub.n)
        self._multipliers = np.zeros_like(self._entries)
        if start and is_free is not None:
            inherited = start.multipliers[is_free[start.ends[:, 0]] & is_free[start.ends[:, 1]]]
            if len(inherited) == len(pairs.ends):  # else a normal form has changed which pairs have a profit
                self._multipliers[:] = inherited

    def terms(self, penalty_share: float) -> Terms:
        penalty, old = (
            penalty_share * (_PENALTY_FOR_ALL_PAIRS if self._typical else _PENALTY),
            self._multipliers,
        )
        pairs = PairTerms(self._linear, self._pairs.ends, self._entries, penalty, old, np.empty_like(old))
        return Terms(6.0 * len(old), pairs=pairs, stiffness=0.6 * penalty * self._scale_sums)

    def accept(self, terms: Terms) -> float:
        self._multipliers = terms.pairs.new
        return float(2 * (np.abs(self._entries[:, 1]) @ self._multipliers.astype(np.float64)).sum())

    def relaxed(self) -> Quadratic:
        return self._pairs.relax(super().relaxed(), self._multipliers)

    def snapshot(self) -> McCormickStart:
        multipliers = self._multipliers.clip(max=1e4).astype(np.float16)
        return McCormickStart(self._typical, self._pairs.ends.astype(np.uint16), multipliers)

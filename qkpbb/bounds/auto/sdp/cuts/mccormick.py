"""McCormick inequalities, which hand parts of the pairs' profits to the items, as `bc` does with all of them.

For t = 1 or -1, every two signs satisfy

    1 - t s_i s_j + (s_i - t s_j) >= 0    and    1 - t s_i s_j - (s_i - t s_j) >= 0.

For t = 1 these say that x_i x_j <= x_i and x_j. For t = -1 they say that x_i x_j >= x_i + x_j - 1 and 0.
Each pair has a scale h, whose sign is t, and two multipliers u, w >= 0. Adding its inequalities to the
objective, times 2 |h| u and 2 |h| w, gives a quadratic that is never below the objective:

    C_ij   -= h (u + w)
    C_in   += |h| (u - w)
    C_jn   -= h (u - w)
    offset += 2 |h| (u + w)

On sparse problems that closes most of the gap.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qkpbb.bounds.auto.sdp.model import Quadratic, RelaxedFamily
from qkpbb.bounds.auto.sdp.solvers.gradient import PairTerms
from qkpbb.bounds.auto.sdp.solvers.terms import PlainObjective, Terms, work_for_pairs
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, IndexMatrix, Mask, Matrix32, sums_by

_MAX_STORED_MULTIPLIER = 1e4  # half precision overflows at 65,504


@dataclass(frozen=True)
class McCormickParameters:
    """The second stage. The two penalties were tuned on the large and the Group II sets, the rest by hand."""

    penalty: float = 2.4
    penalty_for_all_pairs: float = 1.0
    curvature_share: float = 0.6  # of its pairs' penalties, that goes into an item's preconditioner

    # On a node that is so dense and so small, even the pairs without a profit get inequalities.
    min_density_for_all_pairs: float = 0.35
    max_items_for_all_pairs: int = 500

    # These replace the plain objective's; see terms.py.
    rank: int = 32
    steps_per_test: int = 40
    slab_penalty: float = 50.0
    accuracies: tuple[float, ...] = (0.05,)


PARAMETERS = McCormickParameters()


def _baseline(sub: Subproblem) -> float:
    """Return the entry of C below which a pair acts as a negative one.

    Where most pairs earn, that is the mean entry. On sparse nodes it is 0.
    """
    is_dense = len(sub.pairs.profits) > PARAMETERS.min_density_for_all_pairs * sub.n**2
    if not is_dense or sub.n > PARAMETERS.max_items_for_all_pairs:
        return 0.0
    return max(0.0, float(sub.pairs.profits.sum()) / (8 * sub.n**2))


class PairList(NamedTuple):
    """The pairs that get inequalities, each once.

    A descendant's list is a part of this one, in the same order, unless a normal form has changed the pairs.
    """

    ends: IndexMatrix  # i and j
    entries: Floats  # C_ij
    scales: Floats  # h

    @classmethod
    def of(cls, sub: Subproblem, baseline: float) -> Self:
        """List the pairs with h = C_ij - baseline: all of them, or at a baseline of 0 those with a profit."""
        ends, profits = sub.pair_list(every_pair=baseline != 0)
        entries = profits / 8
        return cls(ends, entries, entries - baseline)

    def relax(self, objective: Quadratic, multipliers: Matrix32) -> Quadratic:
        """Add the inequalities to the plain objective, whose matrix is overwritten.

        `multipliers` has a row (u, w) for each pair. A negative one counts as 0.
        """
        matrix = objective.matrix
        n = len(matrix) - 1
        i, j = self.ends.T
        u, w = np.maximum(multipliers, 0).astype(np.float64).T

        entries = self.entries - self.scales * (u + w)
        matrix[i, j] = entries
        matrix[j, i] = entries

        handed_over = self.scales * (u - w)
        linear = sums_by(i, np.sign(self.scales) * handed_over, n) - sums_by(j, handed_over, n)
        matrix[n, :n] += linear
        matrix[:n, n] += linear

        constant = 2 * float((np.abs(self.scales) * (u + w)).sum())
        return Quadratic(
            offset=objective.offset + constant,
            matrix=matrix,
            magnitude=objective.magnitude + 4 * constant,  # an inequality has four terms of one size
            terms=(RelaxedFamily(self, multipliers),),
        )


class McCormickStart(NamedTuple):
    """An ancestor's multipliers, in few bytes, since every open node keeps them."""

    baseline: float
    ends: NDArray[np.uint16]
    multipliers: NDArray[np.float16]

    @property
    def nbytes(self) -> int:
        return self.ends.nbytes + self.multipliers.nbytes


class McCormickObjective(PlainObjective):
    """The objective with McCormick inequalities.

    With an ancestor's `start`, `is_free` must tell which of that ancestor's items are still free.
    """

    def __init__(
        self, sub: Subproblem, start: McCormickStart | None = None, is_free: Mask | None = None
    ) -> None:
        super().__init__(sub)
        self.rank = PARAMETERS.rank
        self.steps_per_test = PARAMETERS.steps_per_test
        self.slab_penalty = PARAMETERS.slab_penalty
        self.accuracies = PARAMETERS.accuracies

        self._baseline = _baseline(sub) if start is None else start.baseline
        self._pairs = PairList.of(sub, self._baseline)
        self._linear = self.scaled(self.last_row)
        self._coefficients = self.scaled(np.column_stack([self._pairs.entries, self._pairs.scales]))
        self._scale_sizes = np.abs(self._coefficients[:, 1])  # |h| for each pair
        self._scale_sums = sums_by(self._pairs.ends.ravel(), self._scale_sizes.repeat(2), sub.n)

        self._multipliers = np.zeros_like(self._coefficients)
        if start is not None and is_free is not None:
            self._inherit(start, is_free)

    def terms(self, penalty_share: float) -> Terms:
        """Return the pairs, with their multipliers and this share of their penalty."""
        has_all_pairs = self._baseline != 0
        full_penalty = PARAMETERS.penalty_for_all_pairs if has_all_pairs else PARAMETERS.penalty
        penalty = penalty_share * full_penalty
        pairs = PairTerms(
            linear=self._linear,
            ends=self._pairs.ends,
            coefficients=self._coefficients,
            penalty=penalty,
            old=self._multipliers,
            new=np.empty_like(self._multipliers),
        )
        curvature = PARAMETERS.curvature_share * penalty * self._scale_sums
        return Terms(work_for_pairs(len(pairs.ends)), pairs=pairs, curvature=curvature)

    def accept(self, terms: Terms) -> float:
        self._multipliers = terms.pairs.new
        return float(2 * (self._scale_sizes @ self._multipliers.astype(np.float64)).sum())

    def relaxed(self) -> Quadratic:
        return self._pairs.relax(super().relaxed(), self._multipliers)

    def snapshot(self) -> McCormickStart:
        multipliers = self._multipliers.clip(max=_MAX_STORED_MULTIPLIER).astype(np.float16)
        return McCormickStart(self._baseline, self._pairs.ends.astype(np.uint16), multipliers)

    def _inherit(self, start: McCormickStart, is_free: Mask) -> None:
        """Take over the multipliers of the pairs whose items are both still free."""
        is_kept = is_free[start.ends[:, 0]] & is_free[start.ends[:, 1]]
        inherited = start.multipliers[is_kept]
        if len(inherited) == len(self._pairs.ends):  # else a normal form has changed which pairs earn
            self._multipliers[:] = inherited

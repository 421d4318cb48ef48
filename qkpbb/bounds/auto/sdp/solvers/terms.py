"""The objective as the low-rank method sees it: plain, or with cuts whose multipliers it improves."""

from typing import Any, NamedTuple

import numpy as np

from qkpbb.bounds.auto.sdp.model import Quadratic, linear_part
from qkpbb.bounds.auto.sdp.solvers.gradient import AllCutTerms, CutTerms, PairTerms
from qkpbb.bounds.auto.sdp.solvers.unrolled import CUT_SIZES
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Floats32, Matrix32
from qkpbb.runtime.lazy import lazy

_DENSE = 0.15  # above this share of pairs, a product with the whole matrix beats the pair list
_VECTOR, _MATRIX, _INDICES = np.empty(0, np.float32), np.empty((0, 2), np.float32), np.empty((0, 2), np.int32)
_NO_PAIRS = PairTerms(_VECTOR, _INDICES, _MATRIX, 0.0, _MATRIX, _MATRIX)
_NO_CUTS = AllCutTerms._make(CutTerms(_INDICES, 0, 0.0, 0.0, _VECTOR, _VECTOR) for _ in CUT_SIZES)


class Terms(NamedTuple):
    """What a descent takes: a dense matrix, perhaps with cuts, or else a list of pairs."""

    step_work: float
    dense: Matrix32 = _MATRIX
    pairs: PairTerms = _NO_PAIRS
    cuts: AllCutTerms = _NO_CUTS
    stiffness: Floats | float = 0.0  # what the penalties add to each vector's


class PlainObjective:
    """Subclasses add cuts. The method works in single precision, in units of `scale`."""

    rank, steps_a_test = 16, 25
    # A certificate is tried as the bound becomes known to these shares of its gap.
    sharpnesses: tuple[float, ...] = (0.25, 0.025)
    only_prunes = False  # then a bound above the cutoff fixes too little to be worth sharpening
    slab_penalty = 300.0  # relative to the items' stiffness; tuned on the large and the Group II sets

    def __init__(self, sub: Subproblem) -> None:
        self.sub, (self.offset, self.border, self.magnitude) = sub, linear_part(sub)
        self.scale = self.magnitude / (8 * sub.n) or 1.0

    def terms(self, penalty_share: float) -> Terms:
        """With a share of 0, the multipliers stay as they are."""
        return self._plain_terms

    def accept(self, terms: Terms) -> float:
        """Take over the multipliers that a descent has left. Returns the constant that they add."""
        return 0.0

    def relaxed(self) -> Quadratic:
        """The quadratic that the multipliers put above the objective. It is built anew, to spare memory."""
        return Quadratic.objective(self.sub)

    def snapshot(self) -> Any:
        return None

    def single(self, values: Floats) -> Floats32:
        return np.multiply(values, 1 / self.scale, out=np.empty(values.shape, np.float32))

    @lazy
    def _plain_terms(self) -> Terms:
        if len(self.sub.pairs.profits) > _DENSE * self.sub.n**2:
            return Terms(0.6 * (self.sub.n + 1) ** 2, self.single(Quadratic.objective(self.sub).matrix))
        ends, profits = self.sub.pair_list(every_pair=False)
        entries = self.single(np.column_stack([profits, profits]) / 8)
        idle = np.zeros_like(entries)
        return Terms(
            6.0 * len(ends), pairs=PairTerms(self.single(self.border), ends, entries, 0.0, idle, idle)
        )

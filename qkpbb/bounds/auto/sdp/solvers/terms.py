"""The objective as the low-rank method sees it. The subclasses in cuts/ add inequalities to it.

In each round the method asks for `terms`, descends on them, and hands them back to `accept` with their new
multipliers. For a certificate it asks for `relaxed`.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from qkpbb.bounds.auto.sdp.model import LinearPart, Quadratic
from qkpbb.bounds.auto.sdp.solvers.gradient import AllCutTerms, CutTerms, PairTerms
from qkpbb.bounds.auto.sdp.solvers.unrolled import CUT_SIZES
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Floats32, Matrix32
from qkpbb.runtime.lazy import lazy


@dataclass(frozen=True)
class PlainObjectiveParameters:
    """The first stage. The slabs' penalty was tuned on the large and the Group II sets, the rest by hand."""

    rank: int = 16
    steps_per_test: int = 25
    slab_penalty: float = 300.0
    accuracies: tuple[float, ...] = (0.25, 0.025)
    max_list_density: float = 0.15  # above this share of pairs, a product with the whole matrix is quicker

    # The counted work of a gradient.
    work_per_entry: float = 0.6
    work_per_pair: float = 6.0


PARAMETERS = PlainObjectiveParameters()

# A kernel's arguments have fixed types, so the parts that an objective lacks are passed as empty arrays.
_NO_VECTOR = np.empty(0, np.float32)
_NO_MATRIX = np.empty((0, 2), np.float32)
_NO_INDICES = np.empty((0, 2), np.int32)
_NO_PAIRS = PairTerms(_NO_VECTOR, _NO_INDICES, _NO_MATRIX, 0.0, _NO_MATRIX, _NO_MATRIX)
_NO_CUTS = AllCutTerms._make(CutTerms(_NO_INDICES, 0, 0.0, 0.0, _NO_VECTOR, _NO_VECTOR) for _ in CUT_SIZES)


def work_for_matrix(n: int) -> float:
    """Return the counted work of a gradient by the whole matrix of n items."""
    return PARAMETERS.work_per_entry * (n + 1) ** 2


def work_for_pairs(pair_count: int) -> float:
    """Return the counted work of a gradient by a list of pairs."""
    return PARAMETERS.work_per_pair * pair_count


class Terms(NamedTuple):
    """What a descent works on: a dense matrix, perhaps with cuts, or else a list of pairs."""

    step_work: float
    dense: Matrix32 = _NO_MATRIX
    pairs: PairTerms = _NO_PAIRS
    cuts: AllCutTerms = _NO_CUTS
    curvature: Floats | float = 0.0  # what the penalties add to each item's preconditioner


class ObjectiveStart(Protocol):
    """What an objective hands to a node's descendants. Only its own class reads it."""

    @property
    def nbytes(self) -> int: ...


class PlainObjective:
    """The objective without cuts.

    Attributes:
        scale: the unit of profit of the terms.
        rank: how many columns V needs.
        steps_per_test: the steps of L-BFGS between two tests of convergence.
        slab_penalty: the highest that a slab starts with, relative to its items' preconditioner.
        accuracies: a certificate is tried as the bound becomes known to each of these shares of the gap.
        only_prunes: whether a bound above the cutoff fixes too little to be worth more accuracy.
    """

    def __init__(self, sub: Subproblem) -> None:
        self.sub = sub
        self.offset, self.last_row, self.magnitude = LinearPart.of(sub)
        self.scale = self.magnitude / (8 * sub.n) or 1.0  # about the sum of the sizes in a row of C

        self.rank = PARAMETERS.rank
        self.steps_per_test = PARAMETERS.steps_per_test
        self.slab_penalty = PARAMETERS.slab_penalty
        self.accuracies = PARAMETERS.accuracies
        self.only_prunes = False

    def terms(self, penalty_share: float) -> Terms:
        """Return a descent's terms, with this share of the cuts' penalty. At 0 their multipliers stay."""
        return self._plain_terms

    def accept(self, terms: Terms) -> float:
        """Take over the multipliers that a descent has left. Return the scaled constant that they add."""
        return 0.0

    def relaxed(self) -> Quadratic:
        """Return the quadratic that the multipliers put above the objective. The caller may overwrite it."""
        return Quadratic.objective(self.sub)  # it is built anew each time, to spare memory

    def snapshot(self) -> ObjectiveStart | None:
        """Return the cuts and their multipliers, for the node's descendants."""
        return None

    def scaled(self, values: Floats) -> Floats32:
        """Return an array of profits in units of `scale`, in single precision."""
        return np.multiply(values, 1 / self.scale, out=np.empty(values.shape, np.float32))

    @lazy
    def _plain_terms(self) -> Terms:
        """The objective as a matrix if it is dense, or else as a list of pairs."""
        sub = self.sub
        if len(sub.pairs.profits) > PARAMETERS.max_list_density * sub.n**2:
            return Terms(work_for_matrix(sub.n), dense=self.scaled(Quadratic.objective(sub).matrix))

        ends, profits = sub.pair_list(every_pair=False)
        coefficients = self.scaled(np.column_stack([profits, profits]) / 8)
        zeros = np.zeros_like(coefficients)
        pairs = PairTerms(self.scaled(self.last_row), ends, coefficients, penalty=0.0, old=zeros, new=zeros)
        return Terms(work_for_pairs(len(ends)), pairs=pairs)

"""The objective of a dense node, with a pool of hypermetric cuts.

Each round drops the idle cuts and adds violated ones. A descendant inherits the active cuts with their
multipliers. At an exact count the matrix is centred first; see `Quadratic.at_count`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.sdp.cuts.hypermetric import HypermetricCuts, equations_of, with_cuts
from qkpbb.bounds.auto.sdp.cuts.separation import violated_polygons, violated_triangles
from qkpbb.bounds.auto.sdp.model import Quadratic
from qkpbb.bounds.auto.sdp.solvers.gradient import AllCutTerms, CutTerms
from qkpbb.bounds.auto.sdp.solvers.terms import PlainObjective, Terms, work_for_matrix
from qkpbb.bounds.auto.sdp.solvers.unrolled import CUT_SIZES
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Indices, Matrix32


@dataclass(frozen=True)
class HypermetricParameters:
    """The third stage. Tuned on k-cluster, diversity, signed and conflict problems with 100 to 200 items."""

    rank: int = 64
    penalty: float = 8.0  # a triangle's, in standard deviations of the objective's entries
    fallback_deviation: float = 0.01  # if those entries are all the same
    size_shares: tuple[float, ...] = (1, 0.5, 0.3, 0.2)  # of that penalty, for each size of cut
    equation_share: float = 8.0  # and for an equation
    curvature_share: float = 0.1  # of its cuts' penalties, that goes into an item's preconditioner
    tries_per_item: tuple[int, ...] = (6, 3, 3, 3)  # for new cuts of each size, in a round

    # These replace the plain objective's; see terms.py.
    slab_penalty: float = 120.0
    slab_penalty_at_exact_count: float = 8.0
    accuracies: tuple[float, ...] = (0.2, 0.02)

    # A wide node needs a higher rank, and a penalty that grows with it. Tuned on forfeits and many conflicts.
    wide_items: int = 320  # a node with more is wide
    wide_rank: int = 128

    # With so many conflicts for each item, the multipliers outgrow the objective.
    many_equations_per_item: float = 3
    rank_with_many_equations: int = 48
    penalty_with_many_equations: float = 48.0

    # Counted work. A separation takes separation_work_per_entry n^2 + n^3 / separation_cubic_divisor.
    step_work_per_entry: float = 2.2  # at `rank`; in proportion at any other
    separation_work_per_entry: float = 40.0
    separation_cubic_divisor: float = 30


PARAMETERS = HypermetricParameters()


def is_wide(sub: Subproblem) -> bool:
    """Return whether a node has so many items that branching hardly lowers its bound."""
    return sub.n > PARAMETERS.wide_items


class CutStart(NamedTuple):
    """An ancestor's active cuts, and what its rounds have learnt. See `CutObjective`."""

    scale: float  # the unit of the multipliers
    bias: float
    penalty_scale: float
    families: list[HypermetricCuts]

    @property
    def nbytes(self) -> int:
        return sum(cuts.nbytes for cuts in self.families)


class CutObjective(PlainObjective):
    """The objective with a family of cuts for each size. The rules' equations lead the triangles.

    Attributes:
        bias: how far the estimates of short rounds have lain below what could be proven.
        penalty_scale: the share of the penalty that the rounds begin with.
    """

    def __init__(self, sub: Subproblem) -> None:
        super().__init__(sub)
        self.accuracies = PARAMETERS.accuracies
        self.slab_penalty = PARAMETERS.slab_penalty
        self.bias = 0.0
        self.penalty_scale = 1.0
        self._rng = np.random.default_rng(sub.n)

        self._plain = Quadratic.objective(sub)
        if sub.min_count == sub.max_count:
            self._plain = self._plain.at_count(sub.min_count)
            self.slab_penalty = PARAMETERS.slab_penalty_at_exact_count
        self.offset = self._plain.offset
        self._dense = self.scaled(self._plain.matrix)

        equations = equations_of(sub)
        self.rank, relative_penalty = _rank_and_penalty(sub, len(equations))
        deviation = float(self._dense[:-1, :-1].std()) or PARAMETERS.fallback_deviation
        self._penalty = relative_penalty * deviation

        triangles = HypermetricCuts(equations, np.zeros(len(equations), np.float32), len(equations))
        self._families = [triangles, *map(HypermetricCuts.none, CUT_SIZES[1:])]
        self._loads = _loads(self._families, sub.n)

    @property
    def separation_work(self) -> float:
        """The counted work of one call of `separate`."""
        n = self.sub.n
        return PARAMETERS.separation_work_per_entry * n**2 + n**3 / PARAMETERS.separation_cubic_divisor

    def inherit(self, start: CutStart, items: Indices) -> int:
        """Take over the cuts of an ancestor that had these free items, and return how many remain."""
        self.bias = start.bias
        self.penalty_scale = start.penalty_scale

        renumbered = _renumbered_literals(items, self.sub)
        unit_ratio = np.float32(start.scale / self.scale)
        families = []
        for inherited, own in zip(start.families, self._families, strict=True):
            rescaled = replace(inherited, multipliers=unit_ratio * inherited.multipliers)
            families.append(rescaled.restricted(renumbered, self.sub.n, equations=own.literals))
        self._use(families)
        return sum(len(cuts.multipliers) - cuts.equations for cuts in families)

    def separate(self, vectors: Matrix32) -> int:
        """Swap the idle cuts for some that X = VV' violates, and return how many came."""
        n = self.sub.n
        x = vectors @ vectors.T
        old = self._families
        active_count = sum(int(np.count_nonzero(cuts.multipliers)) for cuts in old)

        found = [violated_triangles(x, PARAMETERS.tries_per_item[0] * n)]
        for k in range(1, len(old)):
            seeds = [old[k - 1], old[k]]
            found.append(violated_polygons(x, seeds, PARAMETERS.tries_per_item[k] * n, self._rng))

        self._use([cuts.active().extended(new) for cuts, new in zip(old, found, strict=True)])
        return max(0, sum(len(cuts.multipliers) for cuts in self._families) - active_count)

    def terms(self, penalty_share: float) -> Terms:
        """Return the matrix and the cuts. At a share of 0 the cuts are added into the matrix, for speed."""
        if penalty_share == 0:
            return Terms(work_for_matrix(self.sub.n), dense=self.scaled(self.relaxed().matrix))

        penalty = penalty_share * self._penalty
        cut_terms = AllCutTerms._make(
            CutTerms(
                literals=cuts.literals,
                equations=cuts.equations,
                equation_penalty=PARAMETERS.equation_share * penalty,
                penalty=share * penalty,
                old=cuts.multipliers.copy(),
                new=np.empty_like(cuts.multipliers),
            )
            for cuts, share in zip(self._families, PARAMETERS.size_shares, strict=True)
        )
        matrix_work = PARAMETERS.step_work_per_entry * (self.sub.n + 1) ** 2 * self.rank / PARAMETERS.rank
        cut_work = sum(cuts.literals.size * (cuts.size + 1) / 2 for cuts in self._families)
        curvature = PARAMETERS.curvature_share * penalty * self._loads
        return Terms(matrix_work + cut_work, dense=self._dense, cuts=cut_terms, curvature=curvature)

    def accept(self, terms: Terms) -> float:
        """Take over the cuts' new multipliers mu, if any, and return the sum of mu (k - 1) / 2."""
        were_updated = terms.cuts.triangles.penalty != 0
        if were_updated:
            self._families = [
                replace(cuts, multipliers=updated.new)
                for cuts, updated in zip(self._families, terms.cuts, strict=True)
            ]
        return sum(cuts.size // 2 * float(cuts.multipliers.sum(dtype=np.float64)) for cuts in self._families)

    def relaxed(self) -> Quadratic:
        plain = replace(self._plain, matrix=self._plain.matrix.copy())
        return with_cuts(plain, self._families, self.scale)

    def snapshot(self) -> CutStart:
        return CutStart(self.scale, self.bias, self.penalty_scale, [cuts.active() for cuts in self._families])

    def _use(self, families: list[HypermetricCuts]) -> None:
        self._families = families
        self._loads = _loads(families, self.sub.n)


def _rank_and_penalty(sub: Subproblem, equation_count: int) -> tuple[int, float]:
    """Return the rank of V that a node needs, and its triangles' relative penalty."""
    if is_wide(sub):
        return PARAMETERS.wide_rank, PARAMETERS.penalty * sub.n / PARAMETERS.wide_items
    if equation_count >= PARAMETERS.many_equations_per_item * sub.n:
        return PARAMETERS.rank_with_many_equations, PARAMETERS.penalty_with_many_equations
    return PARAMETERS.rank, PARAMETERS.penalty


def _renumbered_literals(items: Indices, sub: Subproblem) -> Indices:
    """Map each literal of an ancestor with these free items to a literal of `sub`.

    The sign of an item that has been taken is the constant. That of one left out is its negative.
    """
    constant = 2 * sub.n
    is_one = np.append(np.isin(items, sub.chosen), True)  # the last is the ancestor's constant
    positive = np.where(is_one, constant, constant + 1)
    positive[np.searchsorted(items, sub.items)] = 2 * np.arange(sub.n)
    return np.column_stack([positive, positive ^ 1]).ravel().astype(np.int32)


def _loads(families: list[HypermetricCuts], n: int) -> Floats:
    """Return for each item the weighted count of its cuts, to which their curvature is in proportion."""
    loads = np.zeros(n)
    for cuts, share in zip(families, PARAMETERS.size_shares, strict=True):
        equations = cuts.literals[: cuts.equations]
        for literals, weight in ((cuts.literals, cuts.size // 2), (equations, PARAMETERS.equation_share)):
            if len(literals) > 0:
                counts = np.bincount(literals.ravel() >> 1, minlength=n + 1)
                loads += share * weight * counts[:n]
    return loads

"""The objective of a dense node, with triangle, pentagonal and larger cuts."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.sdp.cuts.hypermetric import (
    Cuts,
    equations_of,
    violated_polygons,
    violated_triangles,
    with_cuts,
)
from qkpbb.bounds.auto.sdp.model import Quadratic
from qkpbb.bounds.auto.sdp.solvers.gradient import AllCutTerms, CutTerms
from qkpbb.bounds.auto.sdp.solvers.terms import PlainObjective, Terms
from qkpbb.bounds.auto.sdp.solvers.unrolled import CUT_SIZES
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Indices, Matrix32

# Tuned on k-cluster, diversity, signed and conflict problems with 100 to 200 items.
_PENALTY = 8.0  # a triangle's, relative to the spread of the objective's entries
_PENALTY_SHARES, _EQUATION_SHARE = (1, 0.5, 0.3, 0.2), 8.0  # of that, for each size and for an equation
_TRIES_AN_ITEM = (6, 3, 3, 3)  # for new cuts of each size, in a round
WIDE = 320  # a larger node needs a higher rank and penalty; tuned on forfeits and many conflicts
_RANK, _WIDE_RANK = 64, 128
# With so many conflicts an item, the multipliers outgrow the objective.
_MANY_EQUATIONS, _RANK_WITH_EQUATIONS, _PENALTY_WITH_EQUATIONS = 3, 48, 48.0
_STIFFNESS = 0.1  # the share of its cuts' penalties that a vector is stretched by
_SLAB_PENALTY, _SLAB_PENALTY_AT_FIXED_COUNT = 120.0, 8.0


class CutStart(NamedTuple):
    scale: float  # the unit of the multipliers
    bias: float
    calm: float
    families: list[Cuts]

    @property
    def nbytes(self) -> int:
        return sum(cuts.nbytes for cuts in self.families)


class CutObjective(PlainObjective):
    sharpnesses = (0.2, 0.02)
    bias = 0.0  # how far the estimates of quick rounds have lain below what could be proven
    calm = 1.0  # the share of the penalty that the rounds begin with
    _families: list[Cuts]

    def __init__(self, sub: Subproblem) -> None:
        super().__init__(sub)
        self._plain, self.slab_penalty = Quadratic.objective(sub), _SLAB_PENALTY
        if sub.min_count == sub.max_count:
            self._plain, self.slab_penalty = self._plain.at_count(sub.min_count), _SLAB_PENALTY_AT_FIXED_COUNT
        self.offset, self._dense = self._plain.offset, self.single(self._plain.matrix)
        self._rng, equations = np.random.default_rng(sub.n), equations_of(sub)
        self.rank, penalty = _RANK, _PENALTY
        if sub.n > WIDE:
            self.rank, penalty = _WIDE_RANK, _PENALTY * sub.n / WIDE
        elif len(equations) >= _MANY_EQUATIONS * sub.n:
            self.rank, penalty = _RANK_WITH_EQUATIONS, _PENALTY_WITH_EQUATIONS
        self._penalty = penalty * (float(self._dense[:-1, :-1].std()) or 0.01)
        triangles = Cuts(equations, np.zeros(len(equations), np.float32), len(equations))
        self._use([triangles, *map(Cuts.none, CUT_SIZES[1:])])

    def inherit(self, start: CutStart, items: Indices) -> int:
        """From an ancestor with these items; returns how many cuts. A fixed sign is ± the constant."""
        sub, factor = self.sub, np.float32(start.scale / self.scale)
        self.bias, self.calm = start.bias, start.calm
        literals = 2 * sub.n + ~np.append(np.isin(items, sub.chosen), True)
        literals[np.searchsorted(items, sub.items)] = 2 * np.arange(sub.n)
        renumbered = np.column_stack([literals, literals ^ 1]).ravel().astype(np.int32)
        self._use([
            replace(cuts, multipliers=factor * cuts.multipliers).restricted(renumbered, sub.n, own.literals)
            for cuts, own in zip(start.families, self._families, strict=True)
        ])  # fmt: skip
        return sum(len(cuts.multipliers) - cuts.equations for cuts in self._families)

    @property
    def separation_work(self) -> float:
        return 40.0 * self.sub.n**2 + self.sub.n**3 / 30

    def separate(self, vectors: Matrix32) -> int:
        """Swap idle cuts for violated ones. Returns how many came."""
        x, families, n = vectors @ vectors.T, self._families, self.sub.n
        active = sum(np.count_nonzero(cuts.multipliers) for cuts in families)
        found = [violated_triangles(x, _TRIES_AN_ITEM[0] * n)] + [
            violated_polygons(x, families[k - 1 : k + 1], _TRIES_AN_ITEM[k] * n, self._rng)
            for k in range(1, len(families))
        ]
        self._use([cuts.renewed(new) for cuts, new in zip(families, found, strict=True)])
        return max(0, sum(len(cuts.multipliers) for cuts in self._families) - int(active))

    def terms(self, penalty_share: float) -> Terms:
        entries = (self.sub.n + 1) ** 2
        if not penalty_share:
            return Terms(0.6 * entries, self.single(self.relaxed().matrix))
        penalty = penalty_share * self._penalty
        parts = AllCutTerms._make(
            CutTerms(
                cuts.literals, cuts.equations, _EQUATION_SHARE * penalty, share * penalty,
                cuts.multipliers.copy(), np.empty_like(cuts.multipliers),
            )
            for cuts, share in zip(self._families, _PENALTY_SHARES, strict=True)
        )  # fmt: skip
        work = 2.2 * entries * self.rank / 64 + sum(
            cuts.literals.size * (cuts.size + 1) / 2 for cuts in self._families
        )
        return Terms(work, self._dense, cuts=parts, stiffness=_STIFFNESS * penalty * self._loads)

    def accept(self, terms: Terms) -> float:
        if terms.cuts.triangles.penalty:
            self._families = [
                replace(cuts, multipliers=part.new)
                for cuts, part in zip(self._families, terms.cuts, strict=True)
            ]
        return sum(cuts.size // 2 * float(cuts.multipliers.sum(dtype=np.float64)) for cuts in self._families)

    def relaxed(self) -> Quadratic:
        return with_cuts(replace(self._plain, matrix=self._plain.matrix.copy()), self._families, self.scale)

    def snapshot(self) -> CutStart:
        active = [cuts.renewed(cuts.literals[:0]) for cuts in self._families]
        return CutStart(self.scale, self.bias, self.calm, active)

    def _use(self, families: list[Cuts]) -> None:
        side, self._families = self.sub.n + 1, families
        self._loads = np.zeros(side - 1)
        for cuts, share in zip(families, _PENALTY_SHARES, strict=True):
            for part, load in (
                (cuts.literals, cuts.size // 2),
                (cuts.literals[: cuts.equations], _EQUATION_SHARE),
            ):
                if len(part):
                    self._loads += share * load * np.bincount(part.ravel() >> 1, minlength=side)[:-1]

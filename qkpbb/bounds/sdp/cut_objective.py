"""The objective of a dense node, with triangle and pentagonal cuts."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qkpbb.bounds.sdp.forces import AllCutTerms, CutTerms
from qkpbb.bounds.sdp.hypermetric import Cuts, equations_of, violated_pentagons, violated_triangles, with_cuts
from qkpbb.bounds.sdp.model import Quadratic
from qkpbb.bounds.sdp.terms import PlainObjective, Terms
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import IndexMatrix, Indices, Matrix32

# Tuned on k-cluster, diversity, signed and conflict problems with 100 to 150 items.
_PENTAGON_PENALTY, _EQUATION_PENALTY = 0.3, 8.0  # relative to a triangle's
_PENALTY_RANGE = 1.0, 15.0  # a triangle's, relative to the spread of the objective's entries
_UNDONE_SHARE = 0.01
_CALMING = 0.6
_STIFFNESS = 0.1  # the share of its cuts' penalties that a vector is stretched by
_TRIANGLES_AN_ITEM, _SEARCHES_AN_ITEM = 5, 3  # in each round
_PRODUCTS = {size: np.triu_indices(size, 1) for size in (3, 5)}


class CutStart(NamedTuple):
    scale: float  # the unit of the multipliers
    penalty: float
    families: list[Cuts]

    @property
    def nbytes(self) -> int:
        return sum(cuts.nbytes for cuts in self.families)


class CutObjective(PlainObjective):
    has_cuts, slab_penalty = True, 120.0
    _families: list[Cuts]

    def __init__(self, sub: Subproblem) -> None:
        super().__init__(sub)
        self._dense, self._rng = self.single(super().relaxed().matrix), np.random.default_rng(sub.n)
        self._spread = float(self._dense[:-1, :-1].std()) or 0.01
        (self._penalty, self._most_penalty), self._last_gain = _PENALTY_RANGE, 0.0
        self._equations = equations = equations_of(sub)
        self._use([Cuts(equations, np.zeros(len(equations), np.float32), len(equations)), Cuts.none(5)])

    def inherit(self, start: CutStart, items: Indices) -> None:
        """From an ancestor with these items. A fixed sign is the constant, or minus the constant."""
        sub, factor = self.sub, np.float32(start.scale / self.scale)
        self._penalty = start.penalty
        literals = 2 * sub.n + ~np.append(np.isin(items, sub.chosen), True)
        literals[np.searchsorted(items, sub.items)] = 2 * np.arange(sub.n)
        renumbered = np.column_stack([literals, literals ^ 1]).ravel().astype(np.int32)
        self._use([
            replace(cuts, multipliers=factor * cuts.multipliers).restricted(renumbered, sub.n, equations)
            for cuts, equations in zip(start.families, (self._equations, Cuts.none(5).literals), strict=True)
        ])  # fmt: skip

    def adapt(self, residual: float) -> None:
        """Keep what a descent leaves undone in proportion to what the multipliers' update gains."""
        factor = (_UNDONE_SHARE * self.scale * self._last_gain / (residual + 1e-30)) ** 0.3
        self._penalty = min(
            max(self._penalty * min(max(factor, 0.7), 1.4), _PENALTY_RANGE[0]), self._most_penalty
        )

    def calm(self) -> None:
        """After a certificate that fell short of the estimate: the multipliers are too noisy."""
        self._penalty = self._most_penalty = _CALMING * self._penalty

    def separate(self, vectors: Matrix32) -> int:
        """Swap idle cuts for violated ones. Returns how many came."""
        x, (triangles, pentagons), n = vectors @ vectors.T, self._families, self.sub.n
        active = sum(np.count_nonzero(cuts.multipliers) for cuts in self._families)
        found = violated_pentagons(x, self._families, _SEARCHES_AN_ITEM * n, self._rng)
        self._use(
            [triangles.renewed(violated_triangles(x, _TRIANGLES_AN_ITEM * n)), pentagons.renewed(found)]
        )
        return max(0, sum(len(cuts.multipliers) for cuts in self._families) - int(active))

    def terms(self, penalty_share: float) -> Terms:
        size = self.sub.n + 1
        if not penalty_share:
            return Terms(0.6 * size**2, self.single(self.relaxed().matrix))
        penalty, parts = penalty_share * self._penalty * self._spread, []
        for cuts, layout, share in zip(self._families, self._layouts, (1, _PENTAGON_PENALTY), strict=True):
            slack, old = (cuts.literals.shape[1] - 1) / 2, cuts.multipliers
            parts.append(
                CutTerms(
                    *layout,
                    slack,
                    cuts.equations,
                    _EQUATION_PENALTY * penalty,
                    share * penalty,
                    old,
                    np.empty_like(old),
                )
            )
        work = 2.2 * size**2 + 2.5 * sum(part.places.size for part in parts)
        return Terms(
            work, self._dense, cuts=AllCutTerms(*parts), stiffness=_STIFFNESS * penalty * self._loads
        )

    def accept(self, terms: Terms) -> float:
        if terms.cuts.triangles.penalty:
            self._last_gain = sum(
                float((part.new - part.old) @ (part.new - part.old)) / part.penalty for part in terms.cuts
            )
            self._families = [
                replace(cuts, multipliers=new.new)
                for cuts, new in zip(self._families, terms.cuts, strict=True)
            ]
        triangles, pentagons = (float(cuts.multipliers.sum(dtype=np.float64)) for cuts in self._families)
        return triangles + 2 * pentagons

    def average(self, others: list["CutObjective"]) -> None:
        """Take the mean multipliers of copies with the same cuts."""
        self._families = [
            replace(cuts, multipliers=np.mean([other._families[k].multipliers for other in others], axis=0))
            for k, cuts in enumerate(self._families)
        ]

    def relaxed(self) -> Quadratic:
        return with_cuts(super().relaxed(), self._families, self.scale)

    def snapshot(self) -> CutStart:
        return CutStart(
            self.scale, self._penalty, [cuts.renewed(cuts.literals[:0]) for cuts in self._families]
        )

    def _use(self, families: list[Cuts]) -> None:
        size, self._families = self.sub.n + 1, families
        self._layouts = [_layout(cuts.literals, size) for cuts in families]
        parts = (
            (families[0].literals, 1),
            (self._equations, _EQUATION_PENALTY),
            (families[1].literals, 2 * _PENTAGON_PENALTY),
        )
        self._loads: Any = sum(
            share * np.bincount(part.ravel() >> 1, minlength=size)[:-1] for part, share in parts
        )


def _layout(literals: IndexMatrix, size: int) -> tuple[IndexMatrix, Matrix32]:
    """Each product's place in the flat matrix, and its sign."""
    first, second = (literals.take(ends, axis=1) for ends in _PRODUCTS[literals.shape[1]])
    return (first >> 1) * np.int32(size) + (second >> 1), (1 - 2 * ((first ^ second) & 1)).astype(np.float32)

"""The slab relaxation for large nodes: X = VV' with a narrow V, by an augmented Lagrangian method."""

import copy
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qkpbb.bounds.dense_rows import inherited
from qkpbb.bounds.sdp.descent import PairTerms, SlabTerms, descend
from qkpbb.bounds.sdp.lanes import RANK
from qkpbb.bounds.sdp.mccormick import PairList, typical_term
from qkpbb.bounds.sdp.model import Quadratic, Slabs
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Floats32, IndexMatrix, Indices, Matrix32, sums_by
from qkpbb.runtime.deadline import Deadline

# Penalties were tuned on the large and Group II sets.
_PAIR_PENALTY, _PAIR_PENALTY_FOR_ALL_PAIRS = 2.4, 1.0
_SLAB_PENALTY, _SLAB_PENALTY_WITH_CUTS = 300.0, 50.0  # relative to the items' own stiffness
T = {"sp": 0.3, "pw": 1.0, "st": 1.0}
_NOISE = 0.01  # lets vectors leave a saddle point, where their slope is 0
_DENSE = 0.15  # above this share of pairs, BLAS on the whole matrix beats the pair list
_WORK_BETWEEN_POLLS = 2e8


@dataclass(frozen=True, slots=True)
class LowRankStart:
    """Where the method stood at an ancestor. Multipliers are in units of profit."""

    items: Indices
    vectors: NDArray[np.float16]
    y: Floats
    slab_forces: Floats
    slab_numbers: Indices
    typical: float
    ends: NDArray[np.uint16]
    pair_multipliers: NDArray[np.float16]

    @property
    def nbytes(self) -> int:
        return sum(
            array.nbytes
            for array in (
                self.items,
                self.vectors,
                self.y,
                self.slab_forces,
                self.ends,
                self.pair_multipliers,
            )
        )


class LowRank:
    def __init__(self, sub: Subproblem, objective: Quadratic, slabs: Slabs, start: LowRankStart | None):
        self._sub, self._objective, self._slabs = sub, objective, slabs
        self._scale = objective.magnitude / (8 * sub.n) or 1.0
        self._linear = self._single(objective.matrix[-1, :-1])
        self._normals, self._radii = slabs.normals.astype(np.float32), slabs.roomy_radii.astype(np.float32)
        rows, members = self._normals.nonzero()
        starts = np.searchsorted(rows, np.arange(len(slabs.radii) + 1))
        self._sparse_normals = starts, members.astype(np.int32), self._normals[rows, members]
        self._squares = self._normals[:, :-1] ** 2
        self._rng = np.random.default_rng(0)
        self.vectors: Matrix32 = self._rng.standard_normal((sub.n + 1, RANK), np.float32)
        self._y: Floats32 = np.ones(sub.n + 1, np.float32)
        self._slab_forces: Matrix32 = np.zeros((len(slabs.radii), RANK), np.float32)
        self._slab_penalties = self._first_penalties(_SLAB_PENALTY)
        self._typical = typical_term(sub)
        self.pair_multipliers: Matrix32 | None = None
        self.work = 0.0
        if start:
            self._resume(start)
        self.vectors[-1] = np.eye(1, RANK)

    def converge(self, cutoff: float, deadline: Deadline) -> float:
        """Hold the cuts' multipliers, and work until the bound is sharp next to its gap to the cutoff.

        Returns an estimate of the bound; only a certificate proves it.
        """
        magnitude = self._objective.magnitude
        finest = 0.05 * magnitude / (len(self._sub.pairs.profits) + self._sub.n)
        estimate, distance = math.inf, 1e-4 * magnitude
        for rounds in range(20):
            last = estimate
            estimate, residual, slab_moves = self._round(40, 1e-4 * distance, 0.0, deadline)
            distance = max(finest, abs(estimate - cutoff) if cutoff > -math.inf else 0.0)
            if abs(last - estimate) <= 0.05 * distance and residual <= 0.005 * distance:
                break
            if rounds:  # a slab whose multiplier lags behind the descent needs a higher penalty
                lagging = slab_moves > 3 * residual + 1e-3 * distance
                self._slab_penalties = np.where(
                    lagging, np.minimum(2 * self._slab_penalties, 1e4), self._slab_penalties
                )
        return estimate

    def update_pair_multipliers(self, rounds: int, penalty_share: float, deadline: Deadline) -> float:
        """A smaller share of the penalty moves them less, but settles them more.

        Returns an estimate of the bound that the best multipliers would give.
        """
        if self.pair_multipliers is None:
            self._use_pair_multipliers(np.zeros((len(self._pairs.ends), 2), np.float32))
        penalty = penalty_share * (_PAIR_PENALTY_FOR_ALL_PAIRS if self._typical else _PAIR_PENALTY)
        for _ in range(rounds):
            estimate = self._round(25, 0.0, penalty, deadline)[0]
        return estimate

    def lagrangian(self) -> tuple[Quadratic, Floats]:
        """The quadratic that the multipliers put above the objective, and the items' y."""
        quadratic = (
            self._objective
            if self.pair_multipliers is None
            else self._pairs.relax(self._objective, self.pair_multipliers)
        )
        g = np.linalg.norm(self._slab_forces.astype(np.float64), axis=1) / self._slabs.roomy_radii
        return self._slabs.relax(quadratic, self._scale * g), self._scale * self._y[:-1].astype(np.float64)

    def shake(self) -> None:
        self.vectors[:-1] += _NOISE * self._rng.standard_normal((self._sub.n, RANK), np.float32)

    def fork(self) -> "LowRank":
        other = copy.copy(self)
        other.vectors, other._y, other.work = self.vectors.copy(), self._y.copy(), 0.0
        return other

    def snapshot(self) -> LowRankStart | None:
        if not np.isfinite(self._y).all():
            return None
        ends, multipliers = (
            (np.empty((0, 2)),) * 2
            if self.pair_multipliers is None
            else (self._pairs.ends, self.pair_multipliers)
        )
        return LowRankStart(
            self._sub.items,
            self.vectors.astype(np.float16),
            self._y.astype(np.float64) * self._scale,
            self._slab_forces * (self._scale / self._slabs.lengths[:, None]),
            self._slabs.numbers,
            self._typical,
            ends.astype(np.uint16),
            multipliers.clip(max=1e4).astype(np.float16),
        )

    def _resume(self, start: LowRankStart) -> None:
        kept = np.append(np.searchsorted(start.items, self._sub.items), len(start.items))
        self.vectors *= _NOISE
        self.vectors += start.vectors[kept]
        self._y = self._single(start.y[kept])
        forces = inherited(start.slab_forces, start.slab_numbers, self._slabs.numbers)
        self._slab_forces = self._single(forces * self._slabs.lengths[:, None])
        if len(start.pair_multipliers):
            free = np.zeros(len(start.items) + 1, np.bool_)
            free[kept] = True
            self._typical = start.typical
            self._use_pair_multipliers(
                start.pair_multipliers[free[start.ends[:, 0]] & free[start.ends[:, 1]]].astype(np.float32)
            )

    def _first_penalties(self, longest: float) -> Floats:
        """A stiff slab costs L-BFGS a few steps, so only the weight's and the count's can be very stiff."""
        penalties = np.minimum(longest, T["sp"] * np.diff(self._sparse_normals[0]) ** T["pw"])
        penalties[:2] = longest
        return penalties

    def _use_pair_multipliers(self, multipliers: Matrix32) -> None:
        self.pair_multipliers, self._slab_penalties = (
            multipliers,
            self._first_penalties(_SLAB_PENALTY_WITH_CUTS),
        )

    def _round(
        self, steps: int, tolerance: float, penalty: float, deadline: Deadline
    ) -> tuple[float, float, Floats]:
        """Descend, then update the multipliers.

        Returns the estimated bound, the gain that the descent left, and the gain from each slab's update.
        """
        n, size = self._sub.n, np.abs(self._y[:-1])
        stiffness = size + 0.2 * np.partition(size, n // 2)[n // 2] + 1e-3
        if penalty:
            stiffness += 0.6 * penalty * self._scale_sums
        flexibility = self._squares @ (1 / stiffness)
        slab_penalties = (self._slab_penalties / np.maximum(flexibility, 1e-12)).astype(np.float32)
        stiffness += (
            T["st"]
            * (slab_penalties * (self._slab_forces.any(axis=1) & (self._slab_penalties < 10)))
            @ self._squares
        )
        dense, ends, terms = self._objective_arrays()
        step_work = 0.6 * dense.size + 6 * len(ends) + 100 * n + 5 * len(self._sparse_normals[1])
        multipliers = (
            np.zeros((len(ends), 2), np.float32) if self.pair_multipliers is None else self.pair_multipliers
        )
        updated, new_forces = np.empty_like(multipliers), np.zeros_like(self._slab_forces)
        pairs = PairTerms(self._linear, ends, terms, penalty, multipliers, updated)
        slabs = SlabTerms(*self._sparse_normals, self._radii, slab_penalties, self._slab_forces, new_forces)
        while steps:
            allowed = min(steps, max(20, int(_WORK_BETWEEN_POLLS / step_work)))
            taken, residual = deadline.wait_for(
                descend, self.vectors, stiffness, dense, pairs, slabs,
                self._y, allowed, tolerance / self._scale, slow=allowed * step_work > 2 * _WORK_BETWEEN_POLLS,
            )  # fmt: skip
            self.work += (taken + 1) * step_work + 100_000
            steps = steps - taken if taken == allowed else 0
        slab_moves = ((new_forces - self._slab_forces).astype(np.float64) ** 2).sum(axis=1) / slab_penalties
        self._slab_forces = new_forces
        total = (
            self._y.sum(dtype=np.float64)
            + np.linalg.norm(new_forces.astype(np.float64), axis=1) @ self._radii
        )
        if self.pair_multipliers is not None:
            self.pair_multipliers = updated
            total += 2 * (np.abs(terms[:, 1]) @ updated.astype(np.float64)).sum()
        return (
            self._objective.offset + self._scale * float(total),
            self._scale * residual,
            self._scale * slab_moves,
        )

    def _objective_arrays(self) -> tuple[Matrix32, IndexMatrix, Matrix32]:
        nothing = np.empty((0, 2), np.float32)
        if self.pair_multipliers is None and len(self._sub.pairs.profits) > _DENSE * self._sub.n**2:
            return self._dense, nothing.astype(np.int32), nothing
        return nothing, self._pairs.ends, self._terms

    def _single(self, values: Floats) -> Floats32:
        return np.multiply(values, 1 / self._scale, out=np.empty(values.shape, np.float32))

    @cached_property
    def _dense(self) -> Matrix32:
        return self._single(self._objective.matrix)

    @cached_property
    def _pairs(self) -> PairList:
        return PairList.of(self._sub, self._typical)

    @cached_property
    def _terms(self) -> Matrix32:
        return self._single(np.column_stack([self._pairs.terms, self._pairs.scales]))

    @cached_property
    def _scale_sums(self) -> Floats:
        return sums_by(self._pairs.ends.ravel(), np.abs(self._terms[:, 1]).repeat(2), self._sub.n)

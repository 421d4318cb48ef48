"""The slab relaxation for large nodes, by the method of Burer and Monteiro.

X = VV' with a narrow V, and L-BFGS minimises an augmented Lagrangian over V.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qkpbb.bounds.auto.sdp.model import Quadratic, Slabs
from qkpbb.bounds.auto.sdp.solvers.descent import descend, descend_in_threads
from qkpbb.bounds.auto.sdp.solvers.gradient import SlabTerms
from qkpbb.bounds.auto.sdp.solvers.terms import PlainObjective, Terms
from qkpbb.bounds.dense_rows import FIRST_RULE, inherited
from qkpbb.runtime.arrays import Floats, Floats32, Indices, Matrix32
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.simd import WIDTH

_PENALTY_AN_ENTRY, _SOFT = 0.5, 10  # of a rule's slab; a soft one's is counted into its items' stiffness
_STEPS_AN_UPDATE, _STEPS_A_TEST, _LARGE_SIZE = 25, 40, 1500  # a large node is tested after more
_NOISE = 0.01  # lets vectors leave a saddle point, where their slope is 0
_WORK_BETWEEN_POLLS = 2e8


@dataclass(frozen=True, slots=True)
class LowRankStart:
    """Where the method stood at an ancestor. Multipliers are in units of profit."""

    items: Indices
    scale: float
    vectors: NDArray[np.float16]
    y: Floats
    slab_multipliers: Floats
    slab_numbers: Indices
    cuts: Any  # the objective's snapshot
    pause: int = 0  # so many levels pass before cuts are tried again
    failed_trials: int = 0

    @property
    def nbytes(self) -> int:
        return sum(getattr(getattr(self, name), "nbytes", 0) for name in self.__slots__)


class LowRank:
    def __init__(
        self,
        objective: PlainObjective,
        slabs: Slabs,
        start: LowRankStart | None,
        on_round: Callable[[float, float], None],
        threads: int = 1,
    ):
        """`on_round` gets each round's work, and its estimate of the bound."""
        self._on_round = on_round
        self._n, self._slabs, self._scale = objective.sub.n, slabs, objective.scale
        normals, self._radii = slabs.normals.astype(np.float32), slabs.roomy_radii.astype(np.float32)
        rows, members = normals.nonzero()
        starts = np.searchsorted(rows, np.arange(len(normals) + 1))
        self._sparse_normals = starts, members.astype(np.int32), normals[rows, members]
        self._squares = normals[:, :-1] ** 2
        self._descend = descend if threads == 1 else partial(descend_in_threads, threads)
        self._rng = np.random.default_rng(0)
        self.vectors: Matrix32 = self._rng.standard_normal((self._n + 1, WIDTH), np.float32)
        self._y: Floats32 = np.ones(self._n + 1, np.float32)
        self._slab_multipliers: Matrix32 = np.zeros((len(normals), WIDTH), np.float32)
        self.work = 30.0 * normals[FIRST_RULE:].size
        if start:
            self._resume(start, objective)
        self.use(objective)

    def use(self, objective: PlainObjective) -> None:
        """A stiff slab costs L-BFGS a few steps, so only the weight's and the count's can be very stiff."""
        self.objective, stiffest = objective, objective.slab_penalty
        self._slab_penalties = np.minimum(stiffest, _PENALTY_AN_ENTRY * np.diff(self._sparse_normals[0]))
        self._slab_penalties[:FIRST_RULE] = stiffest
        if objective.rank > self.vectors.shape[1]:
            wider = ((0, 0), (0, objective.rank - self.vectors.shape[1]))
            self.vectors, self._slab_multipliers = (
                np.pad(self.vectors, wider),
                np.pad(self._slab_multipliers, wider),
            )
            self.shake()
        self.vectors[-1] = np.eye(1, self.vectors.shape[1])

    def converge(self, cutoff: float, sharpness: float, deadline: Deadline) -> float:
        """Hold the cuts' multipliers, and work until the bound is known to this share of its gap.

        Returns an estimate of the bound; only a certificate proves it.
        """
        magnitude, terms = self.objective.magnitude, self.objective.terms(0.0)
        finest = 0.05 * magnitude / (len(self.objective.sub.pairs.profits) + self._n)
        estimate, distance = math.inf, 1e-4 * magnitude
        steps = _STEPS_A_TEST if self._n > _LARGE_SIZE else self.objective.steps_a_test
        for rounds in range(20):
            last = estimate
            estimate, residual, slab_moves = self._round(terms, steps, 1e-4 * distance, deadline)
            distance = max(finest, abs(estimate - cutoff) if cutoff > -math.inf else 0.0)
            if abs(last - estimate) <= sharpness * distance and residual <= 0.1 * sharpness * distance:
                break
            if rounds and self.objective.only_prunes and estimate > cutoff > -math.inf:
                break
            if rounds:  # a slab whose multiplier lags behind the descent needs a higher penalty
                lagging, penalties = slab_moves > 3 * residual + 1e-3 * distance, self._slab_penalties
                self._slab_penalties = np.where(lagging, np.minimum(2 * penalties, 1e4), penalties)
        return estimate

    def update_multipliers(
        self, penalty_share: float, deadline: Deadline, steps: int = _STEPS_AN_UPDATE
    ) -> float:
        """A smaller share of the penalty moves the cuts' multipliers less, but settles them more.

        Returns an estimate of the bound that the best multipliers would give.
        """
        return self._round(self.objective.terms(penalty_share), steps, 0.0, deadline)[0]

    def lagrangian(self) -> tuple[Quadratic, Floats]:
        """The quadratic that the multipliers put above the objective, and the items' y."""
        g = np.linalg.norm(self._slab_multipliers.astype(np.float64), axis=1) / self._slabs.roomy_radii
        quadratic = self._slabs.relax(self.objective.relaxed(), self._scale * g)
        return quadratic, self._scale * self._y[:-1].astype(np.float64)

    def shake(self, noise: float = _NOISE) -> None:
        self.vectors[:-1] += noise * self._rng.standard_normal(self.vectors[:-1].shape, np.float32)

    def fork(self) -> "LowRank":
        other = copy.copy(self)
        other.objective = copy.copy(self.objective)
        other.vectors, other._y, other.work = self.vectors.copy(), self._y.copy(), 0.0
        return other

    def snapshot(self) -> LowRankStart | None:
        if not np.isfinite(self._y).all():
            return None
        return LowRankStart(
            self.objective.sub.items, self._scale, self.vectors.astype(np.float16),
            self._y.astype(np.float64) * self._scale,
            self._slab_multipliers * (self._scale / self._slabs.lengths[:, None]), self._slabs.numbers,
            self.objective.snapshot(),
        )  # fmt: skip

    def _resume(self, start: LowRankStart, objective: PlainObjective) -> None:
        kept = np.append(np.searchsorted(start.items, objective.sub.items), len(start.items))
        self.vectors, self._y = start.vectors[kept].astype(np.float32), objective.single(start.y[kept])
        self.shake()
        multipliers = inherited(start.slab_multipliers, start.slab_numbers, self._slabs.numbers)
        self._slab_multipliers = objective.single(multipliers * self._slabs.lengths[:, None])

    def _round(
        self, terms: Terms, steps: int, tolerance: float, deadline: Deadline
    ) -> tuple[float, float, Floats]:
        """Descend, then update the multipliers.

        Returns the estimated bound, the gain that the descent left, and the gain from each slab's update.
        """
        n, size, old_multipliers = self._n, np.abs(self._y[:-1]), self._slab_multipliers.copy()
        stiffness = size + 0.2 * np.partition(size, n // 2)[n // 2] + 1e-3
        felt = stiffness.copy()  # by the slabs
        stiffness += terms.stiffness
        penalties = (
            self._slab_penalties
            / np.maximum(self._squares @ (1 / (felt if len(terms.dense) else stiffness)), 1e-12)
        ).astype(np.float32)
        if len(penalties) > FIRST_RULE:
            stiffness += (
                penalties * (old_multipliers.any(axis=1) & (self._slab_penalties < _SOFT))
            ) @ self._squares
        slabs = SlabTerms(
            *self._sparse_normals, self._radii, penalties, old_multipliers, np.zeros_like(old_multipliers)
        )
        step_work = terms.step_work + 100 * n + 5 * len(slabs.members)
        left, work_before = steps, self.work
        while left:
            allowed = min(left, max(20, int(_WORK_BETWEEN_POLLS / step_work)))
            taken, residual = deadline.wait_for(
                self._descend, self.vectors, stiffness, terms.dense, terms.pairs, slabs, terms.cuts,
                self._y, allowed, tolerance / self._scale,
                slow=allowed * step_work > 2 * _WORK_BETWEEN_POLLS,
            )  # fmt: skip
            self.work += (taken + 1) * step_work + 100_000 + self._squares.size
            left = left - taken if taken == allowed else 0
        self._slab_multipliers, multipliers = slabs.new, slabs.new.astype(np.float64)
        slab_moves = ((multipliers - old_multipliers) ** 2).sum(axis=1) / penalties
        total = self._y.sum(dtype=np.float64) + np.sqrt((multipliers**2).sum(axis=1)) @ self._radii
        # Without this term, which makes it the augmented Lagrangian, a slab's error shows in first order.
        total -= ((old_multipliers * (multipliers - old_multipliers)).sum(axis=1) / penalties).sum()
        estimate = self.objective.offset + self._scale * float(total + self.objective.accept(terms))
        self._on_round(self.work - work_before, estimate)
        return estimate, self._scale * residual, self._scale * slab_moves

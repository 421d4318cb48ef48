"""The relaxation of a large node, by the low-rank method of Burer and Monteiro.

Put X = VV', where V has a row v_i for each sign and only a few columns. X is then semidefinite by
construction, and the relaxation reads

    maximise    offset + sum_ij C_ij v_i . v_j
    subject to  |v_i| = 1,   v_n = (1, 0, ..., 0)
                |V'b_t| <= r_t   for each slab t
                the objective's cuts, if any

The slabs and the cuts go into an augmented Lagrangian. Each round descends on it, and then updates their
multipliers. A slab's multiplier is a vector m_t, which stands for g_t = |m_t| / r_t. At the optimum

    bound = offset + sum_i y_i + sum_t r_t |m_t| + the cuts' constant.

Before that, this sum is only an estimate.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qkpbb.bounds.auto.sdp.model import Quadratic, Slabs
from qkpbb.bounds.auto.sdp.solvers.descent import descend
from qkpbb.bounds.auto.sdp.solvers.gradient import SlabTerms
from qkpbb.bounds.auto.sdp.solvers.terms import ObjectiveStart, PlainObjective, Terms
from qkpbb.bounds.auto.sdp.solvers.threaded import descend_in_threads
from qkpbb.bounds.dense_rows import FIRST_RULE, inherited
from qkpbb.runtime.arrays import Floats, Floats32, Indices, Matrix32
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.simd import WIDTH

_TINY = 1e-12  # keeps a division from being by 0


@dataclass(frozen=True)
class LowRankParameters:
    """The rounds of the low-rank method. Set by hand."""

    noise: float = 0.01  # added to the vectors, so that they leave a saddle point
    steps_per_update: int = 25  # of the cuts' multipliers

    # An item's preconditioner is |y_i|, plus a share of the median of those, plus a floor.
    median_share: float = 0.2
    min_preconditioner: float = 1e-3

    # The slabs' penalties, relative to their items' preconditioner.
    rule_penalty_per_entry: float = 0.5
    max_soft_penalty: float = 10  # a smaller one is counted into its items' preconditioner
    penalty_growth: float = 2  # for a slab that lags
    max_penalty: float = 1e4
    # A slab lags if its update gains more than so many residuals, plus this share of the gap.
    lag_residuals: float = 3
    lag_gap_share: float = 1e-3

    # Converging.
    max_rounds: int = 20
    large_items: int = 1500  # a node with more takes...
    large_steps_per_test: int = 40  # ... this many steps in a round
    first_gap: float = 1e-4  # assumed until there is an estimate; a share of the magnitude
    min_gap: float = 0.05  # a share of the mean profit
    # Under a capacity alone, a rough first answer fixes most items, and the rest make a much cheaper node.
    # So the gap then counts as at least so many items' shares of the magnitude. Tuned on the standard set.
    min_rough_gap: float = 3
    max_rough_items: int = 500  # with more, the further factorisations cost more than the steps that it saves
    descent_tolerance: float = 1e-4  # a descent ends at this residual; a share of the gap
    residual_share: float = 0.1  # of the error that is allowed, that the last residual may be

    # Counted work.
    work_per_rule_entry: float = 30.0  # in setting up
    work_per_descent: int = 100_000
    step_work_per_item: int = 100
    step_work_per_slab_entry: int = 5
    work_between_polls: float = 2e8  # of the deadline
    min_steps_between_polls: int = 20


PARAMETERS = LowRankParameters()


@dataclass(frozen=True, slots=True)
class LowRankStart:
    """Where the method stood at an ancestor. The multipliers are in units of profit."""

    items: Indices  # that were free there
    scale: float
    vectors: NDArray[np.float16]
    y: Floats
    slab_multipliers: Floats  # for the normals before scaling, whose lengths change down the tree
    slab_numbers: Indices
    cuts: ObjectiveStart | None
    pause: int = 0  # so many levels pass before hypermetric cuts get another trial
    failed_trials: int = 0

    @property
    def nbytes(self) -> int:
        parts = (self.items, self.vectors, self.y, self.slab_multipliers, self.slab_numbers, self.cuts)
        return sum(part.nbytes for part in parts if part is not None)


class _RoundOutcome(NamedTuple):
    """What a round ends with, in units of profit."""

    estimate: float
    residual: float  # about the gain that the descent has left
    slab_gains: Floats  # from the update of each slab's multiplier


class LowRank:
    """The low-rank method at one node.

    Args:
        start: an ancestor's vectors and multipliers. Without it, the vectors are random.
        on_round: gets each round's work, and its estimate of the bound.
    """

    def __init__(
        self,
        objective: PlainObjective,
        slabs: Slabs,
        start: LowRankStart | None,
        on_round: Callable[[float, float], None],
        threads: int = 1,
    ) -> None:
        self._n = objective.sub.n
        self._scale = objective.scale
        self._on_round = on_round
        self._descend = descend if threads == 1 else partial(descend_in_threads, threads)
        self._rng = np.random.default_rng(0)

        self._slabs = slabs
        self._radii = slabs.solver_radii.astype(np.float32)
        normals = slabs.normals.astype(np.float32)
        self._squared_normals = normals[:, :-1] ** 2
        rows, members = normals.nonzero()
        self._slab_starts = np.searchsorted(rows, np.arange(len(normals) + 1))
        self._slab_members = members.astype(np.int32)
        self._slab_entries = normals[rows, members]

        self.vectors: Matrix32 = self._rng.standard_normal((self._n + 1, WIDTH), np.float32)
        self._y: Floats32 = np.ones(self._n + 1, np.float32)
        self._slab_multipliers: Matrix32 = np.zeros((len(normals), WIDTH), np.float32)
        self.work = PARAMETERS.work_per_rule_entry * normals[FIRST_RULE:].size

        self._is_cold = start is None
        if start is not None:
            self._resume(start, objective)
        self.use(objective)

    def use(self, objective: PlainObjective) -> None:
        """Go on with this objective: reset the slabs' penalties, and raise the rank if it needs that."""
        self.objective = objective

        # Each slab with a high penalty costs L-BFGS a few steps, so only the weight and the count get one.
        rule_penalties = PARAMETERS.rule_penalty_per_entry * np.diff(self._slab_starts)
        self._relative_penalties = np.minimum(objective.slab_penalty, rule_penalties)
        self._relative_penalties[:FIRST_RULE] = objective.slab_penalty

        missing_columns = objective.rank - self.vectors.shape[1]
        if missing_columns > 0:
            padding = ((0, 0), (0, missing_columns))
            self.vectors = np.pad(self.vectors, padding)
            self._slab_multipliers = np.pad(self._slab_multipliers, padding)
            self.perturb()
        self.vectors[-1] = np.eye(1, self.vectors.shape[1])

    def converge(self, cutoff: float, accuracy: float, deadline: Deadline) -> float:
        """Hold the cuts' multipliers, and work until the bound is known to this share of the gap.

        Return the estimate of the bound.
        """
        objective = self.objective
        terms = objective.terms(0.0)
        is_large = self._n > PARAMETERS.large_items
        steps = PARAMETERS.large_steps_per_test if is_large else objective.steps_per_test
        has_cutoff = cutoff > -math.inf
        min_gap = PARAMETERS.min_gap * objective.magnitude / (len(objective.sub.pairs.profits) + self._n)
        if has_cutoff and self._may_be_rough():
            min_gap = max(min_gap, PARAMETERS.min_rough_gap * objective.magnitude / self._n)

        gap = PARAMETERS.first_gap * objective.magnitude
        estimate = math.inf
        for number in range(PARAMETERS.max_rounds):
            outcome = self._round(terms, steps, PARAMETERS.descent_tolerance * gap, deadline)
            change = abs(estimate - outcome.estimate)
            estimate = outcome.estimate
            gap = max(min_gap, abs(estimate - cutoff)) if has_cutoff else min_gap
            if change <= accuracy * gap and outcome.residual <= PARAMETERS.residual_share * accuracy * gap:
                break

            if number > 0:  # the first round says too little
                if objective.only_prunes and has_cutoff and estimate > cutoff:
                    break
                self._raise_lagging_penalties(outcome, gap)
        return estimate

    def update_multipliers(self, penalty_share: float, deadline: Deadline, steps: int | None = None) -> float:
        """Run a round that updates the cuts' multipliers too. Return an estimate of their best bound.

        A smaller share of the penalty moves the multipliers less, but leaves less noise in them.
        """
        if steps is None:
            steps = PARAMETERS.steps_per_update
        return self._round(self.objective.terms(penalty_share), steps, 0.0, deadline).estimate

    def lagrangian(self) -> tuple[Quadratic, Floats]:
        """Return the quadratic that the multipliers put above the objective, and the items' y."""
        g = np.linalg.norm(self._slab_multipliers.astype(np.float64), axis=1) / self._slabs.solver_radii
        quadratic = self._slabs.relax(self.objective.relaxed(), self._scale * g)
        return quadratic, self._scale * self._y[:-1].astype(np.float64)

    def perturb(self, noise: float | None = None) -> None:
        """Add noise to the items' vectors, so that they can leave a saddle point, where their slope is 0."""
        if noise is None:
            noise = PARAMETERS.noise
        self.vectors[:-1] += noise * self._rng.standard_normal(self.vectors[:-1].shape, np.float32)

    def fork(self) -> "LowRank":
        """Return a copy that can converge without changing this solver, and that has done no work yet."""
        # Only the vectors and y are changed in place. The other arrays are replaced, and so can be shared.
        other = copy.copy(self)
        other.objective = copy.copy(self.objective)
        other.vectors = self.vectors.copy()
        other._y = self._y.copy()
        other.work = 0.0
        return other

    def snapshot(self) -> LowRankStart | None:
        """Return a warm start for the node's descendants, or None if the method has diverged."""
        if not np.isfinite(self._y).all():
            return None
        return LowRankStart(
            items=self.objective.sub.items,
            scale=self._scale,
            vectors=self.vectors.astype(np.float16),
            y=self._y.astype(np.float64) * self._scale,
            slab_multipliers=self._slab_multipliers * (self._scale / self._slabs.lengths[:, None]),
            slab_numbers=self._slabs.numbers,
            cuts=self.objective.snapshot(),
        )

    def _resume(self, start: LowRankStart, objective: PlainObjective) -> None:
        """Take over an ancestor's vectors and multipliers, for the items and the slabs that remain."""
        constant = len(start.items)
        kept = np.append(np.searchsorted(start.items, objective.sub.items), constant)
        self.vectors = start.vectors[kept].astype(np.float32)
        self._y = objective.scaled(start.y[kept])
        self.perturb()

        multipliers = inherited(start.slab_multipliers, start.slab_numbers, self._slabs.numbers)
        self._slab_multipliers = objective.scaled(multipliers * self._slabs.lengths[:, None])

    def _may_be_rough(self) -> bool:
        """Return whether this is the first try on a node of which probing is likely to fix most."""
        sub = self.objective.sub
        has_capacity_alone = sub.rules is None and sub.min_count < sub.max_count
        is_knapsack = has_capacity_alone and bool(np.ptp(sub.weights) > 0)
        return self._is_cold and is_knapsack and sub.n <= PARAMETERS.max_rough_items

    def _raise_lagging_penalties(self, outcome: _RoundOutcome, gap: float) -> None:
        """Raise the penalty of each slab whose multiplier converges more slowly than the descent."""
        threshold = PARAMETERS.lag_residuals * outcome.residual + PARAMETERS.lag_gap_share * gap
        raised = np.minimum(PARAMETERS.penalty_growth * self._relative_penalties, PARAMETERS.max_penalty)
        self._relative_penalties = np.where(outcome.slab_gains > threshold, raised, self._relative_penalties)

    def _round(self, terms: Terms, steps: int, tolerance: float, deadline: Deadline) -> _RoundOutcome:
        """Descend for up to so many steps, and then update the multipliers."""
        self._is_cold = False
        work_before = self.work
        preconditioner, penalties = self._preconditioner_and_penalties(terms)
        old = self._slab_multipliers.copy()
        slabs = SlabTerms(
            starts=self._slab_starts,
            members=self._slab_members,
            normals=self._slab_entries,
            radii=self._radii,
            penalties=penalties,
            old=old,
            new=np.zeros_like(old),
        )
        residual = self._run_descent(terms, slabs, preconditioner, steps, tolerance, deadline)

        self._slab_multipliers = slabs.new
        new = slabs.new.astype(np.float64)
        moves = new - old
        cut_constant = self.objective.accept(terms)

        total = self._y.sum(dtype=np.float64) + np.sqrt((new**2).sum(axis=1)) @ self._radii
        # This term makes it the augmented Lagrangian. Without it, a slab's error shows in first order.
        total -= ((old * moves).sum(axis=1) / penalties).sum()
        estimate = self.objective.offset + self._scale * float(total + cut_constant)

        self._on_round(self.work - work_before, estimate)
        slab_gains = (moves**2).sum(axis=1) / penalties
        return _RoundOutcome(estimate, self._scale * residual, self._scale * slab_gains)

    def _preconditioner_and_penalties(self, terms: Terms) -> tuple[Floats32, Floats32]:
        """Return each item's preconditioner d_i, and each slab's penalty.

        A force on a slab moves it by about sum_i b_i^2 / d_i. Its penalty is the relative one over that.
        """
        sizes = np.abs(self._y[:-1])
        median = np.partition(sizes, self._n // 2)[self._n // 2]
        without_cuts = sizes + PARAMETERS.median_share * median + PARAMETERS.min_preconditioner
        preconditioner = without_cuts.copy()
        preconditioner += terms.curvature

        # The slabs reckon with the curvature of McCormick inequalities, but not with that of other cuts.
        seen_by_slabs = without_cuts if len(terms.dense) > 0 else preconditioner
        mobility = np.maximum(self._squared_normals @ (1 / seen_by_slabs), _TINY)
        penalties = (self._relative_penalties / mobility).astype(np.float32)

        has_rules = len(penalties) > FIRST_RULE
        if has_rules:
            is_active = self._slab_multipliers.any(axis=1)
            is_soft = self._relative_penalties < PARAMETERS.max_soft_penalty
            preconditioner += np.where(is_active & is_soft, penalties, 0) @ self._squared_normals
        return preconditioner, penalties

    def _run_descent(
        self,
        terms: Terms,
        slabs: SlabTerms,
        preconditioner: Floats32,
        steps: int,
        tolerance: float,
        deadline: Deadline,
    ) -> float:
        """Descend in portions, with a look at the deadline before each. Return the scaled residual."""
        step_work = (
            terms.step_work
            + PARAMETERS.step_work_per_item * self._n
            + PARAMETERS.step_work_per_slab_entry * len(slabs.members)
        )
        portion = max(PARAMETERS.min_steps_between_polls, int(PARAMETERS.work_between_polls / step_work))

        while True:
            allowed = min(steps, portion)
            taken, residual = deadline.wait_for(
                self._descend,
                self.vectors,
                preconditioner,
                terms.dense,
                terms.pairs,
                slabs,
                terms.cuts,
                self._y,
                allowed,
                tolerance / self._scale,
                slow=allowed * step_work > 2 * PARAMETERS.work_between_polls,
            )
            gradients = taken + 1
            self.work += gradients * step_work + PARAMETERS.work_per_descent + self._squared_normals.size
            steps -= taken
            if steps == 0 or taken < allowed:
                return residual

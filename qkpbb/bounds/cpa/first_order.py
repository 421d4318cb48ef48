"""CPA's default engine: a few first-order steps in each round, with the cuts kept as vectors.

The LP is never solved. Y and the multipliers move a little, the multipliers give a safe bound, and the cuts
come from wherever Y stands by then. The parts are in pdhg/.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from qkpbb.bounds.auto.sdp.moments import Moments
from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.cpa.engine import MAX_ITEMS
from qkpbb.bounds.cpa.options import CpaOptions
from qkpbb.bounds.cpa.pdhg.cut_pool import CutPool
from qkpbb.bounds.cpa.pdhg.lanczos import lanczos_cuts
from qkpbb.bounds.cpa.pdhg.model import MatrixLp
from qkpbb.bounds.cpa.pdhg.safe_bound import SafeBound
from qkpbb.bounds.cpa.pdhg.step_sizes import StepSchedule
from qkpbb.bounds.cpa.pdhg.steps import take_steps
from qkpbb.bounds.cpa.pdhg.warm_start import FirstOrderStart, Inheritance, cold_start
from qkpbb.bounds.cpa.separation import FloatArray, OwnSeparation, eigenvector_cuts, sparse_cuts
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.protocol import check_core_size
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Matrix32
from qkpbb.runtime.meter import Meter


class FirstOrderEngine:
    """An `LpEngine` that uses the primal-dual hybrid gradient method."""

    def __init__(
        self,
        sub: Subproblem,
        start: FirstOrderStart | None,
        *,
        cuts_per_round: int,
        options: CpaOptions,
        probes: bool,
        own_separation: OwnSeparation | None = None,
    ) -> None:
        check_core_size(f"cpa{cuts_per_round}" if cuts_per_round else "lp", sub.n, MAX_ITEMS)
        self._cuts_per_round = cuts_per_round
        self._options = options
        self._probes = probes
        self._own_separation = own_separation

        tuned = parameters.PARAMETERS
        is_large = sub.n >= tuned.large_items
        self._steps_per_round = tuned.steps_per_large_round if is_large else tuned.steps_per_round

        self._lp = MatrixLp(sub, with_ranges=bool(options.ranges))
        self._schedule = StepSchedule(self._lp)
        self._pool = CutPool(sub.n + 1, self._schedule.pair_step, self._schedule.item_step)

        inheritance = None if start is None else Inheritance(start, self._lp)
        if inheritance is not None and options.reuse_basis:
            self._iterate = inheritance.iterate()
        else:
            self._iterate = cold_start(self._lp)
        if inheritance is not None and options.inherit_cuts:
            self._pool.add(*inheritance.cuts())

        self.cuts_inherited = len(self._pool)
        self.iterations = 0
        self.work = 0.0
        self.violation = math.inf

    @property
    def moments(self) -> Matrix32:
        """Y, which the next steps change in place."""
        return self._iterate.moments[:, : self._lp.sub.n + 1]

    def solve(self, evaluation: Evaluation, cutoff: float, meter: Meter) -> bool:
        """Take one round's steps, and merge the safe bound of the new multipliers into the evaluation."""
        meter.wait_for(self._take_steps, slow=False)
        bound = SafeBound.of(self._lp, self._iterate, self._pool)
        if not math.isfinite(bound.value):
            return False
        evaluation.merge(bound.evaluation(cutoff, self._probes))
        evaluation.point = self.moments[0, 1:].astype(np.float64)
        evaluation.moments = partial(self.moments.astype, np.float64)
        return True

    def add_cuts(self, bounds: list[float], cutoff: float, meter: Meter) -> int:
        """Separate Y, tidy the pool, and add the new cuts to it. Return their number."""
        n = self._lp.sub.n
        is_in_tree = cutoff > -math.inf
        if not is_in_tree:
            tuned = parameters.PARAMETERS
            self._steps_per_round = max(tuned.min_converging_steps, tuned.converging_steps // n)
            self.violation = self._duality_gap(bounds[-1])
        if self._cuts_per_round == 0:
            return 0

        cuts = self._separate(len(bounds), is_in_tree, meter)
        self._pool.drop_idle(self._options.cut_age)
        self._pool.aggregate_if_full()
        if len(cuts) == 0:
            return 0

        self._pool.add(cuts)
        if not is_in_tree:
            lowest_eigenvalue = float(cuts[0] @ self.moments @ cuts[0] / (cuts[0] @ cuts[0]))
            self.violation = max(self.violation, -lowest_eigenvalue / n)
        return len(cuts)

    def is_promising(self, bounds: list[float], cutoff: float) -> bool:
        """Return whether the bound would soon reach the cutoff, at the pace of the last rounds."""
        tuned = parameters.PARAMETERS
        pace_rounds = max(tuned.min_pace_rounds, self._lp.sub.n // tuned.items_per_pace_round)
        if len(bounds) <= pace_rounds:
            return True
        recent_gain = bounds[-1 - pace_rounds] - bounds[-1]
        distance = bounds[-1] - cutoff
        return tuned.paces_ahead * recent_gain > distance

    def is_clearly_below_lp(self, bound: float, meter: Meter) -> bool:
        """Go on from a copy of the iterate without the cuts, and see whether its objective stays higher."""
        tuned = parameters.PARAMETERS
        start = FirstOrderStart.of(self._lp, self._iterate, self._pool)
        options = replace(self._options, inherit_cuts=False, reuse_basis=True)
        plain = FirstOrderEngine(self._lp.sub, start, cuts_per_round=0, options=options, probes=False)
        objectives = []
        while plain.iterations < tuned.steps_without_cuts:
            meter.wait_for(plain._take_steps, slow=False)
            objectives.append(plain._lp.objective(plain.moments))
        settled = objectives[len(objectives) // 2 :]
        return min(settled) > bound + tuned.clearly_below * (abs(bound) + self._lp.scale)

    def default_max_rounds(self, is_root: bool) -> int:
        tuned = parameters.PARAMETERS
        if is_root:
            return int(tuned.root_work / self._round_work(tuned.root_cuts))
        return tuned.node_rounds

    def finish(self, evaluation: Evaluation) -> None:
        """Put the warm start into the evaluation. With ranges, read advice on branching from Y too."""
        evaluation.warm = FirstOrderStart.of(self._lp, self._iterate, self._pool)
        if self._lp.has_ranges:
            moments = Moments.of_products(self.moments)
            moments.advise(evaluation, self._lp.sub, parameters.PARAMETERS.settled_count_variance)

    def _take_steps(self) -> None:
        """Move the iterate and the multipliers of the cuts, in place."""
        lp = self._lp
        pool = self._pool
        steps = self._steps_per_round
        self.iterations += steps
        self.work += self._round_work(len(pool))

        sizes = self._schedule.sizes(self.iterations)
        take_steps(lp.profits32, lp.rows32, pool.cuts, self._iterate, sizes, lp.limits, steps)

    def _separate(self, round_number: int, is_in_tree: bool, meter: Meter) -> FloatArray:
        """Return this round's cuts."""
        moments = self.moments
        count = self._cuts_per_round
        threshold = self._options.cut_threshold
        if self._own_separation is not None:
            return self._own_separation(moments, count, meter)

        # Sparse cuts take turns with dense ones. Alone, they would miss what is wrong on the other items.
        if self._options.sparse_cuts and round_number % 2 == 1:
            return sparse_cuts(moments, count, threshold)
        if not is_in_tree and len(moments) < parameters.PARAMETERS.lanczos_size:
            return eigenvector_cuts(moments, count, threshold)

        return lanczos_cuts(self._iterate.moments, count, threshold, round_number)

    def _duality_gap(self, bound: float) -> float:
        """Return the relative distance between the bound and the objective at Y."""
        objective = self._lp.objective(self.moments)
        return abs(bound - objective) / (abs(bound) + self._lp.scale)

    def _round_work(self, cut_count: int) -> float:
        """Return the counted work of a round with so many cuts in the pool."""
        tuned = parameters.PARAMETERS
        per_step = tuned.work_per_step_and_cut * cut_count + tuned.work_per_step
        per_entry = self._steps_per_round * per_step + tuned.work_besides_steps
        return self._lp.profits.size * per_entry + tuned.work_per_round

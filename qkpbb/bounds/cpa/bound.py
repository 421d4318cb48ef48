"""The cutting-plane loop of Costa, Fampa and Lubke, on one node.

    build the node's LP, with what an ancestor has handed down
    repeat:
        work on the LP, and turn its multipliers into a safe bound
        end if the bound prunes the node, or if more rounds would not pay
        add the cuts of the K most negative eigenvectors of Y
    hand the cuts down to the children

Two engines work on the same LP. The simplex engine solves it in each round, as the paper does. The
first-order engine takes only a few steps in each, and its gentle moves give far better cuts.
"""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial

from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.cpa.engine import SLOW_ITEMS, LpEngine, has_stalled
from qkpbb.bounds.cpa.options import CpaOptions
from qkpbb.bounds.cpa.separation import OwnSeparation
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.fixing import NO_FIXING, PROBING, REDUCED_COST
from qkpbb.bounds.protocol import WORTH_REPEATING
from qkpbb.problem.normal_form import normal_form
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.meter import Meter


class CpaBound:
    """The bound `cpaK`, where K is `cuts_per_round`. With K = 0 it is `lp`.

    `options` has fields of `CpaOptions`, and `fixing` is one of the levels in bounds/fixing.py.
    """

    def __init__(self, cuts_per_round: int, options: Mapping[str, object], fixing: str = PROBING) -> None:
        self._options = CpaOptions.checked(options)
        self._fixes_items = fixing != NO_FIXING
        engine_name = self._options.engine(cuts_per_round)
        if not self._options.cuts:
            cuts_per_round = 0
        self._has_cuts = cuts_per_round > 0

        own_separation = None
        if self._options.separation is not None:
            own_separation = OwnSeparation(self._options.separation)

        # Only the chosen engine is imported, since one loads HiGHS and the other compiles kernels.
        engine_class: Callable[..., LpEngine]
        if engine_name == "highs":
            from qkpbb.bounds.cpa.simplex import SimplexEngine

            self._has_ranges = False
            engine_class = SimplexEngine
        else:
            from qkpbb.bounds.cpa.first_order import FirstOrderEngine

            self._has_ranges = bool(self._options.ranges)
            engine_class = partial(FirstOrderEngine, probes=fixing not in (NO_FIXING, REDUCED_COST))

        self._new_engine: Callable[[Subproblem, object], LpEngine] = partial(
            engine_class, cuts_per_round=cuts_per_round, options=self._options, own_separation=own_separation
        )

    def evaluate(self, sub: Subproblem, cutoff: float, meter: Meter, warm: object) -> Evaluation:
        """Bound a node, from an ancestor's warm start. At the deadline, return what is proven by then."""
        if self._has_ranges:
            sub = normal_form(sub)  # under an exact count, this takes out profits that all solutions share

        evaluation = Evaluation(value=math.inf, history=[], converged=False)
        try:
            engine = meter.wait_for(self._new_engine, sub, warm, slow=sub.n > SLOW_ITEMS)
        except DeadlinePassed:
            return evaluation

        max_rounds = self._max_rounds(engine, cutoff, meter, is_root=warm is None)
        with suppress(DeadlinePassed):
            self._run_rounds(engine, evaluation, sub, cutoff, meter, max_rounds)

        evaluation.cuts_inherited = engine.cuts_inherited
        evaluation.lp_iterations = engine.iterations
        evaluation.work += engine.work
        return evaluation

    def _run_rounds(
        self,
        engine: LpEngine,
        evaluation: Evaluation,
        sub: Subproblem,
        cutoff: float,
        meter: Meter,
        max_rounds: float,
    ) -> None:
        """Solve and cut in turn. The evaluation is valid at every moment, as the deadline may end this."""
        assert evaluation.history is not None
        is_in_tree = cutoff > -math.inf
        bounds: list[float] = []
        while True:
            has_succeeded = engine.solve(evaluation, cutoff, meter)
            bounds.append(evaluation.value)
            evaluation.history.append((time.perf_counter(), evaluation.value))
            meter.report(sub, proven=evaluation.value)
            if not has_succeeded or evaluation.value < cutoff:
                return  # there is nothing to hand down

            if len(bounds) > max_rounds:
                break
            if is_in_tree:
                if self._should_return_to_search(engine, evaluation, bounds, sub.n, cutoff):
                    break
            elif self._has_converged(bounds, engine.violation):
                self._end_at_or_below_lp(engine, evaluation, sub, meter)
                break

            new_cuts = engine.add_cuts(bounds, cutoff, meter)
            if new_cuts is None:
                evaluation.converged = True
                break
            if self._has_cuts:  # `lp` loops too, until its LP is solved, but reports no rounds
                evaluation.rounds += 1
                evaluation.cuts += new_cuts

        engine.finish(evaluation)

    def _end_at_or_below_lp(
        self, engine: LpEngine, evaluation: Evaluation, sub: Subproblem, meter: Meter
    ) -> None:
        """Call a bound that has stalled converged, once it is known not to be above `lp`.

        Where the cuts gain little, the last error of the engine can be more than their gain. Then the LP is
        solved exactly, and its bound counts too.
        """
        if not engine.is_clearly_below_lp(evaluation.value, meter):
            exact = CpaBound(0, {}).evaluate(sub, -math.inf, meter, None)
            evaluation.value = min(evaluation.value, exact.value)
            if not exact.converged:
                return
        evaluation.converged = True

    def _max_rounds(self, engine: LpEngine, cutoff: float, meter: Meter, is_root: bool) -> float:
        """Return the limit on the rounds. A root bound outside a tree may use all of a time limit."""
        chosen = self._options.root_rounds if is_root else self._options.node_rounds
        if self._has_cuts and chosen is not None:
            return chosen

        is_in_tree = cutoff > -math.inf
        if is_in_tree and not self._has_cuts:
            return math.inf  # `lp` goes on until its LP is solved, or its pace is too slow
        if is_root and not is_in_tree and meter.remaining() < math.inf:
            return math.inf
        return engine.default_max_rounds(is_root)

    def _should_return_to_search(
        self, engine: LpEngine, evaluation: Evaluation, bounds: list[float], n: int, cutoff: float
    ) -> bool:
        """Return whether the search had better branch, or shrink the node and bound it afresh."""
        rounds = len(bounds) - 1
        if rounds < max(1, self._options.least_rounds):
            return False
        has_fixed_much = self._fixes_items and evaluation.fixed_count(n, cutoff) >= WORTH_REPEATING * n
        return has_fixed_much or not engine.is_promising(bounds, cutoff)

    def _has_converged(self, bounds: list[float], violation: float) -> bool:
        """Return whether the bound has stalled and Y is nearly feasible.

        The first alone is not enough, since a bound may stand still for long while cuts pile up.
        """
        tuned = parameters.PARAMETERS
        is_nearly_feasible = violation < tuned.converged_violation
        return is_nearly_feasible and has_stalled(bounds, tuned.tailing_rounds, self._options.tailing)

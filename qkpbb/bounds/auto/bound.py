"""`auto`: at each node the quick methods that suit it, cheapest first, and then the cheapest finisher.

Costs are counted work and not the clock's, so a run without a time limit repeats exactly.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from qkpbb.bounds.auto.counts import bound_by_count, depends_on_count
from qkpbb.bounds.auto.finishers import LEAST_SDP_DEGREE, DepthFirst, Semidefinite
from qkpbb.bounds.auto.forms import Form
from qkpbb.bounds.auto.knapsack.bound import has_few_pairs
from qkpbb.bounds.auto.methods import DynamicProgram, HalfPairs, MinimumCuts, UpperPlanes
from qkpbb.bounds.auto.node import AutoNode, Finisher, Method, Starts
from qkpbb.bounds.auto.sdp import bound as sdp
from qkpbb.bounds.auto.sdp.certificate import prover
from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.meter import Meter

_MOST_HEAD_START_DEGREE = 150  # with more, minimum cuts never finish
_HUGE = 100  # times a typical item's profit, and its pairs'

# For the head start, tuned on the large set: an SDP's work is its factorisations and its L-BFGS steps.
_LEAST_HEAD_START_ITEMS, _MOST_HEAD_START_DENSITY, _HEAD_START_SHARE = 400, 0.15, 1 / 3
_SDP_STEPS, _STEP_WORK_AN_ENTRY, _STEP_WORK_AN_ITEM = 600, 3, 110


def for_tree(context: BoundContext) -> "AutoBound":
    """Return the `auto` of the tree, which enumerates small nodes."""
    bound = sdp.SlabBound(context.threads, enumerate_small=True)
    return AutoBound(Semidefinite(bound, context.memory_limit), context.may_search_depth_first)


def for_quick_presolve(context: BoundContext) -> "AutoBound":
    """Return the `auto` of its own presolve, which leaves small cores to the tree."""
    min_items = prover.PARAMETERS.max_enumerated_items + 1
    semidefinite = Semidefinite(sdp.SlabBound(context.threads), context.memory_limit, min_items)
    return AutoBound(semidefinite, context.may_search_depth_first)


def for_thorough_presolve(context: BoundContext) -> "AutoBound":
    """Return the `auto` that shrinks a problem for another bound, with cuts on small nodes too."""
    return AutoBound(Semidefinite(sdp.SlabBound(context.threads, cut_small=True), context.memory_limit))


class AutoBound:
    def __init__(self, semidefinite: Semidefinite, may_search: bool = False) -> None:
        self._sdp, self._may_search = semidefinite, may_search
        self._quick: list[Method] = [HalfPairs(), MinimumCuts(), DynamicProgram(), UpperPlanes()]
        self._finishers: list[Finisher] = (
            [DepthFirst(semidefinite, semidefinite.memory_limit), semidefinite]
            if may_search
            else [semidefinite]
        )

    def evaluate(self, sub: Subproblem, cutoff: float, meter: Meter, warm: Any) -> Evaluation:
        by_count = bound_by_count(sub, cutoff) if depends_on_count(sub) else Evaluation(value=math.inf)
        by_count.methods = {"counts": by_count.work} if by_count.work else {}
        if by_count.work and by_count.count_range != (sub.min_count, sub.max_count) and cutoff > -math.inf:
            by_count.warm, by_count.is_provisional = warm, True
            return by_count
        old = warm.form if warm else Form()
        form = old.renewed(sub, self._may_search)
        starts = dict(warm.by_name) if warm and form is old else {}
        visit = AutoNode(
            form.of(sub),
            cutoff,
            meter,
            starts,
            is_first=warm is None,
            evaluation=replace(by_count, count_range=None),
        )
        self._work_on(visit)
        visit.evaluation.warm = Starts(visit.warm_starts, form)
        return form.translated(visit.evaluation, sub.n)

    def _work_on(self, visit: AutoNode) -> None:
        sub = visit.sub
        visit.sdp_cost = self._sdp.node_cost(visit)
        huge = huge_items(sub) if visit.sdp_cost < math.inf and not has_few_pairs(sub) else None
        if huge is not None:
            visit.sdp_cost = math.inf
        with suppress(DeadlinePassed):
            for cost, _, method in sorted(
                (method.cost(visit), k, method) for k, method in enumerate(self._quick)
            ):
                if cost < math.inf and not visit.is_settled:
                    _run(method, visit)
            if huge is not None:
                visit.evaluation.priorities, visit.evaluation.is_provisional = huge, True
            elif not self._sdp.leaves_to_the_tree(sub):  # where the finishers' costs can be compared
                self._finish(visit)

    def _finish(self, visit: AutoNode) -> None:
        """The first SDP shows what its tree would cost, so after it the choice is made again."""
        for turn in range(1 if self._sdp.name in visit.warm_starts else 2):
            if visit.is_settled:
                return
            cost, _, method = min((each.trial(visit), k, each) for k, each in enumerate(self._finishers))
            if cost == math.inf or (turn and method is self._sdp):
                return
            _run(method, visit)
            if method is not self._sdp:
                return


def _run(method: Method | Finisher, visit: AutoNode) -> None:
    new = method.run(visit)
    new.methods = {method.name: new.work}
    visit.take(new)
    if new.warm is not None:
        visit.warm_starts[method.name] = new.warm
    visit.meter.report(visit.sub, proven=visit.evaluation.value)


def head_start_for_cuts(sub: Subproblem) -> float:
    """The work that a tree of minimum cuts gets before the first SDP: about a third of that one's cost.

    On large sparse problems this is often enough for the whole proof.
    """
    n, entries = sub.n, len(sub.pairs.profits)
    if sub.rules or not (
        n >= _LEAST_HEAD_START_ITEMS
        and sdp.has_room(n)
        and LEAST_SDP_DEGREE * n <= entries <= min(_MOST_HEAD_START_DENSITY * n, _MOST_HEAD_START_DEGREE) * n
    ):
        return 0.0
    step_work = _STEP_WORK_AN_ENTRY * entries + _STEP_WORK_AN_ITEM * n
    return _HEAD_START_SHARE * (n**3 / 6 + _SDP_STEPS * step_work)


def huge_items(sub: Subproblem) -> Floats | None:
    """The sizes of the items' profits, if a few dwarf all else. They spoil an SDP, so they go first."""
    sizes = np.abs(sub.profits)
    least_huge = _HUGE * np.partition(sizes, sub.n // 2)[sub.n // 2]
    if sizes.max() <= least_huge or sizes.max() <= _HUGE * np.abs(sub.pairs.profits).sum() / sub.n:
        return None
    return sizes

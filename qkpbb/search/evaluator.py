"""What happens at one node: bound it, collect its solutions, and fix its items. Presolve does the same."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.protocol import Bound
from qkpbb.plug_ins import NodeContext
from qkpbb.problem.reductions import tighten
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.meter import Meter, WorkReport
from qkpbb.search.budget import Budget
from qkpbb.search.events import Events
from qkpbb.search.node import ActiveNode
from qkpbb.search.state import SearchState


@dataclass(frozen=True)
class EvaluatorParameters:
    """The work that a bound is taken to do if it counts none, so that the heuristics get their share."""

    work_a_node: float = 3e5
    work_an_entry: float = 30  # for each item and each entry of the pair matrix


PARAMETERS = EvaluatorParameters()


@dataclass
class Evaluator:
    """Processes nodes with one bound, and books its work under `name`."""

    bound: Bound
    name: str
    state: SearchState
    events: Events
    budget: Budget
    _work_reported: float = 0.0  # from inside the present evaluation

    def process(self, node: ActiveNode, worth_repeating: float, min_items: int = 0) -> Evaluation | None:
        """Bound a node and fix its items, in place. Repeat that while the share `worth_repeating` gets fixed.

        The node's subproblem and bound are valid at every moment, so `DeadlinePassed` loses nothing. Once
        it has fewer than `min_items` free items, it is left as it is, for a later call to finish.

        Returns:
            The last evaluation, cut down to the items that are still free. None if the node is closed.
        """
        if not self._move_to(node, node.sub):
            return None
        while True:
            if self.budget.passed():
                raise DeadlinePassed
            sub = node.sub
            if sub.n < min_items:
                return Evaluation(value=node.bound)
            evaluation = self._evaluate(node)
            if node.bound < self.state.incumbent.cutoff:
                return None
            if not self._move_to(node, self._after_fixing(sub, evaluation)):
                return None

            if self.budget.passed():  # the bound was cut short, so its advice on branching is poor
                raise DeadlinePassed
            has_shrunk_much = node.sub.n <= (1 - worth_repeating) * sub.n
            if not (has_shrunk_much or (evaluation.is_provisional and _is_narrower(node.sub, sub))):
                return evaluation.restricted(sub, node.sub)

    def context_of(self, node: ActiveNode, evaluation: Evaluation | None = None) -> NodeContext:
        """Return what a plug-in may ask about this node."""
        context = self.state.context_at(node.depth, node.bound)
        return replace(context, _moments=evaluation.moments) if evaluation else context

    def _evaluate(self, node: ActiveNode) -> Evaluation:
        """Call the bound once. Lower the node's bound, collect solutions, and give the heuristics a turn."""
        incumbent = self.state.incumbent
        sub = node.sub
        self._work_reported = 0.0
        meter = Meter(self.budget, partial(self._on_report, node), partial(self.context_of, node))
        evaluation = self.bound.evaluate(sub, incumbent.cutoff, meter, node.warm)

        work = evaluation.work or _assumed_work(sub)
        self.state.effort.count(evaluation, self.name, work)
        node.count(evaluation)
        if not math.isnan(evaluation.value):
            node.bound = min(node.bound, float(evaluation.value))
        node.warm = evaluation.warm

        self._collect_solutions(node, evaluation, work)
        if node.bound >= incumbent.cutoff or self.state.open_nodes.waiting:
            self._announce_work(node, max(0.0, work - self._work_reported), node.bound)
        return evaluation

    def _collect_solutions(self, node: ActiveNode, evaluation: Evaluation, work: float) -> None:
        """Offer the solutions that the bound has met to the incumbent, and its point to the heuristics."""
        incumbent = self.state.incumbent
        for x in evaluation.handed_over:
            incumbent.offer(node.sub, x)
        searched = evaluation.partial_search
        if searched is not None and searched.items is None and searched.others_value < incumbent.cutoff:
            node.bound = min(node.bound, searched.others_value)
        if node.bound >= incumbent.cutoff:
            self.events.proposal(node.sub, evaluation.point, partial(self.context_of, node, evaluation))
            self.events.point(node.sub, evaluation.point, work)

    def _after_fixing(self, sub: Subproblem, evaluation: Evaluation) -> Subproblem | None:
        """Return the part of the subproblem that can still reach the cutoff, or None if there is none."""
        if evaluation.count_range:
            min_count, max_count = evaluation.count_range
            sub = replace(
                sub, min_count=max(sub.min_count, min_count), max_count=min(sub.max_count, max_count)
            )
        zeros, ones = evaluation.fixings(sub.n, self.state.incumbent.cutoff)
        if (zeros & ones).any():
            return None
        return sub.fix(zeros, ones) if (zeros | ones).any() else sub

    def _move_to(self, node: ActiveNode, sub: Subproblem | None) -> bool:
        """Give the node this subproblem, tightened. Return False if nothing is left to decide."""
        if sub is not None:
            sub = tighten(sub)
        if sub is None:
            return False
        node.sub = sub
        if sub.n == 0:
            self.state.incumbent.offer(sub, np.empty(0, np.bool_))
        return sub.n > 0

    def _on_report(self, node: ActiveNode, report: WorkReport) -> None:
        """Take in what a bound says from inside an evaluation."""
        subject = report.subject
        # A bound may also work on cases of the node, whose values say nothing of the whole.
        if not isinstance(subject, Subproblem) or (subject.original or subject) is not node.sub:
            return
        node.bound = min(node.bound, report.proven)
        self._work_reported += report.work
        self._announce_work(node, report.work, min(node.bound, report.estimate), report.will_finish)

    def _announce_work(self, node: ActiveNode, work: float, bound: float, will_finish: bool = False) -> None:
        """Tell the heuristics' long runs of more work, of which they get a share."""
        if not (work and self.events.work):
            return
        open_nodes = self.state.open_nodes
        is_only_node = not (open_nodes.waiting or open_nodes.is_past_root)
        worth_searching = node.sub if is_only_node else open_nodes.core.sub
        self.events.work(worth_searching, work, max(bound, open_nodes.best_waiting), will_finish)


def _assumed_work(sub: Subproblem) -> float:
    return PARAMETERS.work_a_node + PARAMETERS.work_an_entry * (sub.n + len(sub.pairs.profits))


def _is_narrower(after: Subproblem, before: Subproblem) -> bool:
    """Return whether an item was fixed, or the range of the count has shrunk."""
    return after.n < before.n or after.max_count - after.min_count < before.max_count - before.min_count

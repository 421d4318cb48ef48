"""The quick methods: when each suits a node, and what it costs. The bounds themselves are in other files."""

import math
from dataclasses import dataclass
from typing import cast

from qkpbb.bounds.auto.knapsack.bound import KnapsackBound, has_few_pairs
from qkpbb.bounds.auto.node import AutoNode
from qkpbb.bounds.auto.planes import UpperPlaneBound
from qkpbb.bounds.bc.bound import MinCutBound, MinCutStart
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Subproblem


@dataclass(frozen=True)
class WorkModel:
    """An estimate of a method's work that is linear in the size of the node."""

    fixed: float = 0.0
    per_item: float = 0.0
    per_entry: float = 0.0

    def at(self, sub: Subproblem) -> float:
        """Return the estimate for this node."""
        return self.fixed + self.per_item * sub.n + self.per_entry * len(sub.pairs.profits)


@dataclass(frozen=True)
class QuickMethodParameters:
    """What the quick methods cost, and when they run. Set by hand."""

    half_pairs_work: WorkModel = WorkModel(per_item=100, per_entry=2)
    minimum_cuts_work: WorkModel = WorkModel(fixed=50_000, per_entry=200)
    dynamic_program_work: WorkModel = WorkModel(fixed=100_000, per_item=1000)
    upper_planes_work: WorkModel = WorkModel(fixed=200_000, per_item=1000, per_entry=30)

    # This cap lets minimum cuts run before the last two methods. Dynamic programming uses their multiplier.
    max_cut_cost_per_item: float = 1000

    # Above these degrees, minimum cuts fix too little to pay before an SDP.
    max_cut_degree: int = 60
    max_cut_degree_after_sdp: int = 20  # once an ancestor has had an SDP

    max_share_that_fits: float = 0.25  # upper planes run if at most this share of the items can be chosen

    # A first bound only informs the user, who would otherwise wait long for the first SDP.
    long_wait: float = 3e8  # the work of that SDP
    first_bound_share: float = 0.08  # of that work
    seconds_per_work: float = 1.5e-9  # to judge whether the SDP will end within the time limit

    # A method that achieves nothing is skipped at up to so many nodes in a row.
    max_dynamic_program_pause: int = 63
    max_upper_planes_pause: int = 31
    useful_share: float = 0.05  # fixing this share of the items is an achievement


PARAMETERS = QuickMethodParameters()


class HalfPairs:
    """Credits each item with half of its positive pairs. That is weak, and serves only as a first bound."""

    name = "half pairs"

    def cost(self, node: AutoNode) -> float:
        cost = PARAMETERS.half_pairs_work.at(node.sub)
        return cost if _is_worth_a_first_bound(node, cost) else math.inf

    def run(self, node: AutoNode) -> Evaluation:
        return UpperPlaneBound(limits_rows=False).evaluate(node.sub, node.cutoff, node.meter, None)


class MinimumCuts:
    """The bound `bc`, for sparse nodes and for those that get no SDP."""

    name = "minimum cuts"

    def __init__(self) -> None:
        self._thorough = MinCutBound()
        self._quick = MinCutBound(max_subgradient_steps=1)

    def cost(self, node: AutoNode) -> float:
        """Return a capped cost if the method may fix items, and the true one for a mere first bound."""
        sub = node.sub
        cost = PARAMETERS.minimum_cuts_work.at(sub)
        has_had_sdp = "sdp" in node.warm_starts
        max_degree = PARAMETERS.max_cut_degree_after_sdp if has_had_sdp else PARAMETERS.max_cut_degree
        if node.sdp_cost == math.inf or len(sub.pairs.profits) <= max_degree * sub.n:
            return min(cost, PARAMETERS.max_cut_cost_per_item * sub.n)

        # Negative pairs double the graph, and make the bound poor.
        if _is_worth_a_first_bound(node, cost) and sub.pairs.profits.min() >= 0:
            return cost
        return math.inf

    def run(self, node: AutoNode) -> Evaluation:
        warm = cast("MinCutStart", node.warm_starts.get(self.name))
        return self.bound_for(node).evaluate(node.sub, node.cutoff, node.meter, warm)

    def bound_for(self, node: AutoNode) -> MinCutBound:
        """Return the bound to use. It spends little on rules if an SDP follows, which sees them better."""
        return self._thorough if node.sdp_cost == math.inf else self._quick


class DynamicProgram:
    """Solves a node that has few pairs and no rules exactly, unless it takes too many states."""

    name = "dynamic programming"

    def __init__(self) -> None:
        self._backoff = _Backoff()

    def cost(self, node: AutoNode) -> float:
        if has_few_pairs(node.sub) and self._backoff.take_turn():
            return PARAMETERS.dynamic_program_work.at(node.sub)
        return math.inf

    def run(self, node: AutoNode) -> Evaluation:
        # Without rules, the warm start of minimum cuts is the multiplier of the capacity.
        multiplier = cast("float | None", node.warm_starts.get(MinimumCuts.name))
        evaluation = KnapsackBound().evaluate(node.sub, node.cutoff, node.meter, multiplier)
        self._backoff.record(_is_useful(evaluation, node), PARAMETERS.max_dynamic_program_pause)
        return evaluation


class UpperPlanes:
    """Upper planes, for nodes at which few items fit."""

    name = "upper planes"

    def __init__(self) -> None:
        self._backoff = _Backoff()

    def cost(self, node: AutoNode) -> float:
        sub = node.sub
        if sub.max_count <= PARAMETERS.max_share_that_fits * sub.n and self._backoff.take_turn():
            return PARAMETERS.upper_planes_work.at(sub)
        return math.inf

    def run(self, node: AutoNode) -> Evaluation:
        evaluation = UpperPlaneBound().evaluate(node.sub, node.cutoff, node.meter, None)
        self._backoff.record(_is_useful(evaluation, node), PARAMETERS.max_upper_planes_pause)
        return evaluation


class _Backoff:
    """Lets a method skip 1, 3, 7 and so on turns, while its runs achieve nothing."""

    def __init__(self) -> None:
        self._pause = 0
        self._skips_left = 0

    def take_turn(self) -> bool:
        """Use up a turn, and return whether the method may run in it."""
        if self._skips_left == 0:
            return True
        self._skips_left -= 1
        return False

    def record(self, was_useful: bool, max_pause: int) -> None:
        """Start the next pause, after a run."""
        self._pause = 0 if was_useful else min(2 * self._pause + 1, max_pause)
        self._skips_left = self._pause


def _is_useful(evaluation: Evaluation, node: AutoNode) -> bool:
    """Return whether a run has pruned the node, found a solution, or fixed a fair share of the items."""
    if evaluation.value < node.cutoff or evaluation.solution is not None:
        return True
    return evaluation.fixed_count(node.sub.n, node.cutoff) >= PARAMETERS.useful_share * node.sub.n


def _is_worth_a_first_bound(node: AutoNode, cost: float) -> bool:
    """Return whether to spend this much on a bound that only informs the user during a long first SDP.

    It may cost as much as the SDP itself if that will not end in time, since it is then the only bound.
    """
    is_short_of_time = node.meter.remaining() < PARAMETERS.seconds_per_work * node.sdp_cost
    share = 1.0 if is_short_of_time else PARAMETERS.first_bound_share
    return node.is_first and node.sdp_cost > PARAMETERS.long_wait and cost <= share * node.sdp_cost

"""Take a node through `auto`'s methods.

1. If the profits depend mostly on the number of items, bound each count. If that rules some out, return.
2. Reformulate the node, where that helps the methods.
3. Unless it is small, run the quick methods that suit it, the cheapest first, until one has done enough.
4. Otherwise run the finisher whose whole subtree should cost least.
5. Translate the findings back from the reformulation.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto import finishers
from qkpbb.bounds.auto.counts import bound_by_count, depends_on_count
from qkpbb.bounds.auto.finishers import DepthFirst, Semidefinite
from qkpbb.bounds.auto.forms import Reformulation
from qkpbb.bounds.auto.knapsack.bound import has_few_pairs
from qkpbb.bounds.auto.methods import DynamicProgram, HalfPairs, MinimumCuts, UpperPlanes
from qkpbb.bounds.auto.node import AutoNode, Finisher, QuickMethod
from qkpbb.bounds.auto.sdp import bound as sdp
from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.meter import Meter


@dataclass(frozen=True)
class AutoParameters:
    """When the SDP is put off. The head start was tuned on the large set, and the rest is set by hand."""

    # An item is huge if its profit is so many times the median profit, and the mean sum of an item's pairs.
    huge_factor: float = 100

    # On so few items the SDP and its enumeration take less time than the quick methods would save.
    # Tuned on the standard set, and on generated problems of 20 to 50 items.
    max_items_for_sdp_alone: int = 50

    # The problems on which minimum cuts get a head start.
    head_start_min_items: int = 400
    head_start_max_density: float = 0.15
    head_start_max_degree: int = 150  # with more, minimum cuts never finish
    head_start_share: float = 1 / 3  # of the first SDP's work

    # The first SDP's work, beside its factorisations: so many steps of L-BFGS, and the work of each.
    sdp_steps: int = 600
    step_work_per_entry: float = 3
    step_work_per_item: float = 110


PARAMETERS = AutoParameters()


class AutoStart(NamedTuple):
    """The warm start of `auto`: those of its methods by name, and the reformulation that they are for."""

    by_method: dict[str, object]
    reformulation: Reformulation

    @property
    def nbytes(self) -> int:
        """The memory that dropping it would free."""
        return sum(getattr(start, "nbytes", 0) for start in self.by_method.values())


class AutoBound:
    """The bound `auto`. The three functions below it make one for each of its uses."""

    def __init__(self, semidefinite: Semidefinite, may_search_depth_first: bool = False) -> None:
        self._sdp = semidefinite
        self._may_search_depth_first = may_search_depth_first
        self._quick_methods: list[QuickMethod] = [HalfPairs(), MinimumCuts(), DynamicProgram(), UpperPlanes()]

        # Of two finishers with the same cost, the earlier runs.
        self._finishers: list[Finisher] = [semidefinite]
        if may_search_depth_first:
            self._finishers.insert(0, DepthFirst(semidefinite, semidefinite.memory_limit))

    def evaluate(self, sub: Subproblem, cutoff: float, meter: Meter, warm: AutoStart | None) -> Evaluation:
        """Bound a node by the steps at the top of this file."""
        evaluation = Evaluation(value=math.inf)
        if depends_on_count(sub):
            evaluation = bound_by_count(sub, cutoff)
            evaluation.methods = {"counts": evaluation.work}
            if cutoff > -math.inf and evaluation.count_range != (sub.min_count, sub.max_count):
                evaluation.warm = warm
                evaluation.is_provisional = True
                return evaluation
            evaluation.count_range = None  # it says nothing new, and a reformulation may count otherwise

        inherited = warm.reformulation if warm else Reformulation()
        reformulation = inherited.updated_for(sub, self._may_search_depth_first)
        warm_starts = dict(warm.by_method) if warm and reformulation is inherited else {}
        node = AutoNode(
            sub=reformulation.apply(sub),
            cutoff=cutoff,
            meter=meter,
            warm_starts=warm_starts,
            is_first=warm is None,
            evaluation=evaluation,
        )
        self._run_methods(node)
        node.evaluation.warm = AutoStart(node.warm_starts, reformulation)
        return reformulation.translate_back(node.evaluation, sub.n)

    def _run_methods(self, node: AutoNode) -> None:
        """Run the quick methods and then a finisher. If time runs out, the node keeps what was found."""
        node.sdp_cost = self._sdp.node_cost(node)
        huge_profits = None
        if node.sdp_cost < math.inf and not has_few_pairs(node.sub):
            huge_profits = huge_items(node.sub)
        if huge_profits is not None:
            node.sdp_cost = math.inf

        with suppress(DeadlinePassed):
            if not _is_for_sdp_alone(node):
                self._run_quick_methods(node)
            if huge_profits is not None:
                node.evaluation.priorities = huge_profits
                node.evaluation.is_provisional = True
            else:
                self._run_finisher(node)

    def _run_quick_methods(self, node: AutoNode) -> None:
        offers = [(method.cost(node), method) for method in self._quick_methods]
        for cost, method in sorted(offers, key=itemgetter(0)):
            if cost < math.inf and not node.is_done:
                _run(method, node)

    def _run_finisher(self, node: AutoNode) -> None:
        """Run the cheapest finisher. A first SDP shows what its tree would cost, so choose again after it."""
        has_had_sdp = self._sdp.name in node.warm_starts
        finisher = self._cheapest_finisher(node)
        if finisher is None:
            return
        _run(finisher, node)

        if finisher is self._sdp and not has_had_sdp:
            finisher = self._cheapest_finisher(node)
            if finisher is not None and finisher is not self._sdp:
                _run(finisher, node)

    def _cheapest_finisher(self, node: AutoNode) -> Finisher | None:
        """Return the finisher with the cheapest subtree. None if the node is done, or if none suits it."""
        if node.is_done:
            return None
        offers = [(finisher.tree_cost(node), finisher) for finisher in self._finishers]
        cost, finisher = min(offers, key=itemgetter(0))
        return None if cost == math.inf else finisher


def _is_for_sdp_alone(node: AutoNode) -> bool:
    """Return whether the node gets an SDP, and is too small for the quick methods to pay before that."""
    is_small = node.sub.n <= PARAMETERS.max_items_for_sdp_alone
    return is_small and node.sdp_cost < math.inf and not has_few_pairs(node.sub)


def _run(method: QuickMethod | Finisher, node: AutoNode) -> None:
    """Run a method, book its work under its name, keep its warm start, and report the node's new bound."""
    evaluation = method.run(node)
    evaluation.methods = {method.name: evaluation.work}
    node.merge(evaluation)
    if evaluation.warm is not None:
        node.warm_starts[method.name] = evaluation.warm
    node.meter.report(node.sub, proven=node.evaluation.value)


def for_tree(context: BoundContext) -> AutoBound:
    """Return the `auto` of the tree, which enumerates small nodes."""
    bound = sdp.SlabBound(context.threads, enumerate_small=True)
    return AutoBound(Semidefinite(bound, context.memory_limit), context.may_search_depth_first)


def for_quick_presolve(context: BoundContext) -> AutoBound:
    """Return the `auto` of its own presolve, which leaves enumerating to the tree."""
    semidefinite = Semidefinite(sdp.SlabBound(context.threads), context.memory_limit)
    return AutoBound(semidefinite, context.may_search_depth_first)


def for_thorough_presolve(context: BoundContext) -> AutoBound:
    """Return the `auto` that shrinks a problem for another bound, with cuts on small nodes too."""
    return AutoBound(Semidefinite(sdp.SlabBound(context.threads, cut_small=True), context.memory_limit))


def work_for_minimum_cuts_alone(sub: Subproblem) -> float:
    """Return the work that a tree of minimum cuts alone gets before the first SDP, or 0 if it gets none.

    On large sparse problems, a share of that SDP's work is often enough for the whole proof.
    """
    n = sub.n
    entries = len(sub.pairs.profits)
    if sub.rules or n < PARAMETERS.head_start_min_items or not sdp.has_room(n):
        return 0.0
    min_degree = finishers.PARAMETERS.min_sdp_degree
    max_degree = min(PARAMETERS.head_start_max_density * n, PARAMETERS.head_start_max_degree)
    if not min_degree * n <= entries <= max_degree * n:
        return 0.0

    factoring_work = n**3 / 6
    step_work = PARAMETERS.step_work_per_entry * entries + PARAMETERS.step_work_per_item * n
    return PARAMETERS.head_start_share * (factoring_work + PARAMETERS.sdp_steps * step_work)


def huge_items(sub: Subproblem) -> Floats | None:
    """Return the sizes of all items' profits if a few of them dwarf everything else, and otherwise None.

    Such items spoil the scale of an SDP. The sizes serve as priorities, so that the tree fixes them first.
    """
    sizes = np.abs(sub.profits)
    largest = sizes.max()
    median = np.partition(sizes, sub.n // 2)[sub.n // 2]
    if largest <= PARAMETERS.huge_factor * median:
        return None
    if largest <= PARAMETERS.huge_factor * np.abs(sub.pairs.profits).sum() / sub.n:
        return None
    return sizes

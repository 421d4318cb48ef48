"""Forecast the work of a node's depth-first search, and do as much of it as a budget allows.

No work is lost when the budget runs out. The items that have had their turn at level 0 are fixed to 0, and
the tree branches on the item whose turn it is. The child that takes it leaves out the partners that are done.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.depth_first.dolls import Dolls
from qkpbb.bounds.auto.depth_first.model import DenseNode, SearchMargins
from qkpbb.bounds.auto.depth_first.run import KernelRun
from qkpbb.bounds.auto.depth_first.stack import SearchTask
from qkpbb.bounds.evaluation import Evaluation, PartialSearch
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Indices, Matrix
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.meter import Meter

_NO_DOLLS = np.empty((0, 0))
_MAX_EXPONENT = 60  # so that a forecast cannot overflow


@dataclass(frozen=True)
class DepthFirstParameters:
    """The budgets and the counted work of the search. Set by hand."""

    work_between_polls: float = 2e7  # between looks at the deadline
    max_solutions: int = 2000  # that one run keeps

    # A node's budget is the largest of these three. Then the tree takes over, so that workers can share it.
    min_budget: float = 6e7
    setups_per_budget: float = 10
    preparation_share: float = 0.25  # of the work that the node has had, which is mostly that of its dolls

    # Forecasts.
    probing_portions: int = 16  # after each, probes end if they have cost as much as the search would
    setups_for_a_probe: float = 10  # a second budget, if not one probe has ended within the first
    min_growth: float = 1.5  # of the dolls' work from one count to the next
    overrun: float = 4  # a count that has been begun may take so many times the budget that is left

    # The work of setting a node up, and of sorting its rows for the credits.
    fixed_work: float = 200_000
    square_work: float = 3.0  # times n^2
    work_per_entry: float = 6
    sorting_work: float = 8.0  # times n^2


PARAMETERS = DepthFirstParameters()


class BranchProgress(NamedTuple):
    """How far a search has come in the branch of one item. Items have their numbers in the problem.

    A solution with this item and with any other than the partners has been handed over, or is worth at most
    `others_value`.
    """

    item: int
    partners: Indices
    others_value: float


class DepthFirstStart(NamedTuple):
    """What an unfinished search leaves for the node's descendants.

    It has no `nbytes`, so the tree never drops it: all descendants share the dolls, which are dear to make.
    """

    dolls: Dolls | None = None
    progress: BranchProgress | None = None


class NodeSearch:
    """The search of one node, with dolls or by colouring. A forecast may come first, and its work is kept.

    Attributes:
        value: a bound on the node, once the colouring has had a forecast.
        work: all that it has done so far.
    """

    def __init__(self, sub: Subproblem, cutoff: float, meter: Meter, start: DepthFirstStart | None) -> None:
        self._sub = sub
        self._meter = meter
        self._model = DenseNode.of(sub)
        self._min_count = sub.min_count
        # The margin covers this subtraction, and the adding of the constant to a solution's value.
        self._target = cutoff - sub.constant - 2 * EPSILON * (abs(cutoff) + abs(sub.constant))

        dolls, progress = start or DepthFirstStart()
        self._dolls = None if dolls is None else dolls.restricted(sub)
        self._margins = SearchMargins.of(sub, sub.profits if self._dolls is None else self._dolls.profits)

        lightest_others = self._model.lightest[max(0, sub.min_count - 1)]
        self._is_candidate = sub.weights + lightest_others <= sub.capacity
        if progress is not None and progress.others_value < cutoff and progress.item in sub.chosen:
            self._is_candidate &= np.isin(sub.items, progress.partners)

        self._setup_work = (
            PARAMETERS.fixed_work
            + PARAMETERS.square_work * sub.n**2
            + PARAMETERS.work_per_entry * len(sub.pairs.profits)
        )
        self.work = self._setup_work
        self.value = math.inf

    def forecast_for_colouring(self, budget: float) -> float:
        """Estimate the work of the search by colouring, from random probes. This also sets `value`."""
        probes = self._new_run(dolls=None, is_probing=True)
        work_before = self.work
        for _ in range(PARAMETERS.probing_portions):
            self._advance(probes, budget / PARAMETERS.probing_portions)
            if self.work - work_before >= min(budget, probes.estimated_work):
                break
        if probes.estimated_work == math.inf:  # a large node's first level alone takes longer
            self._advance(probes, PARAMETERS.setups_for_a_probe * self._setup_work)

        constant = self._sub.constant
        bound = probes.bound
        # The margin covers the adding of the constant. It stays finite even if the bound is not.
        margin = 2 * EPSILON * (abs(constant) + min(abs(bound), 1e300))
        self.value = constant + bound + margin
        return probes.estimated_work

    def forecast_for_dolls(self, budget: float, limit: float) -> float:
        """Estimate the work of the search with dolls, from how that of their table grows with the count.

        The table is filled until the estimate is above `limit`, or until the next count would exceed the
        budget. Its last count is never filled, since that is the search itself.
        """
        end = self.work + budget
        if self._dolls is None:
            self._dolls = self._begin_dolls()

        while True:
            works = self._dolls.works
            last_work = works[-1] if works else 0.0
            growth = max(PARAMETERS.min_growth, works[-1] / works[-2]) if len(works) > 2 else 1.0
            counts_left = self._sub.max_count - self._dolls.filled_count
            forecast = last_work * growth ** min(counts_left, _MAX_EXPONENT)
            is_over_budget = len(works) > 0 and self.work + growth * last_work > end
            if counts_left <= 1 or forecast > limit or is_over_budget:
                return forecast

            filled = self._with_next_count(self._dolls, PARAMETERS.overrun * (end - self.work))
            if filled is None:
                return math.inf
            self._dolls = filled

    def evaluate(self, with_dolls: bool, budget: float | None = None) -> Evaluation:
        """Search until the node is solved, the budget is spent or time is up, and say what was found."""
        dolls = None
        if with_dolls:
            self.forecast_for_dolls(math.inf, math.inf)  # fills the rest of the table
            dolls = self._dolls
        run = self._new_run(dolls)
        with suppress(DeadlinePassed):
            self._advance(run, budget or self._default_budget())

        sub = self._sub
        solutions = sorted(run.solutions, key=sub.value, reverse=True)
        others_value = sub.value(solutions[-1]) + self._margins.doubt if run.is_full else -math.inf
        evaluation = Evaluation(
            value=self.value,
            solution=solutions[0] if solutions else None,
            runners_up=solutions[1:],
            work=self.work,
            is_enumerated=run.is_finished,
        )
        if run.is_finished:
            evaluation.value = sub.value(solutions[0]) + self._margins.doubt if solutions else -math.inf
            evaluation.partial_search = PartialSearch(others_value=others_value)
        else:
            self._hand_over_to_tree(evaluation, run, dolls, others_value)
        return evaluation

    def _hand_over_to_tree(
        self, evaluation: Evaluation, run: KernelRun, dolls: Dolls | None, others_value: float
    ) -> None:
        """Add to an evaluation what the tree needs to go on where an unfinished run has stopped."""
        sub = self._sub
        open_items = run.open_items()
        is_searched = ~np.isin(np.arange(sub.n), open_items)
        evaluation.partial_search = PartialSearch(others_value=others_value, items=is_searched)

        evaluation.priorities = np.zeros(sub.n)
        evaluation.priorities[open_items] = np.arange(len(open_items)) + 1

        branch = run.open_branch()
        progress = None
        if branch is not None:
            progress = BranchProgress(sub.items[branch.item], sub.items[branch.partners], others_value)
        evaluation.warm = DepthFirstStart(dolls, progress)

    def _default_budget(self) -> float:
        return max(
            PARAMETERS.min_budget,
            PARAMETERS.setups_per_budget * self._setup_work,
            PARAMETERS.preparation_share * self.work,
        )

    def _begin_dolls(self) -> Dolls:
        """Return an empty table. On the way, rule out the counts that are too small to reach the target."""
        sub = self._sub
        credits = self._credits_by_count()
        slack = self._margins.error or 0.5  # with integer profits, credits are exact halves

        def may_reach_target(count: int) -> bool:
            return np.sort(credits[count - 1])[-count:].sum() + slack >= self._target

        if self._min_count == 0 and self._target > 0:
            self._min_count = 1
        while 0 < self._min_count < sub.max_count and not may_reach_target(self._min_count):
            self._min_count += 1

        best_credits = np.where(np.isfinite(credits), credits, sub.profits).max(axis=0)
        return Dolls.empty(sub, self._model, self._min_count, best_credits)

    def _credits_by_count(self) -> Matrix:
        """Return, in row m - 1, each item's own profit and half of its m - 1 best pairs."""
        sub = self._sub
        first_best = sub.n - max(1, sub.max_count - 1)
        best_pairs = np.partition(self._model.pairs, first_best, axis=1)[:, first_best:]
        descending = np.sort(best_pairs)[:, ::-1]
        self.work += PARAMETERS.sorting_work * sub.n**2
        return sub.profits + np.vstack([np.zeros(sub.n), np.cumsum(descending / 2, axis=1).T])

    def _with_next_count(self, dolls: Dolls, budget: float) -> Dolls | None:
        """Return the table with one more count filled, or None if the budget is too small for that."""
        count = dolls.filled_count + 1
        table = dolls.table.copy()  # other nodes share the old one
        task = SearchTask(
            min_count=count,
            max_count=count,
            margins=self._margins,
            dolls=table,
            doll_profits=dolls.profits,
            filled_count=dolls.filled_count,
            is_filling=True,
        )
        # These items are only a part of a solution, so the rules need not hold for them.
        model = self._model.without_rules()._replace(profits=dolls.profits)
        run = KernelRun(model, task, dolls.order, dolls.room_for(count), target=-math.inf)

        work_before = self.work
        self._advance(run, budget)
        if not run.is_finished:
            return None
        return replace(dolls, table=table, works=(*dolls.works, self.work - work_before))

    def _new_run(self, dolls: Dolls | None, is_probing: bool = False) -> KernelRun:
        """Set up a run over the whole node. Without dolls, it bounds by colouring."""
        sub = self._sub
        task = SearchTask(
            min_count=self._min_count,
            max_count=sub.max_count,
            margins=self._margins,
            dolls=_NO_DOLLS,
            doll_profits=sub.profits,
            filled_count=0,
            is_probing=is_probing,
        )
        order = np.arange(sub.n, dtype=np.int32)
        if dolls is not None:
            task = task._replace(
                dolls=dolls.table, doll_profits=dolls.profits, filled_count=dolls.filled_count
            )
            order = dolls.order

        candidates = order[self._is_candidate[order]]
        wanted = min(sub.wanted, PARAMETERS.max_solutions)
        return KernelRun(self._model, task, candidates, sub.capacity, self._target, wanted)

    def _advance(self, run: KernelRun, budget: float) -> None:
        """Go on with a run until it is finished or the budget is spent. This may raise `DeadlinePassed`."""
        end = self.work + budget
        while not run.is_finished and self.work < end:
            work = run.advance(min(PARAMETERS.work_between_polls, end - self.work))
            self.work += work
            self._meter.report(self._sub, work, will_finish=True)
            if self._meter.passed():
                raise DeadlinePassed

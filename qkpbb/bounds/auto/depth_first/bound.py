"""Finish a node by depth-first search, or as much of it as a budget of work allows."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from qkpbb.bounds.auto.depth_first.kernel import Task
from qkpbb.bounds.auto.depth_first.model import DenseNode, Tolerance
from qkpbb.bounds.auto.depth_first.search import Search
from qkpbb.bounds.evaluation import Evaluation, PartialSearch
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats, Indices, Matrix
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.meter import Meter

_SLICE = 2e7  # of work, between looks at the deadline
_LEAST_BUDGET, _SETUPS_A_BUDGET = 6e7, 10  # then the tree takes over, so that others can share the node
_MOST_LISTED = 2000
_NO_DOLLS = np.empty((0, 0))


@dataclass(frozen=True)
class Dolls:
    """For each item and count, the most that so many items up to it are worth. Descendants share it."""

    items: Indices
    profits: Floats
    order: Indices  # the items' places, the smallest doll first
    table: Matrix
    fewest: int  # of the solutions that it was made for
    capacity: int
    lightest: Any
    works: tuple[float, ...] = ()  # for each count that is filled

    @property
    def nbytes(self) -> int:
        return 0  # all descendants share it, and it is dear to make again

    @classmethod
    def empty(cls, sub: Subproblem, model: DenseNode, fewest: int, promise: Floats) -> Self:
        """Promising items come last, which keeps the small dolls poor."""
        is_tight = int(np.sort(sub.weights)[sub.n - sub.max_count :].sum()) > sub.capacity
        order = np.argsort(
            (promise - promise.min()) / (sub.weights + 1.0) if is_tight else promise, kind="stable"
        )
        table = np.full((sub.n, sub.max_count + 1), -np.inf)
        return cls(
            sub.items, sub.profits, order.astype(np.int32), table, fewest, sub.capacity, model.lightest
        )

    def restricted(self, sub: Subproblem) -> Self:
        if sub.n == len(self.items):
            return self
        kept = np.searchsorted(self.items, sub.items)
        places = np.full(len(self.items), -1, np.int32)
        places[kept] = np.arange(sub.n)
        order = places[self.order]
        return replace(
            self, items=sub.items, profits=self.profits[kept], order=order[order >= 0], table=self.table[kept]
        )


class Progress(NamedTuple):
    """Solutions with this item and others than these are known, or worth no more than the value."""

    item: int
    partners: Indices
    value: float


class Start(NamedTuple):
    dolls: Dolls | None = None
    progress: Progress | None = None


class NodeSearch:
    """The search of one node, with dolls or by colouring."""

    def __init__(self, sub: Subproblem, cutoff: float, meter: Meter, start: Start | None) -> None:
        self._sub, self._cutoff, self._meter, self._model = sub, cutoff, meter, DenseNode.of(sub)
        dolls, progress = start or Start()
        self.dolls = dolls and dolls.restricted(sub)
        self._tolerance = Tolerance.of(sub, self.dolls.profits if self.dolls else sub.profits)
        self._need = cutoff - sub.constant - 2 * EPSILON * (abs(cutoff) + abs(sub.constant))
        self._is_open = sub.weights + self._model.lightest[max(0, sub.min_count - 1)] <= sub.capacity
        if progress and progress.value < cutoff and progress.item in sub.chosen:
            self._is_open &= np.isin(sub.items, progress.partners)
        self._fewest = sub.min_count
        self.value = math.inf  # what the colouring of all items proves
        self.work = self._setup_work = 200_000 + 3.0 * sub.n**2 + 6 * len(sub.pairs.profits)

    def forecast_for_colouring(self, budget: float) -> float:
        probes = self._search(with_dolls=False, is_probing=True)
        self._run(probes, budget)
        if probes.estimate == math.inf:  # a large node's first level alone takes longer
            self._run(probes, 10 * self._setup_work)
        bound = probes.bound
        self.value = (
            self._sub.constant + bound + 2 * EPSILON * (abs(self._sub.constant) + min(abs(bound), 1e300))
        )
        return probes.estimate

    def forecast_for_dolls(self, budget: float, limit: float) -> float:
        """Fill the table while the work of each count, and its growth, promise an end within the limit."""
        sub, end = self._sub, self.work + budget
        if self.dolls is None:
            self.dolls = Dolls.empty(sub, self._model, *self._narrow_the_count())
        while True:
            works, left = self.dolls.works, sub.max_count - len(self.dolls.works)
            growth = max(1.5, works[-1] / works[-2]) if len(works) > 2 else 1.0
            forecast = works[-1] * growth ** min(left, 60) if works else 0.0
            if left <= 1 or forecast > limit or (works and self.work + growth * works[-1] > end):
                return forecast
            if not self._fill(4 * (end - self.work)):
                return math.inf

    def evaluate(self, with_dolls: bool, budget: float | None = None) -> Evaluation:
        sub = self._sub
        if with_dolls:
            self.forecast_for_dolls(math.inf, math.inf)
        search = self._search(with_dolls)
        budget = budget or max(_LEAST_BUDGET, _SETUPS_A_BUDGET * self._setup_work, self.work / 4)
        self._run(search, budget, raises=False)
        listed = sorted(search.solutions, key=sub.value, reverse=True)
        doubt = self._tolerance.doubt
        passed_over = sub.value(listed[-1]) + doubt if search.is_full else -math.inf
        evaluation = Evaluation(
            value=self.value,
            solution=next(iter(listed), None),
            runners_up=listed[1:],
            work=self.work,
            is_enumerated=search.is_finished,
        )
        if search.is_finished:
            evaluation.value = sub.value(listed[0]) + doubt if listed else -math.inf
            evaluation.partial_search = PartialSearch(others_value=passed_over)
            return evaluation
        open_items, item, partners = search.frame()
        is_searched = ~np.isin(np.arange(sub.n), open_items)
        evaluation.partial_search = PartialSearch(others_value=passed_over, items=is_searched)
        progress = None if item is None else Progress(sub.items[item], sub.items[partners], passed_over)
        evaluation.warm, evaluation.priorities = (
            Start(self.dolls if with_dolls else None, progress),
            np.zeros(sub.n),
        )
        evaluation.priorities[open_items] = np.arange(len(open_items)) + 1
        return evaluation

    def _narrow_the_count(self) -> tuple[int, Floats]:
        """The fewest items that can reach the cutoff, and what each can earn with half of its best pairs."""
        sub, most = self._sub, max(1, self._sub.max_count - 1)
        best_pairs = np.sort(np.partition(self._model.pairs, sub.n - most, axis=1)[:, sub.n - most :])[
            :, ::-1
        ]
        credits = sub.profits + np.vstack([np.zeros(sub.n), np.cumsum(best_pairs / 2, axis=1).T])
        slack = self._tolerance.margin + 0.5 * (not self._tolerance.margin)
        self.work += 8.0 * sub.n**2
        while 0 < self._fewest < sub.max_count or (self._fewest == 0 and self._need > 0):
            if (
                self._fewest
                and np.sort(credits[self._fewest - 1])[-self._fewest :].sum() + slack >= self._need
            ):
                break
            self._fewest += 1
        return self._fewest, np.where(np.isfinite(credits), credits, sub.profits).max(axis=0)

    def _fill(self, budget: float) -> bool:
        """One more count. Its items are a part of a solution, and must leave room for the rest."""
        dolls = self.dolls
        assert dolls
        count, table = len(dolls.works) + 1, dolls.table.copy()
        task = Task(count, count, *self._tolerance, False, table, dolls.profits, count - 1, True)
        model = self._model.without_rows()._replace(profits=dolls.profits)
        room, before = dolls.capacity - int(dolls.lightest[max(0, dolls.fewest - count)]), self.work
        search = Search(model, task, dolls.order, room, -math.inf)
        self._run(search, budget)
        if search.is_finished:
            self.dolls = replace(dolls, table=table, works=(*dolls.works, self.work - before))
        return search.is_finished

    def _search(self, with_dolls: bool, is_probing: bool = False) -> Search:
        sub, dolls = self._sub, self.dolls if with_dolls else None
        order = dolls.order if dolls else np.arange(sub.n, dtype=np.int32)
        table, profits, known = (
            (dolls.table, dolls.profits, len(dolls.works)) if dolls else (_NO_DOLLS, sub.profits, 0)
        )
        task = Task(self._fewest, sub.max_count, *self._tolerance, is_probing, table, profits, known, False)
        wanted = min(sub.wanted, _MOST_LISTED)
        return Search(self._model, task, order[self._is_open[order]], sub.capacity, self._need, wanted)

    def _run(self, search: Search, budget: float, raises: bool = True) -> None:
        end = self.work + budget
        while not search.is_finished and self.work < end:
            self.work += (work := search.advance(min(_SLICE, end - self.work)))
            self._meter.report(self._sub, work, will_finish=True)
            if self._meter.passed():
                if raises:
                    raise DeadlinePassed
                return

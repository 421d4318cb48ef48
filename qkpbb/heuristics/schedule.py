"""When the heuristics run, and for how long. They get a share of the bounds' counted work, so runs repeat.

Short, cool runs of annealing polish each node's rounded point. Long, hot ones search the whole core, for a
share that follows the gap: none while a proof is near, and more than half while it is far.
"""

import itertools
import math

import numpy as np

from qkpbb.heuristics import greedy
from qkpbb.heuristics.annealing import Annealer
from qkpbb.heuristics.incumbent import Incumbent
from qkpbb.heuristics.moves import Cooling
from qkpbb.heuristics.neighbours import offer_neighbours
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Mask
from qkpbb.runtime.deadline import Deadline

_SLICE = 2e7  # of work, between looks at the deadline

_POLISH_WORK, _POLISH_WORK_AN_ITEM = 400_000, 3000
_FIRST_SHARE, _LEAST_SHARE = 0.15, 0.02
_MOST_CREDIT = 3e8  # at one node; on a huge one, the smaller ones that follow are better to search
_MOST_WORK_TO_START = 2e8  # while no solution is known

_WIDE_GAP, _WIDE_SHARE, _WARM_UP = 0.01, 2.0, 1e8
_SEARCH_WORK, _SEARCH_WORK_AN_ITEM, _GROWTH = 3e6, 10_000, 0.3
_COOL, _HOT = Cooling(0.03, 0.0005, 15.0), Cooling(0.1, 0.0005, 50.0)
# The long runs take these in turn. The hot ones forget where they began; the others refine the incumbent.
_COOLINGS = (
    _HOT,
    Cooling(0.03, 0.0005, 3.0),
    Cooling(0.2, 0.005, 200.0),
    Cooling(0.1, 0.0003, 2.0),
    Cooling(0.01, 0.001, 30.0),
)


class Heuristics:
    def __init__(self, incumbent: Incumbent, seed: int | None) -> None:
        self._incumbent, self._rng = incumbent, np.random.default_rng(seed)
        self._polisher: Annealer | None = None
        self._polish_credit, self._fruitless_polishes = 0.0, 0
        self._searcher: Annealer | None = None
        self._search_credit = self._search_work = self._bounds_work = 0.0
        self._coolings, self._is_hot = itertools.cycle(_COOLINGS), False
        self._record, self._repeats = -math.inf, 0

    def start(self, sub: Subproblem, deadline: Deadline) -> None:
        """Greedy from the full knapsack and from the empty one, and then a short run from the better."""
        if not sub.n:
            return
        starts = [np.full(sub.n, full) for full in (True, False)]
        for x in starts:
            if x is starts[0] or not deadline.passed():
                greedy.repair(sub, x, deadline)
                self._offer(sub, x, deadline)
        x, length = max(starts, key=sub.value), _POLISH_WORK * (4 if sub.rules else 1)
        while not deadline.is_over():
            x = self._polish(sub, x, length, _COOL if self._incumbent.items is not None else _HOT, deadline)
            if self._incumbent.items is not None or (length := 2 * length) > min(
                _MOST_WORK_TO_START, 3e4 * sub.n**2
            ):
                break

    def round(self, sub: Subproblem, point: Floats, work: float, deadline: Deadline) -> None:
        """Round a node's fractional point, and search around it as far as the credit goes."""
        x, length = point > 0.5, _POLISH_WORK + _POLISH_WORK_AN_ITEM * sub.n
        greedy.repair(sub, x, deadline)
        self._offer(sub, x, deadline)
        share = max(
            _LEAST_SHARE * (3 if sub.rules else 1), _FIRST_SHARE / (1 + self._fruitless_polishes / 100)
        )
        self._polish_credit += min(share * work, _MOST_CREDIT)
        for turn in itertools.count():
            if self._polish_credit < min(length, _SLICE) or deadline.passed():
                break
            before = self._incumbent.value
            if turn % 3 == 2:
                x = self._incumbent_in(sub, x)
            elif turn:
                greedy.repair(sub, x := point > self._rng.uniform(0.15, 0.85, sub.n), deadline)
            self._polish(sub, x, length, _COOL, deadline)
            self._polish_credit -= length + 4 * len(sub.pairs.profits)
            self._fruitless_polishes = self._fruitless_polishes + 1 if self._incumbent.value == before else 0

    def search(self, core: Subproblem, work: float, bound: float, deadline: Deadline) -> None:
        """Go on with the long runs, now that the bounds have done this much more work and stand there."""
        self._bounds_work += work
        self._search_credit += work * self._search_share(bound)
        while self._search_credit >= _SEARCH_WORK and core.n and not deadline.passed():
            if self._searcher is None or (self._searcher.sub is not core and not self._searcher.work_left):
                self._searcher = Annealer(
                    core, self._incumbent_in(core, np.zeros(core.n, np.bool_)), self._rng
                )
                self._search_credit -= self._searcher.setup_work
                self._record, self._repeats = -math.inf, min(self._repeats, 1)
            searcher = self._searcher
            if not searcher.work_left:
                length = max(
                    _SEARCH_WORK + _SEARCH_WORK_AN_ITEM * searcher.sub.n, _GROWTH * self._search_work
                )
                self._is_hot = (cooling := next(self._coolings)).first_acceptance >= _HOT.first_acceptance
                searcher.begin(self._incumbent_in(searcher.sub, searcher.position), length, cooling)
            done = searcher.advance(min(_SLICE, self._search_credit))
            self._search_credit, self._search_work = self._search_credit - done, self._search_work + done
            self._offer_best(searcher, deadline)
            if not searcher.work_left:
                self._note_outcome(searcher.best_value)
                self._search_credit *= self._repeats < 2

    def _search_share(self, bound: float) -> float:
        """Once independent runs keep ending at one value, more of them are unlikely to beat it."""
        incumbent = self._incumbent
        best = max(incumbent.value, incumbent.cutoff)  # a worker knows only the cutoff
        gap = max(0.0, bound - best) / (max(abs(best + incumbent.problem.constant), abs(bound) / 100) or 1)
        width = min(1.0, gap / _WIDE_GAP) ** 2 * min(1.0, self._bounds_work / _WARM_UP)
        return width * max(_LEAST_SHARE, _WIDE_SHARE / (1 + self._repeats) ** 2.5)

    def _note_outcome(self, value: float) -> None:
        if self._record > -math.inf and math.isclose(value, self._record, rel_tol=1e-9):
            self._repeats += self._is_hot
        elif value > self._record:
            self._record, self._repeats = value, 0

    def _incumbent_in(self, sub: Subproblem, otherwise: Mask) -> Mask:
        if (items := self._incumbent.items) is None:
            return otherwise
        return self._incumbent.problem.mask(items)[sub.items]

    def _polish(self, sub: Subproblem, x: Mask, length: float, cooling: Cooling, deadline: Deadline) -> Mask:
        """Returns where the run ended."""
        if self._polisher is None or self._polisher.sub is not sub:
            self._polisher = Annealer(sub, x, self._rng)
            self._polish_credit -= self._polisher.setup_work
        self._polisher.begin(x, length, cooling)
        while self._polisher.work_left and not deadline.is_over():
            self._polisher.advance(_SLICE)
        self._offer_best(self._polisher, deadline)
        return self._polisher.position

    def _offer_best(self, annealer: Annealer, deadline: Deadline) -> None:
        if annealer.best_value > self._incumbent.last_value and (x := annealer.best) is not None:
            self._offer(annealer.sub, x, deadline)

    def _offer(self, sub: Subproblem, x: Mask, deadline: Deadline) -> None:
        if self._incumbent.offer(sub, x) and self._incumbent.wanted > 1:
            offer_neighbours(self._incumbent, sub, x, deadline)

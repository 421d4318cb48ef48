"""When the heuristics run. They get shares of the bounds' counted work, so runs repeat."""

import itertools

import numpy as np

from qkpbb.problem.normal_form import normal_form, with_rules_in_view
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.heuristics import greedy
from qkpbb.search.heuristics.annealing import SLICE, Annealer
from qkpbb.search.heuristics.long_runs import LongRuns
from qkpbb.search.heuristics.margin import doubtful
from qkpbb.search.heuristics.moves import Cooling
from qkpbb.search.heuristics.neighbours import offer_with_neighbours
from qkpbb.search.incumbent import Incumbent

# Soft budgets let a choice change its shape, and stiff ones then fill them exactly.
_POLISH = (Cooling(0.1, 0.02, 0.3, 1000.0), Cooling(0.05, 0.005, 1000.0, 1e4))
_POLISH_OF_MANY = (Cooling(0.01, 0.0003, 1.0, 10.0), Cooling(0.002, 0.0005, 100.0, 1000.0))
_FEW, _DOUBTS_UNDER_RULES = 64, (64, 64, 300, 64, 64, 2000)  # so many items are polished, in turn
_WORK_AN_ITEM = 3500
_FIRST_SHARE, _LEAST_SHARE, _LEAST_SHARE_UNDER_RULES = 0.15, 0.02, 0.05
_MOST_CREDIT = 3e8  # at one node; on a huge one, the smaller ones that follow are better to search
_TO_START, _MOST_WORK_TO_START = Cooling(0.1, 0.001, 0.3, 300.0), 2e8


class Heuristics:
    def __init__(self, incumbent: Incumbent, seed: int | None) -> None:
        self._incumbent, self._rng = incumbent, np.random.default_rng(seed)
        self.long_runs = LongRuns(incumbent, self._rng)
        self._credit, self._fruitless = 0.0, 0
        self._doubts = itertools.cycle(_DOUBTS_UNDER_RULES)

    def start(self, sub: Subproblem, deadline: Deadline) -> None:
        """Greedy from the full knapsack and from the empty one, and then a short run."""
        starts, sub = [], with_rules_in_view(normal_form(sub))
        for full in (True, False):
            if sub.n and (full or not deadline.passed()):
                starts.append(x := np.full(sub.n, full))
                greedy.repair(sub, x, deadline)
                offer_with_neighbours(self._incumbent, sub, x, deadline)
        if starts and not deadline.passed():
            x = max(starts, key=sub.value)
            if sub.rules:
                self._start_under_rules(sub, x, deadline)
            else:
                self._polish(sub, x, None, _FEW, deadline)
        self._credit = 0.0

    def round(self, sub: Subproblem, point: Floats | None, work: float, deadline: Deadline) -> None:
        """Round a node's fractional point, and polish it as far as the credit goes."""
        if point is None:
            return
        x, sub = point > 0.5, with_rules_in_view(normal_form(sub))
        greedy.repair(sub, x, deadline)
        offer_with_neighbours(self._incumbent, sub, x, deadline)
        least = _LEAST_SHARE_UNDER_RULES if sub.rules else _LEAST_SHARE
        self._credit += min(work * max(least, _FIRST_SHARE / (1 + self._fruitless / 100)), _MOST_CREDIT)
        for turn in itertools.count():
            if self._credit < 4 * _WORK_AN_ITEM * _FEW or deadline.passed():
                break
            if turn % 2:
                x = self._incumbent.choice_in(sub, otherwise=x)
            elif turn:
                greedy.repair(sub, x := point > self._rng.uniform(0.15, 0.85, sub.n), deadline)
            before = self._incumbent.value
            self._polish(sub, x, point, next(self._doubts) if sub.rules else _FEW, deadline)
            self._fruitless = self._fruitless + 1 if self._incumbent.value == before else 0

    def _start_under_rules(self, sub: Subproblem, x: Mask, deadline: Deadline) -> None:
        """Longer and longer runs, while no solution is known."""
        annealer, length = Annealer(sub, x, self._rng), min(1e6 + 1500.0 * sub.n, SLICE)
        while length < min(_MOST_WORK_TO_START, 2e6 + 3e4 * sub.n**2) and not deadline.passed():
            if (best := annealer.run(x, length, _TO_START, deadline)) is not None:
                offer_with_neighbours(self._incumbent, sub, best, deadline)
                return
            x, length = annealer.position, 2 * length

    def _polish(self, sub: Subproblem, x: Mask, point: Floats | None, count: int, deadline: Deadline) -> None:
        """Anneal the items that x leaves in doubt."""
        inside = doubtful(sub, x, point, count, self._rng)
        part, y = sub if inside.all() else sub.fix(~inside & ~x, ~inside & x), x[inside]
        annealer, length = Annealer(part, y, self._rng), _WORK_AN_ITEM * max(part.n, _FEW / 2)
        self._credit -= 2 * length + annealer.setup_work + 3 * len(sub.pairs.profits)
        self._credit -= 100 * len(sub.rules.members) if sub.rules else 0
        for cooling in _POLISH if part.n <= _FEW else _POLISH_OF_MANY:
            best = annealer.run(y, length, cooling, deadline)
            y = annealer.position if best is None else best
        if annealer.best_value > self._incumbent.last_value:
            x = x.copy()
            x[inside] = y
            offer_with_neighbours(self._incumbent, sub, x, deadline)


def offer_if_integral(incumbent: Incumbent, sub: Subproblem, point: Floats | None, work: float) -> None:
    """All that a search without heuristics makes of a point."""
    if point is not None and np.abs(point - point.round()).max() < 1e-6:
        incumbent.offer(sub, point > 0.5)

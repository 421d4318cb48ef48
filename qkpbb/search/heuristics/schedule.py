"""When the heuristics run: once at the start, and then on each fractional point that a bound gives.

Polishing gets a share of the bounds' work, which shrinks while it finds nothing. The long runs have a share
of their own, in credit.py.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from qkpbb.problem.normal_form import normal_form, with_rules_in_view
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.heuristics import annealing, greedy
from qkpbb.search.heuristics.annealing import Annealer
from qkpbb.search.heuristics.long_runs import LongRuns
from qkpbb.search.heuristics.moves import Cooling
from qkpbb.search.heuristics.neighbours import offer_with_neighbours
from qkpbb.search.heuristics.polishing import polish
from qkpbb.search.heuristics.swaps import descend
from qkpbb.search.incumbent import Incumbent

_INTEGRALITY_TOLERANCE = 1e-6


@dataclass(frozen=True)
class ScheduleParameters:
    """How much the first solution and the polishing of points may cost. Set by hand."""

    # So many items are polished at a time
    polished_items: int = 64
    polished_items_under_rules: tuple[int, ...] = (64, 64, 300, 64, 64, 2000)  # in turn

    # The share of the bounds' work that polishing gets
    first_share: float = 0.15
    failures_to_halve_share: int = 100  # in a row
    min_share: float = 0.02
    min_share_under_rules: float = 0.05
    max_credit_a_point: float = 3e8  # after a huge node, the smaller ones that follow are better to search
    min_credit: float = 3e6  # so that a quick proof does not wait for it; tuned on the standard set

    random_thresholds: tuple[float, float] = (0.15, 0.85)  # for rounding a point at random

    # The runs that look for a first solution under rules. Each is twice as long as the last.
    start_cooling: Cooling = Cooling(0.1, 0.001, 0.3, 300.0)
    first_length: float = 1e6
    first_length_an_item: float = 1500.0
    last_length: float = 2e6
    last_length_a_pair: float = 3e4  # for each of the n^2
    max_length: float = 2e8


PARAMETERS = ScheduleParameters()


class Heuristics:
    """The built-in heuristics of one search. They share one stream of random numbers.

    Without `anneals`, the greedy's choices and the rounded points are improved by swaps alone.
    """

    def __init__(self, incumbent: Incumbent, seed: int | None, anneals: bool = True) -> None:
        self._anneals = anneals
        self._incumbent = incumbent
        self._rng = np.random.default_rng(seed)
        self.long_runs = LongRuns(incumbent, self._rng)
        self._credit = 0.0  # for polishing
        self._failures = 0  # polishes since the last that found a better solution
        self._counts_under_rules = itertools.cycle(PARAMETERS.polished_items_under_rules)

    def start(self, sub: Subproblem, deadline: Deadline, is_any_solution_enough: bool = False) -> None:
        """Find a first solution: offer the greedy choices, and then anneal the better one for a moment.

        With `is_any_solution_enough`, it anneals only if there is no solution yet.
        """
        self._credit = 0.0
        sub = with_rules_in_view(normal_form(sub))
        if sub.n == 0:
            return
        choices = []
        for x in greedy.starts(sub, deadline):
            self._offer(sub, x, deadline)
            choices.append(x)

        is_enough = is_any_solution_enough and self._incumbent.items is not None
        if is_enough or not self._anneals or deadline.passed():
            return
        best = max(choices, key=sub.value)
        if sub.rules:
            self._anneal_until_feasible(sub, best, deadline)
        else:
            self._polish(sub, best, None, deadline)

    def round(self, sub: Subproblem, point: Floats | None, work: float, deadline: Deadline) -> None:
        """Round a node's fractional point, for which a bound did this work. Polish while the credit lasts.

        The rounded point is polished first. Then the incumbent and a random rounding take turns.
        """
        if point is None:
            return
        sub = with_rules_in_view(normal_form(sub))
        x = point > 0.5
        greedy.repair(sub, x, deadline)
        self._offer(sub, x, deadline)
        if not self._anneals:
            return

        self._credit += min(work * self._share(sub), PARAMETERS.max_credit_a_point)
        turn = 0
        while self._credit >= PARAMETERS.min_credit and not deadline.passed():
            if turn % 2 == 1:
                x = self._incumbent.choice_in(sub, otherwise=x)
            elif turn > 0:
                x = point > self._rng.uniform(*PARAMETERS.random_thresholds, sub.n)
                greedy.repair(sub, x, deadline)
            value_before = self._incumbent.value
            self._credit -= self._polish(sub, x, point, deadline)
            self._failures = self._failures + 1 if self._incumbent.value == value_before else 0
            turn += 1

    def _offer(self, sub: Subproblem, x: Mask, deadline: Deadline) -> None:
        """Offer a greedy choice. If no annealer will improve it, swaps do."""
        offer_with_neighbours(self._incumbent, sub, x, deadline)
        if not self._anneals:
            offer_with_neighbours(self._incumbent, sub, descend(sub, x, deadline), deadline)

    def _share(self, sub: Subproblem) -> float:
        """Return the share of the bounds' work that polishing gets now."""
        min_share = PARAMETERS.min_share_under_rules if sub.rules else PARAMETERS.min_share
        share = PARAMETERS.first_share / (1 + self._failures / PARAMETERS.failures_to_halve_share)
        return max(min_share, share)

    def _polish(self, sub: Subproblem, x: Mask, point: Floats | None, deadline: Deadline) -> float:
        """Polish x, and return the work."""
        count = next(self._counts_under_rules) if sub.rules else PARAMETERS.polished_items
        return polish(self._incumbent, sub, x, point=point, count=count, rng=self._rng, deadline=deadline)

    def _anneal_until_feasible(self, sub: Subproblem, x: Mask, deadline: Deadline) -> None:
        """Do longer and longer runs on all items, until one meets a solution. The greedy ignores rules."""
        annealer = Annealer(sub, x, self._rng)
        length = PARAMETERS.first_length + PARAMETERS.first_length_an_item * sub.n
        length = min(length, annealing.PARAMETERS.slice_work)
        max_length = PARAMETERS.last_length + PARAMETERS.last_length_a_pair * sub.n**2
        max_length = min(max_length, PARAMETERS.max_length)

        while length < max_length and not deadline.passed():
            best = annealer.run(x, length, PARAMETERS.start_cooling, deadline)
            if best is not None:
                offer_with_neighbours(self._incumbent, sub, best, deadline)
                return
            x = annealer.position
            length *= 2


def offer_if_integral(incumbent: Incumbent, sub: Subproblem, point: Floats | None, work: float) -> None:
    """Offer a fractional point if it is whole. That is all that a search without heuristics makes of it."""
    if point is not None and np.abs(point - point.round()).max() < _INTEGRALITY_TOLERANCE:
        incumbent.offer(sub, point > 0.5)

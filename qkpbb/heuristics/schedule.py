"""When the heuristics run. Tabu search gets a share of the bounds' work, so easy problems pay little."""

import numpy as np

from qkpbb.heuristics import greedy, repair, tabu
from qkpbb.heuristics.incumbent import Incumbent
from qkpbb.heuristics.neighbours import offer_neighbours
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Mask
from qkpbb.runtime.deadline import Deadline

_MOVES_A_RUN = 400
_WORK_A_MOVE = 2_500
_FIRST_SHARE = 0.15
_LEAST_SHARE = 0.02
_MOST_CREDIT = 5e8  # at one node; on a huge one, the smaller ones that follow are better to search
_MOVES_TO_MEND = 25  # a rounded point is seldom further from keeping the rules
_MOST_WINDOWS = 200


class Heuristics:
    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent = incumbent
        self._rng = np.random.default_rng(seed)
        self._credit = self._work_under_rules = 0.0
        self._fruitless_runs = 0

    def start(self, sub: Subproblem, deadline: Deadline) -> None:
        """Greedy from the full knapsack and from the empty one, each followed by a short tabu search."""
        for full in (True, False):
            if sub.n and (full or not deadline.passed()):
                x = np.full(sub.n, full)
                if sub.rules:
                    greedy.repair(sub, x, deadline)
                self._polish(sub, x, _MOVES_A_RUN // 4, deadline)

    def round(self, sub: Subproblem, point: Floats, work: float, deadline: Deadline) -> None:
        """Round a node's fractional point, and search around it as far as the credit goes."""
        if deadline.is_over():
            return
        self._polish(sub, point > 0.5, 0, deadline, point)
        share = max(_LEAST_SHARE, _FIRST_SHARE / (1 + self._fruitless_runs / 100))
        self._credit += min(share * work, _MOST_CREDIT)
        run_work: float = _MOVES_A_RUN * _WORK_A_MOVE + 4 * len(sub.pairs.profits) + 50 * sub.n
        run_work = self._work_under_rules if sub.rules else run_work
        while self._credit >= run_work and not deadline.passed():
            self._credit -= run_work
            before = self._incumbent.value
            self._polish(sub, self._next_start(sub, point), _MOVES_A_RUN, deadline, point)
            self._fruitless_runs = self._fruitless_runs + 1 if self._incumbent.value == before else 0

    def _next_start(self, sub: Subproblem, point: Floats) -> Mask:
        """In turn, the incumbent and random roundings of the point."""
        if self._fruitless_runs % 3 == 1 and self._incumbent.items is not None:
            return np.isin(sub.items, self._incumbent.items)
        return point > self._rng.uniform(0.15, 0.85, sub.n)

    def _polish(
        self, sub: Subproblem, x: Mask, moves: int, deadline: Deadline, point: Floats | None = None
    ) -> None:
        if sub.rules:
            self._polish_under_rules(sub, x, moves, deadline, point)
            return
        gains = greedy.repair(sub, x, deadline)
        if moves and not deadline.is_over():
            tabu.improve(sub, x, gains, moves, self._rng)
        self._offer(sub, x, deadline)

    def _polish_under_rules(
        self, sub: Subproblem, x: Mask, moves: int, deadline: Deadline, point: Floats | None = None
    ) -> None:
        """While no solution is known, a large problem gets window after window."""
        moves = moves or _MOVES_TO_MEND
        for _ in range(
            min(_MOST_WINDOWS, 1 + sub.n // _MOVES_TO_MEND) if self._incumbent.items is None else 1
        ):
            self._work_under_rules = repair.improve(sub, x, moves, self._rng, point) * _MOVES_A_RUN / moves
            if sub.allows(x) or deadline.passed():
                break
        self._offer(sub, x, deadline)

    def _offer(self, sub: Subproblem, x: Mask, deadline: Deadline) -> None:
        if self._incumbent.offer(sub, x) and self._incumbent.wanted > 1:
            offer_neighbours(self._incumbent, sub, x, deadline)

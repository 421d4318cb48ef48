"""The search for the best split, in which the local search and the bounds take turns."""

import math

import numpy as np

from qkpbb.runtime.arrays import Ints
from qkpbb.search.budget import Budget
from qkpbb.tasks.split.columns.bound import ColumnBound
from qkpbb.tasks.split.columns.work import WorkCounter
from qkpbb.tasks.split.counting import first_bound, item_bounds, why_impossible
from qkpbb.tasks.split.local.restarts import LocalSearch
from qkpbb.tasks.split.mean_bound import MeanTeamBound
from qkpbb.tasks.split.state import SplitState, ValuedSplit


class SplitSearch:
    """Searches a state's problem: `begin` once, and then `finish`."""

    def __init__(self, state: SplitState, budget: Budget, rng: np.random.Generator, heuristics: bool) -> None:
        self._state = state
        self._budget = budget
        self._rng = rng
        self._heuristics = heuristics
        self._local_search: LocalSearch | None = None
        self._new_splits: list[ValuedSplit] = []  # that column generation has not seen
        self._earnings = np.empty(0)
        self._work = WorkCounter(budget, pause=self._let_others_catch_up)
        self._mean = MeanTeamBound(state)

    def begin(self) -> None:
        """Do what needs no nodes: counting, and the first run of the local search."""
        state = self._state
        problem = state.problem
        if problem.exact.n == 0 or state.presolved.is_impossible or why_impossible(problem):
            # There is no split, or none but that in which all teams are empty.
            state.offer([np.empty(0, np.int64)] * problem.team_count)
            state.tighten(-math.inf)
            return

        self._earnings = item_bounds(problem)
        state.tighten(first_bound(problem, self._earnings))
        if state.incumbent:
            self._new_splits.append(state.incumbent)
        if self._heuristics:
            self._local_search = LocalSearch(state, self._budget, self._rng)
            self._new_splits += self._local_search.first_run()

    def hardest_rules(self) -> Ints:
        """Return the numbers of the rules that the local search found hard to keep to, the hardest first."""
        return self._local_search.hardest_rules() if self._local_search else np.empty(0, np.int64)

    def finish(self) -> None:
        """Search until the best split is proven or the budget is spent."""
        state = self._state
        if not state.is_solved and not self._budget.should_stop():
            self._take_turns()
        if self._local_search and not state.is_solved:
            self._local_search.finish()

    def _take_turns(self) -> None:
        """Let column generation work. The others get their shares between its steps, and within long ones."""
        columns = ColumnBound(
            self._state,
            self._budget,
            self._rng,
            self._work,
            first_duals=self._earnings,
            heuristics=self._heuristics,
        )
        turns = columns.turns()
        has_aim = False
        while not self._state.is_over():
            self._let_others_catch_up()
            while self._new_splits:
                columns.learn_from(self._new_splits.pop())
            if not has_aim and self._mean.has_settled and self._mean.duals is not None:
                columns.aim_at(self._mean.duals)
                has_aim = True
            next(turns, None)

    def _let_others_catch_up(self) -> None:
        """Give the mean's bound its share of the work, and the local search its share of both bounds'."""
        for work in self._mean.catch_up_with(self._work.total - self._mean.work):
            self._work.add(work)
            self._let_local_search_catch_up()
        self._let_local_search_catch_up()

    def _let_local_search_catch_up(self) -> None:
        if self._local_search:
            self._new_splits += self._local_search.catch_up_with(self._work.total)

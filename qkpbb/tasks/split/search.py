"""The search for the best split, in which the local search and the bounds take turns."""

import math

import numpy as np

from qkpbb.runtime.arrays import Ints
from qkpbb.search.budget import Budget
from qkpbb.tasks.split.columns.bound import ColumnBound
from qkpbb.tasks.split.counting import first_bound, item_bounds, why_impossible
from qkpbb.tasks.split.local.restarts import LocalSearch
from qkpbb.tasks.split.state import SplitState, ValuedSplit


class SplitSearch:
    """Searches a state's problem: `begin` once, and then `finish`."""

    def __init__(self, state: SplitState, budget: Budget, rng: np.random.Generator, heuristics: bool) -> None:
        self._state = state
        self._budget = budget
        self._rng = rng
        self._heuristics = heuristics
        self._local_search: LocalSearch | None = None
        self._first_splits: list[ValuedSplit] = []
        self._earnings = np.empty(0)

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
            self._first_splits.append(state.incumbent)
        if self._heuristics:
            self._local_search = LocalSearch(state, self._budget, self._rng)
            self._first_splits += self._local_search.first_run()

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
        """Give the local search as much work as the bound, after each of the bound's steps."""
        bound = ColumnBound(
            self._state, self._budget, self._rng, first_duals=self._earnings, heuristics=self._heuristics
        )
        for found in self._first_splits:
            bound.learn_from(found)
        for _ in bound.turns():
            if self._local_search:
                for found in self._local_search.catch_up_with(bound.work):
                    bound.learn_from(found)

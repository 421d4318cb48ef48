"""Runs of the annealer, each from a random split, and ever longer.

Only a run that has cooled down has a good split. So a run that a time limit would cut short cools faster.
Nothing else here depends on the clock.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qkpbb.runtime.arrays import Ints
from qkpbb.search.budget import Budget
from qkpbb.tasks.split.local.annealing import SplitAnnealer
from qkpbb.tasks.split.state import SplitState, ValuedSplit


@dataclass(frozen=True)
class RestartParameters:
    """How much work the local search gets. Set by hand."""

    first_work_per_item: float = 3e5  # for the first run, which comes before any bound
    max_first_work: float = 5e8
    growth: float = 0.5  # a run gets this share of all earlier runs' work, and no less than the first
    slice_work: float = 2e7  # between looks at the budget
    min_slices: int = 4  # of the first run; the first valid split is offered after its slice
    usable_time: float = 0.9  # the share of the remaining time in which a run plans to end


PARAMETERS = RestartParameters()


class LocalSearch:
    """Looks for good splits, and offers them to the state. It can pause in the middle of a run.

    If the state has a split at the beginning, the first run starts from that.
    """

    def __init__(self, state: SplitState, budget: Budget, rng: np.random.Generator) -> None:
        self.work = 0.0
        self._state = state
        self._budget = budget
        self._annealer = SplitAnnealer(state.problem, rng)
        self._first_length = min(
            PARAMETERS.max_first_work, PARAMETERS.first_work_per_item * state.problem.exact.n
        )
        self._slice_work = min(PARAMETERS.slice_work, self._first_length / PARAMETERS.min_slices)
        self._length = self._first_length  # of the present run, as work
        self._started = budget.seconds

    def first_run(self) -> list[ValuedSplit]:
        """Do the first run, and return the splits that it has offered."""
        incumbent = self._state.incumbent
        self._annealer.begin(incumbent.teams if incumbent else None)
        found = list(self._advance())
        while self._annealer.progress < 1 and not self._state.is_over():
            found += self._advance()
        return found

    def catch_up_with(self, work: float) -> Iterator[ValuedSplit]:
        """Search until so much work is done beyond the first run. Yield the splits that are offered."""
        while self.work < self._first_length + work and not self._state.is_over():
            if self._annealer.progress == 1:
                self._length = max(self._first_length, PARAMETERS.growth * self.work)
                self._annealer.begin()
            yield from self._advance()

    def finish(self) -> None:
        """Offer the best split of a run that a limit has cut short."""
        teams = self._annealer.best_teams() if self._annealer.progress < 1 else None
        if teams is not None:
            self._state.offer(teams)

    def hardest_rules(self) -> Ints:
        """Return the numbers of the rules that the last run found hard to keep to, the hardest first."""
        return self._annealer.hardest_rules()

    def _advance(self) -> Iterator[ValuedSplit]:
        """Do a slice of the run. Offer its best split if the run has ended, or if there is no other."""
        annealer = self._annealer
        pace = max(1 / self._length, (1 - annealer.progress) / self._work_in_time())
        self.work += annealer.advance(self._slice_work, pace)
        if annealer.progress == 1 or self._state.incumbent is None:
            teams = annealer.best_teams()
            if teams is not None:
                yield self._state.offer(teams)

    def _work_in_time(self) -> float:
        """Estimate the work that the local search will get before the time limit, and at least a slice."""
        if self.work == 0:
            return math.inf
        work_per_second = self.work / (self._budget.seconds - self._started)
        return max(self._slice_work, PARAMETERS.usable_time * self._budget.remaining() * work_per_second)

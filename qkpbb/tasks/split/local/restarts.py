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
    max_first_work: float = 5e8  # without a time limit. With one, a large problem may need all of it
    share: float = 1.0  # after that, so much for each unit of the bounds' work
    warm_up: float = 3e9  # of that work, over which the share grows, since a proof may be near
    min_share: float = 0.2  # the share also falls with each run that finds the incumbent's value again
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
        self._first_length = PARAMETERS.first_work_per_item * state.problem.exact.n
        if budget.remaining() == math.inf:
            self._first_length = min(self._first_length, PARAMETERS.max_first_work)
        self._slice_work = min(PARAMETERS.slice_work, self._first_length / PARAMETERS.min_slices)
        self._length = self._first_length  # of the present run, as work
        self._bound_work = 0.0
        self._credit = 0.0  # the work that is due
        self._repeats = 0
        self._started = budget.seconds

    def first_run(self) -> list[ValuedSplit]:
        """Do the first run, and return the splits that it has offered."""
        incumbent = self._state.incumbent
        self._annealer.begin(incumbent.teams if incumbent else None)
        found = list(self._advance())
        while self._annealer.progress < 1 and not self._state.is_over():
            found += self._advance()
        return found

    def catch_up_with(self, bound_work: float) -> Iterator[ValuedSplit]:
        """Search until the local search has had its share of the bounds' work. Yield what it offers."""
        warmth = min(1.0, bound_work / PARAMETERS.warm_up)
        share = max(PARAMETERS.min_share, warmth * PARAMETERS.share / (1 + self._repeats))
        self._credit += share * (bound_work - self._bound_work)
        self._bound_work = bound_work
        while self._credit > 0 and not self._state.is_over():
            if self._annealer.progress == 1:
                self._length = max(self._first_length, PARAMETERS.growth * self.work)
                self._annealer.begin()
            before = self.work
            yield from self._advance()
            self._credit -= self.work - before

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
                yield self._offer(teams)

    def _offer(self, teams: list[Ints]) -> ValuedSplit:
        """Offer a run's best split, and count how often runs have only found the incumbent's value again."""
        state = self._state
        before = state.value
        offered = state.offer(teams)
        if state.value > before:
            self._repeats = 0
        elif math.isclose(math.fsum(offered.values), before):
            self._repeats += 1
        return offered

    def _work_in_time(self) -> float:
        """Estimate the work that the local search will get before the time limit, and at least a slice."""
        if self.work == 0:
            return math.inf
        work_per_second = self.work / (self._budget.seconds - self._started)
        return max(self._slice_work, PARAMETERS.usable_time * self._budget.remaining() * work_per_second)

"""Runs of the annealer, each from a random split, and ever longer."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qkpbb.tasks.split.local.annealing import SplitAnnealer
from qkpbb.tasks.split.state import SplitState, ValuedSplit


@dataclass(frozen=True)
class RestartParameters:
    """How much work the local search gets. Set by hand."""

    first_work_per_item: float = 3e5  # for the first run, which comes before any bound
    max_first_work: float = 5e8
    share: float = 1.0  # after that, so much for each unit of the bound's work
    growth: float = 0.15  # a run gets this share of all earlier runs' work, and no less than the first
    slice_work: float = 2e7  # between looks at the budget


PARAMETERS = RestartParameters()


class LocalSearch:
    """Looks for good splits, and offers them to the state. It can pause in the middle of a run."""

    def __init__(self, state: SplitState, rng: np.random.Generator) -> None:
        self._state = state
        self._annealer = SplitAnnealer(state.problem, rng)
        self._first_work = min(
            PARAMETERS.max_first_work, PARAMETERS.first_work_per_item * state.problem.exact.n
        )
        self._work = 0.0

    def catch_up_with(self, bound_work: float) -> Iterator[ValuedSplit]:
        """Search until the local search has had its share of the work. Yield each run's best split."""
        annealer = self._annealer
        slice_work = min(PARAMETERS.slice_work, self._first_work)
        while self._work < self._first_work + PARAMETERS.share * bound_work:
            if not annealer.is_running:
                annealer.begin(max(self._first_work, PARAMETERS.growth * self._work))
            annealer.advance(slice_work)
            self._work += slice_work

            is_over = self._state.is_over()
            if is_over or not annealer.is_running:
                teams = annealer.best_teams()
                if teams is not None:
                    yield self._state.offer(teams)
            if is_over:
                return

    def finish(self) -> None:
        """Offer the best split of a run that a limit has cut short."""
        teams = self._annealer.best_teams() if self._annealer.is_running else None
        if teams is not None:
            self._state.offer(teams)

"""Long runs of annealing over all items that are not fixed. They go on whenever they have credit.

Each run starts from the incumbent, and the runs grow with the work that they have had. Several coolings take
turns, and those that did best get most. After each run, recombination and tabu search get work in proportion
to its length.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qkpbb.problem.normal_form import normal_form, with_rules_in_view
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.heuristics import annealing
from qkpbb.search.heuristics.annealing import Annealer
from qkpbb.search.heuristics.credit import Credit
from qkpbb.search.heuristics.moves import Cooling
from qkpbb.search.heuristics.neighbours import offer_with_neighbours
from qkpbb.search.heuristics.recombination import Population
from qkpbb.search.heuristics.tabu import TabuSearch, suits_tabu_search
from qkpbb.search.incumbent import Incumbent

_SAME_VALUE = 1e-9  # relative; the annealer's running sum of decimal profits drifts by less


@dataclass(frozen=True)
class LongRunParameters:
    """How long the runs are, and what follows each. Set by hand."""

    min_work: float = 3e6  # the least credit that is worth spending, and the least length of a run
    min_work_an_item: float = 10_000
    growth: float = 0.25  # a run's length is this share of all earlier runs and the credit together
    max_growth: float = 2.0  # times all earlier runs, whatever the credit: a run finds nothing until it cools
    recombination_share: float = 0.5  # of a run's length
    tabu_share: float = 5.0
    hot_acceptance: float = 0.1  # a run that starts so hot forgets its start; the others refine the incumbent
    coolings: tuple[Cooling, ...] = (
        Cooling(0.1, 0.0005, 0.3, 50.0),
        Cooling(0.03, 0.0002, 0.03, 1.0),
        Cooling(0.2, 0.01, 0.3, 300.0),
        Cooling(0.1, 0.002, 0.3, 3.0),
        Cooling(0.03, 0.003, 1.0, 1000.0),
    )


PARAMETERS = LongRunParameters()


@dataclass
class _CoreSearches:
    """The three searches on one core, and the work that is due to the last two."""

    core: Subproblem
    annealer: Annealer
    population: Population
    tabu: TabuSearch | None = None
    recombination_work: float = 0.0
    tabu_work: float = 0.0


class LongRuns:
    """Spends its credit on annealing, recombination and tabu search, a slice at a time."""

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator) -> None:
        self._incumbent = incumbent
        self._rng = rng
        self._credit = Credit(incumbent)
        self._searches: _CoreSearches | None = None
        self._annealing_work = 0.0  # of all runs so far
        self._best_value = -math.inf  # of earlier runs, and of the incumbent when the present one began
        self._last_values = dict.fromkeys(PARAMETERS.coolings, -math.inf)  # of each cooling's last run
        self._coolings = self._coolings_in_turn()
        # The present run
        self._cooling = PARAMETERS.coolings[0]
        self._length = 0.0

    def go_on(
        self, core: Subproblem, work: float, bound: float, will_finish: bool, deadline: Deadline
    ) -> None:
        """Earn credit for the bounds' work, and spend it on the core. `Events.work` has the arguments.

        If the core is a new one, a run on the old one still comes to its end first.
        """
        self._credit.earn(work, bound, will_finish)
        while self._credit.balance >= PARAMETERS.min_work and core.n and not deadline.passed():
            searches = self._searches
            if searches and searches.core is core and searches.tabu_work > 0:
                self._search_by_tabu(searches, deadline)
            elif searches and searches.core is core and searches.recombination_work > 0:
                self._recombine(searches, deadline)
            elif searches and searches.annealer.work_left:
                self._anneal(searches, deadline)
            else:
                self._anneal(self._begin_run(core), deadline)

    def _search_by_tabu(self, searches: _CoreSearches, deadline: Deadline) -> None:
        """Do a slice of tabu search."""
        assert searches.tabu
        work = min(annealing.PARAMETERS.slice_work, self._credit.balance)
        self._credit.balance -= work
        searches.tabu_work -= work
        self._offer(searches, searches.tabu.advance(work), deadline)

    def _recombine(self, searches: _CoreSearches, deadline: Deadline) -> None:
        """Make one child of two earlier outcomes."""
        child, work = searches.population.breed(deadline)
        self._credit.balance -= work
        searches.recombination_work -= work
        self._offer(searches, child, deadline)

    def _anneal(self, searches: _CoreSearches, deadline: Deadline) -> None:
        """Do a slice of the present run."""
        annealer = searches.annealer
        halfway = self._length / 2
        work = annealer.advance(min(annealing.PARAMETERS.slice_work, halfway, self._credit.balance))
        self._credit.balance -= work
        self._annealing_work += work
        if annealer.best_value > self._incumbent.last_value:
            self._offer(searches, annealer.best, deadline)

        if not annealer.work_left:
            self._end_run(searches)
        elif annealer.work_left <= halfway < annealer.work_left + work:
            annealer.forget_best()  # it may be the start, whose value would be no sign of a repeat

    def _offer(self, searches: _CoreSearches, x: Mask | None, deadline: Deadline) -> None:
        if x is not None:
            offer_with_neighbours(self._incumbent, searches.annealer.sub, x, deadline)

    def _begin_run(self, core: Subproblem) -> _CoreSearches:
        """Begin the next run from the incumbent. Return the searches on this core, which may be new."""
        if self._searches is None or self._searches.core is not core:
            self._searches = self._searches_on(core)
        annealer = self._searches.annealer

        length = PARAMETERS.growth * (self._annealing_work + self._credit.balance)
        length = min(length, PARAMETERS.max_growth * self._annealing_work)
        self._length = max(length, PARAMETERS.min_work + PARAMETERS.min_work_an_item * core.n)
        self._cooling = next(self._coolings)
        self._best_value = max(self._best_value, self._incumbent.value)

        start = self._incumbent.choice_in(core, otherwise=annealer.position)
        annealer.begin(start, self._length, self._cooling)
        return self._searches

    def _searches_on(self, core: Subproblem) -> _CoreSearches:
        """Set up the searches on a new core, and pay for that."""
        sub = with_rules_in_view(normal_form(core))
        typical_choice = self._incumbent.choice_in(core, otherwise=np.zeros(core.n, np.bool_))
        annealer = Annealer(sub, typical_choice, self._rng)
        self._credit.balance -= annealer.setup_work
        return _CoreSearches(core, annealer, Population(sub, self._rng))

    def _end_run(self, searches: _CoreSearches) -> None:
        """Judge the run's outcome, and give the other two searches their work."""
        annealer = searches.annealer
        self._judge(annealer.best_value)
        best = annealer.best
        if best is not None:
            searches.population.admit(best)
        if searches.population.can_breed:
            searches.recombination_work += PARAMETERS.recombination_share * self._length
        if best is not None and suits_tabu_search(annealer.sub, best):
            if searches.tabu is None:
                searches.tabu = TabuSearch(annealer.sub, annealer.model, self._rng)
            searches.tabu_work += PARAMETERS.tabu_share * self._length

    def _judge(self, value: float) -> None:
        """Let the credit and the order of the coolings follow the value at which a run has ended."""
        self._last_values[self._cooling] = value
        is_repeat = math.isclose(value, self._best_value, rel_tol=_SAME_VALUE)
        is_independent = self._cooling.first_acceptance >= PARAMETERS.hot_acceptance
        if value > self._best_value and not is_repeat:
            self._credit.note_win()
        elif is_independent and self._best_value > -math.inf:
            self._credit.note_failure(is_repeat)
        if is_repeat:
            self._credit.drop_savings()
        self._best_value = max(self._best_value, value)

    def _coolings_in_turn(self) -> Iterator[Cooling]:
        """Yield each cooling once. Then the best has every other turn, and the second best every fourth."""
        coolings = PARAMETERS.coolings
        yield from coolings
        for other in itertools.cycle(range(2, len(coolings))):
            ranked = sorted(coolings, key=lambda cooling: self._last_values[cooling], reverse=True)
            yield from (ranked[0], ranked[1], ranked[0], ranked[other])

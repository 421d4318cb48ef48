"""Long runs of annealing over all items that are not fixed, with effort that follows the gap.

They get nothing while a proof is near, and two thirds of the work while it is far. Once independent runs keep
ending at one value they get little, unless the bound has stalled too.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from qkpbb.problem.normal_form import normal_form, with_rules_in_view
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.heuristics.annealing import SLICE, Annealer
from qkpbb.search.heuristics.moves import Cooling
from qkpbb.search.heuristics.neighbours import offer_with_neighbours
from qkpbb.search.heuristics.recombination import Population
from qkpbb.search.heuristics.tabu import TabuSearch, suits_tabu_search
from qkpbb.search.incumbent import Incumbent

_WIDE_GAP, _WIDE_SHARE, _LEAST_SHARE = 0.01, 2.0, 0.02
_WARM_UP = 3e8  # of the bounds' work, over which the share grows
_ON_PROBATION = (
    0.08  # of the share; unless the gap is hopeless, the rest is held back until a run does better
)
_HOPELESS_GAP, _STALLED = 0.06, 0.75  # a stalled gap keeps this share of itself while the work trebles
_LEAST_WORK, _WORK_AN_ITEM, _GROWTH = 3e6, 10_000, 0.25
_LONGEST = 2.0  # times all earlier runs, whatever the credit: a run finds nothing until it has cooled
_BREEDING_SHARE, _TABU_SHARE = 0.5, 5.0  # of the work of each run, after it
_HOT = 0.1  # a run that starts so hot forgets where it began; the others refine the incumbent
_A_MISS = 0.1  # a hot run that ends below the record counts as this share of a repeat
_COOLINGS = (
    Cooling(0.1, 0.0005, 0.3, 50.0),
    Cooling(0.03, 0.0002, 0.03, 1.0),
    Cooling(0.2, 0.01, 0.3, 300.0),
    Cooling(0.1, 0.002, 0.3, 3.0),
    Cooling(0.03, 0.003, 1.0, 1000.0),
)


class LongRuns:
    def __init__(self, incumbent: Incumbent, rng: np.random.Generator) -> None:
        self._incumbent, self._rng = incumbent, rng
        self._annealer: Annealer | None = None
        self._core: Subproblem | None = None
        self._population: Population
        self._tabu: TabuSearch | None = None
        self._breeding_work = self._tabu_work = 0.0
        self._credit = self._own_work = self._bounds_work = self._halfway = 0.0
        self._outcomes = dict.fromkeys(_COOLINGS, -math.inf)  # of each one's last run
        self._coolings, self._cooling = self._turns(), _COOLINGS[0]
        self._record, self._repeats = -math.inf, 0.0
        self._has_won, self._held_back = False, 0.0
        self._milestones = [(_WARM_UP, math.inf)]  # the work and the bound, at its last two doublings

    def go_on(
        self, core: Subproblem, work: float, bound: float, is_finishing: bool, deadline: Deadline
    ) -> None:
        """The bounds have done this much more work, and stand there."""
        self._bounds_work += work
        self._earn(work, bound, is_finishing)
        while self._credit >= _LEAST_WORK and core.n and not deadline.passed():
            if self._tabu_work > 0 and self._tabu and self._annealer and self._core is core:
                done = min(SLICE, self._credit)
                self._credit, self._tabu_work = self._credit - done, self._tabu_work - done
                if (found := self._tabu.advance(done)) is not None:
                    offer_with_neighbours(self._incumbent, self._annealer.sub, found, deadline)
                continue
            if self._breeding_work > 0 and self._annealer and self._core is core:
                child, done = self._population.breed(deadline)
                self._credit, self._breeding_work = self._credit - done, self._breeding_work - done
                if child is not None:
                    offer_with_neighbours(self._incumbent, self._annealer.sub, child, deadline)
                continue
            annealer = self._annealer if self._annealer and self._annealer.work_left else self._begin(core)
            done = annealer.advance(min(SLICE, self._halfway, self._credit))
            self._credit, self._own_work = self._credit - done, self._own_work + done
            if annealer.best_value > self._incumbent.last_value and (x := annealer.best) is not None:
                offer_with_neighbours(self._incumbent, annealer.sub, x, deadline)
            if not annealer.work_left:
                self._note_outcome(annealer.best_value)
                if (x := annealer.best) is not None:
                    self._population.admit(x)
                self._breeding_work += _BREEDING_SHARE * 2 * self._halfway * self._population.can_breed
                if x is not None and suits_tabu_search(annealer.sub, x):
                    self._tabu = self._tabu or TabuSearch(annealer.sub, annealer.land, self._rng)
                    self._tabu_work += _TABU_SHARE * 2 * self._halfway
            elif annealer.work_left <= self._halfway < annealer.work_left + done:
                annealer.forget_best()  # which may be the start's value, and so no sign of a repeat

    def _earn(self, work: float, bound: float, is_finishing: bool) -> None:
        incumbent = self._incumbent
        best = max(incumbent.value, incumbent.cutoff)  # a worker knows only the cutoff
        gap = max(0.0, bound - best) / (max(abs(best + incumbent.problem.constant), abs(bound) / 100) or 1)
        if self._bounds_work >= 2 * self._milestones[-1][0]:
            self._milestones = [self._milestones[-1], (self._bounds_work, bound)]
        is_stalled = gap > _HOPELESS_GAP and bound - best > _STALLED * (self._milestones[0][1] - best)
        least = 1.0 if is_stalled and not is_finishing else _LEAST_SHARE
        width = min(1.0, self._bounds_work / _WARM_UP) * min(1.0, gap / _WIDE_GAP) ** 2
        earned = work * width * max(least, _WIDE_SHARE / (1 + self._repeats) ** 2.5)
        paid = earned if self._has_won or gap > _HOPELESS_GAP else _ON_PROBATION * earned
        self._credit, self._held_back = self._credit + paid, self._held_back + earned - paid

    def _turns(self) -> Iterator[Cooling]:
        """Each cooling once. Then the best takes every other turn, and the second best every fourth."""
        yield from _COOLINGS
        for other in itertools.cycle(range(2, len(_COOLINGS))):
            ranked = sorted(self._outcomes, key=self._outcomes.__getitem__, reverse=True)
            yield from (ranked[0], ranked[1], ranked[0], ranked[other])

    def _begin(self, core: Subproblem) -> Annealer:
        if self._annealer is None or self._core is not core:
            self._core, form = core, with_rules_in_view(normal_form(core))
            self._annealer = Annealer(
                form, self._incumbent.choice_in(core, np.zeros(core.n, np.bool_)), self._rng
            )
            self._credit -= self._annealer.setup_work
            self._population, self._breeding_work = Population(form, self._rng), 0.0
            self._tabu, self._tabu_work = None, 0.0
        annealer, self._cooling = self._annealer, next(self._coolings)
        length = min(_GROWTH * (self._own_work + self._credit), _LONGEST * self._own_work)
        length = max(length, _LEAST_WORK + _WORK_AN_ITEM * core.n)
        self._halfway = length / 2
        annealer.begin(self._incumbent.choice_in(core, annealer.position), length, self._cooling)
        self._record = max(self._record, self._incumbent.value)
        return annealer

    def _note_outcome(self, value: float) -> None:
        self._outcomes[self._cooling] = value
        is_repeat = math.isclose(value, self._record, rel_tol=1e-9)
        if value > self._record and not is_repeat:
            self._credit += self._held_back
            self._has_won, self._repeats, self._held_back = True, 0.0, 0.0
        elif self._record > -math.inf and self._cooling.first_acceptance >= _HOT:
            self._repeats += 1 if is_repeat else _A_MISS
        if is_repeat:
            self._credit = min(self._credit, 4 * SLICE)
        self._record = max(self._record, value)

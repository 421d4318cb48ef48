"""Runs of simulated annealing on one subproblem. moves.py has the method.

A run's length is an amount of counted work. A long run is taken a slice at a time, so that the bounds and the
deadline get their turns.
"""

import math
from dataclasses import dataclass

import numpy as np

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.random_numbers import first_state
from qkpbb.search.heuristics import moves
from qkpbb.search.heuristics.moves import Cooling, Walk
from qkpbb.search.heuristics.penalty_model import PenaltyModel

_NO_FLIPS = np.empty(0, np.int32)


@dataclass(frozen=True)
class AnnealingParameters:
    """How a run begins, and what it costs. Set by hand."""

    slice_work: float = 2e7  # between looks at the deadline

    # The first temperature is only a guess, which the kernel's steering soon corrects. It is the mean size of
    # a pair's profit, times (heat_factor * the first acceptance) ** heat_exponent.
    sampled_pairs: int = 1000
    heat_factor: float = 10
    heat_exponent: float = 0.3
    temperature_without_pairs: float = 0.1  # in usual gains

    # The counted work of making an annealer
    setup_work: float = 150_000
    setup_work_a_pair: float = 3.0
    setup_work_an_entry: float = 40  # of the rows
    setup_work_a_conflict: float = 15


PARAMETERS = AnnealingParameters()


class Annealer:
    """Anneals one subproblem, again and again. The rows' multipliers carry over from run to run.

    Attributes:
        sub, model: the subproblem, and its layout for the kernel.
        setup_work: the counted work of making this annealer.
    """

    def __init__(self, sub: Subproblem, x: Mask, rng: np.random.Generator) -> None:
        """Take the scale of the gains from x, which is any choice of a typical size."""
        usual_pair = _usual_pair_profit(sub)
        usual_gain = float(np.abs(sub.profits + sub.pair_sums(x)).mean()) + usual_pair
        if usual_gain == 0:
            usual_gain = 1.0

        self.sub = sub
        self.model = PenaltyModel.of(sub, usual_gain)
        self.setup_work = (
            PARAMETERS.setup_work
            + PARAMETERS.setup_work_a_pair * len(sub.pairs.profits)
            + PARAMETERS.setup_work_an_entry * len(self.model.members)
            + PARAMETERS.setup_work_a_conflict * len(self.model.conflicts.neighbours)
        )
        self._walk = _walk_at_empty_choice(self.model, sub, rng)
        self._walk.multipliers[:] = np.maximum(usual_gain, self.model.min_multipliers)
        self._usual_temperature = usual_pair or PARAMETERS.temperature_without_pairs * usual_gain
        self._cooling: Cooling
        self._length = 0.0
        self._work_done = 0.0

    def run(self, x: Mask, length: float, cooling: Cooling, deadline: Deadline) -> Mask | None:
        """Do a whole run from x. Return its best feasible choice, or None if it has met none."""
        self.begin(x, length, cooling)
        while self.work_left and not deadline.passed():
            self.advance(PARAMETERS.slice_work)
        return self.best

    def begin(self, x: Mask, length: float, cooling: Cooling) -> None:
        """Begin a run of so much work from x, less those of its items that conflict with earlier ones."""
        self._cooling = cooling
        self._length = float(length)
        self._work_done = 0.0

        walk = self._walk
        heat = (PARAMETERS.heat_factor * cooling.first_acceptance) ** PARAMETERS.heat_exponent
        walk.values[moves.TEMPERATURE] = self._usual_temperature * heat
        walk.counts[moves.LOSSES] = 0

        is_chosen = self.position
        leaving = np.flatnonzero(is_chosen & ~x)
        entering = np.flatnonzero(x & ~is_chosen)
        flips = np.concatenate([leaving, entering]).astype(np.int32)
        moves.anneal(self.model, walk, flips, cooling, 0.0, 0.0, 0.0)
        self.forget_best()

    def advance(self, work: float) -> float:
        """Go on with the run for so much work, or to its end. Return the work that was done."""
        before = self._work_done
        if work >= self.work_left:
            work = self.work_left
            self._work_done = self._length  # a sum could miss the end by rounding
        else:
            self._work_done += work
        moves.anneal(self.model, self._walk, _NO_FLIPS, self._cooling, before, self._work_done, self._length)
        return work

    def forget_best(self) -> None:
        """Let the present choice be the best one, if it is feasible, and else none."""
        walk = self._walk
        walk.best[:] = self.position
        walk.is_unsaved[:] = False
        walk.counts[moves.UNSAVED] = 0
        is_feasible = walk.counts[moves.BROKEN] == 0
        walk.values[moves.BEST_VALUE] = walk.values[moves.VALUE] if is_feasible else -math.inf

    @property
    def work_left(self) -> float:
        """The work that the present run has yet to do."""
        return self._length - self._work_done

    @property
    def position(self) -> Mask:
        """The present choice, which may break rows."""
        return self._walk.signs < 0

    @property
    def best(self) -> Mask | None:
        """The best feasible choice since the run began, or since `forget_best`."""
        return self._walk.best.copy() if self.best_value > -math.inf else None

    @property
    def best_value(self) -> float:
        """The value of `best`; minus infinity if there is none."""
        return self.sub.constant + float(self._walk.values[moves.BEST_VALUE])


def _usual_pair_profit(sub: Subproblem) -> float:
    """Return the mean size of the pairs' profits, from a sample. It is 0 if there are none."""
    profits = sub.pairs.profits
    sample = profits[:: 1 + len(profits) // PARAMETERS.sampled_pairs]
    return float(np.abs(sample).mean()) if len(sample) else 0.0


def _walk_at_empty_choice(model: PenaltyModel, sub: Subproblem, rng: np.random.Generator) -> Walk:
    """Return the state in which no item is chosen. The kernel sets the penalties at its first steering."""
    n = sub.n
    row_count = len(model.low)

    # Each flip would add an item, so the entries that lower their row are those with negative amounts.
    part_of_entry = 2 * model.row_of + np.where(model.amounts > 0, 1, 0)
    order = np.argsort(part_of_entry, kind="stable").astype(np.int32)
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    lowering_entries = np.bincount(model.row_of[model.amounts < 0], minlength=row_count)

    counts = np.zeros(moves.COUNTS, np.int64)
    counts[moves.RANDOM] = first_state(rng)
    counts[moves.BROKEN] = np.count_nonzero((model.low > 0) | (model.high < 0))
    return Walk(
        signs=np.ones(n),
        gains=sub.profits.copy(),
        blockers=np.zeros(n, np.int64),
        totals=np.zeros(row_count),
        multipliers=np.zeros(row_count),
        penalty_weights=np.zeros(row_count),
        offsets=np.zeros(row_count),
        order=order,
        places=places,
        splits=model.row_starts[:-1] + lowering_entries,
        best=np.zeros(n, np.bool_),
        unsaved=np.empty(n, np.int32),
        is_unsaved=np.zeros(n, np.bool_),
        chain=np.empty(moves.MAX_CHAIN, np.int32),
        is_chained=np.zeros(n, np.bool_),
        counts=counts,
        values=np.zeros(moves.VALUES),
    )

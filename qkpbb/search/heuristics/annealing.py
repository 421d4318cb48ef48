"""Runs of simulated annealing on one subproblem. A long one is taken a slice at a time."""

import math

import numpy as np

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.heuristics import moves
from qkpbb.search.heuristics.landscape import Landscape
from qkpbb.search.heuristics.moves import Cooling

SLICE = 2e7  # of work, between looks at the deadline
_NOTHING = np.empty(0, np.int32)


class Annealer:
    """Its prices carry over from run to run."""

    def __init__(self, sub: Subproblem, x: Mask, rng: np.random.Generator) -> None:
        """x is any choice of a typical size."""
        sample = np.abs(sub.pairs.profits[:: 1 + len(sub.pairs.profits) // 1000])
        pair = float(sample.mean()) if len(sample) else 0.0
        gain = float(np.abs(sub.profits + sub.pair_sums(x)).mean()) + pair or 1.0
        self.sub, self.land = sub, Landscape.of(sub, gain)
        self._walk = _empty_walk(self.land, sub, rng)
        self._walk.prices[:] = np.maximum(gain, self.land.least_prices)
        self._temperature = pair or 0.1 * gain
        self.setup_work = (
            150_000
            + 3.0 * len(sub.pairs.profits)
            + 40 * len(self.land.members)
            + 15 * len(self.land.apart.neighbours)
        )
        self._length = self._done = 0.0

    def begin(self, x: Mask, length: float, cooling: Cooling) -> None:
        """A run of so much work, from x."""
        walk = self._walk
        is_chosen = walk.signs < 0
        flips = np.concatenate([np.flatnonzero(is_chosen & ~x), np.flatnonzero(x & ~is_chosen)])
        walk.values[moves.TEMPERATURE] = self._temperature * (10 * cooling.first_acceptance) ** 0.3
        walk.counts[moves.LOSSES] = 0
        self._length, self._done, self._cooling = float(length), 0.0, cooling
        moves.anneal(self.land, walk, flips.astype(np.int32), cooling, 0.0, 0.0, 0.0)
        self.forget_best()

    def forget_best(self) -> None:
        walk = self._walk
        is_feasible = walk.counts[moves.BROKEN] == 0
        walk.best[:], walk.is_unsaved[:], walk.counts[moves.UNSAVED] = walk.signs < 0, False, 0
        walk.values[moves.BEST_VALUE] = walk.values[moves.VALUE] if is_feasible else -math.inf

    def run(self, x: Mask, length: float, cooling: Cooling, deadline: Deadline) -> Mask | None:
        self.begin(x, length, cooling)
        while self.work_left and not deadline.passed():
            self.advance(SLICE)
        return self.best

    @property
    def work_left(self) -> float:
        return self._length - self._done

    def advance(self, work: float) -> float:
        """Returns the work done."""
        work, before = min(work, self.work_left), self._done
        self._done = self._length if work == self.work_left else before + work
        moves.anneal(self.land, self._walk, _NOTHING, self._cooling, before, self._done, self._length)
        return work

    @property
    def best(self) -> Mask | None:
        """Of this run, since it began or forgot."""
        return self._walk.best.copy() if self.best_value > -math.inf else None

    @property
    def best_value(self) -> float:
        return self.sub.constant + float(self._walk.values[moves.BEST_VALUE])

    @property
    def position(self) -> Mask:
        return self._walk.signs < 0


def _empty_walk(land: Landscape, sub: Subproblem, rng: np.random.Generator) -> moves.Walk:
    n, m, size = sub.n, len(land.low), len(land.amounts)
    order = np.argsort(2 * land.row_of + (land.amounts > 0), kind="stable").astype(np.int32)
    places = np.empty_like(order)
    places[order] = np.arange(size)
    splits = land.row_starts[:-1] + np.bincount(land.row_of[land.amounts < 0], minlength=m)
    counts = np.zeros(4, np.int64)
    counts[moves.RANDOM], counts[moves.BROKEN] = rng.integers(2**62), ((land.low > 0) | (land.high < 0)).sum()
    return moves.Walk(
        np.ones(n), sub.profits.copy(), np.zeros(n, np.int64), np.zeros(m), np.zeros(m), np.zeros(m),
        np.zeros(m), order, places, splits, np.zeros(n, np.bool_), np.empty(n, np.int32),
        np.zeros(n, np.bool_), np.empty(moves.LONGEST_CHAIN, np.int32), np.zeros(n, np.bool_), counts,
        np.zeros(3),
    )  # fmt: skip

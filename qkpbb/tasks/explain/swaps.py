"""A quick first alternative for an item: change it alone, or swap it with one other."""

from typing import NamedTuple

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.runtime.arrays import Floats, Ints, Mask

_TRIES = 8  # the best swaps within the capacity are held against the other rules


class Swap(NamedTuple):
    items: Ints
    gain: int | float


class Swaps:
    def __init__(self, problem: ExactForm, chosen: Mask) -> None:
        self._problem, self._chosen, self._signs = problem, chosen, np.where(chosen, -1, 1)
        self._gains = self._signs * (problem.item_profits + problem.pair_sums(chosen))
        self._loads = self._signs * problem.weights.units
        self._room = problem.capacity_in_units - int(problem.weights.units @ chosen)
        self._sides = np.flatnonzero(chosen), np.flatnonzero(~chosen)

    def best_for(self, item: int) -> Swap | None:
        """The item stands for itself among its partners, for a change alone."""
        others = self._sides[int(self._chosen[item])]
        others = others[self._loads[others] + self._loads[item] <= self._room]
        gains = self._gains[item] + np.append(self._gains[others] - self._pairs_of(item, others), 0)
        partners = np.append(others, item)
        for place in np.argsort(-gains, kind="stable")[:_TRIES]:
            changed, items = self._chosen.copy(), np.unique([item, partners[place]])
            changed[items] ^= True
            if self._problem.fits(changed):
                return Swap(items, int(gains[place]) if self._problem.profit_step else float(gains[place]))
        return None

    def _pairs_of(self, item: int, others: Ints) -> Floats:
        if points := self._problem.points:
            return points.sums(np.array([item]), np.ones(1), others)
        return self._problem.pair_profits[[item]].toarray()[0, others]

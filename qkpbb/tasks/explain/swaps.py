"""A quick first alternative for an item: change it alone, or swap it with one other."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.runtime.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class FirstAlternativeParameters:
    """Set by hand."""

    tries: int = 8  # so many of the best swaps within the capacity are held against the other rules


PARAMETERS = FirstAlternativeParameters()


class Swap(NamedTuple):
    """The one or two items that change, and what the choice gains by that."""

    items: Ints
    gain: int | float


class Swaps:
    """The swaps of one choice."""

    def __init__(self, problem: ExactForm, chosen: Mask) -> None:
        self._problem = problem
        self._chosen = chosen
        self._inside = np.flatnonzero(chosen)
        self._outside = np.flatnonzero(~chosen)
        self._room = problem.capacity_in_units - int(problem.weights.units @ chosen)

        # What changing each item alone adds to the profit and to the weight.
        signs = np.where(chosen, -1, 1)
        self._gains = signs * (problem.item_profits + problem.pair_sums(chosen))
        self._added_weights = signs * problem.weights.units

    def best_for(self, item: int) -> Swap | None:
        """Return the best feasible swap that changes the item, or None if the best few break a rule."""
        others = self._outside if self._chosen[item] else self._inside
        others = others[self._added_weights[others] + self._added_weights[item] <= self._room]
        further_gains = self._gains[others] - self._pair_profits(item, others)

        # As its own partner, the item stands for the change alone.
        partners = np.append(others, item)
        gains = self._gains[item] + np.append(further_gains, 0)
        for place in np.argsort(-gains, kind="stable")[: PARAMETERS.tries]:
            items = np.unique([item, partners[place]])
            changed = self._chosen.copy()
            changed[items] ^= True
            if self._problem.fits(changed):
                return Swap(items, int(gains[place]) if self._problem.profit_step else float(gains[place]))
        return None

    def _pair_profits(self, item: int, others: Ints) -> Floats:
        """Return the profit of the item's pair with each of the others."""
        points = self._problem.points
        if points:
            return points.sums(np.array([item]), np.ones(1), others)
        return self._problem.pair_profits[[item]].toarray()[0, others]

"""The swap neighbourhood of a choice: drop an item, add one, or both.

With the gains g = p + Qx, dropping i and adding j changes the value by g_j - g_i - Q_ij.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Ints, Mask, Matrix
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.heuristics.greedy import TINY_WEIGHT


@dataclass(frozen=True)
class SwapParameters:
    """How much of the neighbourhood is looked at. Set by hand."""

    candidates: int = 40  # the chosen items with the worst gain for their weight, and as many best others
    tries: int = 20  # so many of the best swaps are held against the rules, in each step of a descent
    min_gain: float = 1e-12  # relative; a smaller one may be rounding


PARAMETERS = SwapParameters()


class Neighbour(NamedTuple):
    """A choice that is one swap away from another, and its value."""

    value: float
    dropped: int | None
    added: int | None

    def choice_from(self, x: Mask) -> Mask:
        """Return the choice that this swap makes of x."""
        moved = x.copy()
        if self.dropped is not None:
            moved[self.dropped] = False
        if self.added is not None:
            moved[self.added] = True
        return moved


def descend(sub: Subproblem, x: Mask, deadline: Deadline) -> Mask:
    """Make the best swap that keeps the rules, again and again, and return x once none gains."""
    while not deadline.passed():
        value = sub.value(x)
        neighbours = best_neighbours(sub, x, PARAMETERS.tries)
        better = (each for each in neighbours if each.value > value + PARAMETERS.min_gain * abs(value))
        moved = next(filter(sub.allows, (each.choice_from(x) for each in better)), None)
        if moved is None or sub.value(moved) <= value:
            break
        x = moved
    return x


def best_neighbours(sub: Subproblem, x: Mask, count: int) -> list[Neighbour]:
    """Return up to so many neighbours of x that fit the capacity, the best first.

    They may break other rules, and x itself may be among them.
    """
    nothing = sub.n  # an extra item without profit or weight, which makes a single flip a swap too
    gains = np.append(sub.profits + sub.pair_sums(x), 0)
    weights = np.append(sub.weights, 0)

    worst_first = np.argsort(gains[:nothing] / (sub.weights + TINY_WEIGHT))
    leaving = worst_first[x[worst_first]][: PARAMETERS.candidates]
    entering = worst_first[~x[worst_first]][-PARAMETERS.candidates :]
    pair_profits, places = _pair_profits_among(sub, np.append(leaving, entering))

    grids = np.meshgrid(np.append(leaving, nothing), np.append(entering, nothing))
    dropped, added = (grid.ravel() for grid in grids)
    values = sub.value(x) + gains[added] - gains[dropped] - pair_profits[places[dropped], places[added]]

    room = sub.capacity - sub.weights @ x
    fitting = np.flatnonzero(weights[added] - weights[dropped] <= room)
    best = fitting[np.argsort(-values[fitting])[:count]]
    swaps = zip(values[best].tolist(), dropped[best].tolist(), added[best].tolist(), strict=True)
    return [
        Neighbour(value, dropped=None if i == nothing else i, added=None if j == nothing else j)
        for value, i, j in swaps
    ]


def _pair_profits_among(sub: Subproblem, items: Ints) -> tuple[Matrix, Ints]:
    """Return the dense pair profits of a few items, and each one's place in them. Item n gets zeros."""
    is_among = np.isin(np.arange(sub.n), items)
    part = replace(sub, rules=None).fix(~is_among, np.zeros_like(is_among))
    places = np.append(np.cumsum(is_among) - 1, part.n)
    return np.pad(part.pair_matrix(), (0, 1)), places

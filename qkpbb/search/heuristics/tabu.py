"""Tabu search, for few items out of many.

Annealing tries random moves, and there nearly all of them are hopeless. This search looks at every item, and
always makes the best move: one item enters, and those leave that are in its way. It knows the capacity, the
count and conflicts, and no other rules.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.problem.rows import conflicts
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Ints, Mask
from qkpbb.runtime.jit import lean_kernel
from qkpbb.search.heuristics.landscape import Landscape

_ITEMS_A_CHOSEN_ONE = 6
_STEPS_A_SHAKE = 300  # after about so many, a random item enters


class _Walk(NamedTuple):
    members: Ints  # the chosen items come first
    is_chosen: Mask
    gains: Floats
    blocked: Ints  # by so many chosen items
    blockers: Ints  # the sum of their numbers
    tabu_until: Ints
    best: Mask
    counts: Ints
    values: Floats


_RANDOM, _STEP, _SIZE, _WEIGHT = range(4)
_VALUE, _BEST_VALUE = range(2)


def suits_tabu_search(sub: Subproblem, x: Mask) -> bool:
    """x is a good choice. The search is blind to weights, so they must be equal or leave room."""
    if sub.rules and not (conflicts(sub.rules)[1] | sub.rules.is_covered).all():
        return False
    has_room = not np.ptp(sub.weights) or sub.weights @ x + sub.weights.max() <= sub.capacity
    return bool(has_room and 0 < _ITEMS_A_CHOSEN_ONE * x.sum() <= sub.n)


class TabuSearch:
    """One long walk, taken a slice at a time."""

    def __init__(self, sub: Subproblem, land: Landscape, rng: np.random.Generator) -> None:
        n, self._sub, self._land = sub.n, sub, land
        members, blocked, blockers, tabu_until = np.zeros((4, n), np.int64)
        self._walk = _Walk(
            members, np.zeros(n, np.bool_), sub.profits.copy(), blocked, blockers, tabu_until,
            np.zeros(n, np.bool_), np.array([rng.integers(2**62), 0, 0, 0]), np.array([0.0, -np.inf]),
        )  # fmt: skip

    def advance(self, work: float) -> Mask | None:
        """A better choice than it has met before, if it meets one."""
        sub, values = self._sub, self._walk.values
        before, steps = values[_BEST_VALUE], 1 + int(work / (100 + 1.5 * sub.n))
        _search(self._land, self._walk, sub.weights, sub.capacity, sub.min_count, sub.max_count, steps)
        return self._walk.best.copy() if values[_BEST_VALUE] > before else None


@lean_kernel
def _search(
    land: Landscape, walk: _Walk, weights: Ints, capacity: int, fewest: int, most: int, steps: int
) -> None:
    (starts, partners, profits), matrix, (apart_starts, apart) = land[:3]
    members, is_chosen, gains, blocked, blockers, tabu_until, best, counts, values = walk
    n = len(gains)

    def below(count: int) -> int:
        counts[_RANDOM] = counts[_RANDOM] * 6364136223846793005 + 1442695040888963407
        return (((counts[_RANDOM] >> 33) & 0x7FFFFFFF) * count) >> 31

    def flip(i: int) -> None:
        """An item then stays as it is for a while, which was tuned on the everyday problems."""
        sign, is_chosen[i] = (-1 if is_chosen[i] else 1), not is_chosen[i]
        if sign > 0:
            members[counts[_SIZE]] = i
            tabu_until[i] = counts[_STEP] + 1 + below(2 + counts[_SIZE] // 20)
        else:
            for k in range(counts[_SIZE]):
                if members[k] == i:
                    members[k] = members[counts[_SIZE] - 1]
            tabu_until[i] = counts[_STEP] + 5 + counts[_SIZE] // 30 + below(10 + counts[_SIZE] // 15)
        counts[_SIZE] += sign
        counts[_WEIGHT] += sign * weights[i]
        values[_VALUE] += sign * gains[i]
        if len(matrix):
            for j in range(n):
                gains[j] += sign * matrix[i, j]
        else:
            for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                gains[np.uint32(partners[e])] += sign * profits[e]
        for e in range(np.uint64(apart_starts[i]), np.uint64(apart_starts[i + 1])):
            blocked[np.uint32(apart[e])] += sign
            blockers[np.uint32(apart[e])] += sign * i

    def entering() -> int:
        found, top, step = -1, -np.inf, counts[_STEP]
        for i in range(n):
            if blocked[i] < 2:
                score = gains[i] - (gains[np.uint64(blockers[i])] if blocked[i] else 0.0)
                if score > top and not is_chosen[i] and tabu_until[i] < step:
                    found, top = i, score
        return found

    def leaving() -> int:
        found, least = members[0], np.inf
        for k in range(counts[_SIZE]):
            i = members[k]
            if gains[i] < least and tabu_until[i] < counts[_STEP]:
                found, least = i, gains[i]
        return found

    for _ in range(steps):
        counts[_STEP] += 1
        item = entering()
        if item < 0 or below(_STEPS_A_SHAKE) == 0:
            item = below(n)
        if is_chosen[item]:
            continue
        if blocked[item] > 1:
            for e in range(apart_starts[item], apart_starts[item + 1]):
                if is_chosen[apart[e]]:
                    flip(int(apart[e]))
        if blocked[item]:
            flip(blockers[item])
        flip(item)
        while counts[_SIZE] > fewest or (counts[_SIZE] and counts[_WEIGHT] > capacity):
            item = leaving()
            if counts[_SIZE] <= most and counts[_WEIGHT] <= capacity and gains[item] >= 0:
                break
            flip(item)
        if values[_VALUE] > values[_BEST_VALUE] and counts[_SIZE] >= fewest:
            values[_BEST_VALUE] = values[_VALUE]
            for i in range(n):
                best[i] = is_chosen[i]

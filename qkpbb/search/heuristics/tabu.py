"""Tabu search (Glover), for few items out of many.

Annealing tries random moves, and there nearly all of them are hopeless. This search looks at every item, and
always makes the best move: the item with the highest gain enters, and those leave that are in its way. A
flipped item is then *tabu*: it stays as it is for some steps, so that the search does not turn back.

It knows the capacity, the count and conflicts, and no other rules.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qkpbb.problem.rows import conflicts
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Ints, Mask
from qkpbb.runtime.jit import lean_kernel
from qkpbb.runtime.random_numbers import first_state, random_below
from qkpbb.search.heuristics.penalty_model import PenaltyModel

# These are compiled into the kernel. The tenures, for which an item is tabu, were tuned on the everyday
# problems. Each has a fixed part and a random one, and grows by a step for so many chosen items.
_TENURE_IN = 1
_RANDOM_TENURE_IN = 2
_ITEMS_A_RANDOM_STEP_IN = 20
_TENURE_OUT = 5
_ITEMS_A_STEP_OUT = 30
_RANDOM_TENURE_OUT = 10
_ITEMS_A_RANDOM_STEP_OUT = 15
_ODDS_OF_A_RANDOM_ITEM = 300  # in one step of so many, a random item enters in place of the best

# The places in `_TabuWalk.counts`
_RANDOM = 0  # the generator's state
_STEP = 1
_SIZE = 2  # of the choice
_WEIGHT = 3

# The places in `_TabuWalk.values`
_VALUE = 0
_BEST_VALUE = 1


@dataclass(frozen=True)
class TabuParameters:
    """When tabu search is used, and what it costs. Set by hand."""

    min_items_a_chosen_one: int = 6
    work_a_step: float = 100
    work_an_item: float = 1.5  # in each step


PARAMETERS = TabuParameters()


class _TabuWalk(NamedTuple):
    """The state of the search. An item's blockers are the chosen items that it conflicts with."""

    chosen: Ints  # a list of the chosen items, with room for all
    is_chosen: Mask
    gains: Floats
    blocker_counts: Ints
    blocker_sums: Ints  # of their numbers, which names the blocker if there is just one
    tabu_until: Ints  # the last step in which each item is tabu
    best: Mask
    counts: Ints
    values: Floats


def suits_tabu_search(sub: Subproblem, good_choice: Mask) -> bool:
    """Return whether the search knows all of the subproblem's rules, and few of its items are chosen.

    The search picks items by their gains alone, so the weights must be equal or leave room.
    """
    if sub.rules:
        _, is_conflict = conflicts(sub.rules)
        if not (is_conflict | sub.rules.is_covered).all():
            return False
    has_equal_weights = np.ptp(sub.weights) == 0
    has_room = sub.weights @ good_choice + sub.weights.max() <= sub.capacity
    has_few_items = 0 < PARAMETERS.min_items_a_chosen_one * good_choice.sum() <= sub.n
    return bool((has_equal_weights or has_room) and has_few_items)


class TabuSearch:
    """One long walk from the empty choice, which is taken a slice at a time."""

    def __init__(self, sub: Subproblem, model: PenaltyModel, rng: np.random.Generator) -> None:
        self._sub = sub
        self._model = model
        self._walk = _TabuWalk(
            chosen=np.zeros(sub.n, np.int64),
            is_chosen=np.zeros(sub.n, np.bool_),
            gains=sub.profits.copy(),
            blocker_counts=np.zeros(sub.n, np.int64),
            blocker_sums=np.zeros(sub.n, np.int64),
            tabu_until=np.zeros(sub.n, np.int64),
            best=np.zeros(sub.n, np.bool_),
            counts=np.array([first_state(rng), 0, 0, 0]),
            values=np.array([0.0, -np.inf]),
        )

    def advance(self, work: float) -> Mask | None:
        """Walk on for so much work. Return the best choice if it is better than all before, or else None."""
        sub = self._sub
        walk = self._walk
        value_before = walk.values[_BEST_VALUE]
        steps = 1 + int(work / (PARAMETERS.work_a_step + PARAMETERS.work_an_item * sub.n))
        _search(self._model, walk, sub.weights, sub.capacity, sub.min_count, sub.max_count, steps)
        return walk.best.copy() if walk.values[_BEST_VALUE] > value_before else None


@lean_kernel
def _search(
    model: PenaltyModel,
    walk: _TabuWalk,
    weights: Ints,
    capacity: int,
    min_count: int,
    max_count: int,
    steps: int,
) -> None:
    """Take so many steps. After each, the choice keeps the conflicts, the capacity and `max_count`."""
    pair_starts, partners, profits = model.pairs
    conflict_starts, conflicting = model.conflicts
    matrix = model.matrix
    chosen, is_chosen, gains, blocker_counts, blocker_sums, tabu_until, best, counts, values = walk
    n = len(gains)

    def below(count: int) -> int:
        return random_below(counts, _RANDOM, count)

    def flip(i: int) -> None:
        """Add or drop an item, make it tabu, and update all that follows from it."""
        sign = -1 if is_chosen[i] else 1
        is_chosen[i] = not is_chosen[i]
        size = counts[_SIZE]
        if sign > 0:
            chosen[size] = i
            tenure = _TENURE_IN + below(_RANDOM_TENURE_IN + size // _ITEMS_A_RANDOM_STEP_IN)
        else:
            for k in range(size):
                if chosen[k] == i:
                    chosen[k] = chosen[size - 1]
            tenure = _TENURE_OUT + size // _ITEMS_A_STEP_OUT
            tenure += below(_RANDOM_TENURE_OUT + size // _ITEMS_A_RANDOM_STEP_OUT)
        tabu_until[i] = counts[_STEP] + tenure

        counts[_SIZE] += sign
        counts[_WEIGHT] += sign * weights[i]
        values[_VALUE] += sign * gains[i]
        if len(matrix):
            for j in range(n):
                gains[j] += sign * matrix[i, j]
        else:
            for e in range(np.uint64(pair_starts[i]), np.uint64(pair_starts[i + 1])):  # no wraparound test
                gains[np.uint32(partners[e])] += sign * profits[e]
        for e in range(np.uint64(conflict_starts[i]), np.uint64(conflict_starts[i + 1])):
            blocker_counts[np.uint32(conflicting[e])] += sign
            blocker_sums[np.uint32(conflicting[e])] += sign * i

    def best_to_enter() -> int:
        """Return the item with the highest gain less that of its blocker, or -1. It has at most one."""
        found = -1
        best_score = -np.inf
        step = counts[_STEP]
        for i in range(n):
            if blocker_counts[i] < 2:
                loss = gains[np.uint64(blocker_sums[i])] if blocker_counts[i] else 0.0
                score = gains[i] - loss
                if score > best_score and not is_chosen[i] and tabu_until[i] < step:
                    found = i
                    best_score = score
        return found

    def best_to_leave() -> int:
        """Return the chosen item with the lowest gain, or the first if all are tabu."""
        found = chosen[0]
        lowest_gain = np.inf
        for k in range(counts[_SIZE]):
            i = chosen[k]
            if gains[i] < lowest_gain and tabu_until[i] < counts[_STEP]:
                found = i
                lowest_gain = gains[i]
        return found

    def drop_blockers(i: int) -> None:
        if blocker_counts[i] > 1:
            for e in range(conflict_starts[i], conflict_starts[i + 1]):
                if is_chosen[conflicting[e]]:
                    flip(int(conflicting[e]))
        if blocker_counts[i]:
            flip(blocker_sums[i])

    for _ in range(steps):
        counts[_STEP] += 1
        item = best_to_enter()
        if item < 0 or below(_ODDS_OF_A_RANDOM_ITEM) == 0:
            item = below(n)
        if is_chosen[item]:
            continue
        drop_blockers(item)
        flip(item)

        # Drop items while the choice is too large or too heavy, or while one of them loses.
        while counts[_SIZE] > min_count or (counts[_SIZE] and counts[_WEIGHT] > capacity):
            item = best_to_leave()
            if counts[_SIZE] <= max_count and counts[_WEIGHT] <= capacity and gains[item] >= 0:
                break
            flip(item)

        if values[_VALUE] > values[_BEST_VALUE] and counts[_SIZE] >= min_count:
            values[_BEST_VALUE] = values[_VALUE]
            for i in range(n):
                best[i] = is_chosen[i]

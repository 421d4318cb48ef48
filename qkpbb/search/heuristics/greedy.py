"""The greedy heuristic: drop the items with the worst gain for their weight, and then add the best.

Each step flips the item with the extreme ratio g_i / w_i, and updates the gains g = p + Qx. It knows the
capacity, and no other rule.
"""

from collections.abc import Iterator

import numpy as np

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Indices, Ints, Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.jit import kernel

TINY_WEIGHT = 1e-9  # is added to each weight, so that an item without one has a ratio too

_ITEMS_A_BLOCK = 32
_BLOCKS_A_GROUP = 32
_ITEMS_A_GROUP = _BLOCKS_A_GROUP * _ITEMS_A_BLOCK
_STEPS_A_CALL = 20_000  # of the kernel; the deadline is looked at between calls


def starts(sub: Subproblem, deadline: Deadline) -> Iterator[Mask]:
    """Yield the greedy choice from the full knapsack and, if time is left, that from the empty one."""
    from_full = np.ones(sub.n, np.bool_)
    repair(sub, from_full, deadline)
    yield from_full

    if not deadline.passed():
        from_empty = np.zeros(sub.n, np.bool_)
        repair(sub, from_empty, deadline)
        yield from_empty


def repair(sub: Subproblem, x: Mask, deadline: Deadline) -> Floats:
    """Make x fit the capacity and then fill it up, in place. Return the items' gains in it.

    If the deadline passes, x still fits, but may not be full.
    """
    gains = sub.profits + sub.pair_sums(x)
    room = sub.capacity - int(sub.weights @ x)
    for is_adding in (False, True):
        is_done = False
        while not is_done:
            room, is_done = _sweep(*sub.pairs, sub.weights, gains, x, room, is_adding)
            if not is_done and deadline.passed():
                _drop_at_once(sub, x, gains)
                return sub.profits + sub.pair_sums(x)
    return gains


def _drop_at_once(sub: Subproblem, x: Mask, gains: Floats) -> None:
    """Keep as many items of x as fit, by their present ratios and without updating them."""
    taken = np.flatnonzero(x)
    best_first = taken[np.argsort(-gains[taken] / (sub.weights[taken] + TINY_WEIGHT))]
    is_beyond_capacity = np.cumsum(sub.weights[best_first]) > sub.capacity
    x[best_first[is_beyond_capacity]] = False


@kernel
def _sweep(
    starts: Ints,
    partners: Indices,
    profits: Floats,
    weights: Ints,
    gains: Floats,
    x: Mask,
    room: int,
    is_adding: bool,
) -> tuple[int, bool]:
    """Add items to x, or drop them, one at a time. Return the room that is left, and whether it is done.

    An item's score is g_i / w_i for adding, and minus that for dropping. Adding ends when no item that fits
    has a score of 0 or more. Dropping ends when x fits and no score is positive.

    So that a step is short on a large sparse problem, the items form blocks, and the blocks form groups. Each
    of these keeps its `leader`, the item with the best score, and finds it anew only when that is stale. The
    arrays hold the blocks first, and then the groups.
    """
    n = len(x)
    sign = 1 if is_adding else -1
    blocks = (n + _ITEMS_A_BLOCK - 1) // _ITEMS_A_BLOCK
    groups = (n + _ITEMS_A_GROUP - 1) // _ITEMS_A_GROUP
    leaders = np.empty(blocks + groups, np.int64)  # -1 where no item can be flipped
    scores = np.empty(blocks + groups)
    has_changed = np.empty(blocks + groups, np.bool_)
    has_changed.fill(True)

    def is_stale(part: int, room: int) -> bool:
        return has_changed[part] or (is_adding and leaders[part] >= 0 and weights[leaders[part]] > room)

    def reset(part: int) -> None:
        has_changed[part] = False
        leaders[part] = -1
        scores[part] = -np.inf

    def refresh_block(block: int, room: int) -> None:
        """Find a block's leader among its items."""
        reset(block)
        for i in range(block * _ITEMS_A_BLOCK, min(n, (block + 1) * _ITEMS_A_BLOCK)):
            if x[i] != is_adding and (weights[i] <= room or not is_adding):
                score = sign * gains[i] / (weights[i] + TINY_WEIGHT)
                if score > scores[block]:
                    leaders[block] = i
                    scores[block] = score

    def refresh_group(group: int, room: int) -> None:
        """Find a group's leader among those of its blocks."""
        reset(group)
        first = (group - blocks) * _BLOCKS_A_GROUP
        for block in range(first, min(blocks, first + _BLOCKS_A_GROUP)):
            if is_stale(block, room):
                refresh_block(block, room)
            if scores[block] > scores[group]:
                leaders[group] = leaders[block]
                scores[group] = scores[block]

    def mark_changed(i: int | np.uint32) -> None:
        has_changed[i // _ITEMS_A_BLOCK] = True
        has_changed[blocks + i // _ITEMS_A_GROUP] = True

    for _ in range(_STEPS_A_CALL):
        item = -1
        best_score = -np.inf
        for group in range(blocks, blocks + groups):
            if is_stale(group, room):
                refresh_group(group, room)
            if scores[group] > best_score:
                item = leaders[group]
                best_score = scores[group]

        is_wanted = best_score >= 0 if is_adding else (best_score > 0 or room < 0)
        if item < 0 or not is_wanted:
            return room, True

        x[item] = is_adding
        room -= sign * weights[item]
        mark_changed(item)
        for e in range(np.uint64(starts[item]), np.uint64(starts[item + 1])):  # unsigned: no wraparound test
            j = np.uint32(partners[e])
            gains[j] += sign * profits[e]
            mark_changed(j)
    return room, False

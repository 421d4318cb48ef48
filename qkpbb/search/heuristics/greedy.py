"""Greedy repair: drop the items with the worst profit for their weight, then add the best."""

import numpy as np

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Indices, Ints, Mask
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.jit import kernel

# The best item is kept for each block, and the best block for each group, so that a step is short on large
# sparse problems.
_BLOCK = 32
_GROUP = 32 * _BLOCK
_STEPS_BETWEEN_POLLS = 20_000


def repair(sub: Subproblem, x: Mask, deadline: Deadline) -> Floats:
    """Make x feasible and full, in place. Returns what each item earns, or would earn, in it."""
    gains = sub.profits + sub.pair_sums(x)
    room = sub.capacity - int(sub.weights @ x)
    for adding in (False, True):
        is_done = False
        while not is_done:
            room, is_done = _sweep(*sub.pairs, sub.weights, gains, x, room, adding)
            if not is_done and deadline.passed():
                return _drop_at_once(sub, x, gains)
    return gains


def _drop_at_once(sub: Subproblem, x: Mask, gains: Floats) -> Floats:
    """Out of time: keep as many as fit, by their present ratios."""
    taken = np.flatnonzero(x)
    order = taken[np.argsort(-gains[taken] / (sub.weights[taken] + 1e-9))]
    x[order[np.cumsum(sub.weights[order]) > sub.capacity]] = False
    return sub.profits + sub.pair_sums(x)


@kernel
def _sweep(
    starts: Ints, partners: Indices, profits: Floats, weights: Ints,
    gains: Floats, x: Mask, room: int, adding: bool,
) -> tuple[int, bool]:  # fmt: skip
    """Returns the room left, and whether the sweep is over."""
    n, sign = len(x), 1 if adding else -1
    blocks, groups = (n + _BLOCK - 1) // _BLOCK, (n + _GROUP - 1) // _GROUP
    # Both levels in one array each, the groups after the blocks.
    leaders, ratios = np.empty(blocks + groups, np.int64), np.empty(blocks + groups)
    stale = np.empty(blocks + groups, np.bool_)
    stale.fill(True)
    for _ in range(_STEPS_BETWEEN_POLLS):
        item, top = -1, -np.inf
        for group in range(blocks, blocks + groups):
            if stale[group] or (adding and leaders[group] >= 0 and weights[leaders[group]] > room):
                stale[group], leaders[group], ratios[group] = False, -1, -np.inf
                first = (group - blocks) * (_GROUP // _BLOCK)
                for block in range(first, min(blocks, first + _GROUP // _BLOCK)):
                    if stale[block] or (adding and leaders[block] >= 0 and weights[leaders[block]] > room):
                        stale[block], leaders[block], ratios[block] = False, -1, -np.inf
                        for i in range(block * _BLOCK, min(n, (block + 1) * _BLOCK)):
                            if x[i] != adding and (weights[i] <= room or not adding):
                                ratio = sign * gains[i] / (weights[i] + 1e-9)
                                if ratio > ratios[block]:
                                    leaders[block], ratios[block] = i, ratio
                    if ratios[block] > ratios[group]:
                        leaders[group], ratios[group] = leaders[block], ratios[block]
            if ratios[group] > top:
                item, top = leaders[group], ratios[group]
        if item < 0 or (top < 0 if adding else top <= 0 and room >= 0):
            return room, True
        x[item] = adding
        room -= sign * weights[item]
        stale[item // _BLOCK] = stale[blocks + item // _GROUP] = True
        for e in range(np.uint64(starts[item]), np.uint64(starts[item + 1])):
            j = np.uint32(partners[e])
            gains[j] += sign * profits[e]
            stale[j // _BLOCK] = stale[blocks + j // _GROUP] = True
    return room, False

"""Greedy repair: drop the items with the worst profit for their weight, then add the best."""

import numpy as np

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Indices, Ints, Mask
from qkpbb.runtime.jit import kernel

_BLOCK = 64  # the best item is kept for each block, so that a step is short on large sparse problems


def repair(sub: Subproblem, x: Mask) -> Floats:
    """Make x feasible and full, in place. Returns what each item earns, or would earn, in it."""
    gains = sub.profits + sub.pair_sums(x)
    room = sub.capacity - int(sub.weights @ x)
    for adding in (False, True):
        room = _sweep(*sub.pairs, sub.weights, gains, x, room, adding)
    return gains


@kernel
def _sweep(
    starts: Ints, partners: Indices, profits: Floats, weights: Ints,
    gains: Floats, x: Mask, room: int, adding: bool,
) -> int:  # fmt: skip
    n, sign = len(x), 1 if adding else -1
    blocks = (n + _BLOCK - 1) // _BLOCK
    leaders, ratios, stale = np.empty(blocks, np.int64), np.empty(blocks), np.empty(blocks, np.bool_)
    for block in range(blocks):
        stale[block] = True
    while True:
        item, top = -1, -np.inf
        for block in range(blocks):
            if stale[block] or (adding and leaders[block] >= 0 and weights[leaders[block]] > room):
                stale[block], leaders[block], ratios[block] = False, -1, -np.inf
                for i in range(block * _BLOCK, min(n, (block + 1) * _BLOCK)):
                    if x[i] != adding and (weights[i] <= room or not adding):
                        ratio = sign * gains[i] / (weights[i] + 1e-9)
                        if ratio > ratios[block]:
                            leaders[block], ratios[block] = i, ratio
            if ratios[block] > top:
                item, top = leaders[block], ratios[block]
        if item < 0 or (top < 0 if adding else top <= 0 and room >= 0):
            return room
        x[item] = adding
        room -= sign * weights[item]
        stale[item // _BLOCK] = True
        for e in range(np.uint64(starts[item]), np.uint64(starts[item + 1])):
            j = np.uint32(partners[e])
            gains[j] += sign * profits[e]
            stale[j // _BLOCK] = True

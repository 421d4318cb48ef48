"""The list of undominated states, and the kernel that merges a block of flips into it."""

from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Floats, Indices, Ints
from qkpbb.runtime.jit import helper, kernel

BLOCK = 62  # so many flips fit in the bits of an integer

# Without a known step between values, the cutoff still rises by about the last bit of the best value.
_RELATIVE_STEP = 2e-16
_ABSOLUTE_STEP = 1e-300


class States(NamedTuple):
    """States by rising weight, and so by rising profit."""

    overweights: Ints
    profits: Floats
    flips: Ints  # a bit for each turn of the present block, which is set if the state made that flip
    parents: Indices  # the place of the state that it came from, at the block's start


class Flips(NamedTuple):
    """The flips, in the order of their turns."""

    weights: Ints  # the change of weight, which is negative for an item that is dropped
    profits: Floats  # the change of profit
    bounds: Floats  # no solution with this flip is worth more
    adding_rates: Floats  # the most profit per weight that a later flip adds
    dropping_rates: Floats  # the least profit per weight that a later flip drops


class BestState(NamedTuple):
    """The best solution so far. Each array has one entry, so that the kernel can change it."""

    cutoff: Floats  # what the next solution must be worth, apart from the node's constant
    flips: Ints  # as in `States`, for the block in which it was met
    parents: Indices


def states_at_block_start(overweights: Ints, profits: Floats) -> States:
    """Return states that have made no flip in the block yet, and are their own parents."""
    count = len(overweights)
    return States(overweights, profits, np.zeros(count, np.int64), np.arange(count, dtype=np.int32))


@helper
def _empty(size: int) -> States:
    return States(
        np.empty(size, np.int64), np.empty(size), np.empty(size, np.int64), np.empty(size, np.int32)
    )


@kernel
def merge_block(
    states: States, flips: Flips, step: float, margin: float, max_states: int, best: BestState
) -> tuple[States, int, int]:
    """Give each flip of a block its turn, and keep `best` up to date. The given states are overwritten.

    A turn merges two lists by weight: the states as they are, and the same states with the flip made.

    Args:
        step: a better solution is better by at least this much.
        margin: more than the rounding error of a state's bound.

    Returns:
        Arrays that begin with the new states; their number, which is above `max_states` if the kernel gave
        up; and the number of states that were merged.
    """
    count = len(states.overweights)
    merged = 0
    new = _empty(0)
    cutoff = best.cutoff[0]
    for turn in range(len(flips.weights)):
        if count == 0 or count > max_states:
            break
        if flips.bounds[turn] < cutoff:
            continue
        if len(new.overweights) < 2 * count:
            new = _empty(3 * count)

        weight = flips.weights[turn]
        profit = flips.profits[turn]
        adding_rate = flips.adding_rates[turn]
        dropping_rate = flips.dropping_rates[turn]
        next_plain = 0
        next_flipped = 0
        kept = 0
        highest = -np.inf
        for _ in range(2 * count):
            # Take the lighter head of the two lists. The flag serves as 0 or 1, which spares a branch.
            is_flipped = next_plain == count or (
                next_flipped < count
                and states.overweights[next_flipped] + weight < states.overweights[next_plain]
            )
            source = next_flipped if is_flipped else next_plain
            overweight = states.overweights[source] + weight * is_flipped
            value = states.profits[source] + profit * is_flipped
            next_plain += not is_flipped
            next_flipped += is_flipped

            if value <= highest:  # a state that is no heavier earns as much
                continue
            highest = value
            bits = states.flips[source] | (np.int64(is_flipped) << turn)

            if overweight <= 0 and value >= cutoff:
                cutoff = value + max(step, _RELATIVE_STEP * abs(value), _ABSOLUTE_STEP)
                best.cutoff[0] = cutoff
                best.flips[0] = bits
                best.parents[0] = states.parents[source]

            rate = dropping_rate if overweight > 0 else adding_rate
            if value - overweight * rate + margin >= cutoff:
                kept -= kept > 0 and new.overweights[kept - 1] == overweight  # replace one of the same weight
                new.overweights[kept] = overweight
                new.profits[kept] = value
                new.flips[kept] = bits
                new.parents[kept] = states.parents[source]
                kept += 1

        states, new = new, states
        merged += count
        count = kept
    return states, count, merged

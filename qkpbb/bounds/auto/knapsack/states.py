"""The list of undominated (weight, profit) states, by rising weight, and how an item is merged into it."""

from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Floats, Indices, Ints
from qkpbb.runtime.jit import helper, kernel

BLOCK = 62  # so many items' flips fit in an integer


class States(NamedTuple):
    over: Ints  # the weight, less the capacity
    profits: Floats
    flips: Ints  # a bit for each item of the present block
    parents: Indices  # the state that it came from, at the block's start


class Flips(NamedTuple):
    """Items in the order of their turns, and the rates at which the later ones trade weight for profit."""

    weights: Ints  # negative for an item that is dropped
    profits: Floats
    ceilings: Floats  # no solution with this flip is worth more
    adding_rates: Floats
    dropping_rates: Floats


class Record(NamedTuple):
    """The best solution met in a block, as a list of one or no states; and the cutoff that follows."""

    cutoff: Floats
    flips: Ints
    parents: Indices


@helper
def _empty(size: int) -> States:
    return States(
        np.empty(size, np.int64), np.empty(size), np.empty(size, np.int64), np.empty(size, np.int32)
    )


@kernel
def merge_block(
    old: States, flips: Flips, step: float, margin: float, most: int, record: Record
) -> tuple[States, int, int]:
    """Returns the new states and their count, which is above `most` if it gave up; and the work done."""
    count, work, spare, cutoff = len(old.over), 0, _empty(0), record.cutoff[0]
    for turn in range(len(flips.weights)):
        if count == 0 or count > most:
            break
        if flips.ceilings[turn] < cutoff:
            continue
        if len(spare.over) < 2 * count:
            spare = _empty(3 * count)
        weight, profit = flips.weights[turn], flips.profits[turn]
        adding, dropping = flips.adding_rates[turn], flips.dropping_rates[turn]
        plain = flipped = kept = 0
        best = -np.inf
        for _ in range(2 * count):
            is_flipped = plain == count or (flipped < count and old.over[flipped] + weight < old.over[plain])
            source = flipped if is_flipped else plain
            over, value = old.over[source] + weight * is_flipped, old.profits[source] + profit * is_flipped
            plain, flipped = plain + (not is_flipped), flipped + is_flipped
            if value <= best:
                continue
            best, bits = value, old.flips[source] | (np.int64(is_flipped) << turn)
            if over <= 0 and value >= cutoff:
                cutoff = record.cutoff[0] = value + max(step, 2e-16 * abs(value), 1e-300)
                record.flips[0], record.parents[0] = bits, old.parents[source]
            if value - over * (dropping if over > 0 else adding) + margin >= cutoff:
                kept -= kept > 0 and spare.over[kept - 1] == over
                spare.over[kept], spare.profits[kept] = over, value
                spare.flips[kept], spare.parents[kept] = bits, old.parents[source]
                kept += 1
        old, spare, work, count = spare, old, work + count, kept
    return old, count, work

"""The kernel of simulated annealing. A move is a chain of flips.

It begins with any item. An item that it conflicts with leaves, and each strict row that it breaks is mended
by a further flip, which may break others. Budgets may stay broken, at a price that rises while they are.

The steps are inner functions, since helpers that take this many arrays are slow to compile and to call.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Floats, Indices, Ints, Mask
from qkpbb.runtime.jit import lean_kernel
from qkpbb.search.heuristics.landscape import Landscape

LONGEST_CHAIN = 8
_LOSSES = -np.log((np.arange(1024) + 0.5) / 1024)  # quantiles of the accepted loss, in temperatures
_COUNT_BITS = 20
_COUNT = (1 << _COUNT_BITS) - 1
_MOST_MENDERS, _MENDERS_OF_SEVERAL_ROWS = 48, 16  # so many are compared
_WORK_BETWEEN_PRICES, _FIRST_RISE = 6000, 0.02

# The places in `Walk.counts` and `Walk.values`.
RANDOM, BROKEN, UNSAVED, LOSSES = range(4)
VALUE, BEST_VALUE, TEMPERATURE = range(3)


class Cooling(NamedTuple):
    """The temperature is steered so that a falling share of the moves are losses that are accepted."""

    first_acceptance: float
    last_acceptance: float
    first_stiffness: float  # a budget's penalty, in temperatures, for a mean item too much
    last_stiffness: float


class Walk(NamedTuple):
    """A choice that keeps every conflict, and what follows from it."""

    signs: Floats  # 1 for an item that a flip would add, and -1 for a chosen one
    gains: Floats  # what each item earns, or would
    blockers: Ints  # the chosen items that each conflicts with: their count, and above it their sum
    used: Floats
    prices: Floats
    stiffness: Floats
    offsets: Floats
    order: Indices  # each row's entries, first those whose flip lowers it
    places: Indices  # each entry's place there
    splits: Ints  # where the others begin
    best: Mask  # the best feasible choice met
    unsaved: Indices  # the items that were flipped since
    is_unsaved: Mask
    chain: Indices
    is_chained: Mask
    counts: Ints
    values: Floats


@lean_kernel
def anneal(
    land: Landscape, walk: Walk, start: Indices, cooling: Cooling, work: float, until: float, length: float
) -> None:
    """Flip the items of `start`, but for those in conflict. Then do a run's work from `work` to `until`."""
    (starts, partners, profits), matrix, (apart_starts, apart), (column_starts, entries) = land[:4]
    row_starts, members, row_of, amounts, low, high, is_strict, least_prices = land[4:]
    signs, gains, blockers, used, prices, stiffness, offsets, order, places, splits = walk[:10]
    best, unsaved, is_unsaved, chain, is_chained, counts, values = walk[10:]
    n, m = len(signs), len(used)

    def below(count: int) -> int:
        counts[RANDOM] = counts[RANDOM] * 6364136223846793005 + 1442695040888963407
        return (((counts[RANDOM] >> 33) & 0x7FFFFFFF) * count) >> 31

    def excess(r: int, total: float) -> float:
        return max(total - high[r], low[r] - total)

    def penalty(r: int, total: float) -> float:
        """That of the augmented Lagrangian, whose slope at a row's limit is its price."""
        beyond = max(0.0, max(total - high[r], low[r] - total) + offsets[r])
        return stiffness[r] * beyond * beyond

    def find(neighbours: Indices, first: int, end: int, item: int) -> int:
        """The item's place in a sorted row, or -1."""
        while end - first > 1:
            middle = (first + end) >> 1
            first, end = (middle, end) if neighbours[middle] <= item else (first, middle)
        return first if first < end and neighbours[first] == item else -1

    def steer(progress: float, tried: int, lost: int) -> None:
        """Move the temperature and the prices, by steps that shrink as the run goes on."""
        first, last, first_stiffness, last_stiffness = cooling
        wanted = tried * first * (last / first) ** progress
        step = max(0.002, 2 / (10 + counts[LOSSES] + wanted + lost)) / (1 + (wanted + lost) / 100)
        temperature = values[TEMPERATURE] * np.exp(step * (wanted - lost))
        values[TEMPERATURE] = temperature = min(
            max(temperature, 1e-9 * least_prices[0]), 1e3 * least_prices[0]
        )
        counts[LOSSES] += lost
        rise = _FIRST_RISE * 0.1**progress
        fall = 1 - rise / (2 + m * (counts[BROKEN] > 0) / 2)
        softness = temperature * first_stiffness * (last_stiffness / first_stiffness) ** progress
        for r in range(m):
            least = least_prices[r] + 30 * temperature * is_strict[r]
            prices[r] = min(
                max(prices[r] * (1 + rise if excess(r, used[r]) > 0 else fall), least), 1e12 * least
            )
            stiffness[r] = prices[r] if is_strict[r] else softness
            offsets[r] = 0.0 if is_strict[r] else prices[r] / (2 * softness)

    def mender(r: int, lowers: bool, last: int, tries: int, owed: float) -> int:
        """Of some items whose flip moves a row this way, the best to follow the last; or -1."""
        first, end = (row_starts[r], splits[r]) if lowers else (splits[r], row_starts[r + 1])
        found, top, place = -1, -np.inf, first + below(end - first)
        for _ in range(min(tries, end - first)):
            place = place + 1 if place + 1 < end else first
            e = np.uint32(order[np.uint64(place)])
            j = np.uint32(members[e])
            score = signs[j] * (gains[j] + (signs[last] * matrix[last, j] if len(matrix) else 0.0))
            if score + owed <= top + penalty(r, used[r] + signs[j] * amounts[e]):
                continue
            if is_chained[j] or blockers[j] & _COUNT > 1:
                continue
            if blockers[j] and not is_chained[blockers[j] >> _COUNT_BITS]:
                score -= gains[blockers[j] >> _COUNT_BITS]
            for c in range(column_starts[j] + 1, column_starts[j + 1]):
                t = row_of[entries[c]]
                score -= penalty(t, used[t] + signs[j] * amounts[entries[c]]) - penalty(t, used[t])
            if score > top:
                found, top = int(j), score
        return found

    def follower(size: int) -> tuple[int, int]:
        """The chain's next item, or -1; and the work."""
        last, row, lowers, broken, owed = chain[size - 1], -1, False, 0, 0.0
        if blockers[last] and not is_chained[blockers[last] >> _COUNT_BITS]:
            return blockers[last] >> _COUNT_BITS, 0
        for k in range(size):
            for c in range(column_starts[chain[k]] + 1, column_starts[chain[k] + 1]):
                r = int(row_of[entries[c]])
                owed += penalty(r, used[r])
                if is_strict[r] and excess(r, used[r]) > 0:
                    broken += 1
                    if row < 0 or (used[r] > high[r] and not lowers):
                        row, lowers = r, used[r] > high[r]
        width = column_starts[last + 1] - column_starts[last] - 1
        if row >= 0 and counts[BROKEN] and below(4) == 0:  # it may take more than one move to mend
            row = -1
        elif row < 0 and size == 1 and width and below(2):  # a swap, though none is needed
            entry = entries[column_starts[last] + 1 + below(width)]
            row, lowers = int(row_of[entry]), signs[last] * amounts[entry] > 0
        if row < 0:
            return -1, 0
        tries = _MENDERS_OF_SEVERAL_ROWS if broken > 1 and size > 1 else 1 + below(_MOST_MENDERS)
        tries = min(tries, splits[row] - row_starts[row] if lowers else row_starts[row + 1] - splits[row])
        return mender(row, lowers, last, tries, owed), 40 + (5 + 2 * width) * tries

    def shift_rows(i: int, sign: float) -> float:
        """Returns the rise of their penalties. The first row, which counts all items, has none."""
        rise = 0.0
        for c in range(column_starts[i] + 1, column_starts[i + 1]):
            r, change = row_of[entries[c]], sign * amounts[entries[c]]
            rise += penalty(r, used[r] + change) - penalty(r, used[r])
            used[r] += change
        return rise

    def pairs_within(size: int) -> float:
        """What the chain's items earn together. A conflict among them earns minus infinity."""
        total = 0.0
        for a in range(1, size):
            for b in range(a):
                i, j = chain[a], chain[b]
                if len(matrix):
                    total += signs[i] * signs[j] * matrix[j, i]
                else:
                    e = find(partners, starts[i], starts[i + 1], j)
                    total += signs[i] * signs[j] * profits[e] if e >= 0 else 0.0
                if signs[i] + signs[j] > 0 and find(apart, apart_starts[i], apart_starts[i + 1], j) >= 0:
                    total = -np.inf
        return total

    def flip(i: int) -> float:
        """Returns the work."""
        sign, signs[i] = signs[i], -signs[i]
        values[VALUE] += sign * gains[i]
        if len(matrix):
            for j in range(n):
                gains[j] += sign * matrix[i, j]
        else:
            for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                gains[np.uint32(partners[e])] += sign * profits[e]
        for e in range(np.uint64(apart_starts[i]), np.uint64(apart_starts[i + 1])):
            blockers[np.uint32(apart[e])] += np.int64(sign) * ((np.int64(i) << _COUNT_BITS) + 1)
        for c in range(column_starts[i], column_starts[i + 1]):
            entry = entries[c]
            r, change = row_of[entry], sign * amounts[entry]
            counts[BROKEN] += (excess(r, used[r] + change) > 0) - (excess(r, used[r]) > 0)
            used[r] += change
            edge, splits[r] = splits[r] - (change < 0), splits[r] + (1 if change > 0 else -1)
            other, place = order[edge], places[entry]
            order[place], places[other], order[edge], places[entry] = other, place, entry, edge
        if not is_unsaved[i]:
            is_unsaved[i], unsaved[counts[UNSAVED]] = True, i
            counts[UNSAVED] += 1
        row_work = n / 4 if len(matrix) else starts[i + 1] - starts[i]
        return 60 + row_work + (apart_starts[i + 1] - apart_starts[i]) / 2

    loaded, next_steering, temperature, tried, lost = 0, 0.0, 0.0, 0, 0
    while loaded < len(start) or work < until:
        if loaded < len(start):
            chain[0], size, loaded = start[loaded], int(blockers[start[loaded]] == 0), loaded + 1
        else:
            if work >= next_steering:
                steer(work / length, tried, lost)
                next_steering, tried, lost = work + _WORK_BETWEEN_PRICES + 30 * m, 0, 0
                temperature = values[TEMPERATURE] * min(1.0, 10 * (1 - work / length))
            # Where few items are chosen, they need more than their share of the turns.
            item = int(members[order[below(splits[0])]]) if splits[0] and below(6) == 0 else below(n)
            size, change, work = 0, 0.0, work + 10
            if blockers[item] & _COUNT > 1:
                continue
            while item >= 0 and size < LONGEST_CHAIN:
                chain[size], is_chained[item], size = item, True, size + 1
                change += signs[item] * gains[item] - shift_rows(item, signs[item])
                work += size * (20 + 10 * (column_starts[item + 1] - column_starts[item]))
                item, more = follower(size)
                work += more
            for k in range(size):
                is_chained[chain[k]] = False
                shift_rows(chain[k], -signs[chain[k]])
            change, tried = change + pairs_within(size), tried + 1
            if item >= 0 or change < -temperature * _LOSSES[below(1024)]:
                continue
            lost += change < 0
        for k in range(size):
            work += flip(chain[k])
        if counts[BROKEN] == 0 and values[VALUE] > values[BEST_VALUE]:
            for k in range(counts[UNSAVED]):
                best[unsaved[k]], is_unsaved[unsaved[k]] = signs[unsaved[k]] < 0, False
            values[BEST_VALUE], counts[UNSAVED] = values[VALUE], 0

"""The kernel of simulated annealing. A move is a chain of flips.

It begins with any item. An item that it conflicts with leaves, and each strict row that it breaks is mended by
a further flip, which may break others. Budgets may stay broken, at a price that rises while they are.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.heuristics.landscape import Landscape
from qkpbb.runtime.arrays import Floats, Indices, Ints, Mask
from qkpbb.runtime.jit import lean_kernel

LONGEST_CHAIN = 8
_LOSSES = -np.log((np.arange(1024) + 0.5) / 1024)  # quantiles of the loss that is accepted, in temperatures
_COUNT_BITS = 20
_COUNT = (1 << _COUNT_BITS) - 1

# The places in `Walk.counts` and `Walk.values`.
RANDOM, BROKEN, UNSAVED, LOSSES = range(4)
VALUE, BEST_VALUE, TEMPERATURE = range(3)


class Walk(NamedTuple):
    """A choice that keeps every conflict, and what follows from it."""

    signs: Floats  # 1 for an item that a flip would add, and -1 for a chosen one
    gains: Floats  # what each item earns, or would
    blockers: (
        Ints  # for each item, the chosen ones that it conflicts with: their count, and above it their sum
    )
    used: Floats
    prices: Floats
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
    knobs: Floats


@lean_kernel
def anneal(
    land: Landscape,
    walk: Walk,
    start: Indices,
    first_acceptance: float,
    work: float,
    until: float,
    length: float,
) -> None:
    """Flip the items of `start`, but for those in conflict. Then do a run's work from `work` to `until`.

    The temperature is steered so that a falling share of the moves are losses that are accepted.
    """
    (starts, partners, profits), matrix, (apart_starts, apart), (column_starts, entries) = land[:4]
    row_starts, members, row_of, amounts, low, high, is_strict, least_prices = land[4:]
    signs, gains, blockers, used, prices, order, places, splits = walk[:8]
    best, unsaved, is_unsaved, chain, is_chained, counts, values, knobs = walk[8:]
    n, m = len(signs), len(used)

    def below(count: int) -> int:
        counts[RANDOM] = counts[RANDOM] * 6364136223846793005 + 1442695040888963407
        return (((counts[RANDOM] >> 33) & 0x7FFFFFFF) * count) >> 31

    def excess(r: int, total: float) -> float:
        return max(0.0, max(total - high[r], low[r] - total))

    def find(neighbours: Indices, first: int, end: int, item: int) -> int:
        """The item's place in a sorted row, or -1."""
        while end - first > 1:
            middle = (first + end) >> 1
            first, end = (middle, end) if neighbours[middle] <= item else (first, middle)
        return first if first < end and neighbours[first] == item else -1

    def mender(r: int, lowers: bool, size: int, tries: int, owed: float) -> int:
        """Of some items whose flip moves a row this way, the best to follow the chain; or -1."""
        first, end = (row_starts[r], splits[r]) if lowers else (splits[r], row_starts[r + 1])
        found, top, last, place = -1, -np.inf, np.uint32(chain[size - 1]), first + below(end - first)
        for _ in range(min(tries, end - first)):
            place = place + 1 if place + 1 < end else first
            e = np.uint32(order[np.uint64(place)])
            j = np.uint32(members[e])
            score = signs[j] * (gains[j] + (signs[last] * matrix[last, j] if len(matrix) else 0.0))
            if score + owed > top + prices[r] * excess(r, used[r] + signs[j] * amounts[e]):
                if is_chained[j] or blockers[j] & _COUNT > 1:
                    continue
                if blockers[j] and not is_chained[blockers[j] >> _COUNT_BITS]:
                    score -= gains[blockers[j] >> _COUNT_BITS]
                for c in range(column_starts[j], column_starts[j + 1]):
                    t = row_of[entries[c]]
                    score -= prices[t] * (
                        excess(t, used[t] + signs[j] * amounts[entries[c]]) - excess(t, used[t])
                    )
                if score > top:
                    found, top = np.int64(j), score
        return found

    def pairs_within(size: int) -> float:
        """What the chain's items earn together. A conflict among them earns minus infinity."""
        spare = 0.0
        for a in range(1, size):
            for b in range(a):
                i, j = chain[a], chain[b]
                if len(matrix):
                    spare += signs[i] * signs[j] * matrix[j, i]
                else:
                    e = find(partners, starts[i], starts[i + 1], j)
                    spare += signs[i] * signs[j] * profits[e] if e >= 0 else 0.0
                if signs[i] + signs[j] > 0 and find(apart, apart_starts[i], apart_starts[i + 1], j) >= 0:
                    spare = -np.inf
        return spare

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

    loaded, next_pricing, temperature, tried, lost = 0, 0.0, 0.0, 0, 0
    while loaded < len(start) or work < until:
        if loaded < len(start):
            chain[0], size, loaded = start[loaded], int(blockers[start[loaded]] == 0), loaded + 1
        else:
            if work >= next_pricing:
                progress, next_pricing = work / length, work + knobs[6] + 30 * m
                wanted = tried * first_acceptance * (knobs[12] / first_acceptance) ** progress
                step = max(knobs[10], 2 / (10 + counts[LOSSES] + wanted + lost)) / (1 + (wanted + lost) / 100)
                values[TEMPERATURE] = min(
                    max(values[TEMPERATURE] * np.exp(step * (wanted - lost)), 1e-6 * least_prices[0]),
                    1e3 * least_prices[0],
                )
                counts[LOSSES], tried, lost = counts[LOSSES] + lost, 0, 0
                temperature, rise = (
                    values[TEMPERATURE] * min(1.0, 10 * (1 - progress)),
                    knobs[7] * knobs[11] ** progress,
                )
                fall = 1 - rise / (2 + m * (counts[BROKEN] > 0) * knobs[8])
                for r in range(m):
                    least = least_prices[r] + knobs[9] * temperature * is_strict[r]
                    price = prices[r] * (1 + rise if excess(r, used[r]) else fall)
                    prices[r] = min(max(price, least), 1e12 * least)
            # The first row counts all items, so it lists the chosen ones apart from the others.
            item = below(n)
            if below(128) < knobs[0] and splits[0]:
                item = members[order[below(splits[0])]]
            work += 10
            if blockers[item] & _COUNT > 1:
                continue
            size, spare, owed = 0, 0.0, 0.0
            while item >= 0:
                chain[size], is_chained[item], size = item, True, size + 1
                spare += signs[item] * gains[item]
                for c in range(column_starts[item], column_starts[item + 1]):
                    r, change = row_of[entries[c]], signs[item] * amounts[entries[c]]
                    spare -= prices[r] * (excess(r, used[r] + change) - excess(r, used[r]))
                    used[r] += change
                row, lowers, broken, owed = -1, False, 0, 0.0
                for k in range(size):
                    for c in range(column_starts[chain[k]], column_starts[chain[k] + 1]):
                        r = row_of[entries[c]]
                        owed += prices[r] * excess(r, used[r])
                        if is_strict[r] and excess(r, used[r]):
                            broken += 1
                            if row < 0 or (used[r] > high[r] and not lowers):
                                row, lowers = r, used[r] > high[r]
                    work += 20 + 10 * (column_starts[chain[k] + 1] - column_starts[chain[k]])
                last, item = item, -1
                if blockers[last] and not is_chained[blockers[last] >> _COUNT_BITS]:
                    item = blockers[last] >> _COUNT_BITS
                else:
                    width = column_starts[last + 1] - column_starts[last] - 1
                    if (
                        row >= 0 and counts[BROKEN] and below(128) < knobs[5]
                    ):  # it may be broken for a while yet
                        row = -1
                    elif row < 0 and width and below(128) < (knobs[2] if size == 1 else knobs[4]):
                        entry = entries[column_starts[last] + 1 + below(width)]
                        row, lowers = row_of[entry], signs[last] * amounts[entry] > 0
                    if row >= 0:
                        tries = min(
                            row_starts[row + 1] - row_starts[row],
                            16 if broken > 1 and size > 1 else 1 + below(int(knobs[3])),
                        )
                        item = mender(row, lowers, size, tries, owed)
                        work += 40 + 5 * min(tries, splits[row] - row_starts[row] if lowers else tries)
                if size == LONGEST_CHAIN and item >= 0:
                    item, spare = -1, -np.inf
            for k in range(size):
                is_chained[chain[k]] = False
                for c in range(column_starts[chain[k]], column_starts[chain[k] + 1]):
                    used[row_of[entries[c]]] -= signs[chain[k]] * amounts[entries[c]]
            spare, tried = spare + pairs_within(size), tried + 1
            if spare < -temperature * _LOSSES[below(1024)]:
                continue
            lost += spare < 0
        for k in range(size):
            work += flip(chain[k])
        if counts[BROKEN] == 0 and values[VALUE] > values[BEST_VALUE]:
            for k in range(counts[UNSAVED]):
                best[unsaved[k]], is_unsaved[unsaved[k]] = signs[unsaved[k]] < 0, False
            values[BEST_VALUE], counts[UNSAVED] = values[VALUE], 0

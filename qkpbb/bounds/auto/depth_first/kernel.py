"""The search. A node has chosen some items, and lists the candidates that can still join them.

Its children take the candidates from the last to the first, each with only the earlier ones left. So each
candidate needs a bound on the solutions in which it is the last. Either of two methods gives these:

- Russian dolls: a table has the most that r items up to each one are worth by themselves. What they earn
  with the chosen items is at most the r largest such gains.
- Colouring, after Shimizu, Yamaguchi and Masuda: the candidates fall into classes of which at most one can be
  chosen. Each is credited with its gain and with its best pair in every earlier class.
"""

from typing import Any, NamedTuple

import numpy as np

from qkpbb.bounds.auto.depth_first.model import DenseNode
from qkpbb.runtime.arrays import Floats, IndexMatrix, Indices, IntMatrix, Ints, Masks, Matrix
from qkpbb.runtime.jit import lean_kernel

FRESH = -1  # a node's cursor before its candidates have bounds
SIZE, CURSOR, FLOOR, ROOM, ITEM = range(5)  # the columns of `Stack.levels`
LEVEL, FOUND, WORST, RANDOM, PROBES = range(5)  # the places in `Stack.counts`
NEED, ESTIMATE, WEIGHT = range(3)  # and in `Stack.totals`
_OPTIONAL, _LAST = 1 << 30, (1 << 30) + 1  # the kinds of class after the groups


class Task(NamedTuple):
    fewest: int
    most: int
    margin: float
    step: float
    is_probing: bool  # walk down at random and estimate the work, after Knuth
    dolls: Matrix  # by item and count; empty for colouring
    doll_profits: Floats  # the own profits that the table includes
    known: int  # the table is filled up to this count
    is_filling: bool  # fill it for the next count, from the smallest doll up


class Stack(NamedTuple):
    """A row for each level, and room to work in."""

    levels: IntMatrix
    values: Floats
    candidates: IndexMatrix
    gains: Matrix
    bounds: Matrix
    used: Ints
    reach: IntMatrix  # for each row, how far the candidates can lower and raise it, and how many can mend it
    credits: Floats
    links: Floats
    kinds: Indices
    best: Masks
    best_values: Floats
    counts: Ints
    totals: Floats


@lean_kernel
def advance(model: DenseNode, task: Task, stack: Stack, budget: float) -> float:
    """Go on until the level is -1 or the budget is spent. Returns the work done."""
    pairs, _, weights, lightest, (column_starts, entries), row_of, amounts, low, high, groups = model
    fewest, most, margin, step, is_probing, dolls, doll_profits, known, is_filling = task
    levels, values, all_candidates, all_gains, all_bounds, used, reach, credits, links, kinds = stack[:10]
    best, best_values, counts, totals = stack[10:]
    m = len(low)

    def record(level: int) -> None:
        """Keep the chosen items, in place of the worst solution once there are enough."""
        slot = counts[WORST]
        for i in range(0 if is_filling else best.shape[1]):
            best[slot, i] = False
        for k in range(level):
            best[slot, levels[k, ITEM]] = True
        best_values[slot], counts[FOUND] = values[level], min(counts[FOUND] + 1, len(best))
        slot = counts[FOUND] % len(best)
        if counts[FOUND] == len(best):
            for k in range(len(best)):
                slot = k if best_values[k] < best_values[slot] else slot
            totals[NEED] = max(totals[NEED], best_values[slot] + step - margin)
        counts[WORST] = slot

    def keep_to_rows(candidates: Indices, gains: Floats, size: int) -> tuple[int, int]:
        """Drop candidates that would break a row. Also returns the broken row that the fewest can mend."""
        for r in range(m):
            reach[r, 0] = reach[r, 1] = reach[r, 2] = 0
        for k in range(size):
            for c in range(column_starts[candidates[k]], column_starts[candidates[k] + 1]):
                reach[row_of[entries[c]], int(amounts[entries[c]] > 0)] += amounts[entries[c]]
        kept = 0
        for k in range(size):
            j, fits = candidates[k], True
            for c in range(column_starts[j], column_starts[j + 1]):
                r, amount = row_of[entries[c]], amounts[entries[c]]
                fits &= used[r] + reach[r, 0] + max(amount, 0) <= high[r]
                fits &= used[r] + reach[r, 1] + min(amount, 0) >= low[r]
            if fits:
                candidates[kept], gains[kept], kept = j, gains[k], kept + 1
                for c in range(column_starts[j], column_starts[j + 1]):
                    r = row_of[entries[c]]
                    reach[r, 2] += (amounts[entries[c]] > 0) == (used[r] < low[r])
        row, rank = -1, 1 << 62
        for r in range(m):
            if not low[r] <= used[r] <= high[r]:
                if reach[r, 2] == 0:
                    return 0, r
                if reach[r, 2] < rank:
                    row, rank = r, reach[r, 2]
        return kept, row

    def insert(gain: float, count: int) -> None:
        """`credits` holds the largest gains so far, and `links` their running sums."""
        k = count - 1
        while k > 0 and credits[k - 1] < gain:
            credits[k], k = credits[k - 1], k - 1
        credits[k] = gain
        for r in range(k, count):
            links[r + 1] = links[r] + credits[r]

    def bound_by_dolls(level: int, candidates: Indices, gains: Floats, bounds: Floats, size: int) -> int:
        """Returns how many candidates are left. A first pass finds the least gain that is of use."""
        least, count, need = max(1, fewest - level), min(most - level, size), totals[NEED] - values[level]
        if count > known:
            for k in range(size):
                bounds[k] = np.inf
            return size
        floor, kept, top = -np.inf, 0, -np.inf
        for is_second in range(2):
            links[0] = 0
            for r in range(count):
                credits[r] = links[r + 1] = -np.inf
            for k in range(np.uint64(size)):
                j = np.uint32(candidates[k])
                gain = gains[k] - doll_profits[j]
                if is_second:
                    if gain < floor:
                        continue
                    rest = -np.inf
                    for r in range(least, count + 1):
                        rest = max(rest, links[r - 1] + dolls[j, r])
                    candidates[kept], gains[kept], bounds[kept], kept = j, gains[k], gain + rest, kept + 1
                if gain > credits[count - 1]:
                    insert(gain, count)
            if is_second == 0:
                for r in range(least, count + 1):
                    top = max(top, links[r - 1] + dolls[candidates[size - 1], r])
                floor = need - top - margin
                if credits[0] < floor:
                    break
        return kept

    def bound_by_colours(
        level: int, candidates: Indices, gains: Floats, bounds: Floats, size: int, row: int
    ) -> int:
        """Order the candidates by class. Returns where those begin of which one must be chosen."""
        smallest = -1  # of the groups. Each must give an item, so they are split no further
        for k in range(size):
            group = groups[candidates[k]]
            smallest = (
                group if group >= 0 and (smallest < 0 or reach[group, 2] < reach[smallest, 2]) else smallest
            )
        row = smallest if smallest >= 0 else row
        for k in range(size):
            j = candidates[k]
            credits[k], kinds[k] = gains[k], groups[j] if groups[j] >= 0 else _OPTIONAL
            for c in range(column_starts[j], column_starts[j + 1] if row >= 0 else 0):
                if row_of[entries[c]] == row and (amounts[entries[c]] > 0) == (used[row] < low[row]):
                    kinds[k] = _LAST
        done, floor, classes, total = 0, 0, 0, 0.0
        while done < size:
            pick: Any = done
            for k in range(done, size):
                links[k] = -np.inf
                if (kinds[k], credits[k]) < (kinds[pick], credits[pick]):
                    pick = k
            kind, classes = kinds[pick], classes + 1
            is_optional = kind >= _OPTIONAL
            top = 0.0 if is_optional else -np.inf
            while pick >= 0:
                item, gain, credit = candidates[pick], gains[pick], credits[pick]
                candidates[pick], gains[pick], credits[pick] = candidates[done], gains[done], credits[done]
                kinds[pick], links[pick] = kinds[done], links[done]
                candidates[done], gains[done] = item, gain
                bounds[done], top = credit + total if level + classes >= fewest else -np.inf, max(top, credit)
                done, pick, lowest = done + 1, -1, np.inf
                floor = done if kind < _LAST and row >= 0 else floor
                for k in range(np.uint64(done), np.uint64(size)):
                    links[k] = link = max(links[k], pairs[np.uint32(item), np.uint32(candidates[k])])
                    if link == -np.inf and credits[k] < lowest and kinds[k] == kind:
                        pick, lowest = np.int64(k), credits[k]
            total += top
            for k in range(np.uint64(done), np.uint64(size)):
                credits[k] += max(links[k], 0.0) if is_optional else links[k]
        return floor

    def shift_rows(item: int, sign: int) -> None:
        for c in range(column_starts[item], column_starts[item + 1] if m else 0):
            used[row_of[entries[c]]] += sign * amounts[entries[c]]

    work, level = 0.0, counts[LEVEL]
    while level >= 0 and work < budget:
        candidates, gains, bounds = all_candidates[level], all_gains[level], all_bounds[level]
        if levels[level, CURSOR] == FRESH:
            size, row, floor = levels[level, SIZE], -1, 0
            cost = 40.0 + 4 * size
            if m:
                cost += 3 * m + 8 * size * len(entries) / len(weights)
                size, row = keep_to_rows(candidates, gains, size)
            if row < 0 and level >= fewest and values[level] >= totals[NEED] and not is_probing:
                record(level)
            if size < max(1, fewest - level):
                size = 0
            elif len(dolls):
                size = bound_by_dolls(level, candidates, gains, bounds, size)
            else:
                cost += 1.5 * size * size
                floor = bound_by_colours(level, candidates, gains, bounds, size, row)
            levels[level, SIZE], levels[level, CURSOR], levels[level, FLOOR] = size, size, floor
            work, totals[ESTIMATE] = work + cost, totals[ESTIMATE] + totals[WEIGHT] * cost
            if is_filling and level == 0:
                levels[0, CURSOR] = 0

        place, need = levels[level, CURSOR] - 1, totals[NEED] - values[level]
        if is_filling and level == 0:
            place += 1
            if place:
                dolls[candidates[place - 1], most] = best_values[0] + (step + margin if margin else 0.0)
            levels[0, CURSOR] = place + 1
            place = place if place < levels[0, SIZE] else -1
        elif is_probing:
            children, place = 0, -1
            for k in range(levels[level, FLOOR], levels[level, SIZE]):
                counts[RANDOM] = counts[RANDOM] * 6364136223846793005 + 1442695040888963407
                children += bounds[k] >= need
                place = (
                    k
                    if bounds[k] >= need and ((counts[RANDOM] >> 33) & 0x7FFFFFFF) % children == 0
                    else place
                )
            totals[WEIGHT] *= children
        else:
            while place >= levels[level, FLOOR] and bounds[place] < need:
                place -= 1
            levels[level, CURSOR] = max(place, 0)
        if place < levels[level, FLOOR]:
            target = 0 if is_probing else level - 1
            for k in range(max(target, 0), level):
                shift_rows(levels[k, ITEM], -1)
            level, work, counts[PROBES], totals[WEIGHT] = target, work + 10, counts[PROBES] + 1, 1.0
            continue

        item = np.uint32(candidates[place])
        room, size = levels[level, ROOM] - weights[item], 0
        if room < 0:  # only when filling, where every item has its turn
            continue
        spare = room - lightest[max(0, fewest - level - 2)]  # for the next item, beside those still to come
        later_candidates, later_gains = all_candidates[level + 1], all_gains[level + 1]
        for k in range(np.uint64(place if level + 1 < most else 0)):
            j = np.uint32(candidates[k])
            later_candidates[np.uint64(size)], later_gains[np.uint64(size)] = j, gains[k] + pairs[item, j]
            size += (pairs[item, j] > -np.inf) & (weights[j] <= spare)
        shift_rows(candidates[place], 1)
        levels[level, ITEM], values[level + 1], level = item, values[level] + gains[place], level + 1
        levels[level, SIZE], levels[level, CURSOR], levels[level, ROOM] = size, FRESH, room
    counts[LEVEL] = level
    return work

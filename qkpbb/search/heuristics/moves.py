"""The kernel of simulated annealing (Kirkpatrick, Gelatt and Vecchi), whose moves are chains of flips.

It maximises the value of x less the rows' penalties. With the violation v_r = max(t_r - high_r, low_r - t_r)
of a row whose total is t_r, the multiplier m_r and the penalty weight w_r, a penalty is

    m_r max(0, v_r)^2                       for a strict row,
    w_r max(0, v_r + m_r / (2 w_r))^2       for a budget.

The second is that of the augmented Lagrangian, whose slope at the row's limit is the multiplier. A multiplier
rises while its row is broken, and falls otherwise.

A chain begins with a random item. An item that it conflicts with leaves, and each strict row that it breaks
is mended by a further flip, which may break others. A move that loses d is accepted with the probability
exp(-d / T). The temperature T follows no fixed schedule: it is steered, so that the share of the moves that
are accepted losses falls geometrically.

The steps are inner functions, since helpers that take this many arrays are slow to compile and to call.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Floats, Indices, Ints, Mask
from qkpbb.runtime.jit import lean_kernel
from qkpbb.runtime.random_numbers import random_below
from qkpbb.search.heuristics.penalty_model import PenaltyModel

# The numbers below are compiled into the kernel. All were set by hand.

# Moves
MAX_CHAIN = 8
_MAX_CANDIDATES = 48  # a random number of items, up to this, is compared to mend a row
_CANDIDATES_FOR_SEVERAL_ROWS = 16
_ODDS_OF_A_DROP = 6  # one chain in so many begins with a chosen item, since those may be few
_ODDS_OF_NOT_MENDING = 4  # if x is infeasible already, since it may take more than one move to mend
_ODDS_OF_A_LONE_FLIP = 2  # a flip that breaks nothing is otherwise made a swap

# The temperature
_QUANTILES = 1024
_ACCEPTED_LOSSES = -np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES)  # -log u, in temperatures
_STEP_SCALE = 2  # the steering's step is this, divided by the losses so far and `_STEP_DELAY`
_STEP_DELAY = 10
_MIN_STEP = 0.002
_LOSSES_TO_HALVE_A_STEP = 100  # so many at once
_MIN_TEMPERATURE = 1e-9  # times the first row's least multiplier, which is about an item's gain
_MAX_TEMPERATURE = 1e3
_QUENCH = 10  # in the last of so many parts of a run, the temperature falls to 0

# The multipliers
_FIRST_RISE = 0.02  # of a broken row's multiplier, at each steering
_LAST_SHARE_OF_RISE = 0.1
_STRICT_TEMPERATURES = 30  # breaking a strict row costs at least so many
_MULTIPLIER_RANGE = 1e12  # from the least to the largest

# Counted work
_WORK_BETWEEN_STEERINGS = 6000
_WORK_TO_STEER_A_ROW = 30
_WORK_A_CHAIN = 10
_WORK_A_LINK = 20  # for each item in the chain, whenever it grows
_WORK_A_LINK_AND_ROW = 10
_WORK_TO_MEND = 40
_WORK_A_CANDIDATE = 5
_WORK_A_CANDIDATE_AND_ROW = 2
_WORK_A_FLIP = 60
_DENSE_ENTRIES_A_WORK = 4
_CONFLICTS_A_WORK = 2

# An item's blockers are the chosen items that it conflicts with. One integer holds their count in its low
# bits, and above those the sum of their numbers, which names the blocker if there is just one.
_COUNT_BITS = 20
_COUNT_MASK = (1 << _COUNT_BITS) - 1

_NONE = -1  # in place of an item, a row or an entry

# The places in `Walk.counts`
RANDOM = 0  # the generator's state
BROKEN = 1  # rows
UNSAVED = 2  # items in `Walk.unsaved`
LOSSES = 3  # that this run has accepted
COUNTS = 4

# The places in `Walk.values`
VALUE = 0
BEST_VALUE = 1
TEMPERATURE = 2
VALUES = 3


class Cooling(NamedTuple):
    """The schedule of a run. Each of the two quantities goes geometrically from its first value to its last.

    Attributes:
        first_acceptance, last_acceptance: the share of the moves that should be accepted losses.
        first_penalty, last_penalty: a budget's penalty weight, in temperatures, for a mean item too much.
    """

    first_acceptance: float
    last_acceptance: float
    first_penalty: float
    last_penalty: float


class Walk(NamedTuple):
    """The state of the annealer: a choice that keeps every conflict, and all that follows from it."""

    # For each item
    signs: Floats  # 1 if a flip would add it, and -1 if it is chosen
    gains: Floats
    blockers: Ints
    # For each row. Its penalty is weight * max(0, violation + offset)^2.
    totals: Floats
    multipliers: Floats
    penalty_weights: Floats
    offsets: Floats
    # Each row's entries are kept in two parts, so that a flip which mends the row is quick to draw.
    order: Indices  # the entries; in each row, those whose flip lowers the total come first
    places: Indices  # each entry's place in that order
    splits: Ints  # where each row's second part begins
    # The best feasible choice, and the items that have been flipped since it was saved
    best: Mask
    unsaved: Indices
    is_unsaved: Mask
    # The move that is being tried
    chain: Indices
    is_chained: Mask
    # Single numbers, by the places above
    counts: Ints
    values: Floats


@lean_kernel
def anneal(
    model: PenaltyModel,
    walk: Walk,
    first_flips: Indices,
    cooling: Cooling,
    work: float,
    until: float,
    length: float,
) -> None:
    """Do the part from `work` to `until` of a run whose whole work is `length`.

    Before that, flip the items of `first_flips`, but for those that are in conflict with a chosen one.
    """
    pair_starts, partners, profits = model.pairs
    conflict_starts, conflicting = model.conflicts
    column_starts, entries = model.columns
    matrix = model.matrix
    row_starts = model.row_starts
    members = model.members
    row_of = model.row_of
    amounts = model.amounts
    low = model.low
    high = model.high
    is_strict = model.is_strict
    min_multipliers = model.min_multipliers

    signs = walk.signs
    gains = walk.gains
    blockers = walk.blockers
    totals = walk.totals
    multipliers = walk.multipliers
    penalty_weights = walk.penalty_weights
    offsets = walk.offsets
    order = walk.order
    places = walk.places
    splits = walk.splits
    best = walk.best
    unsaved = walk.unsaved
    is_unsaved = walk.is_unsaved
    chain = walk.chain
    is_chained = walk.is_chained
    counts = walk.counts
    values = walk.values

    n = len(signs)
    row_count = len(totals)
    is_dense = len(matrix) > 0

    def below(count: int) -> int:
        return random_below(counts, RANDOM, count)

    def violation(row: int, total: float) -> float:
        return max(total - high[row], low[row] - total)

    def penalty(row: int, total: float) -> float:
        beyond = max(0.0, max(total - high[row], low[row] - total) + offsets[row])
        return penalty_weights[row] * beyond * beyond

    def find(sorted_items: Indices, first: int, end: int, item: int) -> int:
        """Return the item's place between `first` and `end`, by bisection."""
        while end - first > 1:
            middle = (first + end) >> 1
            is_at_or_after = sorted_items[middle] <= item
            first = middle if is_at_or_after else first
            end = end if is_at_or_after else middle
        return first if first < end and sorted_items[first] == item else _NONE

    # Steering

    def next_temperature(progress: float, tried: int, lost: int) -> float:
        """Return the next temperature: higher if too few of the moves were accepted losses, else lower."""
        first = cooling.first_acceptance
        wanted = tried * first * (cooling.last_acceptance / first) ** progress
        step = max(_MIN_STEP, _STEP_SCALE / (_STEP_DELAY + counts[LOSSES] + wanted + lost))
        step = step / (1 + (wanted + lost) / _LOSSES_TO_HALVE_A_STEP)
        steered = values[TEMPERATURE] * np.exp(step * (wanted - lost))
        scale = min_multipliers[0]
        return min(max(steered, _MIN_TEMPERATURE * scale), _MAX_TEMPERATURE * scale)

    def steer_penalties(progress: float, heat: float) -> None:
        """Raise the multipliers of the broken rows. Lower the others, slowly while any row is broken."""
        rise = _FIRST_RISE * _LAST_SHARE_OF_RISE**progress
        waiting_rows = row_count if counts[BROKEN] > 0 else 0
        fall = 1 - rise / (2 + waiting_rows / 2)
        first = cooling.first_penalty
        budget_weight = heat * first * (cooling.last_penalty / first) ** progress
        for row in range(row_count):
            lowest = min_multipliers[row] + _STRICT_TEMPERATURES * heat * is_strict[row]  # as 0 or 1
            factor = 1 + rise if violation(row, totals[row]) > 0 else fall
            multipliers[row] = min(max(multipliers[row] * factor, lowest), _MULTIPLIER_RANGE * lowest)
            penalty_weights[row] = multipliers[row] if is_strict[row] else budget_weight
            offsets[row] = 0.0 if is_strict[row] else multipliers[row] / (2 * budget_weight)

    # Trying a move. Meanwhile the rows' totals include the chain's flips, and all else does not.

    def best_to_mend(row: int, must_lower: bool, last: int, tries: int, chain_penalty: float) -> int:
        """Return the best item to follow `last`, of so many whose flip moves the row's total this way."""
        first = row_starts[row] if must_lower else splits[row]
        end = splits[row] if must_lower else row_starts[row + 1]
        found = _NONE
        best_score = -np.inf
        place = first + below(end - first)
        for _ in range(min(tries, end - first)):
            place = place + 1 if place + 1 < end else first
            entry = np.uint32(order[np.uint64(place)])  # unsigned: no wraparound test
            j = np.uint32(members[entry])
            with_last = signs[last] * matrix[last, j] if is_dense else 0.0
            score = signs[j] * (gains[j] + with_last)
            # It would not be the best even if it took away all the other penalties of the chain.
            if score + chain_penalty <= best_score + penalty(row, totals[row] + signs[j] * amounts[entry]):
                continue
            if is_chained[j] or (blockers[j] & _COUNT_MASK) > 1:
                continue

            if blockers[j] and not is_chained[blockers[j] >> _COUNT_BITS]:
                score -= gains[blockers[j] >> _COUNT_BITS]
            for c in range(column_starts[j] + 1, column_starts[j + 1]):
                r = row_of[entries[c]]
                score -= penalty(r, totals[r] + signs[j] * amounts[entries[c]]) - penalty(r, totals[r])
            if score > best_score:
                found = int(j)
                best_score = score
        return found

    def next_in_chain(size: int) -> tuple[int, int]:
        """Return the item that the chain must flip next, if any, and the work of finding it."""
        last = chain[size - 1]
        if blockers[last] and not is_chained[blockers[last] >> _COUNT_BITS]:
            return blockers[last] >> _COUNT_BITS, 0

        # Look for a broken strict row of the chain's items. One that is too full comes first.
        row = _NONE
        must_lower = False
        broken = 0
        chain_penalty = 0.0
        for k in range(size):
            for c in range(column_starts[chain[k]] + 1, column_starts[chain[k] + 1]):
                r = int(row_of[entries[c]])
                chain_penalty += penalty(r, totals[r])
                if is_strict[r] and violation(r, totals[r]) > 0:
                    broken += 1
                    if row == _NONE or (totals[r] > high[r] and not must_lower):
                        row = r
                        must_lower = totals[r] > high[r]

        rows_of_last = column_starts[last + 1] - column_starts[last] - 1
        if row != _NONE and counts[BROKEN] and below(_ODDS_OF_NOT_MENDING) == 0:
            row = _NONE
        elif row == _NONE and size == 1 and rows_of_last and below(_ODDS_OF_A_LONE_FLIP) != 0:
            entry = entries[column_starts[last] + 1 + below(rows_of_last)]
            row = int(row_of[entry])
            must_lower = signs[last] * amounts[entry] > 0
        if row == _NONE:
            return _NONE, 0

        tries = _CANDIDATES_FOR_SEVERAL_ROWS if broken > 1 and size > 1 else 1 + below(_MAX_CANDIDATES)
        available = splits[row] - row_starts[row] if must_lower else row_starts[row + 1] - splits[row]
        tries = min(tries, available)
        search_work = _WORK_TO_MEND + (_WORK_A_CANDIDATE + _WORK_A_CANDIDATE_AND_ROW * rows_of_last) * tries
        return best_to_mend(row, must_lower, last, tries, chain_penalty), search_work

    def shift_totals(i: int, sign: float) -> float:
        """Add an item to the totals, or take it off. Return the rise of the penalties. Skip the first row."""
        rise = 0.0
        for c in range(column_starts[i] + 1, column_starts[i + 1]):
            row = row_of[entries[c]]
            shift = sign * amounts[entries[c]]
            rise += penalty(row, totals[row] + shift) - penalty(row, totals[row])
            totals[row] += shift
        return rise

    def pairs_in_chain(size: int) -> float:
        """Return what the pairs within the chain add to its change; minus infinity if two would conflict."""
        total = 0.0
        for a in range(1, size):
            for b in range(a):
                i = chain[a]
                j = chain[b]
                if is_dense:
                    total += signs[i] * signs[j] * matrix[j, i]
                else:
                    e = find(partners, pair_starts[i], pair_starts[i + 1], j)
                    total += signs[i] * signs[j] * profits[e] if e != _NONE else 0.0
                both_enter = signs[i] + signs[j] > 0
                if both_enter and find(conflicting, conflict_starts[i], conflict_starts[i + 1], j) != _NONE:
                    total = -np.inf
        return total

    # Making a move

    def update_rows(i: int, sign: float) -> None:
        """Change the totals for a flip, and move each of the item's entries to the other part of its row."""
        for c in range(column_starts[i], column_starts[i + 1]):
            entry = entries[c]
            row = row_of[entry]
            shift = sign * amounts[entry]
            was_broken = violation(row, totals[row]) > 0
            is_broken = violation(row, totals[row] + shift) > 0
            counts[BROKEN] += is_broken - was_broken  # as 0 or 1, without a branch
            totals[row] += shift

            # Swap the entry to the edge of its part, and move the split past it.
            edge = splits[row] - 1 if shift < 0 else splits[row]
            splits[row] += 1 if shift > 0 else -1
            other = order[edge]
            place = places[entry]
            order[place] = other
            places[other] = place
            order[edge] = entry
            places[entry] = edge

    def flip(i: int) -> float:
        """Add or drop an item, and update all that follows from it. Return the work."""
        sign = signs[i]
        signs[i] = -sign
        values[VALUE] += sign * gains[i]
        if is_dense:
            for j in range(n):
                gains[j] += sign * matrix[i, j]
        else:
            for e in range(np.uint64(pair_starts[i]), np.uint64(pair_starts[i + 1])):
                gains[np.uint32(partners[e])] += sign * profits[e]
        for e in range(np.uint64(conflict_starts[i]), np.uint64(conflict_starts[i + 1])):
            blockers[np.uint32(conflicting[e])] += np.int64(sign) * ((np.int64(i) << _COUNT_BITS) + 1)
        update_rows(i, sign)

        if not is_unsaved[i]:
            is_unsaved[i] = True
            unsaved[counts[UNSAVED]] = i
            counts[UNSAVED] += 1
        pair_work = n / _DENSE_ENTRIES_A_WORK if is_dense else pair_starts[i + 1] - pair_starts[i]
        return _WORK_A_FLIP + pair_work + (conflict_starts[i + 1] - conflict_starts[i]) / _CONFLICTS_A_WORK

    def save_as_best() -> None:
        for k in range(counts[UNSAVED]):
            best[unsaved[k]] = signs[unsaved[k]] < 0
            is_unsaved[unsaved[k]] = False
        counts[UNSAVED] = 0
        values[BEST_VALUE] = values[VALUE]

    # One loop makes the first flips too, since each call of `flip` is compiled as a copy of it.
    flipped = 0
    next_steering = 0.0
    temperature = 0.0
    tried = 0  # moves since the last steering
    lost = 0  # accepted losses among them
    while flipped < len(first_flips) or work < until:
        if flipped < len(first_flips):
            chain[0] = first_flips[flipped]
            size = 0 if blockers[chain[0]] else 1
            flipped += 1
        else:
            if work >= next_steering:
                progress = work / length
                heat = next_temperature(progress, tried, lost)
                values[TEMPERATURE] = heat
                counts[LOSSES] += lost
                steer_penalties(progress, heat)
                temperature = values[TEMPERATURE] * min(1.0, _QUENCH * (1 - progress))
                next_steering = work + _WORK_BETWEEN_STEERINGS + _WORK_TO_STEER_A_ROW * row_count
                tried = 0
                lost = 0

            chosen_count = splits[0]  # the first part of the first row lists the chosen items
            if chosen_count and below(_ODDS_OF_A_DROP) == 0:
                item = int(members[order[below(chosen_count)]])
            else:
                item = below(n)
            work += _WORK_A_CHAIN
            if (blockers[item] & _COUNT_MASK) > 1:
                continue

            # Grow the chain until it needs no further flip, and then restore the totals.
            size = 0
            change = 0.0
            while item != _NONE and size < MAX_CHAIN:
                chain[size] = item
                is_chained[item] = True
                size += 1
                change += signs[item] * gains[item] - shift_totals(item, signs[item])
                rows_of_item = column_starts[item + 1] - column_starts[item]
                work += size * (_WORK_A_LINK + _WORK_A_LINK_AND_ROW * rows_of_item)
                item, more_work = next_in_chain(size)
                work += more_work
            for k in range(size):
                is_chained[chain[k]] = False
                shift_totals(chain[k], -signs[chain[k]])
            change = change + pairs_in_chain(size)

            tried += 1
            is_too_long = item != _NONE
            if is_too_long or change < -temperature * _ACCEPTED_LOSSES[below(_QUANTILES)]:
                continue
            if change < 0:
                lost += 1

        for k in range(size):
            work += flip(chain[k])
        if counts[BROKEN] == 0 and values[VALUE] > values[BEST_VALUE]:
            save_as_best()

"""The annealer's kernel. In a move, an item goes to another place, or two items change places.

Limits may be broken on the way. The walk maximises

    the split's profit - the sum over rows r and teams t of penalty_r * (the units by which t breaks r)

The items are visited in turn, and each makes the first move that loses less than the temperature times a
threshold. The thresholds are drawn from the exponential distribution, which is Metropolis's rule.

A move can save no more penalty than its two teams pay. So most moves are refused by their profit alone, in a
few instructions, and the rows are read only for the others.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Floats, IntMatrix, Ints, Matrix
from qkpbb.runtime.jit import helper, inlined, lean_kernel
from qkpbb.runtime.random_numbers import random_below
from qkpbb.tasks.split.local.model import SplitModel

NONE = -1  # as an item or a place
SPARE_THRESHOLDS = 4096  # a visit begins to read the thresholds at one of so many offsets

# The places in `SplitWalk.counts`
RANDOM = 0
BROKEN = 1  # the pairs of a team and a row that it breaks
_ITEM = 2  # that was visited last
_VISITS = 3  # since the last look
_FILLED = 4  # the places that are no empty team
COUNTS = 5

# The places in `SplitWalk.values`. Profits are counted from that of the run's first split.
PROFIT = 0
BEST_PROFIT = 1  # minus infinity until a split has kept to all rows
TEMPERATURE = 2
PROGRESS = 3  # of the run, from 0 to 1
WORK = 4
_HEAT = 5  # the losses that were accepted since the last look, in temperatures
_WORK_AT_LOOK = 6
_NEXT_LOOK = 7  # the least work at which it may come
_NEXT_COPY = 8  # the same, for storing the best split
VALUES = 9

# The work of each step. A unit is about a nanosecond.
_WORK_PER_VISIT = 30
_WORK_PER_TRIAL = 2
_WORK_PER_SAMPLE = 20
_WORK_PER_ENTRY = 6  # of a row
_WORK_PER_PAIR = 2

_MAX_ITEMS_COPIED_AT_ONCE = 2_500  # with more, the best split is stored only now and then
_SAMPLED_PLACES = 4  # in a visit that samples; all but the last are those of the item's partners
_SAMPLED_MEMBERS = 8  # of each
_MAX_STEP = 0.2  # of the temperature's logarithm, in one look
_RANGE = 1e9  # no temperature or penalty is further from its first value than this factor


class Schedule(NamedTuple):
    """How the temperature and the penalties change. `SplitAnnealingParameters` explains the fields."""

    first_heat: float
    last_heat: float
    steering: float
    quench: float
    visits_per_look: int
    penalty_rise: float
    penalty_fall: float
    penalty_fading: float
    min_penalty: float


class SplitWalk(NamedTuple):
    """The state of a run."""

    place_of: Ints
    best_place_of: Ints
    gains: Matrix  # by place and item, what the item would earn there; empty if that is too large
    used: IntMatrix  # by place and row
    penalties: Floats  # by row, for each unit past a limit
    broken: Ints  # by row, in how many teams
    paid: Floats  # by place, its penalties
    sizes: Ints  # by place, the number of its items
    places: Ints  # all of them, with the empty teams last. Only kept up if a visit tries all moves
    heads: Ints  # by place, one of its items or NONE. They form a ring, which only sampling keeps up
    successors: Ints  # by item, in that ring
    predecessors: Ints
    thresholds: Floats
    hopes: Floats  # by place, the visited item's gain from going there if all penalties were saved
    counts: Ints
    values: Floats


@inlined
def _violation(used: int, low: int, high: int) -> int:
    """Return the units by which a sum lies outside its range."""
    return max(used - high, low - used, 0)


@helper
def _steer_temperature(model: SplitModel, walk: SplitWalk, schedule: Schedule, progress_made: float) -> None:
    """Change the temperature so that the heat per visit falls geometrically over the run."""
    values = walk.values
    cooling = (schedule.last_heat / schedule.first_heat) ** values[PROGRESS]
    wanted = walk.counts[_VISITS] * schedule.first_heat * cooling
    step = min(schedule.steering * progress_made, _MAX_STEP * min(wanted, 1.0)) * (1 - values[_HEAT] / wanted)
    temperature = values[TEMPERATURE] * np.exp(max(step, -_MAX_STEP))
    values[TEMPERATURE] = min(max(temperature, model.typical_profit / _RANGE), model.max_temperature)


@helper
def _update_penalties(model: SplitModel, walk: SplitWalk, schedule: Schedule) -> int:
    """Raise the penalty of each row that some team breaks, and lower the others. Return the work."""
    fall = schedule.penalty_fading if walk.counts[BROKEN] else schedule.penalty_fall
    work = len(walk.penalties) + model.team_count
    for team in range(model.team_count):
        walk.paid[team] = 0.0
    for row in range(len(walk.penalties)):
        first = model.first_penalties[row]
        if walk.broken[row] == 0:
            walk.penalties[row] = max(walk.penalties[row] * (1 - fall), schedule.min_penalty * first)
            continue
        penalty = min(walk.penalties[row] * (1 + schedule.penalty_rise), _RANGE * first)
        walk.penalties[row] = penalty
        for team in range(model.team_count):
            walk.paid[team] += penalty * _violation(walk.used[team, row], model.low[row], model.high[row])
        work += model.team_count
    return 2 * work


@helper
def _sort_places(model: SplitModel, walk: SplitWalk) -> None:
    """List the places with the empty teams last, and count the others."""
    filled = 0
    first_empty = model.place_count
    for place in range(model.place_count):
        if walk.sizes[place] > 0 or place == model.team_count:
            walk.places[filled] = place
            filled += 1
        else:
            first_empty -= 1
            walk.places[first_empty] = place
    walk.counts[_FILLED] = filled
    walk.values[WORK] += model.place_count


@lean_kernel
def anneal(model: SplitModel, walk: SplitWalk, schedule: Schedule, work: float, pace: float) -> None:
    """Go on for so much work, or to the run's end. `pace` is the progress for each unit of work.

    What each visit needs is in inner functions, since Numba inlines those.
    """
    starts, partners, profits = model.pairs
    place_of = walk.place_of
    gains = walk.gains
    used = walk.used
    paid = walk.paid
    counts = walk.counts
    values = walk.values
    n = len(place_of)
    out = model.team_count
    tries_all = len(model.dense_pairs) > 0

    def draw(count: int) -> int:
        return random_below(counts, RANDOM, count)

    def earned(item: int, place: int, without: int) -> float:
        """Return what the item earns in this place, with all who are there but one."""
        if place == out:
            return 0.0
        first = starts[item]
        end = starts[item + 1]
        if not model.keeps_gains:
            total = model.item_profits[item]
            for entry in range(first, end):
                partner = partners[entry]
                total += profits[entry] * ((place_of[partner] == place) & (partner != without))
            values[WORK] += _WORK_PER_PAIR * (end - first)
            return total
        while without != NONE and end - first > 1:  # a bisection for the pair
            middle = (first + end) >> 1
            if partners[middle] <= without:
                first = middle
            else:
                end = middle
        is_pair = first < end and partners[first] == without
        return gains[place, item] - (profits[first] if is_pair else 0.0)

    def penalty_rise(item: int, other: int, source: int, target: int) -> float:
        """Return what the move adds to the penalties. It merges the two items' lists of rows."""
        entry = model.item_starts[item]
        end = model.item_starts[item + 1]
        other_entry = model.item_starts[other] if other != NONE else 0
        other_end = model.item_starts[other + 1] if other != NONE else 0
        values[WORK] += _WORK_PER_ENTRY * (1 + end - entry + other_end - other_entry)
        rise = 0.0
        while entry < end or other_entry < other_end:
            own_row = model.rows[entry] if entry < end else len(model.low)
            other_row = model.rows[other_entry] if other_entry < other_end else len(model.low)
            row = min(own_row, other_row)
            shifted = 0
            if own_row == row:
                shifted += model.amounts[entry]
                entry += 1
            if other_row == row:
                shifted -= model.amounts[other_entry]
                other_entry += 1
            low = model.low[row]
            high = model.high[row]
            here = used[source, row]
            there = used[target, row]
            units = (source != out) * (_violation(here - shifted, low, high) - _violation(here, low, high))
            units += (target != out) * (_violation(there + shifted, low, high) - _violation(there, low, high))
            rise += walk.penalties[row] * units
        return rise

    def try_places(item: int, temperature: float) -> tuple[int, int, float, float]:
        """Return the target, no other item, the gain and the penalty's rise of the first good move alone."""
        source = place_of[item]
        thresholds = walk.thresholds[draw(SPARE_THRESHOLDS) :]
        filled = counts[_FILLED]
        # One empty team stands for all. With a chance for each, the other teams would evaporate.
        trials = min(filled + 1, model.place_count)
        values[WORK] += _WORK_PER_TRIAL * trials
        turn = draw(trials)
        for _ in range(trials):
            turn = turn + 1 if turn + 1 < trials else 0
            target = walk.places[turn if turn < filled else filled + draw(model.place_count - filled)]
            gain = gains[target, item] - gains[source, item]
            allowed = temperature * thresholds[target]
            if gain + paid[source] + paid[target] + allowed > 0 and target != source:
                rise = penalty_rise(item, NONE, source, target)
                if gain - rise + allowed > 0:
                    return target, NONE, gain, rise
        return NONE, NONE, 0.0, 0.0

    def try_swaps(item: int, temperature: float) -> tuple[int, int, float, float]:
        """Do as `try_places`, for a swap with each other item."""
        source = place_of[item]
        hopes = walk.hopes
        thresholds = walk.thresholds[draw(SPARE_THRESHOLDS) :]
        for place in range(model.place_count):
            hopes[place] = gains[place, item] - gains[source, item] + paid[place] + paid[source]
        hopes[source] = -np.inf
        values[WORK] += model.place_count

        # Each of the two has counted its pair with the other, who leaves; but no pair earns outside.
        pairs = model.dense_pairs[item]
        at_source = gains[source]
        first = draw(n)
        for begin, end in ((first, n), (0, first)):
            for other in range(np.uint64(begin), np.uint64(end)):  # unsigned, to spare tests for wraparound
                there = np.uint64(place_of[other])
                times = 1.0 if source == out or place_of[other] == out else 2.0
                of_other = at_source[other] - gains[there, other] - times * pairs[other]
                allowed = temperature * thresholds[other]
                if hopes[there] + of_other + allowed > 0 and not model.is_pinned[other]:
                    target = place_of[other]
                    gain = gains[target, item] - at_source[item] + of_other
                    signed = int(np.int64(other))
                    rise = penalty_rise(item, signed, source, target)
                    if gain - rise + allowed > 0:
                        values[WORK] += _WORK_PER_TRIAL * (signed - begin)
                        return target, signed, gain, rise
            values[WORK] += _WORK_PER_TRIAL * (end - begin)
        return NONE, NONE, 0.0, 0.0

    def try_sample(item: int, temperature: float) -> tuple[int, int, float, float]:
        """Do as those two, for a few places and a few of their members."""
        source = place_of[item]
        partner_count = starts[item + 1] - starts[item]
        at_source = earned(item, source, NONE)
        for turn in range(_SAMPLED_PLACES):
            target = draw(model.place_count)
            if partner_count and turn < _SAMPLED_PLACES - 1:
                target = place_of[partners[starts[item] + draw(partner_count)]]
            other = NONE  # the first trial is the item's move alone
            for _ in range(0 if target == source else 1 + _SAMPLED_MEMBERS):
                values[WORK] += _WORK_PER_SAMPLE
                may_move = not model.swaps_only if other == NONE else not model.is_pinned[other]
                if may_move:
                    gain = earned(item, target, other) - at_source
                    if other != NONE:
                        gain += earned(other, source, item) - earned(other, target, NONE)
                    allowed = temperature * walk.thresholds[draw(SPARE_THRESHOLDS)]
                    if gain + paid[source] + paid[target] + allowed > 0:
                        rise = penalty_rise(item, other, source, target)
                        if gain - rise + allowed > 0:
                            return target, other, gain, rise
                following = walk.heads[target] if other == NONE else walk.successors[other]
                if following == NONE or (other != NONE and following == walk.heads[target]):
                    break
                other = following
            if other != NONE:
                walk.heads[target] = other  # so that the next sample has other members
        return NONE, NONE, 0.0, 0.0

    def find_move(item: int, temperature: float) -> tuple[int, int, float, float]:
        """Try the kinds of move that suit the problem, until one is good."""
        if not tries_all:
            return try_sample(item, temperature)
        found = (NONE, NONE, 0.0, 0.0)
        if not model.swaps_only:
            found = try_places(item, temperature)
        if found[0] == NONE and model.needs_swaps:
            found = try_swaps(item, temperature)
        return found

    def load(item: int, team: int, sign: int) -> None:
        """Add the item to the team's sums and gains, or with -1 take it off."""
        for entry in range(model.item_starts[item], model.item_starts[item + 1]):
            row = model.rows[entry]
            before = _violation(used[team, row], model.low[row], model.high[row])
            used[team, row] += sign * model.amounts[entry]
            after = _violation(used[team, row], model.low[row], model.high[row])
            paid[team] += walk.penalties[row] * (after - before)
            newly_broken = (after > 0) - (before > 0)  # 1, 0 or -1, without a branch
            walk.broken[row] += newly_broken
            counts[BROKEN] += newly_broken
        values[WORK] += _WORK_PER_ENTRY * (2 + model.item_starts[item + 1] - model.item_starts[item])

        if tries_all:
            of_team = gains[team]
            pairs = model.dense_pairs[item]
            for partner in range(n):
                of_team[partner] += sign * pairs[partner]
            values[WORK] += n / 4
        elif model.keeps_gains:
            for entry in range(starts[item], starts[item + 1]):
                gains[team, partners[entry]] += sign * profits[entry]
            values[WORK] += _WORK_PER_PAIR * (starts[item + 1] - starts[item])

    def relink(item: int, source: int, target: int) -> None:
        """Take the item out of the source's ring, and put it into the target's."""
        after = walk.successors[item]
        before = walk.predecessors[item]
        walk.successors[before] = after
        walk.predecessors[after] = before
        walk.heads[source] = NONE if after == item else after

        after = item if walk.heads[target] == NONE else walk.heads[target]
        before = item if after == item else walk.predecessors[after]
        walk.successors[before] = item
        walk.predecessors[item] = before
        walk.successors[item] = after
        walk.predecessors[after] = item
        walk.heads[target] = after

    def move(item: int, other: int, target: int) -> None:
        """Put the item into the target, and the other, if there is one, where the item was."""
        source = place_of[item]
        for mover, old, new in ((item, source, target), (other, target, source)):
            if mover != NONE:
                for place, sign in ((old, -1), (new, 1)):
                    if place != out:
                        load(mover, place, sign)
                place_of[mover] = new
                walk.sizes[old] -= 1
                walk.sizes[new] += 1
                if not tries_all:
                    relink(mover, old, new)
        if tries_all and other == NONE and (walk.sizes[source] == 0 or walk.sizes[target] == 1):
            _sort_places(model, walk)

    _sort_places(model, walk)
    until = values[WORK] + work
    is_last = False
    while not is_last:
        item = counts[_ITEM] + 1 if counts[_ITEM] + 1 < n else 0
        counts[_ITEM] = item
        values[WORK] += _WORK_PER_VISIT
        if not model.is_pinned[item]:
            counts[_VISITS] += 1
            temperature = values[TEMPERATURE] * min(1.0, (1 - values[PROGRESS]) / schedule.quench)
            target, other, gain, rise = find_move(item, temperature)
            if target != NONE:
                move(item, other, target)
                values[PROFIT] += gain
                values[_HEAT] += max(rise - gain, 0.0) / temperature

        is_last = values[WORK] >= until
        if is_last or (counts[_VISITS] >= schedule.visits_per_look and values[WORK] >= values[_NEXT_LOOK]):
            progress_made = pace * (values[WORK] - values[_WORK_AT_LOOK])
            if counts[_VISITS]:
                _steer_temperature(model, walk, schedule, progress_made)
            look_work = _update_penalties(model, walk, schedule)
            values[PROGRESS] += progress_made
            values[_WORK_AT_LOOK] = values[WORK]
            values[WORK] += look_work
            values[_NEXT_LOOK] = values[WORK] + 3 * look_work  # so that looks take a quarter at most
            values[_HEAT] = 0.0
            counts[_VISITS] = 0
            is_last = is_last or values[PROGRESS] >= 1

        is_best = counts[BROKEN] == 0 and values[PROFIT] > values[BEST_PROFIT]
        if is_best and (n <= _MAX_ITEMS_COPIED_AT_ONCE or is_last or values[WORK] >= values[_NEXT_COPY]):
            values[BEST_PROFIT] = values[PROFIT]
            values[_NEXT_COPY] = values[WORK] + 10 * n
            for each in range(n):
                walk.best_place_of[each] = place_of[each]

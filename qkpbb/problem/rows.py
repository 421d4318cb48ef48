"""The rules of a subproblem, as sparse rows of integers: low <= A x <= high.

A row's *activity* is its sum A_r x. All arithmetic here is in integers, so nothing needs a margin.
"""

from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Floats, IndexMatrix, Indices, Ints, Mask, sums_by
from qkpbb.runtime.jit import helper, kernel, lean_kernel


class RuleRows(NamedTuple):
    """The rows low <= A x <= high. A row's limits lie within its range of activities, unless it cannot hold.

    `restricted` leaves no amount of 0. Kernels count on that: flipping an item changes each of its rows.
    """

    starts: Ints  # row r has the entries from starts[r] up to starts[r + 1]
    members: Indices  # each entry's item
    amounts: Ints  # each entry's coefficient
    low: Ints
    high: Ints
    numbers: Indices  # they identify the rows: ascending, and the same at every node
    is_covered: Mask  # whether the ranges of weight and count imply the row, so that a bound may skip it


NO_ROWS = RuleRows(
    starts=np.zeros(1, np.int64),
    members=np.empty(0, np.int32),
    amounts=np.empty(0, np.int64),
    low=np.empty(0, np.int64),
    high=np.empty(0, np.int64),
    numbers=np.empty(0, np.int32),
    is_covered=np.empty(0, np.bool_),
)


def restricted(rows: RuleRows, free: Mask, ones: Mask) -> RuleRows | None:
    """Return the rows over the free items, once `ones` are fixed to 1 and the other items to 0.

    Rows that now hold whatever is chosen are left out. If that leaves none, return None.
    """
    new = RuleRows._make(map(np.empty_like, rows))
    row_count = _restrict(rows, free, ones, new)
    if row_count == 0:
        return None
    entry_count = new.starts[row_count]
    return RuleRows(
        starts=new.starts[: row_count + 1],
        members=new.members[:entry_count],
        amounts=new.amounts[:entry_count],
        low=new.low[:row_count],
        high=new.high[:row_count],
        numbers=new.numbers[:row_count],
        is_covered=new.is_covered[:row_count],
    )


def selected(rows: RuleRows, wanted: Mask) -> RuleRows:
    """Return only the wanted rows."""
    if wanted.all():
        return rows
    lengths = np.diff(rows.starts)
    wanted_entries = wanted.repeat(lengths)
    return RuleRows(
        starts=np.append(0, np.cumsum(lengths[wanted])),
        members=rows.members[wanted_entries],
        amounts=rows.amounts[wanted_entries],
        low=rows.low[wanted],
        high=rows.high[wanted],
        numbers=rows.numbers[wanted],
        is_covered=rows.is_covered[wanted],
    )


def stacked(first: RuleRows | None, second: RuleRows) -> RuleRows:
    """Return the first rows, followed by the second."""
    if first is None:
        return second
    second = second._replace(starts=second.starts[1:] + first.starts[-1])
    return RuleRows._make(np.concatenate([first[field], second[field]]) for field in range(len(first)))


def row_of_each_entry(rows: RuleRows) -> Ints:
    """Return the row in which each entry stands."""
    return np.repeat(np.arange(len(rows.low)), np.diff(rows.starts))


def activity_range(rows: RuleRows) -> tuple[Ints, Ints]:
    """Return each row's minimum and maximum activity."""
    min_activities = np.empty_like(rows.low)
    max_activities = np.empty_like(rows.low)
    _activity_ranges(rows, min_activities, max_activities)
    return min_activities, max_activities


def sums_of_amounts(rows: RuleRows) -> Ints:
    """Return each row's activity when all items are chosen."""
    negative_sums, positive_sums = activity_range(rows)
    return negative_sums + positive_sums


def activities(rows: RuleRows, x: Floats) -> Floats:
    """Return A x, for a point that may be fractional."""
    return sums_by(row_of_each_entry(rows), rows.amounts * x[rows.members], len(rows.low))


def blocked_moves(rows: RuleRows, n: int) -> tuple[Mask, Mask]:
    """Return the items whose adding can break a rule, and those whose dropping can."""
    min_activities, max_activities = activity_range(rows)
    entry_rows = row_of_each_entry(rows)
    can_be_too_high = (rows.high < max_activities)[entry_rows]
    can_be_too_low = (rows.low > min_activities)[entry_rows]
    is_positive = rows.amounts > 0

    adding = np.zeros(n, np.bool_)
    adding[rows.members[np.where(is_positive, can_be_too_high, can_be_too_low)]] = True
    dropping = np.zeros(n, np.bool_)
    dropping[rows.members[np.where(is_positive, can_be_too_low, can_be_too_high)]] = True
    return adding, dropping


def conflicts(rows: RuleRows) -> tuple[IndexMatrix, Mask]:
    """Return the pairs that rows of two items keep apart, and the rows that say no more than that."""
    pair_rows = np.flatnonzero(np.diff(rows.starts) == 2)
    entries = rows.starts[pair_rows, None] + np.arange(2)
    amounts = rows.amounts[entries]
    low = rows.low[pair_rows]
    high = rows.high[pair_rows]

    with_both = amounts.sum(axis=1)
    forbids_both = (with_both > high) | (with_both < low)
    # The other three choices have the activities 0, the first amount and the second.
    allows_others = (low <= amounts.min(axis=1).clip(max=0)) & (amounts.max(axis=1).clip(min=0) <= high)

    is_only_a_conflict = np.zeros(len(rows.low), np.bool_)
    is_only_a_conflict[pair_rows] = forbids_both & allows_others
    return rows.members[entries[forbids_both]], is_only_a_conflict


def exclusive(rows: RuleRows) -> Mask:
    """Return which rows count their items, and allow at most one."""
    other_amounts_so_far = np.append(0, np.cumsum(rows.amounts != 1))
    has_only_ones = np.diff(other_amounts_so_far[rows.starts]) == 0
    return has_only_ones & (rows.high == 1)


@helper
def reach(rows: RuleRows, r: int, free: Mask, ones: Mask) -> tuple[int, int]:
    """Return row r's minimum and maximum activity, where the items that are not free have their values."""
    min_activity = 0
    max_activity = 0
    for e in range(rows.starts[r], rows.starts[r + 1]):
        amount = rows.amounts[e]
        j = rows.members[e]
        if free[j]:
            min_activity += min(amount, 0)
            max_activity += max(amount, 0)
        else:  # ones[j] is the value x_j
            min_activity += amount * ones[j]
            max_activity += amount * ones[j]
    return min_activity, max_activity


@lean_kernel
def _activity_ranges(rows: RuleRows, min_activities: Ints, max_activities: Ints) -> None:
    """Write the sum of each row's negative amounts, and that of its positive ones."""
    for r in range(len(min_activities)):
        min_activities[r] = 0
        max_activities[r] = 0
        for e in range(rows.starts[r], rows.starts[r + 1]):
            min_activities[r] += min(rows.amounts[e], 0)
            max_activities[r] += max(rows.amounts[e], 0)


@lean_kernel
def propagate(rows: RuleRows, free: Mask, ones: Mask) -> bool:
    """Fix each free item of which one value would break a row, until there is no such item.

    This changes `free` and `ones` in place. Return False if some row cannot hold.
    """
    has_changed = True
    while has_changed:
        has_changed = False
        for r in range(len(rows.low)):
            min_activity, max_activity = reach(rows, r, free, ones)
            room_above = rows.high[r] - min_activity
            room_below = max_activity - rows.low[r]
            if room_above < 0 or room_below < 0 or rows.low[r] > rows.high[r]:
                return False

            for e in range(rows.starts[r], rows.starts[r + 1]):
                amount = rows.amounts[e]
                j = rows.members[e]
                if free[j] and abs(amount) > min(room_above, room_below):
                    must_keep_row_low = abs(amount) > room_above
                    ones[j] = amount < 0 if must_keep_row_low else amount > 0
                    free[j] = False
                    has_changed = True
    return True


@kernel
def _restrict(rows: RuleRows, free: Mask, ones: Mask, new: RuleRows) -> int:
    """Write the rows that can still be broken into `new`, over the free items, and return their number."""
    new_numbers = np.empty(len(free), np.int32)
    free_count = 0
    for i in range(len(free)):
        new_numbers[i] = free_count
        free_count += free[i]  # a boolean as 0 or 1, here and below, saves a branch

    row_count = 0
    entry_count = 0
    new.starts[0] = 0
    for r in range(len(rows.low)):
        min_activity, max_activity = reach(rows, r, free, ones)
        if rows.low[r] <= min_activity and max_activity <= rows.high[r]:
            continue

        fixed_activity = 0
        for e in range(rows.starts[r], rows.starts[r + 1]):
            j = rows.members[e]
            if free[j]:
                new.members[entry_count] = new_numbers[j]
                new.amounts[entry_count] = rows.amounts[e]
                entry_count += rows.amounts[e] != 0  # a tiny amount may have been rounded to 0
            else:
                fixed_activity += rows.amounts[e] * ones[j]

        new.low[row_count] = max(rows.low[r], min_activity) - fixed_activity
        new.high[row_count] = min(rows.high[r], max_activity) - fixed_activity
        new.numbers[row_count] = rows.numbers[r]
        new.is_covered[row_count] = rows.is_covered[r]
        row_count += 1
        new.starts[row_count] = entry_count
    return row_count


@kernel
def narrow_quotas(rows: RuleRows, n: int, min_count: int, max_count: int) -> tuple[int, int]:
    """Narrow the quotas by the range of the item count, in place, and return that range narrowed by them.

    A quota is a row that counts three or more items. Quotas on disjoint groups add up:

        sum of their lows <= item count <= sum of their highs + the number of items in no group

    In turn, each group must give what the others cannot, and has room for only what they leave.
    """
    is_grouped = np.empty(n, np.bool_)
    is_grouped.fill(False)
    is_quota = np.empty(len(rows.low), np.bool_)
    min_total = 0
    max_total = n
    for r in range(len(rows.low)):
        start = rows.starts[r]
        end = rows.starts[r + 1]
        is_quota[r] = end - start > 2 and not rows.is_covered[r]
        for e in range(start, end):
            is_quota[r] &= rows.amounts[e] == 1 and not is_grouped[rows.members[e]]
        if is_quota[r]:
            min_total += rows.low[r]
            max_total += rows.high[r] - (end - start)
            for e in range(start, end):
                is_grouped[rows.members[e]] = True

    for r in range(len(rows.low)):
        if is_quota[r]:
            min_of_others = min_total - rows.low[r]
            max_of_others = max_total - rows.high[r]
            rows.low[r] = max(rows.low[r], min_count - max_of_others)
            rows.high[r] = min(rows.high[r], max_count - min_of_others)
    return max(min_count, min_total), min(max_count, max_total)

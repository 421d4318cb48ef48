"""Keep the search to the rules that the matrix does not stand for. All of this is part of the kernel."""

from qkpbb.bounds.auto.depth_first.model import RowsByItem
from qkpbb.runtime.arrays import Floats, Indices, IntMatrix, Ints
from qkpbb.runtime.jit import inlined

# The columns of `SearchStack.reach`.
DOWN = 0  # the sum of the candidates' negative amounts
UP = 1  # the sum of their positive amounts
MENDERS = 2  # how many candidates move the row towards its range, if it lies outside
REACH_COLUMNS = 3

NO_ROW = -1


@inlined
def add_to_activities(rules: RowsByItem, activities: Ints, item: int, sign: int) -> None:
    """Take an item into the rows' sums, or out of them if the sign is -1."""
    for e in range(rules.starts[item], rules.starts[item + 1]):
        activities[rules.rows[e]] += sign * rules.amounts[e]


@inlined
def mends(rules: RowsByItem, activities: Ints, entry: int) -> bool:
    """Return whether an entry raises a row that is too low, or lowers one that is not."""
    row = rules.rows[entry]
    return (rules.amounts[entry] > 0) == (activities[row] < rules.low[row])


@inlined
def drop_rule_breakers(
    rules: RowsByItem, activities: Ints, reach: IntMatrix, candidates: Indices, gains: Floats, size: int
) -> int:
    """Drop the candidates that would break a row whatever else is chosen, and return how many are left.

    This also fills `reach`.
    """
    for row in range(len(rules.low)):
        reach[row, DOWN] = 0
        reach[row, UP] = 0
        reach[row, MENDERS] = 0
    for k in range(size):
        item = candidates[k]
        for e in range(rules.starts[item], rules.starts[item + 1]):
            direction = UP if rules.amounts[e] > 0 else DOWN
            reach[rules.rows[e], direction] += rules.amounts[e]

    kept = 0
    for k in range(size):
        item = candidates[k]
        fits = True
        for e in range(rules.starts[item], rules.starts[item + 1]):
            row = rules.rows[e]
            fits &= activities[row] + reach[row, DOWN] + max(rules.amounts[e], 0) <= rules.high[row]
            fits &= activities[row] + reach[row, UP] + min(rules.amounts[e], 0) >= rules.low[row]
        if fits:
            candidates[kept] = item
            gains[kept] = gains[k]
            kept += 1
            for e in range(rules.starts[item], rules.starts[item + 1]):
                reach[rules.rows[e], MENDERS] += mends(rules, activities, e)  # as 0 or 1, to spare a branch
    return kept


@inlined
def hardest_broken_row(rules: RowsByItem, activities: Ints, reach: IntMatrix) -> int:
    """Return the row outside its range that the fewest candidates can mend, or NO_ROW if all rows hold."""
    hardest = NO_ROW
    for row in range(len(rules.low)):
        if rules.low[row] <= activities[row] <= rules.high[row]:
            continue
        if hardest == NO_ROW or reach[row, MENDERS] < reach[hardest, MENDERS]:
            hardest = row
    return hardest

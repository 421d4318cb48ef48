"""All linear limits of a subproblem as one dense table, for the bounds that work with dense matrices.

The first row is the range of the weight, the second that of the item count, and the rules follow.
Rules drop out as items are fixed. So each row has a number that stays the same down the tree, by which a
node finds its ancestor's multipliers.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from qkpbb.problem.rows import RuleRows, row_of_each_entry
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Indices, IntMatrix, Ints, Mask

WEIGHT_ROW = 0
COUNT_ROW = 1
FIRST_RULE = 2

_Float = TypeVar("_Float", bound=np.floating)


class DenseRows(NamedTuple):
    """The limits low <= amounts @ x <= high."""

    amounts: IntMatrix
    low: Ints
    high: Ints
    numbers: Indices  # ascending, and the same at every node


def dense_rows(sub: Subproblem, max_rules: int, skipped: Mask | None = None) -> DenseRows:
    """Return the rows of the weight, the count and the rules.

    A rule is left out if it is `skipped`, or if the first two rows cover it. If more than `max_rules` remain,
    those with the most items are taken. Leaving out a rule only weakens a bound.
    """
    ranges = _range_rows(sub)
    if sub.rules is None:
        return ranges

    rules = _rule_rows(sub.rules, _longest_rules(sub.rules, max_rules, skipped), sub.n)
    return DenseRows(
        amounts=np.concatenate([ranges.amounts, rules.amounts]),
        low=np.concatenate([ranges.low, rules.low]),
        high=np.concatenate([ranges.high, rules.high]),
        numbers=np.concatenate([ranges.numbers, rules.numbers]),
    )


def inherited(
    values: NDArray[_Float], old_numbers: NDArray[np.integer], numbers: NDArray[np.integer]
) -> NDArray[_Float]:
    """Return an ancestor's values for this node's rows, with zeros for rows that the ancestor did not have.

    `values` is a matrix with a row for each of `old_numbers`. The result has a row for each of `numbers`.
    """
    places = np.searchsorted(old_numbers, numbers).clip(max=len(old_numbers) - 1)
    is_known = old_numbers[places] == numbers
    return np.where(is_known[:, None], values[places], 0)


def _range_rows(sub: Subproblem) -> DenseRows:
    """Return the rows of the weight and the count."""
    max_weight = min(sub.capacity, int(sub.weights.sum()))
    return DenseRows(
        amounts=np.stack([sub.weights, np.ones_like(sub.weights)]),
        low=np.array([sub.min_weight, sub.min_count]),
        high=np.array([max_weight, sub.max_count]),
        numbers=np.array([-2, -1], np.int32),  # the rules are numbered from 0
    )


def _longest_rules(rules: RuleRows, max_rules: int, skipped: Mask | None) -> Ints:
    """Return the positions of the rules that get a row, in ascending order."""
    is_left_out = rules.is_covered if skipped is None else rules.is_covered | skipped
    candidates = np.flatnonzero(~is_left_out)
    lengths = np.diff(rules.starts)[candidates]
    longest_first = np.argsort(-lengths, kind="stable")
    return np.sort(candidates[longest_first[:max_rules]])


def _rule_rows(rules: RuleRows, wanted: Ints, n: int) -> DenseRows:
    """Return the rules at the wanted positions as dense rows over n items."""
    spare_row = len(wanted)  # takes the entries of all other rules, and is cut off
    row_of_rule = np.full(len(rules.low), spare_row)
    row_of_rule[wanted] = np.arange(len(wanted))

    amounts = np.zeros((spare_row + 1, n), np.int64)
    amounts[row_of_rule[row_of_each_entry(rules)], rules.members] = rules.amounts
    return DenseRows(amounts[:spare_row], rules.low[wanted], rules.high[wanted], rules.numbers[wanted])

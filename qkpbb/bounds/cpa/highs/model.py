"""The paper's LP-tilde on a node's free items, as columns and sparse rows.

The columns z are x, and then one X_ij for each listed pair, all in [0, 1]. Every row reads a . z <= b:

    capacity     w . x <= c
    product i    sum_{j != i} w_j X_ij - (c - w_i) x_i <= 0
    McCormick    X_ij - x_i <= 0,   X_ij - x_j <= 0,   and for a negative pair x_i + x_j - X_ij <= 1
    rule         a . x <= high,   -a . x <= -low
    cut v        -sum_i v_i (2 v_0 + v_i) x_i - sum_{i<j} 2 v_i v_j X_ij <= v_0^2

The objective and the rows are scaled by powers of two, which is exact.
"""

import math

import numpy as np

from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.cpa.highs.rows import LpRows
from qkpbb.problem.rows import RuleRows, row_of_each_entry
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Ints, Matrix

# A McCormick inequality has the number 3 * pair + kind. Here are the kinds, in the order above.
MCCORMICK_KINDS = 3
_MCCORMICK_VALUES = np.array([[-1.0, 0, 1], [0, -1, 1], [1, 1, -1]])  # on x_i, x_j and X_ij
_MCCORMICK_LIMITS = np.array([0.0, 0, 1])


class LpTilde:
    """The columns of a node's LP, and a maker of its rows.

    Cuts touch every pair, and so need `all_pairs`. Otherwise only the pairs with a profit are listed.

    Attributes:
        first, second: the items i < j of each listed pair.
        objective: the profit of each column, divided by `scale`.
    """

    def __init__(self, sub: Subproblem, all_pairs: bool) -> None:
        self.sub = sub
        self.n = sub.n
        pairs, self._pair_profits = sub.pair_list(every_pair=all_pairs)
        self.first, self.second = np.ascontiguousarray(pairs.T, np.int64)

        profits = np.concatenate([sub.profits, self._pair_profits])
        self.scale = _power_of_two_above(np.abs(profits).max())
        self.objective = profits / self.scale

    def base_rows(self) -> LpRows:
        """Return the capacity as row 0, and its product with x_i as row 1 + i."""
        sub = self.sub
        unit = _power_of_two_above(sub.weights.max())
        weights = sub.weights / unit
        room_beside = (sub.capacity - sub.weights) / unit
        items = np.arange(self.n)
        pair_columns = np.arange(self.n, len(self.objective))

        # Four groups of entries: the capacity, each x_i in its product, and each X_ij in those of i and of j.
        rows = np.concatenate([np.zeros(self.n, np.int64), 1 + items, 1 + self.first, 1 + self.second])
        columns = np.concatenate([items, items, pair_columns, pair_columns])
        values = np.concatenate([weights, -room_beside, weights[self.second], weights[self.first]])

        by_row = np.argsort(rows, kind="stable")
        limits = np.append(sub.capacity / unit, np.zeros(self.n))
        return LpRows(np.bincount(rows), columns[by_row], values[by_row], limits)

    def mccormick_rows(self, numbers: Ints) -> LpRows:
        """Return the McCormick inequalities that have these numbers."""
        pairs, kinds = np.divmod(numbers, MCCORMICK_KINDS)
        columns = np.column_stack([self.first[pairs], self.second[pairs], self.n + pairs])
        values = _MCCORMICK_VALUES[kinds]
        is_entry = values != 0
        return LpRows(is_entry.sum(axis=1), columns[is_entry], values[is_entry], _MCCORMICK_LIMITS[kinds])

    def cut_rows(self, cuts: Matrix) -> LpRows:
        """Return the rows of these cuts. The safe bound needs that no entry of a cut is above 1 in size."""
        constants = cuts[:, :1]
        entries = cuts[:, 1:]
        on_items = -entries * (2 * constants + entries)
        on_pairs = -2 * entries[:, self.first] * entries[:, self.second]

        values = np.hstack([on_items, on_pairs])
        is_entry = values != 0
        _, columns = is_entry.nonzero()
        return LpRows(is_entry.sum(axis=1), columns, values[is_entry], constants[:, 0] ** 2)

    def initial_mccormick(self) -> Ints:
        """Return the numbers of the McCormick inequalities that the objective pushes X against."""
        is_positive = self._pair_profits > 0
        is_negative = self._pair_profits < 0
        return np.flatnonzero(np.column_stack([is_positive, is_positive, is_negative]))

    def violated_mccormick(self, z: Floats) -> Ints:
        """Return the numbers of the McCormick inequalities that z violates."""
        x_i = z[self.first]
        x_j = z[self.second]
        x_ij = z[self.n :]
        of_lower = np.where(self._pair_profits < 0, x_i + x_j - 1 - x_ij, 0)
        violations = np.column_stack([x_ij - x_i, x_ij - x_j, of_lower])
        return np.flatnonzero(violations > parameters.PARAMETERS.row_tolerance)

    def moments(self, z: Floats) -> Matrix:
        """Return z as the matrix Y."""
        x = z[: self.n]
        moments = np.diag(np.append(1.0, x))
        moments[0, 1:] = x
        moments[1:, 0] = x
        moments[1 + self.first, 1 + self.second] = z[self.n :]
        moments[1 + self.second, 1 + self.first] = z[self.n :]
        return moments


def rule_rows(rules: RuleRows) -> LpRows:
    """Return the upper side of every rule, and then the lower side of every rule."""
    lengths = np.diff(rules.starts)
    rule_of_entry = row_of_each_entry(rules)
    largest_amounts = np.ones(len(lengths))
    np.maximum.at(largest_amounts, rule_of_entry, np.abs(rules.amounts))
    _, exponents = np.frexp(largest_amounts)
    units = np.ldexp(1.0, exponents)

    columns = rules.members.astype(np.int64)
    values = rules.amounts / units[rule_of_entry]
    upper_sides = LpRows(lengths, columns, values, rules.high / units)
    lower_sides = LpRows(lengths, columns, -values, -rules.low / units)
    return upper_sides.followed_by(lower_sides)


def _power_of_two_above(size: float) -> float:
    _, exponent = math.frexp(size)
    return math.ldexp(1.0, exponent)

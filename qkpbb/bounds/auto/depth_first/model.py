"""A node as the search sees it: a dense matrix in which a conflict earns minus infinity, and other rules."""

from typing import NamedTuple, Self

import numpy as np

from qkpbb.problem.graph import Graph
from qkpbb.problem.rows import NO_ROWS, RuleRows, conflicts, exclusive, row_of_each_entry, selected
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats, Indices, Ints, Matrix

NO_GROUP = -1


class RowsByItem(NamedTuple):
    """The rules low <= A x <= high, by column. Item j has the entries from starts[j] to starts[j + 1]."""

    starts: Ints
    rows: Indices  # of each entry
    amounts: Ints  # of each entry
    low: Ints  # of each row
    high: Ints

    @classmethod
    def of(cls, rows: RuleRows, n: int) -> Self:
        """Transpose rows over n items."""
        starts, entries = Graph.of_groups(rows.members, n)
        return cls(
            starts=starts,
            rows=row_of_each_entry(rows)[entries].astype(np.int32),
            amounts=rows.amounts[entries],
            low=rows.low,
            high=rows.high,
        )


class DenseNode(NamedTuple):
    """The data of a node, which no run changes."""

    pairs: Matrix  # minus infinity for two items that cannot both be chosen, and on the diagonal
    profits: Floats
    weights: Ints
    lightest: Ints  # place k has what the k lightest items weigh together
    rules: RowsByItem  # those that say more than the matrix does
    groups: (
        Indices  # for each item, a row that wants exactly one of its items, or NO_GROUP. They are disjoint.
    )

    @classmethod
    def of(cls, sub: Subproblem) -> Self:
        """Build the model. Conflicts, and rows that allow at most one item, go into the matrix."""
        rules = sub.rules or NO_ROWS
        pairs = sub.pair_matrix()
        np.fill_diagonal(pairs, -np.inf)

        ends, is_conflict = conflicts(rules)
        pairs[ends[:, 0], ends[:, 1]] = -np.inf
        pairs[ends[:, 1], ends[:, 0]] = -np.inf
        is_exclusive = exclusive(rules)
        for row in np.flatnonzero(is_exclusive & ~is_conflict):
            members = _members(rules, int(row))
            pairs[np.ix_(members, members)] = -np.inf

        is_in_matrix = is_conflict | (is_exclusive & (rules.low <= 0))
        other_rules = selected(rules, ~is_in_matrix)
        return cls(
            pairs=pairs,
            profits=sub.profits,
            weights=sub.weights,
            lightest=np.append(0, np.cumsum(np.sort(sub.weights))),
            rules=RowsByItem.of(other_rules, sub.n),
            groups=_disjoint_groups(other_rules, sub.n),
        )

    def without_rules(self) -> Self:
        """Return the model with only those rules that the matrix stands for."""
        n = len(self.profits)
        return self._replace(rules=RowsByItem.of(NO_ROWS, n), groups=np.full(n, NO_GROUP, np.int32))


def _members(rows: RuleRows, row: int) -> Indices:
    return rows.members[rows.starts[row] : rows.starts[row + 1]]


def _disjoint_groups(rows: RuleRows, n: int) -> Indices:
    """Return each item's group. Of two rows that share an item, only the first becomes a group."""
    groups = np.full(n, NO_GROUP, np.int32)
    for row in np.flatnonzero(exclusive(rows)):
        members = _members(rows, int(row))
        if (groups[members] == NO_GROUP).all():
            groups[members] = row
    return groups


class SearchMargins(NamedTuple):
    """What the search allows for rounding.

    Attributes:
        error: more than rounding can move any of its sums. It is 0 if they are exact.
        step: a solution that is better than the best by less than this may be passed over.
        doubt: by how much the true optimum may be above the best value that was found.
    """

    error: float
    step: float
    doubt: float

    @classmethod
    def of(cls, sub: Subproblem, doll_profits: Floats) -> Self:
        """Return the margins for a node. The dolls' table may be for other item profits, an ancestor's."""
        count = sub.max_count + 2
        item_size = _largest_size(sub.profits) + 2 * _largest_size(doll_profits)
        magnitude = count * (item_size + count * _largest_size(sub.pairs.profits))

        parts = (sub.profits, doll_profits, sub.pairs.profits)
        if magnitude < 2**52 and all(np.array_equal(part, np.rint(part)) for part in parts):
            return cls(error=0.0, step=1.0, doubt=0.0)

        # A value or a bound adds up at most `count` gains, each of which has at most `count` terms.
        error = float(4 * count * EPSILON * magnitude) + 1e-300
        step = 3 * error
        return cls(error=error, step=step, doubt=step + error)


def _largest_size(values: Floats) -> float:
    """Return the largest absolute value, without a copy of the array."""
    return float(max(values.max(initial=0), -values.min(initial=0)))

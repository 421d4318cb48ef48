"""The rows of `hrw`: each limit, multiplied by items.

In signs a limit says room . s >= 0, and an item's x_i >= 0 says s_i + s_n >= 0. With i = n that is a
constant, and the product is the limit itself.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qkpbb.problem.rows import NO_ROWS, activity_range
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Ints, Matrix

# A rule is multiplied by every item while such rules have no more entries than this, for each item.
# Rules on two items, and those beyond the limit, are multiplied by their own items.
_MOST_ENTRIES_AN_ITEM, _MOST_OWN_ITEMS = 16, 20
_LAST_ITEM = 2**31 - 1


class Products(NamedTuple):
    """(s_i + s_n)(room . s) >= 0, for each factor i and the room in that row."""

    factors: Ints
    rooms: sparse.csr_array
    keys: Ints  # ascending, and the same at every node

    @classmethod
    def of(cls, sub: Subproblem) -> Self:
        n, (rooms, numbers) = sub.n, _limits(sub)
        lengths = np.diff(rooms.indptr) - 1
        is_long = lengths > 2
        takes_all = is_long & (np.cumsum(lengths * is_long) <= _MOST_ENTRIES_AN_ITEM * n)
        takes_all[0] = True
        entry_rows = np.arange(len(numbers)).repeat(lengths + 1)
        is_own = ~takes_all[entry_rows] & ((lengths <= _MOST_OWN_ITEMS)[entry_rows] | (rooms.indices == n))
        rows = np.concatenate([np.flatnonzero(takes_all).repeat(n + 1), entry_rows[is_own]])
        factors = np.concatenate([np.tile(np.arange(n + 1), takes_all.sum()), rooms.indices[is_own]])
        keys = (numbers[rows] << 31) + np.append(sub.items, _LAST_ITEM)[factors]
        order = np.argsort(keys)
        order = order[(rows[order] > 0) | (factors[order] < n)]  # the paper has the capacity's products alone
        return cls(factors[order], rooms[rows[order]], keys[order])

    def weighted_sum(self, weights: Floats) -> tuple[Matrix, float]:
        """As a symmetric matrix, and with a magnitude that covers its rounding."""
        count, side = self.rooms.shape
        spread = sparse.csr_array((weights, (self.factors, np.arange(count))), shape=(side, count))
        total = (spread @ self.rooms).toarray()
        total[-1] += total.sum(axis=0)
        return (total + total.T) / 2, 2 * float(weights @ abs(self.rooms).sum(axis=1)) * (2 + count / side)


def _limits(sub: Subproblem) -> tuple[sparse.csr_array, Ints]:
    """The capacity, and each side of a rule that can bind; and their numbers."""
    rules = sub.rules or NO_ROWS
    least, most = activity_range(rules)
    amounts = sparse.csr_array((rules.amounts, rules.members, rules.starts), shape=(len(least), sub.n))
    tops, bottoms = np.flatnonzero(rules.high < most), np.flatnonzero(rules.low > least)
    rows = sparse.vstack([sparse.csr_array(sub.weights[None]), amounts[tops], -amounts[bottoms]], "csr")
    highs = np.concatenate([[sub.capacity], rules.high[tops], -rules.low[bottoms]])
    starts = rows.indptr + np.arange(len(highs) + 1)
    entries = np.insert(-rows.data.astype(np.float64), rows.indptr[1:], (highs - rows.sum(axis=1)) + highs)
    rooms = (entries, np.insert(rows.indices, rows.indptr[1:], sub.n), starts)
    numbers = 2 * rules.numbers.astype(np.int64) + 1
    return (
        sparse.csr_array(rooms, shape=(len(highs), sub.n + 1)),
        np.concatenate([[0], numbers[tops], numbers[bottoms] + 1]),
    )

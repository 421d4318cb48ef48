"""The rows of `hrw`: each limit, multiplied by items.

In signs, a limit b . x <= high reads a . s >= 0, with the slack a = (-b, 2 high - sum(b)). An item's x_i >= 0
reads s_i + s_n >= 0. So every solution satisfies their product

    (s_i + s_n)(a . s) >= 0.

With i = n the first factor is the constant 2, and the product is the limit itself.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from qkpbb.problem.rows import NO_ROWS, activity_range
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Ints, Matrix

_CAPACITY = 0  # its place among the limits, and its number
_ITEM_BITS = 31  # a product's number has its item in so many low bits, and its limit above them
_CONSTANT_ITEM = 2**_ITEM_BITS - 1  # the number of s_n, which comes after every item


@dataclass(frozen=True)
class ProductRowParameters:
    """Which items a rule is multiplied by. Set by hand."""

    # Rules on more than two items are multiplied by every item, until they have so many entries per item.
    max_entries_per_item: int = 16
    # Any other rule is multiplied by its own items, if it has at most so many.
    max_own_items: int = 20


PARAMETERS = ProductRowParameters()


@dataclass(frozen=True, slots=True)
class ProductRows:
    """The products of a node. Each has its i in `factors`, and its a as a row of `slacks`."""

    factors: Ints
    slacks: sparse.csr_array
    numbers: Ints  # ascending, and the same at every node

    @classmethod
    def of(cls, sub: Subproblem) -> Self:
        """Return the products of the capacity and the rules."""
        slacks, limit_numbers = _slacks_of_limits(sub)
        limits, factors = _choose_products(slacks, sub.n)
        item_numbers = np.append(sub.items, _CONSTANT_ITEM)
        numbers = (limit_numbers[limits] << _ITEM_BITS) + item_numbers[factors]

        # The paper has the capacity's products with the items, but not the capacity itself.
        is_plain_capacity = (limits == _CAPACITY) & (factors == sub.n)
        order = np.argsort(numbers)
        order = order[~is_plain_capacity[order]]
        return cls(factors[order], slacks[limits[order]], numbers[order])

    @property
    def size(self) -> int:
        return len(self.numbers)

    def normalised(self, transform: sparse.csr_array) -> Self:
        """Return the same products, scaled so that each row of `slacks @ transform` has length 1."""
        lengths = np.sqrt((self.slacks @ transform).power(2).sum(axis=1))
        scaling = sparse.diags_array(1 / np.where(lengths > 0, lengths, 1))
        return replace(self, slacks=scaling @ self.slacks)

    def weighted_sum(self, multipliers: Floats) -> tuple[Matrix, float]:
        """Return the products' sum with these multipliers, as a symmetric matrix, and its magnitude."""
        count, side = self.slacks.shape
        by_factor = sparse.csr_array((multipliers, (self.factors, np.arange(count))), shape=(side, count))
        total = (by_factor @ self.slacks).toarray()  # the terms s_i (a . s)
        total[-1] += total.sum(axis=0)  # the terms s_n (a . s)

        # A certificate allows for about `side` roundings of each term, and an entry here may have more.
        term_sizes = 2 * float(multipliers @ abs(self.slacks).sum(axis=1))
        magnitude = term_sizes * (2 + count / side)
        return (total + total.T) / 2, magnitude


def _slacks_of_limits(sub: Subproblem) -> tuple[sparse.csr_array, Ints]:
    """Return the slacks of the capacity and of each side of a rule that can be broken, and their numbers."""
    rules = sub.rules or NO_ROWS
    min_activity, max_activity = activity_range(rules)
    upper = np.flatnonzero(rules.high < max_activity)
    lower = np.flatnonzero(rules.low > min_activity)

    # Write each limit as b . x <= high.
    amounts = sparse.csr_array((rules.amounts, rules.members, rules.starts), shape=(len(rules.low), sub.n))
    rows = sparse.vstack([sparse.csr_array(sub.weights[None]), amounts[upper], -amounts[lower]], "csr")
    highs = np.concatenate([[sub.capacity], rules.high[upper], -rules.low[lower]])

    # Negate each row, and end it with the entry for s_n, which is stored even if it is 0.
    row_ends = rows.indptr[1:]
    constants = (highs - rows.sum(axis=1)) + highs
    entries = np.insert(-rows.data.astype(np.float64), row_ends, constants)
    columns = np.insert(rows.indices, row_ends, sub.n)
    starts = rows.indptr + np.arange(len(highs) + 1)
    slacks = sparse.csr_array((entries, columns, starts), shape=(len(highs), sub.n + 1))

    rule_numbers = rules.numbers.astype(np.int64)
    numbers = np.concatenate([[_CAPACITY], 2 * rule_numbers[upper] + 1, 2 * rule_numbers[lower] + 2])
    return slacks, numbers


def _choose_products(slacks: sparse.csr_array, n: int) -> tuple[Ints, Ints]:
    """Return the limit and the factor of each product. Every limit has the factor n, and so holds itself."""
    lengths = np.diff(slacks.indptr) - 1  # in items

    # The capacity and the first long rules are multiplied by every item.
    is_long = lengths > 2
    entries_so_far = np.cumsum(np.where(is_long, lengths, 0))
    takes_all = is_long & (entries_so_far <= PARAMETERS.max_entries_per_item * n)
    takes_all[_CAPACITY] = True
    full_limits = np.flatnonzero(takes_all).repeat(n + 1)
    full_factors = np.tile(np.arange(n + 1), takes_all.sum())

    # The other rules are multiplied by their own items, if those are few.
    limit_of_entry = np.arange(len(lengths)).repeat(lengths + 1)
    has_few_items = lengths <= PARAMETERS.max_own_items
    is_constant = slacks.indices == n
    is_factor = ~takes_all[limit_of_entry] & (has_few_items[limit_of_entry] | is_constant)

    limits = np.concatenate([full_limits, limit_of_entry[is_factor]])
    factors = np.concatenate([full_factors, slacks.indices[is_factor]])
    return limits, factors

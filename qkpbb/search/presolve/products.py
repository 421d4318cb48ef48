"""Products that are written as variables, such as y <= x_i, y <= x_j and y >= x_i + x_j - 1.

If an item's rules hold only two other items, its best value is a function of those two. So its profit is a
constant, two own profits and a pair's. That covers a product with only some of its rows, and "or" and "xor".
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.problem.rule_table import RuleTable
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Indices, Ints, Mask, Masks, sums_by

_CASES = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])  # of the two factors


@dataclass(frozen=True)
class Products:
    items: Ints
    factors: Ints  # two rows
    values: Masks  # each item's, for each of the cases

    @classmethod
    def among(cls, problem: ExactForm, wanted: int) -> Self | None:
        """If several solutions are wanted, only those whose rules leave them no choice."""
        n, rules, lengths = problem.n, problem.rules, np.diff(problem.rules.starts)
        if not rules or problem.has_rounded_rules or problem.weights.unrounded:
            return None
        is_fit = (problem.weights.units == 0) & (np.diff(problem.pair_profits.indptr) == 0)
        is_fit[rules.members[(lengths > 3).repeat(lengths)]] = False
        if not is_fit.any():
            return None
        incidence = sparse.csr_array(
            (np.ones(len(rules.members)), rules.members, rules.starts), (len(rules), n)
        )
        items = np.flatnonzero(is_fit)
        near = sparse.csr_array(incidence.T.tocsr()[items] @ incidence).sorted_indices()
        has_two = np.diff(near.indptr) == 3  # with itself
        items, near = items[has_two], near[has_two].indices.reshape(-1, 3)
        factors = near[near != items[:, None]].reshape(-1, 2).T
        allowed = _allowed_values(rules, n, items, factors)
        is_settled = allowed[0] | allowed[1] if wanted == 1 else allowed[0] != allowed[1]
        kept = is_settled.all(axis=1)
        # Of two that share a rule, one must stay. A product is in more rules, or else comes later.
        ranks = np.zeros(n, np.int64)
        ranks[items[kept]] = (np.bincount(rules.members, minlength=n) * n + np.arange(n))[items[kept]]
        kept &= ranks[items] > ranks[factors].max(axis=0, initial=0)
        values = np.where(problem.item_profits[items, None] > 0, allowed[1], ~allowed[0])
        return cls(items[kept], factors[:, kept], values[kept]) if kept.any() else None

    def root_without(self, instance: Instance, wanted: int) -> Subproblem:
        """The others' rules are recognised anew, so that a count of them all is a count."""
        problem, (first, second) = exact_form(instance), self.factors
        n, rules, is_gone = problem.n, problem.rules, np.isin(np.arange(problem.n), self.items)
        neither, only_second, only_first, both = (problem.item_profits[self.items, None] * self.values).T
        own = (
            problem.item_profits
            + sums_by(first, only_first - neither, n)
            + sums_by(second, only_second - neither, n)
        )
        new = sparse.coo_array((both - only_first - only_second + neither, (first, second)), (n, n))
        kept = np.flatnonzero(~is_gone)
        pairs = sparse.csr_array(problem.pair_profits + new + new.T)[kept][:, kept].sorted_indices()
        pairs.eliminate_zeros()
        gone_in = np.diff(np.append(0, np.cumsum(is_gone[rules.members]))[rules.starts])
        rest = rules.take(np.flatnonzero(gone_in == 0))
        is_exact = problem.profit_step > 0 and problem.sizes[1] < 2**50
        sub = Subproblem.of(
            with_form(
                instance, item_profits=own[kept], pairs=pairs, profit_step=problem.profit_step * is_exact,
                weights=replace(problem.weights, units=problem.weights.units[kept]),
                rules=replace(rest, members=np.searchsorted(kept, rest.members).astype(np.int32)),
            ),
            wanted,
        )  # fmt: skip
        sub.items, sub.completion, sub.constant = (
            kept.astype(np.int32),
            self.completed,
            sub.constant + math.fsum(neither),
        )
        if not is_exact:
            sub.constant += 8 * (np.bincount(self.factors.ravel()).max() + 2) * EPSILON * problem.sizes[1]
            sub.gain_margins[:] = np.inf
        return sub

    def completed(self, chosen: Mask) -> Indices:
        """The items of a choice, with the products' own values."""
        cases = 2 * chosen[self.factors[0]] + chosen[self.factors[1]]
        chosen[self.items] = self.values[np.arange(len(cases)), cases]
        return np.flatnonzero(chosen).astype(np.int32)


def _allowed_values(rules: RuleTable, n: int, items: Ints, factors: Ints) -> Masks:
    """For the values 0 and 1, by item and case: whether the item's rules allow it."""
    places = np.full(n, -1)
    places[items] = np.arange(len(items))
    entries = np.flatnonzero(places[rules.members] >= 0)
    (low, high), rows = rules.limits_in_units, np.searchsorted(rules.starts, entries, side="right") - 1
    owners = places[rules.members[entries]]
    matrix = sparse.csr_array((rules.units, rules.members, rules.starts), (len(rules), n))
    allowed = np.ones((2, len(items), len(_CASES)), np.bool_)
    if len(entries):
        used = np.column_stack([matrix[rows, side[owners]] for side in factors]) @ _CASES.T
        for value in (0, 1):
            total = used + value * rules.units[entries, None]
            holds = (low[rows, None] <= total) & (total <= high[rows, None])
            np.logical_and.at(allowed[value], owners, holds)
    return allowed

"""Take out products that are written as variables, such as y <= x_i, y <= x_j and y >= x_i + x_j - 1.

If an item y has no weight and no pairs, and its rules hold only two other items, its best value is a
function of those two *factors*. With its profit f(x_i, x_j) in each of the four cases, it adds

    f(0,0) + (f(1,0) - f(0,0)) x_i + (f(0,1) - f(0,0)) x_j + (f(1,1) - f(1,0) - f(0,1) + f(0,0)) x_i x_j

to the objective. That also covers a product with only some of its rows, and "or" and "xor".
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

_CASES = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])  # the values of the two factors
_MAX_EXACT_TOTAL = 2**50  # a new profit adds up four old ones, and must still be exact


@dataclass(frozen=True)
class Products:
    """The items of a problem that are functions of two others."""

    items: Ints
    factors: Ints  # two rows, with a column for each item
    values: Masks  # for each item and each of the cases, the item's best value

    @classmethod
    def among(cls, problem: ExactForm, wanted: int) -> Self | None:
        """Find the products. If several solutions are wanted, only those whose rules leave them no choice."""
        rules = problem.rules
        if not rules or problem.has_rounded_rules or problem.weights.unrounded:
            return None
        is_candidate = _could_be_products(problem)
        if not is_candidate.any():
            return None
        items, factors = _with_two_neighbours(rules, problem.n, np.flatnonzero(is_candidate))

        may_be_zero, may_be_one = _allowed_values(rules, problem.n, items, factors)
        is_decided = may_be_zero | may_be_one if wanted == 1 else may_be_zero != may_be_one
        is_product = is_decided.all(axis=1)

        # Of two that share a rule, one must stay. The product is the one in more rules, or else the later.
        all_ranks = np.bincount(rules.members, minlength=problem.n) * problem.n + np.arange(problem.n)
        ranks = np.zeros(problem.n, np.int64)
        ranks[items[is_product]] = all_ranks[items[is_product]]
        is_product &= ranks[items] > ranks[factors].max(axis=0, initial=0)
        if not is_product.any():
            return None

        values = np.where(problem.item_profits[items, None] > 0, may_be_one, ~may_be_zero)
        return cls(items[is_product], factors[:, is_product], values[is_product])

    def root_without(self, instance: Instance, wanted: int) -> Subproblem:
        """Return the problem over the other items, with the products' profits moved to their factors."""
        problem = exact_form(instance)
        n = problem.n
        first, second = self.factors
        neither, only_second, only_first, both = (problem.item_profits[self.items, None] * self.values).T
        is_gone = np.isin(np.arange(n), self.items)
        kept = np.flatnonzero(~is_gone)

        item_profits = problem.item_profits + sums_by(first, only_first - neither, n)
        item_profits += sums_by(second, only_second - neither, n)
        new_pairs = sparse.coo_array((both - only_first - only_second + neither, (first, second)), (n, n))
        pairs = sparse.csr_array(problem.pair_profits + new_pairs + new_pairs.T)
        pairs = pairs[kept][:, kept].sorted_indices()
        pairs.eliminate_zeros()

        is_exact = problem.profit_step > 0 and problem.total_profit_size < _MAX_EXACT_TOTAL
        # A problem of its own, so that its rules are recognised anew: a count of all that is left is a count.
        smaller = with_form(
            instance,
            item_profits=item_profits[kept],
            pairs=pairs,
            profit_step=problem.profit_step if is_exact else 0,
            weights=replace(problem.weights, units=problem.weights.units[kept]),
            rules=_rules_without(problem.rules, is_gone),
        )
        sub = Subproblem.of(smaller, wanted)
        sub.items = kept.astype(np.int32)
        sub.completion = self.completed
        sub.constant += math.fsum(neither)
        if not is_exact:
            # Moving the profits was rounded, once for each product that a factor has.
            terms = np.bincount(self.factors.ravel()).max() + 2
            sub.constant += 8 * terms * EPSILON * problem.total_profit_size
            sub = sub.without_dominance()
        return sub

    def completed(self, chosen: Mask) -> Indices:
        """Give the products their values in this choice, in place, and return its items."""
        first, second = self.factors
        cases = 2 * chosen[first] + chosen[second]
        chosen[self.items] = self.values[np.arange(len(cases)), cases]
        return np.flatnonzero(chosen).astype(np.int32)


def _could_be_products(problem: ExactForm) -> Mask:
    """Mark the items with no weight, no pair, and no rule over more than three items."""
    rules = problem.rules
    lengths = np.diff(rules.starts)
    is_candidate = (problem.weights.units == 0) & (np.diff(problem.pair_profits.indptr) == 0)
    is_candidate[rules.members[(lengths > 3).repeat(lengths)]] = False
    return is_candidate


def _with_two_neighbours(rules: RuleTable, n: int, candidates: Ints) -> tuple[Ints, Ints]:
    """Return the candidates that share rules with exactly two other items, and those items as two rows."""
    incidence = sparse.csr_array((np.ones(len(rules.members)), rules.members, rules.starts), (len(rules), n))
    neighbours = sparse.csr_array(incidence.T.tocsr()[candidates] @ incidence).sorted_indices()
    has_two = np.diff(neighbours.indptr) == 3  # an item is its own neighbour too
    items = candidates[has_two]
    triples = neighbours[has_two].indices.reshape(-1, 3)
    return items, triples[triples != items[:, None]].reshape(-1, 2).T


def _allowed_values(rules: RuleTable, n: int, items: Ints, factors: Ints) -> Masks:
    """Return whether each item's rules allow it the values 0 and 1, as an array by value, item and case."""
    allowed = np.ones((2, len(items), len(_CASES)), np.bool_)
    places = np.full(n, -1)
    places[items] = np.arange(len(items))
    entries = np.flatnonzero(places[rules.members] >= 0)  # where one of the items stands in a rule
    if len(entries) == 0:
        return allowed

    rows = np.searchsorted(rules.starts, entries, side="right") - 1
    owners = places[rules.members[entries]]
    low, high = rules.limits_in_units
    matrix = sparse.csr_array((rules.units, rules.members, rules.starts), (len(rules), n))
    used_by_factors = np.column_stack([matrix[rows, factor[owners]] for factor in factors]) @ _CASES.T
    for value in (0, 1):
        used = used_by_factors + value * rules.units[entries, None]
        holds = (low[rows, None] <= used) & (used <= high[rows, None])
        np.logical_and.at(allowed[value], owners, holds)
    return allowed


def _rules_without(rules: RuleTable, is_gone: Mask) -> RuleTable:
    """Return the rules that hold none of these items, with the other items numbered anew."""
    gone_so_far = np.append(0, np.cumsum(is_gone[rules.members]))
    gone_in_rule = np.diff(gone_so_far[rules.starts])
    rest = rules.take(np.flatnonzero(gone_in_rule == 0))
    new_members = np.searchsorted(np.flatnonzero(~is_gone), rest.members)
    return replace(rest, members=new_members.astype(np.int32))

"""Make a split's problem smaller: merge items that must stay together, and drop forbidden pairs' profits.

Write each side of a rule as a . x <= b. Its *slack* is b less the sum of its negative amounts, which is the
least that a . x can be. Taking an item with a_i > 0 uses up a_i of the slack, and leaving out one with
a_j < 0 uses up |a_j|. So in every team

    i requires j            if a_i + |a_j| > slack, with a_i > 0 > a_j
    i and j are forbidden   if a_i + a_j > slack, with both positive

If everyone is placed, then i is in some team, and so "i requires j" keeps the two together. If items may stay
out, it takes a circle of such requirements. Items that are pinned to one team stay together too. A pair is
also forbidden if it is too heavy for every team, or pinned to two teams.

The items that stay together form a *block*, which is one item of the presolved problem. Both problems have
the same splits, with the same values.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import repeat
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.rule_table import ExactRule, RuleTable, StatedRule
from qkpbb.problem.weights import Amounts
from qkpbb.runtime.arrays import EPSILON, Ints, Mask
from qkpbb.runtime.lazy import lazy
from qkpbb.tasks.split.problem import FREE, SplitProblem


@dataclass(frozen=True)
class SplitPresolveParameters:
    """Set by hand, for the sake of memory."""

    max_forbidden_pairs: float = 2e7  # past so many, those of the longest rules are not looked for


PARAMETERS = SplitPresolveParameters()


@dataclass(frozen=True)
class Presolved:
    """A problem, and the smaller one that is searched in its place."""

    original: SplitProblem
    problem: SplitProblem
    block_of: Ints  # by original item
    rule_numbers: Ints  # for each rule of the smaller problem, its number in the original
    is_impossible: bool = False  # some block can be in no team, and must be in one

    @classmethod
    def unchanged(cls, problem: SplitProblem) -> Self:
        """Return the problem as its own presolved form."""
        return cls(problem, problem, np.arange(problem.exact.n), np.arange(len(problem.exact.rules)))

    @lazy
    def profit_error(self) -> float:
        """More than rounding can have changed any split's value. Merging adds up twice within each block."""
        exact = self.original.exact
        if exact.profit_step or self.problem.exact.n == exact.n:
            return 0.0
        return float(2 * (np.bincount(self.block_of).max() + 2) * EPSILON * exact.total_profit_size)

    def items_of(self, teams: list[Ints]) -> list[Ints]:
        """Turn teams of blocks into teams of the original items."""
        if self.problem.exact.n == self.original.exact.n:
            return teams
        return self.original.teams_at(self.problem.places_of(teams)[self.block_of])

    def blocks_of(self, teams: list[Ints]) -> list[Ints]:
        """Turn a valid split of the original items into teams of blocks."""
        return [np.unique(self.block_of[team]) for team in teams]


class _Sides(NamedTuple):
    """The sides of all rules that some team could break, as entries of the rows a . x <= b, in units."""

    sides: Ints  # by entry, ascending
    items: Ints
    amounts: Ints
    slacks: Ints  # by side

    @classmethod
    def of(cls, problem: SplitProblem) -> Self:
        """Return the sides of a problem's rules."""
        matrix = sparse.vstack([problem.rule_matrix, -problem.rule_matrix], format="csr")
        low, high = problem.exact.rules.limits_in_units
        limits = np.concatenate([high, -low])
        can_break = np.flatnonzero(matrix.maximum(0).sum(axis=1) > limits)
        matrix = matrix[can_break]
        return cls(
            sides=np.arange(len(can_break)).repeat(np.diff(matrix.indptr)),
            items=matrix.indices.astype(np.int64),
            amounts=matrix.data,
            slacks=limits[can_break] - matrix.minimum(0).sum(axis=1),
        )

    def clashes_with_largest(self, sign: int) -> tuple[Ints, Ints]:
        """Pair each side's largest entry of this sign with those of the other sign that overdraw the slack.

        Return the items of the first and of the second. Any entry that clashes at all clashes with that one.
        """
        sizes = sign * self.amounts
        largest = np.zeros(len(self.slacks), np.int64)
        np.maximum.at(largest, self.sides, sizes)
        is_largest = sizes == largest[self.sides]
        largest_item = np.zeros(len(self.slacks), np.int64)
        largest_item[self.sides[is_largest]] = self.items[is_largest]

        beside = largest[self.sides]
        clashes = (sizes < 0) & (beside > 0) & (beside - sizes > self.slacks[self.sides])
        return largest_item[self.sides[clashes]], self.items[clashes]


def presolve(original: SplitProblem) -> Presolved:
    """Return the problem of the blocks, without the profits of forbidden pairs."""
    presolved = Presolved.unchanged(original)
    if original.exact.n == 0:
        return presolved
    sides = _Sides.of(original)
    block_of = _blocks(original, sides)
    if block_of.max() + 1 < original.exact.n:
        presolved = _merged(original, block_of)
        sides = _Sides.of(presolved.problem)

    problem = presolved.problem
    pins = original.pins
    has_two_pins = (problem.pins[presolved.block_of] != pins)[pins != FREE].any()
    fitting_nowhere = sides.items[sides.amounts > sides.slacks[sides.sides]]
    must_be_placed = problem.everyone | (problem.pins != FREE)
    return replace(
        presolved,
        problem=_without_forbidden_profits(problem, sides),
        is_impossible=bool(has_two_pins or must_be_placed[fitting_nowhere].any()),
    )


def _blocks(problem: SplitProblem, sides: _Sides) -> Ints:
    """Return each item's block. The blocks are numbered in the order of their first items."""
    n = problem.exact.n
    largest, needed = sides.clashes_with_largest(1)
    most_needed, needing = sides.clashes_with_largest(-1)
    pinned = np.flatnonzero(problem.pins != FREE)
    teams = n + problem.pins[pinned]  # each team is a further vertex, in a circle with each of its pins
    tails = np.concatenate([largest, needing, pinned, teams])
    heads = np.concatenate([needed, most_needed, teams, pinned])

    size = n + problem.team_count
    requirements = sparse.csr_array((np.ones(len(tails), np.bool_), (tails, heads)), (size, size))
    _, labels = connected_components(requirements, connection="weak" if problem.everyone else "strong")
    _, first_items, label_of = np.unique(labels[:n], return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first_items))[label_of]


def _merged(problem: SplitProblem, block_of: Ints) -> Presolved:
    """Return the problem whose items are these blocks."""
    exact = problem.exact
    merging = sparse.csr_array((np.ones(exact.n, np.int64), (np.arange(exact.n), block_of)))
    block_count = merging.shape[1]

    # With each pair only once, sums of whole profits stay exact.
    between = merging.T @ (sparse.triu(exact.pair_profits, 1, format="csr") @ merging)
    one_way = sparse.triu(between, 1) + sparse.triu(between.T, 1)
    pairs = sparse.csr_array(one_way + one_way.T)
    pairs.eliminate_zeros()
    pairs.sort_indices()

    rules, rule_numbers = _merged_rules(problem, merging, block_of)
    merged = replace(
        exact,
        item_profits=exact.item_profits @ merging + between.diagonal(),
        pairs=pairs,
        weights=_merged_weights(exact, merging, block_of),
        rules=rules,
    )
    pins = np.full(block_count, FREE)
    np.maximum.at(pins, block_of, problem.pins)
    smaller = SplitProblem.of_form(merged, problem.capacities, problem.everyone, pins)
    return Presolved(problem, smaller, block_of, rule_numbers)


def _merged_weights(exact: ExactForm, merging: sparse.csr_array, block_of: Ints) -> Amounts:
    """Return the blocks' exact weights."""
    if not exact.weights.unrounded:
        return replace(exact.weights, units=exact.weights.units @ merging)
    totals = _totals_by_block(block_of.tolist(), exact.weights.unrounded)
    return Amounts.of([totals[block] for block in range(len(totals))])


def _merged_rules(problem: SplitProblem, merging: sparse.csr_array, block_of: Ints) -> tuple[RuleTable, Ints]:
    """Return the rules on the blocks, without those that now always hold, and the numbers that they had."""
    rules = problem.exact.rules
    matrix = problem.rule_matrix @ merging
    low, high = rules.limits_in_units
    can_break = (matrix.minimum(0).sum(axis=1) < low) | (matrix.maximum(0).sum(axis=1) > high)

    whole = np.flatnonzero(can_break & ~rules.is_rounded)
    matrix = matrix[whole]
    in_units = RuleTable.of_entries(
        names=[rules.names[number] for number in whole.tolist()],
        starts=matrix.indptr.astype(np.int64),
        members=matrix.indices,
        amounts=matrix.data.astype(object),
        ranges=zip(low[whole].tolist(), high[whole].tolist(), strict=True),
        logical=repeat(False),
    )
    rounded = np.flatnonzero(rules.is_rounded)
    in_fractions = RuleTable.of(_merged_rule(rules[number], block_of) for number in rounded)
    return RuleTable.joined([in_units, in_fractions]), np.concatenate([whole, rounded])


def _merged_rule(rule: ExactRule, block_of: Ints) -> StatedRule:
    """Merge a rule by its true amounts."""
    totals = _totals_by_block(block_of[rule.members].tolist(), rule.amounts.fractions())
    return StatedRule(rule.name, list(totals), list(totals.values()), rule.low, rule.high, is_logical=False)


def _totals_by_block(blocks: list[int], amounts: list[Fraction]) -> dict[int, Fraction]:
    """Add up the amounts of each block."""
    totals: dict[int, Fraction] = defaultdict(Fraction)
    for block, amount in zip(blocks, amounts, strict=True):
        totals[block] += amount
    return totals


def _without_forbidden_profits(problem: SplitProblem, sides: _Sides) -> SplitProblem:
    """Return the problem without the profits of the pairs that share no team in any split."""
    exact = problem.exact
    pairs = exact.pair_profits
    is_forbidden = _are_too_heavy_or_pinned_apart(problem)
    conflicts = _conflicts(sides, exact.n)
    if not is_forbidden.any() and conflicts.nnz == 0:
        return problem

    allowed = sparse.csr_array(
        (np.where(is_forbidden, 0, pairs.data), pairs.indices, pairs.indptr), pairs.shape
    )
    allowed = sparse.csr_array(allowed - allowed.multiply(conflicts))
    allowed.eliminate_zeros()
    allowed.sort_indices()
    return SplitProblem.of_form(
        replace(exact, pairs=allowed), problem.capacities, problem.everyone, problem.pins
    )


def _are_too_heavy_or_pinned_apart(problem: SplitProblem) -> Mask:
    """Tell for each entry of the pairs whether no team has room for both items, or both are pinned."""
    pairs = problem.exact.pair_profits
    partner_counts = np.diff(pairs.indptr)
    is_pinned = problem.pins != FREE  # two blocks have no pin in common
    is_forbidden = is_pinned.repeat(partner_counts) & is_pinned[pairs.indices]

    weights = problem.exact.weights.units  # if they are rounded, then down
    room = problem.capacities_in_units.max()
    if 2 * weights.max() > room:
        is_forbidden |= weights.repeat(partner_counts) + weights[pairs.indices] > room
    return is_forbidden


def _conflicts(sides: _Sides, n: int) -> sparse.csr_array:
    """Mark the pairs of items that each take more than half of one side's slack."""
    is_large = (sides.amounts > 0) & (2 * sides.amounts > sides.slacks[sides.sides])
    entries = (sides.sides[is_large], sides.items[is_large])
    cliques = sparse.csr_array((np.ones(is_large.sum(), np.bool_), entries), (len(sides.slacks), n))

    sizes = np.diff(cliques.indptr).astype(np.int64)
    by_size = np.argsort(sizes, kind="stable")
    is_wanted = (sizes[by_size] > 1) & (np.cumsum(sizes[by_size] ** 2) <= PARAMETERS.max_forbidden_pairs)
    cliques = cliques[by_size[is_wanted]]
    return sparse.csr_array(cliques.T @ cliques)

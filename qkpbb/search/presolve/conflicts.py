"""A pair whose huge penalty keeps it apart becomes a conflict, and pairs in conflict lose their profit.

Huge numbers spoil the scale of the bounds' methods, and a pair that is never chosen may have any profit. A
penalty keeps a pair apart if no solution with it reaches the cutoff, or if every such solution gains by
dropping one of the two items.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qkpbb.bounds.auto.planes import UpperPlaneBound
from qkpbb.problem.normal_form import normal_form
from qkpbb.problem.rows import RuleRows, blocked_moves, conflicts, stacked
from qkpbb.problem.subproblem import Pairs, Subproblem
from qkpbb.runtime.arrays import EPSILON, IndexMatrix, Ints
from qkpbb.runtime.meter import Meter
from qkpbb.search.assembly import Search
from qkpbb.search.node import Core
from qkpbb.search.state import all_gains


@dataclass(frozen=True)
class PenaltyParameters:
    """Set by hand."""

    huge: float = 50  # a penalty is huge at so many times the typical size of a profit
    sampled_rows: int = 100  # the typical size is taken from about so many rows' worth of pairs


PARAMETERS = PenaltyParameters()

_NO_PAIRS: IndexMatrix = np.empty((0, 2), np.int32)


def rewrite_conflicts(search: Search) -> None:
    """Replace the core by one without huge penalties, and without profits on pairs in conflict.

    The open nodes stay valid, since the core keeps its items and its best solutions.
    """
    state = search.state
    sub = state.open_nodes.core.sub
    cutoff = state.incumbent.cutoff
    penalised = kept_apart_by_penalties(sub, cutoff, state.may_drop)
    form = normal_form(sub)
    if form.pairs is not sub.pairs:  # a pair may be a penalty only once a common profit is taken off
        penalised = np.unique(np.concatenate([penalised, _out_of_reach(form, cutoff)]), axis=0)

    in_conflict = conflicts(sub.rules)[0] if sub.rules else _NO_PAIRS
    apart = np.concatenate([penalised, in_conflict])
    if len(apart) == 0:
        return
    sub = without_profits(sub, apart)
    if len(penalised):
        first_number = sub.rules.numbers[-1] + 1 if sub.rules else 0
        sub = with_conflicts(sub, penalised, first_number + np.arange(len(penalised)))
    state.open_nodes.core = Core(sub)


def kept_apart_by_penalties(sub: Subproblem, cutoff: float, may_drop: bool) -> IndexMatrix:
    """Return the pairs with a huge penalty that the search need never choose.

    Args:
        may_drop: whether a solution may be passed over because one with an item less is better.
    """
    if sub.pairs.profits.min(initial=0) >= 0:
        return _NO_PAIRS
    ends, profits = sub.pair_list(every_pair=False)
    gains = np.concatenate([profits[profits > 0], sub.profits[sub.profits > 0]])
    typical = min(np.median(np.abs(profits)), np.median(gains) if len(gains) else np.inf)
    is_huge = profits < -PARAMETERS.huge * typical
    ends = ends[is_huge]
    penalties = -profits[is_huge] / 2  # halved, which leaves ample room for rounding

    is_apart = all_gains(sub) - penalties < cutoff
    if may_drop:
        _, highest_gains = sub.gain_range()
        lost_by_dropping = np.maximum(sub.profits, 0) + (highest_gains - sub.profits)
        if sub.rules:
            _, cannot_leave = blocked_moves(sub.rules, sub.n)
            lost_by_dropping[cannot_leave] = np.inf
        is_apart |= penalties > lost_by_dropping[ends].min(axis=1)
    return ends[is_apart]


def _out_of_reach(sub: Subproblem, cutoff: float) -> IndexMatrix:
    """Return the pairs with a huge penalty that no solution worth the cutoff has, by upper planes.

    That bound counts no negative pair, so a solution with one is worth that much less.
    """
    entries = sub.pairs.profits
    if len(entries) == 0:
        return _NO_PAIRS
    sample = entries[:: 1 + sub.n // PARAMETERS.sampled_rows]
    huge_below = -PARAMETERS.huge * np.median(np.abs(sample))
    if entries.min() >= huge_below:
        return _NO_PAIRS

    ends, profits = sub.pair_list(every_pair=False)
    bound = UpperPlaneBound().evaluate(sub, cutoff, Meter(), None).value
    # A hundredth of the penalty is given up for its own rounding, and the last term is for that of the sum.
    bounds_with_pair = bound + 0.99 * profits + 4 * EPSILON * abs(bound)
    return ends[(profits < huge_below) & (bounds_with_pair < cutoff)]


def without_profits(sub: Subproblem, apart: IndexMatrix) -> Subproblem:
    """Return the subproblem with no profit on these pairs."""
    starts, partners, profits = sub.pairs
    matrix = sparse.csr_array((profits.copy(), partners.copy(), starts.copy()), (sub.n, sub.n))
    places = np.repeat(np.arange(sub.n), np.diff(starts)) * sub.n + partners
    first, second = apart.T.astype(np.int64)
    places_apart = np.concatenate([first * sub.n + second, second * sub.n + first])
    matrix.data[np.isin(places, places_apart)] = 0
    matrix.eliminate_zeros()

    return replace(sub, pairs=Pairs.of(matrix)).without_dominance(apart.ravel())


def with_conflicts(sub: Subproblem, apart: IndexMatrix, numbers: Ints) -> Subproblem:
    """Return the subproblem with a row x_i + x_j <= 1 for each of these pairs, under these numbers."""
    count = len(apart)
    new_rows = RuleRows(
        starts=2 * np.arange(count + 1),
        members=apart.ravel(),
        amounts=np.ones(2 * count, np.int64),
        low=np.zeros(count, np.int64),
        high=np.ones(count, np.int64),
        numbers=numbers.astype(np.int32),
        is_covered=np.zeros(count, np.bool_),
    )
    return replace(sub, rules=stacked(sub.rules, new_rows))

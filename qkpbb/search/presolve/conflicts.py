"""A pair whose huge penalty keeps it apart becomes a conflict, and pairs in conflict lose their profit.

Huge numbers spoil the scale of the bounds' methods. A pair that is never chosen may have any profit.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from qkpbb.bounds.auto.planes import UpperPlaneBound
from qkpbb.problem.normal_form import normal_form
from qkpbb.problem.rows import Rows, blocked_moves, conflicts, stacked
from qkpbb.problem.subproblem import Pairs, Subproblem
from qkpbb.runtime.arrays import EPSILON, IndexMatrix, Ints
from qkpbb.runtime.meter import Meter
from qkpbb.search.node import Core
from qkpbb.search.state import SearchState, all_gains

_HUGE = 50  # times the typical size of a profit
_NO_PAIRS: IndexMatrix = np.empty((0, 2), np.int32)


def rewrite_conflicts(state: SearchState) -> None:
    """Open nodes stay valid, since the core keeps its items and its best solutions."""
    sub = state.open_nodes.core.sub
    penalised = kept_apart_by_penalties(sub, state.incumbent.cutoff, state.may_drop)
    if (form := normal_form(sub)).pairs is not sub.pairs:  # a pair may be a penalty only beside the others
        penalised = np.unique(
            np.concatenate([penalised, _out_of_reach(form, state.incumbent.cutoff)]), axis=0
        )
    apart = np.concatenate([penalised, conflicts(sub.rules)[0] if sub.rules else _NO_PAIRS])
    if len(apart):
        sub = without_profits(sub, apart)
        numbers = np.arange(len(penalised)) + (sub.rules.numbers[-1] + 1 if sub.rules else 0)
        state.open_nodes.core = Core(with_conflicts(sub, penalised, numbers) if len(penalised) else sub)


def kept_apart_by_penalties(sub: Subproblem, cutoff: float, may_drop: bool) -> IndexMatrix:
    if sub.pairs.profits.min(initial=0) >= 0:
        return _NO_PAIRS
    ends, profits = sub.pair_list(every_pair=False)
    gains = np.concatenate([profits[profits > 0], sub.profits[sub.profits > 0]])
    typical = min(np.median(np.abs(profits)), np.median(gains) if len(gains) else np.inf)
    is_huge = profits < -_HUGE * typical
    ends, penalties = ends[is_huge], -profits[is_huge] / 2  # halved, which leaves ample room for rounding
    most = np.maximum(sub.profits, 0) + (sub.gain_range()[1] - sub.profits)
    if sub.rules:
        most[blocked_moves(sub.rules, sub.n)[1]] = np.inf
    is_better_dropped = (penalties > most[ends].min(axis=1)) & may_drop
    return ends[is_better_dropped | (all_gains(sub) - penalties < cutoff)]


def _out_of_reach(form: Subproblem, cutoff: float) -> IndexMatrix:
    """Upper planes count no negative pair, so a solution with one is worth that much less."""
    entries = form.pairs.profits
    if not len(entries) or entries.min() >= (
        huge := -_HUGE * np.median(np.abs(entries[:: 1 + form.n // 100]))
    ):
        return _NO_PAIRS
    ends, profits = form.pair_list(every_pair=False)
    most, is_huge = UpperPlaneBound().evaluate(form, cutoff, Meter(), None).value, profits < huge
    return ends[is_huge & (most + 0.99 * profits + 4 * EPSILON * abs(most) < cutoff)]


def without_profits(sub: Subproblem, apart: IndexMatrix) -> Subproblem:
    starts, partners, profits = sub.pairs
    matrix = sparse.csr_array((profits.copy(), partners.copy(), starts.copy()), (sub.n, sub.n))
    keys = np.repeat(np.arange(sub.n), np.diff(starts)) * sub.n + partners
    first, second = apart.T.astype(np.int64)
    matrix.data[np.isin(keys, np.concatenate([first * sub.n + second, second * sub.n + first]))] = 0
    matrix.eliminate_zeros()
    margins = sub.gain_margins.copy()
    margins[apart.ravel()] = np.inf
    return replace(sub, pairs=Pairs.of(matrix), gain_margins=margins)


def with_conflicts(sub: Subproblem, apart: IndexMatrix, numbers: Ints) -> Subproblem:
    count, numbered = len(apart), numbers.astype(np.int32)
    new = Rows(
        2 * np.arange(count + 1), apart.ravel(), np.ones(2 * count, np.int64),
        np.zeros(count, np.int64), np.ones(count, np.int64), numbered, np.zeros(count, np.bool_),
    )  # fmt: skip
    return replace(sub, rules=stacked(sub.rules, new))

"""A split's problem as the annealer's kernel reads it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qkpbb.errors import TooLargeError
from qkpbb.problem.subproblem import Pairs, scatter
from qkpbb.runtime.arrays import Floats, Indices, Ints, Mask, Matrix
from qkpbb.tasks.split.problem import FREE, SplitProblem

_MAX_SUMS = 2e8  # teams times rows; the manual names this limit


@dataclass(frozen=True)
class ModelParameters:
    """Which tables are kept. Set by hand, for the sake of memory."""

    max_dense_items: int = 2_500  # up to here, a visit may try all other items, with a dense matrix of pairs
    max_gains: float = 2e7  # up to so many items times teams, each item's gain in each team is kept
    min_near_share: float = 0.2  # if fewer items share a team with one of an item's partners, it samples


PARAMETERS = ModelParameters()


class Rows(NamedTuple):
    """The weight as row 0, and then the rules, in whole units.

    All teams have the greatest capacity here. A team with less begins with the difference as its `ballast`.
    """

    table: sparse.csc_array  # with a column for each item
    low: Ints
    high: Ints
    ballast: Ints

    @classmethod
    def of(cls, problem: SplitProblem) -> Self:
        """Return the rows of a problem, or raise `TooLargeError` if all teams' sums are too many."""
        exact = problem.exact
        rules = exact.rules
        if problem.team_count * (len(rules) + 1) > _MAX_SUMS:
            raise TooLargeError(
                f"{len(rules):,} rules in {problem.team_count:,} teams are past the limit of {_MAX_SUMS:,.0f}"
            )
        of_weights = sparse.csr_array(exact.weights.units[None])
        table = sparse.vstack([of_weights, problem.rule_matrix]).tocsc()
        table.eliminate_zeros()
        table.sort_indices()

        low, high = rules.limits_in_units
        capacities = problem.capacities_in_units
        return cls(table, np.append(0, low), np.append(capacities.max(), high), capacities.max() - capacities)

    def can_break(self) -> bool:
        """Tell whether any team could break any row."""
        least = self.table.minimum(0).sum(axis=1)
        most = self.table.maximum(0).sum(axis=1)
        return bool(self.ballast.any() or (least < self.low).any() or (most > self.high).any())

    def tightest(self) -> tuple[Ints, Ints]:
        """Return the amounts and each team's room, of the row on all items that leaves the least to spare."""
        n = self.table.shape[1]
        by_row = self.table.tocsr()
        candidates = [(np.ones(n, np.int64), np.full(len(self.ballast), n))]
        for row in np.flatnonzero((np.diff(by_row.indptr) == n) & (self.high > 0)):
            amounts = by_row.data[by_row.indptr[row] : by_row.indptr[row + 1]]
            if amounts.min() > 0:
                ballast = self.ballast if row == 0 else np.zeros_like(self.ballast)
                candidates.append((amounts, self.high[row] - ballast))
        return min(candidates, key=lambda each: each[1].sum(dtype=np.float64) / each[0].sum())


class SplitModel(NamedTuple):
    """The problem's arrays. The rows are stored item by item."""

    item_profits: Floats
    pairs: Pairs
    dense_pairs: Matrix  # the same, or empty. With it a visit tries all moves, and without it a sample
    is_pinned: Mask
    item_starts: Ints  # where each item's entries begin, in `rows` and `amounts`
    rows: Indices  # ascending for each item
    amounts: Ints
    low: Ints  # by row
    high: Ints
    first_penalties: Floats  # by row. At first, a typical amount too much costs a typical profit
    typical_profit: float
    max_temperature: float  # far above the losses, heat would fall as the temperature rises
    team_count: int
    place_count: int
    keeps_gains: bool
    swaps_only: bool  # since every team's size is given
    needs_swaps: bool  # since some row can be broken

    @classmethod
    def of(cls, problem: SplitProblem, rows: Rows) -> Self:
        """Lay the problem out."""
        exact = problem.exact
        pairs = Pairs.of(exact.pair_profits)
        keeps_gains = exact.n * problem.team_count <= PARAMETERS.max_gains
        dense_pairs = np.zeros((0, 0))
        if keeps_gains and _tries_all_moves(problem):
            dense_pairs = np.zeros((exact.n, exact.n))
            scatter(*pairs, 1.0, dense_pairs)

        mean_pair = np.abs(pairs.profits).mean() if len(pairs.profits) else 0.0
        typical_profit = float(mean_pair + np.abs(exact.item_profits).mean()) or 1.0
        norms = np.sqrt(exact.item_profits**2 + exact.pair_profits.power(2).sum(axis=1))  # by item
        table = rows.table
        entries_per_row = np.maximum((table != 0).sum(axis=1), 1)
        typical_amounts = np.maximum(abs(table).sum(axis=1) / entries_per_row, 1)

        sizes, room = rows.tightest()
        is_full = np.ptp(sizes) == 0 and (room // sizes[0]).sum() == exact.n
        return cls(
            item_profits=exact.item_profits,
            pairs=pairs,
            dense_pairs=dense_pairs,
            is_pinned=problem.pins != FREE,
            item_starts=table.indptr.astype(np.int64),
            rows=table.indices.astype(np.int32),
            amounts=table.data,
            low=rows.low,
            high=rows.high,
            first_penalties=typical_profit / typical_amounts,
            typical_profit=typical_profit,
            max_temperature=max(typical_profit, float(norms.mean())),
            team_count=problem.team_count,
            place_count=problem.team_count if problem.everyone else problem.team_count + 1,
            keeps_gains=keeps_gains,
            swaps_only=bool(problem.everyone and is_full),
            needs_swaps=rows.can_break(),
        )


def _tries_all_moves(problem: SplitProblem) -> bool:
    """Tell whether the problem is so small or dense that a good share of all swaps can gain anything."""
    n = problem.exact.n
    partners_per_item = 2 * problem.exact.pair_count / n
    near_share = (1 + partners_per_item) / problem.team_count
    return n <= PARAMETERS.max_dense_items and near_share >= PARAMETERS.min_near_share

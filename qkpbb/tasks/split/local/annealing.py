"""Simulated annealing over whole splits. In a move, an item goes to another team, or two change places.

Limits may be broken on the way. The walk maximises

    the split's profit - the sum over rows r and teams t of penalty_r * (the units by which t breaks r)

where the first row is the weight, and the others are the rules. A row's penalty rises while any team breaks
it, and falls otherwise. A move that loses d is accepted with probability exp(-d / temperature). The
temperature is steered so that the share of such moves falls geometrically over the run.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.errors import TooLargeError
from qkpbb.problem.subproblem import Pairs, scatter
from qkpbb.runtime.arrays import Floats, Indices, IntMatrix, Ints, Matrix
from qkpbb.runtime.jit import helper, lean_kernel
from qkpbb.runtime.random_numbers import first_state, random_below
from qkpbb.tasks.split.problem import SplitProblem


@dataclass(frozen=True)
class SplitAnnealingParameters:
    """How a run is set up. Set by hand."""

    work_per_move: int = 40
    first_temperature: float = 0.5  # as a share of a typical profit
    swaps_in_eight: int = 5  # where the teams' sizes are fixed, all moves are swaps
    max_dense_items: int = 2_500  # up to here, pair profits are looked up in a dense matrix
    max_gains: float = 2e7  # up to so many items times teams, each item's gain in each team is kept


PARAMETERS = SplitAnnealingParameters()

_MAX_SUMS = 2e8  # teams times rows; the manual names this limit

# These are compiled into the kernel. The two shares of accepted losses were tuned on likings, seatings and
# knapsacks, and the others were set by hand.
_FIRST_ACCEPTANCE = 0.006
_LAST_ACCEPTANCE = 0.0002
_MOVES_PER_UPDATE = 300  # of the temperature and the penalties
_ROWS_PER_UPDATE = 1000  # with more rows, the penalties are updated more rarely
_PENALTY_RISE = 1.02
_PENALTY_FALL = 0.985
_MIN_PENALTY = 0.05  # times the row's first penalty
_MAX_PENALTY = 1e9
_MIN_TEMPERATURE = 1e-9  # times a typical profit
_MAX_TEMPERATURE = 100
_FIRST_STEERING = 0.1  # how strongly the temperature is corrected; this has halved after `_STEERING_MOVES`
_STEERING_MOVES = 3000
_MIN_STEERING = 0.002
_MANY_LOSSES = 10  # past so many, the correction goes by their ratio to the wanted number
_QUENCH = 20  # in the last twentieth of a run, the temperature falls to 0
_HOPELESS = 12  # a move that loses so many temperatures is refused without a draw
_RESOLUTION = 1 << 24  # of a drawn probability
_MAX_ITEMS_COPIED_AT_ONCE = 2_500  # with more, the best split is stored only once in n moves

_NO_ITEM = -1

# The places in `_SplitWalk.counts`
_RANDOM = 0
_BROKEN = 1  # the pairs of a team and a row that it breaks

# The places in `_SplitWalk.values`. Profits are counted from that of the run's first split.
_PROFIT = 0
_BEST_PROFIT = 1  # minus infinity until a split has kept to all rows
_TEMPERATURE = 2


class _SplitArrays(NamedTuple):
    """The problem, as the kernel reads it. The rows are stored item by item, in whole units."""

    item_profits: Floats
    pairs: Pairs
    dense_pairs: Matrix  # the same, or empty if that is too large
    item_starts: Ints  # where each item's entries begin, in `rows` and `amounts`
    rows: Indices
    amounts: Ints
    low: Ints  # by row
    high: Ints  # by row; for the weight, `capacities` stand in its place
    capacities: Ints  # by team
    first_penalties: Floats  # by row
    typical_profit: float
    places: int  # the teams, and one more if items may stay out
    swaps_in_eight: int


class _SplitWalk(NamedTuple):
    """The state of a run. An item that stays out is in a further team, the last, which has no limits."""

    team_of: Ints
    best_team_of: Ints
    gains: Matrix  # by team and item, what the item's pairs earn there; empty if that is too large
    used: IntMatrix  # by team and row
    penalties: Floats  # by row, for each unit past a limit
    broken: Ints  # by row, in how many teams
    counts: Ints
    values: Floats


class SplitAnnealer:
    """Does one run at a time, in slices."""

    def __init__(self, problem: SplitProblem, rng: np.random.Generator) -> None:
        self._rng = rng
        self._team_count = problem.team_count
        self._table = _table_of_rows(problem)
        self._arrays = _arrays_of(problem, self._table)
        self._walk: _SplitWalk
        self._length = 0  # in moves
        self._done = 0

    @property
    def is_running(self) -> bool:
        return self._done < self._length

    def begin(self, work: float) -> None:
        """Begin a run of so much work, from random teams of equal size."""
        arrays = self._arrays
        team_count = self._team_count
        n = len(arrays.item_profits)
        team_of = self._rng.permutation(n) % team_count
        membership = sparse.csr_array((np.ones(n, np.int64), (team_of, np.arange(n))), (team_count + 1, n))

        gains = np.empty((0, 0))
        if n * team_count <= PARAMETERS.max_gains:
            starts, partners, profits = arrays.pairs
            gains = (membership @ sparse.csr_array((profits, partners, starts), (n, n))).toarray(order="C")

        used = (membership @ self._table.T).toarray()
        high = np.column_stack([arrays.capacities, np.tile(arrays.high[1:], (team_count, 1))])
        broken = ((used[:team_count] < arrays.low) | (used[:team_count] > high)).sum(axis=0)
        best_profit = -math.inf if broken.any() else 0.0
        self._walk = _SplitWalk(
            team_of=team_of,
            best_team_of=team_of.copy(),
            gains=gains,
            used=np.ascontiguousarray(used),
            penalties=arrays.first_penalties.copy(),
            broken=broken,
            counts=np.array([first_state(self._rng), broken.sum()]),
            values=np.array([0.0, best_profit, PARAMETERS.first_temperature * arrays.typical_profit]),
        )
        self._length = _moves_in(work)
        self._done = 0

    def advance(self, work: float) -> None:
        """Go on with the run for so much work, or to its end."""
        until = min(self._length, self._done + _moves_in(work))
        _anneal(self._arrays, self._walk, self._done, until, self._length)
        self._done = until

    def best_teams(self) -> list[Ints] | None:
        """Return the items of each team in this run's best split, or None if none has kept to the limits."""
        if self._walk.values[_BEST_PROFIT] == -math.inf:
            return None
        team_of = self._walk.best_team_of
        by_team = np.argsort(team_of, kind="stable")
        ends = np.searchsorted(team_of[by_team], np.arange(1, self._team_count + 1))
        return np.split(by_team, ends)[: self._team_count]


def _moves_in(work: float) -> int:
    return max(1, int(work / PARAMETERS.work_per_move))


def _table_of_rows(problem: SplitProblem) -> sparse.csc_array:
    """Return the weights and the rules as one table, with a column for each item."""
    exact = problem.exact
    rules = exact.rules
    if problem.team_count * (len(rules) + 1) > _MAX_SUMS:
        raise TooLargeError(
            f"{len(rules):,} rules in {problem.team_count:,} teams are past the limit of {_MAX_SUMS:,.0f}"
        )
    of_weights = sparse.csr_array(exact.weights.units[None])
    of_rules = sparse.csr_array((rules.units, rules.members, rules.starts), (len(rules), exact.n))
    table = sparse.vstack([of_weights, of_rules]).tocsc()
    table.eliminate_zeros()
    return table


def _arrays_of(problem: SplitProblem, table: sparse.csc_array) -> _SplitArrays:
    """Lay the problem out for the kernel. At first, a typical amount too much costs a typical profit."""
    exact = problem.exact
    pairs = Pairs.of(exact.pair_profits)
    dense_pairs = np.zeros((0, 0))
    if exact.n <= PARAMETERS.max_dense_items:
        dense_pairs = np.zeros((exact.n, exact.n))
        scatter(*pairs, 1.0, dense_pairs)

    mean_pair = np.abs(pairs.profits).mean() if len(pairs.profits) else 0.0
    typical_profit = float(mean_pair + np.abs(exact.item_profits).mean()) or 1.0
    entries_per_row = np.maximum((table != 0).sum(axis=1), 1)
    typical_amounts = np.maximum(abs(table).sum(axis=1) / entries_per_row, 1)

    low, high = exact.rules.limits_in_units
    is_over_all_items = np.diff(exact.rules.starts) == exact.n
    has_fixed_sizes = problem.everyone and (is_over_all_items & (low == high)).any()
    return _SplitArrays(
        item_profits=exact.item_profits,
        pairs=pairs,
        dense_pairs=dense_pairs,
        item_starts=table.indptr.astype(np.int64),
        rows=table.indices.astype(np.int32),
        amounts=table.data,
        low=np.append(0, low),
        high=np.append(0, high),
        capacities=_capacities_in_units(problem),
        first_penalties=typical_profit / typical_amounts,
        typical_profit=typical_profit,
        places=problem.team_count if problem.everyone else problem.team_count + 1,
        swaps_in_eight=8 if has_fixed_sizes else PARAMETERS.swaps_in_eight,
    )


def _capacities_in_units(problem: SplitProblem) -> Ints:
    """Return each team's capacity. The weight of all items stands for any that is larger, and for none."""
    weights = problem.exact.weights
    total = int(weights.units.sum())
    return np.array(
        [
            total if capacity is None else min(capacity // weights.unit, total)
            for capacity in problem.capacities
        ]
    )


@helper
def _steered(temperature: float, losses: int, move: int, length: int, typical_profit: float) -> float:
    """Return the temperature for the next moves, given how many losses the last ones have accepted."""
    wanted = _MOVES_PER_UPDATE * _FIRST_ACCEPTANCE * (_LAST_ACCEPTANCE / _FIRST_ACCEPTANCE) ** (move / length)
    steering = max(_MIN_STEERING, _FIRST_STEERING * _STEERING_MOVES / (_STEERING_MOVES + move))
    step = steering * (wanted - losses) / (1 + (wanted + losses) / _MANY_LOSSES)
    temperature = max(temperature * np.exp(step), _MIN_TEMPERATURE * typical_profit)
    return min(temperature, _MAX_TEMPERATURE * typical_profit)


@helper
def _update_penalties(penalties: Floats, first_penalties: Floats, broken: Ints) -> None:
    """Raise the penalty of each row that some team breaks, and lower the others."""
    for row in range(len(penalties)):
        factor = _PENALTY_RISE if broken[row] else _PENALTY_FALL
        penalty = max(penalties[row] * factor, _MIN_PENALTY * first_penalties[row])
        penalties[row] = min(penalty, _MAX_PENALTY * first_penalties[row])


@lean_kernel
def _anneal(arrays: _SplitArrays, walk: _SplitWalk, done: int, until: int, length: int) -> None:
    """Make the moves from `done` to `until` of a run that has `length` of them.

    What each move needs is in inner functions, since Numba inlines those.
    """
    starts, partners, profits = arrays.pairs
    team_of, best_team_of, gains, used, penalties, broken, counts, values = walk
    n = len(team_of)
    out = len(arrays.capacities)  # the team of the items that stay out

    def draw(count: int) -> int:
        return random_below(counts, _RANDOM, count)

    def earned(item: int, team: int) -> float:
        """Return what the item earns in this team, with those who are there now."""
        if team == out:
            return 0.0
        if len(gains):
            return arrays.item_profits[item] + gains[team, item]
        total = arrays.item_profits[item]
        for entry in range(starts[item], starts[item + 1]):
            total += profits[entry] * (team_of[partners[entry]] == team)  # a product, to spare a branch
        return total

    def pair_profit(item: int, other: int) -> float:
        """Look the pair up in the matrix, or else by bisection among the item's partners."""
        if len(arrays.dense_pairs):
            return arrays.dense_pairs[item, other]
        first = starts[item]
        end = starts[item + 1]
        while end - first > 1:
            middle = (first + end) >> 1
            if partners[middle] <= other:
                first = middle
            else:
                end = middle
        return profits[first] if first < end and partners[first] == other else 0.0

    def load(item: int, team: int, sign: int) -> float:
        """Add the item's amounts to the team's sums, or with -1 take them off. Return the penalty's rise."""
        rise = 0.0
        if team == out:
            return rise
        for entry in range(arrays.item_starts[item], arrays.item_starts[item + 1]):
            row = arrays.rows[entry]
            low = arrays.low[row]
            high = arrays.high[row] if row else arrays.capacities[team]
            before = used[team, row]
            after = before + sign * arrays.amounts[entry]
            used[team, row] = after
            old_violation = max(before - high, low - before, 0)
            new_violation = max(after - high, low - after, 0)
            rise += penalties[row] * (new_violation - old_violation)
            newly_broken = (new_violation > 0) - (old_violation > 0)  # 1, 0 or -1, without a branch
            broken[row] += newly_broken
            counts[_BROKEN] += newly_broken
        return rise

    def shift_loads(item: int, other: int, source: int, target: int) -> float:
        """Move the item's amounts to the target, and the other's back. Return the penalty's rise."""
        rise = load(item, source, -1) + load(item, target, 1)
        if other != _NO_ITEM:
            rise += load(other, target, -1) + load(other, source, 1)
        return rise

    def put(item: int, team: int) -> None:
        """Put the item into the team, and bring its partners' gains up to date."""
        if len(gains):
            for entry in range(starts[item], starts[item + 1]):
                gains[team_of[item], partners[entry]] -= profits[entry]
                gains[team, partners[entry]] += profits[entry]
        team_of[item] = team

    def is_accepted(gain: float, rise: float, temperature: float) -> bool:
        if gain >= rise:
            return True
        if gain - rise <= -_HOPELESS * temperature:
            return False
        return draw(_RESOLUTION) < _RESOLUTION * np.exp((gain - rise) / temperature)

    losses = 0  # accepted since the last update
    for move in range(done, until):
        if move % _MOVES_PER_UPDATE == 0 and move > done:
            values[_TEMPERATURE] = _steered(values[_TEMPERATURE], losses, move, length, arrays.typical_profit)
            losses = 0
            if move % (_MOVES_PER_UPDATE * (1 + len(penalties) // _ROWS_PER_UPDATE)) == 0:
                _update_penalties(penalties, arrays.first_penalties, broken)

        # Draw a move, and find what profit it gains.
        item = draw(n)
        source = team_of[item]
        other = draw(n) if draw(8) < arrays.swaps_in_eight else _NO_ITEM
        target = draw(arrays.places) if other == _NO_ITEM else team_of[other]
        gain = earned(item, target) - earned(item, source)
        if other != _NO_ITEM:
            # Each of the two has counted its pair with the other, who leaves; but no pair earns outside.
            times_counted = (source < out) + (target < out)
            gain += earned(other, source) - earned(other, target) - times_counted * pair_profit(item, other)

        # While no row is broken, the penalty cannot fall, so the profit alone may refuse the move.
        temperature = values[_TEMPERATURE] * min(1.0, _QUENCH * (1 - move / length))
        if source != target and (counts[_BROKEN] or gain > -_HOPELESS * temperature):
            rise = shift_loads(item, other, source, target)
            if is_accepted(gain, rise, temperature):
                put(item, target)
                if other != _NO_ITEM:
                    put(other, source)
                values[_PROFIT] += gain
                if gain < rise:
                    losses += 1
            else:
                shift_loads(item, other, target, source)

        may_store = n <= _MAX_ITEMS_COPIED_AT_ONCE or move % n == 0 or move == until - 1
        if values[_PROFIT] > values[_BEST_PROFIT] and counts[_BROKEN] == 0 and may_store:
            values[_BEST_PROFIT] = values[_PROFIT]
            for each in range(n):
                best_team_of[each] = team_of[each]

"""Simulated annealing over whole splits. An item moves to another team, or two change places.

Limits may be broken on the way, at a price that rises while they are.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.errors import TooLargeError
from qkpbb.problem.subproblem import Pairs, scatter
from qkpbb.runtime.arrays import Floats, Indices, IntMatrix, Ints, Matrix
from qkpbb.runtime.jit import lean_kernel
from qkpbb.tasks.split.problem import SplitProblem

WORK_A_MOVE = 40
_MOST_DENSE_ITEMS, _MOST_GAINS, _MOST_SUMS = 2_500, 2e7, 2e8
# Tuned on likings, seatings and knapsacks: the share of the moves that are accepted losses, first and last.
_FIRST_ACCEPTANCE, _LAST_ACCEPTANCE = 0.006, 0.0002
_MOVES_BETWEEN_PRICES, _RISE, _FALL = 300, 1.02, 0.985
_RANDOM, _BROKEN = range(2)  # the places in `_Walk.counts`
_VALUE, _BEST, _TEMPERATURE = range(3)  # and in `_Walk.values`


class _Land(NamedTuple):
    """The first row is the weight."""

    own: Floats
    pairs: Pairs
    matrix: Matrix  # the same, or empty
    column_starts: Ints
    rows: Indices
    amounts: Ints
    low: Ints
    high: Ints
    capacities: Ints
    places: int  # the teams, and one more if items may stay out
    swap_share: int  # of 8 moves


class _Walk(NamedTuple):
    team_of: Ints
    best: Ints
    gains: Matrix  # by team and item, what its pairs earn there; empty if that is too large
    used: IntMatrix
    prices: Floats  # of a unit past each row's limits
    broken: Ints  # by row, in how many teams
    counts: Ints
    values: Floats


class LocalSearch:
    def __init__(self, setting: SplitProblem, rng: np.random.Generator) -> None:
        problem, self._rng, self._teams = setting.problem, rng, len(setting.kind_of)
        n, rules, pairs = problem.n, problem.rules, Pairs.of(problem.pair_profits)
        if self._teams * (len(rules) + 1) > _MOST_SUMS:
            raise TooLargeError(
                f"{len(rules):,} rules in {self._teams:,} teams are past the limit of {_MOST_SUMS:,.0f}"
            )
        table = sparse.csr_array((rules.units, rules.members, rules.starts), (len(rules), n))
        self._table = table = sparse.vstack([sparse.csr_array(problem.weights.units[None]), table]).tocsc()
        table.eliminate_zeros()
        low, high = (np.append(0, limits) for limits in rules.limits_in_units)
        matrix = np.zeros((n, n) if n <= _MOST_DENSE_ITEMS else (0, 0))
        scatter(pairs.starts[: len(matrix) + 1], *pairs[1:], 1.0, matrix)
        has_fixed_sizes = setting.everyone and ((np.diff(rules.starts) == n) & (low == high)[1:]).any()
        total = int(problem.weights.units.sum())
        capacities = np.array(
            [
                total if each is None else min(each // problem.weights.unit, total)
                for each in setting.capacities
            ]
        )
        self._land = _Land(
            problem.item_profits, pairs, matrix, table.indptr.astype(np.int64),
            table.indices.astype(np.int32), table.data, low, high, capacities,
            self._teams + (not setting.everyone), 8 if has_fixed_sizes else 5,
        )  # fmt: skip
        self._scale = (
            float(np.abs(pairs.profits).mean() if len(pairs.profits) else 0)
            + np.abs(problem.item_profits).mean()
            or 1.0
        )
        self._units = np.maximum(abs(table).sum(axis=1) / np.maximum((table != 0).sum(axis=1), 1), 1)
        self._walk: _Walk
        self._length = self._done = 0

    @property
    def is_running(self) -> bool:
        return self._done < self._length

    def begin(self, work: float) -> None:
        """A run of so much work, from teams of equal size."""
        land, n = self._land, len(self._land.own)
        team_of = self._rng.permutation(n) % self._teams
        places = sparse.csr_array((np.ones(n, np.int64), (team_of, np.arange(n))), (self._teams + 1, n))
        used = (places @ self._table.T).toarray()
        starts, partners, profits = land.pairs
        gains = np.empty((0, 0))
        if n * self._teams <= _MOST_GAINS:
            gains = (places @ sparse.csr_array((profits, partners, starts), (n, n))).toarray(order="C")
        high = np.column_stack([land.capacities, np.tile(land.high[1:], (self._teams, 1))])
        broken = ((used[:-1] < land.low) | (used[:-1] > high)).sum(axis=0)
        self._walk = _Walk(
            team_of, team_of.copy(), gains, np.ascontiguousarray(used), self._scale / self._units, broken,
            np.array([self._rng.integers(2**62), broken.sum()]),
            np.array([0, -math.inf if broken.any() else 0, 0.5 * self._scale]),
        )  # fmt: skip
        self._length, self._done = max(1, int(work / WORK_A_MOVE)), 0

    def advance(self, work: float) -> None:
        until = min(self._length, self._done + max(1, int(work / WORK_A_MOVE)))
        _anneal(
            self._land, self._walk, self._scale / self._units, self._scale, self._done, until, self._length
        )
        self._done = until

    @property
    def best(self) -> Ints | None:
        """Of this run."""
        return self._walk.best.copy() if self._walk.values[_BEST] > -math.inf else None


@lean_kernel
def _anneal(
    land: _Land, walk: _Walk, usual: Floats, scale: float, done: int, until: int, length: int
) -> None:
    own, (starts, partners, profits), matrix, column_starts, rows, amounts, low, high, capacities = land[:9]
    team_of, best, gains, used, prices, broken, counts, values = walk
    n, out = len(own), len(capacities)

    def below(count: int) -> int:
        counts[_RANDOM] = counts[_RANDOM] * 6364136223846793005 + 1442695040888963407
        return (((counts[_RANDOM] >> 33) & 0x7FFFFFFF) * count) >> 31

    def earned(i: int, team: int) -> float:
        if team == out:
            return 0.0
        if len(gains):
            return own[i] + gains[team, i]
        total = own[i]
        for e in range(starts[i], starts[i + 1]):
            total += profits[e] * (team_of[partners[e]] == team)
        return total

    def shared(i: int, j: int) -> float:
        if len(matrix):
            return matrix[i, j]
        first, end = starts[i], starts[i + 1]
        while end - first > 1:
            middle = (first + end) >> 1
            first, end = (middle, end) if partners[middle] <= j else (first, middle)
        return profits[first] if first < end and partners[first] == j else 0.0

    def load(i: int, team: int, sign: int) -> float:
        """Returns the rise of the penalties."""
        rise = 0.0
        for c in range(column_starts[i], column_starts[i + 1] if team < out else 0):
            r = rows[c]
            top, before = high[r] if r else capacities[team], used[team, r]
            used[team, r] = after = before + sign * amounts[c]
            old, new = max(before - top, low[r] - before, 0), max(after - top, low[r] - after, 0)
            rise += prices[r] * (new - old)
            broken[r] += (new > 0) - (old > 0)
            counts[_BROKEN] += (new > 0) - (old > 0)
        return rise

    def put(i: int, team: int) -> None:
        for e in range(starts[i], starts[i + 1] if len(gains) else 0):
            gains[team_of[i], partners[e]] -= profits[e]
            gains[team, partners[e]] += profits[e]
        team_of[i] = team

    losses = 0
    for move in range(done, until):
        is_due = move % _MOVES_BETWEEN_PRICES == 0
        if is_due and move > done:
            wanted = (
                _MOVES_BETWEEN_PRICES
                * _FIRST_ACCEPTANCE
                * (_LAST_ACCEPTANCE / _FIRST_ACCEPTANCE) ** (move / length)
            )
            step = max(0.002, 300 / (3000 + move)) * (wanted - losses) / (1 + (wanted + losses) / 10)
            values[_TEMPERATURE], losses = (
                min(max(values[_TEMPERATURE] * np.exp(step), 1e-9 * scale), 100 * scale),
                0,
            )
            for r in range(
                len(prices) if move % (_MOVES_BETWEEN_PRICES * (1 + len(prices) // 1000)) == 0 else 0
            ):
                prices[r] = min(
                    max(prices[r] * (_RISE if broken[r] else _FALL), 0.05 * usual[r]), 1e9 * usual[r]
                )
        i, j = below(n), below(n) if below(8) < land.swap_share else -1
        here, there = team_of[i], team_of[j] if j >= 0 else below(land.places)
        change = earned(i, there) - earned(i, here)
        if j >= 0:
            change += earned(j, here) - earned(j, there) - ((here < out) + (there < out)) * shared(i, j)
        allowed = values[_TEMPERATURE] * min(1.0, 20 * (1 - move / length))
        if here != there and (counts[_BROKEN] or change > -12 * allowed):
            rise = load(i, here, -1) + load(i, there, 1)
            rise += load(j, there, -1) + load(j, here, 1) if j >= 0 else 0.0
            if change >= rise or (
                change - rise > -12 * allowed
                and below(1 << 24) < (1 << 24) * np.exp((change - rise) / allowed)
            ):
                put(i, there)
                if j >= 0:
                    put(j, here)
                values[_VALUE], losses = values[_VALUE] + change, losses + (change < rise)
            else:
                load(i, there, -1), load(i, here, 1)
                if j >= 0:
                    load(j, here, -1), load(j, there, 1)
        is_time = n <= _MOST_DENSE_ITEMS or move % n == 0 or move == until - 1
        if values[_VALUE] > values[_BEST] and counts[_BROKEN] == 0 and is_time:
            values[_BEST] = values[_VALUE]
            for k in range(n):
                best[k] = team_of[k]

"""Tabu search under rules. It flips one item or two, and may break rules at a price that rises while it does.

So one search both finds a feasible solution and improves it. Large problems give it a window of their items.
"""

import numpy as np

from qkpbb.heuristics.tabu import next_random
from qkpbb.problem.rows import Rows, activities, row_of_each_entry, stacked
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, IntMatrix, Ints, Mask, Matrix
from qkpbb.runtime.jit import helper, kernel

_WINDOW = 80
_FIRST_FLIPS = 4  # so many of the best flips are each tried with every second one
_RISE, _FALL = 1.15, 0.96  # of a row's price, with each move


def improve(
    sub: Subproblem, x: Mask, moves: int, rng: np.random.Generator, point: Floats | None = None
) -> float:
    """Replace x by the best feasible solution met, or else by the least broken. Returns the work done."""
    gains, inside = sub.profits + sub.pair_sums(x), np.ones(sub.n, np.bool_)
    if sub.n > _WINDOW:
        ratios = gains / (sub.weights + 0.3 * sub.weights.mean() + 1e-9)
        if point is not None:  # the relaxation knows the rules' prices; ratios only break its ties
            ratios = point + 1e-3 * ratios / (np.abs(ratios).max() + 1e-300)
        distance = _distance_from_margin(sub, x, ratios, rng)
        inside[np.argpartition(distance, _WINDOW)[_WINDOW:]] = False
    window = sub.fix(~inside & ~x, ~inside & x)
    rows, part = _all_rows(window), x[inside]
    pairs, sizes = window.pair_matrix(), np.abs(rows.amounts).astype(np.float64)
    lengths = np.diff(rows.starts)
    units = np.maximum(np.bincount(row_of_each_entry(rows), sizes, len(lengths)) / np.maximum(lengths, 1), 1)
    price = float(np.abs(gains).mean() + np.abs(pairs).mean()) or 1.0
    _search(pairs, gains[inside], rows, price / units, part, moves, int(rng.integers(1, 2**31)))
    x[inside] = part
    return (
        moves * (1 + _FIRST_FLIPS) * (1.5 * len(rows.amounts) + 4 * window.n)
        + 4 * len(sub.pairs.profits)
        + 2e5
    )


def _distance_from_margin(sub: Subproblem, x: Mask, ratios: Floats, rng: np.random.Generator) -> Floats:
    """The worst items in and the best out come first, and sooner still those that would mend a row."""
    rows = _all_rows(sub)
    distance = np.empty(sub.n)
    for side, sign in ((x, 1), (~x, -1)):
        distance[side] = np.argsort(np.argsort(sign * ratios[side])) + 10
    used = activities(rows, x.astype(np.float64))
    wanted = ((used < rows.low).astype(int) - (used > rows.high))[row_of_each_entry(rows)]
    mends = wanted * np.sign(rows.amounts) * np.where(x[rows.members], -1, 1) > 0
    factors = np.ones(sub.n)
    np.minimum.at(
        factors, rows.members[mends], np.diff(rows.starts)[row_of_each_entry(rows)[mends]] / (4 * sub.n)
    )
    return distance * factors * rng.uniform(0.3, 1, sub.n)


def _all_rows(sub: Subproblem) -> Rows:
    """The rules, and the capacity as one more."""
    everyone, flag = np.arange(sub.n, dtype=np.int32), np.zeros(1, np.bool_)
    last = Rows(
        np.array([0, sub.n]),
        everyone,
        sub.weights,
        np.array([0]),
        np.array([sub.capacity]),
        everyone[:1],
        flag,
    )
    return stacked(sub.rules, last)


@helper
def _excess(rows: Rows, r: int, used: int) -> int:
    return max(0, used - rows.high[r], rows.low[r] - used)


@helper
def _score_flips(
    rows: Rows, used: Ints, prices: Floats, gains: Floats, signs: Ints, scores: Floats, broken: Ints
) -> int:
    """Each flip's gain less the price of what it breaks, and its change in the count of broken rows."""
    for i in range(len(gains)):
        scores[i], broken[i] = signs[i] * gains[i], 0
    count = 0
    for r in range(len(used)):
        now = _excess(rows, r, used[r])
        count += now > 0
        for e in range(np.uint64(rows.starts[r]), np.uint64(rows.starts[r + 1])):
            j = np.uint32(rows.members[e])
            then = _excess(rows, r, used[r] + signs[j] * rows.amounts[e])
            scores[j] -= prices[r] * (then - now)
            broken[j] += (then > 0) - (now > 0)
    return count


@helper
def _flip(i: int, pairs: Matrix, columns: IntMatrix, used: Ints, gains: Floats, signs: Ints) -> float:
    sign = signs[i]
    for r in range(len(used)):
        used[r] += sign * columns[i, r]
    for j in range(len(gains)):
        gains[j] += sign * pairs[i, j]
    signs[i] = -sign
    return sign * gains[i]


@kernel
def _search(
    pairs: Matrix, gains: Floats, rows: Rows, usual: Floats, best: Mask, moves: int, seed: int
) -> None:
    """`signs` is 1 for the items that a flip would add. `usual` holds the rows' first prices."""
    n, m = len(best), len(usual)
    columns, used = np.empty((n, m), np.int64), np.empty(m, np.int64)
    signs, frozen_until, broken = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    firsts, seconds, prices = np.empty(n), np.empty(n), np.empty(m)
    columns.fill(0)
    for i in range(n):
        signs[i], frozen_until[i] = 1 - 2 * best[i], 0
    for r in range(m):
        used[r], prices[r] = 0, usual[r]
        for e in range(rows.starts[r], rows.starts[r + 1]):
            columns[rows.members[e], r] = rows.amounts[e]
            used[r] += rows.amounts[e] * best[rows.members[e]]
    value, record, least_broken = 0.0, -np.inf, np.inf
    for move in range(moves):
        excess = 0.0
        for r in range(m):
            over = _excess(rows, r, used[r])
            excess += over * usual[r]
            prices[r] = (
                min(prices[r] * _RISE, 1e6 * usual[r]) if over else max(prices[r] * _FALL, 0.1 * usual[r])
            )
        if (excess == 0 and value > record) or (record == -np.inf and excess < least_broken):
            record, least_broken = value if excess == 0 else record, excess
            for i in range(n):
                best[i] = signs[i] < 0
        _score_flips(rows, used, prices, gains, signs, firsts, broken)
        top, first, second, goal = -np.inf, -1, -1, record
        for trial in range(_FIRST_FLIPS):
            i = -1  # in turn, an item to add and one to drop
            for k in range(n):
                if (
                    signs[k] == 1 - 2 * (trial % 2)
                    and frozen_until[k] <= move
                    and (i < 0 or firsts[k] > firsts[i])
                ):
                    i = k
            if i < 0 or firsts[i] == -np.inf:
                continue
            score, firsts[i] = firsts[i], -np.inf
            reached = value + _flip(i, pairs, columns, used, gains, signs)
            count = _score_flips(rows, used, prices, gains, signs, seconds, broken)
            if count == 0 and reached > goal + 1e-9 * abs(reached):  # a record is always taken
                top, first, second, goal = np.inf, i, -1, reached
            elif score > top:
                top, first, second = score, i, -1
            for j in range(n):
                after = reached + signs[j] * gains[j]
                is_record = count + broken[j] == 0 and after > goal + 1e-9 * abs(after)
                if j != i and is_record:
                    top, first, second, goal = np.inf, i, j, after
                elif j != i and frozen_until[j] <= move and score + seconds[j] > top:
                    top, first, second = score + seconds[j], i, j
            _flip(i, pairs, columns, used, gains, signs)
        for i in (first, second):
            if i >= 0:
                value += _flip(i, pairs, columns, used, gains, signs)
                seed = next_random(seed)
                frozen_until[i] = move + 2 + seed % (7 if signs[i] > 0 else 4)

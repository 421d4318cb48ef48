"""Tabu search with add, drop and swap moves, on a window of the items nearest the margin.

Its first moves are a plain local search. It may then overfill the knapsack, at a price that rises
while it stays overfull, which is how it finds solutions that fill the capacity exactly.
"""

import numpy as np

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Ints, Mask, Matrix
from qkpbb.runtime.jit import helper, kernel

WINDOW = 80
_INDEX_BITS = 0xFFFF  # masking shows the compiler that an index is not negative


def improve(sub: Subproblem, x: Mask, gains: Floats, moves: int, rng: np.random.Generator) -> None:
    """Replace the feasible x by the best solution met in so many moves."""
    ratios = gains / np.maximum(sub.weights, 0.5)
    price = max(float(np.partition(ratios, rank := min(sub.n - 1, sub.n - int(x.sum())))[rank]), 0.0)
    inside = np.ones(sub.n, np.bool_)
    if sub.n > WINDOW:
        distance = np.abs(gains - price * sub.weights) * rng.uniform(0.5, 1, sub.n)
        inside[np.argpartition(distance, WINDOW)[WINDOW:]] = False
    window = sub.fix(~inside & ~x, ~inside & x)
    # The last item is a dummy: to swap with it is to add or drop.
    pairs = np.zeros((window.n + 1, window.n + 1))
    pairs[:-1, :-1] = window.pair_matrix()
    part = x[inside]
    room = window.capacity - int(window.weights @ part)
    price = price or float(np.abs(ratios).mean())
    seed = int(rng.integers(1, 2**31))
    _search(
        pairs, np.append(gains[inside], 0.0), np.append(window.weights, 0), part, room, price, moves, seed
    )
    x[inside] = part


@helper
def next_random(state: int) -> int:
    return state * 48271 % 2147483647


@kernel
def _search(
    pairs: Matrix, gains: Floats, weights: Ints, best: Mask, room: int, price: float, moves: int, seed: int
) -> None:
    n = len(best)
    x, frozen_until = np.empty(n + 1, np.bool_), np.empty(n + 1, np.int64)
    leaving, entering = np.empty(n + 1, np.int64), np.empty(n + 1, np.int64)
    for i in range(n):
        x[i], frozen_until[i] = best[i], 0
    value, best_value, penalty = 0.0, 0.0, 1.2 * price
    for move in range(moves):
        leaving[0] = entering[0] = n
        leavers = enterers = 1
        for i in range(n):
            if frozen_until[i] <= move:
                leaving[leavers] = entering[enterers] = i
                leavers += x[i]
                enterers += not x[i]
        top, out, into, record, record_out, record_into = -np.inf, n, n, best_value - value, n, n
        for a in range(leavers):
            i = leaving[a] & _INDEX_BITS
            for b in range(np.uint64(a == 0), np.uint64(enterers)):
                j = entering[b] & _INDEX_BITS
                change, over = gains[j] - gains[i] - pairs[i, j], max(0, weights[j] - weights[i] - room)
                score = change - penalty * over
                if score > top:
                    top, out, into = score, i, j
                if score > record and over == 0:
                    record, record_out, record_into = change, i, j
        if record_out != record_into:
            out, into, best_value = record_out, record_into, value + record
        value += gains[into] - gains[out] - pairs[out, into]
        room += weights[out] - weights[into]
        x[out], x[into] = False, True
        for i in range(n):
            gains[i] += pairs[into, i] - pairs[out, i]
        if record_out != record_into:
            for i in range(n):
                best[i] = x[i]
        seed = next_random(seed)
        frozen_until[out], frozen_until[into] = move + 3 + seed % 7, move + 2 + seed // 7 % 5
        penalty = min(penalty * 1.05, 1e6 * price) if room < 0 else max(penalty * 0.95, 0.5 * price)

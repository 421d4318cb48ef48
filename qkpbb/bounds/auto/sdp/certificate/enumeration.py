"""Finish a small node: list the sign vectors inside its certificate's ellipsoid.

Fixing s_j loses (s_j - centre_j)^2 / inverse_jj of the peak and leaves a certificate for the other items,
by one step of a Cholesky factorisation of the inverse. So each step probes all items for a few hundred
multiplications, against millions for a new relaxation.
"""

import math
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.sdp.certificate.cholesky import Certificate
from qkpbb.bounds.evaluation import Evaluation, PartialSearch
from qkpbb.problem.rows import NO_ROWS, Rows, reach, row_of_each_entry
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats, Indices, Ints, Mask, Masks, Matrix
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.jit import helper, kernel

# The columns of a level's state: items left, room left, items taken, and the item last fixed with its value.
_SIZE, _ROOM, _COUNT, _ITEM, _TAKEN = range(5)


_MOST_LISTED = 2000


class _Limits(NamedTuple):
    weights: Ints
    capacity: int
    min_count: int
    max_count: int
    rules: Rows
    rule_starts: Ints  # for each item, and for the dummy after the last, its part of...
    rule_numbers: Ints  # ... the rules that it stands in


def finish(
    sub: Subproblem, certificate: Certificate, cutoff: float, budget: float, deadline: Deadline
) -> Evaluation:
    """The best solutions and the best value, if the work fits the budget. If not, the value is infinity."""
    inverse, best = certificate.inverse(deadline), np.zeros((min(sub.wanted, _MOST_LISTED), sub.n), np.bool_)
    if not np.isfinite(inverse.trace()):
        return Evaluation(value=math.inf)
    peak = (
        certificate.peak
        - sub.constant
        + 4 * (sub.n + 1) * EPSILON * (abs(certificate.peak) + abs(sub.constant))
    )
    limits = _Limits(sub.weights, sub.capacity, sub.min_count, sub.max_count, *_rules_by_item(sub))
    finished, found, work = _enumerate(
        peak, certificate.centre, inverse, sub.profits, sub.pair_matrix(), limits,
        cutoff - sub.constant, budget, best,
    )  # fmt: skip
    listed = sorted(best[:found], key=sub.value, reverse=True)
    result = Evaluation(
        value=math.inf,
        solution=listed[0] if found else None,
        runners_up=listed[1:],
        work=work,
        is_enumerated=finished,
    )
    if finished:
        result.value = sub.value(listed[0]) if found else -math.inf
        others_value = sub.value(listed[-1]) if found == len(best) else -math.inf
        result.partial_search = PartialSearch(others_value=others_value)
    return result


def _rules_by_item(sub: Subproblem) -> tuple[Rows, Ints, Ints]:
    if sub.rules is None:
        return NO_ROWS, np.zeros(sub.n + 2, np.int64), NO_ROWS.low
    order = np.argsort(sub.rules.members, kind="stable")
    return (
        sub.rules,
        np.searchsorted(sub.rules.members[order], np.arange(sub.n + 2)),
        row_of_each_entry(sub.rules)[order],
    )


@helper
def _can_hold(rules: Rows, touched: Ints, free_items: Indices, x: Mask, free: Mask) -> bool:
    free.fill(False)
    for item in free_items:
        free[item] = True
    for r in touched:
        least, most = reach(rules, r, free, x)
        if least > rules.high[r] or most < rules.low[r]:
            return False
    return True


@helper
def _value(profits: Floats, pairs: Matrix, x: Mask) -> float:
    total = 0.0
    for i in range(len(x)):
        if x[i]:
            total += profits[i]
            for j in range(i):
                total += pairs[i, j] * x[j]
    return total


@helper
def _choose(centre: Floats, spreads: Matrix, size: int, slack: float) -> int:
    """The item to fix next: a forced one first, else the costliest. -1 if an item has no value left."""
    pivot, top = 0, -1.0
    for a in range(size):
        distance, reciprocal = abs(centre[a]), 1 / spreads[a, a]
        near, far = (1 - distance) ** 2 * reciprocal, (1 + distance) ** 2 * reciprocal
        if near > slack:
            return -1
        score = near + (1.1 * slack if far > slack else 0.1 * far)
        if score > top:
            pivot, top = a, score
    return pivot


@helper
def _eliminate(
    items: Indices, centre: Floats, spreads: Matrix, pivot: int, size: int, column: Floats
) -> None:
    """Move the last item into the pivot's place, and condition the `size` that remain on the pivot."""
    spread = spreads[pivot, pivot]
    items[pivot], centre[pivot] = items[size], centre[size]
    for a in range(size + 1):
        column[a], spreads[pivot, a] = spreads[pivot, a], spreads[size, a]
    column[pivot] = column[size]
    for a in range(size):
        spreads[a, pivot] = spreads[a, size]
    for a in range(size):
        factor = column[a] / spread
        for b in range(size):
            spreads[a, b] -= factor * column[b]


@kernel
def _enumerate(
    peak: float, centre: Floats, inverse: Matrix, profits: Floats, pairs: Matrix, limits: _Limits,
    cutoff: float, budget: float, best: Masks,
) -> tuple[bool, int, float]:  # fmt: skip
    """Depth first. Returns whether it finished, how many rows of `best` it filled, and the work done."""
    n, (weights, capacity, min_count, max_count, rules, rule_starts, rule_numbers) = len(centre), limits
    spreads, centres, peaks = np.empty((n + 1, n, n)), np.empty((n + 1, n)), np.empty(n + 1)
    items, state = np.empty((n + 1, n), np.int32), np.empty((n + 1, 5), np.int64)
    x, free, column = np.empty(n + 1, np.bool_), np.empty(n, np.bool_), np.empty(n)
    for i in range(n):
        centres[0, i], items[0, i] = centre[i], i
        for j in range(n):
            spreads[0, i, j] = inverse[i, j]
    peaks[0], state[0, _SIZE], state[0, _ROOM], state[0, _COUNT], state[0, _ITEM] = peak, n, capacity, 0, n
    level, work, found, values, last = 0, 0.0, 0, np.empty(len(best)), 0
    while level >= 0 and work <= budget:
        size, room, count = state[level, _SIZE], state[level, _ROOM], state[level, _COUNT]
        x[state[level, _ITEM]] = state[level, _TAKEN] > 0
        slack, pivot = peaks[level] - cutoff, -1
        work += 20 + 3 * size
        is_open = slack >= 0 and room >= 0 and min_count - size <= count <= max_count
        touched = rule_numbers[rule_starts[state[level, _ITEM]] : rule_starts[state[level, _ITEM] + 1]]
        if is_open and len(touched):
            is_open = _can_hold(rules, touched, items[level, :size], x, free)
            work += n + 10 * len(touched)
        if is_open:
            if size:
                pivot = _choose(centres[level], spreads[level], size, slack)
            else:
                work += n * n / 4
                value = _value(profits, pairs, x[:n])
                if value >= cutoff:
                    values[last], found = value, min(found + 1, len(best))
                    for i in range(n):
                        best[last, i] = x[i]
                    last = found % len(best)  # the next free row, or once they are full the worst
                    if found == len(best):
                        for k in range(found):
                            last = k if values[k] < values[last] else last
                        cutoff = values[last]
        if pivot < 0:
            level -= 1
            continue

        item, middle, spread = items[level, pivot], centres[level, pivot], spreads[level, pivot, pivot]
        size -= 1
        _eliminate(items[level], centres[level], spreads[level], pivot, size, column)
        # If both signs are possible, the nearer goes on a new level and the other waits on this one.
        top = level + ((1 + abs(middle)) ** 2 / spread <= slack)
        if top > level:
            for a in range(size):
                items[top, a] = items[level, a]
                for b in range(size):
                    spreads[top, a, b] = spreads[level, a, b]
        work += (1 + top - level) * size * (4 + size / 5)
        taken = middle > 0
        for child in range(top, level - 1, -1):
            offset = 2 * taken - 1 - middle
            for a in range(size):
                centres[child, a] = centres[level, a] + offset / spread * column[a]
            peaks[child] = peaks[level] - offset**2 / spread
            state[child, _SIZE], state[child, _ITEM], state[child, _TAKEN] = size, item, taken
            state[child, _ROOM], state[child, _COUNT] = room - taken * weights[item], count + taken
            taken = not taken
        level = top
    return level < 0, found, work

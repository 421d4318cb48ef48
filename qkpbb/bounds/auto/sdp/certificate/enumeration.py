"""Finish a small node: search the sign vectors that its certificate still allows.

With G = inv(H), a solution that reaches the cutoff lies in the ellipsoid

    (s - centre)' inv(G) (s - centre) <= peak - cutoff.

Fixing s_j, at the distance d = s_j - centre_j, leaves a certificate of the same form for the other items:

    peak     <- peak - d^2 / G_jj
    centre_a <- centre_a + d G_aj / G_jj
    G_ab     <- G_ab - G_aj G_jb / G_jj

That is one step of a Cholesky factorisation of G. So each step of a depth-first search probes all items
for a few hundred multiplications, against millions for a new relaxation.
"""

import math
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.sdp.certificate.cholesky import Certificate
from qkpbb.bounds.evaluation import Evaluation, PartialSearch
from qkpbb.problem.rows import NO_ROWS, RuleRows, reach, row_of_each_entry
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats, Indices, Ints, Mask, Masks, Matrix
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.jit import helper, kernel

_MAX_SOLUTIONS = 2000  # that one search hands over

# The columns of a level's state.
_SIZE = 0  # how many items are free
_ROOM = 1  # the capacity that is left
_COUNT = 2  # how many items are taken
_ITEM = 3  # the item that was fixed last; the dummy n at the root
_TAKEN = 4  # 1 if that item was taken
_STATE_COLUMNS = 5

_NO_PIVOT = -1

# An item's score is the loss of its nearer sign, plus one of these. Set by hand.
_FORCED_BONUS = 1.1  # times the slack, if the other sign is impossible; above 1, so such items go first
_FAR_LOSS_SHARE = 0.1  # otherwise, times the other sign's loss

# Counted work. Set by hand.
_WORK_PER_NODE = 20
_WORK_PER_PROBE = 3
_WORK_PER_RULE = 10
_WORK_PER_ROW = 4
_ENTRIES_PER_WORK = 5  # of G, when they are updated or copied


class _NodeConstraints(NamedTuple):
    """What a solution must keep to. Item i stands in `item_rules[rule_starts[i] : rule_starts[i + 1]]`."""

    weights: Ints
    capacity: int
    min_count: int
    max_count: int
    rules: RuleRows
    rule_starts: Ints  # also for the dummy item n, which stands in no rule
    item_rules: Ints


def enumerate_node(
    sub: Subproblem, certificate: Certificate, cutoff: float, max_work: float, deadline: Deadline
) -> Evaluation:
    """Return a node's best solutions that reach the cutoff, with the best value as its bound.

    If `max_work` is too little, the bound is infinity, and the solutions are those found so far.
    """
    inverse = certificate.inverse(deadline)
    if not np.isfinite(inverse.trace()):
        return Evaluation(value=math.inf)

    # This covers taking the constant from the peak and from the cutoff, and up to n losses from the peak.
    margin = 4 * (sub.n + 1) * EPSILON * (abs(certificate.peak) + abs(sub.constant))
    best = np.zeros((min(sub.wanted, _MAX_SOLUTIONS), sub.n), np.bool_)
    is_finished, found, work = _search(
        peak=certificate.peak - sub.constant + margin,
        centre=certificate.centre,
        inverse=inverse,
        profits=sub.profits,
        pairs=sub.pair_matrix(),
        constraints=_constraints_of(sub),
        cutoff=cutoff - sub.constant,
        max_work=max_work,
        best=best,
    )

    solutions = sorted(best[:found], key=sub.value, reverse=True)
    evaluation = Evaluation(value=math.inf, runners_up=solutions[1:], work=work, is_enumerated=is_finished)
    if solutions:
        evaluation.solution = solutions[0]
    if is_finished:
        evaluation.value = sub.value(solutions[0]) if solutions else -math.inf
        # Only a full list can have turned a solution away.
        others_value = sub.value(solutions[-1]) if found == len(best) else -math.inf
        evaluation.partial_search = PartialSearch(others_value=others_value)
    return evaluation


def _constraints_of(sub: Subproblem) -> _NodeConstraints:
    """Return a node's limits, with its rules listed by item."""
    if sub.rules is None:
        rule_starts = np.zeros(sub.n + 2, np.int64)
        item_rules = np.empty(0, np.int64)
    else:
        by_item = np.argsort(sub.rules.members, kind="stable")
        rule_starts = np.searchsorted(sub.rules.members[by_item], np.arange(sub.n + 2))
        item_rules = row_of_each_entry(sub.rules)[by_item]

    return _NodeConstraints(
        weights=sub.weights,
        capacity=sub.capacity,
        min_count=sub.min_count,
        max_count=sub.max_count,
        rules=sub.rules or NO_ROWS,
        rule_starts=rule_starts,
        item_rules=item_rules,
    )


@helper
def _can_hold(rules: RuleRows, touched: Ints, free_items: Indices, x: Mask, is_free: Mask) -> bool:
    """Return whether each touched rule can still hold, with all but the free items fixed as in x.

    `is_free` is scratch space.
    """
    is_free.fill(False)
    for item in free_items:
        is_free[item] = True
    for rule in touched:
        lowest, highest = reach(rules, rule, is_free, x)
        if lowest > rules.high[rule] or highest < rules.low[rule]:
            return False
    return True


@helper
def _value(profits: Floats, pairs: Matrix, x: Mask) -> float:
    """Return the profit of the items in x, without the node's constant."""
    total = 0.0
    for i in range(len(x)):
        if x[i]:
            total += profits[i]
            for j in range(i):
                total += pairs[i, j] * x[j]  # a product in place of a branch, so that it vectorises
    return total


@helper
def _next_row(values: Floats, found: int) -> int:
    """Return the row for the next solution: a free one, or else that of the worst."""
    if found < len(values):
        return found
    worst = 0
    for row in range(found):
        if values[row] < values[worst]:
            worst = row
    return worst


@helper
def _choose_pivot(centre: Floats, inverse: Matrix, size: int, slack: float) -> int:
    """Return the place of the item to fix next: a forced one if there is any, or else the costliest.

    `slack` is peak - cutoff. Return `_NO_PIVOT` if both signs of some item lose more than that.
    """
    pivot = 0
    best_score = -1.0
    for a in range(size):
        distance = abs(centre[a])
        curvature = 1 / inverse[a, a]
        near_loss = (1 - distance) ** 2 * curvature
        far_loss = (1 + distance) ** 2 * curvature
        if near_loss > slack:
            return _NO_PIVOT

        bonus = _FORCED_BONUS * slack if far_loss > slack else _FAR_LOSS_SHARE * far_loss
        score = near_loss + bonus
        if score > best_score:
            pivot = a
            best_score = score
    return pivot


@helper
def _eliminate(
    items: Indices, centre: Floats, inverse: Matrix, pivot: int, size: int, column: Floats
) -> None:
    """Take the pivot j out of a level, which leaves `size` items: G_ab -= G_aj G_jb / G_jj.

    The last item moves into the pivot's place. `column` gets G_aj, for the caller to move the centre by.
    """
    diagonal = inverse[pivot, pivot]
    items[pivot] = items[size]
    centre[pivot] = centre[size]
    for a in range(size + 1):
        column[a] = inverse[pivot, a]
        inverse[pivot, a] = inverse[size, a]
    column[pivot] = column[size]
    for a in range(size):
        inverse[a, pivot] = inverse[a, size]

    for a in range(size):
        factor = column[a] / diagonal
        for b in range(size):
            inverse[a, b] -= factor * column[b]


@kernel
def _search(
    peak: float,
    centre: Floats,
    inverse: Matrix,
    profits: Floats,
    pairs: Matrix,
    constraints: _NodeConstraints,
    cutoff: float,
    max_work: float,
    best: Masks,
) -> tuple[bool, int, float]:
    """Search depth first, and put the best solutions that reach the cutoff into the rows of `best`.

    Return whether the search finished, how many rows it filled, and its work. Values are without the
    node's constant.

    The open nodes form a stack. Level l holds one as `peaks[l]`, `centres[l]`, `inverses[l]` and `state[l]`.
    Its free items are the first of `items[l]`, in the order of its centre, and x has the fixed ones' values.
    """
    weights, capacity, min_count, max_count, rules, rule_starts, item_rules = constraints
    n = len(centre)
    inverses = np.empty((n + 1, n, n))
    centres = np.empty((n + 1, n))
    peaks = np.empty(n + 1)
    items = np.empty((n + 1, n), np.int32)
    state = np.empty((n + 1, _STATE_COLUMNS), np.int64)
    x = np.empty(n + 1, np.bool_)
    is_free = np.empty(n, np.bool_)
    column = np.empty(n)
    values = np.empty(len(best))

    # The root.
    for i in range(n):
        centres[0, i] = centre[i]
        items[0, i] = i
        for j in range(n):
            inverses[0, i, j] = inverse[i, j]
    peaks[0] = peak
    state[0, _SIZE] = n
    state[0, _ROOM] = capacity
    state[0, _COUNT] = 0
    state[0, _ITEM] = n
    state[0, _TAKEN] = 0

    level = 0
    work = 0.0
    found = 0
    row = 0  # of `best`, for the next solution
    while level >= 0 and work <= max_work:
        size = state[level, _SIZE]
        room = state[level, _ROOM]
        count = state[level, _COUNT]
        last_item = state[level, _ITEM]
        x[last_item] = state[level, _TAKEN] > 0
        slack = peaks[level] - cutoff
        work += _WORK_PER_NODE + _WORK_PER_PROBE * size

        # Test the node. Only the rules of the item that was fixed last can have become impossible.
        is_open = slack >= 0 and room >= 0 and min_count - size <= count <= max_count
        touched = item_rules[rule_starts[last_item] : rule_starts[last_item + 1]]
        if is_open and len(touched) > 0:
            is_open = _can_hold(rules, touched, items[level, :size], x, is_free)
            work += n + _WORK_PER_RULE * len(touched)

        pivot = _NO_PIVOT
        if is_open and size > 0:
            pivot = _choose_pivot(centres[level], inverses[level], size, slack)
        elif is_open:
            # A leaf. Once `best` is full, a solution must be as good as the worst in it.
            work += n * n / 4
            value = _value(profits, pairs, x[:n])
            if value >= cutoff:
                values[row] = value
                for i in range(n):
                    best[row, i] = x[i]
                found = min(found + 1, len(best))
                row = _next_row(values, found)
                if found == len(best):
                    cutoff = values[row]
        if pivot < 0:
            level -= 1
            continue

        # Branch. Both children have the same G.
        item = items[level, pivot]
        middle = centres[level, pivot]
        diagonal = inverses[level, pivot, pivot]
        size -= 1
        _eliminate(items[level], centres[level], inverses[level], pivot, size, column)

        # If both signs are possible, the nearer goes on a new level, and the other waits on this one.
        top = level
        if (1 + abs(middle)) ** 2 / diagonal <= slack:
            top += 1
            for a in range(size):
                items[top, a] = items[level, a]
                for b in range(size):
                    inverses[top, a, b] = inverses[level, a, b]
        work += (1 + top - level) * size * (_WORK_PER_ROW + size / _ENTRIES_PER_WORK)

        # The top comes first, since this level's centre and peak are overwritten.
        taken = middle > 0  # it serves as the number x_j, which spares a branch that is hard to predict
        for child in range(top, level - 1, -1):
            distance = 2 * taken - 1 - middle
            for a in range(size):
                centres[child, a] = centres[level, a] + distance / diagonal * column[a]
            peaks[child] = peaks[level] - distance**2 / diagonal
            state[child, _SIZE] = size
            state[child, _ROOM] = room - taken * weights[item]
            state[child, _COUNT] = count + taken
            state[child, _ITEM] = item
            state[child, _TAKEN] = taken
            taken = not taken
        level = top
    return level < 0, found, work

"""Reductions that need no bound. They run before every evaluation."""

from dataclasses import replace

import numpy as np

from qkpbb.problem.rows import propagate, share_count
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Ints, Mask
from qkpbb.runtime.jit import lean_kernel


def tighten(sub: Subproblem) -> Subproblem | None:
    """Fix what weight, count, sign and rules decide, and narrow the ranges. None if no solution is left."""
    while True:
        if sub.capacity < sub.min_weight:
            return None
        zeros = np.empty(sub.n, np.bool_)
        fewest, most, min_weight, total = _ranges_of(sub, zeros)
        if sub.rules and fewest <= most:
            rules = sub.rules._replace(low=sub.rules.low.copy(), high=sub.rules.high.copy())
            sub, (fewest, most) = replace(sub, rules=rules), share_count(rules, sub.n, fewest, most)
        if fewest > most:
            return None
        ones = np.zeros(sub.n, np.bool_)
        if fewest == sub.n:
            ones = ~zeros
        elif total <= sub.sure_capacity:  # everything fits, so an item that cannot lose is taken
            ones = sub.harmless() & ~zeros
        if sub.rules:
            free = ~(zeros | ones)
            if not propagate(sub.rules, free, ones):
                return None
            zeros = ~(free | ones)
        sub = replace(sub, min_weight=min_weight, min_count=fewest, max_count=most)
        if not (zeros | ones).any():
            return sub
        sub = sub.fix(zeros, ones)


def with_ranges(sub: Subproblem) -> Subproblem:
    """Narrow the weight and count ranges of a whole problem, and fix nothing."""
    sub = require_full(sub)
    fewest, most, min_weight, _ = _ranges_of(sub, np.empty(sub.n, np.bool_))
    return replace(sub, min_weight=min_weight, min_count=fewest, max_count=most) if fewest <= most else sub


def require_full(sub: Subproblem) -> Subproblem:
    """If no item can lose profit, some item is left out for lack of room, so little room is left."""
    if sub.n == 0 or sub.weights.sum() <= sub.capacity or not sub.harmless().all():
        return sub
    return replace(sub, min_weight=max(sub.min_weight, sub.sure_capacity - int(sub.weights.max()) + 1))


def _ranges_of(sub: Subproblem, zeros: Mask) -> tuple[int, int, int, int]:
    ascending = np.sort(sub.weights)
    return _ranges(sub.weights, ascending, sub.min_weight, sub.capacity, sub.min_count, sub.max_count, zeros)


@lean_kernel
def _ranges(
    weights: Ints, ascending: Ints, min_weight: int, capacity: int, fewest: int, most: int, zeros: Mask
) -> tuple[int, int, int, int]:
    """The count range that the weight range allows, the least weight and the total. Marks what cannot fit."""
    n = len(weights)
    total = fitting = needed = heaviest = 0
    for k in range(n):
        total += ascending[k]
        fitting += total <= capacity
        if heaviest < min_weight:
            heaviest += ascending[n - 1 - k]
            needed += 1
    fewest, most = max(fewest, needed), min(most, fitting)
    if heaviest < min_weight or fewest > most:
        return 1, 0, min_weight, total
    companions = 0  # the least that the other items of a solution weigh
    for k in range(fewest - 1):
        companions += ascending[k]
    for i in range(n):
        zeros[i] = most == 0 or weights[i] + companions > capacity
    if fewest > 0:
        min_weight = max(min_weight, companions + ascending[fewest - 1])
    return fewest, most, min_weight, total

"""Reductions that need no bound. They run before every evaluation of a node.

The range of the weight and that of the item count narrow each other. With the weights in ascending order:

    max_count  <= the largest k for which the k lightest items fit
    min_count  >= the smallest k for which the k heaviest items reach min_weight
    min_weight >= the weight of the min_count lightest items

An item is fixed to 0 if it does not fit beside the min_count - 1 lightest. The rules fix more, and so does
the dominance rule, which subproblem.py explains.
"""

from dataclasses import replace

import numpy as np

from qkpbb.problem.rows import narrow_quotas, propagate
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Ints, Mask
from qkpbb.runtime.jit import lean_kernel


def tighten(sub: Subproblem) -> Subproblem | None:
    """Narrow the ranges and fix items, until no more can be fixed. Return None if no solution is left."""
    while sub.min_weight <= sub.capacity:
        zeros = np.empty(sub.n, np.bool_)
        min_count, max_count, min_weight, total_weight = _ranges_of(sub, zeros)
        rules = sub.rules
        if rules is not None and min_count <= max_count:
            rules = rules._replace(low=rules.low.copy(), high=rules.high.copy())  # other nodes share them
            min_count, max_count = narrow_quotas(rules, sub.n, min_count, max_count)
        if min_count > max_count:
            return None

        if min_count == sub.n:
            ones = ~zeros
        elif total_weight <= sub.sure_capacity:  # everything fits, so the harmless items are taken
            ones = sub.harmless() & ~zeros
        else:
            ones = np.zeros(sub.n, np.bool_)

        if rules is not None:
            free = ~(zeros | ones)
            if not propagate(rules, free, ones):
                return None
            zeros = ~(free | ones)

        sub = replace(sub, min_weight=min_weight, min_count=min_count, max_count=max_count, rules=rules)
        if not (zeros | ones).any():
            return sub
        sub = sub.fix(zeros, ones)
    return None


def with_ranges(sub: Subproblem) -> Subproblem:
    """Narrow the ranges of a whole problem's weight and count, and fix nothing."""
    sub = require_full(sub)
    min_count, max_count, min_weight, _ = _ranges_of(sub, np.empty(sub.n, np.bool_))
    if min_count > max_count:
        return sub
    return replace(sub, min_weight=min_weight, min_count=min_count, max_count=max_count)


def require_full(sub: Subproblem) -> Subproblem:
    """Raise `min_weight` if all items are harmless, and do not fit together.

    Then some item is left out for lack of room, so less room is left than the heaviest item takes.
    """
    if sub.n == 0 or sub.weights.sum() <= sub.capacity or not sub.harmless().all():
        return sub
    heaviest = int(sub.weights.max())
    return replace(sub, min_weight=max(sub.min_weight, sub.sure_capacity - heaviest + 1))


def _ranges_of(sub: Subproblem, zeros: Mask) -> tuple[int, int, int, int]:
    """Call `_ranges` for a subproblem."""
    ascending = np.sort(sub.weights)
    return _ranges(sub.weights, ascending, sub.min_weight, sub.capacity, sub.min_count, sub.max_count, zeros)


@lean_kernel
def _ranges(
    weights: Ints,
    ascending: Ints,
    min_weight: int,
    capacity: int,
    min_count: int,
    max_count: int,
    zeros: Mask,
) -> tuple[int, int, int, int]:
    """Return the narrowed min_count, max_count and min_weight, and the total weight.

    `ascending` holds the weights in order. The items that cannot fit are marked in `zeros`. If there is no
    solution, the count's range comes back empty, and `zeros` is not written.
    """
    n = len(weights)
    total_weight = 0
    fitting_count = 0
    weight_of_heaviest = 0
    needed_count = 0
    for k in range(n):
        total_weight += ascending[k]
        if total_weight <= capacity:
            fitting_count += 1
        if weight_of_heaviest < min_weight:
            weight_of_heaviest += ascending[n - 1 - k]
            needed_count += 1

    min_count = max(min_count, needed_count)
    max_count = min(max_count, fitting_count)
    if weight_of_heaviest < min_weight or min_count > max_count:
        return 1, 0, min_weight, total_weight

    weight_of_others = 0  # the least that a solution weighs without one of its items
    for k in range(min_count - 1):
        weight_of_others += ascending[k]
    for i in range(n):
        zeros[i] = max_count == 0 or weights[i] + weight_of_others > capacity
    if min_count > 0:
        min_weight = max(min_weight, weight_of_others + ascending[min_count - 1])
    return min_count, max_count, min_weight, total_weight

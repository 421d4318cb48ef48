"""The bound by colouring, after Shimizu, Yamaguchi and Masuda. All of this is part of the kernel.

The candidates are sorted into classes, within which all pairs are in conflict. So a solution has at most
one item of each class. A candidate j is credited with its gain and with its best pair in each earlier class:

    credit_j = gain_j + sum over the earlier classes C of   max(0, the largest q_ij with i in C)
    bound_j  = credit_j + sum over the earlier classes C of   max(0, the largest credit in C)

A group is a class that must give an item, so for it the two maxima with 0 are left out.

The groups come first. The candidates that can mend one broken row come last, and only they need to be
children, since every solution has one of them.
"""

import numpy as np

from qkpbb.bounds.auto.depth_first.model import NO_GROUP, DenseNode
from qkpbb.bounds.auto.depth_first.rules import MENDERS, NO_ROW, mends
from qkpbb.bounds.auto.depth_first.stack import SearchStack
from qkpbb.runtime.arrays import Floats, Indices
from qkpbb.runtime.jit import inlined

# Classes are formed in the order of their candidates' kinds. A group's kind is the number of its row.
_OPTIONAL = 1 << 30
_MENDER = _OPTIONAL + 1


@inlined
def bound_by_colouring(
    model: DenseNode, stack: SearchStack, level: int, size: int, min_count: int, broken_row: int
) -> int:
    """Sort a level's candidates by class and bound them. Return the place of the first that is a child.

    Classes are formed greedily, from the candidates with the lowest credits. The scratch arrays hold, for
    each candidate that has no class yet, its credit and its best pair with the class that is being formed.
    """
    candidates = stack.candidates[level]
    gains = stack.gains[level]
    bounds = stack.bounds[level]
    credits = stack.first_scratch
    best_pairs = stack.second_scratch
    kinds = stack.kinds
    row = _assign_kinds(model, stack, level, size, broken_row)

    done = 0  # so many candidates have their class, and stand at the front
    first_child = 0
    classes = 0
    earlier_credits = 0.0
    while done < size:
        pick: int | np.int64 = _begin_class(kinds, credits, best_pairs, done, size)
        kind = kinds[pick]
        classes += 1
        can_reach_count = level + classes >= min_count
        min_part = 0.0 if kind >= _OPTIONAL else -np.inf  # a class that may be skipped never costs anything
        top_credit = min_part

        while pick >= 0:
            # Move the pick to the front. The candidate that stood there takes its place.
            credit = credits[pick]
            candidates[pick], candidates[done] = candidates[done], candidates[pick]
            gains[pick], gains[done] = gains[done], gains[pick]
            credits[pick] = credits[done]
            kinds[pick] = kinds[done]
            best_pairs[pick] = best_pairs[done]
            item = np.uint32(candidates[done])  # unsigned indices need no test for wraparound
            bounds[done] = credit + earlier_credits if can_reach_count else -np.inf
            top_credit = max(top_credit, credit)
            done += 1

            # The next pick is in conflict with the whole class, so its best pair there is minus infinity.
            pick = -1
            lowest_credit = np.inf
            for k in range(np.uint64(done), np.uint64(size)):
                best_pair = max(best_pairs[k], model.pairs[item, np.uint32(candidates[k])])
                best_pairs[k] = best_pair
                if best_pair == -np.inf and credits[k] < lowest_credit and kinds[k] == kind:
                    pick = np.int64(k)
                    lowest_credit = credits[k]

        if row != NO_ROW and kind < _MENDER:
            first_child = done
        earlier_credits += top_credit
        for k in range(np.uint64(done), np.uint64(size)):
            credits[k] += max(best_pairs[k], min_part)
    return first_child


@inlined
def _assign_kinds(model: DenseNode, stack: SearchStack, level: int, size: int, broken_row: int) -> int:
    """Give each candidate its kind and its gain as a credit. Return the row to branch on, or NO_ROW.

    That is the smallest group that has candidates, and without one it is the broken row.
    """
    candidates = stack.candidates[level]
    rules = model.rules
    smallest = NO_GROUP
    for k in range(size):
        group = model.groups[candidates[k]]
        if group == NO_GROUP:
            continue
        if smallest == NO_GROUP or stack.reach[group, MENDERS] < stack.reach[smallest, MENDERS]:
            smallest = group
    row = broken_row if smallest == NO_GROUP else smallest

    for k in range(size):
        item = candidates[k]
        stack.first_scratch[k] = stack.gains[level, k]
        stack.kinds[k] = _OPTIONAL if model.groups[item] == NO_GROUP else model.groups[item]
        if row == NO_ROW:
            continue
        for e in range(rules.starts[item], rules.starts[item + 1]):
            if rules.rows[e] == row and mends(rules, stack.activities, e):
                stack.kinds[k] = _MENDER
    return row


@inlined
def _begin_class(kinds: Indices, credits: Floats, best_pairs: Floats, done: int, size: int) -> int:
    """Reset the best pairs, and return the place of the candidate with the lowest kind and then credit."""
    pick = done
    for k in range(done, size):
        best_pairs[k] = -np.inf
        if (kinds[k], credits[k]) < (kinds[pick], credits[pick]):
            pick = k
    return pick

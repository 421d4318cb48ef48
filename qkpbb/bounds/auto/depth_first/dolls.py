"""The bound by Russian dolls.

The items stand in a fixed order. The table holds

    T[j, r] = the most that r of the items up to j are worth by themselves, with their own profits and pairs.

Let g be what a candidate earns beyond that: its gain, less the own profit that the table includes. If j is
the last of r further items, then these add at most

    T[j, r] + g_j + (the r - 1 largest g among the earlier candidates),

and j's bound is the largest of these over r. The search itself fills the table, one count after another,
and bounds by the smaller counts while it does.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qkpbb.bounds.auto.depth_first.model import DenseNode
from qkpbb.bounds.auto.depth_first.stack import TARGET, SearchStack, SearchTask
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Indices, Ints, Matrix
from qkpbb.runtime.jit import inlined


@dataclass(frozen=True)
class Dolls:
    """The table T, and what it was made for. It stays valid for the node's descendants, which share it."""

    items: Indices  # the free items, one for each row
    profits: Floats  # their own profits at the node that began the table
    order: Indices  # their places, from the smallest doll to the largest
    table: Matrix
    works: tuple[float, ...]  # what each count that is filled took

    # Of the node that began the table.
    min_count: int
    capacity: int
    lightest: Ints

    @classmethod
    def empty(cls, sub: Subproblem, model: DenseNode, min_count: int, credits: Floats) -> Self:
        """Begin a table. Items with a high credit come last, which keeps the small dolls' values low.

        If the capacity can bind, the order goes by credit per weight.
        """
        heaviest = np.sort(sub.weights)[sub.n - sub.max_count :]
        if int(heaviest.sum()) > sub.capacity:
            credits = (credits - credits.min()) / (sub.weights + 1.0)
        return cls(
            items=sub.items,
            profits=sub.profits,
            order=np.argsort(credits, kind="stable").astype(np.int32),
            table=np.full((sub.n, sub.max_count + 1), -np.inf),
            works=(),
            min_count=min_count,
            capacity=sub.capacity,
            lightest=model.lightest,
        )

    @property
    def filled_count(self) -> int:
        """The count up to which the table is filled."""
        return len(self.works)

    def room_for(self, count: int) -> int:
        """Return what so many items may weigh, as a part of a solution that has `min_count` or more."""
        return self.capacity - int(self.lightest[max(0, self.min_count - count)])

    def restricted(self, sub: Subproblem) -> Self:
        """Return the table for a descendant's free items."""
        if sub.n == len(self.items):
            return self
        kept = np.searchsorted(self.items, sub.items)
        new_places = np.full(len(self.items), -1, np.int32)
        new_places[kept] = np.arange(sub.n)
        order = new_places[self.order]
        return replace(
            self, items=sub.items, profits=self.profits[kept], order=order[order >= 0], table=self.table[kept]
        )


@inlined
def bound_by_dolls(task: SearchTask, stack: SearchStack, level: int, size: int) -> int:
    """Bound a level's candidates, and drop those that no solution worth the target has. Return their number.

    The scratch arrays hold the largest g so far, in falling order, and their sums: place r has that of r.
    """
    candidates = stack.candidates[level]
    gains = stack.gains[level]
    bounds = stack.bounds[level]
    largest = stack.first_scratch
    sums = stack.second_scratch
    min_more = max(1, task.min_count - level)
    max_more = min(task.max_count - level, size)
    if max_more > task.filled_count:
        for k in range(size):
            bounds[k] = np.inf
        return size

    # A first pass finds the lowest g that can reach the target, even with the best of all other candidates.
    _clear(largest, sums, max_more)
    for k in range(np.uint64(size)):  # unsigned indices need no test for wraparound
        extra = gains[k] - task.doll_profits[np.uint32(candidates[k])]
        if extra > largest[max_more - 1]:
            _insert(largest, sums, max_more, extra)
    best_rest = -np.inf
    for r in range(min_more, max_more + 1):
        best_rest = max(best_rest, sums[r - 1] + task.dolls[candidates[size - 1], r])
    lowest_useful = stack.totals[TARGET] - stack.values[level] - best_rest - task.margins.error
    if largest[0] < lowest_useful:
        return 0

    _clear(largest, sums, max_more)
    kept = 0
    for k in range(np.uint64(size)):
        item = np.uint32(candidates[k])
        extra = gains[k] - task.doll_profits[item]
        if extra < lowest_useful:
            continue
        rest = -np.inf
        for r in range(min_more, max_more + 1):
            rest = max(rest, sums[r - 1] + task.dolls[item, r])
        candidates[kept] = item
        gains[kept] = gains[k]
        bounds[kept] = extra + rest
        kept += 1
        if extra > largest[max_more - 1]:
            _insert(largest, sums, max_more, extra)
    return kept


@inlined
def _clear(largest: Floats, sums: Floats, count: int) -> None:
    sums[0] = 0
    for r in range(count):
        largest[r] = -np.inf
        sums[r + 1] = -np.inf


@inlined
def _insert(largest: Floats, sums: Floats, count: int, value: float) -> None:
    """Put a value among the `count` largest, in place of the last, and bring their sums up to date."""
    place = count - 1
    while place > 0 and largest[place - 1] < value:
        largest[place] = largest[place - 1]
        place -= 1
    largest[place] = value
    for r in range(place, count):
        sums[r + 1] = sums[r] + largest[r]

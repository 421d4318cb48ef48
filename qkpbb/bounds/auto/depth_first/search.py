"""One run of the kernel, which can be stopped and taken up again."""

from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.depth_first import kernel
from qkpbb.bounds.auto.depth_first.kernel import CURSOR, FOUND, FRESH, ITEM, LEVEL, ROOM, SIZE, Stack, Task
from qkpbb.bounds.auto.depth_first.model import DenseNode
from qkpbb.runtime.arrays import Indices, Mask

_ANY = -1e300  # a need that every solution meets, and no impossible one


class Frame(NamedTuple):
    """How far a search has come: the items that may still be in a solution that it has not met."""

    open_items: Indices
    item: int | None  # the one that it is working on
    partners: Indices | None  # and those that may still go with that


class Search:
    def __init__(
        self, model: DenseNode, task: Task, order: Indices, room: int, need: float, wanted: int = 1
    ) -> None:
        """`order` lists the candidates, the one to be taken first last."""
        n, depth = len(model.profits), task.most + 1
        self._model, self._task = model, task
        self._stack = stack = Stack(
            np.zeros((depth, 5), np.int64), np.zeros(depth), np.empty((depth, n), np.int32),
            np.empty((depth, n)), np.empty((depth, n)), np.zeros(len(model.low), np.int64),
            np.empty((len(model.low), 3), np.int64), np.empty(n + 1), np.empty(n + 2), np.empty(n, np.int32),
            np.zeros((wanted, n), np.bool_), np.full(wanted, -np.inf), np.zeros(5, np.int64),
            np.array([max(need - task.margin, _ANY), 0, 1]),
        )  # fmt: skip
        stack.candidates[0, : len(order)], stack.gains[0, : len(order)] = order, model.profits[order]
        stack.levels[0] = len(order) * (task.most > 0), FRESH, 0, room, 0

    def advance(self, budget: float) -> float:
        return kernel.advance(self._model, self._task, self._stack, budget)

    @property
    def is_finished(self) -> bool:
        return self._stack.counts[LEVEL] < 0

    @property
    def estimate(self) -> float:
        """The work of the whole search, as the probes so far have it. Infinity until one has ended."""
        probes = self._stack.counts[kernel.PROBES]
        return float(self._stack.totals[kernel.ESTIMATE] / probes) if probes else np.inf

    @property
    def solutions(self) -> list[Mask]:
        return list(self._stack.best[: self._stack.counts[FOUND]])

    @property
    def is_full(self) -> bool:
        """Then solutions that are no better than the last have been passed over."""
        return self._stack.counts[FOUND] == len(self._stack.best)

    @property
    def bound(self) -> float:
        """On all solutions, apart from the node's constant."""
        size, cursor, floor = self._stack.levels[0, :ROOM]
        if cursor == FRESH:
            return np.inf
        may_be_empty = (
            self._task.fewest == 0 and (self._model.low <= 0).all() and (self._model.high >= 0).all()
        )
        return (
            float(self._stack.bounds[0, floor:size].max(initial=0 if may_be_empty else -np.inf))
            + self._task.margin
        )

    def frame(self) -> Frame:
        levels, level = self._stack.levels, self._stack.counts[LEVEL]

        def still_open(k: int) -> Indices:
            size = levels[k, SIZE] if levels[k, CURSOR] == FRESH else levels[k, CURSOR] + (level > k)
            return self._stack.candidates[k, :size].copy()

        return Frame(still_open(0), *((int(levels[0, ITEM]), still_open(1)) if level else (None, None)))

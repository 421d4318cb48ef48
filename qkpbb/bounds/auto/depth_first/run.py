"""One run of the kernel, which can be stopped and taken up again."""

from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.depth_first import kernel
from qkpbb.bounds.auto.depth_first.model import DenseNode
from qkpbb.bounds.auto.depth_first.rules import REACH_COLUMNS
from qkpbb.bounds.auto.depth_first.stack import (
    COUNTER_PLACES,
    CURSOR,
    ESTIMATE,
    FIRST_CHILD,
    FOUND,
    FRESH,
    ITEM,
    LEVEL,
    LEVEL_COLUMNS,
    MULTIPLICITY,
    PROBES,
    ROOM,
    SIZE,
    TARGET,
    TOTAL_PLACES,
    SearchStack,
    SearchTask,
)
from qkpbb.runtime.arrays import Indices, Mask

_LOWEST_TARGET = -1e300  # every solution reaches it, but a bound of minus infinity does not


class OpenBranch(NamedTuple):
    """The item that a stopped run has chosen at level 0, and the items that may still go with it."""

    item: int
    partners: Indices


class KernelRun:
    """A run of the search.

    Args:
        candidates: the items that may be chosen. The last of them is tried first.
        room: the capacity.
        target: the value that a solution must reach, apart from the node's constant.
        wanted: how many of the best solutions to keep.
    """

    def __init__(
        self,
        model: DenseNode,
        task: SearchTask,
        candidates: Indices,
        room: int,
        target: float,
        wanted: int = 1,
    ) -> None:
        self._model = model
        self._task = task
        self._stack = _empty_stack(model, task.max_count + 1, wanted)

        stack = self._stack
        size = len(candidates)
        stack.candidates[0, :size] = candidates
        stack.gains[0, :size] = model.profits[candidates]
        stack.levels[0, SIZE] = size if task.max_count > 0 else 0
        stack.levels[0, CURSOR] = FRESH
        stack.levels[0, ROOM] = room
        stack.totals[TARGET] = max(target - task.margins.error, _LOWEST_TARGET)
        stack.totals[MULTIPLICITY] = 1

    def advance(self, budget: float) -> float:
        """Go on until the run is finished or the budget of work is spent. Return the work done."""
        return kernel.advance(self._model, self._task, self._stack, budget)

    @property
    def is_finished(self) -> bool:
        """Whether the whole tree has been searched. Probes never finish."""
        return self._stack.counters[LEVEL] < 0

    @property
    def estimated_work(self) -> float:
        """The probes' mean estimate of the whole search's work. Infinity until one has ended."""
        probes = self._stack.counters[PROBES]
        return float(self._stack.totals[ESTIMATE] / probes) if probes else np.inf

    @property
    def solutions(self) -> list[Mask]:
        """The best solutions so far, in no order."""
        return list(self._stack.solutions[: self._stack.counters[FOUND]])

    @property
    def is_full(self) -> bool:
        """Whether all slots are taken, so that solutions no better than the worst may be passed over."""
        return self._stack.counters[FOUND] == len(self._stack.solutions)

    @property
    def bound(self) -> float:
        """The bound of level 0 on all solutions, apart from the node's constant."""
        root = self._stack.levels[0]
        if root[CURSOR] == FRESH:
            return np.inf
        rules = self._model.rules
        may_be_empty = self._task.min_count == 0 and (rules.low <= 0).all() and (rules.high >= 0).all()
        empty_value = 0 if may_be_empty else -np.inf
        child_bounds = self._stack.bounds[0, root[FIRST_CHILD] : root[SIZE]]
        return float(child_bounds.max(initial=empty_value)) + self._task.margins.error

    def open_items(self) -> Indices:
        """Return the items that may be in a solution which the run has not met. The next to try is last."""
        return self._open_candidates(0)

    def open_branch(self) -> OpenBranch | None:
        """Return the branch that an unfinished run is in, or None if it stands at level 0."""
        if self._stack.counters[LEVEL] == 0:
            return None
        return OpenBranch(item=int(self._stack.levels[0, ITEM]), partners=self._open_candidates(1))

    def _open_candidates(self, level: int) -> Indices:
        """Return a level's candidates that have not had their turn, and the one whose turn it is."""
        cursor = self._stack.levels[level, CURSOR]
        if cursor == FRESH:
            count = self._stack.levels[level, SIZE]
        elif self._stack.counters[LEVEL] > level:
            count = cursor + 1
        else:
            count = cursor
        return self._stack.candidates[level, :count].copy()


def _empty_stack(model: DenseNode, depth: int, wanted: int) -> SearchStack:
    """Allocate the arrays for so many levels and solutions."""
    n = len(model.profits)
    rows = len(model.rules.low)
    return SearchStack(
        levels=np.zeros((depth, LEVEL_COLUMNS), np.int64),
        values=np.zeros(depth),
        candidates=np.empty((depth, n), np.int32),
        gains=np.empty((depth, n)),
        bounds=np.empty((depth, n)),
        counters=np.zeros(COUNTER_PLACES, np.int64),
        totals=np.zeros(TOTAL_PLACES),
        solutions=np.zeros((wanted, n), np.bool_),
        solution_values=np.full(wanted, -np.inf),
        activities=np.zeros(rows, np.int64),
        reach=np.empty((rows, REACH_COLUMNS), np.int64),
        first_scratch=np.empty(n + 1),
        second_scratch=np.empty(n + 2),
        kinds=np.empty(n, np.int32),
    )

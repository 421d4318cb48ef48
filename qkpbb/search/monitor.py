"""Decide when a run stops, and tell the callback how it goes."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

from qkpbb.result import Status, relative_gap
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.settings import Settings
from qkpbb.search.state import SearchState

_SECONDS_BETWEEN_LOOKS = 0.1
_NEAR_MEMORY_LIMIT = 0.85


class Monitor:
    def __init__(
        self, state: SearchState, settings: Settings, chores: list[Callable[[], None]], started: float
    ):
        """`chores` are called several times a second, at moments when the state is sound."""
        self._state, self._settings, self._chores = state, settings, chores
        self._last_node = (
            math.inf if settings.node_limit is None else state.effort.nodes + settings.node_limit
        )
        self._has_children = settings.is_parallel or settings.bound == "hrw"
        self._next_look = 0.0
        self._seen_value = -math.inf
        self._reason: Status | None = None
        self.is_interrupted = False
        self.deadline = Deadline(settings.time_limit, self._poll, started)

    def should_stop(self) -> bool:
        if self.nodes_left <= 0:
            self.stop(Status.NODE_LIMIT)
        return self.deadline.passed()

    @property
    def nodes_left(self) -> float:
        return self._last_node - self._state.effort.nodes

    def stop(self, reason: Status) -> None:
        self._reason = self._reason or reason
        self.is_interrupted |= reason is Status.INTERRUPTED
        self.deadline.expire()

    @property
    def status(self) -> Status:
        if self._state.open_nodes.bound < self._state.incumbent.cutoff:
            return Status.INFEASIBLE if self._state.incumbent.items is None else Status.OPTIMAL
        return self.reason_to_stop

    @property
    def reason_to_stop(self) -> Status:
        return self._reason or Status.TIME_LIMIT

    def _check_gap(self) -> None:
        incumbent, limit = self._state.incumbent, self._settings.gap
        if not limit or incumbent.last_value == -math.inf:
            return
        bound, constant = self._state.open_nodes.bound, incumbent.problem.constant
        last = incumbent.last_value + constant  # of several solutions, it is the furthest off
        if relative_gap(last, min(incumbent.reported(bound) or 0, bound + constant)) <= limit:
            self.stop(Status.GAP_LIMIT)

    def _poll(self) -> None:
        self._check_gap()  # at every poll and not by the clock, so that a run repeats
        now, value = time.perf_counter(), self._state.incumbent.value
        if now < self._next_look and value == self._seen_value:
            return
        pause = min(_SECONDS_BETWEEN_LOOKS, 0.002 + self._state.seconds / 4)  # short runs get a history too
        self._next_look, self._seen_value = now + pause, value
        self._check_memory()
        for chore in self._chores:
            chore()
        self._state.remember(progress := self._state.progress())
        if self._settings.callback and self._settings.callback(progress):
            self.stop(Status.INTERRUPTED)

    def _check_memory(self) -> None:
        if self._settings.memory_limit is None:
            return
        share = _resident_bytes(self._has_children) / (self._settings.memory_limit * 2**20)
        if share > _NEAR_MEMORY_LIMIT and not self._state.open_nodes.depth_first:
            self._state.open_nodes.save_memory()
        elif share > 1:
            self.stop(Status.MEMORY_LIMIT)


def _resident_bytes(with_workers: bool) -> int:
    process = psutil.Process()
    total = process.memory_info().rss
    for worker in process.children(recursive=True) if with_workers else ():
        with suppress(psutil.Error):
            total += worker.memory_info().rss
    return total

"""When a task must stop. Every task has one `Budget`, and each run inside it gets a share of that."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

from qkpbb.errors import InputError, check_number
from qkpbb.result import Progress, Status
from qkpbb.runtime import clock
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.memory import resident_bytes
from qkpbb.runtime.signals import catching_interrupts
from qkpbb.runtime.threads import blas_threads
from qkpbb.runtime.throttle import Throttle

Callback = Callable[[Progress], object]


@dataclass(frozen=True)
class BudgetParameters:
    """How often a budget looks at its work. Set by hand."""

    first_pause: float = 0.002  # in seconds; so short that a quick run gets a history too
    pause_growth: float = 0.25  # the pause grows by this share of the run's age
    longest_pause: float = 0.1
    memory_alarm: float = 0.85  # at this share of the memory limit, the work is asked to save memory


PARAMETERS = BudgetParameters()


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The limits that a user can set on any task. None is no limit."""

    time_limit: float | None = None  # in seconds
    node_limit: int | None = None
    gap: float | None = None  # relative
    memory_limit: float | None = None  # in MB

    def checked(self) -> Self:
        """Return these limits, or raise `InputError` if one makes no sense."""
        check_number("time_limit", self.time_limit, 0)
        check_number("gap", self.gap, 0)
        check_number("memory_limit", self.memory_limit, 0)
        check_number("node_limit", self.node_limit, 0, whole=True)
        if self.memory_limit == 0:
            raise InputError("memory limit must be more than 0")
        return self


NO_LIMITS = Limits()


class Watched:
    """Work that a budget looks at. A subclass gives its progress, and may give more."""

    def progress(self) -> Progress:
        """Return how the work stands, for listeners and the callback."""
        raise NotImplementedError

    def gap(self) -> float:
        """Return the relative gap that is held against the limit. Infinity if there is none yet."""
        return math.inf

    def save_memory(self) -> bool:
        """Begin to use less memory. Return False if nothing more can be done."""
        return False


class Budget(Deadline):
    """The time, nodes, gap and memory that work may use, and the interrupt that may end it sooner.

    Work asks `passed()` a few times a second, and `should_stop()` before each node. Kernels cannot be
    interrupted, so these calls are also the moments at which the budget reports progress.

    An inner run gets a `share`, or a budget `aside`. Either ends when this one does, and this one goes on
    reporting while the inner run works.
    """

    def __init__(self, limits: Limits = NO_LIMITS, callback: Callback | None = None) -> None:
        super().__init__(limits.time_limit)
        self.limits = limits
        self.started = clock.now()
        self.nodes = 0
        self.listeners: list[Callback] = []  # each gets every progress, before the callback does
        self.got_signal = False  # Ctrl-C, as opposed to a callback that asked to stop
        self.counts_child_processes = False  # whether their memory is this work's too
        self._callback = callback
        self._reason: Status | None = None
        self._watched: Watched | None = None
        self._parent: Budget | None = None
        self._nodes_count_for_parent = False
        self._reports = _new_throttle()
        self._memory_checks = _new_throttle()

    # Beginning

    @contextmanager
    def running(self, catch_kill: bool = False) -> Iterator[None]:
        """Surround a whole task: Ctrl-C stops this budget, and the linear algebra uses one thread."""
        with catching_interrupts(self._on_signal, catch_kill), blas_threads(1):
            yield

    def watch(self, work: Watched) -> None:
        """Report this work's progress from now on, and hold it to the gap and the memory limit."""
        self._watched = work

    def share(self, of_time: float = 1.0, of_nodes: float = 1.0) -> "Budget":
        """Return the budget of an inner run that does part of the task.

        It gets these shares of the time and the nodes that are left, and the same gap. Its nodes count here.
        """
        inner = self._inner(self.limits_left(of_time, of_nodes))
        inner._nodes_count_for_parent = True
        return inner

    def aside(self, seconds: float | None = None, nodes: int | None = None) -> "Budget":
        """Return the budget of an inner run that answers a side question, such as which rules clash.

        It has limits of its own and no gap. Its nodes do not count here.
        """
        return self._inner(
            Limits(time_limit=seconds, node_limit=nodes, memory_limit=self.limits.memory_limit)
        )

    def limits_left(self, of_time: float = 1.0, of_nodes: float = 1.0) -> Limits:
        """Return the limits that remain, or shares of them. Unlike a budget, they can go to a worker."""
        seconds = self.remaining()
        nodes = self.nodes_left
        return replace(
            self.limits,
            time_limit=None if seconds == math.inf else of_time * seconds,
            node_limit=None if nodes == math.inf else math.ceil(of_nodes * nodes),
        )

    def renew(self) -> None:
        """Allow a second search: the time that is left, as many nodes again, and no gap.

        An interrupt still stands.
        """
        if self.is_interrupted:
            return
        self.limits = replace(self.limits, gap=None)
        self.nodes = 0
        self._reason = None
        self._end = math.inf if self.limits.time_limit is None else self.started + self.limits.time_limit

    # Spending

    @property
    def end(self) -> float:
        if self._parent is None:
            return self._end
        return min(self._end, self._parent.end)

    @property
    def seconds(self) -> float:
        """The time that has been spent."""
        return clock.now() - self.started

    @property
    def nodes_left(self) -> float:
        if self.limits.node_limit is None:
            return math.inf
        return max(0, self.limits.node_limit - self.nodes)

    def count_nodes(self, count: int) -> None:
        """Note that so many more nodes are finished."""
        self.nodes += count
        if self._parent and self._nodes_count_for_parent:
            self._parent.count_nodes(count)

    def passed(self) -> bool:
        """Return whether work must stop at once. Only the work's own thread may ask."""
        if self.limits.memory_limit is not None and self._memory_checks.is_due():
            self._check_memory(self.limits.memory_limit)
        self._look_at_work()
        return clock.now() >= self.end

    def should_stop(self) -> bool:
        """Return whether no further node may begin."""
        if self.nodes_left == 0:
            self.stop(Status.NODE_LIMIT)
        return self.passed()

    # Reporting

    def report(self) -> None:
        """Announce the watched work's progress now."""
        if self._watched:
            self.announce(self._watched.progress())

    def announce(self, progress: Progress) -> None:
        """Tell the listeners and the callback of this progress, and stop if the callback says so."""
        for listener in self.listeners:
            listener(progress)
        if self._callback and self._callback(progress):
            self.stop(Status.INTERRUPTED)

    # Stopping

    def stop(self, reason: Status) -> None:
        """End the work, and that of all inner runs. The first reason stands, but an interrupt overrules."""
        if self._reason is None or reason is Status.INTERRUPTED:
            self._reason = reason
        self.expire()

    @property
    def reason(self) -> Status:
        """Why the work had to stop, if it has."""
        for budget in self._lineage():
            if budget._reason:
                return budget._reason
        return Status.TIME_LIMIT

    @property
    def is_interrupted(self) -> bool:
        """Whether Ctrl-C or the callback has stopped the task."""
        return any(budget._reason is Status.INTERRUPTED for budget in self._lineage())

    def _inner(self, limits: Limits) -> "Budget":
        inner = Budget(limits)
        inner._parent = self
        inner.counts_child_processes = self.counts_child_processes
        return inner

    def _lineage(self) -> Iterator["Budget"]:
        """Yield this budget, and then each one that it is a part of."""
        budget: Budget | None = self
        while budget:
            yield budget
            budget = budget._parent

    def _on_signal(self) -> None:
        self.got_signal = True
        self.stop(Status.INTERRUPTED)

    def _look_at_work(self) -> None:
        """Check the gap and report progress, here and in the outer budgets."""
        if self._watched:
            # The gap is checked at every look, and not by the clock, so that a run repeats exactly.
            if self.limits.gap and self._watched.gap() <= self.limits.gap:
                self.stop(Status.GAP_LIMIT)
            if self._reports.is_due():
                self.report()
        if self._parent:
            self._parent._look_at_work()

    def _check_memory(self, megabytes: float) -> None:
        """Near the limit, ask the work to save memory. Past it, stop the whole task."""
        share = resident_bytes(self.counts_child_processes) / (megabytes * 2**20)
        if share > PARAMETERS.memory_alarm and self._watched and self._watched.save_memory():
            return
        if share > 1:
            for budget in self._lineage():
                budget.stop(Status.MEMORY_LIMIT)


def _new_throttle() -> Throttle:
    return Throttle(
        shortest=PARAMETERS.first_pause, growth=PARAMETERS.pause_growth, longest=PARAMETERS.longest_pause
    )

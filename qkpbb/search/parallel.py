"""Share open subtrees among workers. Each runs the one search loop for a slice of time.

What a worker leaves open comes back and is dealt out again, so a large subtree is split again and
again. Nodes stay among the open nodes while they are lent, so losing a worker loses nothing.
"""

import itertools
import logging
import math
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

from qkpbb.errors import WorkersLostError
from qkpbb.problem.exact import ExactForm
from qkpbb.runtime.arrays import Indices
from qkpbb.runtime.deadline import Deadline, DeadlinePassed
from qkpbb.runtime.meter import Meter
from qkpbb.runtime.pools import Pool, Task, ThreadPool, open_pool
from qkpbb.runtime.threads import blas_threads
from qkpbb.search.events import Events, Visited
from qkpbb.search.incumbent import Incumbent
from qkpbb.search.monitor import Monitor
from qkpbb.search.node import Core, Origin, PackedNode
from qkpbb.search.open_nodes import OpenNodes
from qkpbb.search.state import Effort, SearchState
from qkpbb.search.tree import Tree

HEAD_START = 2.0  # seconds of search before workers are worth their start-up
THREADS_HEAD_START = 0.1
SLICE, SHORT_SLICE = 1.0, 0.1  # the short one while some worker has nothing to do
_FAILURES_BEFORE_WORKING_ALONE = 3
_LOCAL = 2**60  # a worker numbers its nodes from here, and the dealer numbers them anew
_log = logging.getLogger("qkpbb")


class TreeMaker(Protocol):
    """It travels to each worker, and makes the methods there."""

    def for_worker(self, state: SearchState, meter: Meter) -> Tree: ...


class Helpers(NamedTuple):
    """Workers, or else threads."""

    workers: int | None
    scheduler: str | None
    threads: int

    @property
    def are_processes(self) -> bool:
        return self.scheduler is not None or (self.workers or 1) > 1


@dataclass(frozen=True)
class Job:
    core: Core
    problem: ExactForm
    maker: TreeMaker
    tells_of_nodes: bool = False
    deadline: Deadline | None = None  # threads share one, by which they can be called off
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True)
class Assignment:
    nodes: list[PackedNode]
    cutoff: float
    seconds: float
    node_limit: float
    time_limit: float
    is_saving_memory: bool


@dataclass(frozen=True)
class Report:
    open_nodes: list[PackedNode]
    effort: Effort
    solutions: list[tuple[Indices, float]]
    visited: list[Visited]


def search_in_parallel(tree: Tree, maker: TreeMaker, helpers: Helpers, monitor: Monitor) -> None:
    state = tree.evaluator.state
    _search_alone(tree, monitor, HEAD_START if helpers.are_processes else THREADS_HEAD_START)
    if state.open_nodes.bound < state.incumbent.cutoff or monitor.should_stop():
        return
    job = Job(state.open_nodes.core, state.incumbent.problem, maker, bool(tree.evaluator.events.node))
    try:
        with _opened(helpers, job, monitor) as pool:
            _share(pool, tree, monitor)
    except WorkersLostError as error:
        _log.warning("%s; the search goes on here", error)
    except DeadlinePassed:
        return
    _search_alone(tree, monitor, math.inf)  # an error in the bound surfaces here


@contextmanager
def _opened(helpers: Helpers, job: Job, monitor: Monitor) -> Iterator[Pool]:
    if helpers.are_processes:
        with open_pool(helpers.workers, helpers.scheduler, monitor.meter, job) as pool:
            yield pool
    else:
        deadline = Deadline()
        with closing(ThreadPool(helpers.threads, replace(job, deadline=deadline))) as threads:
            try:
                yield threads
            finally:
                deadline.expire()


def _share(pool: Pool, tree: Tree, monitor: Monitor) -> None:
    state, has_warned = tree.evaluator.state, False
    dealer = _Dealer(state, tree.evaluator.events, pool, monitor)
    try:
        while not monitor.should_stop() and state.open_nodes.bound >= state.incumbent.cutoff:
            dealer.collect()
            if pool.size:
                dealer.deal()
                time.sleep(0.002)
                continue
            if not has_warned:
                _log.warning("the cluster has no worker; until one joins, the search goes on here")
            has_warned = True
            dealer.recall()
            _search_alone(tree, monitor, SLICE)
    finally:
        dealer.recall()


def _search_alone(tree: Tree, monitor: Monitor, seconds: float) -> None:
    enough = Deadline(seconds)
    tree.search(lambda: monitor.should_stop() or enough.passed())
    tree.evaluator.state.open_nodes.end_dive()


class _Dealer:
    def __init__(self, state: SearchState, events: Events, pool: Pool, monitor: Monitor) -> None:
        self._state, self._events, self._pool, self._monitor = state, events, pool, monitor
        self._tasks: dict[int, tuple[Task, float]] = {}  # each with the nodes that it may evaluate
        self._tickets = itertools.count()
        self._batch = 1
        self._failures = 0

    def deal(self) -> None:
        open_nodes, incumbent, size = self._state.open_nodes, self._state.incumbent, self._pool.size
        while len(self._tasks) < size:
            nodes_left = self._monitor.nodes_left - sum(
                min(share, 2**62) for _, share in self._tasks.values()
            )
            count = max(1, min(self._batch, open_nodes.waiting // size))
            nodes = [
                popped[0]
                for _ in range(count)
                if nodes_left > 0 and (popped := open_nodes.pop(incumbent.cutoff))
            ]
            if not nodes:
                return
            share = nodes_left if nodes_left == math.inf else max(1, nodes_left // (size - len(self._tasks)))
            seconds = SLICE if open_nodes.waiting >= size else SHORT_SLICE
            time_limit = self._monitor.meter.remaining()
            assignment = Assignment(
                nodes, incumbent.cutoff, seconds, share, time_limit, open_nodes.is_saving_memory
            )
            ticket = next(self._tickets)
            open_nodes.lent[ticket] = nodes
            self._tasks[ticket] = self._pool.submit(work_on, assignment), share

    def collect(self) -> None:
        for ticket, (task, _) in list(self._tasks.items()):
            if not task.done():
                continue
            del self._tasks[ticket]
            try:
                report: Report = task.result()
            except WorkersLostError:
                raise
            except Exception as error:  # the worker was lost, or the bound failed: the nodes go back
                self._failures += 1
                if self._failures >= _FAILURES_BEFORE_WORKING_ALONE:
                    raise WorkersLostError(f"the workers keep failing ({error!r})") from error
                self._take_back(ticket, self._state.open_nodes.lent[ticket])
                continue
            self._failures = 0
            self._batch = max(1, self._batch // 2) if report.open_nodes else min(2 * self._batch, 4096)
            self._accept(ticket, report)

    def _accept(self, ticket: int, report: Report) -> None:
        shift = self._state.effort.nodes - _LOCAL

        def renumbered(origin: Origin | None) -> Origin | None:
            return (
                origin._replace(parent=origin.parent + shift) if origin and origin.parent > _LOCAL else origin
            )

        for solution in report.solutions:
            self._state.incumbent.adopt(*solution)
        self._state.effort.add(report.effort)
        for each in report.visited:
            self._events.node(each._replace(number=each.number + shift, origin=renumbered(each.origin)))
        self._take_back(ticket, [node._replace(origin=renumbered(node.origin)) for node in report.open_nodes])

    def recall(self) -> None:
        for ticket, nodes in list(self._state.open_nodes.lent.items()):
            self._take_back(ticket, nodes)
        self._tasks.clear()

    def _take_back(self, ticket: int, nodes: list[PackedNode]) -> None:
        for node in nodes:
            self._state.open_nodes.push(node)
        del self._state.open_nodes.lent[ticket]


_kept = threading.local()  # a worker's methods live on between assignments


def work_on(job: Job, assignment: Assignment) -> Report:
    if getattr(_kept, "key", None) != job.key:
        fresh = SearchState(OpenNodes(job.core), Incumbent(job.problem, job.core.sub.wanted))
        _kept.tree = job.maker.for_worker(fresh, Meter(job.deadline or Deadline(assignment.time_limit)))
        _kept.key = job.key
    tree: Tree = replace(_kept.tree, numbers_from=_LOCAL)
    visited: list[Visited] = []
    tree.evaluator.events.node[:] = [visited.append] * job.tells_of_nodes
    state, incumbent = tree.evaluator.state, tree.evaluator.state.incumbent
    state.effort, incumbent.cutoff = Effort(), max(incumbent.cutoff, assignment.cutoff)
    state.open_nodes.clear()
    state.open_nodes.is_saving_memory = assignment.is_saving_memory
    for node in assignment.nodes:
        state.open_nodes.push(node)
    enough = Deadline(assignment.seconds)

    def should_stop() -> bool:
        return state.effort.nodes >= assignment.node_limit or (state.effort.nodes > 0 and enough.passed())

    with blas_threads(1):
        tree.search(should_stop)
    open_nodes = [node for node in state.open_nodes if node.bound >= incumbent.cutoff]
    # Also those that it has sent before: that report may have been lost, and its cutoff rests on them.
    useful = [
        solution
        for solution in incumbent.solutions()
        if incumbent.next_above(solution[1]) >= assignment.cutoff
    ]
    return Report(open_nodes, state.effort, useful, visited)

"""Share the open subtrees among workers, which are processes or threads.

What a worker leaves open comes back and is dealt out again, so a large subtree is split again and again.
Nodes stay among the open nodes while they are lent, so losing a worker loses nothing.
"""

import itertools
import logging
import math
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace

from qkpbb.errors import WorkersLostError
from qkpbb.runtime.deadline import Deadline, DeadlinePassed
from qkpbb.runtime.dispatch import hand_out
from qkpbb.runtime.pools import Pool, ThreadPool, open_pool
from qkpbb.search.assembly import Search
from qkpbb.search.budget import Budget
from qkpbb.search.node import Origin, PackedNode
from qkpbb.search.tree import Tree
from qkpbb.search.worker import LOCAL_NUMBERS, Assignment, SharedTree, WorkerReport, work_on

_log = logging.getLogger("qkpbb")


@dataclass(frozen=True)
class ParallelParameters:
    """When and how the tree is shared. Times are in seconds. Set by hand."""

    head_start: float = 2.0  # of searching alone, before processes are worth their start-up
    head_start_for_threads: float = 0.1
    slice_seconds: float = 1.0  # between a worker's reports
    short_slice_seconds: float = 0.1  # while some worker has nothing to do
    max_batch: int = 4096  # nodes in an assignment
    max_failures: int = 3  # in a row, before the search goes on alone
    max_items_for_threads: int = 2_000  # in a larger core, threads do better to share each node's matrices


PARAMETERS = ParallelParameters()


def is_worth_sharing(search: Search) -> bool:
    """Return whether to search in parallel at all, be it with workers or with threads."""
    settings = search.settings
    open_nodes = search.state.open_nodes
    if open_nodes.waiting == 0:
        return False
    if settings.has_workers:
        return True
    is_thread_safe = settings.bound == "auto" and not settings.has_plug_ins  # a user's classes need not be
    is_small = open_nodes.core.sub.n <= PARAMETERS.max_items_for_threads
    return settings.threads > 1 and is_thread_safe and is_small


def search_in_parallel(search: Search, tree: Tree) -> None:
    """Search alone at first, and then with workers. If those are lost, go on alone."""
    has_workers = search.settings.has_workers
    _search_alone(tree, PARAMETERS.head_start if has_workers else PARAMETERS.head_start_for_threads)
    if search.state.is_solved or search.budget.should_stop():
        return
    try:
        with _pool_for(search) as pool:
            _Dealer(search, tree, pool).run()
    except WorkersLostError as error:
        _log.warning("%s; the search goes on here", error)
    except DeadlinePassed:
        return
    _search_alone(tree, math.inf)  # if the bound has failed in the workers, its error surfaces here


def _search_alone(tree: Tree, seconds: float) -> None:
    tree.search(until=Deadline(seconds).passed)
    tree.evaluator.state.open_nodes.end_dive()


@contextmanager
def _pool_for(search: Search) -> Iterator[Pool]:
    """Open a pool of processes or of threads, whose workers all have the core."""
    settings = search.settings
    shared = SharedTree(
        core=search.state.open_nodes.core,
        problem=search.state.incumbent.problem,
        settings=settings,
        context=search.context,
        tells_of_nodes=bool(search.events.node),
    )
    if settings.has_workers:
        with open_pool(settings.workers, settings.scheduler, search.budget, shared) as pool:
            yield pool
        return

    threads_budget = Budget()
    with closing(ThreadPool(settings.threads, replace(shared, budget=threads_budget))) as threads:
        try:
            yield threads
        finally:
            threads_budget.expire()


class _Dealer:
    """Lends open nodes to workers, and takes in what comes back."""

    def __init__(self, search: Search, tree: Tree, pool: Pool) -> None:
        self._state = search.state
        self._events = search.events
        self._budget = search.budget
        self._tree = tree
        self._pool = pool
        self._numbers = itertools.count()
        self._node_limits: dict[int, float] = {}  # of the assignments that are out
        self._batch = 1  # nodes in an assignment; it grows while workers finish theirs
        self._failures = 0
        self._has_warned = False

    def run(self) -> None:
        """Deal until the tree is solved or the budget is spent. No node stays lent."""
        outcomes = hand_out(self._pool, work_on, self._next_assignment, self._is_over, self._work_alone)
        try:
            for assignment, task in outcomes:
                if assignment.number in self._node_limits:  # or else its nodes were recalled meanwhile
                    self._collect(assignment, task)
        finally:
            self._recall()

    def _is_over(self) -> bool:
        return self._budget.should_stop() or self._state.is_solved

    def _next_assignment(self, idle_workers: int) -> Assignment | None:
        """Lend the best waiting nodes, with an even share of the nodes that may still be searched."""
        open_nodes = self._state.open_nodes
        node_limit = self._budget.nodes_left
        if node_limit < math.inf:
            unpromised = node_limit - sum(self._node_limits.values())
            if unpromised <= 0:
                return None
            node_limit = max(1, unpromised // idle_workers)

        workers = max(1, self._pool.size)
        nodes = self._pop_nodes(max(1, min(self._batch, open_nodes.waiting // workers)))
        if not nodes:
            return None

        number = next(self._numbers)
        open_nodes.lent[number] = nodes
        self._node_limits[number] = node_limit
        has_enough_for_all = open_nodes.waiting >= workers
        return Assignment(
            number=number,
            nodes=nodes,
            cutoff=self._state.incumbent.cutoff,
            slice_seconds=PARAMETERS.slice_seconds if has_enough_for_all else PARAMETERS.short_slice_seconds,
            node_limit=node_limit,
            time_limit=self._budget.remaining(),
            is_saving_memory=open_nodes.is_saving_memory,
        )

    def _pop_nodes(self, count: int) -> list[PackedNode]:
        popped = [self._state.open_nodes.pop(self._state.incumbent.cutoff) for _ in range(count)]
        return [entry.node for entry in popped if entry]

    def _collect(self, assignment: Assignment, task: Future[WorkerReport]) -> None:
        """Take in a worker's report. If there is none, its nodes come back as they were."""
        try:
            report = task.result()
        except WorkersLostError:
            raise
        except Exception as error:  # the worker was lost, or the bound failed
            self._failures += 1
            if self._failures >= PARAMETERS.max_failures:
                raise WorkersLostError(f"the workers keep failing ({error!r})") from error
            self._take_back(assignment.number, assignment.nodes)
            return

        self._failures = 0
        if report.open_nodes:
            self._batch = max(1, self._batch // 2)
        else:
            self._batch = min(2 * self._batch, PARAMETERS.max_batch)
        self._accept(assignment.number, report)

    def _accept(self, number: int, report: WorkerReport) -> None:
        """Add a worker's solutions, effort and nodes to the run's own."""
        shift = self._state.effort.nodes - LOCAL_NUMBERS
        for items, value in report.solutions:
            self._state.incumbent.adopt(items, value)
        self._state.effort.add(report.effort)
        self._budget.count_nodes(report.effort.nodes)
        for node in report.finished_nodes:
            self._events.node(node._replace(number=node.number + shift, origin=_shifted(node.origin, shift)))
        still_open = [node._replace(origin=_shifted(node.origin, shift)) for node in report.open_nodes]
        self._take_back(number, still_open)

    def _work_alone(self) -> None:
        """Search here for a slice of time, since the cluster has no worker."""
        if not self._has_warned:
            _log.warning("the cluster has no worker; until one joins, the search goes on here")
            self._has_warned = True
        self._recall()
        _search_alone(self._tree, PARAMETERS.slice_seconds)

    def _recall(self) -> None:
        for number, nodes in list(self._state.open_nodes.lent.items()):
            self._take_back(number, nodes)

    def _take_back(self, number: int, nodes: list[PackedNode]) -> None:
        """Queue these nodes in place of those that an assignment had."""
        for node in nodes:
            self._state.open_nodes.push(node)
        del self._state.open_nodes.lent[number]
        del self._node_limits[number]


def _shifted(origin: Origin | None, shift: int) -> Origin | None:
    """Return the origin with its parent's number in the whole tree, if that was a worker's own number."""
    if origin and origin.parent > LOCAL_NUMBERS:
        return origin._replace(parent=origin.parent + shift)
    return origin

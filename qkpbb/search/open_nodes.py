"""The open nodes: a queue, and a stack for the present dive. selection.py chooses between the two."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from qkpbb.problem.subproblem import Subproblem
from qkpbb.search.node import ActiveNode, Core, Origin, PackedNode
from qkpbb.search.queues import BoundQueue, PriorityQueue

_MAX_WARM_BYTES = 200 * 2**20  # queued nodes keep their warm starts up to this total


class NextNode(NamedTuple):
    """A waiting node, and its parent's subproblem if that is still at hand."""

    node: PackedNode
    parent: Subproblem | None


class OpenNodes:
    """Every part of the problem that may still beat the incumbent is in here at all times.

    A part is waiting (in the queue or on the stack), active, lent to a worker, or withheld by presolve. So
    `bound` is true at every moment, and a checkpoint can be read from here.

    Attributes:
        core: the subproblem at the root of the tree. It is missing until presolve has made a first node.
        withheld_bound: the bound on what presolve holds and has made no node of. Only points need that.
        root_origin: where the root comes from, if presolve has had nodes of its own.
        is_past_root: whether a node of this tree has been finished.
    """

    core: Core

    def __init__(self, core: Core | None = None) -> None:
        if core:
            self.core = core
        self.active: ActiveNode | None = None
        self.stack: list[NextNode] = []
        self.lent: dict[int, list[PackedNode]] = {}  # by the number of the worker's assignment
        self.withheld_bound = -math.inf
        self.root_origin: Origin | None = None
        self.is_past_root = False
        self.is_saving_memory = False
        self._queue: BoundQueue | PriorityQueue = BoundQueue()
        self._warm_bytes = 0

    def __len__(self) -> int:
        count = self.waiting + sum(map(len, self.lent.values()))
        if self.active or self.is_withheld:
            count += 1
        return count

    def __iter__(self) -> Iterator[PackedNode]:
        """Yield every open node: those that wait, those lent to workers, and the one being processed."""
        yield from self._queue
        for entry in self.stack:
            yield entry.node
        for nodes in self.lent.values():
            yield from nodes
        if self.active:
            yield self.core.pack(self.active)

    @property
    def waiting(self) -> int:
        return len(self._queue) + len(self.stack)

    @property
    def is_withheld(self) -> bool:
        return self.withheld_bound > -math.inf

    @property
    def bound(self) -> float:
        """The highest bound of all that is open."""
        bounds = [self.best_waiting, self.withheld_bound]
        if self.active:
            bounds.append(self.active.bound)
        for nodes in self.lent.values():
            bounds.extend(node.bound for node in nodes)
        return max(bounds)

    @property
    def best_waiting(self) -> float:
        return max([self.best_queued, *(entry.node.bound for entry in self.stack)])

    @property
    def best_queued(self) -> float:
        return self._queue.best_bound

    def push(self, node: PackedNode) -> None:
        """Queue a node. It loses its warm start if memory is short."""
        size = _warm_bytes_of(node)
        if self.is_saving_memory or self._warm_bytes + size > _MAX_WARM_BYTES:
            node = node._replace(warm=None)
        else:
            self._warm_bytes += size
        self._queue.push(node)

    def pop(self, cutoff: float) -> NextNode | None:
        """Take out the next node that can still reach the cutoff: from the stack, or else from the queue."""
        while self.stack:
            entry = self.stack.pop()
            if entry.node.bound >= cutoff:
                return entry
        while self.best_queued >= cutoff:
            node = self._queue.pop()
            self._warm_bytes -= _warm_bytes_of(node)
            if node.bound >= cutoff:
                return NextNode(node, None)
        self._queue.clear()
        self._warm_bytes = 0
        return None

    def replace_active(self, children: list[PackedNode]) -> None:
        """Stack these nodes in place of the active one. The last is taken next."""
        assert self.active
        parent = self.active.sub
        self.active = None
        for child in children:
            if self.is_saving_memory and child is not children[-1]:
                self.stack.append(NextNode(child._replace(warm=None), None))
            else:
                self.stack.append(NextNode(child, parent))

    def end_dive(self) -> None:
        """Move the stack's nodes to the queue."""
        for entry in self.stack:
            self.push(entry.node)
        self.stack.clear()

    def order_by(self, priority: Callable[[PackedNode], float]) -> None:
        """Let the queue give the node of the highest priority first, in place of the highest bound."""
        old_queue = self._queue
        self._queue = PriorityQueue(priority)
        for node in old_queue:
            self._queue.push(node)

    def clear(self) -> None:
        """Give up the tree."""
        self._queue.clear()
        self._warm_bytes = 0
        self.stack = []
        self.active = None
        self.withheld_bound = -math.inf
        self.is_past_root = False

    def restart(self, node: ActiveNode) -> None:
        """Begin a new tree, with this node as its root and its core."""
        self.clear()
        self.core = Core(node.sub)
        self.push(self.core.pack(node)._replace(origin=self.root_origin))

    def save_memory(self) -> None:
        """Drop warm starts, and search depth first from now on, so that the queue only shrinks."""
        self.is_saving_memory = True
        self.end_dive()
        self._queue.drop_warm_starts()
        self._warm_bytes = 0


def _warm_bytes_of(node: PackedNode) -> int:
    """A warm start says its size as an array does, if it is large enough to matter."""
    return getattr(node.warm, "nbytes", 0)

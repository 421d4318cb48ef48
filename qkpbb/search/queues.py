"""Queues of waiting nodes. Of equals, the newest comes first."""

import heapq
import math
import struct
from collections.abc import Callable, Iterator

from qkpbb.search.node import Origin, PackedNode

# A countdown that breaks ties, the least weight, and the least and the greatest count.
_HEAD = struct.Struct(">Qqii")

# Minus the bound; the head and the fixings; the warm start; and the origin, if there is one.
_Entry = tuple[float, bytes, object] | tuple[float, bytes, object, Origin]


class BoundQueue:
    """Gives the highest bound first. Its entries take half the memory of a `PackedNode`."""

    def __init__(self) -> None:
        self._heap: list[_Entry] = []
        self._countdown = 2**64

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[PackedNode]:
        return map(_node_of, self._heap)

    @property
    def best_bound(self) -> float:
        return -self._heap[0][0] if self._heap else -math.inf

    def push(self, node: PackedNode) -> None:
        self._countdown -= 1
        head = _HEAD.pack(self._countdown, node.min_weight, node.min_count, node.max_count)
        entry = (-node.bound, head + node.fixings, node.warm)
        heapq.heappush(self._heap, (*entry, node.origin) if node.origin else entry)

    def pop(self) -> PackedNode:
        return _node_of(heapq.heappop(self._heap))

    def clear(self) -> None:
        self._heap = []

    def drop_warm_starts(self) -> None:
        for place, entry in enumerate(self._heap):  # in place, since memory is short
            cold = (entry[0], entry[1], None)
            self._heap[place] = (*cold, entry[3]) if len(entry) == 4 else cold


def _node_of(entry: _Entry) -> PackedNode:
    """Unpack an entry of a `BoundQueue`."""
    packed = entry[1]
    _, min_weight, min_count, max_count = _HEAD.unpack_from(packed)
    return PackedNode(
        bound=-entry[0],
        fixings=packed[_HEAD.size :],
        min_weight=min_weight,
        min_count=min_count,
        max_count=max_count,
        warm=entry[2],
        origin=entry[3] if len(entry) == 4 else None,
    )


class PriorityQueue:
    """Gives the highest priority first. A second heap keeps the highest bound, so no order can falsify it."""

    def __init__(self, priority: Callable[[PackedNode], float]) -> None:
        self._priority = priority
        self._countdown = 0  # it gives each node its key
        self._nodes: dict[int, PackedNode] = {}
        self._by_priority: list[tuple[float, int]] = []
        self._by_bound: list[tuple[float, int]] = []  # below its top, it keeps nodes that are gone

    def __len__(self) -> int:
        return len(self._nodes)

    def __iter__(self) -> Iterator[PackedNode]:
        return iter(self._nodes.values())

    @property
    def best_bound(self) -> float:
        return -self._by_bound[0][0] if self._nodes else -math.inf

    def push(self, node: PackedNode) -> None:
        self._countdown -= 1
        heapq.heappush(self._by_priority, (-self._priority(node), self._countdown))
        heapq.heappush(self._by_bound, (-node.bound, self._countdown))
        self._nodes[self._countdown] = node

    def pop(self) -> PackedNode:
        """Take out the node of the highest priority, and drop what is stale from the heap of bounds."""
        _, key = heapq.heappop(self._by_priority)
        node = self._nodes.pop(key)
        if len(self._by_bound) > 2 * len(self._nodes):
            self._by_bound = sorted(entry for entry in self._by_bound if entry[1] in self._nodes)
        while self._by_bound and self._by_bound[0][1] not in self._nodes:
            heapq.heappop(self._by_bound)
        return node

    def clear(self) -> None:
        self._nodes = {}
        self._by_priority = []
        self._by_bound = []

    def drop_warm_starts(self) -> None:
        self._nodes = {key: node._replace(warm=None) for key, node in self._nodes.items()}

"""Maximum flow on the graph of pairs.

A pair's profit q is split between its two items: item i holds q / 2 + flow[e], where e is the pair's
entry in row i. Flow moves profit from items with an excess to items with a deficit.
"""

import numpy as np

from qkpbb.runtime.arrays import Floats, Indices, Ints, Mask
from qkpbb.runtime.jit import helper, kernel, lean_kernel


@kernel
def find_mates(starts: Ints, partners: Indices, mates: Indices) -> None:
    """For the entry (i, j), the position of (j, i). Rows are sorted, so it is the next one in row j."""
    seen = np.empty(len(starts), np.int64)
    for i in range(len(starts)):
        seen[i] = starts[i]
    for e in range(len(partners)):
        mates[e] = seen[partners[e]]
        seen[partners[e]] += 1


@lean_kernel
def carry_over(
    old_starts: Ints, old_partners: Indices, old_flow: Floats, renumbered: Indices,
    starts: Ints, partners: Indices, flow: Floats,
) -> None:  # fmt: skip
    """Copy the flow of the pairs that an earlier graph shares with this one (-1: an item is gone)."""
    for old in range(len(renumbered)):
        if renumbered[old] < 0:
            continue
        e, end = starts[renumbered[old]], starts[renumbered[old] + 1]
        for old_e in range(old_starts[old], old_starts[old + 1]):
            j = renumbered[old_partners[old_e]]
            while e < end and partners[e] < j:
                e += 1
            if e < end and partners[e] == j:
                flow[e] = old_flow[old_e]


@lean_kernel
def add_shares(starts: Ints, profits: Floats, flow: Floats, excess: Floats) -> None:
    """Add each item's shares. Mates' flows are exact opposites, so shares cover each profit."""
    for i in range(len(excess)):
        total = 0.0
        for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            total += max(0.0, profits[e] / 2 + flow[e])
        excess[i] += total


@helper
def _drain(
    source: int, starts: Ints, partners: Indices, profits: Floats, mates: Indices,
    flow: Floats, excess: Floats, level: Indices, cursor: Ints, path: Ints, tiny: float,
) -> int:  # fmt: skip
    """Send an item's excess along paths that climb the levels, until it is gone or they are blocked."""
    i, depth, work = source, 0, 0
    while excess[source] > tiny:
        if excess[i] < -tiny:
            amount = min(excess[source], -excess[i])
            for k in range(depth):
                amount = min(amount, profits[path[k]] / 2 + flow[path[k]])
            for k in range(depth):
                flow[path[k]] -= amount
                flow[mates[path[k]]] = -flow[path[k]]
            excess[source] -= amount
            excess[i] += amount
            work += 4 * depth
            i, depth = source, 0
            continue
        e, end = cursor[i], starts[i + 1]
        while e < end and not (level[partners[e]] == level[i] + 1 and profits[e] / 2 + flow[e] > tiny):
            e += 1
        work += e - cursor[i] + 1
        cursor[i] = e
        if e < end:
            path[depth] = e
            i, depth = partners[e], depth + 1
        elif depth == 0:
            break
        else:
            level[i] = -1  # a dead end
            depth -= 1
            i = partners[path[depth - 1]] if depth else source
    return work


@kernel
def balance(
    starts: Ints, partners: Indices, profits: Floats, mates: Indices,
    flow: Floats, excess: Floats, reached: Mask, tiny: float, budget: int,
) -> tuple[bool, int]:  # fmt: skip
    """Dinic's method. Returns whether the flow is maximal, and the entries scanned.

    A maximal flow leaves the items that an excess can still reach in `reached`: the best set.
    """
    n = len(excess)
    level, queue = np.empty(n, np.int32), np.empty(n, np.int32)
    cursor, path = np.empty(n, np.int64), np.empty(n + 1, np.int64)
    work = 0
    while work < budget:
        size = 0
        for i in range(n):
            cursor[i] = starts[i]
            level[i] = -1
            if excess[i] > tiny:
                level[i], queue[size] = 0, i
                size += 1
        sources, head, open_deficit = size, 0, False
        while head < size and size < n:
            i = queue[head]
            head += 1
            work += starts[i + 1] - starts[i]
            for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                j = np.uint32(partners[e])
                if level[j] < 0 and profits[e] / 2 + flow[e] > tiny:
                    level[j], queue[size] = level[i] + 1, j
                    size += 1
                    open_deficit |= excess[j] < -tiny
        if not open_deficit:
            for i in range(n):
                reached[i] = level[i] >= 0
            return True, work + n
        for k in range(sources):
            work += _drain(
                queue[k], starts, partners, profits, mates, flow, excess, level, cursor, path, tiny
            )
        work += n
    return False, work

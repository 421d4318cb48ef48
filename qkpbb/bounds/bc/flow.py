"""The best split of the pairs' profits, as a maximum flow by Dinic's method.

The graph's vertices are the items, and its edges the pairs, as the sorted sparse rows of `Pairs`. A pair
(i, j) with the profit q has an entry e in row i, and that entry's *mate* in row j. Item i's share is

    q / 2 + flow[e],   where   flow[mate of e] = -flow[e].

The share is also the edge's residual capacity, since it is what i can still pass to j. An item's reduced cost
is its *excess* in the flow. Moving profit from items with an excess to items with a deficit lowers the sum of
the positive reduced costs, and so the bound. When no more can move, the split is the best.
"""

import numpy as np

from qkpbb.runtime.arrays import Floats, Indices, Ints, Mask
from qkpbb.runtime.jit import helper, kernel, lean_kernel

# Some loops below use unsigned indices, which spare Numba its test for negative ones.


@kernel
def find_mates(starts: Ints, partners: Indices, mates: Indices) -> None:
    """Fill `mates` with the position of the entry (j, i), for each entry (i, j).

    Rows are sorted and are visited in order, so the mate is the first entry of row j that has none yet.
    """
    next_unmatched = np.empty(len(starts), np.int64)
    for i in range(len(starts)):
        next_unmatched[i] = starts[i]
    for e in range(len(partners)):
        mates[e] = next_unmatched[partners[e]]
        next_unmatched[partners[e]] += 1


@lean_kernel
def carry_over(
    old_starts: Ints,
    old_partners: Indices,
    old_flow: Floats,
    renumbered: Indices,
    starts: Ints,
    partners: Indices,
    flow: Floats,
) -> None:
    """Copy an earlier graph's flow into `flow`, for the pairs that both graphs have.

    `renumbered` has the new number of each old item, or -1 if the item is gone.
    """
    for old_item in range(len(renumbered)):
        i = renumbered[old_item]
        if i < 0:
            continue
        # Both rows are sorted, so one pass over them finds the common partners.
        e = starts[i]
        end = starts[i + 1]
        for old_e in range(old_starts[old_item], old_starts[old_item + 1]):
            j = renumbered[old_partners[old_e]]
            while e < end and partners[e] < j:
                e += 1
            if e < end and partners[e] == j:
                flow[e] = old_flow[old_e]


@lean_kernel
def add_shares(starts: Ints, profits: Floats, flow: Floats, reduced_costs: Floats) -> None:
    """Add each item's shares to its reduced cost.

    The flows of mates are exact opposites, so a pair's two shares cover its profit, however the flow rounded.
    """
    for i in range(len(reduced_costs)):
        total = 0.0
        for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            total += max(0.0, profits[e] / 2 + flow[e])
        reduced_costs[i] += total


@helper
def _drain(
    source: int,
    starts: Ints,
    partners: Indices,
    profits: Floats,
    mates: Indices,
    flow: Floats,
    excess: Floats,
    level: Indices,
    cursor: Ints,
    path: Ints,
    tolerance: float,
) -> int:
    """Send the source's excess to deficits, until it is gone or blocked. Return the entries scanned.

    This is a depth-first search along edges that climb one level. `path[:depth]` holds the entries from the
    source to item i, and `cursor` has each item's first entry that is not yet known to be useless.
    """
    i = source
    depth = 0
    scans = 0
    while excess[source] > tolerance:
        # At a deficit, augment along the path, and start again from the source.
        if excess[i] < -tolerance:
            amount = min(excess[source], -excess[i])
            for k in range(depth):
                amount = min(amount, profits[path[k]] / 2 + flow[path[k]])
            for k in range(depth):
                flow[path[k]] -= amount
                flow[mates[path[k]]] = -flow[path[k]]
            excess[source] -= amount
            excess[i] += amount
            scans += 4 * depth
            i = source
            depth = 0
            continue

        # Otherwise look for an edge to the next level that has capacity left.
        e = cursor[i]
        end = starts[i + 1]
        while e < end and not (level[partners[e]] == level[i] + 1 and profits[e] / 2 + flow[e] > tolerance):
            e += 1
        scans += e - cursor[i] + 1
        cursor[i] = e

        if e < end:
            path[depth] = e
            i = partners[e]
            depth += 1
        elif depth == 0:
            break
        else:
            level[i] = -1  # a dead end, which no path need enter again
            depth -= 1
            i = partners[path[depth - 1]] if depth > 0 else source
    return scans


@kernel
def maximise_flow(
    starts: Ints,
    partners: Indices,
    profits: Floats,
    mates: Indices,
    flow: Floats,
    excess: Floats,
    reached: Mask,
    tolerance: float,
    max_scans: int,
) -> tuple[bool, int]:
    """Improve `flow` and `excess` in place. Return whether the flow is maximal, and the entries scanned.

    No new phase starts after `max_scans`; call again to go on. Amounts up to `tolerance` count as zero.
    Once the flow is maximal, `reached` has the minimum cut: the items that an excess can still reach.
    """
    n = len(excess)
    level = np.empty(n, np.int32)  # the distance from the nearest excess, or -1 if none reaches the item
    queue = np.empty(n, np.int32)
    cursor = np.empty(n, np.int64)
    path = np.empty(n + 1, np.int64)
    scans = 0
    while scans < max_scans:
        # The sources are the items with an excess.
        queued = 0
        for i in range(n):
            cursor[i] = starts[i]
            level[i] = -1
            if excess[i] > tolerance:
                level[i] = 0
                queue[queued] = i
                queued += 1
        source_count = queued

        # A breadth-first search from them gives the levels.
        head = 0
        reaches_deficit = False
        while head < queued and queued < n:
            i = queue[head]
            head += 1
            scans += starts[i + 1] - starts[i]
            for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                j = np.uint32(partners[e])
                if level[j] < 0 and profits[e] / 2 + flow[e] > tolerance:
                    level[j] = level[i] + 1
                    queue[queued] = j
                    queued += 1
                    reaches_deficit |= excess[j] < -tolerance

        if not reaches_deficit:
            for i in range(n):
                reached[i] = level[i] >= 0
            return True, scans + n

        # Send a blocking flow up the levels.
        for k in range(source_count):
            scans += _drain(
                queue[k], starts, partners, profits, mates, flow, excess, level, cursor, path, tolerance
            )
        scans += n
    return False, scans

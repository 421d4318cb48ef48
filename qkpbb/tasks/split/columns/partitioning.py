"""Set partitioning over listed teams, by depth-first search. All costs here are reduced costs.

The search finds splits whose costs add up to at most `max_cost`. A node takes the uncovered item that has the
fewest teams left, and branches on which of them it is in, or whether it stays out. Item i costs at least

    share_i = min(out_cost_i, the least cost_T / |T| of a team T with i)

so a node is pruned if its cost so far and the shares of its uncovered items exceed `max_cost`.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Floats, Indices, IntMatrix, Ints
from qkpbb.runtime.jit import lean_kernel

# Why the kernel has returned
PAUSED = 0
FOUND = 1
FINISHED = 2
_NEEDS_ROOM = 3

# The columns of `_PartitionStack.levels`
_END = 0  # of the level's candidates, which begin where those of the level above end
_CURSOR = 1  # the next candidate to try; at `_END` the item stays out, and past it the node is done
_ITEM = 2  # that the node branches on
_CHOICE = 3  # the item's team in the current child

# The places in `_PartitionStack.counts`
_LEVEL = 0  # the root's is 1, and 0 means that the search is finished
_NODES = 1

_UNVISITED = -1  # as a cursor
_NO_ITEM = -1
_OUT = -1  # as a choice

_WORK_PER_ITEM = 3  # of a node
_WORK_PER_CANDIDATE = 8


class _ListedTeams(NamedTuple):
    """The teams that are not empty, by rising cost."""

    starts: Ints  # where each team begins in `members`
    members: Indices
    bits: IntMatrix  # by team, its items as a bit set in words of 64
    kinds: Ints
    costs: Floats
    out_costs: Floats  # by item; infinite if it may not stay out
    empty_costs: Floats  # by kind; infinite if a team may not be empty


class _PartitionStack(NamedTuple):
    """The path from the root to the current node."""

    levels: IntMatrix
    spent: Floats  # by level, the cost of the choices above it
    candidates: Indices  # the teams that each level may still use, one level after the other
    covered: Ints  # a bit set of the items that have their place
    unfilled: Ints  # by kind, the teams that are still to be filled
    options: Ints  # by item, how many places it has at the current node
    shares: Floats  # by item, the least cost that it brings there
    counts: Ints


class SetPartitioning:
    """One search, which can pause and go on."""

    def __init__(
        self,
        *,
        teams: Sequence[Sequence[int]],
        kinds: Ints,
        costs: Floats,
        out_costs: Floats,
        teams_per_kind: Ints,
    ) -> None:
        n = len(out_costs)
        sizes = np.array([len(team) for team in teams], np.int64)
        is_empty = sizes == 0
        empty_costs = np.full(len(teams_per_kind), np.inf)
        empty_costs[kinds[is_empty]] = costs[is_empty]

        order = np.flatnonzero(~is_empty)[np.argsort(costs[~is_empty], kind="stable")]
        members = np.fromiter(chain.from_iterable(teams[team] for team in order), np.int32)
        owners = np.arange(len(order)).repeat(sizes[order])
        bits = np.zeros((len(order), n // 64 + 1), np.int64)
        np.bitwise_or.at(bits, (owners, members >> 6), np.int64(1) << (members & 63))

        self._teams = _ListedTeams(
            starts=np.append(0, np.cumsum(sizes[order])),
            members=members,
            bits=bits,
            kinds=kinds[order],
            costs=costs[order],
            out_costs=out_costs,
            empty_costs=empty_costs,
        )
        self._stack = _stack_at_root(self._teams, teams_per_kind)

    @property
    def nodes(self) -> int:
        return int(self._stack.counts[_NODES])

    def advance(self, *, max_cost: float, max_work: float, max_nodes: float) -> int:
        """Go on until a split is FOUND, the search is FINISHED, or it is PAUSED at one of the limits.

        `max_cost` may fall from call to call, but must not rise.
        """
        last_node = float(self.nodes + max_nodes)
        while True:
            outcome = _advance(self._teams, self._stack, max_cost, max_work, last_node)
            if outcome != _NEEDS_ROOM:
                return outcome
            self._stack = self._stack._replace(candidates=np.tile(self._stack.candidates, 2))

    def found(self) -> Iterator[tuple[int, Ints]]:
        """Yield the kind and the items of each team in the split that was just found, but for empty ones."""
        teams = self._teams
        choices = self._stack.levels[1 : self._stack.counts[_LEVEL], _CHOICE]
        for team in choices[choices != _OUT]:
            items = teams.members[teams.starts[team] : teams.starts[team + 1]]
            yield int(teams.kinds[team]), items.astype(np.int64)


def _stack_at_root(teams: _ListedTeams, teams_per_kind: Ints) -> _PartitionStack:
    """Return the stack in which every team is a candidate, with room for as many again."""
    n = len(teams.out_costs)
    team_count, words = teams.bits.shape
    levels = np.zeros((n + 2, 4), np.int64)
    levels[1, _END] = team_count
    levels[1, _CURSOR] = _UNVISITED
    return _PartitionStack(
        levels=levels,
        spent=np.zeros(n + 2),
        candidates=np.tile(np.arange(team_count, dtype=np.int32), 2),
        covered=np.zeros(words, np.int64),
        unfilled=teams_per_kind.copy(),
        options=np.empty(n, np.int64),
        shares=np.empty(n),
        counts=np.array([1, 0]),
    )


@lean_kernel
def _advance(
    teams: _ListedTeams, stack: _PartitionStack, max_cost: float, work: float, last_node: float
) -> int:
    """Go on with the search, and return why it stops. The steps are inner functions, which Numba inlines."""
    starts, members, bits, kinds, costs, out_costs, empty_costs = teams
    levels, spent, candidates, covered, unfilled, options, shares, counts = stack
    n = len(out_costs)

    def is_covered(item: int) -> bool:
        return (covered[item >> 6] >> (item & 63)) & 1 == 1

    def is_member(item: int, team: int) -> bool:
        return (bits[team, item >> 6] >> (item & 63)) & 1 == 1

    def count_options(first: int, end: int, room: float) -> None:
        """Fill `options` and `shares` from these candidates."""
        for item in range(n):
            options[item] = 1 if out_costs[item] <= room else 0
            shares[item] = out_costs[item]
        for team in candidates[first:end]:
            share = costs[team] / (starts[team + 1] - starts[team])
            for item in members[starts[team] : starts[team + 1]]:
                options[item] += 1
                shares[item] = min(shares[item], share)

    def choose_item(level: int) -> float:
        """Note the uncovered item with the fewest options, and return a bound on the cost still to come."""
        chosen = _NO_ITEM
        to_come = 0.0
        for item in range(n):
            if not is_covered(item):
                to_come += shares[item]
                if chosen == _NO_ITEM or options[item] < options[chosen]:
                    chosen = item
        if chosen == _NO_ITEM:
            for kind in range(len(unfilled)):
                if unfilled[kind]:
                    to_come += unfilled[kind] * empty_costs[kind]
        levels[level, _ITEM] = chosen
        return to_come

    def next_child(level: int, end: int, room: float) -> int:
        """Return the cursor of the node's next child that fits into the room, or one past `end`."""
        item = levels[level, _ITEM]
        cursor = levels[level, _CURSOR]
        while cursor < end and not is_member(item, candidates[cursor]):
            cursor += 1
        if cursor < end and costs[candidates[cursor]] > room:  # the later ones cost no less
            cursor = end
        if cursor == end and out_costs[item] > room:
            cursor = end + 1
        return cursor

    def toggle(level: int, change_of_unfilled: int) -> None:
        """Make the level's choice with -1, or take it back with 1."""
        item = levels[level, _ITEM]
        team = levels[level, _CHOICE]
        if team == _OUT:
            covered[item >> 6] ^= 1 << (item & 63)
        else:
            unfilled[kinds[team]] += change_of_unfilled
            for word in range(len(covered)):
                covered[word] ^= bits[team, word]

    def pass_candidates_on(child: int, first: int, end: int) -> int:
        """Give the child those candidates that still fit. Return how many were looked at."""
        child_end = end
        looked_at = 0
        for team in candidates[first:end]:
            if costs[team] > max_cost - spent[child]:
                break
            overlap = 0
            for word in range(len(covered)):
                overlap |= bits[team, word] & covered[word]
            candidates[child_end] = team
            child_end += overlap == 0 and unfilled[kinds[team]] > 0  # a sum, to spare a branch
            looked_at += 1
        levels[child, _END] = child_end
        return looked_at

    while counts[_LEVEL] and work > 0:
        level = counts[_LEVEL]
        first = levels[level - 1, _END]
        end = levels[level, _END]
        room = max_cost - spent[level]

        if levels[level, _CURSOR] == _UNVISITED:
            if counts[_NODES] >= last_node:
                return PAUSED
            counts[_NODES] += 1
            work -= _WORK_PER_ITEM * n + _WORK_PER_CANDIDATE * (end - first)
            count_options(first, end, room)
            may_fit = choose_item(level) <= room
            is_complete = levels[level, _ITEM] == _NO_ITEM
            levels[level, _CURSOR] = first if may_fit and not is_complete else end + 1
            if may_fit and is_complete:
                return FOUND

        cursor = next_child(level, end, room)
        if cursor > end:
            counts[_LEVEL] -= 1
            if counts[_LEVEL]:
                toggle(level - 1, 1)
            continue
        if end + (end - first) > len(candidates):
            return _NEEDS_ROOM

        choice = candidates[cursor] if cursor < end else _OUT
        cost = out_costs[levels[level, _ITEM]] if choice == _OUT else costs[choice]
        levels[level, _CURSOR] = cursor + 1
        levels[level, _CHOICE] = choice
        toggle(level, -1)

        child = level + 1
        spent[child] = spent[level] + cost
        work -= pass_candidates_on(child, first, end) * (1 + len(covered))
        levels[child, _CURSOR] = _UNVISITED
        counts[_LEVEL] = child
    return PAUSED if counts[_LEVEL] else FINISHED

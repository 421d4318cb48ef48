"""A branching search over listed teams.

At any prices, a split is worth the bound less its losses: each team's distance from the best at those prices,
and the price of each item that stays out. So a better split has a budget of losses. The search takes the item
with the fewest teams left, and branches on which of them it is in.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Floats, Indices, IntMatrix, Ints
from qkpbb.runtime.jit import lean_kernel

PAUSED, FOUND, FINISHED, _FULL = range(4)
_END, _CURSOR, _ITEM, _CHOICE = range(4)  # the columns of `_Stack.levels`
_FRESH, _OUT = -1, -1


class _Teams(NamedTuple):
    """By rising loss."""

    starts: Ints
    members: Indices
    bits: IntMatrix
    kinds: Ints
    losses: Floats
    out_losses: Floats  # by item; infinite if it may not stay out
    empty_losses: Floats  # by kind; infinite if a team may not be empty


class _Stack(NamedTuple):
    levels: IntMatrix
    spent: Floats
    candidates: Indices  # each level's, one after the other
    covered: Ints
    left: Ints  # the teams of each kind that are still to be filled
    tallies: Ints
    shares: Floats
    counts: Ints  # the level, and the nodes


class Covering:
    def __init__(
        self, teams: Sequence[Sequence[int]], kinds: Ints, losses: Floats, out_losses: Floats, counts: Ints
    ) -> None:
        n, sizes = len(out_losses), np.array(list(map(len, teams)), np.int64)
        empty_losses = np.full(len(counts), np.inf)
        empty_losses[kinds[sizes == 0]] = losses[sizes == 0]
        order = np.flatnonzero(sizes)[np.argsort(losses[sizes > 0], kind="stable")]
        members = np.fromiter(chain.from_iterable(teams[k] for k in order), np.int32)
        bits, owners = (
            np.zeros((len(order), n // 64 + 1), np.int64),
            np.arange(len(order)).repeat(sizes[order]),
        )
        np.bitwise_or.at(bits, (owners, members >> 6), np.int64(1) << (members & 63))
        starts = np.append(0, np.cumsum(sizes[order]))
        self._teams = _Teams(starts, members, bits, kinds[order], losses[order], out_losses, empty_losses)
        candidates = np.tile(np.arange(len(order), dtype=np.int32), 2)
        self._stack = _Stack(
            np.zeros((n + 2, 4), np.int64), np.zeros(n + 2), candidates, np.zeros(bits.shape[1], np.int64),
            counts.copy(), np.empty(n, np.int64), np.empty(n), np.array([1, 0]),
        )  # fmt: skip
        self._stack.levels[1, :2] = len(order), _FRESH

    @property
    def nodes(self) -> int:
        return int(self._stack.counts[1])

    def advance(self, budget: float, work: float) -> int:
        """Go on until a split's losses are within the budget, or so much work is done, or none is left."""
        while (outcome := _advance(self._teams, self._stack, budget, work)) == _FULL:
            self._stack = self._stack._replace(candidates=np.tile(self._stack.candidates, 2))
        return outcome

    def found(self) -> list[tuple[int, Indices]]:
        """The kinds and items of the teams that are not empty."""
        teams, choices = self._teams, self._stack.levels[1 : self._stack.counts[0], _CHOICE]
        return [
            (int(teams.kinds[k]), teams.members[teams.starts[k] : teams.starts[k + 1]])
            for k in choices[choices >= 0]
        ]


@lean_kernel
def _advance(teams: _Teams, stack: _Stack, budget: float, work: float) -> int:
    starts, members, bits, kinds, losses, out_losses, empty_losses = teams
    levels, spent, candidates, covered, left, tallies, shares, counts = stack
    n = len(out_losses)

    def is_covered(item: int) -> bool:
        return (covered[item >> 6] >> (item & 63)) & 1 == 1

    def toggle(level: int, step: int) -> None:
        item, team = levels[level, _ITEM], levels[level, _CHOICE]
        if team == _OUT:
            covered[item >> 6] ^= 1 << (item & 63)
        else:
            left[kinds[team]] += step
            for word in range(len(covered)):
                covered[word] ^= bits[team, word]

    while counts[0] and work > 0:
        level = counts[0]
        first, end, room = levels[level - 1, _END], levels[level, _END], budget - spent[level]
        if levels[level, _CURSOR] == _FRESH:
            for i in range(n):
                tallies[i], shares[i] = out_losses[i] <= room, out_losses[i]
            for team in candidates[first:end]:
                share = losses[team] / (starts[team + 1] - starts[team])
                for i in members[starts[team] : starts[team + 1]]:
                    tallies[i], shares[i] = tallies[i] + 1, min(shares[i], share)
            item, least = -1, 0.0  # each item brings at least its share of its cheapest team's loss
            for i in range(n):
                if not is_covered(i):
                    item, least = i if item < 0 or tallies[i] < tallies[item] else item, least + shares[i]
            for kind in range(len(left) if item < 0 else 0):
                least += left[kind] * empty_losses[kind] if left[kind] else 0.0
            work, counts[1] = work - 3 * n - 8 * (end - first), counts[1] + 1
            levels[level, _ITEM], levels[level, _CURSOR] = (
                item,
                first if item >= 0 and least <= room else end + 1,
            )
            if item < 0 and least <= room:
                return FOUND
        item, cursor = levels[level, _ITEM], levels[level, _CURSOR]
        while cursor < end and not (bits[candidates[cursor], item >> 6] >> (item & 63)) & 1:
            cursor += 1
        if cursor < end and losses[candidates[cursor]] > room:
            cursor = end
        if cursor > end or (cursor == end and out_losses[item] > room):
            counts[0] -= 1
            if counts[0]:
                toggle(level - 1, 1)
            continue
        if 2 * end - first > len(candidates):
            return _FULL
        team = candidates[cursor] if cursor < end else _OUT
        levels[level, _CURSOR], levels[level, _CHOICE] = cursor + 1, team
        toggle(level, -1)
        spent[level + 1] = spent[level] + (out_losses[item] if team == _OUT else losses[team])
        size = end
        for other in candidates[first:end]:
            if losses[other] > budget - spent[level + 1]:
                break
            overlap = 0
            for word in range(len(covered)):
                overlap |= bits[other, word] & covered[word]
            candidates[size] = other
            size += overlap == 0 and left[kinds[other]] > 0
            work -= 1 + len(covered)
        levels[level + 1, _END], levels[level + 1, _CURSOR], counts[0] = size, _FRESH, level + 1
    return PAUSED if counts[0] else FINISHED

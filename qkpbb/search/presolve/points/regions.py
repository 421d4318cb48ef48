"""Branch on how many points a region holds.

With few coordinates, the best y gathers in a few clusters, with perhaps 7.5 points in each. Fixing a point
gains nothing there, since its neighbour takes its place. Fixing a cluster's count to 7 or 8 closes the gap.

A region is one more group of the quotas. Only a group with an exact count is split, and only once all have
one, so the total count keeps the sum of its two parts.

Where only the bound's rounding margin keeps a node open, regions shrink to single points, until one choice
is left. That is valued exactly.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Ints, Mask, sums_by
from qkpbb.search.incumbent import Incumbent
from qkpbb.search.presolve.points.quotas import Pick, Quotas
from qkpbb.search.presolve.points.tangent import Tangent, least

_SHARPNESS, _MOST_PASSES = 0.05, 30
_MOST_CENTRES = 60
_WORK_A_NODE = 7e5
_MOST_HELD = 5e6  # points, over all open nodes; that is about 300 MB


class _Node(NamedTuple):
    minus_bound: float
    number: int
    items: Ints  # those that may still be chosen
    parent: Tangent  # over those items
    quotas: Quotas


class Regions:
    """A best-first search. `offer` gets the items of each better choice."""

    def __init__(self, incumbent: Incumbent, offer: Callable[[Ints], object]) -> None:
        self._incumbent, self._offer = incumbent, offer
        self._open: list[_Node] = []
        self._numbers, self._held = itertools.count(0, -1), 0
        self.work, self.is_stuck = 0.0, False

    @property
    def bound(self) -> float:
        """On the choices that reach the cutoff."""
        return -self._open[0].minus_bound if self._open else -math.inf

    def add_root(self, tangent: Tangent, bound: float, possible: Mask) -> None:
        """For the tangent's count."""
        kept = possible | (tangent.y > 0)
        tangent = tangent.among(kept)
        quotas = replace(tangent.quotas, fewest=tangent.count, most=tangent.count).tightened()
        if quotas.can_hold:
            self._push(bound, np.flatnonzero(kept), tangent, quotas)

    def expand(self) -> float:
        """The best open node. Returns the work."""
        node = heapq.heappop(self._open)
        self._held -= len(node.items)
        tangent = node.parent.under(node.quotas)
        pick, cutoff = self._sharpened(tangent, node.items), self._incumbent.cutoff
        self.work += (work := tangent.work + _WORK_A_NODE)
        if (bound := min(-node.minus_bound, pick.bound)) >= cutoff:
            kept = (pick.bound + pick.excess >= cutoff) | (tangent.y > 0)
            items, tangent = node.items[kept], tangent.among(kept)
            if self._closes_as_one_choice(tangent.quotas, items):
                return work
            cases = list(_cases(tangent))
            for quotas in cases or [tangent.quotas]:
                self._push(bound, items, tangent, quotas)
            self.is_stuck |= not cases or self._held > _MOST_HELD
        return work

    def _closes_as_one_choice(self, quotas: Quotas, items: Ints) -> bool:
        """If the quotas decide every point, offer that choice. Return whether the node is then done."""
        out, forced_in = quotas.tightened().forced
        if not (out | forced_in).all():
            return False
        self._offer(items[forced_in])
        return self._incumbent.problem.value_of_few(items[forced_in]) < self._incumbent.cutoff

    def _push(self, bound: float, items: Ints, parent: Tangent, quotas: Quotas) -> None:
        heapq.heappush(self._open, _Node(-bound, next(self._numbers), items, parent, quotas))
        self._held += len(items) + 50

    def _sharpened(self, tangent: Tangent, items: Ints) -> Pick:
        incumbent, count = self._incumbent, tangent.count
        best = pick = tangent.pick(count, count)
        for passes in range(_MOST_PASSES):
            if best.bound < incumbent.cutoff:
                return best
            is_sharp = best.bound - tangent.value <= _SHARPNESS * (best.bound - incumbent.value)
            if is_sharp or not tangent.improve(pick, passes):
                break
            pick = tangent.pick(count, count)
            best = min(best, pick, key=lambda each: each.bound)
        rounded = tangent.quotas.best(tangent.promise(pick), count, count).chosen
        if tangent.value_of(rounded) > incumbent.value:
            self._offer(items[rounded])
        return best


def _cases(tangent: Tangent) -> Iterator[Quotas]:
    """Quotas that share the choices out among them, each with a narrower range for one group."""
    quotas: Quotas | None = tangent.quotas.tightened()
    if quotas and (quotas.low == quotas.high).all():
        quotas = _with_new_region(tangent, quotas) or _with_single_point(tangent, quotas)
    if quotas is None:
        return
    held = sums_by(quotas.groups, tangent.y, len(quotas.low))
    group = int(np.where(quotas.low < quotas.high, np.abs(held - held.round()), -1).argmax())
    below, above = math.ceil(held[group]) - 1, math.floor(held[group]) + 1
    for ends in ((quotas.low[group], below), (above, quotas.high[group]), (below + 1, above - 1)):
        low, high = quotas.low.copy(), quotas.high.copy()
        low[group], high[group] = ends
        if (case := replace(quotas, low=low, high=high).tightened()).can_hold:
            yield case


def _with_new_region(tangent: Tangent, quotas: Quotas) -> Quotas | None:
    """A ball around a fractional point, which holds no whole number and stands well apart from the rest."""
    y, groups = tangent.y, quotas.groups
    fractional = np.flatnonzero((y > 0) & (y < 1))
    centres, (most, centre, radius) = least(fractional, np.abs(y - 0.5), _MOST_CENTRES), (0.0, 0, 0.0)
    for group in np.unique(groups[centres]):
        rows, others = centres[groups[centres] == group], fractional[groups[fractional] == group]
        lengths = tangent.points.between(rows, others)
        order = lengths.argsort(axis=1)
        lengths, within = np.take_along_axis(lengths, order, 1), y[others][order].cumsum(axis=1)[:, :-1] % 1
        scores = np.diff(lengths) * within * (1 - within)
        if scores.max(initial=0) > most:
            row, last = np.unravel_index(scores.argmax(), scores.shape)
            most, centre, radius = scores.max(), rows[row], lengths[row, last : last + 2].mean()
    members = np.flatnonzero(groups == groups[centre])
    inside = members[tangent.points.between(np.array([centre]), members)[0] < radius]
    if not 0 < len(inside) < len(members):
        return None
    return _with_group(quotas, inside)


def _with_single_point(tangent: Tangent, quotas: Quotas) -> Quotas | None:
    """Make a region of the undecided point with the most weight."""
    out, forced_in = quotas.forced
    undecided = np.flatnonzero(~out & ~forced_in)
    if not len(undecided):
        return None
    return _with_group(quotas, least(undecided, -tangent.y, 1))


def _with_group(quotas: Quotas, members: Ints) -> Quotas:
    """Move some members of one group into a new group. The two share the old one's count in any way."""
    old = quotas.groups[members[0]]
    low = np.append(quotas.low, 0)
    low[old] = 0
    high = np.append(quotas.high, quotas.high[old])
    groups = quotas.groups.copy()
    groups[members] = len(quotas.low)
    return replace(quotas, groups=groups, low=low, high=high).tightened()

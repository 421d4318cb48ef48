"""A best-first search that branches on how many points a region holds.

With few coordinates, the best y gathers in a few clusters, with perhaps 7.5 points in each. Fixing a point
gains nothing there, since its neighbour takes its place. Fixing a cluster's count to 7 or 8 closes the gap.

A region is one more group of the quotas, so a node is bounded by a tangent under its own quotas. It starts
from its parent's y, and drops the points whose reduced costs rule them out.

Where only the bound's rounding margin keeps a node open, regions shrink to single points, until one choice
is left. That is valued exactly.
"""

import heapq
import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Ints, Mask
from qkpbb.search.assembly import Search
from qkpbb.search.node import Decision, Origin
from qkpbb.search.presolve.points import choices
from qkpbb.search.presolve.points.descent import Accuracy, Descent
from qkpbb.search.presolve.points.nodes import below_root, count_node
from qkpbb.search.presolve.points.quotas import LinearOptimum, Quotas
from qkpbb.search.presolve.points.region_splits import split
from qkpbb.search.presolve.points.tangent import Tangent


@dataclass(frozen=True)
class RegionParameters:
    """What a node may cost, and how many may wait. Set by hand."""

    share_of_gap: float = 0.05  # a node's descent ends once it can gain only this much
    max_passes: int = 30
    work_a_node: float = 7e5  # besides that of its tangent
    max_points_held: float = 5e6  # over all open nodes; that is about 300 MB
    points_a_node: int = 50  # each node counts as so many more, for good, which limits their number too


PARAMETERS = RegionParameters()


class _RegionNode(NamedTuple):
    """An open node. A heap of these has the highest bound on top, and of equal ones the newest."""

    minus_bound: float
    minus_serial_number: int
    items: Ints  # the points that may still be chosen
    start: Tangent  # its parent's, over those points
    quotas: Quotas
    origin: Origin


class Regions:
    """The open nodes of this search, for all counts together.

    Attributes:
        work: the counted work so far.
        is_stuck: whether a node cannot be split, or the memory is full. Its bound still holds then.
    """

    def __init__(self, search: Search) -> None:
        self.work = 0.0
        self.is_stuck = False
        self._search = search
        self._incumbent = search.state.incumbent
        self._open: list[_RegionNode] = []
        self._serial_numbers = itertools.count()
        self._points_held = 0

    @property
    def bound(self) -> float:
        """The bound on the choices that can reach the cutoff."""
        return -self._open[0].minus_bound if self._open else -math.inf

    def add_root(self, tangent: Tangent, bound: float, may_be_chosen: Mask) -> None:
        """Add the node of all choices with the tangent's count."""
        kept = may_be_chosen | (tangent.y > 0)
        tangent = tangent.among(kept)
        quotas = replace(tangent.quotas, min_count=tangent.count, max_count=tangent.count).tightened()
        if quotas.can_hold:
            origin = below_root(f"regions, count={tangent.count}", bound)
            self._push(bound, np.flatnonzero(kept), tangent, quotas, origin)

    def expand(self) -> None:
        """Bound the best open node, close it or split it, and count it."""
        node = heapq.heappop(self._open)
        self._points_held -= len(node.items)
        tangent = node.start.under(node.quotas)
        optimum = self._descend(tangent, node.items)
        work = tangent.work + PARAMETERS.work_a_node
        self.work += work
        self._search.state.effort.methods["regions"] += round(work)

        cutoff = self._incumbent.cutoff
        bound = min(-node.minus_bound, optimum.bound)
        if bound < cutoff:
            self._count(node, bound, "pruned")
            return

        kept = (optimum.bound + optimum.reduced_costs >= cutoff) | (tangent.y > 0)
        items = node.items[kept]
        tangent = tangent.among(kept)
        if self._closes_as_one_choice(tangent.quotas, items):
            self._count(node, self._incumbent.value, "leaf")
        else:
            self._branch(node, bound, items, tangent)

    def _branch(self, node: _RegionNode, bound: float, items: Ints, tangent: Tangent) -> None:
        """Count a node that stays open, and queue its children over these points."""
        number = self._count(node, bound, "branched")
        cases = split(tangent)
        for case in cases:
            origin = Origin(number, bound, node.origin.depth + 1, Decision.in_words(case.text))
            self._push(bound, items, tangent, case.quotas, origin)
        if not cases:
            self._push(bound, items, tangent, tangent.quotas, node.origin)  # only so that its bound stands
        if not cases or self._points_held > PARAMETERS.max_points_held:
            self.is_stuck = True

    def _count(self, node: _RegionNode, bound: float, outcome: str) -> int:
        return count_node(self._search, node.origin, bound, free_items=len(node.items), outcome=outcome)

    def _descend(self, tangent: Tangent, items: Ints) -> LinearOptimum:
        """Lower a node's tangent, and offer its rounded y if that looks better. Return the lowest optimum."""
        descent = Descent(tangent, self._incumbent, Accuracy(PARAMETERS.share_of_gap, PARAMETERS.max_passes))
        descent.run()
        if descent.best.bound >= self._incumbent.cutoff:
            rounded = descent.rounded()
            if tangent.estimate(rounded) > self._incumbent.value:
                choices.offer(self._search, self._incumbent.problem.mask(items[rounded]))
        return descent.best

    def _closes_as_one_choice(self, quotas: Quotas, items: Ints) -> bool:
        """If the quotas decide every point, offer that choice. Return whether the node is then done."""
        quotas = quotas.tightened()
        if not (quotas.is_forced_out | quotas.is_forced_in).all():
            return False
        problem = self._incumbent.problem
        chosen = items[quotas.is_forced_in]
        choices.offer(self._search, problem.mask(chosen))
        return problem.value_of_few(chosen) < self._incumbent.cutoff

    def _push(self, bound: float, items: Ints, start: Tangent, quotas: Quotas, origin: Origin) -> None:
        node = _RegionNode(-bound, -next(self._serial_numbers), items, start, quotas, origin)
        heapq.heappush(self._open, node)
        self._points_held += len(items) + PARAMETERS.points_a_node

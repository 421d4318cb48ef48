"""Side trees: the usual search on some of the points, for an amount of work, beside the run's own tree."""

import numpy as np

from qkpbb.bounds.auto.bound import for_tree
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats
from qkpbb.search.assembly import Search
from qkpbb.search.node import ActiveNode
from qkpbb.search.open_nodes import OpenNodes
from qkpbb.search.presolve.points.core import core_of
from qkpbb.search.presolve.points.counts import FixedPoints
from qkpbb.search.presolve.points.quotas import Quotas, smallest


class SideTree:
    """A branch-and-bound with the bound `auto`. It shares the run's incumbent, but not its open nodes."""

    def __init__(self, search: Search, sub: Subproblem, bound: float) -> None:
        """Make the subproblem the root, under this bound, and run the first heuristics on it."""
        self._search = search
        self._auto = for_tree(search.context)
        self._open_nodes = OpenNodes()
        self._open_nodes.restart(ActiveNode(sub, bound))
        if search.heuristics:
            search.heuristics.start(sub, search.budget)

    @property
    def bound(self) -> float:
        """The bound on the subproblem's choices that can reach the cutoff."""
        return self._open_nodes.bound

    def advance(self, work: float) -> float:
        """Search until so much work is done, which is checked between nodes. Return the work."""
        work_before = self._search.state.effort.work
        self._search.search_aside(self._auto, "auto", self._open_nodes, work)
        return self._search.state.effort.work - work_before


def near_the_best(search: Search, quotas: Quotas, priorities: Floats, size: int) -> Subproblem:
    """Return a subproblem of so many points around the best choice, whose other points stay as they are.

    Up to half are the choice's own with the lowest priorities. The rest are the others with the highest.
    """
    incumbent = search.state.incumbent
    best = quotas.is_forced_in if incumbent.items is None else incumbent.problem.mask(incumbent.items)
    may_leave = smallest(np.flatnonzero(best & ~quotas.is_forced_in), priorities, size // 2)
    may_enter = smallest(np.flatnonzero(~best & ~quotas.is_forced_out), -priorities, size - len(may_leave))

    is_fixed = np.ones_like(best)
    is_fixed[may_leave] = False
    is_fixed[may_enter] = False
    return core_of(search, FixedPoints(zeros=is_fixed & ~best, ones=is_fixed & best))

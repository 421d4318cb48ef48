"""Side trees: the usual search on some of the points, for an amount of work, before the core's tree."""

from dataclasses import replace

import numpy as np

from qkpbb.bounds.auto.bound import for_tree
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats
from qkpbb.search.assembly import Search
from qkpbb.search.branching import Advised
from qkpbb.search.evaluator import Evaluator
from qkpbb.search.node import ActiveNode
from qkpbb.search.open_nodes import OpenNodes
from qkpbb.search.presolve.points.core import core_of
from qkpbb.search.presolve.points.counts import FixedPoints
from qkpbb.search.presolve.points.nodes import below_root, count_root
from qkpbb.search.presolve.points.quotas import Quotas, smallest
from qkpbb.search.selection import Plunge
from qkpbb.search.tree import Tree


class SideTree:
    """A branch-and-bound with the bound `auto`. Its open nodes are its own, and all else is the run's."""

    def __init__(self, search: Search, sub: Subproblem, bound: float, name: str) -> None:
        """Make the subproblem a child of node 1 with this bound and name. Run the first heuristics on it."""
        self._search = search
        self._auto = for_tree(search.context)
        self._open_nodes = OpenNodes()
        self._open_nodes.root_origin = below_root(name, bound)
        self._open_nodes.restart(ActiveNode(sub, bound))
        if search.heuristics:
            search.heuristics.start(sub, search.budget)

    @property
    def bound(self) -> float:
        """The bound on the subproblem's choices that can reach the cutoff."""
        return self._open_nodes.bound

    def advance(self, work: float) -> float:
        """Search until so much work is done, which is checked between nodes. Return the work."""
        search = self._search
        if self.bound < search.state.incumbent.cutoff:  # the heuristics may have closed it
            return 0.0
        count_root(search, self.bound)

        state = replace(search.state, open_nodes=self._open_nodes)
        self._open_nodes.is_past_root = False
        tree = Tree(Evaluator(self._auto, "auto", state, search.events, search.budget), Advised(), Plunge())
        work_before = state.effort.work
        tree.search(until=lambda: state.effort.work >= work_before + work)
        return state.effort.work - work_before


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

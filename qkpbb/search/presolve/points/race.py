"""The regions and the usual search take turns, since it is not known beforehand which will finish first.

Each gets about as much work as the other. Both bound all choices, so the lower of their two bounds holds.
"""

import math
from dataclasses import dataclass

from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.search.assembly import Search
from qkpbb.search.presolve.points.core import core_of, fits_as_core
from qkpbb.search.presolve.points.counts import CountBounds
from qkpbb.search.presolve.points.nodes import count_root
from qkpbb.search.presolve.points.regions import Regions
from qkpbb.search.presolve.points.side_trees import SideTree


@dataclass(frozen=True)
class RaceParameters:
    """How the work is shared. Set by hand."""

    tiny_core: int = 40  # the usual search is sure to be quick on so few points
    min_turn: float = 5e7  # of the usual search
    turn_growth: float = 0.25  # or this share of its work so far
    fair_trial: float = 3e8  # the regions get this much work before they can lose

    # A large root cannot be cut short, so the regions first get as much work as it will take.
    small_root: int = 125
    root_work_a_cube: float = 5.0  # times the cube of its number of points


PARAMETERS = RaceParameters()


class Race:
    """The two searches on the points that the tangents have left free."""

    def __init__(self, search: Search, counts: CountBounds, regions: Regions) -> None:
        self._search = search
        self._counts = counts
        self._regions = regions
        self._size = counts.fixed_points().free_count
        self._tree: SideTree | None = None  # the usual search, from its first turn on
        self._tree_work = 0.0
        if self._size > PARAMETERS.small_root:
            self._tree_work = PARAMETERS.root_work_a_cube * self._size**3

    def run(self) -> None:
        """Give turns until the problem is solved, the regions are stuck, or the usual search has won."""
        if self._size <= PARAMETERS.tiny_core:
            return
        regions = self._regions
        while self._counts.is_open and not regions.is_stuck:
            if self._is_turn_of_regions():
                self._advance_regions()
            elif self._has_usual_search_won():
                return
            else:
                self._advance_tree()
            tree_bound = self._tree.bound if self._tree else math.inf
            self._counts.limit_to(min(regions.bound, tree_bound))

    def _is_turn_of_regions(self) -> bool:
        return self._regions.work < self._tree_work or not fits_as_core(self._search, self._size)

    def _has_usual_search_won(self) -> bool:
        """Return whether its bound is the lower one after a fair trial, or its core is tiny before any."""
        if self._tree is None:
            return self._counts.fixed_points().free_count <= PARAMETERS.tiny_core
        return self._regions.work > PARAMETERS.fair_trial and self._tree.bound < self._regions.bound

    def _advance_regions(self) -> None:
        """Give the regions a turn of one node."""
        count_root(self._search, self._counts.bound)
        if self._search.budget.should_stop():
            raise DeadlinePassed
        self._regions.expand()

    def _advance_tree(self) -> None:
        """Give the usual search a turn."""
        counts = self._counts
        if self._tree is None:
            core = core_of(self._search, counts.fixed_points(), counts.open_counts())
            self._tree = SideTree(self._search, core, counts.bound, name="trial of the core")
        work = self._tree.advance(max(PARAMETERS.min_turn, PARAMETERS.turn_growth * self._tree_work))
        self._tree_work += max(PARAMETERS.min_turn, work)

"""From all points to a core for the usual search.

1. A tangent bounds each count, and fixes points.
2. With few coordinates, the regions race the usual search. One of them often finishes here.
3. While the core is large, a search near the best choice may find a better one, which fixes more points.
4. The points that are still free become the core.

The nodes of steps 2 and 3 count as the run's own; nodes.py says how.
"""

import logging
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import Status
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.search.assembly import Search
from qkpbb.search.node import ActiveNode
from qkpbb.search.presolve.points import choices
from qkpbb.search.presolve.points.core import core_of, fits_as_core
from qkpbb.search.presolve.points.counts import CountBounds
from qkpbb.search.presolve.points.nodes import below_root
from qkpbb.search.presolve.points.quotas import Quotas
from qkpbb.search.presolve.points.race import Race
from qkpbb.search.presolve.points.regions import Regions
from qkpbb.search.presolve.points.side_trees import SideTree, near_the_best

_TOO_LARGE = (
    "the tangent bound leaves %s points, too many for a matrix and so for a proof; "
    "with a time limit, the choice may improve"
)


class NearSearch(NamedTuple):
    """A search near the best choice: among so many points, with so much work."""

    size: int
    work: float


@dataclass(frozen=True)
class PointsParameters:
    """Which searches come before the core's. Set by hand, but for the first."""

    max_coordinates_for_regions: int = 7  # with more, the usual search was nearly always quicker

    # The searches near the best choice, in turn
    near_searches: tuple[NearSearch, ...] = (NearSearch(80, 1e8), NearSearch(400, 4e8))
    work_before_race: float = 5e7  # the first is also done before a race, with this work
    small_core: int = 250  # a better incumbent would not pay for them
    min_core_to_size: float = 2.5  # nor would it unless the core has so many times their points

    # If no core fits, they go on until the time limit, each with as much work as all before it.
    last_size: int = 1_000
    min_last_work: float = 2e9


PARAMETERS = PointsParameters()


def reduce_to_core(search: Search, quotas: Quotas) -> None:
    """Make the points that cannot be fixed the core, unless the problem is solved or the budget ends first.

    Without a core, the open nodes keep the bound on all points as withheld.
    """
    state = search.state
    state.was_shrunk_by_bounds = True
    state.open_nodes.clear()
    if not quotas.can_hold:
        return

    regions = _regions_for(search)
    counts = CountBounds(search, quotas, regions)
    core = None
    with suppress(DeadlinePassed):
        choices.offer_single_points(search, quotas)
        counts.bound_each_count()
        core = _Reduction(search, quotas, counts).run(regions)
    if core:
        state.open_nodes.root_origin = below_root("core", counts.bound)
        state.open_nodes.restart(ActiveNode(core, counts.bound))

    fixed = counts.fixed_points()
    state.presolve_fixed = int((fixed.zeros | fixed.ones).sum())
    state.presolve_seconds = state.seconds
    state.effort.methods["tangents"] += round(counts.work)


def _regions_for(search: Search) -> Regions | None:
    """Return a search over regions if it suits the problem. It looks for one best choice only."""
    incumbent = search.state.incumbent
    points = incumbent.problem.points
    assert points
    if incumbent.wanted > 1 or points.coordinates.shape[1] > PARAMETERS.max_coordinates_for_regions:
        return None
    return Regions(search)


class _Reduction:
    """The searches that follow the tangents. Each raises `DeadlinePassed` if work must stop."""

    def __init__(self, search: Search, quotas: Quotas, counts: CountBounds) -> None:
        self._search = search
        self._quotas = quotas
        self._counts = counts

    def run(self, regions: Regions | None) -> Subproblem | None:
        """Return the core, or None if none is needed or none can be held."""
        if regions and regions.bound >= self._search.state.incumbent.cutoff:
            first = PARAMETERS.near_searches[0]
            if self._may_pay(first, self._counts.fixed_points().free_count):
                self._search_near_best(first._replace(work=PARAMETERS.work_before_race))
            Race(self._search, self._counts, regions).run()
        return self._final_core()

    def _final_core(self) -> Subproblem | None:
        """Search near the best choice while that may pay, or while no core fits. Return the core."""
        search = self._search
        counts = self._counts
        to_come = list(PARAMETERS.near_searches)
        while True:
            fixed = counts.fixed_points()
            if fixed.is_contradictory or not counts.is_open:
                counts.close()
                return None

            size = fixed.free_count
            is_worth_more = size > PARAMETERS.small_core and to_come and self._may_pay(to_come[0], size)
            if fits_as_core(search, size) and not is_worth_more:
                return core_of(search, fixed, counts.open_counts())

            if to_come:
                self._search_near_best(to_come.pop(0))
            elif search.budget.remaining() < math.inf:
                work = max(PARAMETERS.min_last_work, search.state.effort.work)
                self._search_near_best(NearSearch(PARAMETERS.last_size, work))
            else:
                logging.getLogger("qkpbb").warning(_TOO_LARGE, f"{size:,}")
                search.budget.stop(Status.MEMORY_LIMIT)
                return None

    def _may_pay(self, near: NearSearch, core_size: int) -> bool:
        """Return whether heuristics are on, and this search is small beside the core."""
        return self._search.heuristics is not None and core_size > PARAMETERS.min_core_to_size * near.size

    def _search_near_best(self, near: NearSearch) -> None:
        sub = near_the_best(self._search, self._quotas, self._counts.priorities, near.size)
        SideTree(self._search, sub, self._counts.bound, name="near the best").advance(near.work)
        if self._search.budget.passed():
            raise DeadlinePassed

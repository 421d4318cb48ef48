"""The proof: list the teams with the least reduced costs, and search them for a better split.

If every team with a reduced cost up to R is listed, then so are the teams of every split that is worth
L(y) - R or more. Once those splits are searched, the bound falls to L(y) - R. The lists grow until R covers
the gap.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from qkpbb.result import Status
from qkpbb.runtime.arrays import EPSILON, Floats, Ints
from qkpbb.search.budget import Budget
from qkpbb.tasks.split.columns.partitioning import FINISHED, FOUND, PAUSED, SetPartitioning
from qkpbb.tasks.split.columns.pricing import Listing, Pricing
from qkpbb.tasks.split.columns.work import WorkCounter
from qkpbb.tasks.split.state import SplitState

_log = logging.getLogger("qkpbb")


@dataclass(frozen=True)
class EnumerationParameters:
    """How the lists grow, and how they are searched. Set by hand."""

    first_listed: int = 300  # teams of each kind
    growth: int = 4
    max_leap: int = 12  # the growth of a list that is expected to cover the gap
    spare: float = 1.5  # such a list is so many times as long as the estimate
    max_listed: int = 1_300_000  # for the sake of memory
    slice_work: float = 2e7  # of the search, between others' turns
    heuristic_share: float = 0.3  # of all work so far, for the search past R, which proves nothing
    idle_work: float = 2e8  # what a turn counts as, once no longer list is allowed


PARAMETERS = EnumerationParameters()


class TeamEnumeration:
    """Closes the gap that column generation leaves."""

    def __init__(
        self, state: SplitState, budget: Budget, pricing: Pricing, work: WorkCounter, heuristics: bool
    ) -> None:
        self._state = state
        self._budget = budget
        self._pricing = pricing
        self._work = work
        self._heuristics = heuristics

    def prove(self, duals: Floats) -> Iterator[None]:
        """Search ever longer lists until the search is over. Pause after each slice of work."""
        count = PARAMETERS.first_listed
        listed = 0
        while not self._state.is_over():
            if listed < PARAMETERS.max_listed and self._pricing.seconds_to_list(count) != 0:
                listings = self._pricing.best_teams(duals, count, presolve=False)
                if listings:
                    yield from self._search_listed(duals, listings)
                    listed = count
                    count = min(self._next_count(duals, listings, count), PARAMETERS.max_listed)
            elif self._budget.remaining() < math.inf:  # the local search gets the time that is left
                self._work.add(PARAMETERS.idle_work)
            else:
                cause = f"a proof would need more than {listed:,} teams listed"
                _log.warning("%s; with a time limit, the split may improve", cause)
                self._budget.stop(Status.MEMORY_LIMIT)
            yield

    def _next_count(self, duals: Floats, listings: list[Listing], count: int) -> int:
        """Return how many teams to list next: just enough for the gap, if that seems within reach.

        The number of teams is taken to grow as a power of the reduced cost, as it does in the present list.
        """
        gap = self._pricing.lagrangian_bound(duals, listings) - self._state.cutoff
        shortest = min(listings, key=lambda listing: listing.bound - listing.bound_on_unlisted)
        costs = shortest.bound - shortest.priced_profits
        usual = count * PARAMETERS.growth
        if len(costs) < count or not 0 < costs[count // 2] < costs[-1] < gap:
            return usual
        doublings = math.log(gap / costs[-1]) / math.log(costs[-1] / costs[count // 2])
        growth = PARAMETERS.spare * 2 ** min(doublings, PARAMETERS.max_leap)
        return math.ceil(count * growth) if growth <= PARAMETERS.max_leap else usual

    def _search_listed(self, duals: Floats, listings: list[Listing]) -> Iterator[None]:
        """Search the splits whose teams must all be listed, and then for a while the others."""
        state = self._state
        bound = self._pricing.lagrangian_bound(duals, listings)
        state.tighten(bound)
        if state.is_over():
            return

        reach = min(listing.bound - listing.bound_on_unlisted for listing in listings)  # R
        # This covers the rounding of the reduced costs, and of the search's sums of up to n of them.
        sizes = state.problem.exact.total_profit_size + np.abs(duals).sum() + abs(bound)
        margin = 8 * (len(duals) + 4) * EPSILON * sizes + state.presolved.profit_error
        is_finished = yield from self._search(duals, listings, reach + margin, bound + margin, math.inf)
        if is_finished:
            state.tighten(bound - reach + margin)

        if self._heuristics:  # past R, the same teams may still make a good split
            max_work = PARAMETERS.heuristic_share * self._work.total
            yield from self._search(duals, listings, math.inf, bound, max_work)

    def _search(
        self, duals: Floats, listings: list[Listing], reach: float, bound: float, max_work: float
    ) -> Generator[None, None, bool]:
        """Offer ever better splits whose reduced costs are within `reach`. Return whether none is left."""
        state = self._state
        search = self._partitioning(duals, listings)
        outcome = None
        work = 0.0
        while outcome != FINISHED and work < max_work and not state.is_over():
            nodes_before = search.nodes
            outcome = search.advance(
                max_cost=min(reach, bound - state.cutoff),
                max_work=PARAMETERS.slice_work,
                max_nodes=self._budget.nodes_left,
            )
            nodes = search.nodes - nodes_before
            slice_work = PARAMETERS.slice_work if outcome == PAUSED else 0.0
            state.nodes += nodes
            work += slice_work
            self._work.add_nodes(nodes, slice_work)

            if outcome == FOUND:
                state.offer(self._teams_found_by(search))
            elif outcome == PAUSED:
                yield
        return outcome == FINISHED

    def _partitioning(self, duals: Floats, listings: list[Listing]) -> SetPartitioning:
        """Set up the search over the listed teams, with their reduced costs."""
        problem = self._state.problem
        return SetPartitioning(
            teams=[team for listing in listings for team in listing.teams],
            kinds=np.arange(len(listings)).repeat([len(listing.teams) for listing in listings]),
            costs=np.concatenate([listing.bound - listing.priced_profits for listing in listings]),
            out_costs=np.full(len(duals), np.inf) if problem.everyone else duals,
            teams_per_kind=problem.teams_per_kind,
        )

    def _teams_found_by(self, search: SetPartitioning) -> list[Ints]:
        """Give each of the found teams a place of its kind. The other places stay empty."""
        by_kind = defaultdict(list)
        for kind, items in search.found():
            by_kind[kind].append(items)
        empty = np.empty(0, np.int64)
        return [by_kind[kind].pop() if by_kind[kind] else empty for kind in self._state.problem.kind_of]

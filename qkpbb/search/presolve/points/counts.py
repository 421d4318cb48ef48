"""Bound each count by a tangent, and fix points by those bounds.

A tangent holds for one count, and more loosely for a range of them. So ranges are halved, the highest bound
first, until each is below the cutoff or is a single count, which then gets a descent of its own. A point is
fixed if its other value is below the cutoff for every count.
"""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.runtime.arrays import Floats, Mask
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.meter import Meter
from qkpbb.search.assembly import Search
from qkpbb.search.presolve.points import choices
from qkpbb.search.presolve.points.descent import Accuracy, Descent
from qkpbb.search.presolve.points.quotas import Quotas
from qkpbb.search.presolve.points.regions import Regions
from qkpbb.search.presolve.points.tangent import Tangent


@dataclass(frozen=True)
class CountParameters:
    """How much each count's bound may cost. Set by hand."""

    share_of_gap: float = 0.01  # a descent ends once it can gain only this much
    max_passes: int = 199
    max_free_without_squares: int = 250  # if more points stay free, the tangent of squares is tried too


PARAMETERS = CountParameters()


class FixedPoints(NamedTuple):
    """The points that every useful choice leaves out, and those that it takes."""

    zeros: Mask
    ones: Mask

    @property
    def is_contradictory(self) -> bool:
        """Whether a point is fixed both ways, so that no useful choice is left."""
        return bool((self.zeros & self.ones).any())

    @property
    def free_count(self) -> int:
        """How many points are not fixed. None are if the fixings contradict each other."""
        return 0 if self.is_contradictory else int((~self.zeros & ~self.ones).sum())


class _CountRange(NamedTuple):
    """Counts that wait for their own tangents. A heap of these has the highest bound on top."""

    minus_bound: float
    min_count: int
    max_count: int


class CountBounds:
    """What the tangents have proven about the choices of two or more points.

    Attributes:
        bound: on all such choices that can reach the cutoff. It is valid at every moment, and the run's open
            nodes have it as the bound on what presolve withholds.
        priorities: the order in which to round, from the count with the highest bound.
    """

    def __init__(self, search: Search, quotas: Quotas, regions: Regions | None) -> None:
        """`regions` gets a root for each count that stays open."""
        self._search = search
        self._quotas = quotas
        self._regions = regions
        self._incumbent = search.state.incumbent
        problem = self._incumbent.problem
        assert problem.points
        self._tangent = Tangent(problem.points, problem.item_profits, quotas, Meter(search.budget))

        self._waiting: list[_CountRange] = []
        self._bound_of_count: dict[int, float] = {}  # for the counts that have had their descent
        self._if_zero = np.full(problem.n, -math.inf)  # over those counts, the bound without each point
        self._if_one = np.full(problem.n, -math.inf)  # and with it
        self.priorities: Floats = np.zeros(problem.n)

        # At first, all own gains count, and each pair has the largest distance. The factor covers rounding.
        own_gains = np.maximum(problem.item_profits, 0).sum()
        pair_gains = problem.points.most_profit * quotas.max_count**2 / 2
        self.bound = math.inf
        self._lower_to(1.001 * (own_gains + pair_gains))

    @property
    def work(self) -> float:
        """The counted work of the tangents."""
        return self._tangent.work

    @property
    def is_open(self) -> bool:
        """Whether a choice may still reach the cutoff."""
        return self.bound >= self._incumbent.cutoff

    def open_counts(self) -> list[int]:
        """Return the counts that may still reach the cutoff."""
        return [count for count, bound in self._bound_of_count.items() if bound >= self._incumbent.cutoff]

    def fixed_points(self) -> FixedPoints:
        """Return the points that the quotas fix and, once no count is waiting, those that the bounds fix."""
        forced = FixedPoints(self._quotas.is_forced_out, self._quotas.is_forced_in)
        # `_waiting` would not tell: a count leaves it when its descent begins, and that may be cut short.
        is_a_count_waiting = self.is_open and self._highest_of_counts() < self.bound
        if is_a_count_waiting:
            return forced
        cutoff = self._incumbent.cutoff
        return FixedPoints(
            zeros=forced.zeros | (self._if_one < cutoff), ones=forced.ones | (self._if_zero < cutoff)
        )

    def bound_each_count(self) -> None:
        """Bound all counts from 2 on. The incumbent must have been offered the choices of fewer points."""
        quotas = self._quotas
        if quotas.max_count < 2:
            self._update()
            return
        self._tangent.move_to(choices.offer_first_choices(self._search, quotas))

        # No distance is negative. If no own profit is either, a further point never does harm.
        is_fullest_best = self._incumbent.wanted == 1 and self._incumbent.problem.item_profits.min() >= 0
        lowest_count = quotas.max_count if is_fullest_best else max(2, quotas.min_count)
        self._waiting = [_CountRange(-self.bound, lowest_count, quotas.max_count)]
        while self._waiting and self._highest_waiting() >= self._incumbent.cutoff:
            _, min_count, max_count = heapq.heappop(self._waiting)
            if min_count == max_count:
                self._bound_count(max_count)
            else:
                middle = (min_count + max_count) // 2
                self._add_range(min_count, middle)
                self._add_range(middle + 1, max_count)
            self._update()

    def limit_to(self, bound: float) -> None:
        """Take in a search's bound on all counts. Raise `DeadlinePassed` if work must stop."""
        self._bound_of_count = {count: min(bound, own) for count, own in self._bound_of_count.items()}
        self._waiting = []  # those that were left are below the cutoff
        self._update()

    def close(self) -> None:
        """Note that no choice can reach the cutoff."""
        self._lower_to(-math.inf)

    def _add_range(self, min_count: int, max_count: int) -> None:
        """Let these counts wait, under the bound of the present tangent."""
        bound = self._tangent.optimum(min_count, max_count).bound
        heapq.heappush(self._waiting, _CountRange(-bound, min_count, max_count))

    def _bound_count(self, count: int) -> None:
        """Bound one count, with and without each point."""
        tangent = self._tangent
        if tangent.count != count:
            tangent.move_to(tangent.optimum(count, count).chosen)
        claims, rounded = self._descend(tangent)

        n = len(rounded)
        if n - claims.fixed_count(n, self._incumbent.cutoff) > PARAMETERS.max_free_without_squares:
            squares = tangent.of_squares(rounded)
            if squares:
                claims_of_squares, _ = self._descend(squares)
                claims.merge(claims_of_squares)
                tangent.work += squares.work

        assert claims.if_zero is not None and claims.if_one is not None
        cutoff = self._incumbent.cutoff
        if self._regions and claims.value >= cutoff:
            self._regions.add_root(tangent, claims.value, may_be_chosen=claims.if_one >= cutoff)
        self._bound_of_count[count] = claims.value
        np.maximum(self._if_zero, claims.if_zero, out=self._if_zero)
        np.maximum(self._if_one, claims.if_one, out=self._if_one)

    def _descend(self, tangent: Tangent) -> tuple[Evaluation, Mask]:
        """Lower a tangent and offer its rounded y, while that is kept. Return its bounds, and that choice."""
        descent = Descent(tangent, self._incumbent, Accuracy(PARAMETERS.share_of_gap, PARAMETERS.max_passes))
        while True:
            descent.run(on_bound=self._update)
            rounded = descent.rounded()
            if not (choices.offer(self._search, rounded) and descent.resume()):
                break

        best = descent.best
        if best.bound >= self._highest_of_counts():
            self.priorities = descent.priorities()
        return Evaluation.from_reduced_costs(best.bound, best.reduced_costs), rounded

    def _update(self, bound_in_hand: float = -math.inf) -> None:
        """Lower the bound to the highest of all counts. Raise `DeadlinePassed` if work must stop.

        `bound_in_hand` is that of the count whose descent is under way, if one is.
        """
        self._lower_to(max(bound_in_hand, self._highest_waiting(), self._highest_of_counts()))
        if self._search.budget.passed():
            raise DeadlinePassed

    def _lower_to(self, bound: float) -> None:
        self.bound = min(self.bound, bound)
        self._search.state.open_nodes.withheld_bound = self.bound

    def _highest_waiting(self) -> float:
        return -self._waiting[0].minus_bound if self._waiting else -math.inf

    def _highest_of_counts(self) -> float:
        return max(self._bound_of_count.values(), default=-math.inf)

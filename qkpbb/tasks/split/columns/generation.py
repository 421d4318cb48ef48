"""Column generation: solve the restricted master, and add teams to it while any would raise its value.

Heuristic pricing comes first, at duals that are smoothed over the rounds. Exact pricing follows when that
finds nothing, and now and then for the sake of a bound. The dearer exact pricing has been, the harder the
heuristic tries before the next.

Good duals from elsewhere save many rounds. The master's are then held in a *box* around them, as in the
boxstep method of Marsten, Hogan and Blankenship (1975). Whenever the best duals in the box lie on its edge,
it moves there and grows.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Floats, Ints
from qkpbb.search.budget import Budget
from qkpbb.tasks.split.columns.master import MasterSolution, RestrictedMaster
from qkpbb.tasks.split.columns.pricing import Pricing
from qkpbb.tasks.split.columns.work import WorkCounter
from qkpbb.tasks.split.state import SplitState, ValuedSplit


@dataclass(frozen=True)
class GenerationParameters:
    """The course of column generation. Set by hand."""

    smoothing: float = 0.7  # the share of the earlier duals in the smoothed ones
    min_gain: float = 1e-7  # of a new column, as a share of what an item can earn
    thorough_share: float = 0.1  # of exact pricing's last work, for the heuristic before each further one
    first_nodes: int = 30  # for exact pricing
    node_growth: int = 20  # whenever those neither find a column nor show that there is none
    work_before_a_bound: float = 2e9  # then exact pricing is due, if only for its bound
    bound_spacing: float = 2.0  # it is due again when the work has grown by this factor

    # The box's radius. Tuned on diverse groups and multiple knapsacks.
    first_radius: float = 0.1  # as a share of the standard deviation of its centre's duals,
    min_radius: float = 0.01  # and this share of what an item can earn besides
    radius_growth: float = 2.0
    max_radius: float = 0.5  # as a share of what an item can earn; past it, there is no box


PARAMETERS = GenerationParameters()


class _ExactRound(NamedTuple):
    """The outcome of exact pricing."""

    has_new_columns: bool
    is_finished: bool  # the best team of each kind is known


class ColumnGeneration:
    """Looks for the duals that give the least bound."""

    def __init__(
        self, state: SplitState, budget: Budget, pricing: Pricing, work: WorkCounter, first_duals: Floats
    ) -> None:
        exact = state.problem.exact
        self._state = state
        self._budget = budget
        self._pricing = pricing
        self._work = work
        self._smoothed = first_duals
        self._scale = float(np.abs(first_duals).max() + exact.total_profit_size / exact.n**2) or 1.0
        self._master = RestrictedMaster(state.problem, self._scale, work)
        self._radius: float | None = None  # of the box, while there is one
        self._pricing_nodes = PARAMETERS.first_nodes
        self._thorough_work = 0.0
        self._work_at_next_bound = PARAMETERS.work_before_a_bound

    def add_teams(self, found: ValuedSplit) -> None:
        """Give the teams of a split to the restricted master."""
        kinds = self._state.problem.kind_of.tolist()
        for kind, team, value in zip(kinds, found.teams, found.values, strict=True):
            if self._budget.passed():
                return
            self._master.add(kind, team, value)

    def aim_at(self, duals: Floats) -> None:
        """Go on from these duals, and for a while hold the master's near them."""
        self._smoothed = duals
        self._move_box(
            duals, PARAMETERS.first_radius * float(duals.std()) + PARAMETERS.min_radius * self._scale
        )

    def _move_box(self, centre: Floats, radius: float) -> None:
        """Hold the master's duals within this radius of the centre, or free them if it is too large."""
        if radius > PARAMETERS.max_radius * self._scale:
            self._radius = None
            self._master.release()
        else:
            self._radius = radius
            self._master.confine(centre, radius)

    def converge(self) -> Generator[None, None, Floats | None]:
        """Pause after each round. Return the items' last duals, or None if the search was over sooner."""
        while not self._state.is_over():
            solution = self._master.solve(self._budget)
            if not self._try_to_improve(solution):
                return self._pricing.normalised(solution.item_duals)
            yield
        return None

    def _try_to_improve(self, solution: MasterSolution) -> bool:
        """Do a round of pricing. Return False if it shows that these duals are the best."""
        duals = solution.item_duals
        self._smoothed = PARAMETERS.smoothing * self._smoothed + (1 - PARAMETERS.smoothing) * duals
        if self._price_heuristically(self._smoothed, solution) or self._price_heuristically(duals, solution):
            if self._work.total > self._work_at_next_bound:
                self._price_exactly(self._smoothed, solution, PARAMETERS.first_nodes)
                self._work_at_next_bound = PARAMETERS.bound_spacing * self._work.total
            return True

        if self._thorough_work > 0 and self._price_heuristically(duals, solution, self._thorough_work):
            return True
        if self._radius is not None and solution.uses_artificials:
            self._move_box(duals, PARAMETERS.radius_growth * self._radius)
            return True
        return self._try_exactly(solution)

    def _try_exactly(self, solution: MasterSolution) -> bool:
        """Price exactly at the master's duals. Return False if that shows them to be the best."""
        before = self._work.total
        outcome = self._price_exactly(solution.item_duals, solution, self._pricing_nodes)
        self._thorough_work = PARAMETERS.thorough_share * (self._work.total - before)
        if outcome.has_new_columns:
            self._pricing_nodes = PARAMETERS.first_nodes
            return True
        if not outcome.is_finished:
            self._pricing_nodes *= PARAMETERS.node_growth
            return True
        return solution.uses_artificials and self._master.raise_penalty()

    def _price_heuristically(self, duals: Floats, solution: MasterSolution, work: float = 0.0) -> bool:
        """Look for teams near those that the master uses. Return whether it has new columns."""
        has_new_columns = False
        for team in self._pricing.good_teams(duals, solution.used, work):
            has_new_columns |= self._add_if_better(team.kind, team.items, team.value, solution)
        return has_new_columns

    def _price_exactly(self, duals: Floats, solution: MasterSolution, nodes: int) -> _ExactRound:
        """Search for the best team of each kind, with so many nodes each, and tighten the bound."""
        duals = self._pricing.normalised(duals)
        listings = self._pricing.best_teams(duals, count=1, nodes=nodes, known=solution.used)
        if listings is None:
            return _ExactRound(has_new_columns=False, is_finished=False)

        self._state.tighten(self._pricing.lagrangian_bound(duals, listings))
        has_new_columns = False
        for kind, listing in enumerate(listings):
            for items, priced_profit in zip(listing.teams, listing.priced_profits, strict=True):
                value = priced_profit + duals[items].sum()
                has_new_columns |= self._add_if_better(kind, np.array(items, np.int64), value, solution)
        return _ExactRound(has_new_columns, all(listing.is_finished for listing in listings))

    def _add_if_better(self, kind: int, items: Ints, value: float, solution: MasterSolution) -> bool:
        """Add a team if it is new and can raise the master's value. Return whether it was added."""
        gain = value - solution.item_duals[items].sum() - solution.kind_duals[kind]
        return bool(gain > PARAMETERS.min_gain * self._scale) and self._master.add(kind, items, value)

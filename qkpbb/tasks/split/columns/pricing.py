"""Pricing: once each item has a dual, finding the best team of a kind is a quadratic knapsack problem.

maximise  profit(T) - y(T)  over the teams T that keep to the kind's capacity and rules
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.problem.limits import MIN_PROFIT
from qkpbb.problem.reductions import tighten
from qkpbb.problem.rule_table import RuleTable, StatedRule
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import Result, Status
from qkpbb.runtime.arrays import EPSILON, Floats, Ints
from qkpbb.search.budget import Budget
from qkpbb.search.events import Events
from qkpbb.search.heuristics.annealing import Annealer
from qkpbb.search.heuristics.moves import Cooling
from qkpbb.search.listeners import Listeners
from qkpbb.search.run import run
from qkpbb.search.settings import DEFAULT_SETTINGS
from qkpbb.search.state import SearchState
from qkpbb.tasks.split.columns.master import TeamColumn
from qkpbb.tasks.split.columns.work import WorkCounter
from qkpbb.tasks.split.counting import forced_sizes
from qkpbb.tasks.split.problem import SplitProblem

# The tolerances of a run with decimal profits: shares of its objective, and of all profits' sizes.
_RELATIVE_TOLERANCE = 1e-9
_TOLERANCE_NEAR_ZERO = 1e-12

# Tuned on teams of 4 to 10.
_COOLING = Cooling(first_acceptance=0.1, last_acceptance=0.01, first_penalty=0.3, last_penalty=100.0)


@dataclass(frozen=True)
class PricingParameters:
    """What pricing may cost, and what it counts as. Set by hand, unless a field says otherwise."""

    min_starts: int = 12  # of the heuristic, for each kind
    teams_per_start: int = 4  # it starts from one in so many of the master's teams, if those are more
    min_length: float = 1e4  # the work of one start
    length_per_item: float = 1_500  # and what each item adds to it; tuned on teams of 4 to 10
    max_kept_kinds: int = 10  # whose subproblems are built only once; each team may be a kind of its own
    work_per_start: float = 1e5  # besides its length
    work_per_run: float = 3e6  # of exact pricing, besides the work that its bounds count
    work_per_node: float = 5e5
    work_per_team: float = 3e5  # that it lists
    seconds_per_team: float = 8e-5  # to check it after the run, which must end so much sooner


PARAMETERS = PricingParameters()


class FoundTeam(NamedTuple):
    """A feasible team, with its profit."""

    kind: int
    items: Ints
    value: float


class Listing(NamedTuple):
    """The best teams of one kind at some duals. Both bounds are on priced profits, and safe from rounding."""

    teams: list[list[int]]
    priced_profits: Floats
    bound: float  # on all teams
    bound_on_unlisted: float
    is_finished: bool


class _WorkListeners(Listeners):
    """Counts a run's work as it is done, and lets others have their turns meanwhile."""

    def __init__(self, work: WorkCounter) -> None:
        super().__init__()
        self._work = work

    def attach(self, events: Events, state: SearchState, problem: Instance) -> None:
        events.work.append(self._on_work)

    def _on_work(self, sub: Subproblem, work: float, bound: float, will_finish: bool) -> None:
        self._work.add(work)
        self._work.pause()


class Pricing:
    """Finds teams of every kind, by annealing or exactly."""

    def __init__(
        self, problem: SplitProblem, budget: Budget, rng: np.random.Generator, work: WorkCounter
    ) -> None:
        self._problem = problem
        self._budget = budget
        self._rng = rng
        self._work = work
        self._listeners = _WorkListeners(work)
        self._sizes = forced_sizes(problem)
        self._short_length = PARAMETERS.min_length + PARAMETERS.length_per_item * problem.exact.n
        self._kept: dict[int, Subproblem] = {}  # by kind

    def normalised(self, duals: Floats) -> Floats:
        """Return the duals as exact pricing needs them: none below 0 if items may stay out.

        If the sizes are forced, adding a number to all duals changes no bound. But `auto` chooses its methods
        by relative gaps, which mean most if priced profits are about as large as true ones.
        """
        if not self._problem.everyone:
            return duals.clip(min=0)
        return duals if self._sizes is None else duals - duals.mean()

    def good_teams(self, duals: Floats, used: list[TeamColumn], work: float = 0.0) -> Iterator[FoundTeam]:
        """Yield teams with high priced profits, from short runs that start at some of the used teams.

        If `work` is more than those runs take, they are made longer, and may share a start.
        """
        used_by_kind = defaultdict(list)
        for column in used:
            used_by_kind[column.kind].append(column.items)

        for kind in range(len(self._problem.kinds)):
            if self._budget.passed():
                return
            teams = used_by_kind[kind] or [()]
            count = max(PARAMETERS.min_starts, len(teams) // PARAMETERS.teams_per_start)
            places = self._rng.permutation(len(teams))
            length = work / (count * len(self._problem.kinds))
            if length > self._short_length:
                places = np.resize(places, count)
            starts = [teams[place] for place in places[:count]]
            yield from self._annealed(kind, duals, starts, max(length, self._short_length))

    def best_teams(
        self,
        duals: Floats,
        count: int,
        *,
        nodes: int | None = None,
        presolve: bool = True,
        known: Sequence[TeamColumn] = (),
    ) -> list[Listing] | None:
        """List so many of the best teams of each kind, with at most `nodes` nodes for each kind.

        The search starts from the best of the `known` teams.
        Return None if the budget ends before the last kind's turn.
        """
        settings = replace(DEFAULT_SETTINGS, solutions=count, presolve=presolve, annealing=False)
        listings = []
        for kind in range(len(self._problem.kinds)):
            if self._budget.passed():
                return None
            priced = self._priced(kind, duals)
            start = _best_known(priced, [column.items for column in known if column.kind == kind])
            budget = self._budget.aside(self.seconds_to_list(count), nodes)
            result = run(priced, settings, budget, start, self._listeners)
            of_nodes = PARAMETERS.work_per_run + PARAMETERS.work_per_node * result.nodes
            self._work.add(of_nodes + PARAMETERS.work_per_team * len(result.solutions))
            listings.append(self._listing_of(result, count, duals))
        return listings

    def seconds_to_list(self, count: int) -> float | None:
        """Return how long a run for so many teams may search, or None without a time limit."""
        seconds = self._budget.remaining() - count * PARAMETERS.seconds_per_team
        return None if seconds == math.inf else max(seconds, 0.0)

    def lagrangian_bound(self, duals: Floats, listings: list[Listing]) -> float:
        """Return L(y), which no split exceeds. It is minus infinity if some kind has no feasible team."""
        of_teams = self._problem.teams_per_kind * [listing.bound for listing in listings]
        terms = np.append(duals, of_teams)
        if not np.isfinite(terms).all():
            return -math.inf
        margin = 4 * EPSILON * float(np.abs(terms).sum())  # for the products, and the sum's one rounding
        return math.fsum(terms) + margin

    def _annealed(
        self, kind: int, duals: Floats, starts: list[tuple[int, ...]], length: float
    ) -> Iterator[FoundTeam]:
        """Yield the best team of a run from each start. `length` is the work of each."""
        exact = self._problem.exact
        whole = self._subproblem(kind)
        priced = self._without_pinned(replace(whole, profits=whole.profits - duals), kind)
        if priced is None or priced.n == 0:  # exact pricing has little to do then
            return
        annealer = Annealer(priced, exact.mask(starts[0])[priced.items], self._rng)
        self._work.add(annealer.setup_work)

        for start in starts:
            if self._budget.passed():
                return
            chosen = annealer.run(exact.mask(start)[priced.items], length, _COOLING, self._budget)
            self._work.add(length + PARAMETERS.work_per_start)
            self._work.pause()
            if chosen is not None:
                team = exact.mask(np.concatenate([priced.chosen, priced.items[chosen]]))
                yield FoundTeam(kind, np.flatnonzero(team), whole.value(team))

    def _subproblem(self, kind: int) -> Subproblem:
        """Return the whole problem of a kind as a subproblem, without any duals."""
        if kind in self._kept:
            return self._kept[kind]
        whole = Subproblem.of(self._team_problem(kind))
        if len(self._kept) < PARAMETERS.max_kept_kinds:
            self._kept[kind] = whole
        return whole

    def _without_pinned(self, priced: Subproblem, kind: int) -> Subproblem | None:
        """Fix the pinned items for a team of this kind. Return None if that leaves no team."""
        outside, inside = self._problem.pinned_for(kind)
        if not (outside | inside).any():
            return priced
        return tighten(priced.without_dominance().fix(zeros=outside, ones=inside))

    def _team_problem(self, kind: int) -> Instance:
        """Return the problem of a kind, with its size as a rule if counting settles that."""
        problem = self._problem
        instance = problem.kinds[kind]
        if self._sizes is None:
            return instance
        size = int(self._sizes[problem.kind_of == kind][0])
        count = RuleTable.of([StatedRule("size", range(instance.n), [1] * instance.n, size, size)])
        return with_form(instance, rules=RuleTable.joined([problem.exact.rules, count]))

    def _priced(self, kind: int, duals: Floats) -> Instance:
        """Return the kind's problem with the duals taken off its items' profits, and the pins as rules."""
        item_profits = self._problem.exact.item_profits - duals
        item_profits[np.abs(item_profits) < MIN_PROFIT] = 0
        outside, inside = map(np.flatnonzero, self._problem.pinned_for(kind))
        pins = [
            StatedRule("pins", items.tolist(), [1] * len(items), count, count, is_logical=True)
            for items, count in ((outside, 0), (inside, len(inside)))
            if len(items)
        ]
        team = self._team_problem(kind)
        return with_form(
            team,
            item_profits=item_profits,
            rules=RuleTable.joined([exact_form(team).rules, RuleTable.of(pins)]),
            profit_step=0,
            constant=0,
            minimize=False,
        )

    def _listing_of(self, result: Result, count: int, duals: Floats) -> Listing:
        """Return what a run for the `count` best teams has shown."""
        priced_profits = np.array([choice.objective for choice in result.solutions], np.float64)
        if result.status is Status.INFEASIBLE:
            return Listing([], priced_profits, bound=-math.inf, bound_on_unlisted=-math.inf, is_finished=True)

        bound = self._with_margin(result.upper_bound, duals)
        is_finished = result.status is Status.OPTIMAL
        if not is_finished:
            bound_on_unlisted = bound
        elif len(priced_profits) < count:  # there are no other teams
            bound_on_unlisted = -math.inf
        else:
            bound_on_unlisted = self._with_margin(priced_profits[-1], duals)
        teams = [choice.items for choice in result.solutions]
        return Listing(teams, priced_profits, bound, bound_on_unlisted, is_finished)

    def _with_margin(self, bound: float, duals: Floats) -> float:
        """Add the run's tolerances, the rounding of the priced profits, and the tiny ones that became 0."""
        exact = self._problem.exact
        sizes = exact.total_profit_size + np.abs(duals).sum()
        relative = _RELATIVE_TOLERANCE * abs(bound)
        return float(bound + relative + (_TOLERANCE_NEAR_ZERO + EPSILON) * sizes + exact.n * MIN_PROFIT)


def _best_known(priced: Instance, teams: list[tuple[int, ...]]) -> list[int] | None:
    """Return the team with the highest priced profit, or None if there is none or it does not fit."""
    exact = exact_form(priced)
    best = max(teams, key=lambda team: exact.value_of_few(np.array(team, np.int64)), default=None)
    return list(best) if best is not None and exact.fits(exact.mask(best)) else None

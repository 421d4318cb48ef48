"""The paper's bound, for all teams at once.

Each team is a solution of the quadratic knapsack problem, with a matrix Y = (1, x)(1, x)'. The mean of the
m teams' matrices keeps to all of CPA's rows and cuts, since they are linear, and it has

    x_i = 1/m,   or   x_i <= 1/m   for an item that may stay out.

So m times CPA's bound, with these limits on x, bounds every split. It needs no pricing, and so serves where
teams are too large for column generation. mean_relaxation.py computes it.

All rows must hold for every team, an empty one too. So there is no dominance rule, and all teams get the
greatest capacity. For each smaller capacity there is one more item, its *ballast*, which weighs the
difference and earns nothing. It is in just the teams with that capacity, so its x is their share of all.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy import sparse

from qkpbb.bounds.cpa.engine import MAX_ITEMS
from qkpbb.bounds.cpa.pdhg.model import ItemLimits
from qkpbb.problem.reductions import with_ranges
from qkpbb.problem.rule_table import RuleTable, StatedRule
from qkpbb.problem.subproblem import Subproblem
from qkpbb.problem.weights import Amounts
from qkpbb.runtime.arrays import EPSILON, Floats, Ints
from qkpbb.runtime.lazy import lazy
from qkpbb.tasks.split.mean_relaxation import MeanRelaxation
from qkpbb.tasks.split.problem import FREE, SplitProblem
from qkpbb.tasks.split.state import SplitState


@dataclass(frozen=True)
class MeanParameters:
    """When the bound is computed, and for how long. Set by hand."""

    max_rounds: int = 1000
    pace_rounds: int = 10  # its pace is how far so many rounds have moved it, as a share of its gap
    settled_pace: float = 0.03  # below it, the duals are good enough for column generation
    final_pace: float = 0.001

    # Its share of the work.
    head_start: float = 5e8  # so that column generation mostly begins with its duals
    few_items: int = 70  # with fewer, column generation often ends about as soon, and gets the head start
    wait: float = 6e8  # that head start
    share: float = 1.0  # for each unit of column generation's work
    settled_share: float = 0.1


PARAMETERS = MeanParameters()


class MeanTeamBound:
    """Tightens the state's bound, one round at a time.

    Attributes:
        is_running: whether a further round is worth its work.
        has_settled: whether the bound is nearly final.
        duals: by item, the multipliers of the limits on x, from the round with the least bound. At these,
            the Lagrangian bound of column generation is no higher.
        work: that of all rounds.
    """

    def __init__(self, state: SplitState) -> None:
        problem = state.problem
        size = problem.exact.n + len(np.unique(problem.capacities_in_units)) - 1
        self.is_running = size <= MAX_ITEMS
        self.has_settled = False
        self.duals: Floats | None = None
        self.work = 0.0
        self._state = state
        self._bounds: list[float] = []
        # The work that is due.
        self._credit = PARAMETERS.head_start if size >= PARAMETERS.few_items else -PARAMETERS.wait
        self._column_work = 0.0

    def catch_up_with(self, column_work: float) -> Iterator[float]:
        """Do rounds until the bound has had its share of the work. Yield the work of each."""
        share = PARAMETERS.settled_share if self.has_settled else PARAMETERS.share
        self._credit += share * (column_work - self._column_work)
        self._column_work = column_work
        while self._credit > 0 and self.is_running and not self._state.is_over():
            work = self._relaxation.work_per_round
            self._credit -= work
            self.work += work
            self.run_round()
            yield work

    def run_round(self) -> None:
        """Do a round, tighten the bound, and see whether further rounds are worth their work."""
        problem = self._state.problem
        mean = self._relaxation.run_round()
        bound = problem.team_count * mean.value
        bound += 2 * EPSILON * abs(bound)  # for the product
        if not math.isfinite(bound):
            self.is_running = False
            return
        if bound < min(self._bounds, default=math.inf):
            self._state.tighten(bound)
            self.duals = mean.reduced_costs[: problem.exact.n]
        self._bounds.append(bound)

        if len(self._bounds) >= PARAMETERS.max_rounds or self._is_slower_than(PARAMETERS.final_pace):
            self.is_running = False
        if not self.has_settled and (not self.is_running or self._is_slower_than(PARAMETERS.settled_pace)):
            self.has_settled = True
            self._credit = 0.0  # what is left of the head start

    @lazy
    def _relaxation(self) -> MeanRelaxation:
        return _mean_relaxation(self._state.problem)

    def _is_slower_than(self, pace: float) -> bool:
        """Tell whether the last rounds have done so little. Without a split, the gap is the bound's size."""
        if len(self._bounds) <= PARAMETERS.pace_rounds:
            return False
        recent = self._bounds[-1 - PARAMETERS.pace_rounds :]
        gap = abs(recent[-1] - (self._state.value if self._state.incumbent else 0))
        return max(recent) - min(recent) <= pace * gap


def _mean_relaxation(problem: SplitProblem) -> MeanRelaxation:
    """Return CPA's relaxation for the mean of the problem's teams. The ballast comes after the items."""
    team_count = problem.team_count
    capacities = problem.capacities_in_units
    ballast, counts = np.unique(capacities.max() - capacities, return_counts=True)
    ballast_shares = counts[1:] / team_count
    is_placed = problem.everyone | (problem.pins != FREE)
    low = np.concatenate([is_placed / team_count, ballast_shares])
    high = np.concatenate([np.full(len(is_placed), 1 / team_count), ballast_shares])
    return MeanRelaxation(_any_team(problem, ballast[1:]), ItemLimits(low, high))


def _any_team(problem: SplitProblem, ballast: Ints) -> Subproblem:
    """Return a problem of which every team of every split is a solution, together with its ballast."""
    exact = problem.exact
    n = exact.n + len(ballast)
    pairs = sparse.csr_array(sparse.block_diag([exact.pair_profits, sparse.csr_array((len(ballast),) * 2)]))
    apart = [np.arange(exact.n, n), np.flatnonzero(problem.pins != FREE)]  # presolve merged each team's pins
    conflicts = RuleTable.of(
        StatedRule("apart", items.tolist(), [1] * len(items), None, 1) for items in apart if len(items) > 1
    )
    capacity = Fraction(int(problem.capacities_in_units.max()))
    extended = replace(
        exact,
        item_profits=np.pad(exact.item_profits, (0, len(ballast))),
        pairs=pairs,
        weights=Amounts.of([*exact.weights.units.tolist(), *ballast.tolist()]),
        capacity=capacity,
        has_weights=True,
        rules=RuleTable.joined([exact.rules, conflicts]),
    )
    team = SplitProblem.of_form(extended, [capacity], everyone=False, pins=np.full(n, FREE)).kinds[0]
    sub = with_ranges(Subproblem.of(team).without_dominance())
    if not problem.everyone:
        return sub

    # A team holds at least what the others have no room for.
    others = problem.team_count - 1
    left_over = int(sub.weights[: exact.n].sum()) - others * sub.capacity
    min_weight = max(sub.min_weight, left_over)
    min_count = max(sub.min_count, exact.n - others * sub.max_count)
    return replace(sub, min_weight=min_weight, min_count=min_count)

"""Once each item has a price, finding the best team is one quadratic knapsack problem."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.problem.limits import MIN_PROFIT
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import Status
from qkpbb.runtime.arrays import EPSILON, Floats, Ints
from qkpbb.search.budget import Budget
from qkpbb.search.heuristics.annealing import Annealer
from qkpbb.search.heuristics.moves import Cooling
from qkpbb.search.run import run
from qkpbb.search.settings import Settings

_COOLING, _WORK_AN_ITEM = Cooling(0.1, 0.01, 0.3, 100.0), 1_500  # tuned on teams of 4 to 10


class Listing(NamedTuple):
    """The best teams at some prices, each with its profit less its items' prices."""

    teams: list[list[int]]
    profits: Floats
    most: float  # no team has more
    rest: float  # and none that is not listed has more than this
    is_finished: bool


class Pricing:
    """For one kind of team."""

    def __init__(self, instance: Instance, rng: np.random.Generator, deadline: Budget) -> None:
        self._instance, self._rng, self._deadline = instance, rng, deadline
        self._problem = exact_form(instance)
        self.work = 0.0

    def guesses(self, prices: Floats, starts: list[tuple[int, ...]]) -> Iterator[tuple[Ints, float]]:
        """Good teams at these prices and their values, by a short run from each start."""
        whole = Subproblem.of(self._instance)  # not kept, since every team may be of a kind of its own
        sub = replace(whole, profits=whole.profits - prices)
        length = 1e4 + _WORK_AN_ITEM * sub.n
        annealer = Annealer(sub, self._problem.mask(starts[0]), self._rng)
        self.work += annealer.setup_work
        for start in starts:
            if self._deadline.passed():
                return
            self.work += length + 1e5
            x = annealer.run(self._problem.mask(start), length, _COOLING, self._deadline)
            if x is not None:
                yield np.flatnonzero(x), whole.value(x)

    def best(
        self, prices: Floats, count: int, node_limit: int | None = None, presolve: bool = True
    ) -> Listing:
        problem, deadline = self._problem, self._deadline
        own = problem.item_profits - prices
        own[np.abs(own) < MIN_PROFIT] = 0
        priced = with_form(self._instance, item_profits=own, profit_step=0, constant=0, minimize=False)
        result = run(priced, Settings(solutions=count, presolve=presolve), deadline.aside(nodes=node_limit))
        self.work += 3e6 * (1 + result.nodes) + 3e5 * len(result.solutions)
        profits = np.array([each.objective for each in result.solutions], np.float64)
        if result.status is Status.INFEASIBLE:
            return Listing([], profits, -math.inf, -math.inf, True)

        def safe(profit: float) -> float:
            """`solve` has a tolerance for decimals, and taking the prices off was rounded."""
            sizes = problem.total_profit_size + np.abs(prices).sum()
            return float(profit + 1e-9 * abs(profit) + (1e-12 + EPSILON) * sizes + problem.n * MIN_PROFIT)

        is_finished = result.status is Status.OPTIMAL
        rest = (
            -math.inf
            if is_finished and len(profits) < count
            else safe(profits[-1] if is_finished else result.upper_bound)
        )
        return Listing(
            [each.items for each in result.solutions], profits, safe(result.upper_bound), rest, is_finished
        )

"""All that the search for a split has found out: the incumbent, and a bound on every split."""

import math
from typing import NamedTuple

from qkpbb.result import Progress, relative_gap
from qkpbb.runtime.arrays import Ints
from qkpbb.search.budget import Budget, Watched
from qkpbb.tasks.split.presolve import Presolved

# With decimal profits, a better split must gain these shares of the objective and of all profits' sizes.
# They are coarser than the tolerance of `solve`, since the bound of each team has that. The manual has both.
_DECIMAL_TOLERANCE = 1e-8
_TOLERANCE_NEAR_ZERO = 1e-11
_LEAST_GAIN = 1e-90  # where all profits are 0

_ROOM_FOR_ROUNDING = 1.001  # times the sum of all profits' sizes, this is beyond the value of any split
_BELOW_ZERO = 1e-100


class ValuedSplit(NamedTuple):
    """Each team's items in the presolved problem, and each team's profit in the original."""

    teams: list[Ints]
    values: list[int | float]


class SplitState(Watched):
    """The best split so far and the best bound, from whichever method.

    The methods search the presolved problem. Their splits are checked and valued in the original one.

    Attributes:
        presolved, problem: both problems, and the presolved one alone.
        incumbent, value: the best split and its value. Like all values here, it leaves out the constant.
        cutoff: the least value that a better split can have.
        bound: no better split is worth more.
        nodes: those of the search for the proof. The budget counts the work before that too.
    """

    def __init__(self, presolved: Presolved, budget: Budget) -> None:
        self._exact = presolved.original.exact
        beyond_all = _ROOM_FOR_ROUNDING * self._exact.total_profit_size
        self.presolved = presolved
        self.problem = presolved.problem
        self.incumbent: ValuedSplit | None = None
        self.value: int | float = -math.inf
        self.cutoff = -beyond_all - _BELOW_ZERO
        self.bound = beyond_all
        self.nodes = 0
        self._budget = budget

    def offer(self, teams: list[Ints]) -> ValuedSplit:
        """Value a split by exact sums, and keep it if it is valid and the best so far."""
        original = self.presolved.original
        items = self.presolved.items_of(teams)
        offered = ValuedSplit(teams, original.values_of_disjoint(items))
        value = sum(offered.values) if self._exact.profit_step else math.fsum(offered.values)
        if value > self.value and not any(original.faults(items)):
            self.incumbent = offered
            self.value = value
            self.cutoff = value + self._least_gain_over(value)
            self._budget.report()  # so that the callback misses no solution
        return offered

    def tighten(self, bound: float) -> None:
        """Take note that no split that beats the incumbent is worth more than this, after presolve."""
        self.bound = min(self.bound, bound + self.presolved.profit_error)

    @property
    def is_solved(self) -> bool:
        """Whether no split can beat the incumbent. Without an incumbent, there is then no split."""
        return self.bound < self.cutoff

    def is_over(self) -> bool:
        """Return whether the search must end, since it is solved or its budget is spent."""
        return self.is_solved or self._budget.passed()

    @property
    def objective(self) -> int | float | None:
        """The incumbent's value with the constant, as the user sees it."""
        if self.incumbent is None:
            return None
        return self.value + self._exact.constant

    @property
    def upper_bound(self) -> int | float | None:
        """The bound as the user sees it, or None if there is no split."""
        if self.is_solved:
            return self.objective
        exact = self._exact
        step = exact.profit_step
        bound = math.floor(self.bound) // step * step if step else float(self.bound)
        return bound + exact.constant

    def progress(self) -> Progress:
        """Return how the search stands."""
        return Progress(
            objective=self.objective,
            upper_bound=self.upper_bound,
            minimize=self._exact.minimize,
            seconds=self._budget.seconds,
            nodes=self._budget.nodes,
            open_nodes=0,
        )

    def gap(self) -> float:
        """Return the relative gap, which is infinite while there is no split."""
        objective = self.objective
        upper_bound = self.upper_bound
        if objective is None or upper_bound is None:
            return math.inf
        return relative_gap(objective, upper_bound)

    def _least_gain_over(self, value: float) -> float:
        exact = self._exact
        if exact.profit_step:
            return exact.profit_step
        return _DECIMAL_TOLERANCE * abs(value) + _TOLERANCE_NEAR_ZERO * exact.total_profit_size + _LEAST_GAIN

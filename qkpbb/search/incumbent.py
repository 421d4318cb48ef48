"""The best solutions so far, and the cutoff that follows from them."""

import heapq
import math
from collections.abc import Callable

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Indices, Mask

# Decimal profits are solved to a relative 1e-9. Half of that prunes, and half covers the rounding of sums.
_DECIMAL_STEP = 0.5e-9
# Nearer to 0 than any profit, the tolerance is a share of all profits' sizes, and of the smallest at most.
_SHARE_OF_TOTAL = 1e-12
_SHARE_OF_SMALLEST = 1e-6


class Incumbent:
    """The best solution so far, or the best `wanted` of them. Values leave out the problem's constant.

    Attributes:
        items, value: the best solution; None and minus infinity while there is none.
        last_value: the value of the last of the wanted solutions; minus infinity while there are too few.
        cutoff: the least value that a solution must have to be of use. A node below it is pruned.
        on_better: is called after each new best solution.
    """

    def __init__(self, problem: ExactForm, wanted: int = 1) -> None:
        self.problem = problem
        self.wanted = wanted
        self.items: Indices | None = None
        self.value = -math.inf
        self.last_value = -math.inf
        self.cutoff = -math.inf
        self.on_better: Callable[[], None] = lambda: None
        self._kept: list[tuple[float, bytes]] = []  # a heap of values and items, with the worst on top
        self._known: set[bytes] = set()

        if problem.fits(np.zeros(problem.n, np.bool_)):
            self.adopt(np.empty(0, np.int32), 0.0)
        if self.cutoff == -math.inf:
            # Any solution will do. A bound below what any choice can be worth shows that there is none.
            self.cutoff = -1.001 * problem.total_profit_size - 1e-100

    def offer(self, sub: Subproblem, x: Mask) -> bool:
        """Keep the solution that takes x of the subproblem's free items, if it is feasible and of use."""
        sub = sub.original or sub
        value = sub.value(x)
        if value <= self.last_value or not sub.allows(x):
            return False
        problem = self.problem
        items = np.sort(np.concatenate((sub.chosen, sub.items[x])))
        if sub.completion:
            items = sub.completion(problem.mask(items))
        if items.tobytes() in self._known:
            return False

        # Where the subproblem's numbers are only nearly true, the user's own decide.
        has_rounded_limits = problem.has_rounded_rules or problem.weight_error
        if has_rounded_limits and not problem.fits(problem.mask(items)):
            return False
        if has_rounded_limits or problem.can_cancel or sub.completion:
            value = problem.value(problem.mask(items))
        return self.adopt(items, value)

    def adopt(self, items: Indices, value: float) -> bool:
        """Keep a feasible solution of this value, if it is new and of use."""
        items = np.sort(items)
        key = items.tobytes()
        if value <= self.last_value or key in self._known:
            return False
        is_best = value > self.value
        if is_best:
            self.items = items
            self.value = float(value)

        heapq.heappush(self._kept, (float(value), key))
        self._known.add(key)
        if len(self._kept) > self.wanted:
            _, worst = heapq.heappop(self._kept)
            self._known.remove(worst)
        if len(self._kept) == self.wanted:
            self.last_value = self._kept[0][0]
            self.cutoff = max(self.cutoff, self.next_above(self.last_value))

        if is_best:
            self.on_better()
        return True

    def adopt_listed(self, items: list[int]) -> None:
        """Value and keep a solution from a user or a file, which is known to be feasible."""
        self.adopt(np.array(items, np.int32), self.problem.value(self.problem.mask(items)))

    def choice_in(self, sub: Subproblem, otherwise: Mask) -> Mask:
        """Return which of the subproblem's free items the best solution takes."""
        return otherwise if self.items is None else self.problem.mask(self.items)[sub.items]

    def solutions(self) -> list[tuple[Indices, float]]:
        """Return the items and the value of each solution, the best first."""
        return [(np.frombuffer(key, np.int32), value) for value, key in sorted(self._kept, reverse=True)]

    def next_above(self, value: float) -> float:
        """Return the least value that counts as better than this one."""
        if self.problem.profit_step:
            return float(value + self.problem.profit_step)
        step = _DECIMAL_STEP * abs(value)
        if self.problem.can_cancel or value == 0:
            smallest = self.problem.least_profit_size
            total = self.problem.total_profit_size
            if abs(value) < smallest:
                step = max(step, min(_SHARE_OF_TOTAL * total, _SHARE_OF_SMALLEST * smallest))
        return math.nextafter(value + step, math.inf)

    def reported(self, open_bound: float = -math.inf) -> int | float | None:
        """Return the most that a solution is worth to the user, if open nodes have this bound.

        Without a bound, that is the incumbent's own objective. None stands for no solution.
        """
        best = max(self.value, open_bound) if open_bound >= self.cutoff else self.value
        if best == -math.inf:
            return None
        step = self.problem.profit_step
        if step:
            return math.floor(best) // step * step + self.problem.constant
        return float(best) + self.problem.constant

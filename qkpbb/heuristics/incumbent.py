"""The best solution so far, and the cutoff that follows from it."""

import math

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Indices, Mask

# Decimal profits are solved to a relative 1e-9: half of it prunes, half covers the rounding of sums.
_DECIMAL_STEP = 0.5e-9
# Nearer to 0 than any profit, the tolerance is a share of all their sizes, and of the smallest at most.
_SHARE_OF_TOTAL, _SHARE_OF_SMALLEST = 1e-12, 1e-6


class Incumbent:
    """Values leave out the problem's constant."""

    def __init__(self, problem: ExactForm) -> None:
        self.problem = problem
        self.items: Indices | None = None
        self.value = self.cutoff = -math.inf
        if problem.fits(np.zeros(problem.n, np.bool_)):
            self.adopt(np.empty(0, np.int32), 0.0)
        else:
            self.cutoff = (
                -1.001 * problem.sizes[1] - 1e-100
            )  # any solution will do; a bound below shows there is none

    def offer(self, sub: Subproblem, x: Mask) -> None:
        """Take this completion of a subproblem if it is feasible and better."""
        if (value := sub.value(x)) <= self.value or not sub.allows(x):
            return
        problem, items = self.problem, np.sort(np.concatenate((sub.chosen, sub.items[x])))
        if problem.can_cancel or problem.has_rounded_rules:  # the subproblem's numbers are only nearly true
            chosen = problem.mask(items)
            if (self.items is not None and np.array_equal(items, self.items)) or (
                problem.has_rounded_rules and problem.broken_rules(chosen)
            ):
                return
            value = problem.value(chosen)
        self.adopt(items, value)

    def adopt(self, items: Indices, value: float) -> None:
        if value > self.value:
            self.items = np.sort(items)
            self.raise_to(value)

    def raise_to(self, value: float) -> None:
        """A solution of this value is known, if perhaps not here."""
        if value > self.value:
            self.value, self.cutoff = float(value), max(self.cutoff, self._next_above(value))

    def _next_above(self, value: float) -> float:
        """The least value that counts as better."""
        if self.problem.profit_step:
            return float(value + self.problem.profit_step)
        step = _DECIMAL_STEP * abs(value)
        if self.problem.can_cancel or value == 0:
            smallest, total = self.problem.sizes
            if abs(value) < smallest:
                step = max(step, min(_SHARE_OF_TOTAL * total, _SHARE_OF_SMALLEST * smallest))
        return math.nextafter(value + step, math.inf)

    def reported(self, upper_bound: float = -math.inf) -> int | float | None:
        """The most that a solution is worth to the user, if open nodes are worth at most `upper_bound`."""
        best, step = upper_bound if upper_bound >= self.cutoff else self.value, self.problem.profit_step
        if best == -math.inf:
            return None
        return (math.floor(best) // step * step if step else float(best)) + self.problem.constant

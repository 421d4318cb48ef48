"""The best solution so far, and the cutoff that follows from it."""

import math

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Indices, Mask

# Decimal profits are solved to a relative 1e-9: half of it prunes, half covers the rounding of sums.
_DECIMAL_STEP = 0.5e-9


class Incumbent:
    def __init__(self, problem: ExactForm) -> None:
        self.problem, self.profit_step = problem, problem.profit_step
        self.items: Indices = np.empty(0, np.int32)
        self.value = 0.0

    @property
    def cutoff(self) -> float:
        """The least value that counts as better."""
        if self.profit_step:
            return self.value + self.profit_step
        return math.nextafter(self.value * (1 + _DECIMAL_STEP), math.inf)

    def offer(self, sub: Subproblem, x: Mask) -> None:
        """Take this completion of a subproblem if it fits and is better."""
        if sub.weights @ x <= sub.capacity and (value := sub.value(x)) > self.value:
            items = np.concatenate((sub.chosen, sub.items[x]))
            if not self.problem.can_cancel:
                self.adopt(items, value)
            elif not np.array_equal(np.sort(items), self.items):
                self.adopt(items, self.problem.value(self.problem.mask(items)))

    def adopt(self, items: Indices, value: float) -> None:
        if value > self.value:
            self.items, self.value = np.sort(items), value

    def round_down(self, upper_bound: float) -> int | float:
        """The most that a solution can be worth, if open nodes are worth at most `upper_bound`."""
        best = upper_bound if upper_bound >= self.cutoff else self.value
        return math.floor(best) // self.profit_step * self.profit_step if self.profit_step else float(best)

"""The best solutions so far, and the cutoff that follows from them."""

import heapq
import math
from collections.abc import Callable

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Indices, Mask

# Decimal profits are solved to a relative 1e-9: half of it prunes, half covers the rounding of sums.
_DECIMAL_STEP = 0.5e-9
# Nearer to 0 than any profit, the tolerance is a share of all their sizes, and of the smallest at most.
_SHARE_OF_TOTAL, _SHARE_OF_SMALLEST = 1e-12, 1e-6


class Incumbent:
    """The best solution, or the best so many. Values leave out the problem's constant."""

    def __init__(self, problem: ExactForm, wanted: int = 1) -> None:
        self.problem, self.wanted = problem, wanted
        self.items: Indices | None = None
        self.value = self.last_value = -math.inf  # the first's, and the last's once there are enough
        self._kept: list[tuple[float, bytes]] = []  # a heap
        self._known: set[bytes] = set()
        self.cutoff = -math.inf
        self.on_better: Callable[[], None] = lambda: None
        if problem.fits(np.zeros(problem.n, np.bool_)):
            self.adopt(np.empty(0, np.int32), 0.0)
        if self.cutoff == -math.inf:
            # Any solution will do, and a bound below them all shows that there is none.
            self.cutoff = -1.001 * problem.sizes[1] - 1e-100

    def offer(self, sub: Subproblem, x: Mask) -> bool:
        """Keep this completion of a subproblem if it is feasible, new and good enough."""
        sub = sub.original or sub
        if (value := sub.value(x)) <= self.last_value or not sub.allows(x):
            return False
        problem, items = self.problem, np.sort(np.concatenate((sub.chosen, sub.items[x])))
        if sub.completion:
            items = sub.completion(problem.mask(items))
        if items.tobytes() in self._known:
            return False
        is_rounded = problem.has_rounded_rules or problem.weight_error
        if (
            problem.can_cancel or is_rounded or sub.completion
        ):  # the subproblem's numbers are only nearly true
            chosen = problem.mask(items)
            if is_rounded and not problem.fits(chosen):
                return False
            value = problem.value(chosen)
        return self.adopt(items, value)

    def adopt(self, items: Indices, value: float) -> bool:
        items = np.sort(items)
        if value <= self.last_value or (key := items.tobytes()) in self._known:
            return False
        if is_better := value > self.value:
            self.items, self.value = items, float(value)
        heapq.heappush(self._kept, (float(value), key))
        self._known.add(key)
        if len(self._kept) > self.wanted:
            self._known.remove(heapq.heappop(self._kept)[1])
        if len(self._kept) == self.wanted:
            self.last_value = self._kept[0][0]
            self.cutoff = max(self.cutoff, self.next_above(self.last_value))
        if is_better:
            self.on_better()
        return True

    def adopt_listed(self, items: list[int]) -> None:
        """From a user or a file, once it is known to be feasible."""
        self.adopt(np.array(items, np.int32), self.problem.value(self.problem.mask(items)))

    def choice_in(self, sub: Subproblem, otherwise: Mask) -> Mask:
        """The best solution, as far as the subproblem's free items go."""
        return otherwise if self.items is None else self.problem.mask(self.items)[sub.items]

    def solutions(self) -> list[tuple[Indices, float]]:
        """The best first."""
        return [(np.frombuffer(key, np.int32), value) for value, key in sorted(self._kept, reverse=True)]

    def next_above(self, value: float) -> float:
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
        best, step = (
            max(self.value, upper_bound if upper_bound >= self.cutoff else -math.inf),
            self.problem.profit_step,
        )
        if best == -math.inf:
            return None
        return (math.floor(best) // step * step if step else float(best)) + self.problem.constant

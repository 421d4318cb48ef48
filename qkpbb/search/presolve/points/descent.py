"""The loop that lowers a tangent: take its bound, move y toward the continuous optimum, and repeat.

The lowest possible bound lies between f(y) and the best bound so far. So the loop can stop once those two are
close, compared with the gap to the incumbent.
"""

from collections.abc import Callable
from typing import NamedTuple

from qkpbb.runtime.arrays import Floats, Mask
from qkpbb.search.incumbent import Incumbent
from qkpbb.search.presolve.points.tangent import Tangent


class Accuracy(NamedTuple):
    """When a descent ends: once it can gain only this share of the gap, or after so many passes."""

    share_of_gap: float
    max_passes: int


class Descent:
    """The tangents for one count, one after another.

    Attributes:
        best: the optimum of the lowest tangent so far. A bound may rise from one pass to the next.
    """

    def __init__(self, tangent: Tangent, incumbent: Incumbent, accuracy: Accuracy) -> None:
        self._tangent = tangent
        self._incumbent = incumbent
        self._accuracy = accuracy
        self._passes = 0
        self._latest = tangent.optimum(tangent.count, tangent.count)
        self.best = self._latest

    def run(self, on_bound: Callable[[float], None] = lambda bound: None) -> None:
        """Improve y until the bound prunes, or is accurate enough. `on_bound` gets it before each pass."""
        while True:
            on_bound(self.best.bound)
            if self._is_done() or not self._tangent.improve(self._latest, self._passes):
                return
            self._next_pass()

    def resume(self) -> bool:
        """Prepare to run again, for a better incumbent. Return False if no pass is left."""
        self._next_pass()
        return self._passes <= self._accuracy.max_passes

    def priorities(self) -> Floats:
        """Return the order in which to round y up."""
        return self._tangent.priorities(self._latest)

    def rounded(self) -> Mask:
        """Return y rounded to a choice that keeps the quotas."""
        count = self._tangent.count
        return self._tangent.quotas.best(self.priorities(), count, count).chosen

    def _is_done(self) -> bool:
        bound = self.best.bound
        if bound < self._incumbent.cutoff or self._passes >= self._accuracy.max_passes:
            return True
        gap = bound - self._incumbent.value
        return bound - self._tangent.value <= self._accuracy.share_of_gap * gap

    def _next_pass(self) -> None:
        self._passes += 1
        self._latest = self._tangent.optimum(self._tangent.count, self._tangent.count)
        if self._latest.bound < self.best.bound:
            self.best = self._latest

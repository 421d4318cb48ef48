"""CPA's bound on the mean profit of several solutions, given limits on how often they take each item.

The mean of the solutions' matrices Y satisfies all of CPA's rows and cuts. Its x_i is the share of the
solutions that take item i. So m disjoint solutions have x_i <= 1/m, and x_i = 1/m if they cover all items.
"""

import math
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.cpa.first_order import FirstOrderEngine
from qkpbb.bounds.cpa.options import CpaOptions
from qkpbb.bounds.cpa.pdhg.model import ItemLimits
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Matrix
from qkpbb.runtime.meter import Meter


class MeanBound(NamedTuple):
    """What one round's multipliers prove. A later round's value may be higher, so keep the lowest.

    Attributes:
        value: no mean within the limits is worth more, with the subproblem's constant. It holds despite
            rounding, also that of limits such as 1/m. Infinite if the steps have diverged.
        reduced_costs: the multipliers d of the limits. A single solution x is worth at most
            value + sum_i (d_i x_i - max(d_i low_i, d_i high_i)).
    """

    value: float
    reduced_costs: Floats


class MeanRelaxation:
    """The first-order engine on a subproblem, with its ranges, and with 0 <= low <= x <= high <= 1."""

    def __init__(self, sub: Subproblem, low: Floats, high: Floats, cuts_per_round: int = 5) -> None:
        limits = ItemLimits(np.array(low, np.float64), np.array(high, np.float64))
        if not limits.low.shape == limits.high.shape == (sub.n,):
            raise ValueError("each free item needs one lower and one upper limit")
        if not np.all((limits.low >= 0) & (limits.low <= limits.high) & (limits.high <= 1)):
            raise ValueError("the limits must satisfy 0 <= low <= high <= 1")

        options = CpaOptions(ranges=True)
        self._engine = FirstOrderEngine(
            sub, None, cuts_per_round=cuts_per_round, options=options, probes=False, limits=limits
        )
        self._values: list[float] = []

    @property
    def moments(self) -> Matrix:
        """A copy of the present Y. Nothing is proven of it."""
        return self._engine.moments.astype(np.float64)

    @property
    def work(self) -> float:
        """The counted work so far."""
        return self._engine.work

    def run_round(self, meter: Meter) -> MeanBound:
        """Add cuts, take a few steps, and return the new bound. Raise `DeadlinePassed` if time is up."""
        if self._values and math.isfinite(self._values[-1]):
            self._engine.add_cuts(self._values, -math.inf, meter)
        bound = self._engine.advance(meter)
        self._values.append(bound.value)
        return MeanBound(bound.value, bound.reduced_costs)

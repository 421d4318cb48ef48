"""How hard a bound tries to fix items: the levels of the option `fixing`.

    none            no item is fixed by a bound, so every decision is a node
    reduced-cost    by what the node's own multipliers say of each item alone
    probing         by adding what each value of an item costs its partners, again and again

For an SDP, the multipliers give a concave quadratic in place of a linear function. What that loses when an
item is forced is its reduced cost.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qkpbb.bounds.evaluation import Evaluation
    from qkpbb.bounds.protocol import Bound
    from qkpbb.problem.subproblem import Subproblem
    from qkpbb.runtime.meter import Meter

NO_FIXING = "none"
REDUCED_COST = "reduced-cost"
PROBING = "probing"
FIXING_LEVELS = (NO_FIXING, REDUCED_COST, PROBING)


class WithoutFixing:
    """A bound whose claims about single items and about their count are dropped."""

    def __init__(self, bound: "Bound") -> None:
        self._bound = bound

    def evaluate(self, sub: "Subproblem", cutoff: float, meter: "Meter", warm: object) -> "Evaluation":
        evaluation = self._bound.evaluate(sub, cutoff, meter, warm)
        return replace(evaluation, if_zero=None, if_one=None, count_range=None)

"""What the cutting-plane loop asks of an LP engine."""

from typing import Protocol

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.runtime.meter import Meter

MAX_ITEMS = 1_000  # cuts touch every pair, so memory grows with the square
SLOW_ITEMS = 300  # with more, a round takes long enough to miss a deadline


class LpEngine(Protocol):
    """The LP of one node. In each method, `bounds` holds the node's bound after every solve so far."""

    cuts_inherited: int
    # How far the last point was from optimal and semidefinite: minus Y's lowest eigenvalue over n, or the
    # LP's relative duality gap if that is more. It is measured only outside a tree.
    violation: float

    @property
    def iterations(self) -> int:
        """The first-order steps or simplex iterations so far."""

    @property
    def work(self) -> float:
        """The counted work so far."""

    def solve(self, evaluation: Evaluation, cutoff: float, meter: Meter) -> bool:
        """Work on the LP, and put its safe bound, fixings and point into the evaluation.

        Return False if the LP has failed. The evaluation is valid even then.
        """

    def add_cuts(self, bounds: list[float], cutoff: float, meter: Meter) -> int | None:
        """Separate the last point, and drop idle cuts. Return the number of new cuts.

        Return None if the LP is solved and its point violates nothing.
        """

    def is_promising(self, bounds: list[float], cutoff: float) -> bool:
        """Return whether more rounds should soon prune the node."""

    def is_clearly_below_lp(self, bound: float, meter: Meter) -> bool:
        """Return whether a quick look shows the LP without cuts to be worth clearly more than this bound."""

    def default_max_rounds(self, is_root: bool) -> float:
        """Return the limit on the rounds, for when the user has set none."""

    def finish(self, evaluation: Evaluation) -> None:
        """Put the children's warm start into the evaluation, and any advice on branching."""


def has_stalled(bounds: list[float], rounds: int, share: float) -> bool:
    """Return whether the last so many rounds have lowered the bound by at most this share of it."""
    if len(bounds) <= rounds:
        return False
    gain = bounds[-1 - rounds] - bounds[-1]
    return gain <= share * abs(bounds[-1])

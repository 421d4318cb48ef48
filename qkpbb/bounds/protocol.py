"""The interface between the search and a bound, and what all bounds have in common."""

from typing import Any, Protocol

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.errors import TooLargeError
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.meter import Meter

# Once this share of a node's items is fixed, the search shrinks the node and bounds it again. So a bound that
# has fixed so many may as well return.
WORTH_REPEATING = 0.2


class Bound(Protocol):
    """What a bound of your own must offer. Give the class, or an object of it, to `solve`."""

    def evaluate(self, sub: Subproblem, cutoff: float, meter: Meter, warm: Any, /) -> Evaluation:
        """Bound a subproblem that has a free item. A value below the cutoff prunes it.

        `warm` is None or what this bound returned for an ancestor; it must not be changed, as
        siblings share it. In long work, ask `meter.passed()` or `meter.remaining()`, and return what you
        have when time is up. A bound that fails returns the value infinity.
        """
        ...


def check_core_size(name: str, items: int, limit: int) -> None:
    """Raise `TooLargeError` if a node has more free items than the bound of this name can hold."""
    if items > limit:
        raise TooLargeError(
            f"{items:,} free items would take too much memory for the bound {name}, "
            f"which handles {limit:,}; use the bound auto"
        )

"""All that the search knows of a bound."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import numpy as np

from qkpbb.errors import TooLargeError
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Mask
from qkpbb.runtime.deadline import Deadline

# Once this share of a node is fixed, it is bounded afresh. A bound that gets there may as well return.
WORTH_REPEATING = 0.2


@dataclass(slots=True, kw_only=True)
class Evaluation:
    """What a bound found out about a subproblem. Arrays have an entry for each free item.

    Every claim must hold despite rounding, for each solution that is worth the cutoff or more.
    """

    value: float  # no solution is worth more; includes the subproblem's constant
    point: Floats | None = None  # the relaxation's x, for rounding and branching
    if_zero: Floats | None = None  # `value` for the solutions without each item
    if_one: Floats | None = None  # and for those with it
    warm: Any = None  # handed to the children
    solution: Mask | None = None  # a feasible solution met on the way
    runners_up: list[Mask] | None = None  # further ones, if the search wants several
    others_value: float = math.inf  # `value` for the solutions that are not handed over
    searched: Mask | None = None  # items of which each solution is handed over, or is worth at most...
    searched_value: float = math.inf
    count_range: tuple[int, int] | None = None  # how many free items a solution has
    split_count: int | None = None  # advice: branch on "at most this many items"
    priorities: Floats | None = None  # advice: branch on the item with the highest
    history: list[tuple[float, float]] | None = None  # (time.perf_counter(), value) after each round
    is_provisional: bool = False  # advice: bound the node again if anything at all gets fixed
    converged: bool = True  # False if more work would have lowered a root bound
    rounds: int = 0
    cuts: int = 0
    lp_iterations: int = 0
    work: float = 0.0  # counted effort, in roughly nanoseconds; the heuristics get a share of it
    methods: dict[str, float] = field(default_factory=dict)  # that effort by method, if there are several

    @classmethod
    def from_excess(cls, value: float, excess: Floats) -> Self:
        """From a linear bound, in which item i adds excess_i and `value` counts every positive excess."""
        return cls(value=value, if_zero=value - np.maximum(excess, 0), if_one=value + np.minimum(excess, 0))

    def fixings(self, n: int, cutoff: float) -> tuple[Mask, Mask]:
        """The items that a solution worth the cutoff leaves out, and those that it takes."""
        zeros = np.zeros(n, np.bool_) if self.if_one is None else self.if_one < cutoff
        ones = np.zeros(n, np.bool_) if self.if_zero is None else self.if_zero < cutoff
        return (
            zeros | self.searched if self.searched is not None and self.searched_value < cutoff else zeros,
            ones,
        )

    def fixed_count(self, n: int, cutoff: float) -> int:
        zeros, ones = self.fixings(n, cutoff)
        return int(np.count_nonzero(zeros | ones))

    def restricted(self, sub: Subproblem, smaller: Subproblem) -> Self:
        """This evaluation of `sub`, for a descendant of it."""
        if smaller.n == sub.n:
            return self
        kept = np.searchsorted(sub.items, smaller.items)
        taken = len(smaller.chosen) - len(sub.chosen)
        arrays = {name: getattr(self, name) for name in ("point", "if_zero", "if_one", "priorities")}
        return replace(
            self,
            solution=None,
            runners_up=None,
            searched=None,
            count_range=None,
            split_count=None if self.split_count is None else self.split_count - taken,
            **{name: array[kept] for name, array in arrays.items() if array is not None},
        )

    def sharpen(self, other: "Evaluation") -> Self:
        """Take over what another evaluation of the same subproblem proves."""
        self.value = min(self.value, other.value)
        self.if_zero = _least(self.if_zero, other.if_zero)
        self.if_one = _least(self.if_one, other.if_one)
        if self.count_range and other.count_range:
            lows, highs = zip(self.count_range, other.count_range, strict=True)
            self.count_range = max(lows), min(highs)
        self.count_range = self.count_range or other.count_range
        self.work += other.work
        return self


class Bound(Protocol):
    def evaluate(self, sub: Subproblem, cutoff: float, deadline: Deadline, warm: Any) -> Evaluation:
        """Bound a subproblem that has a free item. A value below the cutoff prunes it.

        `warm` is None or what this bound returned for an ancestor; it must not be changed, as
        siblings share it. A bound that fails returns the value infinity.
        """
        ...


def check_core_size(name: str, items: int, limit: int) -> None:
    if items > limit:
        raise TooLargeError(
            f"{items:,} free items would take too much memory for the bound {name}, "
            f"which handles {limit:,}; use the bound auto"
        )


def _least(first: Floats | None, second: Floats | None) -> Floats | None:
    if first is None or second is None:
        return second if first is None else first
    return np.fmin(first, second)

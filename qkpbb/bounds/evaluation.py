"""What a bound found out about a subproblem: its claims, its solutions, its advice and its effort.

All arrays have an entry for each free item.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Mask, Matrix


@dataclass(frozen=True, kw_only=True)
class PartialSearch:
    """The part of a node that a compiled search has been through.

    Each solution in that part is either handed over, or is worth at most `others_value`. So once the cutoff
    is above that value, the part needs no more work.

    Attributes:
        others_value: a bound on the part's solutions that are not handed over.
        items: the part consists of the solutions that take any of these items. None if it is the whole node.
        leaves_items_out: if true, it consists of the solutions that leave out any of them instead.
    """

    others_value: float
    items: Mask | None = None
    leaves_items_out: bool = False


@dataclass(kw_only=True)
class Evaluation:
    """What a bound found out about a subproblem. It takes keywords, and only `value` is required.

    Attributes:
        value: no solution is worth more, with the constant and despite rounding. Infinity if you failed.
        if_zero, if_one: arrays with the same for the solutions without and with each item. The search fixes
            items by them.
        point: the relaxation's x, for rounding and branching.
        warm: anything that the node's children should get.
        rounds, cuts, cuts_inherited, lp_iterations: counts, for reports.
        work: your effort, in roughly nanoseconds. The heuristics get a share of it. Without it, qkpbb
            assumes a few passes over the pairs.
    """

    # Claims. Each must hold despite rounding, for every solution that is worth the cutoff or more.
    value: float
    if_zero: Floats | None = None
    if_one: Floats | None = None
    count_range: tuple[int, int] | None = None  # the min and max number of free items in a solution
    partial_search: PartialSearch | None = None

    # Feasible solutions that were met on the way, and are handed over to the search.
    solution: Mask | None = None
    runners_up: list[Mask] | None = None  # further ones, if the search wants several

    # Advice. Nothing that is proven rests on it.
    point: Floats | None = None
    priorities: Floats | None = None  # branch on the item with the highest
    split_count: int | None = None  # or rather branch on "at most this many items"
    moments: Callable[[], Matrix] | None = None  # builds Y = [[1, x'], [x, X]], for a plug-in that asks
    is_provisional: bool = False  # bound the node again if anything at all gets fixed
    warm: Any = None  # only the bound that made it knows its type

    # Effort, for reports and for the heuristics' share.
    probes: int = 0  # further bounds that were computed, on cases of the subproblem
    rounds: int = 0
    cuts: int = 0
    cuts_inherited: int = 0
    lp_iterations: int = 0
    work: float = 0.0
    methods: dict[str, float] = field(default_factory=dict)  # the work by method, if there are several
    is_enumerated: bool = False  # a compiled search has been through the whole subtree
    history: list[tuple[float, float]] | None = None  # (time.perf_counter(), value) after each round
    converged: bool = True  # False if more work would have lowered a root bound

    @classmethod
    def from_reduced_costs(cls, value: float, reduced_costs: Floats) -> Self:
        """Return the claims of a linear bound, whose `value` includes every positive reduced cost.

        Leaving an item out forfeits its positive reduced cost, and taking it adds its negative one.
        """
        return cls(
            value=value,
            if_zero=value - np.maximum(reduced_costs, 0),
            if_one=value + np.minimum(reduced_costs, 0),
        )

    @property
    def handed_over(self) -> list[Mask]:
        """The solution and the runners-up, as one list."""
        solutions = [] if self.solution is None else [self.solution]
        return solutions + list(self.runners_up or ())

    def merge(self, later: "Evaluation") -> Self:
        """Take in a later evaluation of the same subproblem, and return this one.

        The tighter of each two claims stays, all solutions stay, the later advice replaces the earlier, and
        the effort adds up. `warm`, `moments`, `is_provisional`, `history` and `converged` are left to the
        caller.
        """
        self._merge_claims(later)
        self._merge_solutions(later)
        self._merge_advice(later)
        self._merge_effort(later)
        return self

    # The names that these had in releases.
    sharpen = merge
    from_excess = from_reduced_costs

    def fixings(self, n: int, cutoff: float) -> tuple[Mask, Mask]:
        """Return the items that a solution worth the cutoff leaves out, and those that it takes."""
        zeros = np.zeros(n, np.bool_) if self.if_one is None else self.if_one < cutoff
        ones = np.zeros(n, np.bool_) if self.if_zero is None else self.if_zero < cutoff

        searched = self.partial_search
        if searched is None or searched.items is None or searched.others_value >= cutoff:
            return zeros, ones
        if searched.leaves_items_out:
            return zeros, ones | searched.items
        return zeros | searched.items, ones

    def fixed_count(self, n: int, cutoff: float) -> int:
        """Return how many of the n free items the claims fix."""
        zeros, ones = self.fixings(n, cutoff)
        return int(np.count_nonzero(zeros | ones))

    def restricted(self, sub: Subproblem, smaller: Subproblem) -> Self:
        """Return this evaluation of `sub`, cut down to a descendant in which more items are fixed."""
        if smaller.n == sub.n:
            return self
        kept = np.searchsorted(sub.items, smaller.items)
        newly_taken = len(smaller.chosen) - len(sub.chosen)

        def cut_down(array: Floats | None) -> Floats | None:
            return None if array is None else array[kept]

        return replace(
            self,
            if_zero=cut_down(self.if_zero),
            if_one=cut_down(self.if_one),
            count_range=None,
            partial_search=None,
            solution=None,
            runners_up=None,
            point=cut_down(self.point),
            moments=None if self.moments is None else partial(_submatrix, self.moments, kept),
            priorities=cut_down(self.priorities),
            split_count=None if self.split_count is None else self.split_count - newly_taken,
        )

    def _merge_claims(self, later: "Evaluation") -> None:
        """Keep the tighter bounds and counts. Two partial searches do not add up, so the later one stays."""
        self.value = min(self.value, later.value)
        self.if_zero = _tighter(self.if_zero, later.if_zero)
        self.if_one = _tighter(self.if_one, later.if_one)

        if self.count_range is None:
            self.count_range = later.count_range
        elif later.count_range is not None:
            min_count = max(self.count_range[0], later.count_range[0])
            max_count = min(self.count_range[1], later.count_range[1])
            self.count_range = (min_count, max_count)

        if later.partial_search is not None:
            self.partial_search = later.partial_search

    def _merge_solutions(self, later: "Evaluation") -> None:
        """Put the later solutions first. None is dropped, since a partial search's claim rests on its own."""
        if later.solution is None and not later.runners_up:
            return
        self.solution, *self.runners_up = later.handed_over + self.handed_over

    def _merge_advice(self, later: "Evaluation") -> None:
        if later.point is not None:
            self.point = later.point
        if later.priorities is not None:
            self.priorities = later.priorities
            self.split_count = later.split_count

    def _merge_effort(self, later: "Evaluation") -> None:
        """Add up the counts and the work."""
        self.probes += later.probes
        self.rounds += later.rounds
        self.cuts += later.cuts
        self.cuts_inherited += later.cuts_inherited
        self.lp_iterations += later.lp_iterations
        self.work += later.work
        for name, work in later.methods.items():
            self.methods[name] = self.methods.get(name, 0.0) + work
        self.is_enumerated |= later.is_enumerated


def _submatrix(moments: Callable[[], Matrix], kept: NDArray[np.integer]) -> Matrix:
    """Return Y on the items at these places."""
    places = np.append(0, 1 + kept)
    return moments()[np.ix_(places, places)]


def _tighter(first: Floats | None, second: Floats | None) -> Floats | None:
    """Return the lower of two bounds for each item. None and NaN claim nothing."""
    if first is None:
        return second
    if second is None:
        return first
    return np.fmin(first, second)

"""`auto`: at each node the cheap bounds first, and the semidefinite one where it pays.

It goes by the subproblem's shape and by counted work, never by the clock, so a run repeats exactly.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from qkpbb.bounds.knapsack.bound import KnapsackBound, has_few_pairs
from qkpbb.bounds.mincut.bound import MinCutBound
from qkpbb.bounds.planes import UpperPlaneBound
from qkpbb.bounds.protocol import WORTH_REPEATING, Bound, Evaluation
from qkpbb.bounds.sdp import bound as sdp
from qkpbb.bounds.sdp.certificate.prover import ENUMERABLE
from qkpbb.bounds.sdp.solvers.lowrank import LowRankStart
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats
from qkpbb.runtime.deadline import Deadline, DeadlinePassed

_LEAST_SDP_DEGREE = 6  # with fewer pairs an item, minimum cuts are nearly as tight and far quicker
_MOST_HEAD_START_DEGREE = 150  # with more, minimum cuts never finish
_FUTILE_DEGREE, _FUTILE_AFTER_SDP = 60, 20  # with more pairs an item, a flow fixes too little to pay
_HUGE = 100  # times a typical item's profit, and its pairs'
_ALWAYS_SDP_ITEMS = 60  # these are finished by enumeration
_ALWAYS_SDP_ITEMS_WITH_RULES = 300


class _Start(NamedTuple):
    prices: Any = None
    low_rank: LowRankStart | None = None

    @property
    def nbytes(self) -> int:
        return self.low_rank.nbytes if self.low_rank else 0


class _Rationed:
    """A bound that is skipped for longer and longer while it achieves nothing."""

    def __init__(self, bound: Bound, longest_pause: int) -> None:
        self._bound, self._longest_pause = bound, longest_pause
        self._pause = self._skips_left = 0

    def evaluate(self, sub: Subproblem, cutoff: float, deadline: Deadline, warm: Any) -> Evaluation:
        if self._skips_left:
            self._skips_left -= 1
            return Evaluation(value=math.inf, warm=warm)
        found = self._bound.evaluate(sub, cutoff, deadline, warm)
        useful = (
            found.value < cutoff
            or found.solution is not None
            or found.fixed_count(sub.n, cutoff) >= 0.05 * sub.n
        )
        self._skips_left = self._pause = 0 if useful else min(2 * self._pause + 1, self._longest_pause)
        return found


class AutoBound:
    def __init__(self, semidefinite: sdp.SlabBound, memory_limit: float | None, least_sdp_items: int = 0):
        self._cuts, self._planes = MinCutBound(), _Rationed(UpperPlaneBound(), 31)
        self._quick_cuts = MinCutBound(most_price_steps=1)  # the SDP sees the rules better than prices do
        self._sdp, self._least_sdp_items = semidefinite, least_sdp_items
        self._memory_limit, self._knapsack = memory_limit, _Rationed(KnapsackBound(), 63)

    @classmethod
    def for_tree(cls, threads: int = 1, memory_limit: float | None = None) -> Self:
        return cls(sdp.SlabBound(threads, enumerate_small=True), memory_limit)

    @classmethod
    def for_quick_presolve(cls, threads: int = 1, memory_limit: float | None = None) -> Self:
        """It leaves small cores to the tree, which enumerates them."""
        return cls(sdp.SlabBound(threads), memory_limit, least_sdp_items=ENUMERABLE + 1)

    @classmethod
    def for_thorough_presolve(cls, threads: int = 1, memory_limit: float | None = None) -> Self:
        return cls(sdp.SlabBound(threads, cut_small=True), memory_limit)

    def evaluate(self, sub: Subproblem, cutoff: float, deadline: Deadline, warm: Any) -> Evaluation:
        start: _Start = warm or _Start()
        suits_sdp = self._suits_sdp(sub)
        huge = _huge_items(sub) if suits_sdp and not has_few_pairs(sub) else None
        if not suits_sdp or huge is not None:
            found = self._cuts.evaluate(sub, cutoff, deadline, start.prices)
        elif len(sub.pairs.profits) <= (_FUTILE_AFTER_SDP if start.low_rank else _FUTILE_DEGREE) * sub.n:
            found = self._quick_cuts.evaluate(sub, cutoff, deadline, start.prices)
        else:
            found = Evaluation(value=math.inf, warm=start.prices)
        found.warm = start = start._replace(prices=found.warm)
        deadline.report(sub, proven=found.value)
        if huge is not None:
            found.priorities, found.is_provisional = huge, True
            return found
        try:
            if not _is_enough(found, sub, cutoff) and has_few_pairs(sub):
                listed = self._knapsack.evaluate(sub, cutoff, deadline, start.prices)
                found.sharpen(listed).solution = listed.solution
                if listed.value < math.inf:
                    return found
            if not _is_enough(found, sub, cutoff) and 4 * sub.max_count <= sub.n:
                found.sharpen(self._planes.evaluate(sub, cutoff, deadline, None))
            if _is_enough(found, sub, cutoff) or not suits_sdp:
                return found
            stronger = self._sdp.evaluate(sub, cutoff, deadline, start.low_rank)
        except DeadlinePassed:
            return found
        stronger.warm = start._replace(low_rank=stronger.warm)
        if stronger.point is None:
            stronger.point = found.point
        return stronger.sharpen(found)

    def _suits_sdp(self, sub: Subproblem) -> bool:
        connected = len(sub.pairs.profits) >= _LEAST_SDP_DEGREE * sub.n or sub.n <= (
            _ALWAYS_SDP_ITEMS_WITH_RULES if sub.rules else _ALWAYS_SDP_ITEMS
        )
        return connected and self._least_sdp_items <= sub.n <= sdp.most_items(sub.n, self._memory_limit)


def head_start_for_cuts(sub: Subproblem) -> float:
    """The work that a tree of minimum cuts gets before the first SDP: about a third of that one's cost.

    On large sparse problems this is often enough for the whole proof.
    """
    n, entries = sub.n, len(sub.pairs.profits)
    if sub.rules or not (
        400 <= n <= sdp.most_items(n)
        and _LEAST_SDP_DEGREE * n <= entries <= min(0.15 * n, _MOST_HEAD_START_DEGREE) * n
    ):
        return 0.0
    return (n**3 / 6 + 600 * (3 * entries + 110 * n)) / 3


def _huge_items(sub: Subproblem) -> Floats | None:
    """The sizes of the items' profits, if a few dwarf all else. They spoil an SDP, so they go first."""
    sizes = np.abs(sub.profits)
    least_huge = _HUGE * np.partition(sizes, sub.n // 2)[sub.n // 2]
    if sizes.max() <= least_huge or sizes.max() <= _HUGE * np.abs(sub.pairs.profits).sum() / sub.n:
        return None
    return sizes


def _is_enough(found: Evaluation, sub: Subproblem, cutoff: float) -> bool:
    return found.value < cutoff or found.fixed_count(sub.n, cutoff) >= WORTH_REPEATING * sub.n

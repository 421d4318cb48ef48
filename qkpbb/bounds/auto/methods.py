"""Quick methods, which may settle a node before a finisher has to."""

import math

from qkpbb.bounds.auto.knapsack.bound import KnapsackBound, has_few_pairs
from qkpbb.bounds.auto.node import AutoNode
from qkpbb.bounds.auto.planes import UpperPlaneBound
from qkpbb.bounds.bc.bound import MinCutBound
from qkpbb.bounds.evaluation import Evaluation

_FUTILE_DEGREE, _FUTILE_AFTER_SDP = 60, 20  # with more pairs an item, a flow fixes too little to pay
_LONG_WAIT, _SHARE_FOR_A_FIRST_BOUND = 3e8, 0.08


def _is_worth_a_first_bound(visit: AutoNode, cost: float) -> bool:
    """Before a long wait, a bound that only informs the user may cost a little; more if time is short."""
    is_short_of_time = visit.meter.remaining() < 1.5e-9 * visit.sdp_cost
    share = 1.0 if is_short_of_time else _SHARE_FOR_A_FIRST_BOUND
    return visit.is_first and visit.sdp_cost > _LONG_WAIT and cost <= share * visit.sdp_cost


class _Rationed:
    """A method that is skipped for longer and longer while it achieves nothing."""

    longest_pause = 31

    def __init__(self) -> None:
        self._pause = self._skips_left = 0

    def _is_due(self) -> bool:
        is_due, self._skips_left = self._skips_left == 0, max(0, self._skips_left - 1)
        return is_due

    def _judged(self, evaluation: Evaluation, visit: AutoNode) -> Evaluation:
        fixes = evaluation.fixed_count(visit.sub.n, visit.cutoff) >= 0.05 * visit.sub.n
        is_useful = evaluation.value < visit.cutoff or evaluation.solution is not None or fixes
        self._skips_left = self._pause = 0 if is_useful else min(2 * self._pause + 1, self.longest_pause)
        return evaluation


class HalfPairs:
    name = "half pairs"

    def cost(self, visit: AutoNode) -> float:
        cost = 2.0 * len(visit.sub.pairs.profits) + 100 * visit.sub.n
        return cost if _is_worth_a_first_bound(visit, cost) else math.inf

    def run(self, visit: AutoNode) -> Evaluation:
        return UpperPlaneBound(limits_rows=False).evaluate(visit.sub, visit.cutoff, visit.meter, None)


class MinimumCuts:
    name = "minimum cuts"

    def __init__(self) -> None:
        self._thorough, self._quick = MinCutBound(), MinCutBound(most_price_steps=1)

    def cost(self, visit: AutoNode) -> float:
        """Negative pairs double the graph, and make its bound poor."""
        sub, entries = visit.sub, len(visit.sub.pairs.profits)
        cost = 50_000 + 200.0 * entries
        degree = _FUTILE_AFTER_SDP if "sdp" in visit.warm_starts else _FUTILE_DEGREE
        if visit.sdp_cost == math.inf or entries <= degree * sub.n:
            return min(cost, 1e3 * sub.n)  # it gives the others their price and their point
        return cost if _is_worth_a_first_bound(visit, cost) and sub.pairs.profits.min() >= 0 else math.inf

    def run(self, visit: AutoNode) -> Evaluation:
        return self.bound_for(visit).evaluate(
            visit.sub, visit.cutoff, visit.meter, visit.warm_starts.get(self.name)
        )

    def bound_for(self, visit: AutoNode) -> MinCutBound:
        """The SDP sees the rules better than prices do."""
        return self._thorough if visit.sdp_cost == math.inf else self._quick


class DynamicProgram(_Rationed):
    name, longest_pause = "dynamic programming", 63

    def cost(self, visit: AutoNode) -> float:
        return 100_000 + 1e3 * visit.sub.n if has_few_pairs(visit.sub) and self._is_due() else math.inf

    def run(self, visit: AutoNode) -> Evaluation:
        price = visit.warm_starts.get(MinimumCuts.name)
        return self._judged(KnapsackBound().evaluate(visit.sub, visit.cutoff, visit.meter, price), visit)


class UpperPlanes(_Rationed):
    name = "upper planes"

    def cost(self, visit: AutoNode) -> float:
        sub = visit.sub
        is_suited = 4 * sub.max_count <= sub.n and self._is_due()
        return 200_000 + 1e3 * sub.n + 30.0 * len(sub.pairs.profits) if is_suited else math.inf

    def run(self, visit: AutoNode) -> Evaluation:
        return self._judged(UpperPlaneBound().evaluate(visit.sub, visit.cutoff, visit.meter, None), visit)

"""Quick methods, which may settle a node before a finisher has to."""

import math

from qkpbb.bounds.auto.node import Node
from qkpbb.bounds.knapsack.bound import KnapsackBound, has_few_pairs
from qkpbb.bounds.mincut.bound import MinCutBound
from qkpbb.bounds.planes import UpperPlaneBound
from qkpbb.bounds.protocol import Evaluation

_FUTILE_DEGREE, _FUTILE_AFTER_SDP = 60, 20  # with more pairs an item, a flow fixes too little to pay
_LONG_WAIT, _SHARE_FOR_A_FIRST_BOUND = 3e8, 0.08


def _is_worth_a_first_bound(node: Node, cost: float) -> bool:
    """Before a long wait, a bound that only informs the user may cost a little; more if time is short."""
    is_short_of_time = node.deadline.remaining() < 1.5e-9 * node.rival_cost
    share = 1.0 if is_short_of_time else _SHARE_FOR_A_FIRST_BOUND
    return node.is_first and node.rival_cost > _LONG_WAIT and cost <= share * node.rival_cost


class _Rationed:
    """A method that is skipped for longer and longer while it achieves nothing."""

    longest_pause = 31

    def __init__(self) -> None:
        self._pause = self._skips_left = 0

    def _is_due(self) -> bool:
        is_due, self._skips_left = self._skips_left == 0, max(0, self._skips_left - 1)
        return is_due

    def _judged(self, found: Evaluation, node: Node) -> Evaluation:
        fixes = found.fixed_count(node.sub.n, node.cutoff) >= 0.05 * node.sub.n
        is_useful = found.value < node.cutoff or found.solution is not None or fixes
        self._skips_left = self._pause = 0 if is_useful else min(2 * self._pause + 1, self.longest_pause)
        return found


class HalfPairs:
    name = "half pairs"

    def cost(self, node: Node) -> float:
        cost = 2.0 * len(node.sub.pairs.profits) + 100 * node.sub.n
        return cost if _is_worth_a_first_bound(node, cost) else math.inf

    def run(self, node: Node) -> Evaluation:
        return UpperPlaneBound(limits_rows=False).evaluate(node.sub, node.cutoff, node.deadline, None)


class MinimumCuts:
    name = "minimum cuts"

    def __init__(self) -> None:
        self._thorough, self._quick = MinCutBound(), MinCutBound(most_price_steps=1)

    def cost(self, node: Node) -> float:
        """Negative pairs double the graph, and make its bound poor."""
        sub, entries = node.sub, len(node.sub.pairs.profits)
        cost = 50_000 + 200.0 * entries
        degree = _FUTILE_AFTER_SDP if "sdp" in node.starts else _FUTILE_DEGREE
        if node.rival_cost == math.inf or entries <= degree * sub.n:
            return min(cost, 1e3 * sub.n)  # it gives the others their price and their point
        return cost if _is_worth_a_first_bound(node, cost) and sub.pairs.profits.min() >= 0 else math.inf

    def run(self, node: Node) -> Evaluation:
        return self.bound_for(node).evaluate(node.sub, node.cutoff, node.deadline, node.starts.get(self.name))

    def bound_for(self, node: Node) -> MinCutBound:
        """The SDP sees the rules better than prices do."""
        return self._thorough if node.rival_cost == math.inf else self._quick


class DynamicProgram(_Rationed):
    name, longest_pause = "dynamic programming", 63

    def cost(self, node: Node) -> float:
        return 100_000 + 1e3 * node.sub.n if has_few_pairs(node.sub) and self._is_due() else math.inf

    def run(self, node: Node) -> Evaluation:
        price = node.starts.get(MinimumCuts.name)
        return self._judged(KnapsackBound().evaluate(node.sub, node.cutoff, node.deadline, price), node)


class UpperPlanes(_Rationed):
    name = "upper planes"

    def cost(self, node: Node) -> float:
        sub = node.sub
        is_suited = 4 * sub.max_count <= sub.n and self._is_due()
        return 200_000 + 1e3 * sub.n + 30.0 * len(sub.pairs.profits) if is_suited else math.inf

    def run(self, node: Node) -> Evaluation:
        return self._judged(UpperPlaneBound().evaluate(node.sub, node.cutoff, node.deadline, None), node)

"""`bc`: the bound of Billionnet and Calmels, by minimum cuts.

ProfitSplit each pair's profit between its items, take a price >= 0 for weight, and let e_i be item i's profit
and shares less the price of its weight. Every solution x is then worth at most

    constant + price * capacity + sum_i e_i x_i.

A maximum flow finds the best split for a price, and the best price gives the value of the LP.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.bounds.bc.flow import add_shares, balance, carry_over, find_mates
from qkpbb.bounds.bc.rule_multipliers import RuleMultipliers, priced, with_prices
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Pairs, Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats, Mask
from qkpbb.runtime.meter import Meter

_SCANS_BETWEEN_POLLS = 10_000_000
_MAX_PRICES = 60


class _Cut(NamedTuple):
    """A set of items. Its worth at a price is a line below the Lagrangian function."""

    members: Mask
    profit: float
    weight: int


class ProfitSplit(NamedTuple):
    """What a bound rests on. With negative pairs, the graph is the mirrored one."""

    graph: Subproblem
    flow: Floats
    multiplier: float


class MinCutBound:
    def __init__(self, most_price_steps: int | None = None) -> None:
        self._most_price_steps = most_price_steps
        # Any split is valid, so the last node's serves as a warm start and open nodes store none.
        self._last: tuple[Subproblem, Floats] | None = None
        self._split: ProfitSplit

    def evaluate(self, sub: Subproblem, cutoff: float, meter: Meter, warm: Any) -> Evaluation:
        if sub.rules:
            return with_prices(
                lambda free, price: self.evaluate(free, cutoff, meter, price),
                sub, cutoff, meter, warm if isinstance(warm, RuleMultipliers) else None,
                self._most_price_steps,
            )  # fmt: skip
        warm = warm.of_weight if isinstance(warm, RuleMultipliers) else warm
        if sub.pairs.profits.min(initial=0) < 0:
            return self._evaluate_mirrored(sub, cutoff, meter, warm)
        return self._search_price(sub, self._warm_flow(sub), cutoff, meter, warm)

    def split_at(
        self, sub: Subproblem, cutoff: float, meter: Meter, warm: Any
    ) -> tuple[ProfitSplit, Evaluation]:
        """Evaluate again, at the rules' prices that an evaluation has ended with."""
        found = self.evaluate(priced(sub, sub.rules, warm.values) if sub.rules else sub, cutoff, meter, warm)
        return self._split, found

    def _warm_flow(self, sub: Subproblem) -> Floats:
        flow = np.zeros(len(sub.pairs.profits))
        if self._last:
            last, last_flow = self._last
            places = np.searchsorted(sub.items, last.items).clip(max=sub.n - 1)
            renumbered = np.where(sub.items[places] == last.items, places, -1).astype(np.int32)
            carry_over(*last.pairs[:2], last_flow, renumbered, *sub.pairs[:2], flow)
        self._last = sub, flow
        return flow

    def _search_price(
        self, sub: Subproblem, flow: Floats, cutoff: float, meter: Meter, price: float | None
    ) -> Evaluation:
        """Intersect the lines of a light and a heavy set until no set lies above the crossing."""
        starts, partners, pair_profits = sub.pairs
        mates = np.empty(len(partners), np.int32)
        find_mates(starts, partners, mates)
        weights = sub.weights.astype(np.float64)
        total_profit = float(np.abs(sub.profits).sum() + pair_profits.sum())
        total_weight = float(np.abs(weights).sum()) + abs(sub.capacity)

        def excess_at(price: float) -> Floats:
            excess = sub.profits - price * weights
            add_shares(starts, pair_profits, flow, excess)
            return excess

        def cut(members: Mask) -> _Cut:
            return _Cut(members, sub.value(members), int(sub.weights @ members))

        def crossing() -> float:
            if heavy.weight <= sub.capacity:
                return 0.0
            return max(0.0, (heavy.profit - light.profit) / (heavy.weight - light.weight))

        light, heavy = cut(sub.weights < 0), cut(sub.weights >= 0)
        price = crossing() if price is None else price
        work = 0
        for rounds in range(1, _MAX_PRICES + 1):  # noqa: B007
            magnitude = total_profit + price * total_weight
            tiny = 1e-13 * magnitude / sub.n
            excess, members = excess_at(price), np.empty(sub.n, np.bool_)
            maximal = False
            while not (maximal or meter.passed()):
                maximal, scans = balance(*sub.pairs, mates, flow, excess, members, tiny, _SCANS_BETWEEN_POLLS)
                work += scans + 2 * len(partners)
            excess = excess_at(price)  # afresh: the running sums have drifted
            self._split = ProfitSplit(sub, flow, price)
            margin = EPSILON * ((2 * sub.n + 8) * magnitude + 4 * abs(sub.constant))
            value = sub.constant + price * sub.capacity + float(np.maximum(excess, 0).sum()) + margin
            meter.report(sub, proven=value)
            if value < cutoff or not maximal:
                break
            found = cut(members)
            light, heavy = (found, heavy) if found.weight <= sub.capacity else (light, found)
            next_price = crossing()
            lowest = light.profit + next_price * (sub.capacity - light.weight)
            if value - lowest <= 2 * margin + 1e-12 * magnitude or next_price == price:
                break
            price = next_price

        share = 0.0
        if heavy.weight > sub.capacity and price > 0:
            share = (sub.capacity - light.weight) / (heavy.weight - light.weight)
        result = Evaluation.from_excess(value, excess)
        result.point = (1 - share) * light.members + share * heavy.members
        result.warm, result.rounds, result.work = price, rounds, 2.0 * work + 40_000 * rounds
        return result

    def _evaluate_mirrored(self, sub: Subproblem, cutoff: float, meter: Meter, warm: Any) -> Evaluation:
        """Negative pairs: bound a problem in x and z = 1 - x in which all pairs are positive."""
        n = sub.n
        doubled = meter.wait_for(_mirror, sub, slow=len(sub.pairs.profits) > 2_000_000)
        flow = np.zeros(len(doubled.pairs.profits))
        both = self._search_price(doubled, flow, cutoff, meter, warm)
        assert both.point is not None and both.if_zero is not None and both.if_one is not None
        return replace(
            both,
            point=(both.point[:n] + 1 - both.point[n:]) / 2,
            if_zero=both.if_zero[:n] + (both.if_one[n:] - both.value),
            if_one=both.if_one[:n] + (both.if_zero[n:] - both.value),
        )


def _mirror(sub: Subproblem) -> Subproblem:
    """The mean of the objective written in x and in z, a negative pair taking one item from each."""
    starts, partners, profits = sub.pairs
    plus = sparse.csr_array((np.maximum(profits, 0) / 2, partners, starts), (sub.n, sub.n))
    minus = sparse.csr_array((np.maximum(-profits, 0) / 2, partners, starts), (sub.n, sub.n))
    pairs = sparse.block_array([[plus, minus], [minus, plus]], format="csr")
    pairs.eliminate_zeros()
    pairs.sort_indices()
    gains, losses = plus.sum(axis=1), minus.sum(axis=1)
    rounding = EPSILON * (2 * sub.n + 8) * (np.abs(sub.profits).sum() + np.abs(profits).sum())
    return replace(
        sub,
        items=np.arange(2 * sub.n, dtype=np.int32),
        constant=sub.constant + float(sub.profits.sum() / 2 + gains.sum() / 2 + rounding),
        profits=np.concatenate([sub.profits / 2 - losses, -sub.profits / 2 - gains]),
        pairs=Pairs(pairs.indptr.astype(np.int64), pairs.indices.astype(np.int32), pairs.data),
        weights=np.concatenate([sub.weights, -sub.weights]),
        capacity=2 * sub.capacity - int(sub.weights.sum()),
    )

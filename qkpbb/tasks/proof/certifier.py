"""Run the bounds that have certificates on a node, and keep what the checker accepts of their findings."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qkpbb.bounds.auto.bound import huge_items
from qkpbb.bounds.auto.finishers import Semidefinite
from qkpbb.bounds.auto.methods import MinimumCuts
from qkpbb.bounds.auto.node import AutoNode
from qkpbb.bounds.auto.sdp.bound import SlabBound
from qkpbb.bounds.auto.sdp.model import Quadratic
from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.protocol import WORTH_REPEATING
from qkpbb.runtime.arrays import Floats
from qkpbb.runtime.meter import Meter
from qkpbb.tasks.proof import checker, multipliers
from qkpbb.tasks.proof.checker import Fact, Node, ProductTable
from qkpbb.tasks.proof.view import COUNT, View
from qkpbb.tasks.proof.writing import Step

_WORTH_WRITING = 0.03  # as a share of the items fixed
_LEAST_SDP_ITEMS = 3  # with fewer, a quadratic does not tell its multiple of the count
_ROUNDING_AN_ITEM = 8  # units by which another checker's sums may differ


class Finding(NamedTuple):
    advice: Evaluation
    step: Step | None = None


class Certifier:
    def __init__(self, target: Fraction, context: BoundContext, meter: Meter) -> None:
        self._target, self._cutoff, self._meter = target, float(target), meter
        self._certificates: list[tuple[Quadratic, Floats, Evaluation]] = []
        bound = SlabBound(context.threads, on_certificate=lambda *each: self._certificates.append(each))
        self._cuts, self._sdp = MinimumCuts(), Semidefinite(bound, context.memory_limit, _LEAST_SDP_ITEMS)

    def examine(self, view: View, starts: dict[str, Any]) -> Finding:
        """`starts` are the methods' warm starts, which are brought up to date."""
        visit = AutoNode(view.sub, self._cutoff, self._meter, starts, is_first=False)
        if view.sub.n <= checker.MOST_DENSE_ITEMS:
            visit.sdp_cost = self._sdp.node_cost(visit)
        if visit.sdp_cost == math.inf:
            return self._by_minimum_cuts(view, visit, _WORTH_WRITING)
        if (huge := huge_items(view.sub)) is not None:  # they go first, as in `auto`
            evaluation = self._by_minimum_cuts(view, visit, 1 / view.sub.n)
            evaluation.advice.priorities, evaluation.advice.is_provisional = huge, True
            return evaluation
        if self._cuts.cost(visit) < math.inf:
            evaluation = self._by_minimum_cuts(view, visit, WORTH_REPEATING)
            if evaluation.step:
                return evaluation
        return self._by_sdp(view, visit)

    def _by_minimum_cuts(self, view: View, visit: AutoNode, least_progress: float) -> Finding:
        advice = self._cuts.run(visit)
        warm = visit.warm_starts[self._cuts.name] = advice.warm
        if self._progress(view, advice) < least_progress:
            return Finding(advice)
        split, evaluation = self._cuts.bound_for(visit).split_at(view.sub, self._cutoff, self._meter, warm)
        terms = partial(multipliers.of_split, view, split, warm if view.sub.rules else None)
        return Finding(advice, self._step(view, evaluation, terms, concave=False))

    def _by_sdp(self, view: View, visit: AutoNode) -> Finding:
        advice = self._sdp.run(visit)
        visit.warm_starts[self._sdp.name] = advice.warm
        certificates, self._certificates = self._certificates[::-1], []
        best = max(certificates, key=lambda each: self._progress(view, each[2]), default=None)
        if best is None or self._progress(view, best[2]) < _WORTH_WRITING:
            return Finding(advice)
        terms = partial(multipliers.of_quadratic, view, *best[:2])
        return Finding(advice, self._step(view, best[2], terms, concave=True))

    def _progress(self, view: View, evaluation: Evaluation) -> float:
        """About the share of the node that an evaluation settles."""
        if evaluation.value < self._cutoff:
            return math.inf
        fewest, most = evaluation.count_range or (0, view.sub.n)
        is_narrower = fewest > view.sub.min_count or most < view.sub.max_count
        return evaluation.fixed_count(view.sub.n, self._cutoff) / view.sub.n + _WORTH_WRITING * is_narrower

    def _facts(self, view: View, evaluation: Evaluation) -> list[Fact]:
        node, (zeros, ones) = view.node, evaluation.fixings(view.sub.n, self._cutoff)
        if len(both := node.items[zeros & ones].tolist()):
            return [(2 * both[0], 1), (2 * both[0] + 1, 1)]
        if evaluation.value < self._cutoff:
            return [_absurdity(node)]
        (fewest, most), count = evaluation.count_range or (0, view.sub.n), node.literals + 2 * COUNT
        literals = np.append(2 * node.items[zeros] + 1, 2 * node.items[ones]).tolist()
        counts = [(count, fewest - node.low[COUNT]), (count + 1, node.high[COUNT] - most)]
        return [(literal, 1) for literal in literals] + [fact for fact in counts if fact[1] > 0]

    def _step(
        self, view: View, evaluation: Evaluation, terms: Callable[[], list[ProductTable]], concave: bool
    ) -> Step | None:
        """With the facts that hold with room to spare, since another machine rounds its guesses otherwise."""
        facts, n = self._facts(view, evaluation), view.sub.n

        def checked() -> Step | None:
            tables = terms()
            sizes = [table.factors.shape for table in tables]
            if not checker.tables_fit(sizes, len(view.node.values) - 1, len(view.node.low)):
                return None
            exponent = multipliers.exponent_for(view, self._target, tables)
            quadratic = checker.Quadratic(view.node, self._target, exponent, tables)
            bounds = quadratic.bounds(facts, concave) + quadratic.leftover + _ROUNDING_AN_ITEM * n
            kept = [fact for fact, bound in zip(facts, bounds, strict=True) if bound < 0]
            return _bound_step(kept, concave, exponent, tables) if kept else None

        try:
            return self._meter.wait_for(np.errstate(all="ignore")(checked), slow=n > 500)
        except checker.Invalid:
            return None


def closing(node: Node, target: Fraction) -> Step:
    """For a node with no free item, whose one choice misses the target."""
    shortfall = target - Fraction(node.constant, 2**node.precision)
    return _bound_step([_absurdity(node)], False, 2 - math.frexp(shortfall)[1], [])


def _bound_step(facts: list[Fact], concave: bool, exponent: int, tables: list[ProductTable]) -> Step:
    return {"step": "bound", "facts": facts, "concave": concave, "exponent": exponent, "tables": tables}


def _absurdity(node: Node) -> Fact:
    """That 1 - 1 is at least 1."""
    return node.literals - 1, 1

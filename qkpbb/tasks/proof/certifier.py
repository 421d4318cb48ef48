"""Run the bounds that have certificates on a node, and keep what the checker accepts of their findings.

Those bounds are minimum cuts and the SDP. They work in floating point, and nothing of theirs is trusted: each
fact that they suggest is checked as `verify` will check it, and is dropped if it fails.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import NamedTuple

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
from qkpbb.tasks.proof.steps import BoundStep
from qkpbb.tasks.proof.view import COUNT, NodeView

WarmStarts = dict[str, object]  # by the name of the method, which alone knows their type

_MIN_SDP_ITEMS = 3  # with fewer, a quadratic does not tell its multiple of the count
_ROUNDING_PER_ITEM = 8  # units by which another checker's sums may differ


@dataclass(frozen=True)
class CertifierParameters:
    """What is worth a step of a proof. Set by hand."""

    min_progress: float = 0.03  # the share of the items that a step must fix; a narrower count is enough too
    slow_items: int = 500  # checking a larger node takes so long that it must be open to interrupts


PARAMETERS = CertifierParameters()


class Finding(NamedTuple):
    """What the bounds make of a node."""

    advice: Evaluation  # on where to split it
    step: BoundStep | None = None


class _SdpCertificate(NamedTuple):
    """A bound that the SDP has reached on its way."""

    quadratic: Quadratic
    y: Floats  # the multipliers of the diagonal
    evaluation: Evaluation


class Certifier:
    """Turns the work of the bounds into steps `bound`."""

    def __init__(self, target: Fraction, context: BoundContext, meter: Meter) -> None:
        self._target = target
        self._cutoff = float(target)
        self._meter = meter
        self._certificates: list[_SdpCertificate] = []
        self._cuts = MinimumCuts()
        bound = SlabBound(context.threads, on_certificate=self._keep_certificate)
        self._sdp = Semidefinite(bound, context.memory_limit, _MIN_SDP_ITEMS)

    def examine(self, view: NodeView, warm_starts: WarmStarts) -> Finding:
        """Run the bounds that suit a node, the cheaper one first. Bring `warm_starts` up to date."""
        node = AutoNode(view.sub, self._cutoff, self._meter, warm_starts, is_first=False)
        if view.sub.n <= checker.MOST_DENSE_ITEMS:
            node.sdp_cost = self._sdp.node_cost(node)
        if node.sdp_cost == math.inf:
            return self._by_minimum_cuts(view, node, PARAMETERS.min_progress)

        huge = huge_items(view.sub)
        if huge is not None:  # they are decided first, as in `auto`
            finding = self._by_minimum_cuts(view, node, min_progress=1 / view.sub.n)
            finding.advice.priorities = huge
            finding.advice.is_provisional = True
            return finding

        if self._cuts.cost(node) < math.inf:
            finding = self._by_minimum_cuts(view, node, WORTH_REPEATING)
            if finding.step:
                return finding
        return self._by_sdp(view, node)

    def _by_minimum_cuts(self, view: NodeView, node: AutoNode, min_progress: float) -> Finding:
        """Run minimum cuts. If they get far enough, make a step of the flow at their best multipliers."""
        advice = self._cuts.run(node)
        node.warm_starts[self._cuts.name] = advice.warm
        if self._progress(view, advice) < min_progress:
            return Finding(advice)
        split, evaluation = self._cuts.bound_for(node).split_at(
            view.sub, self._cutoff, self._meter, advice.warm
        )
        rule_multipliers = advice.warm if view.sub.rules else None
        make_tables = partial(multipliers.of_split, view, split, rule_multipliers)
        return Finding(advice, self._step(view, evaluation, make_tables, concave=False))

    def _by_sdp(self, view: NodeView, node: AutoNode) -> Finding:
        """Run the SDP, and make a step of its best certificate. Of equally good ones, take the last."""
        advice = self._sdp.run(node)
        node.warm_starts[self._sdp.name] = advice.warm
        last_first = self._certificates[::-1]
        self._certificates = []
        best = max(last_first, key=lambda each: self._progress(view, each.evaluation), default=None)
        if best is None or self._progress(view, best.evaluation) < PARAMETERS.min_progress:
            return Finding(advice)
        make_tables = partial(multipliers.of_quadratic, view, best.quadratic, best.y)
        return Finding(advice, self._step(view, best.evaluation, make_tables, concave=True))

    def _keep_certificate(self, quadratic: Quadratic, y: Floats, evaluation: Evaluation) -> None:
        """Note a bound that the SDP has reached on its way."""
        self._certificates.append(_SdpCertificate(quadratic, y, evaluation))

    def _progress(self, view: NodeView, evaluation: Evaluation) -> float:
        """Return about the share of a node's items that an evaluation fixes, or infinity if it closes it."""
        if evaluation.value < self._cutoff:
            return math.inf
        sub = view.sub
        progress = evaluation.fixed_count(sub.n, self._cutoff) / sub.n
        min_count, max_count = evaluation.count_range or (0, sub.n)
        if min_count > sub.min_count or max_count < sub.max_count:
            progress += PARAMETERS.min_progress
        return progress

    def _facts(self, view: NodeView, evaluation: Evaluation) -> list[Fact]:
        """Return what an evaluation says of a node: a contradiction, or fixed items and a narrower count."""
        node = view.node
        must_be_0, must_be_1 = evaluation.fixings(view.sub.n, self._cutoff)
        if must_be_both := node.items[must_be_0 & must_be_1].tolist():
            literal = 2 * must_be_both[0]
            return [Fact(literal, 1), Fact(literal + 1, 1)]
        if evaluation.value < self._cutoff:
            return [_contradiction(node)]

        literals = np.append(2 * node.items[must_be_0] + 1, 2 * node.items[must_be_1]).tolist()
        facts = [Fact(literal, 1) for literal in literals]
        min_count, max_count = evaluation.count_range or (0, view.sub.n)
        if min_count > node.low[COUNT]:
            facts.append(Fact(node.low_side(COUNT), min_count - node.low[COUNT]))
        if max_count < node.high[COUNT]:
            facts.append(Fact(node.low_side(COUNT) + 1, node.high[COUNT] - max_count))
        return facts

    def _step(
        self,
        view: NodeView,
        evaluation: Evaluation,
        make_tables: Callable[[], list[ProductTable]],
        concave: bool,
    ) -> BoundStep | None:
        """Return a step with the evaluation's facts that the checker accepts, or None if there are none."""
        facts = self._facts(view, evaluation)

        def build() -> BoundStep | None:
            with np.errstate(all="ignore"):
                return self._checked_step(view, facts, make_tables(), concave)

        try:
            return self._meter.wait_for(build, slow=view.sub.n > PARAMETERS.slow_items)
        except checker.Invalid:
            return None

    def _checked_step(
        self, view: NodeView, facts: list[Fact], tables: list[ProductTable], concave: bool
    ) -> BoundStep | None:
        """Keep the facts that hold with room to spare, since another machine rounds its guesses otherwise."""
        node = view.node
        sizes = [table.factors.shape for table in tables]
        if not checker.tables_fit(sizes, n=len(node.values) - 1, rows=len(node.low)):
            return None
        exponent = multipliers.exponent_for(view, self._target, tables)
        majorant = checker.Majorant(node, self._target, exponent, tables)
        bounds = majorant.bounds(facts, concave)
        margin = majorant.leftover + _ROUNDING_PER_ITEM * view.sub.n  # the bounds' rounding errors, once more
        kept = [fact for fact, bound in zip(facts, bounds + margin, strict=True) if bound < 0]
        if not kept:
            return None
        return BoundStep(step="bound", facts=kept, concave=concave, exponent=exponent, tables=tables)


def closing_step(node: Node, target: Fraction) -> BoundStep:
    """Return the step for a node with no free item, whose one choice misses the target."""
    shortfall = target - Fraction(node.constant, 2**node.precision)
    _, bits = math.frexp(shortfall)
    exponent = 2 - bits  # the shortfall is then two units or more, so rounding does not hide it
    return BoundStep(step="bound", facts=[_contradiction(node)], concave=False, exponent=exponent, tables=[])


def _contradiction(node: Node) -> Fact:
    """Return the fact 0 >= 1, which closes the node."""
    return Fact(node.one ^ 1, 1)

"""The bound `bc` on one node.

The minimum cuts of lagrangian.py know only the capacity, and only positive pairs. So rules are first moved
into the objective, and then negative pairs are removed by mirroring.
"""

import numpy as np

from qkpbb.bounds.bc.flow import carry_over
from qkpbb.bounds.bc.lagrangian import MultiplierSearch, ProfitSplit
from qkpbb.bounds.bc.mirror import mirrored, unmirrored
from qkpbb.bounds.bc.rule_multipliers import RuleMultipliers, minimise_over_rules, relax_rules
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats
from qkpbb.runtime.meter import Meter

# A node hands its children the multiplier of the capacity, and with rules theirs too.
MinCutStart = RuleMultipliers | float | None

_SLOW_ENTRIES = 2_000_000  # with more entries of pairs, mirroring takes long enough to miss a deadline


class MinCutBound:
    """The bound of Billionnet and Calmels.

    `max_subgradient_steps` limits the steps that the multipliers of the rules get.
    By default the root gets many, and other nodes few.
    """

    def __init__(self, max_subgradient_steps: int | None = None) -> None:
        self._max_subgradient_steps = max_subgradient_steps
        # Any flow gives a valid bound. So the last node's serves as a warm start, and open nodes store none.
        self._last_flow: tuple[Subproblem, Floats] | None = None
        self._last_split: ProfitSplit

    def evaluate(self, sub: Subproblem, cutoff: float, meter: Meter, warm: MinCutStart) -> Evaluation:
        """Bound a node, starting from an ancestor's multipliers."""
        if not sub.rules:
            multiplier = warm.of_capacity if isinstance(warm, RuleMultipliers) else warm
            return self._evaluate_without_rules(sub, cutoff, meter, multiplier)

        return minimise_over_rules(
            self._evaluate_without_rules,
            sub,
            cutoff,
            meter,
            start=warm if isinstance(warm, RuleMultipliers) else None,
            max_steps=self._max_subgradient_steps,
        )

    def split_at(
        self, sub: Subproblem, cutoff: float, meter: Meter, warm: MinCutStart
    ) -> tuple[ProfitSplit, Evaluation]:
        """Bound a node again, and return the split of the profits too, for a written proof.

        `warm` comes from an evaluation of this same node. The rules keep the multipliers that it ended with.
        """
        if sub.rules:
            assert isinstance(warm, RuleMultipliers)
            sub = relax_rules(sub, sub.rules, warm.values)
        evaluation = self.evaluate(sub, cutoff, meter, warm)
        return self._last_split, evaluation

    def _evaluate_without_rules(
        self, sub: Subproblem, cutoff: float, meter: Meter, multiplier: float | None
    ) -> Evaluation:
        """Bound a subproblem that has only a capacity. Its multiplier, if given, is the first to be tried."""
        has_negative_pairs = sub.pairs.profits.min(initial=0) < 0
        if has_negative_pairs:
            graph = meter.wait_for(mirrored, sub, slow=len(sub.pairs.profits) > _SLOW_ENTRIES)
            flow = np.zeros(len(graph.pairs.profits))
        else:
            graph = sub
            flow = self._warm_flow(sub)

        self._last_split, evaluation = MultiplierSearch(graph, flow, meter).run(cutoff, multiplier)
        return unmirrored(evaluation, sub.n) if has_negative_pairs else evaluation

    def _warm_flow(self, sub: Subproblem) -> Floats:
        """Return the last node's flow on the pairs that this node has too, and keep it for the next node."""
        flow = np.zeros(len(sub.pairs.profits))
        if self._last_flow is not None:
            last, last_flow = self._last_flow
            places = np.searchsorted(sub.items, last.items).clip(max=sub.n - 1)
            renumbered = np.where(sub.items[places] == last.items, places, -1).astype(np.int32)
            old = last.pairs
            new = sub.pairs
            carry_over(old.starts, old.partners, last_flow, renumbered, new.starts, new.partners, flow)
        self._last_flow = (sub, flow)
        return flow

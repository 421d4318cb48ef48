"""Probing: once a bound fixes nothing more, try it on each item count, and on each item's unlikely value."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.protocol import Bound
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.meter import Meter


@dataclass(frozen=True)
class ProbingParameters:
    """How much probing may cost. Set by hand."""

    max_items: int = 120
    max_counts: int = 6  # a wider range of counts is not probed
    max_failures: int = 6  # items in a row that cannot be fixed, before it gives up


PARAMETERS = ProbingParameters()


class Probing:
    """A bound that probes. Counts are probed with the bound itself, and items with a quicker one."""

    def __init__(self, bound: Bound, quick_bound: Bound) -> None:
        self._bound = bound
        self._quick_bound = quick_bound

    def evaluate(self, sub: Subproblem, cutoff: float, meter: Meter, warm: object) -> Evaluation:
        """Bound a subproblem, and probe it if that neither closes it nor fixes an item."""
        evaluation = self._bound.evaluate(sub, cutoff, meter, warm)
        if sub.n > PARAMETERS.max_items:
            return evaluation
        for probe in (self._probe_counts, self._probe_items):
            if evaluation.value >= cutoff and evaluation.fixed_count(sub.n, cutoff) == 0:
                probe(sub, evaluation, cutoff, meter)
        return evaluation

    def _probe_counts(self, sub: Subproblem, evaluation: Evaluation, cutoff: float, meter: Meter) -> None:
        """Bound each possible count alone. What holds for every one of them is added to the evaluation."""
        min_count, max_count = evaluation.count_range or (0, sub.n)
        counts = range(max(min_count, sub.min_count), min(max_count, sub.max_count) + 1)
        if sub.min_count == sub.max_count or len(counts) > PARAMETERS.max_counts:
            return

        value = -math.inf
        if_zero = np.full(sub.n, -math.inf)
        if_one = np.full(sub.n, -math.inf)
        possible = []
        for count in counts:
            with_count = replace(sub, min_count=count, max_count=count)
            case = self._bound.evaluate(with_count, cutoff, meter, evaluation.warm)
            _add_work(evaluation, case)
            if case.value >= cutoff:
                possible.append(count)
                value = max(value, case.value)
                if_zero = np.maximum(if_zero, case.value if case.if_zero is None else case.if_zero)
                if_one = np.maximum(if_one, case.value if case.if_one is None else case.if_one)
        count_range = (possible[0], possible[-1]) if possible else None
        evaluation.merge(Evaluation(value=value, if_zero=if_zero, if_one=if_one, count_range=count_range))

    def _probe_items(self, sub: Subproblem, evaluation: Evaluation, cutoff: float, meter: Meter) -> None:
        """Bound the less likely value of each item, those nearest to being fixed first."""
        if_zero = evaluation.if_zero
        if_one = evaluation.if_one
        if if_zero is None or if_one is None:
            return
        failures = 0
        for item in np.argsort(np.minimum(if_zero, if_one), kind="stable"):
            is_taken = bool(if_one[item] < if_zero[item])
            case = self._evaluate_case(_with_item_fixed(sub, item, is_taken), cutoff, meter)
            _add_work(evaluation, case)
            bounds = if_one if is_taken else if_zero
            bounds[item] = min(bounds[item], case.value)
            failures = 0 if case.value < cutoff else failures + 1
            if failures == PARAMETERS.max_failures or meter.passed():
                return

    def _evaluate_case(self, case: Subproblem, cutoff: float, meter: Meter) -> Evaluation:
        if case.min_weight > case.capacity or case.min_count > case.max_count:
            return Evaluation(value=-math.inf)
        if case.n == 0:
            return Evaluation(value=case.constant)
        return self._quick_bound.evaluate(case, cutoff, meter, None)


def _with_item_fixed(sub: Subproblem, item: int, is_taken: bool) -> Subproblem:
    """Fix one item without the dominance rule, since the bound of a probe is claimed for all solutions."""
    fixed = np.arange(sub.n) == item
    nothing = np.zeros_like(fixed)
    case = sub.fix(nothing, fixed) if is_taken else sub.fix(fixed, nothing)
    weight_taken = sub.capacity - case.capacity
    case.min_weight = max(0, sub.min_weight - weight_taken)
    return case


def _add_work(evaluation: Evaluation, case: Evaluation) -> None:
    evaluation.merge(Evaluation(value=math.inf, probes=1, work=case.work, methods={"probing": case.work}))

"""Probing, for presolve: once a bound fixes nothing more, try it on each item count and on each item."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.protocol import Bound
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.meter import Meter

_MOST_ITEMS = 120
_MOST_COUNTS = 6
_FAILURES_IN_A_ROW = 6


class Probing:
    def __init__(self, bound: Bound, quick_bound: Bound) -> None:
        self._bound, self._quick_bound = bound, quick_bound

    def evaluate(self, sub: Subproblem, cutoff: float, meter: Meter, warm: Any) -> Evaluation:
        evaluation = self._bound.evaluate(sub, cutoff, meter, warm)
        for probe in (self._probe_counts, self._probe_items):
            if (
                sub.n <= _MOST_ITEMS
                and evaluation.value >= cutoff
                and evaluation.fixed_count(sub.n, cutoff) == 0
            ):
                probe(sub, evaluation, cutoff, meter)
        return evaluation

    def _probe_counts(self, sub: Subproblem, evaluation: Evaluation, cutoff: float, meter: Meter) -> None:
        """What holds for every possible count holds."""
        fewest, most = evaluation.count_range or (0, sub.n)
        counts = range(max(fewest, sub.min_count), min(most, sub.max_count) + 1)
        if sub.min_count == sub.max_count or len(counts) > _MOST_COUNTS:
            return
        worst, if_zero, if_one, possible = -math.inf, np.full(sub.n, -math.inf), np.full(sub.n, -math.inf), []
        for count in counts:
            case = self._bound.evaluate(
                replace(sub, min_count=count, max_count=count), cutoff, meter, evaluation.warm
            )
            _charge(evaluation, case)
            if case.value >= cutoff:
                possible.append(count)
                worst = max(worst, case.value)
                if_zero = np.maximum(if_zero, case.value if case.if_zero is None else case.if_zero)
                if_one = np.maximum(if_one, case.value if case.if_one is None else case.if_one)
        count_range = (possible[0], possible[-1]) if possible else None
        evaluation.merge(Evaluation(value=worst, if_zero=if_zero, if_one=if_one, count_range=count_range))

    def _probe_items(self, sub: Subproblem, evaluation: Evaluation, cutoff: float, meter: Meter) -> None:
        """Bound the less likely value of each item, those nearest to being fixed first."""
        if evaluation.if_zero is None or evaluation.if_one is None:
            return
        failures = 0
        for item in np.argsort(np.minimum(evaluation.if_zero, evaluation.if_one), kind="stable"):
            is_taken, fixed = evaluation.if_one[item] < evaluation.if_zero[item], np.arange(sub.n) == item
            case = sub.fix(fixed & ~is_taken, fixed & is_taken)
            # No dominance here: the bound is claimed for all solutions.
            case.min_weight = max(0, sub.min_weight - (sub.capacity - case.capacity))
            value = case.constant
            if case.min_weight > case.capacity or case.min_count > case.max_count:
                value = -math.inf
            elif case.n:
                _charge(evaluation, trial := self._quick_bound.evaluate(case, cutoff, meter, None))
                value = trial.value
            bounds = evaluation.if_one if is_taken else evaluation.if_zero
            bounds[item] = min(bounds[item], value)
            failures = 0 if value < cutoff else failures + 1
            if failures == _FAILURES_IN_A_ROW or meter.passed():
                return


def _charge(evaluation: Evaluation, case: Evaluation) -> None:
    evaluation.merge(Evaluation(value=math.inf, work=case.work, methods={"probing": case.work}))

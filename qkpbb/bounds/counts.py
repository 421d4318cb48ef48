"""Probing on the item count, for presolve: bound each possible count apart, and keep the worst case."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from qkpbb.bounds.protocol import Bound, Evaluation
from qkpbb.deadline import Deadline
from qkpbb.subproblem import Subproblem

_MAX_COUNTS = 6
_MAX_ITEMS = 300


class CountProbing:
    def __init__(self, bound: Bound) -> None:
        self._bound = bound

    def evaluate(self, sub: Subproblem, cutoff: float, deadline: Deadline, warm: Any) -> Evaluation:
        found = self._bound.evaluate(sub, cutoff, deadline, warm)
        fewest, most = found.count_range or (0, sub.n)
        counts = range(max(fewest, sub.min_count), min(most, sub.max_count) + 1)
        is_stuck = found.value >= cutoff and found.fixed_count(sub.n, cutoff) == 0
        if not (
            is_stuck and sub.min_count < sub.max_count and len(counts) <= _MAX_COUNTS and sub.n <= _MAX_ITEMS
        ):
            return found
        worst, if_zero, if_one, possible = -math.inf, np.full(sub.n, -math.inf), np.full(sub.n, -math.inf), []
        for count in counts:
            case = self._bound.evaluate(
                replace(sub, min_count=count, max_count=count), cutoff, deadline, found.warm
            )
            found.work += case.work
            if case.value >= cutoff:
                possible.append(count)
                worst = max(worst, case.value)
                if_zero = np.maximum(if_zero, case.value if case.if_zero is None else case.if_zero)
                if_one = np.maximum(if_one, case.value if case.if_one is None else case.if_one)
        count_range = (possible[0], possible[-1]) if possible else None
        return found.sharpen(Evaluation(value=worst, if_zero=if_zero, if_one=if_one, count_range=count_range))

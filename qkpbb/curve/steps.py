"""The steps of the budget curve, from what is known at the capacities that were solved."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from qkpbb.problem.weights import plain
from qkpbb.result import Choice

_SAME_VALUE = 1e-12  # decimal sums that are equal on paper differ by rounding


@dataclass(frozen=True, kw_only=True)
class Step(Choice):
    """The best choice for capacities from its `weight` on, until the next step's.

    If it is not `proven`, a limit cut the work short: a lighter choice may be as good, or a better one may
    fit before the next step. `capacity` is the largest that was solved and gave this step.
    """

    capacity: int | float
    proven: bool


class Sample(NamedTuple):
    """One solved capacity. `below` is the next capacity at which its choice no longer fits."""

    capacity: Fraction
    upper_bound: float
    choice: Choice | None
    weight: Fraction
    below: Fraction


def is_above(value: float, other: float) -> bool:
    return value > other + (0 if isinstance(value, int) or math.isinf(value) else _SAME_VALUE * abs(value))


def steps_of(samples: list[Sample], low: Fraction, is_whole_curve: bool, constant: float) -> list[Step]:
    """The undominated choices by rising weight, from the one that is best at `low`."""
    samples = sorted(samples, key=lambda sample: sample.capacity)
    capacities = [sample.capacity for sample in samples]
    bounds = [
        *reversed(list(accumulate((sample.upper_bound for sample in reversed(samples)), min))),
        math.inf,
    ]

    def bound_at(capacity: Fraction) -> float:
        return bounds[bisect_left(capacities, capacity)] if capacity >= 0 else -math.inf

    kept: list[tuple[Sample, Choice]] = []
    found = [(sample, sample.choice) for sample in samples if sample.choice]
    for sample, choice in sorted(
        found, key=lambda pair: (pair[0].weight, -pair[1].objective, -pair[0].capacity)
    ):
        if not kept or is_above(choice.objective, kept[-1][1].objective):
            kept.append((sample, choice))
    steps = []
    for k, (sample, choice) in enumerate(kept):
        following = kept[k + 1][0] if k + 1 < len(kept) else None
        if following and following.weight <= low:
            continue
        end = (following.below if following else capacities[-1]) if is_whole_curve else sample.capacity
        is_least = not is_whole_curve or is_above(choice.objective, bound_at(sample.below))
        proven = is_least and not is_above(bound_at(end), choice.objective)
        objective = choice.objective + constant
        choice = replace(choice, objective=objective, cost=None if choice.cost is None else 0 - objective)
        steps.append(Step(**vars(choice), capacity=plain(sample.capacity), proven=proven))
    return steps

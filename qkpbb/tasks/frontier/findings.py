"""The steps of a curve, from what is known at the levels that were solved."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from qkpbb.problem.weights import plain
from qkpbb.result import Choice
from qkpbb.tasks.frontier.steps import Curve, Piece, Step
from qkpbb.tasks.frontier.varied import EXACTLY, Varied

_SAME_VALUE = 1e-12  # decimal sums that are equal on paper differ by rounding


class Sample(NamedTuple):
    """One solved level. `below` is the next at which its choice no longer fits."""

    level: Fraction
    upper_bound: float
    choice: Choice | None
    used: Fraction
    below: Fraction


def is_above(value: float, other: float) -> bool:
    return value > other + (0 if isinstance(value, int) or math.isinf(value) else _SAME_VALUE * abs(value))


class Findings:
    def __init__(self, samples: list[Sample], varied: Varied, constant: float) -> None:
        self._varied, self._constant, self._is_exact = varied, constant, varied.sense == EXACTLY
        self._samples = sorted(samples, key=lambda sample: sample.level)
        self._levels, bounds = (
            [each.level for each in self._samples],
            [each.upper_bound for each in self._samples],
        )
        self._bounds = bounds if self._is_exact else list(accumulate(reversed(bounds), min))[::-1]

    def curve(self, low: Fraction, high: Fraction, is_sampled: bool) -> Curve:
        """By rising use of the limit, and from the choice that is best at the level `low`."""
        found = list(self._steps(low, is_sampled))
        pieces, sign = tuple(self._pieces(found, low, high)), self._varied.sign
        curve = Curve([step for _, step in found][::sign])
        curve.name, curve.sense, curve.is_sampled = self._varied.name, self._varied.sense, is_sampled
        curve.pieces, curve.minimize = pieces[::sign], self._varied.instance.minimize
        return curve

    def _bound_at(self, level: Fraction) -> float:
        if level < self._varied.lowest:
            return -math.inf
        k = bisect_left(self._levels, level)
        is_known = k < len(self._levels) and not (self._is_exact and self._levels[k] != level)
        return self._bounds[k] if is_known else math.inf

    def _steps(self, low: Fraction, is_sampled: bool) -> Iterator[tuple[Fraction, Step]]:
        kept: list[tuple[Sample, Choice]] = []
        found = [(sample, sample.choice) for sample in self._samples if sample.choice]
        for sample, choice in sorted(
            found, key=lambda pair: (pair[0].used, -pair[1].objective, -pair[0].level)
        ):
            if self._is_exact or not kept or is_above(choice.objective, kept[-1][1].objective):
                kept.append((sample, choice))
        for k, (sample, choice) in enumerate(kept):
            following = kept[k + 1][0] if k + 1 < len(kept) else None
            if following and following.used <= low:
                continue
            end = sample.level if is_sampled else following.below if following else self._levels[-1]
            is_least = is_sampled or is_above(choice.objective, self._bound_at(sample.below))
            yield (
                sample.used,
                self._step(sample, choice, is_least and not is_above(self._bound_at(end), choice.objective)),
            )

    def _step(self, sample: Sample, choice: Choice, proven: bool) -> Step:
        varied, objective = self._varied, choice.objective + self._constant
        fields = vars(
            replace(choice, objective=objective, cost=None if choice.cost is None else 0 - objective)
        )
        if varied.rule is None:
            return Step(**fields, capacity=plain(sample.level), proven=proven)
        used, limit = (plain(varied.sign * level) for level in (sample.used, sample.level))
        return Step(**fields, capacity=varied.instance.capacity, proven=proven, used=used, limit=limit)

    def _pieces(self, steps: list[tuple[Fraction, Step]], low: Fraction, high: Fraction) -> Iterator[Piece]:
        """What holds at a level holds until the next sum that the amounts can make."""
        grain, starts, sign = self._varied.amounts.grain, [used for used, _ in steps], self._varied.sign
        reaches = [(level // grain + 1) * grain for level in self._levels]
        edges = sorted(edge for edge in {low, *starts, *reaches, *self._levels} if low <= edge <= high)
        for start, end in pairwise([*edges, high]):
            level, k = start // grain * grain, bisect_right(starts, start) - 1
            step = steps[k][1] if k >= 0 and not (self._is_exact and starts[k] != level) else None
            bound = self._bound_at(level) + self._constant
            is_settled = not is_above(bound, step.objective if step else -math.inf)
            first, last = sorted((float(sign * start), float(sign * end)))
            yield Piece(first, last, step, bound, is_settled)

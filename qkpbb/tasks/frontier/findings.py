"""From the samples to the curve: its steps, which of them are proven, and what is known between them.

Nothing here trusts a run to have finished. A step is proven by the samples' upper bounds alone.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate, pairwise, zip_longest

from qkpbb.problem.weights import plain
from qkpbb.result import Choice
from qkpbb.tasks.frontier.steps import Curve, Piece, Step
from qkpbb.tasks.frontier.stretches import LevelRange, Sample
from qkpbb.tasks.frontier.varied import EXACTLY, Varied

_SAME_VALUE = 1e-12  # relative; decimal sums that are equal on paper differ by rounding


def is_above(value: float, other: float) -> bool:
    """Return whether a value exceeds another by more than rounding."""
    if isinstance(value, int) or math.isinf(value):
        return value > other
    return value > other + _SAME_VALUE * abs(value)


class Findings:
    """All samples of a curve. `constant` is the problem's, which they leave out."""

    def __init__(self, samples: list[Sample], varied: Varied, constant: float, is_sampled: bool) -> None:
        self._varied = varied
        self._constant = constant
        self._is_sampled = is_sampled
        self._is_exact = varied.sense == EXACTLY  # then no level says anything of another
        self._samples = sorted(samples, key=lambda sample: sample.level)
        self._levels = [sample.level for sample in self._samples]
        self._bounds = [sample.upper_bound for sample in self._samples]
        if not self._is_exact:  # a bound holds for all lower levels too
            self._bounds = list(accumulate(reversed(self._bounds), min))[::-1]

    def curve(self, levels: LevelRange) -> Curve:
        """Return the steps by rising use of the limit, from the one that is best at the lowest level."""
        steps_by_start = dict(self._steps(levels.low))
        steps = list(steps_by_start.values())
        pieces = list(self._pieces(steps_by_start, levels))
        if self._varied.sign < 0:
            steps.reverse()
            pieces.reverse()

        curve = Curve(steps)
        curve.name = self._varied.name
        curve.sense = self._varied.sense
        curve.is_sampled = self._is_sampled
        curve.pieces = tuple(pieces)
        curve.minimize = self._varied.instance.minimize
        return curve

    def _bound_at(self, level: Fraction) -> float:
        """Return the least bound that the samples give for a level."""
        if level < self._varied.lowest:
            return -math.inf
        place = bisect_left(self._levels, level)
        if place == len(self._levels) or (self._is_exact and self._levels[place] != level):
            return math.inf
        return self._bounds[place]

    def _undominated(self) -> list[tuple[Sample, Choice]]:
        """Return the samples whose choices beat all that use no more, by rising use."""
        found = [(sample, sample.choice) for sample in self._samples if sample.choice]
        found.sort(key=lambda pair: (pair[0].used, -pair[1].objective, -pair[0].level))
        kept = []
        best = -math.inf
        for sample, choice in found:
            if self._is_exact or is_above(choice.objective, best):
                kept.append((sample, choice))
                best = choice.objective
        return kept

    def _steps(self, low: Fraction) -> Iterator[tuple[Fraction, Step]]:
        """Yield each step that reaches above the level `low`, with the level at which it starts."""
        kept = self._undominated()
        later_samples = [sample for sample, _ in kept[1:]]
        for (sample, choice), following in zip_longest(kept, later_samples):
            if following and following.used <= low:
                continue
            yield sample.used, self._step(sample, choice, self._is_proven(sample, choice, following))

    def _is_proven(self, sample: Sample, choice: Choice, following: Sample | None) -> bool:
        """Return whether no lighter choice is as good, and none is better before the following step.

        In a sampled curve, a step only claims to be the best at its own level.
        """
        if self._is_sampled:
            return not is_above(self._bound_at(sample.level), choice.objective)
        end = following.below if following else self._levels[-1]
        is_lightest = is_above(choice.objective, self._bound_at(sample.below))
        return is_lightest and not is_above(self._bound_at(end), choice.objective)

    def _step(self, sample: Sample, choice: Choice, proven: bool) -> Step:
        """Describe a sample in the user's terms."""
        varied = self._varied
        objective = choice.objective + self._constant
        is_capacity = varied.rule is None
        return Step(
            objective=objective,
            weight=choice.weight,
            items=choice.items,
            names=choice.names,
            cost=None if choice.cost is None else 0 - objective,
            capacity=plain(sample.level) if is_capacity else varied.instance.capacity,
            proven=proven,
            used=None if is_capacity else plain(varied.sign * sample.used),
            limit=None if is_capacity else plain(varied.sign * sample.level),
        )

    def _pieces(self, steps_by_start: dict[Fraction, Step], levels: LevelRange) -> Iterator[Piece]:
        """Cut the range wherever the best choice or the bound changes.

        What holds at a level holds until the next multiple of the grain.
        """
        grain = self._varied.amounts.grain
        sign = self._varied.sign
        starts = list(steps_by_start)
        next_multiples = [(level // grain + 1) * grain for level in self._levels]
        all_edges = {levels.low, *starts, *next_multiples, *self._levels}
        edges = sorted(edge for edge in all_edges if levels.low <= edge <= levels.high)

        for start, end in pairwise([*edges, levels.high]):
            level = start // grain * grain
            begun = bisect_right(starts, start)
            step = None
            if self._is_exact:
                step = steps_by_start.get(level)
            elif begun:
                step = steps_by_start[starts[begun - 1]]

            bound = self._bound_at(level) + self._constant
            is_settled = not is_above(bound, step.objective if step else -math.inf)
            first, last = sorted((float(sign * start), float(sign * end)))
            yield Piece(first, last, step, bound, is_settled)

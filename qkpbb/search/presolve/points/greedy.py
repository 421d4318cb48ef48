"""The greedy choice: add the point that gains most, one at a time."""

import math
from dataclasses import dataclass

import numpy as np

from qkpbb.problem.points import QUICK_WORK, Points
from qkpbb.runtime.arrays import Floats, Ints, Mask
from qkpbb.runtime.deadline import Deadline, DeadlinePassed
from qkpbb.search.presolve.points.quotas import Quotas


@dataclass(frozen=True)
class GreedyPointsParameters:
    """What the greedy choice costs, and may cost. Set by hand."""

    max_work: float = 3e9  # a few seconds; past it, the tangents find a good choice sooner
    work_a_step: float = 3e4
    work_a_point: float = 6  # in each step, besides its distance

    # Given time, the tangents do better, and the greedy choice can take longer than their whole proof.
    # A limit is short if it is under so many seconds, or under about ten times the greedy choice's own time.
    short_seconds: float = 1.0
    short_seconds_a_work: float = 5e-9


PARAMETERS = GreedyPointsParameters()


def is_time_short(points: Points, quotas: Quotas, seconds_left: float) -> bool:
    """Return whether the time may end before other methods have a choice as good as the greedy one."""
    work = quotas.max_count * _step_work(points)
    return seconds_left < max(PARAMETERS.short_seconds, PARAMETERS.short_seconds_a_work * work)


def greedy_choice(points: Points, own: Floats, quotas: Quotas, deadline: Deadline) -> Mask | None:
    """Return the best choice that the greedy order passes through, or None if that is too much work.

    The quotas must be able to hold. The deadline counts only after the first QUICK_WORK.
    """
    step_work = _step_work(points)
    if quotas.max_count * step_work > PARAMETERS.max_work:
        return None

    everyone = np.arange(points.n)
    gains = own.copy()
    held = np.zeros_like(quotas.low)  # by each group
    forced = np.flatnonzero(quotas.is_forced_in)
    order: list[int] = []
    value = 0.0
    best_value = -math.inf
    best_count = 0

    for count in range(1, quotas.max_count + 1):
        if count * step_work > QUICK_WORK and deadline.passed():
            raise DeadlinePassed
        item = int(forced[count - 1]) if count <= len(forced) else _best_allowed(gains, held, quotas)
        order.append(item)
        held[quotas.groups[item]] += 1
        value += gains[item]
        gains += points.sums(np.array([item]), np.ones(1), everyone)
        gains[item] = -math.inf
        if count >= quotas.min_count and (held >= quotas.low).all() and value > best_value:
            best_value = value
            best_count = count

    chosen = np.zeros(points.n, np.bool_)
    chosen[order[:best_count]] = True
    return chosen


def _step_work(points: Points) -> float:
    """Return the work of adding one point."""
    return PARAMETERS.work_a_step + points.n * (points.work_a_pair + PARAMETERS.work_a_point)


def _best_allowed(gains: Floats, held: Ints, quotas: Quotas) -> int:
    """Return the point with the highest gain, of those that leave every quota within reach."""
    lacking = (quotas.low - held).clip(min=0)
    has_spare_places = held.sum() + lacking.sum() < quotas.max_count
    is_open = held < quotas.high if has_spare_places else lacking > 0
    return int(np.where(is_open[quotas.groups], gains, -math.inf).argmax())

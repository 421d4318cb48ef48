"""The greedy choice: add the point that gains most, one at a time."""

import math

import numpy as np

from qkpbb.problem.points import QUICK_WORK, Points
from qkpbb.runtime.arrays import Floats, Mask
from qkpbb.runtime.deadline import Deadline, DeadlinePassed
from qkpbb.search.presolve.points.quotas import Quotas

_MOST_WORK = 3e9  # a few seconds; past it, the tangents find a good choice sooner
_WORK_A_STEP = 3e4
_EXTRA_WORK_A_POINT = 6  # in each step, besides its distance


def greedy_choice(points: Points, own: Floats, quotas: Quotas, deadline: Deadline) -> Mask | None:
    """Return the best choice that the greedy order passes through, or None if that is too much work.

    The quotas must be able to hold. The deadline counts only after the first QUICK_WORK.
    """
    step_work = _WORK_A_STEP + points.n * (points.work_a_pair + _EXTRA_WORK_A_POINT)
    if quotas.most * step_work > _MOST_WORK:
        return None

    everyone = np.arange(points.n)
    gains = own.copy()
    held = np.zeros_like(quotas.low)  # by each group
    forced = np.flatnonzero(quotas.forced[1])
    order: list[int] = []
    value = 0.0
    best_value = -math.inf
    best_count = 0

    for count in range(1, quotas.most + 1):
        if count * step_work > QUICK_WORK and deadline.passed():
            raise DeadlinePassed
        item = int(forced[count - 1]) if count <= len(forced) else _best_allowed(gains, held, quotas)
        order.append(item)
        held[quotas.groups[item]] += 1
        value += gains[item]
        gains += points.sums(np.array([item]), np.ones(1), everyone)
        gains[item] = -math.inf
        if count >= quotas.fewest and (held >= quotas.low).all() and value > best_value:
            best_value = value
            best_count = count

    chosen = np.zeros(points.n, np.bool_)
    chosen[order[:best_count]] = True
    return chosen


def _best_allowed(gains: Floats, held: np.ndarray, quotas: Quotas) -> int:
    """Return the point with the highest gain, of those that leave every quota within reach."""
    lacking = (quotas.low - held).clip(min=0)
    has_spare_places = held.sum() + lacking.sum() < quotas.most
    is_open = held < quotas.high if has_spare_places else lacking > 0
    return int(np.where(is_open[quotas.groups], gains, -math.inf).argmax())

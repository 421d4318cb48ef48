"""Upper planes, after Caprara, Pisinger and Toth: strong where few items fit.

In any solution, item i's pairs earn at most k_i, the bound of a knapsack over its row with the room
that i leaves. So the solution is worth at most constant + sum_i (p_i + k_i / 2) x_i: a linear knapsack.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats, Indices, Ints
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.jit import kernel, lean_kernel


class UpperPlaneBound:
    def __init__(self, limits_rows: bool = True) -> None:
        """Without `limits_rows`, k_i is all that item i's pairs can earn, which takes one pass over them."""
        self._limits_rows = limits_rows

    def evaluate(self, sub: Subproblem, cutoff: float, deadline: Deadline, warm: Any) -> Evaluation:
        limits = [
            (sub.weights.astype(np.float64), float(sub.capacity)),
            (np.ones(sub.n), float(sub.max_count)),
        ]
        gains = (
            np.full(sub.n, np.inf)
            if self._limits_rows
            else replace(sub, profits=np.zeros(sub.n)).gain_range()[1]
        )
        for sizes, room in limits if self._limits_rows else ():
            rooms = np.maximum(room - sizes, 0) + 2 * EPSILON * room
            deadline.wait_for(_lower_to_rows, *sub.pairs, sizes, rooms, gains, slow=False)
        planes = sub.profits + gains / 2
        evaluation = Evaluation(
            value=np.inf, work=(30.0 if self._limits_rows else 2.0) * len(sub.pairs.profits)
        )
        for sizes, room in limits:
            price = _critical_ratio(planes.copy(), sizes.copy(), room)
            excess = planes - price * sizes
            magnitude = np.abs(sub.profits).sum() + gains.sum() + price * (sizes.sum() + room)
            margin = EPSILON * ((4 * sub.n + 16) * magnitude + 4 * abs(sub.constant))
            value = sub.constant + price * room + float(np.maximum(excess, 0).sum() + margin)
            evaluation.merge(Evaluation.from_reduced_costs(value, excess))
        return evaluation


@lean_kernel
def _critical_ratio(values: Floats, sizes: Floats, room: float) -> float:
    """The best price for a fractional knapsack, by quickselect. It scrambles the arrays."""
    price, count = 0.0, len(values)
    while count:
        middle = count // 2
        if values[middle] <= 0 or sizes[middle] == 0:
            room -= sizes[middle] if values[middle] > 0 else 0.0
            count -= 1
            values[middle], sizes[middle] = values[count], sizes[count]
            continue
        value, size = values[middle], sizes[middle]
        above = level = 0.0
        for k in range(count):
            ratio = values[k] / sizes[k]
            above += sizes[k] * (ratio > value / size)
            level += sizes[k] * (ratio == value / size)
        if above <= room < above + level:
            return value / size
        upward = above > room
        if upward:
            price = value / size
        else:
            room -= above + level
        kept = 0
        for k in range(count):
            ratio = values[k] / sizes[k]
            if k != middle and (ratio > value / size if upward else 0 < ratio < value / size):
                values[kept], sizes[kept] = values[k], sizes[k]
                kept += 1
        count = kept
    return price


@kernel
def _lower_to_rows(
    starts: Ints, partners: Indices, profits: Floats, sizes: Floats, rooms: Floats, gains: Floats
) -> None:
    """Lower each gain to its row's Lagrangian bound, which holds for any price >= 0."""
    values, row_sizes = np.empty(len(gains)), np.empty(len(gains))
    for i in range(len(gains)):
        start, count = starts[i], starts[i + 1] - starts[i]
        for k in range(count):
            values[k], row_sizes[k] = profits[start + k], sizes[partners[start + k]]
        price = _critical_ratio(values[:count], row_sizes[:count], rooms[i])
        gain = price * rooms[i]
        for e in range(start, start + count):
            gain += max(0.0, profits[e] * (1 + 4 * EPSILON) - price * sizes[partners[e]])
        gains[i] = min(gains[i], gain)

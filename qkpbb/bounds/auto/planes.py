"""Upper planes, after Caprara, Pisinger and Toth (1999). They are strong where few items fit.

In any solution that takes item i, its pairs earn at most the bound of a knapsack over its row:

    k_i = the maximum of   sum_j q_ij x_j   subject to   sum_j w_j x_j <= c - w_i,   0 <= x_j <= 1.

Each pair is counted in two rows, so the solution is worth at most the linear function

    constant + sum_i (p_i + k_i / 2) x_i,

which is the upper plane. A last fractional knapsack bounds that. Each of these knapsacks is solved once for
the weight and once for the count, where all w are 1, and the lower bound is kept.

A fractional knapsack with values v is bounded through a multiplier m >= 0, by

    m c + sum_j max(v_j - m w_j, 0).

That holds for any m, so rounding in the search for the best one does no harm.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats, Indices, Ints
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.jit import kernel, lean_kernel


@dataclass(frozen=True)
class UpperPlaneParameters:
    """The counted work for each entry of the pair matrix. Set by hand."""

    work_per_entry: float = 30.0
    work_per_entry_without_limits: float = 2.0


PARAMETERS = UpperPlaneParameters()


class _Knapsack(NamedTuple):
    """The constraint sizes . x <= room."""

    sizes: Floats
    room: float


class UpperPlaneBound:
    """The bound of the upper plane.

    Without `limits_rows`, k_i is the sum of all of item i's positive pairs. That is weaker, but takes only
    one pass over them.
    """

    def __init__(self, limits_rows: bool = True) -> None:
        self._limits_rows = limits_rows

    def evaluate(self, sub: Subproblem, cutoff: float, deadline: Deadline, warm: object) -> Evaluation:
        """Bound the node, and its solutions without and with each item. It uses no warm start."""
        by_weight = _Knapsack(sub.weights.astype(np.float64), float(sub.capacity))
        by_count = _Knapsack(np.ones(sub.n), float(sub.max_count))
        if self._limits_rows:
            row_bounds = _row_bounds(sub, [by_weight, by_count], deadline)
            work_per_entry = PARAMETERS.work_per_entry
        else:
            _, row_bounds = replace(sub, profits=np.zeros(sub.n)).gain_range()
            work_per_entry = PARAMETERS.work_per_entry_without_limits

        evaluation = Evaluation(value=np.inf, work=work_per_entry * len(sub.pairs.profits))
        evaluation.merge(_bound_plane(sub, row_bounds, by_weight))
        evaluation.merge(_bound_plane(sub, row_bounds, by_count))
        return evaluation


def _row_bounds(sub: Subproblem, knapsacks: list[_Knapsack], deadline: Deadline) -> Floats:
    """Return k: for each item, the lowest of the knapsacks' bounds on its row."""
    row_bounds = np.full(sub.n, np.inf)
    for sizes, room in knapsacks:
        # The margin covers integers that are too large for a double, and the rounding of their difference.
        rooms = np.maximum(room - sizes, 0) + 2 * EPSILON * room
        deadline.wait_for(_lower_row_bounds, *sub.pairs, sizes, rooms, row_bounds, slow=False)
    return row_bounds


def _bound_plane(sub: Subproblem, row_bounds: Floats, knapsack: _Knapsack) -> Evaluation:
    """Bound the upper plane under one knapsack constraint."""
    sizes, room = knapsack
    plane = sub.profits + row_bounds / 2
    multiplier = _critical_ratio(plane.copy(), sizes.copy(), room)
    reduced_costs = plane - multiplier * sizes

    # The margin covers up to n roundings in each k_i, n in the sum below, and the adding of the constant.
    magnitude = np.abs(sub.profits).sum() + row_bounds.sum() + multiplier * (sizes.sum() + room)
    margin = EPSILON * ((4 * sub.n + 16) * magnitude + 4 * abs(sub.constant))
    value = sub.constant + multiplier * room + float(np.maximum(reduced_costs, 0).sum() + margin)
    return Evaluation.from_reduced_costs(value, reduced_costs)


@lean_kernel
def _critical_ratio(values: Floats, sizes: Floats, room: float) -> float:
    """Return the best multiplier for a fractional knapsack, or 0 if all that earns anything fits.

    That is the ratio value / size of the item at which the room runs out, if the best ratios go in first.
    Quickselect finds it without sorting. The first `count` places of both arrays hold the items that may
    still be that one, so the arrays are scrambled.
    """
    multiplier = 0.0
    count = len(values)
    while count > 0:
        middle = count // 2
        if values[middle] <= 0 or sizes[middle] == 0:  # it is never taken, or takes no room
            count -= 1
            values[middle] = values[count]
            sizes[middle] = sizes[count]
            continue

        pivot = values[middle] / sizes[middle]
        size_above = 0.0
        size_equal = 0.0
        for k in range(count):  # the comparisons serve as 0 or 1, so that this vectorises
            ratio = values[k] / sizes[k]
            size_above += sizes[k] * (ratio > pivot)
            size_equal += sizes[k] * (ratio == pivot)
        if size_above <= room < size_above + size_equal:
            return pivot

        is_above_pivot = size_above > room
        if is_above_pivot:
            multiplier = pivot
        else:
            room -= size_above + size_equal

        kept = 0
        for k in range(count):
            ratio = values[k] / sizes[k]
            is_candidate = ratio > pivot if is_above_pivot else 0 < ratio < pivot
            if k != middle and is_candidate:
                values[kept] = values[k]
                sizes[kept] = sizes[k]
                kept += 1
        count = kept
    return multiplier


@kernel
def _lower_row_bounds(
    starts: Ints, partners: Indices, profits: Floats, sizes: Floats, rooms: Floats, row_bounds: Floats
) -> None:
    """Lower each row_bounds[i] to  m rooms[i] + sum_j max(q_ij - m sizes[j], 0),  for the row's best m.

    The first three arrays are the pairs as sparse rows. rooms[i] is what item i leaves for its partners.
    """
    row_values = np.empty(len(row_bounds))
    row_sizes = np.empty(len(row_bounds))
    for i in range(len(row_bounds)):
        start = starts[i]
        count = starts[i + 1] - start
        for k in range(count):
            row_values[k] = profits[start + k]
            row_sizes[k] = sizes[partners[start + k]]
        multiplier = _critical_ratio(row_values[:count], row_sizes[:count], rooms[i])

        bound = multiplier * rooms[i]
        for e in range(start, start + count):
            # The margin covers the rounding of the product, which is large beside a difference that cancels.
            bound += max(0.0, profits[e] * (1 + 4 * EPSILON) - multiplier * sizes[partners[e]])
        row_bounds[i] = min(row_bounds[i], bound)

"""The Lagrangian of the capacity, and the search for its best multiplier. All pairs must be positive.

Split each pair's profit into two shares, q_ij = s_ij + s_ji, and take a multiplier m >= 0. Then
q_ij x_i x_j <= s_ij x_i + s_ji x_j, and so no solution is worth more than

    constant + m c + sum_i max(d_i, 0),   with the reduced costs   d_i = p_i - m w_i + sum_j s_ij.

That holds for any split. A maximum flow finds the best one, for which the bound equals

    L(m) = the maximum over all sets S of items of   profit(S) + m (c - weight(S)),

and its minimum cut is the set that attains it. Each set is a line in m, so L is convex and piecewise linear.
Its minimum is the value of the LP.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.bc.flow import add_shares, find_mates, maximise_flow
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats, Mask
from qkpbb.runtime.meter import Meter


@dataclass(frozen=True)
class MinCutParameters:
    """The limits and the counted work of the search. Set by hand."""

    max_multipliers: int = 60  # that are tried at one node
    scans_between_polls: int = 10_000_000  # entries that the flow scans between looks at the deadline
    flow_tolerance: float = 1e-13  # a smaller flow counts as none; a share of the magnitude per item
    bound_tolerance: float = 1e-12  # the search ends this close to the minimum; a share of the magnitude
    work_per_scan: float = 2.0
    work_per_multiplier: int = 40_000


PARAMETERS = MinCutParameters()


class ProfitSplit(NamedTuple):
    """What a bound rests on: the flow that splits the pairs' profits, and the multiplier of the capacity."""

    graph: Subproblem  # the mirrored one, if the node has negative pairs
    flow: Floats
    multiplier: float


class _ItemSet(NamedTuple):
    """A set of items, which stands for the line profit + m (c - weight) below L."""

    members: Mask
    profit: float
    weight: int


class _LagrangianValue(NamedTuple):
    """The bound for one multiplier."""

    bound: float
    tolerance: float  # how far above L the bound may be, by its margin and by rounding
    reduced_costs: Floats
    minimum_cut: Mask | None  # None if time ran out before the flow was maximal


class MultiplierSearch:
    """Minimises L by intersecting lines. The flow is improved in place.

    The line of a light set, which fits, rises with m. That of a heavy set falls. L is evaluated where the two
    cross, and the set that attains it replaces one of them, until no set lies above the crossing.
    """

    def __init__(self, sub: Subproblem, flow: Floats, meter: Meter) -> None:
        self._sub = sub
        self._flow = flow
        self._meter = meter
        self._scans = 0

        self._mates = np.empty(len(flow), np.int32)
        find_mates(sub.pairs.starts, sub.pairs.partners, self._mates)

        self._weights = sub.weights.astype(np.float64)
        self._profit_magnitude = float(np.abs(sub.profits).sum() + sub.pairs.profits.sum())
        self._weight_magnitude = float(np.abs(self._weights).sum()) + abs(sub.capacity)

        # The lightest set and the heaviest. Only a mirrored graph has negative weights.
        self._light = self._item_set(sub.weights < 0)
        self._heavy = self._item_set(sub.weights >= 0)

    def run(self, cutoff: float, first_multiplier: float | None) -> tuple[ProfitSplit, Evaluation]:
        """Try multipliers until the bound is at its minimum or below the cutoff, or until time is up."""
        multiplier = self._crossing() if first_multiplier is None else first_multiplier
        rounds = 0
        while rounds < PARAMETERS.max_multipliers:
            rounds += 1
            found = self._evaluate(multiplier)
            split = ProfitSplit(self._sub, self._flow, multiplier)
            self._meter.report(self._sub, proven=found.bound)
            if found.bound < cutoff or found.minimum_cut is None:
                break

            self._add_line(found.minimum_cut)
            crossing = self._crossing()
            lowest_possible = self._light.profit + crossing * (self._sub.capacity - self._light.weight)
            if found.bound - lowest_possible <= found.tolerance or crossing == multiplier:
                break
            multiplier = crossing

        evaluation = Evaluation.from_reduced_costs(found.bound, found.reduced_costs)
        evaluation.point = self._point(multiplier)
        evaluation.warm = multiplier
        evaluation.rounds = rounds
        evaluation.lp_iterations = rounds  # each is one maximum flow
        evaluation.work = PARAMETERS.work_per_scan * self._scans + PARAMETERS.work_per_multiplier * rounds
        return split, evaluation

    def _evaluate(self, multiplier: float) -> _LagrangianValue:
        """Find the best split for a multiplier, and return its bound."""
        sub = self._sub
        magnitude = self._profit_magnitude + multiplier * self._weight_magnitude
        minimum_cut = self._find_minimum_cut(multiplier, PARAMETERS.flow_tolerance * magnitude / sub.n)

        # The flow's own running sums have drifted, so the reduced costs are added up afresh.
        reduced_costs = self._reduced_costs(multiplier)
        # This covers up to n roundings in each reduced cost, n in their sum, and the adding of the constant.
        margin = EPSILON * ((2 * sub.n + 8) * magnitude + 4 * abs(sub.constant))
        gains = float(np.maximum(reduced_costs, 0).sum())
        return _LagrangianValue(
            bound=sub.constant + multiplier * sub.capacity + gains + margin,
            tolerance=2 * margin + PARAMETERS.bound_tolerance * magnitude,
            reduced_costs=reduced_costs,
            minimum_cut=minimum_cut,
        )

    def _find_minimum_cut(self, multiplier: float, tolerance: float) -> Mask | None:
        """Make the flow maximal, and return the set that attains L. Return None if time runs out first."""
        reduced_costs = self._reduced_costs(multiplier)
        reached = np.empty(self._sub.n, np.bool_)
        max_scans = PARAMETERS.scans_between_polls
        while not self._meter.passed():
            is_maximal, scans = maximise_flow(
                *self._sub.pairs, self._mates, self._flow, reduced_costs, reached, tolerance, max_scans
            )
            self._scans += scans + 2 * len(self._flow)  # the reduced costs take two more passes
            if is_maximal:
                return reached
        return None

    def _reduced_costs(self, multiplier: float) -> Floats:
        """Return d for the present flow."""
        reduced_costs = self._sub.profits - multiplier * self._weights
        add_shares(self._sub.pairs.starts, self._sub.pairs.profits, self._flow, reduced_costs)
        return reduced_costs

    def _item_set(self, members: Mask) -> _ItemSet:
        return _ItemSet(members, self._sub.value(members), int(self._sub.weights @ members))

    def _add_line(self, members: Mask) -> None:
        """Let this set replace the light one if it fits, and otherwise the heavy one."""
        item_set = self._item_set(members)
        if item_set.weight <= self._sub.capacity:
            self._light = item_set
        else:
            self._heavy = item_set

    def _crossing(self) -> float:
        """Return the multiplier at which the two sets' lines cross, or 0 if even the heavy set fits."""
        light = self._light
        heavy = self._heavy
        if heavy.weight <= self._sub.capacity:
            return 0.0
        return max(0.0, (heavy.profit - light.profit) / (heavy.weight - light.weight))

    def _point(self, multiplier: float) -> Floats:
        """Return the LP's x: the mixture of the two sets that fills the capacity, if that binds."""
        light = self._light
        heavy = self._heavy
        heavy_part = 0.0
        if heavy.weight > self._sub.capacity and multiplier > 0:
            heavy_part = (self._sub.capacity - light.weight) / (heavy.weight - light.weight)
        return (1 - heavy_part) * light.members + heavy_part * heavy.members

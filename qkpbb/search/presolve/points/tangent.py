"""The tangent bound, after Spiers, Bui and Loxton (docs/sources.md).

For each of our metrics, f(x) = p'x + x'Dx / 2 is concave wherever the count of x is fixed. So it lies below
its tangent at any fractional y with that count:

    f(x) <= (p + Dy)'x - y'Dy / 2

The right side is linear in x, so its maximum under quotas is found by sorting. The lowest tangent is at the y
that maximises f over the quotas' polytope, which is found by moving *weight*, a part of y, between two points
at a time. Only the vector Dy is kept, and never D.
"""

import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qkpbb.problem.points import Points
from qkpbb.runtime.arrays import EPSILON, Floats, Ints, Mask, Matrix, sums_by
from qkpbb.runtime.jit import kernel
from qkpbb.runtime.meter import Meter
from qkpbb.search.presolve.points.quotas import ROUNDINGS_OF_A_SUM, LinearOptimum, Quotas, smallest

_BITS = 50  # y is kept to so many bits of the count, so that its sums are exact
_ROUNDINGS_A_DISTANCE = 32  # at most, besides one for each coordinate
_MIN_MEAN_DISTANCE = 1e-40  # dividing by less could overflow
_NEVER_ZERO = 1e-300  # is added to a divisor


@dataclass(frozen=True)
class TangentParameters:
    """How y is improved. The first four were tuned on TSPLIB and on Gaussian points, the rest set by hand."""

    # A pass moves weight among so many points that may give some, and as many that may take some.
    first_movers: int = 40  # doubled with each pass, and the count is added
    max_movers: int = 500
    moves_a_point: int = 6
    min_coordinates_for_squares: int = 8

    tie_break: float = 1e-3  # the most that a reduced cost adds to y, in the order of rounding

    # Counted work
    work_to_sort_a_point: int = 10
    work_a_move_and_point: int = 3
    distances_a_shift: int = 4  # the upkeep of a change to y costs as much as so many more for each point


PARAMETERS = TangentParameters()


class Tangent:
    """A fractional choice y, and the tangent there.

    Attributes:
        points, quotas: what is chosen from, and the rules.
        y, count: each point's weight, from 0 to 1, and their sum. It is 0 until `move_to` is called.
        work: the counted work so far.
    """

    def __init__(
        self, points: Points, own: Floats, quotas: Quotas, meter: Meter, constant: float = 0
    ) -> None:
        self.points = points
        self.quotas = quotas
        self.y = np.zeros(points.n)
        self.count = 0
        self.work = 0.0
        self._own = own
        self._constant = constant
        self._meter = meter
        self._sums = np.zeros(points.n)  # Dy
        self._error = 0.0  # no entry of `_sums` is further than this from its true value

    # Bounds and values

    def optimum(self, min_count: int, max_count: int) -> LinearOptimum:
        """Return the tangent's best choice with a count in this range, and its bound on all such choices.

        For another count than its own, y is scaled. No distance is negative, so the largest scale bounds the
        linear part for the whole range, and the smallest scale the rest.
        """
        low_scale = min_count / max(1, self.count)
        high_scale = max_count / max(1, self.count)
        self.work += PARAMETERS.work_to_sort_a_point * len(self.y)

        slopes = self._own + high_scale * self._sums
        linear = self.quotas.best(slopes, min_count, max_count)
        weighted = np.flatnonzero(self.y)
        pair_profit = float((self.y[weighted] * self._sums[weighted]).sum()) / 2

        # The factor covers the sum in y'Dy. The margin covers, for each chosen point, the error of Dy in both
        # terms, and the rounding of its slope.
        offset = (1 - ROUNDINGS_OF_A_SUM * EPSILON) * low_scale**2 * pair_profit
        largest_slope = max(slopes.max(), -slopes.min())
        margin = max_count * (2 * high_scale * self._error + 4 * EPSILON * largest_slope)
        return linear._replace(bound=self._constant + linear.bound - offset + margin)

    @property
    def value(self) -> float:
        """f(y), below which no tangent's bound can come."""
        return self._constant + float(self.y @ (self._own + self._sums / 2))

    def estimate(self, chosen: Mask) -> float:
        """Return a choice's value but for rounding errors. That is quick if the choice is near y."""
        moved = np.flatnonzero(chosen != self.y)
        steps = (chosen - self.y)[moved]
        among_moved = self.points.sums(moved, steps, moved, self._meter)
        return self.value + float(steps @ ((self._own + self._sums)[moved] + among_moved / 2))

    def priorities(self, optimum: LinearOptimum) -> Floats:
        """Return the order in which to round y up: by the weights, and among equal ones by reduced cost."""
        largest = np.abs(optimum.reduced_costs).max() or 1
        return self.y + PARAMETERS.tie_break * optimum.reduced_costs / largest

    # Other tangents

    def among(self, kept: Mask) -> Self:
        """Return a copy with only some of the points. All that have weight must be among them."""
        other = copy.copy(self)
        other.points = replace(self.points, coordinates=self.points.coordinates[kept])
        other.quotas = replace(self.quotas, groups=self.quotas.groups[kept])
        other.y = self.y[kept]
        other._own = self._own[kept]
        other._sums = self._sums[kept]
        return other

    def under(self, quotas: Quotas) -> Self:
        """Return a copy for other quotas with the same count, whose y is moved into them.

        That move need not be exact, since the bound holds for any y with the count.
        """
        held = sums_by(quotas.groups, self.y, len(quotas.low))
        wanted = held.clip(quotas.low, quotas.high)
        surplus = wanted.sum() - self.count
        wanted -= _shared_out(surplus, wanted - quotas.low) - _shared_out(-surplus, quotas.high - wanted)

        # Within a group, the best points are the first to gain weight, and the worst the first to lose it.
        y = self.y.copy()
        slopes = self._own + self._sums
        for group in np.flatnonzero(wanted != held):
            lack = wanted[group] - held[group]
            members = np.flatnonzero(quotas.groups == group)
            members = members[np.argsort(-lack * slopes[members])]
            y[members] += _shared_out(lack, 1 - y[members]) - _shared_out(-lack, y[members])

        other = copy.copy(self)
        other.quotas = quotas
        other.y = self.y.copy()
        other.work = 0.0
        other._set_weights(np.arange(len(y)), y)
        return other

    def of_squares(self, chosen: Mask) -> "Tangent | None":
        """Return a second tangent for this count, at a good choice, or None if it would not help.

        It rests on d <= (r + d^2 / r) / 2, with the mean distance r in that choice. With many Euclidean
        coordinates, distances differ little and y spreads thinly. Then this bound is far tighter.
        """
        points = self.points
        has_many_coordinates = points.coordinates.shape[1] >= PARAMETERS.min_coordinates_for_squares
        if points.metric != "euclidean" or not has_many_coordinates:
            return None
        pairs = self.count * (self.count - 1) // 2
        mean = replace(points, factor=1.0).total(np.flatnonzero(chosen), self._meter) / max(1, pairs)
        if mean <= _MIN_MEAN_DISTANCE:
            return None

        factor = (1 + 8 * EPSILON) * points.factor  # covers the rounding of the two coefficients below
        squares = replace(points, metric="half-square", factor=factor / mean)
        tangent = Tangent(squares, self._own, self.quotas, self._meter, constant=factor * mean * pairs / 2)
        tangent.move_to(chosen)
        return tangent

    # Moving y

    def move_to(self, chosen: Mask) -> None:
        """Let y be this choice, of any count."""
        self._set_weights(np.arange(len(chosen)), chosen.astype(np.float64))
        self.count = int(chosen.sum())

    def improve(self, optimum: LinearOptimum, passes: int) -> bool:
        """Raise f(y) on the points that are most out of place, after so many earlier passes.

        Return False if no weight moves.
        """
        quotas = self.quotas
        size = min(PARAMETERS.max_movers, PARAMETERS.first_movers * 2**passes + self.count)
        givers = smallest(np.flatnonzero((self.y > 0) & ~quotas.is_forced_in), optimum.reduced_costs, size)
        takers = smallest(np.flatnonzero((self.y < 1) & ~quotas.is_forced_out), -optimum.reduced_costs, size)
        movers = np.union1d(givers, takers)

        their_groups, renumbered = np.unique(quotas.groups[movers], return_inverse=True)
        held = sums_by(quotas.groups, self.y, len(quotas.low))[their_groups]
        y = self.y[movers]
        _move_weight(
            distances=self.points.among(movers),
            slopes=self._own[movers] + self._sums[movers],
            y=y,
            groups=renumbered,
            spare=held - quotas.low[their_groups],
            room=quotas.high[their_groups] - held,
            moves=PARAMETERS.moves_a_point * len(movers),
            grain=2.0 ** (self.count.bit_length() - _BITS),
        )
        work_of_moves = PARAMETERS.work_a_move_and_point * PARAMETERS.moves_a_point
        self.work += len(movers) ** 2 * (self.points.work_a_pair + work_of_moves)
        return self._set_weights(movers, y)

    def _set_weights(self, items: Ints, weights: Floats) -> bool:
        """Give these points new weights, and update Dy. Return whether any has changed.

        If the deadline passes meanwhile, the tangent stays as it was.
        """
        points = self.points
        is_changed = weights != self.y[items]
        changed = items[is_changed]
        changes = (weights - self.y[items])[is_changed]
        sums = self._sums + points.sums(changed, changes, np.arange(points.n), self._meter)

        # The error grows by that of the new distances and their sum, and that of adding it to the old sums.
        roundings = len(changed) + points.coordinates.shape[1] + _ROUNDINGS_A_DISTANCE
        self._error += EPSILON * points.most_profit * (roundings * np.abs(changes).sum() + self.y.sum())
        self.y[items] = weights
        self._sums = sums
        self.work += points.n * (len(changed) + PARAMETERS.distances_a_shift) * points.work_a_pair
        return len(changed) > 0


def _shared_out(amount: float, rooms: Floats) -> Floats:
    """Return what each room gets of the amount, if the first are filled first. A negative one gives 0."""
    return (amount - rooms.cumsum() + rooms).clip(0, rooms)


@kernel
def _move_weight(
    distances: Matrix,
    slopes: Floats,
    y: Floats,
    groups: Ints,
    spare: Floats,
    room: Floats,
    moves: int,
    grain: float,
) -> None:
    """Move weight from the worst point that has some to the best that has room, up to so many times.

    With the `slopes` s = p + Dy, moving t from i to j raises f by t (s_j - s_i) - t^2 D_ij, which is highest
    at t = (s_j - s_i) / (2 D_ij). Between two groups, the giver's must have that much weight to `spare`, and
    the taker's must have `room` for it. Every amount is a multiple of `grain`.
    """
    group_count = len(spare)
    worst = np.empty(group_count, np.int64)  # each group's point that should give; -1 if none can
    best = np.empty(group_count, np.int64)  # and that should take

    def find_ends_of_groups() -> None:
        """Fill `worst` and `best` for the present slopes."""
        worst[:] = -1
        best[:] = -1
        for i in range(len(y)):
            group = groups[i]
            if y[i] > 0 and (worst[group] < 0 or slopes[i] < slopes[worst[group]]):
                worst[group] = i
            if y[i] < 1 and (best[group] < 0 or slopes[i] > slopes[best[group]]):
                best[group] = i

    def best_pair_across_groups() -> tuple[int, int]:
        """Return the worst point whose group may give, and the best whose group may take, or -1."""
        giver = -1
        taker = -1
        for group in range(group_count):
            if worst[group] >= 0 and spare[group] > 0 and (giver < 0 or slopes[worst[group]] < slopes[giver]):
                giver = worst[group]
            if best[group] >= 0 and room[group] > 0 and (taker < 0 or slopes[best[group]] > slopes[taker]):
                taker = best[group]
        return giver, taker

    def add_weight(i: int, change: float) -> None:
        y[i] += change
        spare[groups[i]] += change
        room[groups[i]] -= change

    for _ in range(moves):
        find_ends_of_groups()
        giver, taker = best_pair_across_groups()
        rise = slopes[taker] - slopes[giver] if giver >= 0 and taker >= 0 else 0.0
        for group in range(group_count):  # a move within a group needs neither spare weight nor room
            if worst[group] >= 0 and best[group] >= 0 and slopes[best[group]] - slopes[worst[group]] > rise:
                giver = worst[group]
                taker = best[group]
                rise = slopes[taker] - slopes[giver]
        if rise <= 0:
            return

        limit = min(y[giver], 1 - y[taker])
        if groups[giver] != groups[taker]:
            limit = min(limit, spare[groups[giver]], room[groups[taker]])
        amount = min(limit, np.floor(rise / (2 * distances[giver, taker] + _NEVER_ZERO) / grain) * grain)
        if amount == 0:
            return

        add_weight(giver, -amount)
        add_weight(taker, amount)
        for i in range(len(y)):
            slopes[i] += amount * (distances[taker, i] - distances[giver, i])

"""The tangent bound, after Spiers, Bui and Loxton.

For each of our metrics, x'Dx / 2 is concave wherever the count is fixed. So for any y with that count, and
g = Dy, no choice is worth more than the best one for the linear values p + g, less y'g / 2. The best y solves
the continuous problem, and is found by moving weight from one item to another.
"""

import copy
from dataclasses import replace
from typing import Self

import numpy as np

from qkpbb.problem.points import Points
from qkpbb.runtime.arrays import EPSILON, Floats, Ints, Mask, Matrix, sums_by
from qkpbb.runtime.jit import kernel
from qkpbb.runtime.meter import Meter
from qkpbb.search.presolve.points.quotas import Pick, Quotas

_BITS = 50  # y is kept to so many bits of the count, so that its sums are exact
# Tuned on TSPLIB and on Gaussian points. Each pass moves weight among so many items from either side.
_FEWEST_MOVERS, _MOST_MOVERS, _MOVES_AN_ITEM = 40, 500, 6
_MANY_COORDINATES = 8


class Tangent:
    def __init__(
        self, points: Points, own: Floats, quotas: Quotas, meter: Meter, constant: float = 0
    ) -> None:
        self.points, self._own, self.quotas, self._meter = points, own, quotas, meter
        self.y, self._sums = np.zeros(points.n), np.zeros(points.n)
        self._constant, self._error = constant, 0.0  # the error of any of the sums
        self.count, self.work = 0, 0.0

    @property
    def value(self) -> float:
        """That of y, below which no tangent can come."""
        return self._constant + float(self.y @ (self._own + self._sums / 2))

    def value_of(self, chosen: Mask) -> float:
        """Of a choice near y, and only nearly."""
        moved = np.flatnonzero(chosen != self.y)
        steps = (chosen - self.y)[moved]
        among_moved = self.points.sums(moved, steps, moved, self._meter)
        return self.value + float(steps @ ((self._own + self._sums)[moved] + among_moved / 2))

    def promise(self, pick: Pick) -> Floats:
        """The order in which to round y."""
        return self.y + 1e-3 * pick.excess / (np.abs(pick.excess).max() or 1)

    def among(self, kept: Mask) -> Self:
        """Without some points that have no weight."""
        other = copy.copy(self)
        other.points = replace(self.points, coordinates=self.points.coordinates[kept])
        other.quotas = replace(self.quotas, groups=self.quotas.groups[kept])
        other.y, other._own, other._sums = self.y[kept], self._own[kept], self._sums[kept]
        return other

    def under(self, quotas: Quotas) -> Self:
        """A copy for other quotas of the same count, with y moved into them. The bound holds for any y."""
        other, y, values = copy.copy(self), self.y.copy(), self._own + self._sums
        held = sums_by(quotas.groups, y, len(quotas.low))
        wanted = held.clip(quotas.low, quotas.high)
        surplus = wanted.sum() - self.count
        wanted -= _shared_out(surplus, wanted - quotas.low) - _shared_out(-surplus, quotas.high - wanted)
        for group in np.flatnonzero(wanted != held):
            members, lack = np.flatnonzero(quotas.groups == group), wanted[group] - held[group]
            members = members[np.argsort(-lack * values[members])]
            y[members] += _shared_out(lack, 1 - y[members]) - _shared_out(-lack, y[members])
        other.quotas, other.y, other.work = quotas, self.y.copy(), 0.0
        other._shift(np.arange(len(y)), y)
        return other

    def pick(self, fewest: int, most: int) -> Pick:
        """For other counts, y is scaled. The sums are not negative, so the two ends cover a range."""
        low, high = (count / max(1, self.count) for count in (fewest, most))
        held, self.work = np.flatnonzero(self.y), self.work + 10 * len(self.y)
        curvature = float((self.y[held] * self._sums[held]).sum()) / 2
        values = self._own + high * self._sums
        pick = self.quotas.best(values, fewest, most)
        margin = most * (2 * high * self._error + 4 * EPSILON * max(values.max(), -values.min()))
        return pick._replace(
            bound=self._constant + pick.bound - (1 - 200 * EPSILON) * low**2 * curvature + margin
        )

    def of_squares(self, chosen: Mask) -> "Tangent | None":
        """A second bound for this count, from d <= (r + d^2 / r) / 2, with the mean distance r of a choice.

        With many coordinates, distances differ little and y spreads thinly. Then this one is far tighter.
        """
        points, pairs = self.points, self.count * (self.count - 1) // 2
        if points.metric != "euclidean" or points.coordinates.shape[1] < _MANY_COORDINATES:
            return None
        mean = replace(points, factor=1.0).total(np.flatnonzero(chosen), self._meter) / max(1, pairs)
        if mean <= 1e-40:
            return None
        factor = (1 + 8 * EPSILON) * points.factor
        squares = replace(points, metric="half-square", factor=factor / mean)
        tangent = Tangent(squares, self._own, self.quotas, self._meter, factor * mean * pairs / 2)
        tangent.move_to(chosen)
        return tangent

    def move_to(self, chosen: Mask) -> None:
        self._shift(np.arange(len(chosen)), chosen.astype(np.float64))
        self.count = int(chosen.sum())

    def improve(self, pick: Pick, passes: int) -> bool:
        """Solve the continuous problem on the items that are most out of place. False if nothing moves."""
        size, (out, forced_in) = (
            min(_MOST_MOVERS, _FEWEST_MOVERS * 2**passes + self.count),
            self.quotas.forced,
        )
        givers, takers = np.flatnonzero((self.y > 0) & ~forced_in), np.flatnonzero((self.y < 1) & ~out)
        movers = np.union1d(least(givers, pick.excess, size), least(takers, -pick.excess, size))
        numbers, groups = np.unique(self.quotas.groups[movers], return_inverse=True)
        held = sums_by(self.quotas.groups, self.y, len(self.quotas.low))[numbers]
        y, values = self.y[movers], self._own[movers] + self._sums[movers]
        spare, room = held - self.quotas.low[numbers], self.quotas.high[numbers] - held
        grain = 2.0 ** (self.count.bit_length() - _BITS)
        moves = _MOVES_AN_ITEM * len(movers)
        _move_weight(self.points.among(movers), values, y, groups, spare, room, moves, grain)
        self.work += len(movers) ** 2 * (self.points.work_a_pair + 3 * _MOVES_AN_ITEM)
        return self._shift(movers, y)

    def _shift(self, items: Ints, y: Floats) -> bool:
        points, changed = self.points, np.flatnonzero(y != self.y[items])
        centres, changes = items[changed], (y - self.y[items])[changed]
        sums = self._sums + points.sums(centres, changes, np.arange(points.n), self._meter)
        terms = len(centres) + points.coordinates.shape[1] + 32
        self._error += EPSILON * points.most_profit * (terms * np.abs(changes).sum() + self.y.sum())
        self.y[items], self._sums = y, sums
        self.work += points.n * (len(centres) + 4) * points.work_a_pair
        return len(centres) > 0


def _shared_out(amount: float, rooms: Floats) -> Floats:
    """The first rooms are filled first."""
    return (amount - rooms.cumsum() + rooms).clip(0, rooms)


def least(items: Ints, keys: Floats, count: int) -> Ints:
    return items if len(items) <= count else items[np.argpartition(keys[items], count)[:count]]


@kernel
def _move_weight(
    distances: Matrix,
    values: Floats,
    y: Floats,
    groups: Ints,
    spare: Floats,
    room: Floats,
    moves: int,
    grain: float,
) -> None:
    """Each move goes from the worst item with weight to the best with room, as far as it pays.

    Between two groups, one must have weight to `spare` and the other `room` for it.
    Every amount is a multiple of `grain`.
    """
    worst, best = np.empty(len(spare), np.int64), np.empty(len(spare), np.int64)
    for _ in range(moves):
        worst[:], best[:] = -1, -1
        for i in range(len(y)):
            group = groups[i]
            if y[i] > 0 and (worst[group] < 0 or values[i] < values[worst[group]]):
                worst[group] = i
            if y[i] < 1 and (best[group] < 0 or values[i] > values[best[group]]):
                best[group] = i
        giver = taker = -1
        for group in range(len(spare)):
            if worst[group] >= 0 and spare[group] > 0 and (giver < 0 or values[worst[group]] < values[giver]):
                giver = worst[group]
            if best[group] >= 0 and room[group] > 0 and (taker < 0 or values[best[group]] > values[taker]):
                taker = best[group]
        slope = values[taker] - values[giver] if giver >= 0 and taker >= 0 else 0.0
        for group in range(len(spare)):
            if worst[group] >= 0 and best[group] >= 0 and values[best[group]] - values[worst[group]] > slope:
                giver, taker, slope = worst[group], best[group], values[best[group]] - values[worst[group]]
        if slope <= 0:
            return
        most = min(y[giver], 1 - y[taker])
        if groups[giver] != groups[taker]:
            most = min(most, spare[groups[giver]], room[groups[taker]])
        amount = min(most, np.floor(slope / (2 * distances[giver, taker] + 1e-300) / grain) * grain)
        if amount == 0:
            return
        for item, change in ((giver, -amount), (taker, amount)):
            y[item] += change
            spare[groups[item]] += change
            room[groups[item]] -= change
        for i in range(len(y)):
            values[i] += amount * (distances[taker, i] - distances[giver, i])

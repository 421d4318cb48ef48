"""How a node of the regions is split: on the count of the group whose weight is furthest from a whole number.

If every group has an exact count, a new region is first cut out of one of them. The two parts may then share
that count in any way. No rule need say so: the total count and all other groups are exact, which implies it.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Ints, sums_by
from qkpbb.search.presolve.points.quotas import Quotas, smallest
from qkpbb.search.presolve.points.tangent import Tangent


@dataclass(frozen=True)
class RegionSplitParameters:
    """Set by hand."""

    max_centres: int = 60  # the most fractional points are tried as centres of a region


PARAMETERS = RegionSplitParameters()


class RegionCase(NamedTuple):
    """A child's quotas, and what sets them apart, as in region[3]<=7."""

    quotas: Quotas
    text: str


def split(tangent: Tangent) -> list[RegionCase]:
    """Return cases that share out the tangent's choices, each with a narrower range for one group.

    The list is empty if no split is found.
    """
    quotas = tangent.quotas.tightened()
    if (quotas.low == quotas.high).all():
        region = _ball(tangent)
        if region is None:
            region = _single_point(tangent, quotas)
        if region is None:
            return []
        quotas = _with_region(quotas, region)

    held = sums_by(quotas.groups, tangent.y, len(quotas.low))
    fractionality = np.where(quotas.low < quotas.high, np.abs(held - held.round()), -1)
    group = int(fractionality.argmax())

    # The counts below the weight, and those above. The third range is empty unless the weight is whole.
    below = math.ceil(held[group]) - 1
    above = math.floor(held[group]) + 1
    cases = [
        RegionCase(_with_range(quotas, group, quotas.low[group], below), f"region[{group}]<={below}"),
        RegionCase(_with_range(quotas, group, above, quotas.high[group]), f"region[{group}]>={above}"),
        RegionCase(_with_range(quotas, group, below + 1, above - 1), f"region[{group}]={below + 1}"),
    ]
    return [case for case in cases if case.quotas.can_hold]


def _ball(tangent: Tangent) -> Ints | None:
    """Return the points of a ball within one group, which has a fractional weight and stands apart.

    A ball's score is the empty distance beyond its last fractional point, times w (1 - w) for the fractional
    part w of its weight. None is returned if the best ball has no point, or all of its group.
    """
    y = tangent.y
    groups = tangent.quotas.groups
    fractional = np.flatnonzero((y > 0) & (y < 1))
    centres = smallest(fractional, np.abs(y - 0.5), PARAMETERS.max_centres)

    best_score = 0.0
    centre = 0
    radius = 0.0
    for group in np.unique(groups[centres]):
        # A row for each centre, and in it the group's fractional points, the nearest first
        own_centres = centres[groups[centres] == group]
        others = fractional[groups[fractional] == group]
        distances = tangent.points.between(own_centres, others)
        nearest_first = distances.argsort(axis=1)
        distances = np.take_along_axis(distances, nearest_first, 1)

        fractions = y[others][nearest_first].cumsum(axis=1)[:, :-1] % 1
        scores = np.diff(distances) * fractions * (1 - fractions)
        if scores.max(initial=0) > best_score:
            row, last_inside = np.unravel_index(scores.argmax(), scores.shape)
            best_score = scores.max()
            centre = own_centres[row]
            radius = distances[row, last_inside : last_inside + 2].mean()

    members = np.flatnonzero(groups == groups[centre])
    inside = members[tangent.points.between(np.array([centre]), members)[0] < radius]
    return inside if 0 < len(inside) < len(members) else None


def _single_point(tangent: Tangent, quotas: Quotas) -> Ints | None:
    """Return the undecided point with the most weight as a region, or None if all are decided."""
    undecided = np.flatnonzero(~quotas.is_forced_out & ~quotas.is_forced_in)
    return smallest(undecided, -tangent.y, 1) if len(undecided) else None


def _with_region(quotas: Quotas, members: Ints) -> Quotas:
    """Move some members of one group into a new group. The two share the old one's count in any way."""
    old_group = quotas.groups[members[0]]
    groups = quotas.groups.copy()
    groups[members] = len(quotas.low)
    low = np.append(quotas.low, 0)
    low[old_group] = 0
    high = np.append(quotas.high, quotas.high[old_group])
    return replace(quotas, groups=groups, low=low, high=high).tightened()


def _with_range(quotas: Quotas, group: int, low: int, high: int) -> Quotas:
    """Return the quotas with this range for one group's count."""
    lows = quotas.low.copy()
    highs = quotas.high.copy()
    lows[group] = low
    highs[group] = high
    return replace(quotas, low=lows, high=highs).tightened()

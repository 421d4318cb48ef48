"""The choices of points that go to the incumbent before any search."""

from dataclasses import dataclass

import numpy as np

from qkpbb.runtime.arrays import Mask
from qkpbb.runtime.meter import Meter
from qkpbb.search.assembly import Search
from qkpbb.search.presolve.points.greedy import greedy_choice, is_time_short
from qkpbb.search.presolve.points.quotas import Quotas, smallest


@dataclass(frozen=True)
class FirstChoiceParameters:
    """Set by hand."""

    sample: int = 16  # a point's remoteness is its mean distance to so many others


PARAMETERS = FirstChoiceParameters()


def offer(search: Search, chosen: Mask) -> bool:
    """Value a choice that keeps the quotas, and give it to the incumbent. Return whether it was kept.

    Valuing a large choice takes long, so this may raise `DeadlinePassed`.
    """
    incumbent = search.state.incumbent
    items = np.flatnonzero(chosen).astype(np.int32)
    if incumbent.items is not None and np.array_equal(items, incumbent.items):
        return False
    return incumbent.adopt(items, incumbent.problem.value(chosen, search.budget))


def offer_single_points(search: Search, quotas: Quotas) -> None:
    """Solve the count 1 by sorting. It has no pairs, and a tangent would only blur its values."""
    incumbent = search.state.incumbent
    own = incumbent.problem.item_profits
    for item in smallest(quotas.allowed_alone(), -own, incumbent.wanted):
        incumbent.adopt(np.array([item], np.int32), own[item])


def offer_first_choices(search: Search, quotas: Quotas) -> Mask:
    """Offer the most remote points, and return them. If time is short, offer the greedy choice too."""
    problem = search.state.incumbent.problem
    points = problem.points
    assert points

    sample = np.linspace(0, points.n - 1, PARAMETERS.sample).astype(np.int64)
    weights = np.full(len(sample), quotas.max_count / len(sample))
    remoteness = points.sums(sample, weights, np.arange(points.n))
    remote = quotas.best(problem.item_profits + remoteness, quotas.max_count, quotas.max_count).chosen
    offer(search, remote)

    if search.heuristics and is_time_short(points, quotas, search.budget.remaining()):
        greedy = greedy_choice(points, problem.item_profits, quotas, Meter(search.budget))
        if greedy is not None:
            offer(search, greedy)
    return remote

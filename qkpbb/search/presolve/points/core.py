"""The subproblem of the points that are not fixed. It holds their distances as a matrix."""

from dataclasses import dataclass

import numpy as np

from qkpbb.problem.recognition import limits_of
from qkpbb.problem.rows import restricted
from qkpbb.problem.subproblem import Pairs, Subproblem
from qkpbb.runtime.arrays import EPSILON
from qkpbb.runtime.memory import holds_dense
from qkpbb.search.assembly import Search
from qkpbb.search.presolve.points.counts import FixedPoints


@dataclass(frozen=True)
class CoreParameters:
    """Set by hand."""

    max_points: int = 5_000  # the SDP of so many takes about 1 GB


PARAMETERS = CoreParameters()


def fits_as_core(search: Search, point_count: int) -> bool:
    """Return whether the usual search can hold the matrix of so many points."""
    return point_count <= PARAMETERS.max_points and holds_dense(point_count, search.context.memory_limit)


def core_of(search: Search, fixed: FixedPoints, counts: list[int] | None = None) -> Subproblem:
    """Return the subproblem of the free points, for any count or for the range of these counts.

    Its distances take time, so this may raise `DeadlinePassed`.
    """
    incumbent = search.state.incumbent
    problem = incumbent.problem
    points = problem.points
    assert points
    is_free = ~(fixed.zeros | fixed.ones)
    free = np.flatnonzero(is_free)
    taken = np.flatnonzero(fixed.ones)

    constant = problem.value(fixed.ones, search.budget)
    with_taken = points.sums(taken, np.ones(len(taken)), free, search.budget)
    pairs = Pairs.of(points.among(free))
    margin = 0.0
    if problem.can_cancel:
        # Own profits may cancel distances. The margin covers the rounding of any choice's sum, so that no
        # value in the subproblem is below the true one.
        own_sizes = np.abs(problem.item_profits[~fixed.zeros]).sum()
        size = abs(constant) + own_sizes + with_taken.sum() + pairs.profits.sum()
        margin = 4 * (len(free) + len(taken) + 2) * EPSILON * size

    limits = limits_of(problem)
    min_count = min(counts) if counts else limits.min_count
    max_count = max(counts) if counts else limits.max_count
    weight_taken = int(limits.weights[taken].sum())
    return Subproblem(
        items=free.astype(np.int32),
        chosen=taken.astype(np.int32),
        constant=float(constant + margin),
        profits=problem.item_profits[free] + with_taken,
        pairs=pairs,
        weights=limits.weights[free],
        capacity=limits.capacity - weight_taken,
        min_weight=max(0, limits.min_weight - weight_taken),
        min_count=max(0, min_count - len(taken)),
        max_count=min(len(free), max_count - len(taken)),
        gain_margins=np.zeros(len(free)),
        rules=restricted(limits.rules, is_free, fixed.ones) if limits.rules else None,
        wanted=incumbent.wanted,
    ).without_dominance()

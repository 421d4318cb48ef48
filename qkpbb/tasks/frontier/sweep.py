"""Solve the levels of a stretch from the top down. Each answer shows the next level that can differ."""

import math
import time
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import Choice
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.budget import Budget, Limits
from qkpbb.search.heuristics import greedy
from qkpbb.search.settings import Settings
from qkpbb.tasks.frontier.findings import is_above
from qkpbb.tasks.frontier.stretches import Sample, Stretch
from qkpbb.tasks.frontier.varied import Varied
from qkpbb.tasks.many_runs import counted_run


@dataclass(frozen=True)
class SweepParameters:
    """Set by hand."""

    # Up to so many items, the tree's first node does all that presolve would, and finishes the core too.
    max_items_without_presolve: int = 130

    # Repairing a start takes the matrix of all distances, which a run on more points does not need.
    max_points_for_repair: int = 2_000


PARAMETERS = SweepParameters()


class SweepOrder(NamedTuple):
    """What a worker is asked to do."""

    stretch: Stretch
    limits: Limits
    slice_seconds: float  # after which it reports
    task_ends_at: float  # on the clock of `time.time`, which all processes share


class SweepReport(NamedTuple):
    """The samples that were taken, what is left of the stretch, and the nodes that were used."""

    samples: list[Sample]
    rest: Stretch | None
    nodes: int


@dataclass(frozen=True)
class Sweeper:
    """Does the runs of a curve. Each worker gets a copy."""

    varied: Varied
    settings: Settings

    def carry_out(self, order: SweepOrder) -> SweepReport:
        """Do an order in a worker. The task's time has run on while the worker was starting."""
        limits = order.limits
        if limits.time_limit is not None:
            seconds_left = max(0.0, order.task_ends_at - time.time())
            limits = replace(limits, time_limit=min(limits.time_limit, seconds_left))
        return self.sweep(order.stretch, Budget(limits), order.slice_seconds)

    def sweep(self, stretch: Stretch, budget: Budget, slice_seconds: float = 0.0) -> SweepReport:
        """Solve the stretch's highest level, and further ones for so many seconds.

        With no nodes to begin with, that one run has only heuristics and presolve, and ends the stretch.
        """
        has_nodes = budget.nodes_left > 0
        end_of_slice = Deadline(slice_seconds)
        samples = []
        while True:
            sample = self._solve_at(stretch.high, stretch.neighbour, budget)
            samples.append(sample)
            rest = self._rest_of(stretch, sample) if has_nodes else None
            if rest is None or end_of_slice.passed() or budget.should_stop():
                return SweepReport(samples, rest, budget.nodes)
            stretch = rest

    def _solve_at(self, level: Fraction, neighbour: Sample | None, budget: Budget) -> Sample:
        """Do the run at one level, from the neighbour's choice."""
        problem = self.varied.at(level)
        start = None
        if neighbour and neighbour.choice:
            start = _warm_start(problem, neighbour.choice, budget)
        settings = self.settings
        is_small = problem.n <= PARAMETERS.max_items_without_presolve
        if is_small and settings.bound == "auto" and budget.nodes_left > 0:
            settings = replace(settings, presolve=False)

        result = counted_run(problem, settings, budget.share(), start)
        used = self.varied.level_of(result.items)
        return Sample(
            level=level,
            upper_bound=-math.inf if result.upper_bound is None else result.upper_bound,
            choice=result.solutions[0] if result.solutions else None,
            used=used,
            below=used - self.varied.amounts.grain,
        )

    def _rest_of(self, stretch: Stretch, sample: Sample) -> Stretch | None:
        """Return what is left of the stretch after the sample at its highest level."""
        if sample.choice is None or sample.below < self.varied.lowest:
            return None
        if sample.below < stretch.low and not (stretch.ends_the_curve and _may_tie(stretch, sample.choice)):
            return None
        return replace(stretch, high=sample.below, neighbour=sample)


def _warm_start(problem: Instance, nearby: Choice, budget: Budget) -> list[int] | None:
    """Repair the choice of a nearby level so that it fits this problem. Return None if that fails."""
    exact = exact_form(problem)
    chosen = exact.mask(nearby.items)
    if not exact.points or problem.n <= PARAMETERS.max_points_for_repair:
        greedy.repair(Subproblem.of(problem), chosen, budget)
    return np.flatnonzero(chosen).tolist() if exact.fits(chosen) else None


def _may_tie(stretch: Stretch, choice: Choice) -> bool:
    """Return whether a lighter choice may still be as good as the best at the stretch's lowest level.

    It cannot once that best choice is known, and this one, the next below it, is worse.
    """
    above = stretch.neighbour
    if above is None or above.choice is None or above.used > stretch.low:
        return True
    return not is_above(above.choice.objective, choice.objective)

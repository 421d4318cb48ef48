"""Solve levels from the top of a range down. Each answer shows the next one that can differ."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from qkpbb.problem.instance import exact_form
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import Choice
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.budget import Budget, Limits
from qkpbb.search.heuristics import greedy
from qkpbb.search.run import run
from qkpbb.search.settings import Settings
from qkpbb.tasks.frontier.findings import Sample, is_above
from qkpbb.tasks.frontier.varied import Varied

_SMALL = 130  # up to here the tree's first node does all that presolve would, and finishes the core too


@dataclass(frozen=True)
class Job:
    varied: Varied
    settings: Settings


@dataclass(frozen=True)
class Stretch:
    """The levels from `high` down to `low`, with the answer just above them if that is known."""

    high: Fraction
    low: Fraction
    neighbour: Sample | None = None
    settles_last_step: bool = False  # then it goes on below `low` while lighter choices are as good
    seconds: float = 0.0  # after which a worker reports
    time_limit: float = math.inf


def sweep(job: Job, stretch: Stretch, deadline: Budget | None = None) -> tuple[list[Sample], Stretch | None]:
    """Returns the samples taken, and what is left of the stretch."""
    enough, deadline, samples = (
        Deadline(stretch.seconds),
        deadline or Budget(Limits(time_limit=stretch.time_limit)),
        [],
    )
    while True:
        sample = solve_at(job, stretch.high, stretch.neighbour, deadline)
        samples.append(sample)
        if sample.choice is None or sample.below < job.varied.lowest:
            return samples, None
        if sample.below < stretch.low and not (
            stretch.settles_last_step and _may_tie(stretch, sample.choice)
        ):
            return samples, None
        stretch = replace(stretch, high=sample.below, neighbour=sample)
        if enough.passed() or deadline.passed():
            return samples, stretch


def _may_tie(stretch: Stretch, choice: Choice) -> bool:
    """False once the best choice for `low` is known, and the next one down is worse."""
    above = stretch.neighbour
    if above is None or above.choice is None or above.used > stretch.low:
        return True
    return not is_above(above.choice.objective, choice.objective)


def solve_at(job: Job, level: Fraction, neighbour: Sample | None, deadline: Budget) -> Sample:
    instance = job.varied.at(level)
    problem, start = exact_form(instance), None
    if neighbour and neighbour.choice:
        x = problem.mask(neighbour.choice.items)
        greedy.repair(Subproblem.of(instance), x, deadline)
        start = np.flatnonzero(x).tolist() if problem.fits(x) else None
    settings = job.settings
    if problem.n <= _SMALL and settings.bound == "auto":
        settings = replace(settings, presolve=False)
    result = run(instance, settings, deadline.share(), start)
    used, bound = (
        job.varied.level_of(result.items),
        -math.inf if result.upper_bound is None else result.upper_bound,
    )
    return Sample(level, bound, next(iter(result.solutions), None), used, used - job.varied.amounts.grain)

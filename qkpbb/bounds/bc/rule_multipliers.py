"""Lagrangian relaxation of the rules, for a bound that knows only the capacity.

Give each rule low <= a . x <= high a multiplier u. Its limit is `high` if u is positive, and otherwise `low`.
Then u (limit - a . x) >= 0 for every solution, so a bound on

    profit(x) + sum over the rules of u (limit - a . x)

without the rules is a bound with them. Subgradient steps of Polyak's length look for the best multipliers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.dense_rows import inherited
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.rows import RuleRows, activities, row_of_each_entry
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats, Indices, sums_by
from qkpbb.runtime.meter import Meter


@dataclass(frozen=True)
class SubgradientParameters:
    """The number and the length of the steps. Set by hand.

    A step's target is how far it would lower the bound, if that were linear in the multipliers.
    """

    root_steps: int = 150
    node_steps: int = 6  # from an ancestor's multipliers
    first_target: float = 0.1  # as a share of the sum of the profits' sizes
    target_decay: float = 0.6  # after a step that did not lower the bound
    overshoot: float = 1.2  # a target is at most this many times the distance to the cutoff
    min_target: float = 1e-7  # as a share of the bound; below it the steps end
    min_squared_norm: float = 1e-9  # a shorter subgradient counts as zero
    work_per_entry: float = 40.0  # of the rules, in each step


PARAMETERS = SubgradientParameters()

# Takes a subproblem, the cutoff, the meter and a first multiplier of the capacity. Its evaluation has a
# point, and the last multiplier of the capacity as its warm start.
BoundWithoutRules = Callable[[Subproblem, float, Meter, float | None], Evaluation]


class RuleMultipliers(NamedTuple):
    """The best multipliers that a node has found, from which its children start."""

    numbers: Indices  # of the rules
    values: Floats
    of_capacity: float | None

    @property
    def nbytes(self) -> int:
        return self.numbers.nbytes + self.values.nbytes


def relax_rules(sub: Subproblem, rules: RuleRows, multipliers: Floats) -> Subproblem:
    """Return the subproblem with its rules moved into the objective. No solution's value falls."""
    charges = multipliers[row_of_each_entry(rules)] * rules.amounts
    credits = multipliers * _binding_limits(rules, multipliers)

    # Each new profit, and the new constant, is a rounded sum with at most one term for each rule.
    magnitude = np.abs(charges).sum() + np.abs(credits).sum() + np.abs(sub.profits).sum() + abs(sub.constant)
    margin = (len(multipliers) + 4) * EPSILON * magnitude
    return replace(
        sub,
        constant=sub.constant + float(credits.sum() + margin),
        profits=sub.profits - sums_by(rules.members, charges, sub.n),
        rules=None,
    )


def minimise_over_rules(
    bound_without_rules: BoundWithoutRules,
    sub: Subproblem,
    cutoff: float,
    meter: Meter,
    *,
    start: RuleMultipliers | None,
    max_steps: int | None,
) -> Evaluation:
    """Take subgradient steps on the multipliers of the rules, and return all that the steps have proven."""
    rules = sub.rules
    assert rules is not None
    if start is None:
        multipliers = np.zeros(len(rules.low))
        of_capacity = None
        default_steps = PARAMETERS.root_steps
    else:
        multipliers = inherited(start.values[:, None], start.numbers, rules.numbers)[:, 0]
        of_capacity = start.of_capacity
        default_steps = PARAMETERS.node_steps

    row_norms = _squared_row_norms(rules)
    step_work = PARAMETERS.work_per_entry * len(rules.amounts)
    target = PARAMETERS.first_target * (np.abs(sub.profits).sum() + np.abs(sub.pairs.profits).sum() + 1)

    evaluation = Evaluation(value=math.inf)
    for _ in range(max_steps or default_steps):
        trial = bound_without_rules(relax_rules(sub, rules, multipliers), cutoff, meter, of_capacity)
        assert trial.point is not None
        of_capacity = trial.warm
        if trial.value < evaluation.value:
            evaluation.merge(trial)
            evaluation.warm = RuleMultipliers(rules.numbers, multipliers, of_capacity)
        else:
            evaluation.merge(replace(trial, point=None))  # a worse bound may still fix other items
            target = PARAMETERS.target_decay * min(target, trial.value - cutoff)
        evaluation.work += step_work
        meter.report(sub, trial.work + step_work, evaluation.value)

        violations = _violations(rules, multipliers, trial.point)
        squared_norm = float(violations**2 @ (1 / row_norms))
        is_stationary = squared_norm < PARAMETERS.min_squared_norm
        has_stalled = target < PARAMETERS.min_target * abs(evaluation.value)
        if evaluation.value < cutoff or is_stationary or has_stalled or meter.passed():
            return evaluation

        step_length = min(target, PARAMETERS.overshoot * (trial.value - cutoff)) / squared_norm
        moved = multipliers + step_length * violations / row_norms
        multipliers = np.where(moved * multipliers < 0, 0, moved)  # at 0, the other limit takes over

    evaluation.converged = False
    return evaluation


def _binding_limits(rules: RuleRows, multipliers: Floats) -> Floats:
    """Return the limit of each rule that its multiplier belongs to."""
    return np.where(multipliers > 0, rules.high, rules.low).astype(np.float64)


def _violations(rules: RuleRows, multipliers: Floats, x: Floats) -> Floats:
    """Return a . x - limit for each rule: the direction in which the multipliers lower the bound.

    A rule with the multiplier 0 is measured against the limit that x breaks, if there is one.
    """
    activity = activities(rules, x)
    nearest_allowed = activity.clip(rules.low, rules.high)
    return activity - np.where(multipliers == 0, nearest_allowed, _binding_limits(rules, multipliers))


def _squared_row_norms(rules: RuleRows) -> Floats:
    """Return a . a for each rule, kept above 0. Dividing by it makes a step independent of a rule's unit."""
    squares = rules.amounts.astype(np.float64) ** 2
    return sums_by(row_of_each_entry(rules), squares, len(rules.low)) + 1e-9

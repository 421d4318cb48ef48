"""Rules for a bound that knows only the capacity: give them prices, by subgradient steps.

With prices p, every solution is worth at most its profit + p . (limit - A x), where a row's limit is its high
one if its price is positive, and else its low one.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.dense_rows import inherited
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.rows import Rows, activities, row_of_each_entry
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats, Indices, sums_by
from qkpbb.runtime.meter import Meter

_NODE_STEPS, _ROOT_STEPS = 6, 150
_FIRST_AIM = 0.1  # a step aims to take at most this share of the profits' sizes off the bound


class RuleMultipliers(NamedTuple):
    numbers: Indices
    values: Floats
    of_weight: float | None

    @property
    def nbytes(self) -> int:
        return self.numbers.nbytes + self.values.nbytes


def with_prices(
    evaluate: Callable[[Subproblem, float | None], Evaluation],
    sub: Subproblem, cutoff: float, meter: Meter, start: RuleMultipliers | None,
    most_steps: int | None = None,
) -> Evaluation:  # fmt: skip
    rows = sub.rules
    assert rows
    prices = np.zeros(len(rows.low))
    if start:
        prices = inherited(start.values[:, None], start.numbers, rows.numbers)[:, 0]
    squares = sums_by(row_of_each_entry(rows), rows.amounts.astype(np.float64) ** 2, len(prices)) + 1e-9
    evaluation, aim = (
        Evaluation(value=math.inf),
        _FIRST_AIM * (np.abs(sub.profits).sum() + np.abs(sub.pairs.profits).sum() + 1),
    )
    of_weight = start.of_weight if start else None
    for _ in range(most_steps or (_NODE_STEPS if start else _ROOT_STEPS)):
        trial = evaluate(priced(sub, rows, prices), of_weight)
        assert trial.point is not None
        of_weight = trial.warm
        if is_better := trial.value < evaluation.value:
            evaluation.warm = RuleMultipliers(rows.numbers, prices, of_weight)
        else:
            aim = 0.6 * min(aim, trial.value - cutoff)
        evaluation.merge(trial if is_better else replace(trial, point=None))
        evaluation.work += (pricing_work := 40.0 * len(rows.amounts))
        meter.report(sub, trial.work + pricing_work, evaluation.value)
        used = activities(rows, trial.point)
        excess = used - np.where(prices == 0, used.clip(rows.low, rows.high), _limits(rows, prices))
        length = float(excess**2 @ (1 / squares))
        if evaluation.value < cutoff or length < 1e-9 or aim < 1e-7 * abs(evaluation.value) or meter.passed():
            break
        moved = prices + min(aim, 1.2 * (trial.value - cutoff)) / length * excess / squares
        prices = np.where(moved * prices < 0, 0, moved)
    else:
        evaluation.converged = False
    return evaluation


def _limits(rows: Rows, prices: Floats) -> Floats:
    return np.where(prices > 0, rows.high, rows.low).astype(np.float64)


def priced(sub: Subproblem, rows: Rows, prices: Floats) -> Subproblem:
    charges, credits = prices[row_of_each_entry(rows)] * rows.amounts, prices * _limits(rows, prices)
    magnitude = np.abs(charges).sum() + np.abs(credits).sum() + np.abs(sub.profits).sum() + abs(sub.constant)
    return replace(
        sub,
        constant=sub.constant + float(credits.sum() + (len(prices) + 4) * EPSILON * magnitude),
        profits=sub.profits - sums_by(rows.members, charges, sub.n),
        rules=None,
    )

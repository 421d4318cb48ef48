"""From HiGHS's duals to a bound and to fixings.

For any y >= 0, and any z in [0, 1] with A z <= b,

    objective . z  <=  y . b + d . z  <=  y . b + sum_k max(d_k, 0),   with   d = objective - A'y.

So HiGHS is not trusted. Whatever duals it returns, even from a failed solve, give a valid bound.
"""

import numpy as np

from qkpbb.bounds.cpa.highs.model import LpTilde
from qkpbb.bounds.cpa.highs.rows import LpRows
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.runtime.arrays import EPSILON, Floats, sums_by


def bound_from_duals(model: LpTilde, rows: LpRows, duals: Floats) -> Evaluation:
    """Return the bound that the duals prove, and the bounds for both values of each item."""
    n = model.n
    y = np.where(np.isfinite(duals), np.maximum(duals, 0), 0)
    reduced_costs = (model.objective - rows.weighted_sum(y, len(model.objective))) * model.scale
    gains = np.maximum(reduced_costs, 0)

    margin = _rounding_margin(model, rows, y)
    value = model.sub.constant + float(model.scale * (y @ rows.limits) + gains.sum() + margin)
    evaluation = Evaluation.from_reduced_costs(value, reduced_costs[:n])

    # Without item i, all its X_ij are 0 too, and their gains are lost.
    assert evaluation.if_zero is not None
    evaluation.if_zero -= sums_by(model.first, gains[n:], n) + sums_by(model.second, gains[n:], n)
    return evaluation


def _rounding_margin(model: LpTilde, rows: LpRows, y: Floats) -> float:
    """Return a margin for the rounding of the sums over the rows, in A'y, and of those over the columns."""
    # The 9n covers the rounding inside a cut's own coefficients: its vector has no entry above 1.
    row_magnitudes = rows.magnitudes() + np.abs(rows.limits) + 9 * model.n
    magnitude = model.scale * (np.abs(model.objective).sum() + y @ row_magnitudes)
    roundings = len(y) + model.n + 40
    return EPSILON * (roundings * magnitude + 4 * abs(model.sub.constant))

"""Which items a rounded point leaves in doubt."""

import numpy as np

from qkpbb.problem.rows import activities, row_of_each_entry
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Mask


def doubtful(sub: Subproblem, x: Mask, point: Floats | None, count: int, rng: np.random.Generator) -> Mask:
    """So many items near the margin of x, with some chance in the choice."""
    if count >= sub.n:
        return np.ones(sub.n, np.bool_)
    gains = sub.profits + sub.pair_sums(x)
    distances = _ranks(sub, x, gains, point) if sub.rules else _reduced_gains(sub, x, gains)
    inside = np.zeros(sub.n, np.bool_)
    inside[np.argpartition(distances * rng.uniform(0.5, 1, sub.n), count)[:count]] = True
    return inside


def _reduced_gains(sub: Subproblem, x: Mask, gains: Floats) -> Floats:
    ratios, rank = gains / np.maximum(sub.weights, 0.5), min(sub.n - 1, sub.n - int(x.sum()))
    return np.abs(gains - max(float(np.partition(ratios, rank)[rank]), 0.0) * sub.weights)


def _ranks(sub: Subproblem, x: Mask, gains: Floats, point: Floats | None) -> Floats:
    """The worst items in and the best out come first, and sooner still those that would mend a row."""
    ratios, rows, ranks = gains / (sub.weights + 0.3 * sub.weights.mean() + 1e-9), sub.rules, np.empty(sub.n)
    if point is not None:  # the relaxation knows the rules' prices; ratios only break its ties
        ratios = point + 1e-3 * ratios / (np.abs(ratios).max() + 1e-300)
    for side, sign in ((x, 1), (~x, -1)):
        ranks[side] = np.argsort(np.argsort(sign * ratios[side])) + 10
    assert rows
    used, row_of = activities(rows, x.astype(np.float64)), row_of_each_entry(rows)
    wanted = ((used < rows.low).astype(int) - (used > rows.high))[row_of]
    mends = wanted * np.sign(rows.amounts) * np.where(x[rows.members], -1, 1) > 0
    factors = np.ones(sub.n)
    np.minimum.at(factors, rows.members[mends], np.diff(rows.starts)[row_of[mends]] / sub.n)
    return ranks * factors

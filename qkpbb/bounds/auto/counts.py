"""A bound for each number of items, where profits have a large part that depends on that number alone.

A count that is written as a penalty is such a part. Once one count is left, the normal form removes it.
"""

import math

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.normal_form import has_common_pairs, has_common_profit, pair_shifts
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON

_MOST_ITEMS = 2_000  # it sorts a dense matrix
_DWARFS = 30  # deep in a tree, the fixed items give all others much the same; that is no such part


def depends_on_count(sub: Subproblem) -> bool:
    has_choice = sub.min_count < sub.max_count and sub.n <= _MOST_ITEMS
    return has_choice and (has_common_pairs(sub) or has_common_profit(sub, _DWARFS))


def bound_by_count(sub: Subproblem, cutoff: float) -> Evaluation:
    """Among m items, each earns at most its own profit, its shift, and half of its m - 1 best pairs."""
    shifts = pair_shifts(sub) if has_common_pairs(sub) else np.zeros(sub.n)
    rest = sub.pair_matrix() - (shifts[:, None] + shifts)
    np.fill_diagonal(rest, -np.inf)
    best_pairs = np.sort(rest)[:, :0:-1][:, : sub.max_count - 1] / 2 + shifts[:, None]
    credits = np.sort(np.cumsum(np.column_stack([sub.profits, best_pairs]), axis=1).T)[:, ::-1]
    counts = np.arange(sub.max_count + 1)
    sizes = np.abs(sub.profits).max() + counts * (
        np.abs(best_pairs).max(initial=0) + 3 * np.abs(shifts).max()
    )
    values = np.append(0, np.cumsum(credits, axis=1).diagonal()) + 4 * EPSILON * (counts + 2) ** 2 * sizes
    values += sub.constant + 4 * EPSILON * abs(sub.constant)
    values[: sub.min_count] = -math.inf
    evaluation = Evaluation(value=float(values.max()), work=50_000 + 60.0 * sub.n**2)
    if len(possible := counts[(values >= cutoff) & (counts >= sub.min_count)]):
        evaluation.count_range = int(possible[0]), int(possible[-1])
    return evaluation

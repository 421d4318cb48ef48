"""A bound for each number of items, where a large part of the profit depends on that number alone.

A count that is written as a penalty is such a part. This bound narrows the range of the count, and once a
single count is left, the shift of forms.py removes that part.

Write each pair's profit as q_ij = a_i + a_j + r_ij, with shifts a that make the rest r small. In a solution
of m items, item i can be credited with at most

    credit_i(m) = p_i + (m - 1) a_i + (the sum of its m - 1 largest r_ij) / 2.

So no such solution is worth more than the constant and the m largest credits.
"""

import math
from dataclasses import dataclass

import numpy as np

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.normal_form import has_common_pairs, has_common_profit, pair_shifts
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import EPSILON, Floats


@dataclass(frozen=True)
class CountBoundParameters:
    """When the bound runs, and its counted work. Set by hand."""

    max_items: int = 2_000  # it sorts a dense matrix
    # The items' common profit must be so many times the rest. Deep in a tree, the fixed items give all others
    # much the same, and a smaller factor would take that for a penalty.
    common_profit_factor: float = 30
    fixed_work: float = 50_000
    square_work: float = 60.0  # times n^2


PARAMETERS = CountBoundParameters()


def depends_on_count(sub: Subproblem) -> bool:
    """Return whether the count is still open, and decides a large part of the profit."""
    if sub.min_count >= sub.max_count or sub.n > PARAMETERS.max_items:
        return False
    return has_common_pairs(sub) or has_common_profit(sub, PARAMETERS.common_profit_factor)


def bound_by_count(sub: Subproblem, cutoff: float) -> Evaluation:
    """Bound the node, and give the range of the counts whose bounds reach the cutoff, if there are any."""
    bounds = _bound_for_each_count(sub)
    bounds[: sub.min_count] = -math.inf
    work = PARAMETERS.fixed_work + PARAMETERS.square_work * sub.n**2
    evaluation = Evaluation(value=float(bounds.max()), work=work)

    counts = np.arange(sub.max_count + 1)
    possible = counts[(bounds >= cutoff) & (counts >= sub.min_count)]
    if len(possible):
        evaluation.count_range = (int(possible[0]), int(possible[-1]))
    return evaluation


def _bound_for_each_count(sub: Subproblem) -> Floats:
    """Return the bounds for 0 to `max_count` items."""
    shifts = pair_shifts(sub) if has_common_pairs(sub) else np.zeros(sub.n)
    rest = sub.pair_matrix() - (shifts[:, None] + shifts)
    np.fill_diagonal(rest, -np.inf)
    descending = np.sort(rest)[:, :0:-1]  # without the diagonal, which comes last
    partner_credits = descending[:, : sub.max_count - 1] / 2 + shifts[:, None]

    # Row m - 1 has all items' credits for m items, the largest first. Its first m add up to the bound.
    credits_by_item = np.cumsum(np.column_stack([sub.profits, partner_credits]), axis=1)
    credits = np.sort(credits_by_item.T)[:, ::-1]
    bounds = np.append(0, np.cumsum(credits, axis=1).diagonal())

    # The margin covers the roundings in r, up to m in each of m credits, and m in their sum.
    counts = np.arange(sub.max_count + 1)
    partner_magnitude = np.abs(partner_credits).max(initial=0) + 3 * np.abs(shifts).max()
    credit_magnitudes = np.abs(sub.profits).max() + counts * partner_magnitude
    bounds = bounds + 4 * EPSILON * (counts + 2) ** 2 * credit_magnitudes
    bounds += sub.constant + 4 * EPSILON * abs(sub.constant)  # and this one the adding of the constant
    return bounds

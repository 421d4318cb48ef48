"""From the first-order engine's multipliers to a bound and to fixings.

Any mu >= 0 and U >= 0 will do. With their gradient term G of steps.py, a solution is worth at most

    constant + G_00 / 2 + sum_i (p_i + G_0i + G_ii / 2) x_i + sum_{i<j} (q_ij + G_ij) x_i x_j.

shares.py replaces each pair's term by a linear one that is no smaller. That leaves

    offset + sum_i d_i x_i  <=  offset + sum_i max(d_i low_i, d_i high_i),

with the reduced costs d, and the limits of x. At a node those are 0 and 1.

All of this is computed anew in double precision, with a margin for its rounding.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.cpa.pdhg.cut_pool import CutPool
from qkpbb.bounds.cpa.pdhg.model import MatrixLp
from qkpbb.bounds.cpa.pdhg.shares import PairShares, add_shares, balance_shares, probe_items, split_residuals
from qkpbb.bounds.cpa.pdhg.steps import Iterate
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.runtime.arrays import EPSILON, Floats, Matrix


@dataclass(frozen=True, slots=True)
class SafeBound:
    """A bound that holds despite rounding, with what it takes to fix items by it."""

    value: float  # infinite if the steps have diverged
    reduced_costs: Floats
    pairs: PairShares

    @classmethod
    def of(cls, lp: MatrixLp, iterate: Iterate, pool: CutPool) -> Self:
        """Return the bound that the present multipliers prove."""
        sub = lp.sub

        # In units of profit. Each cut is scaled by the root of its multiplier; rounded, it is still a cut.
        cuts, mu = pool.active()
        weighted_cuts = cuts.astype(np.float64) * np.sqrt(lp.scale * mu.astype(np.float64))[:, None]
        products = lp.scale * iterate.products.astype(np.float64)

        of_cuts = weighted_cuts.T @ weighted_cuts
        of_rows = lp.rows.T @ products
        gradient_term = 2 * of_cuts - of_rows - of_rows.T
        reduced_costs = sub.profits + gradient_term[0, 1:] + gradient_term.diagonal()[1:] / 2

        pairs = _choose_shares(lp, iterate, gradient_term, reduced_costs)
        constant_of_shares, residual_magnitude = add_shares(pairs, reduced_costs)

        margin = _rounding_margin(lp, weighted_cuts, products, residual_magnitude)
        offset = sub.constant + gradient_term[0, 0] / 2 + constant_of_shares + margin
        best_x = np.where(reduced_costs > 0, lp.limits.high, lp.limits.low)
        value = float(offset + reduced_costs @ best_x)
        return cls(value if math.isfinite(value) else math.inf, reduced_costs, pairs)

    def evaluation(self, cutoff: float, probes: bool) -> Evaluation:
        """Return the bound, and the bounds for both values of each item.

        Items are probed only where that can help: in a tree, at a node that the bound does not prune.
        """
        if not probes or cutoff == -math.inf or self.value < cutoff:
            return Evaluation.from_reduced_costs(self.value, self.reduced_costs)

        loss_if_zero = np.empty_like(self.reduced_costs)
        loss_if_one = np.empty_like(self.reduced_costs)
        probe_items(self.pairs, self.reduced_costs, self.value - cutoff, loss_if_zero, loss_if_one)
        if_zero = self.value - loss_if_zero
        if_one = self.value - loss_if_one

        # Each item takes one of its two values, so the better of its two bounds holds for the whole node.
        value = float(np.maximum(if_zero, if_one).min())
        return Evaluation(value=value, if_zero=if_zero, if_one=if_one)


def _choose_shares(
    lp: MatrixLp, iterate: Iterate, gradient_term: Matrix, reduced_costs: Floats
) -> PairShares:
    """Split each pair's residual as the iterate suggests, and improve on that.

    `reduced_costs` has no shares yet, and is left so: the running sums here drift too much for a bound.
    """
    pairs = PairShares.empty(lp.sub.n)
    split_residuals(lp.profits, gradient_term, iterate, lp.scale, lp.has_ranges, pairs)
    if lp.has_own_limits:
        return pairs  # balancing lowers the bound only for x in [0, 1]

    running_sums = reduced_costs.copy()
    add_shares(pairs, running_sums)
    balance_shares(pairs, running_sums, parameters.PARAMETERS.balancing_sweeps)
    return pairs


def _rounding_margin(
    lp: MatrixLp, weighted_cuts: Matrix, products: Matrix, residual_magnitude: float
) -> float:
    """Return a margin for all rounding in the bound and in the fixings.

    The magnitude is the sum of the sizes of all terms. A term is rounded at most a few times for each cut and
    row, in G, and a few times for each item, in the reduced costs and their sums.
    """
    of_items = np.abs(lp.sub.profits).sum()
    of_cuts = (np.abs(weighted_cuts).sum(axis=1) ** 2).sum()
    of_rows = np.abs(lp.rows).sum(axis=1) @ products.sum(axis=1)
    magnitude = residual_magnitude + (of_items + of_cuts) + of_rows

    roundings = 8 * (len(lp.profits) + len(weighted_cuts) + len(lp.rows) + 8)
    return EPSILON * (roundings * magnitude + 4 * abs(lp.sub.constant))

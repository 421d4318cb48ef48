"""From the first-order engine's multipliers to a bound and to fixings.

Any multipliers will do, if none is negative. With their gradient term G of steps.py, a solution is worth at
most

    constant + G_00 / 2 + sum_i (p_i + G_0i + G_ii / 2) x_i + sum_{i<j} (q_ij + G_ij) x_i x_j.

shares.py replaces each pair's term by a linear one that is no smaller. That leaves

    offset + sum_i d_i x_i  <=  offset + sum_i max(d_i low_i, d_i high_i),

with the reduced costs d, and the limits of x. At a node those are 0 and 1.

All of this is computed anew in double precision, with a margin for its rounding.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import blas

from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.cpa.pdhg.cut_pool import CutPool
from qkpbb.bounds.cpa.pdhg.model import MatrixLp
from qkpbb.bounds.cpa.pdhg.shares import PairShares, add_shares, balance_shares, probe_items, split_residuals
from qkpbb.bounds.cpa.pdhg.steps import Cuts, Iterate
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.runtime.arrays import EPSILON, Floats, Matrix, Matrix32
from qkpbb.runtime.jit import lean_kernel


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

        factors = _Factors.of(lp, iterate, pool)
        gradient_term = factors.gradient_term(lp)
        reduced_costs = sub.profits + gradient_term[1:, 0] + gradient_term.diagonal()[1:] / 2

        pairs = _choose_shares(lp, iterate, gradient_term, reduced_costs)
        constant_of_shares, residual_magnitude = add_shares(pairs, reduced_costs)

        margin = _rounding_margin(lp, factors, residual_magnitude)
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


class _Factors(NamedTuple):
    """The factors of G = 2 W'W - R'U - U'R, in double precision and in units of profit."""

    weighted_cuts: Matrix  # W: each cut times the root of its multiplier. Rounded, it is still a cut
    forms: Matrix  # U
    magnitude: float  # the sum of the sizes of all terms of W'W and R'U

    @classmethod
    def of(cls, lp: MatrixLp, iterate: Iterate, pool: CutPool) -> Self:
        """Return the factors for the present multipliers."""
        weighted_cuts = np.empty((len(pool), len(lp.profits)))
        forms = np.empty_like(lp.rows)
        active_count, of_cuts = _weigh_cuts(pool.cuts, lp.scale, weighted_cuts)
        of_rows = _build_forms(lp.rows, iterate.products, iterate.complements, lp.scale, forms)
        return cls(weighted_cuts[:active_count], forms, of_cuts + of_rows)

    def gradient_term(self, lp: MatrixLp) -> Matrix:
        """Return G's lower triangle. BLAS sees each matrix transposed, and so fills its upper one."""
        term: Matrix = blas.dsyr2k(-1.0, lp.rows.T, self.forms.T)
        if len(self.weighted_cuts):
            term = blas.dsyrk(2.0, self.weighted_cuts.T, beta=1.0, c=term, overwrite_c=True)
        return term.T


@lean_kernel
def _weigh_cuts(cuts: Cuts, scale: float, weighted_cuts: Matrix) -> tuple[int, float]:
    """Fill the first rows of W from the cuts that have a multiplier. Return their count and magnitude."""
    count = 0
    magnitude = 0.0
    for k in range(len(cuts.vectors)):
        if not cuts.multipliers[k] > 0:
            continue
        weight = np.sqrt(scale * cuts.multipliers[k])
        vector = cuts.vectors[k]
        weighted = weighted_cuts[count]
        total = 0.0
        for i in range(len(weighted)):
            weighted[i] = weight * vector[i]
            total += abs(weighted[i])
        magnitude += total * total
        count += 1
    return count, magnitude


@lean_kernel
def _build_forms(
    rows: Matrix, products: Matrix32, complements: Matrix32, scale: float, forms: Matrix
) -> float:
    """Fill U, and return a magnitude. A multiplier of 1 - x_i goes to entry 0, and from entry i."""
    magnitude = 0.0
    for r in range(len(rows)):
        of_row = 0.0
        of_products = 0.0
        of_complements = 0.0
        for i in range(rows.shape[1]):
            forms[r, i] = scale * products[r, i] - scale * complements[r, i]
            of_row += abs(rows[r, i])
            of_products += scale * products[r, i]
            of_complements += scale * complements[r, i]
        forms[r, 0] += of_complements
        magnitude += of_row * (of_products + 2 * of_complements)
    return magnitude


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


def _rounding_margin(lp: MatrixLp, factors: _Factors, residual_magnitude: float) -> float:
    """Return a margin for all rounding in the bound and in the fixings.

    The magnitude is the sum of the sizes of all terms. A term is rounded at most a few times for each cut and
    row, in G, and a few times for each item, in the reduced costs and their sums.
    """
    magnitude = residual_magnitude + lp.item_magnitude + factors.magnitude
    roundings = 8 * (len(lp.profits) + len(factors.weighted_cuts) + len(lp.rows) + 8)
    return EPSILON * (roundings * magnitude + 4 * abs(lp.sub.constant))

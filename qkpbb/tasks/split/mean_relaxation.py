"""CPA's relaxation for the mean of several solutions, given limits on how often they take each item.

The mean of the solutions' matrices Y = (1, x)(1, x)' keeps to all of CPA's rows and cuts. Its x_i is the
share of the solutions that take item i. The steps and the safe bound are those of bounds/cpa/pdhg/.

The cuts differ. Those of a node come a few at a time, since its Y is nearly of rank 1. A mean needs hundreds
at once. The cuts V and their multipliers mu act only through the semidefinite matrix S = V' diag(mu) V, so
each round takes a dual step on all of S:

    S <- the nearest semidefinite matrix to  S - sigma (2 Y - the last round's Y)

The new cuts are that matrix's eigenvectors, and their multipliers its positive eigenvalues. Without the
extrapolation in the brackets, Y would circle round the optimum.
"""

from dataclasses import dataclass

import numpy as np

from qkpbb.bounds.cpa.pdhg.cut_pool import CutPool
from qkpbb.bounds.cpa.pdhg.model import ItemLimits, MatrixLp
from qkpbb.bounds.cpa.pdhg.safe_bound import SafeBound
from qkpbb.bounds.cpa.pdhg.step_sizes import StepSchedule
from qkpbb.bounds.cpa.pdhg.steps import take_steps
from qkpbb.bounds.cpa.pdhg.warm_start import cold_start
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Matrix32


@dataclass(frozen=True)
class MeanRelaxationParameters:
    """A round's steps, and its work. Tuned on diverse groups, multiple knapsacks and clique partitioning."""

    steps_per_round: int = 3
    projection_share: float = 0.8  # of the largest safe sigma; past 1, the rounds do not converge

    work_per_round: float = 1e5  # besides these two
    work_per_entry: float = 90.0  # of Y
    work_per_entry_and_item: float = 0.2


PARAMETERS = MeanRelaxationParameters()


class MeanRelaxation:
    """The relaxation of a subproblem with its ranges, for limits with 0 <= low <= x <= high <= 1."""

    def __init__(self, sub: Subproblem, limits: ItemLimits) -> None:
        self._size = sub.n + 1
        self._lp = MatrixLp(sub, with_ranges=True, limits=limits)
        self._schedule = StepSchedule(self._lp)
        self._pool = self._empty_pool()
        self._iterate = cold_start(self._lp)
        self._steps = 0

        # That start takes the items independently of each other, but it knows no limits.
        x = np.append(1, self._moments[0, 1:].clip(limits.low, limits.high))
        self._moments[:] = np.outer(x, x)
        np.fill_diagonal(self._moments, x)

    @property
    def work_per_round(self) -> float:
        per_entry = PARAMETERS.work_per_entry + PARAMETERS.work_per_entry_and_item * self._size
        return PARAMETERS.work_per_round + per_entry * self._size**2

    def run_round(self) -> SafeBound:
        """Move Y and all multipliers, and return their bound. A later round's may be higher.

        No mean within the limits is worth more than its value, which is infinite if the steps have diverged.
        Its reduced costs are the multipliers of the limits.
        """
        lp = self._lp
        steps = PARAMETERS.steps_per_round
        sizes = self._schedule.sizes(self._steps)._replace(cuts=0.0)  # only the projection changes S
        before = self._moments.copy()
        take_steps(lp.profits32, lp.rows32, self._pool.cuts, self._iterate, sizes, lp.limits, steps)
        self._steps += steps

        # Each X_ij is twice in Y, and has taken so many steps.
        sigma = PARAMETERS.projection_share / (2 * steps * sizes.pairs)
        if np.isfinite(self._moments).all():
            self._project(sigma * (2 * self._moments - before))
        return SafeBound.of(lp, self._iterate, self._pool)

    @property
    def _moments(self) -> Matrix32:
        """Y, without its padding."""
        return self._iterate.moments[:, : self._size]

    def _project(self, step: Matrix32) -> None:
        """Take the step off S, and make the cuts from the semidefinite part of what is left."""
        cuts, multipliers = self._pool.active()
        values, vectors = np.linalg.eigh((cuts.T * multipliers) @ cuts - step)
        is_positive = values > 0
        self._pool = self._empty_pool()
        self._pool.add(vectors.T[is_positive], values[is_positive])

    def _empty_pool(self) -> CutPool:
        return CutPool(self._size, self._schedule.pair_step, self._schedule.item_step)

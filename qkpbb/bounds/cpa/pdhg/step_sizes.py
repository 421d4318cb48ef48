"""The step sizes of the first-order engine.

The primal steps are chosen freely: one for X, and one for x. They limit the dual steps. A row's largest safe
step is 1 / (its squared norm), where each squared coefficient counts times the primal step of its variable.
Several blocks of rows push on the same Y, so each gets only a share of that.

As the steps go on, the primal ones shrink and the dual ones grow, by the same factor.
"""

import math

import numpy as np

from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.cpa.pdhg.model import MatrixLp, padded
from qkpbb.bounds.cpa.pdhg.steps import StepSizes
from qkpbb.runtime.arrays import Matrix, Matrix32

_TINY = 1e-12  # keeps a divisor above 0


class StepSchedule:
    """The step sizes of one node. The attributes are those of its first step."""

    def __init__(self, lp: MatrixLp) -> None:
        tuned = parameters.PARAMETERS
        reach = float(lp.limits.high.mean()) or 1.0  # of the entries of Y
        self.pair_step = reach * tuned.pair_step
        self.item_step = reach * tuned.item_step / lp.sub.n
        # Each X_ij is in two upper McCormick inequalities, and each x_i in about n.
        self.mccormick_step = tuned.mccormick_share / (2 * self.pair_step + lp.sub.n * self.item_step)
        self.product_steps = _product_steps(lp.rows, self.pair_step, self.item_step)
        self.complement_share = tuned.complement_share if lp.has_ranges else 0.0
        self.lower_below = math.inf if lp.has_ranges else 0.0

    def sizes(self, steps_so_far: int) -> StepSizes:
        """Return the step sizes for a round."""
        tuned = parameters.PARAMETERS
        factor = math.sqrt(1 + steps_so_far / tuned.damping_steps)
        return StepSizes(
            pairs=self.pair_step / factor,
            items=self.item_step / factor,
            mccormick=self.mccormick_step * factor,
            products=self.product_steps * factor,
            complements=self.complement_share,
            cuts=tuned.cut_share * factor,
            extrapolation=tuned.extrapolation,
            lower_below=self.lower_below,
        )


def _product_steps(rows: Matrix, pair_step: float, item_step: float) -> Matrix32:
    """Return the step size of each linear row (-b, a) in column 0, and of its products in the others."""
    tuned = parameters.PARAMETERS
    amounts = rows[:, 1:]
    squares = (amounts**2).sum(axis=1, keepdims=True)

    # The product with x_i has a on the pairs of item i, and a_i - b on x_i. The row itself has a on x.
    norms = 2 * pair_step * squares + item_step * (rows + rows[:, :1]) ** 2
    norms[:, :1] = item_step * squares

    # Rows that point the same way push together, and so must divide the block's share between them.
    directions = amounts / np.sqrt(np.maximum(squares, _TINY))
    overlaps = np.abs(directions @ directions.T).sum(axis=1, keepdims=True)
    shares = tuned.product_share / np.maximum(overlaps, tuned.min_row_overlap)

    steps = shares / np.maximum(norms, _TINY)
    return padded(np.where(squares > 0, steps, 0))

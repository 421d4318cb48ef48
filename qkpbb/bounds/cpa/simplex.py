"""CPA as the paper prints it: every round solves the LP, with HiGHS's simplex method.

The LP starts with only some of its McCormick inequalities. The others are separated along with the cuts,
so `lp` too may need several solves. The parts are in highs/.
"""

import math
from functools import partial

import numpy as np

from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.cpa.engine import MAX_ITEMS, SLOW_ITEMS, has_stalled
from qkpbb.bounds.cpa.highs.model import LpTilde
from qkpbb.bounds.cpa.highs.node_lp import NodeLp
from qkpbb.bounds.cpa.highs.warm_start import LpStart
from qkpbb.bounds.cpa.options import CpaOptions
from qkpbb.bounds.cpa.separation import (
    FloatArray,
    OwnSeparation,
    eigenvector_cuts,
    lowest_eigenvalue,
    sparse_cuts,
    thin,
)
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.protocol import check_core_size
from qkpbb.errors import TooLargeError
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats
from qkpbb.runtime.meter import Meter

_MAX_LP_PAIRS = 2_000_000


class SimplexEngine:
    """An `LpEngine` that uses HiGHS."""

    def __init__(
        self,
        sub: Subproblem,
        start: LpStart | None,
        *,
        cuts_per_round: int,
        options: CpaOptions,
        own_separation: OwnSeparation | None = None,
    ) -> None:
        _check_size(sub, cuts_per_round)
        self._n = sub.n
        self._cuts_per_round = cuts_per_round
        self._options = options
        self._own_separation = own_separation

        model = LpTilde(sub, all_pairs=cuts_per_round > 0)
        if start is not None:
            start = start.restricted_to(model, with_cuts=bool(options.inherit_cuts))
        self._lp = NodeLp(model, start, reuse_basis=options.reuse_basis)
        self._solution: Floats  # of the last solve

        self.cuts_inherited = len(self._lp.cuts)
        self.violation = math.inf

    @property
    def iterations(self) -> int:
        return self._lp.iterations

    @property
    def work(self) -> float:
        return parameters.PARAMETERS.work_per_simplex_iteration * self.iterations

    def solve(self, evaluation: Evaluation, cutoff: float, meter: Meter) -> bool:
        """Solve the LP, and merge the safe bound of its duals into the evaluation."""
        outcome = self._lp.solve(meter)
        evaluation.merge(outcome.evaluation)
        if outcome.solution is None:
            return False
        self._solution = outcome.solution
        evaluation.point = outcome.solution[: self._n].clip(0, 1)
        evaluation.moments = partial(self._lp.model.moments, outcome.solution)
        return True

    def add_cuts(self, bounds: list[float], cutoff: float, meter: Meter) -> int | None:
        """Add violated cuts and McCormick inequalities. Return the number of cuts, or None for no new row."""
        is_slow = self._n > SLOW_ITEMS
        mccormick = self._lp.missing_mccormick(self._solution)
        cuts: FloatArray = np.empty((0, self._n + 1))
        if self._cuts_per_round > 0:
            cuts = meter.wait_for(self._separate, bounds, cutoff, meter, slow=is_slow)
            self._lp.drop_slack_rows(self._options.cut_age)

        if len(mccormick) == 0 and len(cuts) == 0:
            return None
        meter.wait_for(self._lp.add, mccormick, cuts, slow=is_slow)
        return len(cuts)

    def is_promising(self, bounds: list[float], cutoff: float) -> bool:
        """Return whether the bound would soon reach the cutoff, at the pace of the last round."""
        if self._cuts_per_round == 0:
            return True  # `lp` goes on until it has the LP's exact value
        last_gain = bounds[-2] - bounds[-1]
        return parameters.PARAMETERS.simplex_rounds_ahead * last_gain > bounds[-1] - cutoff

    def is_clearly_below_lp(self, bound: float, meter: Meter) -> bool:
        """Return False: beside this engine's rounds, solving the LP once more costs little."""
        return False

    def default_max_rounds(self, is_root: bool) -> float:
        if self._cuts_per_round == 0:
            return math.inf  # `lp` only adds McCormick inequalities, and so ends by itself
        tuned = parameters.PARAMETERS
        if is_root:
            return max(tuned.simplex_node_rounds, tuned.simplex_root_rounds // self._n**2)
        return tuned.simplex_node_rounds

    def finish(self, evaluation: Evaluation) -> None:
        evaluation.warm = self._lp.warm_start()

    def _separate(self, bounds: list[float], cutoff: float, meter: Meter) -> FloatArray:
        """Return this round's cuts: sparse ones by default, and dense ones while those achieve nothing."""
        moments = self._lp.model.moments(self._solution)
        is_in_tree = cutoff > -math.inf
        if not is_in_tree:
            self.violation = -lowest_eigenvalue(moments) / self._n
        if self._own_separation is not None:
            return self._own_separation(moments, self._cuts_per_round, meter)

        options = self._options
        wants_sparse = options.sparse_cuts is None or options.sparse_cuts
        is_stuck = has_stalled(bounds, parameters.PARAMETERS.rounds_before_dense_cuts, options.tailing)
        if is_stuck or not wants_sparse:
            return eigenvector_cuts(moments, self._cuts_per_round, options.cut_threshold)

        cuts = sparse_cuts(moments, self._cuts_per_round, options.cut_threshold)
        if is_in_tree:  # where quick LPs matter more than strong cuts
            for cut in cuts:
                thin(cut, moments)
        return cuts


def _check_size(sub: Subproblem, cuts_per_round: int) -> None:
    """Raise a TooLargeError if the LP would not fit. Without cuts, only pairs with a profit have a column."""
    if cuts_per_round > 0:
        check_core_size(f"cpa{cuts_per_round}", sub.n, MAX_ITEMS)
        return
    pairs = len(sub.pairs.profits) // 2
    if pairs > _MAX_LP_PAIRS:
        raise TooLargeError(f"{pairs:,} pairs are past lp's limit of {_MAX_LP_PAIRS:,}; use the bound auto")

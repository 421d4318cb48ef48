"""A node's LP in HiGHS: adding rows, solving, and dropping rows that have long been slack.

HiGHS minimises, so it gets the negated objective, and its duals are negated on the way back. We keep our own
copy of the rows, from which the safe bound is computed.
"""

from enum import IntEnum
from typing import NamedTuple

import highspy
import numpy as np

from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.cpa.highs.model import LpTilde, rule_rows
from qkpbb.bounds.cpa.highs.rows import LpRows
from qkpbb.bounds.cpa.highs.safe_bound import bound_from_duals
from qkpbb.bounds.cpa.highs.warm_start import LpStart
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.runtime.arrays import Floats, Ints, Matrix
from qkpbb.runtime.highs import in_own_thread, new_model
from qkpbb.runtime.meter import Meter

_HIGHS_OPTIONS: dict[str, int | str] = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,  # the model comes scaled
    "simplex_dual_edge_weight_strategy": 1,  # Devex: exact weights cost more to set up than short solves save
}
_STATUS_OF_CODE = [highspy.HighsBasisStatus(code) for code in range(5)]

_SLOW_ENTRIES = 15_000  # with more, a solve takes long enough to miss a deadline
_SECONDS_TO_STOP = 0.25  # HiGHS ends its iteration first, and its duals then still give a bound
_RAY_LENGTH = 1e9  # how far the duals of an infeasible LP follow the ray along which the bound falls


class _RowKind(IntEnum):
    """Where a row comes from. Only the last two kinds come and go."""

    BASE = 0
    RULE = 1
    MCCORMICK = 2
    CUT = 3


class LpOutcome(NamedTuple):
    """What came of a solve."""

    evaluation: Evaluation  # valid, whatever became of the solve
    solution: Floats | None  # z, if it is optimal


class NodeLp:
    """The LP of one node. A `start` must have been restricted to it.

    Attributes:
        cuts: the cuts that the LP has now, in the order of their rows.
        iterations: the simplex iterations of all solves so far.
    """

    def __init__(self, model: LpTilde, start: LpStart | None = None, reuse_basis: bool = True) -> None:
        self.model = model
        self.iterations = 0
        self.cuts: Matrix = np.empty((0, model.n + 1))
        self._mccormick: Ints = np.empty(0, np.int64)  # their numbers, in the order of their rows

        # Each of these has an entry for each of HiGHS's rows.
        self._rows = LpRows.empty()
        self._kinds = np.empty(0, np.int64)
        self._slack_rounds = np.empty(0, np.int64)
        self._duals: Floats = np.empty(0)  # of the last solve, so without the rows that came since

        self._highs = new_model(_HIGHS_OPTIONS)
        self._add_columns()
        self._add_rows(model.base_rows(), _RowKind.BASE)
        if start is None:
            self._start_cold()
        else:
            self.add(start.mccormick.astype(np.int64), start.cuts)
            if reuse_basis:
                self._set_basis(start)
        if model.sub.rules:
            self._add_rows(rule_rows(model.sub.rules), _RowKind.RULE)

    def add(self, mccormick: Ints, cuts: Matrix) -> None:
        """Add the McCormick inequalities that have these numbers, and then these cuts."""
        self._add_rows(self.model.mccormick_rows(mccormick), _RowKind.MCCORMICK)
        self._mccormick = np.append(self._mccormick, mccormick)
        self._add_rows(self.model.cut_rows(cuts), _RowKind.CUT)
        self.cuts = np.vstack([self.cuts, cuts])

    def missing_mccormick(self, z: Floats) -> Ints:
        """Return the numbers of the McCormick inequalities that z violates and the LP does not have."""
        return np.setdiff1d(self.model.violated_mccormick(z), self._mccormick)

    def solve(self, meter: Meter) -> LpOutcome:
        """Solve the LP from the last basis, and count for how long each row has been slack."""
        self._run(meter)
        status = self._highs.getModelStatus()
        solution = self._highs.getSolution()

        self._duals = -np.array(solution.row_dual) if solution.dual_valid else np.zeros(len(self._kinds))
        if status == highspy.HighsModelStatus.kInfeasible:
            _, _, ray = in_own_thread(self._highs.getDualRay)
            self._duals = self._duals - _RAY_LENGTH * np.array(ray)
        evaluation = bound_from_duals(self.model, self._rows, self._duals)
        if status != highspy.HighsModelStatus.kOptimal:
            return LpOutcome(evaluation, solution=None)

        z = np.array(solution.col_value)
        is_slack = self._rows.slacks(z) > parameters.PARAMETERS.row_tolerance
        self._slack_rounds = np.where(is_slack, self._slack_rounds + 1, 0)
        return LpOutcome(evaluation, z)

    def drop_slack_rows(self, max_age: int) -> None:
        """Drop the cuts and McCormick inequalities that have been slack in more than `max_age` solves.

        Slack rows are basic, so the basis stays valid without them.
        """
        is_cut = self._kinds == _RowKind.CUT
        is_mccormick = self._kinds == _RowKind.MCCORMICK
        is_dropped = (is_cut | is_mccormick) & (self._slack_rounds > max_age)
        if not is_dropped.any():
            return

        dropped = np.flatnonzero(is_dropped).astype(np.int32)
        self._highs.deleteRows(len(dropped), dropped)

        is_kept = ~is_dropped
        self.cuts = self.cuts[is_kept[is_cut]]
        self._mccormick = self._mccormick[is_kept[is_mccormick]]
        self._rows = self._rows.selected(is_kept)
        self._kinds = self._kinds[is_kept]
        self._slack_rounds = self._slack_rounds[is_kept]
        self._duals = self._duals[is_kept]

    def warm_start(self) -> LpStart:
        """Return what the node's children inherit. No row may have been added since the last solve."""
        basis = self._highs.getBasis()
        column_statuses = np.fromiter(map(int, basis.col_status), np.int8)
        row_statuses = np.fromiter(map(int, basis.row_status), np.int8)

        is_cut = self._kinds == _RowKind.CUT
        is_binding = self._duals > parameters.PARAMETERS.binding_dual
        return LpStart(
            items=self.model.sub.items,
            pairs=np.array([self.model.first, self.model.second], np.int32),
            mccormick=self._mccormick.astype(np.int32),
            cuts=self.cuts[is_binding[is_cut]],
            column_statuses=column_statuses,
            base_statuses=row_statuses[self._kinds == _RowKind.BASE],
            mccormick_statuses=row_statuses[self._kinds == _RowKind.MCCORMICK],
            cut_statuses=row_statuses[is_cut & is_binding],
        )

    def _run(self, meter: Meter) -> None:
        """Run HiGHS until it is done or the deadline has passed."""
        highs = self._highs
        earlier_iterations = self.iterations

        def on_iteration(event: highspy.HighsCallbackEvent) -> None:
            # Iterations are counted here too, since a run that the deadline cuts short may be left behind.
            self.iterations = earlier_iterations + max(0, event.data_out.simplex_iteration_count)
            if meter.remaining() == 0:
                event.interrupt()

        callbacks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt)
        for callback in callbacks:
            callback.subscribe(on_iteration)
        highs.setOptionValue("time_limit", highs.getRunTime() + meter.remaining())
        is_slow = len(self._rows.values) > _SLOW_ENTRIES
        meter.wait_for(in_own_thread, highs.run, slow=is_slow, grace=_SECONDS_TO_STOP)
        for callback in callbacks:
            callback.clear()

        highs.setOptionValue("solver", "simplex")  # from now on there is a basis to start from
        self.iterations = earlier_iterations + max(0, highs.getInfo().simplex_iteration_count)

    def _start_cold(self) -> None:
        """Add the first McCormick inequalities, and choose the method for the first solve."""
        self.add(self.model.initial_mccormick(), self.cuts)
        if len(self._kinds) > parameters.PARAMETERS.interior_point_rows:
            self._highs.setOptionValue("solver", "ipm")

    def _set_basis(self, start: LpStart) -> None:
        """Give HiGHS an ancestor's basis, for the columns and rows that the LP has so far."""
        row_codes = np.concatenate([start.base_statuses, start.mccormick_statuses, start.cut_statuses])
        basis = highspy.HighsBasis()
        basis.col_status = [_STATUS_OF_CODE[code] for code in start.column_statuses.tolist()]
        basis.row_status = [_STATUS_OF_CODE[code] for code in row_codes.tolist()]
        basis.alien = True  # it has lost rows and columns, so HiGHS must complete it
        self._highs.setBasis(basis)

    def _add_columns(self) -> None:
        """Add all columns, each in [0, 1] and with no entries yet."""
        count = len(self.model.objective)
        lower = np.zeros(count)
        upper = np.ones(count)
        no_indices = np.empty(0, np.int32)
        self._highs.addCols(
            count, -self.model.objective, lower, upper, 0, no_indices, no_indices, np.empty(0)
        )

    def _add_rows(self, rows: LpRows, kind: _RowKind) -> None:
        """Add rows to HiGHS, and to our own copy."""
        count = len(rows.limits)
        if count == 0:
            return
        no_lower_limits = np.full(count, -np.inf)
        starts = np.cumsum(rows.lengths) - rows.lengths
        entry_count = len(rows.values)
        self._highs.addRows(
            count, no_lower_limits, rows.limits, entry_count, starts, rows.columns, rows.values
        )

        self._rows = self._rows.followed_by(rows)
        self._kinds = np.append(self._kinds, np.full(count, kind))
        self._slack_rounds = np.append(self._slack_rounds, np.zeros(count, np.int64))

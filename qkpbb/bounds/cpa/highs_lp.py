"""A node's LP in HiGHS, and what its children inherit from it."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from qkpbb.bounds.cpa.model import LINK_KINDS, LpTilde
from qkpbb.bounds.cpa.rows import Rows
from qkpbb.bounds.cpa.separation import restrict_cuts
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.runtime.arrays import Floats, Indices, Ints, Matrix
from qkpbb.runtime.highs import in_own_thread, new_model
from qkpbb.runtime.meter import Meter

_Statuses = NDArray[np.int8]
_STATUSES = [highspy.HighsBasisStatus(code) for code in range(5)]
_RULE, _BASE, _CUT = -3, -2, -1  # what stands in `_labels` for rows that are no links
_FAR = 1e9
_SLOW_ENTRIES = 15_000
_SECONDS_TO_STOP = 0.25  # HiGHS ends its iteration first, and its duals then still give a bound
_INTERIOR_ROWS = 4_000  # from a cold start on an LP this large, the interior-point method is quicker
_HIGHS_OPTIONS: dict[str, int | str] = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,  # the model comes scaled
    "simplex_dual_edge_weight_strategy": 1,  # Devex: exact weights cost more to set up than short solves save
}


@dataclass(frozen=True, slots=True)
class LpStart:
    """A solved LP's links, its basis, and the cuts that its bound rests on. Both children share it."""

    items: Indices
    ends: NDArray[np.int32]
    links: NDArray[np.int32]
    cuts: Matrix
    column_statuses: _Statuses
    base_statuses: _Statuses
    link_statuses: _Statuses
    cut_statuses: _Statuses

    @property
    def nbytes(self) -> int:
        return sum(getattr(self, name).nbytes for name in self.__slots__)


class NodeLp:
    def __init__(self, model: LpTilde, start: LpStart | None, inherit_cuts: bool, reuse_basis: bool) -> None:
        self.model, self.iterations = model, 0
        self._highs = new_model(_HIGHS_OPTIONS)
        size, nothing = len(model.costs), np.empty(0, np.int32)
        self._highs.addCols(
            size, -model.costs, np.zeros(size), np.ones(size), 0, nothing, nothing, np.empty(0)
        )
        self._rows = model.link_rows(np.empty(0, np.int64))
        self._labels, self._ages = np.empty(0, np.int64), np.empty(0, np.int64)
        self._duals: Floats = np.empty(0)
        self.cuts: Matrix = np.empty((0, model.n + 1))
        self._add(model.base_rows(), np.full(model.n + 1, _BASE))
        if start is None:
            self.add(model.first_links(), self.cuts)
            if len(self._labels) > _INTERIOR_ROWS:
                self._highs.setOptionValue("solver", "ipm")
        else:
            self._inherit(start, inherit_cuts, reuse_basis)
        if model.sub.rules:
            rules = model.rule_rows()
            self._add(rules, np.full(len(rules.limits), _RULE))

    def add(self, links: Ints, cuts: Matrix) -> None:
        rows = Rows.stacked(self.model.link_rows(links), self.model.cut_rows(cuts))
        self._add(rows, np.append(links, np.full(len(cuts), _CUT)))
        self.cuts = np.vstack([self.cuts, cuts])

    def missing_links(self, z: Floats) -> Ints:
        return np.setdiff1d(self.model.violated_links(z), self._labels)

    def solve(self, meter: Meter) -> tuple[Evaluation, Floats | None]:
        """A valid bound whatever became of the solve, and the solution if it is optimal."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + meter.remaining())
        slow = len(self._rows.values) > _SLOW_ENTRIES

        earlier = self.iterations

        def interrupt(event: Any) -> None:
            # Counted here too, since a run that the deadline cuts short is left behind.
            self.iterations = earlier + max(0, event.data_out.simplex_iteration_count)
            if meter.deadline.passed():
                event.interrupt()

        for event in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            event.subscribe(interrupt)
        meter.wait_for(in_own_thread, highs.run, slow=slow, grace=_SECONDS_TO_STOP)
        for event in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            event.clear()
        highs.setOptionValue("solver", "simplex")
        self.iterations = earlier + max(0, highs.getInfo().simplex_iteration_count)
        solution = highs.getSolution()
        duals = -np.array(solution.row_dual) if solution.dual_valid else np.zeros(len(self._labels))
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            # The bound falls without end along this ray.
            duals = duals - _FAR * np.array(in_own_thread(highs.getDualRay)[2])
        evaluation, self._duals = self.model.bound(self._rows, duals), duals
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return evaluation, None
        z = np.array(solution.col_value)
        self._ages = np.where(self._rows.limits - self._rows.times(z) > 1e-6, self._ages + 1, 0)
        return evaluation, z

    def drop_slack_rows(self, max_age: int) -> None:
        """Slack rows are basic, so the basis stays valid without them."""
        old = (self._ages > max_age) & (self._labels >= _CUT)
        if old.any():
            self._highs.deleteRows(int(old.sum()), np.flatnonzero(old).astype(np.int32))
            self.cuts = self.cuts[~old[self._labels == _CUT]]
            self._rows = self._rows.selected(~old)
            self._labels, self._ages, self._duals = self._labels[~old], self._ages[~old], self._duals[~old]

    def snapshot(self) -> LpStart:
        basis = self._highs.getBasis()
        columns, rows = (
            np.fromiter(map(int, part), np.int8) for part in (basis.col_status, basis.row_status)
        )
        links, cuts = self._labels >= 0, (self._labels == _CUT) & (self._duals > 1e-9)
        return LpStart(
            self.model.sub.items,
            np.array([self.model.first, self.model.second], np.int32),
            self._labels[links].astype(np.int32),
            self.cuts[cuts[self._labels == _CUT]],
            columns,
            rows[self._labels == _BASE],
            rows[links],
            rows[cuts],
        )

    def _add(self, rows: Rows, labels: Ints) -> None:
        floors, starts = np.full(len(labels), -np.inf), np.cumsum(rows.lengths) - rows.lengths
        self._highs.addRows(
            len(labels), floors, rows.limits, len(rows.values), starts, rows.columns, rows.values
        )
        self._rows = Rows.stacked(self._rows, rows)
        self._labels = np.append(self._labels, labels)
        self._ages = np.append(self._ages, np.zeros(len(labels), np.int64))

    def _inherit(self, start: LpStart, inherit_cuts: bool, reuse_basis: bool) -> None:
        sub = self.model.sub
        free, ones = np.isin(start.items, sub.items), np.isin(start.items, sub.chosen)
        kept_pairs = free[start.ends[0]] & free[start.ends[1]]
        pairs, kinds = np.divmod(start.links, LINK_KINDS)
        kept_links = kept_pairs[pairs]
        links = LINK_KINDS * (np.cumsum(kept_pairs) - 1)[pairs] + kinds
        cuts = restrict_cuts(start.cuts, free, ones)
        kept_cuts = cuts[:, 1:].any(axis=1) & bool(inherit_cuts)
        self.add(links[kept_links], cuts[kept_cuts])
        if reuse_basis:
            columns = start.column_statuses[np.append(free, kept_pairs)]
            rows = (
                start.base_statuses[np.append(True, free)],
                start.link_statuses[kept_links],
                start.cut_statuses[kept_cuts],
            )
            basis = highspy.HighsBasis()
            basis.col_status = [_STATUSES[code] for code in columns.tolist()]
            basis.row_status = [_STATUSES[code] for code in np.concatenate(rows).tolist()]
            basis.alien = True  # it has lost rows and columns, so HiGHS must complete it
            self._highs.setBasis(basis)

"""A node's LP in HiGHS, and what its children inherit from it."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qkpbb.arrays import Floats, Indices, Ints, Matrix
from qkpbb.bounds.cpa.model import LINK_KINDS, Model, Rows
from qkpbb.bounds.cpa.separation import restrict_cuts
from qkpbb.bounds.protocol import Evaluation
from qkpbb.deadline import Deadline

_Statuses = NDArray[np.int8]
_STATUSES = [highspy.HighsBasisStatus(code) for code in range(5)]
_BASIC = int(highspy.HighsBasisStatus.kBasic)
_BASE, _CUT = -2, -1  # what stands in `_labels` for rows that are no links
_SLOW_ENTRIES = 100_000


@dataclass(frozen=True, slots=True)
class LpStart:
    """A solved LP's tight rows and basis. Cuts are kept as vectors, and both children share them."""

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
    def __init__(self, model: Model, start: LpStart | None, inherit_cuts: bool, reuse_basis: bool) -> None:
        self.model, self.iterations = model, 0
        self._highs = highspy.Highs()
        for name, value in (("output_flag", False), ("presolve", "off"), ("solver", "simplex")):
            self._highs.setOptionValue(name, value)
        size, nothing = len(model.costs), np.empty(0, np.int32)
        self._highs.addCols(
            size, -model.costs, np.zeros(size), np.ones(size), 0, nothing, nothing, np.empty(0)
        )
        self._rows: Rows = sparse.csr_array((0, size)), np.empty(0)
        self._labels, self._ages = np.empty(0, np.int64), np.empty(0, np.int64)
        self._cuts: Matrix = np.empty((0, model.n + 1))
        self._add([model.base_rows()], np.full(model.n + 1, _BASE))
        if start is None:
            self.add(model.first_links(), self._cuts)
        else:
            self._inherit(start, inherit_cuts, reuse_basis)

    def add(self, links: Ints, cuts: Matrix) -> None:
        blocks = [self.model.link_rows(links)] + ([self.model.cut_rows(cuts)] if len(cuts) else [])
        self._add(blocks, np.append(links, np.full(len(cuts), _CUT)))
        self._cuts = np.vstack([self._cuts, cuts])

    def missing_links(self, z: Floats) -> Ints:
        return np.setdiff1d(self.model.violated_links(z), self._labels)

    def solve(self, deadline: Deadline) -> tuple[Evaluation, Floats | None]:
        """A valid bound whatever became of the solve, and the solution if it is optimal."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + deadline.remaining())
        slow = self._rows[0].nnz > _SLOW_ENTRIES
        # The watcher of a slow solve polls the deadline; this thread must not call the user's callback.
        stop = deadline.is_over if slow else deadline.passed

        def interrupt(event: Any) -> None:
            if stop():
                event.interrupt()

        highs.cbSimplexInterrupt.subscribe(interrupt)
        deadline.wait_for(highs.run, slow=slow)
        highs.cbSimplexInterrupt.clear()
        self.iterations += max(0, highs.getInfo().simplex_iteration_count)
        solution = highs.getSolution()
        duals = -np.array(solution.row_dual) if solution.dual_valid else np.zeros(len(self._labels))
        found = self.model.bound(self._rows, duals)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return found, None
        z = np.array(solution.col_value)
        self._ages = np.where(self._rows[1] - self._rows[0] @ z > 1e-6, self._ages + 1, 0)
        return found, z

    def drop_slack_rows(self, max_age: int) -> None:
        """Slack rows are basic, so the basis stays valid without them."""
        old = (self._ages > max_age) & (self._labels != _BASE)
        if old.any():
            self._highs.deleteRows(int(old.sum()), np.flatnonzero(old).astype(np.int32))
            self._cuts = self._cuts[~old[self._labels == _CUT]]
            self._rows = self._rows[0][~old], self._rows[1][~old]
            self._labels, self._ages = self._labels[~old], self._ages[~old]

    def snapshot(self) -> LpStart:
        basis = self._highs.getBasis()
        columns, rows = (
            np.fromiter(map(int, part), np.int8) for part in (basis.col_status, basis.row_status)
        )
        links, cuts = self._labels >= 0, self._labels == _CUT
        return LpStart(
            self.model.sub.items,
            np.array([self.model.first, self.model.second], np.int32),
            self._labels[links].astype(np.int32),
            self._cuts,
            columns,
            rows[self._labels == _BASE],
            rows[links],
            rows[cuts],
        )

    def _add(self, blocks: list[Rows], labels: Ints) -> None:
        for matrix, limits in blocks:
            # A lower limit that no z can pass lets the dual simplex method start from any basis.
            floors = -abs(matrix).sum(axis=1) - 1
            self._highs.addRows(
                len(limits), floors, limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
            )
        matrices, limits_of_blocks = zip(self._rows, *blocks, strict=True)
        self._rows = sparse.vstack(matrices, format="csr"), np.concatenate(limits_of_blocks)
        self._labels = np.append(self._labels, labels)
        self._ages = np.append(self._ages, np.zeros(len(labels), np.int64))

    def _inherit(self, start: LpStart, inherit_cuts: bool, reuse_basis: bool) -> None:
        sub = self.model.sub
        free, ones = np.isin(start.items, sub.items), np.isin(start.items, sub.chosen)
        kept_pairs = free[start.ends].all(axis=0)
        pairs, kinds = np.divmod(start.links, LINK_KINDS)
        kept_links = kept_pairs[pairs]
        links = LINK_KINDS * (np.cumsum(kept_pairs) - 1)[pairs] + kinds
        cuts = restrict_cuts(start.cuts, free, ones)
        kept_cuts = cuts[:, 1:].any(axis=1) & inherit_cuts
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

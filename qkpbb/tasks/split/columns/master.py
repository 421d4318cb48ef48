"""The restricted master: the LP of set partitioning, over the teams that are known.

    maximise    sum_T profit(T) * z_T
    subject to  sum of z_T over the teams T with item i  = 1     for each item; <= 1 if items may stay out
                sum of z_T over the teams T of kind k    = m_k   for each kind
                z >= 0

Each row has an artificial variable with a penalty, so the LP is feasible from the start. Each item's row
has a second one that takes a surplus off. The costs of the two are limits on the item's dual.
"""

from dataclasses import dataclass
from typing import NamedTuple

import highspy
import numpy as np

from qkpbb.runtime.arrays import Floats, Ints
from qkpbb.runtime.highs import in_own_thread, new_model
from qkpbb.search.budget import Budget
from qkpbb.tasks.split.columns.work import WorkCounter
from qkpbb.tasks.split.problem import SplitProblem

_PRIMAL_SIMPLEX = 4  # it suits an LP that only gains columns
_ZERO = 1e-6  # a smaller value of a variable is the LP solver's noise


@dataclass(frozen=True)
class MasterParameters:
    """The penalties, in units of what an item can earn, and the LP's work. Set by hand."""

    first_penalty: float = 2.0
    penalty_growth: float = 8.0
    max_penalty: float = 1e5  # past it, the duals would lose their digits
    slice_work: float = 1e8  # between looks at the budget
    min_slice_iterations: int = 100  # since each slice begins with a factorisation
    max_slices: int = 5000  # for one solve
    work_per_slice: float = 1e5  # besides that of its iterations
    entries_per_work: float = 5.0  # an iteration costs the LP's entries, and n * n divided by this


PARAMETERS = MasterParameters()


class TeamColumn(NamedTuple):
    """A team that the master knows."""

    kind: int
    items: tuple[int, ...]


class MasterSolution(NamedTuple):
    """What pricing needs of the LP's solution. It need not be optimal."""

    item_duals: Floats
    kind_duals: Floats
    used: list[TeamColumn]
    uses_artificials: bool


class RestrictedMaster:
    """The LP in HiGHS, which minimises. `scale` is about what an item can earn, and is the LP's unit."""

    def __init__(self, problem: SplitProblem, scale: float, work: WorkCounter) -> None:
        self._n = problem.exact.n
        self._everyone = problem.everyone
        self._row_count = self._n + len(problem.kinds)
        self._scale = scale
        self._work = work
        self._columns: dict[TeamColumn, None] = {}  # in the LP's order, after the artificial variables
        self._penalty = PARAMETERS.first_penalty
        self._highs = new_model({"presolve": "off", "simplex_strategy": _PRIMAL_SIMPLEX})
        self._add_rows(problem.teams_per_kind)
        self._add_artificials()

    def add(self, kind: int, items: Ints, value: float) -> bool:
        """Add a team with this profit. Return False if it is known already."""
        column = TeamColumn(kind, tuple(items.tolist()))
        if column in self._columns:
            return False
        self._columns[column] = None
        rows = np.append(items, self._n + kind).astype(np.int32)
        self._highs.addCol(-value / self._scale, 0, np.inf, len(rows), rows, np.ones(len(rows)))
        return True

    def raise_penalty(self) -> bool:
        """Make the artificial variables dearer. Return False once they are too dear to go on."""
        self._penalty *= PARAMETERS.penalty_growth
        self.release()
        return self._penalty < PARAMETERS.max_penalty

    def confine(self, centre: Floats, radius: float) -> None:
        """Hold each item's dual within this distance of the centre's, by the artificial variables' costs."""
        if not self._everyone:
            centre = centre.clip(min=0)
        costs = self._penalties()
        costs[: self._n] = (radius - centre) / self._scale
        costs[self._row_count :] = (radius + centre) / self._scale
        self._set_artificials(costs, max_surplus=np.inf)

    def release(self) -> None:
        """Give the artificial variables their penalties, and allow no surplus."""
        self._set_artificials(self._penalties(), max_surplus=0.0)

    def _set_artificials(self, costs: Floats, max_surplus: float) -> None:
        """Change all artificial variables' costs, and the limit on those that take a surplus off an item."""
        n = self._n
        columns = np.arange(len(costs), dtype=np.int32)
        self._highs.changeColsCost(len(costs), columns, costs)
        self._highs.changeColsBounds(n, columns[self._row_count :], np.zeros(n), np.full(n, max_surplus))

    def solve(self, budget: Budget) -> MasterSolution:
        """Solve the LP from its last basis, or get as far as the budget allows.

        A pause changes the path of the simplex method, so the slices go by iterations, and not by the clock.
        """
        highs = self._highs
        for _ in range(PARAMETERS.max_slices):
            affordable = int(PARAMETERS.slice_work / self._work_per_iteration())
            highs.setOptionValue("simplex_iteration_limit", max(affordable, PARAMETERS.min_slice_iterations))
            highs.setOptionValue("time_limit", highs.getRunTime() + budget.remaining())
            in_own_thread(highs.run)
            iterations = max(0, highs.getInfo().simplex_iteration_count)
            self._work.add(PARAMETERS.work_per_slice + iterations * self._work_per_iteration())
            self._work.pause()
            if highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit or budget.passed():
                break
        return self._solution()

    def _work_per_iteration(self) -> float:
        return self._highs.getNumNz() + self._n**2 / PARAMETERS.entries_per_work

    def _add_rows(self, teams_per_kind: Ints) -> None:
        """Add a row for each item and one for each kind, with no entries yet."""
        lower = np.append(np.full(self._n, 1 if self._everyone else -np.inf), teams_per_kind)
        upper = np.append(np.ones(self._n), teams_per_kind)
        no_indices = np.empty(0, np.int32)
        self._highs.addRows(self._row_count, lower, upper, 0, no_indices, no_indices, np.empty(0))

    def _add_artificials(self) -> None:
        """Add a column for each row, with a 1 in that row alone, and then one with a -1 for each item."""
        rows = np.append(np.arange(self._row_count), np.arange(self._n)).astype(np.int32)
        count = len(rows)
        is_surplus = np.arange(count) >= self._row_count
        upper = np.where(is_surplus, 0, np.inf)
        starts = np.arange(count, dtype=np.int32)
        signs = np.where(is_surplus, -1.0, 1.0)
        self._highs.addCols(count, self._penalties(), np.zeros(count), upper, count, starts, rows, signs)

    def _penalties(self) -> Floats:
        """Return the artificial variables' costs. A missing team costs as much as all items missing."""
        sizes = np.ones(self._row_count + self._n)
        sizes[self._n : self._row_count] = self._n
        return self._penalty * sizes

    def _solution(self) -> MasterSolution:
        """Read the solution. A failed solve may give no duals or infinite ones, which count as 0."""
        solution = self._highs.getSolution()
        row_duals = np.nan_to_num(np.resize(solution.row_dual, self._row_count), posinf=0, neginf=0)
        duals = -self._scale * row_duals
        item_duals = duals[: self._n]
        if not self._everyone:
            item_duals = item_duals.clip(min=0)

        artificials, weights = np.split(np.array(solution.col_value), [self._row_count + self._n])
        columns = list(self._columns)
        return MasterSolution(
            item_duals=item_duals,
            kind_duals=duals[self._n :],
            used=[columns[place] for place in np.flatnonzero(weights > _ZERO)],
            uses_artificials=bool(artificials.sum() > _ZERO),
        )

"""The LP with a variable for each known team. Only its prices are used, and any prices give a true bound."""

from typing import NamedTuple

import highspy
import numpy as np

from qkpbb.runtime.arrays import Floats, Ints
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.highs import in_own_thread, new_model
from qkpbb.tasks.split.problem import SplitProblem

_PRIMAL_SIMPLEX = 4  # it suits an LP that only gains columns


class Team(NamedTuple):
    kind: int
    items: tuple[int, ...]


class Prices(NamedTuple):
    of_items: Floats
    of_teams: Floats  # by kind
    value: float  # the LP's
    used: list[Team]
    is_artificial: bool  # it cannot do without the variables that stand for missing teams


class Master:
    def __init__(self, setting: SplitProblem, scale: float) -> None:
        """`scale` is about what an item can earn."""
        self._setting, self._scale, self._n, self._penalty = setting, scale, setting.problem.n, 1.0
        self.values: dict[Team, float] = {}
        self.work = 0.0
        self._highs = highs = new_model({"presolve": "off", "simplex_strategy": _PRIMAL_SIMPLEX})
        upper = np.append(np.ones(self._n), setting.counts)
        lower = np.append(np.full(self._n, 1 if setting.everyone else -np.inf), setting.counts)
        highs.addRows(len(upper), lower, upper, 0, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
        self._artificial = count = len(upper)
        rows = np.arange(count, dtype=np.int32)
        highs.addCols(
            count, np.ones(count), np.zeros(count), np.full(count, np.inf), count, rows, rows, np.ones(count)
        )
        self.raise_penalty(2)

    def raise_penalty(self, factor: float) -> bool:
        """False once it is so high that prices would lose their digits."""
        self._penalty *= factor
        costs = self._penalty * np.append(np.ones(self._n), np.full(self._artificial - self._n, self._n))
        self._highs.changeColsCost(self._artificial, np.arange(self._artificial, dtype=np.int32), costs)
        return self._penalty < 1e5

    def add(self, kind: int, items: Ints, value: float) -> bool:
        if (team := Team(kind, tuple(items.tolist()))) in self.values:
            return False
        self.values[team], rows = value, np.append(items, self._n + kind).astype(np.int32)
        self._highs.addCol(-value / self._scale, 0, np.inf, len(rows), rows, np.ones(len(rows)))
        return True

    def solve(self, deadline: Deadline) -> Prices:
        highs = self._highs
        for _ in range(1000):  # in slices, so that Ctrl-C need not wait
            highs.setOptionValue("time_limit", highs.getRunTime() + min(0.5, deadline.remaining()))
            in_own_thread(highs.run)
            self.work += 1e5 + max(0, highs.getInfo().simplex_iteration_count) * (
                highs.getNumNz() + self._n**2 / 5
            )
            if highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit or deadline.passed():
                break
        solution, teams = highs.getSolution(), list(self.values)
        duals = -self._scale * np.nan_to_num(
            np.resize(solution.row_dual, self._artificial), posinf=0, neginf=0
        )
        weights = np.array(solution.col_value)
        used = [teams[k] for k in np.flatnonzero(weights[self._artificial :] > 1e-6)]
        of_items = duals[: self._n] if self._setting.everyone else duals[: self._n].clip(min=0)
        value = float(of_items.sum() + duals[self._n :] @ self._setting.counts)
        return Prices(of_items, duals[self._n :], value, used, bool(weights[: self._artificial].sum() > 1e-6))

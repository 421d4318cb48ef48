"""The best split so far, the bound, and whether the search is over."""

import math
import sys
import time
from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np

from qkpbb.problem.weights import plain
from qkpbb.result import ObjectiveBounds, Status, relative_gap
from qkpbb.runtime.arrays import Ints
from qkpbb.search.budget import Budget
from qkpbb.tasks.split.loads import Loads
from qkpbb.tasks.split.problem import SplitProblem
from qkpbb.tasks.split.result import Split

# For decimal profits: shares of the objective, and of all profits' sizes. Each team's bound has a tolerance.
_DECIMAL_STEP, _STEP_NEAR_ZERO = 1e-8, 1e-11


class Record:
    """Values leave out the problem's constant."""

    def __init__(self, setting: SplitProblem, deadline: Budget, gap: float | None, verbose: bool) -> None:
        self._setting, self._problem, self._deadline, self._gap = setting, setting.problem, deadline, gap
        self.teams: list[Ints] | None = None
        self._values: list[int | float] = []  # of those teams
        self.value, self.cutoff = -math.inf, -1.001 * self._problem.total_profit_size - 1e-100
        self.bound, self.nodes = 1.001 * self._problem.total_profit_size, 0
        self._started, self._next_line = time.perf_counter(), 1.0 if verbose else math.inf

    def offer(self, teams: list[Ints]) -> list[int | float]:
        """Keep the split if it is valid and the best so far, by exact sums. Return its teams' values."""
        problem = self._problem
        values = self._setting.values(teams)
        value = sum(values) if problem.profit_step else math.fsum(values)
        if value <= self.value or any(self._setting.faults(teams)):
            return values
        step = (
            problem.profit_step
            or _DECIMAL_STEP * abs(value) + _STEP_NEAR_ZERO * problem.total_profit_size + 1e-90
        )
        self.teams, self.value, self.cutoff = teams, value, value + step
        self._values = values
        return values

    def lower_to(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def stop(self, reason: Status) -> None:
        self._deadline.stop(reason)

    @property
    def is_over(self) -> bool:
        self._tell()
        if self._gap and self.teams is not None:
            constant = self._problem.constant
            if relative_gap(self.value + constant, self._reported_bound() + constant) <= self._gap:
                self.stop(Status.GAP_LIMIT)
        return self.bound < self.cutoff or self._deadline.passed()

    def result(self, started: float, cause: str | None) -> Split:
        setting, problem, names = self._setting, self._problem, self._setting.kinds[0].names
        status = self._deadline.reason
        if self.bound < self.cutoff:
            status = Status.INFEASIBLE if self.teams is None else Status.OPTIMAL
        found = [sorted(team.tolist()) for team in self.teams or ()]
        order = self._order_of(found)
        teams = [found[k] for k in order]
        loads = Loads(problem, teams)
        left_out = sorted({*range(problem.n)}.difference(*teams)) if teams else []
        return Split(
            status=status,
            objective=self.value + problem.constant if teams else None,
            upper_bound=None if status is Status.INFEASIBLE else self._reported_bound() + problem.constant,
            minimize=problem.minimize,
            teams=teams,
            names=None if names is None else [[names[item] for item in team] for team in teams],
            values=[self._values[k] for k in order],
            weights=list(map(plain, loads.weights())) if problem.has_weights else None,
            capacities=[setting.kinds[kind].capacity for kind in setting.kind_of],
            limits=self._limits(loads, len(teams)),
            left_out=left_out,
            left_out_names=None if names is None else [names[item] for item in left_out],
            everyone=setting.everyone,
            cause=cause,
            n=problem.n,
            nodes=self.nodes,
            seconds=time.perf_counter() - started,
        )

    def _tell(self) -> None:
        """Ever more rarely."""
        if (seconds := time.perf_counter() - self._started) >= self._next_line:
            self._next_line, constant = seconds + min(60, 2 + seconds / 5), self._problem.constant
            best = None if self.teams is None else self.value + constant
            now = ObjectiveBounds(
                objective=best, upper_bound=self._reported_bound() + constant, minimize=self._problem.minimize
            )
            with suppress(OSError):
                print(
                    f"{seconds:8.1f}s ",
                    *(f" {label} {text}" for label, text in now._value_rows()),
                    file=sys.stderr,
                )

    def _reported_bound(self) -> int | float:
        step = self._problem.profit_step
        if self.bound < self.cutoff:
            return self.value
        return math.floor(self.bound) // step * step if step else float(self.bound)

    def _limits(self, loads: Loads, team_count: int) -> list[list[dict[str, Any]]]:
        """List each team's use of the rules that have room in them."""
        rules = self._problem.rules
        limits: list[list[dict[str, Any]]] = [[] for _ in range(team_count)]
        for k in np.flatnonzero(~rules.is_logical).tolist() if team_count else ():
            rule = rules[k]
            for of_team, used in zip(limits, loads.uses(k), strict=True):
                of_team.append(rule.usage_at(used))
        return limits

    def _order_of(self, teams: list[list[int]]) -> list[int]:
        """Return the team for each place: among those of one capacity by first items, empty ones last."""
        kind_of = self._setting.kind_of[: len(teams)].tolist()
        waiting = defaultdict(list)
        for k in sorted(range(len(teams)), key=lambda k: (not teams[k], teams[k]), reverse=True):
            waiting[kind_of[k]].append(k)
        return [waiting[kind].pop() for kind in kind_of]

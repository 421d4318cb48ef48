"""Choices that differ: the best, and then each time the best that is far from all earlier ones."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from qkpbb.errors import InputError, check_number
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.recognition import limits_of
from qkpbb.problem.rule_table import Row, RuleTable
from qkpbb.result import Choice, Progress, Result, Status
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.signals import Interrupts
from qkpbb.search.outcome import shares_of
from qkpbb.tasks.clash import Unexplained

_PROVEN = (Status.OPTIMAL, Status.INFEASIBLE)
_KEPT_BACK = 0.1  # of the time, so that the later choices get answers even if this search ends unproven


def check_differing(instance: Instance, differ_by: int, solutions: int | None, **for_one_search: Any) -> None:
    check_number("differ_by", differ_by, 1, whole=True)
    if solutions is None:
        raise InputError("differ_by needs solutions, the number of choices that you want")
    if differ_by > 1 and solutions > 1:
        for name in (name for name, value in for_one_search.items() if value is not None):
            raise InputError(f"choices that differ take a search each, and a {name} holds only one")
        if points := exact_form(instance).points:
            points.check_fits("differ_by")


class Differing:
    """`solve` has the user's options, but for those that are given here."""

    def __init__(
        self, solve: Callable[..., Result], interrupts: Interrupts, time_limit: float | None,
        node_limit: int | None, callback: Callable[[Progress], Any] | None,
    ) -> None:  # fmt: skip
        self._solve, self._interrupts, self._callback = solve, interrupts, callback
        self._time_limit, self._node_limit = time_limit, node_limit
        self._searches: list[Result] = []
        self._started = time.perf_counter()

    def run(self, instance: Instance, wanted: int, differ_by: int, start: Any, listener: Any) -> Result:
        limits, rest = limits_of(exact_form(instance)), instance
        has_fixed_count = limits.min_count == limits.max_count
        hearing = {
            name: getattr(listener, name) for name in ("on_node", "on_solution") if hasattr(listener, name)
        }
        last = self._search(instance, wanted, start, SimpleNamespace(**hearing) if hearing else None)
        while last.solutions and len(self._searches) < wanted and last.status is not Status.INTERRUPTED:
            rule = _far_from(last.items, instance.n, differ_by, has_fixed_count)
            rest = Unexplained.like(rest).with_constraints(RuleTable.of([rule]))
            last = self._search(rest, wanted, start if start is not None and rest.fits(start) else None, None)
        return self._result()

    def _search(self, instance: Instance, wanted: int, start: Any, listener: Any) -> Result:
        later = wanted - len(self._searches) - 1
        is_proven = all(each.status in _PROVEN for each in self._searches)
        share = 1 - _KEPT_BACK if later and is_proven else 1 / (1 + later)
        left = Deadline(self._time_limit, self._started).remaining() if self._searches else self._time_limit
        result = self._solve(
            instance, start=start, listener=listener, callback=self._call_back,
            time_limit=None if left in (None, math.inf) else share * left,
            node_limit=None if self._node_limit is None else max(0, self._node_limit - self._total("nodes")),
        )  # fmt: skip
        if not self._searches:  # its clock has left compiling out
            self._started = time.perf_counter() - result.seconds
        self._searches.append(result)
        return result

    def _call_back(self, progress: Progress) -> bool:
        stops = self._callback and self._callback(
            self._of_the_whole(progress) if self._searches else progress
        )
        return bool(stops) or self._interrupts.has_come

    def _of_the_whole(self, later: Progress) -> Progress:
        """A later search's own value and bound say nothing of the best choice."""
        return replace(
            later, objective=self._choices()[0].objective, upper_bound=self._searches[0].upper_bound,
            seconds=time.perf_counter() - self._started, nodes=self._total("nodes") + later.nodes,
        )  # fmt: skip

    def _choices(self) -> list[Choice]:
        """After a stopped search, a later one may have done better."""
        found = [choice for each in self._searches for choice in each.solutions]
        return sorted(found, key=lambda choice: -choice.objective)

    def _total(self, field: str) -> int:
        return sum(getattr(each, field) for each in self._searches)

    def _result(self) -> Result:
        searches, choices = self._searches, self._choices()
        stopped = [place for place, each in enumerate(searches) if each.status not in _PROVEN]
        status = searches[stopped[0] if stopped else 0].status
        proven = stopped[0] if stopped else len(choices)
        best = next((each for each in searches if each.solutions == choices[:1]), searches[0])
        shares = sum((Counter(each.methods) for each in searches), Counter[str]())
        return replace(
            searches[0], status=Status.INTERRUPTED if searches[-1].status is Status.INTERRUPTED else status,
            objective=best.objective, items=best.items, names=best.names, weight=best.weight,
            limits=best.limits, solutions=choices, proven_solutions=proven, methods=shares_of(shares),
            nodes=self._total("nodes"), cuts=self._total("cuts"), lp_iterations=self._total("lp_iterations"),
            seconds=time.perf_counter() - self._started,
        )  # fmt: skip


def _far_from(items: list[int], n: int, differ_by: int, has_fixed_count: bool) -> Row:
    """With a fixed count, as many items enter as leave, and the rule is short and tighter."""
    name = "difference from an earlier choice"
    if has_fixed_count:
        return Row(name, items, [1] * len(items), None, len(items) - (differ_by + 1) // 2, True)
    amounts = np.full(n, -1)
    amounts[items] = 1
    return Row(name, range(n), amounts.tolist(), None, len(items) - differ_by, True)

"""Choices that differ: the best one, and then each time the best that is far from all earlier ones.

Each takes a run of its own, on the problem with one more rule for each earlier choice.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from qkpbb.errors import InputError, check_number
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.recognition import limits_of
from qkpbb.problem.rule_table import RuleTable, StatedRule
from qkpbb.result import Choice, Progress, Result, Status
from qkpbb.search.budget import Budget
from qkpbb.search.listeners import Listeners
from qkpbb.search.outcome import shares_of
from qkpbb.search.run import run
from qkpbb.search.settings import Settings

_PROVEN = (Status.OPTIMAL, Status.INFEASIBLE)


@dataclass(frozen=True)
class DifferingParameters:
    """Set by hand."""

    share_of_time: float = 0.9  # for a run that may be proven; the rest gives the later choices answers


PARAMETERS = DifferingParameters()


def needs_several_runs(problem: Instance, settings: Settings, differ_by: int | None, has_tree: bool) -> bool:
    """Return whether `differ_by` asks for more than the best few choices, or raise `InputError`."""
    if differ_by is None:
        return False
    check_number("differ_by", differ_by, 1, whole=True)
    if settings.solutions is None:
        raise InputError("differ_by needs solutions, the number of choices that you want")
    if differ_by == 1 or settings.solutions == 1:
        return False

    if settings.checkpoint is not None or has_tree:
        file = "tree" if settings.checkpoint is None else "checkpoint"
        raise InputError(f"choices that differ take a search each, and a {file} holds only one")
    points = exact_form(problem).points
    if points:
        points.check_fits("differ_by")
    return True


class DifferingChoices:
    """The runs for `settings.solutions` choices, each of which differs from all earlier ones."""

    def __init__(self, problem: Instance, settings: Settings, budget: Budget, differ_by: int) -> None:
        self._problem = problem
        self._wanted = settings.wanted
        self._settings = replace(settings, solutions=None)
        self._budget = budget
        self._differ_by = differ_by
        self._results: list[Result] = []

    def find(self, start: list[int] | None, listeners: Listeners) -> Result:
        """Do the runs, and return them as one result. Listeners hear only of the first run."""
        limits = limits_of(exact_form(self._problem))
        has_fixed_count = limits.min_count == limits.max_count
        rest = self._problem
        last = self._run(rest, start, listeners)
        while last.solutions and len(self._results) < self._wanted and not self._budget.is_interrupted:
            rule = _far_from(last.items, rest.n, self._differ_by, has_fixed_count)
            rest = rest.with_constraints(RuleTable.of([rule]))
            if start is not None and not rest.fits(start):
                start = None
            last = self._run(rest, start, Listeners(note=listeners.note))
        return self._as_one_result()

    def _run(self, problem: Instance, start: list[int] | None, listeners: Listeners) -> Result:
        """Find the next choice. Once a run has ended unproven, the rest share the time evenly."""
        later_runs = self._wanted - len(self._results) - 1
        share_of_time = 1 / (1 + later_runs)
        if later_runs and all(result.status in _PROVEN for result in self._results):
            share_of_time = PARAMETERS.share_of_time

        budget = self._budget.share(share_of_time)
        budget.listeners.append(lambda progress: self._budget.announce(self._of_the_whole(progress)))
        result = run(problem, self._settings, budget, start, listeners)
        self._results.append(result)
        return result

    def _of_the_whole(self, progress: Progress) -> Progress:
        """Return the task's progress. A later run's own value and bound say nothing of the best choice."""
        if not self._results:
            return progress
        choices = self._choices()
        return replace(
            progress,
            objective=choices[0].objective if choices else None,
            upper_bound=self._results[0].upper_bound,
            seconds=self._budget.seconds,
            nodes=self._budget.nodes,
        )

    def _choices(self) -> list[Choice]:
        """Return all choices, the best first. After a stopped run, a later one may have done better."""
        found = [choice for result in self._results for choice in result.solutions]
        return sorted(found, key=lambda choice: -choice.objective)

    def _as_one_result(self) -> Result:
        """Return the first run's result, with all choices and all effort."""
        results = self._results
        first = results[0]
        choices = self._choices()
        best = next(result for result in results if result.solutions == choices[:1])

        status = first.status
        proven = len(choices)
        stopped = [place for place, result in enumerate(results) if result.status not in _PROVEN]
        if stopped:
            status = results[stopped[0]].status
            proven = stopped[0]
        if self._budget.is_interrupted and (stopped or len(results) < self._wanted) and choices:
            status = Status.INTERRUPTED

        methods: Counter[str] = Counter()
        for result in results:
            methods.update(result.methods)
        return replace(
            first,
            status=status,
            objective=best.objective,
            items=best.items,
            names=best.names,
            weight=best.weight,
            limits=best.limits,
            solutions=choices,
            proven_solutions=proven,
            methods=shares_of(methods),
            nodes=sum(result.nodes for result in results),
            evaluations=sum(result.evaluations for result in results),
            cuts=sum(result.cuts for result in results),
            lp_iterations=sum(result.lp_iterations for result in results),
            seconds=self._budget.seconds,
            history=[*first.history, self._of_the_whole(results[-1].history[-1])],
        )


def _far_from(items: list[int], n: int, differ_by: int, has_fixed_count: bool) -> StatedRule:
    """Return the rule that a choice differs from these items in `differ_by` items or more."""
    name = "difference from an earlier choice"
    if has_fixed_count:  # as many items enter as leave, so the rule can be short, and tighter
        max_kept = len(items) - (differ_by + 1) // 2
        return StatedRule(name, items, [1] * len(items), None, max_kept, True)
    amounts = np.full(n, -1)
    amounts[items] = 1
    return StatedRule(name, range(n), amounts.tolist(), None, len(items) - differ_by, True)

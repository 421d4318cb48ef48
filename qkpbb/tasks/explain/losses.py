"""What it costs to force each item the other way.

The solves share their work. Every choice that is found is an alternative for all the items that it changes.
So a list of the best choices settles all items that any of them changes, and bounds the rest. Those then get
a solve each, which starts from the best alternative so far.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.rule_table import RuleTable, StatedRule
from qkpbb.result import Choice, Result, Status
from qkpbb.runtime.arrays import Ints
from qkpbb.runtime.deadline import Deadline
from qkpbb.search.budget import Budget
from qkpbb.search.run import run
from qkpbb.search.settings import Settings
from qkpbb.tasks.diagnosis.clash import clashing_rules
from qkpbb.tasks.explain.swaps import Swaps

_LISTED_AN_ITEM, _MOST_LISTED = 4, 400
_FEW = 3  # for so few items, a list is not worth its time
_SHARE_FOR_SWAPS, _SHARE_FOR_THE_LIST, _SHARE_FOR_A_SOLVE = 0.2, 0.4, 0.2  # of the time that is left
_FORCED = "forcing the item"


class Loss(NamedTuple):
    """It lies between `least` and `most`. Both are infinite if the rules forbid the change."""

    item: int
    is_chosen: bool
    least: int | float
    most: int | float | None  # None while no choice with this change is known
    is_proven: bool
    entering: list[int]  # the item itself is among these or those
    leaving: list[int]
    clashing: list[str]  # the rules that forbid the change, where they were asked for and found


class Losses:
    def __init__(
        self,
        instance: Instance,
        answer: Result | Choice,
        settings: Settings,
        budget: Budget,
    ) -> None:
        self._instance, self._problem, self._answer = instance, exact_form(instance), answer
        self._settings = settings
        self._deadline = budget
        self._chosen = self._problem.mask(answer.items)
        # For each item, of the choices that change it: the best one's value and changes, and a bound.
        self._values: list[Any] = [-math.inf] * instance.n
        self._changes: dict[int, Ints] = {}
        self._bounds: list[Any] = [math.inf] * instance.n
        self._clashes: dict[int, list[str]] = {}

    def find(self, items: Sequence[int], names_clashes: bool, verbose: bool) -> list[Loss]:
        deadline = self._deadline
        shares = (
            (1.0,) if deadline.remaining() == math.inf else (_SHARE_FOR_A_SOLVE, 1.0)
        )  # the stopped get a second turn
        with tqdm(total=len(items), disable=not verbose, leave=False, delay=1, unit=" items") as bar:
            self._try_swaps(items, Deadline(_SHARE_FOR_SWAPS * deadline.remaining()))
            if self._is_worth_a_list(items):
                self._list_the_best(min(_MOST_LISTED, _LISTED_AN_ITEM * len(items)))
            for share in shares:
                waiting = sorted(filter(self._is_open, items), key=self._values.__getitem__)
                bar.update(len(items) - len(waiting) - bar.n)
                while waiting and not deadline.passed():
                    if self._is_open(item := waiting.pop()):
                        self._force(item, max(share, 1 / (1 + len(waiting))), names_clashes)
                    bar.update(not self._is_open(item))
        return list(map(self._loss_of, items))

    def _is_worth_a_list(self, items: Sequence[int]) -> bool:
        """Among points it is not: their search by regions finds one best choice quickly, but no list."""
        return len(items) > _FEW and not self._problem.points

    def _is_open(self, item: int) -> bool:
        return bool(self._values[item] < self._bounds[item])

    def _try_swaps(self, items: Sequence[int], enough: Deadline) -> None:
        swaps = Swaps(self._problem, self._chosen)
        for item in items:
            if enough.passed() or self._deadline.passed():
                break
            if swap := swaps.best_for(item):
                self._note(swap.items, self._answer.objective + swap.gain)

    def _list_the_best(self, count: int) -> None:
        result = self._solved(self._instance, _SHARE_FOR_THE_LIST, self._answer.items, solutions=count)
        rest = result.upper_bound
        for choice in result.solutions[: result.proven_solutions]:
            rest = choice.objective  # no later choice is better
            for item in self._changes_in(choice).tolist():
                if self._bounds[item] == math.inf:
                    self._settle(item, choice)
        if result.status is Status.OPTIMAL and len(result.solutions) < count:
            rest = -math.inf
        self._bounds = [rest if bound == math.inf else bound for bound in self._bounds]

    def _force(self, item: int, share: float, names_clashes: bool) -> None:
        side = int(not self._chosen[item])
        rule = StatedRule(_FORCED, [item], [1], side, side, True)
        instance = self._instance.with_constraints(RuleTable.of([rule]))
        start = None
        if item in self._changes:
            start = np.setxor1d(self._answer.items, self._changes[item]).astype(np.int64).tolist()
        result = self._solved(instance, share, start)
        if result.status is Status.OPTIMAL:
            self._settle(item, result.solutions[0])
        elif result.status is Status.INFEASIBLE:
            self._bounds[item] = -math.inf
            clashing = clashing_rules(instance, self._deadline) if names_clashes else None
            self._clashes[item] = [name for name in clashing or () if name != _FORCED]
        else:
            self._bounds[item] = min(self._bounds[item], result.upper_bound)

    def _solved(
        self, instance: Instance, share: float, start: list[int] | None, solutions: int | None = None
    ) -> Result:
        result = run(
            instance, replace(self._settings, solutions=solutions), self._deadline.share(share), start
        )
        for choice in result.solutions:
            self._note(self._changes_in(choice), choice.objective)
        return result

    def _changes_in(self, choice: Choice) -> Ints:
        return np.setxor1d(choice.items, self._answer.items, assume_unique=True).astype(np.int64)

    def _note(self, changes: Ints, value: float) -> None:
        for item in changes.tolist():
            if self._is_open(item) and value > self._values[item]:
                self._values[item], self._changes[item] = value, changes

    def _settle(self, item: int, best: Choice) -> None:
        """Of equally good alternatives, a swap that was found earlier is easier to follow."""
        if self._values[item] != best.objective:
            self._changes[item] = self._changes_in(best)
        self._values[item] = self._bounds[item] = best.objective

    def _loss_of(self, item: int) -> Loss:
        answer, value, is_proven = self._answer, self._values[item], not self._is_open(item)
        bound = value if is_proven else self._bounds[item]
        if not is_proven and isinstance(answer, Result) and value <= answer.upper_bound:
            bound = min(bound, answer.upper_bound)
        is_chosen, least = bool(self._chosen[item]), answer.objective - bound
        if (changes := self._changes.get(item)) is None:
            most = math.inf if is_proven else None
            return Loss(item, is_chosen, least, most, is_proven, [], [], self._clashes.get(item, []))
        entering, leaving = (changes[self._chosen[changes] == side].tolist() for side in (False, True))
        return Loss(item, is_chosen, least, answer.objective - value, is_proven, entering, leaving, [])

"""What is known of each item's best alternative, and the loss that follows from it."""

import math
from typing import NamedTuple

import numpy as np

from qkpbb.result import Choice, Result
from qkpbb.runtime.arrays import Ints, Mask


class Loss(NamedTuple):
    """What it costs to force an item the other way. Both ends are infinite if the rules forbid that."""

    item: int
    is_chosen: bool
    at_least: int | float
    at_most: int | float | None  # None while no alternative is known
    is_proven: bool
    entering: list[int]  # the item itself is among these, or among those that leave
    leaving: list[int]
    clashing: list[str]  # the rules that forbid the change, where they were asked for and found

    @property
    def is_forbidden(self) -> bool:
        return self.at_most == math.inf


class Alternatives:
    """For each item, the best alternative so far, and an upper bound on all its alternatives.

    An item is *open* while the two differ.
    """

    def __init__(self, answer: Result | Choice, chosen: Mask) -> None:
        self._answer = answer
        self._chosen = chosen
        self.best_value = answer.objective  # of the answer and all alternatives
        # These are lists, so that whole numbers stay whole.
        self._values: list[int | float] = [-math.inf] * len(chosen)
        self._bounds: list[int | float] = [math.inf] * len(chosen)
        self._changes: dict[int, Ints] = {}  # the items in which the alternative differs from the answer
        self._clashes: dict[int, list[str]] = {}

    def is_open(self, item: int) -> bool:
        return bool(self._values[item] < self._bounds[item])

    def value_of(self, item: int) -> int | float:
        """Return the value of the item's best alternative so far, or minus infinity."""
        return self._values[item]

    def items_of(self, item: int) -> list[int] | None:
        """Return the item's best alternative so far, if one is known."""
        if item not in self._changes:
            return None
        return np.setxor1d(self._answer.items, self._changes[item]).astype(np.int64).tolist()

    def offer(self, choice: Choice) -> None:
        """Keep a feasible choice for each item whose best alternative it is."""
        self.offer_changes(self._changes_in(choice), choice.objective)

    def offer_changes(self, changes: Ints, value: int | float) -> None:
        """Do as `offer`, for the choice that differs from the answer in these items."""
        self.best_value = max(self.best_value, value)
        for item in changes.tolist():
            if self.is_open(item) and value > self._values[item]:
                self._values[item] = value
                self._changes[item] = changes

    def tighten(self, item: int, bound: int | float) -> None:
        """Take note that no alternative for the item is worth more."""
        self._bounds[item] = min(self._bounds[item], bound)

    def close(self, item: int, best: Choice) -> None:
        """Take note of the item's best alternative."""
        if self._values[item] != best.objective:  # of equal ones, an earlier swap is easier to follow
            self._changes[item] = self._changes_in(best)
        self._values[item] = best.objective
        self._bounds[item] = best.objective

    def forbid(self, item: int, clashing: list[str]) -> None:
        """Take note that the item has no alternative, because of these rules."""
        self._bounds[item] = -math.inf
        self._clashes[item] = clashing

    def close_by_list(self, best_choices: list[Choice], bound_on_others: int | float) -> None:
        """Close each item with the first of the very best choices that changes it, and bound all others."""
        closed = set()
        for choice in best_choices:
            for item in self._changes_in(choice).tolist():
                if item not in closed:
                    closed.add(item)
                    self.close(item, choice)
        for item in range(len(self._bounds)):
            if item not in closed:
                self.tighten(item, bound_on_others)

    def loss_of(self, item: int) -> Loss:
        """Return the item's loss, or the range in which it lies."""
        objective = self._answer.objective
        is_proven = not self.is_open(item)
        is_known = item in self._changes or is_proven
        changes = self._changes.get(item, np.empty(0, np.int64))
        return Loss(
            item=item,
            is_chosen=bool(self._chosen[item]),
            at_least=objective - self._bound_of(item),
            at_most=objective - self._values[item] if is_known else None,
            is_proven=is_proven,
            entering=changes[~self._chosen[changes]].tolist(),
            leaving=changes[self._chosen[changes]].tolist(),
            clashing=self._clashes.get(item, []),
        )

    def _bound_of(self, item: int) -> int | float:
        """Return the least bound on the item's alternatives. A result's own bound holds for them too."""
        value = self._values[item]
        if not self.is_open(item):
            return value
        if isinstance(self._answer, Result) and value <= self._answer.upper_bound:
            return min(self._bounds[item], self._answer.upper_bound)
        return self._bounds[item]

    def _changes_in(self, choice: Choice) -> Ints:
        return np.setxor1d(choice.items, self._answer.items, assume_unique=True).astype(np.int64)

"""Why an item is in the answer or not: what the other way would cost, as columns and in words."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

from qkpbb.errors import InputError
from qkpbb.problem.instance import Instance, faults_of, items_meant
from qkpbb.report.item_table import chosen_by, columns_for, typed
from qkpbb.result import Choice, Result
from qkpbb.search.budget import Budget, Limits
from qkpbb.search.settings import Settings
from qkpbb.tasks.explain.losses import Loss, Losses
from qkpbb.text.words import bound_text, counted, listed_items, number_text, printable

_CLOSEST_CALLS, _NAMES_IN_A_SENTENCE = 5, 12
_COLUMNS = ("loss", "loss_at_least", "loss_proven", "enters", "leaves")


def explain(
    instance: Instance, result: Result | Choice, *, items: Iterable[Any] | None = None,
    time_limit: float | None = None, threads: int = 1, verbose: bool = False,
) -> dict[str, list[Any]]:  # fmt: skip
    """The columns of `item_table`, and what it costs to force each item the other way.

    `loss` is how much worse the best choice is that drops a chosen item, or takes one that was left out. It
    is infinite if the rules forbid that. `enters` and `leaves` list what would change, with the item itself.
    Where `loss_proven` is False, the true loss lies between `loss_at_least` and `loss`, and `loss` is None
    if no such choice was found.

    Args:
        result: a result of this problem, or one of its choices. Unless it is optimal, a loss may be negative.
        items: explain only these, by name or number. The others have None in the new columns.
        time_limit: in seconds, for all items together. The closest calls come first.
        threads: as in `solve`.
        verbose: show a progress bar.
    """
    explanation = Explanation.of(instance, result, items, time_limit, verbose, threads=threads)
    if explanation.is_interrupted:
        raise KeyboardInterrupt
    return typed(columns_for(instance, result, explanation.columns()))


@dataclass(frozen=True)
class Explanation:
    instance: Instance
    losses: list[Loss]
    is_of_all: bool
    is_interrupted: bool

    @classmethod
    def of(
        cls, instance: Instance, answer: Result | Choice, items: Iterable[Any] | None,
        time_limit: float | None, verbose: bool, **options: Any,
    ) -> Self:  # fmt: skip
        """The options are for `solve`."""
        settings = Settings(
            **{name: options.pop(name) for name in ("threads", "seed") if name in options}
        ).resolved()
        limits = Limits(time_limit=time_limit, **options).checked()
        if faults := faults_of(instance, chosen_by(instance, answer).nonzero()[0].tolist()):
            raise InputError(f"the answer is to another problem: {faults[0]}")
        wanted = range(instance.n) if items is None else items_meant(instance, items)
        budget = Budget(limits)
        with budget.running():
            found = Losses(instance, answer, settings, budget).find(wanted, items is not None, verbose)
        return cls(instance, found, items is None, budget.got_signal)

    def columns(self) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {title: [None] * self.instance.n for title in _COLUMNS}
        for loss in self.losses:
            for title, cell in self._cells(loss).items():
                columns[title][loss.item] = cell
        return columns

    def to_list(self) -> list[dict[str, Any]]:
        """For JSON, which has no infinity."""
        names = self.instance.names
        return [
            {"item": loss.item}
            | ({"name": names[loss.item]} if names else {})
            | {"chosen": loss.is_chosen, "forbidden": loss.most == math.inf}
            | {
                title: None if cell in (math.inf, -math.inf) else cell
                for title, cell in self._cells(loss).items()
            }
            for loss in self.losses
        ]

    def __str__(self) -> str:
        label = "close calls" if self.is_of_all else "why"
        lines = list(self._closest_calls() if self.is_of_all else map(self._sentence, self.losses))
        return "\n".join(f"{'' if place else label:<12} {line}" for place, line in enumerate(lines))

    def _cells(self, loss: Loss) -> dict[str, Any]:
        cells = loss.most, loss.least, loss.is_proven, self._named(loss.entering), self._named(loss.leaving)
        return dict(zip(_COLUMNS, cells, strict=True))

    def _named(self, items: list[int]) -> list[Any]:
        names = self.instance.names
        return [names[item] for item in items] if names else items

    def _closest_calls(self) -> Iterator[str]:
        """One sentence tells of all the items that its choice changes."""
        possible = [loss for loss in self.losses if loss.entering or loss.leaving]
        calls: dict[tuple[int, ...], Loss] = {}
        for loss in sorted(possible, key=lambda loss: (loss.most, loss.is_chosen)):
            calls.setdefault((*loss.entering, *loss.leaving), loss)
        yield from map(self._sentence, list(calls.values())[:_CLOSEST_CALLS])
        if unproven := sum(not loss.is_proven for loss in self.losses):
            yield f"The loss is not proven for {counted(unproven, 'item')} of {len(self.losses):,}."
        elif not calls:
            yield "No other choice keeps to the rules."

    def _sentence(self, loss: Loss) -> str:
        name = printable(self.instance.names[loss.item]) if self.instance.names else f"item {loss.item}"
        change = f"{'Dropping' if loss.is_chosen else 'Choosing'} {name}"
        if loss.most == math.inf:
            rules = listed_items(loss.clashing)
            return f"{change} is ruled out by {rules or 'the limits'}."
        others = {"drop": loss.leaving, "add": loss.entering}
        steps = [
            f"{verb} {listed_items(self._named(rest), _NAMES_IN_A_SENTENCE)}"
            for verb, items in others.items()
            if (rest := [item for item in items if item != loss.item])
        ]
        outcome = (
            "no such choice was found" if loss.most is None else "; ".join(steps) or "nothing else changes"
        )
        return f"{change} {_cost_text(loss)}: {outcome}."


def _cost_text(loss: Loss) -> str:
    most, least = number_text(loss.most), bound_text(loss.least, is_lower=True)
    if loss.is_proven and loss.most is not None:
        return (
            f"gains {number_text(-loss.most)}"
            if loss.most < 0
            else f"costs {most if loss.most else 'nothing'}"
        )
    if loss.least == -math.inf:
        return "has an unknown cost" if loss.most is None else f"costs at most {most} (not proven)"
    return f"costs {f'at least {least}' if loss.most is None else f'{least} to {most}'} (not proven)"

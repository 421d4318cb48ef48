"""All losses of an answer, as columns, as JSON and as text."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from qkpbb.problem.instance import Instance, items_meant
from qkpbb.result import Choice, JsonObject, Result
from qkpbb.search.budget import Budget
from qkpbb.search.settings import Settings
from qkpbb.tasks.explain.alternatives import Loss
from qkpbb.tasks.explain.losses import Losses
from qkpbb.tasks.explain.sentences import closest_calls, named, sentence
from qkpbb.text.facts import facts_text, under_one_label

_COLUMNS = ("loss", "loss_at_least", "loss_proven", "enters", "leaves")


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """The losses of all items, or of those that the user has named."""

    problem: Instance
    losses: list[Loss]
    is_of_all: bool
    is_interrupted: bool  # by Ctrl-C

    @classmethod
    def of(
        cls,
        problem: Instance,
        answer: Result | Choice,
        items: Iterable[int | str] | None,
        *,
        settings: Settings,
        budget: Budget,
        verbose: bool,
    ) -> Self:
        """Find the losses of these items, or with None of all. The answer must be a feasible choice."""
        is_of_all = items is None
        wanted = range(problem.n) if items is None else items_meant(problem, items)
        search = Losses(
            problem, answer, wanted, settings=settings, budget=budget, names_clashes=not is_of_all
        )
        with budget.running():
            losses = search.find(verbose)
        return cls(problem=problem, losses=losses, is_of_all=is_of_all, is_interrupted=budget.got_signal)

    def columns(self) -> dict[str, list[object]]:
        """Return the columns for the item table. An item that was not explained has None in each."""
        columns: dict[str, list[object]] = {title: [None] * self.problem.n for title in _COLUMNS}
        for loss in self.losses:
            for title, cell in self._cells(loss).items():
                columns[title][loss.item] = cell
        return columns

    def to_list(self) -> list[JsonObject]:
        """Return an object for each loss. JSON has no infinity, so None stands in its place."""
        names = self.problem.names
        objects = []
        for loss in self.losses:
            fields: JsonObject = {"item": loss.item}
            if names:
                fields["name"] = names[loss.item]
            fields["chosen"] = loss.is_chosen
            fields["forbidden"] = loss.is_forbidden
            for title, cell in self._cells(loss).items():
                fields[title] = None if cell in (math.inf, -math.inf) else cell
            objects.append(fields)
        return objects

    def __str__(self) -> str:
        names = self.problem.names
        if self.is_of_all:
            return facts_text(under_one_label("close calls", closest_calls(self.losses, names)))
        return facts_text(under_one_label("why", (sentence(loss, names) for loss in self.losses)))

    def _cells(self, loss: Loss) -> dict[str, object]:
        """Return a loss's cell for each column."""
        names = self.problem.names
        cells = (
            loss.at_most,
            loss.at_least,
            loss.is_proven,
            named(loss.entering, names),
            named(loss.leaving, names),
        )
        return dict(zip(_COLUMNS, cells, strict=True))

"""A curve and its steps, and the table that shows them."""

from dataclasses import dataclass
from typing import NamedTuple

from qkpbb.result import Choice, JsonObject, NumberOrNone
from qkpbb.tasks.frontier.varied import AT_MOST, EXACTLY
from qkpbb.text.table import MAX_NOTEBOOK_ROWS, TextTable
from qkpbb.text.words import counted, listed_items, number_text, printable

_ITEMS_IN_A_ROW = 12  # of a notebook's table that leaves rows out


@dataclass(frozen=True, kw_only=True, repr=False)
class Step(Choice):
    """The best choice for capacities from its `weight` on, until the next step's.

    Attributes:
        objective, cost, weight, items, names: as in a `Result`.
        proven: False if a limit cut the work short. Then a lighter choice may be as good, or a better one
            may fit before the next step.
        capacity: the largest that was solved and gave this step.
        used, limit: where another limit is varied, these take the places of `weight` and `capacity`.
    """

    capacity: NumberOrNone  # None if another limit is varied, and the problem has no capacity
    proven: bool
    used: int | float | None = None
    limit: int | float | None = None

    def to_dict(self) -> JsonObject:
        """Return the attributes, for JSON."""
        fields = super().to_dict()
        if self.used is None:
            del fields["used"], fields["limit"]
        return fields

    @property
    def _place(self) -> int | float:
        """What the step uses of the limit that is varied."""
        return self.weight if self.used is None else self.used


class Piece(NamedTuple):
    """What is known between two values of the limit."""

    start: float
    end: float
    step: Step | None  # the best choice that is known there
    upper_bound: float
    is_settled: bool  # no choice is better than the step; without a step, none is feasible


class Curve(list[Step]):
    """A list of steps that also knows what was varied, and what lies between them."""

    name = "weight"
    sense = AT_MOST
    is_sampled = False
    minimize = False
    pieces: tuple[Piece, ...] = ()

    @property
    def scope(self) -> str:
        """The limit and its range, in words."""
        limit = f"{printable(self.name)} {self.sense} C"
        if not self.pieces:
            return limit
        return f"{limit}, for C from {self.pieces[0].start:.12g} to {self.pieces[-1].end:.12g}"

    def __repr__(self) -> str:
        proven = [step for step in self if step.proven]
        return f"<{counted(len(self), 'step')}, {len(proven):,} proven: {self.scope}>"

    def _repr_html_(self) -> str:
        return _table_of(self, as_changes=len(self) <= MAX_NOTEBOOK_ROWS).notebook_html()


def table_text(curve: Curve) -> str:
    """Write the table that the command prints."""
    if not curve:
        return f"{_caption(curve)}\n"
    table = _table_of(curve, as_changes=True)
    return f"{table.text()}\n{table.note}\n"


def _table_of(curve: Curve, as_changes: bool) -> TextTable:
    """Make a row for each step, with its first items, or with what it changes in the step before."""
    shows_limits = curve.is_sampled and curve.sense != EXACTLY
    header = [printable(curve.name), "cost" if curve.minimize else "objective", "items"]
    if shows_limits:
        header.insert(0, curve.sense)

    rows = []
    for before, step in zip([None, *curve], curve, strict=False):
        numbers = [step._place, step.cost if curve.minimize else step.objective]
        if shows_limits:
            numbers.insert(0, step.capacity if step.limit is None else step.limit)
        rows.append([*map(number_text, numbers), _items_text(step, before, as_changes)])
    return TextTable(header=header, rows=rows, flush_left=[len(header) - 1], note=_caption(curve))


def _items_text(step: Step, before: Step | None, as_changes: bool) -> str:
    """Write the last cell of a step's row."""
    if not as_changes:
        text = listed_items(step.names or step.items, _ITEMS_IN_A_ROW)
    elif before:
        text = step.changes_from(before)
    else:
        text = listed_items(step.names or step.items)
    text = text or "none"
    return text if step.proven else f"{text}  (unproven)"


def _caption(curve: Curve) -> str:
    found = counted(len(curve), "step") if curve else "found no feasible choice"
    caption = f"{found}: {curve.scope}"
    if not all(piece.is_settled for piece in curve.pieces):
        caption += "; parts of that range are not solved"
    return caption

"""A curve and its steps, and how they are shown."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from qkpbb.result import Choice
from qkpbb.tasks.frontier.varied import EXACTLY
from qkpbb.text.notebook import MOST_ROWS, rows_html
from qkpbb.text.words import counted, listed_items, number_text, printable

_ITEMS_IN_A_ROW = 12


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

    capacity: Any
    proven: bool
    used: int | float | None = None
    limit: int | float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The attributes, for JSON."""
        unvaried = ("used", "limit") if self.used is None else ()
        return {name: value for name, value in super().to_dict().items() if name not in unvaried}

    @property
    def _place(self) -> Any:
        return self.weight if self.used is None else self.used


class Piece(NamedTuple):
    """What is known between two values of the limit. Without a step, it is settled if nothing is feasible."""

    start: float
    end: float
    step: Step | None
    upper_bound: float
    is_settled: bool


class Curve(list[Step]):
    """A list of steps that also knows what was varied, and what lies between them."""

    name, sense, is_sampled, minimize = "weight", "at most", False, False
    pieces: tuple[Piece, ...] = ()

    @property
    def scope(self) -> str:
        ends = (
            f", for C from {self.pieces[0].start:.12g} to {self.pieces[-1].end:.12g}" if self.pieces else ""
        )
        return f"{printable(self.name)} {self.sense} C{ends}"

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'step')}, {sum(step.proven for step in self):,} proven: {self.scope}>"

    def _repr_html_(self) -> str:
        header, *rows = _rows(self, as_changes=len(self) <= MOST_ROWS)
        return rows_html(header, rows, _caption(self))


def table_text(curve: Curve) -> str:
    if not curve:
        return f"{_caption(curve)}\n"
    rows = list(_rows(curve, as_changes=True))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)][:-1]
    lines = ["  ".join([*map(str.rjust, row, widths), row[-1]]) for row in rows]
    return "\n".join([*lines, _caption(curve), ""])


def _rows(curve: Curve, as_changes: bool) -> Iterator[list[str]]:
    """A change is what a step drops from the one before, and what it adds."""
    has_limits = curve.is_sampled and curve.sense != EXACTLY
    yield [
        *[curve.sense] * has_limits,
        printable(curve.name),
        "cost" if curve.minimize else "objective",
        "items",
    ]
    for before, step in zip([None, *curve], curve, strict=False):
        if as_changes:
            items = step.changes_from(before) if before else listed_items(step.names or step.items)
        else:
            items = listed_items(step.names or step.items, _ITEMS_IN_A_ROW)
        limit, value = (
            step.capacity if step.limit is None else step.limit,
            step.cost if curve.minimize else step.objective,
        )
        yield [
            *map(number_text, [*[limit] * has_limits, step._place, value]),
            (items or "none") + "  (unproven)" * (not step.proven),
        ]


def _caption(curve: Curve) -> str:
    is_settled = all(piece.is_settled for piece in curve.pieces)
    found = counted(len(curve), "step") if curve else "found no feasible choice"
    rest = "" if is_settled else "; parts of that range are not solved"
    return f"{found}: {curve.scope}{rest}"

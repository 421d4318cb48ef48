"""A curve as a table, as CSV and as JSON."""

import json
from collections.abc import Iterator

from qkpbb.curve.steps import Curve
from qkpbb.curve.varied import EXACTLY
from qkpbb.formats.account import counted
from qkpbb.formats.sheets.delimited import csv_line
from qkpbb.formats.sheets.grid import as_text_cell
from qkpbb.result import listed_items, number_text, printable
from qkpbb.show.notebook import MOST_ROWS, rows_html

_ITEMS_IN_A_ROW = 12


def table_text(curve: Curve) -> str:
    if not curve:
        return f"{_caption(curve)}\n"
    rows = list(_rows(curve, as_changes=True))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)][:-1]
    lines = ["  ".join([*map(str.rjust, row, widths), row[-1]]) for row in rows]
    return "\n".join([*lines, _caption(curve), ""])


def html_of(curve: Curve) -> str:
    header, *rows = _rows(curve, as_changes=len(curve) <= MOST_ROWS)
    return rows_html(header, rows, _caption(curve))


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


def json_text(curve: Curve) -> str:
    return json.dumps([step.to_dict() for step in curve]) + "\n"


def csv_text(curve: Curve) -> str:
    return "".join(map(csv_line, _csv_rows(curve)))


def _csv_rows(curve: Curve) -> Iterator[list[object]]:
    fields = ["used", "limit", "weight", "objective", "cost", "names"]
    *numbers, has_names = [any(getattr(step, name) is not None for step in curve) for name in fields]
    titles = [name for name, is_used in zip(fields, numbers, strict=False) if is_used] or fields[2:4]
    yield [*titles, "proven", "items", *["names"] * has_names]
    for step in curve:
        names = "; ".join(map(as_text_cell, step.names or ()))  # each, as some spreadsheets split at ";"
        items = " ".join(map(str, step.items))
        yield [
            *(getattr(step, title) for title in titles),
            str(step.proven).lower(),
            items,
            *[names] * has_names,
        ]

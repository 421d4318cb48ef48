"""A curve as CSV and as JSON."""

import json
from collections.abc import Iterator

from qkpbb.formats.sheets.delimited import csv_line
from qkpbb.formats.sheets.grid import as_text_cell
from qkpbb.tasks.frontier.steps import Curve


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

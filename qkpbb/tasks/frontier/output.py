"""A curve as CSV and as JSON."""

import json

from qkpbb.formats.sheets.delimited import csv_line
from qkpbb.formats.sheets.grid import as_text_cell
from qkpbb.tasks.frontier.steps import Curve

_NUMBERS = ("used", "limit", "weight", "objective", "cost")
_NUMBERS_WITHOUT_STEPS = ["weight", "objective"]


def json_text(curve: Curve) -> str:
    """Write the steps as one line of JSON."""
    return json.dumps([step.to_dict() for step in curve]) + "\n"


def csv_text(curve: Curve) -> str:
    """Write a row for each step. A field that no step has gets no column."""
    numbers = [field for field in _NUMBERS if _is_used(curve, field)] or _NUMBERS_WITHOUT_STEPS
    has_names = _is_used(curve, "names")
    header = [*numbers, "proven", "items"]
    if has_names:
        header.append("names")

    lines = [csv_line(header)]
    for step in curve:
        cells = [getattr(step, field) for field in numbers]
        cells.append(str(step.proven).lower())
        cells.append(" ".join(map(str, step.items)))
        if has_names:  # each is made safe by itself, since some spreadsheets split at ";"
            cells.append("; ".join(map(as_text_cell, step.names or ())))
        lines.append(csv_line(cells))
    return "".join(lines)


def _is_used(curve: Curve, field: str) -> bool:
    return any(getattr(step, field) is not None for step in curve)

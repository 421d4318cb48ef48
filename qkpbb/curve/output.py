"""The budget curve as a table, as CSV and as JSON."""

import json
from collections.abc import Iterator

from qkpbb.curve.steps import Step
from qkpbb.formats.sheets.delimited import csv_line
from qkpbb.formats.sheets.grid import as_text_cell
from qkpbb.result import listed_items, number_text


def table_text(steps: list[Step]) -> str:
    """Each step as what it drops from the one before, and what it adds."""
    if not steps:
        return "found no feasible choice\n"
    rows = [("weight", "objective" if steps[0].cost is None else "cost", "items")]
    for before, step in zip([None, *steps], steps, strict=False):
        items = step.changes_from(before) if before else listed_items(step.names or step.items) or "none"
        value = number_text(step.objective if step.cost is None else step.cost)
        rows.append((number_text(step.weight), value, items + "  (unproven)" * (not step.proven)))
    first, second = (max(len(row[k]) for row in rows) for k in (0, 1))
    return "".join(f"{weight:>{first}}  {value:>{second}}  {items}\n" for weight, value, items in rows)


def json_text(steps: list[Step]) -> str:
    return json.dumps([step.to_dict() for step in steps]) + "\n"


def csv_text(steps: list[Step]) -> str:
    return "".join(map(csv_line, _csv_rows(steps)))


def _csv_rows(steps: list[Step]) -> Iterator[list[object]]:
    has_costs, has_names = (
        any(getattr(step, name) is not None for step in steps) for name in ("cost", "names")
    )
    yield ["weight", "objective", *["cost"] * has_costs, "proven", "items", *["names"] * has_names]
    for step in steps:
        names = "; ".join(map(as_text_cell, step.names or ()))  # each, as some spreadsheets split at ";"
        items = " ".join(map(str, step.items))
        yield [
            step.weight,
            step.objective,
            *[step.cost] * has_costs,
            str(step.proven).lower(),
            items,
            *[names] * has_names,
        ]

"""The answer as a table with a row for each item."""

import io
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qkpbb.errors import InputError
from qkpbb.formats.parsed import sign_of
from qkpbb.formats.sheets.delimited import csv_line
from qkpbb.formats.sheets.grid import Number, as_text_cell
from qkpbb.problem.instance import Instance, columns_of, exact_form
from qkpbb.result import Choice, Result
from qkpbb.runtime.arrays import Floats, Ints, Mask, sums_by
from qkpbb.runtime.files import PathLike, replacing
from qkpbb.tasks.split.result import Split

Columns = dict[str, list[Any]]

_MOST_CHOICES = 1_000  # that get a column
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def item_table(instance: Instance, answer: Result | Choice | Split) -> dict[str, list[Any]]:
    """Columns by title, as `pandas.DataFrame` takes them: the answer's, and then those of the user's table.

    `profit_with_chosen` is what an item's pairs with the chosen items earn, whether or not it is chosen.
    A result with several solutions adds `chosen_2`, `chosen_3` and so on. For a split, the columns are
    `team`, counted from 1, and `profit_with_team`.
    """
    return typed(columns_for(instance, answer))


def typed(columns: Columns) -> Columns:
    return {title: list(map(_typed, cells)) for title, cells in columns.items()}


def chosen_by(instance: Instance, answer: Result | Choice) -> Mask:
    problem = exact_form(instance)
    if not isinstance(answer, Result | Choice):
        raise InputError(f"expected a result, a choice or a step, not {type(answer).__name__}")
    if answer.objective is None:
        raise InputError("the result has no solution to show")
    if max(answer.items, default=-1) >= instance.n or not np.isclose(
        instance.value(answer.items), answer.objective, rtol=1e-9, atol=0
    ):
        raise InputError("the answer is to another problem")
    return problem.mask(answer.items)


def teams_by(instance: Instance, split: Split) -> Ints:
    """Each item's team, counted from 1; or 0."""
    if split.objective is None:
        raise InputError("the result has no solution to show")
    problem, numbers = exact_form(instance), np.zeros(split.n, np.int64)
    if split.n != instance.n or not np.isclose(
        problem.value_of_few(np.array(split.teams[0], np.int64)), split.values[0]
    ):
        raise InputError("the answer is to another problem")
    for number, team in enumerate(split.teams, 1):
        numbers[team] = number
    return numbers


def with_own_team(instance: Instance, teams: Ints) -> Floats:
    """What each item's pairs earn within its team."""
    pairs = exact_form(instance).pair_profits.tocoo()
    return sums_by(
        pairs.row, pairs.data * (teams[pairs.row] == teams[pairs.col]) * (teams[pairs.row] > 0), instance.n
    )


def save_table(
    path: PathLike, instance: Instance, answer: Result | Split, losses: Columns | None = None
) -> None:
    columns = columns_for(
        instance, answer, {title: list(map(_flat, cells)) for title, cells in (losses or {}).items()}
    )
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    with replacing(path) as stream:  # a workbook is built in temporary files, which can fail too
        stream.write(_workbook(rows) if Path(path).suffix.lower() == ".xlsx" else _csv(rows))


def columns_for(
    instance: Instance, answer: Result | Choice | Split, losses: Columns | None = None
) -> Columns:
    word = "cost" if instance.minimize else "profit"
    columns: Columns = {"item": list(range(instance.n))}
    if instance.names is not None:
        columns["name"] = list(instance.names)
    if isinstance(answer, Split):
        teams = teams_by(instance, answer)
        columns["team"], partners = [team or None for team in teams.tolist()], with_own_team(instance, teams)
    else:
        chosen = chosen_by(instance, answer)
        columns["chosen"], partners = chosen.tolist(), exact_form(instance).pair_sums(chosen)
    if instance.weights is not None:
        columns["weight"] = instance.weights.tolist()
    kind = np.int64 if exact_form(instance).profit_step else np.float64
    for title, profits in (
        (f"own_{word}", instance.item_profits),
        (f"{word}_with_{'team' if 'team' in columns else 'chosen'}", partners),
    ):
        columns[title] = (sign_of(instance) * profits + 0.0).astype(kind).tolist()
    columns |= losses or {}
    others = answer.solutions[1:_MOST_CHOICES] if isinstance(answer, Result) else []
    marks = [
        (f"chosen_{rank}", exact_form(instance).mask(each.items).tolist())
        for rank, each in enumerate(others, 2)
    ]
    for title, cells in (*columns_of(instance), *marks):
        columns[next(each for each in _spellings(title or "untitled") if each not in columns)] = cells
    return columns


def _spellings(title: str) -> Iterator[str]:
    yield title
    yield from (f"{title} ({number})" for number in range(2, 2**31))


def _flat(cell: Any) -> Any:
    return "; ".join(map(str, cell)) if isinstance(cell, list) else cell


def _typed(cell: Any) -> Any:
    if isinstance(cell, Number):
        return int(cell) if cell.lstrip("-").isdigit() else float(cell)
    return None if cell == "" else cell


def _csv(rows: list[Any]) -> bytes:
    def text(cell: Any) -> Any:
        if isinstance(cell, bool):
            return str(cell).lower()
        return as_text_cell(cell) if isinstance(cell, str) and not isinstance(cell, Number) else cell

    content = "".join(csv_line(map(text, row)) for row in rows)
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "backslashreplace")  # for Excel


def _workbook(rows: list[Any]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book, content = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("items")
    sheet.freeze_panes = "A2"
    for number, cells in enumerate(zip(*rows[:100], strict=True), 1):
        sheet.column_dimensions[get_column_letter(number)].width = min(
            40, 3 + max(len(str(c)) for c in cells)
        )

    def cell(value: Any) -> Any:
        if isinstance(value, float) and math.isinf(value):  # a workbook has no such number
            return str(value)
        if not isinstance(value, str):
            return value
        text = value.encode(errors="backslashreplace").decode()
        written = WriteOnlyCell(sheet, _NOT_IN_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text))
        written.data_type = "s"  # or else a name such as =1+1 would be a formula
        return written

    for row in rows:
        sheet.append([cell(_typed(each)) for each in row])
    book.save(content)
    return content.getvalue()

"""Write the table of items as CSV or as a workbook. No name becomes a formula in either."""

import io
import math
import re
from collections.abc import Sequence
from pathlib import Path

from qkpbb.formats.sheets.delimited import csv_line
from qkpbb.formats.sheets.grid import Number, as_text_cell
from qkpbb.problem.instance import Instance
from qkpbb.report.answers import Answer
from qkpbb.report.item_table import Columns, columns_for, typed_cell
from qkpbb.runtime.files import PathLike, replacing

Rows = list[Sequence[object]]

# A workbook writes a character that XML forbids as _xHHHH_. So it must escape an underscore that reads so.
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

_ROWS_FOR_WIDTHS = 100  # the first rows decide how wide a workbook's columns are
_MAX_WIDTH = 40  # in characters
_MARGIN = 3


def save_table(path: PathLike, instance: Instance, answer: Answer, losses: Columns | None = None) -> None:
    """Write the table, with an explanation's `losses`: a workbook if the path ends in .xlsx, else CSV."""
    flat_losses = {title: list(map(_flat, cells)) for title, cells in (losses or {}).items()}
    columns = columns_for(instance, answer, flat_losses)
    rows: Rows = [list(columns), *zip(*columns.values(), strict=True)]

    is_workbook = Path(path).suffix.lower() == ".xlsx"
    with replacing(path) as stream:  # a workbook is built in temporary files, which can fail too
        stream.write(_workbook(rows) if is_workbook else _csv(rows))


def _flat(cell: object) -> object:
    """Put a list of items into one cell."""
    return "; ".join(map(str, cell)) if isinstance(cell, list) else cell


def _csv(rows: Rows) -> bytes:
    """Write CSV. Beyond ASCII it gets a byte order mark, without which Excel does not read it as UTF-8."""
    content = "".join(csv_line(map(_csv_cell, row)) for row in rows)
    encoding = "ascii" if content.isascii() else "utf-8-sig"
    return content.encode(encoding, "backslashreplace")


def _csv_cell(cell: object) -> object:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, str) and not isinstance(cell, Number):
        return as_text_cell(cell)
    return cell


def _workbook(rows: Rows) -> bytes:
    """Write a workbook with one sheet, whose header stays in view."""
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("items")
    sheet.freeze_panes = "A2"
    for number, cells in enumerate(zip(*rows[:_ROWS_FOR_WIDTHS], strict=True), 1):
        longest = max(len(str(cell)) for cell in cells)
        sheet.column_dimensions[get_column_letter(number)].width = min(_MAX_WIDTH, longest + _MARGIN)

    for row in rows:
        sheet.append([_workbook_cell(sheet, typed_cell(cell)) for cell in row])
    sheet.close()  # or else its writer is left open if saving fails, and complains when it is collected

    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _workbook_cell(sheet: object, value: object) -> object:
    """Return what to append to the sheet for this value."""
    if isinstance(value, float) and math.isinf(value):  # a workbook has no such number
        return str(value)
    if isinstance(value, str):
        return _text_cell(sheet, value)
    return value


def _text_cell(sheet: object, text: str) -> object:
    """Return a cell that holds any text as text."""
    from openpyxl.cell import WriteOnlyCell

    encodable = text.encode(errors="backslashreplace").decode()
    escaped = _NOT_IN_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", encodable)
    cell = WriteOnlyCell(sheet, escaped)
    cell.data_type = "s"  # or else a name such as =1+1 would be a formula
    return cell

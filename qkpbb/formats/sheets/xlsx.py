"""Read Excel workbooks.

This uses openpyxl's private parser of sheets, since its public rows fill in every blank cell. openpyxl is
imported late, because that is slow.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from typing import TYPE_CHECKING, BinaryIO, NamedTuple
from xml.etree.ElementTree import Element

from qkpbb.formats.sheets.cells import Cells, MergedRange, number_cell
from qkpbb.formats.sheets.grid import typed_cell

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet
    from openpyxl.worksheet._reader import WorkSheetParser

_ASKS_TO_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_FORMAT_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # text in a number format, where a % does not scale
_TRUE = ("1", "true")


class _FormulaResult(NamedTuple):
    """The number that is stored for a formula, or None."""

    row: int
    value: float | None


def read(data: bytes, archive: zipfile.ZipFile) -> Iterator[Cells]:
    """Yield the workbook's sheets. `archive` is the same data, opened."""
    from openpyxl import load_workbook

    warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it would not save
    may_be_stale = _ASKS_TO_RECALCULATE.search(archive.read("xl/workbook.xml")) is not None
    with closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
        for sheet in book.worksheets:
            with sheet._get_source() as stream:
                yield _read_sheet(book, sheet, stream, may_be_stale)


def _read_sheet(book: "Workbook", sheet: "ReadOnlyWorksheet", stream: BinaryIO, may_be_stale: bool) -> Cells:
    """Read one sheet from the stream of its XML."""
    cells = Cells(sheet.title, is_hidden=sheet.sheet_state != "visible")
    results: dict[int, list[_FormulaResult]] = {}
    parser = _parser_for(book, sheet, stream, results)

    # The parser knows the merges, the hidden parts and the formulas only after it has given all rows.
    _read_rows(cells, sheet, parser)
    _read_merges_and_hiding(cells, parser)
    for column, column_results in results.items():
        _check_formulas(cells, column, column_results, may_be_stale)
    return cells


def _parser_for(
    book: "Workbook", sheet: "ReadOnlyWorksheet", stream: BinaryIO, results: dict[int, list[_FormulaResult]]
) -> "WorkSheetParser":
    """Return a parser of the sheet that also adds each numeric formula to `results`, under its column."""
    from openpyxl.utils.escape import unescape
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class FormulaNotingParser(WorkSheetParser):
        """openpyxl's parser, which by itself does not say whether a value came from a formula."""

        def parse_cell(self, element: Element) -> object:
            """Parse a cell as openpyxl does, and record it if it is a numeric formula."""
            cell = super().parse_cell(element)
            kind = element.get("t", "n")
            if kind == "n" and element.find(FORMULA_TAG) is not None:
                results.setdefault(cell["column"], []).append(_FormulaResult(cell["row"], cell["value"]))
            if kind == "inlineStr" and cell["value"]:
                cell["value"] = unescape(cell["value"])  # openpyxl leaves codes such as _x000D_ in these
            return cell

    return FormulaNotingParser(
        stream, sheet._shared_strings, data_only=True, epoch=book.epoch, date_formats=book._date_formats
    )


def _read_rows(cells: Cells, sheet: "ReadOnlyWorksheet", parser: "WorkSheetParser") -> None:
    """Put the text of every cell that is not blank into `cells`."""
    from openpyxl.cell.read_only import ReadOnlyCell

    @cache
    def is_percentage(style: int) -> bool:
        number_format = ReadOnlyCell(sheet, row=1, column=1, value=0, style_id=style).number_format
        return "%" in _FORMAT_LITERAL.sub("", number_format)

    for line, stored_cells in parser.parse():
        row: dict[int, str] = {}
        for cell in stored_cells:
            value = cell["value"]
            if type(value) in (int, float):  # and not a bool
                row[cell["column"]] = number_cell(value, is_percentage(cell["style_id"]))
                continue
            text = typed_cell(value)
            if text.strip():
                row[cell["column"]] = text
        cells.put(range(line, line + 1), row)


def _read_merges_and_hiding(cells: Cells, parser: "WorkSheetParser") -> None:
    """Record the merged ranges, and the hidden rows and columns."""
    if parser.merged_cells:
        for merged in parser.merged_cells.mergeCell:
            cells.merges.append(MergedRange(merged.min_row, merged.min_col, merged.max_row, merged.max_col))

    for line, row in parser.row_dimensions.items():
        if row.get("hidden") in _TRUE:
            cells.hidden_rows.add(int(line))
    for columns in parser.column_dimensions.values():
        if columns.get("hidden") in _TRUE:
            cells.hidden_columns.append(range(int(columns["min"]), int(columns["max"]) + 1))


def _check_formulas(cells: Cells, column: int, results: list[_FormulaResult], may_be_stale: bool) -> None:
    """Record it if a column's formulas were never calculated.

    Programs that write formulas store no result, or store 0 and ask Excel to calculate on opening. In a
    workbook that asks so, a column of nothing but zeros counts as uncomputed, and some zeros get a caveat.
    """
    from openpyxl.utils import get_column_letter

    letter = get_column_letter(column)
    missing = [result.row for result in results if result.value is None]
    if missing:
        cells.mark_uncomputed(f"{letter}{missing[0]}")
        return

    zeros = [result.row for result in results if result.value == 0]
    if not (may_be_stale and zeros):
        return
    place = f"{letter}{zeros[0]}"
    if len(zeros) == len(results):
        cells.mark_uncomputed(place)
    else:
        cells.caveats.append(f"the formula in {place} is read as 0; if that is stale, recalculate and save")

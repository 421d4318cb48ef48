"""Excel workbooks: a sheet with a matrix, or sheets of items and pairs. Each is read as a text table."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

from qkpbb.errors import InputError, UnknownFormatError, blaming
from qkpbb.formats.numbers import THOUSAND_OR_DECIMAL
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.source import Source, check_length
from qkpbb.formats.tables import items, matrix, pairs
from qkpbb.formats.tables.sheet import as_text_cell, csv_line, guess_header
from qkpbb.problem import limits
from qkpbb.problem.labels import NameIndex


def read(source: Source) -> Parsed:
    sheets = _sheets(source)
    first = _sheet_of_items(sheets)
    others = [sheet for sheet in sheets if sheet is not first]
    with blaming(first.name):
        if not others or matrix.is_matrix(first):
            _note_unused(others)
            return matrix.read(first)
        listed = items.read(first)
    second = _sheet_of_pairs(others, listed)
    _note_unused([sheet for sheet in others if sheet is not second])
    with blaming(second.name):
        return pairs.add_to(listed, second)


def sheet_of_items(source: Source) -> Source:
    return source if source.workbook is None else _sheet_of_items(_sheets(source))


def sheet_of_pairs(source: Source, listed: Parsed) -> Source:
    return source if source.workbook is None else _sheet_of_pairs(_sheets(source), listed)


def only_sheet(source: Source) -> Source:
    return source if source.workbook is None else _only(_sheets(source), "rules")


def _sheet_of_items(sheets: list[Source]) -> Source:
    found = [sheet for sheet in sheets if items.find_table(sheet)]
    for sheet in list(found) if len(found) > 1 else ():  # a column of pairs may be titled "weight" too
        with suppress(InputError):
            table, columns = items.open_table(sheet)
            if sheet in found and columns.item is not None:
                index = NameIndex(items.item_names(table, columns.item))
                found = [other for other in found if other is sheet or not _lists_pairs(other, index)]
    return _only(found or [sheet for sheet in sheets if guess_header(sheet.text)][:1], "items")


def _lists_pairs(sheet: Source, index: NameIndex) -> bool:
    with suppress(InputError):
        if matrix.is_matrix(sheet):
            return False
    return pairs.names_pairs(sheet, index)


def _sheet_of_pairs(sheets: list[Source], listed: Parsed) -> Source:
    index = NameIndex(listed.names or ())
    return _only(
        sheets if len(sheets) == 1 else [each for each in sheets if pairs.names_pairs(each, index)], "pairs"
    )


def _only(sheets: list[Source], what: str) -> Source:
    if not sheets:
        raise UnknownFormatError(f"no sheet holds a table of {what}")
    if len(sheets) > 1:
        titles = " and ".join(sheet.name.rpartition(", sheet ")[2] for sheet in sheets)
        raise InputError(f"the sheets {titles} all look like tables of {what}; hide all but one")
    return sheets[0]


def _note_unused(sheets: list[Source]) -> None:
    for sheet in sheets:
        sheet.note("it is not used")


def _sheets(source: Source) -> list[Source]:
    """The visible sheets that hold anything."""
    if source.workbook is None:
        raise InputError("this is no workbook")
    try:
        with zipfile.ZipFile(io.BytesIO(source.workbook)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise UnknownFormatError(
                    "this zip archive is no .xlsx workbook; unpack it, or save it as one"
                )
            check_length(sum(member.file_size for member in archive.infolist()))  # zipfile holds them to it
        return [sheet for sheet in _as_text(source) if sheet.text.strip(",\n")]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML readers through
        raise InputError(f"the workbook is truncated or damaged ({type(error).__name__})") from None


def _as_text(source: Source) -> Iterator[Source]:
    from openpyxl import load_workbook

    warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it would not save
    data, size = source.workbook or b"", 0
    with (
        closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as values,
        closing(load_workbook(io.BytesIO(data), read_only=True)) as formulas,
    ):
        for sheet in (each for each in values.worksheets if each.sheet_state == "visible"):
            name, lines, blanks = f"{source.name}, sheet {sheet.title!r}", [], set()
            sheet.reset_dimensions()  # the stated ones may be wrong
            for number, row in enumerate(sheet.iter_rows(), 1):
                limits.check_size(0, number // 2)
                blanks |= {cell.coordinate for cell in row if _is_uncomputed(cell)}
                lines.append([_cell_text(cell.value, source.options.decimal) for cell in row])
                size += 8 * len(row) + sum(map(len, lines[-1]))
                check_length(size)
            with blaming(name):
                _check_formulas(formulas[sheet.title], blanks)
            width = max((k + 1 for row in lines for k, cell in enumerate(row) if cell), default=0)
            check_length(width * sum(map(any, lines)))
            text = "".join(csv_line((row + [""] * width)[:width]) if any(row) else "\n" for row in lines)
            yield replace(source, text=text, name=name, workbook=None)


def _is_uncomputed(cell: Any) -> bool:
    """Whether it may be a formula with no stored result. A blank with a style looks the same."""
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")


def _check_formulas(sheet: Any, blanks: set[str]) -> None:
    sheet.reset_dimensions()
    for row in sheet.iter_rows() if blanks else ():
        for cell in row:
            if cell.data_type == "f" and cell.coordinate in blanks:
                raise InputError(
                    f"the formula in {cell.coordinate} has no result yet; open the workbook and save it"
                )


def _cell_text(value: Any, decimal: str | None) -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else f"{value:.15g}"  # the digits that Excel shows
        return (text + "0" * bool(THOUSAND_OR_DECIMAL.fullmatch(text.lstrip("-")))).replace(
            ".", decimal or "."
        )
    text = "" if value is None else str(value)
    return as_text_cell(text) if text.startswith("'") else text

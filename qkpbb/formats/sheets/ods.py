"""Read OpenDocument workbooks.

The XML is walked here, since the libraries for it lose merges and hidden rows, or expand repeated blanks. The
format stores equal neighbours once, with a count, so a small sheet may end in a million blank rows.
"""

import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from qkpbb.formats.sheets.cells import Cells, MergedRange, number_cell
from qkpbb.formats.sheets.grid import Moment, typed_cell
from qkpbb.formats.unpacking import check_length

# The namespaces, as ElementTree puts them before names.
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_LIBREOFFICE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

_WHITE_SPACE = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
_MAX_SPACES = 100  # a longer run is cut to so many
_BYTES_PER_CELL = 100  # with its place in a row's dict


def read(archive: zipfile.ZipFile) -> Iterator[Cells]:
    """Yield the workbook's sheets."""
    hidden_styles = set()
    sheet = _SheetBuilder()
    with archive.open("content.xml") as stream:
        for _, element in iterparse(stream):  # each element comes at its end, so a sheet after its rows
            if element.tag == f"{_TABLE}table-row":
                sheet.add_rows(element)
                element.clear()
            elif element.tag == f"{_TABLE}table-column":
                sheet.add_columns(element)
            elif element.tag == f"{_TABLE}table":
                sheet.cells.title = element.get(f"{_TABLE}name", "")
                sheet.cells.is_hidden = element.get(f"{_TABLE}style-name") in hidden_styles
                yield sheet.cells
                sheet = _SheetBuilder()
            elif element.tag == f"{_STYLE}style" and _hides_sheets(element):
                hidden_styles.add(element.get(f"{_STYLE}name"))


class _SheetBuilder:
    """Collect a sheet's cells. The file gives no places, so rows and columns are counted as they come."""

    def __init__(self) -> None:
        self.cells = Cells(title="")
        self._next_line = 1
        self._next_column = 1

    def add_columns(self, element: Element) -> None:
        """Add the description of a run of columns."""
        columns = range(self._next_column, self._next_column + _count(element, "columns-repeated"))
        if _is_hidden(element):
            self.cells.hidden_columns.append(columns)
        self._next_column = columns.stop

    def add_rows(self, element: Element) -> None:
        """Add a run of equal rows."""
        lines = range(self._next_line, self._next_line + _count(element, "rows-repeated"))
        row = self._read_row(element, lines.start)
        self.cells.put(lines, row)
        if row and _is_hidden(element):
            self.cells.hidden_rows.update(lines)
        self._next_line = lines.stop

    def _read_row(self, element: Element, line: int) -> dict[int, str]:
        """Return a row's texts by their columns, and record its merges and its formulas without results."""
        row: dict[int, str] = {}
        column = 1
        for cell in element:
            repeats = _count(cell, "columns-repeated")
            is_covered = cell.tag != f"{_TABLE}table-cell"  # by a merge
            text = "" if is_covered else _text_of(cell)

            if text.strip():
                check_length(_BYTES_PER_CELL * (len(row) + repeats))
                row.update(dict.fromkeys(range(column, column + repeats), text))
                self._record_merge(cell, line, column)
            elif cell.get(f"{_TABLE}formula") and cell.find(f"{_TEXT}p") is None:
                self.cells.mark_uncomputed(f"row {line}, column {column}")
            column += repeats
        return row

    def _record_merge(self, cell: Element, line: int, column: int) -> None:
        height = _count(cell, "rows-spanned")
        width = _count(cell, "columns-spanned")
        if height * width > 1:
            merge = MergedRange(top=line, left=column, bottom=line + height - 1, right=column + width - 1)
            self.cells.merges.append(merge)


def _count(element: Element, what: str) -> int:
    """Return an attribute such as number-rows-repeated, which is 1 by default."""
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _hides_sheets(style: Element) -> bool:
    return any(properties.get(f"{_TABLE}display") == "false" for properties in style)


def _text_of(cell: Element) -> str:
    """Return a typed cell: a number as it is stored, and anything else as it is shown."""
    kind = cell.get(f"{_OFFICE}value-type")
    value = cell.get(f"{_OFFICE}value")
    is_error = cell.get(f"{_LIBREOFFICE}value-type") == "error"
    if kind in ("float", "percentage", "currency") and value and not is_error:
        return number_cell(float(value), is_percentage=kind == "percentage")

    shown = "\n".join(map(_shown_text, cell.findall(f"{_TEXT}p")))
    if kind in ("time", "date"):
        return Moment(shown or cell.get(f"{_OFFICE}{kind}-value", ""))
    return typed_cell(shown or cell.get(f"{_OFFICE}string-value"))


def _shown_text(element: Element) -> str:
    """Return the text of a paragraph, or of a part of one. Tabs and line breaks become spaces."""
    if element.tag in _WHITE_SPACE:
        return " " * min(int(element.get(f"{_TEXT}c", 1)), _MAX_SPACES)

    parts = [element.text or ""]
    for child in element:
        parts.append(_shown_text(child))
        parts.append(child.tail or "")
    return "".join(parts)

"""From a workbook's cells to grids. Only cells that hold something are looked at, however far apart."""

import io
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace

from qkpbb.errors import InputError, UnknownFormatError
from qkpbb.formats.account import listing
from qkpbb.formats.sheets import ods, xlsx
from qkpbb.formats.sheets.cells import Cells
from qkpbb.formats.sheets.grid import Grid, MergedNumber, Number
from qkpbb.formats.source import Source
from qkpbb.formats.unpacking import check_length
from qkpbb.text.words import counted


def sheets(source: Source) -> list[Grid]:
    """Return a grid for the sheet that the path names, or else for each visible one that holds anything."""
    try:
        filled_sheets = [cells for cells in _read_sheets(source.binary or b"") if cells.rows]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the zip and XML readers raise errors of many kinds
        raise InputError(f"the workbook is truncated or damaged ({type(error).__name__})") from None

    if source.sheet is not None:
        return [_grid_of(source, _sheet_named(source.sheet, filled_sheets))]

    for cells in filled_sheets:
        if cells.is_hidden:
            source.note(f"the hidden sheet {cells.title!r} is left out")
    return [_grid_of(source, cells) for cells in filled_sheets if not cells.is_hidden]


def _read_sheets(data: bytes) -> Iterator[Cells]:
    """Yield the sheets of an .xlsx or .ods file. Both are zip archives."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        stated_size = sum(member.file_size for member in archive.infolist())
        check_length(stated_size)  # zipfile unpacks no more than is stated

        if "xl/workbook.xml" in archive.namelist():
            yield from xlsx.read(data, archive)
        elif "content.xml" in archive.namelist():
            yield from ods.read(archive)
        else:
            cause = "this zip archive is no .xlsx or .ods workbook; unpack it, or save it as one"
            raise UnknownFormatError(cause)


def _sheet_named(title: str, candidates: list[Cells]) -> Cells:
    for cells in candidates:
        if cells.title.casefold() == title.casefold():
            return cells
    titles = [cells.title for cells in candidates]
    raise InputError(f"no sheet is named {title!r}: it has {listing(titles)}")


def _grid_of(workbook: Source, cells: Cells) -> Grid:
    """Lay a sheet out as a grid, with a source of its own, so that messages name the sheet."""
    source = replace(workbook, name=f"{workbook.name}, sheet {cells.title!r}", binary=None)
    source.account.sheets.setdefault(source.name, False)
    if cells.uncomputed:
        cause = f"the formula in {cells.uncomputed} has no result yet"
        raise InputError(f"{cause}; open the workbook, recalculate and save it", file=source.name)

    # Of each run of blank columns between filled ones, one stays, since it may part two tables.
    lines = sorted(cells.rows)
    filled_columns = {column for row in cells.rows.values() for column in row}
    columns = sorted(filled_columns | {column + 1 for column in filled_columns})[:-1]
    check_length(8 * len(lines) * len(columns))

    stored_rows = [cells.rows[line] for line in lines]
    rows = [[row.get(column, "") for column in columns] for row in stored_rows]
    for merge in cells.merges:
        cell = cells.rows.get(merge.top, {}).get(merge.left)
        if cell:
            down = slice(bisect_left(lines, merge.top), bisect_right(lines, merge.bottom))
            across = range(bisect_left(columns, merge.left), bisect_right(columns, merge.right))
            _spread(cell, rows[down], across)

    caveats = [*cells.caveats, *_caveats_of_hiding(cells, filled_columns)]
    return Grid(source, rows, lines, sheet=cells.title, caveats=caveats)


def _spread(cell: str, rows: list[list[str]], columns: range) -> None:
    """Fill the range of a merged cell.

    A number goes everywhere, marked as merged. A text holds for each of its rows, but across columns it is a
    caption, and stays in the first.
    """
    if isinstance(cell, Number) and len(rows) * len(columns) > 1:
        cell = MergedNumber(cell)
    else:
        columns = columns[:1]

    for row in rows:
        for column in columns:
            row[column] = cell


def _caveats_of_hiding(cells: Cells, filled_columns: set[int]) -> list[str]:
    """Return a note for the hidden rows that hold anything, and one for such columns."""
    hidden_counts = {
        "row": len(cells.hidden_rows.intersection(cells.rows)),
        "column": cells.count_hidden(filled_columns),
    }
    return [
        f"hidden and filtered cells are read like the others: {counted(count, noun)}"
        for noun, count in hidden_counts.items()
        if count
    ]

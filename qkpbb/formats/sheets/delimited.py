"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import compress, count, islice
from typing import Any

from qkpbb.errors import InputError
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid
from qkpbb.formats.source import Source
from qkpbb.problem.titles import title_key

_HEAD = 1_000_000
_SPACES = dict.fromkeys(map(ord, " _\t\n\u00a0"))


def grid_of(source: Source, titles: Sequence[str] = (), delimiter: str | None = None) -> Grid:
    """The delimiter makes a cell of one of these titles, or else splits most rows."""
    head = source.text[:_HEAD]
    delimiter = delimiter or _delimiter_beside(head, titles) or _usual_delimiter(head)
    with suppress(csv.Error):  # as a rule each line is a row, and then they need not be counted
        reader = _reader(source.text, delimiter)
        if len(rows := list(reader)) == reader.line_num:
            are_filled = list(map(str.strip, map("".join, rows)))
            return Grid(
                source, list(compress(rows, are_filled)), list(compress(count(1), are_filled)), delimiter
            )
    numbered = dict(_rows(source.text, delimiter))
    return Grid(source, list(numbered.values()), list(numbered), delimiter)


def csv_line(cells: Iterable[object]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerow(cells)
    return buffer.getvalue().removesuffix("\r\n") + "\n"


def _delimiter_beside(head: str, titles: Sequence[str]) -> str | None:
    wanted = set(map(title_key, titles))
    for delimiter in ",;\t| " if wanted and _may_hold(head, wanted) else ():
        with suppress(InputError):
            if any(
                has_title(cells, wanted, delimiter) for _, cells in islice(_rows(head, delimiter), HEAD_ROWS)
            ):
                return delimiter
    return None


def _may_hold(text: str, keys: set[str]) -> bool:
    squeezed = text.casefold().translate(_SPACES)
    return any(key in squeezed for key in keys)


def has_title(cells: Sequence[str], wanted: set[str], delimiter: str | None) -> bool:
    """Whether a row has one of these titles and another column."""
    if not _may_hold("\0".join(cells), wanted):
        return False
    keys = [title_key(cell) for cell in cells if cell.strip()]
    is_prose = delimiter == " " and not {"item", "name", "first"} & set(keys)
    return len(keys) > 1 and not is_prose and not wanted.isdisjoint(keys)


def _usual_delimiter(head: str) -> str:
    """Commas come late, as they also stand in numbers and names."""
    fitting = {}
    for delimiter in filter(head.__contains__, "\t;|,"):
        with suppress(InputError):
            widths = [len(cells) for _, cells in islice(_rows(head, delimiter), HEAD_ROWS)]
            if 2 * sum(width > 1 for width in widths) > len(widths) - 2 and max(widths, default=0) > 1:
                fitting[delimiter] = min(widths) > 1
    # Where commas fit and are no decimal marks, the others may part a list in a cell.
    if fitting.get(",") and not re.search(r"\d,\d", head[:10_000]):
        return next(delimiter for delimiter, splits_all in fitting.items() if splits_all)
    return next(iter(fitting), " ")


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, each with the line that it starts on."""
    reader, line = _reader(text, delimiter), 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"the row cannot be read, perhaps for an open quote ({error})", line=line) from None

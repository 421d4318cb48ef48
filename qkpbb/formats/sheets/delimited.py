"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, count, islice
from typing import TYPE_CHECKING

from qkpbb.errors import InputError
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid
from qkpbb.formats.source import Source
from qkpbb.problem.titles import ITEM, WITH_PARTNERS, title_key

if TYPE_CHECKING:
    from _csv import Reader

_HEAD_CHARACTERS = 1_000_000  # the delimiter is told from so many
_DECIMAL_COMMA_CHARACTERS = 10_000  # and a decimal comma is looked for in so many
_WITHOUT_SPACES = str.maketrans("", "", " _\t\n\u00a0")
_TITLES_OF_NAMES = {"item", "name", "first"}


def grid_of(source: Source, titles: Sequence[str] = (), delimiter: str | None = None) -> Grid:
    """Split a text into cells.

    By default the delimiter is one that sets one of these titles apart, or else one that splits most rows.
    """
    head = source.text[:_HEAD_CHARACTERS]
    if not delimiter:
        delimiter = _delimiter_beside(head, [*titles, *WITH_PARTNERS])  # --table writes one of those
    if not delimiter:
        delimiter = _usual_delimiter(head, source.options.states_roster)

    rows = _row_for_each_line(source.text, delimiter)
    if rows is None:
        rows_by_line = dict(_numbered_rows(source.text, delimiter))
        return Grid(source, list(rows_by_line.values()), list(rows_by_line), delimiter)

    # These calls drop the blank rows without a loop in Python, which matters in a large file.
    contents = list(map(str.strip, map("".join, rows)))
    filled_rows = list(compress(rows, contents))
    lines = list(compress(count(1), contents))
    return Grid(source, filled_rows, lines, delimiter)


def csv_line(cells: Iterable[object]) -> str:
    """Return a row as a line of CSV, with its newline."""
    buffer = io.StringIO()
    csv.writer(buffer).writerow(cells)  # with its default line end, it quotes a cell that has either part
    return buffer.getvalue().removesuffix("\r\n") + "\n"


def has_title(cells: Sequence[str], wanted: set[str], delimiter: str | None) -> bool:
    """Tell whether a row has one of the wanted titles, and another column. `wanted` holds title keys."""
    if not _may_hold("\0".join(cells), wanted):
        return False

    keys = [title_key(cell) for cell in cells if cell.strip()]
    is_prose = delimiter == " " and _TITLES_OF_NAMES.isdisjoint(keys)  # any sentence splits at spaces
    return len(keys) > 1 and not is_prose and not wanted.isdisjoint(keys)


def _may_hold(text: str, keys: set[str]) -> bool:
    """Tell quickly whether any of these title keys might be in a text."""
    squeezed = text.casefold().translate(_WITHOUT_SPACES)
    return any(key in squeezed for key in keys)


def _delimiter_beside(head: str, titles: Sequence[str]) -> str | None:
    """Return the first delimiter that makes one of these titles a cell of its own."""
    wanted = set(map(title_key, titles))
    if not _may_hold(head, wanted):
        return None

    for delimiter in ",;\t| ":
        try:
            if any(has_title(cells, wanted, delimiter) for cells in _first_rows(head, delimiter)):
                return delimiter
        except InputError:
            continue
    return None


def _usual_delimiter(head: str, is_roster: bool) -> str:
    """Return the first delimiter that splits about half of the first rows or more, or else a space."""
    splits_most = []
    splits_all = []
    for delimiter in "\t;|,":  # commas come last, as they also stand in numbers and names
        are_split = _which_rows_split(head, delimiter)
        if any(are_split) and 2 * sum(are_split) > len(are_split) - 2:
            splits_most.append(delimiter)
            if all(are_split):
                splits_all.append(delimiter)

    # If commas split every row and are no decimal marks, another mark may only part a list within a cell.
    # In a roster they are none, since they split the titles too.
    if "," in splits_all:
        may_be_decimal = re.search(r"\d,\d", head[:_DECIMAL_COMMA_CHARACTERS])
        if not may_be_decimal or is_roster or _commas_make_a_roster(head):
            return splits_all[0]
    return splits_most[0] if splits_most else " "


def _commas_make_a_roster(head: str) -> bool:
    """Tell whether commas cut the first rows into equally many cells, under a title for names."""
    titles, *rows = _first_rows(head, ",")
    return has_title(titles, set(ITEM), ",") and all(len(row) == len(titles) for row in rows)


def _which_rows_split(head: str, delimiter: str) -> list[bool]:
    """Tell for each of the first rows whether it has several cells. Return [] if the delimiter fails."""
    if delimiter not in head:
        return []
    try:
        return [len(cells) > 1 for cells in _first_rows(head, delimiter)]
    except InputError:
        return []


def _first_rows(text: str, delimiter: str) -> Iterator[list[str]]:
    for _, cells in islice(_numbered_rows(text, delimiter), HEAD_ROWS):
        yield cells


def _row_for_each_line(text: str, delimiter: str) -> list[list[str]] | None:
    """Split every line at once. Return None if that fails, or if a quoted cell spans several lines."""
    reader = _csv_reader(text, delimiter)
    try:
        rows = list(reader)
    except csv.Error:
        return None
    return rows if len(rows) == reader.line_num else None


def _numbered_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not blank, after the number of the line on which it starts."""
    reader = _csv_reader(text, delimiter)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"the row cannot be read, perhaps for an open quote ({error})", line=line) from None


def _csv_reader(text: str, delimiter: str) -> "Reader":
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)

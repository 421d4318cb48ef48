"""Tell which columns are the coordinates, where --points names none.

All numeric columns are, but for ids. If something speaks against that, the reading stops, and names the flag
that would settle it.
"""

import re
import shlex
from collections.abc import Collection, Sequence
from typing import NamedTuple

from qkpbb.errors import InputError, quoted
from qkpbb.formats.points.vectors import holds_tags, holds_vectors
from qkpbb.formats.sheets.grid import HEAD_ROWS
from qkpbb.formats.tables import words
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem import axes
from qkpbb.problem.titles import title_key

_MOST_LISTED = 12  # columns in a flag that a message offers
_WHOLE = re.compile(r"-?[0-9]{1,30}(?:\.0)?")
_MARKED_NUMBER = re.compile(r"\W{0,2}\d+[.,]\d+\W{0,2}")  # such as 9.12- and 46.5°
_WITHOUT_NUMERALS = str.maketrans("", "", "0123456789.,+-eE")

# In so many rows, consecutive numbers are no accident.
_RUN_IN_FIRST_COLUMN = 3
_RUN_ELSEWHERE = 5
_SHUFFLED_RUN = 8


def coordinate_columns(table: Table, taken: Collection[int | None]) -> list[int]:
    """Return the columns of the coordinates. Those that are `taken` have another role."""
    _check_index(table)
    free = [k for k in range(len(table.header)) if k not in taken and not _is_id(table, k)]
    lists, vectors, numeric = _by_content(table, free)

    if places := _geographic_pairs(table):
        return _only_place(table, places, [*numeric, *vectors])
    if vectors or (lists and not numeric):
        return _only_vectors(table, vectors or lists, numeric)
    _check_for_ids(table, free, numeric)
    if not numeric:
        raise InputError(f"found no column of coordinates among {table.titles()}", line=table.header_line)
    _check_for_stray_cells(table, numeric)
    return numeric


class _ColumnsByContent(NamedTuple):
    """The columns that may hold coordinates."""

    lists: list[int]  # with a list of numbers in each cell
    vectors: list[int]  # those lists that do not look like tags
    numeric: list[int]  # with one number in each cell


def _by_content(table: Table, columns: list[int]) -> _ColumnsByContent:
    lists = [k for k in columns if holds_vectors(table, k)]
    vectors = [k for k in lists if not holds_tags(table, k)]
    numeric = [k for k in columns if k not in lists and _is_numeric(table, k)]
    return _ColumnsByContent(lists, vectors, numeric)


def is_index(table: Table, column: int) -> bool:
    """Tell whether a column holds a frame's row labels. In a file, they come first and have no title."""
    title = table.header[column]
    if title:
        is_first = table.header.index(title) == column  # an index may have been kept as a column too
        return (is_first and title in table.grid.index_titles) or axes.is_index_title(title)
    return any(table.header) and not any(table.header[:column])


def is_missing(cell: str) -> bool:
    text = cell.strip()
    return not text or text.casefold() in words.MISSING


def points_value(table: Table, columns: Sequence[int]) -> str:
    """Return what --points takes for these columns. A title with a comma in it goes by its place."""
    return ",".join(str(k + 1) if "," in table.header[k] else table.flag_for(k) for k in columns)


def points_flag(table: Table, columns: Sequence[int]) -> str:
    return f"--points {shlex.quote(points_value(table, columns))}"


def titles_of(table: Table, columns: Sequence[int]) -> str:
    """List the first few of these columns, for a message."""
    titles = ", ".join(map(table.title, columns[:6]))
    return f"{titles}, ..." if len(columns) > 6 else titles


def _is_id(table: Table, column: int) -> bool:
    """Tell whether a column surely only tells the rows apart."""
    title = table.header[column]
    if is_index(table, column) or axes.is_id_title(title):
        return True
    if not axes.is_title_of_whole_ids(title):
        return False
    return not any(re.search(r"\d[.,]\d*[1-9]\d*$", cell) for cell in table.names(column))


def _is_numeric(table: Table, column: int) -> bool:
    """Tell whether a column is meant to hold numbers, though some of its cells may be amiss."""
    if table.holds_numbers(column):
        return True
    if table.counts_rows(column):
        return _is_x_or_y(table, column)
    if column in table.asides or words.REMARK.search(table.header[column]):
        return False
    step = max(1, len(table.rows) // (20 * HEAD_ROWS))
    cells = [row[column].strip() for row in table.rows[::step]]
    if _is_x_or_y(table, column):
        return any(re.search(r"\d", cell) for cell in cells)
    return 2 * sum(is_amount(cell) or bool(_MARKED_NUMBER.fullmatch(cell)) for cell in cells) >= len(cells)


def _is_x_or_y(table: Table, column: int) -> bool:
    """Tell whether a column is one of a pair x and y. R's X, before such a pair, numbers the rows."""
    if title_key(table.header[column]) not in ("x", "y"):
        return False
    keys = list(map(title_key, table.header))
    return "x" in keys and "y" in keys and keys[column] not in keys[column + 1 :]


def _check_index(table: Table) -> None:
    """Stop at a frame whose index is titled like coordinates, since an index is never taken unasked."""
    index = [k for k, title in enumerate(table.header) if title and title in table.grid.index_titles]
    titles = [table.header[k] for k in index]
    if axes.geographic_pairs(titles) or any(_is_x_or_y(table, k) for k in index):
        cause = f"the index has {titles_of(table, index)}; name the coordinates, as in"
        raise InputError(f"{cause} {points_flag(table, index)}", line=table.header_line)


def _geographic_pairs(table: Table) -> list[axes.Degrees]:
    """Find the latitudes with their longitudes. Columns without a single digit do not count."""
    return [
        pair
        for pair in axes.geographic_pairs(table.header)
        if any(re.search(r"\d", row[k]) for row in table.rows for k in pair)
    ]


def _only_place(table: Table, places: list[axes.Degrees], candidates: list[int]) -> list[int]:
    """Return a latitude and a longitude, or stop if there are further numbers."""
    if len(places) > 1:
        flags = " or ".join(points_flag(table, place) for place in places[:_MOST_LISTED])
        raise InputError(f"there are several latitudes and longitudes; give {flags}", line=table.header_line)
    place = list(places[0])
    if further := [k for k in candidates if k not in place]:
        cause = f"beside a latitude and a longitude there are numbers in {titles_of(table, further)}"
        advice = f"name the coordinates, as in {points_flag(table, place)}"
        raise InputError(f"{cause}; {advice}", line=table.header_line)
    return place


def _only_vectors(table: Table, vectors: list[int], numeric: list[int]) -> list[int]:
    """Return the one column of vectors, or stop if there are further numbers."""
    if len(vectors) == 1 and not numeric:
        return vectors
    cause = f"there are vectors in {titles_of(table, vectors)}"
    if numeric:
        cause += f", and numbers in {titles_of(table, numeric)}"
    flags = " or ".join(points_flag(table, [k]) for k in vectors[:_MOST_LISTED])
    raise InputError(f"{cause}; name the coordinates, as in {flags}", line=table.header_line)


def _check_for_ids(table: Table, free: list[int], numeric: list[int]) -> None:
    """Stop at columns that may be ids as well as coordinates."""
    if any(table.header):
        doubtful = [k for k in numeric if _may_be_id(table, k, numeric)]
    else:
        doubtful = [k for k in free if _may_number_rows(table, k, numeric)]
    if not doubtful:
        return
    others = [k for k in numeric if k not in doubtful]
    cause = f"{titles_of(table, doubtful)} may number the rows or be a coordinate"
    if not others:
        advice = f"for coordinates, give {points_flag(table, doubtful)}"
    else:
        advice = f"without it, give {_flags_without(table, doubtful, others)}"
        advice += "; with it, name all the coordinates after --points"
    raise InputError(f"{cause}; {advice}", line=table.header_line)


def _may_be_id(table: Table, column: int, numeric: list[int]) -> bool:
    """Tell whether a titled column has a different whole number in each row, and another sign of an id."""
    title = table.header[column]
    if axes.is_axis_title(title):
        return False
    numbers = _distinct_whole_numbers(table, column)
    if not numbers:
        return False
    if axes.hints_at_id(title):
        return True
    if column != numeric[0]:
        return _is_run(numbers, _RUN_ELSEWHERE)
    is_before_x_and_y = sum(_is_x_or_y(table, k) for k in numeric) == 2
    return (
        is_before_x_and_y or _is_run(numbers, _RUN_IN_FIRST_COLUMN) or _is_run(sorted(numbers), _SHUFFLED_RUN)
    )


def _may_number_rows(table: Table, column: int, numeric: list[int]) -> bool:
    """Tell whether an untitled column counts from 0 or 1, or from anywhere before two coordinates."""
    if table.counts_rows(column):
        return True
    if len(numeric) < 3 or column != numeric[0]:
        return False
    numbers = _distinct_whole_numbers(table, column)
    return _is_run(numbers, _RUN_ELSEWHERE) or _is_run(sorted(numbers), _SHUFFLED_RUN)


def _distinct_whole_numbers(table: Table, column: int) -> list[int]:
    """Return a column's numbers if they are whole and all differ, and else none."""
    numbers: dict[int, None] = {}
    for row in table.rows:
        cell = row[column].strip()
        if not _WHOLE.fullmatch(cell):
            return []
        number = int(cell.removesuffix(".0"))
        if number in numbers:
            return []
        numbers[number] = None
    return list(numbers)


def _is_run(numbers: list[int], least: int) -> bool:
    """Tell whether there are at least so many numbers, and each is 1 more than the last."""
    return len(numbers) >= least and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _check_for_stray_cells(table: Table, numeric: list[int]) -> None:
    """Stop at a column that is numeric but for some cells. Either they are amiss, or it is no coordinate."""
    strays = {k: row for k in numeric if (row := _stray_row(table, k)) is not None}
    if not strays:
        return
    column, row = next(iter(strays.items()))
    cell = table.rows[row][column].strip()
    fault = "is missing" if is_missing(cell) else f"must be a number, not {quoted(cell)}"
    cause = f"the coordinate in {table.title(column)} {fault}"

    others = [k for k in numeric if k not in strays]
    if others and not any(_is_x_or_y(table, k) for k in strays):
        flags = _flags_without(table, list(strays), others)
        cause += f"; mend the cell, or give {flags} to do without {titles_of(table, list(strays))}"
    raise InputError(cause, line=table.lines[row])


def _stray_row(table: Table, column: int) -> int | None:
    """Find a column's first cell that is no number."""
    cells = table.cells(column)
    is_plain = all(cells) and "-" not in cells and not "".join(cells).translate(_WITHOUT_NUMERALS)
    if is_plain and is_amount(cells[0]):  # as a rule; so a long column need not be matched cell by cell
        return None
    return next((row for row, cell in enumerate(cells) if not is_amount(cell)), None)


def _flags_without(table: Table, unwanted: list[int], kept: list[int]) -> str:
    """Return the flags that leave out some columns: by naming the others, unless those are very many."""
    if len(kept) > _MOST_LISTED:
        titles = [table.header[k] for k in unwanted]
        if all(titles):
            return " ".join(f"--ignore-column {shlex.quote(title)}" for title in titles)
        if len(unwanted) == 1 and _distinct_whole_numbers(table, unwanted[0]):
            return f"--item-column {unwanted[0] + 1}"
    return points_flag(table, kept)

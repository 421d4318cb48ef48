"""Find the titles of a table of points, or that it has none."""

from qkpbb.errors import InputError
from qkpbb.formats.account import listing
from qkpbb.formats.points.vectors import is_vector
from qkpbb.formats.sheets.grid import Grid, filled, is_counter
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.trimming import first_full_row
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.axes import is_id_title, is_title_of_whole_ids

_SAY_WHICH = "give --first-row titles or --first-row data"
_NUMBERED_TITLES = 5  # a first row that counts 0, 1, 2 across so many columns is no point


def table_in(grid: Grid) -> Table:
    """Return the grid's table, with blank titles if its first row is a point."""
    if not grid.rows:
        raise InputError("there are no points", line=1)
    table = Table.at(grid, _first_row(grid))
    stated = grid.source.options.first_row
    if stated != "titles" and (stated is not None or not _has_titles(table)):
        grid.source.guess(first_row="data")
        return table.without_header()
    if not table.rows:
        raise InputError(f"there are no points below the titles {table.titles()}", line=table.header_line)
    return table


def _first_row(grid: Grid) -> int:
    top = grid.rows[0]
    if len(top) == 2 and not top[0].strip():  # a saved series: its index, and one column
        return 0
    return first_full_row(grid) or 0


def _has_titles(table: Table) -> bool:
    """Tell whether the first row holds titles, or stop if it may be a point as well."""
    if table.grid.is_titled:
        return True
    if any(map(is_vector, table.header)):
        return False
    above_numbers = _cells_above_numbers(table)
    if not any(map(is_amount, above_numbers)):
        return True
    if _has_numbered_titles(table):
        table.source.guess(first_row="titles")
        return True
    _check_is_point(table, above_numbers)
    return False


def _cells_above_numbers(table: Table) -> list[str]:
    """Return the first row's cells in the columns of numbers, or all if it is the only row."""
    return [cell for k, cell in enumerate(table.header) if not table.rows or table.holds_numbers(k)]


def _check_is_point(table: Table, above_numbers: list[str]) -> None:
    """Stop if a first row with numbers in it may be titles all the same."""
    has_blank_corner = not table.header[0] and bool(table.rows) and all(table.names(0))
    if has_blank_corner or (len(above_numbers) > 1 and is_counter(above_numbers)):
        cause = f"the row {listing(above_numbers)} may be titles or a point; {_SAY_WHICH}"
        raise InputError(cause, line=table.header_line)
    if not all(map(is_amount, filled(above_numbers))):
        raise InputError(f"the first row has both numbers and words; {_SAY_WHICH}", line=table.header_line)


def _has_numbered_titles(table: Table) -> bool:
    """Tell whether the columns are titled 0, 1, 2, as pandas saves a frame that was made from an array."""
    numbered = [k for k, title in enumerate(table.header) if title.isdigit()]
    if not table.rows or not is_counter(table.header[k] for k in numbered):
        return False
    if _is_title_of_index(table.header[0]):
        others = [title for title in table.header if not title.isdigit()]
        return not any(map(is_amount, others))

    if not _counts_like_an_array(table, numbered):
        return False
    table.source.note(
        "the row 0, 1, 2, ... holds titles; for a point, give --first-row data", table.header_line
    )
    return True


def _counts_like_an_array(table: Table, numbered: list[int]) -> bool:
    """Tell whether many columns count from 0. A second row that counts on shows that they are points."""
    counts_on = is_counter(row[k] for row in (table.header, table.rows[0]) for k in numbered)
    return not counts_on and len(numbered) >= _NUMBERED_TITLES and table.header[numbered[0]] == "0"


def _is_title_of_index(title: str) -> bool:
    return not title or is_id_title(title) or is_title_of_whole_ids(title)

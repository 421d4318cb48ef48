"""Find the titles of a table of points, or that it has none."""

from qkpbb.errors import InputError
from qkpbb.formats.account import listing
from qkpbb.formats.points.vectors import is_vector
from qkpbb.formats.sheets.grid import Grid, filled, is_counter
from qkpbb.formats.tables.table import Table, first_full_row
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
    above_numbers = [
        title for k, title in enumerate(table.header) if not table.rows or table.holds_numbers(k)
    ]
    if not any(map(is_amount, above_numbers)):
        return True
    if _has_numbered_titles(table):
        table.source.guess(first_row="titles")
        return True

    has_blank_corner = not table.header[0] and bool(table.rows) and all(table.names(0))
    if has_blank_corner or (len(above_numbers) > 1 and is_counter(above_numbers)):
        cause = f"the row {listing(above_numbers)} may be titles or a point; {_SAY_WHICH}"
        raise InputError(cause, line=table.header_line)
    if not all(map(is_amount, filled(above_numbers))):
        raise InputError(f"the first row has both numbers and words; {_SAY_WHICH}", line=table.header_line)
    return False


def _has_numbered_titles(table: Table) -> bool:
    """Tell whether the columns are titled 0, 1, 2, as pandas saves a frame that was made from an array."""
    numbered = [k for k, title in enumerate(table.header) if title.isdigit()]
    if not table.rows or not is_counter(table.header[k] for k in numbered):
        return False
    corner = table.header[0]
    if not corner or is_id_title(corner) or is_title_of_whole_ids(corner):
        others = [title for title in table.header if not title.isdigit()]
        return not any(map(is_amount, others))

    # A second row that counts on shows that these are points after all.
    counts_on = is_counter(row[k] for row in (table.header, table.rows[0]) for k in numbered)
    if counts_on or len(numbered) < _NUMBERED_TITLES or table.header[numbered[0]] != "0":
        return False
    table.source.note(
        "the row 0, 1, 2, ... holds titles; for a point, give --first-row data", table.header_line
    )
    return True

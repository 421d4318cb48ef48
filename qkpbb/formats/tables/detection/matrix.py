"""Tell whether a table of items also has a column for each: by their names, or else by position."""

import shlex

from qkpbb.errors import quoted
from qkpbb.formats.numbers import is_number
from qkpbb.formats.sheets.grid import is_counter, name_in
from qkpbb.formats.tables.detection.names import name_columns
from qkpbb.formats.tables.doubt import Doubt
from qkpbb.formats.tables.layouts import ItemRows, MatrixRows
from qkpbb.formats.tables.profiles import Profile
from qkpbb.problem.titles import ITEM

_PROBED_ROWS = 20  # a column of labels has a title among its first cells


def matrix_in(listed: ItemRows) -> MatrixRows | Doubt | None:
    """Return the layout of the matrix, or None if the table has only the items' own numbers."""
    table, columns = listed
    if table.is_an_answer:
        return None
    label = label_column(listed)
    if label is not None:
        return _layout(listed, label, table.names(label))

    if table.source.options.states_roster:  # a survey may have as many questions as answers
        return None

    spare = _data_columns(listed)
    has_profits = columns.profit is not None
    if has_profits and (len(spare) < 2 or not table.rows):
        return None
    if table.rows and len(spare) != len(table.rows):
        return None

    doubt = _other_names(listed, spare)
    if doubt:
        return doubt
    names = [column.title for column in _data_columns(ItemRows(table, columns._replace(item=None)))]
    if len(names) != len(table.rows):
        return Doubt(f"{len(names)} columns have {len(table.rows)} rows", table.header_line)
    return _layout(listed, None, names)


def label_column(listed: ItemRows) -> int | None:
    """Find the column whose cells are the titles of others, wherever it stands and whatever it is called."""
    table, columns = listed
    others = [column for column in table.profiles if column.place not in (columns.item, columns.weight)]
    titles = {column.title.casefold() for column in others if column.title}
    if columns.item is None:
        candidates = [each for each in others if each.place != columns.profit and not is_number(each.title)]
    else:
        candidates = [table.profiles[columns.item]]

    best = None
    most = 0
    for column in candidates:
        count = _titles_among_cells(column, titles)
        names_most_rows = 2 * count > len(table.rows)
        is_titled_so = column.key in (*ITEM, "") and columns.profit is None
        may_be_a_name = table.source.options.states_roster  # as when Mark has a mark
        if count > most and (names_most_rows or (is_titled_so and not may_be_a_name)):
            best = column.place
            most = count
    return best


def _titles_among_cells(column: Profile, titles: set[str]) -> int:
    """Count the titles of other columns that stand in this one."""
    if not any(name_in(cell).casefold() in titles for cell in column.cells(_PROBED_ROWS)):
        return 0
    labels = {name.casefold() for name in column.distinct}
    return len((labels & titles) - {column.title.casefold()})


def _data_columns(listed: ItemRows) -> list[Profile]:
    """List the columns that may be those of P: they have a title, no other role, and numbers or nothing."""
    table, columns = listed
    taken = {*columns, *table.flagged_columns()}
    free = [
        column for column in table.profiles if column.place not in taken and column.key not in (*ITEM, "")
    ]
    return [column for column in free if column.holds_numbers or column.is_blank]


def _other_names(listed: ItemRows, square: list[Profile]) -> Doubt | None:
    """Doubt a square whose rows have names that are not its titles. It may be square by chance."""
    table, columns = listed
    if not table.rows:
        return None
    taken = {*(column.place for column in square), *table.flagged_columns()}
    named = [
        each for each in name_columns(listed) if each.place not in taken and not is_counter(each.cells())
    ]
    if not named or (columns.profit is None and named[0].key not in (*ITEM, "")):
        return None

    first_name = quoted(table.rows[0][named[0].place])
    cause = f"the table is square, but its rows {first_name}, ... are not its titles"
    way = f"to match them by position, give --ignore-column {shlex.quote(named[0].title)}"
    return Doubt(f"{cause}; {way}; for a table of items, give --pairs", table.header_line)


def _layout(listed: ItemRows, label: int | None, names: list[str]) -> MatrixRows:
    """Find the columns of P, whose titles are the rows' names."""
    table = listed.table
    columns = listed.columns._replace(item=label)
    known = {name.casefold() for name in names}
    if columns.profit is not None and table.header[columns.profit].casefold() in known:
        columns = columns._replace(profit=None)  # the title is an item's name

    taken = {*columns, *table.flagged_columns()}
    square = [
        k for k, title in enumerate(table.header) if k not in taken and title and title.casefold() in known
    ]
    return MatrixRows(table, columns, names, square)

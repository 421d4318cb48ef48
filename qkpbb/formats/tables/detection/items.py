"""Find the header of a table with a row for each item, and its columns of weights and of profits."""

import shlex
from collections.abc import Sequence

from qkpbb.formats.account import listing
from qkpbb.formats.column_lists import listed_columns
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled, is_counter
from qkpbb.formats.tables.doubt import Doubt
from qkpbb.formats.tables.layouts import Columns, ItemRows
from qkpbb.formats.tables.profiles import Profile, may_title_amounts
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.trimming import header_row, titled_row
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.titles import (
    ITEM,
    PROFIT,
    WEIGHT,
    WITH_PARTNERS,
    WITH_TEAM,
    paired_titles,
    title_key,
    titled_ends,
)


def has_flagged_column(grid: Grid) -> bool:
    """Tell whether a flag speaks of a column of the items.

    A roster's flag, such as --wishes, always does. --limit and --group do if they name one of the titles,
    and the other titles are not those of pairs.
    """
    options = grid.source.options
    if options.states_roster:
        return True  # if a title is wrong, the error is then about that
    flagged = {title_key(named.title) for named in options.limited_columns}
    start = header_row(grid, options.weight_titles) if flagged else None
    if start is None:
        return False

    titles = filled(grid.rows[start])
    others = [title for title in titles if title_key(title) not in flagged]
    has_names = any(title_key(title) in ITEM for title in others)
    are_pairs = titled_ends(others) or (paired_titles(others) and not has_names)
    return len(others) < len(titles) and not are_pairs


def is_titled_column(grid: Grid) -> bool:
    """Tell whether the grid is one column, whose title or a flag says that it holds names.

    Row numbers may stand beside it, under no title, as pandas and R save them.
    """
    if not _starts_with_lone_title(grid):
        return False
    header, *rows = grid.rows
    is_numbered = not header[0].strip() and is_counter(row[0] for row in rows)
    return all(len(filled(row)) == (2 if is_numbered else 1) for row in rows)


def is_list_of_names(grid: Grid) -> bool:
    """Tell whether a text that was split at its spaces is one column of names, such as Ann Lee."""
    if grid.delimiter != " " or not _starts_with_lone_title(grid):
        return False
    if any(is_amount(cell) or title_key(cell) in WEIGHT for row in grid.rows[:HEAD_ROWS] for cell in row):
        return False
    options = grid.source.options
    is_no_caption = title_key(grid.rows[0][0]) == "name"  # "Names" may stand above a graph's edges
    return is_no_caption or options.pairs is not None or options.item_column is not None


def _starts_with_lone_title(grid: Grid) -> bool:
    """Tell whether the first row has only a title for the names."""
    if not grid.rows:
        return False
    stated = grid.source.options.item_column
    first = title_key(" ".join(filled(grid.rows[0])))
    return first == title_key(stated) if stated else first in ITEM


def is_roster(table: Table) -> bool:
    """Tell whether a table has a title for the names, and no numbers but ids."""
    has_names = any(column.key in ITEM for column in table.profiles)
    has_amounts = any(column.holds_numbers and column.key not in ITEM for column in table.profiles)
    return has_names and not has_amounts and bool(table.rows)


def item_table(grid: Grid) -> ItemRows | Doubt:
    """Find the header, the weights and the profits. The names are found only if a flag states them."""
    options = grid.source.options
    start = _header_of_items(grid)
    if start is None:
        cause = "found no header row with a column 'weight'"
        if options.has_rules:
            cause += "; for a list of names, give its title with --item-column, or title it name"
        return Doubt(cause, line=1)

    table = Table.under(grid, start)
    if isinstance(table, Doubt):
        return table
    doubt = _shifted_place(table)
    if doubt:
        return doubt
    table = table.with_joined_names()
    columns = _stated_columns(table)
    if isinstance(columns, Doubt):
        return columns

    columns = _with_own_profits(table, _with_titled_columns(table, columns))
    needs_weights = not (options.has_rules or (options.may_be_roster and is_roster(table)))
    if columns.weight is None and needs_weights and options.weights is None:
        roles = ["weight", "profit"] if columns.profit is None else ["weight"]
        return missing_columns(table, roles, taken=[*columns, *table.columns_set_aside()])
    return ItemRows(table, columns)


def _header_of_items(grid: Grid) -> int | None:
    """Find the row of titles."""
    if is_titled_column(grid) or (grid.is_titled and grid.rows and grid.source.options.states_roster):
        return 0
    start = titled_row(grid, WITH_PARTNERS)
    return header_row(grid, grid.source.options.weight_titles) if start is None else start


def _shifted_place(table: Table) -> Doubt | None:
    """Doubt a roster's column that a flag gives by its place, if it had another in the user's own table."""
    options = table.source.options
    if not (options.states_roster and table.has_shifted_places):
        return None
    stated = filter(None, [options.item_column, options.weight_column, options.profit_column])
    typed = [listed.title for listed in listed_columns(stated, table.has_column)]
    typed += [named.title for named in options.named_columns(table.has_column)]
    for text in typed:
        if table.has_column(text) and table.column([text]) is None:
            return _title_in_place_of(table, text)
    return None


def _title_in_place_of(table: Table, place: str) -> Doubt:
    """Return the doubt for a place that has shifted. It lists the titles in full, so they can be copied."""
    front = "the columns that --table added" if table.is_an_answer else "the frame's index"
    worked_out = table.columns_of_the_answer()
    choices = ", ".join(repr(title) for k, title in enumerate(table.header) if title and k not in worked_out)
    cause = f"the place {place} may be counted with or without {front}"
    way = f"give the column's title, which is one of {choices}"
    if not table.header[0]:
        way += "; the index gets a title with .rename_axis()"
    return Doubt(f"{cause}; {way}", table.header_line)


def _stated_columns(table: Table) -> Columns | Doubt:
    """Find the columns that flags name."""
    options = table.source.options
    titles = {"item": options.item_column, "weight": options.weight_column, "profit": options.profit_column}
    found: list[int | None] = []
    for role, title in titles.items():
        column = None if title is None else table.stated_column(title, f"--{role}-column")
        if isinstance(column, Doubt):
            return column
        found.append(column)
    return Columns(*found)


def _with_own_profits(table: Table, found: Columns) -> Columns:
    """Take the own profits that --table wrote, unless a flag names others. Costs are never maximised."""
    options = table.source.options
    own = table.column(["own_profit", "own_cost"] if options.minimize else ["own_profit"])
    if own is None or options.profit_column or not goes_by_the_answer(table):
        return found
    return found._replace(profit=own)


def goes_by_the_answer(table: Table) -> bool:
    """Tell whether the names and the profits are those that --table wrote.

    The table of a `solve` that has other profits is a plain table of items, unless it is read as a roster.
    """
    if not table.is_an_answer:
        return False
    has_other_profits = table.source.options.profit_column or table.column(PROFIT) is not None
    return table.column(WITH_TEAM) is not None or table.source.options.states_roster or not has_other_profits


def _with_titled_columns(table: Table, stated: Columns) -> Columns:
    """Add the weights and the profits that their usual titles show. One column may be both only by flags."""
    options = table.source.options
    weight = stated.weight
    if weight is None and options.weights is None:
        weight = _titled_column(table, WEIGHT)
        is_only_a_cost = weight == stated.profit and options.has_rules  # that is to be minimised
        if is_only_a_cost or _is_an_items_title(table, weight):
            weight = None

    profit = stated.profit
    if profit is None:
        profit = _titled_column(table, PROFIT)
        if profit == weight:
            profit = None
    return Columns(stated.item, weight, profit)


def _titled_column(table: Table, titles: Sequence[str]) -> int | None:
    """Find the first column with one of these titles that no flag has set aside."""
    aside = table.columns_set_aside()
    found = (table.column([title]) for title in titles)
    return next((column for column in found if column is not None and column not in aside), None)


def _is_an_items_title(table: Table, column: int | None) -> bool:
    """Tell whether a title such as COST only names an item, in a square whose rows have the same names."""
    if column is None or len(table.rows) != len(table.header) - 1:
        return False
    return column > 0 and sorted(table.names(0)) == sorted(table.header[1:])


def missing_columns(table: Table, roles: list[str], taken: Sequence[int | None]) -> Doubt:
    """Return the doubt for a table without the columns of these roles. Only a lone candidate is offered."""
    spare = [column for column in table.profiles if column.place not in taken]
    if roles != ["item"]:
        spare = [column for column in spare if column.holds_numbers]
    fit = [column.title for column in spare if roles == ["item"] or may_title_amounts(column.title)]

    cause = f"the table has no column '{roles[0]}'. Its titles are {table.titles()}; "
    if roles == ["profit"]:
        cause += f"if the items have no profits of their own, give {_way_without_profits(spare)}; otherwise "
    if len(fit) > 1:
        flags = " and ".join(f"--{role}-column" for role in roles)
        cause += f"choose among {listing(fit)} with {flags}"
    else:
        cause += f"name one, as in --{roles[0]}-column {shlex.quote(fit[0] if fit else 'TITLE')}"

    # Any table at all may lack weights, so in a folder it is no broken problem.
    return Doubt(cause, table.header_line, may_be_no_problem=roles[0] == "weight")


def _way_without_profits(spare: list[Profile]) -> str:
    """Return the flags with which the items need no profits of their own."""
    if not spare:
        return "--pairs"
    if len(spare) > 3:
        return "--ignore-column for each column of numbers"
    return " ".join(f"--ignore-column {shlex.quote(column.title)}" for column in spare)

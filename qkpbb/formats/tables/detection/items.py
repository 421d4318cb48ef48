"""Find the columns of a table with a row for each item: the weights and profits first, and then the names."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace

from qkpbb.formats.account import listing
from qkpbb.formats.column_lists import listed_columns
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled, is_counter
from qkpbb.formats.tables import words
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

# Given the names in a column, tell whether the table of pairs uses those.
NameTest = Callable[[list[str]], bool]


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
        return _missing(table, roles, taken=[*columns, *table.columns_set_aside()])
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
        column = table.column_called(text)
        is_a_place = table.column([text]) is None
        if column is not None and is_a_place and table.header[column]:  # else the place is all that it has
            return _title_in_place_of(table, text)
    return None


def _title_in_place_of(table: Table, place: str) -> Doubt:
    """Return the doubt for a place that has shifted. It lists the titles in full, so they can be copied."""
    front = "the columns that --table added" if table.is_an_answer else "the frame's index"
    worked_out = table.columns_of_the_answer()
    choices = ", ".join(repr(title) for k, title in enumerate(table.header) if title and k not in worked_out)
    cause = f"the place {place} may be counted with or without {front}"
    return Doubt(f"{cause}; give the column's title, which is one of {choices}", table.header_line)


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
    """Take the own profits that --table wrote, unless a flag names others."""
    own = table.column(["own_profit", "own_cost"])
    if own is None or table.source.options.profit_column or not _goes_by_the_answer(table):
        return found
    return found._replace(profit=own)


def _goes_by_the_answer(table: Table) -> bool:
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


def name_columns(listed: ItemRows) -> list[Profile]:
    """List the columns that may hold the names, the likeliest first."""
    table, columns = listed
    if columns.item is not None:
        return [table.profiles[columns.item]]
    flagged = table.flagged_columns()
    free = [column for column in table.profiles if column.place not in columns and not column.is_apart]
    if table.source.options.states_roster:  # wishes and marks are no names, even if there are no others
        free = [column for column in free if column.place not in flagged or column.key in ITEM]
    ranked = sorted(free, key=lambda column: _rank_as_names(table, column, column.place in flagged))
    if _goes_by_the_answer(table):  # there, "item" only numbers the rows
        ranked.sort(key=lambda column: column.title != "name")
    return ranked


def _rank_as_names(table: Table, column: Profile, is_flagged: bool) -> tuple[int, int]:
    """Rank a column: with a title for names, without a title, of text, of row numbers, and any other."""
    if column.key in ITEM:
        return 0, ITEM.index(column.key)
    if _numbers_the_rows(table, column):
        return 3, 0
    if not column.key:
        return 1, is_flagged
    return (2 if column.holds_text else 4), is_flagged


def _numbers_the_rows(table: Table, column: Profile) -> bool:
    """Tell whether a column holds row numbers. A roster's may be those of a sorted or filtered frame."""
    if column.counts_rows:
        return True
    has_index_title = words.ROW_NUMBER.fullmatch(column.title) is not None
    return table.grid.holds_roster and has_index_title and all(map(str.isdigit, column.names))


def without_pairs(grid: Grid, listed: ItemRows) -> ItemRows | Doubt:
    """Complete the layout of items that have no pairs. `listed` is what `item_table` found in the grid.

    Without weights and profits they can only be a roster, in which a row may have nothing but a name.
    """
    has_weights = listed.columns.weight is not None or grid.source.options.weights is not None
    if has_weights or listed.columns.profit is not None:
        return with_names(listed, None)
    roster = item_table(replace(grid, is_only_a_roster=True))
    return roster if isinstance(roster, Doubt) else with_names(roster, None)


def with_names(listed: ItemRows, pairs_use: NameTest | None) -> ItemRows | Doubt:
    """Complete the layout with the column of names. Without `pairs_use` there are no pairs to come."""
    item = _name_column(listed, pairs_use)
    if isinstance(item, Doubt):
        return item
    table = listed.table
    columns = listed.columns._replace(item=item)

    options = table.source.options
    stated = (options.item_column, options.weight_column, options.profit_column)
    for column, title in zip(columns, stated, strict=True):
        doubt = table.repeated_title([column], exactly=title is not None)
        is_written_first = table.is_an_answer and title is None  # --table puts its name before the user's
        if doubt and not is_written_first:
            return doubt

    if item is None and pairs_use:
        return _missing(table, ["item"], taken=columns)
    if options.wishes and not options.item_column and _lacks_names(table, item):
        return _no_names_for_wishes(listed)
    if _starts_with_an_item(listed):
        cause = f"the first row, {table.titles()}, seems to be an item"
        return Doubt(f"{cause}; put titles above it, with name for the names", table.header_line)
    named = ItemRows(table, columns)
    if _lacks_profits(named, has_pairs=pairs_use is not None):
        return _missing(table, ["profit"], taken=[*columns, *table.flagged_columns()])
    return named


def _lacks_names(table: Table, item: int | None) -> bool:
    """Tell whether the column that was found for the names, if any, only numbers the rows."""
    if item is None:
        return True
    return item in table.columns_of_the_answer() or _numbers_the_rows(table, table.profiles[item])


def _no_names_for_wishes(listed: ItemRows) -> Doubt:
    """Return the doubt for wishes that may go by ids, or by the rows' numbers from 0 or from 1."""
    table = listed.table
    fit = [column.place for column in name_columns(listed) if column.is_key and not column.has_fractions]
    cause = "--wishes needs to know which column holds the names or ids"
    way = "give --item-column, or add a column titled name or id"
    if fit:
        way += f"; those in which no value recurs are {listing([table.flag_for(k) for k in fit])}"
    return Doubt(f"{cause}; {way}", table.header_line)


def _starts_with_an_item(listed: ItemRows) -> bool:
    """Tell whether a roster has no titles: none is known, and one recurs in its column, as F in Ann, F."""
    table, columns = listed
    if any(column is not None for column in columns) or table.column(ITEM) is not None:
        return False
    is_stated = table.grid.is_titled or table.source.options.named_columns(table.has_column)
    return not is_stated and any(each.title in each.distinct - {""} for each in table.profiles)


def _name_column(listed: ItemRows, pairs_use: NameTest | None) -> int | Doubt | None:
    """Find the names: in the column that the pairs use, or else in the likeliest that holds no amounts."""
    candidates = name_columns(listed)
    is_open = len(candidates) > 1 or any(column.holds_numbers for column in candidates)
    if pairs_use and is_open:
        fitting = [column for column in candidates if pairs_use(column.names)]
        if fitting:
            return _rival_names(listed.table, fitting) or fitting[0].place

    if not candidates:
        return None
    best = candidates[0]
    is_titled_so = best.place == listed.columns.item or best.key in (*ITEM, "")
    return best.place if is_titled_so or not best.holds_numbers else None


def _rival_names(table: Table, fitting: list[Profile]) -> Doubt | None:
    """Doubt numbers that fit the pairs, if another column does too, as row numbers may."""
    best, *others = fitting
    if best.key in ITEM or best.holds_text:
        return None
    for rival in others:
        if rival.is_key and rival.names != best.names:
            flags = " or ".join(f"--item-column {shlex.quote(column.title)}" for column in (rival, best))
            return Doubt(f"the pairs' items fit two columns; give {flags}", table.header_line)
    return None


def _lacks_profits(listed: ItemRows, *, has_pairs: bool) -> bool:
    """Tell whether profits were likely meant: there are spare numbers, or only weights and no roster."""
    table, columns = listed
    if columns.profit is not None or table.source.options.has_survey or not table.rows:
        return False
    has_no_weights = columns.weight is None and table.source.options.weights is None
    if table.source.options.together and has_no_weights and not has_pairs:
        return False  # a roster, which only asks who fits with whom

    taken = {*columns, *table.flagged_columns()}
    spare = [column for column in table.profiles if column.place not in taken and column.key not in ITEM]
    if any(column.holds_numbers and not _numbers_the_rows(table, column) for column in spare):
        return True

    is_a_roster = columns.item is not None and (has_no_weights or bool(table.columns_set_aside()))
    return not has_pairs and not is_a_roster


def _missing(table: Table, roles: list[str], taken: Sequence[int | None]) -> Doubt:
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

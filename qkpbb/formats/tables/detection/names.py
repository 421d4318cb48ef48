"""Complete the layout of a table of items with the column of their names."""

import shlex
from collections.abc import Callable
from dataclasses import replace

from qkpbb.formats.account import listing
from qkpbb.formats.sheets.grid import Grid
from qkpbb.formats.tables import words
from qkpbb.formats.tables.detection.items import goes_by_the_answer, item_table, missing_columns
from qkpbb.formats.tables.doubt import Doubt
from qkpbb.formats.tables.layouts import ItemRows
from qkpbb.formats.tables.profiles import Profile
from qkpbb.formats.tables.table import Table
from qkpbb.problem.titles import (
    ITEM,
)

# Given the names in a column, tell whether the table of pairs uses those.
NameTest = Callable[[list[str]], bool]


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
    if goes_by_the_answer(table):  # there, "item" only numbers the rows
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
        return missing_columns(table, ["item"], taken=columns)
    if options.wishes and not options.item_column and _lacks_names(table, item):
        return _no_names_for_wishes(listed)
    if _starts_with_an_item(listed):
        cause = f"the first row, {table.titles()}, seems to be an item"
        return Doubt(f"{cause}; put titles above it, with name for the names", table.header_line)
    named = ItemRows(table, columns)
    if _lacks_profits(named, has_pairs=pairs_use is not None):
        return missing_columns(table, ["profit"], taken=[*columns, *table.flagged_columns()])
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

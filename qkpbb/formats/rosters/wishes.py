"""Read the columns of --wishes."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from qkpbb.errors import InputError, quoted
from qkpbb.formats.account import listing
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.rosters.cells import CellReader
from qkpbb.formats.rosters.columns import RosterColumn, columns_named
from qkpbb.formats.rules.columns import required_table
from qkpbb.formats.tables.table import Table
from qkpbb.problem.blanks import names_nobody
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.wishes import StatedWish, Wishes

_LISTED_UNKNOWN = 5
_TRIED_CELLS = 200  # so many show whether the wishes go by another column


class _UnknownName(NamedTuple):
    """A piece of a cell that is nobody's name."""

    text: str
    cell: str
    line: int
    column: int


def read_wishes(parsed: Parsed, texts: Sequence[str]) -> Wishes | None:
    """Read each row's wishes, if any columns are named."""
    if not texts:
        return None
    table = required_table(parsed.table, "--wishes")
    names = parsed.names or [str(item) for item in range(len(table.rows))]
    if not parsed.names and not (parsed.item_title or table.source.options.item_column):
        raise InputError("--wishes needs the items' names or ids; give their column with --item-column")
    reader = CellReader(names)

    stated: list[list[StatedWish]] = [[] for _ in names]
    unknown = []
    for column in columns_named(table, texts, "--wishes"):
        if column.is_mix:
            raise InputError("':mix' goes with --balance, and not with --wishes")
        unknown += _add_column(stated, table, column, reader)
    if unknown:
        raise _unknown_error(sorted(unknown, key=lambda each: each.line), table, names)
    return Wishes(_without_repeats(stated, table, names))


def _add_column(
    stated: list[list[StatedWish]], table: Table, column: RosterColumn, reader: CellReader
) -> list[_UnknownName]:
    """Add one column's wishes to those of each row. Return the names that are unknown."""
    unknown = []
    nobodies: dict[str, None] = {}
    for wishes, cell, line in zip(stated, table.names(column.place), table.lines, strict=True):
        named = reader.read(cell)
        if named.unknown and names_nobody(cell):
            nobodies[cell] = None
            continue
        nobodies |= dict.fromkeys(filter(names_nobody, named.unknown))  # as in "Bob, none"
        strangers = [text for text in named.unknown if not names_nobody(text)]
        if named.is_ambiguous and not strangers:
            cause = (
                f"{quoted(cell)} can be cut into names in two ways; put another sign, such as |, between them"
            )
            raise InputError(cause, line=line)
        unknown += [_UnknownName(text, cell, line, column.place) for text in strangers]
        wishes += [StatedWish(other, float(column.number)) for other in named.items]
    if nobodies:
        table.source.note(f"in {table.title(column.place)}, this means no wish: {listing(list(nobodies))}")
    return unknown


def _without_repeats(
    stated: list[list[StatedWish]], table: Table, names: Sequence[str]
) -> list[list[StatedWish]]:
    """Drop wishes for oneself. Of a row's wishes for one name, or against it, keep the strongest."""
    by_item = []
    oddities: dict[str, list[str]] = {}
    for item, wishes in enumerate(stated):
        kept: dict[tuple[int, bool], StatedWish] = {}
        for wish in wishes:
            is_negative = wish.points < 0
            oddity = None
            if wish.other == item:
                oddity = "a wish for oneself is left out"
            elif (wish.other, is_negative) in kept:
                oddity = "a name that a row has twice counts once, with its most points"
            elif (wish.other, not is_negative) in kept:
                oddity = "a name is both wanted and unwanted, and both count"
            if oddity:
                oddities.setdefault(oddity, []).append(names[item])
            if wish.other != item:
                earlier = kept.get((wish.other, is_negative), wish)
                kept[wish.other, is_negative] = max(earlier, wish, key=lambda each: abs(each.points))
        by_item.append(list(kept.values()))

    for oddity, rows in oddities.items():
        table.source.note(f"{oddity}: see {listing(list(dict.fromkeys(rows)))}")
    return by_item


def _unknown_error(unknown: list[_UnknownName], table: Table, names: Sequence[str]) -> InputError:
    """Return the error for the first unknown name. It lists the others, so that one run shows them all."""
    first, *others = unknown
    about = f"in {table.title(first.column)}"
    column = _column_that_knows(table, [each.cell for each in unknown[:_TRIED_CELLS]])
    if column is not None:
        flag = table.flag_for(column)
        typed = shlex.quote(flag)
        if "'" in flag and not table.has_shifted_places:
            typed = str(column + 1)  # a place is easier to type
        cause = f"{about}, unknown item {quoted(first.cell)}: the items have names such as {quoted(names[0])}"
        advice = f"if the wishes go by {table.title(column)}, give --item-column {typed}"
        return InputError(f"{cause}; {advice}", line=first.line)

    cause = f"{about}, {NameIndex(names).why_unknown(first.text)}"
    if others:
        places = [f"{quoted(each.text)} on line {each.line}" for each in others[:_LISTED_UNKNOWN]]
        if len(others) > _LISTED_UNKNOWN:
            places.append(f"and {len(others) - _LISTED_UNKNOWN:,} more")
        cause += f" (also unknown: {', '.join(places)})"
    return InputError(cause, line=first.line)


def _column_that_knows(table: Table, cells: list[str]) -> int | None:
    """Find a column of names with which most of these cells can be read. A few may be mistyped."""
    taken = {*table.flagged_columns(), *table.columns_of_the_answer()}
    for column in table.profiles:
        if column.is_key and column.place not in taken:
            reader = CellReader(column.names)
            if 2 * sum(not reader.read(cell).unknown for cell in cells) > max(1, len(cells)):
                return column.place
    return None

"""The columns of a roster that flags name, and the rules of --together."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from qkpbb.errors import InputError, quoted
from qkpbb.formats.account import listing
from qkpbb.formats.column_lists import ListedColumn, listed_columns
from qkpbb.formats.rules.columns import note_doubtful_groups, required_table
from qkpbb.formats.tables import words
from qkpbb.formats.tables.table import Table
from qkpbb.problem.blanks import names_nobody
from qkpbb.problem.groups import groups_of
from qkpbb.problem.rules import Rule

_DECIMAL_COMMA = re.compile(r"=\s*[-+]?\d+,\d+\s*(,|$)")  # in A=1,5 the 5 might be a column's place


class RosterColumn(NamedTuple):
    """A column that a flag names, and what the flag says of it."""

    place: int
    number: Decimal  # the points of a wish, or the weight of a balance
    is_mix: bool


def columns_named(table: Table, texts: Sequence[str], flag: str) -> list[RosterColumn]:
    """Find the columns that all uses of a flag name. None may be named twice."""
    for text in texts:
        if _DECIMAL_COMMA.search(text) and not table.has_column(text):
            cause = f"{flag} {quoted(text)}: write a decimal with a point, or else a space after the comma"
            raise InputError(cause)

    columns: dict[int, RosterColumn] = {}
    for listed in listed_columns(texts, table.has_column):
        place = _place_of(table, listed, flag)
        if place in columns:
            raise InputError(f"{flag} names {table.title(place)} twice")
        columns[place] = RosterColumn(place, Decimal(listed.number or 1), listed.is_mix)
    return list(columns.values())


def together_rules(table: Table | None, titles: Sequence[str]) -> Iterator[Rule]:
    """Yield a rule for each column of --together."""
    for title in titles:
        table = required_table(table, "--together")
        column = _place_of(table, ListedColumn(title.strip()), "--together")
        cells = table.names(column)
        labels = ["" if names_nobody(cell) else cell for cell in cells]
        nones = list(filter(names_nobody, dict.fromkeys(cells)))
        if nones:
            table.source.note(f"in {table.title(column)}, this counts as a blank: {listing(nones)}")
        note_doubtful_groups(table, column, [label.casefold() for label in groups_of(labels)])
        yield Rule.together(by=labels)


def is_missing(cell: str) -> bool:
    """Tell whether a cell is blank, or has a word such as n/a."""
    return not cell or cell.casefold() in words.MISSING


def _place_of(table: Table, listed: ListedColumn, flag: str) -> int:
    """Find one column. The error for an unknown title says how else to name a long one."""
    place = table.column_called(listed.title)
    if place is not None:
        if not listed.title.isdigit():  # a place tells two columns of one title apart
            table.check_unique(place, exactly=True)
        return place

    title, sign, number = listed.title.rpartition("=")
    if sign and table.has_column(title.strip()):
        raise InputError(f"{flag} takes a number such as 2 or 0.5 after '=', not {quoted(number)}")
    cause = f"{flag} {quoted(listed.title)} is none of the titles: {table.titles()}"
    similar = [k for k, whole in enumerate(table.header) if listed.title.casefold() in whole.casefold()]
    if len(similar) == 1:
        cause += f"; for {table.title(similar[0])}, give its whole title"
        if not table.has_shifted_places:
            cause += f" or its place, {similar[0] + 1}"
    raise InputError(cause, line=table.header_line)

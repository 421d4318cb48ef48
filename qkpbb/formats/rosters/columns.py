"""The columns of a roster that flags name, and the rules of --together."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from qkpbb.errors import InputError, quoted
from qkpbb.formats.column_lists import ListedColumn, listed_columns
from qkpbb.formats.rules.columns import note_doubtful_groups, required_table
from qkpbb.formats.tables.table import Table
from qkpbb.problem.groups import groups_of
from qkpbb.problem.rules import Rule


class RosterColumn(NamedTuple):
    """A column that a flag names, and what the flag says of it."""

    place: int
    number: Decimal  # the points of a wish, or the weight of a balance
    is_mix: bool


def columns_named(table: Table, texts: Sequence[str], flag: str) -> list[RosterColumn]:
    """Find the columns that all uses of a flag name. None may be named twice."""
    columns: dict[int, RosterColumn] = {}
    for text in texts:
        for listed in listed_columns(text, partial(_has_column, table)):
            place = _place_of(table, listed, flag)
            if place in columns:
                raise InputError(f"{flag} names {table.title(place)} twice")
            columns[place] = RosterColumn(place, Decimal(listed.number or 1), listed.is_mix)
    return list(columns.values())


def together_rules(table: Table | None, texts: Sequence[str]) -> Iterator[Rule]:
    """Yield a rule for each column of --together."""
    for title in texts:
        table = required_table(table, "--together")
        column = table.named_column(title.strip(), "--together")
        table.check_unique(column, exactly=True)
        labels = table.names(column)
        note_doubtful_groups(table, column, [label.casefold() for label in groups_of(labels)])
        yield Rule.together(by=labels)


def _place_of(table: Table, listed: ListedColumn, flag: str) -> int:
    """Find one column, and refuse what the flag cannot say of it."""
    if not _has_column(table, listed.title) and "=" in listed.title:
        title, _, number = listed.title.rpartition("=")
        if _has_column(table, title.strip()):
            raise InputError(f"{flag} takes a number such as 2 or 0.5 after '=', not {quoted(number)}")
    place = table.named_column(listed.title, flag)
    table.check_unique(place, exactly=not listed.title.isdigit())
    return place


def _has_column(table: Table, title: str) -> bool:
    """Tell whether a flag may name a column so."""
    return isinstance(table.stated_column(title, ""), int)

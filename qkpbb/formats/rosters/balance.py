"""Read the columns of --balance, each as numbers or as categories.

Two kinds are refused unless the flag says ":mix": a column in which most values are numbers and some are not,
and one in which each row would be a category of its own.
"""

import shlex
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from qkpbb.errors import InputError, quoted
from qkpbb.formats.rosters.columns import RosterColumn, columns_named, is_missing
from qkpbb.formats.rules.columns import note_doubtful_groups, required_table
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.units import looks_like_unit, split_unit
from qkpbb.problem.balance import BalancedColumn, CategoryColumn, NumberColumn
from qkpbb.problem.groups import groups_of
from qkpbb.problem.weights import exact_amount
from qkpbb.text.words import counted

_UNTICKED = "(blank)"


def read_balance(table: Table | None, texts: Sequence[str]) -> list[BalancedColumn]:
    """Read the columns that are to be balanced."""
    if not texts:
        return []
    table = required_table(table, "--balance")
    return [_read_column(table, column) for column in columns_named(table, texts, "--balance")]


def _read_column(table: Table, column: RosterColumn) -> BalancedColumn:
    """Read one column, and note what has no bearing on the balance."""
    about = table.title(column.place)
    if column.number < 0:
        raise InputError(f"--balance: the weight of {about} must not be negative")

    title = table.header[column.place] or about
    weight = Fraction(column.number)
    if _is_ticked(table, column.place):
        table.source.note(f"{about} has one value and blanks, so the rows with that value are spread evenly")
        ticks = _categories(table, column.place)
        return CategoryColumn(title, weight, [tick or _UNTICKED for tick in ticks])

    balanced: BalancedColumn
    if column.is_mix or not _holds_numbers(table, column.place):
        if not column.is_mix:
            _check_has_a_mix(table, column.place)
        balanced = CategoryColumn(title, weight, _categories(table, column.place))
        blanks = balanced.categories.count(None)
    else:
        balanced = NumberColumn(title, weight, _numbers(table, column.place))
        blanks = balanced.numbers.count(None)

    if not balanced.variance:
        table.source.note(f"in {about}, no two values differ, so there is nothing to balance")
    elif blanks:
        table.source.note(f"in {about}, a row without a value counts as average: {counted(blanks, 'item')}")
    return balanced


def _is_ticked(table: Table, column: int) -> bool:
    """Tell whether a column has the same word or the number 1 in some rows, and is blank in the others."""
    labels = table.profiles[column].labels
    if len(labels) != 2 or "" not in labels:
        return False
    (label,) = labels - {""}
    return label == "1" or not (split_unit(label) or is_missing(label))


def _holds_numbers(table: Table, column: int) -> bool:
    """Tell whether all values are numbers in one unit. Refuse a column in which only most of them are."""
    cells = zip(table.names(column), table.lines, strict=True)
    values = [(cell, line, split_unit(cell)) for cell, line in cells if not is_missing(cell)]
    units = Counter(parts[1] for _, _, parts in values if parts)
    if not units:
        return False
    unit, count = units.most_common(1)[0]
    if count == len(values):
        return True
    is_label = unit and not looks_like_unit(unit)  # as in the classes 5a and 5b
    if is_label or 2 * units.total() <= len(values):
        return False

    for cell, line, parts in values:
        if not parts or parts[1] not in (unit, ""):
            flag = f"--balance {shlex.quote(table.flag_for(column) + ':mix')}"
            cause = f"{table.title(column)} has numbers, and also {quoted(cell)}; correct or empty that cell"
            raise InputError(f"{cause}, or take all values as categories with {flag}", line=line)
    return True


def _check_has_a_mix(table: Table, column: int) -> None:
    """Refuse a column that has another text in every row. Two rows show nothing."""
    if len(groups_of(table.names(column))) == len(table.rows) > 2:
        cause = f"--balance: {table.title(column)} has no numbers, and no value recurs, so it has no mix"
        raise InputError(f"{cause}; in place of dates, balance a column of numbers, such as ages")


def _numbers(table: Table, column: int) -> list[Fraction | None]:
    """Read a column's numbers exactly, with None for a blank or a word such as n/a."""
    given = [row for row, cell in enumerate(table.names(column)) if not is_missing(cell)]
    (amounts,) = amounts_in(table.with_rows(given), [column])
    what = f"a value of {table.title(column)}"

    numbers: list[Fraction | None] = [None] * len(table.rows)
    for row, token in zip(given, amounts.tokens(what), strict=True):
        numbers[row] = exact_amount(Decimal(token), what, signed=True)
    return numbers


def _categories(table: Table, column: int) -> list[str | None]:
    """Read a column's categories, each in its first spelling, with None for a blank."""
    groups = groups_of(table.names(column))
    note_doubtful_groups(table, column, [name.casefold() for name in groups])
    if len(groups) > 1 and all(len(rows) == 1 for rows in groups.values()):
        table.source.note(f"in {table.title(column)}, no value recurs, so all teams of one size are alike")

    categories: list[str | None] = [None] * len(table.rows)
    for name, rows in groups.items():
        for row in rows:
            categories[row] = name
    return categories

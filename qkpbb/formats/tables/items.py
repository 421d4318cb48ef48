"""Read a table with a row for each item: the names, the weights and the items' own profits."""

import shlex
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, quoted
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.tables import totals
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.layouts import Columns, ItemRows
from qkpbb.formats.tables.table import Table
from qkpbb.problem import limits
from qkpbb.problem.titles import PROFIT, WEIGHT, title_and_unit
from qkpbb.runtime.arrays import Matrix

_COMPARED_COLUMNS = 100  # so many columns of profits are searched for totals


class ItemNumbers(NamedTuple):
    """The numbers of those rows that are items."""

    kept: list[int]  # the rows
    weights: list[int | Fraction] | None
    profits: Matrix  # a column for each one that was asked for
    weight_unit: str
    profit_unit: str


def _is_in_no_pair(name: str) -> bool:
    """Stand in for a table of pairs where there is none."""
    return False


def read(layout: ItemRows, is_paired: Callable[[str], bool] = _is_in_no_pair) -> Parsed:
    """Read the items with their own profits. A row whose name `is_paired` is never taken for a total."""
    table, columns = layout
    limits.check_size(len(table.rows), line=table.header_line)
    note_rivals(table, columns)
    _note_cost_as_weight(table, columns)

    labels = _numbered(table) if columns.item is None else table.names(columns.item)
    numbers = read_numbers(table, labels, columns.weight, listed(columns.profit), is_paired)
    table = table.with_rows(numbers.kept)
    flagged = table.flagged_columns()
    outdated = [k for k in table.columns_of_the_answer() if k not in flagged]  # a new answer has its own
    account_for(table, "items", columns, [*flagged, *outdated])

    n = len(table.rows)
    diagonal = np.arange(n)
    return Parsed(
        profits=sparse.coo_array((numbers.profits.sum(axis=1), (diagonal, diagonal)), (n, n)),
        weights=numbers.weights,
        names=_numbered(table) if columns.item is None else item_names(table, columns.item, may_differ=True),
        table=table,
        used_columns=(*columns, *outdated),
        item_title="" if columns.item is None else table.header[columns.item],
        profit_title="" if columns.profit is None else table.header[columns.profit],
        weight_unit=numbers.weight_unit,
        profit_unit=numbers.profit_unit if numbers.profits.any() else None,
    )


def read_numbers(
    table: Table,
    names: list[str],
    weight: int | None,
    profits: list[int],
    is_paired: Callable[[str], bool] = _is_in_no_pair,
) -> ItemNumbers:
    """Read the column of weights and the columns of profits, and leave out the rows of totals."""
    weight_cells, profit_cells = amounts_in(table, listed(weight), profits)
    weights = None if weight is None else weight_cells.weights(names)
    numbers = profit_cells.floats()

    compared = numbers[:, :_COMPARED_COLUMNS]
    if weights is not None:
        compared = np.column_stack([np.array(weights, float), compared])
    kept = totals.item_rows(table, names, compared, is_paired)
    if len(kept) < len(names):
        numbers = numbers[kept]
        if weights is not None:
            weights = [weights[k] for k in kept]

    weight_unit = weight_cells.unit
    if weight is not None and not weight_unit:
        _, weight_unit = title_and_unit(table.header[weight])
    return ItemNumbers(kept, weights, numbers, weight_unit, profit_cells.unit)


def item_names(table: Table, column: int, *, may_differ: bool = False) -> list[str]:
    """Return the names in a column, and refuse a blank one or one that recurs.

    `may_differ` says that another column could name the items, so that the error offers that.
    """
    first_lines: dict[str, int] = {}
    for name, line in zip(table.names(column), table.lines, strict=True):
        if not name:
            raise InputError("the item has no name", line=line)
        if first_lines.setdefault(name, line) != line:
            cause = f"the item {quoted(name)} is given twice, first on line {first_lines[name]}"
            if may_differ:
                cause += "; if these are two items, rename one, or name a column of ids with --item-column"
                cause += ", which also joins columns, as in 'first name,last name'"
            raise InputError(cause, line=line)
    return list(first_lines)


def account_for(table: Table, what: str, columns: Columns, others: Sequence[int | None]) -> None:
    """Record the columns of the items, and the flags that would state them. `others` are used too."""
    roles = {"names": columns.item, "weights": columns.weight, "profits": columns.profit}
    table.account_for(what, roles, others)
    for role, column in columns._asdict().items():
        if column is not None:
            table.source.guess(**{f"{role}_column": table.flag_for(column)})


def note_rivals(table: Table, columns: Columns, items: Sequence[str] = ()) -> None:
    """Say which column is used, where another has a usual title too. One named as an item is no rival."""
    options = table.source.options
    for role, used, stated, usual in (
        ("weight", columns.weight, options.weight_column, WEIGHT),
        ("profit", columns.profit, options.profit_column, PROFIT),
    ):
        if used is None or stated is not None:
            continue
        for rival in table.profiles:
            if rival.key in usual and rival.place not in columns and rival.title not in items:
                other = f"for {quoted(rival.title)}, give --{role}-column {shlex.quote(rival.title)}"
                table.source.note(f"the {role}s are the column {quoted(table.header[used])}; {other}")


def listed(column: int | None) -> list[int]:
    """Return a list of this one column, or an empty one."""
    return [] if column is None else [column]


def _note_cost_as_weight(table: Table, columns: Columns) -> None:
    """Warn that --minimize does not minimise a column such as cost, which its title makes the weights."""
    options = table.source.options
    if (
        options.minimize
        and columns.profit is None
        and columns.weight is not None
        and not options.weight_column
    ):
        title = shlex.quote(table.header[columns.weight])
        table.source.note(
            f"the column {title} holds the weights; to minimise it, give --profit-column {title}"
        )


def _numbered(table: Table) -> list[str]:
    """Name the rows by their numbers, from 0."""
    return [str(k) for k in range(len(table.rows))]

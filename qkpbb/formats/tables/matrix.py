"""Read and write the matrix table: a row for each item, with its weight and its row of P."""

import shlex
from collections.abc import Iterator

import numpy as np

from qkpbb.errors import InputError, quoted
from qkpbb.formats.numbers import profit_texts
from qkpbb.formats.parsed import Parsed, dense_row, unless_numbered, weight_texts
from qkpbb.formats.sheets.delimited import csv_line
from qkpbb.formats.sheets.grid import as_text_cell
from qkpbb.formats.sides import counted_as_asked
from qkpbb.formats.tables import items, totals
from qkpbb.formats.tables.layouts import MatrixRows
from qkpbb.formats.tables.table import Table
from qkpbb.problem.instance import Instance
from qkpbb.problem.limits import check_dense
from qkpbb.problem.pivots import has_margins
from qkpbb.runtime.arrays import Floats, Matrix


def read(layout: MatrixRows) -> Parsed:
    """Read the weights and P. A column of profits is added to its diagonal."""
    table, columns, labels, square = layout
    check_dense(len(table.header) - len(columns), table.header_line)
    items.note_rivals(table, columns, labels)
    numbers = items.read_numbers(table, labels, columns.weight, square + items.listed(columns.profit))
    numbers = _without_margins(layout, numbers)

    table = table.with_rows(numbers.kept)
    names = [labels[k] for k in numbers.kept]
    if columns.item is not None:
        items.item_names(table, columns.item)
    left_out = {label.casefold() for label in labels} - {name.casefold() for name in names}
    all_titles = (table.header[k] for k in square)
    titles = {place: title for place, title in enumerate(all_titles) if title.casefold() not in left_out}
    places = _column_order(table, titles, names)

    used = [*square, *table.flagged_columns()]
    if names:
        _check_has_no_other_numbers(table, {*columns, *used})
    items.account_for(table, "a matrix", columns, used)

    is_in_order = places == list(range(len(names)))  # then a large matrix need not be copied
    entries = numbers.profits[:, : len(names)] if is_in_order else numbers.profits[:, places]
    profits = counted_as_asked(table.source, entries, names)
    if columns.profit is not None:
        _add_own_profits(table, columns.profit, profits, numbers.profits[:, -1])
    return Parsed(
        profits=profits,
        weights=numbers.weights,
        names=unless_numbered(names),
        table=table,
        used_columns=[*columns, *square],
        weight_unit=numbers.weight_unit,
    )


def _without_margins(layout: MatrixRows, numbers: items.ItemNumbers) -> items.ItemNumbers:
    """Leave out the last row, if it and the last column are a pivot table's margins and are still there."""
    table, _, labels, square = layout
    is_whole = len(numbers.kept) == len(labels) == len(square) > 0
    if not is_whole or table.source.options.totals == "keep" or table.header[square[-1]] != labels[-1]:
        return numbers
    if not has_margins(numbers.profits[:, : len(square)], labels[-1]):
        return numbers

    totals.leave_out(table, labels[-1:], table.lines[-1])
    weights = None if numbers.weights is None else numbers.weights[:-1]
    return numbers._replace(kept=numbers.kept[:-1], weights=weights, profits=numbers.profits[:-1])


def _column_order(table: Table, titles: dict[int, str], names: list[str]) -> list[int]:
    """Return for each item the place of its column in the square. `titles` has each place's title."""
    spellings = {name.casefold(): name for name in names}
    if set(titles.values()) != set(names) and len(spellings) == len(names):
        titles = {place: spellings[title.casefold()] for place, title in titles.items()}

    places: dict[str, int] = {}
    for place, title in titles.items():
        if places.setdefault(title, place) != place:
            raise InputError(f"two columns are named {quoted(title)}", line=table.header_line)
    for name, line in zip(names, table.lines, strict=True):
        if name not in places:
            raise InputError(f"unknown item {quoted(name)}: the matrix has no column for it", line=line)
    without_row = sorted(places.keys() - set(names))
    if without_row:
        cause = f"the column {quoted(without_row[0])} has no row; is the file truncated?"
        raise InputError(cause, line=table.lines[-1])
    return [places[name] for name in names]


def _check_has_no_other_numbers(table: Table, used: set[int | None]) -> None:
    """Refuse a further column of numbers, since it may be that of an item whose row is lost."""
    for column in table.profiles:
        if column.place not in used and column.holds_numbers:
            title = shlex.quote(column.title)
            cause = f"the column {table.title(column.place)} has no row; is the file truncated?"
            ways = f"Else give --profit-column {title} or --ignore-column {title}"
            raise InputError(f"{cause} {ways}", line=table.lines[-1])


def _add_own_profits(table: Table, column: int, profits: Matrix, own: Floats) -> None:
    """Add a column's profits to the diagonal, in place. Refuse them if they only repeat it."""
    if profits.diagonal().any():
        if np.array_equal(profits.diagonal(), own):
            raise InputError(
                "the items' profits stand in their column and on the diagonal; empty one of them"
            )
        table.source.note(f"the column {table.title(column)} is added to the diagonal")
    profits[np.diag_indices(len(own))] += own


def write(instances: list[Instance]) -> Iterator[str]:
    """Yield the lines of one problem's matrix table."""
    (instance,) = instances
    check_dense(instance.n)
    names = instance.names or [str(number) for number in range(instance.n)]
    for name in names:
        if not name or name != name.strip() or "\r" in name:
            raise InputError(f"a table cannot keep the name {quoted(name)}; write JSON")

    cells = [as_text_cell(name) for name in names]
    profits = instance.profits
    yield csv_line(["item", "weight", *cells])
    for i, weight in enumerate(weight_texts(instance)):
        yield csv_line([cells[i], weight, *profit_texts(dense_row(profits, i))])

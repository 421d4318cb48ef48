"""Read a table with a row for each point."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.points.columns import (
    coordinate_columns,
    is_index,
    is_missing,
    points_flag,
    points_value,
    titles_of,
)
from qkpbb.formats.points.flags import asked_columns, with_points
from qkpbb.formats.points.header import table_in
from qkpbb.formats.points.vectors import holds_vectors, vectors_in
from qkpbb.formats.sheets.opening import grids_of, plain_grid
from qkpbb.formats.source import Source
from qkpbb.formats.tables import items, totals, words
from qkpbb.formats.tables.amounts import AmountColumns, amounts_in
from qkpbb.formats.tables.layouts import Columns
from qkpbb.formats.tables.reading import has_marked_items
from qkpbb.formats.tables.table import Table
from qkpbb.problem import limits
from qkpbb.problem.axes import geographic_order
from qkpbb.problem.metrics import known_metric
from qkpbb.problem.titles import ITEM, PROFIT, WEIGHT
from qkpbb.runtime.arrays import Matrix


def read(source: Source) -> Parsed:
    """Read the points, with the names, weights and profits that the table has for them."""
    table = table_in(grids_of(source)[0] if has_marked_items(source) else plain_grid(source))
    asked = [table.named_column(title, "--points") for title in asked_columns(source)]
    if len(set(asked)) < len(asked):
        raise InputError("--points names a column twice")

    roles = _roles(table, asked)
    ruled = table.flagged_columns()
    taken = [*roles, *ruled]
    if roles.item is None:
        roles = roles._replace(item=_name_column(table, asked))
    if roles.item is not None:
        table = _without_totals(table, table.names(roles.item))
    limits.check_size(len(table.rows), line=table.header_line)

    axes = asked or coordinate_columns(table, taken)
    order = geographic_order([table.header[k] for k in axes])
    if order is not None:
        axes = [axes[order.latitude], axes[order.longitude]]
    else:
        _note_untold_latitude(table, axes)
    _check_filled(table, axes)

    plain = [k for k in axes if not holds_vectors(table, k)]
    numbers, weights, profits = amounts_in(
        table, plain, items.listed(roles.weight), items.listed(roles.profit)
    )
    listed = _items(table, roles, weights, profits)
    items.account_for(table, f"points ({titles_of(table, axes)})", roles, [*axes, *ruled])
    source.guess(points=points_value(table, axes))
    usual_metric = "euclidean" if order is None else "great-circle"
    return with_points(source, listed, _coordinates(table, axes, numbers), usual_metric)


def _roles(table: Table, asked: Sequence[int]) -> Columns:
    """Find the columns of names, weights and profits, by their flags or else by their usual titles."""
    options = table.source.options

    def column(given: str | None, flag: str, usual_titles: Sequence[str]) -> int | None:
        if given:
            return table.named_column(given, flag)
        found = table.column(usual_titles)
        return None if found in asked else found

    item = column(options.item_column, "--item-column", ITEM)
    weight = column(options.weight_column, "--weight-column", WEIGHT if options.weights is None else ())
    profit = column(options.profit_column, "--profit-column", PROFIT)
    if weight == profit and not options.weight_column:
        weight = None
    return Columns(item, weight, profit)


def _name_column(table: Table, asked: Sequence[int]) -> int | None:
    """Find a column with a different name in each row: one of text, or else a frame's own index."""
    free = [k for k in range(len(table.header)) if k not in asked]
    texts = [k for k in free if table.holds_text(k) and not holds_vectors(table, k)]
    indexes = [k for k in free if is_index(table, k) and not table.counts_rows(k)]
    return next((k for k in (*texts, *indexes) if table.profiles[k].is_key and all(table.names(k))), None)


def _without_totals(table: Table, names: list[str]) -> Table:
    """Leave out last rows of totals. Only their labels tell, since a point may lie at the mean of others."""
    last_rows = range(max(0, len(names) - 3), len(names))
    rows = [k for k in last_rows if words.SUMMARY.fullmatch(names[k])]
    if not rows or table.source.options.totals == "keep":
        return table
    totals.leave_out(table, [names[k] for k in rows], table.lines[rows[0]])
    if len(rows) == len(names):
        raise InputError("there are no points, only totals", line=table.lines[0])
    return table.with_rows([k for k in range(len(names)) if k not in rows])


def _note_untold_latitude(table: Table, axes: list[int]) -> None:
    """Say which column is taken for the latitude, where the titles do not tell. A map's X is a longitude."""
    metric = table.source.options.metric
    if metric and known_metric(metric) == "great-circle" and len(axes) == 2 and any(table.header):
        other_way = points_flag(table, axes[::-1])
        table.source.note(f"{table.title(axes[0])} is the latitude; for the other order, give {other_way}")


def _check_filled(table: Table, axes: list[int]) -> None:
    """Refuse a blank coordinate. A blank profit is 0, but a blank coordinate is unknown."""
    for row, line in zip(table.rows, table.lines, strict=True):
        for k in axes:
            if is_missing(row[k]):
                raise InputError(f"the coordinate in {table.title(k)} is missing", line=line)


def _items(table: Table, roles: Columns, weights: AmountColumns, profits: AmountColumns) -> Parsed:
    """Gather all that the table says of the points but their coordinates."""
    names = None if roles.item is None else items.item_names(table, roles.item, may_differ=True)
    exact_weights = None
    if roles.weight is not None:
        exact_weights = weights.weights(names or [str(k) for k in range(len(table.rows))])
    return Parsed(
        profits=sparse.diags_array(profits.floats().sum(axis=1)),
        weights=exact_weights,
        names=names,
        table=table,
        used_columns=roles,
        weight_unit=weights.unit,
        item_title="" if roles.item is None else table.header[roles.item],
    )


def _coordinates(table: Table, axes: list[int], numbers: AmountColumns) -> Matrix:
    """Join the columns of single numbers and those of vectors, in the order of the axes."""
    values = numbers.floats("a coordinate")
    if len(numbers.columns) == len(axes):
        return values
    plain = dict(zip(numbers.columns, values.T, strict=True))
    return np.column_stack([plain[k] if k in plain else vectors_in(table, k) for k in axes])

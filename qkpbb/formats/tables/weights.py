"""Read the file that --weights names: a row or a column of numbers, perhaps with the items' names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, blaming, quoted
from qkpbb.formats import arrays
from qkpbb.formats.account import listing
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.sheets import delimited
from qkpbb.formats.sheets.comments import without_comments
from qkpbb.formats.sheets.grid import Grid, filled, is_counter
from qkpbb.formats.sheets.opening import plain_grid
from qkpbb.formats.source import Source, display_name
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.doubt import Doubt, settled
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.labels import NameIndex


class _WeightRow(NamedTuple):
    """The cells of a row that are not blank."""

    line: int
    cells: list[str]


def with_weights(parsed: Parsed, source: Source) -> Parsed:
    """Give a problem the weights of the file that --weights names."""
    if parsed.weights is not None:
        raise InputError("the file has weights of its own, and --weights gives others")

    path = source.options.weights
    with blaming(display_name(path)):
        other = source.beside(path)
        labels, weights = _read_weights(other, parsed.profits.shape[0])
        if parsed.is_graph and labels is not None:
            parsed = _with_lone_nodes(parsed, labels)
        elif parsed.is_graph and not is_counter(parsed.names or ["0"]):
            raise InputError("the nodes stand in no order, so each weight needs its node's name beside it")

        n = parsed.profits.shape[0]
        if len(weights) != n:
            raise InputError(f"there are {len(weights)} weights, and the matrix has {n} rows")
        other.use("weights")
        if labels is not None:
            weights = _in_order(labels, weights, parsed.names)
        return replace(parsed, weights=weights)


def _read_weights(source: Source, n: int) -> tuple[list[str] | None, Sequence[object]]:
    """Return the names, if the file has any, and the weights. The problem has n items."""
    if arrays.holds_arrays(source):
        return None, arrays.vector(source)

    grid = plain_grid(source)
    if grid.delimiter == "," and n > 1 and settled(_has_decimal_commas(grid)):
        grid = delimited.grid_of(without_comments(source), delimiter="\t")

    rows = _as_column(grid, n)
    while rows and _starts_with_title(rows, n):
        title = rows.pop(0)
        source.note(f"{listing(title.cells)} is taken for a title", title.line)
    widths = {len(row.cells) for row in rows}
    if widths not in (set(), {1}, {2}):
        raise InputError(f"the weights must be one row or one column of {n} numbers", line=rows[0].line)

    labels = filled([row.cells[0] for row in rows]) if widths == {2} else None
    table = Table(grid, ["weight"], 1, [row.cells[-1:] for row in rows], [row.line for row in rows])
    (cells,) = amounts_in(table, [0])
    return labels, cells.weights(labels or [f"item {k}" for k in range(len(rows))])


def _has_decimal_commas(grid: Grid) -> bool | Doubt:
    """Tell whether a column such as 4,5 was split. Pairs of a row number and a weight look the same."""
    decimal = grid.source.options.decimal
    rows = [row for row in grid.rows if is_amount(row[0])]
    if len(rows) < 2 or any(len(row) > 2 for row in rows):
        return False
    if decimal or any(len(row) < 2 for row in rows):
        return decimal != "."

    has_two_titles = len(grid.rows[0]) == 2 and not is_amount(grid.rows[0][0])
    if not has_two_titles and is_counter([row[0] for row in rows]):
        ways = "for decimal commas, give --decimal , and for row numbers --decimal ."
        return Doubt(f"{quoted(','.join(rows[0]))} may be one number or two; {ways}", grid.lines[0])
    return not has_two_titles


def _as_column(grid: Grid, n: int) -> list[_WeightRow]:
    """Return the grid's rows. A last row of n weights becomes a column, with the names above it, if any."""
    rows = [
        _WeightRow(line, [cell for cell in row if cell.strip()])
        for line, row in zip(grid.lines, grid.rows, strict=True)
    ]
    if not rows or len(rows[-1].cells) != n:
        return rows

    *above, last = rows
    if n > 2 and above and len(above[-1].cells) == n:
        named = zip(above[-1].cells, last.cells, strict=True)
        return above[:-1] + [_WeightRow(last.line, list(cells)) for cells in named]
    if n > 1 and not any(is_amount(row.cells[-1]) for row in above):
        return above + [_WeightRow(last.line, [cell]) for cell in last.cells]
    return rows


def _starts_with_title(rows: list[_WeightRow], n: int) -> bool:
    """Tell whether the first row holds no weight. pandas titles a series 0."""
    first = rows[0].cells
    return not is_amount(first[-1]) or (first == ["0"] and len(rows) == n + 1)


def _with_lone_nodes(graph: Parsed, labels: list[str]) -> Parsed:
    """Give a graph the nodes of the list of weights, which also names those without an edge."""
    index = NameIndex(labels)
    edges = sparse.coo_array(graph.profits)
    names = graph.names or map(str, range(edges.shape[0]))
    places = np.array([index.number(name) for name in names], int)
    n = len(labels)
    profits = sparse.coo_array((edges.data, (places[edges.row], places[edges.col])), (n, n))
    return replace(graph, profits=profits, names=labels)


def _in_order(labels: list[str], weights: Sequence[object], names: Sequence[str] | None) -> list[object]:
    """Put the weights in the order of the items. Where one side is only numbered, they go by position."""
    n = len(labels)
    index = NameIndex(names or [str(k) for k in range(n)])
    places = index.numbers(labels)
    if sorted(places) == list(range(n)):
        weight_at = dict(zip(places, weights, strict=True))
        return [weight_at[place] for place in range(n)]

    is_unnamed = names is None or is_counter([name.lstrip("VX") for name in names])  # R's V1, V2, ...
    if is_counter(labels) or (is_unnamed and not any(map(is_amount, labels))):
        return list(weights)
    for label in labels:
        index.number(label)  # this refuses an unknown name, and offers the nearest
    raise InputError("an item has two weights")

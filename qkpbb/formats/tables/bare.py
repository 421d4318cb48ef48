"""A matrix P with nothing beside it but perhaps labels, and its weights in a file of their own."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, blaming, quoted
from qkpbb.formats import arrays
from qkpbb.formats.account import listing
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.sheets import delimited
from qkpbb.formats.sheets.comments import without_comments
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled, is_counter, name_in
from qkpbb.formats.sheets.opening import plain_grid
from qkpbb.formats.sides import counted_as_asked
from qkpbb.formats.source import Source, display_name
from qkpbb.formats.tables import items, lookalikes, matrix, totals
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.table import Table, first_full_row, titled_row
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.labels import NameIndex, folded
from qkpbb.problem.limits import check_dense
from qkpbb.problem.titles import PROFIT, paired_titles, title_key, titled_ends


def is_labelled(grid: Grid) -> bool:
    """Whether most of the titles stand in a column too, beside numbers."""
    start = first_full_row(grid) or 0
    first, *rows = grid.rows[start : start + HEAD_ROWS] or [[]]
    titles = {title.casefold() for title in filled(first)}
    rows = [row for row in rows if row != first]
    if grid.source.options.first_column or len(grid.rows) > 3 * len(first) or any(map(is_amount, titles)):
        return False
    if _holds_only_names(rows):
        return False
    for column in zip_longest(*rows, fillvalue=""):
        labels = [label.casefold() for label in filled(column)]
        if len(set(labels)) == len(labels) and 2 * len(titles.intersection(labels)) > max(2, len(labels)):
            return True
    return False


def _holds_only_names(rows: list[list[str]]) -> bool:
    """Tell whether rows have no room for a square's numbers, or have further names in their place."""
    if all(len(row) < 3 for row in rows):
        return True
    labels = set(filled([row[0] for row in rows]))
    beside = {cell for row in rows for cell in filled(row[1:HEAD_ROWS])}
    return not labels.isdisjoint(beside) and not any(map(is_amount, labels | beside))


def is_square(grid: Grid) -> bool:
    """Whether there are as many rows as columns of numbers, and no column of weights."""
    options, start = grid.source.options, first_full_row(grid) or 0
    first, *rows = grid.rows[start:] or [[""]]
    keys, width = set(map(title_key, first)), max(map(len, [first, *rows[:1]]))
    wanted = items.weight_titles(options) if options.weights is None else ()
    if (
        options.first_column
        or len(rows) > 3 * width
        or keys & set(map(title_key, wanted))
        or titled_row(grid, wanted) is not None
    ):
        return False
    labels = [name_in(row[0]) for row in rows]
    are_numbers = [is_amount(cell) for row in rows[:HEAD_ROWS] for cell in filled(row[1:HEAD_ROWS])]
    is_numbered = len(set(labels)) == len(labels) and 2 * len({*filled(first[1:])} & {*labels}) > len(labels)
    if is_numbered and not is_amount(first[0]) and all(map(is_amount, labels)):
        return 2 * sum(are_numbers) >= len(are_numbers)
    is_worded = not any(map(is_amount, first))
    body = rows if is_worded else [first, *rows]
    has_ends = (
        is_worded
        and (titled_ends(first) or paired_titles(first))
        and (width < 4 or abs(len(body) - width) > 1)
    )
    if not (body and all(are_numbers)) or keys & {*PROFIT} or (has_ends and not {"c", "z"} & keys):
        return False
    if width > 3 or options.weights is not None:
        return abs(len(body) - width) < 2 or (width > 3 and not is_worded)
    is_numbered = is_counter(first) and len(rows) == width
    if not (len(body) == width or is_numbered) or not all(
        is_amount(cell) for row in body for cell in filled(row)
    ):
        return False
    if not all(len(row) == width and folded(cell.strip()).isdigit() for row in body for cell in row[:2]):
        return True
    if is_numbered:
        return False
    cause = f"{width} rows of {width} numbers may be a matrix or a graph's edges"
    if options.has_rules:
        raise InputError(f"{cause}; for a matrix, give --format bare; for a graph, give --format graph")
    grid.source.note(f"{cause}, and are read as edges; a matrix needs --weights")
    return False


def read(grid: Grid) -> Parsed:
    options = grid.source.options
    if options.weights is None and not options.has_rules:
        raise InputError("a bare matrix needs its weights; give their file with --weights")
    if len(grid.rows) == 1 and grid.delimiter == ",":  # one number, with a decimal comma
        grid = delimited.grid_of(grid.source, delimiter="\t")
    if options.first_row == "titles" and is_amount(grid.rows[0][0]) and len(grid.rows[0]) == len(grid.rows):
        grid = replace(grid, rows=[["", *grid.rows[0][1:]], *grid.rows[1:]], is_titled=True)
    if options.first_row != "data" and _has_labels(grid):
        return matrix.read(*_labelled(grid))
    table = _numbers_of(grid)
    n, rows = len(table.rows), table.rows
    check_dense(n)
    is_numbered = n > 0 and all(len(row) == n + 1 for row in rows) and is_counter([row[0] for row in rows])
    columns = list(range(is_numbered, n + is_numbered))
    for line, row in zip(table.lines, rows, strict=True):
        if len(row) < n or any(map(str.strip, row[n + is_numbered :])):
            raise InputError(f"the row has {len(row)} cells, and the matrix has {n} rows", line=line)
    profits = amounts_in(table, columns)[0].floats()
    if not (options.format or options.first_row):
        lookalikes.check_no_labels(table, profits)
    kept = totals.item_rows(table, [f"{k + 1}" for k in range(n)], profits, lambda name: name != f"{n}")
    table.account_for("a matrix", {}, range(n + 1))
    if is_numbered:
        table.source.note("the first column is taken for row numbers")
    profits = profits if len(kept) == n else profits[np.ix_(kept, kept)]
    return Parsed(counted_as_asked(table.source, profits, range(n)), None)


def _has_labels(grid: Grid) -> bool:
    """Whether a row of titles stands above the numbers, of words or of numbers."""
    start = first_full_row(grid) or 0
    header, *rows = grid.rows[start:] or [[]]
    while (
        header and not header[-1].strip() and not any("".join(row[len(header) - 1 :]).strip() for row in rows)
    ):
        header = header[:-1]
    if not rows or len(header) < 2 or not all(map(str.strip, header[1:])):
        return False
    titles, labels = filled(header[1:]), [row[0].strip() for row in rows]
    if not all(map(is_amount, titles)):
        return len(header) >= len(rows)  # else it is a caption
    if not is_amount(header[0]) and sorted(titles) == sorted(labels):
        is_hollow = not any(row[k].strip() for k, row in enumerate(rows, 1) if k < len(row))
        return bool(header[0].strip()) or is_counter(titles) or not is_hollow  # or just a blank diagonal
    return len(header) == len(rows) and (is_counter(header) or grid.is_titled or header == labels)


def _labelled(grid: Grid) -> tuple[Table, items.Columns]:
    table, columns = items.open_table(grid)
    if not matrix.is_matrix(table, columns):
        raise InputError(
            f"the matrix is not square: {len(table.rows)} rows under {table.titles()}", line=table.header_line
        )
    return table, columns


def _numbers_of(grid: Grid) -> Table:
    """The rows of numbers, without the captions above them."""
    start = next((k for k, row in enumerate(grid.rows) if any(map(is_amount, row))), len(grid.rows))
    captions = [cell for row in grid.rows[:start] for cell in filled(row)]
    notes = [(f"the text above the numbers is left out: {listing(captions)}", None)] * bool(captions)
    body = grid.tail(start)
    return Table(grid, [""] * max(map(len, body.rows[:1]), default=0), 1, body.rows, body.lines, notes)


def with_weights(parsed: Parsed, source: Source) -> Parsed:
    """From the file that --weights names: a row or a column, which may have the items' names beside it."""
    n, path = parsed.profits.shape[0], source.options.weights
    if parsed.weights is not None:
        raise InputError("the file has weights of its own, and --weights gives others")
    with blaming(display_name(path)):
        other = source.beside(path)
        labels, weights = (
            (None, arrays.vector(other)) if arrays.holds_arrays(other) else _read_weights(other, n)
        )
        if parsed.is_graph and labels is not None:
            parsed, n = _with_lone_nodes(parsed, labels), len(labels)
        elif parsed.is_graph and not is_counter(parsed.names or ["0"]):
            raise InputError("the nodes stand in no order, so each weight needs its node's name beside it")
        if len(weights) != n:
            raise InputError(f"there are {len(weights)} weights, and the matrix has {n} rows")
        other.use("weights")
        return replace(
            parsed, weights=weights if labels is None else _in_order(labels, weights, parsed.names)
        )


def _with_lone_nodes(graph: Parsed, labels: list[str]) -> Parsed:
    """The list of weights names every node, also those without an edge."""
    index = NameIndex(labels)
    listed = sparse.coo_array(graph.profits)
    places = np.array([index.number(name) for name in graph.names or map(str, range(listed.shape[0]))], int)
    profits = sparse.coo_array((listed.data, (places[listed.row], places[listed.col])), (len(labels),) * 2)
    return replace(graph, profits=profits, names=labels)


def _read_weights(source: Source, n: int) -> tuple[list[str] | None, Sequence[object]]:
    grid = plain_grid(source)
    if grid.delimiter == "," and n > 1 and _has_decimal_commas(grid):
        grid = delimited.grid_of(without_comments(source), delimiter="\t")
    rows = [
        (line, [cell for cell in row if cell.strip()])
        for line, row in zip(grid.lines, grid.rows, strict=True)
    ]
    if len(rows) > 1 and len(rows[-2][1]) == len(rows[-1][1]) == n > 2:  # titles above a row
        rows[-2:] = [(rows[-1][0], list(cells)) for cells in zip(rows[-2][1], rows[-1][1], strict=True)]
    elif rows and len(rows[-1][1]) == n > 1 and not any(is_amount(row[-1]) for _, row in rows[:-1]):
        rows[-1:] = [(rows[-1][0], [cell]) for cell in rows[-1][1]]
    while rows and (not is_amount(rows[0][1][-1]) or (rows[0][1] == ["0"] and len(rows) == n + 1)):
        line, cells = rows.pop(0)  # pandas titles a series 0
        source.note(f"{listing(cells)} is taken for a title", line)
    if len(widths := {len(cells) for _, cells in rows}) > 1 or not widths <= {1, 2}:
        raise InputError(f"the weights must be one row or one column of {n} numbers", line=rows[0][0])
    table = Table(grid, ["weight"], 1, [cells[-1:] for _, cells in rows], [line for line, _ in rows])
    labels = filled([cells[0] for _, cells in rows]) if widths == {2} else None
    return labels, amounts_in(table, [0])[0].weights(labels or [f"item {k}" for k in range(len(rows))])


def _has_decimal_commas(grid: Grid) -> bool:
    """Whether a column such as 4,5 was split. Pairs of a row number and a weight look the same."""
    rows = [row for row in grid.rows if is_amount(row[0])]
    is_split = len(rows) > 1 and all(len(row) <= 2 for row in rows)
    if is_split and all(len(row) == 2 for row in rows) and not grid.source.options.decimal:
        has_titles = len(grid.rows[0]) == 2 and not is_amount(grid.rows[0][0])
        if not has_titles and is_counter([row[0] for row in rows]):
            ways = "for decimal commas, give --decimal , and for row numbers --decimal ."
            raise InputError(
                f"{quoted(','.join(rows[0]))} may be one number or two; {ways}", line=grid.lines[0]
            )
        return not has_titles
    return is_split and grid.source.options.decimal != "."


def _in_order(labels: list[str], weights: Sequence[object], names: Sequence[str] | None) -> list[object]:
    index = NameIndex(names or [str(k) for k in range(len(labels))])
    if sorted(places := index.numbers(labels)) == list(range(len(labels))):
        return [weight for _, weight in sorted(zip(places, weights, strict=True), key=lambda pair: pair[0])]
    is_unnamed = names is None or is_counter([name.lstrip("VX") for name in names])  # R's V1, V2, ...
    if is_counter(labels) or (is_unnamed and not any(map(is_amount, labels))):
        return list(weights)
    index.number(next((label for label in labels if label not in index), labels[0]))
    raise InputError("an item has two weights")

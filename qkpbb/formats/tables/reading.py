"""From grids to a problem: which of them holds the items, which the pairs, and in what layout."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from qkpbb.errors import InputError, UnknownFormatError, blaming
from qkpbb.formats.parsed import Parsed, unless_numbered
from qkpbb.formats.sheets.comments import without_comments
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled
from qkpbb.formats.sheets.opening import grids_of
from qkpbb.formats.source import Source, display_name
from qkpbb.formats.tables import items, matrix, pairs
from qkpbb.formats.tables.layout import layout_of
from qkpbb.formats.tables.pair_columns import columns_beside
from qkpbb.formats.tables.squares import completed
from qkpbb.formats.tables.table import Table, first_full_row, titled_row
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.titles import ITEM, PROFIT, title_key


def read(source: Source, layout: str | None = None) -> Parsed:
    """`layout` is the format that the user has stated for a table that comes alone."""
    options, titles = source.options, items.weight_titles(source.options)
    is_plain = (
        options.pairs is None and layout != "matrix" and (options.comments or not has_marked_items(source))
    )
    grids = grids_of(plain := without_comments(source) if is_plain else source, titles)
    first = grids[0] if len(grids) == 1 else _sheet_of_items(grids)
    others = [grid for grid in grids if grid is not first]
    with blaming(first.source.name):
        if options.pairs is None and not others:
            name, reader = layout_of(square := completed(first), layout)
            source.guess(format=name)
            if reader:
                return reader()
            first = (
                square
                if plain is source or options.comments or square is not first
                else grids_of(source, titles)[0]
            )
        if options.pairs is None and not others and (options.first_column or options.pair_profit_column):
            raise InputError(
                "the flags for the pairs' columns go with --pairs, or with a table of pairs alone"
            )
        table, columns = items.open_table(first)
        if options.pairs is None and matrix.is_matrix(table, columns):
            return matrix.read(table, columns)
        if columns.profit is None and matrix.label_column(table, columns) is not None and len(table.rows) > 2:
            raise InputError(
                "the table has a column for each item, and --pairs gives more pairs; use one of them"
            )
    if options.pairs is not None:
        with blaming(display_name(options.pairs)):
            others = [
                grid
                for grid in grids_of(source.beside(options.pairs, is_aside=False), PROFIT)
                if grid.source.name != first.source.name or not grid.sheet
            ]
            second: Grid | None = only(
                others if len(others) == 1 else _with_pairs(others, table, columns), "pairs"
            )
    else:
        second = only(found, "pairs") if (found := _with_pairs(others, table, columns)) else None
    return _items_alone(table, columns) if second is None else _items_and_pairs(table, columns, second)


def read_graph(nodes: Grid, edges: Grid) -> Parsed:
    """Read two tables with titles. Nodes without a weight weigh 1, and edges without a number earn 1."""
    weight_titles = items.weight_titles(nodes.source.options)
    if titled_row(nodes, weight_titles) is None:
        nodes = _with_ones(nodes, weight_titles[0])
    table = Table.at(edges, 0)
    has_numbers = not all(map(table.holds_text, columns_beside(table, [0, 1])))
    if not (has_numbers or edges.source.options.pair_profit_column):
        edges = _with_ones(edges, PROFIT[0])
    return _items_and_pairs(*items.open_table(nodes), edges)


def _with_ones(grid: Grid, title: str) -> Grid:
    header, *rows = grid.rows
    return replace(grid, rows=[[*header, title], *([*row, "1"] for row in rows)])


def has_marked_items(source: Source) -> bool:
    """Under a title such as item or name, a row that starts with # is an item."""
    head = replace(source, text=source.text[:10_000].rpartition("\n")[0])
    return "#" in source.text and titled_row(grids_of(head, ITEM)[0], ITEM) is not None


def _items_and_pairs(table: Table, columns: items.Columns, grid: Grid) -> Parsed:
    with blaming(grid.source.name):
        paired = pairs.PairTable(grid, len(table.rows))
    with blaming(table.source.name):
        columns = columns._replace(item=items.names_by_pairs(table, columns, paired.uses))
        listed = items.read(table, columns, paired.mentions)
    with blaming(grid.source.name):
        return paired.add_to(listed)


def _items_alone(table: Table, columns: items.Columns) -> Parsed:
    with blaming(table.source.name):
        columns = columns._replace(item=items.names_by_pairs(table, columns, None))
        listed = items.read(table, columns, None)
    table.source.note("there are no pairs; a table of them goes after --pairs")
    return replace(listed, names=unless_numbered(listed.names or ()))


def _sheet_of_items(grids: list[Grid]) -> Grid:
    """The one with a column of weights, or else of profits. A table of pairs may have either title too."""
    for wanted in (items.weight_titles(grids[0].source.options), ITEM, PROFIT) if grids else ():
        if found := [grid for grid in grids if titled_row(grid, wanted) is not None]:
            for grid in list(found):
                if any(grid is each for each in found) and (index := _index_of(grid)):
                    found = [each for each in found if each is grid or not _lists_pairs(each, index)]
            return only(found, "items")
    return only([grid for grid in grids if first_full_row(grid) is not None][:1], "items")


def _index_of(grid: Grid) -> NameIndex | None:
    with suppress(InputError):
        table, columns = items.open_table(grid)
        for column in items.name_columns(table, columns)[:1]:
            return NameIndex(items.item_names(table, column))
    return None


def _lists_pairs(grid: Grid, index: NameIndex) -> bool:
    with suppress(InputError):
        table, columns = items.open_table(grid)
        if columns.weight is not None and matrix.label_column(table, columns) is not None:
            return False
    return pairs.names_pairs(grid, index)


def _with_pairs(grids: list[Grid], table: Table, columns: items.Columns) -> list[Grid]:
    """Of the sheets that pair the items, those with profits. The others may hold rules."""
    indexes = [NameIndex(table.names(k)) for k in items.name_columns(table, columns)[:4]] if grids else []
    return [
        grid for grid in grids
        if _has_profits(grid) and any(pairs.names_pairs(grid, index) for index in indexes)
    ]  # fmt: skip


def _has_profits(grid: Grid) -> bool:
    rows = list(map(filled, grid.rows[:HEAD_ROWS]))
    has_numbers = any(len(row) > 2 and any(map(is_amount, row)) for row in rows)
    return has_numbers or any(title_key(cell) in PROFIT for row in rows[:3] for cell in row)


def only(grids: Sequence[Grid], what: str) -> Grid:
    if not grids:
        raise UnknownFormatError(f"no sheet holds a table of {what}")
    if len(grids) > 1:
        titles = " and ".join(repr(grid.sheet) for grid in grids)
        way = f"hide all but one, or name it, as in FILE#{grids[0].sheet}"
        raise InputError(f"the sheets {titles} all look like tables of {what}; {way}")
    return grids[0]

"""From a source to a problem: open its grids, detect their layouts, and hand each to its reader."""

from collections.abc import Sequence
from dataclasses import replace

from qkpbb.errors import InputError, blaming
from qkpbb.formats.parsed import Parsed, unless_numbered
from qkpbb.formats.sheets import delimited
from qkpbb.formats.sheets.comments import without_comments
from qkpbb.formats.sheets.grid import Grid
from qkpbb.formats.sheets.opening import grids_of
from qkpbb.formats.source import Source, display_name
from qkpbb.formats.tables import bare, edges, items, matrix, pairs
from qkpbb.formats.tables.detection import sheets
from qkpbb.formats.tables.detection.alone import TableEvidence, detect
from qkpbb.formats.tables.detection.edges import columns_beside
from qkpbb.formats.tables.detection.items import is_list_of_names, item_table
from qkpbb.formats.tables.detection.matrix import label_column, matrix_in
from qkpbb.formats.tables.detection.names import with_names, without_pairs
from qkpbb.formats.tables.detection.pairs import pair_table
from qkpbb.formats.tables.doubt import settled
from qkpbb.formats.tables.layouts import BareSquare, CountedEdges, GraphRows, ItemRows, Layout, MatrixRows
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.triangles import completed
from qkpbb.formats.tables.trimming import titled_row
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.titles import ITEM, PROFIT

_HEAD_CHARACTERS = 10_000  # the titles stand within so many


def read(source: Source, layout: str | None = None) -> Parsed:
    """Read the tables of a source, and that of --pairs. `layout` is the format that the user has stated."""
    options = source.options
    may_have_comments = options.pairs is None and layout != "matrix"
    if may_have_comments and (options.comments or not has_marked_items(source)):
        grids = _grids(without_comments(source))
    else:
        grids = _grids(source)

    first = grids[0] if len(grids) == 1 else settled(sheets.sheet_of_items(grids))
    others = [grid for grid in grids if grid is not first]
    with blaming(first.source.name):
        if options.pairs is None and not others:
            return _read_alone(source, first, layout)
        return _read_items_first(source, first, others)


def read_graph(nodes: Grid, edges: Grid) -> Parsed:
    """Read two tables with titles. Nodes without a weight weigh 1, and edges without a number earn 1."""
    options = nodes.source.options
    if titled_row(nodes, options.weight_titles) is None:
        nodes = _with_ones(nodes, options.weight_titles[0])
    table = Table.at(edges, 0)
    has_numbers = not all(map(table.holds_text, columns_beside(table, [0, 1])))
    if not (has_numbers or options.pair_profit_column):
        edges = _with_ones(edges, PROFIT[0])
    return _read_items_and_pairs(settled(item_table(nodes)), edges)


def has_marked_items(source: Source) -> bool:
    """Tell whether rows that start with # may be items, as they are under a title such as item or name."""
    if "#" not in source.text:
        return False
    head = replace(source, text=source.text[:_HEAD_CHARACTERS].rpartition("\n")[0])
    return titled_row(grids_of(head, ITEM)[0], ITEM) is not None


def only(grids: Sequence[Grid], what: str) -> Grid:
    """Return the one sheet that holds a table of `what`, and refuse none or several."""
    return settled(sheets.only_sheet(grids, what))


def _grids(source: Source) -> list[Grid]:
    """Open the grids. In a text that is one column of names, a space parts no cells."""
    grids = grids_of(source, source.options.weight_titles)
    if source.is_text and is_list_of_names(grids[0]):
        return [delimited.grid_of(source, delimiter="\t")]
    return grids


def _with_ones(grid: Grid, title: str) -> Grid:
    """Add a column of ones."""
    header, *rows = grid.rows
    return replace(grid, rows=[[*header, title], *([*row, "1"] for row in rows)])


def _read_alone(source: Source, grid: Grid, stated: str | None) -> Parsed:
    """Read a table that comes by itself. `source` still has the comments that the grid may lack."""
    whole = completed(grid)
    lost_comments = grid.source.text != source.text and not source.options.comments
    verdict = detect(TableEvidence(whole, stated, source if lost_comments and whole is grid else None))

    if verdict.format:
        source.guess(format=verdict.format)
    if verdict.note:
        grid.source.note(verdict.note)
    return _read_layout(settled(verdict.layout))


def _read_layout(layout: Layout) -> Parsed:
    """Run a layout's reader."""
    match layout:
        case ItemRows():
            listed = items.read(layout)
            if not layout.table.source.options.has_survey:
                layout.table.source.note("there are no pairs; a table of them goes after --pairs")
            return replace(listed, names=unless_numbered(listed.names or ()))
        case MatrixRows():
            return matrix.read(layout)
        case BareSquare():
            return bare.read(layout)
        case GraphRows():
            return edges.read_graph(layout)
        case CountedEdges():
            return edges.read_counted(layout.grid)


def _read_items_first(source: Source, grid: Grid, other_sheets: list[Grid]) -> Parsed:
    """Read a table of items. Their pairs are in it, in the file of --pairs, or on one of the other sheets."""
    listed = settled(item_table(grid))
    if source.options.pairs is None:
        square = settled(matrix_in(listed))
        if square:
            return matrix.read(square)
    if listed.columns.profit is None and label_column(listed) is not None and len(listed.table.rows) > 2:
        raise InputError(
            "the table has a column for each item, and --pairs gives more pairs; use one of them"
        )

    if source.options.pairs is not None:
        return _read_items_and_pairs(listed, _grid_of_pairs(source, listed))
    found = sheets.sheets_of_pairs(other_sheets, listed)
    if found:
        with_pairs = only(found, "pairs")
        return _read_items_and_pairs(listed, with_pairs)
    return _read_layout(settled(without_pairs(grid, listed)))


def _grid_of_pairs(source: Source, listed: ItemRows) -> Grid:
    """Open the file of --pairs. It may be the workbook that has the items too."""
    with blaming(display_name(source.options.pairs)):
        grids = grids_of(source.beside(source.options.pairs, is_aside=False), PROFIT)
        grids = [grid for grid in grids if not grid.sheet or grid.source.name != listed.table.source.name]
        if len(grids) == 1:
            return grids[0]
        return only(sheets.sheets_of_pairs(grids, listed), "pairs")


def _read_items_and_pairs(listed: ItemRows, grid: Grid) -> Parsed:
    """Read the items and add their pairs. Each table helps to detect the other."""
    with blaming(grid.source.name):
        paired = settled(pair_table(completed(grid, len(listed.table.rows))))
    with blaming(listed.table.source.name):
        parsed = items.read(settled(with_names(listed, paired.uses)), paired.mentions)
    with blaming(grid.source.name):
        index = NameIndex(parsed.names or ())
        return pairs.add_to(parsed, settled(paired.layout(index)), index)

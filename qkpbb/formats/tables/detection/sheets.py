"""Tell which sheet of a workbook holds the items, and which their pairs."""

from collections.abc import Sequence

from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled
from qkpbb.formats.tables.detection.items import item_table
from qkpbb.formats.tables.detection.matrix import label_column
from qkpbb.formats.tables.detection.names import name_columns
from qkpbb.formats.tables.doubt import Doubt
from qkpbb.formats.tables.layouts import ItemRows
from qkpbb.formats.tables.trimming import first_full_row, titled_row
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.titles import ITEM, PROFIT, title_key, titled_ends

_NAME_COLUMNS = 4  # so many columns of the items are tried as their names


def only_sheet(grids: Sequence[Grid], what: str) -> Grid | Doubt:
    """Return the one sheet that may hold a table of `what`."""
    if not grids:
        return Doubt(f"no sheet holds a table of {what}", may_be_no_problem=True)
    if len(grids) > 1:
        titles = " and ".join(repr(grid.sheet) for grid in grids)
        way = f"hide all but one, or name it, as in FILE#{grids[0].sheet}"
        return Doubt(f"the sheets {titles} all look like tables of {what}; {way}")
    return grids[0]


def sheet_of_items(grids: list[Grid]) -> Grid | Doubt:
    """Find the sheet with a title for weights, or else for names, or for profits, or else the first table."""
    if not grids:
        return only_sheet([], "items")
    for titles in (grids[0].source.options.weight_titles, ITEM, PROFIT):
        found = [grid for grid in grids if titled_row(grid, titles) is not None]
        if found:
            return only_sheet(_without_pairs(found), "items")
    return only_sheet([grid for grid in grids if first_full_row(grid) is not None][:1], "items")


def sheets_of_pairs(grids: list[Grid], listed: ItemRows) -> list[Grid]:
    """List the sheets that pair these items and have profits. Those without may hold rules."""
    with_profits = list(filter(_has_profits, grids))
    if not with_profits:
        return []
    indexes = [NameIndex(column.names) for column in name_columns(listed)[:_NAME_COLUMNS]]
    return [grid for grid in with_profits if any(_names_pairs(grid, index) for index in indexes)]


def _without_pairs(grids: list[Grid]) -> list[Grid]:
    """Leave out the sheets that list pairs of another's items. They may have the same titles.

    Each sheet in turn is taken for the items. One that is already left out has no say, or else two sheets
    could put each other out.
    """
    left_out: set[int] = set()
    for place, grid in enumerate(grids):
        index = None if place in left_out else _index_of(grid)
        if index is None:
            continue
        for other_place, other in enumerate(grids):
            if other_place != place and _names_pairs(other, index) and not _is_a_matrix(other):
                left_out.add(other_place)
    return [grid for place, grid in enumerate(grids) if place not in left_out]


def _index_of(grid: Grid) -> NameIndex | None:
    """Return the names of a sheet's items, if it can be a table of items."""
    listed = item_table(grid)
    candidates = [] if isinstance(listed, Doubt) else name_columns(listed)
    if candidates and candidates[0].is_key and all(candidates[0].names):
        return NameIndex(candidates[0].names)
    return None


def _is_a_matrix(grid: Grid) -> bool:
    """Tell whether a sheet has weights and a labelled square, and so is a whole problem."""
    listed = item_table(grid)
    if isinstance(listed, Doubt):
        return False
    return listed.columns.weight is not None and label_column(listed) is not None


def _names_pairs(grid: Grid, index: NameIndex) -> bool:
    """Tell whether a sheet looks like a table of pairs of these items, with or without numbers."""
    rows = list(map(filled, grid.rows[:HEAD_ROWS]))
    if any(map(titled_ends, rows[:3])):
        return True
    return any(len({cell for cell in row if cell in index}) > 1 for row in rows)


def _has_profits(grid: Grid) -> bool:
    """Tell whether a sheet has numbers beside two other cells, or a title for profits."""
    rows = list(map(filled, grid.rows[:HEAD_ROWS]))
    has_numbers = any(len(row) > 2 and any(map(is_amount, row)) for row in rows)
    return has_numbers or any(title_key(cell) in PROFIT for row in rows[:3] for cell in row)

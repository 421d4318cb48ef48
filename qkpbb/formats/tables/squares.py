"""Match the rows and the columns of a square to known items. Its cells may be profits, marks or distances."""

from typing import NamedTuple

import numpy as np

from qkpbb.errors import InputError
from qkpbb.formats.sheets.grid import Grid
from qkpbb.formats.tables import totals
from qkpbb.formats.tables.detection.pairs import square_layout
from qkpbb.formats.tables.doubt import settled
from qkpbb.formats.tables.items import item_names
from qkpbb.formats.tables.layouts import OrderedPairs, SquareLayout
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.triangles import completed
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.limits import check_dense
from qkpbb.runtime.arrays import Ints


class Square(NamedTuple):
    """A table whose rows and columns are items."""

    table: Table
    down: Ints  # the rows' items
    columns: list[int]  # those of the entries
    across: Ints  # their items
    label: int | None = None  # the column of the rows' names

    def account_for(self, what: str) -> None:
        """Record that the square was read as `what`."""
        self.table.account_for(what, {}, [self.label, *self.columns])

    def diagonal(self) -> list[tuple[list[str], int]]:
        """Return each cell that pairs an item with itself, as a row and a place in it."""
        places = dict(zip(self.across.tolist(), self.columns, strict=True))
        rows = zip(self.table.rows, self.down.tolist(), strict=True)
        return [(row, places[item]) for row, item in rows if item in places]


def square_in(grid: Grid, index: NameIndex) -> Square | None:
    """Return the grid as a square of these items, or None if it is none."""
    layout = settled(square_layout(completed(grid, len(index.names)), index))
    return None if layout is None else placed(layout, index)


def placed(layout: SquareLayout, index: NameIndex) -> Square:
    """Find the item of each row and column, and refuse a name that is unknown or recurs."""
    if isinstance(layout, OrderedPairs):
        order = np.array(layout.items, np.int64)
        return Square(layout.table, down=order, columns=list(range(len(order))), across=order)

    table, label, margins = layout
    totals.leave_out(table, margins, table.lines[-1])
    table = table.with_rows([k for k, name in enumerate(table.names(label)) if name not in margins])
    others = [column for column in table.profiles if column.place != label and column.title not in margins]
    columns = [column.place for column in others if column.title in index or column.holds_numbers]
    check_dense(max(len(columns), len(table.rows)), table.header_line)

    across = [index.number(table.header[k], table.header_line) for k in columns]
    down = [
        index.number(name, line) for name, line in zip(item_names(table, label), table.lines, strict=True)
    ]
    if len(set(across)) < len(across) or len(set(down)) < len(down):
        raise InputError("an item has two rows or two columns", line=table.header_line)
    return Square(table, np.array(down, np.int64), columns, np.array(across, np.int64), label)

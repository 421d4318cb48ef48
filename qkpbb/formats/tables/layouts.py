"""The layouts of tables. Each says what every column holds, so that its reader has nothing to guess."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from qkpbb.formats.sheets.grid import Grid
from qkpbb.formats.tables.table import Table


class Columns(NamedTuple):
    """The columns of the items' names, weights and own profits. A table may lack any of them."""

    item: int | None
    weight: int | None
    profit: int | None


class ItemRows(NamedTuple):
    """A row for each item. With neither weights nor profits it is a *roster*."""

    table: Table
    columns: Columns


class MatrixRows(NamedTuple):
    """A row for each item, which includes its row of P."""

    table: Table
    columns: Columns
    names: list[str]  # of the rows
    square: list[int]  # the columns of P, in the table's order


class BareSquare(NamedTuple):
    """P without labels."""

    table: Table
    has_row_numbers: bool  # in a first column


class PairRows(NamedTuple):
    """A row for each pair."""

    table: Table
    ends: list[int]  # the columns of the two items
    number: int | None  # the column of the profits; without one, each pair earns 1


class GraphRows(NamedTuple):
    """A row for each pair, and no table of items."""

    pairs: PairRows
    may_be_knapsack: bool  # nothing says that two columns of numbers are not profits and weights


class CountedEdges(NamedTuple):
    """A line with the numbers of nodes and of edges, and then a row for each edge."""

    grid: Grid


class LabelledPairs(NamedTuple):
    """Beside a table of items, a square with their names on both of its edges."""

    table: Table
    label: int  # the column of the rows' names
    margins: Sequence[str]  # the names of rows and columns of totals


class OrderedPairs(NamedTuple):
    """Beside a table of items, a square whose rows have no names, and stand in the order of its columns."""

    table: Table
    items: Sequence[int]  # of the rows, and of the columns


Layout: TypeAlias = ItemRows | MatrixRows | BareSquare | GraphRows | CountedEdges  # of a table by itself
SquareLayout: TypeAlias = LabelledPairs | OrderedPairs

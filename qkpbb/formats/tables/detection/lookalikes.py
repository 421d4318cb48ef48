"""Tables that look like a list of pairs, and are something else. Each doubt names the cause."""

import re
import shlex
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from qkpbb.errors import quoted
from qkpbb.formats.account import listing
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled, names_in
from qkpbb.formats.tables import words
from qkpbb.formats.tables.detection.edges import is_tidy_graph
from qkpbb.formats.tables.detection.first_row import edge_table
from qkpbb.formats.tables.doubt import Doubt
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.trimming import TableNote, padded
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.labels import folded
from qkpbb.problem.titles import titled_ends

KNAPSACK_TITLES = "title the two columns profit and weight, in the order that fits"

# Choices are looked for in so many rows and columns.
_SAMPLE_ROWS = 5000
_RAGGED_ROWS = 1000
_SAMPLE_COLUMNS = 30

_BETWEEN_NAMES = re.compile(r"[,;|/&+\n]|\s(?:and|und|et)\s")
_AROUND_NAMES = " '\"[](){}"
_POSITIVE_NUMBER = re.compile(r"[1-9][0-9]{0,14}")
_ONE_PAIR_A_ROW = "write a row for each pair, under the titles from and to"


def several_pairs_a_row(table: Table, ends: list[int] | None) -> Doubt | None:
    """Doubt rows that name several partners: in several columns, or in one cell of the columns `ends`."""
    choices = _choices(table) if table.source.options.first_column is None else None
    if choices or ends is None:
        return choices
    return _list_in_a_cell(table, ends)


def ragged_choices(grid: Grid) -> Doubt | None:
    """Doubt rows of several lengths, if they are those of people who made more or fewer choices."""
    rows = grid.rows[:_RAGGED_ROWS]
    width = min(max(map(len, rows), default=0), HEAD_ROWS)
    evened = replace(grid, rows=[padded(row, width) for row in rows], lines=grid.lines[: len(rows)])
    table = edge_table(evened)
    return None if isinstance(table, Doubt) else _choices(table)


def _list_in_a_cell(table: Table, ends: list[int]) -> Doubt | None:
    """Doubt a cell that names several nodes, since the whole list would become one more node."""
    first, second = (table.profiles[k] for k in ends)
    nodes = first.labels | second.labels
    for column, other in ((first, second), (second, first)):
        lists = _lists_among(column.distinct, other.distinct, nodes)
        if lists:
            row = next(row for row, name in enumerate(column.names) if name in lists)
            cell = quoted(table.rows[row][column.place])
            cause = f"the cell {cell} lists several items, and a pair has only two"
            way = "if it is one name, give a table of items, and this one after --pairs"
            ways = _ways_to_wishes(table, other.place, [column.place])
            return Doubt(f"{cause}; {ways}; {way}", table.lines[row])
    return None


def _lists_among(labels: set[str], others: set[str], nodes: set[str]) -> set[str]:
    """Return the labels of one column that are lists. `others` are those of the pair's other column."""
    own = labels - others  # a name such as "Lee, Ann" may stand on both sides
    marked = {label for label in own if _BETWEEN_NAMES.search(label)}
    known = {label: len(_parts(label) & nodes) for label in marked}
    sure = {label for label in marked if known[label] > 1}
    if sure:
        return sure

    # A list may name items that have no row. But a node "Paris" alone makes no list of "Paris, Texas".
    likely = {label for label in marked if known[label]}
    if len(likely) > 1 and 2 * len(likely) >= len(marked) and not any(map(_BETWEEN_NAMES.search, others)):
        return likely
    if any(" " in label for label in others):
        return set()
    return {label for label in own if " " in label and set(map(folded, label.split())) <= nodes}


def _parts(label: str) -> set[str]:
    """Split a list of names."""
    return {folded(part.strip(_AROUND_NAMES)) for part in _BETWEEN_NAMES.split(label)} - {""}


def _choices(table: Table) -> Doubt | None:
    """Doubt rows with an item and several of its partners, since two columns hold only some of the pairs."""
    if len(table.header) < 3:
        return None
    columns = [
        [folded(name) for name in names_in(column.cells(_SAMPLE_ROWS))]
        for column in table.profiles[:_SAMPLE_COLUMNS]
    ]
    ends = titled_ends(table.header) or []  # these may still be a first and a second choice
    for key, names in enumerate(columns):
        if key in ends or len(set(names)) < len(names) or len(names) < 3:
            continue
        partners = [k for k, cells in enumerate(columns) if k != key and _are_partners(cells, names)]
        if any(map(is_amount, names)):  # small numbers fit row numbers by chance, so the titles must agree
            partners = _titled_as_choices(table, partners)
        if len(partners) > 1:
            titles = ", ".join(map(table.title, partners[:8]))
            cause = f"each row has an item in {table.title(key)} and several choices of partners, in {titles}"
            return Doubt(f"{cause}; {_ways_to_wishes(table, key, partners)}", table.header_line)
    return None


def _ways_to_wishes(table: Table, names: int, partners: list[int]) -> str:
    """Say how rows with several partners are read. Flags can do it, if each row is one item under titles."""
    titles = [table.header[k] for k in partners]
    if not (table.profiles[names].is_key and table.header[names] and all(titles)):
        return _ONE_PAIR_A_ROW
    flags = shlex.join(["--item-column", table.header[names], "--wishes", ",".join(titles)])
    return f"for wishes that earn 1 each, give {flags}; or else {_ONE_PAIR_A_ROW}"


def _are_partners(cells: list[str], names: list[str]) -> bool:
    """Tell whether a column mostly names the items of other rows."""
    known = set(names)
    given = [
        (cell, name) for cell, name in zip(cells, names, strict=True) if cell and cell not in words.MISSING
    ]
    return 2 * sum(cell in known and cell != name for cell, name in given) > len(given)


def _titled_as_choices(table: Table, columns: list[int]) -> list[int]:
    """Keep the columns whose titles speak of choices, or all if three or more differ only in a number."""
    stems = {re.sub(r"\d+", "", table.header[k]) for k in columns}
    if len(columns) > 2 and len(stems) == 1:
        return columns
    return [k for k in columns if words.CHOICE.search(table.header[k])]


@dataclass(frozen=True)
class KnapsackLookalike:
    """Two columns of positive whole numbers, which may be nodes or the profits and weights of items.

    The numbers alone cannot tell. But a graph's capacity counts nodes, and a knapsack's is a sum of weights.
    """

    table: Table
    numbers: NDArray[np.int64]

    @classmethod
    def of(cls, table: Table) -> Self | None:
        """Return the lookalike, or None if the table cannot be a knapsack."""
        if len(table.header) != 2 or not table.rows:
            return None
        if not all(_POSITIVE_NUMBER.fullmatch(name) for column in table.profiles for name in column.distinct):
            return None
        return cls(table, np.array([[int(name) for name in column.names] for column in table.profiles]).T)

    def judged(self, capacity: float) -> Doubt | TableNote | None:
        """Return a doubt if this capacity speaks for a knapsack, and a note if it does so weakly."""
        numbers = self.numbers
        nodes = len(np.unique(numbers))
        has_gaps = numbers.max() > nodes
        has_loops = (numbers[:, 0] == numbers[:, 1]).any()
        is_untidy = has_gaps or has_loops or len(np.unique(numbers, axis=0)) < len(numbers)
        exceeds_nodes = capacity > nodes and capacity >= numbers.min()
        holds_any_item = any(column.min() < column.max() <= capacity for column in numbers.T)

        line = self.table.lines[0]
        doubt = (
            f"rows such as {listing(filled(self.table.rows[0]))} may be a linear knapsack's items, or edges"
        )
        way = f"for items, {titles_for_knapsack(self.table)}"
        if (exceeds_nodes and is_untidy) or (holds_any_item and has_gaps and not is_tidy_graph(self.table)):
            return Doubt(f"{doubt}; {way}; for a graph, give --format graph", line)
        if exceeds_nodes or (has_gaps and (holds_any_item or len(numbers) < 2 * nodes)):
            return TableNote(f"{doubt}, and are read as edges; {way}", line)
        return None


def titles_for_knapsack(table: Table) -> str:
    """Say how two columns become a table of items. A first line with the sizes must not become an item."""
    if str(len(table.rows) - 1) in filled(table.rows[0]):
        sizes = "if the first line has the count and the capacity, delete it, and give --capacity"
        return f"{KNAPSACK_TITLES}; {sizes}"
    return KNAPSACK_TITLES

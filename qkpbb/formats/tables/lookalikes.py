"""Tables that look like a graph or a matrix, and are something else. Each check names the cause."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from qkpbb.errors import InputError, quoted
from qkpbb.formats.account import listing
from qkpbb.formats.sheets.grid import filled
from qkpbb.formats.tables import words
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.labels import folded
from qkpbb.problem.titles import titled_ends
from qkpbb.runtime.arrays import Floats, Matrix

_SAMPLE = 5000  # rows
_COLUMNS = 30
_BETWEEN_NAMES = re.compile(r"[,;|/&+\n]|\s(?:and|und|et)\s")
_AROUND_NAMES = " '\"[](){}"
_ONE_PAIR_A_ROW = "write a row for each pair, under the titles from and to"
KNAPSACK_TITLES = "title the two columns profit and weight, in the order that fits"
_MAY_BE_LABELS = "the first row and the first column may number the items"


def check_no_lists(table: Table, ends: list[int]) -> None:
    """Stop if a cell names several nodes, since the whole list would become one more node."""
    columns = [set(table.names(k)) for k in ends]
    nodes = {folded(label) for column in columns for label in column}
    for k, own, other in zip(ends, columns, columns[::-1], strict=True):
        if lists := _lists_among(own, other, nodes):
            row = next(row for row, label in enumerate(table.names(k)) if label in lists)
            cause = f"the cell {quoted(table.rows[row][k])} lists several items, and a pair has only two"
            way = "if it is one name, give a table of items, and this one after --pairs"
            raise InputError(f"{cause}; {_ONE_PAIR_A_ROW}; {way}", line=table.lines[row])


def _lists_among(labels: set[str], others: set[str], nodes: set[str]) -> set[str]:
    """Return the labels of one column that are lists. `others` are those of the pair's other column."""
    own = labels - others  # a name such as "Lee, Ann" may stand on both sides
    marked = {label for label in own if _BETWEEN_NAMES.search(label)}
    known = {label: sum(part in nodes for part in _parts(label)) for label in marked}
    if sure := {label for label in marked if known[label] > 1}:
        return sure
    # A list may name items that have no row. But a node "Paris" alone makes no list of "Paris, Texas".
    likely = {label for label in marked if known[label]}
    if len(likely) > 1 and 2 * len(likely) >= len(marked) and not any(map(_BETWEEN_NAMES.search, others)):
        return likely
    spaced = {label for label in own if " " in label and {*map(folded, label.split())} <= nodes}
    return set() if any(" " in label for label in others) else spaced


def _parts(label: str) -> set[str]:
    return {folded(part.strip(_AROUND_NAMES)) for part in _BETWEEN_NAMES.split(label)} - {""}


def check_no_choices(table: Table) -> None:
    """Stop if each row has an item and several of its partners, since two columns hold only some pairs."""
    if len(table.header) < 3:
        return
    sample = table.with_rows(range(min(len(table.rows), _SAMPLE)))
    columns = [[folded(name) for name in sample.names(k)] for k in range(min(len(table.header), _COLUMNS))]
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
            raise InputError(f"{cause}; {_ONE_PAIR_A_ROW}", line=table.header_line)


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


def knapsack_check(table: Table) -> Callable[[Any], None] | None:
    """Return a check of the capacity, if two columns of nodes may be the items' profits and weights.

    The numbers alone cannot tell. But a graph's capacity counts nodes, and a knapsack's is a sum of weights.
    """
    cells = {cell.strip() for row in table.rows for cell in row}
    if len(table.header) != 2 or not all(re.fullmatch(r"[1-9][0-9]{0,14}", cell) for cell in cells):
        return None
    rows = np.array([[int(cell) for cell in row] for row in table.rows])
    nodes = len(cells)
    has_gaps = rows.max() > nodes
    has_loops = (rows[:, 0] == rows[:, 1]).any()
    is_tidy = not (has_gaps or has_loops) and len(np.unique(rows, axis=0)) == len(rows)
    source = table.source
    line = table.lines[0]
    doubt = f"rows such as {listing(filled(table.rows[0]))} may be a linear knapsack's items, or edges"
    way = f"for items, {titles_for_knapsack(table)}"

    def check(capacity: Any) -> None:
        limit = capacity or 0
        exceeds_nodes = limit > nodes and limit >= rows.min()
        holds_any_item = any(column.min() < column.max() <= limit for column in rows.T)
        if not is_tidy and (exceeds_nodes or (has_gaps and holds_any_item)):
            raise InputError(f"{doubt}; {way}; for a graph, give --format graph", line=line)
        if exceeds_nodes or (has_gaps and len(rows) < 2 * nodes):
            source.note(f"{doubt}, and are read as edges; {way}", line)

    return check


def titles_for_knapsack(table: Table) -> str:
    """Say how two columns become a table of items. A first line with the sizes must not become an item."""
    if str(len(table.rows) - 1) in filled(table.rows[0]):
        sizes = "if the first line has the count and the capacity, delete it, and give --capacity"
        return f"{KNAPSACK_TITLES}; {sizes}"
    return KNAPSACK_TITLES


def check_no_labels(table: Table, square: Matrix) -> None:
    """Stop if the first row and column of a square may be labels, with a number in their corner."""
    across = square[:1, 1:].ravel()
    down = square[1:, :1].ravel()
    if len(down) < 3 or (down % 1).any() or len(set(down)) < len(down) or set(across) != set(down):
        return
    if _is_a_line(square):
        return
    if _stand_out(square) or _run_like_ids(down, square):
        ways = "if they are labels, give --first-row titles; if they are profits, --first-row data"
        raise InputError(f"{_MAY_BE_LABELS}; {ways}", line=table.lines[0])
    if (np.diff(down) > 0).all() and square[0, 0] == 0:
        table.source.note(f"{_MAY_BE_LABELS}; if they do, give --first-row titles", table.lines[0])


def _is_a_line(square: Matrix) -> bool:
    """Tell whether the entries depend only on the distance along a line. Then the first row counts too."""
    places = square[0]
    is_banded = np.array_equal(square[1:, 1:], square[:-1, :-1])
    return is_banded or np.array_equal(square, np.abs(places - places[:, None]))


def _stand_out(square: Matrix) -> bool:
    """Tell whether the first row and column differ in kind from the entries that they frame."""
    across = square[0, 1:]
    down = square[1:, 0]
    inner = square[1:, 1:]
    if not np.array_equal(across, down):  # the same numbers in another order, which few rows have by chance
        in_order = inner[np.ix_(down.argsort(), across.argsort())]
        return len(down) > 3 or np.array_equal(in_order, in_order.T)
    is_far_above = down.min() > 2 * np.abs(inner).max() > 0
    is_alone_mirrored = not np.allclose(inner, inner.T)
    is_alone_whole = 4 * np.count_nonzero(inner % 1) > 3 * np.count_nonzero(inner)
    lacks_diagonal = square[0, 0] == 0 and inner[0, 0] != 0 and (inner.diagonal() == inner[0, 0]).all()
    return bool(is_far_above or is_alone_mirrored or is_alone_whole or lacks_diagonal)


def _run_like_ids(labels: Floats, square: Matrix) -> bool:
    """Tell whether numbers rise in equal steps, or are sorted or large and no distances from a depot."""
    steps = np.diff(labels)
    if (steps == steps[0]).all() and (steps[0] in (1, 10, 100) or len(labels) > 3):
        return True
    if len(labels) < 4:
        return False
    inner = square[1:, 1:]
    is_run = labels.max() - labels.min() == len(labels) - 1
    is_above = labels.min() > np.abs(inner).max()
    is_sorted = (steps > 0).all() or (len(labels) > 4 and (steps < 0).all())
    if is_run and (is_above or labels.min() > 9 or len(labels) > 5):
        return True
    if is_sorted and len(labels) > 4 and not _is_metric(square[:_COLUMNS, :_COLUMNS]):
        return True
    is_too_steep = (np.abs(labels - labels[:, None]) > inner + inner.T + 1).any()
    return bool((is_above or is_sorted) and is_too_steep)


def _is_metric(square: Matrix) -> bool:
    """Tell whether no detour is shorter than the direct way, but for rounding to whole numbers."""
    detours = square[:, :, None] + square[None, :, :]
    return bool((square <= detours.min(axis=1) + 1).all())

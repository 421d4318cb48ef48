"""The table of pairs that goes with a table of items: a row for each pair, or a square."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, quoted
from qkpbb.formats.parsed import Parsed, unless_numbered
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled, name_in
from qkpbb.formats.sides import each_pair_once, without_mirrors
from qkpbb.formats.tables import totals, words
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.pair_columns import account_for_profits, is_each_pair_once, known_pairs, stated_ends
from qkpbb.formats.tables.squares import Square, completed, square_in
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.units import check_title_units, is_amount, is_same_unit
from qkpbb.problem import limits
from qkpbb.problem.labels import NameIndex, folded
from qkpbb.problem.titles import PROFIT, titled_ends
from qkpbb.runtime.arrays import Floats, Ints
from qkpbb.runtime.lazy import lazy


class PairTable:
    def __init__(self, grid: Grid, n: int) -> None:
        self._grid = grid = completed(grid, n)
        self._table = Table.of(
            grid, PROFIT, "found no table of pairs, with two items and a profit in each row"
        )
        limits.check_size(0, len(self._table.rows), self._table.header_line)

    def mentions(self, name: str) -> bool:
        return not is_amount(name) and folded(name) in self._words

    def uses(self, names: list[str]) -> bool:
        """Whether these may be the items' names: two columns hold only them, or the edges of a square do."""
        table, known = self._table, set(map(folded, names))
        fits = [k for k, cells in enumerate(self._columns) if cells <= known and not table.counts_rows(k)]
        if ends := stated_ends(table) or titled_ends(table.header):
            return set(ends) <= set(fits)
        named = sum(folded(title) in known for title in table.header)
        return len(fits) > 1 or (
            2 * named >= len(table.header) and 2 * len(self._columns[0] & known) >= len(table.rows)
        )

    @lazy
    def _columns(self) -> list[set[str]]:
        cells = (set(self._table.cells(k)) for k in range(len(self._table.header)))
        return [{folded(name_in(cell)) for cell in column} for column in cells]

    @lazy
    def _words(self) -> set[str]:
        """A square's own totals are no sign that a row of totals is an item."""
        titles = {folded(title) for title in self._table.header}
        columns = (cells for k, cells in enumerate(self._columns) if k not in self._table.asides)
        return titles.union(*columns) - {title for title in titles if words.SUMMARY.search(title)}

    def add_to(self, items: Parsed) -> Parsed:
        table, index = self._table, NameIndex(items.names or ())
        is_list = stated_ends(table) or titled_ends(table.header)
        if len(table.header) == 3 and all(
            name_in(cell) in index for row in table.rows[:3] for cell in row[:2]
        ):
            is_list = is_list or [0, 1] * is_each_pair_once(table, [0, 1])
        square = None if is_list else square_in(self._grid, index)
        matrix, unit = _read_square(square, items, index) if square else _read_rows(table, items, index)
        if (
            items.profit_unit is not None
            and matrix.count_nonzero()
            and not is_same_unit(items.profit_unit, unit)
        ):
            units = [quoted(each) if each else "no unit" for each in (items.profit_unit, unit)]
            raise InputError(f"the items' profits have {units[0]} and the pairs' {units[1]}; use one unit")
        return replace(items, profits=items.profits + matrix, names=unless_numbered(index.names))


def names_pairs(grid: Grid, index: NameIndex) -> bool:
    """Whether this looks like a table of pairs of these items, with or without numbers."""
    rows = list(map(filled, grid.rows[:HEAD_ROWS]))
    return any(map(titled_ends, rows[:3])) or any(
        len({cell for cell in row if cell in index}) > 1 for row in rows
    )


def _read_square(square: Square, items: Parsed, index: NameIndex) -> tuple[sparse.coo_array, str]:
    table, down, columns, across, _ = square
    if table.source.options.pair_profit_column is not None:
        raise InputError("--pair-profit-column goes with a list of pairs, and this is a square")
    for row, place in square.diagonal():
        row[place] = "" if row[place].strip().casefold() in {"x", *words.MISSING} else row[place]
    (cells,) = amounts_in(table, columns)
    used = np.union1d(across, down).astype(np.int64)
    numbers = np.zeros((len(used), len(used)))
    numbers[np.ix_(used.searchsorted(down), used.searchsorted(across))] = cells.floats()
    square.account_for("pairs in a square" + ", in the order of the items" * (not any(table.header)))
    rows = np.flatnonzero(np.isin(down, across))
    own = numbers.diagonal()[used.searchsorted(down[rows])]
    if not _are_own_profits(table, items, rows, down[rows], own, numbers.max(initial=0)):
        np.fill_diagonal(numbers, 0)
    once = sparse.coo_array(each_pair_once(table.source, numbers, [index.names[item] for item in used]))
    return sparse.coo_array(
        (once.data, (used[once.row], used[once.col])), (len(index.names),) * 2
    ), cells.unit


def _read_rows(table: Table, items: Parsed, index: NameIndex) -> tuple[sparse.coo_array, str]:
    stated = table.source.options.pair_profit_column
    number = None if stated is None else table.named_column(stated, "--pair-profit-column")
    table, ends, number = columns = known_pairs(table, index, number, stated_ends(table))
    assert number is not None
    (cells,) = amounts_in(table, [number])
    names, profits = [table.names(k) for k in ends], cells.floats()[:, 0]
    first, second = (np.array(index.numbers(each), np.int64) for each in names)
    unknown = {
        each[k] for each, found in zip(names, (first, second), strict=True) for k in np.flatnonzero(found < 0)
    }
    kept = totals.pair_rows(table, names, profits, unknown)
    for row in np.flatnonzero(kept & (np.minimum(first, second) < 0))[:1]:
        index.number(names[int(first[row] >= 0)][row], table.lines[row])  # raises, and suggests a name
    account_for_profits(columns, "pairs")
    check_title_units(table.source, items.profit_title, table.header[number])
    rows = np.flatnonzero(kept & (first == second))
    kept[rows] = _are_own_profits(table, items, rows, first[rows], profits[rows], profits.max(initial=0))
    lines = np.array(table.lines, np.int64)[kept].tolist()
    return without_mirrors(
        table.source, first[kept], second[kept], profits[kept], lines, index.names
    ), cells.unit


def _are_own_profits(table: Table, items: Parsed, rows: Ints, owners: Ints, own: Floats, most: float) -> bool:
    """Of items that are paired with themselves. Each is most like itself, which says nothing."""
    names = items.names or ()
    if not own.any():
        return False
    if len(own) > max(1, len(names) / 2) and np.allclose(own, most, rtol=1e-6, atol=0):
        table.source.note(f"the diagonal of {most:g}s is ignored; an item's own profit goes with the items")
        return False
    k = np.flatnonzero(own)[0]
    cause = f"{quoted(names[owners[k]])} is paired with itself"
    if items.profit_title:
        raise InputError(f"{cause}; its own profit goes with the items", line=table.lines[rows[k]])
    table.source.note(f"{cause}; such numbers are read as the items' own profits", table.lines[rows[k]])
    return True

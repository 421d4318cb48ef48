"""Make conflicts of the pairs whose number, in a table of pairs or in a square, is past a threshold."""

from typing import NamedTuple

import numpy as np

from qkpbb.errors import InputError
from qkpbb.formats.sheets.comments import without_comments
from qkpbb.formats.sheets.grid import Grid
from qkpbb.formats.sheets.opening import grids_of
from qkpbb.formats.source import Source
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.detection.pairs import list_layout
from qkpbb.formats.tables.doubt import settled
from qkpbb.formats.tables.reading import only
from qkpbb.formats.tables.squares import square_in
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.trimming import first_full_row
from qkpbb.problem.conflicts import conflicts_between
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.rule_table import RuleTable
from qkpbb.runtime.arrays import Floats, Ints, Mask, Matrix
from qkpbb.text.words import counted

_NO_TABLE = "found neither a square nor a table with two items and a number in each row"


class Threshold(NamedTuple):
    """The numbers that make a conflict: those strictly above a value, or strictly below it."""

    side: str  # "above" or "below"
    value: float

    def is_passed_by(self, numbers: Floats) -> Mask:
        return numbers > self.value if self.side == "above" else numbers < self.value


class _Measures(NamedTuple):
    """The numbers that a file gives for pairs. A pair may come in both orders."""

    first: Ints
    second: Ints
    values: Floats  # NaN for a blank


def conflicts(source: Source, index: NameIndex, threshold: Threshold, title: str) -> RuleTable:
    """Read the pairs' numbers, and return the conflicts. A pair with no number has none.

    `title` is that of the numbers' column, or is empty if the flag names none.
    """
    grid = _sheet_of(source)
    source = grid.source
    first, second, values = _without_filler(_measures_in(grid, index, title), source)
    is_past = threshold.is_passed_by(values)

    n = len(index.names)
    pair_keys = np.minimum(first, second) * n + np.maximum(first, second)
    if missing := n * (n - 1) // 2 - len(np.unique(pair_keys)):
        source.note(f"no number is given for {counted(missing, 'pair')}, which may be chosen together")
    if on_both_sides := len(np.intersect1d(pair_keys[is_past], pair_keys[~is_past])):
        pairs = counted(on_both_sides, "pair")
        source.note(
            f"for {pairs}, only one of two numbers is {threshold.side} {threshold.value:g}: that counts"
        )

    uses = source.account.uses
    uses[-1] = f"conflicts {threshold.side} {threshold.value:.12g}, from {uses[-1]}"
    return conflicts_between(first[is_past], second[is_past], index.names)


def _sheet_of(source: Source) -> Grid:
    """Return the file's one sheet, or of several the one that is not in use yet."""
    grids = grids_of(source)
    used = source.account.sheets
    if len(grids) > 1:
        free = [grid for grid in grids if not used.get(grid.source.name)]
        return only(free or grids, "numbers for pairs")
    grid = only(grids, "numbers for pairs")
    if used.get(grid.source.name):
        grid.source.note("this sheet gives profits as well as conflicts; if it should not, save it apart")
    return grid


def _measures_in(grid: Grid, index: NameIndex, title: str) -> _Measures:
    """Read a square, or else a table with a row for each pair. A named column means the latter."""
    if grid.delimiter and grid.rows and grid.rows[0][0].startswith("# "):  # as NumPy writes a header
        (grid,) = grids_of(without_comments(grid.source))
    square = None if title else square_in(grid, index)
    if not square:
        start = first_full_row(grid)
        if start is None:
            raise InputError(_NO_TABLE, line=1)
        return _measures_in_rows(Table.at(grid, start), index, title)

    for row, place in square.diagonal():  # it may hold anything
        row[place] = ""
    values = _numbers(square.table, square.columns)
    square.account_for("a square")
    first = square.down.repeat(len(square.across))
    second = np.tile(square.across, len(square.down))
    return _Measures(first, second, values.ravel())


def _measures_in_rows(table: Table, index: NameIndex, title: str) -> _Measures:
    """Read a table of pairs. If it has several columns of numbers, the title must choose one."""
    named = table.named_column(title, "the threshold's column") if title else None
    table, ends, column = settled(list_layout(table, index, number=named, ends=None, needs_numbers=True))
    assert column is not None
    rivals = [k for k in range(len(table.header)) if k not in (*ends, column) and table.holds_numbers(k)]
    if named is None and rivals:
        cause = f"the threshold may be for {table.title(column)} or for {table.title(rivals[0])}"
        raise InputError(f"{cause}; give it as COLUMN=NUMBER", line=table.header_line)

    table.account_for("pairs", {"first": ends[0], "second": ends[1], "numbers": column})
    first = _items_in(table, ends[0], index)
    second = _items_in(table, ends[1], index)
    return _Measures(first, second, _numbers(table, [column])[:, 0])


def _items_in(table: Table, column: int, index: NameIndex) -> Ints:
    """Return the items that a column names, or stop at the first unknown name."""
    names = table.names(column)
    items = np.array(index.numbers(names), np.int64)
    unknown = np.flatnonzero(items < 0)
    if len(unknown):
        index.number(names[unknown[0]], table.lines[unknown[0]])  # raises, and suggests a name
    return items


def _numbers(table: Table, columns: list[int]) -> Matrix:
    """Return the numbers in some columns, with NaN for a blank, which `amounts_in` reads as 0."""
    values = amounts_in(table, columns)[0].floats("each entry")
    for row, place in np.argwhere(values == 0).tolist():
        if not table.rows[row][columns[place]].strip():
            values[row, place] = np.nan
    return values


def _without_filler(measures: _Measures, source: Source) -> _Measures:
    """Drop the blanks, the diagonal, and the zeros that fill one triangle while the other has the numbers."""
    first, second, values = measures
    is_given = (first != second) & ~np.isnan(values)
    is_zero = is_given & (values == 0)

    size = max(first.max(initial=0), second.max(initial=0)) + 1
    keys = first * size + second
    mirrored_keys = second * size + first
    is_filler = is_zero & np.isin(mirrored_keys, keys[is_given & ~is_zero])
    if is_filler.any():
        source.note("where a pair has 0 one way and a number the other way, the number counts")

    kept = is_given & ~is_filler
    return _Measures(first[kept], second[kept], values[kept])

"""A bare matrix P, as NumPy and MATLAB save one, with its weights in a file of their own."""

import numpy as np

from qkpbb.errors import InputError, blaming
from qkpbb.formats.benchmarks.lines import is_blank
from qkpbb.formats.numbers import is_number, parse_amount
from qkpbb.formats.parsed import Parsed, check_dense
from qkpbb.formats.source import Source, display_name, load
from qkpbb.formats.tables.matrix import counted_as_asked, profit_rows
from qkpbb.formats.tables.sheet import Sheet, guess_delimiter, rows_of
from qkpbb.formats.tables.units import split_unit


def read(source: Source) -> Parsed:
    path = source.options.weights
    if path is not None:
        with blaming(display_name(path)):
            weights = _read_weights(load(path, source.options))
        n = len(weights)
    elif source.options.has_rules:
        weights, n = None, len(_cells(source, single_column=False).rows)
    else:
        raise InputError("a bare matrix needs its weights; give their file with --weights")
    check_dense(n)
    sheet = _cells(source, single_column=n == 1)
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        if len(row) < n or any(cell.strip() for cell in row[n:]):
            raise InputError(f"the row has {len(row)} cells, and there are {n} items", line=line)
    if len(sheet.rows) != n:
        raise InputError(f"the matrix has {len(sheet.rows)} rows, and there are {n} items")
    columns = list(range(n))
    profits = profit_rows(sheet, sheet.numbers(columns)[0], columns) if n else np.empty((0, 0))
    return Parsed(counted_as_asked(source, profits, range(n)), weights)


def _read_weights(source: Source) -> list[object]:
    """One row, or one column."""
    is_column = sum(not is_blank(line) for line in source.text.split("\n")) > 2
    sheet = _cells(source, is_column and not any(mark in source.text.strip() for mark in "\t;"))
    cells = [
        (line, cell)
        for line, row in zip(sheet.lines, sheet.rows, strict=True)
        for cell in row
        if cell.strip()
    ]
    if len(sheet.rows) > 1 and len(cells) > len(sheet.rows):
        raise InputError("the weights must be one row or one column", line=sheet.lines[0])
    column = Sheet(
        source, [], 0, [[cell] for _, cell in cells], [line for line, _ in cells], sheet.semicolons
    )
    return [
        parse_amount(column.check_number(text, k, 0, what), column.lines[k], what)
        for k, text in enumerate(column.numbers([0])[0])
        for what in [f"the weight of item {k}"]
    ]


def _cells(source: Source, single_column: bool) -> Sheet:
    """The rows of numbers, without comments and without titles above them."""
    text = "\n".join("" if is_blank(line) else line.rstrip(" ") for line in source.text.split("\n"))
    delimiter = "\t" if single_column else guess_delimiter(text)
    rows = list(rows_of(text, delimiter))
    while rows and not any(is_number(cell) or split_unit(cell) for cell in rows[0][1]):
        rows.pop(0)
    return Sheet(source, [], 0, [cells for _, cells in rows], [line for line, _ in rows], delimiter == ";")

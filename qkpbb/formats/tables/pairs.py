"""The table of pairs that goes with a table of items: a row for each pair, or a square."""

from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, quoted
from qkpbb.formats.benchmarks.lines import TITLE_LINES
from qkpbb.formats.parsed import Parsed, check_dense, unless_numbered, without_mirrors
from qkpbb.formats.source import Source
from qkpbb.formats.tables.items import PROFIT, item_names, profit_in
from qkpbb.formats.tables.matrix import each_pair_once, profit_rows
from qkpbb.formats.tables.sheet import (
    Sheet,
    find_header,
    guess_delimiter,
    guess_header,
    name_in,
    read_sheet,
    rows_of,
)
from qkpbb.formats.tables.units import is_same_unit, split_unit
from qkpbb.problem import limits
from qkpbb.problem.labels import NameIndex

ENDS = (("first", "second"), ("item1", "item2"), ("from", "to"), ("source", "target"), ("i", "j"))
_OWN_PROFIT = "is paired with itself; its own profit goes with the items"


def add_to(items: Parsed, source: Source) -> Parsed:
    index = NameIndex(items.names or ())
    found = find_header(source.text, PROFIT) or guess_header(source.text)
    if found is None:
        raise InputError("found no table of pairs, with two items and a profit in each row", line=1)
    sheet = read_sheet(source, *found)
    limits.check_size(0, len(sheet.rows), sheet.header_line)
    matrix, unit = _read_square(sheet, index) if _is_square(sheet, index) else _read_rows(sheet, index)
    if items.profit_unit is not None and matrix.count_nonzero() and not is_same_unit(items.profit_unit, unit):
        units = [quoted(each) if each else "no unit" for each in (items.profit_unit, unit)]
        raise InputError(f"the items' profits have {units[0]} and the pairs' {units[1]}; use one unit")
    return replace(items, profits=items.profits + matrix, names=unless_numbered(index.names))


def names_pairs(source: Source, index: NameIndex) -> bool:
    """Whether this looks like a table of pairs of these items."""
    rows = [cells for _, cells in islice(rows_of(source.text, guess_delimiter(source.text)), TITLE_LINES)]
    is_titled = any({*titles} <= {cell.casefold() for cell in row} for titles in ENDS for row in rows[:3])
    return is_titled or any(
        len({name_in(cell) for cell in row if name_in(cell) in index}) > 1 for row in rows
    )


def _is_square(sheet: Sheet, index: NameIndex) -> bool:
    corner, *titles = sheet.header
    named = sum(title in index for title in titles)
    is_listed = len(titles) == 2 and (corner in index or split_unit(corner))  # a row of a list with no titles
    return (
        2 * named > len(titles) and not is_listed and all(name_in(row[0]) in index for row in sheet.rows[:1])
    )


def _read_square(sheet: Sheet, index: NameIndex) -> tuple[sparse.coo_array, str]:
    columns = list(range(1, len(sheet.header)))
    check_dense(max(len(columns), len(sheet.rows)), sheet.header_line)
    across = [index.number(title, sheet.header_line) for title in sheet.header[1:]]
    down = [index.number(name, line) for name, line in zip(item_names(sheet, 0), sheet.lines, strict=True)]
    if len(set(across)) < len(across) or len(set(down)) < len(down):
        raise InputError("an item has two rows or two columns", line=sheet.header_line)
    places = dict(zip(across, columns, strict=True))
    for row, item in zip(sheet.rows, down, strict=True):
        if item in places and row[places[item]].strip() in ("-", "x", "X"):
            row[places[item]] = ""
    texts, (unit,) = sheet.numbers(columns)
    used = np.union1d(across, down).astype(np.int64)
    square = np.zeros((len(used), len(used)))
    square[np.ix_(used.searchsorted(down), used.searchsorted(across))] = profit_rows(sheet, texts, columns)
    for item in used[square.diagonal() != 0][:1]:
        raise InputError(f"{quoted(index.names[item])} {_OWN_PROFIT}", line=sheet.lines[down.index(item)])
    once = sparse.coo_array(each_pair_once(square, [index.names[item] for item in used]))
    return sparse.coo_array((once.data, (used[once.row], used[once.col])), (len(index.names),) * 2), unit


def _read_rows(sheet: Sheet, index: NameIndex) -> tuple[sparse.coo_array, str]:
    ends, profit = _columns(sheet, index)
    if split_unit(sheet.header[profit]) or (
        all(sheet.header[k] in index for k in ends) and not sheet.header[profit]
    ):
        sheet = sheet.without_header()
    if not sheet.rows:
        sheet.source.note("the table has no pairs")
    texts, (unit,) = sheet.numbers([profit])
    first, second = pairs_in(sheet, ends, index, _OWN_PROFIT)
    profits = [profit_in(sheet, text, row, profit) for row, text in enumerate(texts)]
    return without_mirrors(sheet.source, first, second, profits, sheet.lines, index.names), unit


def pairs_in(sheet: Sheet, ends: list[int], index: NameIndex, if_alone: str) -> tuple[list[int], list[int]]:
    firsts, seconds = [], []
    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        first, second = (index.number(name_in(row[column]), line) for column in ends)
        if first == second:
            raise InputError(f"{quoted(index.names[first])} {if_alone}", line=line)
        firsts.append(first)
        seconds.append(second)
    return firsts, seconds


def _columns(sheet: Sheet, index: NameIndex) -> tuple[list[int], int]:
    """The two items' columns, and the profit's."""
    profit, width = sheet.column(PROFIT), len(sheet.header)
    if width == 3:
        if profit is None or (sheet.header[profit] in index and any(map(split_unit, sheet.header))):
            rows = [sheet.header, *sheet.rows[:TITLE_LINES]]
            profit = min((2, 1, 0), key=lambda k: sum(name_in(row[k]) in index for row in rows))
        sheet.check_unique(profit if profit == sheet.column(PROFIT) else None)
        return [k for k in range(3) if k != profit], profit
    numeric = [k for k in range(width) if not sheet.holds_text(k)]
    named = [k for k in range(width) if sheet.rows and all(name_in(row[k]) in index for row in sheet.rows)]
    if len(named) == 2 and len(rest := [k for k in numeric if k not in named]) == 1:
        return named, rest[0]  # the other columns hold remarks
    for titles in ENDS:
        ends = [column for title in titles if (column := sheet.column([title])) is not None]
        if len(ends) == 2 and profit is not None:
            sheet.check_unique(profit, *ends)
            return ends, profit
    cause = "a table of pairs needs three columns, or the titles 'first', 'second' and 'profit'"
    raise InputError(f"{cause}; this one starts with {sheet.titles()}", line=sheet.header_line)

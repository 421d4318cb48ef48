"""Read the table of pairs that goes with a table of items: a row for each pair, or a square."""

import shlex
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, quoted
from qkpbb.formats.parsed import Parsed, unless_numbered
from qkpbb.formats.sheets.grid import HEAD_ROWS
from qkpbb.formats.sides import each_pair_once, without_mirrors
from qkpbb.formats.source import Source
from qkpbb.formats.tables import totals, words
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.layouts import PairRows, SquareLayout
from qkpbb.formats.tables.squares import Square, placed
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.units import check_title_units, is_amount, is_same_unit
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.titles import GAIN, PROFIT, title_key
from qkpbb.runtime.arrays import Floats, Ints

_NO_OWN_PROFIT = words.MISSING | {"x"}  # what people write on a diagonal
_EARLIEST_YEAR = 1801


class _SelfPairs(NamedTuple):
    """The entries that pair an item with itself."""

    rows: Ints
    items: Ints
    profits: Floats


def add_to(items: Parsed, layout: PairRows | SquareLayout, index: NameIndex) -> Parsed:
    """Add the pairs' profits to the items. `index` has their names."""
    if isinstance(layout, PairRows):
        matrix, unit = _read_rows(layout, items, index)
    else:
        matrix, unit = _read_square(placed(layout, index), items, index)

    if items.profit_unit is not None and matrix.count_nonzero() and not is_same_unit(items.profit_unit, unit):
        own, other = (quoted(each) if each else "no unit" for each in (items.profit_unit, unit))
        raise InputError(f"the items' profits have {own} and the pairs' {other}; use one unit")
    return replace(items, profits=items.profits + matrix, names=unless_numbered(index.names))


def _read_square(square: Square, items: Parsed, index: NameIndex) -> tuple[sparse.coo_array, str]:
    """Return the profits in a square, in which each pair counts once, and their unit."""
    table = square.table
    if table.source.options.pair_profit_column is not None:
        raise InputError("--pair-profit-column goes with a list of pairs, and this is a square")
    for row, place in square.diagonal():
        if row[place].strip().casefold() in _NO_OWN_PROFIT:
            row[place] = ""

    (cells,) = amounts_in(table, square.columns)
    used = np.union1d(square.across, square.down).astype(np.int64)
    numbers = np.zeros((len(used), len(used)))
    numbers[np.ix_(used.searchsorted(square.down), used.searchsorted(square.across))] = cells.floats()
    square.account_for(
        "pairs in a square" if any(table.header) else "pairs in a square, in the order of the items"
    )

    rows = np.flatnonzero(np.isin(square.down, square.across))
    owners = square.down[rows]
    own = _SelfPairs(rows, owners, numbers.diagonal()[used.searchsorted(owners)])
    if not _takes_own_profits(table, items, own, numbers.max(initial=0)):
        np.fill_diagonal(numbers, 0)

    once = sparse.coo_array(each_pair_once(table.source, numbers, [index.names[item] for item in used]))
    n = len(index.names)
    return sparse.coo_array((once.data, (used[once.row], used[once.col])), (n, n)), cells.unit


def _read_rows(pairs: PairRows, items: Parsed, index: NameIndex) -> tuple[sparse.coo_array, str]:
    """Return the profits in a list of pairs, and their unit."""
    table = pairs.table
    source = table.source
    names = [table.names(k) for k in pairs.ends]
    first, second = (np.array(index.numbers(column), np.int64) for column in names)

    if pairs.number is None:
        profits = np.ones(len(table.rows))
        unit = ""
        _check_are_known(pairs, index, np.flatnonzero(np.minimum(first, second) < 0))
        account_for_pairs(pairs, "pairs that earn 1")
        kept = distinct_edges(source, first, second, len(index.names))
    else:
        (cells,) = amounts_in(table, [pairs.number])
        profits = cells.floats()[:, 0]
        unit = cells.unit
        strangers = {names[0][k] for k in np.flatnonzero(first < 0)}
        strangers |= {names[1][k] for k in np.flatnonzero(second < 0)}
        is_kept = totals.pair_rows(table, names, profits, strangers)
        _check_are_known(pairs, index, np.flatnonzero(is_kept & (np.minimum(first, second) < 0)))
        account_for_pairs(pairs, "pairs")
        check_title_units(source, items.profit_title, table.header[pairs.number])

        loops = np.flatnonzero(is_kept & (first == second))
        own = _SelfPairs(loops, first[loops], profits[loops])
        is_kept[loops] = _takes_own_profits(table, items, own, profits.max(initial=0))
        kept = np.flatnonzero(is_kept)

    lines = np.array(table.lines, np.int64)[kept].tolist()
    return without_mirrors(source, first[kept], second[kept], profits[kept], lines, index.names), unit


def _check_are_known(pairs: PairRows, index: NameIndex, rows: Ints) -> None:
    """Refuse the first unknown name in these rows. The index's error offers the nearest one."""
    for row in rows:
        for column in pairs.ends:
            index.number(pairs.table.names(column)[row], pairs.table.lines[row])


def _takes_own_profits(table: Table, items: Parsed, own: _SelfPairs, largest: float) -> bool:
    """Say what becomes of the entries that pair an item with itself. Return whether they are its profit."""
    names = items.names or ()
    if not own.profits.any():
        return False

    # In a table of similarities each item is most like itself, which says nothing.
    are_most_items = len(own.items) > max(1, len(names) / 2)
    if are_most_items and np.allclose(own.profits, largest, rtol=1e-6, atol=0):
        table.source.note(
            f"the diagonal of {largest:g}s is ignored; an item's own profit goes with the items"
        )
        return False

    k = np.flatnonzero(own.profits)[0]
    cause = f"{quoted(names[own.items[k]])} is paired with itself"
    line = table.lines[own.rows[k]]
    if items.profit_title:
        raise InputError(f"{cause}; its own profit goes with the items", line=line)
    table.source.note(f"{cause}; such numbers are read as the items' own profits", line)
    return True


def distinct_edges(source: Source, first: Ints, second: Ints, n: int) -> Ints:
    """Return the rows to keep of pairs without numbers, among n items: no loops, and no repeats."""
    _, earliest = np.unique(first * n + second, return_index=True)
    rows = np.sort(earliest)
    rows = rows[first[rows] != second[rows]]
    if len(rows) < len(first):
        source.note("loops and repeated edges are ignored")
    return rows


def account_for_pairs(pairs: PairRows, what: str) -> None:
    """Record the reading of a list of pairs, and the flags that would state it."""
    table = pairs.table
    source = table.source
    first, second = pairs.ends
    table.account_for(what, {"first": first, "second": second, "profits": pairs.number})
    source.guess(first_column=table.flag_for(first), second_column=table.flag_for(second))
    if any(table.header):
        source.guess(first_row="titles")
    elif "first_row" not in source.account.guesses:
        source.guess(first_row="data")

    if source.options.pairs_twice:
        raise InputError("--pairs-twice goes with a matrix, and this is a list of pairs")
    if pairs.number is not None:
        source.guess(pair_profit_column=table.flag_for(pairs.number))
        _check_are_profits(table, pairs.number)


def _check_are_profits(table: Table, column: int) -> None:
    """Speak up if nothing says that a column's numbers are profits, and refuse them if they are years."""
    options = table.source.options
    title = table.header[column]
    is_stated = options.pair_profit_column or options.profit_column == title
    if is_stated or not title or is_amount(title) or GAIN.search(title) or title_key(title) in PROFIT:
        return

    flag = f"--pair-profit-column {shlex.quote(table.flag_for(column))}"
    cells = [row[column].strip() for row in table.rows[:HEAD_ROWS]]
    if words.YEAR.fullmatch(title) and all(
        cell.isdigit() and int(cell[:20]) >= _EARLIEST_YEAR for cell in cells
    ):
        ways = f"to use them, give {flag}; to leave them out, --ignore-column {shlex.quote(title)}"
        raise InputError(
            f"the column {quoted(title)} holds dates, and no profits; {ways}", line=table.header_line
        )
    if not options.minimize:
        table.source.note(
            f"a pair earns its {quoted(title)}; if that is a loss, negate it, and if not, give {flag}"
        )

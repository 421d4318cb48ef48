"""Graphs as they are published: plain edge lists with any labels, DIMACS and Matrix Market.

Every node weighs 1, and an edge earns 1 unless a third column says otherwise.
"""

import re
from dataclasses import replace
from unicodedata import normalize

import numpy as np

from qkpbb.errors import InputError
from qkpbb.formats.account import listing
from qkpbb.formats.numbers import is_number, parse_count
from qkpbb.formats.parsed import Parsed, unless_numbered
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled, is_counter
from qkpbb.formats.sheets.opening import plain_grid
from qkpbb.formats.sides import without_mirrors
from qkpbb.formats.source import Source
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem import limits
from qkpbb.problem.titles import PROFIT, WEIGHT, titled_ends

DIMACS_HEADER = re.compile(r"^[ \t]*p[ \t]+[a-z]+[ \t]+(\d{1,18})[ \t]+(\d{1,18})\s*?$", re.MULTILINE)


def read(source: Source) -> Parsed:
    if header := DIMACS_HEADER.search(source.text):
        return _read_dimacs(source, int(header[1]), int(header[2]))
    if re.match(r"%%MatrixMarket.*\b(array|skew-symmetric|complex|hermitian)", source.text):
        raise InputError(
            "of Matrix Market files, only real coordinates are read, general or symmetric", line=1
        )
    return read_grid(plain_grid(source), source.text.startswith("%%MatrixMarket"))


def read_grid(grid: Grid, has_sizes: bool = False) -> Parsed:
    table = edge_table(grid)
    if table.rows and (has_sizes or _states_sizes(table.rows)):
        n, m = (parse_count(table.rows[0][k].strip(), table.lines[0], "a size") for k in (0, -1))
        limits.check_size(n, m, table.lines[0])
        table = table.with_rows(range(1, len(table.rows)))
        _check_count(table, m)
        start = 0 if any("0" in words[:2] for words in table.rows) else 1
        return _graph(table, [str(node) for node in range(start, start + n)])
    return _graph(table)


def titled_header(grid: Grid) -> int | None:
    """The row with titles such as from and to, which are no nodes."""
    for k, row in enumerate(grid.rows[: 1 if grid.is_titled else 5]):
        if (ends := titled_ends(row)) and not any(map(is_number, row)):
            titles = {row[end] for end in ends}
            return None if any(titles & {*other} for other in grid.rows[k + 1 : HEAD_ROWS]) else k
    return None


def edge_table(grid: Grid) -> Table:
    """Two nodes in each row, and perhaps a profit. Titles tell which columns those are."""
    start, (first, *others) = titled_header(grid), grid.rows[:100] or [[]]
    is_numbered = (
        bool(others) and not first[0].strip() and len(first) > 2 and is_counter([row[0] for row in others])
    )
    is_worded = not any(map(is_number, filled(first))) and all(is_amount(filled(row)[-1]) for row in others)
    has_header = (
        grid.is_titled or (is_worded and bool(others)) or (is_numbered and len(first) != len(others) + 1)
    )
    if start is None and has_header and all(len(row) == len(first) for row in others):
        start = 0
    if start is not None:
        table = _edge_columns(Table.at(grid, start))
    else:
        notes = [(f"{listing(filled(first))} is taken for a title", grid.lines[0])] if has_header else []
        table = Table(grid, [], 1, grid.rows[has_header:], grid.lines[has_header:], notes)
    if all(all(map(str.strip, row)) for row in table.rows):
        return table
    return replace(table, rows=[[cell for cell in row if cell.strip()] for row in table.rows])


def _edge_columns(table: Table) -> Table:
    ends = titled_ends(table.header)
    free = sorted({*range(len(table.header))} - table.row_labels())
    profit = table.column([*PROFIT, *WEIGHT])
    if ends is None:
        named = [k for k in free if table.holds_text(k)]
        ends = named if len(named) == 2 else [k for k in free if k != profit][:2] * (len(free) < 4)
    rest = [k for k in free if k not in ends]
    numeric = [k for k in rest if k == profit] or [k for k in rest if not table.holds_text(k)]
    if len(numeric) > 1 or len(ends) < 2:
        cause = f"cannot tell two nodes and a profit among {table.titles()}"
        raise InputError(f"{cause}; title them first, second and profit", line=table.header_line)
    return table.only_columns([*ends, *numeric])


def _states_sizes(rows: list[list[str]]) -> bool:
    """A first line `n m`, above m edges with profits."""
    return (
        rows[0][1:] == [str(len(rows) - 1)] and len(rows) > 1 and all(len(words) == 3 for words in rows[1:])
    )


def _read_dimacs(source: Source, n: int, m: int) -> Parsed:
    limits.check_size(n, m)
    grid = Grid(source, [], [], " ")
    for line, text in enumerate(source.text.split("\n"), 1):
        kind, *words = text.split() or ["c"]
        if kind in ("e", "a"):
            grid.rows.append(words)
            grid.lines.append(line)
        elif kind == "n":
            raise InputError("the nodes have values; give these as a table of items, with --pairs", line=line)
        elif kind[0] not in "cp#%" and grid.rows:
            raise InputError("expected an edge, such as 'e 1 2'", line=line)
        elif kind[0] not in "cp#%":
            source.note(f"{listing([text])} is left out", line)
    table = Table(grid, [], 1, grid.rows, grid.lines)
    if 2 * len(table.rows) != m:  # some files count each edge from both ends
        _check_count(table, m)
    return _graph(table, [str(node) for node in range(1, n + 1)])


def _check_count(table: Table, stated: int) -> None:
    if len(table.rows) < stated:
        cause = f"the file is truncated: it has {len(table.rows)} of {stated} edges"
        raise InputError(cause, line=table.lines[-1] if table.rows else 1)


def _graph(table: Table, labels: list[str] | None = None) -> Parsed:
    source, width = table.source, len(table.rows[0]) if table.rows else 2
    for line, words in zip(table.lines, table.rows, strict=True):
        if len(words) != width or not 2 <= width <= 3:
            expected = "two nodes and a profit" if width > 2 else "two nodes"
            raise InputError(f"expected {expected}, found {len(words)} words", line=line)
    ends = table.names(0), table.names(1)
    if labels is None:
        labels = list(dict.fromkeys(label for pair in zip(*ends, strict=True) for label in pair))
        if all(re.fullmatch(r"[0-9]{1,30}", label) for label in labels):
            labels.sort(key=int)
    limits.check_size(len(labels), len(table.rows) // 2)
    _note_near_twins(source, labels)
    numbers, lines = {label: k for k, label in enumerate(labels)}, np.array(table.lines, np.int64)
    first, second = (np.array([numbers.get(label, -1) for label in column], np.int64) for column in ends)
    for line in lines[np.minimum(first, second) < 0][:1].tolist():
        raise InputError(f"a node is not among the {len(labels)} that the file states", line=line)
    roles = dict(zip(("first", "second", "profits"), range(len(table.header)), strict=False))
    table.account_for("a graph of nodes that weigh 1" + " and edges that earn 1" * (width == 2), roles)
    if width == 3:  # semicolons imply no decimal mark here
        grid = replace(table.grid, delimiter=table.grid.delimiter and " ")
        profits = amounts_in(replace(table, grid=grid, header=table.header or [""] * 3), [2])[0].floats()[
            :, 0
        ]
    else:
        kept = np.sort(np.unique(first * len(labels) + second, return_index=True)[1])
        kept = kept[first[kept] != second[kept]]
        if len(kept) < len(lines):
            source.note("loops and repeated edges are ignored")
        first, second, lines, profits = first[kept], second[kept], lines[kept], np.ones(len(kept))
    matrix = without_mirrors(source, first, second, profits, lines.tolist(), labels)
    return Parsed(matrix, [1] * len(labels), names=unless_numbered(labels), is_graph=True)


def _note_near_twins(source: Source, labels: list[str]) -> None:
    """A graph has no list of its nodes to hold a slip against."""
    seen: dict[str, str] = {}
    for label in labels:
        if (twin := seen.setdefault(normalize("NFKC", label).casefold().rstrip("."), label)) != label:
            source.note(f"{listing([twin, label])} are two nodes; if they are one, spell them alike")
            return

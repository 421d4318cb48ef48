"""A table of pairs with no table of items: a graph whose nodes weigh 1, and whose edges may all earn 1."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain, combinations
from unicodedata import normalize

import numpy as np

from qkpbb.errors import InputError
from qkpbb.formats.account import listing
from qkpbb.formats.numbers import is_number, parse_count
from qkpbb.formats.parsed import Parsed, unless_numbered
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled, is_counter
from qkpbb.formats.sides import without_mirrors
from qkpbb.formats.source import Source
from qkpbb.formats.tables import totals, words
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.pair_columns import (
    PairColumns,
    account_for_profits,
    columns_beside,
    free_columns,
    is_each_pair_once,
    number_column,
    stated_ends,
)
from qkpbb.formats.tables.table import Table, first_full_row
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem import limits
from qkpbb.problem.labels import folded
from qkpbb.problem.titles import PROFIT, WEIGHT, paired_titles, title_key, titled_ends


def edge_table(grid: Grid) -> Table:
    """With titles if the first full row holds any, and else with blank ones."""
    stated, head = grid.source.options.first_row, grid.rows[: 1 if grid.is_titled else 5]
    start = next((k for k, row in enumerate(head) if _has_titled_ends(grid, k)), None)
    if start is None and (start := first_full_row(grid)) is None:
        raise InputError("found no rows with two items", line=1)
    if stated == "titles" or (stated is None and _are_titles(grid, start)):
        return Table.at(grid, start)
    if stated is None and start + 1 < len(grid.rows) and not any(map(is_amount, grid.rows[start])):
        start += all(is_amount(filled(row)[-1]) for row in grid.rows[start + 1 : HEAD_ROWS])  # a caption
    rows, above = grid.rows[start:], filled([*chain(*grid.rows[:start])])
    if any("" in row for row in rows[:HEAD_ROWS]) and len({len(filled(row)) for row in rows}) == 1:
        rows = [[cell for cell in row if cell.strip()] for row in rows]
    for line, row in zip(grid.lines[start:], rows, strict=True) if len(set(map(len, rows))) > 1 else ():
        if len(row) != len(rows[0]):
            raise InputError(f"the row has {len(row)} cells, and the first has {len(rows[0])}", line=line)
    notes = [(f"{listing(above)} is taken for a title", grid.lines[0])] * bool(above)
    return Table(grid, [""] * len(rows[0]), grid.lines[start], rows, grid.lines[start:], notes)


def _has_titled_ends(grid: Grid, start: int) -> bool:
    """Tell whether a row has titles such as from and to, which are no nodes."""
    row = grid.rows[start]
    ends = titled_ends(row)
    if ends is None or any(map(is_number, row)):
        return False
    below = {*chain(*(other for other in grid.rows[start + 1 : HEAD_ROWS] if other != row))}
    if any(row[end] in below for end in ends):
        return False
    # Under the rows "x y" and "y z", the row "u v" is one more edge.
    above = [other for other in grid.rows[:start] if len(filled(other)) == len(row)]
    return not any(_pattern(other[end]) == _pattern(row[end]) for other in above for end in ends)


def _are_titles(grid: Grid, start: int) -> bool:
    first, *others = grid.rows[start : start + 100]
    if grid.is_titled or _has_titled_ends(grid, start):
        return True
    if not others or any(len(row) != len(first) for row in others[:3]):
        return False
    if len(first) > 2 and not first[0].strip() and is_counter([row[0] for row in others]):
        return len(first) != len(others) + 1
    if any(map(is_amount, first)):  # pandas titles a series 0
        return first[-1] == "0" and first[0].startswith("level_")
    if any(all(is_amount(row[k]) for row in others[:3]) for k in range(len(first))):
        return True
    cells = {*chain(*grid.rows[start + 1 :])}
    if not cells.isdisjoint(first) or not {_pattern(cell) for cell in cells}.isdisjoint(map(_pattern, first)):
        return False
    if paired_titles(first) or len(first) > 2:
        return True
    if len(cells) < 2 * (len(grid.rows) - start - 1):  # the other rows hang together
        _doubt_first_pair(grid, start)
    return False


def _doubt_first_pair(grid: Grid, start: int) -> None:
    """Ask about a first row whose names stand nowhere else. If it is likely a pair, only give a note."""
    first, *others = grid.rows[start:]
    degrees = Counter(chain(*others))
    has_lone_pairs = any(all(degrees[cell] == 1 for cell in row) for row in others)
    are_codes = all(re.search(r"\d", cell) for cell in first) and _pattern(first[0]) != _pattern(first[-1])
    cause = f"the first row, {listing(first)}, may hold titles or a pair"
    # Lists with spaces are written by programs, which put titles in a comment.
    if not (grid.delimiter == " " or has_lone_pairs or are_codes):
        raise InputError(f"{cause}; give --first-row titles or --first-row data", line=grid.lines[start])
    grid.source.note(
        f"{cause}, and is read as a pair; for titles, give --first-row titles", grid.lines[start]
    )


def _pattern(label: str) -> str:
    """Return the same for n1 and n2, for single letters, and for mail addresses."""
    if len(label) == 1:
        return ""
    return "@" if "@" in label else re.sub(r"\d+", "0", label)


def likely_ends(table: Table) -> list[int] | None:
    """The two columns that would hold the nodes, if these are edges."""
    if ends := stated_ends(table) or titled_ends(table.header):
        return ends
    header, sample = table.header, table.with_rows(range(min(len(table.rows), 2000)))
    free = [k for k in free_columns(table) if title_key(header[k]) not in (*PROFIT, *WEIGHT)]
    labels = {k: set(map(folded, sample.names(k))) for k in free[:8]}
    labels = {
        k: cells
        for k, cells in labels.items()
        if not any(is_number(cell) and not cell.isdigit() for cell in cells)
    }
    texts = [k for k in labels if sample.holds_text(k)]
    if (twins := paired_titles(header)) and set(twins) <= set(labels):
        return twins
    if len(texts) == 2 or len(labels) < 3:
        return texts if len(texts) == 2 else list(labels) if len(labels) == 2 else None
    shares = {
        (i, j): len(labels[i] & labels[j]) / max(1, len(labels[i] | labels[j]))
        for i, j in combinations([k for k in labels if not words.GAIN.search(header[k])], 2)
        if is_each_pair_once(table, [i, j]) or (i, j) == (0, 1)
    }
    best = max(shares, key=shares.__getitem__, default=None)
    if (
        len(header) == 3
        and best
        and (0, 1) in shares
        and shares[best] < max(0.4, (1.5 if any(header) else 4) * shares[0, 1])
    ):
        return [0, 1]  # as a rule, the number comes last
    is_clear = (
        best and any(header) and all(each == best or shares[each] < shares[best] / 2 for each in shares)
    )
    return list(best) if best and is_clear and shares[best] >= 0.4 else None


def are_edges(table: Table, ends: list[int]) -> bool:
    """Whether the labels show it: they recur, and neither column just lists items with something beside."""
    columns = [table.names(k) for k in ends]
    first, second = ({folded(label) for label in set(column)} for column in columns)
    are_numbers = [all(map(is_amount, labels)) for labels in (first, second)]
    keys = [k for k, labels in enumerate((first, second)) if len(labels) == len(table.rows)]
    if not keys:
        return bool(first & second) or are_numbers[0] == are_numbers[1]
    if (
        keys[0] == 0
        and all(are_numbers)
        and is_counter(columns[0])
        and len(table.rows) > 2
        and first != second
    ):
        is_ordered = len({float(i) < float(j) for i, j in zip(*columns, strict=True) if is_number(j)}) == 1
        return is_ordered and len(second - first) < 2 and bool(first & second)  # a path or a tree
    listed, other = (first, second) if keys[0] == 0 else (second, first)
    if not any(table.header) and are_numbers[0] == are_numbers[1] and (len(other) == 1 or keys == [1]):
        return True  # stars
    return 2 * len(listed & other) >= len(other)


def are_named_edges(table: Table, ends: list[int]) -> bool:
    """Tell whether rows without titles link names, even if no name stands in both columns."""
    first, second = (set(table.names(k)) for k in ends)
    rows = len(table.rows)
    if not table.holds_text(ends[0]):
        return False
    if not table.holds_text(ends[1]):  # names and numbers, as of users and the films that they rate
        return 2 * max(len(first), len(second)) <= rows and is_each_pair_once(table, ends)
    recur = len(first | second) < 2 * rows
    if len(table.header) == 2:
        return recur
    # The rows may also be items with a number, and with their group or their surname.
    are_alike = not {*map(_pattern, first)}.isdisjoint(map(_pattern, second))
    return are_alike or (recur and 2 * len(second) > rows)


def states_sizes(grid: Grid) -> bool:
    """A first line `n m` above m edges between n nodes."""
    (first, *rows), stated = grid.rows or [[]], grid.source.options.first_row
    if stated or len(first) != 2 or not rows or first[1].strip() != str(len(rows)) or not first[0].isdigit():
        return stated == "sizes"
    if set(map(len, rows)) == {3}:
        return True
    labels = {*chain(*rows)}
    is_numbered = all(label.isdigit() and len(label) < 10 for label in labels) and len(first[0]) < 10
    return (
        is_numbered
        and int(first[0]) - 1 <= max(map(int, labels)) <= int(first[0])
        and set(map(len, rows)) == {2}
        and len(rows) > 2
    )


def read_counted(grid: Grid) -> Parsed:
    n, m = (parse_count(filled(grid.rows[0])[k], grid.lines[0], "a size") for k in (0, -1))
    limits.check_size(n, m, grid.lines[0])
    if len(grid.rows[0]) == len(grid.rows[-1]) == 2 and not grid.source.options.first_row:
        grid.source.note(
            f"{n} and {m} are read as the sizes; for an edge, give --first-row data", grid.lines[0]
        )
    grid.source.guess(first_row="sizes")
    start = 0 if any("0" in row[:2] for row in grid.rows[1:]) else 1
    return read_listed(grid.tail(1), [str(node) for node in range(start, start + n)], m)


def read_listed(grid: Grid, labels: list[str], count: int = 0) -> Parsed:
    """Rows of two of these nodes, and perhaps a profit."""
    if len(grid.rows) < count:
        cause = f"the file is truncated: it has {len(grid.rows)} of {count} edges"
        raise InputError(cause, line=grid.lines[-1] if grid.rows else 1)
    width = min(3, max(2, len(grid.rows[0]))) if grid.rows else 2
    for line, row in zip(grid.lines, grid.rows, strict=True):
        if len(row) != width:
            raise InputError(
                f"expected two nodes{' and a profit' * (width > 2)}, found {len(row)} words", line=line
            )
    table = Table(grid, [""] * width, 1, grid.rows, grid.lines)
    table.account_for(_what(width > 2), {}, range(width))
    return _graph(PairColumns(table, [0, 1], 2 if width > 2 else None), labels)


def read(table: Table, ends: list[int], labels: list[str] | None = None) -> Parsed:
    options = table.source.options
    if stated := options.pair_profit_column or options.profit_column:
        number: int | None = table.named_column(stated, "--pair-profit-column")
    else:
        rest = [k for k in columns_beside(table, ends) if not (table.header[k] and table.holds_text(k))]
        number = table.column([*PROFIT, *WEIGHT]) if any(table.header) else None
        number = number_column(table, ends) if rest and number in (None, *ends) else number
        if number is None and (rest := [k for k in rest if any(map(str.strip, table.cells(k)))]):
            cause = f"the profit may be {' or '.join(map(table.title, rest[:4]))}"
            raise InputError(f"{cause}; name it with --pair-profit-column", line=table.header_line)
    account_for_profits(columns := PairColumns(table, ends, number), _what(number is not None))
    return _graph(columns, labels)


def _what(has_profits: bool) -> str:
    return "a graph of nodes that weigh 1" + " and edges that earn 1" * (not has_profits)


def _graph(columns: PairColumns, labels: list[str] | None = None) -> Parsed:
    table, source = columns.table, columns.table.source
    ends, lines = [table.names(k) for k in columns.ends], np.array(table.lines, np.int64)
    profits = np.ones(len(lines))
    if columns.number is not None:  # semicolons imply no decimal mark here
        grid = replace(table.grid, delimiter=table.grid.delimiter and " ")
        profits = amounts_in(replace(table, grid=grid), [columns.number])[0].floats()[:, 0]
    if labels is None:
        counts = Counter(chain.from_iterable(zip(*ends, strict=True)))
        strangers = {label for label, count in counts.items() if count == 1 or not label}
        if not (
            kept := totals.pair_rows(table, ends, profits, set() if columns.number is None else strangers)
        ).all():
            return _graph(columns._replace(table=table.with_rows(np.flatnonzero(kept).tolist())))
        numbers, labels = _numbered(list(counts))
        _note_near_twins(source, labels)
    else:
        numbers = {label: k for k, label in enumerate(labels)}
    limits.check_size(len(labels), len(lines) // 2)
    first, second = (np.array([numbers.get(label, -1) for label in column], np.int64) for column in ends)
    for row in np.flatnonzero(np.minimum(first, second) < 0)[:1]:
        cause = f"a node is not among the {len(labels)} that the file states"
        raise InputError(
            cause if ends[0][row] and ends[1][row] else "the row has only one item", line=table.lines[row]
        )
    if columns.number is None:
        rows = np.sort(np.unique(first * len(labels) + second, return_index=True)[1])
        if len(rows := rows[first[rows] != second[rows]]) < len(lines):
            source.note("loops and repeated edges are ignored")
        first, second, lines, profits = first[rows], second[rows], lines[rows], profits[rows]
    matrix = without_mirrors(source, first, second, profits, lines.tolist(), labels)
    weights = [1] * len(labels) if source.options.weights is None else None
    return Parsed(matrix, weights, names=unless_numbered(labels), is_graph=True)


def _numbered(spellings: list[str]) -> tuple[dict[str, int], list[str]]:
    """Each spelling's node, and the nodes' names. Whole numbers are sorted, and 2.0 is 2."""
    names = {label: label for label in spellings if label}
    if all(re.fullmatch(r"[0-9]{1,30}(?:\.0+)?", label) for label in names) and not all(
        "." in label for label in names
    ):
        names = {label: folded(label) for label in sorted(names, key=lambda label: int(folded(label)))}
    places = {name: k for k, name in enumerate(dict.fromkeys(names.values()))}
    return {label: places[name] for label, name in names.items()}, list(places)


def _note_near_twins(source: Source, labels: list[str]) -> None:
    """A graph has no list of its nodes to hold a slip against."""
    seen: dict[str, str] = {}
    for label in labels:
        if (twin := seen.setdefault(folded(normalize("NFKC", label)).rstrip("."), label)) != label:
            source.note(f"{listing([twin, label])} are two nodes; if they are one, spell them alike")
            return

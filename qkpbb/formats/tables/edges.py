"""Read pairs that have no table of items: a graph whose nodes weigh 1, and whose edges may all earn 1."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain, repeat
from unicodedata import normalize

import numpy as np

from qkpbb.errors import InputError
from qkpbb.formats.account import listing
from qkpbb.formats.numbers import parse_count
from qkpbb.formats.parsed import Parsed, unless_numbered
from qkpbb.formats.sheets.grid import Grid, filled
from qkpbb.formats.sides import without_mirrors
from qkpbb.formats.source import Source
from qkpbb.formats.tables import totals
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.detection.edges import with_profits
from qkpbb.formats.tables.detection.lookalikes import KnapsackLookalike
from qkpbb.formats.tables.doubt import settled
from qkpbb.formats.tables.layouts import GraphRows, PairRows
from qkpbb.formats.tables.pairs import account_for_pairs, distinct_edges
from qkpbb.formats.tables.table import Table
from qkpbb.problem import limits
from qkpbb.problem.labels import folded
from qkpbb.runtime.arrays import Floats, Ints

_WHOLE_NUMBER = re.compile(r"[0-9]{1,30}(?:\.0+)?")


def read_graph(layout: GraphRows) -> Parsed:
    """Read the rows of a graph. If they may be a linear knapsack's, the capacity will tell."""
    account_for_pairs(layout.pairs, _description(layout.pairs))
    graph = _unlisted_graph(layout.pairs)
    lookalike = KnapsackLookalike.of(layout.pairs.table) if layout.may_be_knapsack else None
    if lookalike is None:
        return graph

    def check_capacity(capacity: float | None) -> None:
        note = settled(lookalike.judged(capacity or 0))
        if note:
            lookalike.table.source.note(*note)

    return replace(graph, check_capacity=check_capacity)


def read(table: Table, ends: list[int], labels: list[str]) -> Parsed:
    """Read a table with titles, whose columns `ends` link these nodes."""
    pairs = settled(with_profits(table, ends))
    account_for_pairs(pairs, _description(pairs))
    return _listed_graph(pairs, labels)


def read_counted(grid: Grid) -> Parsed:
    """Read the edges under a line `n m`. The nodes are numbered from 1, unless there is a node 0."""
    sizes = filled(grid.rows[0])
    line = grid.lines[0]
    n = parse_count(sizes[0], line, "a size")
    m = parse_count(sizes[-1], line, "a size")
    limits.check_size(n, m, line)

    if len(grid.rows[0]) == len(grid.rows[-1]) == 2 and not grid.source.options.first_row:
        grid.source.note(f"{n} and {m} are read as the sizes; for an edge, give --first-row data", line)
    grid.source.guess(first_row="sizes")
    start = 0 if any("0" in row[:2] for row in grid.rows[1:]) else 1
    return read_listed(grid.tail(1), [str(node) for node in range(start, start + n)], m)


def read_listed(grid: Grid, labels: list[str], count: int = 0) -> Parsed:
    """Read at least `count` rows, each with two of these nodes and perhaps a profit."""
    if len(grid.rows) < count:
        cause = f"the file is truncated: it has {len(grid.rows)} of {count} edges"
        raise InputError(cause, line=grid.lines[-1] if grid.rows else 1)

    has_profits = bool(grid.rows) and len(grid.rows[0]) > 2
    width = 3 if has_profits else 2
    for line, row in zip(grid.lines, grid.rows, strict=True):
        if len(row) != width:
            expected = "two nodes and a profit" if has_profits else "two nodes"
            raise InputError(f"expected {expected}, found {len(row)} words", line=line)

    table = Table(grid, [""] * width, 1, grid.rows, grid.lines)
    pairs = PairRows(table, ends=[0, 1], number=2 if has_profits else None)
    table.account_for(_description(pairs), {}, range(width))
    return _listed_graph(pairs, labels)


def _description(pairs: PairRows) -> str:
    """Say what was read, for the summary."""
    nodes = "a graph of nodes that weigh 1"
    return f"{nodes} and edges that earn 1" if pairs.number is None else nodes


def _listed_graph(pairs: PairRows, labels: list[str]) -> Parsed:
    """Build the graph on these nodes."""
    numbers = {label: k for k, label in enumerate(labels)}
    return _graph(pairs, _profits(pairs), numbers, labels)


def _unlisted_graph(pairs: PairRows) -> Parsed:
    """Build the graph on the nodes that its edges name, without the rows of totals."""
    table = pairs.table
    profits = _profits(pairs)
    ends = [table.names(k) for k in pairs.ends]
    degrees = Counter(chain.from_iterable(zip(*ends, strict=True)))
    if pairs.number is not None:
        strangers = {label for label, degree in degrees.items() if degree == 1 or not label}
        is_kept = totals.pair_rows(table, ends, profits, strangers)
        if not is_kept.all():
            return _unlisted_graph(pairs._replace(table=table.with_rows(np.flatnonzero(is_kept).tolist())))

    numbers, labels = _numbered(list(degrees))
    _note_near_twins(table.source, labels)
    return _graph(pairs, profits, numbers, labels)


def _profits(pairs: PairRows) -> Floats:
    """Read each row's profit."""
    table = pairs.table
    if pairs.number is None:
        return np.ones(len(table.rows))
    if table.grid.delimiter:  # in a graph, semicolons imply no decimal comma
        table = replace(table, grid=replace(table.grid, delimiter=" "))
    (cells,) = amounts_in(table, [pairs.number])
    return cells.floats()[:, 0]


def _graph(pairs: PairRows, profits: Floats, numbers: dict[str, int], labels: list[str]) -> Parsed:
    """Build the graph. `numbers` has the node of each spelling, and `labels` each node's name."""
    source = pairs.table.source
    lines = np.array(pairs.table.lines, np.int64)
    limits.check_size(len(labels), len(lines) // 2)
    first, second = _nodes(pairs, numbers, len(labels))

    rows: Ints | slice = slice(None)
    if pairs.number is None:
        rows = distinct_edges(source, first, second, len(labels))
    matrix = without_mirrors(source, first[rows], second[rows], profits[rows], lines[rows].tolist(), labels)
    weights = [1] * len(labels) if source.options.weights is None else None
    return Parsed(matrix, weights, names=unless_numbered(labels), is_graph=True)


def _nodes(pairs: PairRows, numbers: dict[str, int], n: int) -> tuple[Ints, Ints]:
    """Return each row's first and second node, and refuse a row that lacks one."""
    table = pairs.table
    ends = [table.names(k) for k in pairs.ends]
    unknown = repeat(-1)
    first, second = (np.fromiter(map(numbers.get, names, unknown), np.int64) for names in ends)
    faulty = np.flatnonzero(np.minimum(first, second) < 0)
    if not len(faulty):
        return first, second

    row = faulty[0]
    if all(names[row] for names in ends):
        raise InputError(f"a node is not among the {n} that the file states", line=table.lines[row])
    raise InputError("the row has only one item", line=table.lines[row])


def _numbered(spellings: list[str]) -> tuple[dict[str, int], list[str]]:
    """Return each spelling's node, and the nodes' names. Whole numbers are sorted, and 2.0 is 2."""
    names = {label: label for label in spellings if label}
    if all(map(_WHOLE_NUMBER.fullmatch, names)) and not all("." in label for label in names):
        names = {label: folded(label) for label in sorted(names, key=lambda label: int(folded(label)))}
    places = {name: k for k, name in enumerate(dict.fromkeys(names.values()))}
    return {label: places[name] for label, name in names.items()}, list(places)


def _note_near_twins(source: Source, labels: list[str]) -> None:
    """Warn of two nodes that are spelt nearly alike, since a graph has no list to hold a slip against."""
    first_spellings: dict[str, str] = {}
    for label in labels:
        twin = first_spellings.setdefault(folded(normalize("NFKC", label)).rstrip("."), label)
        if twin != label:
            source.note(f"{listing([twin, label])} are two nodes; if they are one, spell them alike")
            return

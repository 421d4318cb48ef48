"""Graphs and matrices in files that say what they are: DIMACS, .qubo, Matrix Market, and networkx's."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any

from qkpbb.errors import InputError
from qkpbb.formats.account import listing
from qkpbb.formats.numbers import is_number
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.sheets.grid import Grid, typed_cell
from qkpbb.formats.sheets.opening import plain_grid
from qkpbb.formats.sides import counted_as_asked
from qkpbb.formats.source import Source
from qkpbb.formats.tables import edges
from qkpbb.formats.tables import reading as tables
from qkpbb.formats.tables.table import Table
from qkpbb.problem import limits
from qkpbb.problem.profits import real_numbers
from qkpbb.problem.titles import PROFIT, WEIGHT, title_key

_DIMACS = re.compile(r"^[ \t]*p[ \t]+[a-z]+[ \t]+(\d{1,18})[ \t]+(\d{1,18})\s*?$", re.MULTILINE)
_QUBO = re.compile(
    r"^p[ \t]+qubo[ \t]+\S+[ \t]+(\d{1,18})[ \t]+(\d{1,18})[ \t]+(\d{1,18})\s*?$", re.MULTILINE
)
_SPINS = re.compile(r"^[#c].*vartype\s*[=:]\s*SPIN", re.MULTILINE | re.IGNORECASE)
_NETWORKX = {
    "parse_graphml": re.compile(r"\A\s*<(?s:.*?)<?graphml[\s>]"),
    "parse_gml": re.compile(r"^graph\s*\[", re.MULTILINE),
    "parse_edgelist": re.compile(r"^[^\s#]+ \S+ \{'\w+': .*\}$", re.MULTILINE),
}
_HEAD = 200_000


def reader_of(text: str) -> Callable[[Source], Parsed] | None:
    head = text[:_HEAD]
    if _SPINS.search(head):
        raise InputError("the variables are spins, -1 or 1; save the model with the vartype BINARY")
    if head.startswith("%%MatrixMarket"):
        return _read_matrix_market
    if _DIMACS.search(head) or _QUBO.search(head):
        return _read_dimacs
    return _read_with_networkx if any(sign.search(head[:5000]) for sign in _NETWORKX.values()) else None


def read(source: Source) -> Parsed:
    return reader(source) if (reader := reader_of(source.text)) else tables.read(source, "graph")


def _read_matrix_market(source: Source) -> Parsed:
    banner, grid = source.text.partition("\n")[0].lower(), plain_grid(source)
    if re.search("skew-symmetric|complex|hermitian", banner) or not grid.rows:
        raise InputError("of Matrix Market files, only real ones are read, general or symmetric", line=1)
    if "array" not in banner:
        return edges.read_counted(grid)
    from scipy.io import mmread

    sizes = grid.rows[0]
    if (
        len(sizes) != 2
        or sizes[0] != sizes[1]
        or not sizes[0].isdigit()
        or int(sizes[0][:9]) ** 2 > 2 * len(grid.rows)
    ):
        raise InputError("the matrix is not square, or the file is truncated", line=grid.lines[0])
    try:
        matrix = real_numbers(mmread(io.BytesIO(source.text.encode() + b"\n")))
    except (ValueError, OverflowError) as error:
        raise InputError(f"the matrix cannot be read ({error})") from None
    return Parsed(counted_as_asked(source, matrix, range(len(matrix))), None)


def _read_dimacs(source: Source) -> Parsed:
    """In D-Wave's .qubo the rows have no letter before them, and the items run from 0."""
    qubo = _QUBO.search(source.text)
    n, *counts = map(int, (qubo or _DIMACS.search(source.text)).groups())  # type: ignore[union-attr]
    limits.check_size(n, sum(counts))
    grid = Grid(source, [], [], " ")
    for line, text in enumerate(source.text.split("\n"), 1):
        kind, *words = text.split() or ["c"]
        if kind in ("e", "a") or (qubo and kind.isdigit()):
            grid.rows.append([kind, *words] if qubo else words)
            grid.lines.append(line)
        elif kind == "n":
            raise InputError("the nodes have values; give these as a table of items, with --pairs", line=line)
        elif kind[0] not in "cp#%" and grid.rows:
            raise InputError("expected an edge, such as 'e 1 2'", line=line)
        elif kind[0] not in "cp#%":
            source.note(f"{listing([text])} is left out", line)
    if qubo and not source.options.minimize:
        source.note("a QUBO is usually minimised; for that, give --minimize")
    is_doubled = not qubo and 2 * len(grid.rows) == counts[0]  # some files count each edge from both ends
    return edges.read_listed(
        grid, [str(node + (not qubo)) for node in range(n)], sum(counts) * (not is_doubled)
    )


def _read_with_networkx(source: Source) -> Parsed:
    """Read the edges as a table of pairs. An edge that lacks the others' number earns 1, as in networkx."""
    graph = _parsed_graph(source)
    links = list(graph.edges(data=True))
    stated = graph.graph.get("edge_default", {})
    ones = {key: 1 for *_, data in links for key, value in data.items() if is_number(str(value))}
    parsed = _read_tables(source, graph, _grid(source, ["first", "second"], links, ones | stated))
    title = source.account.guesses.get("pair_profit_column")
    if title in ones and title not in stated and any(title not in data for *_, data in links):
        source.note(f"edges that have no {title!r} earn 1")
    return parsed


def _parsed_graph(source: Source) -> Any:
    import networkx

    text = source.text
    parser = next(name for name, sign in _NETWORKX.items() if sign.search(text[:5000]))
    try:
        if parser == "parse_graphml":
            return networkx.parse_graphml(text)
        if parser == "parse_gml":
            graph = networkx.parse_gml(text, label=None)
            return networkx.relabel_nodes(graph, _take_labels(source, graph))
        comments = "#" if "\n#" in "\n" + text else None
        return networkx.parse_edgelist(
            text.split("\n"), comments=comments, create_using=networkx.MultiDiGraph
        )
    except Exception as error:  # its parsers raise errors of many kinds
        raise InputError(f"the graph is truncated or damaged ({error})") from None


def _take_labels(source: Source, graph: Any) -> dict[Any, str]:
    """Move the labels out of GML's nodes, to be their names. Labels are optional, and need not differ."""
    names = {node: str(data.get("label", node)) for node, data in graph.nodes(data=True)}
    if len(set(names.values())) < len(names) or "" in names.values():
        source.note("the labels do not tell the nodes apart, so these are named by their ids")
        return {}
    for _, data in graph.nodes(data=True):
        data.pop("label", None)
    return names


def _read_tables(source: Source, graph: Any, pairs: Grid) -> Parsed:
    """Read the pairs alone, or with the nodes as a table of items if those have numbers."""
    nodes = _grid(source, ["item"], graph.nodes(data=True), graph.graph.get("node_default", {}))
    titles = nodes.rows[0][1:]
    options = source.options
    has_amounts = any(title_key(title) in (*WEIGHT, *PROFIT) for title in titles)
    if has_amounts or options.weight_column or options.limits or options.groups:
        return tables.read_graph(nodes, pairs)
    numeric = {key for _, data in graph.nodes(data=True) for key in data if isinstance(data[key], Real)}
    if spare := [title for title in titles if title in numeric]:
        source.note(f"the nodes weigh 1; to use {listing(spare)}, give --weight-column")
    return edges.read(Table.at(pairs, 0), [0, 1], [row[0] for row in nodes.rows[1:]])


def _grid(source: Source, titles: list[str], parts: Any, defaults: dict[str, Any]) -> Grid:
    """A row for each node or edge, whose data come last."""
    keys = list(dict.fromkeys([*defaults, *(key for *_, data in parts for key in data)]))
    rows = [
        [*map(str, ends), *(typed_cell(data.get(key, defaults.get(key))) for key in keys)]
        for *ends, data in parts
    ]
    return Grid(
        replace(source, text=""), [[*titles, *keys], *rows], list(range(1, len(rows) + 2)), is_titled=True
    )

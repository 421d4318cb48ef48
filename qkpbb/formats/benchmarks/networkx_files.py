"""Read the graphs that networkx parses: GraphML, GML, and its own edge lists with attributes.

The nodes and the edges are laid out as two grids, with a column for each attribute. So the attributes that
hold weights and profits are chosen just as the columns of tables are.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

from qkpbb.errors import InputError
from qkpbb.formats.account import listing
from qkpbb.formats.numbers import is_number
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.sheets.grid import Grid, typed_cell
from qkpbb.formats.source import Source
from qkpbb.formats.tables import edges
from qkpbb.formats.tables import reading as tables
from qkpbb.formats.tables.table import Table
from qkpbb.problem.titles import PROFIT, WEIGHT, title_key

if TYPE_CHECKING:
    from networkx import Graph

_HEAD_CHARACTERS = 5000  # a format's sign stands within so many
_SIGNS = {
    "graphml": re.compile(r"\A\s*<(?s:.*?)<?graphml[\s>]"),
    "gml": re.compile(r"^graph\s*\[", re.MULTILINE),
    "edgelist": re.compile(r"^[^\s#]+ \S+ \{'\w+': .*\}$", re.MULTILINE),  # a b {'weight': 2}
}


class _GraphPart(NamedTuple):
    """A node or an edge."""

    nodes: tuple[object, ...]  # the node itself, or the edge's two ends
    attributes: Mapping[str, object]


def format_of(text: str) -> str | None:
    """Return which of networkx's formats a text has, if any."""
    head = text[:_HEAD_CHARACTERS]
    return next((name for name, sign in _SIGNS.items() if sign.search(head)), None)


def read(source: Source) -> Parsed:
    """Read a graph. An edge that lacks a number that other edges have gets 1 for it, as in networkx."""
    graph = _parse(source)
    graph_edges = [_GraphPart((first, second), data) for first, second, data in graph.edges(data=True)]

    stated_defaults = graph.graph.get("edge_default", {})
    ones = {key: 1 for edge in graph_edges for key, value in edge.attributes.items() if is_number(str(value))}
    pairs = _grid_of(source, ["first", "second"], graph_edges, ones | stated_defaults)
    parsed = _read_with_nodes(source, graph, pairs)

    title = source.account.guesses.get("pair_profit_column")
    defaults_to_one = title in ones and title not in stated_defaults
    if defaults_to_one and any(title not in edge.attributes for edge in graph_edges):
        source.note(f"edges that have no {title!r} earn 1")
    return parsed


def _parse(source: Source) -> "Graph":
    """Parse the text with networkx, which is imported late because that is slow."""
    import networkx

    text = source.text
    format = format_of(text)
    try:
        if format == "graphml":
            return networkx.parse_graphml(text)
        if format == "gml":
            graph = networkx.parse_gml(text, label=None)
            return networkx.relabel_nodes(graph, _take_labels(source, graph))

        # networkx would cut a line at a # within a name, so comments are on only if a line starts with one.
        has_comments = text.startswith("#") or "\n#" in text
        return networkx.parse_edgelist(
            text.split("\n"),
            comments="#" if has_comments else None,
            create_using=networkx.MultiDiGraph,  # it keeps repeated edges, for us to judge
        )
    except Exception as error:  # its parsers raise errors of many kinds
        raise InputError(f"the graph is truncated or damaged ({error})") from None


def _take_labels(source: Source, graph: "Graph") -> dict[object, str]:
    """Move the labels out of GML's nodes, to be their names. Labels are optional, and need not differ."""
    names = {node: str(data.get("label", node)) for node, data in graph.nodes(data=True)}
    if len(set(names.values())) < len(names) or "" in names.values():
        source.note("the labels do not tell the nodes apart, so these are named by their ids")
        return {}

    for _, data in graph.nodes(data=True):
        data.pop("label", None)
    return names


def _read_with_nodes(source: Source, graph: "Graph", pairs: Grid) -> Parsed:
    """Read the pairs with the nodes as a table of items, if their attributes matter, and else alone."""
    nodes = [_GraphPart((node,), data) for node, data in graph.nodes(data=True)]
    items = _grid_of(source, ["item"], nodes, graph.graph.get("node_default", {}))
    titles = items.rows[0][1:]

    options = source.options
    has_amounts = any(title_key(title) in (*WEIGHT, *PROFIT) for title in titles)
    if has_amounts or options.weight_column or options.limits or options.groups:
        return tables.read_graph(items, pairs)

    _note_unused_numbers(source, nodes, titles)
    names = [row[0] for row in items.rows[1:]]
    return edges.read(Table.at(pairs, 0), [0, 1], names)


def _note_unused_numbers(source: Source, nodes: list[_GraphPart], titles: list[str]) -> None:
    """Name the nodes' numeric attributes, since one of them may be meant as the weight."""
    numeric = {key for node in nodes for key, value in node.attributes.items() if isinstance(value, Real)}
    unused = [title for title in titles if title in numeric]
    if unused:
        source.note(f"the nodes weigh 1; to use {listing(unused)}, give --weight-column")


def _grid_of(
    source: Source, node_titles: list[str], parts: Sequence[_GraphPart], defaults: Mapping[str, object]
) -> Grid:
    """Make a grid with titles, and a row for each node or edge: its nodes, and then its attributes."""
    used_keys = [key for part in parts for key in part.attributes]
    keys = list(dict.fromkeys([*defaults, *used_keys]))

    rows = [[*node_titles, *keys]]
    for nodes, attributes in parts:
        cells = [typed_cell(attributes.get(key, defaults.get(key))) for key in keys]
        rows.append([*map(str, nodes), *cells])
    lines = list(range(1, len(rows) + 1))
    return Grid(replace(source, text=""), rows, lines, is_titled=True)

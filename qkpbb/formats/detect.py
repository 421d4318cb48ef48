"""Tell a file's format from its content."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from qkpbb.errors import InputError, UnknownFormatError
from qkpbb.formats.benchmarks import graph, lines
from qkpbb.formats.models import lp, qplib
from qkpbb.formats.numbers import is_number
from qkpbb.formats.source import Source
from qkpbb.formats.tables import items, sheet

OTHER_WAYS = "for another layout, give --format, or a bare matrix with --weights FILE"
_ALIASES = {
    "edge-list": "edges", "edge_list": "edges", "edgelist": "edges",
    "csv": "matrix", "snap": "graph", "dimacs": "graph",
}  # fmt: skip
_HEAD = 2**22
_MPS_SECTIONS = re.compile(
    r"^[ \t]*ROWS[ \t]*\n(?:.*\n){0,1000}?[ \t]*[NLGE][ \t]+\S", re.MULTILINE | re.IGNORECASE
)


def known_format(format: str, choices: Collection[str]) -> str:
    name = _ALIASES.get(format.lower(), format.lower())
    if name not in choices:
        raise InputError(f"unknown format {format!r}: choose from {', '.join(choices)}")
    return name


def detect_format(source: Source) -> str:
    text = source.text
    if not text or text.isspace():
        raise UnknownFormatError("the file is empty", line=1)
    head = text[:_HEAD]
    if re.match(r'\s*\{\s*(?:["}]|$)', head) or '"weights":' in head:
        return "json"
    header = lines.find_header(head.split("\n", 1000)[:1000], lines.STANDARD_HEADER, lines.EDGE_HEADER)
    start = head[: head.find("\n", 200_000)] if len(head) > 200_000 else head
    table = items.find_table(replace(source, text=start))
    if model := _model_format(re.sub(r"\A(?:[\\*].*\n)+", "", text)[:200_000]):
        return model
    if qplib.HEADER.search(start[:5000]):
        return "qplib"
    if graph.DIMACS_HEADER.search(start) or start.startswith("%%MatrixMarket"):
        return "graph"
    if table and (header is None or _is_table(head, table[1], header[0])):
        titles = start.split("\n")[table[1] - 1].replace('"', "").split(table[0])
        return "graph" if len(titles) == 3 and graph.has_node_titles(titles) else "matrix"
    has_profits = sheet.find_header(start, items.PROFIT)
    if not has_profits and _is_graph(start):
        return "graph"
    if header:
        return "standard" if header[1] is lines.STANDARD_HEADER else "edges"
    if source.options.has_rules:  # so there may be no weights
        has_words = re.search(r"[^\d\s.,;eE+-]", re.sub(r"(?m)^#.*", "", start))
        return "matrix" if has_words else "bare"
    if has_profits:
        raise UnknownFormatError(
            "the table has no column 'weight'; name one with --weight-column. "
            "A table of pairs goes after --pairs, or alone with --format graph",
            line=1,
        )
    if head.lstrip().startswith("{"):
        return "json"
    if source.options.weight_column or source.options.profit_column or source.options.item_column:
        return "matrix"
    raise UnknownFormatError(
        "cannot tell the format: found no item count, no edges, no LP or MPS section and no column 'weight' "
        f"(name one with --weight-column); {OTHER_WAYS}",
        line=1,
    )


def _is_graph(start: str) -> bool:
    """Every row has two labels, or every row a profit too; and prose does not pass for that."""
    with suppress(InputError):
        rows = [
            words
            for _, words in graph.edge_rows(
                start[: start.rfind("\n", 0, 20_000)] if len(start) > 20_000 else start
            )
        ]
        labels = [label for words in rows for label in words[:2]]
        if {len(words) for words in rows} == {3}:
            is_graph = all(is_number(words[2].replace(",", "")) for words in rows)
            return is_graph and not any(is_number(label) and not label.isdigit() for label in labels)
        has_no_pairs = len(rows) <= 3 and rows[:1] == [["2", "0"]]  # `edges`: two weights, two capacities
        is_graph = len(set(labels)) < len(labels) or all(map(str.isdigit, labels))
        return {len(words) for words in rows} == {2} and is_graph and not has_no_pairs and len(rows) > 1
    return False


def _model_format(head: str) -> str | None:
    if _MPS_SECTIONS.search(head):
        return "mps"
    text = re.sub(r"\\.*", "", head)
    first = lp.SECTION.search(text)
    if first and first.lastgroup in ("max", "min"):
        following = text[first.end() :]
        # A title may start with "Max" too, but an objective or a further section does not follow it.
        if lp.SECTION.search(following) or re.match(r"\s*\n\s*(?:\w+:|\S+ \S+ [+-] )", following):
            return "lp"
    return None


def _is_table(head: str, header_line: int, count_index: int) -> bool:
    """Both a count and a header row were found: either may be a title."""
    rows = [row for row in head.split("\n", 1000)[:1000][max(header_line, count_index + 1) :] if row.strip()]
    return (
        bool(rows)
        and header_line - 1 <= count_index + 2
        and re.search(r"[^\d\s.,+-]|,.*,", rows[0]) is not None
    )

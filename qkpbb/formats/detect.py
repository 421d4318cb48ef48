"""Tell a file's format from its content."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from qkpbb.errors import InputError, UnknownFormatError
from qkpbb.formats import arrays
from qkpbb.formats.benchmarks import graphs, lines, triples
from qkpbb.formats.models import lp, opb, qplib
from qkpbb.formats.points.tsplib import is_tsplib
from qkpbb.formats.sheets import delimited
from qkpbb.formats.sheets.grid import Grid
from qkpbb.formats.source import Source
from qkpbb.formats.tables.items import weight_titles
from qkpbb.formats.tables.lookalikes import KNAPSACK_TITLES
from qkpbb.formats.tables.table import titled_row

_ALIASES = {
    "edge-list": "edges", "edge_list": "edges", "edgelist": "edges",
    "csv": "matrix", "graphml": "graph", "gml": "graph", "qubo": "graph", "parquet": "xlsx",
    "tsplib": "points", "tsp": "points", "snap": "graph", "dimacs": "graph", "ods": "xlsx",
    "npy": "arrays", "npz": "arrays", "mat": "arrays",
}  # fmt: skip
_HEAD, _START, _SAMPLE = 2**22, 200_000, 20_000
_MPS_SECTIONS = re.compile(
    r"^[ \t]*ROWS[ \t]*\n(?:.*\n){0,1000}?[ \t]*[NLGE][ \t]+\S", re.MULTILINE | re.IGNORECASE
)


def known_format(format: str, choices: Collection[str]) -> str:
    name = _ALIASES.get(format.lower(), format.lower())
    if name not in choices:
        raise InputError(f"unknown format {format!r}: choose from {', '.join(choices)}")
    return name


def detect_format(source: Source) -> str:
    """For a table that comes alone this is "table", and tables/layout.py goes on."""
    text = source.text
    if source.binary is not None or source.frame is not None:
        return "arrays" if arrays.holds_arrays(source) else "table"
    if not text or text.isspace():
        raise UnknownFormatError("the file is empty", line=1)
    head = text[:_HEAD]
    if re.match(r'\s*\{\s*(?:["}]|$)', head) or '"weights":' in head:
        return "json"
    start = _first_lines(text, _START)
    if is_tsplib(start):
        return "points"
    if graphs.reader_of(start):
        return "graph"
    if source.options.weights is not None or source.options.first_row or source.options.first_column:
        return "table"
    if name := _model_format(text) or triples.layout_of(text):
        return name
    header = lines.find_header(head.split("\n", 1000)[:1000], lines.STANDARD_HEADER, lines.EDGE_HEADER)
    grid = _sample(replace(source, text=start))
    row = titled_row(grid, weight_titles(source.options))
    is_titled = row is not None and (header is None or _is_table(head, grid.lines[row], header[0]))
    if header and not is_titled and not _is_counted_table(text, header[0]):
        _check_is_no_linear_knapsack(head, header[0])
        return "standard" if header[1] is lines.STANDARD_HEADER else "edges"
    return "json" if head.lstrip().startswith("{") and not is_titled else "table"


def _check_is_no_linear_knapsack(text: str, start: int) -> None:
    """Stop at a count, a capacity and two numbers for each item, which start like the standard layout."""
    first_lines = _first_lines(text, _START).split("\n")[start:]
    rows = [re.split(r"[\s,;]+", line.strip()) for line in first_lines if not lines.is_blank(line)]
    items = [row for row in rows if len(row) == 2]
    if (
        len(items) > 2
        and rows[0] == [str(len(items))]
        and [len(row) for row in rows if len(row) != 2] == [1, 1]
    ):
        way = f"delete the count and the capacity, {KNAPSACK_TITLES}, and give --capacity"
        raise InputError(f"this looks like a linear knapsack; {way}", line=start + 1)


def _is_counted_table(text: str, start: int) -> bool:
    """Whether what follows a line of sizes is a square or plain edges, with no weights after them."""
    sizes, *rows = [line.split() for line in text[:_SAMPLE].split("\n")[start:] if not lines.is_blank(line)][
        :50
    ]
    last = text[-_HEAD:].rstrip().rpartition("\n")[2].split()
    if "," in sizes[0] and len(last) == 1:  # 3,0 is no count then, but an edge
        return True
    if len(sizes) > 1:
        is_edge_format = len(sizes) > 2 or (sizes == ["2", "0"] and len(rows) < 3)
        widths = {len(row) for row in rows[:-1] if not row[0].startswith("%")} | {len(last)}
        is_counted = widths == {3} and sizes[1] == str(_filled_lines(text, start) - 1)
        return not is_edge_format and (widths == {2} or is_counted) and bool(rows)
    if len(rows) < 2 or (
        len(rows[0]) > len(rows[1]) and len(last) > 1
    ):  # the standard layout ends in weights
        return False
    if list(map(len, rows[:3])) == [2, 3, 4]:  # a triangle, whose corner was taken for a count
        return True
    count = _filled_lines(text, start) - 1
    return sizes[0] in (str(count), str(count + 1))


def _filled_lines(text: str, start: int) -> int:
    return sum(not lines.is_blank(line) for line in text.split("\n")[start:])


def _first_lines(text: str, size: int) -> str:
    """The whole lines that begin within so many characters."""
    return text if (end := text.find("\n", size)) < 0 else text[:end]


def _sample(source: Source) -> Grid:
    with suppress(InputError):
        return delimited.grid_of(source, weight_titles(source.options))
    return Grid(source, [], [], " ")


def _model_format(text: str) -> str | None:
    if opb.HEADER.search(text[:_SAMPLE]):
        return "opb"
    head = re.sub(r"\A(?:[\\*].*\n)+", "", text)[:_START]
    if _MPS_SECTIONS.search(head):
        return "mps"
    head = re.sub(r"\\.*", "", head)
    first = lp.SECTION.search(head)
    if first and first.lastgroup in ("max", "min"):
        following = head[first.end() :]
        # A title may start with "Max" too, but an objective or a further section does not follow it.
        has_section = lp.SECTION.search(following) or (
            len(text) > _START and lp.SECTION.search(text[-_SAMPLE:])
        )
        if has_section or re.match(r"\s*\n\s*(?:\w+:|\S+ \S+ [+-] )", following):
            return "lp"
    return "qplib" if qplib.HEADER.search(text[:5000]) else None


def _is_table(head: str, header_line: int, count_index: int) -> bool:
    """Both a count and a header row were found: either may be a title."""
    rows = [row for row in head.split("\n", 1000)[:1000][max(header_line, count_index + 1) :] if row.strip()]
    return (
        bool(rows)
        and header_line - 1 <= count_index + 2
        and re.search(r"[^\d\s.,+-]|,.*,", rows[0]) is not None
    )

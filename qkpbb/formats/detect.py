"""Tell a file's format from its content. Its name plays no part.

Formats that announce themselves are tried first. What is left is mostly rows of numbers. Those are in the
standard layout or an edge list if they start with a line of sizes, and are a table otherwise.
"""

import re
from collections.abc import Collection
from dataclasses import replace

from qkpbb.errors import InputError, UnknownFormatError
from qkpbb.formats import arrays
from qkpbb.formats.benchmarks import graphs, triples
from qkpbb.formats.benchmarks.lines import EDGE_HEADER, STANDARD_HEADER, HeaderLine, find_header, is_blank
from qkpbb.formats.models import lp, opb, qplib
from qkpbb.formats.points.tsplib import is_tsplib
from qkpbb.formats.sheets import delimited
from qkpbb.formats.source import Source
from qkpbb.formats.tables.detection.lookalikes import KNAPSACK_TITLES
from qkpbb.formats.tables.trimming import titled_row

# The other names that --format takes for each format.
_ALIASES = {
    "edges": ("edge-list", "edge_list", "edgelist"),
    "matrix": ("csv",),
    "graph": ("graphml", "gml", "qubo", "snap", "dimacs"),
    "xlsx": ("parquet", "ods"),
    "points": ("tsplib", "tsp"),
    "arrays": ("npy", "npz", "mat"),
}

# Detection must be quick on a large file, so each test looks at only so many characters, or lines.
_LONG_SAMPLE = 2**22
_MEDIUM_SAMPLE = 200_000
_SHORT_SAMPLE = 20_000
_QPLIB_SAMPLE = 5000
_HEADER_LINES = 1000
_SHAPE_LINES = 50

_JSON_OBJECT = re.compile(r'\s*\{\s*(?:["}]|$)')
_MPS_ROWS = re.compile(
    r"^[ \t]*ROWS[ \t]*\n(?:.*\n){0,1000}?[ \t]*[NLGE][ \t]+\S", re.MULTILINE | re.IGNORECASE
)
_LEADING_COMMENTS = re.compile(r"\A(?:[\\*].*\n)+")  # LP starts a comment with \, and MPS with *
_LP_COMMENT = re.compile(r"\\.*")
_LP_OBJECTIVE = re.compile(r"\s*\n\s*(?:\w+:|\S+ \S+ [+-] )")  # a label, or a term and a sign
_TEXT_OR_TWO_COMMAS = re.compile(r"[^\d\s.,+-]|,.*,")


def known_format(format: str, choices: Collection[str]) -> str:
    """Return the proper name of a format that a user has named. It must be among the choices."""
    given = format.lower()
    name = next((name for name, aliases in _ALIASES.items() if given in aliases), given)
    if name not in choices:
        raise InputError(f"unknown format {format!r}: choose from {', '.join(choices)}")
    return name


def detect_format(source: Source) -> str:
    """Return the name of the source's format. For any table it is "table", and tables/ goes on."""
    if not source.is_text:
        return "arrays" if arrays.holds_arrays(source) else "table"

    text = source.text
    if not text or text.isspace():
        raise UnknownFormatError("the file is empty", line=1)

    announced = _announced_format(text)
    if announced:
        return announced

    options = source.options
    if options.weights is not None or options.first_row or options.first_column:
        return "table"
    if options.states_roster:  # its rows may start with ids, which look like sizes
        return _model_format(text) or "table"
    return _model_format(text) or triples.layout_of(text) or _format_of_rows(source)


def _announced_format(text: str) -> str | None:
    """Return a format whose signs are so clear that they outrank the user's options."""
    head = text[:_LONG_SAMPLE]
    if _JSON_OBJECT.match(head) or '"weights":' in head:
        return "json"

    start = _first_lines(text, _MEDIUM_SAMPLE)
    if is_tsplib(start):
        return "points"
    if graphs.reader_of(start):
        return "graph"
    return None


def _model_format(text: str) -> str | None:
    """Return the format of a model for a general solver, if the text is one."""
    if opb.HEADER.search(text[:_SHORT_SAMPLE]):
        return "opb"

    head = _LEADING_COMMENTS.sub("", text)[:_MEDIUM_SAMPLE]
    if _MPS_ROWS.search(head):
        return "mps"
    if _is_lp(text, _LP_COMMENT.sub("", head)):
        return "lp"
    if qplib.HEADER.search(text[:_QPLIB_SAMPLE]):
        return "qplib"
    return None


def _is_lp(text: str, head: str) -> bool:
    """Tell whether a text is an LP model. `head` is its start, without comments."""
    first = lp.SECTION.search(head)
    if first is None or first.lastgroup not in ("max", "min"):
        return False

    # A title or a row of names may start with "Max" too, but no objective or further section follows it.
    following = head[first.end() :]
    if _has_later_section(following) or _LP_OBJECTIVE.match(following):
        return True
    return len(text) > _MEDIUM_SAMPLE and _has_later_section(text[-_SHORT_SAMPLE:])


def _has_later_section(text: str) -> bool:
    """Tell whether a text has the heading of an LP section that comes after the objective."""
    return any(heading.lastgroup not in ("max", "min") for heading in lp.SECTION.finditer(text))


def _format_of_rows(source: Source) -> str:
    """Choose among the standard layout, the edge list and a table."""
    text = source.text
    head = text[:_LONG_SAMPLE]
    first_lines = head.split("\n", _HEADER_LINES)[:_HEADER_LINES]
    sizes = find_header(first_lines, STANDARD_HEADER, EDGE_HEADER)

    title_line = _line_of_titles(source)
    if title_line is not None and (sizes is None or _titles_outrank_sizes(first_lines, title_line, sizes)):
        return "table"

    if sizes is not None and not _is_counted_table(text, sizes.index_of_line):
        _check_is_no_linear_knapsack(head, sizes.index_of_line)
        return "standard" if sizes.pattern is STANDARD_HEADER else "edges"
    return "json" if head.lstrip().startswith("{") else "table"


def _line_of_titles(source: Source) -> int | None:
    """Return the line, from 1, of a row of titles that has one for the weights."""
    titles = source.options.weight_titles
    sample = replace(source, text=_first_lines(source.text, _MEDIUM_SAMPLE))
    try:
        grid = delimited.grid_of(sample, titles)
    except InputError:
        return None

    row = titled_row(grid, titles)
    return None if row is None else grid.lines[row]


def _titles_outrank_sizes(first_lines: list[str], title_line: int, sizes: HeaderLine) -> bool:
    """Decide between a row of titles and a line of sizes, since either may be a mere caption.

    The titles win if they stand at most two lines below the sizes, and a table's row comes after both.
    """
    size_line = sizes.index_of_line + 1
    if title_line > size_line + 2:
        return False
    rows = [row for row in first_lines[max(title_line, size_line) :] if row.strip()]
    return bool(rows) and _TEXT_OR_TWO_COMMAS.search(rows[0]) is not None


def _is_counted_table(text: str, start: int) -> bool:
    """Tell whether the sizes on the line of index `start` head a square or plain edges, with no weights."""
    *above, rest = text[:_LONG_SAMPLE].split("\n", start)
    sample = rest[:_SHORT_SAMPLE].split("\n")
    sizes, *rows = [line.split() for line in sample if not is_blank(line)][:_SHAPE_LINES]
    last_row = text[-_LONG_SAMPLE:].rstrip().rpartition("\n")[2].split()

    if "," in sizes[0] and len(last_row) == 1:  # then 3,0 is no count with a decimal comma, but an edge
        return True
    if _is_triangle(sample) or (not rows and _is_triangle([sample[0], *reversed(above)])):
        return True
    if len(sizes) > 1 and _may_head_a_square(sizes, rows, last_row):
        return sizes[0] == str(_count_rows_after(text, start))
    if len(sizes) > 1:
        return _is_plain_graph(text, start, sizes, rows, last_row)
    return _is_counted_square(text, start, sizes[0], rows, last_row)


def _may_head_a_square(sizes: list[str], rows: list[list[str]], last_row: list[str]) -> bool:
    """Tell whether the first size is the width of the rows, which are too wide for edges."""
    width = len(last_row)
    if width < 4 or sizes[0] != str(width):
        return False
    return sizes == [str(width)] * 2 or (bool(rows) and len(rows[0]) == width)


def _is_triangle(lines: list[str]) -> bool:
    """Tell whether rows have 1, 2, 3 and more delimited cells, so that the tip was taken for a count."""
    rows = [line for line in lines if not is_blank(line)][:4]
    rising = list(range(len(rows)))
    return len(rows) > 2 and any([row.count(delimiter) for row in rows] == rising for delimiter in ",;")


def _is_plain_graph(
    text: str, start: int, sizes: list[str], rows: list[list[str]], last_row: list[str]
) -> bool:
    """Tell whether only edges follow `n m`. Our edge list would end in weights and capacities."""
    states_type = len(sizes) > 2  # `n m int`
    is_two_lone_items = sizes == ["2", "0"] and len(rows) < 3  # their weights look like an edge
    if states_type or is_two_lone_items or not rows:
        return False

    # The sample's last row may be cut short, and the file's stands in for it.
    widths = {len(row) for row in rows[:-1] if not row[0].startswith("%")} | {len(last_row)}
    if widths == {3}:
        return sizes[1] == str(_count_rows_after(text, start))
    return widths == {2}


def _is_counted_square(text: str, start: int, size: str, rows: list[list[str]], last_row: list[str]) -> bool:
    """Tell whether a square or a triangle follows `n`, and nothing else."""
    if len(rows) < 2:
        return False
    if len(rows[0]) > len(rows[1]) and len(last_row) > 1:  # the standard layout shrinks, and ends in weights
        return False
    if [len(row) for row in rows[:3]] == [2, 3, 4]:  # a triangle, whose corner was taken for a count
        return True

    count = _count_rows_after(text, start)
    return size in (str(count), str(count + 1))  # a triangle without its diagonal has one row less


def _check_is_no_linear_knapsack(text: str, start: int) -> None:
    """Stop at a count, a capacity and two numbers for each item, which start like the standard layout."""
    first_lines = _first_lines(text, _MEDIUM_SAMPLE).split("\n")[start:]
    rows = [re.split(r"[\s,;]+", line.strip()) for line in first_lines if not is_blank(line)]
    items = [row for row in rows if len(row) == 2]
    other_widths = [len(row) for row in rows if len(row) != 2]

    if len(items) > 2 and rows[0] == [str(len(items))] and other_widths == [1, 1]:
        way = f"delete the count and the capacity, {KNAPSACK_TITLES}, and give --capacity"
        raise InputError(f"this looks like a linear knapsack; {way}", line=start + 1)


def _count_rows_after(text: str, start: int) -> int:
    """Count the lines that are not blank, after the one of index `start`."""
    return sum(not is_blank(line) for line in text.split("\n")[start + 1 :])


def _first_lines(text: str, size: int) -> str:
    """Return the whole lines that begin within so many characters."""
    end = text.find("\n", size)
    return text if end < 0 else text[:end]

"""Read graphs and matrices from files that say what they are: DIMACS, D-Wave's .qubo, and Matrix Market.

These readers put the edges into a grid, and tables/edges.py reads that as it does any list of edges.
"""

import io
import re
from collections.abc import Callable

from qkpbb.errors import InputError
from qkpbb.formats.account import listing
from qkpbb.formats.benchmarks import networkx_files
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.sheets.grid import Grid
from qkpbb.formats.sheets.opening import plain_grid
from qkpbb.formats.sides import counted_as_asked
from qkpbb.formats.source import Source
from qkpbb.formats.tables import edges
from qkpbb.formats.tables import reading as tables
from qkpbb.problem import limits
from qkpbb.problem.profits import real_numbers

_HEAD_CHARACTERS = 200_000  # a file says what it is within so many
_SIZE = r"[ \t]+(\d{1,18})"
_DIMACS_HEADER = re.compile(rf"^[ \t]*p[ \t]+[a-z]+{_SIZE}{_SIZE}\s*?$", re.MULTILINE)  # p edge NODES EDGES

# p qubo TOPOLOGY NODES DIAGONAL_ENTRIES OTHER_ENTRIES
_QUBO_HEADER = re.compile(rf"^p[ \t]+qubo[ \t]+\S+{_SIZE}{_SIZE}{_SIZE}\s*?$", re.MULTILINE)
_SPIN_COMMENT = re.compile(r"^[#c].*vartype\s*[=:]\s*SPIN", re.MULTILINE | re.IGNORECASE)  # dimod writes it


def read(source: Source) -> Parsed:
    """Read a graph. A file that does not say what it is counts as a plain list of edges."""
    reader = reader_of(source.text)
    if reader is None:
        return tables.read(source, "graph")
    return reader(source)


def reader_of(text: str) -> Callable[[Source], Parsed] | None:
    """Return the reader for a text that says which kind of graph it is."""
    head = text[:_HEAD_CHARACTERS]
    if _SPIN_COMMENT.search(head):
        raise InputError("the variables are spins, -1 or 1; save the model with the vartype BINARY")

    if head.startswith("%%MatrixMarket"):
        return _read_matrix_market
    if _DIMACS_HEADER.search(head) or _QUBO_HEADER.search(head):
        return _read_dimacs_or_qubo
    if networkx_files.format_of(head):
        return networkx_files.read
    return None


def _read_matrix_market(source: Source) -> Parsed:
    """Read a sparse matrix as a list of edges, and a dense one as P."""
    banner = source.text.partition("\n")[0].lower()
    grid = plain_grid(source)
    if re.search("skew-symmetric|complex|hermitian", banner) or not grid.rows:
        raise InputError("of Matrix Market files, only real ones are read, general or symmetric", line=1)
    if "array" not in banner:
        return edges.read_counted(grid)

    from scipy.io import mmread

    if not _holds_a_square(grid):
        raise InputError("the matrix is not square, or the file is truncated", line=grid.lines[0])
    try:
        matrix = real_numbers(mmread(io.BytesIO(source.text.encode() + b"\n")))
    except (ValueError, OverflowError) as error:
        raise InputError(f"the matrix cannot be read ({error})") from None
    return Parsed(counted_as_asked(source, matrix, range(len(matrix))), weights=None)


def _holds_a_square(grid: Grid) -> bool:
    """Tell whether the first row is `n n`, and there are rows enough for a triangle of that size.

    SciPy would make room for the stated size before it reads any entry.
    """
    sizes = grid.rows[0]
    if len(sizes) != 2 or sizes[0] != sizes[1] or not sizes[0].isdigit():
        return False
    n = int(sizes[0][:9])  # `int` refuses very many digits
    return n * n <= 2 * len(grid.rows)


def _read_dimacs_or_qubo(source: Source) -> Parsed:
    """Read a file that has a header line which starts with `p`."""
    qubo_header = _QUBO_HEADER.search(source.text)
    if qubo_header:
        return _read_qubo(source, qubo_header)

    dimacs_header = _DIMACS_HEADER.search(source.text)
    assert dimacs_header is not None
    return _read_dimacs(source, dimacs_header)


def _read_dimacs(source: Source, header: re.Match[str]) -> Parsed:
    """Read lines `e i j`, whose nodes run from 1."""
    n, edge_count = map(int, header.groups())
    limits.check_size(n, edge_count)

    grid = _edge_rows(source, is_qubo=False)
    if 2 * len(grid.rows) == edge_count:  # some files count each edge from both ends
        edge_count = 0  # which expects no certain number
    return edges.read_listed(grid, [str(node) for node in range(1, n + 1)], edge_count)


def _read_qubo(source: Source, header: re.Match[str]) -> Parsed:
    """Read lines `i j value`, whose nodes run from 0."""
    n, diagonal_count, pair_count = map(int, header.groups())
    edge_count = diagonal_count + pair_count
    limits.check_size(n, edge_count)

    grid = _edge_rows(source, is_qubo=True)
    if not source.options.minimize:
        source.note("a QUBO is usually minimised; for that, give --minimize")
    return edges.read_listed(grid, [str(node) for node in range(n)], edge_count)


def _edge_rows(source: Source, is_qubo: bool) -> Grid:
    """Collect the edges. A line's first word says what it is, but a .qubo's edges have no such word."""
    grid = Grid(source, rows=[], lines=[], delimiter=" ")
    for line, text in enumerate(source.text.split("\n"), 1):
        words = text.split()
        if not words or words[0][0] in "cp#%":  # a comment, or the header
            continue

        kind = words[0]
        if kind in ("e", "a") or (is_qubo and kind.isdigit()):  # an edge, or an arc
            grid.rows.append(words if is_qubo else words[1:])
            grid.lines.append(line)
        elif kind == "n":
            raise InputError("the nodes have values; give these as a table of items, with --pairs", line=line)
        elif grid.rows:
            raise InputError("expected an edge, such as 'e 1 2'", line=line)
        else:
            source.note(f"{listing([text])} is left out", line)
    return grid

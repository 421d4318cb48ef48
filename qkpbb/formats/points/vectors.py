"""A column with a whole vector in each cell, such as [0.1, 0.2], as embeddings are stored."""

import re

import numpy as np

from qkpbb.errors import InputError, quoted
from qkpbb.formats.numbers import is_number, parse_profit, parse_row
from qkpbb.formats.sheets.grid import HEAD_ROWS, filled
from qkpbb.formats.tables.table import Table
from qkpbb.runtime.arrays import Floats, Matrix

_BRACKETS = ("[]", "()", "{}")
_NUMPY_NUMBER = re.compile(r"np\.\w+\(([^()]*)\)")  # np.float32(0.1), as a list of them is printed


def is_vector(cell: str) -> bool:
    """Tell whether a cell is a list that starts with a number. (3) is none: it is -3 in accounts."""
    entries = _entries(cell)
    if not entries or not is_number(entries[0]):
        return False
    return len(entries) > 1 or cell.lstrip().startswith("[")


def holds_vectors(table: Table, column: int) -> bool:
    """Tell whether most of a column's first cells are lists of numbers."""
    cells = _first_cells(table, column)
    return 2 * sum(map(is_vector, cells)) > len(cells)


def holds_tags(table: Table, column: int) -> bool:
    """Tell whether a column's lists are whole numbers of any count, as tags or neighbours are."""
    lists = [_entries(cell) for cell in _first_cells(table, column)]
    lengths = set(map(len, lists))
    are_whole = all(entry.isdigit() for entries in lists for entry in entries)
    return are_whole and (len(lengths) > 1 or lengths == {1})


def vectors_in(table: Table, column: int) -> Matrix:
    """Read a column of vectors, which must all have the same length."""
    title = table.title(column)
    vectors: list[Floats] = []
    for cell, line in zip(table.cells(column), table.lines, strict=True):
        vector = _vector(cell, title, line)
        if vectors and len(vector) != len(vectors[0]):
            cause = f"the vector in {title} has length {len(vector)}, and the first has {len(vectors[0])}"
            raise InputError(cause, line=line)
        vectors.append(vector)
    return np.array(vectors)


def _vector(cell: str, title: str, line: int) -> Floats:
    """Read one cell's vector. `title` names its column in an error."""
    entries = _entries(cell)
    if not entries:
        raise InputError(f"expected a vector such as [1, 2] in {title}, not {quoted(cell)}", line=line)
    if "..." in entries:
        raise InputError(f"the vector in {title} was cut short with '...' when it was saved", line=line)
    try:
        return parse_row("\t".join(entries), line, "\t")
    except InputError:  # again, for a message that names the column
        return np.array([parse_profit(entry, line, f"a coordinate in {title}") for entry in entries])


def _first_cells(table: Table, column: int) -> list[str]:
    return filled([row[column] for row in table.rows[:HEAD_ROWS]])


def _entries(cell: str) -> list[str]:
    """Split a list in brackets at its semicolons, commas or spaces. Any other cell has no entries."""
    text = cell.strip()
    if text[:1] + text[-1:] not in _BRACKETS:
        return []
    inside = _NUMPY_NUMBER.sub(r"\1", text[1:-1])
    if ";" in inside:
        return [entry.strip().replace(",", ".") for entry in inside.split(";")]
    if "," in inside:
        return [entry.strip() for entry in inside.strip().removesuffix(",").split(",")]
    return inside.split()

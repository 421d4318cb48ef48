"""Remove the comments from delimited text.

A line that starts with # or % is a comment, unless it is a row whose first name starts so, as "#python" does.
Such a line is *doubtful* if no space follows its mark and it has the *shape* of the other rows: as many
cells, and numbers in the same places.
"""

import re
from dataclasses import replace

from qkpbb.errors import InputError, quoted
from qkpbb.formats.numbers import is_number
from qkpbb.formats.sheets.grid import HEAD_ROWS
from qkpbb.formats.source import Source, line_at

_MARKS = ("#", "%")
_TAIL_CHARACTERS = 100_000  # the rows' shapes are taken from the file's end, which is free of headers

# A comment, spaces at a line's end, or the {} with which networkx ends an edge that has no attributes.
_REMOVABLE = re.compile(r"^[ \t]*[#%].*|[ \t]+(?:\{\})?$", re.MULTILINE)
_MARKED_NAME = re.compile(r"^[ \t]*[#%][^\s#%].*", re.MULTILINE)
_BETWEEN_CELLS = re.compile(r"\s*[,;|\t]\s*")


def without_comments(source: Source) -> Source:
    """Return the source with blank lines for its comments, so that all lines keep their numbers."""
    if not _may_have_removable(source.text):
        return source

    row_starts = set() if source.options.comments == "skip" else _starts_of_marked_rows(source)

    def replacement(match: re.Match[str]) -> str:
        return match[0] if match.start() in row_starts else ""

    return replace(source, text=_REMOVABLE.sub(replacement, source.text))


def _may_have_removable(text: str) -> bool:
    """Tell quickly whether `_REMOVABLE` might match, since searching a large text for it is slow."""
    return any(sign in text for sign in (*_MARKS, "{", " \n", "\t\n")) or text.endswith((" ", "\t"))


def _starts_of_marked_rows(source: Source) -> set[int]:
    """Return the positions of the lines that start with a mark and yet are rows."""
    text = source.text
    doubtful = _doubtful_lines(text)
    if not doubtful:
        return set()

    later_cells = {cell for line in text.split("\n") for cell in _cells_in(line)[1:]}
    has_marked_names = any(cell.startswith(_MARKS) for cell in later_cells)
    if source.options.comments == "keep" or has_marked_names:
        source.guess(comments="keep")
        return set(doubtful)

    are_titles = list(doubtful) == [0] and not any(_shape_of(doubtful[0]))  # as NumPy writes them
    if not are_titles:
        _accept_as_comments(source, doubtful, later_cells)
    return set()


def _doubtful_lines(text: str) -> dict[int, str]:
    """Return the doubtful lines, by their positions in the text."""
    marked = {match.start(): match[0] for match in _MARKED_NAME.finditer(text)}
    if not marked:
        return {}
    shapes = _shapes_of_rows(text)
    return {start: line for start, line in marked.items() if _shape_of(line) in shapes}


def _shapes_of_rows(text: str) -> set[tuple[bool, ...]]:
    """Return the shapes of the text's last rows."""
    last_lines = [line for line in text[-_TAIL_CHARACTERS:].split("\n")[-HEAD_ROWS:] if line.strip()]
    unmarked = [line for line in last_lines if not _REMOVABLE.match(line)]
    rows = unmarked[1:]  # the first may hold titles, or be cut short
    if not rows:
        rows = last_lines[-1:]
    return {_shape_of(row) for row in rows}


def _accept_as_comments(source: Source, doubtful: dict[int, str], later_cells: set[str]) -> None:
    """Note that the doubtful lines are rows that were commented out, or stop if nothing shows that.

    It shows in that each line's first name also occurs without the mark.
    """
    text = source.text
    first = min(doubtful)
    line = line_at(text, first)
    shown = quoted(doubtful[first])

    names = {_cells_in(row)[0][1:] for row in doubtful.values()}
    if not all(name in later_cells or f"\n{name}" in text for name in names):
        cause = f"{shown} may be a row or a comment; give --comments keep or --comments skip"
        raise InputError(cause, line=line)

    source.guess(comments="skip")
    source.note(f"{shown} is a comment; for a row, give --comments keep", line)


def _cells_in(line: str) -> list[str]:
    """Split a line roughly, before its delimiter is known."""
    cells = _BETWEEN_CELLS.split(line.strip())
    return cells if len(cells) > 1 else line.split()


def _shape_of(line: str) -> tuple[bool, ...]:
    """Tell for each of a line's cells whether it is a number."""
    return tuple(is_number(cell.replace(",", ".")) for cell in _cells_in(line))

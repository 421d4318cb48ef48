"""The grids of any source: one for text or a frame, and one for each visible sheet of a workbook."""

import re
from collections.abc import Sequence
from dataclasses import replace

from qkpbb.errors import InputError, quoted
from qkpbb.formats.numbers import is_number
from qkpbb.formats.sheets import delimited, workbook
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, name_in, typed_cell
from qkpbb.formats.source import Source, line_at
from qkpbb.problem.containers import Frame, cells_of

_COMMENT = re.compile(r"^[ \t]*[#%].*|[ \t]+(?:\{\})?$", re.MULTILINE)  # networkx ends an edge with {}
_MARKED_NAME = re.compile(r"^[ \t]*[#%][^\s#%].*", re.MULTILINE)
_BETWEEN_CELLS = re.compile(r"\s*[,;|\t]\s*")


def grids_of(source: Source, titles: Sequence[str] = ()) -> list[Grid]:
    """`titles` are expected in text, and tell its delimiter."""
    if source.frame is not None:
        return [_grid_of_frame(source)]
    return [delimited.grid_of(source, titles)] if source.binary is None else workbook.sheets(source)


def _grid_of_frame(source: Source) -> Grid:
    """Lay a frame out as it would be saved, with its titles on line 1."""
    frame = Frame.of(source.frame)
    flat = frame.flat()
    columns = [
        map(typed_cell, [title, *cells_of(column)])
        for title, column in zip(flat.titles, flat.columns, strict=True)
    ]
    rows = {line: list(row) for line, row in enumerate(zip(*columns, strict=True), 1) if "".join(row).strip()}
    index_titles = [name_in(typed_cell(title)) for title in frame.label_titles]
    return Grid(source, list(rows.values()), list(rows), is_titled=True, index_titles=index_titles)


def plain_grid(source: Source, titles: Sequence[str] = ()) -> Grid:
    """The one grid of a source, without comments."""
    grids = grids_of(without_comments(source), titles)
    if len(grids) != 1:
        raise InputError(f"expected one sheet, found {len(grids)}; name it, as in book.xlsx#Sheet1")
    return grids[0].used()


def without_comments(source: Source) -> Source:
    """A line that starts with # or % is a comment, unless it is a row whose first name starts so."""
    text = source.text
    if not any(mark in text for mark in ("#", "%", "{", " \n", "\t\n")) and not text.endswith((" ", "\t")):
        return source
    rows = _marked_rows(source) if source.options.comments != "skip" else set()
    return replace(source, text=_COMMENT.sub(lambda match: match[0] * (match.start() in rows), text))


def _marked_rows(source: Source) -> set[int]:
    """Where the lines start that have a mark, and also the shape of the other rows."""

    def cells(line: str) -> list[str]:
        return found if len(found := _BETWEEN_CELLS.split(line.strip())) > 1 else line.split()

    def shape(line: str) -> tuple[bool, ...]:
        return tuple(is_number(cell.replace(",", ".")) for cell in cells(line))

    text = source.text
    if not (marked := {match.start(): match[0] for match in _MARKED_NAME.finditer(text)}):
        return set()
    last = [line for line in text[-100_000:].split("\n")[-HEAD_ROWS:] if line.strip()]
    shapes = {shape(line) for line in [line for line in last if not _COMMENT.match(line)][1:] or last[-1:]}
    rows = {start: line for start, line in marked.items() if shape(line) in shapes}
    if not rows:
        return set()
    names = {cells(line)[0] for line in rows.values()}
    others = {cell for line in text.split("\n") for cell in cells(line)[1:]}
    if source.options.comments == "keep" or any(cell.startswith(("#", "%")) for cell in others):
        source.guess(comments="keep")
        return set(rows)
    if min(rows) == 0 and len(rows) == 1 and not any(shape(rows[0])):  # titles, as NumPy writes them
        return set()
    start = min(rows)
    if not all(name[1:] in others or f"\n{name[1:]}" in text for name in names):
        cause = f"{quoted(rows[start])} may be a row or a comment; give --comments keep or --comments skip"
        raise InputError(cause, line=line_at(text, start))
    source.guess(comments="skip")
    source.note(f"{quoted(rows[start])} is a comment; for a row, give --comments keep", line_at(text, start))
    return set()

"""The grids of any source: one for text or a frame, and one for each visible sheet of a workbook."""

from collections.abc import Sequence

from qkpbb.errors import InputError
from qkpbb.formats.sheets import delimited, workbook
from qkpbb.formats.sheets.comments import without_comments
from qkpbb.formats.sheets.grid import Grid, name_in, typed_cell
from qkpbb.formats.source import Source
from qkpbb.problem.containers import Frame, cells_of


def grids_of(source: Source, titles: Sequence[str] = ()) -> list[Grid]:
    """Return the source's grids. `titles` are some that a text may have, and help to tell its delimiter."""
    if source.frame is not None:
        return [_grid_of_frame(source)]
    if source.binary is not None:
        return workbook.sheets(source)
    return [delimited.grid_of(source, titles)]


def plain_grid(source: Source, titles: Sequence[str] = ()) -> Grid:
    """Return the source's only grid, without comments, and record that it is used."""
    grids = grids_of(without_comments(source), titles)
    if len(grids) != 1:
        raise InputError(f"expected one sheet, found {len(grids)}; name it, as in book.xlsx#Sheet1")
    return grids[0].used()


def _grid_of_frame(source: Source) -> Grid:
    """Lay a frame out as it would be saved, with its titles on line 1."""
    frame = Frame.of(source.frame)
    flat = frame.flat()
    columns = [
        map(typed_cell, [title, *cells_of(column)])
        for title, column in zip(flat.titles, flat.columns, strict=True)
    ]

    rows = []
    lines = []
    for line, cells in enumerate(zip(*columns, strict=True), 1):
        if "".join(cells).strip():
            rows.append(list(cells))
            lines.append(line)

    index_titles = [name_in(typed_cell(title)) for title in frame.label_titles]
    return Grid(source, rows, lines, is_titled=True, index_titles=index_titles)

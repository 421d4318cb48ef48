"""The grids of any source: one for text or a frame, and one for each visible sheet of a workbook."""

import re
from collections.abc import Sequence
from dataclasses import replace

from qkpbb.errors import InputError
from qkpbb.formats.sheets import delimited, workbook
from qkpbb.formats.sheets.grid import Grid, is_counter, typed_cell
from qkpbb.formats.source import Source
from qkpbb.problem.frames import Frame

_COMMENT = re.compile(r"^[ \t]*[#%].*|[ \t]+(?:\{\})?$", re.MULTILINE)  # networkx ends an edge with {}
_MISSING = ("NAType", "NaTType")  # pandas' own


def grids_of(source: Source, titles: Sequence[str] = ()) -> list[Grid]:
    """`titles` are expected in text, and tell its delimiter."""
    if source.frame is not None:
        return [_grid_of_frame(source)]
    return [delimited.grid_of(source, titles)] if source.binary is None else workbook.sheets(source)


def plain_grid(source: Source) -> Grid:
    """The one grid of a source. In text, lines that start with # or % are comments."""
    grids = grids_of(without_comments(source))
    if len(grids) != 1:
        raise InputError(f"expected one sheet, found {len(grids)}; name it, as in book.xlsx#Sheet1")
    return grids[0].used()


def without_comments(source: Source) -> Source:
    text = source.text
    is_clean = not any(mark in text for mark in ("#", "%", "{", " \n", "\t\n")) and not text.endswith(
        (" ", "\t")
    )
    return source if is_clean else replace(source, text=_COMMENT.sub("", text))


def _grid_of_frame(source: Source) -> Grid:
    """As it would be saved, with its index unless that only counts the rows."""
    titles, series, index = Frame.of(source.frame)
    columns = [
        [
            "" if type(value).__name__ in _MISSING else typed_cell(value)
            for value in (title, *column.to_list())
        ]
        for title, column in zip(titles, series, strict=True)
    ]
    labels = list(map(typed_cell, index or ()))
    if labels and not (is_counter(labels) and labels[0] == "0" and source.frame.index.name is None):
        columns.insert(0, [typed_cell(source.frame.index.name), *labels])
    rows = {line: list(row) for line, row in enumerate(zip(*columns, strict=True), 1) if "".join(row).strip()}
    return Grid(source, list(rows.values()), list(rows), is_titled=True)

"""Find a table's header and its body among what people write around them, and between its rows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain
from statistics import median_high
from typing import NamedTuple

from qkpbb.formats.account import listing
from qkpbb.formats.sheets.delimited import has_title
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled, is_counter
from qkpbb.formats.tables import words
from qkpbb.formats.tables.doubt import Doubt
from qkpbb.formats.tables.units import is_amount, looks_like_unit
from qkpbb.problem.titles import title_key

_UNTICKED = words.NO | words.MISSING

# A text that starts with a footnote's mark, has a colon, ends like a sentence, or has four words.
_PROSE = re.compile(r"\s*[*#(\[\u2020\u00b9\u203b]|.*[:\uff1a]|.*[.!\u3002]$|(?:\S+\s+){3}", re.DOTALL)
# In a roster, a last row may be "Hal K." or "Ana de la Cruz" without any answers. There it takes seven words.
_NO_NAME = re.compile(r"\s*[*#(\[\u2020\u00b9\u203b]|.*[:\uff1a]|(?:\S+\s+){6}", re.DOTALL)


class TableNote(NamedTuple):
    """What the user is told if the table is used."""

    text: str
    line: int | None = None


class TrimmedRows(NamedTuple):
    """A header, and the rows that belong to it, each with a cell for every column."""

    grid: Grid  # without the rows that stood between those of the body
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    notes: list[TableNote]


def titled_row(grid: Grid, titles: Sequence[str]) -> int | None:
    """Find the first row with one of these titles. A caption such as "cost, 40" yields to a later one."""
    wanted = set(map(title_key, titles))
    head = _possible_headers(grid)
    found = [k for k, row in enumerate(head) if has_title(row, wanted, grid.delimiter)]
    for k in found[:-1]:
        cells = filled(head[k])
        if len(cells) > 2 or not is_amount(cells[-1]):
            return k
    return found[-1] if found else None


def first_full_row(grid: Grid) -> int | None:
    """Find the first row that is about as full as the later ones. It is the header, if no title is known."""
    counts = [len(filled(row)) for row in _possible_headers(grid)]
    for k, count in enumerate(counts):
        if count >= max(2, median_high(counts) - 1):
            return k
    return None


def header_row(grid: Grid, titles: Sequence[str]) -> int | None:
    """Find the header: by one of these titles, or else as the first full row."""
    start = titled_row(grid, titles)
    return first_full_row(grid) if start is None else start


def _possible_headers(grid: Grid) -> list[list[str]]:
    """Return the rows among which the header stands."""
    return grid.rows[:1] if grid.is_titled else grid.rows[:HEAD_ROWS]


def trimmed(grid: Grid, start: int) -> TrimmedRows | Doubt:
    """Cut out the table whose header is the row `start`. A row of another length is a doubt."""
    grid, inserted = _without_inserted_rows(grid, start)
    end = _end_of_body(grid, start)
    rows = grid.rows[start + 1 : end]
    lines = grid.lines[start + 1 : end]
    header = _with_corner(grid, grid.rows[start], rows)

    if set(map(len, rows)) - {len(header)}:
        doubt = _uneven_row(grid, header, rows, lines)
        if doubt:
            return doubt
        rows = [padded(row, len(header)) for row in rows]

    notes = []
    for what, part in (("the text above the header", slice(start)), ("the footnote", slice(end, None))):
        if grid.rows[part]:
            cells = filled(list(chain(*grid.rows[part])))
            notes.append(TableNote(f"{what} is left out: {listing(cells)}", grid.lines[part][0]))
    return TrimmedRows(grid, header, rows, lines, notes + inserted)


def padded(row: list[str], width: int) -> list[str]:
    """Return the row with exactly so many cells."""
    return (row + [""] * (width - len(row)))[:width]


def _without_inserted_rows(grid: Grid, start: int) -> tuple[Grid, list[TableNote]]:
    """Leave out the rows below the header that are none of the table's, with a note for each kind."""
    header, *body = grid.rows[start:]
    kinds = {
        "the repeated titles": _repeated_titles(header, body),
        "the headings": _headings(header, body, grid.holds_roster),
        "the empty rows": _unticked_rows(body),
    }
    notes = []
    gone = set()
    for what, places in kinds.items():
        if places:
            cells = filled(body[places[0]])
            notes.append(
                TableNote(f"{what} are left out: {listing(cells)}", grid.lines[start + 1 + places[0]])
            )
            gone |= {start + 1 + k for k in places}
    if not gone:
        return grid, []
    kept = [k for k in range(len(grid.rows)) if k not in gone]
    return replace(grid, rows=[grid.rows[k] for k in kept], lines=[grid.lines[k] for k in kept]), notes


def _repeated_titles(header: list[str], body: list[list[str]]) -> list[int]:
    """Find the rows that repeat the header, as each page of a printed table does."""
    if header not in body or any(map(is_amount, header)):
        return []
    return [k for k, row in enumerate(body) if row == header]


def _headings(header: list[str], body: list[list[str]], is_roster: bool) -> list[int]:
    """Find the headings of sections: rows of one text, of which the first comes right below the header."""

    def is_lone_text(row: list[str]) -> bool:
        return _is_lone_text(row) and filled(row)[0] not in header

    width = len(filled(header))
    if len(body) < 3 or width < 2 or not is_lone_text(body[0]) or is_lone_text(body[1]):
        return []
    places = [k for k, row in enumerate(body[:-1]) if is_lone_text(row) and not is_lone_text(body[k + 1])]

    texts = ["".join(body[k]).strip() for k in places]
    if is_roster:  # these may be people who have not answered
        return [k for k, text in zip(places, texts, strict=True) if text.endswith(":")]
    names_are_capitals = "".join(body[1]).isupper()
    stand_out = all(text.endswith(":") or (text.isupper() and not names_are_capitals) for text in texts)
    has_numbers = any(is_amount(cell) for row in body[:HEAD_ROWS] for cell in row)
    recur = len(places) > 1 and width > 2 and has_numbers  # in a roster, a name may well stand alone
    return places if stand_out or recur else []


def _unticked_rows(body: list[list[str]]) -> list[int]:
    """Find the last rows that have no name, and nothing but boxes that are not ticked."""

    def is_unticked(row: list[str]) -> bool:
        return not row[0].strip() and all(cell.casefold() in _UNTICKED for cell in filled(row))

    end = len(body)
    while end > 1 and is_unticked(body[end - 1]):
        end -= 1
    if end == len(body) or not body[0][0].strip() or is_amount(body[0][0]):
        return []
    return list(range(end, len(body)))


def _is_lone_text(row: list[str]) -> bool:
    """Tell whether a row has one cell, and that is no number."""
    cells = filled(row)
    return len(cells) == 1 and not is_amount(cells[0])


def _end_of_body(grid: Grid, start: int) -> int:
    """Find where the footnotes begin: last rows of one text that read as prose, or follow a blank line."""
    count = len(grid.rows)
    if len(filled(grid.rows[start])) < 2:
        return count

    prose = _NO_NAME if grid.holds_roster else _PROSE
    first_lone = count
    while first_lone > start + 2 and _is_lone_text(grid.rows[first_lone - 1]):
        first_lone -= 1
    for k in range(first_lone, count):
        follows_gap = grid.lines[k] - grid.lines[k - 1] > 1
        body_has_no_gap = grid.lines[k - 1] - grid.lines[start] == k - 1 - start
        if (follows_gap and body_has_no_gap) or prose.match(filled(grid.rows[k])[0]):
            return k
    return count


def _with_corner(grid: Grid, header: list[str], rows: list[list[str]]) -> list[str]:
    """Add the blank title that R's write.table leaves out above the rows' names."""
    if rows and all(len(row) == len(header) + 1 and row[-1].strip() for row in rows):
        labels = [row[0] for row in rows]
        if labels == header or (is_counter(labels) and grid.delimiter != ","):
            return ["", *header]
    return header


def _uneven_row(grid: Grid, header: list[str], rows: list[list[str]], lines: list[int]) -> Doubt | None:
    """Find a row that ends before the last title, or has something past the header's end."""
    titled = 1 + max(k for k, cell in enumerate(header) if cell.strip())
    for line, row in zip(lines, rows, strict=True):
        sizes = f"{len(row)} cells for {titled} columns"
        if len(row) > len(header) and "".join(row[titled:]).strip():
            hint = "; a decimal comma needs quotes or semicolons" if grid.delimiter == "," else ""
            return Doubt(f"the row is too long: {sizes}{hint}", line)
        if len(row) < titled:
            return Doubt(f"the row is too short: {sizes}", line)
    return None


def starts_with_units(
    header: list[str], rows: list[list[str]], columns: Sequence[int], counters: Collection[int]
) -> bool:
    """Tell whether the first row is a second header: it has units above the numbers, or words and no name.

    Only these columns count. The `counters` among them number the rows.
    """
    if len(rows) < 2:
        return False
    first, *below = rows[:4]
    numeric = {k for k in columns if k not in counters and any(is_amount(row[k]) for row in below)}
    units = filled([first[k] for k in columns if k in numeric])
    labels = filled([first[k] for k in columns if k not in numeric])

    has_no_name = all(words.UNIT.fullmatch(label) or label in header for label in labels)
    return bool(units) and all(
        looks_like_unit(unit) or (has_no_name and not is_amount(unit)) for unit in units
    )

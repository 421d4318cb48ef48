"""Tell what the first row of a list of pairs holds: titles, sizes or a pair."""

import re
from collections import Counter
from collections.abc import Collection
from enum import Enum, auto
from itertools import chain

from qkpbb.formats.account import listing
from qkpbb.formats.numbers import is_number
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled, is_counter
from qkpbb.formats.tables.doubt import Doubt
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.trimming import first_full_row
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.titles import ITEM, paired_titles, title_key, titled_ends

_CAPTION_ROWS = 5  # titles such as from and to stand within so many rows
_COMPARED_ROWS = 100
_MAX_DIGITS = 9  # of a count of nodes


class _FirstRow(Enum):
    """What the first row holds."""

    TITLES = auto()
    PAIR = auto()
    LIKELY_PAIR = auto()
    UNCLEAR = auto()


def states_sizes(grid: Grid) -> bool:
    """Tell whether a first line `n m` stands above m edges between n nodes."""
    stated = grid.source.options.first_row
    if stated or len(grid.rows) < 2:
        return stated == "sizes"
    first, *rows = grid.rows
    if len(first) != 2 or not first[0].isdigit() or first[1].strip() != str(len(rows)):
        return False

    widths = set(map(len, rows))
    if widths != {2} or len(rows) < 3:
        return widths == {3}
    labels = set(chain(*rows))
    if not all(label.isdigit() and len(label) <= _MAX_DIGITS for label in (first[0], *labels)):
        return False
    n = int(first[0])
    return max(map(int, labels)) in (n - 1, n)


def edge_table(grid: Grid) -> Table | Doubt:
    """Return the rows as a table: with titles if the first full row holds any, and else with blank ones."""
    start = _start(grid)
    if start is None:
        return Doubt("found no rows with two items", line=1)

    kind = _kind_of(grid, start)
    if kind is _FirstRow.TITLES:
        return Table.under(grid, start)
    line = grid.lines[start]
    cause = f"the first row, {listing(grid.rows[start])}, may hold titles or a pair"
    if kind is _FirstRow.UNCLEAR:
        return Doubt(f"{cause}; give --first-row titles or --first-row data", line)

    table = _untitled(grid, start + 1 if _is_caption(grid, start) else start)
    if kind is _FirstRow.LIKELY_PAIR and isinstance(table, Table):
        return table.with_note(f"{cause}, and is read as a pair; for titles, give --first-row titles", line)
    return table


def is_unclear(grid: Grid) -> bool:
    """Tell whether the first row may as well hold titles as a pair."""
    start = _start(grid)
    return start is not None and _kind_of(grid, start) is _FirstRow.UNCLEAR


def pattern_of(label: str) -> str:
    """Return the same for n1 and n2, for single letters, and for mail addresses."""
    if len(label) == 1:
        return ""
    return "@" if "@" in label else re.sub(r"\d+", "0", label)


def _start(grid: Grid) -> int | None:
    """Find the first row below the captions."""
    for k in range(min(len(grid.rows), 1 if grid.is_titled else _CAPTION_ROWS)):
        if _has_titled_ends(grid, k):
            return k
    return first_full_row(grid)


def _has_titled_ends(grid: Grid, start: int) -> bool:
    """Tell whether a row has titles such as from and to, which are no nodes."""
    row = grid.rows[start]
    ends = titled_ends(row)
    if ends is None or any(map(is_number, row)):
        return False
    below = {cell for other in grid.rows[start + 1 : HEAD_ROWS] if other != row for cell in other}
    if any(row[end] in below for end in ends):
        return False
    # Under the rows "x y" and "y z", the row "u v" is one more edge.
    above = [other for other in grid.rows[:start] if len(filled(other)) == len(row)]
    return not any(pattern_of(other[end]) == pattern_of(row[end]) for other in above for end in ends)


def _kind_of(grid: Grid, start: int) -> _FirstRow:
    """Tell what the row `start` holds."""
    stated = grid.source.options.first_row
    if stated:
        return _FirstRow.TITLES if stated == "titles" else _FirstRow.PAIR
    if grid.is_titled or _has_titled_ends(grid, start):
        return _FirstRow.TITLES

    first, *others = grid.rows[start : start + _COMPARED_ROWS]
    if not others or any(len(row) != len(first) for row in others[:3]):
        return _FirstRow.PAIR
    are_titles = _numbers_show_titles(first, others)
    if are_titles is None:
        return _kind_among_names(grid, start)
    return _FirstRow.TITLES if are_titles else _FirstRow.PAIR


def _numbers_show_titles(first: list[str], others: list[list[str]]) -> bool | None:
    """Tell by the numbers in and below a row whether it holds titles. Return None if there are none."""
    if len(first) > 2 and not first[0].strip() and is_counter([row[0] for row in others]):
        return len(first) != len(others) + 1  # or else it is a square
    if any(map(is_amount, first)):
        return first[-1] == "0" and first[0].startswith("level_")  # as pandas saves a stacked series
    if any(all(is_amount(row[k]) for row in others[:3]) for k in range(len(first))):
        return True
    return None


def _kind_among_names(grid: Grid, start: int) -> _FirstRow:
    """Tell what a first row of words holds, where the others have words too."""
    first, *others = grid.rows[start:]
    degrees = Counter(chain(*others))
    patterns = set(map(pattern_of, degrees))
    if any(cell in degrees or pattern_of(cell) in patterns for cell in first):
        return _FirstRow.PAIR
    if paired_titles(first) or len(first) > 2 or _titles_a_roster(first, others):
        return _FirstRow.TITLES
    if _is_written_otherwise(first, degrees):
        return _FirstRow.UNCLEAR
    if len(degrees) >= 2 * len(others):  # no name recurs, so this row is like any other
        return _FirstRow.PAIR

    has_lone_pairs = any(all(degrees[cell] == 1 for cell in row) for row in others)
    is_by_a_program = grid.delimiter == " "  # and programs put titles in a comment
    if has_lone_pairs or is_by_a_program or _are_codes(first):
        return _FirstRow.LIKELY_PAIR
    return _FirstRow.UNCLEAR


def _is_written_otherwise(first: list[str], names: Collection[str]) -> bool:
    """Tell whether the names below a row are all written in one way, and none of its own cells is."""
    styles = set(map(_style_of, names))
    return len(names) > 3 and len(styles) == 1 and styles.isdisjoint(map(_style_of, first))


def _style_of(name: str) -> tuple[bool, bool, bool]:
    """Return whether a name has no capitals, has nothing but letters, and is a single one."""
    return name.islower(), name.isalpha(), len(name) == 1


def _are_codes(cells: list[str]) -> bool:
    """Tell whether the cells have digits, as TP53 and BRCA1 do, and differ in more than those."""
    have_digits = all(re.search(r"\d", cell) for cell in cells)
    return have_digits and pattern_of(cells[0]) != pattern_of(cells[-1])


def _titles_a_roster(first: list[str], others: list[list[str]]) -> bool:
    """Tell whether a row starts with a title for names, above names that do not recur."""
    return title_key(first[0]) in ITEM and len({row[0] for row in others}) == len(others)


def _is_caption(grid: Grid, start: int) -> bool:
    """Tell whether a row of words that are no titles stands above rows that end in numbers."""
    if grid.source.options.first_row or start + 1 == len(grid.rows) or any(map(is_amount, grid.rows[start])):
        return False
    return all(is_amount(filled(row)[-1]) for row in grid.rows[start + 1 : HEAD_ROWS])


def _untitled(grid: Grid, start: int) -> Table | Doubt:
    """Return the rows from `start` as a table with blank titles. They must be of one length."""
    rows = grid.rows[start:]
    lines = grid.lines[start:]
    if any("" in row for row in rows[:HEAD_ROWS]) and len({len(filled(row)) for row in rows}) == 1:
        rows = [[cell for cell in row if cell.strip()] for row in rows]  # the blanks only align them

    width = len(rows[0])
    if set(map(len, rows)) != {width}:
        k = next(k for k, row in enumerate(rows) if len(row) != width)
        return Doubt(f"the row has {len(rows[k])} cells, and the first has {width}", lines[k])

    table = Table(grid, [""] * width, lines[0], rows, lines)
    above = filled(list(chain(*grid.rows[:start])))
    if above:
        return table.with_note(f"{listing(above)} is taken for a title", grid.lines[0])
    return table

"""Find the rows of names in a file of conflicts or of prerequisites.

Such a file may have several sheets, comments, captions, titles, columns of remarks, and a column of yes and
no that tells which rows hold. Conflicts may also come as a square of marks.
"""

import re
import shlex
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from qkpbb.errors import InputError, quoted
from qkpbb.formats.numbers import is_number
from qkpbb.formats.rules.name_columns import Items, is_enumerating, name_columns
from qkpbb.formats.sheets.grid import Grid, filled, is_counter, name_in
from qkpbb.formats.sheets.opening import grids_of
from qkpbb.formats.source import Source
from qkpbb.formats.tables import words
from qkpbb.formats.tables.reading import only
from qkpbb.formats.tables.squares import square_in
from qkpbb.problem import limits
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.titles import titled_ends

_BETWEEN_NAMES = re.compile(r"[,;|\n\u3001\uff0c]")  # the last two are commas of Chinese and Japanese


class NameRows(NamedTuple):
    """The columns of names in a table of rules."""

    titles: list[str]  # empty if the table has none
    rows: list[list[Items]]  # the items in each cell
    lines: list[int]  # of the rows


def grid_of_rules(source: Source, index: NameIndex, what: str, sheet_words: re.Pattern[str]) -> Grid:
    """Open a file of rules. `what` names them for the user, and `sheet_words` find their sheet."""
    limits.check_rules(source.text.count("\n") - 1)
    if "#" in source.text:
        source = replace(source, text=_without_comments(source.text, index))
    grid = _chosen_sheet(grids_of(source), what, sheet_words).used()
    grid.source.use(what)
    return grid


def _without_comments(text: str, index: NameIndex) -> str:
    """Empty the lines that start with #, unless an item's name starts them."""

    def kept(line: re.Match[str]) -> str:
        first_word = re.split(r"[,;\t| ]", line[0])[0]
        return line[0] if first_word in index else ""

    return re.sub(r"(?m)^#.*", kept, text)


def _chosen_sheet(grids: list[Grid], what: str, sheet_words: re.Pattern[str]) -> Grid:
    """Return the one sheet that is not in use yet, or else the one that is named or titled for the rules."""
    free = [grid for grid in grids if not grid.source.account.sheets.get(grid.source.name)]
    if len(free) <= 1:
        return only(free, what)
    if named := [grid for grid in free if sheet_words.search(grid.sheet)]:
        return only(named, what)
    titled = [grid for grid in free if any(map(sheet_words.search, grid.rows[0]))]
    return only(titled or free, what)


def marked_square(grid: Grid, index: NameIndex) -> NameRows | None:
    """Read a square with a mark, such as 1 or x, for each conflict. Return None if the grid is no such."""
    square = square_in(grid, index) if _holds_only_marks(grid) else None
    if not square:
        return None
    table = square.table
    line_of: dict[tuple[int, int], int] = {}
    for item, line, row in zip(square.down.tolist(), table.lines, table.rows, strict=True):
        for other, column in zip(square.across.tolist(), square.columns, strict=True):
            if item != other and row[column].strip().casefold() in words.YES:
                line_of[min(item, other), max(item, other)] = line
    return NameRows([], [[(i,), (j,)] for i, j in line_of], list(line_of.values()))


def _holds_only_marks(grid: Grid) -> bool:
    """Tell whether a grid is wider than a list of rules, and has only marks beside its labels."""
    if len(grid.rows) <= 2 or len(grid.rows[0]) <= 3:
        return False
    marks = words.YES | words.NO | words.MISSING
    return all(cell.strip().casefold() in marks for row in grid.rows[1:] for cell in row[1:])


def name_rows(grid: Grid, index: NameIndex, rule_words: re.Pattern[str]) -> NameRows:
    """Read a grid with a rule in each row. `rule_words` find the title of a column whose yes means a rule."""
    cells = set(chain.from_iterable(grid.rows))
    items_of = {cell: items for cell in cells if (items := _items_in(cell, index)) is not None}
    grid, titles = _split_off_titles(grid, items_of)
    grid, titles = _rows_that_hold(grid, titles, index, rule_words)
    if not grid.rows:
        grid.source.note("it holds no rules")

    rows = grid.rows
    if titles:
        titles, rows = _only_columns(name_columns(grid, titles, items_of), titles, rows)
    if len(items_of) < len(cells):
        _check_names(rows, grid.lines, items_of, index)
    return NameRows(titles, [[items_of[cell] for cell in row] for row in rows], grid.lines)


def _items_in(cell: str, index: NameIndex) -> Items | None:
    """Return the items that a cell names, or None if one of its names is unknown."""
    if name_in(cell) in index:
        names = [name_in(cell)]
    elif cell.strip().casefold() in words.MISSING:
        names = []
    else:
        names = filled(_BETWEEN_NAMES.split(cell))
    numbers = index.numbers(names)
    return None if -1 in numbers else tuple(numbers)


def _only_columns(
    columns: list[int], titles: list[str], rows: list[list[str]]
) -> tuple[list[str], list[list[str]]]:
    """Return the titles and the rows, cut down to some columns. Rows may differ in length."""
    if len(columns) >= max(map(len, [titles, *rows])):
        return titles, rows
    kept_titles = [titles[k] for k in columns if k < len(titles)]
    return kept_titles, [[row[k] for k in columns if k < len(row)] for row in rows]


def _check_names(
    rows: list[list[str]], lines: list[int], items_of: dict[str, Items], index: NameIndex
) -> None:
    """Stop at the first unknown name."""
    for line, row in zip(lines, rows, strict=True):
        for cell in row:
            if cell not in items_of:
                for name in filled(_BETWEEN_NAMES.split(cell)):
                    index.number(name, line)  # raises, and suggests a name


def _split_off_titles(grid: Grid, items_of: dict[str, Items]) -> tuple[Grid, list[str]]:
    """Return the rows of rules, and their titles if they have any.

    Rows at the top that name no item are captions, and the first of them with two cells holds the titles.
    """
    if grid.is_titled and grid.rows:
        return grid.tail(1), list(map(name_in, grid.rows[0]))
    for place, row in enumerate(grid.rows):
        if _starts_the_rules(grid, place, items_of):
            return grid.tail(place), []
        cells = filled(row)
        if not _are_usual_titles(cells):
            note = f"{quoted(', '.join(cells))} names no item, and is taken for titles"
            grid.source.note(note, grid.lines[place])
        if len(cells) > 1:
            return grid.tail(place + 1), list(map(name_in, row))
    return grid.tail(len(grid.rows)), []


def _starts_the_rules(grid: Grid, place: int, items_of: dict[str, Items]) -> bool:
    """Tell whether a row has an item or a number, and is not the 0, 1, ... above a frame's numbered rows."""
    row = grid.rows[place]
    cells = filled(row)
    if not row[0].strip() and is_counter(cells) and is_counter([each[0] for each in grid.rows[place + 1 :]]):
        return False
    return any(map(items_of.get, row)) or any(map(is_number, cells))


def _are_usual_titles(cells: list[str]) -> bool:
    if titled_ends(cells):
        return True
    return any(words.NEEDED.search(cell) or words.CONFLICT.search(cell) for cell in cells)


def _rows_that_hold(
    grid: Grid, titles: list[str], index: NameIndex, rule_words: re.Pattern[str]
) -> tuple[Grid, list[str]]:
    """Apply a column of yes and no, if its title says that yes means a rule. Stop if it does not say."""
    ignored = grid.source.ignored_among(titles)
    if len(titles) <= 2:
        return grid, titles
    for k, title in enumerate(titles):
        marks = [row[k].strip().casefold() if k < len(row) else "" for row in grid.rows]
        yes_means_rule = bool(rule_words.search(title)) and not is_enumerating(title)
        if k in ignored or not _are_yes_and_no(marks, k, index, yes_means_rule):
            continue
        if yes_means_rule:
            grid.source.note(f"only the rows with a yes in the column {quoted(title)} are rules")
            return _rows_with_yes(grid, k, marks), titles[:k] + titles[k + 1 :]
        if not words.NO.isdisjoint(marks):
            way = f"keep only those, or give --ignore-column {shlex.quote(title)}"
            raise InputError(f"the column {quoted(title)} may say which rows are rules; {way}")
    return grid, titles


def _are_yes_and_no(marks: list[str], column: int, index: NameIndex, yes_means_rule: bool) -> bool:
    """Tell whether a column's cells are yes and no, and neither row numbers nor items such as 0 and 1."""
    distinct = set(marks)
    if not distinct <= words.YES | words.NO or distinct <= {"", "-"}:
        return False
    if column == 0 and is_counter(marks[:3]):
        return False
    if any(mark in index for mark in distinct):
        return yes_means_rule and distinct in ({"0"}, {"0", "1"})
    return True


def _rows_with_yes(grid: Grid, column: int, marks: list[str]) -> Grid:
    """Return the rows whose mark is a yes, without the column of marks."""
    kept = [place for place, mark in enumerate(marks) if mark in words.YES]
    rows = [grid.rows[place][:column] + grid.rows[place][column + 1 :] for place in kept]
    return replace(grid, rows=rows, lines=[grid.lines[place] for place in kept])

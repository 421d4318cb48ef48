"""Tables of conflicts and of prerequisites: rows of names, perhaps with titles and remarks."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, repeat, zip_longest
from typing import NamedTuple

import numpy as np

from qkpbb.errors import InputError, quoted
from qkpbb.formats.account import listing
from qkpbb.formats.numbers import is_number
from qkpbb.formats.sheets.grid import Grid, filled, is_counter, name_in
from qkpbb.formats.sheets.opening import grids_of
from qkpbb.formats.source import Source
from qkpbb.formats.tables import words
from qkpbb.formats.tables.reading import only
from qkpbb.formats.tables.squares import square_in
from qkpbb.problem import limits
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.rule_table import RuleTable
from qkpbb.problem.rules import some_of
from qkpbb.problem.titles import ITEM, paired_titles, title_key, titled_ends

_SEPARATOR = re.compile(r"[,;|\n\u3001\uff0c]")
_ENUMERATED = re.compile(r"|.*\d|(?:.*[\W_])?[a-z]|third|fourth|fifth", re.IGNORECASE)  # such as item 2, or B


class _Lists(NamedTuple):
    """Each row's cells that name items, as their numbers. A cell may name none, or several."""

    grid: Grid
    titles: list[str]  # of those columns, if there are any
    rows: list[list[tuple[int, ...]]]


def conflicts(source: Source, index: NameIndex) -> RuleTable:
    """At most one item of each row. An item beside a list conflicts with each one in the list."""
    grid = _grid(source, index, "conflicts", words.CONFLICT)
    grid, titles, rows = _ticked_square(grid, index) or _read(grid, index, words.CLASH)
    is_symmetric = bool(titled_ends(titles) or paired_titles(titles) == [0, 1])
    are_listed = (
        len(titles) > 2
        and all(map(_ENUMERATED.fullmatch, titles[1:]))
        and not _ENUMERATED.fullmatch(titles[0])
    )
    has_subject = (
        len(titles) > 1
        and not words.CONFLICT.search(titles[0])
        and (bool(words.CONFLICT.search(titles[1])) or (are_listed and not is_symmetric))
    )
    groups: list[tuple[int, ...]] = []
    for line, row in zip(grid.lines, rows, strict=True):
        if len(row) == 2 and len(row[0]) == len(row[1]) == 1 and row[0] != row[1]:
            groups.append(row[0] + row[1])
            continue
        cells = list(filter(None, row))
        members = _checked(cells, line, bool(titles))
        if titles and len(members) == 1 and (not row[0] or (is_symmetric and len(titles) == 2)):
            raise InputError("the row names only one of its two items", line=line)
        if len(cells) == 2:
            groups += [(first, second) for first in cells[0] for second in cells[1]]
        elif len(cells) > 2 and (has_subject or len(members) > len(cells)):
            raise InputError(
                "the row has two readings: if only its first item conflicts with the others, list those in "
                "one cell; if all conflict, take out the titles and give each item a cell",
                line=line,
            )
        elif len(members) > 1:
            groups.append(members)
            if len(cells) > 2 and titles and not (is_symmetric or all(map(_ENUMERATED.fullmatch, titles))):
                grid.source.note("all items of a row conflict with each other, and not only with its first")
    names = index.names
    titled = [
        f"conflict of {names[each[0]]}, {names[each[1]]}"
        if len(each) == 2
        else f"conflict of {some_of([names[k] for k in each])}"
        for each in groups
    ]
    entries = np.fromiter(chain.from_iterable(groups), np.int32)
    starts = np.cumsum([0, *map(len, groups)])
    return RuleTable.of_entries(
        titled, starts, entries, np.ones(len(entries), np.int64), repeat((None, 1), len(groups)), repeat(True)
    )


def prerequisites(source: Source, index: NameIndex, item_title: str) -> RuleTable:
    """One item of each row needs the others: the first, unless the titles say otherwise."""
    grid, titles, rows = _read(_grid(source, index, "prerequisites", words.NEEDED), index, words.NEEDED)
    subject, pairs = _subject_column(grid, titles, item_title), []
    for line, row in zip(grid.lines, rows, strict=True):
        cells = row if titles else list(filter(None, row))
        if _checked(cells, line, bool(titles)) and not any(cells[subject : subject + 1]):
            raise InputError("the row does not say which item needs the others", line=line)
        needed = [item for k, cell in enumerate(cells) if k != subject for item in cell]
        pairs += [(item, other) for cell in cells[subject : subject + 1] for item in cell for other in needed]
    names = [f"{index.names[item]} requires {index.names[other]}" for item, other in pairs]
    members, amounts = np.array(pairs, np.int32).ravel(), np.tile([1, -1], len(pairs))
    return RuleTable.of_entries(
        names, 2 * np.arange(len(pairs) + 1), members, amounts, repeat((None, 0), len(pairs)), repeat(True)
    )


def _checked(cells: list[tuple[int, ...]], line: int, is_titled: bool) -> tuple[int, ...]:
    """A row's items. Under titles, one may stand alone: it has no rule."""
    members = tuple(chain.from_iterable(cells))
    if len(set(members)) < max(len(members), 0 if is_titled else 2):
        raise InputError("a row needs two or more different items", line=line)
    return members


def _subject_column(grid: Grid, titles: list[str], item_title: str) -> int:
    given, keys = grid.source.options.dependent_column, list(map(title_key, titles))
    if given is not None:
        if title_key(given) not in keys:
            raise InputError(
                f"--dependent-column {quoted(given)} is none of the titles of items: {listing(titles)}"
            )
        return keys.index(title_key(given))
    dependent = [k for k, title in enumerate(titles) if words.DEPENDENT.search(title)]
    others = [k for k, title in enumerate(titles) if not words.NEEDED.search(title)]
    if len(dependent) == 1:
        return dependent[0]
    if len(others) == 1 or (0 < len(others) < len(titles) and others[0] == 0):
        return others[0]
    if ends := titled_ends(titles):
        return ends[0]
    if all(map(_ENUMERATED.fullmatch, titles)) or keys[0] in (*ITEM, title_key(item_title)):
        return 0
    flags = " or ".join(f"--dependent-column {shlex.quote(title)}" for title in titles[:2])
    raise InputError(f"cannot tell which of {listing(titles)} needs the other; name that one with {flags}")


def _grid(source: Source, index: NameIndex, what: str, sheet_words: re.Pattern[str]) -> Grid:
    limits.check_rules(source.text.count("\n") - 1)
    if "#" in source.text:  # a comment, unless a name starts so
        text = re.sub(
            r"(?m)^#.*", lambda line: line[0] * (re.split(r"[,;\t| ]", line[0])[0] in index), source.text
        )
        source = replace(source, text=text)
    grid = _chosen_sheet(grids_of(source), what, sheet_words).used()
    grid.source.use(what)
    return grid


def _ticked_square(grid: Grid, index: NameIndex) -> _Lists | None:
    """A square with a mark, such as 1 or x, for each conflict."""
    marks = words.YES | words.NO | words.MISSING
    is_wide = len(grid.rows) > 2 and len(grid.rows[0]) > 3
    if not (is_wide and all(cell.strip().casefold() in marks for row in grid.rows[1:] for cell in row[1:])):
        return None
    if not (square := square_in(grid, index)):
        return None
    pairs = {
        (min(item, other), max(item, other)): line
        for item, line, row in zip(square.down.tolist(), square.table.lines, square.table.rows, strict=True)
        for other, k in zip(square.across.tolist(), square.columns, strict=True)
        if item != other and row[k].strip().casefold() in words.YES
    }
    return _Lists(replace(grid, lines=list(pairs.values())), [], [[(i,), (j,)] for i, j in pairs])


def _ticked_rows(
    grid: Grid, titles: list[str], index: NameIndex, says_so: re.Pattern[str]
) -> tuple[Grid, list[str]]:
    """A column of yes and no tells which rows hold, if its title says that yes means a rule."""
    ignored = grid.source.ignored_among(titles)
    for k, title in enumerate(titles if len(titles) > 2 else ()):
        marks = [row[k].strip().casefold() if k < len(row) else "" for row in grid.rows]
        found, is_named = set(marks), says_so.search(title) and not _ENUMERATED.fullmatch(title)
        if (
            k in ignored
            or not found <= words.YES | words.NO
            or found <= {"", "-"}
            or is_counter(marks[:3] * (k == 0))
        ):
            continue
        if any(mark in index for mark in found) and not (is_named and found <= {"0", "1"} and "0" in found):
            continue
        if is_named:
            grid.source.note(f"only the rows with a yes in the column {quoted(title)} are rules")
            kept = [place for place, mark in enumerate(marks) if mark in words.YES]
            rows = [grid.rows[place][:k] + grid.rows[place][k + 1 :] for place in kept]
            return replace(grid, rows=rows, lines=[grid.lines[place] for place in kept]), titles[:k] + titles[
                k + 1 :
            ]
        if found & words.NO - {""} or "" in found:
            way = f"keep only those, or give --ignore-column {shlex.quote(title)}"
            raise InputError(f"the column {quoted(title)} may say which rows are rules; {way}")
    return grid, titles


def _read(grid: Grid, index: NameIndex, says_so: re.Pattern[str]) -> _Lists:
    items = {cell: _items_in(cell, index) for cell in set(chain.from_iterable(grid.rows))}
    grid, titles = _ticked_rows(*_without_titles(grid, items), index, says_so)
    if not grid.rows:
        grid.source.note("it holds no rules")
    rows = grid.rows
    if titles and len(columns := list(_name_columns(grid, titles, items))) < max(map(len, [titles, *rows])):
        rows = [[row[k] for k in columns if k < len(row)] for row in rows]
        titles = [titles[k] for k in columns if k < len(titles)]
    found = [list(map(items.__getitem__, row)) for row in rows]
    for line, row, numbers in zip(grid.lines, rows, found, strict=True) if None in items.values() else ():
        if None in numbers:
            for name in filled(_SEPARATOR.split(row[numbers.index(None)])):
                index.number(name, line)  # raises at the unknown one
    return _Lists(grid, titles, found)  # type: ignore[arg-type]


def _items_in(cell: str, index: NameIndex) -> tuple[int, ...] | None:
    """None if a name is unknown."""
    if name_in(cell) not in index and cell.strip().casefold() in words.MISSING:
        return ()
    names = [name] if (name := name_in(cell)) in index else filled(_SEPARATOR.split(cell))
    return None if -1 in (numbers := index.numbers(names)) else tuple(numbers)


def _chosen_sheet(grids: list[Grid], what: str, sheet_words: re.Pattern[str]) -> Grid:
    """Of several sheets, the one that is not in use yet, or else the one that is named for these rules."""
    free = [grid for grid in grids if not grid.source.account.sheets.get(grid.source.name)]
    if len(free) > 1:
        named = [grid for grid in free if sheet_words.search(grid.sheet)]
        free = named or [grid for grid in free if any(map(sheet_words.search, grid.rows[0]))] or free
    return only(free, what)


def _without_titles(grid: Grid, items: dict[str, tuple[int, ...] | None]) -> tuple[Grid, list[str]]:
    """Rows that name no item are captions, and the first of them with two cells holds titles."""
    for start, row in enumerate(grid.rows):
        cells = filled(row)
        is_numbered = (
            not row[0].strip()
            and is_counter(cells)
            and is_counter([each[0] for each in grid.rows[start + 1 :]])
        )
        if not (grid.is_titled or is_numbered) and (any(map(items.get, row)) or any(map(is_number, cells))):
            return grid.tail(start), []
        is_known = titled_ends(cells) or any(
            words.NEEDED.search(cell) or words.CONFLICT.search(cell) for cell in cells
        )
        if not (is_known or grid.is_titled):
            grid.source.note(
                f"{quoted(', '.join(cells))} names no item, and is taken for titles", grid.lines[start]
            )
        if len(cells) > 1 or grid.is_titled:
            return grid.tail(start + 1), list(map(name_in, row))
    return grid.tail(len(grid.rows)), []


def _name_columns(grid: Grid, titles: list[str], items: dict[str, tuple[int, ...] | None]) -> Iterator[int]:
    """Beside two columns of names, or one of lists, a titled column of other words holds remarks."""
    if not (columns := list(zip_longest(*grid.rows, fillvalue=""))):
        yield from range(len(titles))
        return
    titles = titles + [""] * (len(columns) - len(titles))
    distinct = [{cell for cell in set(cells) if cell.strip()} for cells in columns]
    is_counted = bool(words.ROW_NUMBER.fullmatch(titles[0])) and is_counter(columns[0]) and len(columns) > 2
    sizes = [max((len(items[cell] or ()) for cell in cells), default=0) for cells in distinct]
    ends, ignored = titled_ends(titles) or paired_titles(titles) or (), grid.source.ignored_among(titles)
    is_unclear = bool(ends) or (
        len(titles) - is_counted - len(ignored) > 2 and not any(map(_ENUMERATED.fullmatch, titles))
    )
    for k, (title, cells) in enumerate(zip(titles, distinct, strict=False)):
        is_worded = not _ENUMERATED.fullmatch(title) and k not in ends
        is_mostly_words = 2 * sum(not items[cell] and not is_number(cell.strip()) for cell in cells) > len(
            cells
        )
        is_remark = (
            is_worded and sum(sizes) - sizes[k] > 1 and is_mostly_words and not (sizes[k] and not ends)
        )
        if (k == 0 and is_counted) or is_remark or words.REMARK.search(title) or k in ignored:
            what = f"the column {quoted(title)}" if title else "the row numbers"
            may_be_marks = is_remark and len(cells) < 3 and not words.REMARK.search(title)
            grid.source.note(f"not used: {what}" + "; every row is a rule, whatever it says" * may_be_marks)
        elif (
            is_unclear
            and is_worded
            and title_key(title) not in ITEM
            and sizes[k]
            and all(is_number(cell.strip()) for cell in cells)
        ):
            way = f"to leave it out, give --ignore-column {shlex.quote(title)}; for items, title it third"
            raise InputError(f"the column {quoted(title)} may hold items or other numbers; {way}")
        elif title or cells:
            yield k

"""Read an answer from a table with a row for each item, as `--table` writes it.

A user may have sorted or deleted its rows, and moved or added columns. So only two columns count: the *marks*
under "chosen" or "team", and the *keys*, which say which item each row is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Self

from qkpbb.errors import InputError, quoted
from qkpbb.formats.numbers import is_number, parse_count
from qkpbb.formats.sheets.grid import Grid, as_text_cell, name_in
from qkpbb.formats.sheets.opening import grids_of
from qkpbb.formats.source import Source
from qkpbb.formats.tables import words
from qkpbb.formats.tables.trimming import titled_row
from qkpbb.problem.groups import groups_of
from qkpbb.problem.instance import Instance
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.limits import MAX_ITEMS

_MARK_TITLES = ("chosen", "team")
_SPLIT_TITLES = ("profit_with_team", "cost_with_team")  # only the table of a split has these
_NO_TEAM = ("", "0", "-")
_HEAD_CHARACTERS = 100_000  # the titles stand within so many
_MAX_DIGITS = 9  # more are past any number of items, and `int` refuses very many


@dataclass(frozen=True)
class AnswerTable:
    """A table that holds a solution or a split."""

    grid: Grid  # the rows below the header
    titles: list[str]  # in lower case

    @classmethod
    def within(cls, source: Source) -> Self | None:
        """Find the table of an answer in a source. Return None for text that is no such table."""
        if source.is_text and not _may_be_table(source.text):
            return None

        tables = cls._answers_in(source)
        if len(tables) > 1:
            raise InputError("several sheets hold an answer; name one, as in book.xlsx#Sheet1")
        if tables:
            return tables[0]
        if not source.is_text:
            raise InputError("found no column 'chosen' or 'team'; an answer is such a table, JSON or a list")
        return None

    @classmethod
    def of_teams(cls, source: Source) -> Self:
        """Find the table that a user has given for its column "team"."""
        tables = [table for table in cls._tables_in(source, ["team"]) if "team" in table.titles]
        if len(tables) > 1:
            raise InputError("several sheets have a column 'team'; name one, as in book.xlsx#Sheet1")
        if not tables:
            raise InputError("found no column 'team'; the table needs the titles name and team")
        return tables[0]

    @classmethod
    def _tables_in(cls, source: Source, marks: Sequence[str]) -> Iterator[Self]:
        """Yield the sheets that have one of these titles."""
        for grid in grids_of(source, marks):
            header = 0 if grid.is_titled else titled_row(grid, marks)  # a frame's index may have no title
            if header is not None:
                yield cls(grid.tail(header + 1), [name_in(cell).casefold() for cell in grid.rows[header]])

    @classmethod
    def _answers_in(cls, source: Source) -> list[Self]:
        """List the sheets that hold an answer. One with "chosen" outranks one with only "team"."""
        answers = [table for table in cls._tables_in(source, _MARK_TITLES) if table._is_answer]
        with_chosen = [table for table in answers if "chosen" in table.titles]
        return with_chosen or answers

    @property
    def _is_answer(self) -> bool:
        """Tell an answer from a list of names, one of which happens to be "team"."""
        if not self.grid.rows:
            return False
        has_keys = "name" in self.titles or "item" in self.titles
        return "chosen" in self.titles or ("team" in self.titles and has_keys)

    @property
    def is_split(self) -> bool:
        """Tell a split from a solution, although a user's own column may be titled "team" or "chosen"."""
        if "team" not in self.titles:
            return False
        return "chosen" not in self.titles or any(title in self.titles for title in _SPLIT_TITLES)

    def chosen(self, instance: Instance) -> list[int]:
        """Return the chosen items, in order."""
        are_chosen = []
        for mark, line in zip(self._column("chosen"), self.grid.lines, strict=True):
            if mark.casefold() not in words.YES | words.NO:
                raise InputError(f"'chosen' holds true or false, or 1 or 0, not {quoted(mark)}", line=line)
            are_chosen.append(mark.casefold() in words.YES)
        return sorted(self._marked_items(instance, are_chosen))

    def teams(self, instance: Instance) -> list[list[int]]:
        """Return the items of each team.

        Teams that are numbered from 1 keep their places, so some may be empty. Teams with other labels come
        in the order of their first rows.
        """
        marks = [_team_label(cell) for cell in self._column("team")]
        items = self._marked_items(instance, [bool(mark) for mark in marks])
        labels = [mark for mark in marks if mark]

        if all(_is_team_number(label, instance.n) for label in labels):
            places = [int(label) - 1 for label in labels]
        else:
            place_of = {label: place for place, label in enumerate(dict.fromkeys(labels))}
            places = [place_of[label] for label in labels]

        teams: list[list[int]] = [[] for _ in range(max(places, default=0) + 1)]
        for item, place in zip(items, places, strict=True):
            teams[place].append(item)
        return teams

    def team_numbers(self, instance: Instance) -> dict[int, int]:
        """Return the team of each item that has one, from 1. Names of teams get the first free numbers."""
        marks = [
            "" if cell.casefold() in words.MISSING else _team_label(cell) for cell in self._column("team")
        ]
        numbers = {mark: int(mark) for mark in marks if _is_team_number(mark, MAX_ITEMS)}
        free = (number for number in count(1) if number not in numbers.values())
        for name, rows in groups_of(marks).items():
            if name in numbers:
                continue
            if is_number(name):
                cause = f"a team is a name or a whole number from 1, not {quoted(name)}"
                raise InputError(cause, line=self.grid.lines[rows[0]])
            numbers |= dict.fromkeys((marks[row] for row in rows), next(free))
            self.grid.source.note(f"{quoted(name)} is team {numbers[marks[rows[0]]]}")

        items = self._marked_items(instance, [bool(mark) for mark in marks])
        return dict(zip(items, (numbers[mark] for mark in marks if mark), strict=True))

    def _column(self, title: str) -> list[str]:
        """Return the cells under a title. A row that is too short has an empty one."""
        if self.titles.count(title) > 1:
            raise InputError(f"two columns are titled {title!r}")
        column = self.titles.index(title)
        return [name_in(row[column]) if column < len(row) else "" for row in self.grid.used().rows]

    def _key_title(self, names: list[str]) -> str:
        """Return the title of the keys. A name outranks a number, since the problem's rows may have moved."""
        index = NameIndex(names)
        titles = [
            title for title in self.titles if title not in _MARK_TITLES and self.titles.count(title) == 1
        ]
        with_names = [title for title in titles if any(key in index for key in self._column(title))]
        # If the column "name" has none of the names, the problem may go by ids that another column has.
        if names and "name" in self.titles and ("name" in with_names or len(with_names) != 1):
            return "name"
        if "item" in self.titles:
            return "item"
        if len(with_names) == 1:
            return with_names[0]
        if self.titles[0] in _MARK_TITLES or (with_names and self.titles[0] not in with_names):
            raise InputError("a table needs a column 'name' or 'item', to say which item each row is")
        return self.titles[0]

    def _marked_items(self, instance: Instance, are_marked: list[bool]) -> list[int]:
        """Return the item of each marked row. No item may have two rows, marked or not."""
        names = [name_in(as_text_cell(name)) for name in instance.names or ()]
        key_title = self._key_title(names)
        keys = self._column(key_title)
        has_both_keys = "item" in self.titles and "name" in self.titles
        numbers = self._column("item") if has_both_keys else [""] * len(keys)
        lookup = _ItemLookup(names, key_title, keys)

        items = []
        line_of_item: dict[int, int] = {}
        for key, number, line, is_marked in zip(keys, numbers, self.grid.lines, are_marked, strict=True):
            item = lookup.confirmed_number(key, number)
            if item is None:
                if not (is_marked or lookup.knows(key)):
                    continue  # a row of totals, or a remark
                item = lookup.item(key, line)

            earlier = line_of_item.setdefault(item, line)
            if earlier != line:
                raise InputError(f"the item {quoted(key)} has a row on line {earlier} too", line=line)
            if is_marked:
                items.append(item)

        instance.weight(items)  # refuses unknown items
        return items


class _ItemLookup:
    """Find items by the keys of a table, which are either all names or all numbers."""

    def __init__(self, names: list[str], key_title: str, keys: list[str]) -> None:
        self._names = names
        self._index = NameIndex(names)
        self._keys_are_names = bool(names)
        if names and key_title == "item":  # people put either under this title
            self._keys_are_names = all(key in self._index for key in keys if key)

    def confirmed_number(self, key: str, number: str) -> int | None:
        """Return the item whose number stands beside the key, if the key is that item's name."""
        if not (self._keys_are_names and number.isdecimal()):
            return None
        item = int(number[:_MAX_DIGITS])
        if item < len(self._names) and _is_same_name(key, self._names[item]):
            return item
        return None

    def knows(self, key: str) -> bool:
        return key in self._index if self._keys_are_names else key.isdecimal()

    def item(self, key: str, line: int) -> int:
        if self._keys_are_names:
            return self._index.number(key, line)
        return parse_count(key, line, "an item")


def _may_be_table(text: str) -> bool:
    """Tell quickly whether a text is no JSON, and has the title of some marks."""
    if text.lstrip().startswith(("{", "[")):
        return False
    head = text[:_HEAD_CHARACTERS].casefold()
    return any(title in head for title in _MARK_TITLES)


def _team_label(cell: str) -> str:
    """Return the team that a cell names, or "" for none. pandas writes 2.0 in a column with gaps."""
    return "" if cell in _NO_TEAM else cell.removesuffix(".0")


def _is_team_number(label: str, n: int) -> bool:
    return label.isdecimal() and 0 < int(label[:_MAX_DIGITS]) <= n


def _is_same_name(cell: str, name: str) -> bool:
    """Tell whether a cell holds this name. A spreadsheet saves the name 007 as 7."""
    return cell == name or (is_number(cell) and is_number(name) and float(cell) == float(name))

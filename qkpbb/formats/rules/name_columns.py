"""Tell which columns of a table of rules hold names. The others hold row numbers or remarks."""

import re
import shlex
from itertools import zip_longest

from qkpbb.errors import InputError, quoted
from qkpbb.formats.numbers import is_number
from qkpbb.formats.sheets.grid import Grid, is_counter
from qkpbb.formats.tables import words
from qkpbb.problem.titles import ITEM, paired_titles, title_key, titled_ends

Items = tuple[int, ...]  # those that one cell names: none, one or several

_ENUMERATING = re.compile(r"|.*\d|(?:.*[\W_])?[a-z]|third|fourth|fifth", re.IGNORECASE)


def is_enumerating(title: str) -> bool:
    """Tell whether a title is blank or only counts the columns, as "item 2", "B" and "third" do."""
    return _ENUMERATING.fullmatch(title) is not None


def name_columns(grid: Grid, titles: list[str], items_of: dict[str, Items]) -> list[int]:
    """Return the columns of names, and note the others. `items_of` lacks the cells with unknown names."""
    columns = list(zip_longest(*grid.rows, fillvalue=""))
    if not columns:
        return list(range(len(titles)))

    table = _RuleColumns(grid, titles, columns, items_of)
    kept = []
    for k in range(len(columns)):
        title = table.titles[k]
        if table.is_unused(k):
            grid.source.note(table.note_on_unused(k))
        elif table.may_hold_other_numbers(k):
            way = f"to leave it out, give --ignore-column {shlex.quote(title)}; for items, title it third"
            raise InputError(f"the column {quoted(title)} may hold items or other numbers; {way}")
        elif title or table.cells[k]:
            kept.append(k)
    return kept


class _RuleColumns:
    """What the titles and the cells of a table of rules tell about each column."""

    def __init__(
        self, grid: Grid, titles: list[str], columns: list[tuple[str, ...]], items_of: dict[str, Items]
    ) -> None:
        self.titles = titles + [""] * (len(columns) - len(titles))
        self.cells = [{cell for cell in set(column) if cell.strip()} for column in columns]  # distinct ones
        self._items_of = items_of
        self._longest_list = [self._longest_list_in(cells) for cells in self.cells]
        self._ends = titled_ends(self.titles) or paired_titles(self.titles) or []  # such as "from" and "to"
        self._ignored = grid.source.ignored_among(self.titles)
        is_titled_as_row_numbers = bool(words.ROW_NUMBER.fullmatch(self.titles[0]))
        self._has_row_numbers = is_titled_as_row_numbers and is_counter(columns[0]) and len(columns) > 2

    def is_unused(self, k: int) -> bool:
        """Tell whether a column holds row numbers or remarks, or --ignore-column names it."""
        if k == 0 and self._has_row_numbers:
            return True
        return k in self._ignored or self._is_titled_as_remarks(k) or self._holds_remarks(k)

    def note_on_unused(self, k: int) -> str:
        """Say that a column is not used. If it has one or two different words, those may be yes and no."""
        title = self.titles[k]
        note = f"not used: the column {quoted(title)}" if title else "not used: the row numbers"
        if self._holds_remarks(k) and len(self.cells[k]) < 3 and not self._is_titled_as_remarks(k):
            note += "; every row is a rule, whatever it says"
        return note

    def may_hold_other_numbers(self, k: int) -> bool:
        """Tell whether a spare column holds only numbers, some of which happen to be items' names too."""
        if not self._has_own_title(k) or title_key(self.titles[k]) in ITEM or not self._longest_list[k]:
            return False
        return self._has_spare_columns() and all(is_number(cell.strip()) for cell in self.cells[k])

    def _has_spare_columns(self) -> bool:
        """Tell whether the titles leave room for a column that holds no items."""
        if self._ends:
            return True
        used = len(self.titles) - len(self._ignored)
        if self._has_row_numbers:
            used -= 1
        return used > 2 and not any(map(is_enumerating, self.titles))

    def _holds_remarks(self, k: int) -> bool:
        """Tell whether a column has mostly other words, while the rest has two items or more for a row."""
        if not self._has_own_title(k) or sum(self._longest_list) - self._longest_list[k] < 2:
            return False
        if self._longest_list[k] and not self._ends:  # it names an item, so its other words may be misspelt
            return False
        other_words = sum(
            not self._items_of.get(cell) and not is_number(cell.strip()) for cell in self.cells[k]
        )
        return 2 * other_words > len(self.cells[k])

    def _is_titled_as_remarks(self, k: int) -> bool:
        return words.REMARK.search(self.titles[k]) is not None

    def _has_own_title(self, k: int) -> bool:
        """Tell whether a title says more than that its column is one of several of items."""
        return not is_enumerating(self.titles[k]) and k not in self._ends

    def _longest_list_in(self, cells: set[str]) -> int:
        return max((len(self._items_of.get(cell, ())) for cell in cells), default=0)

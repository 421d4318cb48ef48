"""Rows of cells. A cell is its text, and a subclass of `str` says what more is known of it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Integral

import numpy as np

from qkpbb.formats.source import Source

HEAD_ROWS = 50  # a header stands within so many rows

_FORMULA = re.compile(r"'*[=+\-@\t\r]")  # how a text starts that a spreadsheet may run
_WHOLE = re.compile(r"-?(?:0|[1-9][0-9]{0,14})")  # a spreadsheet keeps 15 digits
_DECIMAL = re.compile(_WHOLE.pattern + r"(?:\.[0-9]+)?(?:[eE][-+][0-9]{1,2})?")


class Number(str):
    """A cell that was stored as a number, so that no custom of decimal marks bears on it."""


class Percentage(Number):
    """A number that is shown as a percentage. Its text is the fraction: 0.25 for 25%."""


class MergedNumber(Number):
    """A number that spans several cells. It may be meant for each of them, or for all together."""


class Moment(str):
    """A time or a date, as it is shown. It is no number, although 3.30 may look like one."""


@dataclass(frozen=True)
class Grid:
    """The rows of a text, a sheet or a frame.

    Attributes:
        rows: those that are not blank. They may differ in length.
        lines: each row's line in the file, from 1.
        delimiter: what stood between the cells. It is None if they are typed.
        sheet: the sheet's title, if the grid is from a workbook.
        is_titled: whether the first row is known to hold titles.
        caveats: notes that the user gets if the grid is used.
        index_titles: the titles of the first columns, if those are a frame's index.
        is_only_a_roster: whether detection has found that the rows can only be a roster.
    """

    source: Source
    rows: list[list[str]]
    lines: list[int]
    delimiter: str | None = None
    sheet: str = ""
    is_titled: bool = False
    caveats: Sequence[str] = ()
    index_titles: Sequence[str] = ()
    is_only_a_roster: bool = False

    @property
    def holds_roster(self) -> bool:
        """Tell whether a flag or detection says that the rows are a roster."""
        return self.is_only_a_roster or self.source.options.states_roster

    def used(self) -> "Grid":
        """Record that the grid is used, give its caveats to the user, and return it."""
        if self.sheet:
            self.source.account.sheets[self.source.name] = True
        for text in self.caveats:
            self.source.note(text)
        return self

    def tail(self, start: int) -> "Grid":
        """Return the grid without its first `start` rows."""
        return replace(self, rows=self.rows[start:], lines=self.lines[start:])


def typed_cell(value: object) -> str:
    """Make a cell of a value from a frame, a workbook or a graph. None and NaN give an empty one."""
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return ""
        return Number(str(value).removesuffix(".0"))
    if isinstance(value, Integral | Decimal) and not isinstance(value, bool):
        return Number(value)
    if isinstance(value, np.ndarray):
        return str(value.tolist())  # an array's own text is rounded, and cut short
    if value is None:
        return ""

    text = str(value)
    if text.startswith("'"):  # the value's own apostrophe must outlast `from_text_cell`
        return as_text_cell(text)
    return text


def as_text_cell(text: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_text_cell(cell: str) -> str:
    """Undo `as_text_cell`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def name_in(cell: str) -> str:
    """Return the name in a cell: without outer spaces or a guarding apostrophe, and with composed accents."""
    return unicodedata.normalize("NFC", from_text_cell(cell.strip()))


def names_in(cells: Sequence[str]) -> list[str]:
    """Return `name_in` of each cell, but quickly."""
    text = "".join(cells)
    if text.isascii() and "'" not in text:
        return list(map(str.strip, cells))

    names = {cell: name_in(cell) for cell in set(cells)}
    return [names[cell] for cell in cells]


def filled(cells: Sequence[str]) -> list[str]:
    """Return the names in those cells that are not blank."""
    return list(filter(None, names_in(cells)))


def with_numbers_marked(cells: Sequence[str], has_points: bool) -> list[str]:
    """Type a column: as numbers if it has nothing but plain ones, and else as text.

    A code such as 007 is no plain number. Nor is 1.5, unless the table `has_points` for decimal marks.
    """
    plain_number = _DECIMAL if has_points else _WHOLE
    untyped = [cell for cell in set(cells) if cell and not isinstance(cell, Number)]
    if all(map(plain_number.fullmatch, untyped)):
        return [Number(cell) if cell else cell for cell in cells]
    return [cell if isinstance(cell, Number) else from_text_cell(cell) for cell in cells]


def is_counter(cells: Iterable[str]) -> bool:
    """Tell whether these cells count up from 0 or from 1, as the row numbers of pandas and R do."""
    try:
        numbers = map(float, cells)
        first = next(numbers)
        return first in (0, 1) and all(number == first + step for step, number in enumerate(numbers, 1))
    except (StopIteration, ValueError):
        return False

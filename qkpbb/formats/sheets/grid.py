"""Rows of typed cells. A cell is its text; a subclass of `str` says what more is known of it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np

from qkpbb.formats.source import Source

HEAD_ROWS = 50  # a header stands within so many rows
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_WHOLE = re.compile(r"-?(?:0|[1-9][0-9]{0,14})")  # a spreadsheet keeps 15 digits
_DECIMAL = re.compile(_WHOLE.pattern + r"(?:\.[0-9]+)?(?:[eE][-+][0-9]{1,2})?")


class Number(str):
    """Stored as a number, so no custom of decimal marks bears on it."""


class Percentage(Number):
    """Its text is the fraction."""


class Moment(str):
    """A time or a date, as it is shown: 3.30 may be three and a half hours."""


class MergedNumber(Number):
    """It spans several cells, and may be meant for each of them or for all together."""


@dataclass(frozen=True)
class Grid:
    source: Source
    rows: list[list[str]]  # none is blank
    lines: list[int]
    delimiter: str | None = None  # none if the cells are typed
    sheet: str = ""
    is_titled: bool = False  # the first row is known to hold titles
    caveats: Sequence[str] = ()
    index_titles: Sequence[str] = ()  # of the first columns, if they are a frame's index

    def used(self) -> "Grid":
        if self.sheet:
            self.source.account.sheets[self.source.name] = True
        for text in self.caveats:
            self.source.note(text)
        return self

    def tail(self, start: int) -> "Grid":
        return replace(self, rows=self.rows[start:], lines=self.lines[start:])


def typed_cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else Number(str(value).removesuffix(".0"))
    if isinstance(value, Integral | Decimal) and not isinstance(value, bool):
        return Number(value)
    if isinstance(value, np.ndarray):
        return str(value.tolist())  # an array's own text is rounded, and cut short
    text = "" if value is None else str(value)
    return as_text_cell(text) if text.startswith("'") else text


def as_text_cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_text_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def name_in(cell: str) -> str:
    return unicodedata.normalize("NFC", from_text_cell(cell.strip()))


def names_in(cells: Sequence[str]) -> list[str]:
    is_plain = (text := "".join(cells)).isascii() and "'" not in text
    return list(
        map(str.strip if is_plain else {cell: name_in(cell) for cell in set(cells)}.__getitem__, cells)
    )


def with_numbers_marked(cells: Sequence[str], has_points: bool) -> list[str]:
    """In a column of nothing but plain numbers. A code such as 007 is none."""
    plain = _DECIMAL if has_points else _WHOLE
    if all(plain.fullmatch(cell) for cell in set(cells) if cell and not isinstance(cell, Number)):
        return [cell and Number(cell) for cell in cells]
    return [cell if isinstance(cell, Number) else from_text_cell(cell) for cell in cells]


def filled(cells: Sequence[str]) -> list[str]:
    return list(filter(None, names_in(cells)))


def is_counter(cells: Iterable[str]) -> bool:
    """Whether these count up from 0 or from 1, as the row numbers of pandas and R do."""
    try:
        numbers = map(float, cells)
        first = next(numbers)
        return first in (0, 1) and all(number == first + k for k, number in enumerate(numbers, 1))
    except (StopIteration, ValueError):
        return False

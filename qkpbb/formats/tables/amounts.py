"""Read the numbers in a table's columns, without their units and with a point for the decimal mark."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qkpbb.errors import InputError, quoted
from qkpbb.formats.decimal_marks import decimal_mark, doubtful_point, with_decimal_points
from qkpbb.formats.numbers import is_number, parse_amount, parse_profit, parse_row
from qkpbb.formats.sheets.grid import MergedNumber, Moment, Number, Percentage
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.units import groups_by_commas, strip_unit
from qkpbb.runtime.arrays import Matrix

_BATCH_CELLS = 2000  # NumPy reads about so many at a time
_MAX_PLAIN_DIGITS = 19

_WITHOUT_NUMBERS = str.maketrans("", "", "0123456789.,+-eE \t")
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])\d{1,3}(?:[ '\u00a0\u202f\u2019]\d{3})+(?!\d)")
_EMPTY_CELL = re.compile(r"(?<![^\t]) *(?![^\t])")


class AmountColumns(NamedTuple):
    """Columns that share a unit. Each row is one text with tabs in it, which NumPy reads quickly."""

    table: Table
    columns: Sequence[int]
    texts: list[str]
    unit: str

    def floats(self, what: str = "a profit") -> Matrix:
        """Return the numbers, with 0 for a blank. `what` is what an error calls one of them."""
        width = len(self.columns)
        values = np.empty((len(self.texts), width))
        if not width:
            return values

        step = max(1, _BATCH_CELLS // width)
        for start in range(0, len(values), step):
            text = "\t".join(self.texts[start : start + step])
            if _has_empty_cell(text):
                text = _EMPTY_CELL.sub("0", text)
            try:
                values[start : start + step] = parse_row(text, 0, "\t").reshape(-1, width)
            except InputError:
                self._blame_cell(text, start, what)
                raise
        return values

    def weights(self, names: Sequence[str]) -> list[int | Fraction]:
        """Return one column as the exact weights of the items with these names."""
        weights: list[int | Fraction] = []
        for row, text in enumerate(self.texts):
            if text.isascii() and text.isdigit() and len(text) <= _MAX_PLAIN_DIGITS:
                weights.append(int(text))
            else:
                what = f"the weight of {quoted(names[row])}"
                token = self._checked(text.strip(), row, self.columns[0], what)
                weights.append(parse_amount(token, self.table.lines[row], what))
        return weights

    def tokens(self, what: str) -> list[str]:
        """Return one column as texts of numbers, with 0 for a blank."""
        column = self.columns[0]
        return [self._checked(text.strip() or "0", row, column, what) for row, text in enumerate(self.texts)]

    def _blame_cell(self, text: str, start: int, what: str) -> None:
        """Read a batch that begins with the row `start` cell by cell, so that the error names its place."""
        for place, token in enumerate(text.split("\t")):
            offset, k = divmod(place, len(self.columns))
            row = start + offset
            parse_profit(
                self._checked(token.strip(), row, self.columns[k], what), self.table.lines[row], what
            )

    def _checked(self, token: str, row: int, column: int, what: str) -> str:
        """Return the token if it is a number. Else the error quotes its cell as it was typed."""
        if not is_number(token):
            cell = self.table.rows[row][column].strip()
            shown = quoted(cell) if cell else "empty"
            raise InputError(f"{what} must be a number, not {shown}", line=self.table.lines[row])
        return token


class _UnitlessCells(NamedTuple):
    """The cells of some columns, and the unit that was taken off them."""

    rows: list[list[str]]
    unit: str


def amounts_in(table: Table, *groups: Sequence[int]) -> list[AmountColumns]:
    """Read groups of columns. One decimal mark holds for all of them, and one unit for each."""
    is_typed = table.grid.delimiter is None
    parts = [_without_unit(table, columns) for columns in groups]
    lines = _with_points(table, parts).split("\n")

    found = []
    height = len(table.rows)
    for k, (columns, part) in enumerate(zip(groups, parts, strict=True)):
        texts = lines[k * height : (k + 1) * height]
        if is_typed:
            texts = list(map(_with_typed_numbers, texts, part.rows))
        found.append(AmountColumns(table, columns, texts, part.unit))
    return found


def _with_points(table: Table, parts: list[_UnitlessCells]) -> str:
    """Return all rows of all parts as one text with decimal points, and record which mark the table has."""
    source = table.source
    delimiter = table.grid.delimiter
    text = "\n".join(_as_lines(part.rows, is_typed=delimiter is None) for part in parts)
    lines = (table.lines or [1]) * len(parts)

    in_dollars = any(groups_by_commas(part.unit) for part in parts)
    mark = source.options.decimal or decimal_mark(text, lines, delimiter == ";", in_dollars)
    if mark:
        source.account.decimal_marks.add(mark)
    plain = with_decimal_points(text, mark, lines)

    doubtful = None if mark else doubtful_point(plain)
    if doubtful:
        source.account.decimal_marks.add(".")
        source.note(
            f"{quoted(doubtful)} is read as a decimal; if the point marks thousands, give --decimal ,"
        )
    return plain


def _without_unit(table: Table, columns: Sequence[int]) -> _UnitlessCells:
    """Copy the cells of these columns, and take their unit off."""
    are_adjacent = bool(columns) and list(columns) == list(range(columns[0], columns[-1] + 1))
    if are_adjacent:  # a slice is far quicker
        rows = [row[columns[0] : columns[-1] + 1] for row in table.rows]
    else:
        rows = [[row[k] for k in columns] for row in table.rows]
    if table.grid.delimiter is None:
        _check_types(table, columns, rows)

    has_other_signs = "".join(map("".join, rows)).translate(_WITHOUT_NUMBERS)
    unit = strip_unit(rows, table.lines) if has_other_signs else ""
    if unit == "%":
        table.source.note(f"in {table.title(columns[0])}, percentages are read as they stand: 4% is 4")
    return _UnitlessCells(rows, unit)


def _check_types(table: Table, columns: Sequence[int], rows: list[list[str]]) -> None:
    """Refuse a workbook's merged numbers and dates, and say how its percentages are read."""
    for row, line in zip(rows, table.lines, strict=True):
        kinds = list(map(type, row))
        if MergedNumber in kinds:
            title = table.title(columns[kinds.index(MergedNumber)])
            cause = f"a merged number in {title} may be for each cell or for all; unmerge and fill them"
            raise InputError(cause, line=line)
        if Moment in kinds:
            cause = f"{quoted(row[kinds.index(Moment)])} is stored as a time or a date; store a plain number"
            raise InputError(cause, line=line)
        if Percentage in kinds:
            title = table.title(columns[0]) if len(columns) == 1 else "the matrix"
            table.source.note(f"in {title}, percentages are read as fractions: 4% is 0.04, in limits too")


def _as_lines(rows: list[list[str]], *, is_typed: bool) -> str:
    """Join cells by tabs, and rows by newlines. Most tables have no cell to tidy, and are joined at once."""
    if not is_typed:
        text = "\n".join(map("\t".join, rows))
        has_plain_cells = text.isascii() and " " not in text and "'" not in text
        if text and has_plain_cells and text.count("\t") + text.count("\n") + 1 == sum(map(len, rows)):
            return text
    return "\n".join(_joined(row, is_typed=is_typed) for row in rows)


def _joined(cells: list[str], *, is_typed: bool) -> str:
    """Join one row's cells. Typed numbers are left blank, since no decimal mark bears on them."""
    if is_typed:
        cells = ["" if isinstance(cell, Number) else cell for cell in cells]
    text = "\t".join(cells)
    if "\n" in text or text.count("\t") >= len(cells):
        text = "\t".join(" ".join(cell.split()) for cell in cells)
    if " " in text or "'" in text or not text.isascii():
        text = _SPACED_THOUSANDS.sub(lambda match: re.sub(r"\D", "", match[0]), text)
    return text


def _with_typed_numbers(text: str, cells: list[str]) -> str:
    """Put a row's typed numbers back into its text."""
    pairs = zip(text.split("\t"), cells, strict=False)
    return "\t".join(cell if isinstance(cell, Number) else token for token, cell in pairs)


def _has_empty_cell(row: str) -> bool:
    """Tell whether two tabs meet. This is far quicker than a search, where every third byte is a tab."""
    is_tab = np.frombuffer(f"\t{row}\t".replace(" ", "").encode(), np.uint8) == ord("\t")
    return bool((is_tab[1:] & is_tab[:-1]).any())

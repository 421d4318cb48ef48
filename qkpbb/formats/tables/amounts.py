"""The numbers in a table's columns, without their units and with a point for the decimal mark."""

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

_PLAIN = str.maketrans("", "", "0123456789.,+-eE \t")
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])\d{1,3}(?:[ '\u00a0\u202f\u2019]\d{3})+(?!\d)")
_EMPTY_CELL = re.compile(r"(?<![^\t]) *(?![^\t])")


class Amounts(NamedTuple):
    """Columns that share a unit. Each row is one text with tabs in it, which NumPy reads quickly."""

    table: Table
    columns: Sequence[int]
    texts: list[str]
    unit: str

    def floats(self, what: str = "a profit") -> Matrix:
        """A blank is 0."""
        values, width = np.empty((len(self.texts), len(self.columns))), len(self.columns)
        step = max(1, 2000 // max(1, width))  # rows at a time
        for start in range(0, len(values) if width else 0, step):
            text = "\t".join(self.texts[start : start + step])
            try:
                row = parse_row(_EMPTY_CELL.sub("0", text) if _has_empty_cell(text) else text, 0, "\t")
            except InputError:
                for place, token in enumerate(text.split("\t")):
                    k, column = start + place // width, self.columns[place % width]
                    parse_profit(
                        self._checked(token.strip() or "0", k, column, what), self.table.lines[k], what
                    )
                raise
            values[start : start + step] = row.reshape(-1, width)
        return values

    def weights(self, names: Sequence[str]) -> list[int | Fraction]:
        def weight(k: int, text: str) -> int | Fraction:
            what = f"the weight of {quoted(names[k])}"
            return parse_amount(
                self._checked(text.strip(), k, self.columns[0], what), self.table.lines[k], what
            )

        return [
            int(text) if text.isascii() and text.isdigit() and len(text) < 20 else weight(k, text)
            for k, text in enumerate(self.texts)
        ]

    def tokens(self, what: str) -> list[str]:
        """Of one column, checked. A blank is 0."""
        return [
            self._checked(text.strip() or "0", k, self.columns[0], what) for k, text in enumerate(self.texts)
        ]

    def _checked(self, token: str, row: int, column: int, what: str) -> str:
        """The token, or an error that quotes its cell as it was typed."""
        if not is_number(token):
            cell = self.table.rows[row][column].strip()
            cause = f"{what} must be a number, not {quoted(cell) if cell else 'empty'}"
            raise InputError(cause, line=self.table.lines[row])
        return token


def amounts_in(table: Table, *groups: Sequence[int]) -> list[Amounts]:
    """One decimal mark holds for all the groups of columns, and one unit for each."""
    parts = [_without_unit(table, columns) for columns in groups]
    is_typed, decimal = table.grid.delimiter is None, table.source.options.decimal
    typed_text = "\n".join(_as_lines(rows, is_typed) for rows, _ in parts)
    places, in_dollars = (table.lines or [1]) * len(groups), any(groups_by_commas(unit) for _, unit in parts)
    if decimal := decimal or decimal_mark(typed_text, places, table.grid.delimiter == ";", in_dollars):
        table.source.account.decimal_marks.add(decimal)
    plain = with_decimal_points(typed_text, decimal, places)
    if decimal is None and (number := doubtful_point(plain)):
        table.source.account.decimal_marks.add(".")
        table.source.note(
            f"{quoted(number)} is read as a decimal; if the point marks thousands, give --decimal ,"
        )
    lines, found = plain.split("\n"), []
    for k, (columns, (rows, unit)) in enumerate(zip(groups, parts, strict=True)):
        own = lines[k * len(rows) : (k + 1) * len(rows)]
        found.append(Amounts(table, columns, list(map(_with_numbers, own, rows)) if is_typed else own, unit))
    return found


def _without_unit(table: Table, columns: Sequence[int]) -> tuple[list[list[str]], str]:
    if columns and list(columns) == list(range(columns[0], columns[-1] + 1)):
        rows = [row[columns[0] : columns[-1] + 1] for row in table.rows]
    else:
        rows = [[row[k] for k in columns] for row in table.rows]
    if table.grid.delimiter is None:
        _check_types(table, columns, rows)
    unit = strip_unit(rows, table.lines) if "".join(map("".join, rows)).translate(_PLAIN) else ""
    if unit == "%":
        table.source.note(f"in {table.title(columns[0])}, percentages are read as they stand: 4% is 4")
    return rows, unit


def _check_types(table: Table, columns: Sequence[int], rows: list[list[str]]) -> None:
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
            title = table.title(columns[kinds.index(Percentage)]) if len(columns) == 1 else "the matrix"
            table.source.note(f"in {title}, percentages are read as fractions: 4% is 0.04, in limits too")


def _as_lines(rows: list[list[str]], is_typed: bool) -> str:
    """Most tables have no cell to tidy, and are joined at once."""
    text = "" if is_typed else "\n".join(map("\t".join, rows))
    has_plain_cells = text.isascii() and " " not in text and "'" not in text
    if text and has_plain_cells and text.count("\t") + text.count("\n") + 1 == sum(map(len, rows)):
        return text
    return "\n".join(_joined(row, is_typed) for row in rows)


def _joined(cells: list[str], is_typed: bool) -> str:
    """Typed numbers are left blank: they have no say in the decimal mark, and it none in them."""
    if is_typed:
        cells = ["" if isinstance(cell, Number) else cell for cell in cells]
    text = "\t".join(cells)
    if "\n" in text or text.count("\t") >= len(cells):
        text = "\t".join(" ".join(cell.split()) for cell in cells)
    if " " in text or "'" in text or not text.isascii():
        text = _SPACED_THOUSANDS.sub(lambda match: re.sub(r"\D", "", match[0]), text)
    return text


def _with_numbers(text: str, cells: list[str]) -> str:
    pairs = zip(text.split("\t"), cells, strict=False)
    return "\t".join(cell if isinstance(cell, Number) else token for token, cell in pairs)


def _has_empty_cell(row: str) -> bool:
    tabs = np.frombuffer(f"\t{row}\t".replace(" ", "").encode(), np.uint8) == ord("\t")
    return bool((tabs[1:] & tabs[:-1]).any())  # far quicker than a search, where every third byte is a tab

"""A sheet as a workbook stores it. Rows and columns count from 1."""

from dataclasses import dataclass, field
from typing import NamedTuple

from qkpbb.formats.sheets.grid import Number, Percentage
from qkpbb.formats.unpacking import check_length

_BYTES_PER_CELL = 40  # about what Python needs for a cell, beside its text
_MEMORY_PER_FILE_BYTE = 4  # a sheet in memory may be so many times the limit on a file's size


class MergedRange(NamedTuple):
    """A rectangle of cells that are merged into one. Its last row and column belong to it."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Cells:
    """The cells of a sheet that hold something.

    Attributes:
        rows: each cell's text, by its row and then its column.
        uncomputed: the place of the first formula that has no stored result.
        caveats: notes that the user gets if the sheet is used.
    """

    title: str
    is_hidden: bool = False
    rows: dict[int, dict[int, str]] = field(default_factory=dict)
    merges: list[MergedRange] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    uncomputed: str | None = None
    caveats: list[str] = field(default_factory=list)
    _memory: int = 0

    def put(self, lines: range, row: dict[int, str]) -> None:
        """Store a row on each of these lines. A small file can repeat a row past all memory, so count."""
        if not row:
            return
        row_memory = _BYTES_PER_CELL * len(row) + sum(map(len, row.values()))
        self._memory += len(lines) * row_memory
        check_length(self._memory // _MEMORY_PER_FILE_BYTE)
        self.rows.update(dict.fromkeys(lines, row))

    def mark_uncomputed(self, place: str) -> None:
        """Record a formula without a result, unless one is known already."""
        if self.uncomputed is None:
            self.uncomputed = place

    def count_hidden(self, columns: set[int]) -> int:
        """Count those of these columns that are hidden."""
        return sum(any(column in hidden for hidden in self.hidden_columns) for column in columns)


def number_cell(value: float, is_percentage: bool) -> Number:
    """Make a cell of a stored number, with the 15 digits that a spreadsheet shows."""
    is_whole = isinstance(value, int) or value.is_integer()
    text = str(int(value)) if is_whole else f"{value:.15g}"
    return Percentage(text) if is_percentage else Number(text)

"""A sheet as a workbook stores it. Rows and columns count from 1."""

from dataclasses import dataclass, field

from qkpbb.formats.sheets.grid import Number, Percentage
from qkpbb.formats.source import check_length

_BYTES_A_CELL = 40


@dataclass
class Cells:
    title: str
    is_hidden: bool = False
    rows: dict[int, dict[int, str]] = field(default_factory=dict)
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)  # top, left, bottom, right
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    uncomputed: str | None = None  # the place of a formula that has no result
    caveats: list[str] = field(default_factory=list)
    _size: int = 0

    def put(self, lines: range, row: dict[int, str]) -> None:
        if row:
            self._size += len(lines) * (_BYTES_A_CELL * len(row) + sum(map(len, row.values())))
            check_length(self._size // 4)
            self.rows.update(dict.fromkeys(lines, row))

    def count_hidden(self, columns: set[int]) -> int:
        return sum(any(column in hidden for hidden in self.hidden_columns) for column in columns)


def number_cell(value: float, is_percentage: bool) -> Number:
    """With the digits that a spreadsheet shows."""
    text = str(int(value)) if isinstance(value, int) or value.is_integer() else f"{value:.15g}"
    return Percentage(text) if is_percentage else Number(text)

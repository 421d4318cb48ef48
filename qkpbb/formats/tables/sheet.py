"""A table as spreadsheets save it: any delimiter, a title above the header, blank rows and columns."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from statistics import median_high

from qkpbb.errors import InputError, quoted
from qkpbb.formats.benchmarks.lines import TITLE_LINES
from qkpbb.formats.numbers import doubtful_point, is_number, with_decimal_points
from qkpbb.formats.source import Source
from qkpbb.formats.tables.units import groups_by_commas, split_unit, strip_unit

_DELIMITERS = ",;\t| "
_HEAD = 1_000_000
_TITLES_SHOWN = 12
_PLAIN = str.maketrans("", "", "0123456789.,+-eE \t")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])\d{1,3}(?:[ '\u00a0\u202f\u2019]\d{3})+(?!\d)")


def as_text_cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_text_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_line(cells: Iterable[object]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerow(cells)
    return buffer.getvalue().removesuffix("\r\n") + "\n"


def name_in(cell: str) -> str:
    return unicodedata.normalize("NFC", from_text_cell(cell.strip()))


@dataclass(frozen=True)
class Sheet:
    source: Source
    header: list[str]
    header_line: int
    rows: list[list[str]]
    lines: list[int]
    semicolons: bool

    def column(self, titles: Sequence[str]) -> int | None:
        """The first column with one of these titles, in any case. Earlier titles win."""
        for spell in (str.casefold, title_key):  # "Cost (2025)" is not "Cost (2026)", but both are "cost"
            keys = [spell(cell) for cell in self.header]
            for title in titles if spell is title_key or len(titles) == 1 else ():
                if spell(title) in keys:
                    return keys.index(spell(title))
        return None

    def check_unique(self, *columns: int | None, exactly: bool = False) -> None:
        keys = [cell.casefold() if exactly else title_key(cell) for cell in self.header]
        for column in columns:
            if column is not None and keys.count(keys[column]) > 1:
                raise InputError(f"two columns are named {self.header[column]!r}", line=self.header_line)

    def without_header(self) -> "Sheet":
        """For a table that has no titles: what was taken for them is its first row."""
        return replace(self, rows=[self.header, *self.rows], lines=[self.header_line, *self.lines])

    def holds_text(self, column: int) -> bool:
        """Whether a column has words, and no number."""
        cells = (row[column] for row in self.rows)
        return not any(map(split_unit, cells)) and any(row[column].strip() for row in self.rows)

    def titles(self) -> str:
        return ", ".join(map(quoted, self.header[:_TITLES_SHOWN])) + ", ..." * (
            len(self.header) > _TITLES_SHOWN
        )

    def numbers(self, *groups: Sequence[int]) -> tuple[list[str], list[str]]:
        """Each row's cells in these columns, in plain notation between tabs; and each group's unit."""
        parts, units = zip(*map(self._without_unit, groups), strict=True)
        text, decimal = "\n".join(map("\t".join, zip(*parts, strict=True))), self.source.options.decimal
        plain = with_decimal_points(
            text, decimal, self.semicolons, self.lines, in_dollars=any(map(groups_by_commas, units))
        )
        if decimal is None and (number := doubtful_point(text)) and plain is text:
            self.source.note(
                f"{quoted(number)} is read as a decimal; if the point marks thousands, give --decimal ,"
            )
        return plain.split("\n")[: len(self.rows)], list(units)

    def _without_unit(self, columns: Sequence[int]) -> tuple[list[str], str]:
        if not columns:
            return [""] * len(self.rows), ""
        is_range = list(columns) == list(range(columns[0], columns[-1] + 1))
        rows = [
            row[columns[0] : columns[-1] + 1] if is_range else [row[k] for k in columns] for row in self.rows
        ]
        texts = list(map(_joined, rows))
        if not any(text.translate(_PLAIN) for text in texts):
            return texts, ""
        unit = strip_unit(rows, self.lines)
        return list(map(_joined, rows)), unit

    def check_number(self, token: str, row: int, column: int, what: str) -> str:
        """The token, or an error that quotes its cell as it was typed."""
        if not is_number(token := token.strip()):
            cell = self.rows[row][column].strip()
            raise InputError(
                f"{what} must be a number, not {quoted(cell) if cell else 'empty'}", line=self.lines[row]
            )
        return token


def _joined(cells: list[str]) -> str:
    text = "\t".join(cells)
    if "\n" in text or text.count("\t") >= len(cells):
        text = "\t".join(" ".join(cell.split()) for cell in cells)
    if " " in text or "'" in text or not text.isascii():
        text = _SPACED_THOUSANDS.sub(lambda match: re.sub(r"\D", "", match[0]), text)
    return text


def find_header(text: str, titles: Sequence[str]) -> tuple[str, int] | None:
    """The delimiter and the line of the first row that has one of these titles and another column."""
    head = text[:_HEAD]
    titles = [title_key(title) for title in titles]
    squeezed = head.casefold().replace(" ", "").replace("_", "")
    if not any(title in squeezed for title in titles):
        return None
    for delimiter in _DELIMITERS:
        try:
            for line, cells in islice(rows_of(head, delimiter), TITLE_LINES):
                keys = [title_key(cell) for cell in cells if cell.strip()]
                is_prose = delimiter == " " and not {"item", "name", "first"} & set(keys)
                if len(keys) > 1 and not is_prose and not set(titles).isdisjoint(keys):
                    return delimiter, line
        except InputError:
            continue
    return None


def guess_delimiter(text: str) -> str:
    """The first that splits most rows. Commas come late, as they also stand in numbers and names."""
    for delimiter in "\t;|,":
        with suppress(InputError):
            widths = [len(cells) for _, cells in islice(rows_of(text[:_HEAD], delimiter), TITLE_LINES)]
            if 2 * sum(width > 1 for width in widths) > len(widths) - 2 and max(widths, default=0) > 1:
                return delimiter
    return " "


def guess_header(text: str) -> tuple[str, int] | None:
    """Where no title is known: the delimiter, and the first row that is about as full as the later ones."""
    delimiter = guess_delimiter(text)
    with suppress(InputError, ValueError):
        rows = list(islice(rows_of(text[:_HEAD], delimiter), TITLE_LINES))
        filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in rows]
        usual = median_high(filled)
        return next(
            (
                (delimiter, row[0])
                for row, count in zip(rows, filled, strict=True)
                if count >= max(2, usual - 1)
            ),
            None,
        )
    return None


def read_sheet(source: Source, delimiter: str, header_line: int) -> Sheet:
    (_, header), *body = (row for row in rows_of(source.text, delimiter) if row[0] >= header_line)
    width = max(index for index, cell in enumerate(header) if cell.strip()) + 1
    for line, cells in body:
        if len(cells) < width or any(cell.strip() for cell in cells[width:]):
            length = "short" if len(cells) < width else "long"
            hint = (
                "; a decimal comma needs quotes or semicolons"
                if length == "long" and delimiter == ","
                else ""
            )
            raise InputError(
                f"the row is too {length}: {len(cells)} cells for {width} columns{hint}", line=line
            )
    rows = [cells for _, cells in body]
    used = [k for k in range(width) if header[k].strip() or any(cells[k].strip() for cells in rows)]
    if len(used) < width:
        rows = [[cells[k] for k in used] for cells in rows]
    lines = [line for line, _ in body]
    return Sheet(source, [name_in(header[k]) for k in used], header_line, rows, lines, delimiter == ";")


def title_key(cell: str) -> str:
    """A title without case, spaces or a unit in brackets."""
    return re.sub(r"[\s_]+|\([^()]*\)$", "", cell.strip().casefold())


def rows_of(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, each with the line that it starts on."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"the row cannot be read, perhaps for an open quote ({error})", line=line) from None

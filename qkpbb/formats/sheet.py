"""A CSV table as spreadsheets save it: any delimiter, a title above the header, blank rows and columns."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from qkpbb.errors import InputError
from qkpbb.formats.lines import TITLE_LINES
from qkpbb.formats.numbers import with_decimal_points
from qkpbb.formats.source import Source

_DELIMITERS = ",;\t| "
_HEAD = 1_000_000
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
    header: list[str]
    header_line: int
    rows: list[list[str]]
    lines: list[int]
    semicolons: bool
    decimal: str | None

    def column(self, titles: Sequence[str], taken: Sequence[int | None] = ()) -> int | None:
        """The first column with one of these titles, in any case. Earlier titles win."""
        keys = [None if index in taken else _key(cell) for index, cell in enumerate(self.header)]
        return next((keys.index(title) for title in titles if title in keys), None)

    def check_unique(self, *columns: int | None) -> None:
        keys = [_key(cell) for cell in self.header]
        for column in columns:
            if column is not None and keys.count(keys[column]) > 1:
                raise InputError(f"two columns are named {self.header[column]!r}", line=self.header_line)

    def numbers(self, columns: Sequence[int]) -> list[str]:
        """For each row, these cells with tabs between them, in plain notation."""
        whole = list(columns) == list(range(columns[0], columns[-1] + 1))
        texts = []
        for row in self.rows:
            cells = row[columns[0] : columns[-1] + 1] if whole else [row[column] for column in columns]
            text = "\t".join(cells)
            if "\n" in text or text.count("\t") >= len(cells):
                text = "\t".join(" ".join(cell.split()) for cell in cells)
            if " " in text or "'" in text or not text.isascii():
                text = _SPACED_THOUSANDS.sub(lambda match: re.sub(r"\D", "", match[0]), text)
            texts.append(text)
        return with_decimal_points("\n".join(texts), self.decimal, self.semicolons, self.lines).split("\n")[
            : len(texts)
        ]


def find_header(text: str, titles: Sequence[str]) -> tuple[str, int] | None:
    """The delimiter and the line of the first row that has one of these titles and another column."""
    head = text[:_HEAD]
    if not any(title in head.casefold() for title in titles):
        return None
    for delimiter in _DELIMITERS:
        try:
            for line, cells in islice(_rows(head, delimiter), TITLE_LINES):
                keys = [_key(cell) for cell in cells if cell.strip()]
                is_prose = delimiter == " " and not {"item", "name", "first"} & set(keys)
                if len(keys) > 1 and not is_prose and not set(titles).isdisjoint(keys):
                    return delimiter, line
        except InputError:
            continue
    return None


def read_sheet(source: Source, titles: Sequence[str]) -> Sheet:
    found = find_header(source.text, titles)
    if found is None:
        raise InputError(f"found no header row with a column {titles[0]!r}", line=1)
    delimiter, header_line = found
    (_, header), *body = (row for row in _rows(source.text, delimiter) if row[0] >= header_line)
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
    return Sheet(
        [name_in(header[k]) for k in used], header_line, rows, lines, delimiter == ";", source.decimal
    )


def _key(cell: str) -> str:
    """A title without case, spaces or a unit in brackets."""
    return re.sub(r"[\s_]+|\([^()]*\)$", "", cell.strip().casefold())


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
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

"""A grid's header and body, apart from what people write around them."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from statistics import median_high
from typing import Self

from qkpbb.errors import InputError, quoted
from qkpbb.formats.account import listing
from qkpbb.formats.sheets.delimited import has_title
from qkpbb.formats.sheets.grid import (
    HEAD_ROWS,
    Grid,
    filled,
    is_counter,
    name_in,
    names_in,
    with_numbers_marked,
)
from qkpbb.formats.source import Source
from qkpbb.formats.tables import words
from qkpbb.formats.tables.units import is_amount, looks_like_unit
from qkpbb.problem.titles import title_key, titled_ends

_UNTICKED = words.NO | words.MISSING
_PROSE = re.compile(r"\s*[*#(\[\u2020\u00b9\u203b]|.*[:\uff1a]|.*[.!\u3002]$|(?:\S+\s+){3}", re.DOTALL)


def titled_row(grid: Grid, titles: Sequence[str]) -> int | None:
    """The first row with one of these titles. A caption such as "cost, 40" yields to a later one."""
    wanted, head = set(map(title_key, titles)), grid.rows[: 1 if grid.is_titled else HEAD_ROWS]
    found = [k for k, cells in enumerate(head) if has_title(cells, wanted, grid.delimiter)]
    for k in found[:-1]:
        if len(cells := filled(head[k])) > 2 or not is_amount(cells[-1]):
            return k
    return found[-1] if found else None


def first_full_row(grid: Grid) -> int | None:
    """Where no title is known, the header is the first row that is about as full as the later ones."""
    counts = [len(filled(cells)) for cells in grid.rows[: 1 if grid.is_titled else HEAD_ROWS]]
    return next((k for k, count in enumerate(counts) if count >= max(2, median_high(counts) - 1)), None)


@dataclass(frozen=True)
class Table:
    grid: Grid
    header: list[str]
    header_line: int
    rows: list[list[str]]  # each has a cell for every column
    lines: list[int]
    left_out: Sequence[tuple[str, int | None]] = ()  # notes for when the table is used
    asides: Collection[int] = ()  # the columns that stand apart from the table
    ignored: Sequence[tuple[str, dict[int, str]]] = ()  # the titles of such columns, and their cells by line

    @classmethod
    def of(cls, grid: Grid, titles: Sequence[str], missing: str) -> Self:
        start = titled_row(grid, titles)
        if start is None and (start := first_full_row(grid)) is None:
            raise InputError(missing, line=1)
        return cls.at(grid, start)

    @classmethod
    def at(cls, grid: Grid, start: int) -> Self:
        grid, between = _without_inserted_rows(grid, start)
        end = _end_of_body(grid, start)
        rows, lines = grid.rows[start + 1 : end], grid.lines[start + 1 : end]
        header = _with_corner(grid, grid.rows[start], rows)
        outside = [
            (
                f"{what} is left out: {listing(filled([*chain(*grid.rows[part])]))}",
                line,
            )
            for what, part in (
                ("the text above the header", slice(start)),
                ("the footnote", slice(end, None)),
            )
            for line in grid.lines[part][:1]
        ]
        rows = _evened(grid, header, rows, lines)
        table = cls(grid, list(map(name_in, header)), grid.lines[start], rows, lines, outside + between)
        return table._without_blank_columns()._without_units_row()._without_ignored()

    @property
    def source(self) -> Source:
        return self.grid.source

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def names(self, column: int) -> list[str]:
        return names_in(self.cells(column))

    def column(self, titles: Sequence[str]) -> int | None:
        """The first column with one of these titles, in any case. Earlier titles win."""
        spelt = {spell: list(map(spell, self.header)) for spell in (str.casefold, title_key)}
        for title in titles:
            for spell, keys in spelt.items():  # "Cost (2025)" is not "Cost (2026)", but both are "cost"
                if spell(title) in keys:
                    return keys.index(spell(title))
        return None

    def named_column(self, title: str, flag: str) -> int:
        """By its title, or else by its place, counted from 1."""
        if (column := self.column([title])) is None:
            if title.isascii() and title.isdigit() and 0 < int(title[:9]) <= len(self.header):
                return int(title) - 1
            raise InputError(
                f"{flag} {quoted(title)} is none of the titles: {self.titles()}", line=self.header_line
            )
        return column

    def flag_for(self, column: int) -> str:
        """What `named_column` takes for it."""
        title = self.header[column]
        return title if title and self.column([title]) == column else str(column + 1)

    def check_unique(self, *columns: int | None, exactly: bool = False) -> None:
        """A title with a unit, such as cost_usd, is no rival to one without."""
        for title in (self.header[column] for column in columns if column is not None):
            spell = (
                str.casefold
                if exactly or (title.isalpha() and "(" not in "".join(self.header))
                else title_key
            )
            if spell(title) and list(map(spell, self.header)).count(spell(title)) > 1:
                raise InputError(f"two columns are named {title!r}", line=self.header_line)

    def titles(self) -> str:
        return listing(self.header, 12)

    def title(self, column: int) -> str:
        return quoted(self.header[column]) if self.header[column] else f"column {column + 1}"

    def holds_text(self, column: int) -> bool:
        """Whether a column begins with words, and no number."""
        cells = [row[column] for row in self.rows[:1000]]
        return not any(map(is_amount, cells)) and any(map(str.strip, cells))

    def holds_numbers(self, column: int) -> bool:
        """Whether a column may hold data. One of remarks may have a year or two in it."""
        if column in self.asides or self.counts_rows(column):
            return False
        cells = [row[column] for row in self.rows[:HEAD_ROWS]]
        if 2 * sum(map(is_amount, cells)) >= len(cells):
            return True
        amounts = {is_amount(cell) for cell in set(self.cells(column)) if cell.strip()}
        return amounts == {True} and not words.REMARK.search(self.header[column])

    def counts_rows(self, column: int) -> bool:
        """Whether a column only numbers the rows, as pandas and R save them."""
        cells = (row[column] for row in self.rows)
        return bool(words.ROW_NUMBER.fullmatch(self.header[column])) and is_counter(cells)

    def row_labels(self) -> set[int]:
        """In a table of pairs, the columns that only label the rows. An index may have gaps."""
        is_index = not self.header[0] and all(self.header[1:3])
        counters = filter(self.counts_rows, range(len(self.header)))
        has_room = len(self.header) > 3 or titled_ends(self.header) is not None
        return {k for k in counters if has_room} | (
            {0} if is_index and (has_room or self.counts_rows(0)) else set()
        )

    def with_rows(self, kept: Sequence[int]) -> Self:
        return replace(self, rows=[self.rows[k] for k in kept], lines=[self.lines[k] for k in kept])

    def without_header(self) -> Self:
        """For a table that has no titles: what was taken for them is its first row."""
        first = self.grid.rows[self.grid.lines.index(self.header_line)]
        typed = {name_in(cell): cell for cell in first}
        rows = [[typed.get(title, title) for title in self.header], *self.rows]
        return replace(self, header=[""] * len(self.header), rows=rows, lines=[self.header_line, *self.lines])

    def account_for(
        self, what: str, roles: Mapping[str, int | None], others: Collection[int | None] = ()
    ) -> None:
        """Record what the columns were used for, and give a note for all that was not."""
        self.grid.used()
        titles = ", ".join(f"{role}: {self.title(k)}" for role, k in roles.items() if k is not None)
        self.source.use(what, titles)
        for text, line in (*self.left_out, *self._unused({*roles.values(), *others})):
            self.source.note(text, line)

    def other_columns(self, used: Collection[int | None]) -> list[tuple[str, list[str]]]:
        """The titles and cells that go back to the user with the answer. Plain numbers are marked as such."""
        spare = sorted({*range(len(self.header))} - {*used, *self.asides})
        columns = [
            (self.header[k], self.cells(k)) for k in spare if self.header[k] or not self.counts_rows(k)
        ]
        columns += [(title, [cells[line] for line in self.lines]) for title, cells in self.ignored]
        has_points = self.grid.delimiter != ";" and self.source.options.decimal != ","
        return [(title, with_numbers_marked(cells, has_points)) for title, cells in columns]

    def only_columns(self, kept: list[int]) -> Self:
        return replace(self, left_out=[*self.left_out, *self._unused(kept)])._with_columns(kept)

    def _unused(self, used: Collection[int | None]) -> list[tuple[str, None]]:
        spare = [self._described(k) for k in range(len(self.header)) if k not in used]
        more = f" and {len(spare) - 12} more" * (len(spare) > 12)
        return [(f"not used: {', '.join(spare[:12])}{more}", None)] * bool(spare)

    def _described(self, column: int) -> str:
        if self.header[column]:
            return f"the column {self.title(column)}"
        return (
            "the row numbers"
            if self.counts_rows(column)
            else f"the cells {listing(filled(self.cells(column)), 3)}"
        )

    def _with_columns(self, kept: list[int]) -> Self:
        if kept == list(range(len(self.header))):
            return self
        return replace(
            self, header=[self.header[k] for k in kept], rows=[[row[k] for k in kept] for row in self.rows],
            asides={place for place, k in enumerate(kept) if k in self.asides},
        )  # fmt: skip

    def _without_blank_columns(self) -> Self:
        """Past a blank column, one that is mostly blank stands apart, as do rows with nothing else."""
        width = len(self.header)
        kept = [k for k in range(width) if self.header[k] or any(row[k].strip() for row in self.rows)]
        gap = next((k for place, k in enumerate(kept) if k - kept[0] > place), width)
        asides = {k for k in kept if k >= gap and 2 * len(filled(self.cells(k))) <= len(self.rows)}
        table = replace(self, asides=asides)
        if asides:
            body = [any(row[k].strip() for k in kept if k not in asides) for row in self.rows]
            apart = [
                cell
                for row, is_body in zip(self.rows, body, strict=True)
                if not is_body
                for cell in filled(row)
            ]
            notes = [(f"the cells beside the table are left out: {listing(apart)}", None)] * bool(apart)
            table = replace(table, left_out=[*self.left_out, *notes])
            table = table.with_rows([k for k, is_body in enumerate(body) if is_body])
        return table._with_columns(kept)

    def _without_units_row(self) -> Self:
        """A second header stands above the numbers, with units in their place or with no name."""
        if len(self.rows) < 2:
            return self
        first, *below = self.rows[:4]
        columns = [k for k in range(len(first)) if k not in self.asides]
        numeric = {k for k in columns if any(is_amount(row[k]) for row in below) and not self.counts_rows(k)}
        units, labels = (
            filled([first[k] for k in columns if (k in numeric) == side]) for side in (True, False)
        )
        has_no_name = all(words.UNIT.fullmatch(label) or label in self.header for label in labels)
        if not units or not all(
            looks_like_unit(unit) or (has_no_name and not is_amount(unit)) for unit in units
        ):
            return self
        note = f"the row of units {listing(filled(first))} is left out; the numbers are taken as they stand"
        table = replace(self, left_out=[*self.left_out, (note, self.lines[0])])
        return table.with_rows(range(1, len(self.rows)))

    def _without_ignored(self) -> Self:
        if not (ignored := self.source.ignored_among(self.header)):
            return self
        cells = [(self.header[k], dict(zip(self.lines, self.cells(k), strict=True))) for k in sorted(ignored)]
        return replace(self, ignored=cells).only_columns(
            [k for k in range(len(self.header)) if k not in ignored]
        )


def _without_inserted_rows(grid: Grid, start: int) -> tuple[Grid, list[tuple[str, int | None]]]:
    """Among the rows may stand the titles again and headings, and below them unticked boxes."""
    header, body = grid.rows[start], grid.rows[start + 1 :]
    found: dict[str, list[int]] = {}
    if header in body and not any(map(is_amount, header)):
        found["the repeated titles"] = [k for k, row in enumerate(body) if row == header]

    def is_heading(row: list[str]) -> bool:
        return len(cells := filled(row)) == 1 and not is_amount(cells[0]) and cells[0] not in header

    if len(body) > 2 and is_heading(body[0]) and len(filled(header)) > 1:
        places = [k for k, row in enumerate(body[:-1]) if is_heading(row) and not is_heading(body[k + 1])]
        texts, first_name = ["".join(body[k]).strip() for k in places], "".join(body[1])
        stand_out = all(text.endswith(":") or (text.isupper() and not first_name.isupper()) for text in texts)
        if places[:1] == [0] and (stand_out or (len(places) > 1 and len(filled(header)) > 2)):
            found["the headings"] = places
    end = len(body)
    while (
        end > 1 and not body[end - 1][0].strip() and {*map(str.casefold, filled(body[end - 1]))} <= _UNTICKED
    ):
        end -= 1
    if end < len(body) and body[0][0].strip() and not is_amount(body[0][0]):
        found["the empty rows"] = list(range(end, len(body)))
    notes = [
        (f"{what} are left out: {listing(filled(body[places[0]]))}", grid.lines[start + 1 + places[0]])
        for what, places in found.items()
    ]
    if not (gone := {start + 1 + k for places in found.values() for k in places}):
        return grid, []
    kept = [k for k in range(len(grid.rows)) if k not in gone]
    return replace(grid, rows=[grid.rows[k] for k in kept], lines=[grid.lines[k] for k in kept]), [*notes]


def _end_of_body(grid: Grid, start: int) -> int:
    """Last rows with one cell are footnotes, if they read as prose or are set off. Else they lack numbers."""
    end = len(grid.rows)
    while end > start + 2 and len(cells := filled(grid.rows[end - 1])) == 1 and not is_amount(cells[0]):
        end -= 1
    for k in range(end, len(grid.rows) if len(filled(grid.rows[start])) > 1 else 0):
        is_set_off = (
            grid.lines[k] - grid.lines[k - 1] > 1 and grid.lines[k - 1] - grid.lines[start] == k - 1 - start
        )
        if is_set_off or _PROSE.match(filled(grid.rows[k])[0]):
            return k
    return len(grid.rows)


def _with_corner(grid: Grid, header: list[str], rows: list[list[str]]) -> list[str]:
    """R's write.table gives the row names no title."""
    if rows and all(len(row) == len(header) + 1 and row[-1].strip() for row in rows):
        labels = [row[0] for row in rows]
        if labels == header or (is_counter(labels) and grid.delimiter != ","):
            return ["", *header]
    return header


def _evened(grid: Grid, header: list[str], rows: list[list[str]], lines: list[int]) -> list[list[str]]:
    width, titled = len(header), max(k for k, cell in enumerate(header) if cell.strip()) + 1
    if set(map(len, rows)) <= {width}:
        return rows
    for line, cells in zip(lines, rows, strict=True):
        is_long = len(cells) > width and bool("".join(cells[titled:]).strip())
        if is_long or len(cells) < titled:
            hint = "; a decimal comma needs quotes or semicolons" * (is_long and grid.delimiter == ",")
            cause = (
                f"the row is too {'long' if is_long else 'short'}: {len(cells)} cells for {titled} columns"
            )
            raise InputError(cause + hint, line=line)
    return [(cells + [""] * (width - len(cells)))[:width] for cells in rows]

"""A table: its titles and its rows, the way to its columns, and the account of how they were used."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from qkpbb.errors import quoted
from qkpbb.formats.account import listing
from qkpbb.formats.column_lists import listed_columns
from qkpbb.formats.options import NamedColumn
from qkpbb.formats.sheets.grid import Grid, filled, name_in, with_numbers_marked
from qkpbb.formats.source import Source
from qkpbb.formats.tables.doubt import Doubt, settled
from qkpbb.formats.tables.profiles import Profile
from qkpbb.formats.tables.trimming import TableNote, starts_with_units, trimmed
from qkpbb.problem.titles import WITH_PARTNERS, WORKED_OUT, title_key, titled_ends

_LISTED_COLUMNS = 12  # a message names at most so many


@dataclass(frozen=True)
class Table:
    """A grid's header and body. Columns are given by their places, from 0.

    Attributes:
        header: the titles. All are blank if the table has none.
        rows: each has a cell for every column.
        lines: each row's line in the file.
        left_out: the notes that the user gets if the table is used.
        asides: the columns that stand apart from the table, past a blank one.
        ignored: the titles of the columns that --ignore-column took out, and their cells by line.
        name_parts: the columns that --item-column joins into names. Those are in a further column, the last.
    """

    grid: Grid
    header: list[str]
    header_line: int
    rows: list[list[str]]
    lines: list[int]
    left_out: Sequence[tuple[str, int | None]] = ()
    asides: Collection[int] = ()
    ignored: Sequence[tuple[str, dict[int, str]]] = ()
    name_parts: Sequence[int] = ()

    @classmethod
    def under(cls, grid: Grid, start: int) -> Self | Doubt:
        """Cut out the table whose header is the row `start`, or say why the rows are no table."""
        found = trimmed(grid, start)
        if isinstance(found, Doubt):
            return found
        header = list(map(name_in, found.header))
        table = cls(found.grid, header, grid.lines[start], found.rows, found.lines, found.notes)
        return table._without_blank_columns()._without_units_row()._without_ignored()

    @classmethod
    def at(cls, grid: Grid, start: int) -> Self:
        """Cut out the table whose header is the row `start`, and refuse rows that are no table."""
        return settled(cls.under(grid, start))

    # What the columns hold

    @property
    def source(self) -> Source:
        """Return the file that the table is from."""
        return self.grid.source

    @cached_property
    def profiles(self) -> list[Profile]:
        """Return a profile for each column."""
        return [Profile(title, self.rows, k, k in self.asides) for k, title in enumerate(self.header)]

    def cells(self, column: int) -> list[str]:
        """Return a column's cells as they were typed."""
        return self.profiles[column].cells()

    def names(self, column: int) -> list[str]:
        """Return a column's cells as names."""
        return self.profiles[column].names

    def holds_text(self, column: int) -> bool:
        """Tell whether a column begins with words, and no number."""
        return self.profiles[column].holds_text

    def holds_numbers(self, column: int) -> bool:
        """Tell whether a column may hold data."""
        return self.profiles[column].holds_numbers

    def counts_rows(self, column: int) -> bool:
        """Tell whether a column only numbers the rows."""
        return self.profiles[column].counts_rows

    def row_labels(self) -> set[int]:
        """Find the columns that only label the rows of a table of pairs. An index may have gaps."""
        has_room = len(self.header) > 3 or titled_ends(self.header) is not None
        labels = {column.place for column in self.profiles if has_room and column.counts_rows}
        is_index = not self.header[0] and all(self.header[1:3])
        if is_index and (has_room or self.counts_rows(0)):
            labels.add(0)
        return labels

    @cached_property
    def is_an_answer(self) -> bool:
        """Tell whether --table wrote the table."""
        return self.column(WITH_PARTNERS) is not None

    def columns_of_the_answer(self) -> list[int]:
        """Find the columns that --table worked out. `team` and `chosen` are not among them."""
        if not self.is_an_answer:
            return []
        return [k for k, title in enumerate(self.header) if WORKED_OUT.fullmatch(title)]

    @property
    def has_shifted_places(self) -> bool:
        """Tell whether other columns stand before the user's own: an answer's, or a frame's index."""
        return self.is_an_answer or self.header[0] in self.grid.index_titles

    # Columns by their titles

    def column(self, titles: Sequence[str]) -> int | None:
        """Find the first column with one of these titles, in any case. Earlier titles win."""
        exact = [title.casefold() for title in self.header]
        keys = [column.key for column in self.profiles]
        for title in titles:
            if title.casefold() in exact:  # "Cost (2025)" is not "Cost (2026)", but both are "cost"
                return exact.index(title.casefold())
            if title_key(title) in keys:
                return keys.index(title_key(title))
        return None

    def column_called(self, title: str) -> int | None:
        """Find a column as flags name it: by its title, or else by its place, counted from 1."""
        column = self.column([title])
        is_place = title.isascii() and title.isdigit() and 0 < int(title[:9]) <= len(self.header)
        if column is None and is_place:
            return int(title) - 1
        return column

    def has_column(self, title: str) -> bool:
        """Tell whether a flag may name a column so."""
        return self.column_called(title) is not None

    def stated_column(self, title: str, flag: str) -> int | Doubt:
        """Find the column that a flag names, or say which there are."""
        column = self.column_called(title)
        if column is None:
            cause = f"{flag} {quoted(title)} is none of the titles: {self.titles()}"
            if self.is_an_answer and flag in ("--item-column", "--weight-column", "--profit-column"):
                cause += f"; --table has given that column a title of its own, so leave out {flag}"
            return Doubt(cause, self.header_line)
        return column

    def named_column(self, title: str, flag: str) -> int:
        """Return the column that a flag names, and refuse a title that the table lacks."""
        return settled(self.stated_column(title, flag))

    def flagged_columns(self) -> list[int]:
        """Find the columns that the flags of rules name. They are no pair's items and no part of P."""
        return [*self.name_parts, *(column.place for column, _ in self._flagged())]

    def columns_set_aside(self) -> list[int]:
        """Find those flagged columns that hold no weights or profits either, whatever their titles."""
        return [
            column.place
            for column, named in self._flagged()
            if not named.keeps_role or column.holds_text or (named.may_have_gaps and column.has_gaps)
        ]

    def _flagged(self) -> Iterator[tuple[Profile, NamedColumn]]:
        """Yield each column that the flag of a rule names, with what the flag says of it."""
        for named in self.source.options.named_columns(self.has_column):
            column = self.column_called(named.title)
            if column is not None:
                yield self.profiles[column], named

    def repeated_title(self, columns: Sequence[int | None], *, exactly: bool = False) -> Doubt | None:
        """Find one of these columns whose title another has too. cost_usd is no rival to cost."""
        for column in columns:
            if column is None:
                continue
            title = self.header[column]
            is_plain = title.isalpha() and "(" not in "".join(self.header)
            spelt = str.casefold if exactly or is_plain else title_key
            if spelt(title) and list(map(spelt, self.header)).count(spelt(title)) > 1:
                return Doubt(f"two columns are named {title!r}", self.header_line)
        return None

    def check_unique(self, *columns: int | None, exactly: bool = False) -> None:
        """Refuse the table if another column has the title of one of these."""
        settled(self.repeated_title(columns, exactly=exactly))

    # Columns in messages

    def flag_for(self, column: int) -> str:
        """Return what a flag must say to name this column."""
        title = self.header[column]
        return title if title and self.column([title]) == column else str(column + 1)

    def titles(self) -> str:
        """List the titles."""
        return listing(self.header, _LISTED_COLUMNS)

    def title(self, column: int) -> str:
        """Name a column by its title, or else by its place."""
        return quoted(self.header[column]) if self.header[column] else f"column {column + 1}"

    # Parts of the table

    def with_rows(self, kept: Sequence[int]) -> Self:
        """Return the table with only these rows."""
        return replace(self, rows=[self.rows[k] for k in kept], lines=[self.lines[k] for k in kept])

    def with_note(self, text: str, line: int | None = None) -> Self:
        """Return the table with one more note, which the user gets if the table is used."""
        return replace(self, left_out=[*self.left_out, TableNote(text, line)])

    def without_header(self) -> Self:
        """Return the table with blank titles, and with what was taken for them as its first row."""
        typed = {name_in(cell): cell for cell in self.grid.rows[self.grid.lines.index(self.header_line)]}
        first = [typed.get(title, title) for title in self.header]
        return replace(
            self,
            header=[""] * len(self.header),
            rows=[first, *self.rows],
            lines=[self.header_line, *self.lines],
        )

    def only_columns(self, kept: list[int]) -> Self:
        """Return the table with only these columns, and with a note on the others."""
        return replace(self, left_out=[*self.left_out, *self._unused(kept)])._with_columns(kept)

    def _with_columns(self, kept: list[int]) -> Self:
        """Return the table with only these columns."""
        if kept == list(range(len(self.header))):
            return self
        return replace(
            self,
            header=[self.header[k] for k in kept],
            rows=[[row[k] for k in kept] for row in self.rows],
            asides={place for place, k in enumerate(kept) if k in self.asides},
        )

    def _without_blank_columns(self) -> Self:
        """Leave out the blank columns. Past one, a column that is mostly blank stands apart."""
        kept = [column.place for column in self.profiles if column.title or not column.is_blank]
        past_gap = [k for place, k in enumerate(kept) if k - kept[0] > place]
        asides = {k for k in past_gap if 2 * len(filled(self.cells(k))) <= len(self.rows)}
        if not asides:
            return self._with_columns(kept)

        body = []
        apart = []
        for number, row in enumerate(self.rows):
            if any(row[k].strip() for k in kept if k not in asides):
                body.append(number)
            else:
                apart += filled(row)
        table = replace(self, asides=asides).with_rows(body)
        if apart:
            table = table.with_note(f"the cells beside the table are left out: {listing(apart)}")
        return table._with_columns(kept)

    def _without_units_row(self) -> Self:
        """Leave out a second header, which has the units of the numbers."""
        columns = [column.place for column in self.profiles if not column.is_apart]
        counters = set(filter(self.counts_rows, columns))
        if not starts_with_units(self.header, self.rows, columns, counters):
            return self
        units = listing(filled(self.rows[0]))
        note = f"the row of units {units} is left out; the numbers are taken as they stand"
        return self.with_note(note, self.lines[0]).with_rows(range(1, len(self.rows)))

    def _without_ignored(self) -> Self:
        """Take out the columns that --ignore-column names. They still go back to the user with the answer."""
        ignored = self.source.ignored_among(self.header)
        if not ignored:
            return self
        cells = [(self.header[k], dict(zip(self.lines, self.cells(k), strict=True))) for k in sorted(ignored)]
        kept = [k for k in range(len(self.header)) if k not in ignored]
        return replace(self, ignored=cells).only_columns(kept)

    def with_joined_names(self) -> Self:
        """Add a column of whole names, if --item-column lists several, such as the first and last name."""
        title = self.source.options.item_column
        if title is None or self.has_column(title):
            return self
        found = [self.column_called(listed.title) for listed in listed_columns([title], self.has_column)]
        parts = [column for column in found if column is not None]
        if len(parts) < max(2, len(found)):
            return self
        rows = [[*row, " ".join(filled([row[k] for k in parts]))] for row in self.rows]
        return replace(self, header=[*self.header, title], rows=rows, name_parts=parts)

    # The account

    def account_for(
        self, what: str, roles: Mapping[str, int | None], others: Collection[int | None] = ()
    ) -> None:
        """Record what the columns were used for, and give a note for all that was not used."""
        self.grid.used()
        titles = ", ".join(f"{role}: {self.title(k)}" for role, k in roles.items() if k is not None)
        self.source.use(what, titles)
        for text, line in (*self.left_out, *self._unused({*roles.values(), *others})):
            self.source.note(text, line)

    def other_columns(self, used: Collection[int | None]) -> list[tuple[str, list[str]]]:
        """Return the titles and cells that go back to the user with the answer, with numbers marked."""
        spare = sorted({*range(len(self.header))} - {*used, *self.asides})
        columns = [
            (self.header[k], self.cells(k)) for k in spare if self.header[k] or not self.counts_rows(k)
        ]
        columns += [(title, [cells[line] for line in self.lines]) for title, cells in self.ignored]
        has_points = self.grid.delimiter != ";" and self.source.options.decimal != ","
        return [(title, with_numbers_marked(cells, has_points)) for title, cells in columns]

    def _unused(self, used: Collection[int | None]) -> list[TableNote]:
        """Return the note on the columns that are not used, if there are any."""
        spare = [k for k in range(len(self.header)) if k not in used]
        if not spare:
            return []
        text = ", ".join(map(self._described, spare[:_LISTED_COLUMNS]))
        if len(spare) > _LISTED_COLUMNS:
            text += f" and {len(spare) - _LISTED_COLUMNS} more"
        return [TableNote(f"not used: {text}")]

    def _described(self, column: int) -> str:
        """Name a column by its title, or else by what it holds."""
        if self.header[column]:
            return f"the column {self.title(column)}"
        if self.counts_rows(column):
            return "the row numbers"
        return f"the cells {listing(filled(self.cells(column)), 3)}"

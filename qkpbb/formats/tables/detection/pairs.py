"""Tell the layout of a table of pairs beside a table of items, with the help of their names."""

import shlex
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from qkpbb.formats.numbers import is_number
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled, is_counter, name_in
from qkpbb.formats.tables import words
from qkpbb.formats.tables.detection.edges import (
    columns_beside,
    free_columns,
    is_each_pair_once,
    number_column,
    stated_ends,
)
from qkpbb.formats.tables.doubt import Doubt
from qkpbb.formats.tables.layouts import LabelledPairs, OrderedPairs, PairRows, SquareLayout
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.trimming import first_full_row, header_row
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem import limits
from qkpbb.problem.labels import NameIndex, folded
from qkpbb.problem.titles import GAIN, PROFIT, WEIGHT, paired_titles, titled_ends


@dataclass(frozen=True)
class PairTable:
    """A table of pairs whose layout is still open. It first helps to find the items' names.

    Attributes:
        ends: the columns of the two items, if flags or titles state them. A square has none.
    """

    grid: Grid
    table: Table
    ends: list[int] | None

    def uses(self, names: list[str]) -> bool:
        """Tell whether these may be the items' names: two columns hold only them, or a square's edges do."""
        table = self.table
        known = set(map(folded, names))
        fitting = [k for k, labels in enumerate(self._labels) if labels <= known and not table.counts_rows(k)]
        if self.ends:
            return set(self.ends) <= set(fitting)
        are_titles = 2 * sum(folded(title) in known for title in table.header) >= len(table.header)
        return len(fitting) > 1 or (are_titles and 2 * len(self._labels[0] & known) >= len(table.rows))

    def mentions(self, name: str) -> bool:
        """Tell whether a name stands anywhere in the table."""
        return not is_amount(name) and folded(name) in self._words

    @cached_property
    def _labels(self) -> list[set[str]]:
        """Return what each column holds. A large square's profiles would keep too much."""
        cells = (set(column.cells()) for column in self.table.profiles)
        return [{folded(name_in(cell)) for cell in column} for column in cells]

    @cached_property
    def _words(self) -> set[str]:
        """Return all titles and labels but a square's own totals, which show no row to be an item."""
        titles = set(map(folded, self.table.header))
        columns = (labels for k, labels in enumerate(self._labels) if k not in self.table.asides)
        return titles.union(*columns) - {title for title in titles if words.SUMMARY.search(title)}

    def layout(self, index: NameIndex) -> PairRows | SquareLayout | Doubt:
        """Return the layout as a square of these items, or else as a list of their pairs."""
        table = self.table
        square = None if self.ends or _starts_like_a_list(table, index) else square_layout(self.grid, index)
        if square:
            return square

        title = table.source.options.pair_profit_column
        number = None if title is None else table.stated_column(title, "--pair-profit-column")
        if isinstance(number, Doubt):
            return number
        pairs = list_layout(table, index, number=number, ends=self.ends, needs_numbers=False)
        if number is None and isinstance(pairs, PairRows):
            return _words_as_profits(pairs) or pairs
        return pairs


def pair_table(grid: Grid) -> PairTable | Doubt:
    """Cut the table of pairs from a grid."""
    start = header_row(grid, PROFIT)
    if start is None:
        return Doubt("found no table of pairs, with two items and a profit in each row", line=1)
    table = Table.under(grid, start)
    if isinstance(table, Doubt):
        return table
    limits.check_size(0, len(table.rows), table.header_line)

    ends = stated_ends(table) or _titled_ends_of_a_list(table)
    return ends if isinstance(ends, Doubt) else PairTable(grid, table, ends)


def _titled_ends_of_a_list(table: Table) -> list[int] | None:
    """Find titles such as i and j, unless the table is a square, in which they name two of the items."""
    ends = titled_ends(table.header)
    if ends is None or len(table.rows) > len(table.header):
        return ends
    names_rows = {table.header[k] for k in ends} <= table.profiles[0].distinct and 0 not in ends
    is_wide_square = len(table.rows) == len(table.header) > 3 and all(map(table.holds_numbers, ends))
    return None if names_rows or is_wide_square else ends


# A row for each pair


def _words_as_profits(pairs: PairRows) -> Doubt | None:
    """Doubt profits that are all words, under a title that does not speak of profits. They may be remarks."""
    table, _, number = pairs
    if number is None or not table.header[number] or not table.holds_text(number):
        return None
    if table.profiles[number].key in PROFIT or any(map(is_number, table.names(number))):
        return None
    way = f"to let each pair earn 1, give --ignore-column {shlex.quote(table.header[number])}"
    return Doubt(f"the column {table.title(number)} holds no numbers; {way}", table.header_line)


def _starts_like_a_list(table: Table, index: NameIndex) -> bool:
    """Tell whether three columns start with two items, and have no pair twice."""
    if len(table.header) != 3 or not all(
        name_in(cell) in index for row in table.rows[:3] for cell in row[:2]
    ):
        return False
    return is_each_pair_once(table, [0, 1])


def list_layout(
    table: Table, index: NameIndex, *, number: int | None, ends: list[int] | None, needs_numbers: bool
) -> PairRows | Doubt:
    """Find the columns of a list of these items' pairs, but for the `number` and `ends` that are stated."""
    header = table.header
    if number is None:
        number = table.column(PROFIT)
        if number is not None:
            doubt = table.repeated_title([number, *(titled_ends(header) or ())])
            if doubt:
                return doubt
            if header[number] in index and any(map(is_amount, header)):
                number = None  # it is an item's name, in a first row that has no titles

    free = [k for k in free_columns(table) if k != number]
    ends = ends or titled_ends(header) or _ends_among(table, index, free)
    if number is None:
        number = number_column(table, ends)
    if len(ends) < 2 or (number is None and (needs_numbers or columns_beside(table, ends))):
        cause = f"a table of pairs needs two items and one number, and this one starts with {table.titles()}"
        ways = "name them with --first-column, --second-column and --pair-profit-column"
        return Doubt(f"{cause}; {ways}", table.header_line)
    return PairRows(_with_first_pair(PairRows(table, ends, number), index), ends, number)


def _ends_among(table: Table, index: NameIndex, free: list[int]) -> list[int]:
    """Find the two free columns that name the most items. Return none if that does not single out two."""
    header = table.header
    rows = [header, *table.rows[:HEAD_ROWS]]
    known_names = {k: sum(name_in(row[k]) in index for row in rows) for k in free}
    twins = paired_titles(header)
    if twins and all(known_names.get(k) and header[k] not in index for k in twins):
        return twins

    def rank(k: int) -> tuple[bool, int, bool]:
        return table.profiles[k].key in WEIGHT, -known_names[k], bool(GAIN.search(header[k]))

    ranked = sorted(free, key=rank)
    ends = sorted(ranked[:2])
    rivals = [k for k in ranked[2:] if known_names[k] >= min(known_names[end] for end in ends) > 0]
    if not rivals or (len(free) == 3 and _may_hold_the_profits(table, rivals[0])):
        return ends
    return _only_columns_of_pairs(table, index, sorted(ends + rivals))


def _may_hold_the_profits(table: Table, column: int) -> bool:
    """Tell whether a column starts with a number or a title such as score, and no other is titled profit."""
    title = table.header[column]
    return table.column(PROFIT) is None and (is_amount(title) or bool(GAIN.search(title)))


def _only_columns_of_pairs(table: Table, index: NameIndex, columns: list[int]) -> list[int]:
    """Find the only two of these columns that hold nothing but items, and each pair once. Else find none."""
    known = [k for k in columns if all(name in index for name in table.profiles[k].distinct)]
    fitting = [[i, j] for i, j in combinations(known, 2) if is_each_pair_once(table, [i, j])]
    return fitting[0] if len(fitting) == 1 else []


def _with_first_pair(pairs: PairRows, index: NameIndex) -> Table:
    """Return the table with every pair among its rows. What was taken for titles may be the first."""
    table = pairs.table
    stated = table.source.options.first_row
    if stated == "data" or (stated != "titles" and _header_is_a_pair(pairs, index)):
        if stated != "data" and _counts_columns(table.header):
            note = "the first row is read as a pair; if 0, 1, 2 are titles, give --first-row titles"
            table = table.with_note(note, table.header_line)
        return table.without_header()
    return table if table.rows else table.with_note("the table has no pairs")


def _header_is_a_pair(pairs: PairRows, index: NameIndex) -> bool:
    """Tell whether what was taken for titles is the first pair."""
    table, ends, number = pairs
    header = table.header
    are_known = [header[k] in index for k in ends]
    if table.grid.is_titled or any(column.counts_rows for column in table.profiles):
        return False
    if _counts_columns(header):
        return all(are_known)
    if number is None:
        return any(are_known)
    if header[number] == "0" and not any(are_known):  # as pandas titles a series that has no name
        return False
    return is_amount(header[number]) or (all(are_known) and not header[number])


def _counts_columns(header: list[str]) -> bool:
    """Tell whether the titles are 0, 1, 2, as pandas titles columns that have no names."""
    return header[0] == "0" and is_counter(header)


# A square


def square_layout(grid: Grid, index: NameIndex) -> SquareLayout | Doubt | None:
    """Find a square: with the items' names on both edges or on the top one, or with numbers alone."""
    if _is_bare(grid, len(index.names)):
        return _bare(grid, index)

    start = first_full_row(grid)
    if start is None or (len(filled(grid.rows[start])) < 4 and len(grid.rows) > HEAD_ROWS):
        return None
    table = Table.under(grid, start)
    if isinstance(table, Doubt):
        return table

    label = _label_column(table, index) if table.rows else None
    if label is not None:
        return LabelledPairs(table, label, _margins(table, label, index))
    return _under_titles(table, index)


def _is_bare(grid: Grid, n: int) -> bool:
    """Tell whether there are n rows, of which the first has only numbers and is no pair."""
    rows = grid.rows
    if grid.is_titled or not rows or len(rows) != n:
        return False
    may_be_a_pair = len(rows[0]) in (2, 3) and max(map(len, rows)) != n
    return not may_be_a_pair and all(is_amount(cell) for cell in rows[0] if cell.strip("- "))


def _bare(grid: Grid, index: NameIndex) -> OrderedPairs | Doubt:
    """Return the layout of numbers that stand in the order of the items."""
    n = len(index.names)
    doubt = _square_or_list(grid.rows, index, grid.lines[0])
    if doubt:
        return doubt
    for line, row in zip(grid.lines, grid.rows, strict=True):
        if len(row) != n:
            return Doubt(f"the row has {len(row)} cells, and there are {n} items", line)
    return OrderedPairs(Table(grid, [""] * n, 1, grid.rows, grid.lines), range(n))


def _under_titles(table: Table, index: NameIndex) -> OrderedPairs | Doubt | None:
    """Find a square whose titles name or number all the items, and whose rows have no names."""
    everyone = list(range(len(index.names)))
    if len(table.rows) != len(everyone) or not table.holds_numbers(0):
        return None
    order = index.numbers(table.header)
    if sorted(order) != everyone:
        if not is_counter(table.header):
            return None
        order = everyone
    if len(table.header) != len(everyone):
        return None
    return _square_or_list(table.rows, index, table.header_line) or OrderedPairs(table, order)


def _square_or_list(rows: list[list[str]], index: NameIndex, line: int) -> Doubt | None:
    """Doubt a square of three columns, if the first two name items."""
    if len(rows[0]) == 3 and all(name_in(cell) in index for row in rows for cell in row[:2]):
        ways = "title the columns first, second and value, or label the rows and the columns"
        return Doubt(f"this may be a square or a list of pairs; {ways}", line)
    return None


def _label_column(table: Table, index: NameIndex) -> int | None:
    """Find the column of the rows' names, if most titles name items too."""
    width = len(table.header)
    others = [k for k, title in enumerate(table.header) if title not in index]
    if 2 * len(others) > width:
        return None

    # The first row of a list without titles names items too: it is two items, and perhaps their profit.
    # The titles of a square that is so narrow would have a corner before the items.
    if width == 3 and (not others or others == [2] or is_amount(table.header[others[0]])):
        return None
    if width == 2 and (not others or table.holds_text(1)):
        return None

    for k in others or [0]:
        labels = [name_in(cell) for cell in table.profiles[k].cells(HEAD_ROWS)]
        if len(set(labels)) == len(labels) and 2 * sum(label in index for label in labels) >= len(labels):
            return k
    return None


def _margins(table: Table, label: int, index: NameIndex) -> list[str]:
    """List the names at a square's edges that are no items: such as Total, or last both down and across."""
    names = table.names(label)
    outer = dict.fromkeys([names[0], names[-1], table.header[-1]])
    strangers = [name for name in outer if name not in index]
    return [name for name in strangers if words.SUMMARY.search(name) or name == names[-1] == table.header[-1]]

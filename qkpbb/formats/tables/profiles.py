"""What one column of a table holds. Each fact is worked out once, when it is first asked for."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from operator import itemgetter

from qkpbb.formats.numbers import is_number
from qkpbb.formats.sheets.grid import HEAD_ROWS, is_counter, names_in
from qkpbb.formats.tables import words
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.labels import folded
from qkpbb.problem.titles import ITEM, title_key

_TEXT_ROWS = 1000  # so many rows tell whether a column holds text
_LABEL_ROWS = 2000  # and so many what its labels are like


@dataclass(frozen=True)
class Profile:
    """The facts about the column at `place` in `rows`. `is_apart` says that it stands beside the table."""

    title: str
    rows: list[list[str]]
    place: int
    is_apart: bool

    def cells(self, count: int | None = None) -> list[str]:
        """Return the cells as they were typed: all, or the first `count`."""
        return list(map(itemgetter(self.place), islice(self.rows, count)))

    @cached_property
    def key(self) -> str:
        """Return the title without case, spaces or a unit."""
        return title_key(self.title)

    @cached_property
    def names(self) -> list[str]:
        """Return each cell as a name."""
        return names_in(self.cells())

    @cached_property
    def distinct(self) -> set[str]:
        """Return the names that occur."""
        return set(self.names)

    @cached_property
    def labels(self) -> set[str]:
        """Return the names that occur, folded, so that those which differ only in case are one."""
        return set(map(folded, self.distinct))

    @cached_property
    def first_labels(self) -> set[str]:
        """Return the labels of the first rows, which is quicker in a long table."""
        return set(map(folded, names_in(self.cells(_LABEL_ROWS))))

    @property
    def is_key(self) -> bool:
        """Tell whether no name recurs."""
        return len(self.distinct) == len(self.rows)

    @property
    def is_blank(self) -> bool:
        """Tell whether no cell holds anything."""
        return not any(row[self.place].strip() for row in self.rows)

    @property
    def has_gaps(self) -> bool:
        """Tell whether some cell is blank, or has a word such as n/a."""
        return any(not label or label in words.MISSING for label in self.labels)

    @cached_property
    def holds_text(self) -> bool:
        """Tell whether the column begins with words, and no number."""
        cells = self.cells(_TEXT_ROWS)
        return not any(map(is_amount, cells)) and any(map(str.strip, cells))

    @cached_property
    def holds_numbers(self) -> bool:
        """Tell whether the column may hold data. One of remarks does not, despite a year or two in it."""
        if self.is_apart or self.counts_rows:
            return False
        head = self.cells(HEAD_ROWS)
        if 2 * sum(map(is_amount, head)) >= len(head):
            return True
        given = [cell for cell in set(self.cells()) if cell.strip()]
        return bool(given) and all(map(is_amount, given)) and not words.REMARK.search(self.title)

    @cached_property
    def has_fractions(self) -> bool:
        """Tell whether there is a number that is no plain whole one, and so is hardly an item's label."""
        return any(is_number(label) and not label.isdigit() for label in self.first_labels)

    @cached_property
    def counts_rows(self) -> bool:
        """Tell whether the column only numbers the rows, as pandas and R save them."""
        cells = (row[self.place] for row in self.rows)
        return bool(words.ROW_NUMBER.fullmatch(self.title)) and is_counter(cells)


def may_title_amounts(title: str) -> bool:
    """Tell whether a title may be one of amounts. Nobody adds up ids, years or coordinates."""
    return not (title_key(title) in ITEM or words.YEAR.fullmatch(title) or words.PLACE.fullmatch(title))

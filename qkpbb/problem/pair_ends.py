"""Tell which two columns of a table of pairs hold the items. Files and frames share these rules."""

from collections.abc import Sequence
from typing import Protocol

from qkpbb.problem.titles import PROFIT, WEIGHT, paired_titles, title_key, titled_ends

_MAX_CANDIDATES = 8


class ProfiledColumn(Protocol):
    """What the rules ask of a column."""

    @property
    def place(self) -> int:
        """Return its place in the table, from 0."""

    @property
    def title(self) -> str:
        """Return its title, which may be blank."""

    @property
    def holds_text(self) -> bool:
        """Tell whether it holds words, and no numbers."""

    @property
    def has_fractions(self) -> bool:
        """Tell whether it has a number that is hardly an item's label."""


def evident_ends(titles: Sequence[str], columns: Sequence[ProfiledColumn]) -> list[int] | None:
    """Find the items among these columns, if that is evident. `titles` are those of the whole table.

    They have titles such as from and to, or such as user1 and user2. Or they are the only two columns of
    text, or the only two that can hold labels.
    """
    titled = titled_ends(titles)
    if titled:
        return titled

    candidates = end_candidates(columns)
    twins = paired_titles(titles)
    if twins and set(twins) <= set(candidates):
        return twins
    texts = [column.place for column in columns if column.place in candidates and column.holds_text]
    if len(texts) == 2:
        return texts
    return candidates if len(candidates) == 2 else None


def end_candidates(columns: Sequence[ProfiledColumn]) -> list[int]:
    """List the first columns that can hold labels: they have no title of an amount, and no fractions."""
    untitled = [column for column in columns if title_key(column.title) not in (*PROFIT, *WEIGHT)]
    return [column.place for column in untitled[:_MAX_CANDIDATES] if not column.has_fractions]

"""The record of a reading: what was used, what was guessed, and what was left out."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from qkpbb.errors import InputError, quoted

_log = logging.getLogger("qkpbb")

_LISTED_TEXTS = 8  # a message names at most so many


@dataclass
class Account:
    """What happened while one problem was read. All of the problem's files share it.

    Attributes:
        uses: what was read from which file, in words.
        notes: the warnings that the user got.
        sheets: for each sheet of a workbook, by name, whether it has been used.
        ignored: those titles given to --ignore-column that some table has.
        guesses: the value of each option that was guessed, by the option's name.
        decimal_marks: the decimal marks of the tables.
    """

    uses: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    sheets: dict[str, bool] = field(default_factory=dict)
    ignored: set[str] = field(default_factory=set)
    guesses: dict[str, str | bool] = field(default_factory=dict)
    decimal_marks: set[str] = field(default_factory=set)

    @property
    def decimal(self) -> str | None:
        """Return the decimal mark, if the tables show one and agree on it."""
        if len(self.decimal_marks) != 1:
            return None
        (mark,) = self.decimal_marks
        return mark

    def note(self, text: str, file: str, line: int | None = None) -> None:
        """Warn the user, once for each message. The place is named as it is in an error."""
        message = str(InputError(text, file=file, line=line))
        if message not in self.notes:
            self.notes.append(message)
            _log.warning("%s", message)

    def close(self, ignored_columns: Sequence[str]) -> None:
        """End the reading: refuse an ignored column that no table has, and note each unused sheet."""
        for title in ignored_columns:
            if title not in self.ignored:
                raise InputError(f"--ignore-column {quoted(title)} is the title of no column")

        for name, is_used in self.sheets.items():
            if not is_used:
                self.note("it is not used; for rules, give the workbook to --conflicts or --requires", name)


def listing(texts: Sequence[str], most: int = _LISTED_TEXTS) -> str:
    """Quote the first of these texts for a message, and count the rest."""
    shown = ", ".join(map(quoted, texts[:most]))
    if len(texts) <= most:
        return shown
    return f"{shown} and {len(texts) - most:,} more"

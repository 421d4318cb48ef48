"""Parse the columns in --wishes and --balance: TITLE, TITLE=NUMBER or TITLE:mix, with commas between them.

A survey's titles are whole questions, which may hold commas and any other sign. So only the table's own
titles can tell where one ends.
"""

import re
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import NamedTuple

from qkpbb.errors import InputError, quoted

_ENTRY = re.compile(
    r"(?P<title>.*?)(?P<mix>:\s*mix\s*)?(?:=\s*(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?))?",
    re.DOTALL | re.IGNORECASE | re.ASCII,
)


class ListedColumn(NamedTuple):
    """One entry of such a list."""

    title: str
    number: str | None = None
    is_mix: bool = False


def listed_columns(text: str, is_title: Callable[[str], bool]) -> Iterator[ListedColumn]:
    """Yield the entries of a list, each as long as a title allows. One may name no column."""
    pieces = text.split(",")
    start = 0
    while start < len(pieces):
        found = _entry(pieces[start])
        end = start + 1
        for last in range(start + 1, len(pieces) + 1):
            titled = [entry for entry in _readings(",".join(pieces[start:last])) if is_title(entry.title)]
            if titled:
                found = titled[0]
                end = last

        has_decimal_comma = found.number and end < len(pieces) and pieces[end].isdigit()
        if has_decimal_comma:
            raise InputError(f"in {quoted(text)}, write a decimal with a point, or a space after the comma")
        yield found
        start = end


def possible_titles(text: str) -> list[str]:
    """List all that may be a title in such a list, for as long as the table is not known."""
    pieces = text.split(",")
    spans = (",".join(pieces[start:end]) for start, end in combinations(range(len(pieces) + 1), 2))
    return [entry.title for span in spans for entry in _readings(span) if entry.title]


def _readings(text: str) -> list[ListedColumn]:
    """Read a text as a title alone, and then as a title with what may follow one."""
    return [ListedColumn(text.strip()), _entry(text)]


def _entry(text: str) -> ListedColumn:
    """Split off the number and the word mix."""
    match = _ENTRY.fullmatch(text.strip())
    assert match  # all but the title may be missing
    return ListedColumn(match["title"].strip(), match["number"], bool(match["mix"]))

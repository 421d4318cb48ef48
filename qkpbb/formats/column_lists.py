"""Parse a flag's list of columns: TITLE, TITLE=NUMBER or TITLE:mix, with commas between them.

A survey's titles are whole questions, which may hold commas and any other sign. So only the table's own
titles can tell where one ends.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

_ENTRY = re.compile(
    r"(?P<title>.*?)(?P<mix>:\s*mix\s*)?(?:=\s*(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?))?",
    re.DOTALL | re.IGNORECASE | re.ASCII,
)


class ListedColumn(NamedTuple):
    """One entry of such a list."""

    title: str
    number: str | None = None
    is_mix: bool = False


def listed_columns(texts: Iterable[str], is_title: Callable[[str], bool]) -> Iterator[ListedColumn]:
    """Yield the entries of these lists, each as long as a title allows. One may name no column."""
    for text in texts:
        pieces = text.split(",")
        while pieces:
            entry, length = _first_entry(pieces, is_title)
            yield entry
            del pieces[:length]


def _first_entry(pieces: list[str], is_title: Callable[[str], bool]) -> tuple[ListedColumn, int]:
    """Return the longest entry with a known title that these pieces start with, and how many it takes."""
    for length in range(len(pieces), 0, -1):
        for entry in _readings(",".join(pieces[:length])):
            if is_title(entry.title):
                return entry, length
    return _entry(pieces[0]), 1


def _readings(text: str) -> list[ListedColumn]:
    """Read a text as a title alone, and then as a title with what may follow one."""
    return [ListedColumn(text.strip()), _entry(text)]


def _entry(text: str) -> ListedColumn:
    """Split off the number and the word mix."""
    match = _ENTRY.fullmatch(text.strip())
    assert match  # all but the title may be missing
    return ListedColumn(match["title"].strip(), match["number"], bool(match["mix"]))

"""Find the items that one cell names, as in "Ann, bob and Cy".

A name may itself hold a separator, as "Lee, Ann" does. So the cell is cut at every separator, and the pieces
are put together again into the fewest names that the roster knows.
"""

import ast
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qkpbb.problem.labels import NameIndex, tidied

# The last three are the commas and the semicolon of Chinese and Japanese.
_SEPARATOR = re.compile(r"([,;|/&+\n\t\u3001\uff0c\uff1b]|(?<!\S)and(?!\S))", re.IGNORECASE)
_APOSTROPHES = str.maketrans("\u2018\u2019\u02bc\u00b4`", "'" * 5)  # keyboards differ in which they type
_MAX_LIST_LENGTH = 10_000  # characters that Python is asked to parse


class NamedItems(NamedTuple):
    """What a cell holds."""

    items: list[int]
    unknown: list[str]
    is_ambiguous: bool = False  # the pieces make up different names equally well


class CellReader:
    """Reads cells against the names of one roster."""

    def __init__(self, names: Sequence[str]) -> None:
        self._index = NameIndex(names)
        keys = list(map(_key, names))
        counts = Counter(keys)
        # Of two names that differ only in what `_key` drops, each must be typed exactly.
        self._by_key = NameIndex([key if counts[key] == 1 else "" for key in keys])
        self._most_pieces = max((len(_SEPARATOR.findall(name)) + 1 for name in names), default=1)
        self._has_spaced_names = any(len(name.split()) > 1 for name in names)

    def read(self, cell: str) -> NamedItems:
        """Return the items that a cell names, and the pieces that are no name."""
        whole = self._item(cell)
        if whole is not None:
            return NamedItems([whole], [])
        entries = _entries_of_list(cell)
        if entries is None:
            return self._best_reading(_SEPARATOR.split(cell))

        items = list(map(self._item, entries))
        unknown = [entry for entry, item in zip(entries, items, strict=True) if item is None]
        return NamedItems([item for item in items if item is not None], unknown)

    def _item(self, text: str) -> int | None:
        """Return the item with this name, in any case, and spelt in any way that has the same `_key`."""
        for index, name in ((self._index, text.strip()), (self._by_key, _key(text))):
            if name and name in index:
                return index.number(name)
        return None

    def _best_reading(self, parts: list[str]) -> NamedItems:
        """Join pieces into names. `parts` has the pieces in its even places, and the separators between."""
        best = [NamedItems([], [])]  # for each number of pieces from the start
        for end in range(1, len(parts) // 2 + 2):
            readings = [_joined(best[-1], self._piece(parts[2 * end - 2]))]
            for start in range(max(0, end - self._most_pieces), end - 1):
                item = self._item("".join(parts[2 * start : 2 * end - 1]))
                if item is not None:
                    readings.append(_joined(best[start], NamedItems([item], [])))

            chosen = min(readings, key=_rank)
            has_rival = any(_rank(each) == _rank(chosen) and each.items != chosen.items for each in readings)
            best.append(chosen._replace(is_ambiguous=chosen.is_ambiguous or has_rival))
        return best[-1]

    def _piece(self, text: str) -> NamedItems:
        """Read a text without separators. Spaces part names too, if no name has one."""
        words = [text] if self._has_spaced_names and text.strip() else text.split()
        items = [item for item in map(self._item, words) if item is not None]
        if len(items) < len(words):
            return NamedItems([], [tidied(text)])
        return NamedItems(items, [])


def _key(name: str) -> str:
    """Return a name with straight apostrophes, no final full stop, and no extra spaces."""
    plain = name.translate(_APOSTROPHES).rstrip().removesuffix(".")
    return "\0".join(tidied(part) for part in _SEPARATOR.split(plain))


def _joined(first: NamedItems, second: NamedItems) -> NamedItems:
    """Put a reading behind another."""
    return NamedItems(first.items + second.items, first.unknown + second.unknown, first.is_ambiguous)


def _rank(reading: NamedItems) -> tuple[int, int]:
    """Rank a reading: the fewer unknown pieces the better, and then the fewer names."""
    return len(reading.unknown), len(reading.items)


def _entries_of_list(cell: str) -> list[str] | None:
    """Return the entries of a list as Python writes it, which is what a frame's cell may hold."""
    if not cell.startswith(("set(", "[", "(", "{")) or len(cell) > _MAX_LIST_LENGTH:
        return None
    try:
        value = ast.literal_eval(cell)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return None
    if not isinstance(value, list | tuple | set):
        return None
    entries = sorted(value, key=str) if isinstance(value, set) else value
    return [str(entry) for entry in entries if entry is not None and str(entry).strip()]

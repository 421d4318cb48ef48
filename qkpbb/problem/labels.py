"""Items' names: how they come from labels, and how an item is found by the name that a user typed."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from qkpbb.errors import InputError, quoted
from qkpbb.problem.argument_types import Label

_WHOLE_DECIMAL = re.compile(r"(-?\d+)\.0+")

# For suggesting a name in place of an unknown one.
_MIN_SIMILARITY = 0.5
_MAX_COMPARED_LENGTH = 200
_MAX_SUGGESTED = 3
_WORD = re.compile(r"\w+")


def names_of(labels: list[Label]) -> list[Label] | None:
    """Return the labels as names, or None if they only count from 0."""
    return None if labels == list(range(len(labels))) else labels


def checked_names(names: Iterable[object], n: int) -> tuple[str, ...]:
    """Return the names as text, and check that there are n different ones."""
    texts = tuple(str(name) for name in names)
    if len(texts) != n:
        raise InputError(f"there are {len(texts)} names for {n} items")
    if len(set(texts)) < n:
        repeated, _ = Counter(texts).most_common(1)[0]
        raise InputError(f"two items are named {repeated!r}")
    return texts


def tidied(name: str) -> str:
    """Return a name without outer spaces, and with one plain space between its words."""
    return " ".join(name.split())


def folded(name: str) -> str:
    """Return what the spellings of a name share: it has no case, and 12.0 becomes 12.

    A column of ids with a gap in it is saved as 1.0, 2.0 and so on.
    """
    if name.endswith("0"):  # far quicker than the pattern
        match = _WHOLE_DECIMAL.fullmatch(name)
        if match:
            return match[1]
    return name.casefold()


class NameIndex:
    """Finds items by the names that a user typed. A name may differ in case, unless two items' names do."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.has_numbers = any(name.isdigit() for name in names)
        self._exact = {name: number for number, name in enumerate(names)}
        keys = list(map(folded, names))
        counts = Counter(keys)
        self._folded = {key: number for number, key in enumerate(keys) if counts[key] == 1}

    def __contains__(self, name: str) -> bool:
        return name in self._exact or folded(name) in self._folded

    def numbers(self, names: Iterable[str]) -> list[int]:
        """Return the items' numbers, with -1 for the names that are unknown."""
        exact = self._exact
        return [exact[name] if name in exact else self._folded.get(folded(name), -1) for name in names]

    def number(self, name: str, line: int | None = None) -> int:
        """Return an item's number. An unknown name raises an InputError that suggests the nearest."""
        if name in self._exact:
            return self._exact[name]
        if folded(name) in self._folded:
            return self._folded[folded(name)]
        raise InputError(self.why_unknown(name), line=line)

    def why_unknown(self, name: str) -> str:
        """Say that a name is unknown, and suggest the nearest."""
        nearest = self._nearest_to(name[:_MAX_COMPARED_LENGTH])
        hint = (
            f"did you mean {' or '.join(map(quoted, nearest))}?" if nearest else "it is not among the items"
        )
        return f"unknown item {quoted(name)}: {hint}"

    def _nearest_to(self, name: str) -> list[str]:
        """List a few names that have all its words, as "Lee, Ann" has Ann. Else give the most similar."""
        typed = set(_WORD.findall(name.casefold()))
        fuller = [known for known in self.names if typed and typed <= set(_WORD.findall(known.casefold()))]
        if fuller:
            return fuller[:_MAX_SUGGESTED]
        spellings = {known.casefold(): known for known in self.names}
        similar = difflib.get_close_matches(name.casefold(), spellings, n=1, cutoff=_MIN_SIMILARITY)
        return [spellings[key] for key in similar]

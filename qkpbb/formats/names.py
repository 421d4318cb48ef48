"""Find items by the names that a user typed."""

import difflib
from collections import Counter
from collections.abc import Sequence

from qkpbb.errors import InputError
from qkpbb.formats.numbers import quoted


class NameIndex:
    """A name may differ in case, unless two items' names do."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._exact = {name: number for number, name in enumerate(names)}
        counts = Counter(name.casefold() for name in names)
        self._folded = {name.casefold(): k for k, name in enumerate(names) if counts[name.casefold()] == 1}

    def __contains__(self, name: str) -> bool:
        return name in self._exact or name.casefold() in self._folded

    def number(self, name: str, line: int | None = None) -> int:
        if name in self:
            return self._exact[name] if name in self._exact else self._folded[name.casefold()]
        spellings = {known.casefold(): known for known in self.names}
        nearest = difflib.get_close_matches(name.casefold()[:200], spellings, 1, cutoff=0.5)
        hint = f"did you mean {quoted(spellings[nearest[0]])}?" if nearest else "it is not among the items"
        raise InputError(f"unknown item {quoted(name)}: {hint}", line=line)

"""Items that come with labels: in mappings, frames and lists of pairs."""

import difflib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qkpbb.errors import InputError, quoted
from qkpbb.problem.frames import Frame, is_frame


def names_of(labels: list[Any]) -> list[Any] | None:
    return None if labels == list(range(len(labels))) else labels


def labels_of(values: Any) -> list[Any]:
    """The keys of a mapping or a series, or the positions in a list."""
    return list(values.keys()) if hasattr(values, "items") else list(range(len(values)))


def labels_in(pairs: Any, item_profits: Any) -> list[Any]:
    """The items of a problem that has no weights to list them. Numbers from 0 are positions."""
    listed = [] if item_profits is None else labels_of(item_profits)
    labels = list(dict.fromkeys([*listed, *(end for row in profit_rows(pairs, None, []) for end in row[:2])]))
    if item_profits is not None and not hasattr(item_profits, "items"):
        return listed
    return list(range(len(labels))) if set(labels) == set(range(len(labels))) else labels


def checked_names(names: Iterable[Any], n: int) -> tuple[str, ...]:
    texts = tuple(str(name) for name in names)
    if len(texts) != n:
        raise InputError(f"there are {len(texts)} names for {n} items")
    if len(set(texts)) < n:
        raise InputError(f"two items are named {Counter(texts).most_common(1)[0][0]!r}")
    return texts


def profit_rows(pairs: Any, item_profits: Any, labels: list[Any]) -> list[tuple[Any, ...]]:
    """(first, second, profit) rows. An item's own profit pairs it with itself."""
    try:
        if isinstance(pairs, Mapping):
            rows = [(first, second, profit) for (first, second), profit in pairs.items()]
        else:
            listed = Frame.of(pairs).pair_rows() if is_frame(pairs) else pairs
            rows = [(first, second, profit) for first, second, profit in listed]
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("each pair must be (first item, second item, profit)") from None
    if item_profits is None:
        return rows
    if not hasattr(item_profits, "items"):
        if len(item_profits) != len(labels):
            raise InputError(f"there are {len(item_profits)} item profits for {len(labels)} items")
        item_profits = dict(zip(labels, item_profits, strict=True))
    return rows + [(label, label, profit) for label, profit in item_profits.items()]


class NameIndex:
    """Finds items by the names that a user typed. A name may differ in case, unless two items' names do."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.has_numbers = any(name.isdigit() for name in names)
        self._exact = {name: number for number, name in enumerate(names)}
        counts = Counter(name.casefold() for name in names)
        self._folded = {name.casefold(): k for k, name in enumerate(names) if counts[name.casefold()] == 1}

    def __contains__(self, name: str) -> bool:
        return name in self._exact or name.casefold() in self._folded

    def numbers(self, names: Iterable[str]) -> list[int]:
        """With -1 for those that are unknown."""
        exact, folded = self._exact, self._folded
        return [exact[name] if name in exact else folded.get(name.casefold(), -1) for name in names]

    def number(self, name: str, line: int | None = None) -> int:
        if name in self:
            return self._exact[name] if name in self._exact else self._folded[name.casefold()]
        spellings = {known.casefold(): known for known in self.names}
        nearest = difflib.get_close_matches(name.casefold()[:200], spellings, 1, cutoff=0.5)
        hint = f"did you mean {quoted(spellings[nearest[0]])}?" if nearest else "it is not among the items"
        raise InputError(f"unknown item {quoted(name)}: {hint}", line=line)

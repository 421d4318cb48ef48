"""How Python values are matched to items: by label where both sides have labels, and else by position.

Where that leaves two readings, as with a sorted series beside an array, the call is refused.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from qkpbb.errors import InputError
from qkpbb.problem.argument_types import Foreign, Label
from qkpbb.problem.containers import Cell, Values, values_of
from qkpbb.problem.labels import NameIndex
from qkpbb.runtime.lazy import lazy

BOOLEANS = (bool, np.bool_)

_BY_ROW = "if its rows are in the items' order, as when both come from one frame, give .to_numpy()"


@dataclass(frozen=True)
class Roster:
    """The items of a problem, with all that they may be called. In messages, `what` names what is matched."""

    n: int
    names: tuple[str, ...] | None = None
    labels: list[Label] | None = None  # those of the frame or the series that the items came from

    @lazy
    def _by_name(self) -> NameIndex:
        return NameIndex(self.names or ())

    @lazy
    def _by_label(self) -> dict[Label, int]:
        return {label: number for number, label in enumerate(self.labels or ())}

    def number(self, item: object) -> int:
        """Return the number of an item that a rule gives by name or by number.

        An integer is read as a name if there is such a name, or if any name is a number.
        """
        if isinstance(item, BOOLEANS):
            raise InputError(f"{item} is no item")
        if not isinstance(item, Integral) or self._by_name.has_numbers or str(item) in self._by_name:
            return self._by_name.number(str(item))

        number = int(item)
        if not 0 <= number < self.n:
            raise InputError(f"unknown item {item}: items run from 0 to {self.n - 1}")
        if self._by_label.get(number, number) != number:
            raise InputError(f"{item} is one item's label and another's position; use a mask, or names")
        return number

    def places(self, given: Values, what: str) -> Sequence[int]:
        """Return the item that each value belongs to."""
        labels = given.labels
        if labels is None:
            if len(given.values) != self.n:
                raise InputError(f"{what} has {len(given.values)} amounts for {self.n} items")
            return range(self.n)
        if given.is_series:
            if all(label in self._by_label for label in labels):
                return [self._by_label[label] for label in labels]
            if self._goes_by_position(labels, what):
                return range(self.n)
        try:
            return list(map(self.number, labels))
        except InputError as error:
            if given.is_series and len(labels) == self.n:  # a filtered frame leaves gaps in its index
                raise InputError(f"{what}: in the series' index, {error.cause}; {_BY_ROW}") from None
            raise

    def _goes_by_position(self, index: list[Label], what: str) -> bool:
        """Tell whether a series' index only counts the rows. Refuse one that may or may not."""
        if len(index) != self.n or set(index) != set(range(self.n)):
            return False
        are_names = all(str(label) in self._by_name for label in index)
        if _is_shuffled(index):
            if not are_names:
                raise _two_readings(what)
            return False
        if are_names and self.names != tuple(map(str, index)):
            raise InputError(f"{what}: the series' index may hold names or rows; give a dict or a list")
        return True

    def selected(self, members: Values, what: str) -> list[int]:
        """Return the items that a mask marks, or that a list holds."""
        marked = ticked(members)
        if marked is not None:
            places = self.places(members, f"the mask of {what}")
            return [places[k] for k in marked]
        items = members.listed()
        if self._may_be_indicator(items) and set(items) <= {0, 1}:
            raise InputError(f"{what} lists only 0 and 1; for a mask, give True and False")
        return list(map(self.number, dict.fromkeys(items)))

    def choice(self, given: object) -> Iterable[object]:
        """Return a solution as item numbers, which are not yet checked.

        It may come as numbers, names, a mask or a vector of 0 and 1. Unlike in a rule, a number is always a
        position here, as it is in results.
        """
        if isinstance(given, _ShortIndicator):
            return np.flatnonzero(given)
        members = values_of(given)
        values = members.values
        if self._may_be_indicator(values) and ticked(members) is None and all(x in (0, 1) for x in values):
            members = members._replace(values=list(map(bool, values)))
        if ticked(members) is not None:
            return self.selected(members, "the choice")
        return [self._by_name.number(item) if isinstance(item, str) else item for item in members.listed()]

    def _may_be_indicator(self, values: list[Cell]) -> bool:
        """Tell whether there is a value for each item, and too many to be the items 0 and 1."""
        return len(values) == self.n and self.n > 2


class _ShortIndicator(np.ndarray):
    """A vector of 0 and 1 for one or two items. Only its type tells it from a list of item numbers."""

    def __array_wrap__(self, array: Foreign, context: object = None, return_scalar: bool = False) -> Foreign:
        """Make whatever is computed from it a plain array or number."""
        return array[()] if return_scalar else array.view(np.ndarray)


def indicator(items: Sequence[int], n: int) -> np.ndarray:
    """Return the vector x of 0 and 1 for these items, such that `Roster.choice` reads it back."""
    x = np.zeros(n, np.int64)
    x[items] = 1
    return x if n > 2 else x.view(_ShortIndicator)


def ticked(members: Values) -> list[int] | None:
    """Return the places of True if these values are a mask, and else None. A dict may mark with 0 and 1."""
    values = members.values
    if members.is_mapping and all(isinstance(value, Real) and value in (0, 1) for value in values):
        mark_count = len(values)
    else:
        mark_count = sum(isinstance(value, BOOLEANS) for value in values)
    if mark_count == 0:
        return None
    if mark_count < len(values):
        raise InputError("a mask holds only True and False, and no items or missing values")
    return [k for k, value in enumerate(values) if value]


def aligned_weights(
    given: Values | None, labels: list[Label] | None, names: list[Label] | None
) -> tuple[list[Cell] | None, list[Label] | None]:
    """Return the weights in the items' order, and the labels that the items then have.

    `labels` are those that came with the profits, and `names` those that the user gave.
    """
    if given is None:
        return None, labels
    if given.labels is None:
        return given.values, labels

    by_label = dict(zip(given.labels, given.values, strict=True))
    if labels is not None and by_label.keys() == set(labels):
        return [by_label[label] for label in labels], labels
    if _counts_rows(given.labels):
        return given.values, labels or given.labels
    if labels is not None and not _counts_rows(labels):
        raise InputError("the weights and the profits frame name different items")
    return _weights_beside_unlabelled_profits(by_label, given.is_series, names)


def _weights_beside_unlabelled_profits(
    by_label: dict[Label, Cell], is_series: bool, names: list[Label] | None
) -> tuple[list[Cell], list[Label] | None]:
    """Order weights by the names if their labels are those, and by number if their labels are positions."""
    labels = list(by_label)
    in_order_of_names = None if names is None else _labels_by_names(labels, names)
    if in_order_of_names is not None:
        return [by_label[label] for label in in_order_of_names], in_order_of_names
    if not _is_shuffled(labels):
        return list(by_label.values()), labels
    if is_series:
        raise _two_readings("the weights")
    return [by_label[k] for k in range(len(labels))], None


def _labels_by_names(labels: list[Label], names: list[Label]) -> list[Label] | None:
    """Return the weights' labels in the order of the names, or None if they are not meant as those names."""
    by_name = {str(label): label for label in labels}
    shared = by_name.keys() & set(map(str, names))
    if not shared:
        return None
    if len(shared) == len(labels) == len(names):
        return [by_name[str(name)] for name in names]
    if all(isinstance(label, Integral) for label in labels):  # row numbers may match some names by chance
        return None
    raise InputError("the weights' labels and the names are not the same items")


def _counts_rows(labels: list[Label]) -> bool:
    return labels == list(range(len(labels)))


def _is_shuffled(labels: list[Label]) -> bool:
    """Tell whether these are the numbers from 0 out of order, as after sorting a frame."""
    return not _counts_rows(labels) and set(labels) == set(range(len(labels)))


def _two_readings(what: str) -> InputError:
    return InputError(
        f"{what}: the series' index is out of order, so its rows and its labels mean different items; "
        f"{_BY_ROW}; if its index holds the items' numbers, as when only the series was sorted, "
        "give .sort_index()"
    )

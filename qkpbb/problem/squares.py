"""Turn a square of numbers, as Python holds it, into a matrix and the labels of its items.

    Given                                    Its labels
    an array, nested lists, a sparse matrix  none
    a dict of dicts, or by pairs (a, b)      the keys; a series with two levels is read alike
    a frame                                  the index and the titles; see `_of_frame`

A dict or a pivot table has only those items that stand in some pair. Such a square is *partial*, and gets its
other items, and their order, from the weights or the names.

The caller has said that this is a square, so no layout is guessed here. A frame that may be any table goes to
`read`, and is detected as a file is.
"""

from collections.abc import Mapping
from numbers import Integral
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem.argument_types import Foreign, Label
from qkpbb.problem.containers import Frame, Values, cells_of, check_has_no_labels, is_frame, is_stacked
from qkpbb.problem.pair_rows import entries_of, is_nested
from qkpbb.problem.pivots import check_has_no_margins, with_zeros_for_gaps
from qkpbb.problem.profits import real_numbers


class LabelledSquare(NamedTuple):
    """A square, whose k-th row and k-th column both belong to the k-th label."""

    matrix: Foreign  # dense or sparse; its numbers are checked later
    labels: list[Label] | None = None
    is_partial: bool = False

    def covering(self, weights: Values | None, names: list[Label] | None) -> "LabelledSquare":
        """Give a partial square a row and a column for each item that the weights or the names list."""
        if not self.is_partial or self.labels is None:
            return self
        items = _all_items(self.labels, weights, names)
        places = _places(items)
        for label in self.labels:
            if label not in places:
                raise InputError(f"unknown item {label!r} in the profits")

        new_place = np.array([places[label] for label in self.labels], int)
        entries = sparse.coo_array(self.matrix)
        n = len(items)
        matrix = sparse.coo_array((entries.data, (new_place[entries.row], new_place[entries.col])), (n, n))
        return LabelledSquare(matrix, items)


def square_of(given: Foreign) -> LabelledSquare:
    """Read any square. A masked entry is 0."""
    is_dict = isinstance(given, Mapping) and not hasattr(given, "coords")  # xarray's datasets are mappings
    if is_dict or is_stacked(given):
        return _of_entries(given)
    if is_frame(given):
        return _of_frame(Frame.of(given))

    if not sparse.issparse(given):
        check_has_no_labels(given)
    if isinstance(given, np.ma.MaskedArray):
        return LabelledSquare(given.filled(0))
    return LabelledSquare(given)


def _places(labels: list[Label]) -> dict[Label, int]:
    """Return each label's place in the list."""
    return {label: k for k, label in enumerate(labels)}


def _all_items(labels: list[Label], weights: Values | None, names: list[Label] | None) -> list[Label]:
    """List all items in their order, given the labels that a partial square has."""
    if weights and weights.labels:
        return weights.labels

    are_numbers = all(isinstance(label, Integral) for label in labels)
    are_names = names is not None and set(labels) <= set(names)
    if weights and are_numbers and not are_names:  # they are positions in the list of weights
        return list(range(len(weights.values)))
    if weights and names is None:
        raise InputError("the profits go by label, so give the weights by label too, or give names")
    if names:
        return names
    return sorted(labels) if are_numbers else labels  # type: ignore[type-var]  # numbers can be sorted


def _of_entries(given: Foreign) -> LabelledSquare:
    """Read a dict of dicts, or a dict or a series whose keys are pairs."""
    entries = entries_of(given)
    outer_keys = list(given) if is_nested(given) else []  # one of them may have an empty dict
    in_pairs = [label for first, second, _ in entries for label in (first, second)]
    labels = list(dict.fromkeys(outer_keys + in_pairs))

    places = _places(labels)
    rows = np.array([places[first] for first, _, _ in entries], int)
    columns = np.array([places[second] for _, second, _ in entries], int)
    numbers = real_numbers([number for _, _, number in entries])
    n = len(labels)
    return LabelledSquare(sparse.coo_array((numbers, (rows, columns)), (n, n)), labels, is_partial=True)


def _of_frame(given: Frame) -> LabelledSquare:
    """Match a frame's columns to its rows, in the first of these ways that fits.

    1. It has no index, as in polars. The rows stand in the order of the columns.
    2. The index and the titles are the same labels, in any order.
    3. One of the two only counts 0, 1, 2. The other has the labels, and both stand in one order.
    4. They overlap, as in a pivot table. The square is partial.
    """
    if len(set(given.titles)) < len(given.titles):
        raise InputError("the profits frame has two columns with one title")
    frame = _with_labels_as_index(given)
    matrix = np.array([np.asarray(column) for column in frame.columns]).T
    positions = list(range(len(frame.titles)))

    down = frame.labels
    if down is None:
        are_unnamed = frame.titles == [f"column_{k}" for k in positions]  # as polars titles an array
        return LabelledSquare(matrix, None if are_unnamed else frame.titles)

    across = _titles_as_labels(frame.titles, down)
    if set(down) == set(across):
        places = _places(across)
        matrix = matrix[:, [places[label] for label in down]]
        check_has_no_margins(matrix, down)
        return LabelledSquare(with_zeros_for_gaps(matrix), down)

    is_pivot = frame.is_pivot and not set(down).isdisjoint(across)
    if not is_pivot and len(down) == len(positions):
        if down == positions:
            return LabelledSquare(matrix, frame.titles)
        if frame.titles == positions:
            return LabelledSquare(matrix, down)
    return _of_part(matrix, down, across, is_pivot=is_pivot)


def _with_labels_as_index(frame: Frame) -> Frame:
    """Make an index of a column that holds exactly the titles of the others, as `reset_index` leaves it."""
    if not frame.columns or len(frame.columns) != len(frame.columns[0]) + 1:
        return frame
    for k, column in enumerate(frame.columns):
        labels = list(map(str, cells_of(column)))
        other_titles = list(map(str, frame.titles[:k] + frame.titles[k + 1 :]))
        if sorted(labels) == sorted(other_titles):
            other_columns = frame.columns[:k] + frame.columns[k + 1 :]
            return frame._replace(titles=other_titles, columns=other_columns, labels=labels)
    return frame


def _titles_as_labels(titles: list[Label], labels: list[Label]) -> list[Label]:
    """Replace each title by the label that it spells. `read_csv` gives the label 7, but the title "7"."""
    by_spelling = {str(label): label for label in labels}
    return [by_spelling.get(str(title), title) for title in titles]


def _of_part(matrix: np.ndarray, down: list[Label], across: list[Label], *, is_pivot: bool) -> LabelledSquare:
    """Read a frame whose rows and columns have different labels, and refuse it unless there is a reason.

    A pivot table has the pairs' first items down, and their second items across. A triangle without its
    diagonal may have lost its empty row and its empty column.
    """
    mismatch = InputError("the rows and the columns of the profits frame name different items")
    if matrix.dtype.kind not in "fiu" or len(set(down)) < len(down):
        raise mismatch

    labels = list(dict.fromkeys([*down, *across]))
    places = _places(labels)
    whole = np.zeros((len(labels), len(labels)))
    whole[np.ix_([places[label] for label in down], [places[label] for label in across])] = matrix
    whole[np.isnan(whole)] = 0

    is_given = whole != 0
    is_triangle = len(labels) == len(down) + 1 and not (is_given & is_given.T).any()
    if not (is_pivot or is_triangle):
        raise mismatch
    check_has_no_margins(matrix, down)
    return LabelledSquare(whole, labels, is_partial=True)

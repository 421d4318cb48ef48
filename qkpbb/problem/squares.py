"""Read a square of numbers as Python holds it: an array, a frame, or a dict or series by two labels."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem.argument_types import Foreign, Label
from qkpbb.problem.containers import Frame, Values, cells_of, check_has_no_labels, is_frame, is_stacked
from qkpbb.problem.pair_rows import entries_of, is_nested
from qkpbb.problem.profits import real_numbers

_MARGINS = ("all", "total", "grand total", "sum", "mean")


class LabelledSquare(NamedTuple):
    """A square, with the labels of its rows and columns if it has any."""

    matrix: Foreign  # dense or sparse; its numbers are checked later
    labels: list[Label] | None = None
    is_partial: bool = False  # it may leave items out, and its labels stand in no order of the user's

    def covering(self, weights: Values | None, names: list[Label] | None) -> "LabelledSquare":
        """Give a partial square a row for each item that the weights or the names list."""
        if not self.is_partial or self.labels is None:
            return self
        items = _all_items(self.labels, weights, names)
        places = {label: k for k, label in enumerate(items)}
        for label in self.labels:
            if label not in places:
                raise InputError(f"unknown item {label!r} in the profits")

        order = np.array([places[label] for label in self.labels], int)
        entries = sparse.coo_array(self.matrix)
        n = len(items)
        return LabelledSquare(
            sparse.coo_array((entries.data, (order[entries.row], order[entries.col])), (n, n)), items
        )


def _all_items(labels: list[Label], weights: Values | None, names: list[Label] | None) -> list[Label]:
    """List all items, of which a partial square has these labels. Numbers may be positions of the weights."""
    if weights and weights.labels:
        return weights.labels
    are_numbers = all(isinstance(label, Integral) for label in labels)
    if weights and are_numbers and (names is None or not set(labels) <= set(names)):
        return list(range(len(weights.values)))
    if weights and names is None:
        raise InputError("the profits go by label, so give the weights by label too, or give names")
    if names:
        return names
    return sorted(labels) if are_numbers else labels  # type: ignore[type-var]  # numbers can be sorted


def square_of(given: Foreign) -> LabelledSquare:
    """Read any square. A masked entry is 0."""
    if (isinstance(given, Mapping) and not hasattr(given, "coords")) or is_stacked(given):
        return _of_entries(given)
    if is_frame(given):
        return _of_frame(Frame.of(given))
    if not sparse.issparse(given):
        check_has_no_labels(given)
    return LabelledSquare(given.filled(0) if isinstance(given, np.ma.MaskedArray) else given)


def _of_entries(given: Foreign) -> LabelledSquare:
    """Read a dict of dicts, or a dict or a series whose keys are pairs."""
    rows = entries_of(given)
    row_labels = list(given) if is_nested(given) else []
    labels = list(dict.fromkeys([*row_labels, *(end for row in rows for end in row[:2])]))
    places = {label: k for k, label in enumerate(labels)}

    ends = np.array([(places[first], places[second]) for first, second, _ in rows], int).reshape(-1, 2)
    numbers = real_numbers([number for _, _, number in rows])
    n = len(labels)
    return LabelledSquare(sparse.coo_array((numbers, ends.T), (n, n)), labels, is_partial=True)


def _of_frame(given: Frame) -> LabelledSquare:
    """Match a frame's columns to its rows: by label, by position if one side only counts, or as a pivot."""
    if len(set(given.titles)) < len(given.titles):
        raise InputError("the profits frame has two columns with one title")
    frame = _with_labels_as_index(given)
    titles = frame.titles
    rows = frame.labels
    matrix = np.array([np.asarray(column) for column in frame.columns]).T
    positions = list(range(len(titles)))
    if rows is None:
        are_unnamed = titles == [f"column_{k}" for k in positions]  # as polars titles an array's columns
        return LabelledSquare(matrix, None if are_unnamed else titles)

    spellings = {str(label): label for label in rows}  # read_csv leaves the titles as text
    across = [spellings.get(str(title), title) for title in titles]
    if set(rows) == set(across):
        places = {label: k for k, label in enumerate(across)}
        matrix = _without_gaps(matrix[:, [places[label] for label in rows]])
        _check_has_no_margins(matrix, rows)
        return LabelledSquare(matrix, rows)

    is_pivot = frame.is_pivot and not set(rows).isdisjoint(across)
    if len(rows) == len(titles) and positions in (rows, titles) and not is_pivot:
        return LabelledSquare(matrix, titles if rows == positions else rows)
    return _of_part(matrix, rows, across, is_pivot=is_pivot)


def _with_labels_as_index(frame: Frame) -> Frame:
    """Make an index of a column that holds exactly the titles of the others."""
    if not frame.columns or len(frame.columns) != len(frame.columns[0]) + 1:
        return frame
    for k, column in enumerate(frame.columns):
        labels = list(map(str, cells_of(column)))
        others = list(map(str, frame.titles[:k] + frame.titles[k + 1 :]))
        if sorted(labels) == sorted(others):
            return frame._replace(
                titles=others, columns=frame.columns[:k] + frame.columns[k + 1 :], labels=labels
            )
    return frame


def _of_part(matrix: np.ndarray, rows: list[Label], across: list[Label], *, is_pivot: bool) -> LabelledSquare:
    """Read a pivot of some pairs, or a triangle that has lost its empty row and column."""
    places = {label: k for k, label in enumerate(dict.fromkeys([*rows, *across]))}
    if matrix.dtype.kind in "fiu" and len(set(rows)) == len(rows):
        whole = np.zeros((len(places), len(places)))
        whole[np.ix_([places[label] for label in rows], [places[label] for label in across])] = matrix
        whole[np.isnan(whole)] = 0
        is_given = whole != 0
        is_triangle = len(places) == len(rows) + 1 and not (is_given & is_given.T).any()
        if is_pivot or is_triangle:
            _check_has_no_margins(matrix, rows)
            return LabelledSquare(whole, list(places), is_partial=True)
    raise InputError("the rows and the columns of the profits frame name different items")


def _without_gaps(matrix: np.ndarray) -> np.ndarray:
    """Put 0 for a pivot's NaN, where no pair is listed. A NaN in a computed matrix is a fault, and stays."""
    if matrix.dtype.kind != "f":
        return matrix
    is_gap = np.isnan(matrix)
    if not is_gap.any() or is_gap.all():
        return matrix
    is_one_sided = not np.triu(~is_gap & ~is_gap.T, 1).any()
    is_mirrored = is_gap.diagonal().all() and (is_gap == is_gap.T).all()
    return np.where(is_gap, 0, matrix) if is_one_sided or is_mirrored else matrix


def _check_has_no_margins(matrix: np.ndarray, labels: Sequence[Label]) -> None:
    """Refuse a last row that sums up the others, as `pivot_table(margins=True)` adds it."""
    if matrix.dtype.kind not in "fiu" or len(matrix) < 3 or not matrix[-1].any():
        return
    body = matrix[:-1, :-1]
    adds_up = np.allclose(matrix[-1, :-1], np.nansum(body, axis=0), atol=0)
    is_framed = adds_up and np.isclose(matrix[-1, -1], np.nansum(body), atol=0)
    is_named = str(labels[-1]).casefold() in _MARGINS
    if (is_framed and len(matrix) > 3) or (is_named and (adds_up or labels[-1] == "All")):
        raise InputError(f"the row {labels[-1]!r} sums up the others; drop the margins of the frame")

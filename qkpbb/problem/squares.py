"""Numbers by two labels, as Python holds them: as a square, or as a row for each pair."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Number
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem.containers import Frame, Values, cells_of, check_has_no_labels, is_frame, is_stacked
from qkpbb.problem.profits import real_numbers
from qkpbb.problem.titles import EDGE_ID, PROFIT, WEIGHT, paired_titles, title_key, titled_ends

_MARGINS = ("all", "total", "grand total", "sum", "mean")


class Square(NamedTuple):
    matrix: Any
    labels: list[Any] | None = None
    is_partial: bool = False  # it may leave items out, and its labels stand in no order of the user's

    def covering(self, weights: Values | None, names: list[Any] | None) -> "Square":
        """A partial square, with a row for each item that the weights or the names list."""
        if not self.is_partial or self.labels is None:
            return self
        are_numbers = all(isinstance(label, Integral) for label in self.labels)
        items = (weights and weights.labels) or names
        if weights and (
            items is None or (are_numbers and items is names and not {*self.labels} <= {*(names or ())})
        ):
            if not are_numbers:
                raise InputError("the profits go by label, so give the weights by label too, or give names")
            items = list(range(len(weights.values)))
        items = items or (sorted(self.labels) if are_numbers else self.labels)
        places = {label: k for k, label in enumerate(items)}
        for label in self.labels:
            if label not in places:
                raise InputError(f"unknown item {label!r} in the profits")
        order, listed = np.array([places[label] for label in self.labels], int), sparse.coo_array(self.matrix)
        return Square(
            sparse.coo_array((listed.data, (order[listed.row], order[listed.col])), (len(items),) * 2), items
        )


def square_of(given: Any) -> Square:
    """A masked entry is 0."""
    if (isinstance(given, Mapping) and not hasattr(given, "coords")) or is_stacked(given):
        return _of_entries(given)
    if is_frame(given):
        return _of_frame(Frame.of(given))
    if not sparse.issparse(given):
        check_has_no_labels(given)
    return Square(given.filled(0) if isinstance(given, np.ma.MaskedArray) else given)


def _of_entries(given: Any) -> Square:
    rows, is_nested = _entries(given), _is_nested(given)
    labels = list(dict.fromkeys([*(given if is_nested else ()), *(end for row in rows for end in row[:2])]))
    places = {label: k for k, label in enumerate(labels)}
    ends = np.array([(places[first], places[second]) for first, second, _ in rows], int).reshape(-1, 2)
    return Square(
        sparse.coo_array((real_numbers([row[2] for row in rows]), ends.T), (len(labels),) * 2), labels, True
    )


def _is_nested(given: Any) -> bool:
    return isinstance(given, Mapping) and all(hasattr(row, "items") for row in given.values())


def _entries(given: Any) -> list[tuple[Any, Any, Any]]:
    """Of a dict of dicts, or of a dict or a series whose keys are pairs."""
    if _is_nested(given):
        return [(first, second, value) for first, row in given.items() for second, value in row.items()]
    if not all(isinstance(key, tuple) and len(key) == 2 for key, _ in given.items()):
        raise InputError("a dict of pairs has keys (first item, second item), or holds a dict for each item")
    return [(first, second, value) for (first, second), value in given.items()]


def _of_frame(frame: Frame) -> Square:
    titles, columns, rows, *_ = frame
    if len(set(titles)) < len(titles):
        raise InputError("the profits frame has two columns with one title")
    for k, column in enumerate(columns if columns and len(columns) == len(columns[0]) + 1 else ()):
        others = list(map(str, titles[:k] + titles[k + 1 :]))
        if sorted(own := list(map(str, cells_of(column)))) == sorted(others):  # the rows' labels, in a column
            titles, rows, columns = others, own, columns[:k] + columns[k + 1 :]
            break
    matrix, numbers = np.array([np.asarray(column) for column in columns]).T, list(range(len(titles)))
    if rows is None:
        return Square(matrix, None if titles == [f"column_{k}" for k in numbers] else titles)
    spelling = {str(label): label for label in rows}  # read_csv leaves the titles as text
    across = [spelling.get(str(title), title) for title in titles]
    if set(rows) == set(across):
        places = {label: k for k, label in enumerate(across)}
        matrix = _without_gaps(matrix[:, [places[label] for label in rows]])
        _check_has_no_margins(matrix, rows)
        return Square(matrix, rows)
    if (
        len(rows) == len(titles)
        and numbers in (rows, titles)
        and not (frame.is_pivot and {*rows} & {*across})
    ):
        return Square(matrix, titles if rows == numbers else rows)
    places = {label: k for k, label in enumerate(dict.fromkeys([*rows, *across]))}
    whole = np.full((len(places),) * 2, np.nan)
    if matrix.dtype.kind in "fiu" and len(set(rows)) == len(rows):
        whole[np.ix_([places[label] for label in rows], [places[label] for label in across])] = matrix
        is_given = np.nan_to_num(whole) != 0
        if (frame.is_pivot and {*rows} & {*across}) or (
            len(places) == len(rows) + 1 and not (is_given & is_given.T).any()
        ):
            _check_has_no_margins(matrix, rows)
            return Square(np.where(np.isnan(whole), 0, whole), list(places), True)
    raise InputError("the rows and the columns of the profits frame name different items")


def _without_gaps(matrix: np.ndarray) -> np.ndarray:
    """A pivot has NaN where no pair is listed. One in a matrix that was computed is a fault, and stays."""
    if matrix.dtype.kind != "f" or not (is_gap := np.isnan(matrix)).any():
        return matrix
    on_both_sides = np.triu(~is_gap & ~is_gap.T, 1)
    is_pivot = not on_both_sides.any() or (is_gap.diagonal().all() and (is_gap == is_gap.T).all())
    return np.where(is_gap, 0, matrix) if is_pivot and not is_gap.all() else matrix


def _check_has_no_margins(matrix: np.ndarray, labels: Sequence[Any]) -> None:
    if matrix.dtype.kind not in "fiu" or len(matrix) < 3 or not matrix[-1].any():
        return
    is_named = str(labels[-1]).casefold() in _MARGINS
    last, body = matrix[-1, :-1], matrix[:-1, :-1]
    adds_up = np.allclose(last, np.nansum(body, axis=0), atol=0)
    is_framed = adds_up and np.isclose(matrix[-1, -1], np.nansum(body), atol=0)
    if (is_framed and len(matrix) > 3) or (is_named and (adds_up or labels[-1] == "All")):
        raise InputError(f"the row {labels[-1]!r} sums up the others; drop the margins of the frame")


def pair_rows(given: Any) -> list[tuple[Any, ...]]:
    """(first, second, profit) for each pair. Where both directions have the same profit, it counts once."""
    if isinstance(given, Mapping) or is_stacked(given):
        rows = _entries(given)
        if isinstance(given, Mapping) and not _is_nested(given):
            return [(first, second, _profit_in(data)) for first, second, data in rows]
        seen: dict[tuple[Any, Any], Any] = {}
        for first, second, data in rows:
            if seen.get((second, first)) != (profit := _profit_in(data)):
                seen[first, second] = profit
        return [(*ends, profit) for ends, profit in seen.items()]
    if is_frame(given):
        return _rows_of_frame(Frame.of(given))
    check_has_no_labels(given)
    try:
        return [(first, second, _profit_in(data)) for first, second, data in given]
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("each pair must be (first item, second item, profit)") from None


def _profit_in(data: Any) -> Any:
    """A number, or the attributes of an edge."""
    if not isinstance(data, Mapping):
        return data
    data = {key: value for key, value in data.items() if key not in EDGE_ID}
    found = [key for key in data if key in PROFIT] or [key for key in data if isinstance(data[key], Number)]
    if len(found) > 1 or (data and not found):
        raise InputError(f"cannot tell the profit among {list(data)}; name it, as in graph.edges(data=NAME)")
    return data[found[0]] if found else 1


def _rows_of_frame(frame: Frame) -> list[tuple[Any, ...]]:
    titles, columns, *_ = frame if len(frame.titles) == 3 else frame.flat()
    if len(titles) != 3:
        raise InputError(f"a frame of pairs has two items and a profit, not the columns {frame.titles}")
    cells, keys = list(map(cells_of, columns)), [title_key(str(title)) for title in titles]
    ends = titled_ends(keys) or paired_titles(list(map(str, titles)))

    def looks_like_profits(k: int) -> tuple[bool, ...]:
        are_numbers = all(isinstance(cell, Number) for cell in cells[k][:100])
        has_decimals = are_numbers and any(cell % 1 for cell in cells[k][:100])
        return k not in (ends or ()), are_numbers, keys[k] in (*PROFIT, *WEIGHT), has_decimals

    first, second, profits = (cells[k] for k in sorted(range(3), key=looks_like_profits))
    return list(zip(first, second, profits, strict=True))

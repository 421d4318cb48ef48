"""What a pivot table has beside the profits: NaN where no pair is listed, and perhaps margins.

The *margins* are a last row and a last column that sum up or average the others, as
`pivot_table(margins=True)` adds them. Taken for an item, they would be chosen.
The reader of matrix tables looks for them with the same function.
"""

from collections.abc import Sequence

import numpy as np

from qkpbb.errors import InputError
from qkpbb.problem.argument_types import Label

_MARGIN_NAMES = ("all", "total", "grand total", "sum", "mean", "average")
_PROBED_COLUMNS = 50  # these nearly always show that a large square has no margins


def with_zeros_for_gaps(matrix: np.ndarray) -> np.ndarray:
    """Put 0 for a square's NaN, if they lie as a pivot leaves them. Any other NaN is a fault, and stays."""
    if matrix.dtype.kind != "f":
        return matrix
    is_gap = np.isnan(matrix)
    if not is_gap.any() or is_gap.all():
        return matrix

    # Each pair is listed in one direction only, or in both and no item with itself.
    is_listed_once = not np.triu(~is_gap & ~is_gap.T, 1).any()
    is_listed_twice = is_gap.diagonal().all() and (is_gap == is_gap.T).all()
    if is_listed_once or is_listed_twice:
        return np.where(is_gap, 0, matrix)
    return matrix


def check_has_no_margins(matrix: np.ndarray, labels: Sequence[Label]) -> None:
    """Refuse a frame that has margins. `labels` are those of its rows."""
    if matrix.dtype.kind not in "fiu" or len(matrix) < 3 or not np.nan_to_num(matrix[-1]).any():
        return
    if labels[-1] == "All" or has_margins(matrix, str(labels[-1])):  # All is what pandas calls them
        raise InputError(f"the row {labels[-1]!r} sums up the others; drop the margins of the frame")


def has_margins(matrix: np.ndarray, last_name: str) -> bool:
    """Tell whether the last row has the sums or the means of the columns above it.

    That may be chance. So the row must also have a margin's name, or end in the sum or mean of all entries.
    """
    if len(matrix) < 3 or not np.nan_to_num(matrix[-1]).any():
        return False
    body = matrix[:-1, :-1]
    last_row = np.nan_to_num(matrix[-1, :-1])

    for summarise in (_sums, _means, _means_without_zeros):
        parts = (slice(_PROBED_COLUMNS), slice(None))
        if not all(np.allclose(last_row[part], summarise(body[:, part]), atol=0) for part in parts):
            continue
        (of_all,) = summarise(body.reshape(-1, 1))
        ends_in_it = len(matrix) > 3 and np.isclose(matrix[-1, -1], of_all, atol=0)
        if ends_in_it or last_name.casefold() in _MARGIN_NAMES:
            return True
    return False


def _sums(columns: np.ndarray) -> np.ndarray:
    """Return each column's sum."""
    sums: np.ndarray = np.nansum(columns, axis=0)
    return sums


def _means(columns: np.ndarray) -> np.ndarray:
    """Return each column's mean. If all entries are equal it is NaN, since any row would then match."""
    is_listed = ~np.isnan(columns)
    if not is_listed.any() or np.ptp(columns[is_listed]) == 0:
        return np.full(columns.shape[1], np.nan)
    means: np.ndarray = _sums(columns) / is_listed.sum(axis=0).clip(min=1)
    return means


def _means_without_zeros(columns: np.ndarray) -> np.ndarray:
    """Return each column's mean, if a 0 stands for a pair that is not listed."""
    return _means(np.where(columns == 0, np.nan, columns))

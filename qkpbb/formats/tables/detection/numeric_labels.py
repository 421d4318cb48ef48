"""Tell whether the first row and column of a square only number the items, with a number in their corner.

Such a file is also a true square of one more item, so there is no proof either way. The signs are strong only
where true entries would hardly look so, and are not as the distances from a depot would be.
"""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from qkpbb.formats.tables.units import split_unit
from qkpbb.runtime.arrays import Floats, Matrix

_CORNER = 200  # so many rows and columns are looked at, apart from the first
_METRIC_CORNER = 30  # and so many for detours, which take cubic time
_MANY_REPEATS = 5  # where so many are expected in a row, none occurs in under 1% of rows
_SOME_REPEATS = 2


class LabelSigns(Enum):
    """How much speaks for labels."""

    NONE = auto()
    WEAK = auto()
    STRONG = auto()


def label_signs(rows: list[list[str]], start: int) -> LabelSigns:
    """Weigh the signs in a square, whose entries begin in the column `start`."""
    n = len(rows)
    if n < 4:
        return LabelSigns.NONE
    across = _numbers(rows[0][start + 1 : start + n])
    down = _numbers([row[start] for row in rows[1:]])
    if (down % 1 != 0).any() or len(set(down)) < len(down) or set(across) != set(down):
        return LabelSigns.NONE

    size = min(n, _CORNER)
    square = np.array([_numbers(row[start : start + size]) for row in rows[:size]])
    if np.isnan(square).any() or _is_a_line(square):
        return LabelSigns.NONE
    if not np.array_equal(across, down):
        if _are_reordered(across, down, square):
            return LabelSigns.STRONG
    elif _differ_in_kind(square) or _is_alone_no_distance(square):
        return LabelSigns.STRONG

    repeats = _usual_repeats(square)
    if _run_like_ids(down, square) or repeats >= _MANY_REPEATS:
        return LabelSigns.STRONG
    is_suspicious = (np.diff(down) > 0).all() or _is_far_above(square) or repeats >= _SOME_REPEATS
    return LabelSigns.WEAK if is_suspicious and square[0, 0] == 0 else LabelSigns.NONE


def _numbers(cells: Sequence[str]) -> Floats:
    """Read cells roughly, with either decimal mark. A blank is 0, and what is no number is NaN."""
    numbers = np.zeros(len(cells))
    for k, cell in enumerate(cells):
        if cell.strip():
            number, _ = split_unit(cell) or ("nan", "")
            try:
                numbers[k] = float(number.replace(",", "."))
            except ValueError:
                numbers[k] = np.nan
    return numbers


def _is_a_line(square: Matrix) -> bool:
    """Tell whether the entries depend only on the distance along a line. Then the first row counts too."""
    places = square[0]
    is_banded = np.array_equal(square[1:, 1:], square[:-1, :-1])
    return is_banded or np.array_equal(square, np.abs(places - places[:, None]))


def _are_reordered(across: Floats, down: Floats, square: Matrix) -> bool:
    """Judge the same numbers in two orders. Few rows have that by chance, but three numbers may."""
    if len(down) > 3:
        return True
    in_order = square[1:, 1:][np.ix_(down.argsort(), across.argsort())]
    return np.array_equal(in_order, in_order.T)


def _differ_in_kind(square: Matrix) -> bool:
    """Tell whether the first row and column differ in kind from the entries that they frame."""
    inner = square[1:, 1:]
    starts_like_ids = square[1:, 0].min() % 100 in (0, 1)
    is_alone_large = _is_far_above(square) and (starts_like_ids or _is_too_steep(square))
    is_alone_mirrored = not np.allclose(inner, inner.T)
    is_alone_whole = 4 * np.count_nonzero(inner % 1) > 3 * np.count_nonzero(inner)
    lacks_diagonal = square[0, 0] == 0 and inner[0, 0] != 0 and (inner.diagonal() == inner[0, 0]).all()
    return bool(is_alone_large or is_alone_mirrored or is_alone_whole or lacks_diagonal)


def _is_alone_no_distance(square: Matrix) -> bool:
    """Tell whether the framed entries are distances, and the first column cannot be."""
    inner = square[1:, 1:]
    return len(inner) > 5 and not inner.diagonal().any() and _is_metric(inner) and _is_too_steep(square)


def _usual_repeats(square: Matrix) -> float:
    """Return how many entries of a framed row repeat another, in the mean, since the first row has none.

    It is 0 if a framed row has none either, or if the first holds distances, whose spread may be wider.
    """
    repeats = []
    for k, row in enumerate(square[1:, 1:]):
        entries = np.delete(row, k)
        entries = entries[entries != 0]  # an item that is linked to all others may stand in a sparse square
        repeats.append(len(entries) - len(set(entries)))
    if min(repeats) == 0 or _is_metric(square):
        return 0
    return sum(repeats) / len(repeats)


def _run_like_ids(labels: Floats, square: Matrix) -> bool:
    """Tell whether numbers rise in equal steps, or are sorted or large and no distances from a depot."""
    steps = np.diff(labels)
    is_even = (steps == steps[0]).all()
    is_above = labels.min() > np.abs(square[1:, 1:]).max()
    if len(labels) < 4:  # three entries are often in step, so they must also start as ids do
        starts_like_ids = labels[0] in (0, steps[0]) or labels[0] % 100 == 1 or is_above
        return bool(is_even and steps[0] in (1, 10, 100) and starts_like_ids)

    is_run = labels.max() - labels.min() == len(labels) - 1
    if is_even or (is_run and (is_above or labels.min() > 9 or len(labels) > 5)):
        return True
    is_sorted = (steps > 0).all() or (len(labels) > 4 and (steps < 0).all())
    if is_sorted and len(labels) > 4 and not _is_metric(square):
        return True
    return bool((is_above or is_sorted) and _is_too_steep(square))


def _is_far_above(square: Matrix) -> bool:
    """Tell whether the first column is more than twice as large as every entry that it frames."""
    return bool(square[1:, 0].min() > 2 * np.abs(square[1:, 1:]).max() > 0)


def _is_too_steep(square: Matrix) -> bool:
    """Tell whether two items differ more in the first column than their distances from a depot could."""
    first = square[1:, 0]
    inner = square[1:, 1:]
    return bool((np.abs(first - first[:, None]) > inner + inner.T + 1).any())


def _is_metric(square: Matrix) -> bool:
    """Tell whether no detour is shorter than the direct way, but for rounding to whole numbers."""
    corner = square[:_METRIC_CORNER, :_METRIC_CORNER]
    detours = corner[:, :, None] + corner[None, :, :]
    return bool((corner <= detours.min(axis=1) + 1).all())

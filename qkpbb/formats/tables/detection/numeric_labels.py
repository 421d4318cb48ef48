"""Tell whether the first row and column of a square only number the items, with a number in their corner.

     0  21  22  23      Here 21, 22 and 23 are the *border*, and the nine numbers that
    21   0   7   1      they frame are the *inner* entries.
    22   7   0   8
    23   1   8   0

Such a file is also a true square of one more item, so there is no proof either way. Strong signs stop the
reading, and weak ones give a note. The signs are strong only where true entries would hardly look so. Above
all, the border must not be as the distances from a depot would be. All thresholds are set by hand.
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
_SMALL_CHANCE = 1e-3  # that a row of true entries looks like the border
_TINY_CHANCE = 1e-7
_MOSTLY = 0.75  # where a larger share of the inner entries are fractions, a whole border stands out
_CLOSE_CORRELATION = 0.8
_MIN_DISTANCES = 6  # so many items, or more, seldom keep the triangle inequality by chance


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
    if not _may_be_labels(across, down):
        return LabelSigns.NONE

    size = min(n, _CORNER)
    square = np.array([_numbers(row[start : start + size]) for row in rows[:size]])
    if np.isnan(square).any() or _is_a_line(square):
        return LabelSigns.NONE
    if _has_strong_signs(across, down, square):
        return LabelSigns.STRONG
    if square[0, 0] == 0 and _has_weak_signs(down, square):
        return LabelSigns.WEAK
    return LabelSigns.NONE


def _may_be_labels(across: Floats, down: Floats) -> bool:
    """Tell whether the first row and the first column hold the same whole numbers, each once."""
    return (down % 1 == 0).all() and len(set(down)) == len(down) and set(across) == set(down)


def _has_strong_signs(across: Floats, down: Floats, square: Matrix) -> bool:
    """Tell whether true entries would hardly look like this border."""
    if not np.array_equal(across, down):
        if _are_reordered(across, down, square):
            return True
    elif _differ_in_kind(square) or _is_alone_no_distance(square):
        return True

    if _run_like_ids(down, square) or _usual_repeats(square) >= _MANY_REPEATS:
        return True
    return _is_crowded(down, spread=4) and _chance_of_border(square) < _TINY_CHANCE


def _has_weak_signs(border: Floats, square: Matrix) -> bool:
    """Tell whether the border is sorted, or stands out, as a depot's distances may too."""
    is_sorted = (np.diff(border) > 0).all()
    if is_sorted or _is_far_above(square) or _usual_repeats(square) >= _SOME_REPEATS:
        return True
    return _is_crowded(border, spread=1) or _chance_of_border(square) < _SMALL_CHANCE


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


# The signs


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
    """Tell whether the border differs in kind from the inner entries."""
    border = square[1:, 0]
    inner = square[1:, 1:]
    starts_like_ids = border.min() % 100 in (0, 1)  # as 100 and 2001 do
    may_be_a_depot = _is_metric(square) and not _is_crowded(border, spread=2)
    are_large_ids = starts_like_ids and not may_be_a_depot

    # The border is the same across and down, and whole. Each sign is a way in which the rest is unlike it.
    is_alone_large = _is_far_above(square) and (are_large_ids or _is_too_steep(square))
    is_alone_mirrored = not np.allclose(inner, inner.T)
    is_alone_whole = np.count_nonzero(inner % 1) > _MOSTLY * np.count_nonzero(inner)
    # The inner entries have one number on their diagonal, such as 1, and the corner has 0 in its place.
    lacks_diagonal = square[0, 0] == 0 and inner[0, 0] != 0 and (inner.diagonal() == inner[0, 0]).all()
    return bool(is_alone_large or is_alone_mirrored or is_alone_whole or lacks_diagonal)


def _is_alone_no_distance(square: Matrix) -> bool:
    """Tell whether the inner entries are distances, and the border cannot be."""
    inner = square[1:, 1:]
    are_distances = len(inner) >= _MIN_DISTANCES and not inner.diagonal().any() and _is_metric(inner)
    return are_distances and _is_too_steep(square)


def _usual_repeats(square: Matrix) -> float:
    """Return how many entries of an inner row repeat another, in the mean, since the border has none.

    It is 0 if an inner row has none either, or if the border holds distances, whose spread may be wider.
    """
    repeats = []
    for k, row in enumerate(square[1:, 1:]):
        entries = np.delete(row, k)
        entries = entries[entries != 0]  # an item that is linked to all others may stand in a sparse square
        repeats.append(len(entries) - len(set(entries)))
    if min(repeats) == 0 or _is_metric(square):
        return 0
    return sum(repeats) / len(repeats)


def _chance_of_border(square: Matrix) -> float:
    """Estimate the chance that numbers drawn like the inner entries all differ, within the border's range.

    It is 1 if the border is a row of its own kind for a reason: as a depot's distances, or as the products of
    a small item with the others.
    """
    if _is_metric(square) or _follows_inner_rows(square):
        return 1
    border = square[1:, 0]
    n = len(border)
    entries = square[1:, 1:][np.triu_indices(n, 1)]
    in_range = np.count_nonzero((entries >= border.min()) & (entries <= border.max()))
    # Adding 1 keeps the share above 0. The second factor is that of the birthday problem.
    all_in_range = ((in_range + 1) / (len(entries) + 1)) ** n
    all_differ = np.prod(1 - np.arange(n) / (np.ptp(border) + 1))
    return float(all_in_range * all_differ)


def _follows_inner_rows(square: Matrix) -> bool:
    """Tell whether the border's numbers are large where their rows' are. A label says nothing of its row."""
    sums = square[1:, 1:].sum(axis=1)
    return bool(np.ptp(sums) > 0 and np.corrcoef(square[1:, 0], sums)[0, 1] > _CLOSE_CORRELATION)


def _run_like_ids(border: Floats, square: Matrix) -> bool:
    """Tell whether numbers rise in equal steps, or are sorted or large and no distances from a depot."""
    steps = np.diff(border)
    is_even = (steps == steps[0]).all()
    is_above = border.min() > np.abs(square[1:, 1:]).max()
    if len(border) < 4:  # three entries are often in step, so they must be like 0, 1, 2 or 10, 20, 30
        starts_like_ids = border[0] in (0, steps[0]) or border[0] % 100 == 1 or is_above
        return bool(is_even and steps[0] in (1, 10, 100) and starts_like_ids)

    # A few one-digit entries often leave no gap by chance. Larger ones, or more than five, seldom do.
    is_hardly_chance = is_above or border.min() > 9 or len(border) > 5
    if is_even or (_is_crowded(border, spread=1) and is_hardly_chance):
        return True

    # Four entries rise by chance in 1 row of 24, and five in 1 of 120. Places may be listed by distance.
    is_sorted = (steps > 0).all() or (len(border) > 4 and (steps < 0).all())
    if is_sorted and len(border) > 4 and not _is_metric(square):
        return True
    return bool((is_above or is_sorted) and _is_too_steep(square))


# Measures of the border


def _is_crowded(border: Floats, spread: int) -> bool:
    """Tell whether its range has at most `spread` whole numbers for each entry. With 1 it has no gaps."""
    return bool(np.ptp(border) + 1 <= spread * len(border))


def _is_far_above(square: Matrix) -> bool:
    """Tell whether the border is more than twice as large as every inner entry."""
    return bool(square[1:, 0].min() > 2 * np.abs(square[1:, 1:]).max() > 0)


def _is_too_steep(square: Matrix) -> bool:
    """Tell whether two items differ more in the border than their distances from a depot could."""
    border = square[1:, 0]
    inner = square[1:, 1:]
    return bool((np.abs(border - border[:, None]) > inner + inner.T + 1).any())


def _is_metric(square: Matrix) -> bool:
    """Tell whether no detour is shorter than the direct way, but for rounding to whole numbers."""
    corner = square[:_METRIC_CORNER, :_METRIC_CORNER]
    detours = corner[:, :, None] + corner[None, :, :]
    return bool((corner <= detours.min(axis=1) + 1).all())

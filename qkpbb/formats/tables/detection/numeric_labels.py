"""Tell whether the first row and column of a square only number the items, with a number in their corner.

     0  21  22  23      Here 21, 22 and 23 are the *edge*, and the nine numbers that
    21   0   7   1      they frame are the *inner* entries.
    22   7   0   8
    23   1   8   0

Such a file is also a true square of one more item, so there is no proof either way. Strong signs stop the
reading, and weak ones give a note. The signs are strong only where true entries would hardly look so. Above
all, the edge must not be as the distances from a depot would be.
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
_SMALL_CHANCE = 1e-3  # that a row of true entries looks like the edge
_TINY_CHANCE = 1e-7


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
    """Tell whether true entries would hardly look like this edge."""
    if not np.array_equal(across, down):
        if _are_reordered(across, down, square):
            return True
    elif _differ_in_kind(square) or _is_alone_no_distance(square):
        return True

    if _run_like_ids(down, square) or _usual_repeats(square) >= _MANY_REPEATS:
        return True
    return _is_crowded(down, spread=4) and _chance_of_edge(square) < _TINY_CHANCE


def _has_weak_signs(edge: Floats, square: Matrix) -> bool:
    """Tell whether the edge is sorted, or stands out, as a depot's distances may too."""
    is_sorted = (np.diff(edge) > 0).all()
    if is_sorted or _is_far_above(square) or _usual_repeats(square) >= _SOME_REPEATS:
        return True
    return _is_crowded(edge, spread=1) or _chance_of_edge(square) < _SMALL_CHANCE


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
    """Tell whether the edge differs in kind from the inner entries."""
    edge = square[1:, 0]
    inner = square[1:, 1:]
    starts_like_ids = edge.min() % 100 in (0, 1)
    may_be_a_depot = _is_metric(square) and not _is_crowded(edge, spread=2)
    are_large_ids = starts_like_ids and not may_be_a_depot

    is_alone_large = _is_far_above(square) and (are_large_ids or _is_too_steep(square))
    is_alone_mirrored = not np.allclose(inner, inner.T)
    is_alone_whole = 4 * np.count_nonzero(inner % 1) > 3 * np.count_nonzero(inner)
    lacks_diagonal = square[0, 0] == 0 and inner[0, 0] != 0 and (inner.diagonal() == inner[0, 0]).all()
    return bool(is_alone_large or is_alone_mirrored or is_alone_whole or lacks_diagonal)


def _is_alone_no_distance(square: Matrix) -> bool:
    """Tell whether the inner entries are distances, and the edge cannot be."""
    inner = square[1:, 1:]
    return len(inner) > 5 and not inner.diagonal().any() and _is_metric(inner) and _is_too_steep(square)


def _usual_repeats(square: Matrix) -> float:
    """Return how many entries of an inner row repeat another, in the mean, since the edge has none.

    It is 0 if an inner row has none either, or if the edge holds distances, whose spread may be wider.
    """
    repeats = []
    for k, row in enumerate(square[1:, 1:]):
        entries = np.delete(row, k)
        entries = entries[entries != 0]  # an item that is linked to all others may stand in a sparse square
        repeats.append(len(entries) - len(set(entries)))
    if min(repeats) == 0 or _is_metric(square):
        return 0
    return sum(repeats) / len(repeats)


def _chance_of_edge(square: Matrix) -> float:
    """Estimate the chance that numbers drawn like the inner entries all differ, and lie in the edge's range.

    It is 1 if the edge is a row of its own kind for a reason: as a depot's distances, or as the products of a
    small item with the others.
    """
    if _is_metric(square) or _follows_inner_rows(square):
        return 1
    edge = square[1:, 0]
    n = len(edge)
    entries = square[1:, 1:][np.triu_indices(n, 1)]
    in_range = np.count_nonzero((entries >= edge.min()) & (entries <= edge.max()))
    all_in_range = ((in_range + 1) / (len(entries) + 1)) ** n
    all_differ = np.prod(1 - np.arange(n) / (np.ptp(edge) + 1))
    return float(all_in_range * all_differ)


def _follows_inner_rows(square: Matrix) -> bool:
    """Tell whether each number of the edge is large where its row's are. A label says nothing of its row."""
    sums = square[1:, 1:].sum(axis=1)
    return bool(np.ptp(sums) > 0 and np.corrcoef(square[1:, 0], sums)[0, 1] > 0.8)


def _run_like_ids(edge: Floats, square: Matrix) -> bool:
    """Tell whether numbers rise in equal steps, or are sorted or large and no distances from a depot."""
    steps = np.diff(edge)
    is_even = (steps == steps[0]).all()
    is_above = edge.min() > np.abs(square[1:, 1:]).max()
    if len(edge) < 4:  # three entries are often in step, so they must also start as ids do
        starts_like_ids = edge[0] in (0, steps[0]) or edge[0] % 100 == 1 or is_above
        return bool(is_even and steps[0] in (1, 10, 100) and starts_like_ids)

    is_hardly_chance = is_above or edge.min() > 9 or len(edge) > 5
    if is_even or (_is_crowded(edge, spread=1) and is_hardly_chance):
        return True
    is_sorted = (steps > 0).all() or (len(edge) > 4 and (steps < 0).all())
    if is_sorted and len(edge) > 4 and not _is_metric(square):
        return True
    return bool((is_above or is_sorted) and _is_too_steep(square))


# Measures of the edge


def _is_crowded(edge: Floats, spread: int) -> bool:
    """Tell whether its range has at most `spread` whole numbers for each entry. With 1 it has no gaps."""
    return bool(np.ptp(edge) + 1 <= spread * len(edge))


def _is_far_above(square: Matrix) -> bool:
    """Tell whether the edge is more than twice as large as every inner entry."""
    return bool(square[1:, 0].min() > 2 * np.abs(square[1:, 1:]).max() > 0)


def _is_too_steep(square: Matrix) -> bool:
    """Tell whether two items differ more in the edge than their distances from a depot could."""
    edge = square[1:, 0]
    inner = square[1:, 1:]
    return bool((np.abs(edge - edge[:, None]) > inner + inner.T + 1).any())


def _is_metric(square: Matrix) -> bool:
    """Tell whether no detour is shorter than the direct way, but for rounding to whole numbers."""
    corner = square[:_METRIC_CORNER, :_METRIC_CORNER]
    detours = corner[:, :, None] + corner[None, :, :]
    return bool((corner <= detours.min(axis=1) + 1).all())

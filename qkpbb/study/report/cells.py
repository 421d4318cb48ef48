"""Averages, and how numbers are written in a table's cell.

A figure that is not known is None or NaN, and shows as a dash. Brackets mark a figure that comes from a run
which was stopped.
"""

import math
from collections.abc import Callable, Iterable
from statistics import fmean

from qkpbb.study.record import Run

Average = Callable[[list[float]], float]

UNKNOWN = "-"
VISIBLE_GAP = 0.005  # in percent; a smaller one rounds to 0.00


def shifted_geometric_mean(values: Iterable[float], shift: float) -> float:
    """Return the geometric mean of value + shift, less the shift. That damps the weight of tiny values."""
    logs = [math.log(value + shift) for value in values]
    return math.exp(fmean(logs)) - shift if logs else math.nan


def of_known(average: Average, values: Iterable[float | None]) -> float:
    """Return the average of those values that are known, or NaN if none is."""
    known = [value for value in values if value is not None and not math.isnan(value)]
    return average(known) if known else math.nan


def marked(cell: str, runs: list[Run]) -> str:
    """Put an average in brackets, unless all of its runs were solved."""
    if cell == UNKNOWN or all(run.is_solved for run in runs):
        return cell
    return f"({cell})"


def solved_cell(runs: list[Run]) -> str:
    """Say how many of the runs were solved."""
    return f"{sum(run.is_solved for run in runs)} of {len(runs)}"


def fixed(value: float | None, places: int = 0) -> str:
    """Write a number with so many decimal places."""
    if value is None or math.isnan(value):
        return UNKNOWN
    return f"{value:z.{places}f}"


def significant(value: float | None, digits: int = 12) -> str:
    """Write a number with so many significant digits, or a larger one with all of its whole digits."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def seconds_cell(seconds: float | None) -> str:
    """Write a time with three places, or with three significant digits if it is short."""
    if seconds is not None and seconds > 0:
        places_for_three_digits = 2 - math.floor(math.log10(seconds))
        return fixed(seconds, max(3, places_for_three_digits))
    return fixed(seconds)


def root_gap_cell(gap: float | None) -> str:
    """Write a root gap, in percent."""
    return fixed(gap, 2)


def final_gap_cell(gap: float) -> str:
    """Write a final gap, in percent. One that is still open never shows as 0."""
    return "<0.01" if 0 < gap < VISIBLE_GAP else fixed(gap, 2)

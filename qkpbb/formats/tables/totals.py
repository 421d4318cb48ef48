"""Find the rows that sum up or average the others, and are no items. Only their numbers can show it.

A *suspect* is such a row. A likely one stops the reading, unless --totals says what to do with it. One that
may well be chance stays an item, and gets a note.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qkpbb.errors import InputError, quoted
from qkpbb.formats.account import listing
from qkpbb.formats.sheets.grid import HEAD_ROWS, filled
from qkpbb.formats.tables import words
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.units import is_amount
from qkpbb.runtime.arrays import Floats, Mask, Matrix

_COMPARED_COLUMNS = 12
_NOTED_ROWS = 3
_LAST_ROWS = 3
_ROUNDING = 1e-9  # of a sum, as a share of it
_DIGITS = re.compile(r"[0-9]+")


class _Suspect(NamedTuple):
    """A row that may be no item."""

    row: int
    is_likely: bool


def item_rows(
    table: Table, names: Sequence[str], numbers: Matrix, is_paired: Callable[[str], bool]
) -> list[int]:
    """Return the rows to keep. One that stands in a pair is an item, whatever its numbers."""
    suspects = [*_suspects(table, names, numbers, is_paired), *_below_a_roster(table, names)]
    likely = sorted({suspect.row for suspect in suspects if suspect.is_likely})
    if likely:
        leave_out(table, [names[row] for row in likely], table.lines[likely[0]])
    for row in sorted({suspect.row for suspect in suspects} - set(likely))[:_NOTED_ROWS]:
        table.source.note(
            f"{quoted(names[row])} is read as an item; if it is a total, take it out", table.lines[row]
        )
    kept: list[int] = np.delete(np.arange(len(names)), likely).tolist()
    return kept


def pair_rows(table: Table, ends: Sequence[list[str]], profits: Floats, strangers: set[str]) -> Mask:
    """Mark the rows to keep in a list of pairs. `strangers` are the labels that need not be items."""
    is_kept = np.ones(len(profits), np.bool_)
    if table.source.options.totals == "keep" or len(profits) < 3 or not strangers:
        return is_kept
    gone = _totals_of_pairs(ends, profits, strangers)
    if gone:
        leave_out(table, [f"{ends[0][k]} {ends[1][k]}".strip() for k in gone], table.lines[gone[0]])
    is_kept[gone] = False
    return is_kept


def leave_out(table: Table, names: Sequence[str], line: int | None) -> None:
    """Note that these rows or columns are left out, and refuse that unless the user has asked for it."""
    if not names:
        return
    if table.source.options.totals != "skip":
        cause = f"the row {quoted(names[0])} sums up the others, averages them, or is about them all"
        ways = "give --totals skip to leave out such rows, or --totals keep if they are items"
        raise InputError(f"{cause}; {ways}", line=line)
    table.source.note(f"left out as totals: {listing(names)}")


def _totals_of_pairs(ends: Sequence[list[str]], profits: Floats, strangers: set[str]) -> list[int]:
    """List the rows that sum up pairs: those named so or blank, and a first or last row of strangers."""
    summaries = set(filter(_may_name_a_total_of_pairs, strangers))
    named = set()
    if summaries:
        named = {k for k, pair in enumerate(zip(*ends, strict=True)) if not summaries.isdisjoint(pair)}
    outer = {k for k in (0, len(profits) - 1) if {ends[0][k], ends[1][k]} <= strangers}
    rows = sorted(named | outer)
    plain = np.delete(profits, rows)

    totals = []
    for before, row in pairwise([-1, *rows]):
        own = profits[row]
        if row in named and len(plain) >= 2:
            expected = [plain.sum(), profits[before + 1 : row].sum(), plain.mean()]
            slack = _half_unit(own) * len(plain)
        elif len(plain) >= 3:
            expected = [plain.sum()]
            slack = _half_unit(own) * (own % 1 != 0)
        else:
            continue
        if _is_near(own, np.array(expected), np.minimum(slack, abs(own) / 10)).any():
            totals.append(row)
    return totals


def _may_name_a_total_of_pairs(label: str) -> bool:
    """Tell whether a label is blank, or speaks of a sum or a mean. Max and Min are people here."""
    if label.isdigit():  # far quicker than the patterns
        return False
    return not label or bool(words.SUM.search(label) or words.MEAN.search(label))


def _suspects(
    table: Table, names: Sequence[str], numbers: Matrix, is_paired: Callable[[str], bool]
) -> list[_Suspect]:
    """Find the suspects among the items: by their names, by their places, and by their numbers alone."""
    numbers = numbers[:, np.flatnonzero(numbers.any(axis=0))[:_COMPARED_COLUMNS]]
    if table.source.options.totals == "keep" or len(names) < 3 or not numbers.size:
        return []

    found = [*_by_name(names, numbers), *_by_place(table, names, numbers)]
    suspects = [suspect for suspect in found if not is_paired(names[suspect.row])]
    rest = np.delete(np.arange(len(names)), [suspect.row for suspect in suspects if suspect.is_likely])
    for order in (rest, rest[::-1]):  # a total may also stand above its rows
        for place, is_likely in _by_numbers(numbers[order]):
            if not is_paired(names[order[place]]):
                suspects.append(_Suspect(int(order[place]), is_likely))
    return suspects


def _below_a_roster(table: Table, names: Sequence[str]) -> Iterator[_Suspect]:
    """Yield a roster's last rows that are called a total or a mean, and have nothing else but numbers.

    Here the name must tell, since a roster may have neither weights nor profits.
    """
    options = table.source.options
    if not options.states_roster or options.totals == "keep":
        return
    for row in range(len(names))[-_LAST_ROWS:]:
        name = names[row]
        has_only_numbers = all(cell == name or is_amount(cell) for cell in filled(table.rows[row]))
        if has_only_numbers and (words.SUM.search(name) or words.MEAN.search(name)):
            yield _Suspect(row, bool(words.SUM.fullmatch(name) or words.MEAN.fullmatch(name)))


def _by_place(table: Table, names: Sequence[str], numbers: Matrix) -> Iterator[_Suspect]:
    """Yield a second header of years, and a first or last row that states the budget."""
    first = numbers[0]
    are_years = ((first >= 1900) & (first <= 2100) & (first % 1 == 0)).all()
    if are_years and (numbers[1:] < 1000).all():
        yield _Suspect(0, len(first) > 1 or not names[0] or bool(words.YEAR.search(names[0])))

    fewest_cells = min(len(filled(row)) for row in table.rows[1:-1][:HEAD_ROWS])
    is_square = set(names) <= set(table.header)
    usual_step = max(1, table.lines[1] - table.lines[0])
    for row in (0, len(names) - 1):
        is_short = len(filled(table.rows[row])) < fewest_cells
        if is_square and not is_short:
            continue  # a full row with a column of its own is an item, whatever its name
        is_set_off = row > 0 and table.lines[row] - table.lines[row - 1] > usual_step
        if words.BUDGET.search(names[row]) or (is_short and is_set_off):
            is_a_limit = bool(words.BUDGET.fullmatch(names[row])) and _may_be_limits(numbers, row)
            yield _Suspect(row, is_short or is_set_off or is_a_limit)
        elif is_short and names[row] not in table.header and _is_a_lone_maximum(numbers, row):
            yield _Suspect(row, table.source.options.has_rules)  # only a rule can make it worth choosing


def _may_be_limits(numbers: Matrix, row: int) -> bool:
    """Tell a row of limits from an item: it has one number and zeros, or only numbers above all others."""
    own = numbers[row]
    if len(own) > 1 and np.count_nonzero(own) == 1:
        return True
    is_above = own > np.delete(numbers, row, axis=0).max(axis=0)
    return bool(is_above[own != 0].all())


def _is_a_lone_maximum(numbers: Matrix, row: int) -> bool:
    """Tell whether a row has just one number, which is above all others in its column."""
    return bool(numbers[row, 0] > np.delete(numbers[:, 0], row).max() and not numbers[row, 1:].any())


def _by_name(names: Sequence[str], numbers: Matrix) -> Iterator[_Suspect]:
    """Yield the rows called a total or the like. They are held against the rows above, below, and all."""
    stems = _DIGITS.sub("", "\0".join(names)).split("\0")  # few differ, however many items there are
    summaries = set(filter(words.SUMMARY.search, set(stems)))
    if not summaries:
        return
    named = [row for row, stem in enumerate(stems) if stem in summaries]

    # Before the row k there are counts[k] plain rows, and the first c of those add up to sums[c].
    is_plain = np.ones(len(names), np.bool_)
    is_plain[named] = False
    plain = numbers[is_plain]
    counts = np.append(0, np.cumsum(is_plain))
    sums = np.vstack([np.zeros(numbers.shape[1]), np.cumsum(plain, axis=0)])
    extremes = [measure(plain, axis=0) for measure in (np.min, np.max, np.median) if len(plain) > 2]

    edges = [-1, *named, len(names)]
    for before, row, after in zip(edges, named, edges[2:], strict=False):
        own = numbers[row]
        name = names[row]
        spans = counts[[[before + 1, row], [row, after], [0, row], [0, len(names)]]]
        is_likely = any(_summarises(name, own, sums[end] - sums[start], end - start) for start, end in spans)
        if words.EXTREME.search(name) and counts[row] == len(plain) and len(own) > 1:
            is_likely = is_likely or any(_is_near(own, extreme).all() for extreme in extremes)
        if is_likely or words.SUM.fullmatch(name) or words.MEAN.fullmatch(name):
            yield _Suspect(row, is_likely)


def _summarises(name: str, own: Floats, total: Floats, terms: int) -> bool:
    """Tell whether a row is the sum or the mean that its name says, of so many rows with this total."""
    if terms and words.SUM.search(name):
        matches = _is_near(own, total, _half_unit(own) * (own % 1 != 0))
        matches_in_part = (matches & (own != 0)).any() or _is_rounded_sum(own, total, terms).all()
        if matches.all() or (terms > 1 and matches_in_part):
            return True
    if terms > 1 and words.MEAN.search(name):
        return bool(_is_near(own, total / terms, _half_unit(own)).all())
    return False


def _by_numbers(numbers: Matrix) -> Iterator[_Suspect]:
    """Yield the subtotals, and a last row that sums up or averages all."""
    subtotals = _subtotals(numbers)
    for row, terms in subtotals.items():
        yield _Suspect(row, bool(np.count_nonzero(numbers[row]) > 1) and (terms > 2 or len(subtotals) > 1))

    row = len(numbers) - 1
    others = np.delete(numbers[:-1], [each for each in subtotals if each < row], axis=0)
    if len(others) < 3 or not numbers[row].any():
        return
    last = numbers[row]
    total = others.sum(axis=0)
    if _is_near(last, total).all():
        yield _Suspect(row, bool(np.count_nonzero(last) > 1))
    elif len(last) > 1 and _is_rounded_sum(last, total, len(others)).all():
        # Amounts that double from row to row come near their sum too.
        yield _Suspect(row, bool((np.abs(last) > 2.5 * np.abs(others).max(axis=0)).all()))

    has_more_digits = _half_unit(last) < _half_unit(others[:1000]).min(axis=0)
    varies = (others != others[0]).any(axis=0)
    if varies.any() and _is_near(last, others.mean(axis=0), _half_unit(last) * has_more_digits).all():
        yield _Suspect(row, bool(has_more_digits.any() or (varies.sum() > 1 and len(others) > 3)))


def _subtotals(numbers: Matrix) -> dict[int, int]:
    """Find the rows that sum up those since the last such row, each with the number of its terms."""
    found = {}
    start = 0
    running = 0.0  # the first column alone is summed quickly
    for row, first in enumerate(numbers[:, 0].tolist()):
        may_be_sum = row - start > 1 and first and abs(first - running) <= _ROUNDING * abs(first)
        if may_be_sum and _is_near(numbers[row], numbers[start:row].sum(axis=0)).all():
            found[row] = row - start
            start = row + 1
            running = 0.0
        else:
            running += first
    return found


def _is_near(own: Floats, other: Floats, tolerance: Floats | float = 0.0) -> Mask:
    """Compare numbers, up to a tolerance and to rounding."""
    return np.abs(own - other) <= tolerance + _ROUNDING * np.abs(own)


def _is_rounded_sum(own: Floats, total: Floats, terms: int) -> Mask:
    """Compare numbers with sums of so many terms, which were all rounded afterwards."""
    return _is_near(own, total, np.minimum(_half_unit(own) * (terms + 1), np.abs(total) / 10))


def _half_unit(given: ArrayLike) -> Floats:
    """Return how far off each number may be, if it was rounded to the digits that it shows."""
    numbers = np.asarray(given, float)
    places = sum(np.abs(numbers.round(digits) - numbers) > 1e-12 * np.abs(numbers) for digits in range(9))
    half_units: Floats = 0.5 * np.power(0.1, places)
    return half_units

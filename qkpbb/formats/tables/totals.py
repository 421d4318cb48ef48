"""Rows that sum up or average the others, and are no items."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qkpbb.errors import InputError, quoted
from qkpbb.formats.account import listing
from qkpbb.formats.sheets.grid import HEAD_ROWS, filled
from qkpbb.formats.tables import words
from qkpbb.formats.tables.table import Table
from qkpbb.runtime.arrays import Floats, Ints, Mask, Matrix

_MOST_COLUMNS = 12
_DIGITS = re.compile(r"[0-9]+")


class _Suspect(NamedTuple):
    row: int
    is_likely: bool | np.bool_  # else it may well be chance, and gets only a note


def item_rows(table: Table, names: Sequence[str], numbers: Matrix, is_paired: Callable[[str], bool]) -> Ints:
    """The rows to keep. One that stands in a pair is an item, whatever its numbers."""
    choice, everyone = table.source.options.totals, np.arange(len(names))
    numbers = numbers[:, np.flatnonzero(numbers.any(axis=0))[:_MOST_COLUMNS]]
    if choice == "keep" or len(names) < 3 or not numbers.size:
        return everyone
    found = [*_by_label(names, numbers), *_by_place(table, names, numbers)]
    suspects = [each for each in found if not is_paired(names[each.row])]
    rest = np.delete(everyone, [each.row for each in suspects if each.is_likely])
    for order in (rest, rest[::-1]):  # a total may also stand above its rows
        found = [_Suspect(int(order[row]), is_likely) for row, is_likely in _by_numbers(numbers[order])]
        suspects += [each for each in found if not is_paired(names[each.row])]
    likely = sorted({each.row for each in suspects if each.is_likely})
    leave_out(table, [names[row] for row in likely], table.lines[likely[0]] if likely else None)
    for row in sorted({each.row for each in suspects} - {*likely})[:3]:
        table.source.note(
            f"{quoted(names[row])} is read as an item; if it is a total, take it out", table.lines[row]
        )
    return np.delete(everyone, likely)


def leave_out(table: Table, names: Sequence[str], line: int | None) -> None:
    """Rows or columns that are no items go only if the user says so."""
    if names and table.source.options.totals != "skip":
        cause = f"the row {quoted(names[0])} sums up the others, averages them, or is about them all"
        ways = "give --totals skip to leave out such rows, or --totals keep if they are items"
        raise InputError(f"{cause}; {ways}", line=line)
    if names:
        table.source.note(f"left out as totals: {listing(names)}")


def pair_rows(table: Table, ends: Sequence[list[str]], profits: Floats, strangers: set[str]) -> Mask:
    """The rows to keep in a list of pairs. `strangers` are the labels that need not be items."""
    kept = np.ones(len(profits), np.bool_)
    if table.source.options.totals == "keep" or len(profits) < 3 or not strangers:
        return kept
    odd = {label for label in strangers if not label or (not label.isdigit() and words.SUMMARY.search(label))}
    rows = [k for k, pair in enumerate(zip(*ends, strict=True)) if not odd.isdisjoint(pair)] if odd else []
    rows += [k for k in (0, len(profits) - 1) if k not in rows and {ends[0][k], ends[1][k]} <= strangers]
    plain = np.delete(profits, rows)
    for before, row in pairwise([-1, *sorted(rows)]):
        is_named = not odd.isdisjoint((ends[0][row], ends[1][row]))
        sums = [
            plain.sum(),
            *([profits[before + 1 : row].sum(), plain.mean()] if is_named and len(plain) else []),
        ]
        slack = _half_unit(profits[row]) * (len(plain) if is_named else profits[row] % 1 != 0)
        kept[row] = (
            len(plain) < 3 - is_named
            or not _is_near(profits[row], np.array(sums), min(slack, abs(profits[row]) / 10)).any()
        )
    gone = np.flatnonzero(~kept).tolist()
    leave_out(
        table, [f"{ends[0][k]} {ends[1][k]}".strip() for k in gone], table.lines[gone[0]] if gone else None
    )
    return kept


def _by_place(table: Table, names: Sequence[str], numbers: Matrix) -> Iterator[_Suspect]:
    """A second header of years, and a first or last row that states the budget."""
    is_year = (numbers >= 1900) & (numbers <= 2100) & (numbers % 1 == 0)
    if is_year[0].all() and (numbers[1:] < 1000).all():
        yield _Suspect(0, numbers.shape[1] > 1 or not names[0] or bool(words.YEAR.search(names[0])))
    for row in (0, len(names) - 1):
        is_short = len(filled(table.rows[row])) < min(
            len(filled(each)) for each in table.rows[1:-1][:HEAD_ROWS]
        )
        if not is_short and names[row] in table.header and set(names) <= set(table.header):
            continue  # in a square, a full row with a column of its own is an item, whatever its name
        is_set_off = row > 0 and table.lines[row] - table.lines[row - 1] > max(
            1, table.lines[1] - table.lines[0]
        )
        if words.BUDGET.search(names[row]) or (is_short and is_set_off):
            yield _Suspect(row, is_short or is_set_off or bool(words.BUDGET.fullmatch(names[row])))
        elif is_short and names[row] not in table.header and _is_a_lone_maximum(numbers, row):
            yield _Suspect(row, table.source.options.has_rules)  # only a rule can make it worth choosing


def _is_a_lone_maximum(numbers: Matrix, row: int) -> bool:
    """The row has just one number, and that is above all others in its column."""
    return bool(numbers[row, 0] > np.delete(numbers[:, 0], row).max() and not numbers[row, 1:].any())


def _by_label(names: Sequence[str], numbers: Matrix) -> Iterator[_Suspect]:
    """Rows called a total or the like, against the rows above them, those below, and all."""
    stems = _DIGITS.sub("", "\0".join(names)).split("\0")  # few differ, however many items there are
    summaries = set(filter(words.SUMMARY.search, set(stems)))
    hits = [row for row, stem in enumerate(stems) if stem in summaries] if summaries else []
    is_plain = np.ones(len(names), np.bool_)
    is_plain[hits] = False
    plain, counts = numbers[is_plain], np.append(0, np.cumsum(is_plain))
    sums = np.vstack([np.zeros(numbers.shape[1]), np.cumsum(plain, axis=0)])
    extremes = [measure(plain, axis=0) for measure in (np.min, np.max, np.median) if hits and len(plain) > 2]
    edges = [-1, *hits, len(names)]
    for before, row, after in zip(edges, hits, edges[2:], strict=False):
        own, name = numbers[row], names[row]
        is_likely: bool | np.bool_ = False
        for start, end in counts[[[before + 1, row], [row, after], [0, row], [0, len(names)]]]:
            total, size = sums[end] - sums[start], end - start
            if size and words.SUM.search(name):
                matches = _is_near(own, total, _half_unit(own) * (own % 1 != 0))
                is_likely |= size > 1 and _is_rounded_sum(own, total, size).all()
                is_likely |= matches.all() or (size > 1 and (matches & (own != 0)).any())
            if size > 1 and words.MEAN.search(name):
                is_likely |= _is_near(own, total / size, _half_unit(own)).all()
        if words.EXTREME.search(name) and counts[row] == len(plain) and len(own) > 1:
            is_likely |= any(_is_near(own, extreme).all() for extreme in extremes)
        if is_likely or words.SUM.fullmatch(name) or words.MEAN.fullmatch(name):
            yield _Suspect(row, bool(is_likely))


def _by_numbers(numbers: Matrix) -> Iterator[_Suspect]:
    """Rows that sum up those since the last such row, and a last row that sums up or averages all."""
    hits, start, running = [], 0, 0.0
    for row, first in enumerate(numbers[:, 0].tolist()):
        is_sum = row - start > 1 and first and abs(first - running) <= 1e-9 * abs(first)
        if is_sum and _is_near(numbers[row], numbers[start:row].sum(axis=0)).all():
            hits.append((row, row - start))
            start, running = row + 1, 0.0
        else:
            running += first
    for row, size in hits:
        yield _Suspect(row, np.count_nonzero(numbers[row]) > 1 and (size > 2 or len(hits) > 1))
    others, last = (
        np.delete(numbers[:-1], [row for row, _ in hits if row < len(numbers) - 1], axis=0),
        numbers[-1],
    )
    if len(others) > 2 and last.any():
        if _is_near(last, others.sum(axis=0)).all():
            yield _Suspect(len(numbers) - 1, np.count_nonzero(last) > 1)
        elif len(last) > 1 and _is_rounded_sum(last, others.sum(axis=0), len(others)).all():
            # Amounts that double from row to row come near their sum too.
            yield _Suspect(len(numbers) - 1, (np.abs(last) > 2.5 * np.abs(others).max(axis=0)).all())
        is_finer = _half_unit(last) < _half_unit(others[:1000]).min(axis=0)
        varies = (others != others[0]).any(axis=0)
        if varies.any() and _is_near(last, others.mean(axis=0), _half_unit(last) * is_finer).all():
            yield _Suspect(len(numbers) - 1, bool(is_finer.any() or (varies.sum() > 1 and len(others) > 3)))


def _is_near(own: Floats, other: Floats, tolerance: Floats | float = 0.0) -> Mask:
    return np.abs(own - other) <= tolerance + 1e-9 * np.abs(own)


def _is_rounded_sum(own: Floats, total: Floats, terms: int) -> Mask:
    return _is_near(own, total, np.minimum(_half_unit(own) * (terms + 1), np.abs(total) / 10))


def _half_unit(numbers: np.ndarray) -> np.ndarray:
    """How far off each number may be, if it was rounded to the digits that it shows."""
    places = sum(np.abs(numbers.round(digits) - numbers) > 1e-12 * np.abs(numbers) for digits in range(9))
    return 0.5 * np.power(0.1, places)

"""Amounts with a currency sign or a unit, such as $1,600 and 4 kg."""

import logging
import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from qkpbb.errors import InputError, quoted
from qkpbb.formats.decimal_marks import MINUS, THOUSAND_OR_DECIMAL, with_decimal_points
from qkpbb.formats.source import Source
from qkpbb.problem.titles import SIGNS, UNIT, title_and_unit

_CURRENCY = re.compile(rf"[A-Z]{{0,3}}[{SIGNS}]|(?:[A-Z]{{3}}|kr\.?|Rs\.?)(?=\s)")
_AMOUNT = re.compile(
    rf"(?P<sign>[-+{MINUS}]?)\s*(?P<before>{_CURRENCY.pattern})?\s*"
    rf"(?P<number>[-+{MINUS}]?[.,]?\d(?:[\d.,'\u2019\s]*\d)?(?:[eE][-+]?\d+)?|-)\s*"
    rf"(?P<after>(?![eE]$)(?:[^\W\d_]|[%/{SIGNS}])+[23.]?)?"
)
_THOUSANDS = re.compile(r"(?!000$)[^\d.]*(?:[,']?000)+[^\d.]*")  # $000 and '000s, as a second header has them
_UNIT = re.compile(rf"[(\[].*[)\]]|in .*|{UNIT}")
_LOSS = re.compile(r"([^\d()]{0,4})\(([^()]*)\)([^\d()]{0,4})")  # as in accounts
_CURRENCY_CODES = re.compile("USD|EUR|GBP|CHF|JPY")
_GROUPED_BY_COMMAS = ("$", "US$", "USD", "\u00a3", "GBP", "\u00a5", "\u20b9", "Rs", "Rs.", "INR")
_SCALES = {
    1000: re.compile(
        rf"(?i:thousands?|tsd|tausend|milliers)|000|\b[kK]\b|\b[kKT](?:EUR|USD|CHF|GBP)|T[{SIGNS}]"
    ),
    10**6: re.compile(rf"(?i:mill?ion|mio|\bmn\b)|\bMM?\b|[{SIGNS}] ?m\b|\bM(?:EUR|USD|CHF|GBP)"),
    10**9: re.compile(rf"(?i:billion|mrd|\bbn\b)|[{SIGNS}] ?B\b"),
}


class _Sighting(NamedTuple):
    """The first cell that has a certain unit."""

    cell: str
    line: int


def is_amount(cell: str) -> bool:
    """Tell whether a cell is a number, with or without a unit."""
    return cell.isdigit() or split_unit(cell) is not None


def looks_like_unit(cell: str) -> bool:
    """Tell whether a cell has only a unit, as a second header does."""
    return bool(_THOUSANDS.fullmatch(cell) or _UNIT.fullmatch(cell)) and not is_amount(cell)


def split_unit(cell: str) -> tuple[str, str] | None:
    """Return the number and the unit of a cell, or None if it is no amount. (5) is -5."""
    text = cell.strip()
    loss = _LOSS.fullmatch(text) if ")" in text else None
    match = _AMOUNT.fullmatch("".join(loss.groups()).strip() if loss else text)
    if not match or ("000" in text and _THOUSANDS.fullmatch(text)):
        return None

    unit = (match["before"] or "") + (match["after"] or "")
    if match["number"] == "-":  # accounts write 0 as "$ -"
        return ("0", unit) if _CURRENCY.fullmatch(unit) else None
    number = match["sign"] + match["number"]
    return (f"-{number}" if loss else number), unit


def strip_unit(rows: list[list[str]], lines: Sequence[int]) -> str:
    """Take the one unit off these cells, in place, and return it.

    Beside a currency sign a number may stand bare. Beside another unit only 0 may, as 5k and 800 differ.
    """
    seen: dict[str, _Sighting] = {}
    for row, line in zip(rows, lines, strict=True):
        for place, cell in enumerate(row):
            parts = split_unit(cell)
            if parts is None:
                continue
            number, unit = parts
            if number != cell:  # a typed number stays one
                row[place] = number
            if number.strip("0.,") and unit not in seen:
                seen[unit] = _Sighting(cell.strip(), line)

    units = [unit for unit in seen if unit]
    if len(units) > 1:
        raise _mixed_units(seen[units[0]], seen[units[1]], seen[units[1]].line)
    if units and "" in seen and not _CURRENCY.fullmatch(units[0]):
        first, second = seen.values()
        raise _mixed_units(first, second, seen[units[0]].line)
    return units[0] if units else ""


def _mixed_units(first: _Sighting, second: _Sighting, line: int) -> InputError:
    """Return the error for two cells that differ in unit."""
    return InputError(
        f"{quoted(first.cell)} and {quoted(second.cell)} must be numbers in the same unit", line=line
    )


def is_same_unit(first: str, second: str) -> bool:
    """Tell whether two units agree. A currency agrees with no unit at all."""
    if first and second:
        return first == second
    return first == second or _CURRENCY.fullmatch(first or second) is not None


def groups_by_commas(unit: str) -> bool:
    """Tell whether a currency's commas mark thousands, as in $1,600."""
    return unit in _GROUPED_BY_COMMAS


def check_title_units(source: Source, first: str, second: str) -> None:
    """Refuse two titles of profits that name different units, since their columns are added up."""
    _, first_unit = title_and_unit(first)
    _, second_unit = title_and_unit(second)
    have_units = bool(first_unit and second_unit)
    differ_in_scale = _scale_of(first_unit) != _scale_of(second_unit)

    profits = f"the profits {quoted(first)} and {quoted(second)}"
    if have_units and (differ_in_scale or _differ_in_currency(first_unit, second_unit)):
        raise InputError(f"{profits} differ in unit; use one unit")
    if first and (differ_in_scale or (have_units and first_unit.casefold() != second_unit.casefold())):
        source.note(f"{profits} are added up, as if in one unit")


def _scale_of(unit: str) -> int:
    """Return the thousand, million or billion that a unit speaks of, or else 1."""
    return next((scale for scale, pattern in _SCALES.items() if pattern.search(unit)), 1)


def _differ_in_currency(first_unit: str, second_unit: str) -> bool:
    """Tell whether two units name different currencies, both by a sign or both by a code."""
    first, second = (
        re.findall(f"[{SIGNS}]", unit) or _CURRENCY_CODES.findall(unit) for unit in (first_unit, second_unit)
    )
    return bool(first and second) and len(first[0]) == len(second[0]) and first != second


def amount_in_flag(text: str, flag: str, decimal: str | None = None, unit: str | None = None) -> Decimal:
    """Read a number from the command line. It may have the marks and the unit of those that it limits."""
    number, own_unit = split_unit(text) or (text, "")
    if own_unit and (unit is None or not is_same_unit(own_unit, unit)):
        known = f"; its numbers are in {quoted(unit)}" if unit else ""
        raise InputError(f"{flag}: {quoted(text)} is not a number in the file's unit{known}")

    if "." in number and THOUSAND_OR_DECIMAL.fullmatch(number):
        choices = f"write {number.replace('.', '')} or {number}0"
        if decimal == ",":
            raise InputError(f"{flag} {text} may be a decimal or a thousand; {choices}")
        if decimal is None and number.endswith("0"):
            logging.getLogger("qkpbb").warning(
                "%s %s is read as a decimal; to be clear, %s", flag, text, choices
            )

    if decimal is None and groups_by_commas(own_unit):
        decimal = "."
    has_marks = decimal and ("," in number or number.count(".") > 1)
    try:
        return Decimal(with_decimal_points(number, decimal) if has_marks else number)
    except (InvalidOperation, InputError):
        raise InputError(f"{flag}: {quoted(text)} is not a number") from None

"""Amounts with a currency sign or a unit, such as $1,600 and 4 kg."""

import logging
import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation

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
_SCALES = {
    1000: re.compile(
        rf"(?i:thousands?|tsd|tausend|milliers)|000|\b[kK]\b|\b[kKT](?:EUR|USD|CHF|GBP)|T[{SIGNS}]"
    ),
    10**6: re.compile(rf"(?i:mill?ion|mio|\bmn\b)|\bMM?\b|[{SIGNS}] ?m\b|\bM(?:EUR|USD|CHF|GBP)"),
    10**9: re.compile(rf"(?i:billion|mrd|\bbn\b)|[{SIGNS}] ?B\b"),
}


def is_amount(cell: str) -> bool:
    return cell.isdigit() or split_unit(cell) is not None


def looks_like_unit(cell: str) -> bool:
    return bool(_THOUSANDS.fullmatch(cell) or _UNIT.fullmatch(cell)) and not is_amount(cell)


def split_unit(cell: str) -> tuple[str, str] | None:
    """The number and the unit of a cell, or None if it is no amount."""
    text = cell.strip()
    is_loss = ")" in text and _LOSS.fullmatch(text)
    match = _AMOUNT.fullmatch("".join(is_loss.groups()).strip() if is_loss else text)
    if not match or ("000" in text and _THOUSANDS.fullmatch(text)):
        return None
    unit = (match["before"] or "") + (match["after"] or "")
    if match["number"] == "-":  # accounts write 0 as "$ -"
        return ("0", unit) if _CURRENCY.fullmatch(unit) else None
    return "-" * bool(is_loss) + match["sign"] + match["number"], unit


def strip_unit(rows: list[list[str]], lines: Sequence[int]) -> str:
    """Take the one unit off these cells, in place, and return it.

    Beside a currency sign a number may stand bare. Beside another unit only 0 may, as 5k and 800 differ.
    """
    seen: dict[str, tuple[str, int]] = {}
    for row, line in zip(rows, lines, strict=True):
        for place, cell in enumerate(row):
            if parts := split_unit(cell):
                row[place] = cell if parts[0] == cell else parts[0]  # a typed number stays one
                if parts[0].strip("0.,"):
                    seen.setdefault(parts[1], (cell.strip(), line))
    units = [unit for unit in seen if unit]
    if len(units) > 1 or (units and "" in seen and not _CURRENCY.fullmatch(units[0])):
        (first, _), (second, line) = (seen[unit] for unit in (units if units[1:] else list(seen))[:2])
        if "" in seen and not units[1:]:
            line = seen[units[0]][1]
        raise InputError(f"{quoted(first)} and {quoted(second)} must be numbers in the same unit", line=line)
    return "".join(units)


def is_same_unit(first: str, second: str) -> bool:
    return first == second or (not (first and second) and _CURRENCY.fullmatch(first + second) is not None)


def groups_by_commas(unit: str) -> bool:
    """$1,600 is no decimal."""
    return unit in ("$", "US$", "USD", "\u00a3", "GBP", "\u00a5", "\u20b9", "Rs", "Rs.", "INR")


def check_title_units(source: Source, first: str, second: str) -> None:
    """Two columns of profits are added up, so their titles must not name different units."""
    units = [title_and_unit(title)[1] for title in (first, second)]
    scales = [next((size for size, words in _SCALES.items() if words.search(unit)), 1) for unit in units]
    signs = [re.findall(f"[{SIGNS}]", unit) or re.findall("USD|EUR|GBP|CHF|JPY", unit) for unit in units]
    are_currencies = all(signs) and len(signs[0][0]) == len(signs[1][0])
    if (all(units) and scales[0] != scales[1]) or (are_currencies and signs[0] != signs[1]):
        raise InputError(f"the profits {quoted(first)} and {quoted(second)} differ in unit; use one unit")
    if first and (scales[0] != scales[1] or (all(units) and units[0].casefold() != units[1].casefold())):
        source.note(f"the profits {quoted(first)} and {quoted(second)} are added up, as if in one unit")


def amount_in_flag(text: str, flag: str, decimal: str | None = None, unit: str | None = None) -> Decimal:
    """A number from the command line. It may have the marks and the unit of the numbers that it limits."""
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
    decimal = decimal or ("." if groups_by_commas(own_unit) else None)
    try:
        has_marks = decimal and ("," in number or number.count(".") > 1)
        return Decimal(with_decimal_points(number, decimal) if has_marks else number)
    except (InvalidOperation, InputError):
        raise InputError(f"{flag}: {quoted(text)} is not a number") from None

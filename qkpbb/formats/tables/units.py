"""Amounts with a currency sign or a unit, such as $1,600 and 4 kg."""

import re
from collections.abc import Sequence

from qkpbb.errors import InputError, quoted

_SIGNS = "$\u00a2-\u00a5\u20a0-\u20bf"
_CURRENCY = re.compile(rf"[A-Z]{{0,3}}[{_SIGNS}]|(?:[A-Z]{{3}}|kr\.?|Rs\.?)(?=\s)")
_AMOUNT = re.compile(
    rf"(?P<sign>[-+\u2212]?)\s*(?P<before>{_CURRENCY.pattern})?\s*"
    r"(?P<number>[-+\u2212]?[.,]?\d(?:[\d.,'\u2019\s]*\d)?(?:[eE][-+]?\d+)?|-)\s*"
    rf"(?P<after>(?![eE]$)(?:[^\W\d_]|[%/{_SIGNS}])+[23.]?)?"
)
_THOUSANDS = re.compile(r"(?!000$)[^\d.]*(?:[,']?000)+[^\d.]*")  # $000 and '000s, as a second header has them
_UNIT = re.compile(
    rf"[(\[].*[)\]]|in .*|"
    rf"(?:[kmMT]|[MK]io?|Tsd)?\.? ?(?:[{_SIGNS}%]|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|INR)\w{{0,2}}"
    r"|[kcm]?[gmlt][23]?|lbs?|oz|h|hrs?|hours|min|days|[kM]Wh?|[KMGT]B|ha|pts|points|FTE"
)


def is_amount(cell: str) -> bool:
    return cell.isdigit() or split_unit(cell) is not None


def looks_like_unit(cell: str) -> bool:
    return bool(_THOUSANDS.fullmatch(cell) or _UNIT.fullmatch(cell)) and not is_amount(cell)


def split_unit(cell: str) -> tuple[str, str] | None:
    """The number and the unit of a cell, or None if it is no amount."""
    text = cell.strip()
    is_loss = text.startswith("(") and text.endswith(")")  # as in accounts
    match = _AMOUNT.fullmatch(text[1:-1].strip() if is_loss else text)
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
    return unit in ("$", "US$", "USD", "\u00a3", "GBP", "\u00a5")

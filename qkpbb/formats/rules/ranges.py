"""Parse the numbers in the flags of rules: a range LO:HI, and a column with its range."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from qkpbb.errors import InputError, quoted
from qkpbb.formats.tables.units import amount_in_flag, is_amount

_COLUMN_AND_RANGE = re.compile(r"(.+?)(<=|>=|=)([^=]*)", re.DOTALL)
_RANGE_WITHOUT_COLON = re.compile(r"([0-9]+)\s*(?:-|\u2013|\.\.|to)\s*([0-9]+)")


class FlagRange(NamedTuple):
    """The two ends of a range. One that is None is open."""

    low: Decimal | None
    high: Decimal | None


def count_range(text: str, flag: str) -> FlagRange:
    """Parse a range of whole numbers. One number alone is an exact count."""
    ends = _ends(text, flag, lambda part: _whole_number(part, flag))
    return FlagRange(ends[0], ends[-1])


def amount_range(text: str, flag: str, decimal: str | None, unit: str) -> FlagRange:
    """Parse a range of amounts. One number alone is the upper end."""
    ends = _ends(text, flag, lambda part: finite_amount(part, flag, decimal, unit))
    if len(ends) == 1:
        return FlagRange(None, ends[0])
    return FlagRange(*ends)


def finite_amount(text: str, flag: str, decimal: str | None, unit: str | None = None) -> Decimal:
    """Parse an amount, which may have the file's decimal mark and a column's unit."""
    if is_amount(text):
        amount = amount_in_flag(text, flag, decimal, unit)
        if amount.is_finite():
            return amount
    raise InputError(f"{flag} needs a number, not {quoted(text)}")


def column_and_range(text: str, flag: str) -> tuple[str, str]:
    """Split COLUMN=RANGE, COLUMN<=HI or COLUMN>=LO into the column and the text of its range."""
    match = _COLUMN_AND_RANGE.fullmatch(text)
    if not match:
        raise InputError(f"{flag} takes COLUMN=LO:HI, not {quoted(text)}")
    column, relation, numbers = match.groups()
    ranges = {"<=": f":{numbers}", ">=": f"{numbers}:", "=": numbers}
    return column.strip(), ranges[relation]


def _ends(text: str, flag: str, parse: Callable[[str], Decimal]) -> list[Decimal | None]:
    """Return the one number of a text, or the two of LO:HI, of which either may be missing."""
    parts = [part.strip() for part in text.split(":")]
    ends = [parse(part) if part else None for part in parts]
    if len(ends) > 2 or not any(parts):
        raise InputError(f"{flag} takes a number or LO:HI, not {quoted(text)}")
    low = ends[0]
    high = ends[-1]
    if low is not None and high is not None and low > high:
        raise InputError(f"in {flag} {text}, the lower end is above the upper")
    return ends


def _whole_number(text: str, flag: str) -> Decimal:
    """Parse one end of a range of counts."""
    if not (text.isascii() and text.isdigit()):
        cause = f"{flag} needs a whole number, not {quoted(text)}"
        span = _RANGE_WITHOUT_COLON.fullmatch(text)
        if span:
            cause += f"; for a range, write {span[1]}:{span[2]}"
        raise InputError(cause)
    return Decimal(text)

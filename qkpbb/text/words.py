"""Numbers and names as users read them."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

_ITEMS_SHOWN = 100
_DIGITS_OF_A_BOUND = 12
_SHOWN_IN_FULL = 1e14  # from here on, 15 digits would cut into the whole part or the first decimal


def number_text(number: float | None) -> str:
    """Write a number with the 15 digits that a double is sure to have, so that 0.1 + 0.2 shows as 0.3."""
    if number is None:
        return "-"
    if _is_shown_in_full(number):
        return str(number)
    return f"{number:.15g}"


def bound_text(bound: float | None, is_lower: bool = False) -> str:
    """Write a bound with fewer digits. It is rounded away from the solutions, so that it still holds."""
    if bound is None or _is_shown_in_full(bound):
        return number_text(bound)

    exact = Decimal(repr(float(bound)))
    whole_digits = exact.adjusted() + 1
    digits = max(_DIGITS_OF_A_BOUND, whole_digits + 1)
    rounding = ROUND_FLOOR if is_lower else ROUND_CEILING
    return number_text(float(Context(digits, rounding).plus(exact)))


def _is_shown_in_full(number: float) -> bool:
    return isinstance(number, int) or abs(number) >= _SHOWN_IN_FULL


def listed_items(items: Sequence[object], max_shown: int = _ITEMS_SHOWN) -> str:
    """List the first items with commas, and end in dots if there are more."""
    text = ", ".join(printable(str(item)) for item in items[:max_shown])
    if len(items) > max_shown:
        text += ", ..."
    return text


def printable(name: str) -> str:
    """Return a name as it is, or in quotes and escaped if it could steer a terminal."""
    return name if name.isprintable() else repr(name)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Write a count with its noun, as in "1 item" and "2,000 items"."""
    if count != 1:
        noun = plural or f"{noun}s"
    return f"{count:,} {noun}"

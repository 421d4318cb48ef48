"""Read numbers from text, and write them back.

A *profit* is a float. An *amount*, which is a weight or a limit, is exact. Here the decimal mark is always a
point; decimal_marks.py rewrites text that follows another custom. In the parsers, `what` is what an error
calls the number, and `line` is where it stands.
"""

import math
import re
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from qkpbb.errors import InputError, quoted
from qkpbb.problem.profits import too_near_zero
from qkpbb.problem.weights import exact_amount
from qkpbb.runtime.arrays import Floats

Amount: TypeAlias = int | float | Fraction | Decimal

UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?"
_NUMBER = re.compile(rf"[+-]?{UNSIGNED}")
_MAX_CHARACTERS = 400  # any float can be written in full with fewer
_MAX_QUICK_DIGITS = 19  # a whole number with no more is surely within the range of amounts


def is_number(token: str) -> bool:
    """Tell whether a word is a plain number. Unlike `float`, this takes no "nan", "inf" or "1_000"."""
    return len(token) <= _MAX_CHARACTERS and _NUMBER.fullmatch(token) is not None


def parse_profit(token: str, line: int | None, what: str = "a profit") -> float:
    """Read a float, and refuse a number that would become infinite or 0."""
    if not is_number(token):
        found = quoted(token) if token else "empty"
        raise InputError(f"{what} must be a number, not {found}", line=line)

    value = float(token)
    if not math.isfinite(value):
        raise InputError(f"{what} is too large: {quoted(token)}", line=line)
    if value == 0 and Decimal(token) != 0:
        raise too_near_zero(line)
    return value


def parse_amount(token: str, line: int | None, what: str) -> int | Fraction:
    """Read a weight or a capacity exactly. It must not be negative."""
    if token.isascii() and token.isdigit() and len(token) <= _MAX_QUICK_DIGITS:
        return int(token)

    parse_profit(token, line, what)  # refuses what is no number
    try:
        return exact_amount(Decimal(token), what)
    except InputError as error:
        error.line = line
        raise


def parse_count(token: str, line: int | None, what: str) -> int:
    """Read a whole number of at least 0. It may be written as 3.0 or 1e3."""
    amount = parse_amount(token, line, what)
    if amount.denominator != 1:
        raise InputError(f"{what} must be a whole number, not {quoted(token)}", line=line)
    return int(amount)


def parse_row(text: str, line: int, delimiter: str | None = None) -> Floats:
    """Read a row of profits.

    NumPy reads a clean row at once. Only one that it turns down is read word by word, to name the cause.
    """
    if text.strip() and not may_underflow(text):
        with suppress(ValueError):
            values = np.loadtxt([text], quickest_type(text), comments=None, delimiter=delimiter, ndmin=1)
            if np.isfinite(values).all():
                return values.astype(np.float64, copy=False)
    return np.array([parse_profit(token.strip(), line) for token in text.split(delimiter)])


def quickest_type(text: str) -> type[np.number]:
    """Return the type in which NumPy should read this text. It reads integers several times faster."""
    if "." in text or "e" in text or "E" in text:
        return np.float64
    return np.int64


def may_underflow(text: str) -> bool:
    """Tell whether NumPy might read a tiny number in this text as 0.

    Such a number has a long run of zeros, or a negative exponent of three digits.
    """
    if "0" * 100 in text:
        return True
    return any(mark in text and re.search(rf"{mark}0*[1-9]\d\d", text) for mark in ("e-", "E-"))


def profit_texts(values: Floats) -> list[str]:
    """Return the shortest texts that read back as the same floats."""
    whole = values.astype(np.int64)
    if np.array_equal(whole, values):
        return list(map(str, whole.tolist()))
    return [repr(value).removesuffix(".0") for value in values.tolist()]


def amount_text(amount: Fraction) -> str:
    """Write an amount as an exact decimal. One that has none, such as 1/3, is refused."""
    if amount < 0:
        return f"-{amount_text(-amount)}"
    if amount.denominator == 1:
        return str(amount.numerator)

    # A denominator 2^a 5^b needs max(a, b) places, which is less than its length in bits.
    for places in range(1, amount.denominator.bit_length() + 1):
        if 10**places % amount.denominator == 0:
            digits = str(int(amount * 10**places)).rjust(places + 1, "0")
            return f"{digits[:-places]}.{digits[-places:]}"
    raise InputError(f"{amount} has no exact decimal form")

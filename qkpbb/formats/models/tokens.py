"""Parse the numbers of a model: bounds, amounts and limits. Solvers have several ways to write infinity."""

import math

from qkpbb.formats.models.model import Amount, Limit
from qkpbb.formats.numbers import is_number, parse_amount, parse_profit

_INFINITE_BOUND = 1e20  # solvers take any bound of this size or more for infinite
_INFINITE_LIMIT = 1e30  # what solvers write for a side that has no limit
_LARGEST_LIMIT = 1e101  # past the amounts that qkpbb takes


def spells_infinity(token: str) -> bool:
    """Tell whether a token is the word inf or infinity, with or without a sign."""
    return token.lower() in ("inf", "+inf", "-inf", "infinity", "+infinity", "-infinity")


def parse_bound(token: str, line: int) -> float:
    """Parse a variable's bound, which may be infinite."""
    sign = -1 if token.startswith("-") else 1
    if spells_infinity(token) or (is_number(token) and math.isinf(float(token))):
        return sign * math.inf
    size = abs(parse_profit(token, line, "a bound"))
    if size >= _INFINITE_BOUND:
        return sign * math.inf
    return sign * size


def parse_signed_amount(token: str, line: int, what: str = "an amount") -> Amount:
    """Parse a number of either sign, exactly. `what` names it in an error."""
    parse_profit(token, line, what)  # refuses what is no number with its signs on, such as --1
    size = parse_amount(token.lstrip("+-"), line, what)
    return -size if token.startswith("-") else size


def parse_limit(token: str, line: int) -> Limit:
    """Parse a constraint's limit, exactly unless it is infinite.

    Weights may be large. So of the numbers that qkpbb takes, only 1e30 itself stands for infinity.
    """
    if spells_infinity(token) or _is_huge_number(token):
        return float(token) * math.inf
    return parse_signed_amount(token, line, "a limit")


def _is_huge_number(token: str) -> bool:
    if not is_number(token):
        return False
    size = abs(float(token))
    return size == _INFINITE_LIMIT or size > _LARGEST_LIMIT

"""How large a problem may be. docs/limits.md gives the reasons.

The checks raise a TooLargeError, which names the line of a file if one is given.
"""

from qkpbb.errors import TooLargeError

MAX_ITEMS = 1_000_000
MAX_PAIRS = 50_000_000
MAX_RULES = 5_000_000
MAX_BALANCED_ITEMS = 3_000  # a balance gives every pair a cost
MAX_STEPS = 100_000  # capacities of one budget curve
MAX_UNPACKED_BYTES = 2**30
MAX_TOTAL_PROFIT = 2**53  # below it, sums of integers are exact in double precision
MAX_TOTAL_WEIGHT = 2**61  # in the search's units; two totals add up in int64
MIN_PROFIT = 1e-100  # squares of smaller profits would underflow


def check_size(items: int, pairs: int = 0, line: int | None = None) -> None:
    """Refuse too many items, or too many pairs with a profit."""
    if items > MAX_ITEMS:
        raise TooLargeError(f"{items:,} items are past the limit of {MAX_ITEMS:,}", line=line)
    if pairs > MAX_PAIRS:
        raise TooLargeError(f"{pairs:,} pairs are past the limit of {MAX_PAIRS:,}", line=line)


def check_rules(count: int, line: int | None = None) -> None:
    """Refuse too many rules."""
    if count > MAX_RULES:
        raise TooLargeError(f"{count:,} rules are past the limit of {MAX_RULES:,}", line=line)


def check_balanced(n: int) -> None:
    """Refuse too many items for the cost of a balance."""
    if n > MAX_BALANCED_ITEMS:
        raise TooLargeError(
            f"a balance gives every pair a cost, so it takes {MAX_BALANCED_ITEMS:,} items, and not {n:,}; "
            "split the roster in parts, or set quotas with --group and --limit"
        )


def check_dense(n: int, line: int | None = None) -> None:
    """Refuse too many items for a layout that lists every pair."""
    if n * (n - 1) // 2 > MAX_PAIRS:
        cause = f"{n:,} items in a dense layout are past the limit of {MAX_PAIRS:,} pairs"
        raise TooLargeError(cause, line=line)

"""Tell whether a text writes 1,234.5 or 1.234,5, and rewrite it as 1234.5.

A text keeps to one custom, so any number that shows the custom settles it for all. Where functions take
`lines`, that holds the file's line number for each row of the text, for errors.
"""

import re
from collections.abc import Sequence

from qkpbb.errors import InputError, quoted

MINUS = "\u2212\u2010-\u2013\uff0d"  # for a character class: the minus sign, and dashes that are typed for it
THOUSAND_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # such as 1,234, which shows no custom

_OTHER_MARK = {".": ",", ",": "."}
_LAKHS = r"[1-9]\d?(?:,\d\d)+"  # the start of an Indian number such as 12,50,000
_NUMBER_WITH_MARKS = re.compile(rf"(?<!\S)[+{MINUS}-]?(?P<digits>\d*(?:[.,]\d+)+)(?:[eE][+-]?\d+)?(?!\S)")


def decimal_mark(
    text: str, lines: Sequence[int] | None = None, semicolons: bool = False, in_dollars: bool = False
) -> str | None:
    """Return the text's decimal mark, or None if it makes no difference.

    If no number shows it, the usual mark is taken: a comma in a table with `semicolons` between its cells,
    and else a point. But a number with the other mark, such as 1,234 in a plain table, is then refused as
    unclear, unless the numbers are `in_dollars`.
    """
    usual = "," if semicolons else "."
    if "," not in text and not (semicolons and "." in text):
        return None

    unclear = None
    for number in _NUMBER_WITH_MARKS.finditer(text):
        evident = _evident_mark(number["digits"])
        if evident:
            return evident
        if unclear is None and usual not in number["digits"]:
            unclear = number

    if unclear is None or (in_dollars and not semicolons):
        return usual
    cause = f"{quoted(unclear[0])} may be a decimal or a thousand; say which with --decimal"
    raise InputError(cause, line=_line_of(text, unclear.start(), lines))


def _evident_mark(digits: str) -> str | None:
    """Return the decimal mark that one number with marks shows, if it shows any."""
    marks = re.findall(r"[.,]", digits)
    if marks[0] != marks[-1]:  # 1,234.5
        return marks[-1]
    if len(marks) > 1:  # 1,234,567
        return _OTHER_MARK[marks[0]]
    if THOUSAND_OR_DECIMAL.fullmatch(digits):  # 1,234
        return None
    return marks[0]  # 1,5


def with_decimal_points(text: str, decimal: str | None, lines: Sequence[int] | None = None) -> str:
    """Rewrite rows of numbers with a plain minus, with decimal points, and without thousands marks.

    `decimal` is the text's decimal mark, or None to find that out.
    """
    if not text.isascii():
        text = re.sub(f"[{MINUS}]", "-", text)

    decimal = decimal or decimal_mark(text, lines)
    if not decimal:
        return text
    if _OTHER_MARK[decimal] in text:
        text = _without_thousands_marks(text, decimal, lines)
    return text.replace(decimal, ".")


def _without_thousands_marks(text: str, decimal: str, lines: Sequence[int] | None) -> str:
    """Remove the marks between groups of digits, and refuse a number that has one elsewhere."""
    mark = _OTHER_MARK[decimal]
    grouped = rf"(?<![\d.,])(?:[1-9]\d{{0,2}}|{_LAKHS})(?:[{mark}]\d{{3}})+(?![\d{mark}])"
    text = re.sub(grouped, lambda number: number[0].replace(mark, ""), text)

    stray = re.search(rf"(?<!\S)[-+\d.,]*[{mark}]\d\S*", text)
    if stray:
        cause = f"{quoted(stray[0])} does not go with the decimal mark {decimal!r} of the other numbers"
        raise InputError(cause, line=_line_of(text, stray.start(), lines))
    return text


def doubtful_point(text: str) -> str | None:
    """Return the first number like 1.600, if no other shows that the point is a decimal mark."""
    if "." not in text or "," in text:
        return None

    first = None
    for number in re.finditer(r"\d*\.\d+", text):
        if not THOUSAND_OR_DECIMAL.fullmatch(number[0]):
            return None
        if first is None:
            first = number[0]
    return first


def _line_of(text: str, position: int, lines: Sequence[int] | None) -> int:
    row = text.count("\n", 0, position)
    return row + 1 if lines is None else lines[row]

"""Step through the lines of a file of numbers."""

import re
from fractions import Fraction
from typing import NamedTuple

from qkpbb.errors import InputError
from qkpbb.formats.decimal_marks import with_decimal_points
from qkpbb.formats.numbers import is_number, parse_amount, parse_count, parse_row
from qkpbb.formats.source import Source
from qkpbb.runtime.arrays import Floats

_COUNT = r"\+?\d+(?:\.0*|,0+)?(?:[eE]\+?\d+)?"  # a whole number, which may be written as 100.0 or 1e2
STANDARD_HEADER = re.compile(_COUNT)
EDGE_HEADER = re.compile(rf"{_COUNT}\s+{_COUNT}(?:\s+(?:int|float))?", re.IGNORECASE)

_MAX_TITLE_LINES = 50
_STARTS_WITH_NUMBER = re.compile(r"\s*[-+\u2212.,]?\d")


class HeaderLine(NamedTuple):
    """Where a header was found, counted from 0, and the pattern that it fits."""

    index_of_line: int
    pattern: re.Pattern[str]


def is_blank(line: str) -> bool:
    """Tell whether a line is empty or a comment."""
    return not line.strip() or line.lstrip().startswith("#")


def find_header(lines: list[str], *patterns: re.Pattern[str]) -> HeaderLine | None:
    """Find the first line that fits a pattern. Only blank lines and titles may come before it.

    A title is any line that has something else than numbers.
    """
    titles = 0
    for index, line in enumerate(lines):
        if is_blank(line):
            continue
        for pattern in patterns:
            if pattern.fullmatch(line.strip()):
                return HeaderLine(index, pattern)

        titles += 1
        if titles > _MAX_TITLE_LINES or all(map(is_number, line.split())):
            break
    return None


class Lines:
    """A cursor in a file, which starts at its header and passes over blank lines.

    The methods take `what` they read, in words, for their errors.

    Attributes:
        raw: all of the file's lines, with decimal points in their numbers.
        number: that of the line last taken, counted from 1. So it is also the index of the next in `raw`.
    """

    def __init__(self, source: Source, header: re.Pattern[str], expected: str) -> None:
        self._source = source
        self.raw = source.text.split("\n")

        found = find_header(self.raw, header)
        if found is None:
            line = next((number for number, text in enumerate(self.raw, 1) if not is_blank(text)), 1)
            raise InputError(f"found no line with {expected}", line=line)
        self.number = found.index_of_line

        if "," in source.text or source.options.decimal or not source.text.isascii():
            self._rewrite_numbers()

    def _rewrite_numbers(self) -> None:
        """Give the rows of numbers decimal points. Titles and comments have no say in the decimal mark."""
        rest = range(self.number, len(self.raw))
        indices = [index for index in rest if _STARTS_WITH_NUMBER.match(self.raw[index])]
        text = "\n".join(self.raw[index] for index in indices)
        text = with_decimal_points(text, self._source.options.decimal, [index + 1 for index in indices])
        for index, line in zip(indices, text.split("\n"), strict=False):
            self.raw[index] = line

    def peek(self, count: int) -> list[list[str]]:
        """Return the words of so many next lines, or of as many as are left, without taking them."""
        found: list[list[str]] = []
        for index in range(self.number, len(self.raw)):
            if len(found) == count:
                break
            if not is_blank(self.raw[index]):
                found.append(self.raw[index].split())
        return found

    def next_words(self) -> list[str]:
        """Return the words of the next line without taking it. At the end of the file there are none."""
        ahead = self.peek(1)
        return ahead[0] if ahead else []

    def take(self, what: str) -> str:
        """Take the next line."""
        for index in range(self.number, len(self.raw)):
            if not is_blank(self.raw[index]):
                self.number = index + 1
                return self.raw[index]
        raise InputError(f"the file is truncated: it ends before {what}", line=max(1, self.number))

    def words(self, count: int, what: str) -> list[str]:
        """Take a line of exactly so many words. For none, no line is taken."""
        words = self.take(what).split() if count else []
        self._check_count(len(words), count, what)
        return words

    def word(self, what: str) -> str:
        """Take a line of one word."""
        return self.words(1, what)[0]

    def sizes(self, what: str) -> tuple[int, int]:
        """Take a line of two whole numbers."""
        first, second = self.words(2, what)
        return parse_count(first, self.number, "a size"), parse_count(second, self.number, "a size")

    def profits(self, count: int, what: str) -> Floats:
        """Take a line of exactly so many profits. For none, no line is taken."""
        text = self.take(what) if count else ""
        values = parse_row(text, self.number)
        self._check_count(len(values), count, what)
        return values

    def weights(self, count: int) -> list[int | Fraction]:
        """Take a line of exactly so many weights."""
        words = self.words(count, "the weights")
        return [
            parse_amount(word, self.number, f"the weight of item {item}") for item, word in enumerate(words)
        ]

    def expect_end(self) -> None:
        """Refuse numbers right after the problem. Remarks may follow, and numbers after those get a note."""
        if _are_numbers(self.next_words()):
            self.take("the end")
            raise InputError("there are more numbers after the end of the problem", line=self.number)

        for index in range(self.number, len(self.raw)):
            if _are_numbers(self.raw[index].split()):
                self._source.note("more data follows the problem, and is ignored", index + 1)
                return

    def _check_count(self, found: int, count: int, what: str) -> None:
        if found != count:
            length = "short" if found < count else "long"
            cause = f"the row is too {length}: expected {count} for {what}, found {found}"
            raise InputError(cause, line=self.number)


def _are_numbers(words: list[str]) -> bool:
    return bool(words) and all(map(is_number, words))

"""Take the expressions of an LP file apart, such as 3 x + 2 y - [ 4 x * y + z ^ 2 ] / 2."""

import re
from typing import NamedTuple

from qkpbb.errors import InputError, quoted
from qkpbb.formats.numbers import UNSIGNED

# A name may hold an index in brackets, as in x[1,2] or x[back-end].
NAME = r"[^\s\d.+\-*^<>=:\[\]/](?:[^\s+\-*^<>=:\[\]]|\[[^\s\[\]*^]+\])*"

_TERM = re.compile(
    r"(?P<signs>[+-](?:\s*[+-])?)?\s*"
    rf"(?P<number>{UNSIGNED})?\s*"
    rf"(?:(?P<name>{NAME})(?:\s*\*\s*(?P<partner>{NAME})|\s*\^\s*(?P<square>2))?)?\s*"
)
_OPENING = re.compile(r"(?P<sign>[+-])?\s*\[")
_CLOSING = re.compile(r"\s*\](?:\s*/\s*(?P<divisor>[\d.]+))?")
_TWO = re.compile(r"2(?:\.0*)?")
_SPACE = re.compile(r"\s*")
_NO_NAMES = ("nan", "inf", "infinity")


class LpTerm(NamedTuple):
    """A term as it is written. A constant has no name, and a linear term has no partner."""

    coefficient: str  # with its sign
    name: str | None
    partner: str | None
    line: int


class TermGroup(NamedTuple):
    """The terms in one pair of brackets, or a run of terms outside of any."""

    factor: float  # what multiplies all of them: the sign before the brackets, and the / 2 after them
    terms: list[LpTerm]


class LpScanner:
    """A position in the text of one section, which moves only forwards."""

    def __init__(self, text: str, first_line: int) -> None:
        self._text = text
        self._end = len(text.rstrip())
        self._position = 0
        self._line = first_line
        self._counted = 0  # the position that `_line` belongs to

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Match a pattern here. If it matches, move past it."""
        match = pattern.match(self._text, self._position)
        if match:
            self._position = match.end()
        return match

    def has_more(self, stops: str = "") -> bool:
        """Move to the next word. Tell whether there is one, and it starts with none of the `stops`."""
        self.take(_SPACE)
        return self._position < self._end and self._text[self._position] not in stops

    def line(self) -> int:
        """Move to the next word and return its line. At the end, return that of the last word."""
        if self.has_more():
            return self._line_here()
        return self._line + self._text.count("\n", self._counted, self._end)

    def unexpected(self, expected: str) -> InputError:
        """Return the error that the next word is not what was expected."""
        line = self.line()
        words = self._text[self._position : self._position + 50].split()
        found = quoted(words[0]) if words else "nothing"
        return InputError(f"expected {expected}, found {found}", line=line)

    def expression(self, stops: str = "") -> list[TermGroup]:
        """Read terms, in brackets or not, up to the end or to one of the characters in `stops`."""
        groups: list[TermGroup] = []
        while self.has_more(stops):
            line = self._line_here()
            opening = self.take(_OPENING)
            if not opening:
                groups.append(TermGroup(1.0, self._terms(stops)))
            elif groups and not opening["sign"]:
                raise InputError(
                    "[ must follow + or -; multiply a factor into the terms inside it", line=line
                )
            else:
                groups.append(self._bracketed_terms(is_negated=opening["sign"] == "-"))
        return groups

    def _bracketed_terms(self, is_negated: bool) -> TermGroup:
        """Read what follows a [, up to its ] or ] / 2."""
        terms = self._terms("]")
        closing = self.take(_CLOSING)
        if not closing:
            raise self.unexpected("]")
        factor = -1.0 if is_negated else 1.0
        if divisor := closing["divisor"]:
            if not _TWO.fullmatch(divisor):
                raise InputError(f"] may be followed by / 2 only, not by / {divisor}", line=self.line())
            factor /= 2
        return TermGroup(factor, terms)

    def _terms(self, stops: str) -> list[LpTerm]:
        """Read terms up to the next [, or to one of the characters in `stops`."""
        terms: list[LpTerm] = []
        self.take(_SPACE)  # after this, each term takes the space that follows it
        while self._position < self._end and self._text[self._position] not in stops:
            term = self._term(needs_sign=bool(terms))
            if term is not None:
                terms.append(term)
            elif _OPENING.match(self._text, self._position):
                break
            else:
                raise self.unexpected("a term such as + 3 x")
        return terms

    def _term(self, needs_sign: bool) -> LpTerm | None:
        """Read the term that starts here. If there is none, stay here and return None."""
        match = _TERM.match(self._text, self._position)
        assert match  # each of its parts is optional
        signs, number, name, partner, square = match.groups()
        is_term = name.lower() not in _NO_NAMES if name else bool(number)
        if not is_term or (needs_sign and not signs):
            return None

        line = self._line_here()
        self._position = match.end()
        coefficient = number or "1"
        if signs and signs.count("-") == 1:
            coefficient = "-" + coefficient
        if square:
            partner = name
        return LpTerm(coefficient, name, partner, line)

    def _line_here(self) -> int:
        """Return the line of the position. Each line end is counted only once, since files are long."""
        self._line += self._text.count("\n", self._counted, self._position)
        self._counted = self._position
        return self._line

"""Models in the LP format of CPLEX, Gurobi, HiGHS and SCIP."""

import math
import re
from collections.abc import Iterator

from qkpbb.errors import InputError, quoted
from qkpbb.formats.account import listing
from qkpbb.formats.models.model import Model, Row, no_qkp, parse_limit, row_limit, signed
from qkpbb.formats.models.writing import name_comments, variable_names, written_rows
from qkpbb.formats.numbers import UNSIGNED, is_number, parse_profit, profit_texts
from qkpbb.formats.parsed import Parsed, pair_texts, sign_of
from qkpbb.formats.source import Source
from qkpbb.problem.instance import Instance, exact_form

_SECTIONS = {
    "max": r"max(?:imi[sz]e|imum)?",
    "min": r"min(?:imi[sz]e|imum)?",
    "rows": r"subject[ \t]+to:?|such[ \t]+that|s\.t\.|st\.?",
    "bounds": r"bounds?",
    "binary": r"bin|binary|binaries",
    "integer": r"gen|generals?|integers?",
    "other": r"semi-continuous|semis?|sos[12]?|lazy[ \t]+constraints|"
    r"general[ \t]+(?:constraints?|constrs)|user[ \t]+cuts",
    "end": r"end",
}
_ORDER = ("other", "max", "min", "rows", "bounds", "binary", "integer", "end")
SECTION = re.compile(
    r"^[ \t]*(?:" + "|".join(f"(?P<{name}>{_SECTIONS[name]})" for name in _ORDER) + r")(?!\S)(?![ \t]*:)",
    re.IGNORECASE | re.MULTILINE,
)
# A name may hold an index in brackets, as in x[1,2] or x[back-end].
_NAME = r"[^\s\d.+\-*^<>=:\[\]/](?:[^\s+\-*^<>=:\[\]]|\[[^\s\[\]*^]+\])*"
_LABEL = re.compile(r"\s*[^\s:<>=]*[ \t]*:")
_TERM = re.compile(
    rf"\s*([+-](?:\s*[+-])?)?\s*({UNSIGNED})?\s*(?:({_NAME})(?:\s*\*\s*({_NAME})|\s*\^\s*(2))?)?"
)
_OPEN, _CLOSE = re.compile(r"\s*([+-])?\s*\["), re.compile(r"\s*\](?:\s*/\s*([\d.]+))?")
_RELATION = re.compile(r"\s*(<=?|=<|>=?|=>|==?)\s*([+-]?)\s*(\S+)")
_RANGE = re.compile(rf"\s*([+-]? *(?:{UNSIGNED}|(?i:inf|infinity)))\s*(<=?|=<|>=?|=>)")
_HEADING = re.compile(r"[ \t]*([A-Za-z][\w-]*)(?:[ \t]+(?!(?i:free)\b)[\w.-]+){0,3}[ \t]*")
_FOREIGN = re.compile(r"(?i:pwl\w*|gencons|g\.c\.|scenario|indicators?|semi-?\w+|declarations|cones?)")
_SPACE = re.compile(r"\s*")


class _Cursor:
    """A place in one section's text."""

    def __init__(self, text: str, line: int) -> None:
        self.text, self.position, self._line, self._counted = text, 0, line, 0

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self.text, self.position)
        if match:
            self.position = match.end()
        return match

    @property
    def line(self) -> int:
        """That of the next word."""
        self.take(_SPACE)
        stop = self.position if self.position < len(self.text) else len(self.text.rstrip())
        if stop > self._counted:
            self._line += self.text.count("\n", self._counted, stop)
            self._counted = stop
        return self._line

    @property
    def at_end(self) -> bool:
        self.take(_SPACE)
        return self.position == len(self.text)

    def unexpected(self, expected: str) -> InputError:
        line, words = self.line, self.text[self.position : self.position + 50].split()
        return InputError(f"expected {expected}, found {quoted(words[0]) if words else 'nothing'}", line=line)

    def terms(self, stops: str) -> Iterator[tuple[str, str | None, str | None, int]]:
        """(coefficient, variable, second variable, line) until one of the characters in `stops`."""
        is_first = True
        while (
            not self.at_end
            and self.text[self.position] not in stops
            and not _OPEN.match(self.text, self.position)
        ):
            line, start, match = self.line, self.position, self.take(_TERM)
            assert match
            signs, number, name, partner, squared = match.groups()
            if (
                not (number or name)
                or not (signs or is_first)
                or (name or "").lower() in ("nan", "inf", "infinity")
            ):
                self.position = start
                raise self.unexpected("a term such as + 3 x")
            is_first = False
            sign = "-" if signs and signs.count("-") == 1 else ""
            yield sign + (number or "1"), name, name if squared else partner, line


def read(source: Source) -> Parsed:
    text = re.sub(r"\\.*", "", source.text)
    marks, model, line = list(SECTION.finditer(text)), Model(source), 1
    if not marks or marks[0].lastgroup not in ("max", "min"):
        raise InputError("an LP model starts with Maximize or Minimize", line=1)
    if above := text[: marks[0].start()].strip():
        source.note(f"{quoted(above)}, above the objective, is left out", 1)
    model.maximise = marks[0].lastgroup == "max"
    counted = 0
    for mark, following in zip(marks, [*marks[1:], None], strict=True):
        line, counted = line + text.count("\n", counted, mark.start()), mark.start()
        if mark.lastgroup == "end":
            if below := text[mark.end() :].strip():
                source.note(f"{quoted(below)}, after End, is left out", line)
            return model.finish()
        if following is None:
            break
        cursor = _Cursor(text[mark.end() : following.start()], line)
        if mark.lastgroup == "other" or (mark.lastgroup in ("max", "min") and mark is not marks[0]):
            if not cursor.at_end:
                raise no_qkp(f"it has a section {quoted(mark[0].strip())}", line)
        else:
            _read_section(str(mark.lastgroup), cursor, line, model)
    raise InputError("the file is truncated: End is missing", line=text.rstrip().count("\n") + 1)


def _read_section(section: str, cursor: _Cursor, line: int, model: Model) -> None:
    """A line of words that are no known variables may head a section that we do not know."""
    known, rows = set(model.variables), cursor.text.split("\n")

    def unknown_heading(last: int) -> InputError | None:
        for k in range(min(last, len(rows) - 1), 0, -1):
            if (heading := _HEADING.fullmatch(rows[k])) and heading[1] not in known:
                return no_qkp(f"it has a section {quoted(rows[k].strip())}", line + k)
        return None

    try:
        if section in ("max", "min"):
            _read_objective(cursor, model)
        elif section == "rows":
            _read_rows(cursor, model)
        else:
            for offset, row in enumerate(rows):
                _read_declaration(section, row, line + offset, model)
    except InputError as error:
        raise unknown_heading((error.line or line) - line) or error from None
    if section in ("binary", "integer") and (new := [name for name in model.variables if name not in known]):
        is_indented = any(row[:1].isspace() and row.strip() for row in rows[1:])
        for k, row in enumerate(rows[1:], 1):
            heading = _HEADING.fullmatch(row)
            if (
                heading
                and heading[1] not in known
                and (_FOREIGN.fullmatch(heading[1]) or (is_indented and row[0].isalpha()))
            ):
                raise no_qkp(f"it has a section {quoted(row.strip())}", line + k)
        model.source.note(f"these are items, though in no row and not in the objective: {listing(new)}", line)


def _expression(cursor: _Cursor, stops: str) -> Iterator[tuple[str, float, str | None, str | None, int]]:
    """(coefficient, the factor of its brackets, variable, second variable, line) for each term."""
    is_first = True
    while not cursor.at_end and cursor.text[cursor.position] not in stops:
        line, opening = cursor.line, cursor.take(_OPEN)
        if opening and not (opening[1] or is_first):
            raise InputError("[ must follow + or -; multiply a factor into the terms inside it", line=line)
        terms, factor, is_first = list(cursor.terms("]" if opening else stops)), 1.0, False
        if opening:
            closing = cursor.take(_CLOSE)
            if not closing:
                raise cursor.unexpected("]")
            if closing[1] and not re.fullmatch(r"2(?:\.0*)?", closing[1]):
                raise InputError(f"] may be followed by / 2 only, not by / {closing[1]}", line=cursor.line)
            factor = (-1 if opening[1] == "-" else 1) / (2 if closing[1] else 1)
        for coefficient, name, partner, line in terms:
            yield coefficient, factor, name, partner, line


def _read_objective(cursor: _Cursor, model: Model) -> None:
    cursor.take(_LABEL)
    for coefficient, factor, name, partner, line in list(_expression(cursor, "")):
        cost = factor * parse_profit(coefficient, line)
        if name is None:
            model.constant += cost
        else:
            model.objective.append(
                (model.variable(name, line), model.variable(partner, line) if partner else None, cost)
            )


def _read_rows(cursor: _Cursor, model: Model) -> None:
    while not cursor.at_end:
        row_line, label = cursor.line, cursor.take(_LABEL)
        opening, terms = cursor.take(_RANGE), list(_expression(cursor, "<>="))
        line, relation = cursor.line, cursor.take(_RELATION)
        if not relation:
            raise cursor.unexpected("<=, >= or = and a limit")
        row = Row(label[0].strip(" \t\n:") if label else "", row_line, _sense(relation[1]))
        row.limit = row_limit(relation[2] + relation[3], line)
        if opening:
            if _sense(opening[2]) != row.sense or row.sense == "=":
                raise InputError("a range is written LO <= terms <= HI", line=line)
            row.other_limit = row_limit(opening[1].replace(" ", ""), line)
        for coefficient, factor, name, partner, line in terms:
            if name is None:
                row.shift(signed(coefficient, line, "a constant"))
            elif partner or factor != 1:
                amount = factor * parse_profit(coefficient, line)
                row.products.append(
                    (model.variable(name, line), model.variable(partner or name, line), amount)
                )
            else:
                row.add(model.variable(name, line), coefficient, line)
        model.rows.append(row)


def _sense(relation: str) -> str:
    return "<" if "<" in relation else ">" if ">" in relation else "="


def _read_declaration(section: str, row: str, line: int, model: Model) -> None:
    if section == "bounds":
        _read_bound(row, line, model)
        return
    for name in row.split():
        if name not in model.variables and not re.fullmatch(_NAME, name):
            raise InputError(f"expected the name of a variable, found {quoted(name)}", line=line)
        variable = model.variable(name, line)
        variable.is_integer = True
        if section == "binary":
            variable.make_binary()


def _read_bound(row: str, line: int, model: Model) -> None:
    words = row.split()
    if len(words) == 2 and words[1].lower() == "free":
        model.variable(words[0], line).lower = -math.inf
    elif words:
        parts = re.split(r"(<=?|=<|>=?|=>|=)", "".join(words))
        if len(parts) not in (3, 5):
            raise InputError(f"expected a bound such as 0 <= x <= 1, found {quoted(row.strip())}", line=line)
        place = (
            2
            if len(parts) == 5 or is_number(parts[0]) or parts[0].lstrip("+-").lower() in ("inf", "infinity")
            else 0
        )
        variable = model.variable(parts[place], line)
        for side in (-1, 1):
            if 0 <= place + side < len(parts):
                sense, limit = _sense(parts[place + side]), parse_limit(parts[place + 2 * side], line)
                is_upper = (sense == "<") == (side == 1)
                if sense == "=" or is_upper:
                    variable.upper = limit
                if sense == "=" or not is_upper:
                    variable.lower = limit


def write(instances: list[Instance]) -> Iterator[str]:
    (instance,) = instances
    names, rows, sign = variable_names(instance), written_rows(instance), sign_of(instance)

    def term(number: str, variables: str) -> str:
        return f"  - {number[1:]} {variables}\n" if number.startswith("-") else f"  + {number} {variables}\n"

    yield from name_comments(instance, rows, "\\")
    yield f"{'Minimize' if instance.minimize else 'Maximize'}\n obj:\n"
    yield from map(term, profit_texts(sign * instance.item_profits), names)
    if exact_form(instance).pair_profits.nnz:
        yield "  + [\n"
        yield from (
            term(profit, f"{names[i]} * {names[j]}") for i, j, profit in pair_texts(instance, 2 * sign)
        )
        yield "  ] / 2\n"
    if instance.constant:
        yield term(repr(sign * instance.constant), "")
    yield "Subject To\n"
    for row in rows:
        yield f" {row.name}:\n"
        yield from (term(amount, names[item]) for item, amount in zip(row.members, row.amounts, strict=True))
        if names and not row.members:
            yield term("0", names[0])
        yield f"  {row.sense.strip('=')}= {row.limit}\n"
    yield "Binary\n"
    yield from (f" {name}\n" for name in names)
    yield "End\n"

"""Models in the MPS format, free or fixed, with names that hold no spaces."""

import math
from collections.abc import Iterator

from qkpbb.errors import InputError
from qkpbb.formats.mip import Model, name_comments, no_qkp, parse_limit, variable_names
from qkpbb.formats.numbers import parse_profit, profit_texts, quoted
from qkpbb.formats.problem import Parsed, capacity_text, pair_texts, weight_texts
from qkpbb.formats.source import Source
from qkpbb.problem.instance import Instance

_QUADRATIC = ("QUADOBJ", "QSECTION", "QMATRIX")
_KNOWN = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "BOUNDS", *_QUADRATIC, "ENDATA")
_FOREIGN = ("RANGES", "QCMATRIX", "SOS", "INDICATORS", "CSECTION", "GENCONS", "LAZYCONS", "USERCUTS")


class _Reader:
    def __init__(self) -> None:
        self.model = Model()
        self.objective: str | None = None
        self._constraint: str | None = None
        self._in_integers = False
        self._seen: set[tuple[object, object]] = set()

    def read_line(self, section: str, words: list[str], line: int) -> None:
        if section == "OBJSENSE":
            if words[0].upper()[:3] not in ("MAX", "MIN"):
                raise InputError(f"the sense must be MAX or MIN, not {quoted(words[0])}", line=line)
            self.model.maximise = words[0].upper().startswith("MAX")
        elif section == "ROWS":
            self._read_row(words, line)
        elif section == "COLUMNS":
            self._read_column(words, line)
        elif section == "RHS":
            for row, value in self._entries(words[len(words) % 2 :], line):
                if row == self.objective:
                    self.model.add_constant(parse_profit(value, line), line)
                else:
                    self.model.set_limit(value, line)
        elif section == "BOUNDS":
            self._read_bound(words, line)
        elif section in _QUADRATIC:
            self._read_product(words, line, both_sides=section == "QMATRIX")
        elif section in _FOREIGN:
            raise no_qkp(f"it has a section {section}", line)

    def _read_row(self, words: list[str], line: int) -> None:
        if len(words) != 2 or words[0].upper() not in ("N", "L", "G", "E"):
            raise InputError("a row is N, L, G or E, and a name", line=line)
        if words[0].upper() != "N":
            self.model.add_row({"L": "<", "G": ">", "E": "="}[words[0].upper()], line)
            self._constraint = words[1]
        elif self.objective is None:
            self.objective = words[1]
        else:
            raise no_qkp("it has more than one objective", line)

    def _read_column(self, words: list[str], line: int) -> None:
        if len(words) == 3 and words[1].upper() == "'MARKER'":
            self._in_integers = words[2].upper() == "'INTORG'"
            return
        variable = self.model.variable(words[0], line)
        if self._in_integers:
            variable.make_binary()  # until a bound says otherwise
        for row, value in self._entries(words[1:], line):
            self._once((words[0], row), f"the entry of {quoted(words[0])} in {quoted(row)}", line)
            if row == self.objective:
                self.model.add_cost(variable, variable, parse_profit(value, line))
            else:
                self.model.add_weight(variable, value, line)

    def _read_bound(self, words: list[str], line: int) -> None:
        kind = words[0].upper()
        has_value = kind in ("UP", "LO", "FX", "UI", "LI") or len(words) == 4
        if not 2 + has_value <= len(words) <= 3 + has_value:
            raise InputError(f"the row is too short or too long for a bound {quoted(kind)}", line=line)
        variable = self.model.known(words[-2 if has_value else -1], line)
        value = parse_limit(words[-1], line) if has_value else math.inf
        if kind == "BV":
            variable.is_integer, variable.lower, variable.upper = True, 0.0, 1.0
        elif kind in ("UP", "UI", "PL"):
            variable.upper = value
        elif kind in ("LO", "LI"):
            variable.lower = value
        else:
            raise no_qkp(f"a bound {quoted(kind)} makes a variable other than binary and free", line)
        variable.is_integer |= kind in ("UI", "LI")

    def _read_product(self, words: list[str], line: int, both_sides: bool) -> None:
        """The objective holds x'Qx / 2. QMATRIX lists all of Q, and the others one triangle."""
        if len(words) != 3:
            raise InputError(
                "the row is too short or too long: expected two variables and a number", line=line
            )
        first, second = self.model.known(words[0], line), self.model.known(words[1], line)
        pair = first.number, second.number
        self._once(
            pair if both_sides else (min(pair), max(pair)), f"the pair ({words[0]!r}, {words[1]!r})", line
        )
        self.model.add_cost(
            first, second, parse_profit(words[2], line) / (2 if both_sides or first is second else 1)
        )

    def _entries(self, words: list[str], line: int) -> list[tuple[str, str]]:
        if len(words) not in (2, 4):
            raise InputError(
                "the row is too short or too long: expected a row's name and a number", line=line
            )
        for row in words[::2]:
            if row not in (self.objective, self._constraint):
                raise InputError(f"unknown row {quoted(row)}", line=line)
        return list(zip(words[::2], words[1::2], strict=True))

    def _once(self, key: tuple[object, object], what: str, line: int) -> None:
        if key in self._seen:
            raise InputError(f"{what} is given twice", line=line)
        self._seen.add(key)


def read(source: Source) -> Parsed:
    reader, section, line = _Reader(), "NAME", 1
    for line, text in enumerate(source.text.rstrip().split("\n"), 1):
        words = text.split()
        if not words or words[0].startswith("*"):
            continue
        title = words[0].upper()
        takes_word = (
            title in ("NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX") and not text[0].isspace()
        )
        if title in _KNOWN + _FOREIGN and (len(words) == 1 or takes_word):
            section, words = title, words[1:]
            if section == "ENDATA":
                return reader.model.finish(source.text, line)
            if section == "QSECTION" and words and words.pop() != reader.objective:
                raise no_qkp("it has a quadratic constraint", line)
        if words:
            reader.read_line(section, words, line)
    raise InputError("the file is truncated: ENDATA is missing", line=line)


def write(instances: list[Instance]) -> Iterator[str]:
    (instance,) = instances
    names = variable_names(instance)

    def entry(kind: str, first: str, second: str, number: str = "") -> str:
        return f" {kind:<2} {first:<8}  {second:<8}  {number}".rstrip() + "\n"  # in the fixed columns

    yield from name_comments(instance, "*")
    yield "NAME          qkp\nOBJSENSE\n    MAX\nROWS\n N  obj\n L  capacity\nCOLUMNS\n"
    yield entry("", "MARKER", "'MARKER'", " " * 15 + "'INTORG'")
    for name, profit, weight in zip(
        names, profit_texts(instance.item_profits), weight_texts(instance), strict=True
    ):
        yield entry("", name, "obj", profit) + entry("", name, "capacity", weight)
    yield entry("", "MARKER", "'MARKER'", " " * 15 + "'INTEND'")
    yield "RHS\n" + entry("", "RHS", "capacity", capacity_text(instance)) + "BOUNDS\n"
    yield from (entry("BV", "BND", name) for name in names)
    if instance.pair_profits.nnz:
        yield "QUADOBJ\n"
        yield from (entry("", names[i], names[j], profit) for i, j, profit in pair_texts(instance))
    yield "ENDATA\n"

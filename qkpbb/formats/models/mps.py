"""Models in the MPS format, free or fixed, with names that hold no spaces."""

import math
import re
from collections.abc import Iterator
from typing import Any

from qkpbb.errors import InputError, quoted
from qkpbb.formats.models.model import Model, Row, Variable, no_qkp, parse_limit, row_limit
from qkpbb.formats.models.writing import name_comments, variable_names, written_rows
from qkpbb.formats.numbers import is_number, parse_profit, profit_texts
from qkpbb.formats.parsed import Parsed, pair_texts, sign_of
from qkpbb.formats.source import Source
from qkpbb.problem.instance import Instance, exact_form

_QUADRATIC = ("QUADOBJ", "QSECTION", "QMATRIX", "QCMATRIX")
_KNOWN = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *_QUADRATIC, "ENDATA")
_WITH_A_WORD = ("NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX")
_SPELLINGS = {"OBJSEN": "OBJSENSE", "OBJSENS": "OBJSENSE"}
_FOREIGN = ("SOS", "INDICATORS", "CSECTION", "GENCONS", "LAZYCONS", "USERCUTS", "PWLOBJ", "SCENARIOS")
_SENSE_COMMENT = re.compile(r"^\*\s*SENSE:\s*(Max|Min)", re.IGNORECASE | re.MULTILINE)
_OBJECTIVE_OF_CBC = "OBJROW"  # python-mip writes through CBC, and loses the sense
_FORTRAN = re.compile(r"^([-+]?\d*\.\d*)[dD](?=[-+]?\d+$)")  # 7.0D0


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self._model = source, Model(source)
        self._objective: str | None = None
        self._rows: dict[str, Row] = {}
        self._free_rows: set[str] = set()  # further objectives
        self._sets: dict[str, str] = {}  # the name of each section's one set
        self._ranges: dict[str, Any] = {}
        self._quadratic_row: Row | None = None
        self._in_integers = self._has_sense = False
        self._unbounded: dict[Variable, None] = {}  # integer columns with no entry in BOUNDS
        self._seen: set[tuple[object, ...]] = set()
        self._matrix: dict[tuple[Variable, Variable], float] = {}

    def begin(self, section: str, words: list[str], line: int) -> None:
        if section in _QUADRATIC:
            name = words.pop() if words else self._objective
            self._quadratic_row = None if name == self._objective else self._row(str(name), line)

    def read_line(self, section: str, words: list[str], line: int) -> None:
        if section in ("RHS", "RANGES") and len(words) % 2:
            self._check_set(section, words.pop(0), line)
        if section == "OBJNAME":
            self._objective = words[0]
        elif section == "OBJSENSE":
            if words[0].upper()[:3] not in ("MAX", "MIN"):
                raise InputError(f"the sense must be MAX or MIN, not {quoted(words[0])}", line=line)
            self._model.maximise, self._has_sense = words[0].upper().startswith("MAX"), True
        elif section == "ROWS":
            self._read_row(words, line)
        elif section == "COLUMNS":
            self._read_column(words, line)
        elif section == "RHS":
            for name, value in _entries(words, line):
                self._once((section, name), f"the right-hand side of {quoted(name)}", line)
                if name == self._objective:
                    self._model.constant -= parse_profit(value, line)
                elif name not in self._free_rows:
                    self._row(name, line).limit = row_limit(value, line)
        elif section == "RANGES":
            for name, value in _entries(words, line):
                self._row(name, line)
                self._once((section, name), f"the range of {quoted(name)}", line)
                self._ranges[name] = row_limit(value, line)
        elif section == "BOUNDS":
            self._read_bound(words, line)
        elif section in _QUADRATIC:
            self._read_product(section, words, line)
        elif section != "NAME":
            raise no_qkp(f"it has a section {section}", line)

    def finish(self) -> Parsed:
        if self._objective is not None and ("ROWS", self._objective) not in self._seen:
            raise InputError(f"unknown row {quoted(self._objective)} in OBJNAME")
        for name, width in self._ranges.items():
            row = self._rows[name]
            row.sense = row.sense if row.sense != "=" else ">" if width > 0 else "<"
            row.other_limit = (row.limit or 0) + (abs(width) if row.sense == ">" else -abs(width))
        for variable in self._unbounded:
            variable.make_binary()
        if self._unbounded:
            self._source.note("integer columns with no entry in BOUNDS are read as binary")
        if any(
            self._matrix.get((second, first), 0) != cost for (first, second), cost in self._matrix.items()
        ):
            self._source.note(
                "QMATRIX is not symmetric, and each entry counts half; a triangle goes in QUADOBJ"
            )
        options = self._source.options
        if not (self._has_sense or options.sense or options.minimize):
            self._doubt_sense()
        return self._model.finish()

    def _doubt_sense(self) -> None:
        """A file without OBJSENSE is minimised. But some programs write a maximum in just that way."""
        costs = [cost for *_, cost in self._model.objective]
        comment = _SENSE_COMMENT.search(self._source.text)
        if comment and comment[1].lower() == "max":
            # PuLP writes this comment. Some of its versions negate the costs too, and some do not.
            doubt = "only a comment says to maximise, and the costs may or may not be negated"
            if sum(costs) > 0:
                raise InputError(f"{doubt}; give --sense max or --sense min")
            self._source.note(f"{doubt}; if they are not, give --sense max")
        elif not comment and any(cost > 0 for cost in costs):
            doubt = "the file does not say whether to maximise or to minimise"
            only_limits = all(row.sense == "<" and (row.limit or 0) >= 0 for row in self._model.rows)
            if self._objective == _OBJECTIVE_OF_CBC and only_limits and min(costs) >= 0:
                raise InputError(f"{doubt}, and its minimum chooses nothing; give --sense max or --sense min")
            self._source.note(f"{doubt}, so it is minimised; for a maximum, give --sense max")

    def _read_row(self, words: list[str], line: int) -> None:
        if len(words) != 2 or words[0].upper() not in ("N", "L", "G", "E"):
            raise InputError("a row is N, L, G or E, and a name", line=line)
        kind, name = words[0].upper(), words[1]
        self._once(("ROWS", name), f"the row {quoted(name)}", line)
        if kind != "N":
            self._rows[name] = Row(name, line, {"L": "<", "G": ">", "E": "="}[kind])
            self._model.rows.append(self._rows[name])
        elif self._objective in (None, name):
            self._objective = name
        else:
            self._free_rows.add(name)
            self._source.note(
                f"the objective is {quoted(self._objective)}; the N row {quoted(name)} is left out", line
            )

    def _read_column(self, words: list[str], line: int) -> None:
        if len(words) == 3 and words[1].upper() == "'MARKER'":
            self._in_integers = words[2].upper() == "'INTORG'"
            return
        variable = self._model.variable(words[0], line)
        if self._in_integers:
            variable.is_integer, self._unbounded[variable] = True, None
        for name, value in _entries(words[1:], line):
            if cost := parse_profit(value, line):  # SCIP repeats zeros
                self._once((variable, name), f"the entry of {quoted(words[0])} in {quoted(name)}", line)
            if name in self._free_rows:
                continue
            if name != self._objective:
                self._row(name, line).add(variable, value, line)
            elif cost:
                self._model.objective.append((variable, None, cost))

    def _read_bound(self, words: list[str], line: int) -> None:
        kind = words[0].upper()
        has_value = kind in ("UP", "LO", "FX", "UI", "LI") or len(words) == 4
        has_value |= len(words) == 3 and words[2] not in self._model.variables and is_number(words[2])
        if not 2 + has_value <= len(words) <= 3 + has_value:
            raise InputError(f"the row is too short or too long for a bound {quoted(kind)}", line=line)
        if len(words) == 3 + has_value:
            self._check_set("BOUNDS", words[1], line)
        variable = self._model.known(words[-2 if has_value else -1], line)
        value = parse_limit(words[-1], line) if has_value else math.inf
        self._unbounded.pop(variable, None)
        if kind not in ("BV", "UP", "UI", "PL", "LO", "LI", "MI", "FR", "FX"):
            raise no_qkp(f"a bound {quoted(kind)} makes a variable other than binary", line)
        if kind in ("UP", "UI", "FX", "PL", "FR"):
            variable.upper = math.inf if kind in ("PL", "FR") else value
        if kind in ("LO", "LI", "FX", "MI", "FR"):
            variable.lower = -math.inf if kind in ("MI", "FR") else value
        if kind == "BV":
            variable.make_binary()
        variable.is_integer |= kind in ("UI", "LI")

    def _read_product(self, section: str, words: list[str], line: int) -> None:
        """A row holds x'Qx in QCMATRIX, and else x'Qx / 2. Both MATRIX sections list all of Q."""
        if len(words) != 3:
            raise InputError(
                "the row is too short or too long: expected two variables and a number", line=line
            )
        first, second = self._model.known(words[0], line), self._model.known(words[1], line)
        cost, row, is_whole = parse_profit(words[2], line), self._quadratic_row, section.endswith("MATRIX")
        pair = words[:2] if is_whole else sorted(words[:2])
        if section != "QCMATRIX":  # there SCIP repeats entries, which add up
            self._once((row, *pair), f"the pair ({words[0]!r}, {words[1]!r})", line)
        if section == "QMATRIX":
            self._matrix[first, second] = cost
        is_halved = section != "QCMATRIX" and (is_whole or first is second)
        (row.products if row else self._model.objective).append(
            (first, second, cost / 2 if is_halved else cost)
        )

    def _row(self, name: str, line: int) -> Row:
        if name not in self._rows:
            raise InputError(f"unknown row {quoted(name)}", line=line)
        return self._rows[name]

    def _check_set(self, section: str, name: str, line: int) -> None:
        if self._sets.setdefault(section, name) != name:
            cause = f"{section} has two sets, {quoted(self._sets[section])} and {quoted(name)}"
            raise InputError(
                f"{cause}, which solvers read differently; keep one, or give them one name", line=line
            )

    def _once(self, key: tuple[object, ...], what: str, line: int) -> None:
        if key in self._seen:
            raise InputError(f"{what} is given twice", line=line)
        self._seen.add(key)


def _entries(words: list[str], line: int) -> list[tuple[str, str]]:
    if len(words) not in (2, 4):
        raise InputError("the row is too short or too long: expected a row's name and a number", line=line)
    return list(zip(words[::2], words[1::2], strict=True))


def _is_unknown_section(section: str, words: list[str], is_indented: bool) -> bool:
    """Free MPS need not indent its data, but every line of data has a number, a type of row or a bound."""
    if section == "NAME":
        return not is_indented
    if section in ("OBJSENSE", "OBJNAME") and len(words) == 1:
        return section == "OBJSENSE" and not is_indented and words[0].upper()[:3] not in ("MAX", "MIN")
    return not is_indented and len(words) <= 2 and len(words[0]) > 2 and not is_number(words[-1])


def read(source: Source) -> Parsed:
    reader, section, line = _Reader(source), "", 1
    rows = source.text.rstrip().split("\n")
    has_fortran_numbers = re.search(r"\.\d*[dD][-+]?\d", source.text)
    for line, text in enumerate(rows, 1):
        words = text.split()
        if has_fortran_numbers:  # numbers stand in the third and fifth place, or last
            words = [
                _FORTRAN.sub(r"\1e", word) if k in (2, 4, len(words) - 1) else word
                for k, word in enumerate(words)
            ]
        if not words or words[0].startswith("*"):
            continue
        title, is_indented = _SPELLINGS.get(words[0].upper(), words[0].upper()), text[0].isspace()
        if title in _KNOWN + _FOREIGN and (len(words) == 1 or (title in _WITH_A_WORD and not is_indented)):
            section, words = title, words[1:]
            if section == "ENDATA":
                if rest := [row for row in rows[line:] if row.strip() and not row.startswith("*")]:
                    source.note(f"{quoted(rest[0])} and all else after ENDATA is left out", line)
                return reader.finish()
            reader.begin(section, words, line)
        elif not section:
            source.note(f"{quoted(text.strip())}, above the first section, is left out", line)
            continue
        elif _is_unknown_section(section, words, is_indented):
            raise no_qkp(f"it has a section {quoted(words[0])}", line)
        if words:
            reader.read_line(section, words, line)
    raise InputError("the file is truncated: ENDATA is missing", line=line)


def write(instances: list[Instance]) -> Iterator[str]:
    (instance,) = instances
    names, rows, sign = variable_names(instance), written_rows(instance), sign_of(instance)

    def entry(kind: str, first: str, second: str, number: str = "") -> str:
        return f" {kind:<2} {first:<8}  {second:<8}  {number}".rstrip() + "\n"  # in the fixed columns

    columns = [[("obj", profit)] for profit in profit_texts(sign * instance.item_profits)]
    for row in rows:
        for item, amount in zip(row.members, row.amounts, strict=True):
            columns[item].append((row.name, amount))
    yield from name_comments(instance, rows, "*")
    yield f"NAME          qkp\nOBJSENSE\n    {'MIN' if instance.minimize else 'MAX'}\nROWS\n N  obj\n"
    yield from (f" {'LGE'['<>='.index(row.sense)]}  {row.name}\n" for row in rows)
    yield "COLUMNS\n" + entry("", "MARKER", "'MARKER'", " " * 15 + "'INTORG'")
    for name, column in zip(names, columns, strict=True):
        yield from (entry("", name, *each) for each in column)
    yield entry("", "MARKER", "'MARKER'", " " * 15 + "'INTEND'") + "RHS\n"
    yield from (entry("", "RHS", row.name, row.limit) for row in rows)
    if instance.constant:
        yield entry("", "RHS", "obj", repr(-sign * instance.constant))
    yield "BOUNDS\n"
    yield from (entry("BV", "BND", name) for name in names)
    if exact_form(instance).pair_profits.nnz:
        yield "QUADOBJ\n"
        yield from (entry("", names[i], names[j], profit) for i, j, profit in pair_texts(instance, sign))
    yield "ENDATA\n"

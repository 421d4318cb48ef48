"""Read and write the format of QPLIB.

A file has no keywords. Its parts follow each other in a fixed order, and three letters near its top, such as
QBL, tell which parts it has:

    the objective     L is linear, and D, C and Q are quadratic
    the variables     C is continuous, B binary, I integer, and M and G are mixed
    the constraints   N and B have none, L is linear, and D, C and Q are quadratic

Indices count from 1. Each quadratic entry counts half, off the diagonal too.
"""

import math
import re
from collections.abc import Iterator

from qkpbb.errors import InputError
from qkpbb.formats.models.conversion import to_problem
from qkpbb.formats.models.model import Constraint, Limit, Model, Relation, Term, Variable, no_qkp
from qkpbb.formats.models.tokens import parse_bound, parse_limit, parse_signed_amount
from qkpbb.formats.models.writing import WrittenRow, name_comments, variable_names, written_rows
from qkpbb.formats.numbers import parse_count, parse_profit, profit_texts
from qkpbb.formats.parsed import Parsed, pair_texts, sign_of
from qkpbb.formats.source import Source
from qkpbb.problem import limits
from qkpbb.problem.instance import Instance, exact_form

HEADER = re.compile(
    r"^[ \t]*([LDCQ][CBMIG][NBLDCQ])\b.*\n\s*(min|max)imi[sz]e\b", re.MULTILINE | re.IGNORECASE
)
_INFINITY = "1.79769313486232E+308"  # as the library's own files have it

# The types of single variables, in a mixed problem.
_CONTINUOUS = "0"
_INTEGER = "1"
_BINARY = "2"


class _QplibLines:
    """The lines of data. Each starts with its values, and any remark may follow them."""

    def __init__(self, text: str, start: int) -> None:
        numbered = enumerate(text[start:].split("\n"), text.count("\n", 0, start) + 1)
        self._lines = (
            (line, row.split()) for line, row in numbered if row.strip() and row.lstrip()[0] not in "!%#"
        )
        self.line = 1  # the last one that was read

    def words(self, count: int) -> list[str]:
        """Read a line, and return its first words."""
        self.line, words = next(self._lines, (self.line, []))
        if len(words) < count:
            raise InputError("the file is truncated, or the row is too short", line=self.line)
        return words[:count]

    def word(self) -> str:
        return self.words(1)[0]

    def count(self) -> int:
        return parse_count(self.word(), self.line, "a size")

    def entries(self, *sizes: int) -> Iterator[tuple[list[int], str]]:
        """Read a count and so many entries of an array of these sizes. Yield their indices and values."""
        for _ in range(self.count()):
            *words, value = self.words(len(sizes) + 1)
            indices = [parse_count(word, self.line, "an index") - 1 for word in words]
            if not all(0 <= index < size for index, size in zip(indices, sizes, strict=True)):
                raise InputError("an index is out of range", line=self.line)
            yield indices, value

    def vector(self, size: int) -> list[str]:
        """Read a default value, and then the entries that differ from it."""
        return self._filled_in([self.word()] * size)

    def names(self, size: int) -> list[str]:
        """Read a vector of names, which has no default. One that is missing is empty."""
        return self._filled_in([""] * size)

    def note_the_rest(self, source: Source) -> None:
        if following := next(self._lines, None):
            line, _ = following
            source.note("more follows the problem, and is ignored", line)

    def _filled_in(self, values: list[str]) -> list[str]:
        for (index,), value in self.entries(len(values)):
            values[index] = value
        return values


def read(source: Source) -> Parsed:
    """Read a file of QPLIB."""
    header = HEADER.search(source.text)
    if not header:
        raise InputError("found no problem type, such as QBL, above 'minimize' or 'maximize'", line=1)
    lines = _QplibLines(source.text, header.start())
    lines.word()  # the three letters, which `header` has
    objective_kind, variable_kind, constraint_kind = list(header[1].upper())
    if constraint_kind in "DCQ":
        raise no_qkp("it has quadratic constraints", lines.line)
    has_constraints = constraint_kind == "L"

    model = Model(source)
    model.maximise = lines.word().lower().startswith("max")
    n = lines.count()
    m = lines.count() if has_constraints else 0
    limits.check_size(max(n, m), line=lines.line)
    variables = [model.variable(f"x{k}", lines.line) for k in range(n)]
    model.constraints = [Constraint("", lines.line, Relation.AT_MOST) for _ in range(m)]

    _read_objective(lines, model, variables, is_quadratic=objective_kind != "L")
    if has_constraints:
        _read_constraints(lines, model.constraints, variables)
    else:
        _read_infinity(lines)
    _read_domains(lines, variables, variable_kind)

    # A starting point is of no use here: its values, the constraints' duals and the bounds' duals.
    lines.vector(n)
    if has_constraints:
        lines.vector(m)
    lines.vector(n)

    _read_names(lines, model, variables)
    return to_problem(model)


def _read_objective(lines: _QplibLines, model: Model, variables: list[Variable], is_quadratic: bool) -> None:
    """Read the quadratic entries if there are any, the linear costs, and the constant."""
    n = len(variables)
    if is_quadratic:
        for (i, j), value in lines.entries(n, n):
            model.objective.append(Term(variables[i], variables[j], parse_profit(value, lines.line) / 2))
    for variable, value in zip(variables, lines.vector(n), strict=True):
        model.objective.append(Term(variable, None, parse_profit(value, lines.line)))
    model.constant = parse_profit(lines.word(), lines.line)


def _read_constraints(lines: _QplibLines, constraints: list[Constraint], variables: list[Variable]) -> None:
    """Read the amounts, the number that stands for infinity, and the lower and the upper limits."""
    for (row, item), value in lines.entries(len(constraints), len(variables)):
        constraints[row].add(variables[item], parse_signed_amount(value, lines.line))

    infinity = _read_infinity(lines)
    lows = lines.vector(len(constraints))
    highs = lines.vector(len(constraints))
    for constraint, low_text, high_text in zip(constraints, lows, highs, strict=True):
        low = _finite_limit(low_text, infinity, lines.line)
        high = _finite_limit(high_text, infinity, lines.line)
        if high is None:
            constraint.relation = Relation.AT_LEAST
            constraint.limit = -math.inf if low is None else low
        else:
            constraint.limit = high
            constraint.other_limit = low


def _read_infinity(lines: _QplibLines) -> float:
    return abs(float(parse_limit(lines.word(), lines.line)))


def _finite_limit(token: str, infinity: float, line: int) -> Limit | None:
    limit = parse_limit(token, line)
    return None if abs(float(limit)) >= infinity else limit


def _read_domains(lines: _QplibLines, variables: list[Variable], kind: str) -> None:
    """Read the variables' bounds and types, as far as the problem's kind does not tell them."""
    n = len(variables)
    if kind == "B":
        lowers = ["0"] * n
        uppers = ["1"] * n
    else:
        lowers = lines.vector(n)
        uppers = lines.vector(n)

    if kind in "MG":
        types = lines.vector(n)
    elif kind == "C":
        types = [_CONTINUOUS] * n
    else:
        types = [_INTEGER] * n

    for variable, lower, upper, own_type in zip(variables, lowers, uppers, types, strict=True):
        variable.is_integer = own_type != _CONTINUOUS
        variable.lower = parse_bound(lower, lines.line)
        variable.upper = parse_bound(upper, lines.line)
        if own_type == _BINARY:
            variable.make_binary()


def _read_names(lines: _QplibLines, model: Model, variables: list[Variable]) -> None:
    """Read the names of the variables and the constraints, which end the file."""
    for variable, name in zip(variables, lines.names(len(variables)), strict=True):
        variable.name = name or variable.name
    for constraint, name in zip(model.constraints, lines.names(len(model.constraints)), strict=True):
        constraint.name = name
    lines.note_the_rest(model.source)

    model.variables = {variable.name: variable for variable in variables}
    if len(model.variables) < len(variables):
        raise InputError("two variables have the same name", line=lines.line)


def write(instances: list[Instance]) -> Iterator[str]:
    """Yield the text of a file of QPLIB, of the kind QBL."""
    (instance,) = instances
    rows = written_rows(instance)
    sign = sign_of(instance)

    yield "qkp\n"
    yield "QBL\n"
    yield "minimize\n" if instance.minimize else "maximize\n"
    yield f"{instance.n}\n"
    yield f"{len(rows)}\n"

    yield f"{exact_form(instance).pair_profits.nnz // 2}\n"
    for i, j, profit in pair_texts(instance, 2 * sign):  # in the lower triangle, and doubled
        yield f"{j + 1} {i + 1} {profit}\n"
    yield from _vector_lines(profit_texts(sign * instance.item_profits))
    yield f"{sign * instance.constant!r}\n"
    yield from _constraint_lines(rows)

    for _ in range(3):  # the vectors of a starting point
        yield from _vector_lines([])
    yield from _entry_lines(variable_names(instance))
    yield from _entry_lines([row.name for row in rows])
    yield from name_comments(instance, rows, "#")


def _constraint_lines(rows: list[WrittenRow]) -> Iterator[str]:
    """Yield the amounts, the number that stands for infinity, and the lower and the upper limits."""
    yield f"{sum(len(row.members) for row in rows)}\n"
    for index, row in enumerate(rows, 1):
        for item, amount in row.entries():
            yield f"{index} {item + 1} {amount}\n"
    yield f"{_INFINITY}\n"
    yield from _vector_lines(
        [f"-{_INFINITY}" if row.relation is Relation.AT_MOST else row.limit for row in rows]
    )
    yield from _vector_lines([_INFINITY if row.relation is Relation.AT_LEAST else row.limit for row in rows])


def _vector_lines(values: list[str]) -> Iterator[str]:
    yield "0\n"  # the default
    yield from _entry_lines(values)


def _entry_lines(values: list[str]) -> Iterator[str]:
    yield f"{len(values)}\n"
    for index, value in enumerate(values, 1):
        yield f"{index} {value}\n"

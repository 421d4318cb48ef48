"""Read and write the LP format of CPLEX, Gurobi, HiGHS and SCIP.

    Maximize
     gain: 10 oak + 21 elm + [ 70 oak * elm ] / 2
    Subject To
     room: 4 oak + 6 elm <= 8
    Binary
     oak elm
    End

A backslash starts a comment. The objective and the constraints may run over any number of lines.
"""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from qkpbb.errors import InputError, quoted
from qkpbb.formats.account import listing
from qkpbb.formats.models.conversion import to_problem
from qkpbb.formats.models.lp_scanner import NAME, LpScanner, TermGroup
from qkpbb.formats.models.model import Constraint, Model, Relation, Term, Variable, no_qkp
from qkpbb.formats.models.tokens import parse_bound, parse_limit, parse_signed_amount, spells_infinity
from qkpbb.formats.models.writing import name_comments, variable_names, written_rows
from qkpbb.formats.numbers import UNSIGNED, is_number, parse_profit, profit_texts
from qkpbb.formats.parsed import Parsed, pair_texts, sign_of
from qkpbb.formats.source import Source
from qkpbb.problem.instance import Instance, exact_form

# The headings of each kind of section. The unsupported ones are tried first, since "general" starts one.
_HEADINGS = {
    "unsupported": r"semi-continuous|semis?|sos[12]?|lazy[ \t]+constraints|"
    r"general[ \t]+(?:constraints?|constrs)|user[ \t]+cuts",
    "max": r"max(?:imi[sz]e|imum)?",
    "min": r"min(?:imi[sz]e|imum)?",
    "constraints": r"subject[ \t]+to:?|such[ \t]+that|s\.t\.|st\.?",
    "bounds": r"bounds?",
    "binary": r"bin|binary|binaries",
    "integer": r"gen|generals?|integers?",
    "end": r"end",
}
_ANY_HEADING = "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _HEADINGS.items())
# A word before a colon is a constraint's label, and no heading.
SECTION = re.compile(rf"^[ \t]*(?:{_ANY_HEADING})(?!\S)(?![ \t]*:)", re.IGNORECASE | re.MULTILINE)

# A line of up to four words may head a section that is not listed above. "x free" is a bound.
_POSSIBLE_HEADING = re.compile(r"[ \t]*([A-Za-z][\w-]*)(?:[ \t]+(?!(?i:free)\b)[\w.-]+){0,3}[ \t]*")
_OTHER_SOLVERS_HEADING = re.compile(
    r"(?i:pwl\w*|gencons|g\.c\.|scenario|indicators?|semi-?\w+|declarations|cones?)"
)

_COMMENT = re.compile(r"\\.*")
_LABEL = re.compile(r"\s*[^\s:<>=]*[ \t]*:")
_LEFT_SIDE = re.compile(
    rf"\s*(?P<limit>[+-]? *(?:{UNSIGNED}|(?i:inf|infinity)))\s*(?P<relation><=?|=<|>=?|=>)"
)
_RIGHT_SIDE = re.compile(r"\s*(?P<relation><=?|=<|>=?|=>|==?)\s*(?P<sign>[+-]?)\s*(?P<size>\S+)")
_RELATION_IN_BOUND = re.compile(r"(<=?|=<|>=?|=>|=)")
_MIRRORED = {  # 0 <= x says that x >= 0
    Relation.AT_MOST: Relation.AT_LEAST,
    Relation.AT_LEAST: Relation.AT_MOST,
    Relation.EQUAL: Relation.EQUAL,
}


class _LpSection(NamedTuple):
    """A heading, and the text from there to the next one."""

    kind: str  # a key of _HEADINGS
    heading: str
    line: int
    text: str

    def lines(self) -> list[tuple[int, str]]:
        """Return each line with its number. The first is what follows the heading on its own line."""
        return list(enumerate(self.text.split("\n"), self.line))


def read(source: Source) -> Parsed:
    """Read an LP file."""
    text = _COMMENT.sub("", source.text)
    headings = list(SECTION.finditer(text))
    if not headings or headings[0].lastgroup not in ("max", "min"):
        raise InputError("an LP model starts with Maximize or Minimize", line=1)
    if above := text[: headings[0].start()].strip():
        source.note(f"{quoted(above)}, above the objective, is left out", 1)

    model = Model(source)
    model.maximise = headings[0].lastgroup == "max"
    for place, section in enumerate(_sections(text, headings)):
        if section.kind == "end":
            if below := section.text.strip():
                source.note(f"{quoted(below)}, after End, is left out", section.line)
            return to_problem(model)
        is_second_objective = place > 0 and section.kind in ("max", "min")
        if section.kind != "unsupported" and not is_second_objective:
            _read_section(section, model)
        elif section.text.strip():
            raise _unknown_section(section.heading, section.line)
    raise InputError("the file is truncated: End is missing", line=text.rstrip().count("\n") + 1)


def _sections(text: str, headings: list[re.Match[str]]) -> Iterator[_LpSection]:
    """Cut the text at its headings. End gets all that follows it, and a section cut short is left out."""
    line = 1
    counted = 0
    for place, heading in enumerate(headings):
        line += text.count("\n", counted, heading.start())
        counted = heading.start()
        kind = str(heading.lastgroup)
        if kind == "end":
            yield _LpSection(kind, heading[0], line, text[heading.end() :])
            return
        if place + 1 < len(headings):
            yield _LpSection(kind, heading[0], line, text[heading.end() : headings[place + 1].start()])


def _read_section(section: _LpSection, model: Model) -> None:
    """Add a section to the model. If it has a fault below what looks like a heading, blame that heading."""
    known = set(model.variables)
    try:
        if section.kind in ("max", "min"):
            _read_objective(LpScanner(section.text, section.line), model)
        elif section.kind == "constraints":
            scanner = LpScanner(section.text, section.line)
            while scanner.has_more():
                model.constraints.append(_read_constraint(scanner, model))
        elif section.kind == "bounds":
            for line, text in section.lines():
                _read_bound(text, line, model)
        else:
            _read_integers(section, model)
    except InputError as error:
        _check_headings_above(error.line or section.line, section, known)
        raise
    if section.kind in ("binary", "integer"):
        _check_new_variables(section, model, known)


# Sections that the reader does not know. Their headings look like names, and must not be read as items.


def _unknown_section(heading: str, line: int) -> InputError:
    return no_qkp(f"it has a section {quoted(heading.strip())}", line)


def _possible_headings(section: _LpSection, known: set[str]) -> Iterator[tuple[int, str]]:
    """Yield the lines of a few words whose first is no known variable, each with its number."""
    for line, text in section.lines()[1:]:
        match = _POSSIBLE_HEADING.fullmatch(text)
        if match and match[1] not in known:
            yield line, text


def _check_headings_above(faulty_line: int, section: _LpSection, known: set[str]) -> None:
    """Stop at the last possible heading up to a fault, since an unknown section is its likely cause."""
    above = [(line, text) for line, text in _possible_headings(section, known) if line <= faulty_line]
    if above:
        line, text = above[-1]
        raise _unknown_section(text, line) from None


def _check_new_variables(section: _LpSection, model: Model, known: set[str]) -> None:
    """Note the variables that only a list of integers has, and stop if one of them is rather a heading."""
    new = [name for name in model.variables if name not in known]
    if not new:
        return
    is_indented = any(text[:1].isspace() and text.strip() for _, text in section.lines()[1:])
    for line, text in _possible_headings(section, known):
        stands_out = is_indented and text[0].isalpha()
        if stands_out or _OTHER_SOLVERS_HEADING.fullmatch(text.split()[0]):
            raise _unknown_section(text, line)
    note = f"these are items, though in no row and not in the objective: {listing(new)}"
    model.source.note(note, section.line)


# The objective and the constraints.


def _read_objective(scanner: LpScanner, model: Model) -> None:
    """Add the objective's terms and its constant to the model."""
    scanner.take(_LABEL)
    for factor, terms in scanner.expression():
        for coefficient, name, partner, line in terms:
            cost = factor * parse_profit(coefficient, line)
            if name is None:
                model.constant += cost
                continue
            first = model.variable(name, line)
            second = model.variable(partner, line) if partner else None
            model.objective.append(Term(first, second, cost))


def _read_constraint(scanner: LpScanner, model: Model) -> Constraint:
    """Read `label: LO <= terms <= HI`, where the label and the left side may be missing."""
    first_line = scanner.line()
    label = scanner.take(_LABEL)
    left = scanner.take(_LEFT_SIDE)
    groups = scanner.expression(stops="<>=")
    line = scanner.line()
    right = scanner.take(_RIGHT_SIDE)
    if not right:
        raise scanner.unexpected("<=, >= or = and a limit")

    name = label[0].strip(" \t\n:") if label else ""
    limit = parse_limit(right["sign"] + right["size"], line)
    constraint = Constraint(name, first_line, Relation.of(right["relation"]), limit)
    if left:
        if Relation.of(left["relation"]) is not constraint.relation:
            raise InputError("a range is written LO <= terms <= HI", line=line)
        constraint.other_limit = parse_limit(left["limit"].replace(" ", ""), line)
    for group in groups:
        _add_terms(constraint, group, model)
    return constraint


def _add_terms(constraint: Constraint, group: TermGroup, model: Model) -> None:
    """Add terms to a constraint. In brackets with a factor, a lone variable counts as its own square."""
    for coefficient, name, partner, line in group.terms:
        if name is None:
            constant = parse_signed_amount(coefficient, line, "a constant")
            constraint.add_constant(Fraction(group.factor) * constant)
        elif partner or group.factor != 1:
            amount = group.factor * parse_profit(coefficient, line)
            first = model.variable(name, line)
            second = model.variable(partner or name, line)
            constraint.products.append(Term(first, second, amount))
        else:
            constraint.add(model.variable(name, line), parse_signed_amount(coefficient, line))


# The variables' kinds and bounds.


def _read_integers(section: _LpSection, model: Model) -> None:
    """Read a list of binary or of general integer variables."""
    for line, text in section.lines():
        for name in text.split():
            if name not in model.variables and not re.fullmatch(NAME, name):
                raise InputError(f"expected the name of a variable, found {quoted(name)}", line=line)
            variable = model.variable(name, line)
            variable.is_integer = True
            if section.kind == "binary":
                variable.make_binary()


def _read_bound(text: str, line: int, model: Model) -> None:
    """Read a line such as `x free`, `x <= 1`, `0 <= x` or `0 <= x <= 1`."""
    words = text.split()
    if not words:
        return
    if len(words) == 2 and words[1].lower() == "free":
        model.variable(words[0], line).lower = -math.inf
        return

    parts = _RELATION_IN_BOUND.split("".join(words))
    if len(parts) not in (3, 5):
        raise InputError(f"expected a bound such as 0 <= x <= 1, found {quoted(text.strip())}", line=line)
    if len(parts) == 5 or is_number(parts[0]) or spells_infinity(parts[0]):
        bound, symbol, *parts = parts
        _set_bound(model.variable(parts[0], line), _MIRRORED[Relation.of(symbol)], parse_bound(bound, line))
    if len(parts) == 3:
        name, symbol, bound = parts
        _set_bound(model.variable(name, line), Relation.of(symbol), parse_bound(bound, line))


def _set_bound(variable: Variable, relation: Relation, bound: float) -> None:
    if relation is not Relation.AT_LEAST:
        variable.upper = bound
    if relation is not Relation.AT_MOST:
        variable.lower = bound


# Writing.


def write(instances: list[Instance]) -> Iterator[str]:
    """Yield the text of an LP file, with one term on a line."""
    (instance,) = instances
    names = variable_names(instance)
    rows = written_rows(instance)

    yield from name_comments(instance, rows, "\\")
    yield from _objective_lines(instance, names)
    yield "Subject To\n"
    for row in rows:
        yield f" {row.name}:\n"
        for item, amount in row.entries():
            yield _term_line(amount, names[item])
        if names and not row.members:  # solvers refuse a row with no term
            yield _term_line("0", names[0])
        yield f"  {row.relation} {row.limit}\n"
    yield "Binary\n"
    for name in names:
        yield f" {name}\n"
    yield "End\n"


def _objective_lines(instance: Instance, names: list[str]) -> Iterator[str]:
    """Yield the objective. The format halves its products, so those are written doubled."""
    sign = sign_of(instance)
    yield "Minimize\n" if instance.minimize else "Maximize\n"
    yield " obj:\n"
    yield from map(_term_line, profit_texts(sign * instance.item_profits), names)
    if exact_form(instance).pair_profits.nnz:
        yield "  + [\n"
        for i, j, profit in pair_texts(instance, 2 * sign):
            yield _term_line(profit, f"{names[i]} * {names[j]}")
        yield "  ] / 2\n"
    if instance.constant:
        yield _term_line(repr(sign * instance.constant), "")


def _term_line(number: str, variables: str) -> str:
    if number.startswith("-"):
        return f"  - {number[1:]} {variables}\n"
    return f"  + {number} {variables}\n"

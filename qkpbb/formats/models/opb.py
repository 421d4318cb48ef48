"""Read the pseudo-Boolean format OPB, with products of at most two literals in its objective.

    * #variable= 3
    min: -3 x1 +2 x2 -5 x2 ~x3 ;
    -1 x1 -1 x2 >= -1 ;

All variables are binary. A literal is a variable x, or its negation ~x, which is 1 - x.
"""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from qkpbb.errors import InputError, quoted
from qkpbb.formats.models.conversion import to_problem
from qkpbb.formats.models.model import Constraint, Model, Relation, Term, Variable, no_qkp
from qkpbb.formats.models.tokens import parse_limit, parse_signed_amount
from qkpbb.formats.numbers import is_number, parse_profit
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.source import Source

# A file starts with its count of variables, or has an objective whose first term is like -3 x1.
HEADER = re.compile(
    r"\A\s*\*\s*#variable=\s*(\d{1,9})|^[ \t]*(?:min|max):\s*[+-]?\s*\d\S*\s+~?x\d+[\s;]", re.MULTILINE
)
_COMMENT = re.compile(r"^[ \t]*\*.*", re.MULTILINE)
_SCALING_COMMENT = re.compile(r"^\*\s*Obj\. (scale|offset)\s*:\s*(\S+)", re.MULTILINE)
_NUMBERED_VARIABLE = re.compile(r"\bx([1-9]\d{0,8})\b")
_LITERAL = re.compile(r"(?P<negation>~?)(?P<name>[A-Za-z_][^\s;<>=]*)")
_CONSTRAINT = re.compile(r"(?P<terms>.*?)(?P<relation>[<>]?=)\s*(?P<limit>\S+)\s*", re.DOTALL)
_MAX_STATED_VARIABLES = 10**7  # so that a wild count in the header cannot fill the memory


class _OpbLiteral(NamedTuple):
    """A variable, or its negation."""

    variable: Variable
    is_negated: bool


class _Monomial(NamedTuple):
    """The sign times the coefficient times no, one or two variables."""

    sign: int
    coefficient: str
    variables: list[Variable]


def read(source: Source) -> Parsed:
    """Read an OPB file."""
    text = _COMMENT.sub("", source.text)
    *statements, rest = text.split(";")
    if rest.strip():
        raise InputError("the file is truncated: a ; is missing", line=text.rstrip().count("\n") + 1)

    model = Model(source)
    _add_numbered_variables(model, text)
    for place, (line, statement) in enumerate(_with_lines(statements)):
        sense, _, terms = statement.strip().partition(":")
        if place == 0 and sense in ("min", "max"):
            model.maximise = sense == "max"
            _read_objective(model, terms, line)
        else:
            model.constraints.append(_read_constraint(model, statement, line))

    _undo_scaling(model)
    for variable in model.variables.values():
        variable.make_binary()
    return to_problem(model)


def _add_numbered_variables(model: Model, text: str) -> None:
    """Add x1, x2, ... in the order of their numbers, with those that only the header counts."""
    numbers = set(map(int, _NUMBERED_VARIABLE.findall(text)))
    header = HEADER.match(model.source.text)
    if header and header[1]:
        numbers.update(range(1, min(int(header[1]), _MAX_STATED_VARIABLES) + 1))
    for number in sorted(numbers):
        model.variable(f"x{number}", line=1)


def _with_lines(statements: list[str]) -> Iterator[tuple[int, str]]:
    """Yield each statement with the line of its first word."""
    line = 1
    for statement in statements:
        leading_space = len(statement) - len(statement.lstrip())
        yield line + statement.count("\n", 0, leading_space), statement
        line += statement.count("\n")


def _read_objective(model: Model, text: str, line: int) -> None:
    """Add the objective's terms and its constant to the model."""
    for sign, coefficient, variables in _monomials(model, text, line):
        cost = sign * parse_profit(coefficient, line)
        if len(variables) == 2:
            model.objective.append(Term(variables[0], variables[1], cost))
        elif variables:
            model.objective.append(Term(variables[0], None, cost))
        else:
            model.constant += cost


def _read_constraint(model: Model, statement: str, line: int) -> Constraint:
    """Read a statement that must be a linear constraint."""
    match = _CONSTRAINT.fullmatch(statement)
    if not match:
        raise no_qkp(f"it has a statement {quoted(statement.strip())}", line)
    constraint = Constraint("", line, Relation.of(match["relation"]), parse_limit(match["limit"], line))
    for sign, coefficient, variables in _monomials(model, match["terms"], line):
        amount = sign * parse_signed_amount(coefficient, line)
        if len(variables) > 1:
            raise no_qkp("it has a quadratic constraint", line)
        if variables:
            constraint.add(variables[0], amount)
        else:
            constraint.add_constant(amount)
    return constraint


def _monomials(model: Model, text: str, line: int) -> Iterator[_Monomial]:
    """Yield the terms of a sum, with each ~x multiplied out as 1 - x."""
    for coefficient, literals in _terms(model, text, line):
        if len(literals) > 2:
            raise no_qkp(f"it has a product of {len(literals)} variables", line)
        # From each ~x, a monomial takes either the 1, which is None here, or the -x.
        choices = [(None, each) if each.is_negated else (each,) for each in literals]
        for choice in product(*choices):
            taken = [each for each in choice if each is not None]
            negations = sum(each.is_negated for each in taken)
            yield _Monomial((-1) ** negations, coefficient, [each.variable for each in taken])


def _terms(model: Model, text: str, line: int) -> list[tuple[str, list[_OpbLiteral]]]:
    """Return each coefficient of a sum, with the literals that follow it."""
    terms: list[tuple[str, list[_OpbLiteral]]] = []
    for word in re.sub(r"([+-])\s+", r"\1", text).split():
        if is_number(word):
            terms.append((word, []))
            continue
        match = _LITERAL.fullmatch(word)
        if not (match and terms):
            raise InputError(f"expected a term such as +3 x1, found {quoted(word)}", line=line)
        _, literals = terms[-1]
        literals.append(_OpbLiteral(model.variable(match["name"], line), bool(match["negation"])))
    return terms


def _undo_scaling(model: Model) -> None:
    """Restore the objective. SCIP scales it to whole numbers, and says in comments how to undo that."""
    stated = dict(_SCALING_COMMENT.findall(model.source.text))
    if not stated:
        return
    scale = parse_profit(stated.get("scale", "1"), None, "the objective's scale")
    offset = parse_profit(stated.get("offset", "0"), None, "the offset")
    model.objective = [Term(first, second, cost * scale) for first, second, cost in model.objective]
    model.constant = (model.constant + offset) * scale

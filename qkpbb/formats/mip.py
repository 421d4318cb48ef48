"""What the LP and MPS formats share: the check that a model is a QKP, and names that solvers accept."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.formats.numbers import parse_amount, parse_profit, quoted
from qkpbb.formats.problem import Parsed
from qkpbb.formats.source import Source
from qkpbb.problem import limits
from qkpbb.problem.instance import Instance

_INFINITE = 1e20  # as solvers write it
_SAFE_NAME = re.compile(r"(?![eE][\deE]|[eE]$|(?i:inf|nan))[A-Za-z][A-Za-z0-9_]{0,99}")
_KEYWORD = re.compile(
    r"(?i:max|min)(?i:imi[sz]e|imum)?|(?i:st|subject|such|to|that|bounds?|bin|binary|binaries|gen|generals?|int|integers?"
    r"|semis?|sos|free|end|obj|capacity|name|rows|columns|rhs|ranges|endata|objsense|quadobj|qmatrix|marker|bnd)"
)
_NAME_COMMENT = re.compile(r'^[\\*] name (x\d+) (".*")$', re.MULTILINE)


def no_qkp(cause: str, line: int | None) -> InputError:
    return InputError(f"the model is no QKP: {cause}", line=line)


def parse_limit(token: str, line: int) -> float:
    """A variable's bound, which may be infinite."""
    limit = (
        math.inf
        if token.lstrip("+-").lower() in ("inf", "infinity")
        else abs(parse_profit(token, line, "a bound"))
    )
    return (math.inf if limit >= _INFINITE else limit) * (-1 if token.startswith("-") else 1)


@dataclass(slots=True, eq=False)
class Variable:
    name: str
    line: int
    is_integer: bool = False
    lower: float = 0.0
    upper: float = math.inf

    def make_binary(self) -> None:
        self.is_integer, self.lower, self.upper = True, max(self.lower, 0.0), min(self.upper, 1.0)


_Product = tuple[Variable, Variable | None, float]  # a linear term has no second variable


@dataclass(slots=True, eq=False)
class Row:
    name: str
    line: int
    sense: str  # "<", ">" or "="
    limit: Fraction | None = None
    terms: dict[Variable, Fraction] = field(default_factory=dict)
    products: list[_Product] = field(default_factory=list)

    def add(self, variable: Variable, token: str, line: int) -> None:
        self.terms[variable] = self.terms.get(variable, 0) + signed(token, line, "a weight")


class Model:
    """A reader fills it in, and `finish` checks it."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.variables: dict[str, Variable] = {}
        self.rows: list[Row] = []
        self.objective: list[_Product] = []
        self.maximise = False

    def variable(self, name: str, line: int) -> Variable:
        if name not in self.variables:
            limits.check_size(len(self.variables) + 1, line=line)
            self.variables[name] = Variable(name, line)
        return self.variables[name]

    def known(self, name: str, line: int) -> Variable:
        if name not in self.variables:
            raise InputError(f"unknown item {quoted(name)}: it has no column", line=line)
        return self.variables[name]

    def add_constant(self, constant: float, line: int) -> None:
        if constant:
            raise no_qkp("its objective has a constant; take that out", line)

    def finish(self, last_line: int) -> Parsed:
        if self.source.options.sense:
            self.maximise = self.source.options.sense == "max"
        for row in [row for row in self.rows if row.products]:
            self._move_into_objective(row)
        if not self.rows:
            raise no_qkp("the capacity constraint is missing", last_line)
        row, *others = self.rows
        if others:
            raise no_qkp("it has more than one constraint", others[0].line)
        if row.sense == "=":
            raise no_qkp("it has an equality constraint, and a capacity is an upper limit", row.line)
        sign = 1 if row.sense == "<" else -1
        for name, variable in self.variables.items():
            if not (variable.is_integer and -1 < variable.lower <= 0 and 1 <= variable.upper < 2):
                raise no_qkp(f"the variable {quoted(name)} is not binary and free", variable.line)
            if sign * row.terms.get(variable, 0) < 0:
                raise no_qkp(f"{quoted(name)} has a negative weight", row.line)
        if not self.maximise:
            self.source.note("the model minimises, so profits and results are its costs negated")
        numbers = {variable: number for number, variable in enumerate(self.variables.values())}
        ends = [(numbers[one], numbers[other or one]) for one, other, _ in self.objective]
        first, second = np.array(ends, np.int64).reshape(-1, 2).T
        costs = np.array([term[2] for term in self.objective]) * (1 if self.maximise else -1)
        profits = sparse.coo_array((costs, (first, second)), (len(numbers),) * 2)
        weights = [abs(row.terms.get(variable, 0)) for variable in numbers]
        return Parsed(profits, weights, [] if row.limit is None else [sign * row.limit], self._names())

    def _move_into_objective(self, row: Row) -> None:
        """SCIP and others write `max t` with `t <= quadratic` for a quadratic objective."""
        stand_ins = [variable for variable, amount in row.terms.items() if amount and not variable.is_integer]
        if len(stand_ins) != 1:
            raise no_qkp("it has a quadratic constraint", row.line)
        (stand_in,) = stand_ins
        uses = [term for term in (*self.objective, *row.products) if stand_in in term[:2]]
        cost = sum(term[2] for term in uses)
        factor = -cost / float(row.terms.pop(stand_in))
        is_pressed = row.sense == "=" or (factor > 0) == ((row.sense == ">") == self.maximise)
        self.rows.remove(row)
        if not (
            cost and is_pressed and (stand_in.lower, stand_in.upper) == (-math.inf, math.inf)
            and uses == [(stand_in, None, cost)] and not any(other.terms.get(stand_in) for other in self.rows)
        ):  # fmt: skip
            raise no_qkp("it has a quadratic constraint", row.line)
        self.objective.remove(uses[0])
        self.objective += [(variable, None, factor * float(amount)) for variable, amount in row.terms.items()]
        self.objective += [(first, second, factor * amount) for first, second, amount in row.products]
        self.add_constant(-factor * float(row.limit or 0), row.line)
        del self.variables[stand_in.name]

    def _names(self) -> list[str] | None:
        written = {}
        for variable, name in _NAME_COMMENT.findall(self.source.text):
            try:
                written[variable] = json.loads(name)
            except ValueError:
                continue  # someone else's comment
        names = list(self.variables)
        return (
            None
            if not written and names == _plain_names(len(names))
            else [written.get(name, name) for name in names]
        )


def variable_names(instance: Instance) -> list[str]:
    """The items' own names if every solver takes them, else x0, x1, ..."""
    names = list(instance.names or ())
    is_safe = all(_SAFE_NAME.fullmatch(name) and not _KEYWORD.fullmatch(name) for name in names)
    return names if names and is_safe and names != _plain_names(instance.n) else _plain_names(instance.n)


def name_comments(instance: Instance, mark: str) -> Iterator[str]:
    """Comments that keep the names which could not be used."""
    if instance.names and variable_names(instance) == _plain_names(instance.n):
        for number, name in enumerate(instance.names):
            yield f"{mark} name x{number} {json.dumps(name)}\n"


def _plain_names(n: int) -> list[str]:
    return [f"x{number}" for number in range(n)]


def signed(token: str, line: int, what: str) -> Fraction:
    parse_profit(token, line, what)
    amount = Fraction(parse_amount(token.lstrip("+-"), line, what))
    return -amount if token.startswith("-") else amount

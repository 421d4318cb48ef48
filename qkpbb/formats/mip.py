"""What the LP and MPS formats share: the check that a model is a QKP, and names that solvers accept."""

import json
import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.formats.numbers import parse_amount, parse_profit, quoted
from qkpbb.formats.problem import Parsed
from qkpbb.problem import limits
from qkpbb.problem.instance import Instance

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
    if token.lstrip("+-").lower() in ("inf", "infinity"):
        return -math.inf if token.startswith("-") else math.inf
    return parse_profit(token, line, "a bound")


@dataclass(slots=True)
class Variable:
    number: int
    line: int
    is_integer: bool = False
    lower: float = 0.0
    upper: float | None = None
    weight: Fraction = Fraction(0)
    weight_line: int = 0

    def make_binary(self) -> None:
        self.is_integer, self.upper = True, 1.0 if self.upper is None else min(self.upper, 1.0)


class Model:
    """A reader fills it in, and `finish` checks it."""

    def __init__(self) -> None:
        self.variables: dict[str, Variable] = {}
        self.maximise = False
        self._first: list[int] = []
        self._second: list[int] = []
        self._costs: list[float] = []
        self._row_sign = 0
        self._limit: tuple[Fraction, int] | None = None

    def variable(self, name: str, line: int) -> Variable:
        if name not in self.variables:
            limits.check_size(len(self.variables) + 1, line=line)
            self.variables[name] = Variable(len(self.variables), line)
        return self.variables[name]

    def known(self, name: str, line: int) -> Variable:
        if name not in self.variables:
            raise InputError(f"unknown item {quoted(name)}: it has no column", line=line)
        return self.variables[name]

    def add_cost(self, first: Variable, second: Variable, cost: float) -> None:
        self._first.append(first.number)
        self._second.append(second.number)
        self._costs.append(cost)

    def add_constant(self, constant: float, line: int) -> None:
        if constant:
            raise no_qkp("its objective has a constant; take that out", line)

    def add_row(self, sense: str, line: int) -> None:
        """`sense` is "<", ">" or "="."""
        if sense == "=":
            raise no_qkp("it has an equality constraint, and a capacity is an upper limit", line)
        if self._row_sign:
            raise no_qkp("it has more than one constraint", line)
        self._row_sign = 1 if sense == "<" else -1

    def add_weight(self, variable: Variable, token: str, line: int) -> None:
        variable.weight += _signed(token, line, "a weight")
        variable.weight_line = line

    def set_limit(self, token: str, line: int) -> None:
        if self._limit:
            raise InputError("the capacity is given twice", line=line)
        self._limit = _signed(token, line, "the capacity"), line

    def finish(self, text: str, last_line: int) -> Parsed:
        if not self._row_sign:
            raise no_qkp("the capacity constraint is missing", last_line)
        for name, variable in self.variables.items():
            if not (variable.is_integer and -1 < variable.lower <= 0 and 1 <= (variable.upper or 0) < 2):
                raise no_qkp(f"the variable {quoted(name)} is not binary and free", variable.line)
            if self._row_sign * variable.weight < 0:
                cause = (
                    'its constraint is "at least"'
                    if self._row_sign < 0
                    else f"{quoted(name)} has a negative weight"
                )
                raise no_qkp(cause, variable.weight_line)
        if self._limit and self._row_sign * self._limit[0] < 0:
            raise InputError("the capacity is negative", line=self._limit[1])
        if not self.maximise:
            logging.getLogger("qkpbb").warning(
                "the model minimises, so profits and results are its costs negated"
            )
        n, costs = len(self.variables), np.array(self._costs) * (1 if self.maximise else -1)
        profits = sparse.coo_array((costs, (np.array(self._first, int), np.array(self._second, int))), (n, n))
        weights = [abs(variable.weight) for variable in self.variables.values()]
        return Parsed(profits, weights, [abs(self._limit[0])] if self._limit else [], self._names(text))

    def _names(self, text: str) -> list[str] | None:
        written = {}
        for variable, name in _NAME_COMMENT.findall(text):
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


def _signed(token: str, line: int, what: str) -> Fraction:
    parse_profit(token, line, what)
    amount = Fraction(parse_amount(token.lstrip("+-"), line, what))
    return -amount if token.startswith("-") else amount

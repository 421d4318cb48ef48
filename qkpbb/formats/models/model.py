"""A model as its file states it: variables, constraints and an objective."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from qkpbb.errors import InputError, quoted
from qkpbb.formats.source import Source
from qkpbb.problem import limits

Amount = int | Fraction
Limit = int | Fraction | float  # exact, unless it is infinite


class Relation(StrEnum):
    """How a constraint's sum compares with its limit."""

    AT_MOST = "<="
    AT_LEAST = ">="
    EQUAL = "="

    @classmethod
    def of(cls, symbol: str) -> "Relation":
        """Return the relation for any of its spellings, such as <, <= or =<."""
        if "<" in symbol:
            return cls.AT_MOST
        if ">" in symbol:
            return cls.AT_LEAST
        return cls.EQUAL


@dataclass(slots=True, eq=False)
class Variable:
    """A variable. Unless the file says otherwise, it is continuous and not negative."""

    name: str
    line: int  # where the file first names it
    is_integer: bool = False
    lower: float = 0.0
    upper: float = math.inf

    @property
    def is_binary(self) -> bool:
        return self.is_integer and self.lower > -1 and self.upper < 2

    def make_binary(self) -> None:
        """Make it binary, and keep any bound that fixes it."""
        self.is_integer = True
        self.lower = max(self.lower, 0.0)
        self.upper = min(self.upper, 1.0)


class Term(NamedTuple):
    """A coefficient times one variable, or times two."""

    first: Variable
    second: Variable | None
    coefficient: float

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (self.first,) if self.second is None else (self.first, self.second)


@dataclass(slots=True, eq=False)
class Constraint:
    """A row of the model: the sum of its amounts and products, in relation to its limit."""

    name: str
    line: int
    relation: Relation
    limit: Limit | None = None  # None if the file states none
    other_limit: Limit | None = None  # that of the other side, in a range
    amounts: dict[Variable, Amount] = field(default_factory=dict)
    products: list[Term] = field(default_factory=list)

    @property
    def right_side(self) -> Limit:
        """The limit, which is 0 unless the file states it."""
        return self.limit or 0

    def add(self, variable: Variable, amount: Amount) -> None:
        """Add to a variable's amount."""
        self.amounts[variable] = self.amounts.get(variable, 0) + amount

    def add_constant(self, amount: Amount) -> None:
        """Add a constant to the sum, by taking it off the limits."""
        self.limit = self.right_side - amount
        if self.other_limit is not None:
            self.other_limit -= amount

    def limits(self) -> tuple[Limit | None, Limit | None]:
        """Return the lower and the upper limit. A side that has none is None."""
        if self.relation is Relation.AT_MOST:
            return self.other_limit, self.right_side
        if self.relation is Relation.AT_LEAST:
            return self.right_side, self.other_limit
        return self.right_side, self.right_side


class Model:
    """What a reader has found so far. `conversion.to_problem` checks it."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.variables: dict[str, Variable] = {}
        self.constraints: list[Constraint] = []
        self.objective: list[Term] = []
        self.constant = 0.0
        self.maximise = False

    def variable(self, name: str, line: int) -> Variable:
        """Return the variable of this name, and add it if it is new."""
        if name not in self.variables:
            limits.check_size(len(self.variables) + 1, line=line)
            self.variables[name] = Variable(name, line)
        return self.variables[name]

    def known_variable(self, name: str, line: int) -> Variable:
        """Return the variable of this name, which the file must have declared."""
        if name not in self.variables:
            raise InputError(f"unknown item {quoted(name)}: it has no column", line=line)
        return self.variables[name]


def no_qkp(cause: str, line: int | None) -> InputError:
    """Return the error for a model that is well formed, but is no problem that qkpbb solves."""
    return InputError(f"the model is no QKP: {cause}", line=line)

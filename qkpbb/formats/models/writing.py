r"""What the writers of LP, MPS and QPLIB share: rows with one side each, and names that solvers accept.

Rules are written as r0, r1, ..., and items as x0, x1, ... if a solver might refuse one of their names.
Comments keep the real names, so that qkpbb reads its own files back whole:

    \ name x0 "back-end"
    \ rule r1 "at most two of a kind"
"""

import json
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from qkpbb.formats.models.model import Relation
from qkpbb.formats.numbers import amount_text
from qkpbb.problem.instance import Instance, exact_form

CAPACITY = "capacity"  # the name of its row

# A safe name does not start like a number's exponent, an infinity or a NaN.
_SAFE_NAME = re.compile(r"(?![eE][\deE]|[eE]$|(?i:inf|nan))[A-Za-z][A-Za-z0-9_]{0,99}")
_KEYWORD = re.compile(
    r"(?i:max|min)(?i:imi[sz]e|imum)?"
    r"|(?i:st|subject|such|to|that|bounds?|bin|binary|binaries|gen|generals?|int|integers?|semis?|sos|free"
    r"|end|obj|capacity|name|rows|columns|rhs|ranges|endata|objsense|quadobj|qmatrix|marker|bnd|r\d+)"
)
_NAME_COMMENT = re.compile(r'^[\\*#] (?:name (x\d+)|rule (r\d+)) (".*")$', re.MULTILINE)
_PART_OF_NAME = 60  # characters in one comment; even if all are escaped, that is within SCIP's 1,024 a line


class WrittenRow(NamedTuple):
    """A constraint with one limit, whose numbers are text."""

    name: str
    members: list[int]
    amounts: list[str]
    relation: Relation
    limit: str
    rule_name: str | None  # None for the capacity

    def entries(self) -> Iterator[tuple[int, str]]:
        """Yield each item with its amount."""
        return zip(self.members, self.amounts, strict=True)


def written_rows(instance: Instance) -> list[WrittenRow]:
    """Return the rows of the capacity and the rules. A range becomes two rows, the lower one first."""
    problem = exact_form(instance)
    rows = []
    if problem.capacity is not None:
        items = list(range(instance.n))
        weights = list(map(amount_text, problem.weights.fractions()))
        rows.append(
            WrittenRow(CAPACITY, items, weights, Relation.AT_MOST, amount_text(problem.capacity), None)
        )

    for rule in problem.rules:
        members = rule.members.tolist()
        amounts = list(map(amount_text, rule.amounts.fractions()))
        for relation, limit in _sides(rule.low, rule.high):
            rows.append(
                WrittenRow(f"r{len(rows)}", members, amounts, relation, amount_text(limit), rule.name)
            )
    return rows


def _sides(low: Fraction | None, high: Fraction | None) -> Iterator[tuple[Relation, Fraction]]:
    """Yield the relation and the limit of each row that a rule needs."""
    if low is not None and low == high:
        yield Relation.EQUAL, low
        return
    if low is not None:
        yield Relation.AT_LEAST, low
    if high is not None:
        yield Relation.AT_MOST, high


def numbered_names(n: int) -> list[str]:
    return [f"x{item}" for item in range(n)]


def variable_names(instance: Instance) -> list[str]:
    """Return the items' own names if every solver takes them, and else x0, x1, ..."""
    names = list(instance.names or ())
    if names and all(_SAFE_NAME.fullmatch(name) and not _KEYWORD.fullmatch(name) for name in names):
        return names
    return numbered_names(instance.n)


def name_comments(instance: Instance, rows: list[WrittenRow], mark: str) -> Iterator[str]:
    """Yield the lines that keep the names which could not be used. `mark` starts a comment."""
    if instance.names and variable_names(instance) == numbered_names(instance.n):
        for item, name in enumerate(instance.names):
            yield from _comments(f"{mark} name x{item}", name)
    for row in rows:
        if row.rule_name is not None:
            yield from _comments(f"{mark} rule {row.name}", row.rule_name)


def _comments(start: str, name: str) -> Iterator[str]:
    """Yield a comment for each part of a name. An empty name gets one too."""
    for offset in range(0, max(1, len(name)), _PART_OF_NAME):
        yield f"{start} {json.dumps(name[offset : offset + _PART_OF_NAME])}\n"


class KeptNames(NamedTuple):
    """The real names that `name_comments` has kept, by the names of the variables and of the rows."""

    items: dict[str, str]
    rules: dict[str, str]

    @classmethod
    def in_comments(cls, text: str) -> "KeptNames":
        """Read the names from a file's comments, and join their parts."""
        kept = cls({}, {})
        for variable, row, literal in _NAME_COMMENT.findall(text):
            try:
                part = json.loads(literal)
            except ValueError:  # someone else's comment
                continue
            if variable:
                kept.items[variable] = kept.items.get(variable, "") + part
            else:
                kept.rules[row] = kept.rules.get(row, "") + part
        return kept

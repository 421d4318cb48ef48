"""The standard layout, which is that of Billionnet and Soutif's benchmark files.

Its lines are, in order:

    a name                           optional
    n
    the items' own profits
    the pairs' profits               an upper triangle without its diagonal, on n - 1 lines
    the best value                   optional, and ignored
    0                                the type of the constraint: "at most"
    the capacity
    the weights
    a solution, as 0s and 1s         optional, and ignored
"""

from collections.abc import Iterator

import numpy as np

from qkpbb.errors import InputError
from qkpbb.formats.benchmarks.lines import STANDARD_HEADER, Lines
from qkpbb.formats.numbers import is_number, parse_amount, parse_count, parse_profit, profit_texts
from qkpbb.formats.parsed import Parsed, capacity_text, dense_row, weight_texts
from qkpbb.formats.source import Source
from qkpbb.problem import limits
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.runtime.arrays import Matrix

# The types of the constraint.
_AT_MOST = 0
_EQUAL = 1


def read(source: Source) -> Parsed:
    """Read a problem in the standard layout."""
    lines = Lines(source, STANDARD_HEADER, "the number of items")
    if _starts_with_numeric_name(lines):
        lines.take("the name")

    n = parse_count(lines.word("the number of items"), lines.number, "the number of items")
    limits.check_size(n, line=lines.number)
    limits.check_dense(n, lines.number)
    profits = _read_profits(lines, n)

    if _has_best_value(lines, n):
        parse_profit(lines.take("the best value").strip(), lines.number, "the best value")
        source.note("the best value is ignored", lines.number)

    _check_constraint_type(lines)
    capacity = parse_amount(lines.word("the capacity"), lines.number, "the capacity")
    weights = lines.weights(n)

    if _is_solution(lines.next_words(), n):
        lines.take("the solution")
        source.note("the solution is ignored", lines.number)
    lines.expect_end()
    return Parsed(profits, weights, [capacity])


def _starts_with_numeric_name(lines: Lines) -> bool:
    """Tell whether the first number is only a name. Then the second counts the words of the third line."""
    ahead = lines.peek(3)
    if len(ahead) < 3:
        return False
    _, count, own_profits = ahead
    return len(own_profits) > 1 and count == [str(len(own_profits))]


def _read_profits(lines: Lines, n: int) -> Matrix:
    """Read the own profits and the triangle, as an upper triangular P."""
    own_profits = lines.profits(n, "the item profits")
    rows = [lines.profits(n - 1 - i, f"the pair profits of item {i}") for i in range(n - 1)]

    # The matrix is made only now, so that a short file with a false n takes no memory.
    profits = np.diag(own_profits)
    for i, row in enumerate(rows):
        profits[i, i + 1 :] = row
    return profits


def _has_best_value(lines: Lines, n: int) -> bool:
    """Tell whether a best value comes next. It makes a third lone number, with the type and the capacity."""
    lone = []
    for words in lines.peek(5):
        if len(words) > 1 or not is_number(words[0]):
            break
        lone.append(float(words[0]))

    if n == 1:  # the weights, and a solution after them, are lone numbers too
        return len(lone) == 5 or (len(lone) == 4 and lone[1] == _AT_MOST)
    if len(lone) < 3:
        return False
    return lone[1] in (_AT_MOST, _EQUAL) or lone[0] != _AT_MOST


def _check_constraint_type(lines: Lines) -> None:
    """Take the line with the type of the constraint, which must be "at most"."""
    kind = parse_profit(lines.word("the constraint type"), lines.number, "the constraint type")
    if kind != _AT_MOST:
        meaning = "an equality constraint" if kind == _EQUAL else "unknown"
        cause = f'constraint type {kind:g} is {meaning}; only 0 ("at most") is supported'
        raise InputError(cause, line=lines.number)


def _is_solution(words: list[str], n: int) -> bool:
    """Tell whether a line has a 0 or a 1 for each item."""
    return len(words) == n > 0 and all(is_number(word) and float(word) in (0, 1) for word in words)


def write(instances: list[Instance]) -> Iterator[str]:
    """Yield the lines of one problem."""
    (instance,) = instances
    limits.check_dense(instance.n)

    yield f"qkp_{instance.n}\n"
    yield f"{instance.n}\n"
    yield " ".join(profit_texts(instance.item_profits)) + "\n"
    for i in range(instance.n - 1):
        row = dense_row(exact_form(instance).pair_profits, i)
        yield " ".join(profit_texts(row[i + 1 :])) + "\n"

    yield "\n"
    yield f"{_AT_MOST}\n"
    yield capacity_text(instance) + "\n"
    yield " ".join(weight_texts(instance)) + "\n"

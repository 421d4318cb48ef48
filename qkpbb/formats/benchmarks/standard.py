"""The standard layout: n, item profits, the upper triangle by rows, 0, the capacity, weights."""

from collections.abc import Iterator

import numpy as np

from qkpbb.errors import InputError
from qkpbb.formats.benchmarks.lines import STANDARD_HEADER, Lines
from qkpbb.formats.numbers import is_number, parse_amount, parse_count, parse_profit, profit_texts
from qkpbb.formats.parsed import Parsed, capacity_text, dense_row, weight_texts
from qkpbb.formats.source import Source
from qkpbb.problem import limits
from qkpbb.problem.instance import Instance, exact_form


def read(source: Source) -> Parsed:
    lines = Lines(source, STANDARD_HEADER, "the number of items")
    if _starts_with_numeric_name(lines):
        lines.take("the name")
    n = parse_count(lines.words(1, "the number of items")[0], lines.number, "the number of items")
    limits.check_size(n, line=lines.number)
    limits.check_dense(n, lines.number)
    own = lines.profits(n, "the item profits")
    rows = [lines.profits(n - 1 - i, f"the pair profits of item {i}") for i in range(n - 1)]
    if _has_best_value(lines, n):
        parse_profit(lines.take("the best value").strip(), lines.number, "the best value")
        source.note("the best value is ignored", lines.number)
    kind = parse_profit(lines.words(1, "the constraint type")[0], lines.number, "the constraint type")
    if kind != 0:
        meaning = "an equality constraint" if kind == 1 else "unknown"
        raise InputError(
            f'constraint type {kind:g} is {meaning}; only 0 ("at most") is supported', line=lines.number
        )
    capacity = parse_amount(lines.words(1, "the capacity")[0], lines.number, "the capacity")
    weights = lines.weights(n)
    for words in lines.peek(1):
        if len(words) == n and all(is_number(word) and float(word) in (0, 1) for word in words):
            lines.take("the solution")
            source.note("the solution is ignored", lines.number)
    lines.expect_end()
    profits = np.diag(own)
    for i, row in enumerate(rows):
        profits[i, i + 1 :] = row
    return Parsed(profits, weights, [capacity])


def _starts_with_numeric_name(lines: Lines) -> bool:
    ahead = lines.peek(3)
    return len(ahead) == 3 and len(ahead[2]) > 1 and ahead[1] == [str(len(ahead[2]))]


def _has_best_value(lines: Lines, n: int) -> bool:
    """Some copies put it before the constraint type, which makes one more line with a lone number."""
    lone = []
    for words in lines.peek(5):
        if len(words) > 1 or not is_number(words[0]):
            break
        lone.append(float(words[0]))
    if n == 1:  # the weights, and a solution after them, are lone numbers too
        return len(lone) == 5 or (len(lone) == 4 and lone[1] == 0)
    return len(lone) >= 3 and (lone[1] in (0, 1) or lone[0] != 0)


def write(instances: list[Instance]) -> Iterator[str]:
    (instance,) = instances
    limits.check_dense(instance.n)
    yield f"qkp_{instance.n}\n{instance.n}\n{' '.join(profit_texts(instance.item_profits))}\n"
    for i in range(instance.n - 1):
        yield " ".join(profit_texts(dense_row(exact_form(instance).pair_profits, i)[i + 1 :])) + "\n"
    yield f"\n0\n{capacity_text(instance)}\n{' '.join(weight_texts(instance))}\n"

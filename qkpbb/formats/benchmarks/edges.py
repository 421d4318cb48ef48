"""The edge list: `n m int|float`, m lines `i j profit`, the weights, one or more capacities."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from qkpbb.errors import InputError
from qkpbb.formats.benchmarks.lines import EDGE_HEADER, Lines, is_blank
from qkpbb.formats.numbers import (
    is_number,
    may_underflow,
    parse_amount,
    parse_count,
    parse_profit,
    profit_texts,
    quickest_type,
)
from qkpbb.formats.parsed import Parsed, capacity_text, pair_matrix, pair_texts, weight_texts
from qkpbb.formats.source import Source
from qkpbb.problem import limits
from qkpbb.problem.instance import Instance, exact_form


def read(source: Source) -> Parsed:
    lines = Lines(source, EDGE_HEADER, "the numbers of items and pairs")
    header = lines.take("the header").split()
    n, m = (parse_count(word, lines.number, "a size") for word in header[:2])
    limits.check_size(n, m - n, lines.number)
    ends, values, blame = read_edges(source, lines, m)
    ends -= _first_item(source, ends, n)
    profits = pair_matrix(n, ends[:, 0], ends[:, 1], values, blame)
    weights = lines.weights(n)
    capacities = []
    if any(is_number(words[0]) or len(words) == 1 for words in lines.peek(1)):
        capacities = [
            parse_amount(word, lines.number, "a capacity") for word in lines.take("capacities").split()
        ]
    if capacities and [[is_number(word) for word in words] for words in lines.peek(1)] == [[True]]:
        best = lines.take("the best value").strip()
        source.note(f"{best} is taken for a best value, and ignored; capacities share one line", lines.number)
    lines.expect_end()
    return Parsed(profits, weights, capacities)


def read_edges(source: Source, lines: Lines, m: int) -> tuple[Any, Any, Callable[[int, str], InputError]]:
    """The next m lines `i j profit`: their items, their profits, and a maker of errors that point at one."""
    start = lines.number
    edges = None if may_underflow(source.text) else _read_clean_edges(lines, m, quickest_type(source.text))
    if edges is None:
        edges = np.array([_read_edge(lines, row, m) for row in range(m)]).reshape(m, 3)

    def blame(row: int, cause: str) -> InputError:
        filled = [index for index in range(start, len(lines.raw)) if not is_blank(lines.raw[index])]
        return InputError(cause, line=filled[row] + 1)

    return edges[:, :2].astype(np.int64), edges[:, 2], blame


def _first_item(source: Source, ends: Any, n: int) -> int:
    if ends.size == 0 or ends.min() < 1:
        return 0
    if ends.max() == n:
        source.note(f"its items run from 1 to {n}; in results they are numbered from 0")
        return 1
    if ends.min() == 1 and ends.max() == n - 1:
        source.note(f"its items are taken to run from 0; if they run from 1, add the pair '{n} {n} 0'")
    return 0


def _read_clean_edges(lines: Lines, m: int, kind: type[np.number]) -> Any:
    """All edges in one call, if they are the next m lines and nothing is wrong with them."""
    block = lines.raw[lines.number : lines.number + m]
    if m and len(block) == m and block[0].strip():
        with suppress(ValueError, OverflowError):
            edges = np.loadtxt(block, kind, comments=None, ndmin=2)
            ends = edges[:, :2]
            is_whole = np.array_equal(ends, ends.round()) and np.abs(ends).max() < 2**31
            if edges.shape == (m, 3) and is_whole and np.isfinite(edges).all():
                lines.number += m
                return edges
    return None


def _read_edge(lines: Lines, row: int, m: int) -> tuple[int, int, float]:
    *ends, profit = lines.words(3, f"pair {row + 1} of {m} (i j profit)")
    first, second = (min(parse_count(word, lines.number, "an item number"), 2**52) for word in ends)
    return first, second, parse_profit(profit, lines.number)


def write(instances: list[Instance]) -> Iterator[str]:
    instance = instances[0]
    earning = np.flatnonzero(instance.item_profits)
    kind = "int" if exact_form(instance).profit_step else "float"
    yield f"{instance.n} {len(earning) + exact_form(instance).pair_profits.nnz // 2} {kind}\n"
    for item, profit in zip(earning, profit_texts(instance.item_profits[earning]), strict=True):
        yield f"{item} {item} {profit}\n"
    for first, second, profit in pair_texts(instance):
        yield f"{first} {second} {profit}\n"
    yield f"{' '.join(weight_texts(instance))}\n{' '.join(map(capacity_text, instances))}\n"

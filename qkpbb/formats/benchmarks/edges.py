"""The edge list with weights.

Its lines are, in order:

    n m int|float       the numbers of items and of edges; the type is optional
    i j profit          m times; with i = j it is an item's own profit
    the weights
    the capacities      optional, and all on one line
    the best value      optional, and ignored
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import sparse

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
from qkpbb.runtime.arrays import IntMatrix

_MAX_ITEM_NUMBER = 2**52  # a larger one is cut to this, which a float holds exactly, and is refused later


@dataclass(frozen=True)
class EdgeBlock:
    """Consecutive lines `i j profit`, with the items as the file numbers them."""

    ends: IntMatrix  # a row (i, j) for each edge
    profits: np.ndarray
    lines: Lines
    start: int  # the index in `lines.raw` at which the block begins

    def matrix(self, n: int, first_item: int) -> sparse.coo_array:
        """Return the upper triangular P, for a file that numbers its items from `first_item`."""
        ends = self.ends
        if first_item:  # the copy is large, so it is made only if it is needed
            ends = ends - first_item
        return pair_matrix(n, ends[:, 0], ends[:, 1], self.profits, self._error_at)

    def _error_at(self, row: int, cause: str) -> InputError:
        raw = self.lines.raw
        filled = [index for index in range(self.start, len(raw)) if not is_blank(raw[index])]
        return InputError(cause, line=filled[row] + 1)


def read(source: Source) -> Parsed:
    """Read a problem as an edge list with weights."""
    lines = Lines(source, EDGE_HEADER, "the numbers of items and pairs")
    header = lines.take("the header").split()
    n = parse_count(header[0], lines.number, "a size")
    m = parse_count(header[1], lines.number, "a size")
    limits.check_size(n, m - n, lines.number)  # up to n of the edges are no pairs

    edges = read_edges(source, lines, m)
    profits = edges.matrix(n, _first_item(source, edges.ends, n))
    weights = lines.weights(n)
    capacities = _read_capacities(lines)

    following = lines.next_words()
    if capacities and len(following) == 1 and is_number(following[0]):
        best = lines.take("the best value").strip()
        source.note(f"{best} is taken for a best value, and ignored; capacities share one line", lines.number)
    lines.expect_end()
    return Parsed(profits, weights, capacities)


def _first_item(source: Source, ends: IntMatrix, n: int) -> int:
    """Return the number of the first item. It is 1 only if there is an item n and no item 0."""
    if ends.size == 0 or ends.min() < 1:
        return 0
    if ends.max() == n:
        source.note(f"its items run from 1 to {n}; in results they are numbered from 0")
        return 1
    if ends.min() == 1 and ends.max() == n - 1:
        source.note(f"its items are taken to run from 0; if they run from 1, add the pair '{n} {n} 0'")
    return 0


def _read_capacities(lines: Lines) -> list[int | Fraction]:
    """Take the line of capacities, if there is one. A lone word counts as a capacity that is mistyped."""
    following = lines.next_words()
    if not following or (len(following) > 1 and not is_number(following[0])):
        return []
    words = lines.take("capacities").split()
    return [parse_amount(word, lines.number, "a capacity") for word in words]


def read_edges(source: Source, lines: Lines, m: int) -> EdgeBlock:
    """Take the next m edges: at once if they are clean, and else line by line, to name any fault."""
    start = lines.number
    table = None
    if not may_underflow(source.text):
        table = _take_clean_edges(lines, m, quickest_type(source.text))
    if table is None:
        table = np.array([_take_edge(lines, row, m) for row in range(m)]).reshape(m, 3)
    return EdgeBlock(ends=table[:, :2].astype(np.int64), profits=table[:, 2], lines=lines, start=start)


def _take_clean_edges(lines: Lines, m: int, dtype: type[np.number]) -> np.ndarray | None:
    """Take the next m lines as an array of m by 3. If anything is odd about them, take none."""
    block = lines.raw[lines.number : lines.number + m]
    if m == 0 or len(block) < m or not block[0].strip():
        return None
    try:
        table = np.loadtxt(block, dtype, comments=None, ndmin=2)
    except (ValueError, OverflowError):
        return None
    if table.shape != (m, 3):
        return None

    ends = table[:, :2]
    are_item_numbers = np.array_equal(ends, ends.round()) and np.abs(ends).max() < 2**31
    if not (are_item_numbers and np.isfinite(table).all()):
        return None
    lines.number += m
    return table


def _take_edge(lines: Lines, row: int, m: int) -> tuple[int, int, float]:
    first, second, profit = lines.words(3, f"pair {row + 1} of {m} (i j profit)")
    i = min(parse_count(first, lines.number, "an item number"), _MAX_ITEM_NUMBER)
    j = min(parse_count(second, lines.number, "an item number"), _MAX_ITEM_NUMBER)
    return i, j, parse_profit(profit, lines.number)


def write(instances: list[Instance]) -> Iterator[str]:
    """Yield the lines of problems that differ only in their capacities."""
    instance = instances[0]
    problem = exact_form(instance)
    earning_items = np.flatnonzero(instance.item_profits)
    edge_count = len(earning_items) + problem.pair_profits.nnz // 2
    kind = "int" if problem.profit_step else "float"
    yield f"{instance.n} {edge_count} {kind}\n"

    own_profits = profit_texts(instance.item_profits[earning_items])
    for item, profit in zip(earning_items, own_profits, strict=True):
        yield f"{item} {item} {profit}\n"
    for first, second, profit in pair_texts(instance):
        yield f"{first} {second} {profit}\n"

    yield " ".join(weight_texts(instance)) + "\n"
    yield " ".join(map(capacity_text, instances)) + "\n"

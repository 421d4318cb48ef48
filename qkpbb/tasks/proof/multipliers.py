"""Translate the bounds' multipliers into the checker's terms.

A slip here cannot make a false proof: the step fails its check, and the search goes on without it.

Minimum cuts give each item a share of each of its pairs, and multipliers for the rows. The SDP works in
z = 2x - 1, so its multipliers are scaled by powers of 2. Its inequalities become these terms:

    a slab, low <= a . x <= high      (a . x - low)(high - a . x)
    a McCormick inequality            a product of two literals
    a hypermetric cut                 a term of 3, 5, 7 or 9 literals
    the diagonal, z_i^2 = 1           x_i (1 - x_i)
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from qkpbb.bounds.auto.sdp.cuts.hypermetric import HypermetricCuts
from qkpbb.bounds.auto.sdp.cuts.mccormick import PairList
from qkpbb.bounds.auto.sdp.model import Quadratic, Slabs
from qkpbb.bounds.bc.lagrangian import ProfitSplit
from qkpbb.bounds.bc.rule_multipliers import RuleMultipliers
from qkpbb.bounds.dense_rows import FIRST_RULE
from qkpbb.runtime.arrays import Floats, IndexMatrix, Ints, Matrix32
from qkpbb.tasks.proof.checker import Majorant, ProductTable
from qkpbb.tasks.proof.view import COUNT, NodeView

_TOTAL_BITS = 56  # for the sizes of all terms together; the checker allows 60


def of_split(view: NodeView, split: ProfitSplit, rules: RuleMultipliers | None) -> list[ProductTable]:
    """Return the terms of a bound by minimum cuts."""
    tables = [_of_shares(view, split), _of_row_multipliers(view, split, rules)]
    return _joined(view, view.penalties.paying_for(view.node, tables))


def _of_shares(view: NodeView, split: ProfitSplit) -> ProductTable:
    """Return item i's share of each pair, as a multiple of x_i (1 - x_j)."""
    n = view.sub.n
    starts, partners, profits = split.graph.pairs
    owners = np.repeat(np.arange(split.graph.n), np.diff(starts))
    # In a mirrored graph, vertex n + i stands for 1 - x_i.
    first = view.literals(2 * (owners % n) + owners // n)
    second = view.literals(2 * (partners % n) + partners // n)
    return ProductTable(np.stack([first, second ^ 1]), profits / 2 + split.flow)


def _of_row_multipliers(view: NodeView, split: ProfitSplit, rules: RuleMultipliers | None) -> ProductTable:
    """Return the multiples of the rows' slacks. A positive multiplier belongs to the high limit."""
    copies = split.graph.n // view.sub.n  # a mirrored graph has the weights twice
    rows = np.array([view.weight_row])
    values = np.array([split.multiplier * copies])
    if rules:
        rows = np.append(rows, rules.numbers)
        values = np.append(values, rules.values)
    sides = view.low_sides(rows) + np.where(values > 0, 1, 0)
    ones = np.full_like(sides, view.node.one)
    return ProductTable(np.stack([sides, ones]), abs(values) * view.scales[rows])


def of_quadratic(view: NodeView, quadratic: Quadratic, y: Floats) -> list[ProductTable]:
    """Return the terms of a bound by the SDP. `y` holds the multipliers of its diagonal."""
    tables: list[ProductTable] = []
    for family, multipliers in quadratic.terms:
        if isinstance(family, Slabs):
            tables.append(_of_slabs(view, family, multipliers))
        elif isinstance(family, PairList):
            tables.append(_of_mccormick(view, family, multipliers))
        else:
            assert isinstance(family, HypermetricCuts)
            tables.extend(_of_cuts(view, family, multipliers))
    tables = _joined(view, view.penalties.paying_for(view.node, tables))

    node = view.node
    literals = 2 * node.items
    if _lists_all_terms(view, quadratic):
        return [*tables, ProductTable(literals[None], 4 * y)]
    squares, of_count = _missing_terms(view, tables, quadratic, y)
    # Both sides of a fixed count are 0, so a negative multiple of one is a positive multiple of the other.
    sides = node.low_side(COUNT) + np.where(of_count < 0, 1, 0)
    count_table = ProductTable(np.stack([sides, np.append(literals, node.one)]), np.abs(of_count))
    return [*_joined(view, [*tables, count_table]), ProductTable(literals[None], squares)]


def _lists_all_terms(view: NodeView, quadratic: Quadratic) -> bool:
    """Tell whether the listed terms and `y` are all. Equations, penalties and a fixed count add more."""
    has_equations = any(
        isinstance(family, HypermetricCuts) and family.equations for family, _ in quadratic.terms
    )
    has_penalties = len(view.penalties.sizes) > 0
    return not has_equations and not has_penalties and view.sub.min_count < view.sub.max_count


def _of_slabs(view: NodeView, slabs: Slabs, multipliers: Floats) -> ProductTable:
    """Return the product of each row's two sides. The SDP has scaled each row to the length 1."""
    rows = np.append([view.weight_row, COUNT], slabs.numbers[FIRST_RULE:])
    sides = view.low_sides(rows)
    scales = 2 * view.scales[rows] / slabs.lengths
    return ProductTable(np.stack([sides, sides + 1]), multipliers * scales**2)


def _of_mccormick(view: NodeView, pairs: PairList, multipliers: Matrix32) -> ProductTable:
    """Return two products for each pair: of two literals, and of their twins.

    For a positive scale those are x_i (1 - x_j) and (1 - x_i) x_j, and else x_i x_j and (1 - x_i)(1 - x_j).
    """
    first, second = view.literals(2 * pairs.ends.T)
    second = np.where(pairs.scales > 0, second ^ 1, second)
    factors = np.hstack([np.stack([first, second]), np.stack([first ^ 1, second ^ 1])])
    return ProductTable(factors, _shortened(8 * np.abs(pairs.scales) * multipliers.T).ravel())


def _of_cuts(view: NodeView, cuts: HypermetricCuts, multipliers: Floats) -> Iterator[ProductTable]:
    """Yield the terms of hypermetric cuts.

    A rule that keeps two literals apart makes a triangle an equation, whose multiplier may be negative. The
    checker takes no such term, so it gets a product with that rule's row in its place.
    """
    yield ProductTable(view.literals(cuts.literals.T), _shortened(2 * multipliers))
    is_negative = multipliers < 0
    if is_negative.any():
        triangles = cuts.literals[is_negative]
        apart = triangles[:, :2] ^ (triangles[:, 2:] & 1)  # the third is a constant, which may flip them
        factors = np.stack([_sides_that_part(view, apart), view.literals(apart[:, 0])])
        yield ProductTable(factors, _shortened(-4 * multipliers[is_negative]))


def _sides_that_part(view: NodeView, pairs: IndexMatrix) -> Ints:
    """Return the factor 1 - a - b for literals a and b that a rule keeps apart. Times a, that is -ab."""
    rules = view.sub.rules
    assert rules
    short = np.flatnonzero(np.diff(rules.starts) == 2)
    entries = rules.starts[short, None] + np.arange(2)
    amounts = rules.amounts[entries]

    # A high limit that binds parts the two literals that raise the sum, and a low one parts their twins.
    raising = 2 * rules.members[entries].astype(np.int64) + np.where(amounts < 0, 1, 0)
    low_binds = rules.low[short] > amounts.clip(max=0).sum(axis=1)
    high_binds = rules.high[short] < amounts.clip(min=0).sum(axis=1)
    low_sides = view.low_sides(rules.numbers[short])
    parted = np.vstack([raising[low_binds] ^ 1, raising[high_binds]])
    sides = np.append(low_sides[low_binds], low_sides[high_binds] + 1)

    to_key = [2 * view.sub.n, 1]  # one number for two literals
    keys = parted @ to_key
    order = np.argsort(keys)
    return sides[order[np.searchsorted(keys[order], pairs @ to_key)]]


def _missing_terms(
    view: NodeView, tables: list[ProductTable], quadratic: Quadratic, y: Floats
) -> tuple[Floats, Floats]:
    """Return the multiples s_i of x_i - x_i^2, and the linear function that the count's equation is times.

    That function is f . x + f_0, with f_0 last. The SDP adds both kinds in several places to converge better,
    so it is simplest to read them off: they are what its quadratic has beyond the listed terms.
    """
    sub = view.sub
    n = sub.n
    target = Fraction(sub.constant)
    listed = Majorant(view.node, target, exponent_for(view, target, tables), tables)
    unit = 2.0**-listed.exponent
    matrix = listed.dense()
    wanted = 4 * (quadratic.matrix[:n, :n] - np.diag(y))
    missing = wanted - unit / 2 * (matrix + matrix.T)
    if sub.min_count < sub.max_count:
        return -missing.diagonal(), np.zeros(n + 1)

    # What is missing is (f_i + f_j) / 2 off the diagonal, and f_i - s_i on it.
    off_diagonal = missing.sum(axis=1) - missing.diagonal()
    slopes = (2 * off_diagonal - off_diagonal.sum() / (n - 1)) / (n - 2)
    squares = slopes - missing.diagonal()
    # Of the linear part, f_0 + s_i - count * f_i is missing. So each item tells f_0, up to rounding.
    missing_linear = (
        4 * quadratic.matrix[n, :n] - wanted.sum(axis=1) - unit * listed.linear.astype(np.float64)
    )
    constant = (missing_linear - squares + sub.max_count * slopes).mean()
    return squares, np.append(slopes, constant)


def _shortened(multipliers: Floats) -> Floats:
    """Round to the single precision that they were found in. The zero bits pack well, and halve the file."""
    fractions, exponents = np.frexp(multipliers)
    return np.ldexp(fractions.astype(np.float32).astype(np.float64), exponents)


def _joined(view: NodeView, tables: list[ProductTable]) -> list[ProductTable]:
    """Gather the terms with a positive multiplier in one table for each width. Products of rows go apart."""
    kinds: dict[tuple[int, bool], list[ProductTable]] = defaultdict(list)
    for factors, multipliers in tables:
        is_used = multipliers > 0
        if is_used.any():
            has_rows = factors[0, 0] >= view.node.literals
            kinds[len(factors), has_rows].append(ProductTable(factors[:, is_used], multipliers[is_used]))

    joined = []
    for alike in kinds.values():
        factors = np.hstack([table.factors for table in alike])
        multipliers = np.concatenate([table.multipliers for table in alike])
        joined.append(ProductTable(factors, multipliers))
    return joined


def exponent_for(view: NodeView, target: Fraction, tables: list[ProductTable]) -> int:
    """Return the exponent of as fine a unit as leaves room in the checker's 64-bit integers."""
    node = view.node
    rows = view.rows
    size = abs(view.sub.constant - target) + np.abs(view.sub.profits).sum() + np.abs(node.pairs.data).sum()

    # For each factor, a slope bounds its coefficients, and a height bounds those and its constant together.
    largest_amounts = np.ones(len(rows.low))
    np.maximum.at(largest_amounts, node.rows.owners, np.abs(rows.amounts))
    largest_limits = np.maximum(np.abs(rows.low), np.abs(rows.high))
    slopes = _for_each_factor(view, largest_amounts)
    heights = _for_each_factor(view, largest_amounts + largest_limits)

    for factors, multipliers in tables:
        first = factors[0]
        last = factors[-1]
        term_sizes = len(factors) ** 2 * (slopes[first] * heights[last] + heights[first] * slopes[last])
        size += np.abs(multipliers) @ term_sizes
    _, bits = math.frexp(size)
    return _TOTAL_BITS - bits


def _for_each_factor(view: NodeView, row_sizes: Floats) -> Floats:
    """Return 1 for each literal, and a row's size, in the checker's units, for both of its sides."""
    unscaled = row_sizes / view.scales[: len(row_sizes)]
    return np.append(np.ones(view.node.literals), unscaled.repeat(2))

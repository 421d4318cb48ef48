"""The bounds' multipliers as the checker's terms. A slip here makes a step fail, and the search go on."""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from qkpbb.bounds.auto.sdp.cuts.hypermetric import Cuts
from qkpbb.bounds.auto.sdp.cuts.mccormick import PairList
from qkpbb.bounds.auto.sdp.model import Quadratic, Slabs
from qkpbb.bounds.bc.lagrangian import ProfitSplit
from qkpbb.bounds.bc.rule_multipliers import RuleMultipliers
from qkpbb.bounds.dense_rows import FIRST_RULE
from qkpbb.runtime.arrays import Floats, IndexMatrix, Ints, Matrix32
from qkpbb.tasks.proof import checker
from qkpbb.tasks.proof.checker import ProductTable
from qkpbb.tasks.proof.view import COUNT, View


def of_split(view: View, split: ProfitSplit, prices: RuleMultipliers | None) -> list[ProductTable]:
    """Item i's share of a pair is a multiple of x_i (1 - x_j). A mirrored graph's second half is 1 - x."""
    starts, partners, profits = split.graph.pairs
    n, owners = view.sub.n, np.repeat(np.arange(split.graph.n), np.diff(starts))
    first, second = (view.literals(2 * (ends % n) + ends // n) for ends in (owners, partners))
    shares = ProductTable(np.stack([first, second ^ 1]), profits / 2 + split.flow)
    rows, values = np.array([view.weight_row]), np.array([split.multiplier * (split.graph.n // n)])
    if prices:
        rows, values = np.append(rows, prices.numbers), np.append(values, prices.values)
    sides = view.node.literals + 2 * rows + (values > 0)
    priced = ProductTable(
        np.stack([sides, np.full_like(sides, view.node.literals - 2)]), abs(values) * view.scales[rows]
    )
    return _joined(view, view.penalties.paying_for(view.node, [shares, priced]))


def of_quadratic(view: View, quadratic: Quadratic, y: Floats) -> list[ProductTable]:
    tables: list[ProductTable] = []
    for family, multipliers in quadratic.terms:
        if isinstance(family, Slabs):
            tables.append(_of_slabs(view, family, multipliers))
        elif isinstance(family, PairList):
            tables.append(_of_mccormick(view, family, multipliers))
        else:
            tables.extend(_of_cuts(view, family, multipliers))
    tables, items = _joined(view, view.penalties.paying_for(view.node, tables)), 2 * view.node.items
    has_equations = any(isinstance(family, Cuts) and family.equations for family, _ in quadratic.terms)
    if not (has_equations or len(view.penalties.sizes)) and view.sub.min_count < view.sub.max_count:
        return [*tables, ProductTable(items[None], 4 * y)]
    squares, linear = _what_is_missing(view, tables, quadratic, y)
    partners = np.append(items, view.node.literals - 2)
    of_count = ProductTable(
        np.stack([view.node.literals + 2 * COUNT + (linear < 0), partners]), np.abs(linear)
    )
    return [*_joined(view, [*tables, of_count]), ProductTable(items[None], squares)]


def _of_slabs(view: View, slabs: Slabs, multipliers: Floats) -> ProductTable:
    rows = np.append([view.weight_row, COUNT], slabs.numbers[FIRST_RULE:])
    sides = view.node.literals + 2 * rows
    return ProductTable(
        np.stack([sides, sides + 1]), multipliers * (2 * view.scales[rows] / slabs.lengths) ** 2
    )


def _of_mccormick(view: View, pairs: PairList, multipliers: Matrix32) -> ProductTable:
    first, second = view.literals(2 * pairs.ends.T)
    second += pairs.scales > 0
    factors = np.hstack([np.stack([first, second]), np.stack([first ^ 1, second ^ 1])])
    return ProductTable(factors, _shortened(8 * np.abs(pairs.scales) * multipliers.T).ravel())


def _of_cuts(view: View, cuts: Cuts, multipliers: Floats) -> Iterator[ProductTable]:
    yield ProductTable(view.literals(cuts.literals.T), _shortened(2 * multipliers))
    if (is_negative := multipliers < 0).any():
        triangles = cuts.literals[is_negative]
        apart = triangles[:, :2] ^ (triangles[:, 2:] & 1)
        factors = np.stack([_sides_that_part(view, apart), view.literals(apart[:, 0])])
        yield ProductTable(factors, _shortened(-4 * multipliers[is_negative]))


def _sides_that_part(view: View, pairs: IndexMatrix) -> Ints:
    """For literals a and b that cannot go together, the factor 1 - a - b. Times a, that is -ab."""
    rows, literals = view.sub.rules, 2 * view.sub.n
    assert rows
    short = np.flatnonzero(np.diff(rows.starts) == 2)
    entries = rows.starts[short, None] + np.arange(2)
    amounts, sides = rows.amounts[entries], view.node.literals + 2 * rows.numbers[short]
    rising = 2 * rows.members[entries].astype(np.int64) + (amounts < 0)
    binds = np.append(rows.low[short] > amounts.clip(max=0).sum(1), rows.high[short] < amounts.clip(0).sum(1))
    keys, sides = (np.vstack([rising ^ 1, rising]) @ [literals, 1])[binds], np.append(sides, sides + 1)[binds]
    order = np.argsort(keys)
    return sides[order[np.searchsorted(keys[order], pairs @ [literals, 1])]]


def _what_is_missing(
    view: View, tables: list[ProductTable], quadratic: Quadratic, y: Floats
) -> tuple[Floats, Floats]:
    """The multiples of x_i - x_i^2, and the linear function that the count's equation is multiplied by.

    The SDP adds both in several places to converge better, so it is simpler to read them off its quadratic.
    """
    n, count, target = view.sub.n, view.sub.max_count, Fraction(view.sub.constant)
    listed = checker.Quadratic(view.node, target, exponent_for(view, target, tables), tables)
    unit, wanted = 2.0**-listed.exponent, 4 * (quadratic.matrix[:n, :n] - np.diag(y))
    missing = wanted - unit / 2 * ((matrix := listed.dense()) + matrix.T)
    if view.sub.min_count < count:
        return -missing.diagonal(), np.zeros(n + 1)
    sums = missing.sum(axis=1) - missing.diagonal()
    factors = (2 * sums - sums.sum() / (n - 1)) / (n - 2)
    squares = factors - missing.diagonal()
    linear = 4 * quadratic.matrix[n, :n] - wanted.sum(axis=1) - unit * listed.linear.astype(np.float64)
    return squares, np.append(factors, (linear - squares + count * factors).mean())


def _shortened(multipliers: Floats) -> Floats:
    """To the single precision that they were found in, which halves the file."""
    fractions, exponents = np.frexp(multipliers)
    return np.ldexp(fractions.astype(np.float32).astype(np.float64), exponents)


def _joined(view: View, tables: list[ProductTable]) -> list[ProductTable]:
    """One for each kind, of the terms with a positive multiplier. Products with a row are a kind apart."""
    kinds = defaultdict(list)
    for factors, multipliers in tables:
        if (is_used := multipliers > 0).any():
            kind = len(factors), factors[0, 0] >= view.node.literals
            kinds[kind].append(ProductTable(factors[:, is_used], multipliers[is_used]))
    return [
        ProductTable(*(np.concatenate(parts, axis=-1) for parts in zip(*alike, strict=True)))
        for alike in kinds.values()
    ]


def exponent_for(view: View, target: Fraction, tables: list[ProductTable]) -> int:
    """As fine a unit as leaves the checker's 64-bit integers room."""
    sub, rows, literals = view.sub, view.rows, view.node.literals
    size = abs(sub.constant - target) + np.abs(sub.profits).sum() + np.abs(view.node.pairs.data).sum()
    largest = np.ones(len(rows.low))
    np.maximum.at(largest, view.node.rows.owners, np.abs(rows.amounts))
    reach = largest + np.maximum(np.abs(rows.low), np.abs(rows.high))
    slopes, heights = (
        np.append(np.ones(literals), (each / view.scales[: len(each)]).repeat(2)) for each in (largest, reach)
    )
    for factors, multipliers in tables:
        first, last = factors[0], factors[-1]
        sizes = len(factors) ** 2 * (slopes[first] * heights[last] + heights[first] * slopes[last])
        size += np.abs(multipliers) @ sizes
    return 56 - math.frexp(size)[1]

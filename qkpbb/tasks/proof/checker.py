"""Check a proof, as docs/proofs.md describes it. This file needs NumPy and SciPy, and nothing else of qkpbb.

Suppose that a feasible choice reaches the *target*, and take one with the most items. Each step keeps that
choice in an open node. So if no node stays open, there is none. `check`, at the end, is the way in.

Doubles hold the profits and multipliers, which are exact as they stand, and make guesses: a Cholesky factor
and points of tangency. A bad guess can make a true step fail, but no false step pass.
"""

import gzip
import json
import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

FORMAT, VERSION = "qkpbb proof", 1
MOST_TABLES = 16
MOST_DENSE_ITEMS = 2**14  # so many products of at most 2^38 add up exactly in doubles
FREE = -1
_BITS, _HALF = 39, 20  # of the numbers in a product of matrices, and of their halves
_FINE = 128  # further bits, for the multipliers of rows

Big = Any  # an array of Python's integers, which cannot overflow
Small = Any  # an array of int64, whose size is guarded


class Fact(NamedTuple):
    """The statement that a factor is at least so much. For a literal that is 1, which fixes its item."""

    factor: int
    at_least: int


class Invalid(Exception):
    """A claim or a step does not hold."""


class ForAnotherProblem(Invalid):
    """The fingerprints differ. That is a courtesy: the steps would be held against this problem anyway."""


class Unreadable(Exception):
    """A file is no proof, or is damaged or too large."""


def require(condition: Any, cause: str, error: type[Exception] = Invalid) -> None:
    if not condition:
        raise error(cause)


# Arithmetic. It is exact, but for rounding up where it says so.


def guarded(values: Any, bits: int = 60) -> Small:
    """Seven arrays of 60 bits can be added without overflow."""
    require(-(2**bits) <= values.min(initial=0) <= values.max(initial=0) <= 2**bits, "a number is too large")
    return values.astype(np.int64, copy=False)


def ceiling(doubles: Any, exponent: Any) -> Any:
    """Of doubles * 2^exponent, which is exact unless it overflows, or underflows to less than 1."""
    scaled = np.ceil(np.ldexp(doubles, exponent))
    require(np.isfinite(scaled).all(), "a number is too large")
    return scaled + ((scaled == 0) & (doubles > 0))


def big(doubles: Any, exponent: Any) -> Big:
    return np.frompyfunc(int, 1, 1)(ceiling(doubles, exponent))


def shifted(values: Big, exponent: Any) -> Big:
    """Times 2^exponent, rounded up."""
    return -((-values << np.maximum(exponent, 0, dtype=object)) >> np.maximum(-exponent, 0, dtype=object))


def sums(places: Any, values: Any, size: int) -> Any:
    totals = np.zeros(size, values.dtype)
    np.add.at(totals, places, values)
    return totals


def total(values: Small, axis: int | None = None) -> Big:
    """Of fewer than 2^31 values."""
    high, low = (np.asarray(part.sum(axis)).astype(object) for part in (values >> 32, values & 0xFFFFFFFF))
    return high * 2**32 + low


def by_halves(left: Small, right: Small, multiply: Callable[[Any, Any], Any]) -> list[tuple[Any, int]]:
    """Whole doubles, each with an exponent, that add up to a product over MOST_DENSE_ITEMS rows at most."""
    highs = [(guarded(values, _BITS) + 2 ** (_HALF - 1)) >> _HALF for values in (left, right)]
    a, b = highs[0].astype(float), (left - (highs[0] << _HALF)).astype(float)
    c, d = highs[1].astype(float), (right - (highs[1] << _HALF)).astype(float)
    return [(multiply(a, c), 2 * _HALF), (multiply(a, d) + multiply(b, c), _HALF), (multiply(b, d), 0)]


def product(left: Small, right: Small, exponent: int) -> Small:
    """left' right * 2^exponent, rounded up by a few units."""
    result = 0
    for start in range(0, len(left), MOST_DENSE_ITEMS):
        rows = slice(start, start + MOST_DENSE_ITEMS)
        parts = by_halves(left[rows], right[rows], lambda first, second: first.T @ second)
        result = guarded(result + sum(guarded(ceiling(part, exponent + bits)) for part, bits in parts))
    return result


def nearly(guess: Any) -> tuple[Small, int]:
    """Integers near guess * 2^scale, and the scale."""
    scale = _BITS - math.frexp(np.abs(guess).max(initial=0))[1]
    return guarded(np.rint(np.ldexp(guess, scale))), scale


# Nodes. A *factor* is a linear function that no choice of the node makes negative. Factor 2i is x_i and
# 2i + 1 is 1 - x_i, where item n is the constant 1: these are the *literals*. Then come two for each row: its
# sum less its low limit, and its high limit less its sum. A *fact* (factor, t) says that it is at least t.


class PlainRow(NamedTuple):
    """The limits low <= amounts . x[items] <= high, of which either may be None. No item comes twice."""

    items: list[int]
    amounts: list[Fraction]
    low: Fraction | None
    high: Fraction | None


class PlainProblem(NamedTuple):
    """Maximise constant + own . x + x' pairs x / 2, with low <= amounts . x[items] <= high for each row."""

    own: Any  # doubles
    pairs: sparse.csr_array  # doubles, symmetric, with an empty diagonal
    constant: Fraction
    rows: Iterable[PlainRow]


class Entries(NamedTuple):
    """Of linear functions of the free items, which are numbered from 0. The owners ascend."""

    owners: Any
    members: Any
    amounts: Big

    def where(self, kept: Any) -> "Entries":
        return Entries._make(part[kept] for part in self)

    def extremes(self, count: int) -> tuple[Big, Big]:
        least = sums(self.owners, np.minimum(self.amounts, 0), count)
        return least, sums(self.owners, self.amounts, count) - least


class Node(NamedTuple):
    """The choices that agree with the fixed items, and keep each row within its limits."""

    values: Any  # 0, 1 or FREE for each item, and a last 1
    precision: int  # `constant` and `own` are in units of 2^-precision
    constant: int  # what the items fixed to 1 earn
    items: Any  # the free ones; all below is about them alone
    own: Big
    pairs: sparse.csr_array
    rows: Entries
    low: Big
    high: Big

    @classmethod
    def of(cls, problem: PlainProblem) -> "Node":
        """Row 0 counts the items. Each row is scaled to whole numbers with no common divisor."""
        n, profits = len(problem.own), np.concatenate([problem.own, problem.pairs.data])
        precision = 0 if (profits == np.floor(profits)).all() else 53 - int(np.frexp(profits)[1].min())
        entries, low, high = [(0, item, 1) for item in range(n)], [0], [n]
        for row, (items, exact, lowest, highest) in enumerate(problem.rows, 1):
            divisor = math.gcd(*(amount.numerator for amount in exact)) or 1
            scale = Fraction(math.lcm(*(amount.denominator for amount in exact)), divisor)
            amounts = [int(amount * scale) for amount in exact]
            entries += [(row, item, amount) for item, amount in zip(items, amounts, strict=True) if amount]
            least, most = sum(min(a, 0) for a in amounts), sum(max(a, 0) for a in amounts)
            low.append(least if lowest is None else max(least, math.ceil(lowest * scale)))
            high.append(most if highest is None else min(most, math.floor(highest * scale)))
        owners, members, whole = np.array(entries, object).reshape(-1, 3).T
        return cls(
            np.append(np.full(n, FREE), 1), precision, 0, np.arange(n), big(problem.own, precision),
            problem.pairs, Entries(guarded(owners), guarded(members), whole), *np.array([low, high], object),
        )  # fmt: skip

    @property
    def literals(self) -> int:
        return 2 * len(self.values)

    @property
    def one(self) -> int:
        """The literal that is always 1. Its twin is always 0."""
        return self.literals - 2

    def low_side(self, row: int) -> int:
        """Return the factor of a row's low limit. That of its high limit is the next."""
        return self.literals + 2 * row

    def forms(self, factors: Any) -> tuple[Entries, Big]:
        """The factors' coefficients, and their constants."""
        quantities, is_flipped = np.divmod(below(self.literals + 2 * len(self.low), factors), 2)
        owners = np.concatenate([self.items, len(self.values) + self.rows.owners])
        starts, ends = np.searchsorted(owners, quantities), np.searchsorted(owners, quantities, "right")
        most = 2**18 + 2 * len(quantities) + 8 * len(owners)  # so the work is in step with the file
        require((ends - starts).sum() <= most, "it multiplies its rows out too often")
        terms = np.repeat(np.arange(len(quantities)), ends - starts)
        places = np.arange(len(terms)) + (ends - np.cumsum(ends - starts))[terms]
        members = np.concatenate([np.arange(len(self.items)), self.rows.members])[places]
        amounts = np.concatenate([np.ones(len(self.items), object), self.rows.amounts])[places]
        taken = (self.values == 1).astype(np.int64)
        low, high = np.append(-taken, self.low)[quantities], np.append(1 - taken, self.high)[quantities]
        entries = Entries(terms, members, np.where(is_flipped[terms], -amounts, amounts))
        return entries, np.where(is_flipped, high, -low)

    def opposite(self, fact: Fact) -> Fact:
        """The fact that holds wherever this one does not. A factor and its twin add up to a constant."""
        factor, least = fact
        return Fact(factor ^ 1, self.forms([factor, factor ^ 1])[1].sum() - least + 1)

    def assuming(self, facts: Sequence[Fact]) -> "Node | None":
        """With these facts, and with each item fixed that a row then decides. None if no choice is left."""
        below(self.literals + 2 * len(self.low), [factor for factor, _ in facts])
        values, rows, low, high = self.values.copy(), self.rows, self.low.copy(), self.high.copy()
        for factor, least in facts:
            quantity, is_flipped = divmod(factor, 2)
            if (row := quantity - len(values)) < 0:
                require(least == 1, "a fact about a literal must say that it is at least 1")
                if values[quantity] == is_flipped:
                    return None
                values[quantity] = 1 - is_flipped
            elif is_flipped:
                high[row] = min(high[row], self.high[row] - least)
            else:
                low[row] = max(low[row], self.low[row] + least)
        while True:
            states = values[self.items[rows.members]]
            taken, rows = rows.where(states == 1), rows.where(states == FREE)
            used, (least, most) = sums(taken.owners, taken.amounts, len(low)), rows.extremes(len(low))
            low, high, sizes = np.maximum(low - used, least), np.minimum(high - used, most), abs(rows.amounts)
            if (low > high).any():
                return None
            cannot_rise, cannot_fall = sizes > (high - least)[rows.owners], sizes > (most - low)[rows.owners]
            if not (is_decided := cannot_rise | cannot_fall).any():
                break
            values[self.items[rows.members[is_decided]]] = ((rows.amounts > 0) != cannot_rise)[is_decided]
        is_free, is_taken = values[self.items] == FREE, values[self.items] == 1
        with_taken = is_taken[owners_in(self.pairs)]
        profits = big(self.pairs.data[with_taken], self.precision)
        shared = sums(self.pairs.indices[with_taken], profits, len(self.own))
        return Node(
            values, self.precision, self.constant + self.own[is_taken].sum() + shared[is_taken].sum() // 2,
            self.items[is_free], (self.own + shared)[is_free],
            self.pairs if is_free.all() else self.pairs[is_free][:, is_free],
            rows._replace(members=np.cumsum(is_free)[rows.members] - 1), low, high,
        )  # fmt: skip


def below(limit: int, numbers: Any) -> Small:
    numbers = np.asarray(numbers)
    require(((numbers >= 0) & (numbers < limit)).all(), "an item, a row or a factor is out of range")
    return numbers.astype(np.int64)


def owners_in(matrix: sparse.csr_array) -> Small:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


# Certificates. Terms that no choice makes negative are added to the objective. No x_i is negative, so
# rounding a coefficient up makes no function smaller, and leaves a factor a factor.


class ProductTable(NamedTuple):
    """Terms of one kind: a column of factors and a multiplier for each."""

    factors: Any
    multipliers: Any


class Majorant:
    """(constant + linear . x + x' matrix x) / 2^exponent, which is at least the objective less the target."""

    def __init__(self, node: Node, target: Fraction, exponent: int, tables: Sequence[ProductTable]) -> None:
        require(abs(exponent) <= 1000, "its exponent is out of range")
        self.node, self.exponent, self.leftover = node, exponent, 0  # what rounding has added to the bound
        excess = Fraction(node.constant, 2**node.precision) - target
        self.constant = math.ceil(excess * Fraction(2) ** exponent)
        self.linear = shifted(node.own, exponent - node.precision)
        of_literals: list[ProductTable] = []
        of_rows: list[ProductTable] = []
        for table in tables:
            require(len(table.factors) == 1 or (table.multipliers >= 0).all(), "a multiplier is negative")
            has_rows = len(table.factors) == 2 and (table.factors[0] >= node.literals).any()
            (of_rows if has_rows else of_literals).append(table)
        self.matrix: Any = self._add_literals(of_literals)
        for table in of_rows:
            self._add_rows(*table)

    def _add_literals(self, tables: list[ProductTable]) -> sparse.coo_array:
        """The pairs' profits and these terms are all multiples of products of two literals."""
        node, k, pairs = self.node, len(self.node.items), self.node.pairs
        once = (owners := owners_in(pairs)) < pairs.indices
        profits = guarded(ceiling(pairs.data[once], self.exponent))
        terms = [(2 * node.items[owners[once]], 2 * node.items[pairs.indices[once]], profits)]
        for listed, multipliers in tables:
            factors, m = below(node.literals, listed), guarded(ceiling(multipliers, self.exponent), 55)
            half, one = len(factors) // 2, np.full(len(m), node.literals - 2)
            if len(factors) <= 2:
                terms.append((factors[0], factors[1] if half else factors[0] ^ 1, m))
            else:  # (t - half)(t - half - 1) for their sum t, since a literal is its own square
                terms += [(a, b, 2 * m) for a, b in combinations(factors, 2)]
                terms += [(a, one, -2 * half * m) for a in factors] + [(one, one, half * (half + 1) * m)]
        a, b, m = map(np.concatenate, zip(*terms, strict=True))
        require(total(np.abs(m)) <= 2**60, "a number is too large")  # no sum below is larger than this one
        # A literal is its constant, plus its sign times the free item at its place. Place k is spare.
        constants = np.column_stack([node.values == 1, node.values != 1]).ravel()
        places, signs = np.full(node.literals, k), np.zeros(node.literals, np.int64)
        places[2 * node.items] = places[2 * node.items + 1] = np.arange(k)
        signs[2 * node.items], signs[2 * node.items + 1] = 1, -1
        self.constant += int(m[constants[a] & constants[b]].sum())
        for first, second in ((a, b), (b, a)):
            self.linear += sums(places[first], m * signs[first] * constants[second], k + 1)[:k].astype(object)
        kept = (m := m * signs[a] * signs[b]) != 0
        return sparse.coo_array((m[kept], (places[a[kept]], places[b[kept]])), (k, k))

    def _add_rows(self, factors: Any, multipliers: Any) -> None:
        """Each first factor is multiplied by one sum of second factors, which is rounded up to _BITS."""
        (firsts, groups), k = np.unique(factors[0], return_inverse=True), len(self.linear)
        left, left_constants, left_scales = self._scaled(firsts)
        right, constants, scales = self._scaled(factors[1])
        m = big(multipliers, self.exponent + _FINE - left_scales[groups] - scales)
        right_constants = sums(groups, m * constants, len(firsts))
        keys, places = np.unique(groups[right.owners] * k + right.members, return_inverse=True)
        amounts = sums(places, m[right.owners] * right.amounts, len(keys))
        cut = max(0, abs(amounts).max(initial=0).bit_length() - _BITS)
        right = Entries(keys // max(k, 1), keys % max(k, 1), shifted(amounts, -cut))
        linear = sums(left.members, left.amounts * right_constants[left.owners], k)
        linear += sums(right.members, right.amounts * left_constants[right.owners], k) << cut
        self.constant += shifted((left_constants * right_constants).sum(), -_FINE)
        self.linear += shifted(linear, -_FINE)
        if len(keys):  # else the second factors are constants, and the matrix may stay sparse
            require(len(firsts) * k <= MOST_DENSE_ITEMS**2, "it has too many products of rows")
            dense = np.zeros((2, len(firsts), k), np.int64)
            for side, (owners, members, amounts) in enumerate((left, right)):
                dense[side, owners, members] = guarded(amounts)
            self.matrix = guarded(self.dense() + product(dense[0], dense[1], cut - _FINE))

    def _scaled(self, factors: Any) -> tuple[Entries, Big, Small]:
        """Each factor times the 2^scale that gives its largest coefficient _BITS, rounded up."""
        (entries, constants), largest = self.node.forms(factors), np.ones(len(factors), object)
        np.maximum.at(largest, entries.owners, abs(entries.amounts))
        scales = _BITS - np.array([amount.bit_length() for amount in largest], np.int64)
        entries = entries._replace(amounts=shifted(entries.amounts, scales[entries.owners]))
        return entries, shifted(constants, scales), scales

    def dense(self) -> Small:
        require(len(self.linear) <= MOST_DENSE_ITEMS, "it has too many items for a dense matrix")
        return self.matrix.toarray() if sparse.issparse(self.matrix) else self.matrix

    def _flatten(self, matrix: Any) -> None:
        """Do without the matrix: x_i^2 is x_i, and a pair adds at most its coefficient, or nothing."""
        both, diagonal = matrix + matrix.T, matrix.diagonal()
        entries = both.data if sparse.issparse(both) else both
        self.leftover = total(np.maximum(entries, 0)) // 2 - total(np.maximum(diagonal, 0))
        self.constant, self.linear = self.constant + self.leftover, self.linear + diagonal.astype(object)

    def bounds(self, facts: Sequence[Fact], concave: bool) -> Big:
        """For each fact, a bound on this function where the fact is false. It can be asked only once."""
        factors = below(self.node.literals + 2 * concave, [factor for factor, _ in facts])
        require(len(facts) <= 2 * len(self.linear) + 3, "it has too many facts")
        (entries, constants), least = self.node.forms(factors), np.array([t for _, t in facts], object)
        require((least[factors < self.node.literals] == 1).all(), "a fact about a literal must have a 1")
        if concave and len(self.linear):
            return self._bounds_by_tangents(entries, least - 1 - constants)
        self._flatten(self.matrix)
        gains = np.maximum(self.linear[entries.members] * entries.amounts, 0)  # lost where a literal is 0
        return self.constant + np.maximum(self.linear, 0).sum() - sums(entries.owners, gains, len(facts))

    def _bounds_by_tangents(self, entries: Entries, rooms: Big) -> Big:
        """Where a fact is false, d . x <= room. Add |L'x - v|^2 and price (room - d . x), for any L and v.

        A good L cancels the matrix but for rounding, and a good v and price cancel the linear part.
        """
        matrix = self.dense()
        try:
            lower = linalg.cholesky((matrix + matrix.T) / -2, lower=True, check_finite=False)
        except linalg.LinAlgError:
            raise Invalid("its quadratic is not concave") from None
        upper, scale = nearly(lower.T)
        self._flatten(matrix + product(upper, upper, -2 * scale))
        linear, ways = guarded(self.linear)[:, None], np.zeros((len(lower), len(rooms)), np.int64)
        ways[entries.members, entries.owners] = entries.amounts  # each fact's d, of -1, 0 and 1
        solved = linalg.solve_triangular(lower, np.hstack([linear / 2, ways]), lower=True, check_finite=False)
        peak, turns = solved[:, :1], solved[:, 1:]
        best_prices = 2 * ((peak * turns).sum(axis=0) - guarded(rooms)) / ((turns**2).sum(axis=0) + 1e-300)
        prices = guarded(ceiling(best_prices.clip(0, 2.0**58), 0))
        points, point_scale = nearly(peak - turns * (prices / 2))
        squares = sum(big(*part) for part in by_halves(points, points, lambda a, b: (a * b).sum(axis=0)))
        slopes = linear - ways * prices + product(upper, -points, 1 - scale - point_scale)
        gains = total(np.maximum(slopes, 0), axis=0)
        self.leftover += gains
        return self.constant + shifted(squares, -2 * point_scale) + rooms * prices.astype(object) + gains


# Steps.


def children(whole: Node, node: Node, target: Fraction, step: Mapping[str, Any]) -> list[Node]:
    """What a step leaves of a node. `whole` is the problem, with nothing fixed or narrowed."""
    if step["step"] == "split":
        cases = [[step["fact"]], [node.opposite(step["fact"])]]
    elif step["step"] == "combine":
        cases = [[combined(node, step["factor"], step["times"], step["terms"])]]
    elif step["step"] == "full":
        cases = [[filled(whole, node, step["row"], step["items"])]]
    else:
        quadratic, cases = Majorant(node, target, step["exponent"], step["tables"]), [step["facts"]]
        require((quadratic.bounds(step["facts"], step["concave"]) < 0).all(), "its bound reaches the target")
    left = [child for facts in cases if (child := node.assuming(facts))]
    for child in left:
        is_narrower = (child.high - child.low < node.high - node.low).any()
        require(is_narrower or len(child.items) < len(node.items), "it says nothing new")
    return left


def combined(node: Node, factor: int, times: int, terms: Sequence[tuple[int, int]]) -> Fact:
    """So many times the factor is at least what is left of that, less multiples of other factors."""
    require(times > 0 and all(multiple >= 0 for _, multiple in terms), "a multiplier is negative")
    multiples = np.array([times, *(-multiple for _, multiple in terms)], object)
    entries, constants = node.forms([factor, *(other for other, _ in terms)])
    rest = sums(entries.members, entries.amounts * multiples[entries.owners], len(node.items))
    return Fact(factor, math.ceil(Fraction((constants * multiples).sum() + np.minimum(rest, 0).sum(), times)))


def filled(whole: Node, node: Node, row: int, listed: list[int]) -> Fact:
    """One of these items is left out, though it would lose nothing. So this row has no room for it."""
    items, rows, row = np.unique(below(len(whole.items), listed)), whole.rows, int(below(len(whole.low), row))
    require(node.assuming([Fact(2 * item, 1) for item in listed]) is None, "its items may all be chosen")
    pairs = whole.pairs[items]
    partners = node.values[pairs.indices]
    at_worst = (partners == 1) | ((partners == FREE) & (pairs.data < 0))
    shared = sums(owners_in(pairs)[at_worst], big(pairs.data[at_worst], whole.precision), len(items))
    require((whole.own[items] + shared >= 0).all(), "one of its items may lose profit")
    (owners, _, amounts), (least, most) = (
        rows.where(np.isin(rows.members, items)),
        rows.extremes(len(whole.low)),
    )
    may_pass_top, may_pass_bottom = (whole.high < most)[owners] & (owners != row), (whole.low > least)[owners]
    require(not np.where(amounts > 0, may_pass_top, may_pass_bottom).any(), "an item may break another limit")
    used = rows.amounts[(rows.owners == row) & (node.values[rows.members] == 1)].sum()
    low = whole.high[row] - amounts[owners == row].max(initial=0) + 1 - used
    return Fact(node.low_side(row), low - node.low[row])


# The file: gzip around lines of JSON. The tables of a step follow its line, in binary.

_HEADER = {"format": str, "version": int, "problem": str, "claim": str, "items": [int], "bound": [int]}
_STEPS: list[dict[str, Any]] = [
    {"step": "split", "fact": (int, int)},
    {"step": "combine", "factor": int, "times": int, "terms": [(int, int)]},
    {"step": "full", "row": int, "items": [int]},
    {"step": "bound", "facts": [(int, int)], "concave": bool, "exponent": int, "tables": [(int, int)]},
]


def has_shape(value: Any, shape: Any) -> bool:
    """A list stands for any number of its one entry, and a tuple for a list of just its entries."""
    if isinstance(shape, dict):
        has_keys = isinstance(value, dict) and value.keys() == shape.keys()
        return has_keys and all(has_shape(value[key], shape[key]) for key in shape)
    if isinstance(shape, list):
        return isinstance(value, list) and all(has_shape(each, shape[0]) for each in value)
    return shape in (value, type(value), isinstance(value, list) and tuple(map(type, value)))


def tables_fit(sizes: Sequence[Sequence[int]], n: int, rows: int) -> bool:
    """Whether one step may have tables of these widths and lengths. A wide term makes many products."""
    factors = sum(abs(width * count) for width, count in sizes)
    products = sum(abs(count) * width * width // 2 for width, count in sizes if width > 2)
    return (
        len(sizes) <= MOST_TABLES and factors <= min(2**18 + 16 * (n * n + rows), 2**26) and products <= 2**20
    )


def records(path: Path, n: int, rows: int) -> Iterator[dict[str, Any]]:
    """The header, and then each step, for a problem of this size."""
    longest = 2**16 + 64 * (n + rows)
    try:
        with gzip.open(path) as stream:
            if path.is_file():  # find damage at once; what unpacks to far more fails at some step
                for _ in range(16 + 20 * path.stat().st_size // 2**20):
                    stream.read(2**20)
                stream.rewind()
            header = json.loads(stream.readline(longest))
            require(isinstance(header, dict) and header.get("format") == FORMAT, "it is no proof", Unreadable)
            require(header.get("version") == VERSION, f"its version is not {VERSION}", Unreadable)
            require(has_shape(header, _HEADER), "its header is malformed", Unreadable)
            yield header
            while line := stream.readline(longest):
                require(line.endswith(b"\n"), "a step is too long for this problem, or cut short", Unreadable)
                step = json.loads(line)
                require(any(has_shape(step, shape) for shape in _STEPS), "a step is malformed", Unreadable)
                sizes, step["tables"] = step.get("tables", []), []
                require(
                    tables_fit(sizes, n, rows), "a step has too many tables, factors or products", Unreadable
                )
                for width, count in sizes:
                    require(width in (1, 2, 3, 5, 7, 9) and count >= 0, "a table is malformed", Unreadable)
                    factors = np.frombuffer(stream.read(4 * width * count), "<i4").reshape(width, count)
                    step["tables"].append(
                        ProductTable(factors, np.frombuffer(stream.read(8 * count), "<f8", count))
                    )
                yield step
    except EOFError:
        raise Unreadable("it is cut short") from None
    except (gzip.BadGzipFile, zlib.error, ValueError, RecursionError) as error:
        raise Unreadable(f"it is damaged, or is no proof ({error})") from None
    except OSError as error:
        raise Unreadable(error.strerror or str(error)) from None


# The claim.


class Claim(NamedTuple):
    """The value and the bound include the problem's constant. They are None if no choice is feasible."""

    items: list[int]
    value: Fraction | None
    bound: Fraction | None
    target: Fraction  # no feasible choice earns this much, besides the constant


def value_of(whole: Node, items: list[int]) -> Fraction:
    chosen = set(below(len(whole.items), items).tolist())
    require(len(chosen) == len(items), "its solution has an item twice")
    facts = [Fact(2 * i + (i not in chosen), 1) for i in range(len(whole.items))]
    if not (solution := whole.assuming(facts)):
        raise Invalid("its solution breaks the capacity or a rule")
    return Fraction(solution.constant, 2**whole.precision)


def claim_in(header: Mapping[str, Any], problem: PlainProblem, whole: Node) -> Claim:
    """With its solution checked."""
    profits = np.append(problem.own, problem.pairs.data[owners_in(problem.pairs) < problem.pairs.indices])
    kind, items, ratio, unit = (
        header["claim"],
        header["items"],
        header["bound"],
        Fraction(1, 2**whole.precision),
    )
    if (kind, items, ratio) == ("infeasible", [], []):
        return Claim([], None, None, big(profits[profits < 0], whole.precision).sum() * unit)
    require(kind in ("optimal", "bound") and len(ratio) == 2 and ratio[1] > 0, "its claim makes no sense")
    value, bound = value_of(whole, items), Fraction(*ratio) - problem.constant
    require(value == bound or (kind == "bound" and value < bound < 2**999), "its solution has another value")
    if whole.precision == 0:  # every value is a multiple of the step
        step = int(np.gcd.reduce(guarded(profits))) or 1
        target = Fraction((bound // step + 1) * step)
    else:
        target, smallest = bound + abs(bound) / 10**9, Fraction(np.abs(profits[profits != 0]).min())
        if abs(bound) < smallest:
            size = big(np.abs(profits), whole.precision).sum() * unit
            target = max(target, bound + min(size / 10**12, smallest / 10**6))
    return Claim(sorted(items), value + problem.constant, bound + problem.constant, target)


def check(problem: PlainProblem, path: Path, fingerprint: str | None = None) -> Claim:
    """What the file proves about the problem. Raises `Invalid` or `Unreadable`."""
    whole = Node.of(problem)
    header = next(steps := records(path, len(whole.items), len(whole.low)))
    require(fingerprint in (None, header["problem"]), "it is for another problem", ForAnotherProblem)
    claim, open_nodes = claim_in(header, problem, whole), list(filter(None, [whole.assuming([])]))
    for number, step in enumerate(steps, 1):
        try:
            require(0 < len(open_nodes) <= 1000 + 2 * len(whole.items), f"{len(open_nodes):,} nodes are open")
            with np.errstate(all="ignore"):  # a guess may overflow; `guarded` then refuses it
                open_nodes += children(whole, open_nodes.pop(), claim.target, step)[::-1]
        except Invalid as error:
            raise Invalid(f"step {number} ({step['step']}) fails: {error}") from None
    require(not open_nodes, "its steps end before they cover every choice")
    return claim

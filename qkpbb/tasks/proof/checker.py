"""Check a proof, as docs/proofs.md describes it. This file needs NumPy and SciPy, and nothing else of qkpbb.

Suppose that a feasible choice reaches the *target*, and take one with the most items. Each step keeps that
choice in an open node. So if no node stays open, there is none.

Doubles hold the profits and multipliers, which are exact as they stand, and make guesses: a Cholesky factor
and points of tangency. A bad guess can make a true step fail, but no false step pass.

The sections build on each other: arithmetic, nodes, certificates, steps, the file, and the claim. `check`, at
the end, is the way in.
"""

import gzip
import json
import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

FORMAT = "qkpbb proof"
VERSION = 1
MOST_TABLES = 16
MOST_DENSE_ITEMS = 2**14  # so many products of at most 2^38 add up exactly in doubles
FREE = -1  # the value of an item that is not fixed

_BITS = 39  # of the numbers in a product of matrices
_HALF_BITS = 20  # of their halves
_FINE_BITS = 128  # further bits, for the multipliers of rows

Big: TypeAlias = np.ndarray  # of Python's integers, which cannot overflow
Small: TypeAlias = np.ndarray  # of int64, whose size is guarded
Doubles: TypeAlias = np.ndarray
Record: TypeAlias = Mapping[str, Any]  # the header or a step, as JSON whose shape has been checked


class Invalid(Exception):
    """A claim or a step does not hold."""


class ForAnotherProblem(Invalid):
    """The fingerprints differ. That is a courtesy: the steps would be held against this problem anyway."""


class Unreadable(Exception):
    """A file is no proof, or is damaged or too large."""


def require(condition: object, cause: str, error: type[Exception] = Invalid) -> None:
    """Raise the error unless the condition holds."""
    if not condition:
        raise error(cause)


# Arithmetic. It is exact, but for rounding up where it says so.


def guarded(values: np.ndarray, bits: int = 60) -> Small:
    """Return whole numbers as int64, if none is larger than 2^bits. Seven of 60 bits add up safely."""
    require(-(2**bits) <= values.min(initial=0) <= values.max(initial=0) <= 2**bits, "a number is too large")
    return values.astype(np.int64, copy=False)


def ceiling(doubles: Doubles, exponent: int | Small) -> Doubles:
    """Return doubles * 2^exponent, rounded up. The product is exact unless it overflows or underflows."""
    scaled = np.ceil(np.ldexp(doubles, exponent))
    require(np.isfinite(scaled).all(), "a number is too large")
    has_underflowed = (scaled == 0) & (doubles > 0)
    return scaled + has_underflowed


def big(doubles: Doubles, exponent: int | Small) -> Big:
    """Return doubles * 2^exponent, rounded up, as Python's integers."""
    return np.frompyfunc(int, 1, 1)(ceiling(doubles, exponent))


def shifted(values: Big, exponent: int | Small) -> Big:
    """Return values * 2^exponent, rounded up. A shift rounds down, so it is done on the negatives."""
    left = np.maximum(exponent, 0, dtype=object)
    right = np.maximum(-exponent, 0, dtype=object)
    return -((-values << left) >> right)


def sums(places: Small, values: np.ndarray, size: int) -> np.ndarray:
    """Add each value to the total at its place, and return so many totals."""
    totals = np.zeros(size, values.dtype)
    np.add.at(totals, places, values)
    return totals


def total(values: Small, axis: int | None = None) -> Big:
    """Add up fewer than 2^31 values without overflow, by their upper and lower 32 bits."""
    upper = np.asarray((values >> 32).sum(axis)).astype(object)
    lower = np.asarray((values & 0xFFFFFFFF).sum(axis)).astype(object)
    return upper * 2**32 + lower


def halves(values: Small) -> tuple[Doubles, Doubles]:
    """Return h and l, of size 2^19 at most, with values = h * 2^20 + l."""
    high = (guarded(values, _BITS) + 2 ** (_HALF_BITS - 1)) >> _HALF_BITS
    low = values - (high << _HALF_BITS)
    return high.astype(float), low.astype(float)


def by_halves(
    left: Small, right: Small, multiply: Callable[[Doubles, Doubles], Doubles]
) -> list[tuple[Doubles, int]]:
    """Return a product as three whole parts, each with its exponent. It may sum MOST_DENSE_ITEMS rows."""
    left_high, left_low = halves(left)
    right_high, right_low = halves(right)
    return [
        (multiply(left_high, right_high), 2 * _HALF_BITS),
        (multiply(left_high, right_low) + multiply(left_low, right_high), _HALF_BITS),
        (multiply(left_low, right_low), 0),
    ]


def product(left: Small, right: Small, exponent: int) -> Small:
    """Return left' right * 2^exponent, rounded up by a few units."""
    result = np.zeros((left.shape[1], right.shape[1]), np.int64)
    for start in range(0, len(left), MOST_DENSE_ITEMS):
        rows = slice(start, start + MOST_DENSE_ITEMS)
        for part, bits in by_halves(left[rows], right[rows], lambda first, second: first.T @ second):
            result += guarded(ceiling(part, exponent + bits))
        result = guarded(result)
    return result


def nearly(guess: Doubles) -> tuple[Small, int]:
    """Return integers of _BITS bits near guess * 2^scale, and the scale."""
    _, bits = math.frexp(np.abs(guess).max(initial=0))
    scale = _BITS - bits
    return guarded(np.rint(np.ldexp(guess, scale))), scale


def indices_below(limit: int, numbers: ArrayLike) -> Small:
    """Return a file's numbers of items, rows or factors, if all are from 0 to limit - 1."""
    array = np.asarray(numbers)
    require(((array >= 0) & (array < limit)).all(), "an item, a row or a factor is out of range")
    return array.astype(np.int64)


def owners_in(matrix: sparse.csr_array) -> Small:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


# Nodes. A *factor* is a linear function that no choice of the node makes negative. Factor 2i is x_i and
# 2i + 1 is 1 - x_i, where item n is the constant 1: these are the *literals*. Then come two for each row: its
# sum less its low limit, and its high limit less its sum. So the *twin* of factor f is f ^ 1, and f // 2 is
# the *quantity* that both are about: an item or a row.


class Fact(NamedTuple):
    """The statement that a factor is at least so much. For a literal that is 1, which fixes its item."""

    factor: int
    at_least: int


class PlainRow(NamedTuple):
    """The limits low <= amounts . x[items] <= high, of which either may be None. No item comes twice."""

    items: list[int]
    amounts: list[Fraction]
    low: Fraction | None
    high: Fraction | None


class PlainProblem(NamedTuple):
    """Maximise constant + own . x + x' pairs x / 2, with low <= amounts . x[items] <= high for each row."""

    own: Doubles
    pairs: sparse.csr_array  # doubles, symmetric, with an empty diagonal
    constant: Fraction
    rows: Iterable[PlainRow]


def whole_row(row: PlainRow) -> tuple[list[int], int, int]:
    """Scale a row to whole numbers with no common divisor. Return its amounts and its two limits."""
    divisor = math.gcd(*(amount.numerator for amount in row.amounts)) or 1
    scale = Fraction(math.lcm(*(amount.denominator for amount in row.amounts)), divisor)
    amounts = [int(amount * scale) for amount in row.amounts]

    low = sum(min(amount, 0) for amount in amounts)
    high = sum(max(amount, 0) for amount in amounts)
    if row.low is not None:
        low = max(low, math.ceil(row.low * scale))
    if row.high is not None:
        high = min(high, math.floor(row.high * scale))
    return amounts, low, high


def precision_of(problem: PlainProblem) -> int:
    """Return p, such that every profit is a whole multiple of 2^-p."""
    profits = np.concatenate([problem.own, problem.pairs.data])
    if (profits == np.floor(profits)).all():
        return 0
    _, exponents = np.frexp(profits)
    return 53 - int(exponents.min())


class Entries(NamedTuple):
    """The coefficients of some linear functions of the free items, which are numbered from 0."""

    owners: Small  # the function of each entry, ascending
    members: Small  # its item
    amounts: Big

    def where(self, kept: np.ndarray) -> "Entries":
        """Return the entries that a mask keeps."""
        return Entries(self.owners[kept], self.members[kept], self.amounts[kept])

    def extremes(self, count: int) -> tuple[Big, Big]:
        """Return the least and the most that each of so many functions can be."""
        least = sums(self.owners, np.minimum(self.amounts, 0), count)
        return least, sums(self.owners, self.amounts, count) - least


class Node(NamedTuple):
    """The choices that agree with the fixed items, and keep each row within its limits."""

    values: Small  # 0, 1 or FREE for each item, and a last 1
    precision: int  # `constant` and `own` are in units of 2^-precision
    constant: int  # what the items fixed to 1 earn
    items: Small  # the free ones; all below is about them alone
    own: Big
    pairs: sparse.csr_array
    rows: Entries
    low: Big
    high: Big

    @classmethod
    def of(cls, problem: PlainProblem) -> "Node":
        """Return the whole problem, with nothing fixed. Row 0 counts the items."""
        n = len(problem.own)
        entries = [(0, item, 1) for item in range(n)]
        limits = [(0, n)]
        for number, row in enumerate(problem.rows, 1):
            amounts, low, high = whole_row(row)
            entries += [
                (number, item, amount) for item, amount in zip(row.items, amounts, strict=True) if amount
            ]
            limits.append((low, high))

        owners, members, all_amounts = np.array(entries, object).reshape(-1, 3).T
        lows, highs = np.array(limits, object).T
        precision = precision_of(problem)
        return cls(
            values=np.append(np.full(n, FREE), 1),
            precision=precision,
            constant=0,
            items=np.arange(n),
            own=big(problem.own, precision),
            pairs=problem.pairs,
            rows=Entries(guarded(owners), guarded(members), all_amounts),
            low=lows,
            high=highs,
        )

    @property
    def literals(self) -> int:
        """The number of literals."""
        return 2 * len(self.values)

    @property
    def factors(self) -> int:
        """The number of factors."""
        return self.literals + 2 * len(self.low)

    @property
    def one(self) -> int:
        """The literal that is always 1. Its twin is always 0."""
        return self.literals - 2

    def low_side(self, row: int) -> int:
        """Return the factor of a row's low limit. That of its high limit is the next."""
        return self.literals + 2 * row

    def forms(self, factors: ArrayLike) -> tuple[Entries, Big]:
        """Return the coefficients of some factors, and their constants."""
        quantities, is_flipped = np.divmod(indices_below(self.factors, factors), 2)

        # All quantities in one list of entries: first each free item by itself, and then the rows.
        k = len(self.items)
        owners = np.concatenate([self.items, len(self.values) + self.rows.owners])
        members = np.concatenate([np.arange(k), self.rows.members])
        amounts = np.concatenate([np.ones(k, object), self.rows.amounts])

        # Copy each factor's stretch of that list.
        ends = np.searchsorted(owners, quantities, "right")
        lengths = ends - np.searchsorted(owners, quantities)
        most = 2**18 + 2 * len(quantities) + 8 * len(owners)  # so the work is in step with the file
        require(lengths.sum() <= most, "it multiplies its rows out too often")
        factor_of = np.repeat(np.arange(len(quantities)), lengths)
        places = np.arange(len(factor_of)) + (ends - np.cumsum(lengths))[factor_of]
        signed = np.where(is_flipped[factor_of], -amounts[places], amounts[places])

        # An item is like a row with the limits 0 and 1, less its value if it is fixed.
        taken = (self.values == 1).astype(np.int64)
        low = np.append(-taken, self.low)[quantities]
        high = np.append(1 - taken, self.high)[quantities]
        return Entries(factor_of, members[places], signed), np.where(is_flipped, high, -low)

    def opposite(self, fact: Fact) -> Fact:
        """Return the fact that holds wherever this one does not. Twins add up to a constant."""
        factor, at_least = fact
        _, constants = self.forms([factor, factor ^ 1])
        return Fact(factor ^ 1, constants.sum() - at_least + 1)

    def assuming(self, facts: Sequence[Fact]) -> "Node | None":
        """Return the node with these facts, and all that the rows then decide. None if no choice is left."""
        indices_below(self.factors, [factor for factor, _ in facts])
        values = self.values.copy()
        low = self.low.copy()
        high = self.high.copy()
        for factor, at_least in facts:
            quantity, is_flipped = divmod(factor, 2)
            row = quantity - len(values)
            if factor < self.literals:
                require(at_least == 1, "a fact about a literal must say that it is at least 1")
                value = 1 - is_flipped
                if values[quantity] not in (FREE, value):
                    return None
                values[quantity] = value
            elif is_flipped:
                high[row] = min(high[row], self.high[row] - at_least)
            else:
                low[row] = max(low[row], self.low[row] + at_least)
        return self._settled(values, low, high)

    def _settled(self, values: Small, low: Big, high: Big) -> "Node | None":
        """Cut the limits to what can be reached, and fix each item that a row decides, until none is."""
        rows = self.rows
        while True:
            states = values[self.items[rows.members]]
            taken = rows.where(states == 1)
            rows = rows.where(states == FREE)
            used = sums(taken.owners, taken.amounts, len(low))
            least, most = rows.extremes(len(low))
            low = np.maximum(low - used, least)
            high = np.minimum(high - used, most)
            if (low > high).any():
                return None

            # One value of an item raises its row's least by its size, and the other lowers the most.
            sizes = abs(rows.amounts)
            cannot_rise = sizes > (high - least)[rows.owners]
            cannot_fall = sizes > (most - low)[rows.owners]
            is_decided = cannot_rise | cannot_fall
            if not is_decided.any():
                return self._without_fixed_items(values, rows, low, high)
            must_be_1 = (rows.amounts > 0) != cannot_rise
            values[self.items[rows.members[is_decided]]] = must_be_1[is_decided]

    def _without_fixed_items(self, values: Small, rows: Entries, low: Big, high: Big) -> "Node":
        """Move what the newly chosen items earn into the constant and the own profits, and renumber."""
        is_free = values[self.items] == FREE
        is_taken = values[self.items] == 1
        of_taken = is_taken[owners_in(self.pairs)]
        profits = big(self.pairs.data[of_taken], self.precision)
        with_taken = sums(self.pairs.indices[of_taken], profits, len(self.own))
        return Node(
            values=values,
            precision=self.precision,
            constant=self.constant + self.own[is_taken].sum() + with_taken[is_taken].sum() // 2,
            items=self.items[is_free],
            own=(self.own + with_taken)[is_free],
            pairs=self.pairs if is_free.all() else self.pairs[is_free][:, is_free],
            rows=rows._replace(members=np.cumsum(is_free)[rows.members] - 1),
            low=low,
            high=high,
        )


# Certificates. Terms that no choice makes negative are added to the objective. No x_i is negative, so
# rounding a coefficient up makes no function smaller, and leaves a factor a factor.


class ProductTable(NamedTuple):
    """Terms of one kind: a column of factors and a multiplier for each."""

    factors: Small
    multipliers: Doubles


LiteralProducts: TypeAlias = tuple[Small, Small, Small]  # each one's two literals, and its multiple


def literal_products(node: Node, table: ProductTable, exponent: int) -> list[LiteralProducts]:
    """Write a table's terms as multiples of products of two literals, in units of 2^-exponent."""
    literals = indices_below(node.literals, table.factors)
    multiples = guarded(ceiling(table.multipliers, exponent), 55)
    if len(literals) == 1:
        return [(literals[0], literals[0] ^ 1, multiples)]
    if len(literals) == 2:
        return [(literals[0], literals[1], multiples)]

    # (t - j)(t - j - 1) for the sum t of 2j + 1 literals, each of which is its own square.
    j = len(literals) // 2
    one = np.full(len(multiples), node.one)
    quadratic = [(first, second, 2 * multiples) for first, second in combinations(literals, 2)]
    linear = [(literal, one, -2 * j * multiples) for literal in literals]
    return [*quadratic, *linear, (one, one, j * (j + 1) * multiples)]


class Majorant:
    """(constant + linear . x + x' matrix x) / 2^exponent, which is at least the objective less the target."""

    def __init__(self, node: Node, target: Fraction, exponent: int, tables: Sequence[ProductTable]) -> None:
        require(abs(exponent) <= 1000, "its exponent is out of range")
        self.node = node
        self.exponent = exponent
        self.leftover: int | Big = 0  # what rounding has added to the bounds
        excess = Fraction(node.constant, 2**node.precision) - target
        self.constant: int | Big = math.ceil(excess * Fraction(2) ** exponent)
        self.linear = shifted(node.own, exponent - node.precision)

        of_literals = []
        of_rows = []
        for table in tables:
            width = len(table.factors)
            require(width == 1 or (table.multipliers >= 0).all(), "a multiplier is negative")
            if width == 2 and (table.factors[0] >= node.literals).any():
                of_rows.append(table)
            else:
                of_literals.append(table)
        self.matrix: sparse.coo_array | Small = self._add_literals(of_literals)
        for table in of_rows:
            self._add_rows(table)

    def _add_literals(self, tables: list[ProductTable]) -> sparse.coo_array:
        """Add the pairs' profits and these terms to the constant and linear parts. Return their matrix."""
        node = self.node
        owners = owners_in(node.pairs)
        partners = node.pairs.indices
        once = owners < partners
        profits = guarded(ceiling(node.pairs.data[once], self.exponent))
        products = [(2 * node.items[owners[once]], 2 * node.items[partners[once]], profits)]
        for table in tables:
            products += literal_products(node, table, self.exponent)
        first, second, multiples = map(np.concatenate, zip(*products, strict=True))
        require(total(np.abs(multiples)) <= 2**60, "a number is too large")  # no sum below is larger

        # A literal is its constant, plus its sign times the free item at its place. Place k is spare.
        k = len(node.items)
        constants = np.column_stack([node.values == 1, node.values != 1]).ravel()
        places = np.full(node.literals, k)
        places[2 * node.items] = np.arange(k)
        places[2 * node.items + 1] = np.arange(k)
        signs = np.zeros(node.literals, np.int64)
        signs[2 * node.items] = 1
        signs[2 * node.items + 1] = -1

        self.constant += int(multiples[constants[first] & constants[second]].sum())
        for varying, other in ((first, second), (second, first)):
            slopes = multiples * signs[varying] * constants[other]
            self.linear += sums(places[varying], slopes, k + 1)[:k].astype(object)
        entries = multiples * signs[first] * signs[second]
        kept = entries != 0
        return sparse.coo_array((entries[kept], (places[first[kept]], places[second[kept]])), (k, k))

    def _add_rows(self, table: ProductTable) -> None:
        """Add products of two factors, of which the first may be a row's.

        Terms with the same first factor form a group. That factor is the left side of one product, whose
        right side is the sum of their second factors times their multipliers.
        """
        k = len(self.linear)
        firsts, groups = np.unique(table.factors[0], return_inverse=True)
        left, left_constants, left_scales = self._scaled(firsts)
        seconds, second_constants, second_scales = self._scaled(table.factors[1])
        multiples = big(table.multipliers, self.exponent + _FINE_BITS - left_scales[groups] - second_scales)

        # The right sides. Their coefficients are rounded up to _BITS, and are then in units of 2^cut.
        right_constants = sums(groups, multiples * second_constants, len(firsts))
        keys, places = np.unique(groups[seconds.owners] * k + seconds.members, return_inverse=True)
        amounts = sums(places, multiples[seconds.owners] * seconds.amounts, len(keys))
        cut = max(0, abs(amounts).max(initial=0).bit_length() - _BITS)
        right = Entries(keys // max(k, 1), keys % max(k, 1), shifted(amounts, -cut))

        linear = sums(left.members, left.amounts * right_constants[left.owners], k)
        linear += sums(right.members, right.amounts * left_constants[right.owners], k) << cut
        self.constant += shifted((left_constants * right_constants).sum(), -_FINE_BITS)
        self.linear += shifted(linear, -_FINE_BITS)
        if not len(keys):
            return  # the second factors are constants, so the matrix may stay sparse

        require(len(firsts) * k <= MOST_DENSE_ITEMS**2, "it has too many products of rows")
        sides = np.zeros((2, len(firsts), k), np.int64)
        for side, entries in zip(sides, (left, right), strict=True):
            side[entries.owners, entries.members] = guarded(entries.amounts)
        self.matrix = guarded(self.dense() + product(sides[0], sides[1], cut - _FINE_BITS))

    def _scaled(self, factors: Small) -> tuple[Entries, Big, Small]:
        """Multiply each factor by the 2^scale that gives its largest coefficient _BITS, and round up.

        Return the coefficients, the constants and the scales.
        """
        entries, constants = self.node.forms(factors)
        largest = np.ones(len(factors), object)
        np.maximum.at(largest, entries.owners, abs(entries.amounts))
        scales = _BITS - np.array([amount.bit_length() for amount in largest], np.int64)
        entries = entries._replace(amounts=shifted(entries.amounts, scales[entries.owners]))
        return entries, shifted(constants, scales), scales

    def dense(self) -> Small:
        """Return the matrix as a dense array."""
        require(len(self.linear) <= MOST_DENSE_ITEMS, "it has too many items for a dense matrix")
        return self.matrix if isinstance(self.matrix, np.ndarray) else self.matrix.toarray()

    def _flatten(self, matrix: sparse.coo_array | Small) -> None:
        """Bound a quadratic part by a linear one: x_i^2 is x_i, and a pair adds its coefficient or 0."""
        symmetric = matrix + matrix.T
        diagonal = matrix.diagonal()
        entries = symmetric if isinstance(symmetric, np.ndarray) else symmetric.data
        self.leftover = total(np.maximum(entries, 0)) // 2 - total(np.maximum(diagonal, 0))
        self.constant = self.constant + self.leftover
        self.linear = self.linear + diagonal.astype(object)

    def bounds(self, facts: Sequence[Fact], concave: bool) -> Big:
        """Return for each fact a bound on this function where the fact is false. Call it only once."""
        node = self.node
        allowed = node.low_side(1) if concave else node.literals  # tangents can take the count's row too
        factors = indices_below(allowed, [factor for factor, _ in facts])
        require(len(facts) <= 2 * len(self.linear) + 3, "it has too many facts")
        entries, constants = node.forms(factors)
        at_least = np.array([amount for _, amount in facts], object)
        require((at_least[factors < node.literals] == 1).all(), "a fact about a literal must have a 1")
        if concave and len(self.linear):
            return self._bounds_by_tangents(entries, rooms=at_least - 1 - constants)

        self._flatten(self.matrix)
        maximum = self.constant + np.maximum(self.linear, 0).sum()
        losses = np.maximum(self.linear[entries.members] * entries.amounts, 0)  # where the literal is 0
        return maximum - sums(entries.owners, losses, len(facts))

    def _bounds_by_tangents(self, entries: Entries, rooms: Big) -> Big:
        """Bound the function where d . x <= room, for each fact's coefficients d, which are -1, 0 or 1.

        There |L'x - v|^2 + price (room - d . x) may be added, for any L, v and price >= 0. A good L cancels
        the matrix but for rounding, and a good v and price cancel the linear part.
        """
        matrix = self.dense()
        try:
            lower = linalg.cholesky((matrix + matrix.T) / -2, lower=True, check_finite=False)
        except linalg.LinAlgError:
            raise Invalid("its quadratic is not concave") from None
        upper, scale = nearly(lower.T)  # L'
        self._flatten(matrix + product(upper, upper, -2 * scale))

        linear = guarded(self.linear)[:, None]
        directions = np.zeros((len(lower), len(rooms)), np.int64)  # a column d for each fact
        directions[entries.members, entries.owners] = entries.amounts
        prices, guessed_points = guess_tangents(lower, linear, directions, rooms)
        points, point_scale = nearly(guessed_points)  # a column v for each fact

        parts = by_halves(points, points, lambda first, second: (first * second).sum(axis=0))
        squares = shifted(np.sum([big(part, bits) for part, bits in parts], axis=0), -2 * point_scale)
        slopes = linear - directions * prices + product(upper, -points, 1 - scale - point_scale)
        gains = total(np.maximum(slopes, 0), axis=0)
        self.leftover += gains
        return self.constant + squares + rooms * prices.astype(object) + gains


def guess_tangents(lower: Doubles, linear: Small, directions: Small, rooms: Big) -> tuple[Small, Doubles]:
    """Guess each fact's price and point v: those at the maximum of linear . x - |L'x|^2 on d . x <= room."""
    solved = linalg.solve_triangular(
        lower, np.hstack([linear / 2, directions]), lower=True, check_finite=False
    )
    peak = solved[:, :1]  # L'x at the maximum over all x
    normals = solved[:, 1:]
    excess = (peak * normals).sum(axis=0) - guarded(rooms)
    best_prices = 2 * excess / ((normals**2).sum(axis=0) + 1e-300)
    prices = guarded(ceiling(best_prices.clip(0, 2.0**58), 0))
    return prices, peak - normals * (prices / 2)


# Steps.


def children(whole: Node, node: Node, target: Fraction, step: Record) -> list[Node]:
    """Check a step, and return what it leaves of a node. `whole` is the problem, with nothing narrowed."""
    if step["step"] == "split":
        cases = [[step["fact"]], [node.opposite(step["fact"])]]
    elif step["step"] == "combine":
        cases = [[combined(node, step["factor"], step["times"], step["terms"])]]
    elif step["step"] == "full":
        cases = [[filled(whole, node, step["row"], step["items"])]]
    else:
        majorant = Majorant(node, target, step["exponent"], step["tables"])
        require((majorant.bounds(step["facts"], step["concave"]) < 0).all(), "its bound reaches the target")
        cases = [step["facts"]]

    left = [child for child in map(node.assuming, cases) if child is not None]
    for child in left:
        is_narrower = (child.high - child.low < node.high - node.low).any()
        require(is_narrower or len(child.items) < len(node.items), "it says nothing new")
    return left


def combined(node: Node, factor: int, times: int, terms: Sequence[tuple[int, int]]) -> Fact:
    """Return the fact of a step `combine`: times * F >= min (times * F - the terms), since no term is < 0."""
    require(times > 0 and all(multiple >= 0 for _, multiple in terms), "a multiplier is negative")
    multiples = np.array([times, *(-multiple for _, multiple in terms)], object)
    entries, constants = node.forms([factor, *(other for other, _ in terms)])
    coefficients = sums(entries.members, entries.amounts * multiples[entries.owners], len(node.items))
    minimum = (constants * multiples).sum() + np.minimum(coefficients, 0).sum()
    return Fact(factor, math.ceil(Fraction(minimum, times)))


def filled(whole: Node, node: Node, row: int, listed: list[int]) -> Fact:
    """Return the fact of a step `full`.

    One of the listed items is left out, though it would lose nothing. So this row has no room for it.
    """
    items = np.unique(indices_below(len(whole.items), listed))
    indices_below(len(whole.low), row)
    require(node.assuming([Fact(2 * item, 1) for item in listed]) is None, "its items may all be chosen")

    pairs = whole.pairs[items]
    partners = node.values[pairs.indices]
    at_worst = (partners == 1) | ((partners == FREE) & (pairs.data < 0))
    shared = sums(owners_in(pairs)[at_worst], big(pairs.data[at_worst], whole.precision), len(items))
    require((whole.own[items] + shared >= 0).all(), "one of its items may lose profit")

    rows = whole.rows
    owners, _, amounts = rows.where(np.isin(rows.members, items))
    least, most = rows.extremes(len(whole.low))
    may_pass_high = (whole.high < most)[owners] & (owners != row)
    may_pass_low = (whole.low > least)[owners]
    require(not np.where(amounts > 0, may_pass_high, may_pass_low).any(), "an item may break another limit")

    heaviest = amounts[owners == row].max(initial=0)
    used = rows.amounts[(rows.owners == row) & (node.values[rows.members] == 1)].sum()
    low = whole.high[row] - heaviest + 1 - used
    return Fact(node.low_side(row), low - node.low[row])


# The file: gzip around lines of JSON. The tables of a step follow its line, in binary.

_HEADER = {"format": str, "version": int, "problem": str, "claim": str, "items": [int], "bound": [int]}
_STEPS = [
    {"step": "split", "fact": (int, int)},
    {"step": "combine", "factor": int, "times": int, "terms": [(int, int)]},
    {"step": "full", "row": int, "items": [int]},
    {"step": "bound", "facts": [(int, int)], "concave": bool, "exponent": int, "tables": [(int, int)]},
]


def has_shape(value: object, shape: object) -> bool:
    """Tell whether JSON has a shape. A list stands for any number of its entry, a tuple for just its own."""
    if isinstance(shape, dict):
        if not isinstance(value, dict) or value.keys() != shape.keys():
            return False
        return all(has_shape(value[key], shape[key]) for key in shape)
    if isinstance(shape, list):
        return isinstance(value, list) and all(has_shape(each, shape[0]) for each in value)
    if isinstance(shape, tuple):
        return isinstance(value, list) and tuple(map(type, value)) == shape
    if isinstance(shape, type):
        return type(value) is shape  # to isinstance, true would be an int
    return value == shape


def tables_fit(sizes: Sequence[Sequence[int]], n: int, rows: int) -> bool:
    """Tell whether one step may have tables of these widths and lengths. A wide term makes many products."""
    factors = sum(abs(width * count) for width, count in sizes)
    most_factors = min(2**18 + 16 * (n * n + rows), 2**26)
    products = sum(abs(count) * width * width // 2 for width, count in sizes if width > 2)
    return len(sizes) <= MOST_TABLES and factors <= most_factors and products <= 2**20


def records(path: Path, n: int, rows: int) -> Iterator[Record]:
    """Yield the header, and then each step, for a problem of this size."""
    longest_line = 2**16 + 64 * (n + rows)
    try:
        with gzip.open(path) as stream:
            if path.is_file():  # find damage at once; what unpacks to far more fails at some step
                for _ in range(16 + 20 * path.stat().st_size // 2**20):
                    stream.read(2**20)
                stream.rewind()
            yield header_in(stream.readline(longest_line))
            while line := stream.readline(longest_line):
                yield step_in(line, stream, n, rows)
    except EOFError:
        raise Unreadable("it is cut short") from None
    except (gzip.BadGzipFile, zlib.error, ValueError, RecursionError) as error:
        raise Unreadable(f"it is damaged, or is no proof ({error})") from None
    except OSError as error:
        raise Unreadable(error.strerror or str(error)) from None


def header_in(line: bytes) -> Record:
    """Read the header."""
    header = json.loads(line)
    require(isinstance(header, dict) and header.get("format") == FORMAT, "it is no proof", Unreadable)
    require(header.get("version") == VERSION, f"its version is not {VERSION}", Unreadable)
    require(has_shape(header, _HEADER), "its header is malformed", Unreadable)
    return header


def step_in(line: bytes, stream: gzip.GzipFile, n: int, rows: int) -> Record:
    """Read a step from its line, and its tables from the stream."""
    require(line.endswith(b"\n"), "a step is too long for this problem, or cut short", Unreadable)
    step = json.loads(line)
    require(any(has_shape(step, shape) for shape in _STEPS), "a step is malformed", Unreadable)
    sizes = step.get("tables", [])
    require(tables_fit(sizes, n, rows), "a step has too many tables, factors or products", Unreadable)

    step["tables"] = []
    for width, count in sizes:
        require(width in (1, 2, 3, 5, 7, 9) and count >= 0, "a table is malformed", Unreadable)
        factors = np.frombuffer(stream.read(4 * width * count), "<i4").reshape(width, count)
        multipliers = np.frombuffer(stream.read(8 * count), "<f8", count)
        step["tables"].append(ProductTable(factors, multipliers))
    return step


# The claim.


class Claim(NamedTuple):
    """What a header says. The value and the bound include the constant, and are None if nothing fits."""

    items: list[int]
    value: Fraction | None
    bound: Fraction | None
    target: Fraction  # no feasible choice earns this much, besides the constant


def value_of(whole: Node, items: list[int]) -> Fraction:
    """Check that a choice is feasible, and return its value without the constant."""
    chosen = set(indices_below(len(whole.items), items).tolist())
    require(len(chosen) == len(items), "its solution has an item twice")
    literals = [2 * item if item in chosen else 2 * item + 1 for item in range(len(whole.items))]
    solution = whole.assuming([Fact(literal, 1) for literal in literals])
    if solution is None:
        raise Invalid("its solution breaks the capacity or a rule")
    return Fraction(solution.constant, 2**whole.precision)


def claim_in(header: Record, problem: PlainProblem, whole: Node) -> Claim:
    """Check the header's solution, and return the claim with its target."""
    once = owners_in(problem.pairs) < problem.pairs.indices
    profits = np.append(problem.own, problem.pairs.data[once])
    kind = header["claim"]
    items = header["items"]
    ratio = header["bound"]
    if kind == "infeasible" and not items and not ratio:
        least_value = exact_sum(profits[profits < 0], whole.precision)
        return Claim(items=[], value=None, bound=None, target=least_value)

    require(kind in ("optimal", "bound") and len(ratio) == 2 and ratio[1] > 0, "its claim makes no sense")
    value = value_of(whole, items)
    bound = Fraction(*ratio) - problem.constant
    require(value == bound or (kind == "bound" and value < bound < 2**999), "its solution has another value")
    return Claim(
        items=sorted(items),
        value=value + problem.constant,
        bound=bound + problem.constant,
        target=target_above(bound, profits, whole.precision),
    )


def target_above(bound: Fraction, profits: Doubles, precision: int) -> Fraction:
    """Return the least value that counts as more than the bound: the next that can be, or a tolerance."""
    if precision == 0:
        divisor = int(np.gcd.reduce(guarded(profits))) or 1  # of every value
        return Fraction((bound // divisor + 1) * divisor)

    tolerance = abs(bound) / 10**9
    smallest = Fraction(np.abs(profits[profits != 0]).min())
    if abs(bound) < smallest:  # near 0, a relative tolerance is none
        size = exact_sum(np.abs(profits), precision)
        tolerance = max(tolerance, min(size / 10**12, smallest / 10**6))
    return bound + tolerance


def exact_sum(profits: Doubles, precision: int) -> Fraction:
    """Add up multiples of 2^-precision."""
    return Fraction(big(profits, precision).sum(), 2**precision)


def check(problem: PlainProblem, path: Path, fingerprint: str | None = None) -> Claim:
    """Return what the file proves about the problem, or raise `Invalid` or `Unreadable`."""
    whole = Node.of(problem)
    steps = records(path, len(whole.items), len(whole.low))
    header = next(steps)
    require(fingerprint in (None, header["problem"]), "it is for another problem", ForAnotherProblem)
    claim = claim_in(header, problem, whole)

    root = whole.assuming([])
    open_nodes = [] if root is None else [root]
    for number, step in enumerate(steps, 1):
        try:
            require(0 < len(open_nodes) <= 1000 + 2 * len(whole.items), f"{len(open_nodes):,} nodes are open")
            node = open_nodes.pop()
            with np.errstate(all="ignore"):  # a guess may overflow; `guarded` then refuses it
                open_nodes += reversed(children(whole, node, claim.target, step))
        except Invalid as error:
            raise Invalid(f"step {number} ({step['step']}) fails: {error}") from None
    require(not open_nodes, "its steps end before they cover every choice")
    return claim

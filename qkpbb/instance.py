"""A quadratic knapsack problem, checked and stored sparsely."""

import copy
import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np
from scipy import sparse

from qkpbb import limits
from qkpbb.arrays import Floats, Ints, Mask
from qkpbb.errors import InputError, TooLargeError
from qkpbb.weights import exact_amount, plain, whole_units


class Instance:
    """Maximise x'Px over x in {0, 1}^n, subject to weights . x <= capacity.

    `profits` is P: nested lists, an array, a SciPy sparse matrix or a pandas frame. Items i and j
    together earn P[i, j] + P[j, i]. The arguments are copied and never changed.
    """

    item_profits: Floats
    pair_profits: sparse.csr_array  # symmetric; both (i, j) and (j, i) hold the pair's whole profit
    names: tuple[str, ...] | None

    def __init__(self, profits: Any, weights: Any, capacity: Any, *, names: Iterable[Any] | None = None):
        if hasattr(profits, "columns"):
            profits, weights, labels = _align_frame(profits, weights)
            names = labels if names is None else names
        self._units, self._unit, self._fine_weights = whole_units(weights)
        self._capacity = exact_amount(capacity, "the capacity")
        limits.check_size(self.n)
        self.item_profits, self.pair_profits = _split_profits(profits, self.n)
        self.names = None if names is None else _checked_names(names, self.n)

    @classmethod
    def from_pairs(cls, pairs: Any, weights: Any, capacity: Any, *, item_profits: Any = None) -> Self:
        """Build from (i, j, profit) rows or a {(i, j): profit} mapping. Each pair counts once.

        Items are the positions of `weights`, or its keys if it is a mapping or a pandas series.
        """
        labelled = hasattr(weights, "items")
        labels = list(weights.keys()) if labelled else list(range(len(weights)))
        position = {label: index for index, label in enumerate(labels)}
        entries: dict[tuple[int, int], Any] = {}
        for first, second, profit in _profit_rows(pairs, item_profits, labels):
            for label in (first, second):
                if label not in position:
                    raise InputError(f"unknown item {label!r}")
            i, j = sorted((position[first], position[second]))
            if (i, j) in entries:
                raise InputError(f"the pair ({first!r}, {second!r}) is given twice")
            entries[i, j] = profit
        rows, columns = np.array(list(entries), np.int32).reshape(-1, 2).T
        matrix = sparse.coo_array((_floats(list(entries.values())), (rows, columns)), (len(labels),) * 2)
        amounts = [weight for _, weight in weights.items()] if labelled else weights
        return cls(matrix, amounts, capacity, names=_names_of(labels))

    @classmethod
    def from_networkx(
        cls, graph: Any, capacity: Any, *, weight: str | None = "weight", profit: str = "profit"
    ) -> Self:
        """Build from a graph whose nodes are the items. Each edge counts once.

        Every node needs the attribute `weight` (None: all weigh 1), and every edge `profit`.
        A node's own `profit` is optional.
        """
        weights = {node: 1 if weight is None else data.get(weight) for node, data in graph.nodes(data=True)}
        edges = list(graph.edges(data=profit))
        for node, amount in weights.items():
            if amount is None:
                raise InputError(f"node {node!r} has no attribute {weight!r}")
        for first, second, amount in edges:
            if amount is None:
                raise InputError(f"edge ({first!r}, {second!r}) has no attribute {profit!r}")
        own = {node: amount for node, amount in graph.nodes(data=profit) if amount is not None}
        return cls.from_pairs(edges, weights, capacity, item_profits=own)

    @property
    def n(self) -> int:
        return len(self._units)

    @property
    def weights(self) -> Ints | Floats:
        if self._unit.denominator == 1 and self._unit * int(self._units.sum()) <= limits.MAX_TOTAL_WEIGHT:
            return self._units * int(self._unit)
        return np.array(self._exact_weights(), np.float64)

    @property
    def capacity(self) -> int | float:
        return plain(self._capacity)

    @property
    def profits(self) -> sparse.csr_array:
        """An upper triangular P with this problem's objective."""
        own = sparse.coo_array((self.item_profits, (np.arange(self.n),) * 2), (self.n, self.n))
        return sparse.csr_array(sparse.triu(self.pair_profits, 1) + own)

    def with_capacity(self, capacity: Any) -> Self:
        other = copy.copy(self)
        other._capacity = exact_amount(capacity, "the capacity")
        return other

    def value(self, items: Iterable[int]) -> int | float:
        """The profit of choosing these items: an exact integer where the profits are integers."""
        chosen = self._mask(items)
        rows = self.pair_profits[np.flatnonzero(chosen)]
        own, shared = self.item_profits[chosen], rows.data[chosen[rows.indices]]
        if self._profit_step:
            return int(own.astype(np.int64).sum()) + int(shared.astype(np.int64).sum()) // 2
        return math.fsum(own) + math.fsum(shared) / 2

    def weight(self, items: Iterable[int]) -> int | float:
        return plain(self._exact_weight(items))

    def fits(self, items: Iterable[int]) -> bool:
        return self._exact_weight(items) <= self._capacity

    def __repr__(self) -> str:
        return f"Instance(n={self.n}, pairs={self.pair_profits.nnz // 2}, capacity={self.capacity})"

    @cached_property
    def _profit_step(self) -> int:
        """The integer that divides every solution's value, or 0 for decimal profits."""
        step = 0
        for values in (self.item_profits, self.pair_profits.data):
            whole = values.astype(np.int64)
            if not np.array_equal(whole, values):
                return 0
            for part in (whole[:1000], whole):  # a few values nearly always settle it
                if step != 1:
                    step = math.gcd(step, int(np.gcd.reduce(part)))
        return step or 1

    @property
    def _capacity_units(self) -> int:
        return min(self._capacity // self._unit, int(self._units.sum()))

    def _exact_weight(self, items: Iterable[int]) -> Fraction:
        chosen = self._mask(items)
        if self._fine_weights:
            return sum(compress(self._fine_weights, chosen), Fraction(0))
        return int(self._units[chosen].sum()) * self._unit

    def _exact_weights(self) -> list[Fraction]:
        return self._fine_weights or [units * self._unit for units in self._units.tolist()]

    def _mask(self, items: Iterable[int]) -> Mask:
        indices = np.array(items if isinstance(items, np.ndarray) else list(items))
        chosen = np.zeros(self.n, np.bool_)
        if indices.size == 0:
            return chosen
        if indices.ndim != 1 or indices.dtype.kind not in "iu":
            raise InputError("items must be a list of item numbers")
        outside = indices[(indices < 0) | (indices >= self.n)]
        if len(outside):
            raise InputError(f"unknown item {outside[0]}: items run from 0 to {self.n - 1}")
        chosen[indices] = True
        if chosen.sum() < len(indices):
            raise InputError(f"item {np.bincount(indices).argmax()} is listed twice")
        return chosen


def check_instance(instance: Any) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not {type(instance).__name__}; qkpbb.read loads one from a file"
        )


def fingerprint(instance: Instance) -> str:
    """Tells problems apart, whatever their file. Checkpoints and studies store it, so it must not change."""
    digest, pairs = hashlib.sha256(f"{instance.n} {instance._capacity_units}".encode()), instance.pair_profits
    for array, kind in (
        (instance._units, "<i8"), (instance.item_profits + 0.0, "<f8"),
        (pairs.indptr, "<i8"), (pairs.indices, "<i4"), (pairs.data, "<f8"),
    ):  # fmt: skip
        digest.update(np.ascontiguousarray(array, kind).data)
    return digest.hexdigest()


def _floats(values: Any) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"profits must be real numbers, in rows of equal length: {error}") from None


def _split_profits(profits: Any, n: int) -> tuple[Floats, sparse.csr_array]:
    if sparse.issparse(profits):
        matrix = sparse.csr_array(profits, copy=True)
        matrix.data = _floats(matrix.data)
    else:
        matrix = _floats(profits)
        matrix = matrix.reshape(0, 0) if matrix.size == n == 0 else matrix
    if matrix.shape != (n, n):
        raise InputError(f"profits must be a {n} x {n} matrix, as there are {n} weights, not {matrix.shape}")
    own = np.array(matrix.diagonal())
    with np.errstate(over="ignore", invalid="ignore"):
        both = matrix + matrix.T
    if sparse.issparse(both):
        pairs = sparse.csr_array(both - sparse.coo_array((2 * own, (np.arange(n),) * 2), (n, n)))
        pairs.sum_duplicates()
        pairs.eliminate_zeros()
    else:
        np.fill_diagonal(both, 0)
        pairs = _sparse_rows(both)
    limits.check_size(n, pairs.nnz // 2)
    _check_magnitudes(np.abs(own), np.abs(pairs.data))
    return own, pairs


def _sparse_rows(dense: Floats) -> sparse.csr_array:
    """Several times quicker than SciPy's conversion, which goes through coordinates."""
    present = dense != 0
    starts = np.concatenate([[0], np.cumsum(present.sum(axis=1))]).astype(np.int32)
    columns = np.broadcast_to(np.arange(len(dense), dtype=np.int32), dense.shape)[present]
    return sparse.csr_array((dense[present], columns, starts), dense.shape)


def _check_magnitudes(own: Floats, shared: Floats) -> None:
    if not (np.isfinite(own).all() and np.isfinite(shared).all()):
        raise InputError("profits must be finite numbers, not NaN or infinity")
    with np.errstate(over="ignore"):
        total = own.sum() + shared.sum() / 2
    if total >= limits.MAX_TOTAL_PROFIT:
        raise TooLargeError(
            f"the profits add up to {total:.3g}, past the limit of {limits.MAX_TOTAL_PROFIT:.3g}; "
            "use a larger unit"
        )
    if min(own[own > 0].min(initial=1), shared.min(initial=1)) < limits.MIN_PROFIT:
        raise InputError(f"a profit is nearer to 0 than the limit of {limits.MIN_PROFIT}; round it to 0")


def _names_of(labels: list[Any]) -> list[Any] | None:
    return None if labels == list(range(len(labels))) else labels


def _checked_names(names: Iterable[Any], n: int) -> tuple[str, ...]:
    texts = tuple(str(name) for name in names)
    if len(texts) != n:
        raise InputError(f"there are {len(texts)} names for {n} items")
    if len(set(texts)) < n:
        raise InputError(f"two items are named {Counter(texts).most_common(1)[0][0]!r}")
    return texts


def _align_frame(frame: Any, weights: Any) -> tuple[Any, Any, list[Any] | None]:
    """Match a frame's columns, and a series of weights, to its rows by label where they have labels."""
    labels, columns = list(frame.index), list(frame.columns)
    if set(columns) == set(labels):
        frame = frame[labels]
    elif _names_of(labels) and _names_of(columns):
        raise InputError("the rows and the columns of the profits frame name different items")
    else:
        labels = _names_of(labels) or columns
    if hasattr(weights, "items"):
        by_label = dict(weights.items())
        if by_label.keys() == set(labels):
            weights = [by_label[label] for label in labels]
        elif _names_of(labels) and _names_of(list(by_label)):
            raise InputError("the weights and the profits frame name different items")
    return frame.to_numpy(), weights, _names_of(labels)


def _profit_rows(pairs: Any, item_profits: Any, labels: list[Any]) -> list[tuple[Any, ...]]:
    """(first, second, profit) rows. An item's own profit pairs it with itself."""
    try:
        if isinstance(pairs, Mapping):
            rows = [(first, second, profit) for (first, second), profit in pairs.items()]
        else:
            listed = pairs.itertuples(index=False) if hasattr(pairs, "itertuples") else pairs
            rows = [(first, second, profit) for first, second, profit in listed]
    except (TypeError, ValueError):
        raise InputError("each pair must be (first item, second item, profit)") from None
    if item_profits is None:
        return rows
    if not hasattr(item_profits, "items"):
        if len(item_profits) != len(labels):
            raise InputError(f"there are {len(item_profits)} item profits for {len(labels)} items")
        item_profits = dict(zip(labels, item_profits, strict=True))
    return rows + [(label, label, profit) for label, profit in item_profits.items()]

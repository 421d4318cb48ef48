"""A quadratic knapsack problem, checked and stored sparsely.

Members with an underscore are for the rest of the package, and no part of the public interface.
"""

import copy
import hashlib
import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem import limits
from qkpbb.problem.labels import align_frame, checked_names, names_of, profit_rows
from qkpbb.problem.profits import real_numbers, split_profits
from qkpbb.problem.weights import exact_amount, plain, whole_units
from qkpbb.runtime.arrays import Floats, Ints, Mask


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
            profits, weights, labels = align_frame(profits, weights)
            names = labels if names is None else names
        self._units, self._unit, self._fine_weights = whole_units(weights)
        self._capacity = exact_amount(capacity, "the capacity")
        limits.check_size(self.n)
        self.item_profits, self.pair_profits = split_profits(profits, self.n)
        self.names = None if names is None else checked_names(names, self.n)

    @classmethod
    def from_pairs(cls, pairs: Any, weights: Any, capacity: Any, *, item_profits: Any = None) -> Self:
        """Build from (i, j, profit) rows or a {(i, j): profit} mapping. Each pair counts once.

        Items are the positions of `weights`, or its keys if it is a mapping or a pandas series.
        """
        labelled = hasattr(weights, "items")
        labels = list(weights.keys()) if labelled else list(range(len(weights)))
        position = {label: index for index, label in enumerate(labels)}
        entries: dict[tuple[int, int], Any] = {}
        for first, second, profit in profit_rows(pairs, item_profits, labels):
            for label in (first, second):
                if label not in position:
                    raise InputError(f"unknown item {label!r}")
            i, j = sorted((position[first], position[second]))
            if (i, j) in entries:
                raise InputError(f"the pair ({first!r}, {second!r}) is given twice")
            entries[i, j] = profit
        rows, columns = np.array(list(entries), np.int32).reshape(-1, 2).T
        matrix = sparse.coo_array((real_numbers(list(entries.values())), (rows, columns)), (len(labels),) * 2)
        amounts = [weight for _, weight in weights.items()] if labelled else weights
        return cls(matrix, amounts, capacity, names=names_of(labels))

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

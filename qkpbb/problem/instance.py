"""A quadratic knapsack problem, checked and stored sparsely."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem import limits
from qkpbb.problem.exact import ExactForm
from qkpbb.problem.labels import align_frame, checked_names, names_of, profit_rows
from qkpbb.problem.profits import profit_step, real_numbers, split_profits
from qkpbb.problem.weights import exact_amount, exact_weights, plain
from qkpbb.runtime.arrays import Floats, Ints


class Instance:
    """Maximise x'Px over x in {0, 1}^n, subject to weights . x <= capacity.

    `profits` is P: nested lists, an array, a SciPy sparse matrix or a pandas frame. Items i and j
    together earn P[i, j] + P[j, i]. The arguments are copied and never changed.
    """

    names: tuple[str, ...] | None

    def __init__(self, profits: Any, weights: Any, capacity: Any, *, names: Iterable[Any] | None = None):
        if hasattr(profits, "columns"):
            profits, weights, labels = align_frame(profits, weights)
            names = labels if names is None else names
        amounts, room = exact_weights(weights), exact_amount(capacity, "the capacity")
        limits.check_size(len(amounts.units))
        own, pairs = split_profits(profits, len(amounts.units))
        self._exact = ExactForm(own, pairs, profit_step(own, pairs), amounts, room)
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
        return self._exact.n

    @property
    def weights(self) -> Ints | Floats:
        return self._exact.weights.array()

    @property
    def capacity(self) -> int | float:
        return plain(self._exact.capacity)

    @property
    def item_profits(self) -> Floats:
        return self._exact.item_profits

    @property
    def pair_profits(self) -> sparse.csr_array:
        """Symmetric: both (i, j) and (j, i) hold the pair's whole profit."""
        return self._exact.pair_profits

    @property
    def profits(self) -> sparse.csr_array:
        """An upper triangular P with this problem's objective."""
        own = sparse.coo_array((self.item_profits, (np.arange(self.n),) * 2), (self.n, self.n))
        return sparse.csr_array(sparse.triu(self.pair_profits, 1) + own)

    def with_capacity(self, capacity: Any) -> Self:
        other = copy.copy(self)
        other._exact = replace(self._exact, capacity=exact_amount(capacity, "the capacity"))
        return other

    def value(self, items: Iterable[int]) -> int | float:
        """The profit of choosing these items: an exact integer where the profits are integers."""
        return self._exact.value(self._exact.mask(items))

    def weight(self, items: Iterable[int]) -> int | float:
        return plain(self._exact.weights.total(self._exact.mask(items)))

    def fits(self, items: Iterable[int]) -> bool:
        return self._exact.weights.total(self._exact.mask(items)) <= self._exact.capacity

    def __repr__(self) -> str:
        return f"Instance(n={self.n}, pairs={self.pair_profits.nnz // 2}, capacity={self.capacity})"


def exact_form(instance: Instance) -> ExactForm:
    """The one way in for the rest of the package, so it checks what a user has passed."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not {type(instance).__name__}; qkpbb.read loads one from a file"
        )
    return instance._exact

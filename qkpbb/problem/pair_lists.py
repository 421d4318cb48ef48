"""Profits that come pair by pair: as rows of (first, second, profit), or as edges of a networkx graph."""

from collections.abc import Sequence
from numbers import Number
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem.argument_types import Foreign, Label
from qkpbb.problem.containers import Cell, Values
from qkpbb.problem.profits import real_numbers
from qkpbb.problem.titles import EDGE_ID

# The labels of two items, and their profit. An item's own profit pairs it with itself.
PairRow: TypeAlias = tuple[Cell, ...]
_Attributes: TypeAlias = dict[object, object]


def item_labels(pairs: list[PairRow], weights: Values | None, item_profits: Values | None) -> list[Label]:
    """Return the labels of all items, in order.

    The weights list them, or else a plain list of item profits does. Otherwise they are all labels that
    occur. If those are the numbers from 0, they are taken as positions.
    """
    if weights is not None:
        return _labels_of(weights)
    with_profits = [] if item_profits is None else _labels_of(item_profits)
    if item_profits is not None and item_profits.labels is None:
        return with_profits

    in_pairs = (end for row in pairs for end in row[:2])
    labels = list(dict.fromkeys([*with_profits, *in_pairs]))
    positions = range(len(labels))
    return list(positions) if set(labels) == set(positions) else labels


def profit_matrix(pairs: list[PairRow], item_profits: Values | None, labels: list[Label]) -> sparse.coo_array:
    """Return the upper triangular P. A pair may be listed again only with a profit of 0."""
    position = {label: number for number, label in enumerate(labels)}
    entries: dict[tuple[int, int], object] = {}
    for first, second, profit in pairs + _diagonal_rows(item_profits, labels):
        for label in (first, second):
            if label not in position:
                raise InputError(f"unknown item {label!r}")
        i, j = sorted((position[first], position[second]))
        if not entries.get((i, j)):
            entries[i, j] = profit
        elif profit:
            is_mirror = i != j and any(row[:2] == (second, first) for row in pairs)
            way = "; to earn both, give both_ways='add', or for their mean 'average'" if is_mirror else ""
            raise InputError(f"the pair ({first!r}, {second!r}) is given twice{way}")

    rows, columns = np.array(list(entries), np.int32).reshape(-1, 2).T
    n = len(labels)
    return sparse.coo_array((real_numbers(list(entries.values())), (rows, columns)), (n, n))


def _labels_of(given: Values) -> list[Label]:
    """Return the keys of a mapping or a series, or the positions in a list."""
    return list(range(len(given.values))) if given.labels is None else given.labels


def _diagonal_rows(item_profits: Values | None, labels: list[Label]) -> list[PairRow]:
    """Return the item profits as pairs of each item with itself."""
    if item_profits is None:
        return []
    profits = item_profits.values
    if item_profits.labels is not None:
        labels = item_profits.labels
    elif len(profits) != len(labels):
        raise InputError(f"there are {len(profits)} item profits for {len(labels)} items")
    return [(label, label, profit) for label, profit in zip(labels, profits, strict=True)]


class GraphNumbers(NamedTuple):
    """A graph's numbers, as `Instance.from_pairs` takes them."""

    pairs: list[PairRow]
    weights: dict[Label, object]
    item_profits: dict[Label, object]


def graph_numbers(graph: Foreign, weight: str | None, profit: str, has_capacity: bool) -> GraphNumbers:
    """Read the attributes named `weight` and `profit` from a networkx graph."""
    weights = _node_weights(graph, weight, profit, has_capacity)
    pairs = _edge_profits(graph, profit)
    item_profits = {node: amount for node, amount in graph.nodes(data=profit) if amount is not None}
    return GraphNumbers(pairs, weights, item_profits)


def _node_weights(graph: Foreign, weight: str | None, profit: str, has_capacity: bool) -> dict[Label, object]:
    """Return each node's weight. Without a capacity, nodes need not have any."""
    nodes = [node for node, _ in graph.nodes(data=True)]
    attributes = [data for _, data in graph.nodes(data=True)]
    if weight is None or not (has_capacity or any(weight in data for data in attributes)):
        return dict.fromkeys(nodes, 1)
    weights = _attribute("node", nodes, attributes, name=weight, option="weight", ignored=[profit])
    return dict(zip(nodes, weights, strict=True))


def _edge_profits(graph: Foreign, profit: str) -> list[PairRow]:
    """Return each edge's ends and its profit."""
    edges = list(graph.edges(data=True))
    ends = [(first, second) for first, second, _ in edges]
    attributes = [data for _, _, data in edges]
    if profit == "weight" and any(profit in data for data in attributes):  # networkx's own default is 1
        attributes = [{profit: 1} | data for data in attributes]
    profits = _attribute("edge", ends, attributes, name=profit, option="profit", ignored=EDGE_ID)
    return [(first, second, amount) for (first, second), amount in zip(ends, profits, strict=True)]


def _attribute(
    kind: str,
    owners: Sequence[Label],
    attributes: list[_Attributes],
    *,
    name: str,
    option: str,
    ignored: Sequence[str],
) -> list[object]:
    """Return the attribute `name` of each node or edge, which the user chose with `option`.

    If the user left the option at its default and there are no numbers but the `ignored`, each gets 1.
    """
    numeric = {key for data in attributes for key, value in data.items() if isinstance(value, Number)}
    numeric -= set(ignored)
    if name == option and not numeric and not any(name in data for data in attributes):
        return [1] * len(owners)

    values = [data.get(name) for data in attributes]
    for owner, value in zip(owners, values, strict=True):
        if value is None:
            raise InputError(f"{kind} {owner!r} has no attribute {name!r}{_hints(option, numeric - {name})}")
    return values


def _hints(option: str, keys: set[object]) -> str:
    """Suggest each of these attributes as the option's value."""
    return "".join(f"; for {key!r}, give {option}={key!r}" for key in sorted(keys, key=str))

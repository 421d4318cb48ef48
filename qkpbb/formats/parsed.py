"""What every reader gives and every writer takes."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.formats.account import Account
from qkpbb.formats.numbers import amount_text, profit_texts
from qkpbb.formats.tables.table import Table
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.runtime.arrays import Floats, Ints


class Coordinates(NamedTuple):
    table: Any
    metric: str
    factor: Any


@dataclass(frozen=True)
class Parsed:
    profits: Any  # P, dense or sparse
    weights: Sequence[Any] | None
    capacities: Sequence[Any] = ()  # None among them stands for no limit
    names: Sequence[str] | None = None
    rules: Sequence[Any] = ()
    minimize: bool = False  # then the profits and the constant are costs
    constant: Any = 0
    table: Table | None = None  # the items' rows, for rules on further columns
    used_columns: Collection[int | None] = ()  # of that table, for the names, weights and profits
    item_title: str = ""  # that of their names
    is_graph: bool = False
    check_capacity: Callable[[Any], None] | None = None  # stops if a capacity speaks against this reading
    profit_title: str = ""
    weight_unit: str = ""  # in their cells, or else in their title
    profit_unit: str | None = None  # that of the items' own profits, if they have any
    points: Coordinates | None = None  # then P has only the items' own profits
    file: str = ""
    account: Account = field(default_factory=Account)


def pair_matrix(
    n: int, first: Any, second: Any, profits: Any, blame: Callable[[int, str], InputError],
    names: Sequence[str] | None = None,
) -> sparse.coo_array:  # fmt: skip
    """P from pairs that must each count once. `blame(row, cause)` makes the error that points at a row."""
    first, second = np.asarray(first, np.int64), np.asarray(second, np.int64)
    low, high = np.minimum(first, second), np.maximum(first, second)
    if len(outside := np.flatnonzero((low < 0) | (high >= n))):
        row = outside[0]
        raise blame(
            row, f"unknown item {low[row] if low[row] < 0 else high[row]}: items run from 0 to {n - 1}"
        )
    keys = low * n + high
    if np.diff(keys).min(initial=1) <= 0 and not np.diff(np.sort(keys)).all():
        order = np.argsort(keys, kind="stable")
        row = order[1:][np.diff(keys[order]) == 0].min()
        pair = ", ".join(repr(names[item]) if names else str(item) for item in (first[row], second[row]))
        raise blame(row, f"the pair ({pair}) is given twice")
    return sparse.coo_array(
        (np.asarray(profits, np.float64), (low.astype(np.int32), high.astype(np.int32))), (n, n)
    )


def unless_numbered(names: Sequence[str]) -> Sequence[str] | None:
    return None if all(name == str(number) for number, name in enumerate(names)) else names


def listed_pairs(instance: Instance) -> tuple[Ints, Ints, Floats]:
    upper = sparse.triu(exact_form(instance).pair_profits, 1, format="coo")
    return upper.row, upper.col, upper.data


def pair_texts(instance: Instance, factor: float = 1) -> "zip[tuple[int, int, str]]":
    first, second, profits = listed_pairs(instance)
    return zip(first.tolist(), second.tolist(), profit_texts(factor * profits), strict=True)


def dense_row(matrix: sparse.csr_array, i: int) -> Floats:
    row, entries = np.zeros(matrix.shape[1]), slice(*matrix.indptr[i : i + 2])
    row[matrix.indices[entries]] = matrix.data[entries]
    return row


def weight_texts(instance: Instance) -> list[str]:
    return list(map(amount_text, exact_form(instance).weights.fractions()))


def capacity_text(instance: Instance) -> str:
    capacity = exact_form(instance).capacity
    return "null" if capacity is None else amount_text(capacity)


def sign_of(instance: Instance) -> int:
    """What turns its profits back into the user's numbers."""
    return -1 if instance.minimize else 1

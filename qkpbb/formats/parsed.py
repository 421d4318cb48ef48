"""Between files and `Instance`: what every reader gives, and what the writers take from a problem."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.formats.account import Account
from qkpbb.formats.numbers import Amount, amount_text, profit_texts
from qkpbb.formats.tables.table import Table
from qkpbb.problem.balance import BalancedColumn
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.rule_table import RuleTable
from qkpbb.problem.rules import Rule
from qkpbb.problem.wishes import Wishes
from qkpbb.runtime.arrays import Floats, Ints, Matrix

# Given a row of a list of pairs, from 0, and what is wrong with it, make an error that points at the row.
RowError: TypeAlias = Callable[[int, str], InputError]


class Coordinates(NamedTuple):
    """A point for each item. A pair earns its distance under the metric, times the factor."""

    table: Matrix | Sequence[Sequence[Amount]]
    metric: str
    factor: float | Decimal


@dataclass(frozen=True)
class Parsed:
    """A problem as a file states it, before a capacity is chosen.

    Attributes:
        profits: the matrix P of the objective x'Px. If there are `points`, it has only the own profits.
        weights: as they were read. `Instance` checks that they are numbers.
        capacities: those in the file. None among them stands for no limit.
        minimize: whether the profits and the constant are costs.
        table: the items' rows, whose further columns rules may use.
        used_columns: the columns of that table that hold the names, weights and profits.
        item_title, profit_title: the titles of the columns of names and of profits.
        is_graph: whether the file is only a list of edges.
        check_capacity: raises an error if a capacity speaks against the way in which the file was read.
        weight_unit: the unit in the weights' cells, or else in their title.
        profit_unit: the unit of the items' own profits. It is None if they have no own profits.
        wishes, balanced: what the columns of a roster ask for. `profits` does not include them.
        file: what messages call the file.
    """

    profits: Matrix | sparse.sparray
    weights: Sequence[object] | None
    capacities: Sequence[Amount | None] = ()
    names: Sequence[str] | None = None
    rules: Sequence[Rule | RuleTable] = ()
    minimize: bool = False
    constant: Amount = 0
    table: Table | None = None
    used_columns: Collection[int | None] = ()
    item_title: str = ""
    is_graph: bool = False
    check_capacity: Callable[[float | None], None] | None = None
    profit_title: str = ""
    weight_unit: str = ""
    profit_unit: str | None = None
    points: Coordinates | None = None
    wishes: Wishes | None = None
    balanced: Sequence[BalancedColumn] = ()
    file: str = ""
    account: Account = field(default_factory=Account)

    @property
    def largest_capacity(self) -> Amount | None:
        """Return the largest capacity in the file, or None if it sets no limit."""
        return max((capacity for capacity in self.capacities if capacity is not None), default=None)


# For readers


def pair_matrix(
    n: int,
    first: ArrayLike,
    second: ArrayLike,
    profits: ArrayLike,
    blame: RowError,
    names: Sequence[str] | None = None,
) -> sparse.coo_array:
    """Build an upper triangular P, in which the items first[k] and second[k] earn profits[k].

    An unknown item is refused, and so is a pair that is listed twice, in either order.
    """
    first = np.asarray(first, np.int64)
    second = np.asarray(second, np.int64)
    lower = np.minimum(first, second)
    upper = np.maximum(first, second)

    outside = np.flatnonzero((lower < 0) | (upper >= n))
    if len(outside):
        row = int(outside[0])
        item = lower[row] if lower[row] < 0 else upper[row]
        raise blame(row, f"unknown item {item}: items run from 0 to {n - 1}")

    repeat = _first_repeat(lower * n + upper)
    if repeat is not None:
        labels = [repr(names[item]) if names else str(item) for item in (first[repeat], second[repeat])]
        raise blame(repeat, f"the pair ({', '.join(labels)}) is given twice")

    places = (lower.astype(np.int32), upper.astype(np.int32))
    return sparse.coo_array((np.asarray(profits, np.float64), places), shape=(n, n))


def _first_repeat(keys: Ints) -> int | None:
    """Return the first position whose key has come before, if there is one."""
    is_increasing = np.diff(keys).min(initial=1) > 0  # as in most files, which then need no sorting
    if is_increasing or np.diff(np.sort(keys)).all():
        return None

    order = np.argsort(keys, kind="stable")
    repeats = order[1:][np.diff(keys[order]) == 0]
    return int(repeats.min())


def unless_numbered(names: Sequence[str]) -> Sequence[str] | None:
    """Return the names, or None if they are just 0, 1, 2 and so on."""
    is_numbered = all(name == str(number) for number, name in enumerate(names))
    return None if is_numbered else names


# For writers


def sign_of(instance: Instance) -> int:
    """Return the factor that turns the profits back into the user's numbers: -1 if those are costs."""
    return -1 if instance.minimize else 1


def listed_pairs(instance: Instance) -> tuple[Ints, Ints, Floats]:
    """Return the first items, the second items and the profits of the pairs i < j that earn anything."""
    upper = sparse.triu(exact_form(instance).pair_profits, 1, format="coo")
    return upper.row, upper.col, upper.data


def pair_texts(instance: Instance, factor: float = 1) -> Iterator[tuple[int, int, str]]:
    """Return each of those pairs as its two items and the text of its profit times the factor."""
    first, second, profits = listed_pairs(instance)
    return zip(first.tolist(), second.tolist(), profit_texts(factor * profits), strict=True)


def dense_row(matrix: sparse.csr_array, i: int) -> Floats:
    """Return row i with its zeros. SciPy's own indexing is much slower."""
    entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
    row = np.zeros(matrix.shape[1])
    row[matrix.indices[entries]] = matrix.data[entries]
    return row


def weight_texts(instance: Instance) -> list[str]:
    """Return the weights as exact decimals."""
    return list(map(amount_text, exact_form(instance).weights.fractions()))


def capacity_text(instance: Instance) -> str:
    """Return the capacity as an exact decimal, or JSON's "null" if there is no limit."""
    capacity = exact_form(instance).capacity
    return "null" if capacity is None else amount_text(capacity)

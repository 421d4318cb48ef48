"""Many conflicts at once: from a matrix of True and False, a graph or an array of pairs."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem import limits
from qkpbb.problem.containers import Frame, Values, cells_of, is_collection, is_frame, is_stacked
from qkpbb.problem.roster import Roster
from qkpbb.problem.rule_table import RuleShape, RuleTable
from qkpbb.problem.squares import pair_rows, square_of
from qkpbb.problem.weights import Amounts
from qkpbb.runtime.arrays import Ints

_BOOLEANS = (bool, np.bool_)
_WHAT = "the matrix of conflicts"
_WAYS = "conflicts takes a square of True and False, such as distances < 500, a graph, or rows of two items"


class ConflictGraph(NamedTuple):
    """Its vertices are the user's labels, which are matched to items once the problem is known."""

    edges: Ints
    vertices: Values
    is_matrix: bool = False

    @classmethod
    def of(cls, given: Any) -> Self:
        if hasattr(given, "edges"):
            return cls._of_pairs(list(given.edges()))
        if isinstance(given, Mapping) or is_stacked(given):
            return cls._of_pairs(_marked_keys(given))
        if is_frame(given):
            columns = list(map(cells_of, Frame.of(given).columns))
            if len(columns) != 2 or any(
                isinstance(each, _BOOLEANS) for cells in columns for each in cells[:1]
            ):
                return cls._of_matrix(*square_of(given)[:2])
            return cls._of_pairs(list(zip(*columns, strict=True)))
        if sparse.issparse(given):
            return cls._of_matrix(given, None)
        try:
            if isinstance(given, tuple) and len(given) == 2 and all(hasattr(each, "ndim") for each in given):
                given = np.column_stack(given)  # from np.where
            rows = square_of(given).matrix if isinstance(given, np.ndarray) else list(given)
            is_matrix = len(rows) > 0 and (
                len(rows[0]) == len(rows) > 2 or all(isinstance(each, _BOOLEANS) for each in rows[0])
            )
            if is_matrix:
                return cls._of_matrix(np.asarray(rows), None)
            return cls._of_pairs(rows.tolist() if isinstance(rows, np.ndarray) else rows)
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(_WAYS) from None

    @classmethod
    def _of_matrix(cls, matrix: Any, labels: list[Any] | None) -> Self:
        entries = sparse.coo_array(matrix).data if sparse.issparse(matrix) else matrix
        is_square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
        if not (is_square and (matrix.dtype == np.bool_ or all(map(_is_mark, set(entries.flat))))):
            raise InputError(f"{_WAYS}; this is of shape {matrix.shape} and type {matrix.dtype}")
        vertices = Values([None] * matrix.shape[0], labels, is_series=True)
        return cls(np.column_stack(matrix.nonzero()), vertices, is_matrix=True)

    @classmethod
    def _of_pairs(cls, rows: list[Any]) -> Self:
        if any(isinstance(row, str) or len(row) != 2 for row in rows):
            raise InputError(_WAYS)
        numbers: dict[Any, int] = {}
        edges = [numbers.setdefault(end, len(numbers)) for row in rows for end in row]
        return cls(np.array(edges, np.int64).reshape(-1, 2), Values(list(numbers)))

    def rules(self, roster: Roster) -> RuleTable:
        if not self.is_matrix:
            items: Sequence[int] = list(map(roster.number, self.vertices.values))
        elif self.vertices.labels is None and (size := len(self.vertices.values)) != roster.n:
            raise InputError(f"{_WHAT} has {size} rows for {roster.n} items")
        else:
            items = roster.places(self.vertices, _WHAT)
        first, second = np.array(items, np.int64)[self.edges.T]
        return conflicts_between(first, second, roster.names or range(roster.n))


def _is_mark(value: Any) -> bool:
    return isinstance(value, Real | np.bool_) and value in (0, 1)


def _marked_keys(given: Any) -> list[Any]:
    """From a dict of marks by pair, or one that lists for each item the others."""
    if isinstance(given, Mapping) and all(
        is_collection(each) and not hasattr(each, "items") for each in given.values()
    ):
        return [(item, other) for item, others in given.items() for other in others]
    rows = pair_rows(given)
    if not all(_is_mark(row[2]) for row in rows):
        raise InputError(f"{_WAYS}; a dict of pairs must hold True and False")
    return [row[:2] for row in rows if row[2]]


def conflicts_between(first: Ints, second: Ints, names: Sequence[Any]) -> RuleTable:
    """A rule for each pair, whichever way and however often it is listed. No item conflicts with itself."""
    keys = np.minimum(first, second) * len(names) + np.maximum(first, second)
    pairs = np.column_stack(np.divmod(np.unique(keys[first != second]), max(1, len(names))))
    limits.check_rules(len(pairs))
    titles = [f"conflict of {names[i]}, {names[j]}" for i, j in zip(*pairs.T.tolist(), strict=True)]
    shapes = [RuleShape(Amounts.of([1, 1]), None, Fraction(1))] * bool(titles)
    starts, kinds = 2 * np.arange(len(pairs) + 1), np.zeros(len(pairs), np.int32)
    return RuleTable(
        titles, starts, pairs.ravel().astype(np.int32), kinds, shapes, np.ones(len(pairs), np.bool_)
    )

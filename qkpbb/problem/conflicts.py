"""Many conflicts at once: from a matrix of True and False, a graph, or a list of pairs."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from numbers import Real
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem import limits
from qkpbb.problem.argument_types import Foreign, Label
from qkpbb.problem.containers import Cell, Frame, Values, cells_of, is_collection, is_frame, is_stacked
from qkpbb.problem.pair_rows import pair_rows
from qkpbb.problem.roster import BOOLEANS, Roster
from qkpbb.problem.rule_table import RuleShape, RuleTable
from qkpbb.problem.squares import square_of
from qkpbb.problem.weights import Amounts
from qkpbb.runtime.arrays import IntMatrix, Ints

_MATRIX = "the matrix of conflicts"
_USAGE = "conflicts takes a square of True and False, such as distances < 500, a graph, or rows of two items"


class ConflictGraph(NamedTuple):
    """Conflicts between a user's labels, which are matched to items once the problem is known."""

    edges: IntMatrix  # a row of two vertices' numbers for each conflict
    vertices: Values  # for a list of pairs, the labels are its values; for a matrix, they are its labels
    is_matrix: bool = False

    @classmethod
    def of(cls, given: Foreign) -> Self:
        """Read anything that `Rule.conflicts` takes."""
        if hasattr(given, "edges"):
            return cls._of_pairs(list(given.edges()))
        if isinstance(given, Mapping) or is_stacked(given):
            return cls._of_pairs(_marked_pairs(given))
        if is_frame(given):
            return cls._of_frame(given)
        if sparse.issparse(given):
            return cls._of_matrix(given, None)
        try:
            return cls._of_rows(given)
        except InputError:  # it is a ValueError too
            raise
        except (TypeError, ValueError):
            raise InputError(_USAGE) from None

    @classmethod
    def _of_frame(cls, given: Foreign) -> Self:
        """Read a frame as a list of pairs if it has two columns that are not marks, and else as a matrix."""
        columns = list(map(cells_of, Frame.of(given).columns))
        has_marks = any(cells and isinstance(cells[0], BOOLEANS) for cells in columns)
        if len(columns) == 2 and not has_marks:
            return cls._of_pairs(list(zip(*columns, strict=True)))
        square = square_of(given)
        return cls._of_matrix(square.matrix, square.labels)

    @classmethod
    def _of_rows(cls, given: Foreign) -> Self:
        """Read an array or nested lists: as a matrix if it holds marks or is a square of side 3 or more."""
        is_from_where = (
            isinstance(given, tuple) and len(given) == 2 and all(hasattr(x, "ndim") for x in given)
        )
        if is_from_where:
            given = np.column_stack(given)
        rows = square_of(given).matrix if isinstance(given, np.ndarray) else list(given)
        if _is_matrix(rows):
            return cls._of_matrix(np.asarray(rows), None)
        return cls._of_pairs(rows.tolist() if isinstance(rows, np.ndarray) else rows)

    @classmethod
    def _of_matrix(cls, matrix: np.ndarray | sparse.sparray, labels: list[Label] | None) -> Self:
        """Read a square of True and False, or of 0 and 1."""
        entries = sparse.coo_array(matrix).data if sparse.issparse(matrix) else matrix
        is_square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
        if not (is_square and (matrix.dtype == np.bool_ or all(map(_is_mark, set(entries.flat))))):
            raise InputError(f"{_USAGE}; this is of shape {matrix.shape} and type {matrix.dtype}")
        vertices = Values([None] * matrix.shape[0], labels, is_series=True)
        return cls(np.column_stack(matrix.nonzero()), vertices, is_matrix=True)

    @classmethod
    def _of_pairs(cls, rows: list[Cell]) -> Self:
        """Read rows of two labels, and number the labels as they first occur."""
        if any(isinstance(row, str) or len(row) != 2 for row in rows):
            raise InputError(_USAGE)
        numbers: dict[Label, int] = {}
        ends = [numbers.setdefault(label, len(numbers)) for row in rows for label in row]
        return cls(np.array(ends, np.int64).reshape(-1, 2), Values(list(numbers)))

    def rules(self, roster: Roster) -> RuleTable:
        """Match the vertices to a problem's items, and return a rule for each conflict."""
        items: Sequence[int]
        vertex_count = len(self.vertices.values)
        if not self.is_matrix:
            items = list(map(roster.number, self.vertices.values))
        elif self.vertices.labels is None and vertex_count != roster.n:
            raise InputError(f"{_MATRIX} has {vertex_count} rows for {roster.n} items")
        else:
            items = roster.places(self.vertices, _MATRIX)
        first, second = np.array(items, np.int64)[self.edges.T]
        return conflicts_between(first, second, roster.names or range(roster.n))


def conflicts_between(first: Ints, second: Ints, names: Sequence[object]) -> RuleTable:
    """Return a rule x_i + x_j <= 1 for each pair, whichever way and however often it is listed.

    No item conflicts with itself. `names` has what the rules' names call each of the problem's items.
    """
    n = max(1, len(names))
    keys = np.minimum(first, second) * n + np.maximum(first, second)
    lower, higher = np.divmod(np.unique(keys[first != second]), n)
    count = len(lower)
    limits.check_rules(count)

    pairs = zip(lower.tolist(), higher.tolist(), strict=True)
    at_most_one = RuleShape(Amounts.of([1, 1]), low=None, high=Fraction(1))
    return RuleTable(
        names=[f"conflict of {names[i]}, {names[j]}" for i, j in pairs],
        starts=2 * np.arange(count + 1),
        members=np.column_stack([lower, higher]).ravel().astype(np.int32),
        kinds=np.zeros(count, np.int32),
        shapes=[at_most_one] if count else [],
        is_logical=np.ones(count, np.bool_),
    )


def _is_matrix(rows: Sequence[Cell]) -> bool:
    if len(rows) == 0:
        return False
    is_large_square = len(rows[0]) == len(rows) and len(rows) > 2
    return is_large_square or all(isinstance(cell, BOOLEANS) for cell in rows[0])


def _is_mark(value: object) -> bool:
    return isinstance(value, Real | np.bool_) and value in (0, 1)


def _marked_pairs(given: Foreign) -> list[tuple[Label, ...]]:
    """Return the pairs of a dict that lists each item's rivals, or of a dict or series of marks by pair."""
    if isinstance(given, Mapping) and all(map(_is_unlabelled_list, given.values())):
        return [(item, rival) for item, rivals in given.items() for rival in rivals]
    rows = pair_rows(given)
    if not all(_is_mark(mark) for _, _, mark in rows):
        raise InputError(f"{_USAGE}; a dict of pairs must hold True and False")
    return [(first, second) for first, second, mark in rows if mark]


def _is_unlabelled_list(value: object) -> bool:
    return is_collection(value) and not hasattr(value, "items")

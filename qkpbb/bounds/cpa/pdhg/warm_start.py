"""Where the first-order engine starts: from nothing, or from where it stood at an ancestor.

A descendant has fewer free items. Y and the McCormick multipliers just lose the rows and columns of the fixed
ones. A cut v is a linear form v_0 + sum_j v_j x_j that is squared. So under x_j = 1 its entry j joins
entry 0, and under x_j = 0 it drops out. The same holds for a row of U, which is the form that a linear row is
multiplied by.

Nothing that is proven rests on this, since any cuts and any multipliers give a valid bound.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.cpa.pdhg.cut_pool import CutPool
from qkpbb.bounds.cpa.pdhg.model import MatrixLp
from qkpbb.bounds.cpa.pdhg.steps import Iterate
from qkpbb.bounds.dense_rows import inherited
from qkpbb.runtime.arrays import Floats32, Indices, Matrix32


def cold_start(lp: MatrixLp) -> Iterate:
    """Return a first iterate: items are taken independently, all as often, so as to fill the capacity.

    Each positive pair's profit is split evenly between its items. All other multipliers are 0.
    """
    sub = lp.sub
    fill = min(1.0, sub.capacity / max(1, sub.weights.sum()))
    x = np.full(sub.n + 1, fill, np.float32)
    x[0] = 1
    moments = np.outer(x, x)
    np.fill_diagonal(moments, x)

    upper = lp.profits32.clip(min=0) * np.float32(0.5)
    np.fill_diagonal(upper, 0)
    return Iterate(
        moments=moments,
        upper=upper,
        upper_transposed=upper.copy(),
        lower=np.zeros_like(upper),
        products=np.zeros_like(lp.rows32),
    )


@dataclass(frozen=True, slots=True)
class FirstOrderStart:
    """The iterate and the active cuts that a node ended with. Its children share it, and never change it."""

    items: Indices
    scale: float  # the unit of the multipliers
    moments: Matrix32
    upper: Matrix32
    lower: Matrix32 | None  # None if all are 0, which saves memory
    products: Matrix32  # for the rows as they were before division by their units
    row_numbers: Indices
    cuts: Matrix32
    cut_multipliers: Floats32

    @classmethod
    def of(cls, lp: MatrixLp, iterate: Iterate, pool: CutPool) -> Self:
        """Return the warm start of a node that is done. It takes over the iterate's arrays."""
        cuts, cut_multipliers = pool.active()
        return cls(
            items=lp.sub.items,
            scale=lp.scale,
            moments=iterate.moments,
            upper=iterate.upper,
            lower=iterate.lower if iterate.lower.any() else None,
            products=iterate.products / lp.row_units,
            row_numbers=lp.row_numbers,
            cuts=cuts,
            cut_multipliers=cut_multipliers,
        )

    @property
    def nbytes(self) -> int:
        values = (getattr(self, name) for name in self.__slots__)
        return sum(value.nbytes for value in values if isinstance(value, np.ndarray))


class Inheritance:
    """An ancestor's warm start, as it applies to the LP of a descendant."""

    def __init__(self, start: FirstOrderStart, lp: MatrixLp) -> None:
        self._start = start
        self._lp = lp
        self._unit_ratio = np.float32(start.scale / lp.scale)

        # Two views of the ancestor's entries of Y: those that remain, and those that are now 1.
        self._kept = np.append(0, 1 + np.searchsorted(start.items, lp.sub.items))
        self._ones = np.append(True, np.isin(start.items, lp.sub.chosen)).astype(np.float32)

    def iterate(self) -> Iterate:
        """Return the ancestor's point and multipliers, on the descendant's items and rows."""
        start = self._start
        upper = self._unit_ratio * self._submatrix(start.upper)
        lower = np.zeros_like(upper)
        if start.lower is not None:
            lower = self._unit_ratio * self._submatrix(start.lower)

        products = inherited(start.products, start.row_numbers, self._lp.row_numbers)
        return Iterate(
            moments=self._submatrix(start.moments),
            upper=upper,
            upper_transposed=upper.T.copy(),
            lower=lower,
            products=self._unit_ratio * self._restricted(products) * self._lp.row_units,
        )

    def cuts(self) -> tuple[Matrix32, Floats32]:
        """Return the ancestor's cuts that still say something of the free items, and their multipliers."""
        cuts = self._restricted(self._start.cuts)
        is_useful = np.abs(cuts[:, 1:]).max(axis=1) > parameters.PARAMETERS.negligible_entry
        return cuts[is_useful], self._unit_ratio * self._start.cut_multipliers[is_useful]

    def _submatrix(self, matrix: Matrix32) -> Matrix32:
        return matrix.take(self._kept, axis=0).take(self._kept, axis=1)

    def _restricted(self, forms: Matrix32) -> Matrix32:
        """Return linear forms in (1, x), given as rows, with the fixed items' values put in."""
        constants = forms @ self._ones
        return np.ascontiguousarray(np.column_stack([constants, forms[:, self._kept[1:]]]))

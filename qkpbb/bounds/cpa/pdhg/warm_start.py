"""Where the first-order engine starts: from nothing, or from where it stood at an ancestor.

A descendant has fewer free items. Y and the McCormick multipliers just lose the rows and columns of the fixed
ones. A cut v is a linear form v_0 + sum_j v_j x_j that is squared. So under x_j = 1 its entry j joins
entry 0, and under x_j = 0 it drops out. The same holds for a row of U, which is the form that a linear row is
multiplied by. In that form, the multiplier of 1 - x_j joins entry 0 under x_j = 0.

Under an exact count k, a normal form takes (count - k) g'(1, x) out of the objective. That is just what the
count's row does with g as its row of U. So where g changes, U changes by the opposite.

Nothing that is proven rests on this, since any cuts and any multipliers give a valid bound.
"""

from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.cpa.pdhg.cut_pool import CutPool
from qkpbb.bounds.cpa.pdhg.model import COUNT_SIDES, MatrixLp
from qkpbb.bounds.cpa.pdhg.steps import Iterate
from qkpbb.bounds.dense_rows import inherited
from qkpbb.runtime.arrays import Floats, Floats32, Indices, Ints, Matrix32
from qkpbb.runtime.jit import lean_kernel

_Float = TypeVar("_Float", bound=np.floating)

_ALL_ZERO = np.empty((0, 0), np.float32)  # stands for lower multipliers that are all 0, which saves memory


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

    iterate = _zero_iterate(lp)
    _copy_pairs(moments, lp.profits32.clip(min=0), _ALL_ZERO, np.arange(len(x)), 0.5, iterate)
    return iterate


@dataclass(frozen=True, slots=True)
class FirstOrderStart:
    """The iterate and the active cuts that a node ended with. Its children share it, and never change it."""

    items: Indices
    scale: float  # the unit of the multipliers
    shift: Floats  # g
    moments: Matrix32
    upper: Matrix32  # at (i, j) the multiplier of X_ij <= x_i, on both sides of the diagonal
    lower: Matrix32
    products: Matrix32  # for the rows as they were before division by their units
    complements: Matrix32  # likewise
    row_numbers: Indices
    cuts: Matrix32
    cut_multipliers: Floats32

    @classmethod
    def of(cls, lp: MatrixLp, iterate: Iterate, pool: CutPool) -> Self:
        """Return the warm start of a node that is done. It takes over the iterate's arrays."""
        size = len(iterate.moments)
        cuts, cut_multipliers = pool.active()
        return cls(
            items=lp.sub.items,
            scale=lp.scale,
            shift=lp.shift,
            moments=iterate.moments,
            upper=np.add(iterate.upper[:, :size], iterate.upper_transposed[:, :size].T, order="C"),
            lower=iterate.lower if iterate.lower.any() else _ALL_ZERO,
            products=iterate.products[:, :size] / lp.row_units,
            complements=iterate.complements[:, :size] / lp.row_units,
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
        self._unit_ratio = start.scale / lp.scale

        # Three views of the ancestor's entries of Y: those that remain, and those that are now 1 and now 0.
        self._kept = np.zeros(lp.sub.n + 1, np.int64)
        self._kept[1:] = 1 + start.items.searchsorted(lp.sub.items)
        chosen = set(lp.sub.chosen.tolist())
        self._ones = np.array([True, *(item in chosen for item in start.items.tolist())], np.float32)
        self._zeros = 1 - self._ones
        self._zeros[self._kept] = 0

    def iterate(self) -> Iterate:
        """Return the ancestor's point and multipliers, on the descendant's items and rows."""
        start = self._start
        lp = self._lp
        iterate = _zero_iterate(lp)
        _copy_pairs(start.moments, start.upper, start.lower, self._kept, self._unit_ratio, iterate)

        size = len(self._kept)
        products = self._restricted(start.products)
        products[:, 0] += start.complements @ self._zeros
        both = np.concatenate([products, start.complements[:, self._kept]], axis=1)
        both = inherited(both, start.row_numbers, lp.row_numbers)
        if lp.sub.min_count == lp.sub.max_count:
            self._follow_shift(both[:, :size])

        both *= self._unit_ratio * lp.row_units
        iterate.products[:, :size] = both[:, :size]
        iterate.complements[:, :size] = both[:, size:]
        return iterate

    def cuts(self) -> tuple[Matrix32, Floats32]:
        """Return the ancestor's cuts that still say something of the free items, and their multipliers."""
        cuts = self._restricted(self._start.cuts)
        is_useful = np.abs(cuts[:, 1:]).max(axis=1) > parameters.PARAMETERS.negligible_entry
        return cuts[is_useful], self._unit_ratio * self._start.cut_multipliers[is_useful]

    def _follow_shift(self, products: Matrix32) -> None:
        """Change the multipliers of the count's two sides in place, by what g has changed."""
        numbers = self._lp.row_numbers.tolist()
        if not all(side in numbers for side in COUNT_SIDES):
            return
        at_most, at_least = map(numbers.index, COUNT_SIDES)
        change = self._restricted(self._start.shift[None])[0] - self._lp.shift
        form = products[at_most] - products[at_least] + change / self._start.scale
        products[at_most] = np.maximum(form, 0)
        products[at_least] = np.maximum(-form, 0)

    def _restricted(self, forms: NDArray[_Float]) -> NDArray[_Float]:
        """Return linear forms in (1, x), given as rows, with the fixed items' values put in."""
        restricted = forms[:, self._kept]
        restricted[:, 0] = forms @ self._ones
        return restricted


def _zero_iterate(lp: MatrixLp) -> Iterate:
    """Return an iterate for this LP in which everything is 0."""
    of_pairs = lp.profits32.shape
    return Iterate(
        moments=np.zeros(of_pairs, np.float32),
        upper=np.zeros(of_pairs, np.float32),
        upper_transposed=np.zeros(of_pairs, np.float32),
        lower=np.zeros(of_pairs, np.float32),
        mccormick_sums=np.zeros(of_pairs[1], np.float32),
        products=np.zeros(lp.rows32.shape, np.float32),
        complements=np.zeros(lp.rows32.shape, np.float32),
    )


@lean_kernel
def _copy_pairs(
    moments: Matrix32, upper: Matrix32, lower: Matrix32, kept: Ints, factor: float, iterate: Iterate
) -> None:
    """Fill a zero iterate's Y and McCormick multipliers from the `kept` rows and columns of a warm start's.

    The multipliers are multiplied by `factor`.
    """
    for i in range(len(kept)):
        for j in range(len(kept)):
            iterate.moments[i, j] = moments[kept[i], kept[j]]
        for j in range(1, i):
            of_i = factor * upper[kept[i], kept[j]]
            of_j = factor * upper[kept[j], kept[i]]
            of_both = factor * lower[kept[i], kept[j]] if len(lower) else 0.0
            iterate.upper[i, j] = of_i
            iterate.upper_transposed[i, j] = of_j
            iterate.lower[i, j] = of_both
            iterate.mccormick_sums[i] += of_i - of_both
            iterate.mccormick_sums[j] += of_j - of_both

"""Separation: from the LP's Y to vectors v whose cuts v'Yv >= 0 it violates.

A unit eigenvector has v'Yv equal to its eigenvalue, so the lowest eigenvalues give the most violated cuts.
Any vector gives a valid cut. So an eigenvector may be approximated, shortened or thinned, and rounding here
does no harm.

Each function takes Y as `moments`, and returns up to `count` cuts as rows, the most violated first. Only
eigenvalues below minus `threshold` give cuts.
"""

from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from qkpbb.bounds.cpa import parameters
from qkpbb.plug_ins import NodeContext, PlugIn
from qkpbb.runtime.arrays import Floats, Matrix
from qkpbb.runtime.meter import Meter

# The first-order engine works in single precision, and the simplex engine in double.
FloatArray = NDArray[np.floating]
_Float = TypeVar("_Float", bound=np.floating)

_ITEM_ENTRY_FLOOR = 1e-6  # a user's cut is dropped if no item has more than this share of its largest entry


def eigenvector_cuts(moments: FloatArray, count: int, threshold: float) -> FloatArray:
    """Return the lowest eigenvectors of Y. This is the paper's separation."""
    values, vectors = _lowest_eigenpairs(moments, count)
    return scaled_to_one(vectors[values < -threshold])


def sparse_cuts(moments: FloatArray, count: int, threshold: float) -> FloatArray:
    """Return the lowest eigenvectors of Y on the fractional items alone, or if there are none, of all of Y.

    The LP can move the X_ij of the other items for free, so cuts that lean on them achieve little.
    """
    x = moments[0, 1:]
    tolerance = parameters.PARAMETERS.integrality_tolerance
    is_fractional = (x > tolerance) & (x < 1 - tolerance)
    support = np.append(True, is_fractional)

    short_cuts = eigenvector_cuts(moments[np.ix_(support, support)], count, threshold)
    if len(short_cuts) == 0:
        return eigenvector_cuts(moments, count, threshold)

    cuts = np.zeros((len(short_cuts), len(moments)))
    cuts[:, support] = short_cuts
    return cuts


def thin(cut: Floats, moments: Matrix) -> None:
    """Set a cut's smallest entries to 0, keeping just enough for a share of its violation.

    This is for the simplex method, where a cut with k entries is a row with about k^2 / 2.
    """
    order = np.argsort(-np.abs(cut), kind="stable")
    entries = cut[order]
    terms = moments[np.ix_(order, order)] * np.outer(entries, entries)

    # The violation -v'Yv / v'v of the largest entry alone, of the largest two, and so on.
    added_by_entry = terms.diagonal() - 2 * np.tril(terms).sum(axis=1)
    violations = np.cumsum(added_by_entry) / np.cumsum(entries**2)

    is_enough = violations >= parameters.PARAMETERS.thinned_violation * violations[-1]
    kept_count = np.argmax(is_enough) + 1
    cut[order[kept_count:]] = 0


def lowest_eigenvalue(moments: Matrix) -> float:
    """Return the lowest eigenvalue of Y, or 0 if none is negative."""
    values, _ = _lowest_eigenpairs(moments, 1)
    return float(values.min(initial=0))


def scaled_to_one(cuts: NDArray[_Float]) -> NDArray[_Float]:
    """Return the cuts scaled so that each one's largest entry has size 1. A cut of zeros stays so."""
    return cuts / np.maximum(np.abs(cuts).max(axis=1, keepdims=True), 1e-9)


def _lowest_eigenpairs(matrix: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """Return the lowest eigenvalues in ascending order, and their eigenvectors as rows.

    LAPACK is called directly, since a small node would feel SciPy's checks.
    """
    routine = lapack.ssyevr if matrix.dtype == np.float32 else lapack.dsyevr
    values, vectors, found, *_ = routine(matrix.T, range="I", iu=min(count, len(matrix)))
    return values[:found], vectors.T[:found]


class OwnSeparation:
    """A user's separation: an object with the method `separate(moments, count)`."""

    def __init__(self, given: object) -> None:
        self._plug_in = PlugIn("separation", given, "separate")
        self._without_tree = NodeContext(rng=np.random.default_rng(0))

    def __call__(self, moments: FloatArray, count: int, meter: Meter) -> Matrix:
        """Call it with a copy of Y. Return its cuts, checked and scaled, without those that touch no item."""
        size = len(moments)
        with self._plug_in.blamed():
            context = partial(self._context, moments, meter)
            returned = self._plug_in.call(moments.astype(np.float64), count, context=context)
            cuts = np.array(returned, np.float64, ndmin=2)
            if cuts.size == 0:
                return np.empty((0, size))
            if cuts.shape[1:] != (size,) or not np.isfinite(cuts).all():
                raise ValueError(f"separate must return rows of {size} finite numbers, as long as Y's")

        largest = np.abs(cuts).max(axis=1)
        touches_items = np.abs(cuts[:, 1:]).max(axis=1) > _ITEM_ENTRY_FLOOR * largest
        return cuts[touches_items] / largest[touches_items, None]

    def _context(self, moments: FloatArray, meter: Meter) -> NodeContext:
        context = meter.node_context() if meter.node_context else self._without_tree
        return replace(context, _moments=partial(moments.astype, np.float64))

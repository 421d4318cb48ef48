"""Eigenvector cuts. Any vector v gives a valid cut v'Yv >= 0, so a cut may be thinned or shortened freely."""

import numpy as np

from qkpbb.runtime.arrays import Floats, Mask, Matrix

_KEPT_VIOLATION = 0.3


def eigenvector_cuts(moments: Matrix, count: int, threshold: float) -> Matrix:
    """Up to `count` eigenvectors, as rows, whose eigenvalues are lowest and below -threshold."""
    values, vectors = np.linalg.eigh(moments)
    return _normalised(vectors[:, : min(count, int(np.searchsorted(values, -threshold)))].T)


def sparse_cuts(moments: Matrix, count: int, threshold: float, thin: bool) -> Matrix:
    """Eigenvectors of Y on the fractional items alone, or if those give no cut, of all of Y.

    The LP can move the X_ij of the other items for free, so cuts that lean on them achieve little.
    """
    x = moments[0, 1:]
    support = np.append(True, (x > 1e-6) & (x < 1 - 1e-6))
    short = eigenvector_cuts(moments[np.ix_(support, support)], count, threshold)
    cuts = np.zeros((len(short), len(moments)))
    cuts[:, support] = short
    if not len(cuts):
        cuts = eigenvector_cuts(moments, count, threshold)
    for cut in cuts if thin else ():
        _thin(cut, moments)
    return cuts


def _thin(cut: Floats, moments: Matrix) -> None:
    """Keep only the largest entries, enough for a part of the violation: k entries make a row of k^2 / 2."""
    order = np.argsort(-np.abs(cut), kind="stable")
    products = moments[np.ix_(order, order)] * np.outer(cut[order], cut[order])
    violations = np.cumsum(products.diagonal() - 2 * np.tril(products).sum(axis=1)) / np.cumsum(
        cut[order] ** 2
    )
    cut[order[np.argmax(violations >= _KEPT_VIOLATION * violations[-1]) + 1 :]] = 0


def restrict_cuts(cuts: Matrix, free: Mask, ones: Mask) -> Matrix:
    """Under x_j = 1, v_j joins v_0. Under x_j = 0 it drops out."""
    tails = cuts[:, 1:]
    return _normalised(np.column_stack([cuts[:, 0] + tails @ ones, tails[:, free]]))


def _normalised(cuts: Matrix) -> Matrix:
    return cuts / np.maximum(np.abs(cuts).max(axis=1, keepdims=True), 1e-9)

"""Eigenvector cuts. Any vector v gives a valid cut v'Yv >= 0, so a cut may be thinned or shortened freely."""

import numpy as np

from qkpbb.arrays import Mask, Matrix

_KEPT_VIOLATION = 0.6


def eigenvector_cuts(moments: Matrix, count: int, threshold: float, thin: bool) -> Matrix:
    """Up to `count` eigenvectors, as rows, whose eigenvalues are lowest and below -threshold."""
    values, vectors = np.linalg.eigh(moments)
    cuts = vectors[:, : min(count, int(np.searchsorted(values, -threshold)))].T.copy()
    for cut, value in zip(cuts, values, strict=False) if thin else ():
        # Keep the largest entries that carry most of the violation: k entries make a row of k^2 / 2.
        order = np.argsort(-np.abs(cut), kind="stable")
        products = moments[np.ix_(order, order)] * np.outer(cut[order], cut[order])
        partial = np.cumsum(2 * np.tril(products).sum(axis=1) - products.diagonal())
        enough = partial <= _KEPT_VIOLATION * value * np.cumsum(cut[order] ** 2)
        enough[-1] = True
        cut[order[enough.argmax() + 1 :]] = 0
    return _normalised(cuts)


def restrict_cuts(cuts: Matrix, free: Mask, ones: Mask) -> Matrix:
    """Under x_j = 1, v_j joins v_0. Under x_j = 0 it drops out."""
    tails = cuts[:, 1:]
    return _normalised(np.column_stack([cuts[:, 0] + tails @ ones, tails[:, free]]))


def _normalised(cuts: Matrix) -> Matrix:
    return cuts / np.maximum(np.abs(cuts).max(axis=1, keepdims=True), 1e-9)

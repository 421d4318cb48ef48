"""An equivalent problem without negative pairs, on twice as many items.

A minimum cut needs positive pairs. With the complements z = 1 - x, each product can be written in two ways
that have a positive coefficient:

    for q > 0:   q x_i x_j  =  q z_i z_j + q (1 - z_i - z_j)
    for q < 0:   q x_i x_j  =  |q| x_i z_j - |q| x_i  =  |q| z_i x_j - |q| x_j

The mirrored problem takes the mean of the two ways, and treats x and z as 2n separate items. Each solution x
is still there as (x, 1 - x), with its value, so any bound on the mirrored problem holds for the original.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.subproblem import Pairs, Subproblem
from qkpbb.runtime.arrays import EPSILON


def mirrored(sub: Subproblem) -> Subproblem:
    """Return the mirrored problem, whose first n items are x and whose last n are z."""
    starts, partners, pair_profits = sub.pairs
    shape = (sub.n, sub.n)
    positive = sparse.csr_array((np.maximum(pair_profits, 0) / 2, partners, starts), shape)
    negative = sparse.csr_array((np.maximum(-pair_profits, 0) / 2, partners, starts), shape)
    pairs = sparse.block_array([[positive, negative], [negative, positive]], format="csr")
    pairs.eliminate_zeros()
    pairs.sort_indices()

    # An item's own profit is halved too: p x = (p x + p - p z) / 2.
    positive_sums = positive.sum(axis=1)
    profits_of_x = sub.profits / 2 - negative.sum(axis=1)
    profits_of_z = -sub.profits / 2 - positive_sums

    # This covers the rounding of the sums in the new profits and the new constant.
    margin = EPSILON * (2 * sub.n + 8) * (np.abs(sub.profits).sum() + np.abs(pair_profits).sum())
    return replace(
        sub,
        items=np.arange(2 * sub.n, dtype=np.int32),
        constant=sub.constant + float(sub.profits.sum() / 2 + positive_sums.sum() / 2 + margin),
        profits=np.concatenate([profits_of_x, profits_of_z]),
        pairs=Pairs(pairs.indptr.astype(np.int64), pairs.indices.astype(np.int32), pairs.data),
        # The sum of w . x <= c and of w . (1 - z) <= c.
        weights=np.concatenate([sub.weights, -sub.weights]),
        capacity=2 * sub.capacity - int(sub.weights.sum()),
    )


def unmirrored(evaluation: Evaluation, n: int) -> Evaluation:
    """Turn an evaluation of the mirrored problem into one of the n original items.

    Fixing x_i fixes z_i to the other value. The bound is linear in both, so it falls by both reduced costs.
    """
    point = evaluation.point
    if_zero = evaluation.if_zero
    if_one = evaluation.if_one
    assert point is not None and if_zero is not None and if_one is not None
    return replace(
        evaluation,
        point=(point[:n] + 1 - point[n:]) / 2,
        if_zero=if_zero[:n] + (if_one[n:] - evaluation.value),
        if_one=if_one[:n] + (if_zero[n:] - evaluation.value),
    )

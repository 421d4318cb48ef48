"""Find hypermetric cuts that a matrix X violates.

A cut on the items i_a with the signs sigma_a is violated by

    (1 - sum_ab sigma_a sigma_b X[i_a, i_b]) / 2.

All triangles are tried. The larger cuts, or polygons, are too many for that, and get a local search.

Both searches need the largest of many floats. They compare the floats' bits as integers, whose maximum
vector instructions can find. That works because floats that are not negative have the order of their bits.
"""

import numpy as np

from qkpbb.bounds.auto.sdp.cuts.hypermetric import HypermetricCuts, canonical
from qkpbb.runtime.arrays import Floats32, IndexMatrix, Matrix32
from qkpbb.runtime.jit import kernel

_MIN_VIOLATION = 0.02  # set by hand
_EXTRA_TURNS = 4  # of a local search, beyond one for each literal; set by hand
_ROW_GRAIN = 64  # rows whose length is a multiple of this leave vector loops no remainder

# A float's last bits give way to its item's number, so that the largest float also names its item.
_ITEM_BITS = 2047
_SIZE_BITS = 0x7FFFFFFF - _ITEM_BITS  # the rest, without the sign
MAX_ITEMS = 2_000  # the item's bits must hold each number


def violated_triangles(x: Matrix32, max_count: int) -> IndexMatrix:
    """Return the most violated triangles, with at most one for each pair of first two items."""
    pair_count = len(x) * (len(x) - 1) // 2
    found = np.empty((pair_count, 3), np.int32)
    violations = np.empty(pair_count, np.float32)
    count = _search_triangles(x, found, violations)
    if count <= max_count:
        return found[:count]
    return found[np.argpartition(-violations[:count], max_count)[:max_count]]


def violated_polygons(
    x: Matrix32, seeds: list[HypermetricCuts], searches: int, rng: np.random.Generator
) -> IndexMatrix:
    """Return violated cuts of the size of the last family in `seeds`, by so many local searches.

    The families take turns to give a search its start: a random cut, filled up with random literals.
    """
    found = rng.integers(0, 2 * len(x), (searches, seeds[-1].size), np.int32)
    for turn, cuts in enumerate(seeds):
        if len(cuts.literals) > 0:
            starts = found[turn :: len(seeds)]
            picked = rng.integers(0, len(cuts.literals), len(starts))
            starts[:, : cuts.size] = cuts.literals.take(picked, axis=0)

    padding = -len(x) % _ROW_GRAIN
    padded = np.zeros((len(x), len(x) + padding), np.float32)
    padded[:, : len(x)] = x

    violations = np.empty(searches, np.float32)
    _search_polygons(padded, found, violations)
    return canonical(found[violations > _MIN_VIOLATION])


@kernel
def _search_triangles(x: Matrix32, found: IndexMatrix, violations: Floats32) -> int:
    """For each pair i < j, list the most violated triangle with a k > j. Return how many were listed.

    Three items have four triangles. The worst of them is violated by its score less 1, where

        score = max(|X_ik + X_jk| - X_ij,  |X_ik - X_jk| + X_ij).

    The first is for equal signs of i and j, and the second for opposite ones.
    """
    n = len(x)
    count = 0
    scores = np.empty(n, np.float32)
    bits = scores.view(np.int32)
    for i in range(n):
        for j in range(i + 1, n - 1):
            x_ij = x[i, j]
            later = range(np.uint64(j + 1), np.uint64(n))  # an unsigned index needs no test for wrapping
            for k in later:
                scores[k] = max(abs(x[i, k] + x[j, k]) - x_ij, abs(x[i, k] - x[j, k]) + x_ij)
            top_bits = np.int32(0)
            for k in later:
                top_bits = max(top_bits, bits[k])
            bits[0] = top_bits  # no k is 0, so that entry is free to turn the bits back into a float
            top_score = scores[0]

            if top_score > 1 + _MIN_VIOLATION:
                k = j + 1
                while bits[k] != top_bits:
                    k += 1
                is_opposed = abs(x[i, k] - x[j, k]) + x_ij > abs(x[i, k] + x[j, k]) - x_ij
                overlap = x[i, k] - x[j, k] if is_opposed else x[i, k] + x[j, k]
                found[count, 0] = 2 * i
                found[count, 1] = 2 * j + is_opposed  # a condition serves as the literal's sign bit
                found[count, 2] = 2 * k + (overlap > 0)
                violations[count] = top_score - 1
                count += 1
    return count


@kernel
def _search_polygons(x: Matrix32, found: IndexMatrix, violations: Floats32) -> None:
    """Improve each cut in `found` by replacing its literals in turn, and note how far it ends up violated.

    `overlaps[k]` is sum_a sigma_a X[i_a, k] over the literals that stay. The best newcomer is the item
    with the largest overlap in size, and takes the opposite sign. The turns begin with the last two
    literals, which may be random.

    `masks[k]` keeps the size of an overlap's bits. It is 0 for the items that stay and for the padding of x.
    """
    size = found.shape[1]
    width = x.shape[1]
    overlaps = np.empty(width, np.float32)
    masks = np.empty(width, np.int32)
    for k in range(width):
        masks[k] = _SIZE_BITS if k < len(x) else 0

    for c in range(len(found)):
        overlaps.fill(0)
        for a in range(size):
            item = found[c, a] >> 1
            sign = np.float32(1 - 2 * (found[c, a] & 1))
            for k in range(width):
                overlaps[k] += sign * x[item, k]

        # A newcomer is added to the overlaps in the next turn's pass. At first there is none.
        newcomer = found[c, size - 1] >> 1
        new_sign = np.float32(0)
        for turn in range(size + _EXTRA_TURNS):
            a = (turn + size - 2) % size
            leaver = found[c, a] >> 1
            old_sign = np.float32(1 - 2 * (found[c, a] & 1))
            masks[leaver] = _SIZE_BITS
            for b in range(size):
                if b != a:
                    masks[found[c, b] >> 1] = 0

            top_bits = np.int32(0)
            for k in range(width):
                overlap = np.float32(overlaps[k] + new_sign * x[newcomer, k] - old_sign * x[leaver, k])
                overlaps[k] = overlap
                top_bits = max(top_bits, np.int32(np.float32(overlap).view(np.int32) & masks[k] | k))

            newcomer = min(int(top_bits & _ITEM_BITS), len(x) - 1)  # the padding wins if all overlaps are 0
            is_negated = overlaps[newcomer] > 0  # serves as the literal's sign bit
            found[c, a] = 2 * newcomer + is_negated
            new_sign = np.float32(1 - 2 * is_negated)

        square = 0.0
        for a in range(size):
            item = found[c, a] >> 1
            masks[item] = _SIZE_BITS
            square += (overlaps[item] + new_sign * x[newcomer, item]) * (1 - 2 * (found[c, a] & 1))
        violations[c] = (1 - square) / 2

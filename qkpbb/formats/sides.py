"""Pairs that are given from both sides: on both sides of a matrix's diagonal, or twice in a list.

The objective is x'Px, so a pair earns P[i, j] + P[j, i]. But people also keep symmetric tables in which each
entry is the pair's whole profit. Three options say what is meant:

    pairs_once     the two sides repeat one profit, which is earned once
    pairs_twice    the matrix is symmetric, even if only one triangle is given
    both_ways      the two sides may differ, and the pair earns their sum ("add") or their mean ("average")

Without any, a matrix counts as it stands, and a pair that a list repeats counts once.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.linalg import bandwidth

from qkpbb.errors import InputError
from qkpbb.formats.parsed import pair_matrix
from qkpbb.formats.source import Source
from qkpbb.runtime.arrays import Ints, Matrix

# The two sides of a computed matrix differ by rounding, by at most this share of an entry.
_DOUBLE_ROUNDING = 1e-12
_SINGLE_ROUNDING = 5e-7  # for entries of at most 1: similarities are often computed in single precision

_MAX_CORRELATION = 1.05  # more than 1, since printed covariances have few digits
_CORNER = 50  # so many rows and columns nearly always show that a matrix is not symmetric, or no triangle
_BOTH_WAYS_HINT = "give --both-ways add to earn both, or --both-ways average for their mean"


def counted_as_asked(source: Source, profits: Matrix, names: Sequence[object]) -> Matrix:
    """Return P for a square matrix of profits, under the user's options. `names` are for errors."""
    options = source.options
    if options.pairs_once or options.both_ways:
        return each_pair_once(source, profits, names)
    if not options.pairs_twice:
        _note_how_pairs_count(source, profits)
        return profits
    if _is_triangle(profits):
        return 2 * profits - np.diag(profits.diagonal())
    return profits


def _note_how_pairs_count(source: Source, profits: Matrix) -> None:
    """Record how a matrix that is taken as it stands counts, and warn if it may be meant otherwise."""
    has_pairs = np.count_nonzero(profits) > np.count_nonzero(profits.diagonal())
    if not has_pairs:
        return

    minimize = source.options.minimize
    corner = profits[:_CORNER, :_CORNER]
    if _is_symmetric(corner) and _is_symmetric(profits):
        source.guess(pairs_twice=True)
        if minimize and _may_be_covariances(profits):
            source.note("the matrix is taken as it stands, as covariances are: the cost is x'Px")
        else:
            source.note(
                "the matrix is symmetric, and a pair earns both of its entries, as is right for covariances; "
                "if each entry is a pair's whole profit, give --pairs-once"
            )
    elif _is_triangle(corner) and _is_triangle(profits):
        source.guess(pairs_once=True)
        if minimize and _may_be_covariances(profits):
            source.note("each pair counts once; if this is a triangle of covariances, give --pairs-twice")


def each_pair_once(source: Source, profits: Matrix, names: Sequence[object]) -> Matrix:
    """Return an upper triangular P, from a matrix that has a pair's profit on one side or on both."""
    options = source.options
    upper = np.triu(profits)
    mirrored = np.tril(profits, -1).T

    if options.both_ways:
        pairs = np.triu(upper + mirrored, 1)
        if options.both_ways == "average" and mirrored.any() and np.triu(upper, 1).any():
            pairs = pairs / 2  # a triangle has only one side, which is its own mean
        return np.diag(profits.diagonal()) + pairs

    clashes = np.argwhere(~_agree(upper, mirrored) & (upper != 0) & (mirrored != 0))
    if len(clashes):
        i, j = clashes[0]
        both = f"{upper[i, j]:.15g} and {mirrored[i, j]:.15g}"
        raise InputError(f"the pair ({names[i]!r}, {names[j]!r}) has two profits, {both}; {_BOTH_WAYS_HINT}")

    once = np.where(upper != 0, upper, mirrored)
    if options.pairs_twice:
        return once + np.triu(once, 1)
    return once


def without_mirrors(
    source: Source,
    first: ArrayLike,
    second: ArrayLike,
    profits: ArrayLike,
    lines: Sequence[int],
    names: Sequence[str],
) -> sparse.coo_array:
    """Return P from a list of pairs, which has the items first[k] and second[k] on the line lines[k].

    A *mirror* is a row that lists an earlier row's pair the other way round. It is merged into that row if
    --both-ways says how, and dropped if it has the same profit. Any other repeat is refused.
    """
    first = np.asarray(first, np.int64)
    second = np.asarray(second, np.int64)
    profits = np.array(profits, float)
    way = source.options.both_ways

    original = _earliest_rows(first, second, len(names))
    is_mirror = first != first[original]
    mirrors = np.flatnonzero(is_mirror)
    if way:
        _, earliest = np.unique(original[mirrors], return_index=True)
        mirrors = mirrors[earliest]  # a pair's second mirror stays, and is refused
        profits[original[mirrors]] += profits[mirrors]
        if way == "average":
            profits[original[mirrors]] /= 2
    else:
        mirrors = mirrors[_agree(profits[mirrors], profits[original[mirrors]])]
    kept = np.delete(np.arange(len(first)), mirrors)

    def blame(position: int, cause: str) -> InputError:
        row = kept[position]
        cause += f", first on line {lines[original[row]]}"
        if is_mirror[row] and not way:
            cause += f"; {_BOTH_WAYS_HINT}"
        return InputError(cause, line=lines[row])

    matrix = pair_matrix(len(names), first[kept], second[kept], profits[kept], blame, names)
    if len(mirrors) and not way:
        note = "pairs that are listed both ways count once; to earn both, give --both-ways add"
        source.note(note, lines[mirrors[0]])
    return matrix


def _earliest_rows(first: Ints, second: Ints, n: int) -> Ints:
    """Return, for each row, the earliest row that has the same two items in either order."""
    keys = np.minimum(first, second) * n + np.maximum(first, second)
    _, earliest_of_key, key_of_row = np.unique(keys, return_index=True, return_inverse=True)
    return earliest_of_key[key_of_row]


def _is_symmetric(matrix: Matrix) -> bool:
    return bool(_agree(matrix, matrix.T).all())


def _is_triangle(matrix: Matrix) -> bool:
    below, above = bandwidth(matrix)
    return below == 0 or above == 0


def _may_be_covariances(matrix: Matrix) -> bool:
    """Tell whether |P[i, j]| <= sqrt(P[i, i] P[j, j]) holds throughout, as it does for covariances."""
    deviations = np.sqrt(matrix.diagonal().clip(min=0))
    return bool((np.abs(matrix) <= _MAX_CORRELATION * np.outer(deviations, deviations)).all())


def _agree(first: NDArray[np.float64], second: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Tell, entry by entry, whether two arrays are equal but for rounding. Whole numbers must be equal."""
    is_equal = first == second
    if is_equal.all():
        return is_equal

    sizes = np.abs(first)
    tolerance = np.where(sizes <= 1, _SINGLE_ROUNDING, _DOUBLE_ROUNDING) * sizes
    is_close = np.abs(first - second) <= tolerance
    has_fraction = first % 1 + second % 1 != 0
    return is_equal | (is_close & has_fraction)

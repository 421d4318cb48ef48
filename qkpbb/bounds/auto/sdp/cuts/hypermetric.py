"""Triangle, pentagonal and larger cuts: a sum of 3, 5, 7 or 9 signs is odd, so its square is at least 1.

A cut lists its signs as literals: 2 i for s_i, and 2 i + 1 for -s_i. The constant s_n = 1 may be among them,
and triangles through it are the rows of `bc`. A rule on two items makes one of those an equation.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qkpbb.bounds.auto.sdp.model import Quadratic
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Floats32, IndexMatrix, Indices, Matrix, Matrix32
from qkpbb.runtime.jit import kernel, lean_kernel

_LEAST_VIOLATION = 0.02
_ROW_GRAIN = 64  # rows of such a length leave vector loops no remainder
_ITEM_BITS = 2047  # a size's last bits give way to its item's number, so that the largest names the item
MOST_ITEMS = 2_000  # those bits must hold each number


@dataclass(frozen=True, slots=True)
class Cuts:
    """Cuts of one size, and their multipliers. The first `equations` may have negative ones."""

    literals: IndexMatrix
    multipliers: Floats32
    equations: int = 0

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.empty((0, size), np.int32), np.empty(0, np.float32))

    def renewed(self, found: IndexMatrix) -> "Cuts":
        """Without the idle cuts, and with those of `found` that are new."""
        kept = self.multipliers > 0
        kept[: self.equations] = True
        literals, multipliers = self.literals.compress(kept, axis=0), self.multipliers.compress(kept)
        fresh = found.compress(_are_new(literals, found), axis=0)
        return Cuts(
            np.concatenate([literals, fresh]),
            np.concatenate([multipliers, np.zeros(len(fresh), np.float32)]),
            self.equations,
        )

    def restricted(self, renumbered: Indices, n: int, equations: IndexMatrix) -> "Cuts":
        """For a descendant with n items. `renumbered` maps literals; a fixed item's become the constant's."""
        literals = _sorted(renumbered[self.literals])
        alive = (literals[:, 1] < 2 * n) & (self.multipliers != 0)
        literals, multipliers = literals[alive], self.multipliers[alive]
        merged = np.concatenate([equations, literals])
        sums = np.zeros(len(merged), np.float32)
        firsts = np.empty(len(merged), np.int32)
        _find_firsts(merged, firsts)
        np.add.at(sums, firsts[len(equations) :], multipliers)
        kept = sums > 0
        kept[: len(equations)] = True
        return Cuts(merged[kept], sums[kept], len(equations))

    @property
    def size(self) -> int:
        return self.literals.shape[1]

    @property
    def nbytes(self) -> int:
        return self.literals.nbytes + self.multipliers.nbytes


def equations_of(sub: Subproblem) -> IndexMatrix:
    """Where s_i = a and s_j = b cannot go together, (1 + a s_i)(1 + b s_j) = 0: a triangle with no slack."""
    if sub.rules is None:
        return np.empty((0, 3), np.int32)
    rules = sub.rules
    short = np.flatnonzero(np.diff(rules.starts) == 2)
    entries, found = rules.starts[short, None] + np.arange(2), []
    for values in ((1, 1), (1, 0), (0, 1), (0, 0)):
        used = rules.amounts[entries] @ values
        banned = rules.members[entries[(used < rules.low[short]) | (used > rules.high[short])]]
        found.append(np.column_stack([2 * banned + 1 - np.array(values), np.full(len(banned), 2 * sub.n)]))
    return _sorted(np.concatenate(found).astype(np.int32))


def with_cuts(objective: Quadratic, families: list[Cuts], scale: float) -> Quadratic:
    """Add mu ((b . s)^2 - 1) / 2 for each cut, which no solution makes negative. The matrix is reused."""
    matrix, offset, magnitude, terms = objective.matrix, objective.offset, objective.magnitude, []
    for cuts in families:
        multipliers, size = scale * cuts.multipliers.astype(np.float64), cuts.size
        multipliers[cuts.equations :] = multipliers[cuts.equations :].clip(min=0)
        _add_products(cuts.literals, multipliers, matrix)
        offset += float(multipliers.sum()) * (size - 1) / 2
        # An entry may take a term from every cut, which is more than the certificate reckons with.
        magnitude += float(np.abs(multipliers).sum()) * size**2 * (1 + 4 * len(multipliers) / len(matrix))
        terms.append((cuts, multipliers))
    return Quadratic(offset, matrix, magnitude, tuple(terms))


def violated_triangles(x: Matrix32, most: int) -> IndexMatrix:
    """The most violated, with one at most for each pair as its first two."""
    pairs = len(x) * (len(x) - 1) // 2
    found, violations = np.empty((pairs, 3), np.int32), np.empty(pairs, np.float32)
    count = _search_triangles(x, found, violations)
    return found[np.argpartition(-violations[:count], most)[:most]] if count > most else found[:count]


def violated_polygons(
    x: Matrix32, starts: list[Cuts], searches: int, rng: np.random.Generator
) -> IndexMatrix:
    """Of the last family's size, by local searches from active cuts that are filled up with random signs."""
    found = rng.integers(0, 2 * len(x), (searches, starts[-1].size), np.int32)
    violations = np.empty(searches, np.float32)
    for k, cuts in enumerate(starts):
        if len(cuts.literals):
            part = found[k :: len(starts)]
            part[:, : cuts.size] = cuts.literals.take(rng.integers(0, len(cuts.literals), len(part)), axis=0)
    padded = np.zeros((len(x), len(x) + -len(x) % _ROW_GRAIN), np.float32)
    padded[:, : len(x)] = x
    _search_polygons(padded, found, violations)
    return _sorted(found[violations > _LEAST_VIOLATION])


def _sorted(literals: IndexMatrix) -> IndexMatrix:
    """One spelling for each cut: ascending, and with the first sign positive."""
    literals = np.sort(literals, axis=1)
    return literals ^ (literals[:, :1] & 1)


def _are_new(old: IndexMatrix, found: IndexMatrix) -> np.ndarray:
    firsts = np.empty(len(old) + len(found), np.int32)
    _find_firsts(np.concatenate([old, found]), firsts)
    return firsts[len(old) :] == np.arange(len(old), len(firsts))


@kernel
def _find_firsts(literals: IndexMatrix, firsts: Indices) -> None:
    """For each cut, the first that is the same, by a hash table."""
    table = np.empty(4 * len(literals) + 1, np.int32)
    table.fill(-1)
    for c in range(len(literals)):
        code = 0
        for literal in literals[c]:
            code = (code * 1000003 + literal) & 0xFFFFFFFFFF
        place, firsts[c] = code % len(table), c
        while table[place] >= 0 and firsts[c] == c:
            is_same = True
            for a in range(literals.shape[1]):
                is_same &= literals[c, a] == literals[table[place], a]
            firsts[c], place = table[place] if is_same else c, (place + 1) % len(table)
        if firsts[c] == c:
            table[place] = c


@lean_kernel
def _add_products(literals: IndexMatrix, multipliers: Floats, matrix: Matrix) -> None:
    for c in range(len(literals)):
        for a in range(literals.shape[1]):
            for b in range(a):
                i, j = literals[c, a], literals[c, b]
                half = multipliers[c] * (0.5 - ((i ^ j) & 1))
                matrix[i >> 1, j >> 1] += half
                matrix[j >> 1, i >> 1] += half


@kernel
def _search_triangles(x: Matrix32, found: IndexMatrix, violations: Floats32) -> int:
    """Of a triple's four triangles, the worst is violated by the larger of two sums below, less 1."""
    n, count = len(x), 0
    sums = np.empty(n, np.float32)
    bits = sums.view(np.int32)  # the largest of integers can be found by vector instructions
    for i in range(n):
        for j in range(i + 1, n - 1):
            top, both = np.int32(0), x[i, j]
            rest = range(np.uint64(j + 1), np.uint64(n))
            for k in rest:
                sums[k] = max(abs(x[i, k] + x[j, k]) - both, abs(x[i, k] - x[j, k]) + both)
            for k in rest:
                top = max(top, bits[k])
            bits[0] = top
            if sums[0] > 1 + _LEAST_VIOLATION:
                k = j + 1
                while bits[k] != top:
                    k += 1
                is_opposed = abs(x[i, k] - x[j, k]) + both > abs(x[i, k] + x[j, k]) - both
                pull = x[i, k] - x[j, k] if is_opposed else x[i, k] + x[j, k]
                found[count, 0], found[count, 1], found[count, 2] = (
                    2 * i,
                    2 * j + is_opposed,
                    2 * k + (pull > 0),
                )
                violations[count] = sums[0] - 1
                count += 1
    return count


@kernel
def _search_polygons(x: Matrix32, found: IndexMatrix, violations: Floats32) -> None:
    """Replace each literal in turn by the best one. It begins with the last two, which may be random."""
    size, width = found.shape[1], x.shape[1]
    pulls, masks = np.empty(width, np.float32), np.empty(width, np.int32)
    for k in range(width):
        masks[k] = (0x7FFFFFFF - _ITEM_BITS) * (k < len(x))
    free = masks[0]
    for c in range(len(found)):
        pulls.fill(0)
        for a in range(size):
            i, sign = found[c, a] >> 1, np.float32(1 - 2 * (found[c, a] & 1))
            for k in range(width):
                pulls[k] += sign * x[i, k]
        sign = np.float32(0)  # of the last newcomer i, which `pulls` has yet to take in
        for turn in range(size + 4):
            a = (turn + size - 2) % size
            j, other = found[c, a] >> 1, np.float32(1 - 2 * (found[c, a] & 1))
            masks[j], top = free, np.int32(0)
            for b in range(size):
                if b != a:
                    masks[found[c, b] >> 1] = 0
            for k in range(width):
                pulls[k] = pull = np.float32(pulls[k] + sign * x[i, k] - other * x[j, k])
                top = max(top, np.int32(np.float32(pull).view(np.int32) & masks[k] | k))
            i = min(int(top & _ITEM_BITS), len(x) - 1)
            found[c, a], sign = 2 * i + (pulls[i] > 0), np.float32(1 - 2 * (pulls[i] > 0))
        square = 0.0
        for a in range(size):
            j, masks[found[c, a] >> 1] = found[c, a] >> 1, free
            square += (pulls[j] + sign * x[i, j]) * (1 - 2 * (found[c, a] & 1))
        violations[c] = (1 - square) / 2

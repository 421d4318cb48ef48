"""Triangle, pentagonal and larger cuts.

A sum of k = 3, 5, 7 or 9 literals l_a is odd, so its square is at least 1. Multiplied out, that is the cut

    sum_{a<b} l_a l_b >= (1 - k) / 2.

It holds even if an item stands in it twice. The constant s_n = 1 may be among the literals, and the
triangles through it are the McCormick inequalities.

If a rule forbids the literals l_a and l_b to be 1 together, then (1 + l_a)(1 + l_b) = 0. That is the
triangle of l_a, l_b and the constant, as an equation.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qkpbb.bounds.auto.sdp.model import Quadratic, RelaxedFamily
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Floats32, IndexMatrix, Indices, Matrix
from qkpbb.runtime.jit import kernel, lean_kernel

_HASH_FACTOR = 1_000_003
_HASH_MASK = (1 << 40) - 1  # keeps the next product within 64 bits
_EMPTY_SLOT = -1


@dataclass(frozen=True, slots=True)
class HypermetricCuts:
    """The cuts of one size, and their multipliers."""

    literals: IndexMatrix  # a row for each cut, in its canonical spelling
    multipliers: Floats32
    equations: int = 0  # so many of the first cuts are equations

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.empty((0, size), np.int32), np.empty(0, np.float32))

    @property
    def size(self) -> int:
        """The number of literals in each cut."""
        return self.literals.shape[1]

    @property
    def nbytes(self) -> int:
        return self.literals.nbytes + self.multipliers.nbytes

    def active(self) -> "HypermetricCuts":
        """Return the equations and the active cuts."""
        is_kept = self.multipliers > 0
        is_kept[: self.equations] = True
        literals = self.literals.compress(is_kept, axis=0)  # quicker than indexing by the mask
        return HypermetricCuts(literals, self.multipliers.compress(is_kept), self.equations)

    def extended(self, found: IndexMatrix) -> "HypermetricCuts":
        """Return these cuts, followed by those of `found` that are new, with multipliers of 0."""
        count = len(self.literals)
        firsts = _first_copies(np.concatenate([self.literals, found]))
        is_new = firsts[count:] == np.arange(count, len(firsts))
        new = found.compress(is_new, axis=0)
        return HypermetricCuts(
            literals=np.concatenate([self.literals, new]),
            multipliers=np.concatenate([self.multipliers, np.zeros(len(new), np.float32)]),
            equations=self.equations,
        )

    def restricted(self, renumbered: Indices, n: int, equations: IndexMatrix) -> "HypermetricCuts":
        """Return the active cuts for a descendant with n free items, behind that node's own `equations`.

        `renumbered` maps each literal to the descendant's. That of a fixed item becomes the constant or its
        negative. Cuts that become the same are merged, and their multipliers are added up.
        """
        literals = canonical(renumbered[self.literals])
        has_two_free_items = literals[:, 1] < 2 * n
        is_inherited = has_two_free_items & (self.multipliers != 0)

        merged = np.concatenate([equations, literals[is_inherited]])
        firsts = _first_copies(merged)
        multipliers = np.zeros(len(merged), np.float32)
        np.add.at(multipliers, firsts[len(equations) :], self.multipliers[is_inherited])

        is_kept = multipliers > 0
        is_kept[: len(equations)] = True
        return HypermetricCuts(merged[is_kept], multipliers[is_kept], len(equations))


def canonical(literals: IndexMatrix) -> IndexMatrix:
    """Return each cut in its one spelling: ascending, and with the first literal positive.

    Negating all its literals leaves a cut as it is.
    """
    literals = np.sort(literals, axis=1)
    return literals ^ (literals[:, :1] & 1)


def equations_of(sub: Subproblem) -> IndexMatrix:
    """Return a triangle for each pair of values that a rule on two items forbids."""
    rules = sub.rules
    if rules is None:
        return np.empty((0, 3), np.int32)

    pair_rules = np.flatnonzero(np.diff(rules.starts) == 2)
    entries = rules.starts[pair_rules, None] + np.arange(2)
    triangles = []
    for values in ((1, 1), (1, 0), (0, 1), (0, 0)):
        activities = rules.amounts[entries] @ values
        is_broken = (activities < rules.low[pair_rules]) | (activities > rules.high[pair_rules])
        items = rules.members[entries[is_broken]]
        literals = 2 * items + 1 - np.array(values)  # those that are 1 at these values
        constants = np.full(len(items), 2 * sub.n)
        triangles.append(np.column_stack([literals, constants]))
    return canonical(np.concatenate(triangles).astype(np.int32))


def with_cuts(objective: Quadratic, families: list[HypermetricCuts], scale: float) -> Quadratic:
    """Add mu (sum_{a<b} l_a l_b + (k - 1) / 2) for each cut, which no solution makes negative.

    mu is `scale` times the cut's multiplier. A negative one counts as 0, unless the cut is an equation.
    The objective's matrix is overwritten.
    """
    matrix = objective.matrix
    offset = objective.offset
    magnitude = objective.magnitude
    terms = []
    for cuts in families:
        mu = scale * cuts.multipliers.astype(np.float64)
        mu[cuts.equations :] = mu[cuts.equations :].clip(min=0)
        _add_products(cuts.literals, mu, matrix)
        offset += float(mu.sum()) * (cuts.size - 1) / 2

        # An entry may take terms from every cut, which is more roundings than the certificate allows for.
        extra_roundings = 1 + 4 * len(mu) / len(matrix)
        magnitude += float(np.abs(mu).sum()) * cuts.size**2 * extra_roundings
        terms.append(RelaxedFamily(cuts, mu))
    return Quadratic(offset, matrix, magnitude, tuple(terms))


def _first_copies(literals: IndexMatrix) -> Indices:
    """Return for each cut the number of the first that has the same literals, which may be its own."""
    firsts = np.empty(len(literals), np.int32)
    _find_first_copies(literals, firsts)
    return firsts


@kernel
def _find_first_copies(literals: IndexMatrix, firsts: Indices) -> None:
    """Fill `firsts`, by a hash table of the cuts' numbers with linear probing."""
    table = np.empty(4 * len(literals) + 1, np.int32)
    table.fill(_EMPTY_SLOT)
    for c in range(len(literals)):
        code = 0
        for literal in literals[c]:
            code = (code * _HASH_FACTOR + literal) & _HASH_MASK

        slot = code % len(table)
        while table[slot] != _EMPTY_SLOT:
            is_same = True
            for a in range(literals.shape[1]):
                is_same &= literals[c, a] == literals[table[slot], a]
            if is_same:
                break
            slot = (slot + 1) % len(table)

        if table[slot] == _EMPTY_SLOT:
            table[slot] = c
        firsts[c] = table[slot]


@lean_kernel
def _add_products(literals: IndexMatrix, multipliers: Floats, matrix: Matrix) -> None:
    """Add each cut's multiplier times sum_{a<b} l_a l_b to s' matrix s, half on each side of the diagonal."""
    for c in range(len(literals)):
        for a in range(literals.shape[1]):
            for b in range(a):
                first = literals[c, a]
                second = literals[c, b]
                signs_differ = (first ^ second) & 1
                half = multipliers[c] * (0.5 - signs_differ)
                matrix[first >> 1, second >> 1] += half
                matrix[second >> 1, first >> 1] += half

"""The cut pool of the first-order engine.

A cut enters with the multiplier 0, or with the one that it inherits. It leaves when its multiplier has been 0
for a while. The cuts act on the Lagrangian only through V' diag(mu) V. So a pool that grows too large is
replaced by that matrix's eigenvectors, which are at most n + 1 and give the same bound.

As a row of the LP, a cut v is

    v_0^2 + sum_i v_i (2 v_0 + v_i) x_i + sum_{i<j} 2 v_i v_j X_ij >= 0.

Cuts often point much the same way, and then push Y together. So a cut's step is limited by its *overlap*: the
sum of the sizes of its row's inner products with all cuts' rows, its own included.
"""

import numpy as np

from qkpbb.bounds.cpa import parameters
from qkpbb.bounds.cpa.pdhg.model import padded
from qkpbb.bounds.cpa.pdhg.steps import Cuts
from qkpbb.bounds.cpa.separation import FloatArray
from qkpbb.runtime.arrays import Floats32, Ints, Matrix32
from qkpbb.runtime.jit import helper, lean_kernel

_OVERLAP_FLOOR = 1e-3  # a subtraction leaves at least this share of an overlap, so rounding cannot leave 0
_MIN_OVERLAP = 1e-12  # a step is divided by it


class CutPool:
    """The cuts of one node, as padded unit vectors.

    `size` is the side of Y. The primal step sizes weigh the inner products.
    """

    def __init__(self, size: int, pair_step: float, item_step: float) -> None:
        self._size = size
        self._pair_step = pair_step
        self._item_step = item_step
        self._count = 0
        # These have room for more than `_count` cuts.
        self._store = Cuts(padded(np.empty((0, size))), np.empty(0, np.float32), np.empty(0, np.float32))
        self._idle_rounds = np.empty(0, np.int64)

    def __len__(self) -> int:
        return self._count

    @property
    def cuts(self) -> Cuts:
        """Views of the present cuts, through which the steps change their multipliers."""
        store = self._store
        count = self._count
        return Cuts(store.vectors[:count], store.multipliers[:count], store.overlaps[:count])

    def add(self, cuts: FloatArray, multipliers: FloatArray | None = None) -> None:
        """Add cuts of any length but 0. Multipliers, if given, are for the cuts at that length."""
        start = self._count
        stop = start + len(cuts)
        if stop > len(self._idle_rounds):
            self._make_room(2 * stop + parameters.PARAMETERS.small_pool)
        self._store.vectors[start:stop, : self._size] = cuts
        self._store.multipliers[start:stop] = 0 if multipliers is None else multipliers
        self._idle_rounds[start:stop] = 0
        self._count = stop
        _admit(self._store, start, stop, self._pair_step, self._item_step)

    def drop_idle(self, max_age: int) -> None:
        """Drop the cuts whose multiplier has been 0 for more than `max_age` rounds. Call it once a round."""
        idle_rounds = self._idle_rounds[: self._count]
        self._count = _drop_idle(self._store, idle_rounds, max_age, self._pair_step, self._item_step)

    def aggregate_if_full(self) -> None:
        """Replace too many cuts by the eigenvectors of V' diag(mu) V, with its eigenvalues as multipliers."""
        tuned = parameters.PARAMETERS
        n = self._size - 1
        if len(self) <= max(n + tuned.spare_cuts, tuned.small_pool):
            return

        cuts, mu = self.active()
        values, vectors = np.linalg.eigh((cuts.T * mu) @ cuts)
        is_kept = values > tuned.negligible_multiplier * values[-1]
        self._count = 0
        self.add(vectors.T[is_kept], values[is_kept])

    def active(self) -> tuple[Matrix32, Floats32]:
        """Return copies of the cuts that have a positive multiplier, unpadded, and of those multipliers."""
        is_active = (self._store.multipliers[: self._count] > 0).nonzero()[0]
        return self._store.vectors[is_active, : self._size], self._store.multipliers[is_active]

    def _make_room(self, room: int) -> None:
        """Move the cuts to arrays that hold so many."""
        old = self.cuts
        vectors = np.zeros((room, old.vectors.shape[1]), np.float32)
        self._store = Cuts(vectors, np.empty(room, np.float32), np.empty(room, np.float32))
        for new_array, old_array in zip(self._store, old, strict=True):
            new_array[: self._count] = old_array
        idle_rounds = np.empty(room, np.int64)
        idle_rounds[: self._count] = self._idle_rounds[: self._count]
        self._idle_rounds = idle_rounds


@helper
def _inner_product(vectors: Matrix32, first: int, second: int, pair_step: float, item_step: float) -> float:
    """Return the size of the inner product of two cuts' rows, weighed by the primal steps.

    On the pairs, that of the cuts u and v is about 2 (u . v)^2, so their rows need not be written out.
    """
    u = vectors[first]
    v = vectors[second]
    twice_u0 = u[0] + u[0]
    twice_v0 = v[0] + v[0]

    # The loop takes whole rows, so that it vectorises. These starts cancel what it adds for entry 0.
    on_pairs = -u[0] * v[0]
    on_items = on_pairs * (twice_u0 + u[0]) * (twice_v0 + v[0])
    for i in range(len(u)):
        on_pairs += u[i] * v[i]
        on_items += u[i] * v[i] * (twice_u0 + u[i]) * (twice_v0 + v[i])
    return float(2 * pair_step * on_pairs * on_pairs + item_step * abs(on_items))


@lean_kernel
def _admit(cuts: Cuts, start: int, stop: int, pair_step: float, item_step: float) -> None:
    """Scale the cuts from `start` to `stop` to length 1, and bring all overlaps up to date."""
    vectors, multipliers, overlaps = cuts
    for new in range(start, stop):
        vector = vectors[new]
        squared_length = 0.0
        for i in range(len(vector)):
            squared_length += vector[i] * vector[i]
        factor = 1 / np.sqrt(squared_length)
        for i in range(len(vector)):
            vector[i] *= factor
        multipliers[new] *= squared_length

        overlap = _MIN_OVERLAP
        for k in range(new + 1):
            inner_product = _inner_product(vectors, new, k, pair_step, item_step)
            overlaps[k] += inner_product
            overlap += inner_product
        overlaps[new] = overlap


@lean_kernel
def _drop_idle(cuts: Cuts, idle_rounds: Ints, max_age: int, pair_step: float, item_step: float) -> int:
    """Age the cuts, and put the last one in the place of each that is too old. Return how many remain."""
    vectors, multipliers, overlaps = cuts
    count = len(idle_rounds)
    for old in range(count - 1, -1, -1):
        idle_rounds[old] = 0 if multipliers[old] > 0 else idle_rounds[old] + 1
        if idle_rounds[old] <= max_age:
            continue

        for k in range(count):
            inner_product = _inner_product(vectors, old, k, pair_step, item_step)
            overlaps[k] = max(overlaps[k] - inner_product, _OVERLAP_FLOOR * overlaps[k])
        count -= 1
        multipliers[old] = multipliers[count]
        overlaps[old] = overlaps[count]
        idle_rounds[old] = idle_rounds[count]
        for i in range(vectors.shape[1]):
            vectors[old, i] = vectors[count, i]
    return count

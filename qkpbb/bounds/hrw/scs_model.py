"""The dual problem of bound.py as SCS wants it, and the way to and from SCS's variables.

SCS minimises c . x subject to b - A x lying in a cone. Here its x is (y, u), and b - A x is (u, Z), which
must be non-negative and positive semidefinite. Its dual variables, which it calls y, are the products' values
and the relaxation's matrix of the signs.

At small capacities most signs are -1, and SCS crawls. So it works on centred signs t, with s = T t:

    s_i = deviation t_i + mean t_n,   s_n = t_n,   where   deviation^2 = 1 - mean^2.

`mean` is about the mean sign of a solution. SCS sees T'ZT in place of Z, and s_i^2 = 1 becomes
t_i (t_i + 2 mean / deviation t_n) = 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qkpbb.bounds.auto.sdp.model import Quadratic
from qkpbb.bounds.dense_rows import inherited
from qkpbb.bounds.hrw.products import ProductRows
from qkpbb.bounds.hrw.scs_process import ScsAnswer
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Indices, Ints, Matrix


@dataclass(frozen=True)
class ScsScalingParameters:
    """How the problem is scaled for SCS. Set by hand."""

    max_mean: float = 0.95  # in size, so that the deviation stays away from 0
    profit_unit: float = 0.3  # as a share of the objective's absolute sum per item


PARAMETERS = ScsScalingParameters()


@dataclass(frozen=True, slots=True)
class ScsIterate:
    """Where SCS stands, in plain signs and in units of profit. It is the children's warm start too."""

    items: Indices
    y: Floats  # the multipliers of s_i^2 = 1, the last for s_n
    products: Matrix  # a row for each product: its multiplier u, and its value
    product_numbers: Ints
    moments: Matrix  # the relaxation's stand-in for s s'
    step_scale: float  # SCS's setting `scale`, as it has adapted it

    @property
    def u(self) -> Floats:
        return self.products[:, 0]

    @property
    def nbytes(self) -> int:
        return self.moments.nbytes + self.products.nbytes + self.product_numbers.nbytes

    def moments_of_items(self) -> Matrix:
        """Return Y = [[1, x'], [x, X]]. The last sign stands for 1, and x_i = (s_i + s_n) / 2."""
        n = len(self.moments) - 1
        from_signs = np.zeros((n + 1, n + 1))
        from_signs[0, n] = 1
        from_signs[1:, n] = 0.5
        from_signs[1:, :n] = np.eye(n) / 2
        return from_signs @ self.moments @ from_signs.T / self.moments[n, n]


class ScsModel:
    """The relaxation of one node."""

    def __init__(self, sub: Subproblem) -> None:
        n = sub.n
        self.sub = sub
        self.objective = Quadratic.objective(sub)

        self._mean = min(max(2 * _chosen_share(sub) - 1, -PARAMETERS.max_mean), PARAMETERS.max_mean)
        self._deviation = math.sqrt(1 - self._mean**2)
        self._transform = np.diag(np.append(np.full(n, self._deviation), 1))  # T
        self._transform[:n, n] = self._mean
        sparse_transform = sparse.csr_array(self._transform)
        self._products = ProductRows.of(sub).normalised(sparse_transform)

        # The coefficient of t_n^2 is a constant, which would only spoil the scale.
        centred_objective = self._transform.T @ self.objective.matrix @ self._transform
        self._constant = centred_objective[n, n]
        centred_objective[n, n] = 0
        self._unit = PARAMETERS.profit_unit * float(np.abs(centred_objective).sum()) / n or 1.0

        # SCS packs a symmetric matrix as its lower triangle by columns, off the diagonal times sqrt(2).
        self._triangle = np.triu_indices(n + 1)
        rows, columns = self._triangle
        self._packing_factors = np.where(rows == columns, 1, math.sqrt(2))

        zeros = np.zeros(self._products.size)
        self._a = self._constraint_matrix(sparse_transform)
        self._b = np.append(zeros, -self._packed(centred_objective) / self._unit)
        self._c = np.append(np.ones(n + 1), zeros)

    @property
    def entry_count(self) -> int:
        return self._a.nnz

    def data(self) -> dict[str, object]:
        return {"A": self._a, "b": self._b, "c": self._c}

    def cones(self) -> dict[str, object]:
        """Return the number of non-negative rows, and the side of the semidefinite matrix."""
        return {"l": self._products.size, "s": [self.sub.n + 1]}

    def lagrangian(self, u: Floats) -> Quadratic:
        """Return the objective plus the products times u. It is at least the objective on every solution."""
        matrix, magnitude = self._products.weighted_sum(np.maximum(u, 0))
        objective = self.objective
        return Quadratic(objective.offset, objective.matrix + matrix, objective.magnitude + magnitude)

    def lowest_eigenvalue(self, lagrangian: Quadratic, y: Floats) -> float:
        """Return the lowest eigenvalue of the Z that SCS sees, in the units of y."""
        centred = self._transform.T @ (np.diag(y) - lagrangian.matrix) @ self._transform
        return np.linalg.eigvalsh(centred)[0] / self._deviation**2

    def iterate_of(self, answer: ScsAnswer) -> ScsIterate | None:
        """Undo the centring and the scaling of SCS's answer. Return None if the answer is of no use."""
        n = self.sub.n
        multipliers = answer["x"]
        values = answer["y"][: self._products.size]
        centred = self._unpacked(answer["y"][self._products.size :])
        if not (np.isfinite(multipliers).all() and np.isfinite(centred).all() and centred[n, n] > 0):
            return None

        y = multipliers[: n + 1] * self._unit
        y[:n] /= self._deviation**2
        y[n] += self._constant - self._mean**2 * y[:n].sum()
        u = multipliers[n + 1 :] * self._unit / self._deviation
        return ScsIterate(
            items=self.sub.items,
            y=y,
            products=np.column_stack([u, values]),
            product_numbers=self._products.numbers,
            moments=self._transform @ centred @ self._transform.T,
            step_scale=answer["info"]["scale"],
        )

    def warm_start(self, start: ScsIterate) -> dict[str, Floats]:
        """Return SCS's variables for an iterate of this node or of an ancestor. It undoes `iterate_of`."""
        kept = np.append(np.searchsorted(start.items, self.sub.items), len(start.items))
        y = start.y[kept]
        moments = start.moments[np.ix_(kept, kept)]
        u, values = inherited(start.products, start.product_numbers, self._products.numbers).T
        if len(kept) < len(start.y):
            # Fixing items has changed the constant. Choose the last y so that there is no duality gap.
            y[-1] = (self.lagrangian(u).matrix * moments).sum() - y[:-1].sum()

        of_items = y[:-1] * self._deviation**2
        of_constant = y[-1] - self._constant + self._mean**2 * y[:-1].sum()
        multipliers = np.concatenate([of_items, [of_constant], u * self._deviation]) / self._unit
        centred = np.linalg.solve(self._transform, np.linalg.solve(self._transform, moments).T)
        return {
            "x": multipliers,
            "y": np.append(values, self._packed(centred)),
            "s": self._b - self._a @ multipliers,
        }

    def _constraint_matrix(self, transform: sparse.csr_array) -> sparse.csc_matrix:
        """Return A. Its columns are y and then u, and its rows are u >= 0 and then the packed T'ZT."""
        n = self.sub.n
        each = sparse.eye_array(n + 1, format="csr")  # row i picks entry i of a vector
        last = each[np.full(n + 1, n)]  # every row picks entry n

        shifts = sparse.diags_array(np.append(np.full(n, 2 * self._mean / self._deviation), 0))
        squares = _packed_products(each, each + shifts @ last)

        factors = (each + last) @ transform / self._deviation  # s_i + s_n, in t
        products = _packed_products(factors[self._products.factors], self._products.slacks @ transform)

        blocks = [
            [None, -sparse.eye_array(self._products.size)],
            [-squares, products],
        ]
        return sparse.csc_matrix(sparse.block_array(blocks))

    def _packed(self, matrix: Matrix) -> Floats:
        return matrix[self._triangle] * self._packing_factors

    def _unpacked(self, packed: Floats) -> Matrix:
        entries = packed / self._packing_factors
        matrix = np.empty((self.sub.n + 1, self.sub.n + 1))
        matrix[self._triangle] = entries
        matrix.T[self._triangle] = entries
        return matrix


def _chosen_share(sub: Subproblem) -> float:
    """Estimate the share of the items that a solution takes."""
    total_weight = int(sub.weights.sum())
    if sub.rules is None:
        return sub.capacity / max(1, total_weight)

    share = sub.capacity / total_weight if sub.capacity < total_weight else 0.5
    return max(min(share, sub.max_count / sub.n), sub.min_count / sub.n)


def _packed_products(left: sparse.csr_array, right: sparse.csr_array) -> sparse.coo_array:
    """Return a matrix whose column k is sym(a b') in SCS's packing, for row k of `left` and of `right`."""
    count, side = left.shape

    # Pair each entry a_i of `left` with each entry b_j in the same row of `right`.
    left_entries = left.tocoo()
    pairings = right[left_entries.row].tocoo()
    columns = left_entries.row[pairings.row]
    i = left_entries.col[pairings.row].astype(np.int64)
    j = pairings.col

    # Off the diagonal, sym halves a_i b_j and the packing multiplies it by sqrt(2).
    values = left_entries.data[pairings.row] * pairings.data * np.where(i == j, 1, math.sqrt(0.5))
    low = np.minimum(i, j)
    high = np.maximum(i, j)
    places = low * side - low * (low + 1) // 2 + high
    return sparse.coo_array((values, (places, columns)), shape=(side * (side + 1) // 2, count))

"""Adjacency lists in two arrays, as kernels take them."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qkpbb.runtime.arrays import IndexMatrix, Indices, Ints


class Graph(NamedTuple):
    """Node i has the neighbours from starts[i] up to starts[i + 1], in ascending order."""

    starts: Ints
    neighbours: Indices

    @classmethod
    def of_edges(cls, ends: IndexMatrix, n: int) -> Self:
        """Build an undirected graph on n nodes from a row for each edge. A repeated edge counts once."""
        if not len(ends):
            return cls(np.zeros(n + 1, np.int64), np.empty(0, np.int32))
        tails = ends.ravel()
        heads = ends[:, ::-1].ravel()
        matrix = sparse.csr_array((np.ones(ends.size, np.bool_), (tails, heads)), (n, n))
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32))

    @classmethod
    def of_groups(cls, groups: Indices, n: int) -> Self:
        """List the members of each of n groups, where k is a member of groups[k]."""
        starts = np.bincount(groups + 1, minlength=n + 1).cumsum()
        members = np.argsort(groups, kind="stable").astype(np.int32)
        return cls(starts, members)

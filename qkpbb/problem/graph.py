"""Adjacency lists in two arrays."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qkpbb.runtime.arrays import IndexMatrix, Indices, Ints


class Graph(NamedTuple):
    starts: Ints
    neighbours: Indices  # ascending for each node

    @classmethod
    def of_edges(cls, ends: IndexMatrix, n: int) -> Self:
        """Each edge stands at both of its ends, once."""
        if not len(ends):
            return cls(np.zeros(n + 1, np.int64), np.empty(0, np.int32))
        marks = np.ones(ends.size, np.bool_)
        matrix = sparse.csr_array((marks, (ends.ravel(), ends[:, ::-1].ravel())), (n, n))
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32))

    @classmethod
    def of_groups(cls, groups: Indices, n: int) -> Self:
        """For each of n groups, the places that belong to it."""
        starts = np.bincount(groups + 1, minlength=n + 1).cumsum()
        return cls(starts, np.argsort(groups, kind="stable").astype(np.int32))

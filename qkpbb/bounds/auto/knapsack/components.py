"""The connected components of the graph of pairs. No pair joins two of them, so their profits add up."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, IntMatrix, Ints


class ComponentChoices(NamedTuple):
    """Every choice among the items of one component."""

    members: Ints  # the items' places in the node
    choices: IntMatrix  # a row of 0 and 1 for each choice, with a column for each member
    weights: Ints  # of each choice
    profits: Floats


def find_components(sub: Subproblem) -> list[Ints]:
    """Return the members of each component. An item without pairs is in none."""
    starts, partners, _ = sub.pairs
    paired = np.flatnonzero(np.diff(starts))
    if len(paired) == 0:
        return []
    graph = sparse.csr_array((np.ones(len(partners)), partners, starts), (sub.n, sub.n))
    _, all_labels = connected_components(graph, directed=False)
    labels = all_labels[paired]
    return [paired[labels == label] for label in np.unique(labels)]


def list_choices(sub: Subproblem, members: Ints) -> ComponentChoices:
    """List all choices among a component's items, with their weights and profits."""
    starts, partners, pair_profits = sub.pairs
    matrix = np.diag(sub.profits[members])
    for row, item in enumerate(members):
        entries = slice(starts[item], starts[item + 1])
        matrix[row, members.searchsorted(partners[entries])] = pair_profits[entries]

    size = len(members)
    choices = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
    return ComponentChoices(
        members=members,
        choices=choices,
        weights=choices @ sub.weights[members],
        profits=((choices @ np.triu(matrix)) * choices).sum(axis=1),
    )

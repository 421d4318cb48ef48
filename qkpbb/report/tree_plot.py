"""A picture of a search tree, with each node's bound as its height.

A node's *place* is its index in the list of nodes, where a parent comes before its children.
"""

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from qkpbb.errors import InputError
from qkpbb.formats.tree_file import read_tree
from qkpbb.report.drawing import BLUE, GREEN, GREY, ORANGE, axes_or_new, picture, rounded, shortened
from qkpbb.report.labels import ABOVE, BELOW, FAR, LEFT, RIGHT, DotLabels
from qkpbb.result import TreeNode
from qkpbb.runtime.arrays import Floats, Ints, Matrix
from qkpbb.runtime.files import PathLike
from qkpbb.text.words import counted

_SIZE = (8, 4.8)
_LABELS_AN_INCH = 4.5  # more would overlap
_MAX_AS_VECTORS = 2_000  # more nodes are drawn as pixels, so that the file stays small
_PAST_THE_BEST = 0.2  # of the tree's height; a bound that is further past the best solution is drawn there

_NO_PARENT = -1


class _OutcomeLook(NamedTuple):
    """How the nodes with one outcome are drawn."""

    colour: str
    marker: str
    label: str


_LOOKS = {
    "branched": _OutcomeLook(BLUE, "o", "branched"),
    "pruned": _OutcomeLook(ORANGE, "v", "pruned"),
    "leaf": _OutcomeLook(GREY, "s", "settled by its limits"),
    "searched": _OutcomeLook(GREEN, "D", "subtree searched at once"),
}


class _DrawnTree:
    """Where each node of a tree goes, and how large it is drawn."""

    def __init__(self, nodes: list[TreeNode]) -> None:
        self.nodes = nodes
        self.best = nodes[-1].best
        self.parents = _parent_places(nodes)
        self.children = np.flatnonzero(self.parents != _NO_PARENT)
        self.leaves = _leaf_counts(self.parents)
        x = _x_positions(self.parents, self.leaves)
        y = _heights(nodes, self.best)
        self.positions: Matrix = np.column_stack([x, y])

        self.scale = float(np.clip((40 / len(nodes)) ** 0.35, 0.1, 1))  # full size up to 40 nodes
        self.is_rasterized = len(nodes) > _MAX_AS_VECTORS


def plot_tree(tree: PathLike | Iterable[TreeNode], ax: Axes | None = None) -> Axes:
    """Draw a tree: the file that `solve(tree=...)` wrote, or the nodes that a listener heard of."""
    nodes = _nodes_of(tree)
    ax = axes_or_new(ax, _SIZE)
    title = counted(len(nodes), "node") if nodes else "no nodes: the run ended before its tree"
    ax.set_title(title, loc="left")
    ax.set(xticks=[], ylabel="bound")
    ax.spines[["top", "right", "bottom"]].set_visible(False)
    if not nodes:
        return ax

    drawn = _DrawnTree(nodes)
    _draw_edges(ax, drawn)
    _draw_nodes(ax, drawn)
    _draw_best(ax, drawn)
    inches = ax.bbox.width / ax.figure.dpi
    if len(nodes) <= _LABELS_AN_INCH * inches:
        _label_decisions(ax, drawn)

    ax.ticklabel_format(axis="y", useOffset=False)
    ax.legend(
        frameon=False,
        fontsize=8,
        markerscale=1 / drawn.scale,
        ncols=2,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
    )
    return ax


def save_tree(path: PathLike, tree: PathLike) -> None:
    """Write the picture of a tree's file to a file."""
    with picture(path, _SIZE) as figure:
        plot_tree(tree, figure.subplots())


def _nodes_of(tree: PathLike | Iterable[TreeNode]) -> list[TreeNode]:
    """Return the nodes of what a user gave as a tree, or raise `InputError`."""
    if isinstance(tree, str | os.PathLike):
        return read_tree(tree)
    if isinstance(tree, Iterable):
        nodes = list(tree)
        if all(isinstance(node, TreeNode) for node in nodes):
            return nodes
    raise InputError("expected the file that solve(tree=FILE) wrote, or the nodes that a listener heard of")


# Where the nodes go


def _parent_places(nodes: Sequence[TreeNode]) -> Ints:
    """Return the place of each node's parent, or `_NO_PARENT` if that is not in the list."""
    place_of: dict[int | None, int] = {}
    parents = np.empty(len(nodes), np.int64)
    for place, node in enumerate(nodes):
        parents[place] = place_of.get(node.parent, _NO_PARENT)
        place_of[node.node] = place
    return parents


def _leaf_counts(parents: Ints) -> Floats:
    """Return how many leaves each node's subtree has.

    The missing sibling of an only child counts as one. Or else a chain of such children would be a vertical
    line, on which nodes with equal bounds hide each other.
    """
    child_counts = np.bincount(parents[parents != _NO_PARENT], minlength=len(parents))
    leaves = (child_counts == 1).astype(np.float64)
    for place in reversed(range(len(parents))):
        leaves[place] = max(leaves[place], 1)
        if parents[place] != _NO_PARENT:
            leaves[parents[place]] += leaves[place]
    return leaves


def _x_positions(parents: Ints, leaves: Floats) -> Floats:
    """Give each leaf one unit of width, and put each node above the middle of its leaves."""
    x = np.empty(len(parents))
    next_child_starts = {_NO_PARENT: 0.0}  # by the parent's place
    for place, parent in enumerate(parents.tolist()):
        start = next_child_starts[parent]
        next_child_starts[parent] += leaves[place]
        next_child_starts[place] = start
        x[place] = start + leaves[place] / 2
    return x


def _heights(nodes: Sequence[TreeNode], best: float | None) -> Floats:
    """Return each node's bound, but cut off a little past the best solution. A node with none is there too.

    Without a solution, the bound that is furthest from the root's takes its part. For costs, bounds rise.
    """
    bounds = np.array([node.bound for node in nodes], np.float64)
    known = bounds[np.isfinite(bounds)]
    if not len(known):
        return np.zeros(len(nodes))

    root = known[0]
    level = known[np.abs(known - root).argmax()] if best is None else best
    cut = level - _PAST_THE_BEST * (root - level)
    bounds = np.where(np.isfinite(bounds), bounds, cut)
    return np.maximum(bounds, cut) if root >= level else np.minimum(bounds, cut)


# Drawing them


def _draw_edges(ax: Axes, tree: _DrawnTree) -> None:
    """Join each node to its parent. In a large tree, an edge is the bolder the more hangs from it."""
    starts = tree.positions[tree.parents[tree.children]]
    ends = tree.positions[tree.children]
    edges = list(np.stack([starts, ends], axis=1))
    shares = tree.leaves[tree.children] / tree.leaves.max()
    widths = 1.2 * np.maximum(tree.scale, shares**0.3)
    lines = LineCollection(edges, color=GREY, linewidths=widths, alpha=0.8, rasterized=tree.is_rasterized)
    ax.add_collection(lines)


def _draw_nodes(ax: Axes, tree: _DrawnTree) -> None:
    """Mark each node by its outcome, and count each outcome for the legend."""
    outcomes = np.array([node.outcome for node in tree.nodes])
    for outcome, look in _LOOKS.items():
        positions = tree.positions[outcomes == outcome]
        if len(positions):
            ax.plot(
                *positions.T,
                look.marker,
                color=look.colour,
                markersize=7 * tree.scale,
                markeredgewidth=0,
                label=f"{look.label} ({len(positions):,})",
                rasterized=tree.is_rasterized,
            )


def _draw_best(ax: Axes, tree: _DrawnTree) -> None:
    """Draw a line at the best solution. For costs, turn the axis over, so that the root stays on top."""
    if tree.best is None:
        return
    label = f"best solution, {rounded(tree.best)}"
    ax.axhline(tree.best, color="black", linewidth=0.8, linestyle="--", label=label)
    _, root_height = tree.positions[0]
    if root_height < tree.best and not ax.yaxis_inverted():
        ax.invert_yaxis()


def _label_decisions(ax: Axes, tree: _DrawnTree) -> None:
    """Write the decision that led to each node: best below a leaf, or on the side away from its parent."""
    x = tree.positions[:, 0]
    labels = DotLabels(ax, tree.positions, radius=3 * tree.scale)
    for place in tree.children:
        node = tree.nodes[place]
        outer, *sides = [*LEFT, *RIGHT] if x[place] < x[tree.parents[place]] else [*RIGHT, *LEFT]
        spots = [outer, ABOVE, BELOW] if node.outcome == "branched" else [BELOW, outer, ABOVE]
        spots += [*sides, *FAR]
        labels.write(shortened(node.decision, 18), tree.positions[place], spots, fontsize=7, color="#444444")
    ax.margins(0.12)

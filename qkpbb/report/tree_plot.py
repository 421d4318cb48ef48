"""A picture of a search tree, with each node's bound as its height."""

import os
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from qkpbb.errors import InputError
from qkpbb.formats.tree_file import read_tree
from qkpbb.report.drawing import BLUE, GREY, ORANGE, as_text, axes_or_new, picture, rounded, shortened
from qkpbb.result import TreeNode
from qkpbb.runtime.arrays import Floats, Ints
from qkpbb.runtime.files import PathLike
from qkpbb.text.words import counted

_SIZE = (8, 4.8)
_LOOKS = {
    "branched": (BLUE, "o", "branched"),
    "pruned": (ORANGE, "v", "pruned"),
    "leaf": (GREY, "s", "settled by its limits"),
    "searched": ("#009E73", "D", "subtree searched at once"),
}
_LABELS_AN_INCH, _MOST_AS_VECTORS = 4.5, 2_000
_BELOW_THE_BEST = 0.2  # of the tree's height; a bound that is further off is drawn there


def plot_tree(tree: PathLike | Iterable[TreeNode], ax: Axes | None = None) -> Axes:
    """Draw a tree: the file that `solve(tree=...)` wrote, or the nodes that a listener heard of."""
    nodes = read_tree(tree) if isinstance(tree, str | os.PathLike) else _listed(tree)
    ax = axes_or_new(ax, _SIZE)
    ax.set_title(
        counted(len(nodes), "node") if nodes else "no nodes: the run ended before its tree", loc="left"
    )
    ax.set(xticks=[], ylabel="bound")
    ax.spines[["top", "right", "bottom"]].set_visible(False)
    if not nodes:
        return ax
    parents, best = _parents_of(nodes), nodes[-1].best
    (x, leaves), y = _positions(parents), _heights(nodes, best)
    is_large, scale = len(nodes) > _MOST_AS_VECTORS, float(np.clip((40 / len(nodes)) ** 0.35, 0.1, 1))
    children = np.flatnonzero(parents >= 0)
    edges = np.stack([np.column_stack([x, y])[ends] for ends in (parents[children], children)], axis=1)
    # In a large tree, an edge is the bolder the more hangs from it.
    widths = 1.2 * np.maximum(scale, (leaves[children] / leaves.max()) ** 0.3)
    ax.add_collection(
        LineCollection(list(edges), color=GREY, linewidths=widths, alpha=0.8, rasterized=is_large)
    )
    outcomes = np.array([node.outcome for node in nodes])
    for outcome, (colour, marker, label) in _LOOKS.items():
        if (shown := outcomes == outcome).any():
            name = f"{label} ({shown.sum():,})"
            ax.plot(
                x[shown], y[shown], marker, color=colour, ms=7 * scale, mew=0, label=name, rasterized=is_large
            )
    if best is not None:
        ax.axhline(
            best, color="black", linewidth=0.8, linestyle="--", label=f"best solution, {rounded(best)}"
        )
        if y[0] < best and not ax.yaxis_inverted():  # costs; the root stays on top
            ax.invert_yaxis()
    if len(nodes) <= _LABELS_AN_INCH * ax.bbox.width / ax.figure.dpi:  # more would overlap
        _label(ax, [nodes[k] for k in children], edges)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.legend(
        frameon=False, fontsize=8, markerscale=1 / scale, ncols=2, loc="upper center", bbox_to_anchor=(0.5, 0)
    )
    return ax


def save_tree(path: PathLike, tree: PathLike) -> None:
    with picture(path, _SIZE) as figure:
        plot_tree(tree, figure.subplots())


def _listed(tree: Iterable[TreeNode]) -> list[TreeNode]:
    nodes = list(tree) if isinstance(tree, Iterable) else [tree]
    if not all(isinstance(node, TreeNode) for node in nodes):
        raise InputError(
            "expected the file that solve(tree=FILE) wrote, or the nodes that a listener heard of"
        )
    return nodes


def _parents_of(nodes: Sequence[TreeNode]) -> Ints:
    """Places in the list, where a parent comes before its children. -1 for a root."""
    places: dict[int | None, int] = {}
    parents = np.empty(len(nodes), np.int64)
    for place, node in enumerate(nodes):
        parents[place], places[node.node] = places.get(node.parent, -1), place
    return parents


def _positions(parents: Ints) -> tuple[Floats, Floats]:
    """And how many leaves each node has. A parent stands above the middle of its leaves."""
    widths = np.zeros(len(parents) + 1)  # the last is that of all roots
    for place in reversed(range(len(parents))):
        widths[place] = max(widths[place], 1)
        widths[parents[place]] += widths[place]
    x, free_from = np.empty(len(parents)), np.zeros_like(widths)
    for place, parent in enumerate(parents.tolist()):
        free_from[place] = free_from[parent]
        free_from[parent] += widths[place]
        x[place] = free_from[place] + widths[place] / 2
    return x, widths[:-1]


def _heights(nodes: Sequence[TreeNode], best: float | None) -> Floats:
    bounds = np.array([node.bound for node in nodes], np.float64)
    known = bounds[np.isfinite(bounds)]
    if not len(known):
        return np.zeros(len(nodes))
    top = known[0]
    level = known[np.abs(known - top).argmax()] if best is None else best
    floor = level - _BELOW_THE_BEST * (top - level)
    bounds = np.where(np.isfinite(bounds), bounds, floor)
    return np.maximum(bounds, floor) if top >= level else np.minimum(bounds, floor)


def _label(ax: Axes, nodes: list[TreeNode], edges: np.ndarray) -> None:
    for node, (parent, child) in zip(nodes, edges, strict=True):
        offset, side = ((-4, 4), "right") if child[0] < parent[0] else ((4, 4), "left")
        if node.outcome != "branched":
            offset, side = (0, -12), "center"
        style = as_text(fontsize=7, color="#444444", ha=side)
        ax.annotate(shortened(node.decision, 18), child, offset, textcoords="offset points", **style)
    ax.margins(0.08)

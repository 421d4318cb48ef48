"""A picture of points, and of those that are chosen."""

import numpy as np
from matplotlib.axes import Axes
from scipy.linalg import eigh

from qkpbb.problem.points import Points
from qkpbb.report.drawing import GREY, ORANGE, as_text, shortened
from qkpbb.runtime.arrays import Mask, Matrix

_MOST_DRAWN, _MOST_NAMED, _MOST_FOR_AXES = 100_000, 25, 5_000


def draw_points(ax: Axes, points: Points, chosen: Mask, names: tuple[str, ...] | None) -> None:
    others, picked = np.flatnonzero(~chosen), np.flatnonzero(chosen)
    shown = np.sort(np.random.default_rng(0).permutation(others)[:_MOST_DRAWN])
    places, titles = in_the_plane(points)
    sample = f", {len(shown):,} of {len(others):,} drawn" * (len(shown) < len(others))
    for items, colour, size, label in (
        (shown, GREY, 4, f"not chosen{sample}"),
        (picked, ORANGE, 8, "chosen"),
    ):
        scale = float(np.clip((100 / max(1, len(items))) ** 0.3, 0.15, 1))
        ax.plot(
            *places[items].T, "o", color=colour, ms=size * scale, mew=0, alpha=0.6 if colour == GREY else 1,
            label=label, rasterized=len(items) > 2_000,
        )  # fmt: skip
    for item in picked if names and len(picked) <= _MOST_NAMED else ():
        assert names
        ax.annotate(
            shortened(names[item], 20),
            places[item],
            (5, 4),
            textcoords="offset points",
            **as_text(fontsize=8),
        )
    ax.set(xlabel=titles[0], ylabel=titles[1])
    ax.set_aspect("equal", adjustable="datalim")
    ax.spines[["top", "right"]].set_visible(False)
    for handle in ax.legend(
        frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.1)
    ).get_lines():
        handle.set_markersize(6)


def in_the_plane(points: Points) -> tuple[Matrix, tuple[str, str]]:
    table = points.coordinates
    if points.metric == "great-circle":
        return table[:, ::-1], ("longitude", "latitude")
    if table.shape[1] == 1:
        return np.pad(table, ((0, 0), (0, 1))), ("coordinate", "")
    if table.shape[1] == 2 or not points.n:
        return table, ("first coordinate", "second coordinate")
    table = points.embedded
    sample = table[:: 1 + len(table) // _MOST_FOR_AXES]
    centred, last = sample - (centre := sample.mean(axis=0)), table.shape[1] - 1
    variances, axes = eigh(centred.T @ centred, subset_by_index=(last - 1, last))
    first, second = variances[::-1].clip(min=0) / (np.vdot(centred, centred) or 1)
    titles = f"first principal component ({first:.0%} of the variance)", f"second ({second:.0%})"
    return table @ axes[:, ::-1] - centre @ axes[:, ::-1], titles

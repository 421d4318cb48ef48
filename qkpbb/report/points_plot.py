"""A picture of points, and of those that are chosen."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.linalg import eigh

from qkpbb.problem.points import Points
from qkpbb.report.drawing import GREY, ORANGE, shortened
from qkpbb.report.labels import ABOVE, BELOW, FAR, LEFT, RIGHT, DotLabels
from qkpbb.runtime.arrays import Mask, Matrix

POINTS_SIZE = (7.5, 6.5)

_MAX_DRAWN = 100_000  # of the points that are not chosen; of more, a sample is drawn
_MAX_AS_VECTORS = 2_000  # more are drawn as pixels, so that the file stays small
_MAX_NAMED = 25
_CHOSEN_SIZE = 8  # of a dot, in points
_MAX_FOR_COMPONENTS = 5_000  # the principal components come from a sample of about this size, at most


class Projection(NamedTuple):
    """Where to draw each point, and what the two axes are."""

    places: Matrix
    x_label: str
    y_label: str


def draw_points(ax: Axes, points: Points, chosen: Mask, names: tuple[str, ...] | None) -> None:
    """Draw the chosen points over the others, with their names if they are few."""
    places, x_label, y_label = in_the_plane(points)
    picked = np.flatnonzero(chosen)
    others = np.flatnonzero(~chosen)
    sample = np.sort(np.random.default_rng(0).permutation(others)[:_MAX_DRAWN])

    others_label = "not chosen"
    if len(sample) < len(others):
        others_label += f", {len(sample):,} of {len(others):,} drawn"
    _draw_dots(ax, places[sample], others_label, colour=GREY, size=4, alpha=0.6)
    _draw_dots(ax, places[picked], "chosen", colour=ORANGE, size=_CHOSEN_SIZE, alpha=1)

    if names and len(picked) <= _MAX_NAMED:
        _write_names(ax, places[picked], [names[item] for item in picked])

    ax.set(xlabel=x_label, ylabel=y_label)
    ax.set_aspect("equal", adjustable="datalim")
    ax.spines[["top", "right"]].set_visible(False)
    legend = ax.legend(frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.1))
    for handle in legend.get_lines():
        handle.set_markersize(6)


def _write_names(ax: Axes, places: Matrix, names: list[str]) -> None:
    """Name the chosen points, each where there is room."""
    labels = DotLabels(ax, places, radius=_CHOSEN_SIZE / 2)
    for place, name in zip(places, names, strict=True):
        labels.write(shortened(name, 20), place, [*RIGHT, *LEFT, ABOVE, BELOW, *FAR], fontsize=8)
    ax.margins(0.1)  # the chosen points lie on the rim


def _draw_dots(ax: Axes, places: Matrix, label: str, *, colour: str, size: float, alpha: float) -> None:
    """Draw a dot at each place: of this size up to 100 dots, and smaller the more there are."""
    scale = float(np.clip((100 / max(1, len(places))) ** 0.3, 0.15, 1))
    ax.plot(
        *places.T,
        "o",
        color=colour,
        markersize=size * scale,
        markeredgewidth=0,
        alpha=alpha,
        label=label,
        rasterized=len(places) > _MAX_AS_VECTORS,
    )


def in_the_plane(points: Points) -> Projection:
    """Give each point two coordinates, whatever number it has."""
    coordinates = points.coordinates
    dimensions = coordinates.shape[1]
    if points.metric == "great-circle":
        return Projection(coordinates[:, ::-1], "longitude", "latitude")
    if dimensions == 1:
        return Projection(np.pad(coordinates, ((0, 0), (0, 1))), "coordinate", "")
    if dimensions == 2 or points.n == 0:
        return Projection(coordinates, "first coordinate", "second coordinate")
    return _principal_components(points.embedded)


def _principal_components(coordinates: Matrix) -> Projection:
    """Project on the two eigenvectors of the scatter matrix that have the largest eigenvalues."""
    sample = coordinates[:: 1 + len(coordinates) // _MAX_FOR_COMPONENTS]
    centre = sample.mean(axis=0)
    centred = sample - centre

    last = coordinates.shape[1] - 1
    eigenvalues, eigenvectors = eigh(centred.T @ centred, subset_by_index=(last - 1, last))
    directions = eigenvectors[:, ::-1]  # the largest first
    total_variance = np.vdot(centred, centred) or 1
    first_share, second_share = eigenvalues[::-1].clip(min=0) / total_variance

    return Projection(
        places=coordinates @ directions - centre @ directions,
        x_label=f"first principal component ({first_share:.0%} of the variance)",
        y_label=f"second ({second_share:.0%})",
    )

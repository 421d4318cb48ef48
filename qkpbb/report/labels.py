"""Labels beside dots, placed so that none overprints a dot or another label."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from qkpbb.report.drawing import as_text
from qkpbb.runtime.arrays import Floats, Matrix

_POINTS_AN_INCH = 72


class Spot(NamedTuple):
    """Where a label may stand: so many points from its dot, with this horizontal alignment."""

    offset: tuple[float, float]
    alignment: Literal["left", "center", "right"]


BELOW = Spot((0, -12), "center")
ABOVE = Spot((0, 7), "center")
LEFT = [Spot((-5, 4), "right"), Spot((-6, -3), "right"), Spot((-5, -10), "right")]
RIGHT = [Spot((5, 4), "left"), Spot((6, -3), "left"), Spot((5, -10), "left")]
FAR = [Spot((0, -21), "center"), Spot((0, 16), "center")]


class DotLabels(Artist):
    """Moves each label to its first spot that is clear of dots and other labels, or hides it if none is.

    Only when the picture is drawn are its size and scale final. So this is an artist, and is drawn first.
    """

    zorder = 0

    def __init__(self, ax: Axes, dots: Matrix, radius: float) -> None:
        """Join the axes. The dots are in its data's coordinates, and their radius is in points."""
        super().__init__()
        self.set_in_layout(False)
        self._ax = ax
        self._dots = dots
        self._radius = radius
        self._labels: list[tuple[Annotation, Sequence[Spot]]] = []
        ax.add_artist(self)

    def write(self, text: str, dot: Floats, spots: Sequence[Spot], **style: object) -> None:
        """Add a label for the dot at this place. Its spots come in the order of preference."""
        look = as_text(in_layout=False, textcoords="offset points", **style)
        label = self._ax.annotate(text, (dot[0], dot[1]), (0, 0), **look)
        self._labels.append((label, spots))

    def draw(self, renderer: RendererBase) -> None:
        """Place the labels. This draws nothing itself."""
        radius = self._radius * self._ax.figure.dpi / _POINTS_AN_INCH
        centres = self._ax.transData.transform(self._dots)
        taken = [Bbox([centre - radius, centre + radius]) for centre in centres]
        for label, spots in self._labels:
            label.set_visible(True)
            for spot in spots:
                label.xyann = spot.offset
                label.set_horizontalalignment(spot.alignment)
                box = label.get_window_extent(renderer)
                is_inside = self._ax.bbox.containsx(box.x0) and self._ax.bbox.containsx(box.x1)
                if is_inside and not box.count_overlaps(taken):
                    taken.append(box.padded(radius / 4))
                    break
            else:
                label.set_visible(False)

"""What all figures of a study share: each variant's look, panels, logarithmic axes and legends."""

import math
import re
import textwrap
from itertools import cycle
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from matplotlib.typing import LineStyleType

MIN_SECONDS = 1e-3  # a logarithmic axis has no 0, so a shorter time is drawn here
LABEL_SIZE = 10

# Neighbours differ in hue and in lightness, also for the colour-blind; markers and dashes serve print.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#AA3399", "#C9A400", "#56B4E9", "#888888")
_MARKERS = "osD^vPX*<>h"  # more than there are colours, so that no look comes twice
_DASHES: tuple[LineStyleType, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))

_LINE_WIDTH = 1.8
_LETTERS_WITH_ROOM = 6  # a legend with longer names widens the figure
_INCHES_A_LETTER = 0.075
_INCHES_A_LINE = 0.17
_LEGEND_SIZE = 9
_NAME_WIDTH = 30  # in letters; a longer name is wrapped


class Plot(NamedTuple):
    """A figure of the report, with the name of its file and its caption."""

    name: str
    title: str
    note: str
    figure: Figure


class VariantLook(NamedTuple):
    """How one variant is drawn, in every figure alike."""

    colour: str
    marker: str
    dashes: LineStyleType

    def line_style(self) -> dict[str, object]:
        """Return matplotlib's properties for a line without markers."""
        return {"color": self.colour, "linestyle": self.dashes, "linewidth": _LINE_WIDTH}


def looks_of(labels: list[str]) -> dict[str, VariantLook]:
    """Give each label a look of its own."""
    looks = map(VariantLook, cycle(_COLOURS), cycle(_MARKERS), cycle(_DASHES))
    return dict(zip(labels, looks, strict=False))


def wrapped(name: str, width: int = _NAME_WIDTH) -> str:
    """Break a variant's name into lines, before its options where that is enough."""
    lines = [""]
    for part in re.split(r"(?=\+)", name):
        if len(lines[-1]) + len(part) <= width:
            lines[-1] += part
        else:
            lines += textwrap.wrap(part, width)
    text = "\n".join(filter(None, lines))
    return f" {text}" if text.startswith("_") else text  # a legend would leave such a name out


def panel_grid(
    count: int, *, max_columns: int, width: float, height: float, share_axes: bool = False
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels, each about so many inches wide and high."""
    columns = min(max_columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((1.2 + width * columns, 0.4 + height * rows), layout="constrained")

    panels = [figure.add_subplot(rows, columns, 1)]
    shared = panels[0] if share_axes else None
    for number in range(2, count + 1):
        panels.append(figure.add_subplot(rows, columns, number, sharex=shared, sharey=shared))
    return figure, panels


def add_legend(figure: Figure, axes: Axes) -> None:
    """Put the legend of these axes beside the figure, which grows for long names and for many."""
    handles, labels = axes.get_legend_handles_labels()
    lines = [line for label in labels for line in label.splitlines()]
    extra_letters = max(0, max(map(len, lines), default=0) - _LETTERS_WITH_ROOM)
    figure.set_figwidth(figure.get_figwidth() + _INCHES_A_LETTER * extra_letters)
    figure.set_figheight(max(figure.get_figheight(), _INCHES_A_LINE * (len(lines) + len(labels) / 2 + 1)))
    figure.legend(handles, labels, loc="outside right upper", frameon=False, fontsize=_LEGEND_SIZE)


def log_x(axes: Axes, label: str = "") -> None:
    """Make the x axis logarithmic, and draw a grid."""
    axes.set(xscale="log", xlabel=label)
    _label_log_axis(axes.xaxis)
    axes.grid(alpha=0.25)


def log_y(axes: Axes, label: str = "") -> None:
    """Make the y axis logarithmic."""
    axes.set(yscale="log", ylabel=label)
    _label_log_axis(axes.yaxis)


def plain_numbers() -> FuncFormatter:
    """Return a formatter that writes 100, and not a power of ten."""
    return FuncFormatter(lambda value, _: f"{value:g}")


def _label_log_axis(axis: Axis) -> None:
    """Label the powers of ten, and the ticks between them as far as there is room."""

    def minor_label(value: float, _: int) -> str:
        low, high = axis.get_view_interval()
        first_digit = f"{value:e}"[0]
        return f"{value:g}" if first_digit in _labelled_digits(low, high) else ""

    axis.set_major_formatter(plain_numbers())
    axis.set_minor_formatter(FuncFormatter(minor_label))
    axis.set_tick_params(which="both", labelsize=8.5)


def _labelled_digits(low: float, high: float) -> str:
    """Return the first digits of the minor ticks that get a label, on an axis from low to high."""
    if high < 4 * low:
        return "123456789"
    if high < 150 * low:
        return "25"
    return ""

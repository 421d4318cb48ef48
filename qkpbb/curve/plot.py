"""A picture of the budget curve, and of which items are in at each budget."""

import warnings
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from qkpbb.curve.steps import Step
from qkpbb.result import printable
from qkpbb.runtime.files import PathLike, replacing

_PROVEN, _UNPROVEN = "#0072B2", "#E69F00"
_MOST_LABELS, _MOST_MARKS, _COLUMNS, _MOST_ROWS = 120, 150, 1600, 1600


def save_plot(
    path: PathLike, steps: list[Step], names: tuple[str, ...] | None, low: float, high: float
) -> None:
    # Names are text, and no formulas. Publishers refuse Type 3 fonts.
    with matplotlib.rc_context({"text.parse_math": False, "pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        items = list(dict.fromkeys(item for step in steps for item in step.items))  # as they enter
        row_height = 0.2 if len(items) <= 30 else 0.095
        height = min(12.0, 0.8 + len(items) * row_height) if len(items) <= _MOST_LABELS else 5
        figure = Figure((9, 3.2 + height), layout="constrained")
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, height))
        end = high + 0.02 * (high - low or 1)  # so that a last step at the very end shows
        _draw_curve(above, steps, end)
        _draw_items(below, steps, items, names, low, end)
        below.set(xlim=(low, end), xlabel="capacity")
        with replacing(path) as stream:
            figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=130)


def _draw_curve(axes: Axes, steps: list[Step], end: float) -> None:
    weights = np.array([*(step.weight for step in steps), end], np.float64)
    values = np.array([step.objective if step.cost is None else step.cost for step in steps], np.float64)
    axes.step(
        weights[: len(steps) and None],
        np.append(values, values[-1:]),
        where="post",
        color=_PROVEN,
        linewidth=1.2,
    )
    is_proven = np.array([step.proven for step in steps], np.bool_)
    if len(steps) <= _MOST_MARKS:
        axes.plot(weights[:-1][is_proven], values[is_proven], "o", color=_PROVEN, markersize=3.5)
    if not is_proven.all():
        axes.hlines(
            values[~is_proven],
            weights[:-1][~is_proven],
            weights[1:][~is_proven],
            _UNPROVEN,
            label="unproven",
            lw=3,
        )
        axes.legend(frameon=False)
    axes.set_ylabel("least cost" if any(step.cost is not None for step in steps) else "best profit")
    axes.grid(alpha=0.25)


def _draw_items(
    axes: Axes, steps: list[Step], items: list[int], names: tuple[str, ...] | None, low: float, end: float
) -> None:
    shown = items[:: len(items) // _MOST_ROWS + 1]
    if not shown:
        axes.set_yticks([])
        return
    in_force = (
        np.searchsorted([step.weight for step in steps], np.linspace(low, end, _COLUMNS), side="right") - 1
    )
    cells = np.zeros((len(shown), _COLUMNS), np.int8)
    for k in np.unique(in_force[in_force >= 0]):
        cells[np.ix_(np.isin(shown, steps[k].items), in_force == k)] = 1 if steps[k].proven else 2
    colours, extent = ListedColormap(["white", _PROVEN, _UNPROVEN]), (low, end, len(shown) - 0.5, -0.5)
    axes.imshow(cells, colours, aspect="auto", interpolation="nearest", vmin=0, vmax=2, extent=extent)
    if len(items) > _MOST_LABELS:
        axes.set(yticks=[], ylabel=f"{len(items)} items, in the order that they enter")
        return
    labels = [printable(names[item])[:40] if names else str(item) for item in shown]
    axes.set_yticks(range(len(shown)), labels, fontsize=9 if len(shown) <= 30 else 6)
    axes.hlines(np.arange(len(shown)) + 0.5, low, end, "white", linewidth=2 if len(shown) <= 30 else 0.6)
    axes.set_ylabel("items chosen")

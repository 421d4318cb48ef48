"""A picture of a curve, and of which items are in along it. It shows what is not known, too."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from qkpbb.errors import InputError
from qkpbb.report.drawing import BLUE, GREY, ORANGE, PALE, as_text, axes_or_new, picture, shortened
from qkpbb.runtime.arrays import Floats
from qkpbb.runtime.files import PathLike
from qkpbb.tasks.frontier.steps import Curve, Piece, Step
from qkpbb.tasks.frontier.varied import AT_LEAST, EXACTLY

_MOST_LABELS, _MOST_MARKS, _COLUMNS, _MOST_ROWS = 120, 150, 1600, 1600


def plot_curve(curve: list[Step], ax: Axes | None = None) -> Axes:
    """Draw what `frontier` returned. Where the optimum is not known, a band shows where it can lie."""
    if not isinstance(curve, Curve):
        raise InputError("expected the whole of what frontier returned; to see a part, set the axes' limits")
    ax, sign = axes_or_new(ax, (7.5, 4)), -1 if curve.minimize else 1
    edges = np.array([(piece.start, piece.end) for piece in _pieces(curve)]).ravel()
    values = sign * _each(curve, [piece.step.objective if piece.step else np.nan for piece in curve.pieces])
    is_settled = _each(curve, [piece.is_settled for piece in curve.pieces]) > 0
    if curve.sense != EXACTLY:
        ax.plot(edges, np.where(is_settled, values, np.nan), color=BLUE, linewidth=1.6)
        ax.plot(edges, np.where(is_settled, np.nan, values), ":", color=GREY, linewidth=1.2)
    for proven, colour, label in ((True, BLUE, "proven"), (False, ORANGE, "not proven")):
        if steps := [step for step in curve if step.proven == proven]:
            size = 4 if len(curve) <= _MOST_MARKS else 1.2
            marks = [step._place for step in steps], [sign * step.objective for step in steps]
            ax.plot(*marks, "o", color=colour, markersize=size, label=label)
    _shade_the_rest(ax, curve, edges, values, is_settled)
    if len(ax.get_legend_handles_labels()[1]) > 1 or not is_settled.all():
        ax.legend(
            framealpha=0.9, edgecolor="none", loc="best" if len(curve) <= _MOST_MARKS else "lower right"
        )
    ax.set_ylabel("least cost" if curve.minimize else "best profit")
    ax.set_xlabel(_label(curve), **as_text())
    if all(isinstance(step._place, int) for step in curve):
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.grid(alpha=0.25)
    return ax


def save_curve(path: PathLike, curve: Curve, names: tuple[str, ...] | None) -> None:
    steps = curve[:: -1 if curve.sense == AT_LEAST else 1]
    items = list(dict.fromkeys(item for step in steps for item in step.items))  # as they enter
    row_height = 0.2 if len(items) <= 30 else 0.095
    height = min(12.0, 0.8 + len(items) * row_height) if len(items) <= _MOST_LABELS else 5
    with picture(path, (9, 3.2 + height)) as figure:
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, height))
        plot_curve(curve, above).set_xlabel("")
        _draw_items(below, curve, items, names)
        below.set_xlabel(_label(curve), **as_text())


def _label(curve: Curve) -> str:
    return f"{shortened(curve.name, 60)}, {curve.sense}"


def _each(curve: Curve, values: list[float]) -> Floats:
    """For both ends of each piece."""
    return np.array(values, np.float64).repeat(2)


def _pieces(curve: Curve) -> list[Piece]:
    """Those of an exact limit stand around their values."""
    if curve.sense != EXACTLY:
        return list(curve.pieces)
    width = min((piece.end - piece.start for piece in curve.pieces[:-1]), default=1)
    *others, last = curve.pieces
    pieces = [*others, last._replace(end=last.start + width)]
    return [piece._replace(start=piece.start - width / 2, end=piece.end - width / 2) for piece in pieces]


def _shade_the_rest(ax: Axes, curve: Curve, edges: Floats, values: Floats, is_settled: np.ndarray) -> None:
    """The values found set the scale, since a bound may be far off, or infinite."""
    (bottom, top), sign = ax.get_ylim(), -1 if curve.minimize else 1
    bounds = sign * _each(curve, [piece.upper_bound for piece in curve.pieces])
    near = bounds[np.isfinite(bounds) & ~is_settled].clip(1.5 * bottom - 0.5 * top, 1.5 * top - 0.5 * bottom)
    bottom, top = near.min(initial=bottom), near.max(initial=top)
    if (
        np.isnan(values) & ~is_settled
    ).any():  # no floor is known there, and a narrow scale would suggest one
        bottom, top = min(bottom, 0), max(top, 0)
    worst = np.where(np.isnan(values), top if curve.minimize else bottom, values)
    if not is_settled.all():
        ax.fill_between(
            edges, worst, bounds.clip(bottom, top), ~is_settled, color=PALE, lw=0, label="not solved"
        )
    if (is_empty := is_settled & np.isnan(values)).any():
        style = {"facecolor": "none", "edgecolor": GREY, "hatch": "//", "linewidth": 0, "alpha": 0.5}
        ax.fill_between(edges, bottom, top, is_empty, label="no choice is feasible", **style)  # type: ignore[arg-type]
    ax.set_ylim(bottom, top)
    if not curve:
        ax.set_yticks([])


def _draw_items(ax: Axes, curve: Curve, items: list[int], names: tuple[str, ...] | None) -> None:
    shown, pieces = items[:: len(items) // _MOST_ROWS + 1], _pieces(curve)
    if not shown:
        ax.set_yticks([])
        return
    margin = 0.012 * (pieces[-1].end - pieces[0].start or 1)  # so that a step at the very end shows
    low, high = pieces[0].start - margin, pieces[-1].end + margin
    places = np.searchsorted([piece.end for piece in pieces[:-1]], np.linspace(low, high, _COLUMNS))
    cells = np.zeros((len(shown), _COLUMNS), np.int8)
    for k in np.unique(places):
        cells[:, places == k] = 0 if pieces[k].is_settled else 1
        if (step := pieces[k].step) and (pieces[k].is_settled or not step.proven):
            cells[np.ix_(np.isin(shown, step.items), places == k)] = 2 if pieces[k].is_settled else 3
    for step in curve if len(curve) <= _MOST_MARKS and curve.sense != EXACTLY else ():  # even the narrowest
        column = round((step._place - low) / (high - low) * (_COLUMNS - 1))
        if step.proven and 2 <= column < _COLUMNS:
            cells[:, column - 2 : column + 3] = 2 * np.isin(shown, step.items)[:, None]
    colours, extent = ListedColormap(["white", PALE, BLUE, ORANGE]), (low, high, len(shown) - 0.5, -0.5)
    ax.imshow(cells, colours, aspect="auto", interpolation="nearest", vmin=0, vmax=3, extent=extent)
    if len(items) > _MOST_LABELS:
        ax.set(yticks=[], ylabel=f"{len(items)} items, in the order that they enter")
        return
    labels = [shortened(names[item] if names else item, 40) for item in shown]
    ax.set_yticks(range(len(shown)), labels, **as_text(fontsize=9 if len(shown) <= 30 else 6))
    ax.hlines(np.arange(len(shown)) + 0.5, low, high, "white", linewidth=2 if len(shown) <= 30 else 0.6)
    ax.set(xlim=(low, high), ylabel="items chosen")

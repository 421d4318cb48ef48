"""A picture of a curve. It shows what is not known, too."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qkpbb.errors import InputError
from qkpbb.report.curve_items_plot import MAX_MARKS, draw_items, drawn_pieces, items_height, items_of
from qkpbb.report.drawing import BLUE, GREY, ORANGE, PALE, as_text, axes_or_new, picture, shortened
from qkpbb.runtime.arrays import Floats, Mask
from qkpbb.runtime.files import PathLike
from qkpbb.tasks.frontier.steps import Curve, Step
from qkpbb.tasks.frontier.varied import EXACTLY

_SIZE = (7.5, 4)


class _Staircase(NamedTuple):
    """A curve's pieces as arrays, with the user's signs. Each piece has two entries, for its two ends."""

    x: Floats
    values: Floats  # NaN where no choice is known
    bounds: Floats
    is_settled: Mask


def plot_curve(curve: list[Step], ax: Axes | None = None) -> Axes:
    """Draw what `frontier` returned. Where the optimum is not known, a band shows where it can lie."""
    if not isinstance(curve, Curve):
        raise InputError("expected the whole of what frontier returned; to see a part, set the axes' limits")
    ax = axes_or_new(ax, _SIZE)
    stairs = _staircase(curve)

    if curve.sense != EXACTLY:  # between the values of an exact limit, nothing holds
        ax.plot(stairs.x, np.where(stairs.is_settled, stairs.values, np.nan), color=BLUE, linewidth=1.6)
        ax.plot(stairs.x, np.where(stairs.is_settled, np.nan, stairs.values), ":", color=GREY, linewidth=1.2)
    _mark_steps(ax, curve, [step for step in curve if step.proven], BLUE, "proven")
    _mark_steps(ax, curve, [step for step in curve if not step.proven], ORANGE, "not proven")
    _shade_the_rest(ax, curve, stairs)

    _add_legend(ax, curve, stairs)
    _label_axes(ax, curve)
    return ax


def save_curve(path: PathLike, curve: Curve, names: tuple[str, ...] | None) -> None:
    """Write a picture of the curve, with the items along it below, to a file."""
    items = items_of(curve)
    height = items_height(len(items))
    with picture(path, (9, 3.2 + height)) as figure:
        above, below = figure.subplots(2, sharex=not curve.is_sampled, height_ratios=(3, height))
        plot_curve(curve, above)
        draw_items(below, curve, items, names)
        if curve.is_sampled:
            below.set_xlabel(f"{shortened(curve.name, 60)} of each step", **as_text())
        else:
            above.set_xlabel("")
            below.set_xlabel(_x_label(curve), **as_text())


def _staircase(curve: Curve) -> _Staircase:
    """Lay the pieces out as arrays."""
    pieces = drawn_pieces(curve)
    values = [piece.step.objective if piece.step else np.nan for piece in pieces]
    bounds = [piece.upper_bound for piece in pieces]
    return _Staircase(
        x=np.array([(piece.start, piece.end) for piece in pieces]).ravel(),
        values=_sign(curve) * np.array(values, np.float64).repeat(2),
        bounds=_sign(curve) * np.array(bounds, np.float64).repeat(2),
        is_settled=np.array([piece.is_settled for piece in pieces], bool).repeat(2),
    )


def _sign(curve: Curve) -> int:
    """Return what turns a profit into the user's number."""
    return -1 if curve.minimize else 1


def _mark_steps(ax: Axes, curve: Curve, steps: list[Step], colour: str, label: str) -> None:
    """Draw a dot for each of these steps, if there are any."""
    if not steps:
        return
    x = [step._place for step in steps]
    y = [_sign(curve) * step.objective for step in steps]
    size = 4 if len(curve) <= MAX_MARKS else 1.2
    ax.plot(x, y, "o", color=colour, markersize=size, label=label)


def _shade_the_rest(ax: Axes, curve: Curve, stairs: _Staircase) -> None:
    """Shade where the optimum may lie in the pieces that are open, and hatch those with no choice."""
    bottom, top = _y_range(ax, stairs)
    has_no_choice = np.isnan(stairs.values)

    is_open = ~stairs.is_settled
    if is_open.any():
        worst = top if curve.minimize else bottom
        found = np.where(has_no_choice, worst, stairs.values)
        bounds = stairs.bounds.clip(bottom, top)
        ax.fill_between(stairs.x, found, bounds, is_open.tolist(), color=PALE, lw=0, label="not solved")

    is_infeasible = stairs.is_settled & has_no_choice
    if is_infeasible.any():
        ax.fill_between(
            stairs.x,
            bottom,
            top,
            is_infeasible.tolist(),
            label="no choice is feasible",
            facecolor="none",
            edgecolor=GREY,
            hatch="//",
            linewidth=0,
            alpha=0.5,
        )
    ax.set_ylim(bottom, top)


def _y_range(ax: Axes, stairs: _Staircase) -> tuple[float, float]:
    """Return the range of the values that are drawn, widened towards the open pieces' bounds.

    It grows by at most half at each end, since a bound may be far off, or infinite.
    """
    bottom, top = ax.get_ylim()
    is_open = ~stairs.is_settled
    bounds = stairs.bounds[is_open & np.isfinite(stairs.bounds)]
    bounds = bounds.clip(1.5 * bottom - 0.5 * top, 1.5 * top - 0.5 * bottom)
    bottom = bounds.min(initial=bottom)
    top = bounds.max(initial=top)

    # An open piece without a choice has no floor, and a narrow range would suggest one.
    if (is_open & np.isnan(stairs.values)).any():
        return min(bottom, 0), max(top, 0)
    return bottom, top


def _add_legend(ax: Axes, curve: Curve, stairs: _Staircase) -> None:
    """Add a legend, unless the curve is whole and has marks of one kind."""
    _, labels = ax.get_legend_handles_labels()
    if len(labels) <= 1 and stairs.is_settled.all():
        return
    if len(curve) <= MAX_MARKS:
        ax.legend(framealpha=0.9, edgecolor="none", loc="best")
    else:  # finding the best place among so many marks is slow
        ax.legend(framealpha=0.9, edgecolor="none", loc="lower right")


def _label_axes(ax: Axes, curve: Curve) -> None:
    """Name the axes, and put the ticks of a whole-numbered limit at whole numbers."""
    ax.set_ylabel("least cost" if curve.minimize else "best profit")
    ax.set_xlabel(_x_label(curve), **as_text())
    if not curve:
        ax.set_yticks([])
    if all(isinstance(step._place, int) for step in curve):
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.grid(alpha=0.25)


def _x_label(curve: Curve) -> str:
    return f"{shortened(curve.name, 60)}, {curve.sense}"

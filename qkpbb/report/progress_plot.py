"""A picture of a run: its bound and its incumbent against time."""

import numpy as np
from matplotlib.axes import Axes

from qkpbb.errors import InputError
from qkpbb.report.answers import value_word
from qkpbb.report.drawing import BLUE, ORANGE, PALE, axes_or_new
from qkpbb.result import Result
from qkpbb.runtime.arrays import Floats, Matrix

_SIZE = (7, 4)
_EARLY_SHARE = 0.03  # of the run's time; values that were replaced by then do not set the scale
_MARGIN = 0.15  # above and below the values that do, as a share of their spread


def plot_progress(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the bound and the best solution against time. The optimum lies between them."""
    if not isinstance(result, Result) or not result.history:
        raise InputError("expected a result of solve")
    ax = axes_or_new(ax, _SIZE)

    # What is not known yet is None, which becomes NaN and is not drawn.
    seconds = np.array([moment.seconds for moment in result.history])
    if result.minimize:
        incumbents = np.array([moment.cost for moment in result.history], np.float64)
        bounds = np.array([moment.lower_bound for moment in result.history], np.float64)
    else:
        incumbents = np.array([moment.objective for moment in result.history], np.float64)
        bounds = np.array([moment.upper_bound for moment in result.history], np.float64)

    ax.fill_between(seconds, incumbents, bounds, step="post", color=PALE, linewidth=0)
    _draw_steps(ax, seconds, bounds, ORANGE, "lower bound" if result.minimize else "upper bound")
    _draw_steps(ax, seconds, incumbents, BLUE, "best solution")
    _scale_to_later_values(ax, seconds, np.stack([incumbents, bounds]))

    ax.set(xlabel="seconds", ylabel=value_word(result.minimize), xlim=(0, 1.03 * seconds[-1]))
    ax.set_title(result.status.value.replace("_", " "), loc="left")
    ax.grid(alpha=0.25)
    ax.legend(frameon=False)
    return ax


def _draw_steps(ax: Axes, seconds: Floats, values: Floats, colour: str, label: str) -> None:
    """Draw a staircase with a dot at its end."""
    ax.plot(
        seconds, values, "o-", drawstyle="steps-post", color=colour, label=label, markevery=[-1], markersize=4
    )


def _scale_to_later_values(ax: Axes, seconds: Floats, lines: Matrix) -> None:
    """Leave each line's first values out of the scale.

    They are the empty choice and the sum of all profits, or close to those, and would flatten the rest.
    """
    early_moments = int(np.searchsorted(seconds, _EARLY_SHARE * seconds[-1]))
    later = lines[:, max(0, early_moments - 1) :]
    first_values = lines[:, :1]
    last_values = lines[:, -1]

    values = np.append(later[later != first_values], last_values)
    values = values[np.isfinite(values)]
    spread = np.ptp(values) if len(values) else 0
    if spread:
        ax.set_ylim(values.min() - _MARGIN * spread, values.max() + _MARGIN * spread)

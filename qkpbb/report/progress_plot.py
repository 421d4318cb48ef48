"""A picture of a run: its bound and its incumbent against time."""

import numpy as np
from matplotlib.axes import Axes

from qkpbb.errors import InputError
from qkpbb.report.drawing import BLUE, ORANGE, PALE, axes_or_new
from qkpbb.result import Result
from qkpbb.runtime.arrays import Floats, Matrix

_EARLY = 0.03  # a share of the run


def plot_progress(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the bound and the best solution against time. The optimum lies between them."""
    if not isinstance(result, Result) or not result.history:
        raise InputError("expected a result of solve")
    ax, history = axes_or_new(ax, (7, 4)), result.history
    seconds = np.array([each.seconds for each in history])
    sides = ("cost", "lower_bound") if result.minimize else ("objective", "upper_bound")
    found, bound = (np.array([getattr(each, side) for each in history], np.float64) for side in sides)
    ax.fill_between(seconds, found, bound, step="post", color=PALE, linewidth=0)
    for values, colour, label in (
        (bound, ORANGE, sides[1].replace("_", " ")),
        (found, BLUE, "best solution"),
    ):
        ax.plot(
            seconds, values, "o-", drawstyle="steps-post", color=colour, label=label, markevery=[-1], ms=4
        )
    _leave_out_first_guesses(ax, seconds, np.stack([found, bound]))
    ax.set(xlabel="seconds", ylabel="cost" if result.minimize else "profit", xlim=(0, 1.03 * seconds[-1]))
    ax.set_title(result.status.value.replace("_", " "), loc="left")
    ax.grid(alpha=0.25)
    ax.legend(frameon=False)
    return ax


def _leave_out_first_guesses(ax: Axes, seconds: Floats, values: Matrix) -> None:
    """The empty choice and the sum of all profits would flatten the rest."""
    later = values[:, max(0, int(np.searchsorted(seconds, _EARLY * seconds[-1])) - 1) :]
    later = np.append(later[later != values[:, :1]], values[:, -1])
    if len(later := later[np.isfinite(later)]) and (spread := np.ptp(later)):
        ax.set_ylim(later.min() - 0.15 * spread, later.max() + 0.15 * spread)

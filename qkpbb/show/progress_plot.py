"""A picture of a run: its bound and its incumbent against time."""

import numpy as np
from matplotlib.axes import Axes

from qkpbb.errors import InputError
from qkpbb.result import Result
from qkpbb.show.drawing import BLUE, ORANGE, PALE, axes_or_new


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
    _leave_out_first_guesses(ax, found, bound)
    ax.set(xlabel="seconds", ylabel="cost" if result.minimize else "profit", xlim=(0, 1.03 * seconds[-1]))
    ax.set_title(result.status.value.replace("_", " "), loc="left")
    ax.grid(alpha=0.25)
    ax.legend(frameon=False)
    return ax


def _leave_out_first_guesses(ax: Axes, found: np.ndarray, bound: np.ndarray) -> None:
    """The empty choice and the sum of all profits would flatten the rest."""
    later = np.concatenate(
        [values[values != values[0]] for values in (found, bound)] + [found[-1:], bound[-1:]]
    )
    if len(later := later[np.isfinite(later)]) and (spread := np.ptp(later)):
        ax.set_ylim(later.min() - 0.1 * spread, later.max() + 0.1 * spread)

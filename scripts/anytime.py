"""For benchmark.py --at: how far a run is from the reference value, and from its bound, as time goes by."""

import math
import statistics
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from rivals import Answer

_MARKS = (0.1, 0.5, 2)  # shortfalls in percent, up to which runs are counted
_FLOOR = 0.01  # of the picture's logarithmic part


class Standing(NamedTuple):
    """Both in percent. A run that has beaten the reference falls short by less than 0."""

    shortfall: float
    gap: float

    @classmethod
    def at(cls, seconds: float, answer: Answer, reference: float | None) -> Self:
        """With no reference, the run's own last value stands in."""
        known = [(value, bound) for moment, value, bound in answer.course if moment <= seconds]
        if not known:
            return cls(math.inf, math.inf)
        (value, bound), best = known[-1], answer.objective if reference is None else reference
        return cls(100 * (best - value) / abs(best or 100), 100 * (bound - value) / abs(value or 1))

    def __str__(self) -> str:
        return f"short {self.shortfall:6.2f}%  gap {self.gap:8.2f}%"


def print_standings(runs: list[tuple[Answer, float | None]], solver: str, times: list[float]) -> None:
    layout = "{:<22}{:>6}" + "{:>13}" * (len(_MARKS) + 2)
    print(
        "\n"
        + layout.format("solver", "s", *(f"within {mark}%" for mark in _MARKS), "worst %", "median gap %")
    )
    for seconds in times:
        shortfalls, gaps = zip(*(Standing.at(seconds, *run) for run in runs), strict=True)
        counts = (f"{sum(short <= mark for short in shortfalls)}/{len(runs)}" for mark in _MARKS)
        print(
            layout.format(
                solver, seconds, *counts, f"{max(shortfalls):.2f}", f"{statistics.median(gaps):.2f}"
            )
        )


def save_shortfalls(runs: list[tuple[Answer, float | None]], last: float, path: Path) -> None:
    from matplotlib.figure import Figure

    times = np.geomspace(last / 300, last, 60)
    table = np.array([[Standing.at(seconds, *run).shortfall for seconds in times] for run in runs]).clip(
        0, 100
    )
    figure = Figure((7, 3.6), layout="constrained")
    axes = figure.subplots()
    lines = axes.plot(times, table.T, color="0.8", linewidth=0.7, drawstyle="steps-post")
    lines[0].set_label("Each problem")
    axes.step(times, table.max(axis=0), where="post", label="The worst")
    axes.step(times, np.median(table, axis=0), where="post", label="The median")
    axes.set(xscale="log", xlabel="Seconds", ylabel="Short of the reference value, %")
    axes.set_yscale("symlog", linthresh=_FLOOR, linscale=0.5)
    axes.set_ylim(-_FLOOR / 2, 150)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path)

"""For benchmark.py --at: how far a run is from the reference value, and from its bound, as time goes by."""

import math
import statistics
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from summary import BenchmarkRun

_COUNTED_SHORTFALLS = (0.1, 0.5, 2)  # in percent; the table counts the runs that are within each
_LINEAR_BELOW = 0.01  # in percent; above this shortfall, the picture's axis is logarithmic


@dataclass(frozen=True)
class Accuracy:
    """How good a run's best solution is at some moment, in percent. Both are infinite without one."""

    shortfall: float  # from the reference value; negative if the run has beaten that
    gap: float  # to the run's own bound


def accuracy_at(seconds: float, run: BenchmarkRun) -> Accuracy:
    """Return a run's accuracy after so many seconds. Without a reference value, its last value stands in."""
    so_far = [snapshot for snapshot in run.answer.snapshots if snapshot.seconds <= seconds]
    if not so_far:
        return Accuracy(shortfall=math.inf, gap=math.inf)
    latest = so_far[-1]
    best = run.answer.objective if run.case.reference is None else run.case.reference.value
    return Accuracy(
        shortfall=100 * (best - latest.objective) / abs(best or 100),
        gap=100 * (latest.upper_bound - latest.objective) / abs(latest.objective or 1),
    )


def print_accuracy(run: BenchmarkRun, times: list[float]) -> None:
    """Print one run's shortfall and gap at each time, on one line."""
    cells = []
    for seconds in times:
        accuracy = accuracy_at(seconds, run)
        cells.append(f"  {seconds:g} s: short {accuracy.shortfall:6.2f}%  gap {accuracy.gap:8.2f}%")
    print(*cells)


def print_accuracy_table(runs: list[BenchmarkRun], solver: str, times: list[float]) -> None:
    """Print a row for each time: how many runs are close by then, the worst shortfall and the median gap."""
    titles = [f"within {limit}%" for limit in _COUNTED_SHORTFALLS]
    print()
    _print_row(solver="solver", seconds="s", cells=[*titles, "worst %", "median gap %"])
    for seconds in times:
        accuracies = [accuracy_at(seconds, run) for run in runs]
        cells = []
        for limit in _COUNTED_SHORTFALLS:
            within = sum(accuracy.shortfall <= limit for accuracy in accuracies)
            cells.append(f"{within}/{len(runs)}")
        worst_shortfall = max(accuracy.shortfall for accuracy in accuracies)
        median_gap = statistics.median(accuracy.gap for accuracy in accuracies)
        _print_row(solver, str(seconds), [*cells, f"{worst_shortfall:.2f}", f"{median_gap:.2f}"])


def _print_row(solver: str, seconds: str, cells: list[str]) -> None:
    print(f"{solver:<22}{seconds:>6}" + "".join(f"{cell:>13}" for cell in cells))


def save_shortfalls(runs: list[BenchmarkRun], last_seconds: float, path: Path) -> None:
    """Draw each run's shortfall against time, with the worst and the median."""
    from matplotlib.figure import Figure

    times = np.geomspace(last_seconds / 300, last_seconds, 60)
    shortfalls = np.array([[accuracy_at(seconds, run).shortfall for run in runs] for seconds in times])
    shortfalls = shortfalls.clip(0, 100)

    figure = Figure((7, 3.6), layout="constrained")
    axes = figure.subplots()
    lines = axes.plot(times, shortfalls, color="0.8", linewidth=0.7, drawstyle="steps-post")
    lines[0].set_label("Each problem")
    axes.step(times, shortfalls.max(axis=1), where="post", label="The worst")
    axes.step(times, np.median(shortfalls, axis=1), where="post", label="The median")

    axes.set(xscale="log", xlabel="Seconds", ylabel="Short of the reference value, %")
    axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    axes.set_ylim(-_LINEAR_BELOW / 2, 150)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path)

"""A study's figures."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from qkpbb.runtime.arrays import Floats
from qkpbb.study.record import Run, Study

# Okabe and Ito's colours, which the colour-blind can tell apart; markers and dashes serve print.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#000000", "#56B4E9")
_MARKERS = "osD^vPX*"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_PANELS_A_FIGURE = 16


class Plot(NamedTuple):
    name: str
    title: str
    note: str
    figure: Figure


def plots_of(study: Study) -> list[Plot]:
    if not study.settings.root_only:
        return [_nodes_against_time(study), _profiles(study), _gap_over_time(study)]
    names = study.instances
    pages = [names[first : first + _PANELS_A_FIGURE] for first in range(0, len(names), _PANELS_A_FIGURE)]
    return [_root_curves(study, page, number) for number, page in enumerate(pages, 1)]


def draw_profile(axes: Axes, costs: Mapping[str, Sequence[float]], measure: str) -> None:
    """Dolan and Moré's profile. `costs` has each solver's cost on each problem, infinite if it failed."""
    table = np.array(list(costs.values()), float).reshape(len(costs), -1)
    with np.errstate(invalid="ignore"):
        ratios = table / table.min(axis=0)
    end = 1.5 * max(2.0, ratios[np.isfinite(ratios)].max(initial=1))
    for (label, style), row in zip(_styles(list(costs)), ratios, strict=True):
        steps = np.sort(row[np.isfinite(row)])
        shares = 100 * np.arange(len(steps) + 1) / max(1, len(row))
        axes.step([1, *steps, end], [*shares, shares[-1]], where="post", label=label, **_line(style))
    axes.set(xlim=(1, end), ylim=(-2, 102), ylabel="% of problems solved")
    _log_x(axes, f"within this factor of the best {measure}")


def _nodes_against_time(study: Study) -> Plot:
    figure = Figure((7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for bound, style in _styles(study.bounds):
        for is_solved in (True, False):
            runs = [
                run
                for run in study.runs_with(bound)
                if run.seconds and (run.status == "optimal") == is_solved
            ]
            axes.plot(
                [run.seconds or 0 for run in runs], [max(1, run.nodes or 0) for run in runs], linestyle="",
                alpha=0.8, fillstyle="full" if is_solved else "none", color=style["color"],
                marker=style["marker"], label=bound if is_solved else None,
            )  # fmt: skip
    if any(run.seconds for run in study.runs.values()):
        axes.set(yscale="log", ylabel="nodes")
        axes.yaxis.set_major_formatter(_plain_numbers())
        _log_x(axes, "seconds")
    _legend(figure, axes)
    return Plot(
        "nodes-against-time", "Tree size against time", "A mark for each run; hollow if unsolved.", figure
    )


def _profiles(study: Study) -> Plot:
    figure = Figure((9, 3.8), layout="constrained")
    for axes, measure, column, least in zip(
        figure.subplots(1, 2), ("time", "tree size"), ("seconds", "nodes"), (1e-3, 1), strict=True
    ):
        costs = {
            bound: [
                max(least, getattr(run, column)) if run and run.status == "optimal" else math.inf
                for run in (study.runs.get((name, bound)) for name in study.instances)
            ]
            for bound in study.bounds
        }
        draw_profile(axes, costs, measure)
    _legend(figure, axes)
    return Plot("profiles", "Performance profiles", "Higher and further left is better.", figure)


def _gap_over_time(study: Study) -> Plot:
    figure = Figure((7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    times = np.geomspace(1e-3, max([1e-2, *(1.2 * (run.seconds or 0) for run in study.runs.values())]), 300)
    for bound, style in _styles(study.bounds):
        gaps = [_gaps_at(study, run, times) for run in study.runs_with(bound)]
        axes.plot(times, np.mean(gaps or [times * math.nan], axis=0), label=bound, **_line(style))
    axes.set_yscale("symlog", linthresh=0.01)
    axes.set(ylim=(-0.001, 120), ylabel="mean gap, %")
    axes.yaxis.set_major_formatter(_plain_numbers())
    _log_x(axes, "seconds")
    _legend(figure, axes)
    note = (
        "The upper bound's distance from the best value known, capped at 100%, as a mean over all problems."
    )
    return Plot("gap-over-time", "Gap over time", note, figure)


def _gaps_at(study: Study, run: Run, times: Floats) -> Floats:
    gaps = np.array([100, *(study.gap(run.instance, value) for _, value in run.history)]).clip(0, 100)
    return gaps[np.searchsorted([moment for moment, _ in run.history], times, side="right")]


def _root_curves(study: Study, names: list[str], page: int) -> Plot:
    columns, earliest = min(4, len(names)), study.settings.time_limit / 200
    rows = math.ceil(len(names) / columns)
    figure = Figure((1.2 + 2.7 * columns, 0.3 + 2.3 * rows), layout="constrained")
    for place, name in enumerate(names, 1):
        axes = figure.add_subplot(rows, columns, place)
        for bound, style in _styles(study.bounds):
            history = study.runs[name, bound].history if (name, bound) in study.runs else []
            moments, gaps = (
                [max(earliest, moment) for moment, _ in history],
                [study.gap(name, value) for _, value in history],
            )
            axes.plot(
                moments, gaps, drawstyle="steps-post", label=bound, markevery=[-1] if gaps else None, **style
            )
        finals = [
            study.gap(name, run.root_bound) for run in study.runs_on(name) if run.root_bound is not None
        ]
        axes.set(
            ylim=(0, 1.3 * max([0.01, *finals])),
            xlim=(earliest / 1.5, 1.5 * study.settings.time_limit),
            ylabel="gap, %",
        )
        axes.set_title(name if len(name) <= 32 else f"...{name[-29:]}", fontsize=9, parse_math=False)
        _log_x(axes, "seconds")
    _legend(figure, axes)
    note = (
        f"Distance from the best value known. A mark shows where a bound ended, or {earliest:g} s if sooner."
    )
    return Plot(f"bound-against-time-{page}", "Bound against time", note, figure)


def _styles(labels: list[str]) -> list[tuple[str, dict[str, Any]]]:
    looks = zip(labels, cycle(_COLOURS), cycle(_MARKERS), cycle(_DASHES))
    return [
        (label, {"color": colour, "marker": marker, "linestyle": dash})
        for label, colour, marker, dash in looks
    ]


def _line(style: dict[str, Any]) -> dict[str, Any]:
    return style | {"marker": "", "linewidth": 1.8}


def _plain_numbers() -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{value:g}")


def _log_x(axes: Axes, label: str) -> None:
    axes.set(xscale="log", xlabel=label)
    axes.xaxis.set_major_formatter(_plain_numbers())
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.25)


def _legend(figure: Figure, axes: Axes) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)

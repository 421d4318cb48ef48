"""A study's figures."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from qkpbb.formats.tree_file import read_tree
from qkpbb.report.tree_plot import plot_tree
from qkpbb.runtime.arrays import Floats
from qkpbb.study.record import Run, Study
from qkpbb.text.words import counted

# Publishers refuse Type 3 fonts. Names are text, and no formulas.
STYLE: Any = {"pdf.fonttype": 42, "text.parse_math": False}

# Neighbours differ in hue and in lightness, also for the colour-blind; markers and dashes serve print.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#AA3399", "#C9A400", "#56B4E9", "#888888")
_LEAST_GAP = 1e-3  # percent; a log scale has no 0
_MARKERS = "osD^vPX*<>h"  # more than there are colours, so that no look comes twice
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_PANELS_A_FIGURE = 16


class Plot(NamedTuple):
    name: str
    title: str
    note: str
    figure: Figure


def plots_of(study: Study, trees: Path) -> list[Plot]:
    if not study.settings.root_only:
        of_all = [_nodes_against_time(study), _profiles(study), _gap_over_time(study)]
        return [*_trade_offs(study), *_trees(study, trees), *of_all]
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


def draw_times(axes: Axes, sets: Mapping[str, Sequence[tuple[int, float, bool]]]) -> None:
    """Each run is its number of items, its seconds, and whether it was solved."""
    for label, style in _styles(list(sets)):
        _draw_runs(axes, sets[label], style, label)
    _log_x(axes, "items")
    _log_y(axes, "seconds")


def _draw_runs(
    axes: Axes, runs: Sequence[tuple[float, float, bool]], style: dict[str, Any], label: str | None = None
) -> None:
    """A mark at each x and y, hollow if the run was not solved."""
    marks, style = np.reshape(runs, (-1, 3)), style | {"linestyle": ""}
    for is_solved, fill, name in ((True, "full", label), (False, "none", None)):
        x, y, _ = marks[marks[:, 2] == is_solved].T
        axes.plot(x, y, alpha=0.8, fillstyle=fill, label=name, **style)


def _trade_offs(study: Study) -> list[Plot]:
    if len(study.bounds) < 2:
        return []
    (baseline, _), *others = _styles(study.bounds)
    figure, panels = _grid(len(others), most_columns=3, width=3.1, height=2.9, share=True)
    for axes, (bound, style) in zip(panels, others, strict=True):
        pairs = [(run, study.runs.get((run.instance, baseline))) for run in study.runs_with(bound)]
        marks = [
            (run.seconds / base.seconds, max(1, run.nodes or 0) / max(1, base.nodes or 0),
             run.is_solved and base.is_solved)
            for run, base in pairs
            if base and base.seconds and run.seconds
        ]  # fmt: skip
        _draw_runs(axes, marks, style)
        axes.plot([0.5, 2], [0.5, 2], alpha=0)  # keeps the baseline in view
        axes.axhline(1, color="#555555", linewidth=0.9)
        axes.axvline(1, color="#555555", linewidth=0.9)
        axes.set_title(bound.replace("+", "\n+"), fontsize=10)
        _log_x(axes, "")
        _log_y(axes, "")
    figure.supxlabel(f"time, as a multiple of {baseline}'s", fontsize=10)
    figure.supylabel(f"nodes, as a multiple of {baseline}'s", fontsize=10)
    note = (
        f"A mark for each problem. Below one line a bound's tree is smaller than {baseline}'s, and left of "
        "the other it is faster. A mark is hollow if either run stopped at a limit."
    )
    return [Plot("trade-off", "Each bound against the baseline", note, figure)]


def _trees(study: Study, folder: Path) -> list[Plot]:
    """Of the problems that most variants solved, the one with the median tree."""

    def recorded(name: str) -> list[Run]:
        return [run for run in study.repeats_on(name) if run.tree and (folder / run.tree).is_file()]

    def completeness(name: str) -> tuple[int, int]:
        return sum(run.is_solved and (run.nodes or 0) > 1 for run in recorded(name)), len(recorded(name))

    most = max(map(completeness, study.instances), default=(0, 0))
    names = [name for name in study.instances if completeness(name) == most and recorded(name)]
    if not names:
        return []
    name = sorted(names, key=lambda name: sum(run.nodes or 0 for run in recorded(name)))[len(names) // 2]
    figure, panels = _grid(len(recorded(name)), most_columns=3, width=3.3, height=3.6, share=False)
    for axes, run in zip(panels, recorded(name), strict=True):
        plot_tree(nodes := read_tree(folder / run.tree), axes)
        size = f"{len(nodes):,} of " * (len(nodes) < (run.nodes or 0)) + counted(run.nodes or 0, "node")
        title = run.bound.replace("+", "\n+")
        axes.set_title(f"{title}: {size}" + ", stopped" * (not run.is_solved), loc="left", fontsize=10)
    ends = sorted(end for axes in panels for end in axes.get_ylim())
    is_inverted = any(axes.yaxis_inverted() for axes in panels)
    for axes in panels:
        axes.set_ylim((ends[-1], ends[0]) if is_inverted else (ends[0], ends[-1]))
    note = (
        f"The trees on {name}, to one scale. A node's height is its bound; far past the best, it is cut off."
    )
    return [Plot("trees", "One problem's trees", note, figure)]


def _nodes_against_time(study: Study) -> Plot:
    figure = Figure((7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for name in study.instances:
        marks = sorted((run.seconds, max(1, run.nodes or 0)) for run in study.runs_on(name) if run.seconds)
        axes.plot(*np.reshape(marks, (-1, 2)).T, color="#bbbbbb", linewidth=0.6, zorder=1)
    for bound, style in _styles(study.bounds):
        runs = [
            (run.seconds, max(1, run.nodes or 0), run.is_solved)
            for run in study.runs_with(bound)
            if run.seconds
        ]
        _draw_runs(axes, runs, style, bound)
    if any(run.seconds for run in study.runs.values()):
        _log_y(axes, "nodes")
        _log_x(axes, "seconds")
    _legend(figure, axes)
    return Plot(
        "nodes-against-time",
        "Tree size against time",
        "A mark for each run, hollow if unsolved. A line joins one problem's runs.",
        figure,
    )


def _profiles(study: Study) -> Plot:
    figure = Figure((9, 3.8), layout="constrained")
    for axes, measure, column, least in zip(
        figure.subplots(1, 2), ("time", "tree size"), ("seconds", "nodes"), (1e-3, 1), strict=True
    ):
        costs = {
            bound: [
                max(least, getattr(run, column)) if run and run.is_solved else math.inf
                for run in (study.runs.get((name, bound)) for name in study.instances)
            ]
            for bound in study.bounds
        }
        draw_profile(axes, costs, measure)
    _legend(figure, axes)
    note = "Solved runs, against the best bound on each problem. Higher and further left is better."
    return Plot("profiles", "Performance profiles", note, figure)


def _gap_over_time(study: Study) -> Plot:
    figure = Figure((7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    times = np.geomspace(1e-3, max([1e-2, *(1.2 * (run.seconds or 0) for run in study.runs.values())]), 300)
    for bound, style in _styles(study.bounds):
        gaps = [
            _gaps_at(study, run, times)
            for run in study.runs_with(bound)
            if study.best_value(run.instance) is not None
        ]
        axes.plot(times, np.median(gaps or [times * math.nan], axis=0), label=bound, **_line(style))
    axes.set_yscale("symlog", linthresh=0.01)
    axes.set(ylim=(-0.001, 120), ylabel="median gap to the best value known, %")
    axes.yaxis.set_major_formatter(_plain_numbers())
    _log_x(axes, "seconds")
    _legend(figure, axes)
    note = (
        "The upper bound's distance from the best value known, capped at 100%, as a median over all problems."
    )
    return Plot("gap-over-time", "Gap over time", note, figure)


def _gaps_at(study: Study, run: Run, times: Floats) -> Floats:
    gaps = np.array([100, *(study.gap(run.instance, value) for _, value in run.history)]).clip(0, 100)
    return gaps[np.searchsorted([moment for moment, _ in run.history], times, side="right")]


def _root_curves(study: Study, names: list[str], page: int) -> Plot:
    figure, panels = _grid(len(names), most_columns=4, width=2.7, height=2.3, share=False)
    for axes, name in zip(panels, names, strict=True):
        finals = [_LEAST_GAP]
        for bound, style in _styles(study.bounds):
            history = study.runs[name, bound].history if (name, bound) in study.runs else []
            gaps = [max(_LEAST_GAP, study.gap(name, value)) for _, value in history]
            gaps = gaps if study.best_value(name) is not None else []
            moments = [max(1e-3, moment) for moment, _ in history[: len(gaps)]]
            axes.plot(
                moments, gaps, drawstyle="steps-post", label=bound, markevery=[-1] if gaps else None, **style
            )
            finals += gaps[-1:]
        axes.set_title(name if len(name) <= 32 else f"...{name[-29:]}", fontsize=9)
        axes.set(
            xlim=(5e-4, 2 * study.settings.time_limit),
            ylim=(min(finals[1:] or finals) / 1.5, 3 * max(finals)),
        )
        _log_x(axes, "")
        _log_y(axes, "")
    figure.supxlabel("seconds", fontsize=10)
    figure.supylabel("gap to the best value known, %", fontsize=10)
    _legend(figure, axes)
    note = f"Distance from the best value known, down to {_LEAST_GAP}%. A mark shows where a bound ended."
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
    _label_log_axis(axes.xaxis)
    axes.grid(alpha=0.25)


def _log_y(axes: Axes, label: str) -> None:
    axes.set(yscale="log", ylabel=label)
    _label_log_axis(axes.yaxis)


def _label_log_axis(axis: Axis) -> None:
    """Plain numbers; and 2 and 5 as well as the powers of ten, where there is room."""

    def between_powers(value: float, _: int) -> str:
        low, high = axis.get_view_interval()
        digits = "123456789" if high < 4 * low else "25" if high < 150 * low else ""
        return f"{value:g}" if f"{value:e}"[0] in digits else ""

    axis.set_major_formatter(_plain_numbers())
    axis.set_minor_formatter(FuncFormatter(between_powers))
    axis.set_tick_params(which="both", labelsize=8.5)


def _grid(
    count: int, most_columns: int, width: float, height: float, share: bool
) -> tuple[Figure, list[Axes]]:
    columns = min(most_columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((1.2 + width * columns, 0.4 + height * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, 1)]
    shared = panels[0] if share else None
    panels += [
        figure.add_subplot(rows, columns, k, sharex=shared, sharey=shared) for k in range(2, count + 1)
    ]
    return figure, panels


def _legend(figure: Figure, axes: Axes) -> None:
    """Long names widen the figure, and leave the axes their room."""
    handles, labels = axes.get_legend_handles_labels()
    figure.set_figwidth(figure.get_figwidth() + 0.085 * max(0, max(map(len, labels), default=0) - 6))
    figure.legend(handles, labels, loc="outside right upper", frameon=False)

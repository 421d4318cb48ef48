"""The figures of a study of trees. A function returns None if the study has nothing for its figure."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qkpbb.formats.tree_file import read_tree
from qkpbb.report.tree_plot import plot_tree
from qkpbb.runtime.arrays import Floats
from qkpbb.study.record import Run, Study
from qkpbb.study.report.axes import (
    LABEL_SIZE,
    MIN_SECONDS,
    Plot,
    add_legend,
    log_x,
    log_y,
    looks_of,
    panel_grid,
    plain_numbers,
    wrapped,
)
from qkpbb.study.report.charts import Mark, draw_marks, draw_profile
from qkpbb.text.words import counted

_SIZE = (7.5, 4.2)  # in inches, of a figure with one panel
_MAX_GAP = 100  # in percent; also the gap of a run that has no bound yet
_MOMENTS = 300  # at which the median gap is taken


def trade_off(study: Study) -> Plot | None:
    """Draw each variant's time and nodes as multiples of the baseline's, with a panel for each variant."""
    if len(study.bounds) < 2:
        return None
    baseline, *others = study.bounds
    looks = looks_of(study.bounds)

    figure, panels = panel_grid(len(others), max_columns=3, width=3.1, height=2.9, share_axes=True)
    for axes, label in zip(panels, others, strict=True):
        draw_marks(axes, _ratios(study, label, baseline), looks[label])
        axes.plot([0.5, 2], [0.5, 2], alpha=0)  # keeps the baseline in view
        axes.axhline(1, color="#555555", linewidth=0.9)
        axes.axvline(1, color="#555555", linewidth=0.9)
        axes.set_title(wrapped(label), fontsize=9)
        log_x(axes)
        log_y(axes)
    figure.supxlabel("time, as a multiple of the baseline's", fontsize=LABEL_SIZE)
    figure.supylabel("nodes, as a multiple of the baseline's", fontsize=LABEL_SIZE)

    note = (
        f"A mark for each problem. Below one line a bound's tree is smaller than {baseline}'s, and left of "
        "the other it is faster. A mark is hollow if a run stopped at a limit."
    )
    return Plot("trade-off", "Each bound against the baseline", note, figure)


def _ratios(study: Study, label: str, baseline: str) -> list[Mark]:
    """Return the ratios of time and of nodes on each problem, as geometric means over its repeats."""
    marks = []
    for name in study.instances:
        pairs = study.paired_repeats(name, label, baseline)
        ratios = [
            (run.seconds / base.seconds, _tree_size(run) / _tree_size(base))
            for run, base in pairs
            if run.seconds and base.seconds
        ]
        if ratios:
            time_ratio, size_ratio = np.exp(np.log(ratios).mean(axis=0))
            marks.append((time_ratio, size_ratio, all(run.is_solved for pair in pairs for run in pair)))
    return marks


def one_problems_trees(study: Study, folder: Path) -> Plot | None:
    """Draw each variant's tree on a typical problem, side by side."""
    runs = _typical_trees(study, folder)
    if not runs:
        return None

    figure, panels = panel_grid(len(runs), max_columns=3, width=3.3, height=3.6)
    for axes, run in zip(panels, runs, strict=True):
        nodes = read_tree(folder / run.tree)
        plot_tree(nodes, axes)
        axes.set_title(_tree_title(run, len(nodes)), loc="left", fontsize=9)
    _to_one_scale(panels)

    name = runs[0].instance
    note = (
        f"The trees on {name}, to one scale. A node's height is its bound; far past the best, it is cut off."
    )
    return Plot("trees", "One problem's trees", note, figure)


def _typical_trees(study: Study, folder: Path) -> list[Run]:
    """Choose a problem, and return its runs that have a tree.

    Of the problems with the most complete set of trees, it is the one with the median number of nodes.
    """
    recorded = [_runs_with_trees(study, name, folder) for name in study.instances]
    if not recorded:
        return []
    best = max(map(_completeness, recorded))
    candidates = [runs for runs in recorded if _completeness(runs) == best]
    candidates.sort(key=lambda runs: sum(run.nodes or 0 for run in runs))
    return candidates[len(candidates) // 2]


def _runs_with_trees(study: Study, name: str, folder: Path) -> list[Run]:
    return [run for run in study.repeats_on(name) if run.tree and (folder / run.tree).is_file()]


def _completeness(runs: list[Run]) -> tuple[int, int]:
    """Rank a problem by its finished trees that are more than a root, and then by all of its trees."""
    finished = sum(run.is_solved and _tree_size(run) > 1 for run in runs)
    return finished, len(runs)


def _tree_title(run: Run, nodes_drawn: int) -> str:
    """Name the variant and the size of its tree, and say if either the run or the picture is cut short."""
    nodes = run.nodes or 0
    size = counted(nodes, "node")
    if nodes_drawn < nodes:
        size = f"{nodes_drawn:,} of {size}"
    if not run.is_solved:
        size += ", stopped"
    return f"{wrapped(run.bound)}\n{size}"


def _to_one_scale(panels: list[Axes]) -> None:
    """Give all panels the same y axis. It runs downwards for costs."""
    ends = [end for axes in panels for end in axes.get_ylim()]
    is_inverted = any(axes.yaxis_inverted() for axes in panels)
    limits = (max(ends), min(ends)) if is_inverted else (min(ends), max(ends))
    for axes in panels:
        axes.set_ylim(limits)


def nodes_against_time(study: Study) -> Plot:
    """Draw a mark for each run, at its time and the size of its tree."""
    figure = Figure(_SIZE, layout="constrained")
    axes = figure.subplots()

    for name in study.instances:
        points = sorted((x, y) for x, y, _ in _time_and_size(study.runs_on(name)))
        seconds, sizes = np.reshape(points, (-1, 2)).T
        axes.plot(seconds, sizes, color="#bbbbbb", linewidth=0.6, zorder=1)
    for label, look in looks_of(study.bounds).items():
        draw_marks(axes, _time_and_size(study.runs_with(label)), look, label)

    if any(run.seconds for run in study.runs.values()):  # a logarithmic axis needs some data
        log_y(axes, "nodes")
        log_x(axes, "seconds")
    add_legend(figure, axes)

    note = "A mark for each problem and bound, hollow if unsolved. A line joins one problem's runs."
    return Plot("nodes-against-time", "Tree size against time", note, figure)


def _time_and_size(runs: list[Run]) -> list[Mark]:
    return [(run.seconds, _tree_size(run), run.is_solved) for run in runs if run.seconds]


def profiles(study: Study) -> Plot:
    """Draw the performance profiles for time and for the size of the tree."""
    figure = Figure((9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_profile(left, _costs(study, lambda run: max(MIN_SECONDS, run.seconds or 0)), "time")
    draw_profile(right, _costs(study, _tree_size), "tree size")
    add_legend(figure, right)

    note = "Solved runs, against the best bound on each problem. Higher and further left is better."
    return Plot("profiles", "Performance profiles", note, figure)


def _costs(study: Study, cost: Callable[[Run], float]) -> dict[str, list[float]]:
    """Return each variant's cost on each problem, which is infinite unless it solved it."""
    costs = {}
    for label in study.bounds:
        solved = {run.instance: cost(run) for run in study.runs_with(label) if run.is_solved}
        costs[label] = [solved.get(name, math.inf) for name in study.instances]
    return costs


def gap_over_time(study: Study) -> Plot:
    """Draw how each variant's gap falls, as a median over the problems."""
    figure = Figure(_SIZE, layout="constrained")
    axes = figure.subplots()

    longest = max((run.seconds or 0 for run in study.runs.values()), default=0)
    moments = np.geomspace(MIN_SECONDS, max(10 * MIN_SECONDS, 1.2 * longest), _MOMENTS)
    for label, look in looks_of(study.bounds).items():
        (line,) = axes.plot(moments, _median_gaps(study, label, moments), label=wrapped(label))
        line.update(look.line_style())

    axes.set_yscale("symlog", linthresh=0.01)
    axes.set(ylim=(-0.001, 120), ylabel="median gap to the best value known, %")
    axes.yaxis.set_major_formatter(plain_numbers())
    log_x(axes, "seconds")
    add_legend(figure, axes)

    note = (
        "The upper bound's distance from the best value known, capped at 100%, as a median over all problems."
    )
    return Plot("gap-over-time", "Gap over time", note, figure)


def _median_gaps(study: Study, label: str, moments: Floats) -> Floats:
    """Return a variant's median gap at each moment, over the problems that have a solution."""
    runs = [run for run in study.runs_with(label) if study.best_value(run.instance) is not None]
    if not runs:
        return np.full(len(moments), math.nan)
    return np.median([_gaps_at(study, run, moments) for run in runs], axis=0)


def _gaps_at(study: Study, run: Run, moments: Floats) -> Floats:
    """Return a run's gap at each moment: that of the last entry of its history before it."""
    recorded_moments = [moment for moment, _ in run.history]
    recorded_gaps = [study.gap(run.instance, value) for _, value in run.history]
    gaps = np.array([_MAX_GAP, *recorded_gaps]).clip(0, _MAX_GAP)
    return gaps[np.searchsorted(recorded_moments, moments, side="right")]


def _tree_size(run: Run) -> int:
    """Return a run's nodes, but at least 1, since a logarithmic axis has no 0."""
    return max(1, run.nodes or 0)

"""The figures of a study of root bounds: how each falls with the seconds, and with the rounds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qkpbb.result import relative_gap
from qkpbb.study.record import History, Run, Study
from qkpbb.study.report.axes import (
    LABEL_SIZE,
    MIN_SECONDS,
    Plot,
    VariantLook,
    add_legend,
    log_x,
    log_y,
    looks_of,
    panel_grid,
    wrapped,
)

_MIN_GAP = 1e-3  # in percent; a logarithmic axis has no 0, so a smaller gap is drawn here
_PANELS_A_FIGURE = 16
_TITLE_LENGTH = 32

_ROUNDS_NOTE = (
    "For cpaK, the first round has no cuts yet, and each further one adds some. A round of hrw is a batch of "
    "SCS's iterations, and a bound without rounds has one."
)


class _EffortAxis(NamedTuple):
    """What a bound is drawn against. `history` gives a run's bounds, each with the effort so far."""

    name: str
    unit: str
    history: Callable[[Run], History]
    note: str


def _by_seconds(run: Run) -> History:
    return [(max(MIN_SECONDS, moment), value) for moment, value in run.history]


def _by_rounds(run: Run) -> History:
    """Number a run's bounds. It has one for each round, and then a final one for the last round."""
    values = [value for _, value in run.history]
    return list(enumerate([*values[:-2], *values[-1:]], 1))


_EFFORTS = (
    _EffortAxis("time", "seconds", _by_seconds, ""),
    _EffortAxis("rounds", "rounds", _by_rounds, _ROUNDS_NOTE),
)


def root_plots(study: Study) -> list[Plot]:
    """Draw the medians, and then a panel for each problem, in as many figures as it takes."""
    names = study.instances
    pages = [names[first : first + _PANELS_A_FIGURE] for first in range(0, len(names), _PANELS_A_FIGURE)]
    plots = [_medians(study)]
    for effort in _EFFORTS:
        plots += [_page(study, effort, page, number) for number, page in enumerate(pages, 1)]
    return plots


def _medians(study: Study) -> Plot:
    """Draw each variant's median gap, with a panel for each kind of effort."""
    figure = Figure((9, 3.8), layout="constrained")
    panels = figure.subplots(1, len(_EFFORTS), sharey=True)
    for axes, effort in zip(panels, _EFFORTS, strict=True):
        curves = {
            label: _median_curve([_gaps(study, name, label, effort) for name in study.instances])
            for label in study.bounds
        }
        _draw_curves(axes, curves)
        axes.set_xlabel(effort.unit)
    panels[0].set_ylabel("median gap to the best value known, %")
    add_legend(figure, panels[-1])

    note = f"Medians over the problems. A bound that has ended keeps its last gap. {_ROUNDS_NOTE}"
    return Plot("median-root-gaps", "Root bounds against seconds and rounds", note, figure)


def _median_curve(curves: list[History]) -> History:
    """Return the median of step functions, of which each is infinite before its first step."""
    tables = [np.array(curve) for curve in curves if curve]
    if not tables:
        return []
    efforts = np.unique(np.concatenate([table[:, 0] for table in tables]))
    gaps = [np.append(np.inf, table[:, 1])[table[:, 0].searchsorted(efforts, "right")] for table in tables]
    medians = np.median(gaps, axis=0)
    is_kept = np.isfinite(medians)
    return list(zip(efforts[is_kept].tolist(), medians[is_kept].tolist(), strict=True))


def _page(study: Study, effort: _EffortAxis, names: list[str], number: int) -> Plot:
    """Draw the figure for some of the problems."""
    figure, panels = panel_grid(len(names), max_columns=4, width=2.7, height=2.3)
    for axes, name in zip(panels, names, strict=True):
        _draw_curves(axes, {label: _gaps(study, name, label, effort) for label in study.bounds})
        axes.set_title(_title(name), fontsize=9)
    figure.supxlabel(effort.unit, fontsize=LABEL_SIZE)
    figure.supylabel("gap to the best value known, %", fontsize=LABEL_SIZE)
    add_legend(figure, panels[-1])

    note = f"Distance from the best value known, down to {_MIN_GAP}%. A mark shows where a bound ended."
    name = f"bound-against-{effort.name}-{number}"
    return Plot(name, f"Bound against {effort.name}", f"{note} {effort.note}".strip(), figure)


def _gaps(study: Study, name: str, label: str, effort: _EffortAxis) -> History:
    """Return a run's gaps. There are none if there is no run, or no solution to measure a gap from."""
    run = study.runs.get((name, label))
    best = study.best_value(name)
    if run is None or best is None:
        return []
    gaps = [(spent, max(_MIN_GAP, 100 * relative_gap(best, value))) for spent, value in effort.history(run)]
    return [(spent, gap) for spent, gap in gaps if np.isfinite(gap)]


def _draw_curves(axes: Axes, curves: dict[str, History]) -> None:
    """Draw a line for each variant. The final gaps set the scale, since the first ones are far larger."""
    for label, look in looks_of(list(curves)).items():
        _draw_curve(axes, curves[label], look, label)

    drawn = [curve for curve in curves.values() if curve] or [[(1, _MIN_GAP)]]
    first_efforts = [curve[0][0] for curve in drawn]
    last_efforts, final_gaps = zip(*(curve[-1] for curve in drawn), strict=True)
    axes.set_xlim(min(first_efforts) / 1.5, 1.5 * max(last_efforts))
    axes.set_ylim(min(final_gaps) / 1.5, 4 * max(final_gaps))
    log_x(axes)
    log_y(axes)


def _draw_curve(axes: Axes, curve: History, look: VariantLook, label: str) -> None:
    """Draw one variant's gaps as steps, with a mark at the end."""
    efforts, gaps = np.reshape(curve, (-1, 2)).T
    axes.plot(
        efforts,
        gaps,
        drawstyle="steps-post",
        label=wrapped(label),
        color=look.colour,
        linestyle=look.dashes,
        marker=look.marker,
        markevery=[-1] if curve else None,
    )


def _title(name: str) -> str:
    """Keep the end of a long name, since paths often begin alike."""
    if len(name) <= _TITLE_LENGTH:
        return name
    kept = _TITLE_LENGTH - len("...")
    return f"...{name[-kept:]}"

"""The figures of a study of root bounds."""

from matplotlib.axes import Axes

from qkpbb.study.record import Study
from qkpbb.study.report.axes import (
    LABEL_SIZE,
    MIN_SECONDS,
    Plot,
    add_legend,
    log_x,
    log_y,
    looks_of,
    panel_grid,
)

_MIN_GAP = 1e-3  # in percent; a logarithmic axis has no 0, so a smaller gap is drawn here
_PANELS_A_FIGURE = 16
_TITLE_LENGTH = 32


def bounds_against_time(study: Study) -> list[Plot]:
    """Draw how each variant's bound falls, with a panel for each problem, in as many figures as it takes."""
    names = study.instances
    pages = [names[first : first + _PANELS_A_FIGURE] for first in range(0, len(names), _PANELS_A_FIGURE)]
    return [_page(study, page, number) for number, page in enumerate(pages, 1)]


def _page(study: Study, names: list[str], number: int) -> Plot:
    """Draw the figure for some of the problems."""
    figure, panels = panel_grid(len(names), max_columns=4, width=2.7, height=2.3)
    for axes, name in zip(panels, names, strict=True):
        _draw_problem(axes, study, name)
    figure.supxlabel("seconds", fontsize=LABEL_SIZE)
    figure.supylabel("gap to the best value known, %", fontsize=LABEL_SIZE)
    add_legend(figure, panels[-1])

    note = f"Distance from the best value known, down to {_MIN_GAP}%. A mark shows where a bound ended."
    return Plot(f"bound-against-time-{number}", "Bound against time", note, figure)


def _draw_problem(axes: Axes, study: Study, name: str) -> None:
    """Draw a line for each variant. The final gaps set the scale, since the first ones are far larger."""
    final_gaps = []
    for label, look in looks_of(study.bounds).items():
        history = _history(study, name, label)
        moments = [max(MIN_SECONDS, moment) for moment, _ in history]
        gaps = [max(_MIN_GAP, study.gap(name, value)) for _, value in history]
        axes.plot(
            moments,
            gaps,
            drawstyle="steps-post",
            label=label,
            color=look.colour,
            linestyle=look.dashes,
            marker=look.marker,
            markevery=[-1] if gaps else None,
        )
        if gaps:
            final_gaps.append(gaps[-1])

    lowest = min(final_gaps, default=_MIN_GAP)
    highest = max(final_gaps, default=_MIN_GAP)
    axes.set_title(_title(name), fontsize=9)
    axes.set(xlim=(MIN_SECONDS / 2, 2 * study.settings.time_limit), ylim=(lowest / 1.5, 3 * highest))
    log_x(axes)
    log_y(axes)


def _history(study: Study, name: str, label: str) -> list[tuple[float, float]]:
    """Return a run's history. It is empty if there is no run, or no solution to measure a gap from."""
    run = study.runs.get((name, label))
    if run is None or study.best_value(name) is None:
        return []
    return run.history


def _title(name: str) -> str:
    """Keep the end of a long name, since paths often begin alike."""
    if len(name) <= _TITLE_LENGTH:
        return name
    kept = _TITLE_LENGTH - len("...")
    return f"...{name[-kept:]}"

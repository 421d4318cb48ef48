"""Performance profiles, and marks for runs. These need no study, so the benchmarks draw them too."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from qkpbb.study.report.axes import VariantLook, log_x, log_y, looks_of, wrapped

Mark = tuple[float, float, bool]  # x, y, and whether the run was solved


def draw_profile(axes: Axes, costs: Mapping[str, Sequence[float]], measure: str) -> None:
    """Draw Dolan and Moré's performance profile.

    At each factor t, a solver's line shows the share of the problems that it solves with at most t times the
    cost of the best solver. `costs` has each solver's cost on each problem, infinite if it did not solve it.
    """
    table = np.array(list(costs.values()), float).reshape(len(costs), -1)
    with np.errstate(invalid="ignore"):  # where no solver succeeds
        ratios = table / table.min(axis=0)
    largest_ratio = ratios[np.isfinite(ratios)].max(initial=1)
    end = 1.5 * max(2.0, largest_ratio)

    for (label, look), row in zip(looks_of(list(costs)).items(), ratios, strict=True):
        steps = np.sort(row[np.isfinite(row)])
        shares = 100 * np.arange(len(steps) + 1) / max(1, len(row))
        (line,) = axes.step([1, *steps, end], [*shares, shares[-1]], where="post", label=wrapped(label))
        line.update(look.line_style())

    axes.set(xlim=(1, end), ylim=(-2, 102), ylabel="% of problems solved")
    log_x(axes, f"within this factor of the best {measure}")


def draw_times(axes: Axes, sets: Mapping[str, Sequence[Mark]]) -> None:
    """Draw the seconds of each run against its number of items, with a look for each set of problems."""
    for label, look in looks_of(list(sets)).items():
        draw_marks(axes, sets[label], look, label)
    log_x(axes, "items")
    log_y(axes, "seconds")


def draw_marks(axes: Axes, marks: Sequence[Mark], look: VariantLook, label: str | None = None) -> None:
    """Draw a mark for each run, hollow if it was not solved."""

    def draw(points: list[tuple[float, float]], fill: str, label: str | None) -> None:
        x, y = np.reshape(points, (-1, 2)).T
        axes.plot(
            x, y, color=look.colour, marker=look.marker, linestyle="", alpha=0.8, fillstyle=fill, label=label
        )

    draw([(x, y) for x, y, is_solved in marks if is_solved], fill="full", label=label and wrapped(label))
    draw([(x, y) for x, y, is_solved in marks if not is_solved], fill="none", label=None)

"""Each variant against the baseline: the table of paired tests, a sentence for each, and their figure."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qkpbb.study import paired
from qkpbb.study.paired import Conclusion, Difference
from qkpbb.study.record import Study
from qkpbb.study.report.axes import LABEL_SIZE, Plot, log_x, wrapped
from qkpbb.study.report.cells import UNKNOWN, fixed
from qkpbb.study.report.columns import ReportColumn, ReportTable, tabulate

PAIRED = "paired"
VERDICTS = "verdicts"

_CLAIMS = {
    ("nodes", Conclusion.LESS): "needs fewer nodes",
    ("nodes", Conclusion.MORE): "needs more nodes",
    ("time", Conclusion.LESS): "is faster",
    ("time", Conclusion.MORE): "is slower",
    ("gap", Conclusion.LESS): "has a smaller gap",
    ("gap", Conclusion.MORE): "has a larger gap",
}
_SMALLEST_P = 0.001


def _by_variant(study: Study) -> list[tuple[Difference, ...]]:
    """Return for each variant but the baseline its difference in each measure."""
    by_measure = [paired.differences(study, measure) for measure in paired.measures_of(study)]
    return list(zip(*by_measure, strict=True))


def _is_established(difference: Difference) -> bool:
    return difference.verdict in (Conclusion.LESS, Conclusion.MORE)


# The tables


def _ratio_cell(difference: Difference) -> str:
    """Write the ratio, in brackets if stopped runs are in it or were left out of it."""
    cell = fixed(difference.ratio, 2 if difference.ratio >= 0.1 else 3)
    has_stopped = difference.stopped or difference.stopped_of_baseline
    return f"({cell})" if has_stopped and cell != UNKNOWN else cell


def _interval_cell(difference: Difference) -> str:
    if math.isnan(difference.low):
        return UNKNOWN
    places = 2 if difference.low >= 0.1 else 3
    return f"{fixed(difference.low, places)} to {fixed(difference.high, places)}"


def _p_cell(difference: Difference) -> str:
    return f"<{_SMALLEST_P}" if difference.p < _SMALLEST_P else fixed(difference.p, 3)


_COLUMNS: list[ReportColumn[Difference]] = [
    ReportColumn("Bound", lambda each: each.variant),
    ReportColumn("In", lambda each: each.measure.name),
    ReportColumn("Problems", lambda each: str(each.problems)),
    ReportColumn("Wins", lambda each: str(each.wins)),
    ReportColumn("Losses", lambda each: str(each.losses)),
    ReportColumn("Stopped", lambda each: f"{each.stopped} : {each.stopped_of_baseline}"),
    ReportColumn("Ratio", _ratio_cell),
    ReportColumn("95% interval", _interval_cell),
    ReportColumn("p", _p_cell),
    ReportColumn("Established", lambda each: "yes" if _is_established(each) else "no"),
]


def comparison_tables(study: Study) -> list[ReportTable]:
    """Return the table of paired tests and that of their verdicts, or none if there is only one variant."""
    baseline, *others = study.bounds
    if not others:
        return []
    found = _by_variant(study)

    note = (
        "Each problem counts once, with the mean of its repeats. A win is a problem on which the bound needs "
        f"less than {baseline}, and a ratio below 1 is better. It is that of shifted geometric means, with a "
        "bootstrap interval over problems. p is from Wilcoxon's signed-rank test, with Holm's correction for "
        f"the number of bounds. Stopped counts the unsolved runs of the bound, and those of {baseline}; the "
        "test holds such a run against its own side. In brackets: some runs were stopped."
    )
    if not study.settings.root_only:
        note += " The ratio of nodes then omits their problems, and that of time has their times so far."
    rows = [difference for differences in found for difference in differences]
    tests = tabulate(rows, _COLUMNS, name=PAIRED, title="Paired tests", note=note)

    verdicts = ReportTable(
        name=VERDICTS,
        title="What is established",
        note="A difference that is not established may still be there.",
        header=["Verdict"],
        rows=[[_sentence(differences, baseline)] for differences in found],
    )
    return [verdicts, tests]


def _sentence(differences: tuple[Difference, ...], baseline: str) -> str:
    """Say what is established of one variant, and what is not."""
    claims = [_CLAIMS[each.measure.name, each.verdict] for each in differences if _is_established(each)]
    doubts: dict[str, list[str]] = {}  # the measures, by the reason
    for each in differences:
        if not _is_established(each):
            doubts.setdefault(_reason(each), []).append(each.measure.name)

    clauses = [f"it is established that it {' and '.join(claims)}"] if claims else []
    for reason, names in doubts.items():
        clauses.append(f"a difference in {' or '.join(names)} is not established{reason}")
    return f"{differences[0].variant} against {baseline}: {'; '.join(clauses)}."


def _reason(difference: Difference) -> str:
    """Return why a difference is not established, as the end of a clause, unless it just failed the test."""
    if difference.verdict is Conclusion.TOO_FEW:
        return ", as there are too few problems"
    if difference.verdict is not Conclusion.NEGLIGIBLE:
        return ""
    if difference.is_apart and difference.measure.name == "time":
        return ", as the two were not timed in one sitting"
    return ", as it may be negligible"


# The figure


def ratios_figure(study: Study) -> Plot | None:
    """Draw each variant's ratios with their intervals, with a panel for each measure."""
    baseline, *others = study.bounds
    if not others:
        return None
    names = [wrapped(name) for name in others]
    lines_a_row = max(name.count("\n") + 1 for name in names)
    figure = Figure((9, 1.1 + len(names) * (0.17 + 0.16 * lines_a_row)), layout="constrained")

    by_measure = list(zip(*_by_variant(study), strict=True))
    panels = figure.subplots(1, len(by_measure), sharey=True)
    for axes, differences in zip(panels, by_measure, strict=True):
        _draw_ratios(axes, differences)
    panels[0].set_yticks(range(len(names)), names, fontsize=9)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    figure.supxlabel(f"as a multiple of {wrapped(baseline, 90)}", fontsize=LABEL_SIZE)

    note = "Ratios of shifted geometric means, with 95% intervals. A mark is filled if that is established."
    return Plot("ratios", "Ratios to the baseline", note, figure)


def _draw_ratios(axes: Axes, differences: tuple[Difference, ...]) -> None:
    """Draw a row for each variant."""
    axes.plot([0.8, 1.25], [0, 0], alpha=0)  # keeps the baseline in view
    axes.axvline(1, color="#555555", linewidth=0.9)
    for row, each in enumerate(differences):
        fill = "black" if _is_established(each) else "white"
        axes.plot([each.low, each.high], [row, row], color="black", linewidth=1.4)
        axes.plot([each.ratio], [row], "o", color="black", markerfacecolor=fill)
    axes.set_title(differences[0].measure.name, fontsize=LABEL_SIZE)
    log_x(axes)

"""The tables of a study of root bounds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import fmean, median

from qkpbb.study.record import Run, Study
from qkpbb.study.report.cells import Average, marked, of_known, root_gap_cell, seconds_cell, significant
from qkpbb.study.report.columns import (
    GAPS_NOTE,
    NAME_COLUMN,
    SHAPE_NOTE,
    STOPPED_NOTE,
    ReportColumn,
    ReportTable,
    shape_columns,
    tabulate,
    variant_column,
)
from qkpbb.study.report.groups import GROUPS_TITLE, problem_groups
from qkpbb.study.report.ranking import ranking_note

_DIGITS_OF_A_BOUND = 7
_AVERAGES: dict[str, Average] = {"Mean": fmean, "Median": median}

_UNFINISHED_NOTE = "In brackets: the bound had not converged when it was stopped."
_AVERAGES_NOTE = (
    "The mean and the median include those runs, and are then in brackets too. They leave out failed ones."
)


@dataclass(frozen=True)
class RunMeasure:
    """A figure that each run has, and how it is written."""

    unit: str
    value: Callable[[Run], float | None]
    text: Callable[[float | None], str]

    def cell(self, run: Run) -> str:
        """Write the figure of one run."""
        return self.text(self.value(run))

    def average_cell(self, average: Average, runs: list[Run]) -> str:
        """Write an average over runs."""
        return marked(self.text(of_known(average, map(self.value, runs))), runs)


def root_gaps_table(study: Study) -> ReportTable:
    """Return the main table, with each variant's gap on each problem."""
    proven = sum(map(study.is_proven, study.instances))
    note = (
        f"{GAPS_NOTE} That is proven optimal for {proven} of {len(study.instances)} problems. "
        f"{_UNFINISHED_NOTE} {_AVERAGES_NOTE}{ranking_note(study)}"
    )
    return _with_averages(study, _root_gap(study), name="root-gaps", title="Root gaps", note=note)


def root_values_table(study: Study) -> ReportTable:
    """Return each variant's bound on each problem, beside the problem's shape."""

    def value(run: Run) -> str:
        return significant(run.root_value, _DIGITS_OF_A_BOUND)

    columns = shape_columns(study)
    columns += [variant_column(study, label, "upper bound", value) for label in study.bounds]
    note = f"{_UNFINISHED_NOTE} {SHAPE_NOTE}"
    return tabulate(study.instances, columns, name="root-values", title="Root bounds", note=note)


def root_seconds_table(study: Study) -> ReportTable:
    """Return each variant's time on each problem."""
    seconds = RunMeasure("s", lambda run: run.seconds, seconds_cell)
    note = f"{_UNFINISHED_NOTE} {_AVERAGES_NOTE}"
    return _with_averages(study, seconds, name="root-seconds", title="Time to the root bound", note=note)


def root_groups_table(study: Study) -> ReportTable:
    """Return each variant's median gap in each group of problems."""
    groups = problem_groups(study)
    gap = _root_gap(study)

    def median_gap(label: str) -> ReportColumn[str]:
        return ReportColumn(
            f"{label} median gap %",
            lambda group: gap.average_cell(median, study.runs_with(label, groups[group])),
        )

    columns: list[ReportColumn[str]] = [
        ReportColumn("Problems", lambda group: group),
        ReportColumn("Count", lambda group: str(len(groups[group]))),
        *map(median_gap, study.bounds),
    ]
    note = f"Root gaps. {GAPS_NOTE} {STOPPED_NOTE}"
    return tabulate(groups, columns, name="groups", title=GROUPS_TITLE, note=note)


def _root_gap(study: Study) -> RunMeasure:
    return RunMeasure("gap %", study.root_gap, root_gap_cell)


def _with_averages(study: Study, measure: RunMeasure, *, name: str, title: str, note: str) -> ReportTable:
    """Return a table with a row for each problem and a column for each variant, and averages below."""
    columns = [variant_column(study, label, measure.unit, measure.cell) for label in study.bounds]
    table = tabulate(study.instances, [NAME_COLUMN, *columns], name=name, title=title, note=note)

    footer = []
    for heading, average in _AVERAGES.items():
        cells = [measure.average_cell(average, study.runs_with(label)) for label in study.bounds]
        footer.append([heading, *cells])
    return replace(table, rows=table.rows + footer)

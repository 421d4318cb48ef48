"""How a report's table is made of columns, and the columns and notes that several tables share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from qkpbb.study.record import Run, Study
from qkpbb.study.report.cells import UNKNOWN, fixed, significant
from qkpbb.text.table import TextTable

Subject = TypeVar("Subject")  # what a row is about: a run, a problem's name, a group of runs

GAPS_NOTE = "Gaps are in percent of the best value known."
STOPPED_NOTE = "An average in brackets includes runs that were stopped."
SHAPE_NOTE = (
    "Density is the share of pairs that have a profit. An optimum with * is only the best value known. "
    "Costs are negated."
)


@dataclass(frozen=True, kw_only=True)
class ReportTable(TextTable):
    """A table of the report. Its name is that of its files."""

    name: str


@dataclass(frozen=True)
class ReportColumn(Generic[Subject]):
    """A column's title, and the function that writes its cell for a row's subject."""

    title: str
    cell: Callable[[Subject], str]


def tabulate(
    subjects: Iterable[Subject], columns: Sequence[ReportColumn[Subject]], *, name: str, title: str, note: str
) -> ReportTable:
    """Return a table with a row for each subject."""
    header = [column.title for column in columns]
    rows = [[column.cell(subject) for column in columns] for subject in subjects]
    return ReportTable(name=name, title=title, note=note, header=header, rows=rows)


# In the columns below, a row's subject is a problem's name.

NAME_COLUMN: ReportColumn[str] = ReportColumn("Instance", lambda name: name)


def shape_columns(study: Study) -> list[ReportColumn[str]]:
    """Return the columns that describe a problem. `SHAPE_NOTE` explains them."""
    starts = study.starts

    def optimum(name: str) -> str:
        value = significant(study.best_value(name))
        return value if study.is_proven(name) else f"{value}*"

    return [
        NAME_COLUMN,
        ReportColumn("Items", lambda name: fixed(starts[name].n)),
        ReportColumn("Density %", lambda name: fixed(starts[name].density)),
        ReportColumn("Capacity", lambda name: significant(starts[name].capacity)),
        ReportColumn("Capacity, % of weight", lambda name: fixed(starts[name].capacity_share)),
        ReportColumn("Optimum", optimum),
    ]


def variant_column(study: Study, label: str, unit: str, text: Callable[[Run], str]) -> ReportColumn[str]:
    """Return a column for one variant's run on each problem: in brackets if it was stopped."""

    def cell(name: str) -> str:
        run = study.runs.get((name, label))
        if run is None:
            return UNKNOWN
        if run.has_failed:
            return run.status
        return text(run) if run.is_solved else f"({text(run)})"

    return ReportColumn(f"{label} {unit}", cell)

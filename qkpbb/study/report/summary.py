"""The tables that sum up each variant's trees: over all problems, and over each group of them."""

from collections.abc import Callable
from functools import partial
from statistics import fmean, median

from qkpbb.study import paired
from qkpbb.study.integrals import dual_integral, primal_integral
from qkpbb.study.record import Run, Study
from qkpbb.study.report.cells import (
    Average,
    final_gap_cell,
    fixed,
    marked,
    of_known,
    root_gap_cell,
    seconds_cell,
    shifted_geometric_mean,
    significant,
    solved_cell,
)
from qkpbb.study.report.columns import GAPS_NOTE, STOPPED_NOTE, ReportColumn, ReportTable, tabulate
from qkpbb.study.report.groups import GROUPS_TITLE, problem_groups
from qkpbb.study.report.ranking import ranking_note

_Figure = Callable[[Run], float | None]


def _mean_seconds(values: list[float]) -> float:
    return shifted_geometric_mean(values, paired.PARAMETERS.seconds_shift)


def _mean_count(values: list[float]) -> float:
    return shifted_geometric_mean(values, paired.PARAMETERS.nodes_shift)


class VariantRuns:
    """One variant's runs on some problems. A figure is averaged over each problem's repeats first."""

    def __init__(self, study: Study, label: str, problems: list[str], heading: str = "") -> None:
        self.study = study
        self.label = label
        self.heading = heading
        self._by_problem = [study.repeats_of(name, label) for name in problems]
        self._whole_trees = [study.repeats_of(name, label) for name in study.solved_by_all(problems)]
        self.runs = [run for repeats in self._by_problem for run in repeats]

    def average(self, figure: _Figure, within: Average, across: Average) -> float:
        """Average a figure within each problem, and then across the problems."""
        return of_known(across, (of_known(within, map(figure, runs)) for runs in self._by_problem))

    def seconds_cell(self, across: Average) -> str:
        """Write an average of the times."""
        seconds = self.average(paired.time_measure(self.study).value, _mean_seconds, across)
        return marked(seconds_cell(seconds), self.runs)

    def count_cell(self, count: _Figure, across: Average = _mean_count) -> str:
        """Write an average of a count, such as the nodes. Only whole trees can be compared."""
        means = (of_known(_mean_count, map(count, runs)) for runs in self._whole_trees)
        return fixed(of_known(across, means), 1)

    def final_gap_cell(self, average: Average) -> str:
        """Write an average of the final gaps."""
        return final_gap_cell(self.average(self.study.final_gap, average, average))

    def integral_cell(self, integral: Callable[[Study, Run], float | None]) -> str:
        """Write the mean of an integral."""
        return significant(self.average(partial(integral, self.study), fmean, fmean), 3)


_HEADING_COLUMN: ReportColumn[VariantRuns] = ReportColumn("Problems", lambda row: row.heading)
_COLUMNS: list[ReportColumn[VariantRuns]] = [
    ReportColumn("Bound", lambda row: row.label),
    ReportColumn("Solved", lambda row: solved_cell(row.runs)),
    ReportColumn("Failed", lambda row: str(sum(run.has_failed for run in row.runs))),
    ReportColumn("Geo. mean s", lambda row: row.seconds_cell(_mean_seconds)),
    ReportColumn("Median s", lambda row: row.seconds_cell(median)),
    ReportColumn("Geo. mean nodes", lambda row: row.count_cell(lambda run: run.nodes)),
    ReportColumn("Median nodes", lambda row: row.count_cell(lambda run: run.nodes, median)),
    ReportColumn(
        "Median root gap %", lambda row: root_gap_cell(row.average(row.study.root_gap, median, median))
    ),
    ReportColumn("Median final gap %", lambda row: row.final_gap_cell(median)),
    ReportColumn("Worst final gap %", lambda row: row.final_gap_cell(max)),
]
_EFFORT_COLUMNS: list[ReportColumn[VariantRuns]] = [
    ReportColumn("Bound", lambda row: row.label),
    ReportColumn("Nodes", lambda row: row.count_cell(lambda run: run.nodes)),
    ReportColumn("Evaluations", lambda row: row.count_cell(lambda run: run.evaluations)),
    ReportColumn("Iterations", lambda row: row.count_cell(lambda run: run.lp_iterations)),
    ReportColumn("Primal integral", lambda row: row.integral_cell(primal_integral)),
    ReportColumn("Dual integral", lambda row: row.integral_cell(dual_integral)),
]


def summary_table(study: Study) -> ReportTable:
    """Return the main table, with a row for each variant."""
    shifts = f"{paired.PARAMETERS.seconds_shift} s and {paired.PARAMETERS.nodes_shift} nodes"
    note = (
        f"Geo. means are geometric, shifted by {shifts}. "
        "A run counts with the time that it took, whatever stopped it, and a failed one with the time limit. "
        f"Nodes are over the {len(study.solved_by_all(study.instances))} problems that every bound solved. "
        f"{GAPS_NOTE} They are over the runs that did not fail, and a solved run's final gap is 0. "
        f"The root gap is that after the first node. {STOPPED_NOTE}{ranking_note(study)}"
    )
    if study.has_repeats:
        note += " The repeats of a problem are averaged first."

    rows = [VariantRuns(study, label, study.instances) for label in study.bounds]
    return tabulate(rows, _COLUMNS, name="summary", title="Summary", note=note)


def effort_table(study: Study) -> ReportTable:
    """Return each variant's counts of effort, and its integrals."""
    note = (
        "Counts are shifted geometric means, over the problems that every bound solved. Evaluations are the "
        "bounds computed, trials included, and iterations are a bound's own steps. The integrals are plain "
        "means over all problems, in seconds: the area under the relative gap of the best solution so far, "
        "and of the upper bound, up to the time limit."
    )
    rows = [VariantRuns(study, label, study.instances) for label in study.bounds]
    return tabulate(rows, _EFFORT_COLUMNS, name="effort", title="Effort and integrals", note=note)


def groups_table(study: Study) -> ReportTable:
    """Return the summary for each group of problems. A group's title stands in its first row."""
    rows = []
    for title, problems in problem_groups(study).items():
        for label in study.bounds:
            heading = title if label == study.bounds[0] else ""
            rows.append(VariantRuns(study, label, problems, heading))

    note = f"The summary, for each group. {STOPPED_NOTE}"
    return tabulate(rows, [_HEADING_COLUMN, *_COLUMNS], name="groups", title=GROUPS_TITLE, note=note)

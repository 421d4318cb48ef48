"""The tables that sum up each variant's trees: over all problems, and over each group of them."""

from statistics import median

from qkpbb.study.record import Study
from qkpbb.study.report.cells import (
    final_gap_cell,
    fixed,
    marked,
    of_known,
    root_gap_cell,
    seconds_cell,
    shifted_geometric_mean,
    solved_cell,
)
from qkpbb.study.report.columns import GAPS_NOTE, STOPPED_NOTE, ReportColumn, ReportTable, tabulate
from qkpbb.study.report.groups import GROUPS_TITLE, problem_groups
from qkpbb.study.report.ranking import ranking_note

# The shifts of the geometric means. The summary's note states them.
_SECONDS_SHIFT = 1
_NODES_SHIFT = 10


class VariantRuns:
    """One variant's runs on some problems, and the figures that a row of the summary averages."""

    def __init__(self, study: Study, label: str, problems: list[str], heading: str = "") -> None:
        self.label = label
        self.heading = heading
        self.runs = study.runs_with(label, problems)
        self.root_gaps = [study.root_gap(run) for run in self.runs]
        self.final_gaps = [study.final_gap(run) for run in self.runs]

        # A run that failed has no time of its own.
        time_limit = study.settings.time_limit
        self.seconds = [time_limit if run.seconds is None else run.seconds for run in self.runs]

        # Only whole trees can be compared.
        self.nodes = [run.nodes or 0 for run in study.runs_with(label, study.solved_by_all(problems))]


def _mean_seconds(row: VariantRuns) -> str:
    return marked(seconds_cell(shifted_geometric_mean(row.seconds, _SECONDS_SHIFT)), row.runs)


def _median_seconds(row: VariantRuns) -> str:
    return marked(seconds_cell(of_known(median, row.seconds)), row.runs)


_HEADING_COLUMN: ReportColumn[VariantRuns] = ReportColumn("Problems", lambda row: row.heading)
_COLUMNS: list[ReportColumn[VariantRuns]] = [
    ReportColumn("Bound", lambda row: row.label),
    ReportColumn("Solved", lambda row: solved_cell(row.runs)),
    ReportColumn("Failed", lambda row: str(sum(run.has_failed for run in row.runs))),
    ReportColumn("Geo. mean s", _mean_seconds),
    ReportColumn("Median s", _median_seconds),
    ReportColumn("Geo. mean nodes", lambda row: fixed(shifted_geometric_mean(row.nodes, _NODES_SHIFT), 1)),
    ReportColumn("Median nodes", lambda row: fixed(of_known(median, row.nodes), 1)),
    ReportColumn("Median root gap %", lambda row: root_gap_cell(of_known(median, row.root_gaps))),
    ReportColumn("Median final gap %", lambda row: final_gap_cell(of_known(median, row.final_gaps))),
    ReportColumn("Worst final gap %", lambda row: final_gap_cell(of_known(max, row.final_gaps))),
]


def summary_table(study: Study) -> ReportTable:
    """Return the main table, with a row for each variant."""
    note = (
        f"Geo. means are geometric, shifted by {_SECONDS_SHIFT} s and {_NODES_SHIFT} nodes. "
        "A run counts with the time that it took, whatever stopped it, and a failed one with the time limit. "
        f"Nodes are over the {len(study.solved_by_all(study.instances))} problems that every bound solved. "
        f"{GAPS_NOTE} They are over the runs that did not fail, and a solved run's final gap is 0. "
        f"The root gap is that after the first node. {STOPPED_NOTE}{ranking_note(study)}"
    )
    if study.has_repeats:
        note += " Of several seeds, the run with the median time counts."

    rows = [VariantRuns(study, label, study.instances) for label in study.bounds]
    return tabulate(rows, _COLUMNS, name="summary", title="Summary", note=note)


def groups_table(study: Study) -> ReportTable:
    """Return the summary for each group of problems. A group's title stands in its first row."""
    rows = []
    for title, problems in problem_groups(study).items():
        for label in study.bounds:
            heading = title if label == study.bounds[0] else ""
            rows.append(VariantRuns(study, label, problems, heading))

    note = f"The summary, for each group. {STOPPED_NOTE}"
    return tabulate(rows, [_HEADING_COLUMN, *_COLUMNS], name="groups", title=GROUPS_TITLE, note=note)

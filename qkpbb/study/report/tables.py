"""Which tables a study has, and those that list its problems, its repeats and its runs."""

from collections.abc import Callable
from statistics import median

from qkpbb.study.record import Run, Study
from qkpbb.study.report.cells import Average, fixed, marked, of_known, seconds_cell, significant, solved_cell
from qkpbb.study.report.columns import (
    GAPS_NOTE,
    SHAPE_NOTE,
    ReportColumn,
    ReportTable,
    shape_columns,
    tabulate,
    variant_column,
)
from qkpbb.study.report.comparison import PAIRED, VERDICTS, comparison_tables
from qkpbb.study.report.root_tables import (
    root_gaps_table,
    root_groups_table,
    root_seconds_table,
    root_values_table,
)
from qkpbb.study.report.summary import effort_table, groups_table, summary_table

_SPREAD = "spread"
_MAX_PRINTED_SPREAD = 20  # rows
_RANKS: dict[str, Average] = {"Least": min, "Median": median, "Most": max}


def tables_of(study: Study) -> list[ReportTable]:
    """Return the report's tables: the main one first, and that of all runs last."""
    if study.settings.root_only:
        makers = [root_gaps_table, root_values_table, root_seconds_table, root_groups_table]
    else:
        makers = [summary_table, effort_table, groups_table, _problems_table]
    if study.has_repeats:
        makers.append(_spread_table)
    makers.append(_runs_table)
    main, *others = (make(study) for make in makers)
    return [main, *comparison_tables(study), *others]


def printed_tables(study: Study) -> list[ReportTable]:
    """Return the tables that the command prints as well."""
    main, *others = tables_of(study)
    by_name = {table.name: table for table in others}
    if _SPREAD in by_name and len(by_name[_SPREAD].rows) > _MAX_PRINTED_SPREAD:
        del by_name[_SPREAD]
    return [main, *(by_name[name] for name in (_SPREAD, PAIRED, VERDICTS) if name in by_name)]


def _problems_table(study: Study) -> ReportTable:
    """Return each variant's nodes and time on each problem, beside the problem's shape."""
    columns = shape_columns(study)
    for label in study.bounds:
        columns.append(variant_column(study, label, "nodes", lambda run: fixed(run.nodes)))
        columns.append(variant_column(study, label, "s", lambda run: seconds_cell(run.seconds)))
    note = f"In brackets: stopped at a limit. {SHAPE_NOTE}"
    if study.has_repeats:
        note += " Of a problem's repeats, this is the run with the median time."
    return tabulate(study.instances, columns, name="problems", title="Problem by problem", note=note)


def _spread_table(study: Study) -> ReportTable:
    """Return how nodes and time vary among repeats. A row is about one variant's runs on one problem."""
    columns: list[ReportColumn[list[Run]]] = [
        ReportColumn("Instance", lambda runs: runs[0].instance),
        ReportColumn("Bound", lambda runs: runs[0].bound),
        ReportColumn("Runs solved", solved_cell),
        *_spread_columns("nodes", lambda run: run.nodes, fixed),
        *_spread_columns("s", lambda run: run.seconds, seconds_cell),
    ]
    repeats = [study.repeats_of(name, label) for name in study.instances for label in study.bounds]
    rows = [runs for runs in repeats if runs]
    note = "Each order of the items and each seed is a run of its own. In brackets: some runs were stopped."
    return tabulate(rows, columns, name=_SPREAD, title="Spread over repeats", note=note)


def _spread_columns(
    unit: str, value: Callable[[Run], float | None], text: Callable[[float], str]
) -> list[ReportColumn[list[Run]]]:
    """Return the columns for the minimum, the median and the maximum of a figure."""

    def column(rank: str) -> ReportColumn[list[Run]]:
        def cell(runs: list[Run]) -> str:
            return marked(text(of_known(_RANKS[rank], map(value, runs))), runs)

        return ReportColumn(f"{rank} {unit}", cell)

    return [column(rank) for rank in _RANKS]


def _runs_table(study: Study) -> ReportTable:
    """Return a row for each run."""
    columns: list[ReportColumn[Run]] = [
        ReportColumn("Instance", lambda run: run.instance),
        ReportColumn("Bound", lambda run: run.bound),
        ReportColumn("Order", lambda run: str(run.permutation)),
        ReportColumn("Seed", lambda run: str(run.seed)),
        ReportColumn("Status", lambda run: f"{run.status}: {run.message}" if run.message else run.status),
        ReportColumn("Objective", lambda run: significant(run.objective)),
        ReportColumn("Final gap %", lambda run: fixed(study.final_gap(run), 3)),
        ReportColumn("Nodes", lambda run: fixed(run.nodes)),
        ReportColumn("Evaluations", lambda run: fixed(run.evaluations)),
        ReportColumn("Seconds", lambda run: seconds_cell(run.seconds)),
        ReportColumn("Cuts", lambda run: fixed(run.cuts)),
        ReportColumn("LP iterations", lambda run: fixed(run.lp_iterations)),
        ReportColumn("Peak MB", lambda run: fixed(run.peak_memory_mb)),
    ]
    note = f"{GAPS_NOTE} Memory is that of all of a run's processes."
    return tabulate(study.all_repeats, columns, name="runs", title="All runs", note=note)

"""A study's tables, and how they are written as HTML, Markdown, LaTeX and plain text."""

import html
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

from qkpbb.study.record import FAILURES, Run, Study

_SECONDS_SHIFT, _NODES_SHIFT = 1, 10
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"},
}


@dataclass(frozen=True)
class Table:
    """Cells are plain text. Each way of writing the table escapes them."""

    name: str
    title: str
    note: str
    header: list[str]
    rows: list[list[str]]

    def _cells(self) -> list[list[str]]:
        return [
            ["".join(c if c.isprintable() else " " for c in cell) for cell in row]
            for row in (self.header, *self.rows)
        ]

    def html(self) -> str:
        header, *rows = ([html.escape(cell) for cell in row] for row in self._cells())
        body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>\n" for row in rows)
        return f"<table>\n<tr><th>{'</th><th>'.join(header)}</th></tr>\n{body}</table>"

    def markdown(self) -> str:
        header, *rows = (
            [re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", html.escape(cell, quote=False)) for cell in row]
            for row in self._cells()
        )
        lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
        return "".join(f"| {' | '.join(line)} |\n" for line in lines) + f"\n{self.note}\n"

    def latex(self) -> str:
        header, *rows = (
            " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\"
            for row in self._cells()
        )
        opening = rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}"
        return "\n".join(
            [f"% {self.note}", opening, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}", ""]
        )

    def text(self) -> str:
        cells = self._cells()
        first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
        return "\n".join("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in cells)


def shifted_geometric_mean(values: Iterable[float], shift: float) -> float:
    logs = [math.log(value + shift) for value in values]
    return math.exp(fmean(logs)) - shift if logs else math.nan


def tables_of(study: Study) -> list[Table]:
    """The main table first."""
    return [_root_gaps(study), _runs(study)] if study.settings.root_only else [_summary(study), _runs(study)]


def _summary(study: Study) -> Table:
    common = [
        name for name in study.instances
        if [run.status for run in study.runs_on(name)] == ["optimal"] * len(study.bounds)
    ]  # fmt: skip
    rows = []
    for bound in study.bounds:
        runs = study.runs_with(bound)
        times = [(run.seconds or 0) if run.status == "optimal" else study.settings.time_limit for run in runs]
        sizes = [study.runs[name, bound].nodes or 0 for name in common]
        rows.append([
            bound,
            f"{sum(run.status == 'optimal' for run in runs)} of {len(runs)}",
            str(sum(run.status in FAILURES for run in runs)),
            _number(shifted_geometric_mean(times, _SECONDS_SHIFT), 3),
            _number(shifted_geometric_mean(sizes, _NODES_SHIFT), 1),
            _number(_mean(study.gap(run.instance, run.root_bound) for run in runs), 2),
            _number(_mean(study.gap(run.instance, run.upper_bound) for run in runs), 2),
        ])  # fmt: skip
    note = (
        f"Seconds and nodes are shifted geometric means, with shifts of {_SECONDS_SHIFT} and {_NODES_SHIFT}. "
        "An unsolved run counts as the time limit. "
        f"Nodes are over the {len(common)} problems that every bound solved. "
        "Gaps are means, relative to the best value known."
    )
    header = ["Bound", "Solved", "Failed", "Seconds", "Nodes", "Root gap %", "Final gap %"]
    return Table("summary", "Summary", note, header, rows)


def _root_gaps(study: Study) -> Table:
    def cell(run: Run | None) -> str:
        gap = _number(study.gap(run.instance, run.root_bound), 2) if run else "-"
        return f"({gap})" if run and run.status == "time_limit" else gap

    rows = [
        [name, *(cell(study.runs.get((name, bound))) for bound in study.bounds)] for name in study.instances
    ]
    for label, measure in (
        ("Mean", lambda run: study.gap(run.instance, run.root_bound)),
        ("Mean seconds", lambda run: math.nan if run.seconds is None else run.seconds),
    ):
        rows.append(
            [label, *(_number(_mean(map(measure, study.runs_with(bound))), 2) for bound in study.bounds)]
        )
    proven = sum(study.starts[name].is_optimal for name in study.instances)
    note = (
        "Percent above the best value known, "
        f"which is proven optimal for {proven} of {len(study.instances)} problems. "
        "A gap in brackets is the one reached at the time limit."
    )
    return Table("root-gaps", "Root gaps", note, ["Instance", *study.bounds], rows)


def _runs(study: Study) -> Table:
    header = [
        "Instance",
        "Bound",
        "Status",
        "Objective",
        "Gap %",
        "Nodes",
        "Seconds",
        "Cuts",
        "LP iterations",
        "MB",
    ]
    rows = [
        [
            name, run.bound, f"{run.status}: {run.message}" if run.message else run.status,
            "-" if run.objective is None else f"{run.objective:.12g}",
            _number(study.gap(name, run.upper_bound), 3),
            _number(run.nodes), _number(run.seconds, 3), _number(run.cuts), _number(run.lp_iterations),
            _number(run.peak_memory_mb),
        ]
        for name in study.instances
        for run in study.runs_on(name)
    ]  # fmt: skip
    return Table("runs", "All runs", "MB is the peak memory of the run's process.", header, rows)


def _mean(values: Iterable[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return fmean(known) if known else math.nan


def _number(value: float | None, places: int = 0) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:z.{places}f}"

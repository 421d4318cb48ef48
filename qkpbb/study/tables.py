"""A study's tables."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import permutations
from statistics import fmean, median

from qkpbb.bounds.registry import is_cpa
from qkpbb.study.record import FAILURES, Run, Study
from qkpbb.text.markup import ReportTable

_SECONDS_SHIFT, _NODES_SHIFT = 1, 10
_DENSITY_CLASSES = (
    (12.5, "under 13"),
    (37.5, "13 to 37"),
    (62.5, "38 to 62"),
    (87.5, "63 to 87"),
    (101, "88 to 100"),
)
_MOST_SIZES = 8  # with more, sizes are grouped by powers of two
_GAPS = "Gaps are in percent of the best value known."
_WITH_STOPPED = "An average in brackets includes runs that were stopped."
_VISIBLE = 0.005  # a gap, at two places


def shifted_geometric_mean(values: Iterable[float], shift: float) -> float:
    logs = [math.log(value + shift) for value in values]
    return math.exp(fmean(logs)) - shift if logs else math.nan


def tables_of(study: Study) -> list[ReportTable]:
    """The main table first, and that of all runs last."""
    last = [*[_spread(study)] * study.has_repeats, _runs(study)]
    if study.settings.root_only:
        return [_root_gaps(study), _root_values(study), _root_seconds(study), _groups(study), *last]
    return [_summary(study), _groups(study), _problems(study), *last]


def _summary(study: Study) -> ReportTable:
    rows = [[bound, *_summarised(study, bound, study.instances)] for bound in study.bounds]
    note = (
        f"Geo. means are geometric, shifted by {_SECONDS_SHIFT} s and {_NODES_SHIFT} nodes. "
        "A run counts with the time that it took, whatever stopped it, and a failed one with the time limit. "
        f"Nodes are over the {len(_solved_by_all(study, study.instances))} problems that every bound solved. "
        f"{_GAPS} They are over the runs that did not fail, and a solved run's final gap is 0. "
        f"The root gap is that after the first node. {_WITH_STOPPED}{_out_of_order(study)}"
        + " Of several seeds, the run with the median time counts."
        * study.has_repeats
    )
    return ReportTable("summary", "Summary", note, ["Bound", *_TREE_TITLES], rows)


_TREE_TITLES = (
    "Solved", "Failed", "Geo. mean s", "Median s", "Geo. mean nodes", "Median nodes",
    "Median root gap %", "Median final gap %", "Worst final gap %",
)  # fmt: skip


def _out_of_order(study: Study) -> str:
    """Say why a bound is above one whose relaxation it contains."""
    names = {label: study.variant(label).bound for label in study.bounds}
    cases = []
    for tight, loose in permutations(study.bounds, 2):
        weaker = ("bc",) if names[tight] == "lp" else ("bc", "lp", "hrw") if is_cpa(names[tight]) else ()
        pairs = [(run, study.runs.get((run.instance, loose))) for run in study.runs_with(tight)]
        above = sum(
            bool(other and _root_gap(study, run) > _root_gap(study, other) + _VISIBLE) for run, other in pairs
        )
        if names[loose] in weaker and above:
            cases.append(f"{tight}'s is above {loose}'s on {above} of {len(pairs)}")
    if not cases:
        return ""
    reason = (
        "a bound ends at the time limit, at its limit on rounds, or once its rounds gain little"
        if study.settings.root_only
        else "in a tree a bound stops its rounds once more of them would not prune the node, and first-order "
        "steps leave the LP itself unfinished. Each bound also fixes other items at the root"
    )
    rules = " With rules, hrw also has products of its own." * any("hrw" in case for case in cases)
    return f" Among root gaps, {'; '.join(cases)}. That cannot be at convergence, but {reason}.{rules}"


def _summarised(study: Study, bound: str, names: list[str]) -> list[str]:
    runs = [study.runs[name, bound] for name in names if (name, bound) in study.runs]
    times = [study.settings.time_limit if run.seconds is None else run.seconds for run in runs]
    sizes = [study.runs[name, bound].nodes or 0 for name in _solved_by_all(study, names)]
    final_gaps = [study.gap(run.instance, run.upper_bound) for run in runs]
    return [
        f"{sum(run.is_solved for run in runs)} of {len(runs)}",
        str(sum(run.status in FAILURES for run in runs)),
        _marked(_seconds_text(shifted_geometric_mean(times, _SECONDS_SHIFT)), runs),
        _marked(_seconds_text(_of_known(median, times)), runs),
        _number(shifted_geometric_mean(sizes, _NODES_SHIFT), 1),
        _number(_of_known(median, sizes), 1),
        _number(_of_known(median, (study.gap(run.instance, run.root_value) for run in runs)), 2),
        *(_gap_text(_of_known(average, final_gaps)) for average in (median, max)),
    ]


def _marked(average: str, runs: list[Run]) -> str:
    return average if average == "-" or all(run.is_solved for run in runs) else f"({average})"


def _spread(study: Study) -> ReportTable:
    def span(values: Sequence[float | None], text: Callable[[float], str]) -> list[str]:
        known = [value for value in values if value is not None]
        return [text(_of_known(each, known)) for each in (min, median, max)]

    rows = []
    for name in study.instances:
        for bound in (bound for bound in study.bounds if (name, bound) in study.repeats):
            runs = list(study.repeats[name, bound].values())
            nodes, seconds = [run.nodes for run in runs], [run.seconds for run in runs]
            cells = [_marked(cell, runs) for cell in (*span(nodes, _number), *span(seconds, _seconds_text))]
            rows.append([name, bound, f"{sum(run.is_solved for run in runs)} of {len(runs)}", *cells])
    measures = [f"{rank} {unit}" for unit in ("nodes", "s") for rank in ("Least", "Median", "Most")]
    note = "Each seed is a run of its own. A seed steers the heuristics. In brackets: some runs were stopped."
    return ReportTable(
        "spread", "Spread over seeds", note, ["Instance", "Bound", "Seeds solved", *measures], rows
    )


def _solved_by_all(study: Study, names: list[str]) -> list[str]:
    return [name for name in names if sum(run.is_solved for run in study.runs_on(name)) == len(study.bounds)]


def _groups(study: Study) -> ReportTable:
    groups, title = _by_size_and_density(study), "By size and density"
    if not study.settings.root_only:
        rows = [
            [label if bound == study.bounds[0] else "", bound, *_summarised(study, bound, names)]
            for label, names in groups.items()
            for bound in study.bounds
        ]
        return ReportTable(
            "groups",
            title,
            f"The summary, for each group. {_WITH_STOPPED}",
            ["Problems", "Bound", *_TREE_TITLES],
            rows,
        )
    rows = [
        [label, str(len(names)), *_each_bound(study, names, median, _root_gap, _two_places)]
        for label, names in groups.items()
    ]
    return ReportTable(
        "groups",
        title,
        f"Root gaps. {_GAPS} {_WITH_STOPPED}",
        ["Problems", "Count", *_titles(study, "median gap %")],
        rows,
    )


def _by_size_and_density(study: Study) -> dict[str, list[str]]:
    shapes = [(name, study.starts[name]) for name in study.instances]
    sizes = sorted((start.n, name) for name, start in shapes if start.n is not None)
    is_varied = len({n for n, _ in sizes}) > _MOST_SIZES
    groups: dict[str, list[str]] = {}
    for n, name in sizes:
        low = 2 ** n.bit_length() // 2
        groups.setdefault(f"{low} to {max(0, 2 * low - 1)} items" if is_varied else f"{n} items", []).append(
            name
        )
    for density, name in sorted((start.density, name) for name, start in shapes if start.density is not None):
        label = next(label for end, label in _DENSITY_CLASSES if density < end)
        groups.setdefault(f"density {label}%", []).append(name)
    return groups


_SHAPE_TITLES = ("Instance", "Items", "Density %", "Capacity", "Capacity, % of weight", "Optimum")
_OPTIMUM = (
    "Density is the share of pairs that have a profit. An optimum with * is only the best value known. "
    "Costs are negated."
)


def _shape(study: Study, name: str) -> list[str]:
    start = study.starts[name]
    best = _value(study.best_value(name)) + "*" * (not study.is_proven(name))
    return [
        name,
        _number(start.n),
        _number(start.density),
        _value(start.capacity),
        _number(start.capacity_share),
        best,
    ]


def _cells(study: Study, name: str, text: Callable[[Run], str]) -> list[str]:
    """A cell for each bound, in brackets if its run stopped short."""

    def cell(run: Run) -> str:
        return run.status if run.status in FAILURES else text(run) if run.is_solved else f"({text(run)})"

    return [cell(study.runs[name, bound]) if (name, bound) in study.runs else "-" for bound in study.bounds]


def _problems(study: Study) -> ReportTable:
    rows = []
    for name in study.instances:
        nodes, seconds = (
            _cells(study, name, lambda run: _number(run.nodes)),
            _cells(study, name, lambda run: _seconds_text(run.seconds)),
        )
        rows.append(
            [*_shape(study, name), *(cell for pair in zip(nodes, seconds, strict=True) for cell in pair)]
        )
    header = [*_SHAPE_TITLES, *(f"{bound} {measure}" for bound in study.bounds for measure in ("nodes", "s"))]
    return ReportTable(
        "problems", "Problem by problem", f"In brackets: stopped at a limit. {_OPTIMUM}", header, rows
    )


def _root_gap(study: Study, run: Run) -> float:
    return study.gap(run.instance, run.root_value)


def _seconds(_: Study, run: Run) -> float:
    return math.nan if run.seconds is None else run.seconds


def _each_bound(
    study: Study,
    names: list[str],
    average: Callable[[list[float]], float],
    measure: Callable[[Study, Run], float],
    text: Callable[[float], str],
) -> list[str]:
    columns = ([run for run in study.runs_with(bound) if run.instance in names] for bound in study.bounds)
    return [
        _marked(text(_of_known(average, (measure(study, run) for run in runs))), runs) for runs in columns
    ]


def _with_averages(
    study: Study, measure: Callable[[Study, Run], float], text: Callable[[float], str]
) -> list[list[str]]:
    rows = [[name, *_cells(study, name, lambda run: text(measure(study, run)))] for name in study.instances]
    averages: dict[str, Callable[[list[float]], float]] = {"Mean": fmean, "Median": median}
    return rows + [
        [label, *_each_bound(study, study.instances, each, measure, text)] for label, each in averages.items()
    ]


_UNFINISHED = "In brackets: the bound had not converged when it was stopped."
_AVERAGES = (
    "The mean and the median include those runs, and are then in brackets too. They leave out failed ones."
)


def _titles(study: Study, unit: str) -> list[str]:
    return [f"{bound} {unit}" for bound in study.bounds]


def _root_gaps(study: Study) -> ReportTable:
    proven = sum(map(study.is_proven, study.instances))
    note = f"{_GAPS} That is proven optimal for {proven} of {len(study.instances)} problems. {_UNFINISHED}"
    note += f" {_AVERAGES}{_out_of_order(study)}"
    return ReportTable(
        "root-gaps",
        "Root gaps",
        note,
        ["Instance", *_titles(study, "gap %")],
        _with_averages(study, _root_gap, _two_places),
    )


def _root_values(study: Study) -> ReportTable:
    rows = [
        [*_shape(study, name), *_cells(study, name, lambda run: _value(run.root_value, 7))]
        for name in study.instances
    ]
    return ReportTable(
        "root-values",
        "Root bounds",
        f"{_UNFINISHED} {_OPTIMUM}",
        [*_SHAPE_TITLES, *_titles(study, "upper bound")],
        rows,
    )


def _root_seconds(study: Study) -> ReportTable:
    return ReportTable(
        "root-seconds",
        "Time to the root bound",
        f"{_UNFINISHED} {_AVERAGES}",
        ["Instance", *_titles(study, "s")],
        _with_averages(study, _seconds, _seconds_text),
    )


def _runs(study: Study) -> ReportTable:
    header = [
        "Instance",
        "Bound",
        "Seed",
        "Status",
        "Objective",
        "Final gap %",
        "Nodes",
        "Seconds",
        "Cuts",
        "LP iterations",
        "Peak MB",
    ]
    rows = [
        [
            name, run.bound, str(run.seed), f"{run.status}: {run.message}" if run.message else run.status,
            _value(run.objective), _number(study.gap(name, run.upper_bound), 3),
            _number(run.nodes), _seconds_text(run.seconds), _number(run.cuts), _number(run.lp_iterations),
            _number(run.peak_memory_mb),
        ]
        for name in study.instances
        for run in study.repeats_on(name)
    ]  # fmt: skip
    return ReportTable(
        "runs", "All runs", f"{_GAPS} Memory is that of all of a run's processes.", header, rows
    )


def _of_known(average: Callable[[list[float]], float], values: Iterable[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return average(known) if known else math.nan


def _number(value: float | None, places: int = 0) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:z.{places}f}"


def _two_places(value: float) -> str:
    return _number(value, 2)


def _seconds_text(seconds: float | None) -> str:
    """At least three digits, however short the time."""
    if seconds is None or not seconds > 0:
        return _number(seconds)
    return _number(seconds, max(3, 2 - math.floor(math.log10(seconds))))


def _gap_text(gap: float) -> str:
    """An open gap never shows as 0."""
    return "<0.01" if 0 < gap < _VISIBLE else _number(gap, 2)


def _value(value: float | None, digits: int = 12) -> str:
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"

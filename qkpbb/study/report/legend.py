"""The table that says what each variant of a study is."""

from qkpbb.bounds.registry import describe_bound
from qkpbb.bounds.variant import split_label
from qkpbb.study.record import Study
from qkpbb.study.report.columns import ReportTable


def legend_table(study: Study) -> ReportTable:
    """Return a row for each variant. The descriptions come from the registry of bounds."""
    stated = {run.bound: run.variant for run in study.all_repeats if run.variant}
    rows = []
    for name, label in study.variants.items():
        bound, options = split_label(stated.get(name, label))
        description = describe_bound(bound)
        if options.get("ranges"):
            description += "; with rows for the ranges of the item count and the weight"
        listed = ", ".join(f"{option}={value}" for option, value in options.items())
        rows.append([name, bound, description, listed or "none"])

    header = ["Bound", "Method", "What it is", "Options"]
    return ReportTable(
        name="bounds",
        title="The bounds",
        note="Options that are not listed have their engine's defaults.",
        header=header,
        rows=rows,
        flush_left=range(len(header)),
    )

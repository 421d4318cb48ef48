"""What each bound of a study is, and the options that it ran with."""

from dataclasses import asdict

from qkpbb.bounds.cpa.options import CpaOptions
from qkpbb.bounds.registry import describe_bound, is_cpa
from qkpbb.study.record import Study
from qkpbb.text.markup import ReportTable


def legend(study: Study) -> ReportTable:
    rows = []
    for label in study.bounds:
        name, options, solve_options, start = study.variant(label)
        meaning = describe_bound(name)
        if is_cpa(name):
            chosen = CpaOptions.checked(options)
            options = {key: value for key, value in asdict(chosen).items() if value is not None}
            options["lp_engine"] = chosen.engine(has_cuts=name != "lp")
            takes_advice = solve_options["branching"] == "auto" and not study.settings.root_only
            if options["lp_engine"] != "highs" and chosen.has_ranges(takes_advice):
                meaning += "; with rows for the ranges of the item count and the weight"
        common = study.settings.solve_options | {"start": study.settings.start}
        options |= {
            key: value
            for key, value in (solve_options | {"start": start}).items()
            if value != common.get(key)
        }
        rows.append([label, meaning, ", ".join(f"{key}={value}" for key, value in options.items()) or "none"])
    note = "Options that are not listed have their engine's defaults."
    return ReportTable("bounds", "The bounds", note, ["Bound", "What it is", "Options"], rows, is_prose=True)

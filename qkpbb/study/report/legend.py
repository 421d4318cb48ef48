"""The table that says what each variant of a study is, and which options it ran with."""

from dataclasses import asdict

from qkpbb.bounds.cpa.options import CpaOptions
from qkpbb.bounds.registry import cuts_per_round, describe_bound, is_cpa
from qkpbb.study.record import Study
from qkpbb.study.report.columns import ReportTable
from qkpbb.study.settings import RunSettings


def legend_table(study: Study) -> ReportTable:
    """Return a row for each variant. The descriptions come from the registry of bounds."""
    rows = []
    for label in study.bounds:
        settings = study.settings_of(label)
        rows.append([label, _description(settings), _options_text(settings)])

    header = ["Bound", "What it is", "Options"]
    return ReportTable(
        name="bounds",
        title="The bounds",
        note="Options that are not listed have their engine's defaults.",
        header=header,
        rows=rows,
        flush_left=range(len(header)),
    )


def _description(settings: RunSettings) -> str:
    description = describe_bound(settings.bound)
    if is_cpa(settings.bound) and _has_range_rows(settings):
        description += "; with rows for the ranges of the item count and the weight"
    return description


def _has_range_rows(settings: RunSettings) -> bool:
    """Return whether CPA goes beyond the paper's relaxation, which only its first-order engine can."""
    options = CpaOptions.checked(settings.bound_options)
    return _cpa_engine(settings) != "highs" and options.ranges


def _options_text(settings: RunSettings) -> str:
    """List the bound's options, with CPA's defaults spelled out, and then what the label overrides."""
    options = settings.bound_options
    if is_cpa(settings.bound):
        with_defaults = asdict(CpaOptions.checked(options))
        options = {option: value for option, value in with_defaults.items() if value is not None}
        options["lp_engine"] = _cpa_engine(settings)
    options |= settings.overrides
    return ", ".join(f"{option}={value}" for option, value in options.items()) or "none"


def _cpa_engine(settings: RunSettings) -> str:
    options = CpaOptions.checked(settings.bound_options)
    return options.engine(cuts_per_round(settings.bound))

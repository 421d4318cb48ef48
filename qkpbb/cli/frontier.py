"""Find what each budget buys: the best profit against the capacity, or another limit."""

import argparse
import sys
from typing import TYPE_CHECKING

from qkpbb.cli import inputs, limits, search_flags
from qkpbb.cli.messages import EXIT_INTERRUPTED, EXIT_OK
from qkpbb.runtime.loading import loading

if TYPE_CHECKING:
    from qkpbb.tasks.frontier.steps import Curve

EXAMPLE = (
    "qkpbb frontier items.csv --pairs pairs.csv --from 20 --capacity 60 --output curve.csv --plot curve.png"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of this command."""
    inputs.add_arguments(parser)

    add = parser.add_argument_group("the curve").add_argument
    add(
        "--vary",
        metavar="NAME",
        help="count, or a limit's name; for one with two ends, NAME:upper or NAME:lower",
    )
    add("--from", dest="low", metavar="C", help="the least limit (default: 0 for the capacity)")
    add(
        "--to",
        dest="high",
        metavar="C",
        help="the greatest (default: the problem's own, or the most it can be)",
    )
    add("--steps", type=int, metavar="N", help="solve only N evenly spaced limits")
    add("--bound", default="auto", metavar="B", help=search_flags.BOUND_HELP)
    add("--workers", type=int, metavar="N", help="share the limits among this many processes")
    add("--threads", type=int, default=1, metavar="T", help="for large nodes (default: 1)")
    add("--seed", type=int, default=0, metavar="N", help=search_flags.SEED_HELP)
    limits.add_arguments(parser, "the whole curve", at_gap="stop each solve")

    add = parser.add_argument_group("output").add_argument
    add("--json", dest="form", action="store_const", const="json", help="print the steps as one line of JSON")
    add("--csv", dest="form", action="store_const", const="csv", help="print them as CSV")
    add("--output", metavar="FILE", help="also save them: as JSON if FILE ends in .json, else as CSV")
    add("--plot", metavar="FILE", help="draw the curve and the items, as .png, .pdf or .svg")
    add("--quiet", action="store_true", help="show neither what was read nor progress")
    search_flags.add_cpa_arguments(parser)


def run(options: argparse.Namespace) -> int:
    """Trace the curve, print it and save it. Return the exit code."""
    search_flags.accept_bound(options.bound, options)
    _check_outputs(options)
    (instance,) = inputs.read_instances(
        options.file,
        options,
        quiet=options.quiet,
        only_largest=True,
        gets_rule=options.vary is not None,
    )

    with loading():
        from qkpbb.search.budget import Budget
        from qkpbb.tasks.frontier.trace import CurveRequest, trace

    request = CurveRequest(
        vary=options.vary,
        first=inputs.amount(options.low, "--from", options.decimal),
        last=inputs.amount(options.high, "--to", options.decimal),
        steps=options.steps,
    )
    budget = Budget(limits.given_in(options))
    settings = search_flags.settings_in(options).resolved()
    curve = trace(instance, request, settings, budget, verbose=not options.quiet)

    try:
        if options.output:
            _save(options.output, curve)
    finally:  # the answer reaches one of the two places even if the other fails
        sys.stdout.write(_text_of(curve, options.form))
    if options.plot:
        from qkpbb.report.curve_plot import save_curve

        save_curve(options.plot, curve, instance.names)
    return EXIT_INTERRUPTED if budget.got_signal else EXIT_OK


def _check_outputs(options: argparse.Namespace) -> None:
    """Refuse a file with a wrong ending, and one that cannot be written or is needed."""
    from qkpbb.formats.output_paths import check_plot_name, check_safe_to_write, check_text_name

    check_plot_name(options.plot)
    check_text_name(options.output, "--output", "CSV or JSON")
    check_safe_to_write([options.output, options.plot], [options.file, *inputs.side_files(options)])


def _save(path: str, curve: "Curve") -> None:
    """Save the curve as JSON or as CSV, by the ending of the name."""
    from qkpbb.runtime.files import replacing

    form = "json" if path.lower().endswith(".json") else "csv"
    with replacing(path) as stream:
        stream.write(_text_of(curve, form).encode(errors="backslashreplace"))


def _text_of(curve: "Curve", form: str | None) -> str:
    """Write the curve as "json", as "csv", or else as a table."""
    from qkpbb.tasks.frontier.output import csv_text, json_text
    from qkpbb.tasks.frontier.steps import table_text

    if form == "json":
        return json_text(curve)
    if form == "csv":
        return csv_text(curve)
    return table_text(curve)

"""Find what each budget buys: the best profit against the capacity, or another limit."""

import argparse
import sys
from typing import TYPE_CHECKING

from qkpbb.cli import common, inputs, limits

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
    add("--bound", default="auto", metavar="B", help=f"{common.BOUND_HELP} (default: auto)")
    add("--workers", type=int, metavar="N", help="share the limits among this many processes")
    add("--threads", type=int, default=1, metavar="T", help="for large nodes (default: 1)")
    add("--seed", type=int, default=0, metavar="N", help="for the heuristics (default: 0)")
    limits.add_arguments(parser, "the whole curve", at_gap="stop each solve")

    add = parser.add_argument_group("output").add_argument
    add("--json", dest="form", action="store_const", const="json", help="print the steps as one line of JSON")
    add("--csv", dest="form", action="store_const", const="csv", help="print them as CSV")
    add("--output", metavar="FILE", help="also save them: as JSON if FILE ends in .json, else as CSV")
    add("--plot", metavar="FILE", help="draw the curve and the items, as .png, .pdf or .svg")
    add("--quiet", action="store_true", help="show neither what was read nor progress")
    common.add_cpa_arguments(parser)


def run(options: argparse.Namespace) -> int:
    """Trace the curve, print it and save it. Return the exit code."""
    common.accept_bound(options.bound, options)
    common.check_ending(options.plot, "plot", common.PICTURES)
    common.check_text_name(options.output, "CSV or JSON")
    inputs.check_outputs(options, options.output, options.plot)
    gets_rule = options.vary is not None
    (instance,) = inputs.read_instances(options, options.quiet, largest=True, gets_rule=gets_rule)

    common.load_kernels([options.bound], options.quiet)
    from qkpbb.search.budget import Budget
    from qkpbb.search.settings import Settings
    from qkpbb.tasks.frontier.trace import CurveRequest, trace

    request = CurveRequest(
        vary=options.vary,
        first=inputs.amount(options.low, "--from", options.decimal),
        last=inputs.amount(options.high, "--to", options.decimal),
        steps=options.steps,
    )
    settings = Settings(
        bound=options.bound,
        bound_options=common.cpa_options(options),
        threads=options.threads,
        seed=options.seed,
        workers=options.workers,
    )
    budget = Budget(limits.given_in(options))
    curve = trace(instance, request, settings.resolved(), budget, verbose=not options.quiet)

    try:
        if options.output:
            _save(options.output, curve)
    finally:  # the answer reaches one of the two places even if the other fails
        sys.stdout.write(_text_of(curve, options.form))
    if options.plot:
        from qkpbb.report.curve_plot import save_curve

        save_curve(options.plot, curve, instance.names)
    return common.EXIT_INTERRUPTED if budget.got_signal else 0


def _save(path: str, curve: "Curve") -> None:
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

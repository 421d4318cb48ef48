"""Find what each budget buys: the best profit against the capacity, or another limit."""

import argparse
import sys

from qkpbb.cli import common, inputs

EXAMPLE = (
    "qkpbb frontier items.csv --pairs pairs.csv --from 20 --capacity 60 --output curve.csv --plot curve.png"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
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
    add("--time-limit", type=float, metavar="S", help="for the whole curve")
    add("--workers", type=int, metavar="N", help="share the limits among this many processes")
    add("--threads", type=int, default=1, metavar="T", help="for large nodes (default: 1)")
    add("--seed", type=int, default=0, metavar="N", help="for the heuristics (default: 0)")
    add = parser.add_argument_group("output").add_argument
    add("--json", dest="form", action="store_const", const="json", help="print the steps as one line of JSON")
    add("--csv", dest="form", action="store_const", const="csv", help="print them as CSV")
    add("--output", metavar="FILE", help="also save them: as JSON if FILE ends in .json, else as CSV")
    add("--plot", metavar="FILE", help="draw the curve and the items, as .png, .pdf or .svg")
    add("--quiet", action="store_true", help="show neither what was read nor progress")
    common.add_cpa_arguments(parser)


def run(options: argparse.Namespace) -> int:
    from qkpbb.runtime.files import replacing

    common.accept_bound(options.bound, options)
    common.check_ending(options.plot, "plot", common.PICTURES)
    common.check_text_name(options.output, "CSV or JSON")
    inputs.check_outputs(options, options.output, options.plot)
    (instance,) = inputs.read_instances(
        options, options.quiet, largest=True, gets_rule=options.vary is not None
    )
    common.load_kernels([options.bound], options.quiet)
    from qkpbb.tasks.frontier import output
    from qkpbb.tasks.frontier.trace import Tracer

    passed_on = {name: getattr(options, name) for name in ("bound", "threads", "seed")}
    passed_on["bound_options"] = common.cpa_options(options)
    ends = (
        inputs.amount(options.low, "--from", options.decimal),
        inputs.amount(options.high, "--to", options.decimal),
    )
    tracer = Tracer(instance, passed_on, options.vary, ends, options.steps, options.time_limit)
    steps = tracer.run(options.workers, verbose=not options.quiet)
    from qkpbb.tasks.frontier.steps import table_text

    texts = {"json": output.json_text, "csv": output.csv_text, None: table_text}
    try:
        if options.output:
            with replacing(options.output) as stream:
                form = "json" if options.output.lower().endswith(".json") else "csv"
                stream.write(texts[form](steps).encode(errors="backslashreplace"))
    finally:  # the answer reaches one of the two places even if the other fails
        sys.stdout.write(texts[options.form](steps))
    if options.plot:
        from qkpbb.report.curve_plot import save_curve

        save_curve(options.plot, steps, instance.names)
    return common.EXIT_INTERRUPTED if tracer.is_interrupted else 0

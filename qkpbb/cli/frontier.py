"""Find what each budget buys: the best profit against the capacity."""

import argparse
import sys
from pathlib import Path

from qkpbb.cli import common, inputs
from qkpbb.errors import InputError

EXAMPLE = (
    "qkpbb frontier items.csv --pairs pairs.csv --from 20 --capacity 60 --output curve.csv --plot curve.png"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    add = parser.add_argument_group("the curve").add_argument
    add("--from", dest="low", default="0", metavar="C", help="the first capacity (default: 0)")
    add("--steps", type=int, metavar="N", help="solve only N evenly spaced capacities")
    add("--bound", default="auto", metavar="B", help=f"{common.BOUND_HELP} (default: auto)")
    add("--time-limit", type=float, metavar="S", help="for the whole curve")
    add("--workers", type=int, metavar="N", help="share the capacities among this many processes")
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
    from qkpbb.runtime.files import check_writable, replacing

    common.accept_bound(options.bound)
    if options.plot and Path(options.plot).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError("a plot's name ends in .png, .pdf or .svg", file=options.plot)
    for path, other in ((options.output, options.plot), (options.plot, None)):
        if path:
            common.check_distinct(path, *inputs.files(options), other)
            check_writable(path)
    (instance,) = inputs.read_instances(options, options.quiet, largest=True)
    common.load_kernels([options.bound], options.quiet)
    from qkpbb.curve import output
    from qkpbb.curve.trace import Tracer

    passed_on = {name: getattr(options, name) for name in ("bound", "threads", "seed")}
    low = inputs.amount(options.low, "--from", options.decimal)
    tracer = Tracer(
        instance,
        passed_on | {"bound_options": common.cpa_options(options)},
        low,
        options.steps,
        options.time_limit,
    )
    steps = tracer.run(options.workers, verbose=not options.quiet)
    texts = {"json": output.json_text, "csv": output.csv_text, None: output.table_text}
    try:
        if options.output:
            with replacing(options.output) as stream:
                form = "json" if options.output.lower().endswith(".json") else "csv"
                stream.write(texts[form](steps).encode(errors="backslashreplace"))
    finally:  # the answer reaches one of the two places even if the other fails
        sys.stdout.write(texts[options.form](steps))
    if options.plot:
        from qkpbb.curve.plot import save_plot

        save_plot(options.plot, steps, instance.names, float(tracer.low), float(tracer.high))
    return common.EXIT_INTERRUPTED if tracer.is_interrupted else 0

"""Compute one bound at the root, with nothing fixed."""

import argparse
import json

from qkpbb.cli import common, inputs

EXAMPLE = "qkpbb bound problem.txt --bound cpa5 --time-limit 10"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    parser.add_argument("--bound", default="auto", metavar="B", help=f"{common.BOUND_HELP} (default: auto)")
    parser.add_argument(
        "--time-limit", type=float, metavar="S", help="stop early, with a weaker but valid bound"
    )
    parser.add_argument("--json", action="store_true", help="print the result as one line of JSON")
    parser.add_argument("--quiet", action="store_true", help="do not say what was read")
    common.add_cpa_arguments(parser)


def run(options: argparse.Namespace) -> int:
    common.accept_bound(options.bound, options)
    instances = inputs.read_instances(options, options.quiet)
    common.load_kernels([options.bound], options.quiet, instances=[])
    from qkpbb.api import root_bound
    from qkpbb.text.words import bound_text

    for instance in instances:
        found = root_bound(
            instance, options.bound, time_limit=options.time_limit, bound_options=common.cpa_options(options)
        )
        if options.json:
            fields = {name: value for name, value in vars(found).items() if name != "history"}
            fields |= {"lower_bound": 0 - found.upper_bound} if instance.minimize else {}
            print(json.dumps(fields | {"capacity": instance.capacity}), flush=True)
        else:
            place = "" if instance.capacity is None else f" at capacity {instance.capacity}"
            claim = (
                f"lower bound {bound_text(0 - found.upper_bound, is_lower=True)}"
                if instance.minimize
                else f"upper bound {bound_text(found.upper_bound)}"
            )
            print(
                f"{found.bound}{place}: {claim} "
                f"({found.status}; {found.rounds} rounds, {found.cuts} cuts, {found.seconds:.3f} s)",
                flush=True,
            )
        if found.status == "interrupted":
            return common.EXIT_INTERRUPTED
    return 0

"""Compute one bound at the root, with nothing fixed."""

import argparse
import json
from typing import TYPE_CHECKING

from qkpbb.cli import inputs, search_flags
from qkpbb.cli.messages import EXIT_INTERRUPTED, EXIT_OK
from qkpbb.runtime.loading import loading
from qkpbb.text.words import bound_text

if TYPE_CHECKING:
    from qkpbb.problem.instance import Instance
    from qkpbb.result import RootBound

EXAMPLE = "qkpbb bound problem.txt --bound cpa5 --time-limit 10"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of this command."""
    inputs.add_arguments(parser)
    add = parser.add_argument
    add("--bound", default="auto", metavar="B", help=search_flags.BOUND_HELP)
    add("--time-limit", type=float, metavar="S", help="stop early, with a weaker but valid bound")
    add("--json", action="store_true", help="print the result as one line of JSON")
    add("--quiet", action="store_true", help="do not say what was read")
    search_flags.add_cpa_arguments(parser)


def run(options: argparse.Namespace) -> int:
    """Print the bound for each capacity. Return the exit code."""
    search_flags.accept_bound(options.bound, options)
    instances = inputs.read_instances(options.file, options, quiet=options.quiet)
    with loading():
        from qkpbb.api import root_bound

    for instance in instances:
        found = root_bound(
            instance,
            options.bound,
            time_limit=options.time_limit,
            bound_options=search_flags.cpa_options(options),
        )
        print(_json_line(found, instance) if options.json else _line(found, instance), flush=True)
        if found.status == "interrupted":
            return EXIT_INTERRUPTED
    return EXIT_OK


def _json_line(found: "RootBound", instance: "Instance") -> str:
    """Write the bound and its effort as JSON."""
    fields = dict(vars(found))
    del fields["history"]
    if instance.minimize:
        fields["lower_bound"] = 0 - found.upper_bound
    fields["capacity"] = instance.capacity
    return json.dumps(fields)


def _line(found: "RootBound", instance: "Instance") -> str:
    """Write the bound and its effort in words."""
    subject = found.bound
    if instance.capacity is not None:
        subject += f" at capacity {instance.capacity}"
    if instance.minimize:
        claim = f"lower bound {bound_text(0 - found.upper_bound, is_lower=True)}"
    else:
        claim = f"upper bound {bound_text(found.upper_bound)}"
    effort = f"{found.rounds} rounds, {found.cuts} cuts, {found.seconds:.3f} s"
    return f"{subject}: {claim} ({found.status}; {effort})"

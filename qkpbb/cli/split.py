"""Split the items into teams. The capacity and the rules hold for each team."""

import argparse
import json
from dataclasses import asdict
from typing import TYPE_CHECKING

from qkpbb.cli import common, inputs, limits
from qkpbb.errors import InputError

if TYPE_CHECKING:
    from decimal import Decimal

    from qkpbb.problem.instance import Instance

EXAMPLE = "qkpbb split people.csv --pairs likes.csv --teams 4 --group role=1: --table teams.xlsx"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of this command."""
    inputs.add_arguments(parser)

    add = parser.add_argument_group("teams").add_argument
    add(
        "--teams",
        type=int,
        metavar="M",
        help="with neither a count nor a capacity, their sizes are nearly equal",
    )
    add("--capacities", metavar="C,C", help="each team's own capacity; with decimal commas, write C;C")
    add("--leave-out", action="store_true", help="items may stay out of all teams")

    add = parser.add_argument_group("search").add_argument
    add("--seed", type=int, default=0, metavar="N", help="for the heuristics (default: 0)")
    add("--no-heuristics", dest="heuristics", action="store_false", help="do without the local search")
    limits.add_arguments(parser, "the whole split")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as one line of JSON")
    add("--quiet", action="store_true", help="print neither what was read nor progress")
    add("--output", metavar="FILE", help="also save the result, as JSON")
    add("--table", metavar="FILE", help="save a row for each item, as .csv or .xlsx")
    add("--plot", metavar="FILE", help="draw the teams, as .png, .pdf or .svg")


def run(options: argparse.Namespace) -> int:
    """Find the split, print it and save it. Return the exit code."""
    if options.teams is None and not options.capacities:
        raise InputError(
            "say how many teams there are, with --teams, or give each its capacity with --capacities"
        )
    common.check_ending(options.table, "table", (".csv", ".xlsx"))
    common.check_ending(options.plot, "plot", common.PICTURES)
    common.check_text_name(options.output, "JSON (--table writes a workbook)")
    inputs.check_outputs(options, options.output, options.table, options.plot)
    instance, capacities = read_problem(options, options.quiet)
    if capacities and options.teams not in (None, len(capacities)):
        raise InputError(f"there are {len(capacities)} capacities for {options.teams} teams")

    common.load_kernels(["auto"], options.quiet, also="qkpbb.tasks.split.splitting")
    from qkpbb.formats.solution import write_split
    from qkpbb.tasks.split.splitting import split

    result = split(
        instance,
        teams=capacities or options.teams,
        everyone=not options.leave_out,
        seed=options.seed,
        heuristics=options.heuristics,
        verbose=not options.quiet,
        **asdict(limits.given_in(options)),
    )

    try:
        if options.output:
            write_split(options.output, result.to_dict())
    finally:  # the answer reaches one of the two places even if the other fails
        print(json.dumps(result.to_dict()) if options.json else result, flush=True)
    common.show_answer(instance, result, options.table, options.plot)
    return common.EXIT_INTERRUPTED if result.status == "interrupted" else 0


def read_problem(options: argparse.Namespace, quiet: bool) -> "tuple[Instance, list[Decimal | None] | None]":
    """Return the problem, and the teams' own capacities if --capacities gives any."""
    if options.capacities and options.capacity is not None:
        raise InputError("--capacity is for all teams and --capacities for each; give one of them")
    instance, *others = inputs.read_instances(options, quiet, gets_rule=True)
    if not options.capacities:
        if others:
            raise InputError("the file has several capacities; choose one with --capacity", file=options.file)
        return instance, None

    separator = ";" if ";" in options.capacities else ","
    texts = options.capacities.split(separator)
    return instance, [inputs.amount(text.strip(), "--capacities", options.decimal) for text in texts]

"""Split the items into teams. The capacity and the rules hold for each team."""

import argparse
import json
from dataclasses import asdict, replace

from qkpbb.cli import inputs, limits, outputs, search_flags
from qkpbb.cli.messages import EXIT_INTERRUPTED, EXIT_OK
from qkpbb.cli.outputs import OutputFiles
from qkpbb.errors import InputError
from qkpbb.runtime.loading import loading

EXAMPLE = "qkpbb split class.csv --count 4:5 --wishes friends --balance grade --table teams.xlsx"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of this command."""
    inputs.add_file(parser)
    inputs.add_reading_flags(parser)
    inputs.add_rule_flags(parser, for_teams=True)

    add = parser.add_argument_group("teams").add_argument
    add(
        "--teams",
        type=int,
        metavar="M",
        help="with neither a count nor a capacity, their sizes are nearly equal "
        "(default: the fewest that hold everyone, under --count)",
    )
    add("--capacities", metavar="C,C", help="each team's own capacity; with decimal commas, write C;C")
    add("--leave-out", action="store_true", help="items may stay out of all teams")
    add("--keep", metavar="FILE", help="the rows of this table stay in their team, and the others are placed")

    add = parser.add_argument_group("search").add_argument
    add("--start", metavar="FILE", help="begin from this split, such as a table that --table wrote")
    add("--seed", type=int, default=0, metavar="N", help=search_flags.SEED_HELP)
    add("--no-heuristics", dest="heuristics", action="store_false", help="do without the local search")
    limits.add_arguments(parser, "the whole split", saves_memory=False)
    outputs.add_arguments(parser, drawn="the teams")


def run(options: argparse.Namespace) -> int:
    """Find the split, print it and save it. Return the exit code."""
    files = OutputFiles.named_in(options)
    files.check(options.file, options)
    instance, capacities, way_to_count_heads = inputs.read_for_teams(options, quiet=options.quiet)
    if capacities and options.teams not in (None, len(capacities)):
        raise InputError(f"there are {len(capacities)} capacities for {options.teams} teams")

    with loading():
        from qkpbb.formats.solution import write_split
        from qkpbb.tasks.split.splitting import split

    result = split(
        instance,
        teams=capacities or options.teams,
        everyone=not options.leave_out,
        start=options.start,
        keep=options.keep,
        seed=options.seed,
        heuristics=options.heuristics,
        verbose=not options.quiet,
        **asdict(limits.given_in(options)),
    )
    if way_to_count_heads and result.cause and "capacity" in (result.clashing or ()):
        result = replace(result, cause=f"{result.cause}; {way_to_count_heads}")

    try:
        if files.output:
            write_split(files.output, result.to_dict())
    finally:  # the answer reaches one of the two places even if the other fails
        print(json.dumps(result.to_dict()) if options.json else result, flush=True)
    files.save_table_and_plot(instance, result)
    return EXIT_INTERRUPTED if result.status == "interrupted" else EXIT_OK

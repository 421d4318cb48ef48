"""Check a solution against a problem. The exit code is 1 if it is infeasible or misstated."""

import argparse
import json
from collections.abc import Iterator
from typing import TYPE_CHECKING

from qkpbb.cli import inputs
from qkpbb.cli.messages import EXIT_OK, EXIT_WRONG, one_line
from qkpbb.errors import InputError, blaming

if TYPE_CHECKING:
    from qkpbb.formats.source import Source
    from qkpbb.tasks.check import CheckedAnswer

EXAMPLE = "qkpbb check problem.txt answer.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of this command."""
    inputs.add_arguments(parser, may_be_teams=True)
    add = parser.add_argument
    add("solution", metavar="SOLUTION", help="what --output or --table wrote, or a list of items")
    add("--teams", type=int, metavar="M", help="for a split: how many there must be")
    add("--capacities", metavar="C,C", help="for a split: each team's own")
    add("--leave-out", action="store_true", help="for a split: items may stay out")
    add("--keep", metavar="FILE", help="for a split: the rows of this table must be in their team")
    add("--json", action="store_true", help="print the verdict as one line of JSON")


def run(options: argparse.Namespace) -> int:
    """Print a line for each answer in the file. Return the exit code."""
    from qkpbb.formats.solution import is_split, loaded

    source = loaded(options.solution)
    answers = [_checked_split(source, options)] if is_split(source) else _checked_solutions(source, options)

    exit_code = EXIT_OK
    for answer in answers:
        print(json.dumps(answer.to_dict()) if options.json else one_line(str(answer)))
        if answer.faults:
            exit_code = EXIT_WRONG
    return exit_code


def _checked_solutions(source: "Source", options: argparse.Namespace) -> "Iterator[CheckedAnswer]":
    """Read the problem and the solutions, and check each."""
    from qkpbb.formats.reading import instances_of, parse
    from qkpbb.formats.solution import read_solutions
    from qkpbb.tasks.check import check_solutions

    if options.capacities or options.leave_out or options.keep or options.teams is not None:
        cause = "--teams, --keep, --capacities and --leave-out are for a split, and this is one choice"
        raise InputError(cause, file=source.name)

    parsed = parse(options.file, inputs.read_options(options))
    capacities = parsed.capacities if options.capacity is None else [inputs.capacity(options)]
    with blaming(options.file):
        unlimited, *instances = instances_of(parsed, [None, *capacities])
        yield from check_solutions(read_solutions(source, unlimited), unlimited, instances)


def _checked_split(source: "Source", options: argparse.Namespace) -> "CheckedAnswer":
    """Read the problem and the split, and check it. Capacities in flags outrank those in the split's file."""
    from qkpbb.formats.solution import read_split
    from qkpbb.tasks.check import check_split, own_capacities

    instance, in_flag, _ = inputs.read_for_teams(options, quiet=True)
    stored = read_split(source, instance)
    has_flag = in_flag is not None or options.capacity is not None
    capacities = in_flag if has_flag else own_capacities(stored, instance)
    return check_split(
        stored,
        instance,
        capacities=capacities,
        everyone=not options.leave_out,
        team_count=options.teams,
        keep=options.keep,
    )

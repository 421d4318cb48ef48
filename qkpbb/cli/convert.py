"""Write a problem in another format."""

import argparse

from qkpbb.cli import inputs
from qkpbb.cli.messages import EXIT_OK

EXAMPLE = "qkpbb convert problem.txt model.lp"

TO_HELP = (
    "standard, edges, matrix, json, lp, mps or qplib (default: by the ending: .txt, .edges, .csv, .json, ...)"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of this command."""
    inputs.add_arguments(parser, may_be_teams=True)
    parser.add_argument("out", metavar="OUT", help="the new file; .gz packs it, and - is standard output")
    parser.add_argument("--to", metavar="FORMAT", help=TO_HELP)


def run(options: argparse.Namespace) -> int:
    """Read the problem, and write it with all its capacities. Return the exit code."""
    from qkpbb.formats.output_paths import check_safe_to_write
    from qkpbb.formats.writing import write_all

    if options.out != "-":
        check_safe_to_write([options.out], [options.file, *inputs.side_files(options)])
    instances = inputs.read_instances(options.file, options, quiet=True)
    write_all(instances, options.out, options.to)
    return EXIT_OK

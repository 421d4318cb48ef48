"""Write a problem in another format."""

import argparse

from qkpbb.cli import inputs

TO_HELP = (
    "standard, edges, matrix, json, lp, mps or qplib (default: by the ending: .txt, .edges, .csv, .json, ...)"
)


EXAMPLE = "qkpbb convert problem.txt model.lp"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    parser.add_argument("out", metavar="OUT", help="the new file; .gz packs it, and - is standard output")
    parser.add_argument("--to", metavar="FORMAT", help=TO_HELP)


def run(options: argparse.Namespace) -> int:
    from qkpbb.formats.writing import write_all

    inputs.check_outputs(options, None if options.out == "-" else options.out)
    write_all(inputs.read_instances(options), options.out, options.to)
    return 0

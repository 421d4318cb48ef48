"""Make a random problem, by the paper's procedure or of a harder family."""

import argparse

from qkpbb.cli import inputs
from qkpbb.cli.convert import TO_HELP
from qkpbb.cli.messages import EXIT_OK

EXAMPLE = "qkpbb generate -n 100 --density 25 --seed 1 -o problem.txt"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of this command."""
    add = parser.add_argument
    add("-n", "--n", "--items", dest="n", type=int, default=100, help="the number of items (default: 100)")
    add("--density", type=float, default=50, metavar="D", help="percent of the pairs that earn (default: 50)")
    add("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    add(
        "--family",
        default="standard",
        help="standard (the default), densest, clique, dispersion, correlated; "
        "or with rules: count, budgets, quotas",
    )
    add("--capacity", metavar="C", help="(default: the family draws one)")
    add("--capacity-fraction", type=float, metavar="F", help="the capacity as a share of the total weight")
    add("-o", "--output", default="-", metavar="FILE", help="(default: standard output)")
    add("--to", metavar="FORMAT", help=TO_HELP)


def run(options: argparse.Namespace) -> int:
    """Make the problem, and write it. Return the exit code."""
    from qkpbb.formats.writing import write
    from qkpbb.problem.generator import generate

    instance = generate(
        options.n,
        options.density,
        capacity=inputs.amount(options.capacity, "--capacity"),
        capacity_fraction=options.capacity_fraction,
        family=options.family,
        seed=options.seed,
    )
    write(instance, options.output, format=options.to)
    return EXIT_OK

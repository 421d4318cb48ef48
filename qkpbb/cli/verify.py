"""Check a proof that solve --proof wrote. The exit code is 1 if it does not hold."""

import argparse

from qkpbb.cli import inputs
from qkpbb.cli.messages import EXIT_OK

EXAMPLE = "qkpbb verify problem.txt problem.proof"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of this command."""
    inputs.add_arguments(parser)
    parser.add_argument("proof", metavar="PROOF", help="what solve --proof wrote")
    parser.add_argument("--quiet", action="store_true", help="do not say what was read")


def run(options: argparse.Namespace) -> int:
    """Print what is proven. A proof that does not hold raises `ProofError`."""
    from qkpbb.tasks.proof.verify import verify, verify_capacities

    instances = inputs.read_instances(options.file, options, quiet=options.quiet)
    if len(instances) == 1:
        print(verify(instances[0], options.proof))
    else:
        for instance, verdict in verify_capacities(instances, options.proof):
            print(f"Capacity {instance.capacity}. {verdict}", flush=True)
    return EXIT_OK

"""Check a proof that solve --proof wrote. The exit code is 1 if it does not hold."""

import argparse
from contextlib import suppress
from pathlib import Path

from qkpbb.cli import common, inputs
from qkpbb.errors import OtherProblemError

EXAMPLE = "qkpbb verify problem.txt problem.proof"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    parser.add_argument("proof", metavar="PROOF", help="what solve --proof wrote")
    parser.add_argument("--quiet", action="store_true", help="do not say what was read")


def run(options: argparse.Namespace) -> int:
    from qkpbb.tasks.proof.verify import verify

    instances = inputs.read_instances(options, options.quiet)
    if len(instances) == 1:
        print(verify(instances[0], options.proof))
        return 0
    if not Path(options.proof).exists():
        for instance in instances:
            verdict = verify(instance, common.path_for(options.proof, instance, is_one_of_several=True))
            print(f"Capacity {instance.capacity}. {verdict}", flush=True)
        return 0
    for instance in instances:  # one proof, for one of the file's capacities
        with suppress(OtherProblemError):
            print(f"Capacity {instance.capacity}. {verify(instance, options.proof)}")
            return 0
    raise OtherProblemError(f"{options.proof}: the proof is for none of this problem's capacities")

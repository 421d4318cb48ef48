"""The four limits, which `solve`, `split` and `frontier` take alike."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qkpbb.search.budget import Limits


def add_arguments(
    parser: argparse.ArgumentParser, scope: str, at_gap: str = "stop", saves_memory: bool = True
) -> None:
    """Add the flags. `scope` says what the limits are for, and `at_gap` what the gap does.

    `saves_memory` says that the search turns to depth first near the memory limit.
    """
    add = parser.add_argument_group(f"limits, for {scope}").add_argument
    add("--time-limit", type=float, metavar="S", help="in seconds")
    add("--node-limit", type=int, metavar="N", help="nodes of the search")
    add("--gap", type=float, metavar="REL", help=f"{at_gap} at this relative gap, such as 0.001")
    at_memory = "near it, search depth first; past it, stop" if saves_memory else "past it, stop"
    add("--memory-limit", type=float, metavar="MB", help=at_memory)


def given_in(options: argparse.Namespace) -> "Limits":
    """Return the limits that the flags give, or raise `InputError`."""
    from qkpbb.search.budget import Limits

    return Limits(
        time_limit=options.time_limit,
        node_limit=options.node_limit,
        gap=options.gap,
        memory_limit=options.memory_limit,
    ).checked()

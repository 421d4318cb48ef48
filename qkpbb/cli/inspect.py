"""Show how a file is understood, without solving it."""

import argparse
import logging
from collections.abc import Iterator
from contextlib import contextmanager

from qkpbb.cli import inputs
from qkpbb.cli.messages import EXIT_OK, one_line
from qkpbb.errors import blaming

EXAMPLE = "qkpbb inspect items.csv --pairs pairs.csv --count 3"

_LABEL_WIDTH = 7
_NO_CAPACITY = "there is no capacity; to solve it, give --capacity, or a rule such as --count"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of this command."""
    inputs.add_arguments(parser, may_be_teams=True)


def run(options: argparse.Namespace) -> int:
    """Print the report, which ends in the flags that state this reading. Return the exit code."""
    from qkpbb.formats.reading import instances_of, parse
    from qkpbb.formats.summary import inspection, repeating_flags

    read_options = inputs.read_options(options)
    capacity = inputs.capacity(options)
    with _without_notes():
        parsed = parse(options.file, read_options)
        capacities = parsed.capacities if capacity is None else [capacity]
        with blaming(options.file):
            instances = instances_of(parsed, capacities or [None])
    if not capacities:
        parsed.account.notes.append(_NO_CAPACITY)

    report = list(inspection(instances, parsed.account))
    report.append(("flags", repeating_flags(read_options, parsed.account, capacity)))
    _print_report(report)
    return EXIT_OK


@contextmanager
def _without_notes() -> Iterator[None]:
    """Keep the notes off standard error meanwhile, since the report has them."""
    logger = logging.getLogger("qkpbb")
    logger.disabled = True
    try:
        yield
    finally:
        logger.disabled = False


def _print_report(report: list[tuple[str, str]]) -> None:
    """Print each text beside its label. A label is shown only where it changes."""
    current_label = ""
    for label, text in report:
        shown_label = "" if label == current_label else label
        print(f"{shown_label:<{_LABEL_WIDTH}}{one_line(text)}")
        current_label = label or current_label

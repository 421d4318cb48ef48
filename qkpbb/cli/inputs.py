"""The flags that say how to read a problem."""

import argparse
import re
from collections.abc import Callable
from dataclasses import fields
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qkpbb.cli.common import tell
from qkpbb.errors import InputError, blaming
from qkpbb.formats.options import CHOICES, THRESHOLDS, ReadOptions, RuledOptions, split_sheet

if TYPE_CHECKING:
    from qkpbb.problem.instance import Instance

_FORMATS = (
    "standard, edges, graph, mdplib, bqp, matrix, bare, tables, xlsx, arrays, points, json, lp, mps, qplib "
    "or opb"
)


class _Once(argparse.Action):
    """A second value would replace the first in silence."""

    def __call__(self, parser: Any, options: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        if getattr(options, self.dest) not in (None, value):
            parser.error(f"{flag} is given twice, and takes only one value")
        setattr(options, self.dest, value)


def add_arguments(parser: argparse.ArgumentParser, with_file: bool = True) -> None:
    if with_file:
        parser.add_argument("file", metavar="FILE", help="a problem in any format; - is standard input")
    _add_reading_flags(parser.add_argument_group("input").add_argument)
    about = "each may be repeated; a range is LO:HI, and either end may be left out"
    _add_rule_flags(parser.add_argument_group("rules", about).add_argument)


def _add_reading_flags(add_argument: Callable[..., Any]) -> None:
    add = partial(add_argument, action=_Once)
    add("--capacity", metavar="C", help="the most weight, in place of the file's capacities")
    add("--pairs", metavar="FILE", help="the table of pairs, for a table of items")
    add("--weights", metavar="FILE", help="the weights, for a matrix or a graph")
    for role, holds in (("item", "names"), ("weight", "weights"), ("profit", "own profits")):
        add(f"--{role}-column", metavar="TITLE", help=f"the column of the items' {holds}")
    for role, holds in (("first", "first items"), ("second", "second items"), ("pair-profit", "profits")):
        add(
            f"--{role}-column",
            metavar="TITLE",
            help=f"the column of the pairs' {holds}; or its place, from 1",
        )
    add(
        "--first-row",
        choices=CHOICES["first_row"],
        help="what the first row of the pairs or the matrix holds",
    )
    add("--comments", choices=CHOICES["comments"], help="for rows that start with # or %%")
    add(
        "--ignore-column",
        dest="ignore_columns",
        action="append",
        metavar="TITLE",
        help="leave this column out",
    )
    add("--totals", choices=CHOICES["totals"], help="for rows that sum up or average the others")
    add(
        "--pairs-once",
        action="store_true",
        help="a symmetric matrix has each pair's whole profit on both sides",
    )
    add(
        "--pairs-twice",
        action="store_true",
        help="a matrix has half of each pair's profit, as covariances do",
    )
    add("--both-ways", choices=CHOICES["both_ways"], help="for pairs that have a profit in each direction")
    add(
        "--points",
        nargs="?",
        const=True,
        metavar="COLUMN,COLUMN",
        help="each row is a point, with these coordinates or all numeric ones",
    )
    add("--metric", metavar="NAME", help="for points: euclidean, manhattan, great-circle or cosine")
    add("--distance-factor", metavar="F", help="what a pair of points earns for each unit of distance")
    add("--problem", type=int, metavar="K", help="of several in the file, counted from 1")
    add("--sense", type=str.lower, choices=CHOICES["sense"], help="in place of what a model says")
    add("--format", help=f"{_FORMATS} (default: detect)")
    add("--encoding", help="for text that is neither Unicode nor Windows-1252")
    add("--decimal", choices=CHOICES["decimal"], metavar="MARK", help="'.' or ',', where that is unclear")


def _add_rule_flags(add_argument: Callable[..., Any]) -> None:
    add = partial(add_argument, action="append")
    add("--minimize", action="store_true", help="the profits are costs, to be made least")
    add("--count", metavar="K", help="choose exactly K items; :K is at most K, and K: at least K")
    for flag in ("include", "exclude"):
        add(f"--{flag}", metavar="ITEM,ITEM", help=f"{flag} these items")
    add("--conflicts", metavar="FILE", help="choose at most one item of each row")
    for side in ("above", "below"):
        add(
            f"--conflicts-{side}", nargs=2, metavar=("FILE", "T"),
            help=f"no two items whose number in this square or table of pairs is {side} T (or COLUMN=T); "
            "for points, FILE may be the word distance",
        )  # fmt: skip
    add("--requires", metavar="FILE", help="the first item of each row needs the others")
    add(
        "--dependent-column",
        action=_Once,
        metavar="TITLE",
        help="in that file, the column that needs the others",
    )
    add(
        "--limit",
        dest="limits",
        metavar="COLUMN=HI",
        help="the column's sum is at most HI; LO: is at least LO",
    )
    add(
        "--group",
        dest="groups",
        metavar="COLUMN=LO:HI",
        help="so many items from each group, where K alone is exactly K; COLUMN:GROUP=LO:HI is for one group",
    )


def amount(text: str | None, flag: str, decimal: str | None = None) -> Decimal | None:
    from qkpbb.formats.tables.units import amount_in_flag

    return None if text is None else amount_in_flag(text, flag, decimal)


def capacity(options: argparse.Namespace) -> str | None:
    """It stays text until the file has shown its decimal mark and its unit."""
    if options.capacity is not None and not re.search(r"\d", options.capacity):
        raise InputError(f"--capacity: {options.capacity!r} is not a number")
    return options.capacity


def read_options(options: argparse.Namespace, gets_rule: bool = False) -> ReadOptions:
    kind = RuledOptions if gets_rule else ReadOptions
    return kind(**{field.name: getattr(options, field.name) for field in fields(ReadOptions)})


def files(options: argparse.Namespace) -> list[str]:
    """Those that flags name, which go with any problem."""
    tables = [path for name in THRESHOLDS for path, _ in getattr(options, name) or ()]
    paths = [options.pairs, options.weights, *(options.conflicts or ()), *(options.requires or ()), *tables]
    return [path for path in paths if path]


def read_instances(
    options: argparse.Namespace, quiet: bool = True, largest: bool = False, gets_rule: bool = False
) -> "list[Instance]":
    """One for each capacity, or for the largest. Unless quiet, say what was read."""
    from qkpbb.formats.reading import instances_of, parse
    from qkpbb.formats.source import display_name
    from qkpbb.formats.summary import summary

    parsed, given = parse(options.file, read_options(options, gets_rule)), capacity(options)
    capacities = [parsed.largest_capacity] if largest else parsed.capacities
    with blaming(display_name(options.file)):
        instances = instances_of(parsed, capacities if given is None else [given])
    if not quiet:
        tell(summary(instances, parsed.account))
    return instances


def check_outputs(options: argparse.Namespace, *paths: str | None) -> None:
    """Before a long run: each can be written, and would overwrite neither an input nor another."""
    from qkpbb.runtime.files import check_writable

    needed = [str(split_sheet(path)[0]) for path in (options.file, *files(options)) if path != "-"]
    for path in filter(None, paths):
        if any(Path(path).resolve() == Path(other).resolve() for other in needed):
            raise InputError("writing here would overwrite a file that this command needs", file=path)
        check_writable(path)
        needed.append(path)

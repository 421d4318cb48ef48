"""The flags that say how to read a problem. But for --capacity, each sets a field of `ReadOptions`."""

import argparse
import logging
import re
import shlex
from dataclasses import fields
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from qkpbb.cli.messages import tell
from qkpbb.errors import InputError, blaming
from qkpbb.formats.options import CHOICES, THRESHOLDS, ReadOptions, RuledOptions
from qkpbb.runtime.loading import loading

if TYPE_CHECKING:
    from qkpbb.formats.parsed import Parsed
    from qkpbb.problem.instance import Instance

_FORMATS = (
    "standard, edges, graph, mdplib, bqp, matrix, bare, tables, xlsx, arrays, points, json, lp, mps, qplib "
    "or opb"
)


def add_arguments(parser: argparse.ArgumentParser, may_be_teams: bool = False) -> None:
    """Add all input flags. A command that takes only some calls the three parts itself.

    `may_be_teams` adds the flags that only a split has use for.
    """
    add_file(parser)
    add_reading_flags(parser)
    add_rule_flags(parser)
    if may_be_teams:
        _add_team_flags(parser.add_argument_group("for a split"))


def add_file(parser: argparse.ArgumentParser) -> None:
    """Add the argument that names the problem."""
    parser.add_argument("file", metavar="FILE", help="a problem in any format; - is standard input")


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say what the files hold."""
    add = partial(parser.add_argument_group("input").add_argument, action=_StoreOnce)
    add("--capacity", metavar="C", help="the most weight, in place of the file's capacities")
    add("--pairs", metavar="FILE", help="the table of pairs, for a table of items")
    add("--weights", metavar="FILE", help="the weights, for a matrix or a graph")

    # The columns and rows of tables
    add("--item-column", metavar="TITLE", help="the column of the items' names")
    add("--weight-column", metavar="TITLE", help="the column of the items' weights")
    add("--profit-column", metavar="TITLE", help="the column of the items' own profits")
    or_place = "or its place, from 1"
    add("--first-column", metavar="TITLE", help=f"the column of the pairs' first items; {or_place}")
    add("--second-column", metavar="TITLE", help=f"the column of the pairs' second items; {or_place}")
    add("--pair-profit-column", metavar="TITLE", help=f"the column of the pairs' profits; {or_place}")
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

    # What the numbers mean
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

    # How the files are written
    add("--format", help=f"{_FORMATS} (default: detect)")
    add("--encoding", help="for text that is neither Unicode nor Windows-1252")
    add("--decimal", choices=CHOICES["decimal"], metavar="MARK", help="'.' or ',', where that is unclear")


def add_rule_flags(parser: argparse.ArgumentParser, for_teams: bool = False) -> None:
    """Add the flags that give rules: for one choice, or for each team of a split."""
    about = "each may be repeated; a range is LO:HI, and either end may be left out"
    add = partial(parser.add_argument_group("rules", about).add_argument, action="append")
    add("--minimize", action="store_true", help="the profits are costs, to be made least")
    if for_teams:
        add("--count", metavar="K", help="each team has exactly K items; :K is at most K, and K: at least K")
        add("--include", help=argparse.SUPPRESS)  # an item cannot be in each of several teams
        add("--exclude", metavar="ITEM,ITEM", help="with --leave-out: keep these items out of all teams")
    else:
        add("--count", metavar="K", help="choose exactly K items; :K is at most K, and K: at least K")
        add("--include", metavar="ITEM,ITEM", help="include these items")
        add("--exclude", metavar="ITEM,ITEM", help="exclude these items")

    apart = "keep the items of each row apart" if for_teams else "choose at most one item of each row"
    add("--conflicts", metavar="FILE", help=apart)
    for side in ("above", "below"):
        add(
            f"--conflicts-{side}",
            nargs=2,
            metavar=("FILE", "T"),
            help=f"no two items whose number in this square or table of pairs is {side} T (or COLUMN=T); "
            "for points, FILE may be the word distance",
        )
    add("--requires", metavar="FILE", help="the first item of each row needs the others")
    add(
        "--dependent-column",
        action=_StoreOnce,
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
    _add_roster_flags(parser, for_teams)


def _add_roster_flags(parser: argparse.ArgumentParser, for_teams: bool) -> None:
    """Add the flags that say what the columns of a roster ask for."""
    group = parser.add_argument_group("rosters", "these name columns of a table with a row for each person")
    add = partial(group.add_argument, action="append")
    add(
        "--wishes",
        metavar="COLUMN,COLUMN",
        help="these name other rows; each wish that is met earns 1, or with COLUMN=P so many points",
    )
    add("--together", metavar="COLUMN", help="rows with the same value stay together")
    parser.set_defaults(least_wishes=None, balance=None)
    if for_teams:
        _add_team_flags(group)


def _add_team_flags(group: argparse._ArgumentGroup) -> None:
    """Add the flags of rosters that speak of teams."""
    group.add_argument(
        "--least-wishes",
        type=int,
        action=_StoreOnce,
        metavar="K",
        help="everyone gets K of their wishes, or all if they made fewer",
    )
    group.add_argument(
        "--balance",
        action="append",
        metavar="COLUMN",
        help="make the teams alike in this column's sums or mix; COLUMN=W gives it a weight other than 1, "
        "and COLUMN:mix takes numbers as categories",
    )


class _StoreOnce(argparse.Action):
    """Refuses a second value for a flag, where argparse would replace the first in silence."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        options: argparse.Namespace,
        value: object,
        flag: str | None = None,
    ) -> None:
        """Store the value."""
        if getattr(options, self.dest) not in (None, value):
            parser.error(f"{flag} is given twice, and takes only one value")
        setattr(options, self.dest, value)


def amount(text: str | None, flag: str, decimal: str | None = None) -> Decimal | None:
    """Read a flag's number, with this decimal mark if one is given."""
    from qkpbb.formats.tables.units import amount_in_flag

    return None if text is None else amount_in_flag(text, flag, decimal)


def capacity(options: argparse.Namespace) -> str | None:
    """Return what --capacity says. It stays text until the file has shown its decimal mark and its unit."""
    text: str | None = options.capacity
    if text is not None and not re.search(r"\d", text):
        raise InputError(f"--capacity: {text!r} is not a number")
    return text


def read_options(options: argparse.Namespace, gets_rule: bool = False) -> ReadOptions:
    """Collect the flags for reading. A problem that gets a rule later needs no weights and no capacity."""
    kind = RuledOptions if gets_rule else ReadOptions
    return kind(**{field.name: getattr(options, field.name) for field in fields(ReadOptions)})


def side_files(options: argparse.Namespace) -> list[str]:
    """List the files that flags name, such as the table of pairs."""
    paths = [options.pairs, options.weights, *(options.conflicts or ()), *(options.requires or ())]
    for name in THRESHOLDS:
        paths += [path for path, _ in getattr(options, name) or ()]
    paths.append(getattr(options, "keep", None))
    return [path for path in paths if path]


def read_instances(
    file: str,
    options: argparse.Namespace,
    *,
    quiet: bool,
    only_largest: bool = False,
    gets_rule: bool = False,
) -> "list[Instance]":
    """Read an instance for each capacity, or only for the largest. Unless quiet, say what was read."""
    return _instances_in(_parsed(file, options, gets_rule), options, quiet=quiet, only_largest=only_largest)


def _parsed(file: str, options: argparse.Namespace, gets_rule: bool) -> "Parsed":
    """Parse a file as the flags say."""
    with loading():
        from qkpbb.formats.reading import parse

    return parse(file, read_options(options, gets_rule))


def _instances_in(
    parsed: "Parsed", options: argparse.Namespace, *, quiet: bool, only_largest: bool = False
) -> "list[Instance]":
    """Build the instances that `read_instances` returns."""
    with loading():
        from qkpbb.formats.reading import instances_of
        from qkpbb.formats.summary import summary

    given = capacity(options)
    in_file = [parsed.largest_capacity] if only_largest else parsed.capacities
    with blaming(parsed.file):
        instances = instances_of(parsed, in_file if given is None else [given])
    if not quiet:
        tell(summary(instances, parsed.account))
    return instances


class TeamInput(NamedTuple):
    """The problem of a split, as the flags give it."""

    instance: "Instance"
    capacities: list[Decimal | None] | None = None  # each team's own
    way_to_count_heads: str | None = None  # if only a column's title keeps those from counting heads


def read_for_teams(options: argparse.Namespace, *, quiet: bool) -> TeamInput:
    """Read the problem of a split, and the teams' own capacities if --capacities gives any."""
    if options.capacities and options.capacity is not None:
        raise InputError("--capacity is for all teams and --capacities for each; give one of them")
    parsed = _parsed(options.file, options, gets_rule=True)
    instance, *others = _instances_in(parsed, options, quiet=quiet)
    if not options.capacities:
        if others:
            raise InputError("the file has several capacities; choose one with --capacity", file=options.file)
        return TeamInput(instance)

    if instance.weights is None:
        logging.getLogger("qkpbb").warning("there are no weights, so --capacities counts heads")
    separator = ";" if ";" in options.capacities else ","
    texts = options.capacities.split(separator)
    capacities = [amount(text.strip(), "--capacities", options.decimal) for text in texts]
    return TeamInput(instance, capacities, _way_to_count_heads(parsed, options))


def _way_to_count_heads(parsed: "Parsed", options: argparse.Namespace) -> str | None:
    """Say how to do without weights that were found by their title, as the players' own weights may be."""
    title = parsed.account.guesses.get("weight_column")
    if options.weight_column or not isinstance(title, str) or parsed.table is None:
        return None
    is_needed = parsed.table.column_called(title) in parsed.table.flagged_columns()
    way = "give it another title" if is_needed else f"give --ignore-column {shlex.quote(title)}"
    return f"the column {title!r} holds the weights; for --capacities to count heads, {way}"

"""The flags that say how to read a problem."""

import argparse
import logging
import re
from dataclasses import fields
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING

from qkpbb.errors import InputError
from qkpbb.formats.options import ReadOptions

if TYPE_CHECKING:
    from qkpbb.problem.instance import Instance


def add_arguments(parser: argparse.ArgumentParser, with_file: bool = True) -> None:
    if with_file:
        parser.add_argument(
            "file", metavar="FILE", help="a problem in any format, plain or gzip; - is standard input"
        )
    add = parser.add_argument_group("input").add_argument
    add("--capacity", metavar="C", help="in place of the file's capacities")
    add("--pairs", metavar="FILE", help="the table of pairs, for a table of items")
    add("--weights", metavar="FILE", help="the weights, for a bare matrix")
    for role, holds in (("item", "names"), ("weight", "weights"), ("profit", "own profits")):
        add(f"--{role}-column", metavar="TITLE", help=f"the column of the items' {holds}")
    add(
        "--pairs-once",
        action="store_true",
        help="a symmetric matrix has each pair's whole profit on both sides",
    )
    add("--sense", type=str.lower, choices=["max", "min"], help="in place of what an LP or MPS model says")
    add(
        "--format",
        help="standard, edges, graph, matrix, bare, tables, xlsx, json, lp, mps or qplib (default: detect)",
    )
    add("--encoding", help="for text that is neither Unicode nor Windows-1252")
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',', where that is unclear")
    add = parser.add_argument_group("rules", "a range is LO:HI, and either end may be left out").add_argument
    add("--minimize", action="store_true", help="the profits are costs, to be made least")
    add("--count", metavar="K", help="choose exactly K items, or a number in a range")
    for flag in ("include", "exclude"):
        add(f"--{flag}", action="append", default=[], metavar="ITEM,ITEM", help=f"{flag} these items")
    add("--conflicts", metavar="FILE", help="choose at most one item of each row")
    add("--requires", metavar="FILE", help="the first item of each row needs the others")
    add(
        "--limit",
        dest="limits",
        action="append",
        default=[],
        metavar="COLUMN=HI",
        help="limit a column's sum, or give it a range",
    )
    add(
        "--group",
        dest="groups",
        action="append",
        default=[],
        metavar="COLUMN=LO:HI",
        help="so many items from each group; COLUMN:GROUP=LO:HI for one",
    )


def amount(text: str | None, flag: str, decimal: str | None = None) -> Decimal | None:
    """A number from the command line. It may use the marks that --decimal names."""
    if text is None:
        return None
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        choices = f"write {text.replace('.', '')} or {text}0"
        if decimal == ",":
            raise InputError(f"{flag} {text} may be a decimal or a thousand; {choices}")
        if decimal is None and text.endswith("0"):
            logging.getLogger("qkpbb").warning(
                "%s %s is read as a decimal; to be clear, %s", flag, text, choices
            )
    try:
        if decimal and ("," in text or text.count(".") > 1):
            from qkpbb.formats.numbers import with_decimal_points

            return Decimal(with_decimal_points(text, decimal, semicolons=False))
        return Decimal(text)
    except (InvalidOperation, InputError):
        raise InputError(f"{flag}: {text!r} is not a number") from None


def capacity(options: argparse.Namespace) -> Decimal | None:
    return amount(options.capacity, "--capacity", options.decimal)


def read_options(options: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{field.name: getattr(options, field.name) for field in fields(ReadOptions)})


def files(options: argparse.Namespace) -> list[str | None]:
    return [options.file, options.pairs, options.weights, options.conflicts, options.requires]


def read_instances(options: argparse.Namespace) -> "list[Instance]":
    from qkpbb.formats.reading import read_with

    return read_with(options.file, read_options(options), capacity(options))

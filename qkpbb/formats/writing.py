"""Write a problem in any format."""

import gzip
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from qkpbb.errors import InputError, blaming
from qkpbb.formats import json_writing
from qkpbb.formats.benchmarks import edges, standard
from qkpbb.formats.detect import known_format
from qkpbb.formats.models import lp, mps, qplib
from qkpbb.formats.tables import matrix
from qkpbb.problem.instance import Instance, exact_form, survey_of
from qkpbb.runtime.files import PathLike, replacing

_log = logging.getLogger("qkpbb")

_PIECES_PER_WRITE = 1000


@dataclass(frozen=True)
class FormatWriter:
    """How a format is written, and what it can hold."""

    write: Callable[[list[Instance]], Iterator[str]]  # yields the text in pieces
    suffixes: tuple[str, ...]
    keeps_capacity: bool = True
    keeps_several_capacities: bool = False
    keeps_names: bool = True
    keeps_rules: bool = False  # and also a constant, costs to minimise, and the lack of a capacity


_WRITERS = {
    "standard": FormatWriter(standard.write, (".txt", ".dat", ".qkp"), keeps_names=False),
    "edges": FormatWriter(edges.write, (".edges",), keeps_several_capacities=True, keeps_names=False),
    "matrix": FormatWriter(matrix.write, (".csv",), keeps_capacity=False),
    "json": FormatWriter(json_writing.write, (".json",), keeps_several_capacities=True, keeps_rules=True),
    "lp": FormatWriter(lp.write, (".lp",), keeps_rules=True),
    "mps": FormatWriter(mps.write, (".mps",), keeps_rules=True),
    "qplib": FormatWriter(qplib.write, (".qplib",), keeps_rules=True),
}


def write(instance: Instance, path: PathLike, *, format: str | None = None) -> None:
    """Write a problem, whole or not at all. Without a format, the path's ending decides; ".gz" packs it."""
    exact_form(instance)  # refuses what is no Instance
    write_all([instance], path, format)


def write_all(instances: list[Instance], path: PathLike, format: str | None) -> None:
    """Write problems that differ only in their capacities to one file. The path "-" is standard output."""
    with blaming(str(path)):
        name = known_format(format, _WRITERS) if format else _format_by_suffix(path, instances[0])
        _check_can_hold(name, instances)

        pieces = _WRITERS[name].write(instances)
        destination = nullcontext(sys.stdout.buffer) if str(path) == "-" else replacing(path)
        with destination as stream:
            _write_text(pieces, stream, packed=str(path).lower().endswith(".gz"))
    _warn_of_losses(name, instances[0], path)


def _format_by_suffix(path: PathLike, instance: Instance) -> str:
    """Return the format that the path's ending stands for. With none, take the plainest that will do."""
    suffix = Path(str(path).lower().removesuffix(".gz")).suffix
    if not suffix:
        return "json" if _extras(instance) else "standard"

    for name, writer in _WRITERS.items():
        if suffix in writer.suffixes:
            return name
    raise InputError(f"cannot tell a format from the ending {suffix!r}; give one with --to")


def _extras(instance: Instance) -> list[str]:
    """List, in words, what the problem has beyond a plain knapsack."""
    extras = []
    if exact_form(instance).rules:
        extras.append("rules")
    if instance.constant:
        extras.append("a constant")
    if instance.capacity is None:
        extras.append("no capacity")
    return extras


def _check_can_hold(name: str, instances: list[Instance]) -> None:
    """Refuse a format in which the problem would become another."""
    writer = _WRITERS[name]
    points = exact_form(instances[0]).points
    if points and name != "json":  # the others list every pair
        points.check_fits(f"the format {name}, unlike json,")

    extras = " and ".join(_extras(instances[0]))
    if extras and not writer.keeps_rules:
        cause = f"the format {name} cannot hold a problem with {extras}"
        raise InputError(f"{cause}; write json, lp, mps or qplib")

    if len(instances) > 1 and not writer.keeps_several_capacities:
        cause = f"the format {name} cannot hold {len(instances)} capacities"
        raise InputError(f"{cause}; choose one with --capacity")


def _write_text(pieces: Iterator[str], stream: BinaryIO, packed: bool) -> None:
    """Write the pieces as UTF-8, in batches, so that the whole text is never in memory."""
    # Without a name and a time in the header, the same problem always gives the same bytes.
    destination = gzip.GzipFile("", "wb", 6, stream, mtime=0) if packed else nullcontext(stream)
    with destination as sink:
        while text := "".join(islice(pieces, _PIECES_PER_WRITE)):
            sink.write(text.encode(errors="backslashreplace"))


def _warn_of_losses(name: str, instance: Instance, path: PathLike) -> None:
    """Say what the format has left out or changed."""
    writer = _WRITERS[name]
    if not writer.keeps_capacity:
        _log.warning("%s holds no capacity; read it with --capacity %s", path, instance.capacity)
    if instance.minimize and not writer.keeps_rules:
        _log.warning("the format %s maximises, so the costs are negated", name)
    if instance.names and not writer.keeps_names:
        _log.warning("the format %s holds no names, so the items are numbered from 0", name)
    if survey_of(instance):
        _log.warning(
            "%s holds the wishes and the balance only as profits, so its answers do not show them", path
        )

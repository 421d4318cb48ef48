"""Read and write problems. Each format has a module; docs/formats.md describes them."""

import gzip
import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from qkpbb.errors import InputError, blaming
from qkpbb.formats import edges, json_form, lp, mps, standard, tables
from qkpbb.formats.detect import detect_format
from qkpbb.formats.problem import Parsed
from qkpbb.formats.source import Source, display_name, load
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.runtime.files import PathLike, replacing

_log = logging.getLogger("qkpbb")


class _Format(NamedTuple):
    read: Callable[[Source], Parsed]
    write: Callable[[list[Instance]], Iterator[str]]
    suffixes: tuple[str, ...]
    most_capacities: float = 1
    keeps_names: bool = True


_FORMATS = {
    "standard": _Format(standard.read, standard.write, (".txt", ".dat", ".qkp"), keeps_names=False),
    "edges": _Format(edges.read, edges.write, (".edges",), float("inf"), keeps_names=False),
    "matrix": _Format(tables.read_matrix, tables.write_matrix, (".csv",), 0),
    "json": _Format(json_form.read, json_form.write, (".json",), float("inf")),
    "lp": _Format(lp.read, lp.write, (".lp",)),
    "mps": _Format(mps.read, mps.write, (".mps",)),
}
_ALIASES = {"edge-list": "edges", "edge_list": "edges", "edgelist": "edges", "csv": "matrix"}


def read(
    path: PathLike,
    *,
    capacity: Any = None,
    pairs: PathLike | None = None,
    format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read a problem in any format, plain or gzip. The path "-" is standard input.

    Args:
        capacity: in place of the file's. Needed if that has none, or several.
        pairs: the table of pairs, if `path` is a table of items.
        format: "standard", "edges", "matrix", "tables", "json", "lp" or "mps"; else it is detected.
        encoding: for text that is neither Unicode nor Windows-1252.
        decimal: "." or ",", for a file in which that is unclear.
    """
    instances = read_all(
        path, capacity=capacity, pairs=pairs, format=format, encoding=encoding, decimal=decimal
    )
    if len(instances) > 1:
        listed = ", ".join(str(instance.capacity) for instance in instances)
        cause = f"there are several capacities ({listed}): choose one with capacity=, or use read_all"
        raise InputError(cause, file=display_name(path))
    return instances[0]


def read_all(
    path: PathLike,
    *,
    capacity: Any = None,
    pairs: PathLike | None = None,
    format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> list[Instance]:
    """Like `read`, with a problem for each of the file's capacities."""
    parsed = parse(path, pairs, format, encoding, decimal)
    with blaming(display_name(path)):
        return instances_of(parsed, parsed.capacities if capacity is None else [capacity])


def parse(
    path: PathLike, pairs: PathLike | None, format: str | None, encoding: str | None, decimal: str | None
) -> Parsed:
    if (pairs is None and format == "tables") or (
        pairs is not None and format not in (None, "tables", "csv")
    ):
        raise InputError("the format 'tables' and a table of pairs (--pairs) go together")
    with blaming(display_name(path)):
        source = load(path, encoding, decimal)
        if pairs is None:
            parsed = _FORMATS[_known(format or detect_format(source))].read(source)
        else:
            items = tables.read_items(source)
            with blaming(display_name(pairs)):
                parsed = tables.add_pairs(items, load(pairs, encoding, decimal))
    if source.guessed_encoding and not all(name.isascii() for name in parsed.names or ()):
        _log.warning(
            "%s: names were read as Windows-1252; if they look wrong, give --encoding", display_name(path)
        )
    return parsed


def instances_of(parsed: Parsed, capacities: Iterable[Any]) -> list[Instance]:
    instance = Instance(parsed.profits, parsed.weights, 0, names=parsed.names)
    instances = [instance.with_capacity(capacity) for capacity in capacities]
    if not instances:
        raise InputError("the capacity is missing; give it with --capacity")
    return instances


def write(instance: Instance, path: PathLike, *, format: str | None = None) -> None:
    """Write a problem, whole or not at all. Without a format, the path's ending decides; ".gz" packs it."""
    exact_form(instance)
    write_all([instance], path, format)


def write_all(instances: list[Instance], path: PathLike, format: str | None) -> None:
    """The instances differ in capacity alone."""
    with blaming(str(path)):
        name = _known(format) if format else _format_by_suffix(path)
        chosen = _FORMATS[name]
        if len(instances) > max(1, chosen.most_capacities):
            raise InputError(
                f"the format {name} cannot hold {len(instances)} capacities; choose one with --capacity"
            )
        with nullcontext(sys.stdout.buffer) if str(path) == "-" else replacing(path) as stream:
            _write_text(chosen.write(instances), stream, packed=str(path).lower().endswith(".gz"))
    if chosen.most_capacities == 0:
        _log.warning("%s holds no capacity; read it with --capacity %s", path, instances[0].capacity)
    if instances[0].names and not chosen.keeps_names:
        _log.warning("the format %s holds no names, so the items are numbered from 0", name)


def _write_text(pieces: Iterator[str], stream: BinaryIO, packed: bool) -> None:
    with gzip.GzipFile("", "wb", 6, stream, mtime=0) if packed else nullcontext(stream) as sink:
        while text := "".join(islice(pieces, 1000)):
            sink.write(text.encode(errors="backslashreplace"))


def _known(format: str) -> str:
    name = _ALIASES.get(format.lower(), format.lower())
    if name not in _FORMATS:
        raise InputError(f"unknown format {format!r}: choose from {', '.join(_FORMATS)}")
    return name


def _format_by_suffix(path: PathLike) -> str:
    suffix = Path(str(path).lower().removesuffix(".gz")).suffix
    for name, candidate in _FORMATS.items():
        if suffix in candidate.suffixes or not suffix:
            return name
    raise InputError(f"cannot tell a format from the ending {suffix!r}; give one with --to")

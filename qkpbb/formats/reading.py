"""Read a problem in any format. docs/formats.md describes them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from qkpbb.errors import InputError, TooLargeError, UnknownFormatError, blaming
from qkpbb.formats import arrays, json_form
from qkpbb.formats.benchmarks import edges, graphs, standard, triples
from qkpbb.formats.detect import detect_format, known_format
from qkpbb.formats.models import lp, mps, opb, qplib
from qkpbb.formats.options import SIDES, ReadOptions, flag_of
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.points import reading as points
from qkpbb.formats.rules.flags import rules_asked_for
from qkpbb.formats.source import Source, display_name, load
from qkpbb.formats.tables import bare
from qkpbb.formats.tables import reading as tables
from qkpbb.formats.tables.layout import OTHER_WAYS
from qkpbb.formats.tables.units import amount_in_flag
from qkpbb.problem.instance import Instance, with_columns
from qkpbb.runtime.files import PathLike
from qkpbb.runtime.garbage import without_garbage_collection


class _Format(NamedTuple):
    read: Callable[[Source], Parsed]
    title: str
    options: tuple[str, ...] = ()


_COLUMNS = (
    "item_column",
    "weight_column",
    "profit_column",
    "first_column",
    "second_column",
    "pair_profit_column",
)
_TABLE = (*_COLUMNS, "totals", "first_row", *SIDES)
_ALONE = (*_TABLE, "comments", "weights")
_OF_POINTS = ("points", "metric", "distance_factor")
_FORMATS = {
    "standard": _Format(standard.read, "the standard layout"),
    "edges": _Format(edges.read, "an edge list with weights"),
    "graph": _Format(graphs.read, "a graph", _ALONE),
    "mdplib": _Format(triples.read_mdplib, "MDPLIB's layout"),
    "bqp": _Format(triples.read_bqp, "OR-Library's layout", ("problem",)),
    "matrix": _Format(partial(tables.read, layout="matrix"), "a table of items or a matrix table", _ALONE),
    "bare": _Format(partial(tables.read, layout="bare"), "a bare matrix", _ALONE),
    "table": _Format(tables.read, "a table", _ALONE),
    "tables": _Format(tables.read, "tables of items and pairs", (*_TABLE, "pairs")),
    "xlsx": _Format(tables.read, "a workbook", _ALONE),
    "arrays": _Format(arrays.read, "arrays", ("weights", *SIDES)),
    "points": _Format(
        points.read, "points", (*_COLUMNS[:3], *_OF_POINTS, "totals", "first_row", "comments", "weights")
    ),
    "json": _Format(json_form.read, "JSON"),
    "lp": _Format(lp.read, "an LP model", ("sense",)),
    "mps": _Format(mps.read, "an MPS model", ("sense",)),
    "qplib": _Format(qplib.read, "a QPLIB model", ("sense",)),
    "opb": _Format(opb.read, "an OPB model", ("sense",)),
}
_EASILY_MISTAKEN = ("standard", "edges", "graph", "matrix", "bare")
_NOT_IN_TEXT = ("tables", "graph", "bare", "matrix")


def read(
    path: PathLike | Any,
    *,
    capacity: Any = None,
    pairs: PathLike | Any = None,
    format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    weights: PathLike | None = None,
    item_column: str | None = None,
    weight_column: str | None = None,
    profit_column: str | None = None,
    pairs_once: bool = False,
    sense: str | None = None,
    **rules: Any,
) -> Instance:
    """Read a problem in any format, plain or packed. The path "-" is standard input.

    An open file, or a frame of pandas, polars or Arrow, may stand for any table.

    Args:
        capacity: in place of the file's. Needed if that has none, or several.
        pairs: the table of pairs, if `path` is a table of items.
        format: a name from docs/formats.md; else it is detected.
        encoding: for text that is neither Unicode nor Windows-1252.
        decimal: "." or ",", for a file in which that is unclear.
        weights: the file of weights, if `path` is a bare matrix.
        item_column, weight_column, profit_column: the titles of these columns in a table of items.
        pairs_once: a symmetric matrix holds each pair's whole profit on both sides.
        sense: "max" or "min", in place of what an LP or MPS model says.
        rules: the other input flags of the command line, as below. Those that may be repeated take lists.
        minimize, count, include, exclude, conflicts, requires, dependent_column, limits, groups: the rules.
        conflicts_above, conflicts_below: each a table and its threshold.
        first_column, second_column, pair_profit_column: the columns of a table of pairs.
        pairs_twice, both_ways: other ways in which a pair counts.
        ignore_columns, first_row, comments, totals: what to leave out of a table.
        points, metric, distance_factor: for coordinates. `points` is True, or the columns' titles.
        problem: which one to take from a file with several.
    """
    options = ReadOptions(
        pairs=pairs, format=format, encoding=encoding, decimal=decimal, weights=weights,
        item_column=item_column, weight_column=weight_column, profit_column=profit_column,
        pairs_once=pairs_once, sense=sense, **rules,
    )  # fmt: skip
    instances = read_with(path, options, capacity)
    if len(instances) > 1:
        listed = ", ".join(str(instance.capacity) for instance in instances)
        cause = f"there are several capacities ({listed}): choose one with capacity=, or use read_all"
        raise InputError(cause, file=display_name(path))
    return instances[0]


def read_all(
    path: PathLike | Any,
    *,
    capacity: Any = None,
    pairs: PathLike | Any = None,
    format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **others: Any,
) -> list[Instance]:
    """Like `read`, with the same options, and a problem for each of the file's capacities."""
    options = ReadOptions(pairs=pairs, format=format, encoding=encoding, decimal=decimal, **others)
    return read_with(path, options, capacity)


def read_with(path: PathLike, options: ReadOptions, capacity: Any) -> list[Instance]:
    parsed = parse(path, options)
    with blaming(display_name(path)):
        return instances_of(parsed, parsed.capacities if capacity is None else [capacity])


def parse(path: PathLike, options: ReadOptions) -> Parsed:
    with blaming(display_name(path)), without_garbage_collection():
        source = load(path, options)
        source.account.decimal_marks.update(options.decimal or ())
        parsed = _read_as(_format_of(source), source)
        if options.weights is not None:
            parsed = bare.with_weights(parsed, source)
        rules = [*parsed.rules, *rules_asked_for(parsed, source)]
    if source.guessed_encoding and not all(name.isascii() for name in parsed.names or ()):
        source.guess(
            encoding=source.guessed_encoding * (len(source.account.uses) == 1)
        )  # it holds for all files
        source.note("names were read as Windows-1252; if they look wrong, give --encoding")
    source.account.close(options.ignore_columns)
    needs_no_limit = parsed.weights is None and not parsed.points
    return replace(
        parsed, file=source.name, account=source.account,
        rules=rules, minimize=parsed.minimize or options.minimize,
        capacities=parsed.capacities or [None] * (options.has_rules or needs_no_limit),
    )  # fmt: skip


def _format_of(source: Source) -> str:
    options = source.options
    name = options.format and known_format(options.format, _FORMATS)
    if options.points is not None or name == "points":
        return "points"
    if options.pairs is not None and (name in (None, "xlsx") or str(options.format).lower() == "csv"):
        return "tables"
    if name == "xlsx" and source.binary is None and source.frame is None:
        raise InputError(f"this is no {'Parquet file' if options.format == 'parquet' else 'workbook'}")
    is_text = source.binary is None and source.frame is None
    return (
        name
        if name and (is_text or (name in _NOT_IN_TEXT and not arrays.holds_arrays(source)))
        else detect_format(source)
    )


def _read_as(name: str, source: Source) -> Parsed:
    chosen, options = _FORMATS[name], source.options
    for option in {option for each in _FORMATS.values() for option in each.options} - {*chosen.options}:
        if (value := getattr(options, option)) is not None and value is not False:
            hint = "; for coordinates, give --points" * (option in _OF_POINTS)
            raise InputError(f"{flag_of(option)} does not go with {chosen.title}{hint}")
    source.guess(format=name)
    try:
        parsed = chosen.read(source)
    except InputError as error:
        chosen = _FORMATS[name := str(source.account.guesses["format"])]
        is_plain = options.format or name == "table" or isinstance(error, TooLargeError)
        if not is_plain and error.file in (None, source.name):
            hint = f"; {OTHER_WAYS}" if name in _EASILY_MISTAKEN and "--" not in error.cause else ""
            error.cause += f" (read as {chosen.title}{hint})"
        raise
    if not source.account.uses:
        source.use(chosen.title)
    return parsed


def instances_of(parsed: Parsed, capacities: Iterable[Any]) -> list[Instance]:
    common: dict[str, Any] = {
        "names": parsed.names,
        "constraints": parsed.rules,
        "minimize": parsed.minimize,
        "constant": parsed.constant,
    }
    if parsed.points:
        table, metric, factor = parsed.points
        own = parsed.profits.diagonal()
        instance = Instance.from_points(
            table, parsed.weights, metric=metric, factor=factor, item_profits=own, **common
        )
    else:
        instance = Instance(parsed.profits, parsed.weights, **common)
    if parsed.table:
        instance = with_columns(instance, parsed.table.other_columns(parsed.used_columns))
    instances = [_with_capacity(instance, capacity, parsed) for capacity in capacities]
    if not instances:
        kind = UnknownFormatError if parsed.is_graph else InputError  # so many files look like a graph
        raise kind("the capacity is missing; give it with --capacity, or a rule such as --count")
    return instances


def _with_capacity(instance: Instance, capacity: Any, parsed: Parsed) -> Instance:
    """A text is read as the file's weights were."""
    account, unit = parsed.account, parsed.weight_unit
    if isinstance(capacity, str):
        capacity = amount_in_flag(capacity, "--capacity", account.decimal, unit)
    instance = instance.with_capacity(capacity)
    if parsed.check_capacity:
        parsed.check_capacity(instance.capacity)
    if (
        unit
        and capacity
        and instance.n
        and not instance.weights.min() <= instance.capacity < instance.weights.sum()
    ):
        outcome = "no item fits" if instance.capacity < instance.weights.min() else "all items fit"
        account.note(f"the capacity is read in the weights' unit, {unit!r}, so {outcome}", parsed.file)
    return instance

"""The table of readers: choose one for a source, check that the options go with it, and run it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from qkpbb.errors import InputError, TooLargeError
from qkpbb.formats import arrays, json_form
from qkpbb.formats.benchmarks import edges, graphs, standard, triples
from qkpbb.formats.detect import detect_format, known_format
from qkpbb.formats.models import lp, mps, opb, qplib
from qkpbb.formats.options import SIDES, ReadOptions, flag_of
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.points import reading as points
from qkpbb.formats.source import Source
from qkpbb.formats.tables import reading as tables
from qkpbb.formats.tables.detection.alone import OTHER_WAYS


class FormatReader(NamedTuple):
    """How a format is read."""

    read: Callable[[Source], Parsed]
    title: str  # what messages call the format
    options: tuple[str, ...] = ()  # an option that no reader lists goes with every format


# Groups of options.
_ITEM_COLUMNS = ("item_column", "weight_column", "profit_column")
_PAIR_COLUMNS = ("first_column", "second_column", "pair_profit_column")
_DISTANCES = ("points", "metric", "distance_factor")
_ANY_TABLE = (*_ITEM_COLUMNS, *_PAIR_COLUMNS, "totals", "first_row", *SIDES)
_ONE_TABLE = (*_ANY_TABLE, "comments", "weights")
_POINTS = (*_ITEM_COLUMNS, *_DISTANCES, "totals", "first_row", "comments", "weights")

_READERS = {
    "standard": FormatReader(standard.read, "the standard layout"),
    "edges": FormatReader(edges.read, "an edge list with weights"),
    "graph": FormatReader(graphs.read, "a graph", _ONE_TABLE),
    "mdplib": FormatReader(triples.read_mdplib, "MDPLIB's layout"),
    "bqp": FormatReader(triples.read_bqp, "OR-Library's layout", ("problem",)),
    "matrix": FormatReader(
        partial(tables.read, layout="matrix"), "a table of items or a matrix table", _ONE_TABLE
    ),
    "bare": FormatReader(partial(tables.read, layout="bare"), "a bare matrix", _ONE_TABLE),
    "table": FormatReader(tables.read, "a table", _ONE_TABLE),
    "tables": FormatReader(tables.read, "tables of items and pairs", (*_ANY_TABLE, "pairs")),
    "xlsx": FormatReader(tables.read, "a workbook", _ONE_TABLE),
    "arrays": FormatReader(arrays.read, "arrays", ("weights", *SIDES)),
    "points": FormatReader(points.read, "points", _POINTS),
    "json": FormatReader(json_form.read, "JSON"),
    "lp": FormatReader(lp.read, "an LP model", ("sense",)),
    "mps": FormatReader(mps.read, "an MPS model", ("sense",)),
    "qplib": FormatReader(qplib.read, "a QPLIB model", ("sense",)),
    "opb": FormatReader(opb.read, "an OPB model", ("sense",)),
}
_LISTED_OPTIONS = sorted({option for reader in _READERS.values() for option in reader.options})
_EASILY_MISTAKEN = ("standard", "edges", "graph", "matrix", "bare")  # all may be just rows of numbers
_TABLE_LAYOUTS = ("tables", "graph", "bare", "matrix")  # a workbook or a frame can have these too


def read_source(source: Source) -> Parsed:
    """Read a source in the format that the user states, or else in the one that is detected."""
    name = _format_of(source)
    reader = _READERS[name]
    _check_options(reader, source.options)

    source.guess(format=name)
    try:
        parsed = reader.read(source)
    except InputError as error:
        _add_detected_format(error, source)
        raise

    if not source.account.uses:  # the reader has not said anything more exact
        source.use(reader.title)
    return parsed


def _format_of(source: Source) -> str:
    """Return the name of the source's reader."""
    options = source.options
    stated = known_format(options.format, _READERS) if options.format else None
    if options.points is not None or stated == "points":
        return "points"

    only_says_table = stated == "xlsx" or str(options.format).lower() == "csv"
    if options.pairs is not None and (stated is None or only_says_table):
        return "tables"

    if stated is None:
        return detect_format(source)
    return _stated_format(stated, source)


def _stated_format(stated: str, source: Source) -> str:
    """Return the stated format if the source can have it. What is no text shows its own format."""
    if source.is_text:
        if stated == "xlsx":
            kind = "Parquet file" if source.options.format == "parquet" else "workbook"
            raise InputError(f"this is no {kind}")
        return stated

    if stated in _TABLE_LAYOUTS and not arrays.holds_arrays(source):
        return stated
    return detect_format(source)


def _check_options(reader: FormatReader, options: ReadOptions) -> None:
    """Refuse an option that the reader would ignore."""
    for option in _LISTED_OPTIONS:
        value = getattr(options, option)
        is_given = value is not None and value is not False
        if is_given and option not in reader.options:
            hint = "; for coordinates, give --points" if option in _DISTANCES else ""
            raise InputError(f"{flag_of(option)} does not go with {reader.title}{hint}")


def _add_detected_format(error: InputError, source: Source) -> None:
    """Add to an error which format was detected, since a wrong guess may be the true cause."""
    name = str(source.account.guesses["format"])  # the reader of tables makes its guess more exact
    is_about_this_file = error.file in (None, source.name)
    if source.options.format or name == "table" or isinstance(error, TooLargeError) or not is_about_this_file:
        return

    names_a_flag = "--" in error.cause
    hint = f"; {OTHER_WAYS}" if name in _EASILY_MISTAKEN and not names_a_flag else ""
    error.cause += f" (read as {_READERS[name].title}{hint})"

"""Read a problem in any format: load the file, parse it, and build an instance for each capacity."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import Any

from qkpbb.errors import InputError, UnknownFormatError, blaming
from qkpbb.formats.numbers import Amount
from qkpbb.formats.options import LibraryOptions, Loadable, ReadOptions
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.readers import read_source
from qkpbb.formats.rosters.reading import with_roster_columns
from qkpbb.formats.rules.flags import rules_asked_for
from qkpbb.formats.source import Source, display_name, load
from qkpbb.formats.tables.units import amount_in_flag
from qkpbb.formats.tables.weights import with_weights
from qkpbb.problem.instance import Instance, exact_form, with_columns, with_survey
from qkpbb.problem.survey import Survey
from qkpbb.runtime.files import PathLike
from qkpbb.runtime.garbage import without_garbage_collection


def read(
    path: Loadable,
    *,
    capacity: object = None,
    pairs: Loadable | None = None,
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
        wishes, balance: columns of a roster, as a title, a list of titles, or a mapping from each title to
            its points or its weight.
        least_wishes, together: the rules of a roster: a number, and the title of a column.
        conflicts_above, conflicts_below: each a table and its threshold.
        first_column, second_column, pair_profit_column: the columns of a table of pairs.
        pairs_twice, both_ways: other ways in which a pair counts.
        ignore_columns, first_row, comments, totals: what to leave out of a table.
        points, metric, distance_factor: for coordinates. `points` is True, or the columns' titles.
        problem: which one to take from a file with several.
    """
    _check_keywords("read", rules)
    options = LibraryOptions(
        pairs=pairs,
        format=format,
        encoding=encoding,
        decimal=decimal,
        weights=weights,
        item_column=item_column,
        weight_column=weight_column,
        profit_column=profit_column,
        pairs_once=pairs_once,
        sense=sense,
        **rules,
    )
    instances = read_with(path, options, capacity)
    if len(instances) > 1:
        listed = ", ".join(str(instance.capacity) for instance in instances)
        cause = f"there are several capacities ({listed}): choose one with capacity=, or use read_all"
        raise InputError(cause, file=display_name(path))
    return instances[0]


def read_all(
    path: Loadable,
    *,
    capacity: object = None,
    pairs: Loadable | None = None,
    format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **others: Any,
) -> list[Instance]:
    """Like `read`, with the same options, and a problem for each of the file's capacities."""
    _check_keywords("read_all", others)
    options = LibraryOptions(pairs=pairs, format=format, encoding=encoding, decimal=decimal, **others)
    return read_with(path, options, capacity)


def _check_keywords(function: str, keywords: Iterable[str]) -> None:
    """Refuse a keyword that is no option, as Python would, and offer the nearest."""
    known = ["capacity", *(option.name for option in fields(ReadOptions))]
    for keyword in keywords:
        if keyword not in known:
            cause = f"{function}() got an unexpected keyword argument {keyword!r}"
            nearest = difflib.get_close_matches(keyword, known, n=1)
            advice = f"did you mean {nearest[0]!r}?" if nearest else "help(qkpbb.read) lists the keywords"
            raise TypeError(f"{cause}; {advice}")


def read_with(path: Loadable, options: ReadOptions, capacity: object) -> list[Instance]:
    """Read a problem with this capacity. If that is None, read one for each of the file's capacities."""
    parsed = parse(path, options)
    capacities = parsed.capacities if capacity is None else [capacity]
    with blaming(display_name(path)):
        return instances_of(parsed, capacities)


def parse(path: Loadable, options: ReadOptions) -> Parsed:
    """Read a problem's file, with the weights and the rules that the options add to it."""
    with blaming(display_name(path)), without_garbage_collection():
        source = load(path, options)
        if options.decimal:
            source.account.decimal_marks.add(options.decimal)

        parsed = read_source(source)
        if options.weights is not None:
            parsed = with_weights(parsed, source)
        parsed = replace(parsed, rules=[*parsed.rules, *rules_asked_for(parsed, source)])
        parsed = with_roster_columns(parsed, options)

    _note_guessed_encoding(source, parsed.names or ())
    source.account.close(options.ignore_columns)
    return replace(
        parsed,
        file=source.name,
        account=source.account,
        minimize=parsed.minimize or options.minimize,
        capacities=_capacities_of(parsed, options),
    )


def _note_guessed_encoding(source: Source, names: Sequence[str]) -> None:
    """Warn of a guessed encoding, if it has a bearing on any name."""
    if source.guessed_encoding is None or all(name.isascii() for name in names):
        return
    if len(source.account.uses) == 1:  # --encoding would hold for the problem's other files too
        source.guess(encoding=source.guessed_encoding)
    source.note("names were read as Windows-1252; if they look wrong, give --encoding")


def _capacities_of(parsed: Parsed, options: ReadOptions) -> Sequence[Amount | None]:
    """Return the file's capacities. If it has none and needs none, the one entry is None."""
    if parsed.capacities:
        return parsed.capacities
    if options.has_rules:
        return [None]
    if parsed.weights is None and not parsed.points:  # points with no limit would all be chosen
        return [None]
    return []


def instances_of(parsed: Parsed, capacities: Iterable[object]) -> list[Instance]:
    """Build an instance for each capacity, which is a number, a text, or None for no limit."""
    unlimited = _instance_of(parsed)
    instances = [_with_capacity(unlimited, capacity, parsed) for capacity in capacities]
    if instances:
        return instances

    cause = "the capacity is missing; give it with --capacity, or a rule such as --count"
    if parsed.is_graph:  # so many files look like a graph that this may be no problem at all
        raise UnknownFormatError(cause)
    raise InputError(cause)


def _instance_of(parsed: Parsed) -> Instance:
    """Build the problem without a capacity."""
    if parsed.points:
        instance = Instance.from_points(
            parsed.points.table,
            parsed.weights,
            metric=parsed.points.metric,
            factor=parsed.points.factor,  # type: ignore[arg-type]  # it takes a Decimal too
            item_profits=parsed.profits.diagonal(),
            names=parsed.names,
            constraints=parsed.rules,
            minimize=parsed.minimize,
            constant=parsed.constant,
        )
    else:
        instance = Instance(
            parsed.profits,
            parsed.weights,
            names=parsed.names,
            constraints=parsed.rules,
            minimize=parsed.minimize,
            constant=parsed.constant,
        )

    if parsed.wishes or parsed.balanced:
        instance = with_survey(instance, Survey.of(exact_form(instance), parsed.wishes, parsed.balanced))
    if parsed.table:
        return with_columns(instance, parsed.table.other_columns(parsed.used_columns))
    return instance


def _with_capacity(instance: Instance, capacity: object, parsed: Parsed) -> Instance:
    """Give the problem a capacity. A text is read with the decimal mark and the unit of the weights."""
    if isinstance(capacity, str):
        capacity = amount_in_flag(capacity, "--capacity", parsed.account.decimal, parsed.weight_unit)
    instance = instance.with_capacity(capacity)  # type: ignore[arg-type]  # it checks the type

    if parsed.check_capacity:
        parsed.check_capacity(instance.capacity)
    if parsed.weight_unit and capacity and instance.n:
        _note_doubtful_unit(instance, parsed)
    return instance


def _note_doubtful_unit(instance: Instance, parsed: Parsed) -> None:
    """Warn of a capacity that leaves no choice, since it may be meant in another unit than the weights."""
    if instance.capacity < instance.weights.min():
        outcome = "no item fits"
    elif instance.capacity >= instance.weights.sum():
        outcome = "all items fit"
    else:
        return
    note = f"the capacity is read in the weights' unit, {parsed.weight_unit!r}, so {outcome}"
    parsed.account.note(note, parsed.file)

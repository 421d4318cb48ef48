"""A table with a row for each item: which columns hold what, and the items' own numbers."""

import re
import shlex
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, UnknownFormatError, quoted
from qkpbb.formats.options import ReadOptions
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.sheets.grid import Grid
from qkpbb.formats.tables import totals, words
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.table import Table
from qkpbb.problem import limits
from qkpbb.problem.titles import ITEM, PROFIT, WEIGHT, title_and_unit, title_key
from qkpbb.runtime.arrays import Ints, Matrix


class Columns(NamedTuple):
    item: int | None
    weight: int | None
    profit: int | None


def weight_titles(options: ReadOptions) -> Sequence[str]:
    return WEIGHT if options.weight_column is None else [options.weight_column]


def open_table(grid: Grid) -> tuple[Table, Columns]:
    """The item's column is only the one that a flag names: else the pairs or the titles tell which it is."""
    options = grid.source.options
    table = Table.of(grid, weight_titles(options), "found no header row with a column 'weight'")
    item, weight, profit = (
        table.column(usual) if given is None else table.named_column(given, f"--{role}-column")
        for role, given, usual in (
            ("item", options.item_column, ()),
            ("weight", options.weight_column, WEIGHT if options.weights is None else ()),
            ("profit", options.profit_column, PROFIT),
        )
    )
    if profit == weight and options.profit_column is None:
        profit = None
    elif profit == weight and options.weight_column is None and options.has_rules:
        weight = None  # a column "cost" that is to be minimised
    if weight is None and not (options.has_rules or options.weights is not None):
        raise missing(table, ["weight", "profit"] if profit is None else ["weight"], [item, profit])
    return table, Columns(item, weight, profit)


def name_columns(table: Table, columns: Columns) -> list[int]:
    """Those that may hold the names, the likeliest first: by title, untitled, text, and any other."""
    if columns.item is not None:
        return [columns.item]
    ruled = ruled_columns(table)

    def rank(k: int) -> tuple[int, bool]:
        if (key := title_key(table.header[k])) in ITEM:
            return ITEM.index(key), False
        if table.counts_rows(k):
            return len(ITEM) + 2, False
        return len(ITEM) + (0 if not key else 1 if table.holds_text(k) else 3), k in ruled

    return sorted((k for k in range(len(table.header)) if k not in (*columns, *table.asides)), key=rank)


def names_by_pairs(table: Table, columns: Columns, is_used: Callable[[list[str]], bool] | None) -> int | None:
    """The names are in the column that the pairs use. Row numbers may fit as well as another."""
    candidates = name_columns(table, columns)
    is_open = len(candidates) > 1 or any(map(table.holds_numbers, candidates))
    fitting = [k for k in candidates if is_open and is_used and is_used(table.names(k))]
    if len(fitting) > 1 and title_key(table.header[fitting[0]]) not in ITEM:
        rivals = [k for k in fitting if table.names(k) != table.names(fitting[0]) and is_key(table, k)]
        if rivals and not table.holds_text(fitting[0]):
            flags = " or ".join(
                f"--item-column {shlex.quote(table.header[k])}" for k in (rivals[0], fitting[0])
            )
            raise InputError(f"the pairs' items fit two columns; give {flags}", line=table.header_line)
    if fitting:
        return fitting[0]
    for k in candidates[:1]:
        if k == columns.item or title_key(table.header[k]) in (*ITEM, "") or not table.holds_numbers(k):
            return k
    return None


def is_key(table: Table, column: int) -> bool:
    return len(set(names := table.names(column))) == len(names)


def read(table: Table, columns: Columns, is_paired: Callable[[str], bool] | None) -> Parsed:
    """The items with their own profits. Without `is_paired` there are no pairs to come."""
    options, (item, weight, profit) = table.source.options, columns
    for column, given in zip(
        columns, (options.item_column, options.weight_column, options.profit_column), strict=True
    ):
        table.check_unique(column, exactly=given is not None)
    if item is None and is_paired:
        raise missing(table, ["item"], columns)
    ruled = ruled_columns(table)
    spare = [k for k in range(len(table.header)) if k not in (*columns, *ruled)]
    if profit is None and (not is_paired or any(map(table.holds_numbers, spare))):
        raise missing(table, ["profit"], [*columns, *ruled])
    limits.check_size(len(table.rows), line=table.header_line)
    note_rivals(table, columns)
    if options.minimize and profit is None and weight is not None and not options.weight_column:
        title = shlex.quote(table.header[weight])
        table.source.note(
            f"the column {title} holds the weights; to minimise it, give --profit-column {title}"
        )
    names = [str(k) for k in range(len(table.rows))] if item is None else table.names(item)
    kept, weights, numbers, units = read_rows(
        table, names, weight, listed(profit), is_paired or (lambda _: False)
    )
    table, n = table.with_rows(kept.tolist()), len(kept)
    account_for(table, "items", columns, ruled)
    own = sparse.coo_array((numbers.sum(axis=1), (np.arange(n),) * 2), (n, n))
    names = [str(k) for k in range(n)] if item is None else item_names(table, item)
    title = "" if item is None else table.header[item]
    return Parsed(
        own, weights, names=names, table=table, used_columns=columns, item_title=title,
        profit_title="" if profit is None else table.header[profit], weight_unit=units[0],
        profit_unit=units[1] if numbers.any() else None,
    )  # fmt: skip


def read_rows(
    table: Table, names: list[str], weight: int | None, profits: list[int], is_paired: Callable[[str], bool]
) -> tuple[Ints, list[object] | None, Matrix, tuple[str, str]]:
    """The rows that are items, their weights and their profits, and the units of those."""
    weight_cells, profit_cells = amounts_in(table, listed(weight), profits)
    weights, numbers = weight_cells.weights(names) if weight is not None else None, profit_cells.floats()
    sample = (
        numbers[:, :100] if weights is None else np.column_stack([np.array(weights, float), numbers[:, :100]])
    )
    kept = totals.item_rows(table, names, sample, is_paired)
    if len(kept) < len(names):
        weights, numbers = weights and [weights[k] for k in kept], numbers[kept]
    unit = weight_cells.unit or ("" if weight is None else title_and_unit(table.header[weight])[1])
    return kept, weights, numbers, (unit, profit_cells.unit)  # type: ignore[return-value]


def account_for(table: Table, what: str, columns: Columns, others: Sequence[int | None]) -> None:
    table.account_for(what, dict(zip(("names", "weights", "profits"), columns, strict=True)), others)
    table.source.guess(
        **{f"{role}_column": table.flag_for(k) for role, k in columns._asdict().items() if k is not None}
    )


def note_rivals(table: Table, columns: Columns, items: Sequence[str] = ()) -> None:
    """Say which column is used, where another could have been meant. Those of `items` could not."""
    options = table.source.options
    for role, column, given, usual in (
        ("weight", columns.weight, options.weight_column, WEIGHT),
        ("profit", columns.profit, options.profit_column, PROFIT),
    ):
        for k, title in enumerate(table.header if given is None and column is not None else ()):
            if k not in columns and title_key(title) in usual and title not in items and column is not None:
                other = f"for {quoted(title)}, give --{role}-column {shlex.quote(title)}"
                table.source.note(f"the {role}s are the column {quoted(table.header[column])}; {other}")


def missing(table: Table, roles: list[str], taken: Sequence[int | None]) -> InputError:
    spare = [
        title
        for k, title in enumerate(table.header)
        if k not in taken and (roles == ["item"] or table.holds_numbers(k))
    ]
    unfit, spare = spare[:1], [title for title in spare if roles == ["item"] or may_hold_amounts(title)]
    guesses = zip(roles, spare or ["TITLE"], strict=False)
    flags = " ".join(f"--{role}-column {shlex.quote(title)}" for role, title in guesses)
    cause = f"the table has no column '{roles[0]}'. Its titles are {table.titles()}; name one, as in {flags}"
    if roles == ["profit"]:
        cause += f", or give --ignore-column {shlex.quote(unfit[0])}" if unfit else ", or give --pairs"
    # Any table at all may lack weights, so in a folder it is no broken problem.
    kind = UnknownFormatError if roles[0] == "weight" else InputError
    return kind(cause, line=table.header_line)


def may_hold_amounts(title: str) -> bool:
    """Ids, years and coordinates are numbers too, but no one adds them up."""
    return not (title_key(title) in ITEM or words.YEAR.fullmatch(title) or words.PLACE.fullmatch(title))


def listed(column: int | None) -> list[int]:
    return [] if column is None else [column]


def ruled_columns(table: Table) -> list[int | None]:
    """Those that --limit and --group speak of."""
    options = table.source.options
    titles = [re.split(r"[<>]?=[^=]*$", text)[0].strip() for text in (*options.limits, *options.groups)]
    return [table.column([each]) for title in titles for each in {title, title.partition(":")[0].strip()}]


def item_names(table: Table, column: int) -> list[str]:
    seen: dict[str, int] = {}
    for name, line in zip(table.names(column), table.lines, strict=True):
        if not name:
            raise InputError("the item has no name", line=line)
        if seen.setdefault(name, line) != line:
            raise InputError(f"the item {quoted(name)} is given twice, first on line {seen[name]}", line=line)
    return list(seen)

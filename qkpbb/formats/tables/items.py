"""A table with a row for each item: which columns hold what, and the items' own numbers."""

import re
import shlex
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, quoted
from qkpbb.formats.numbers import parse_amount, parse_profit
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.source import Source
from qkpbb.formats.tables.sheet import Sheet, find_header, guess_header, name_in, read_sheet, title_key
from qkpbb.problem import limits

WEIGHT = ("weight", "weights", "cost")
PROFIT = ("profit", "profits", "value")
ITEM = ("item", "items", "name", "id", "")
_TOTAL = re.compile(r"(?:grand )?total|sum|som|gesamt", re.IGNORECASE)


class Columns(NamedTuple):
    item: int | None
    weight: int | None
    profit: int | None


def find_table(source: Source) -> tuple[str, int] | None:
    """The delimiter and the header's line, if a row has the title of the weights."""
    title = source.options.weight_column
    return find_header(source.text, WEIGHT if title is None else [title])


def open_table(source: Source) -> tuple[Sheet, Columns]:
    found = find_table(source) or guess_header(source.text)
    if found is None:
        raise InputError("found no header row with a column 'weight'", line=1)
    sheet, options = read_sheet(source, *found), source.options
    item = _choose(sheet, "item", options.item_column, ITEM)
    weight = _choose(sheet, "weight", options.weight_column, WEIGHT)
    profit = _choose(sheet, "profit", options.profit_column, PROFIT)
    if profit == weight and options.profit_column is None:
        profit = None
    elif profit == weight and options.weight_column is None and options.has_rules:
        weight = None  # a column "cost" that is to be minimised
    if weight is None and not options.has_rules:
        raise _missing(sheet, ["weight", "profit"] if profit is None else ["weight"], [item, profit])
    if item is None:
        item = next(
            (k for k in range(len(sheet.header)) if k not in (weight, profit) and sheet.holds_text(k)), None
        )
    return sheet, Columns(item, weight, profit)


def _choose(sheet: Sheet, role: str, given: str | None, usual: Sequence[str]) -> int | None:
    column = sheet.column(usual if given is None else [given])
    if given is not None and column is None:
        cause = f"--{role}-column {quoted(given)} is none of the titles: {sheet.titles()}"
        raise InputError(cause, line=sheet.header_line)
    return column


def note_rivals(sheet: Sheet, columns: Columns, items: Sequence[str] = ()) -> None:
    """Say which column is used, where another could have been meant. Those of `items` could not."""
    options = sheet.source.options
    for role, column, given, usual in (
        ("weight", columns.weight, options.weight_column, WEIGHT),
        ("profit", columns.profit, options.profit_column, PROFIT),
    ):
        for k, title in enumerate(sheet.header if given is None and column is not None else ()):
            if k not in columns and title_key(title) in usual and title not in items and column is not None:
                other = f"for {quoted(title)}, give --{role}-column {shlex.quote(title)}"
                sheet.source.note(f"the {role}s are the column {quoted(sheet.header[column])}; {other}")


def _missing(sheet: Sheet, roles: list[str], taken: Sequence[int | None]) -> InputError:
    spare = [
        title for k, title in enumerate(sheet.header)
        if k not in taken and (roles == ["item"] or not sheet.holds_text(k))
    ]  # fmt: skip
    guesses = zip(roles, spare or ["TITLE"], strict=False)
    flags = " ".join(f"--{role}-column {shlex.quote(title)}" for role, title in guesses)
    cause = f"the table has no column '{roles[0]}'. Its titles are {sheet.titles()}; name one, as in {flags}"
    return InputError(cause, line=sheet.header_line)


def read(source: Source) -> Parsed:
    """The items with their own profits, and no pairs yet."""
    sheet, columns = open_table(source)
    item, weight, profit = columns
    options = source.options
    for column, given in zip(
        columns, (options.item_column, options.weight_column, options.profit_column), strict=True
    ):
        sheet.check_unique(column, exactly=given is not None)
    if item is None:
        raise _missing(sheet, ["item"], columns)
    spare = [k for k in range(len(sheet.header)) if k not in (*columns, *ruled_columns(sheet))]
    if profit is None and not all(map(sheet.holds_text, spare)):
        raise _missing(sheet, ["profit"], columns)
    limits.check_size(len(sheet.rows), line=sheet.header_line)
    note_rivals(sheet, columns)
    if options.minimize and profit is None and weight is not None and not options.weight_column:
        title = shlex.quote(sheet.header[weight])
        source.note(f"the column {title} holds the weights; to minimise it, give --profit-column {title}")
    names, profits = item_names(sheet, item), []
    weights: list[int | Fraction] = []
    texts, units = sheet.numbers(listed(weight), listed(profit))
    for row, (name, text) in enumerate(zip(names, texts, strict=True)):
        amount, _, own = text.partition("\t")
        weights += [weight_in(sheet, amount, row, column, name) for column in listed(weight)]
        profits.append(
            0.0 if profit is None else profit_in(sheet, own, row, profit, f"the profit of {quoted(name)}")
        )
    n = len(names)
    if n > 2 and _TOTAL.match(names[-1]) and (summed := weights or profits)[-1] == sum(summed[:-1]):
        raise InputError(f"the row {quoted(names[-1])} sums up the others; take it out", line=sheet.lines[-1])
    own_profits = sparse.coo_array((profits, (np.arange(n),) * 2), (n, n))
    return Parsed(
        own_profits,
        None if weight is None else weights,
        names=names,
        table=sheet,
        profit_unit=units[1] if any(profits) else None,
    )


def listed(column: int | None) -> list[int]:
    return [] if column is None else [column]


def ruled_columns(sheet: Sheet) -> list[int | None]:
    """Those that --limit and --group speak of."""
    options = sheet.source.options
    return [
        sheet.column([re.split(r"[<>]?=|:", text)[0].strip()]) for text in (*options.limits, *options.groups)
    ]


def weight_in(sheet: Sheet, token: str, row: int, column: int, name: str) -> int | Fraction:
    what = f"the weight of {quoted(name)}"
    return parse_amount(sheet.check_number(token, row, column, what), sheet.lines[row], what)


def profit_in(sheet: Sheet, token: str, row: int, column: int, what: str = "a profit") -> float:
    """A blank is 0."""
    return parse_profit(sheet.check_number(token.strip() or "0", row, column, what), sheet.lines[row], what)


def item_names(sheet: Sheet, column: int) -> list[str]:
    seen: dict[str, int] = {}
    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        name = name_in(row[column])
        if not name:
            raise InputError("the item has no name", line=line)
        if seen.setdefault(name, line) != line:
            raise InputError(f"the item {quoted(name)} is given twice, first on line {seen[name]}", line=line)
    return list(seen)

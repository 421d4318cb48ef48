"""The matrix table: a row for each item, with its weight and its row of P."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from qkpbb.errors import InputError, quoted
from qkpbb.formats.numbers import parse_row, profit_texts
from qkpbb.formats.parsed import Parsed, check_dense, dense_row, unless_numbered, weight_texts
from qkpbb.formats.source import Source
from qkpbb.formats.tables import items
from qkpbb.formats.tables.sheet import Sheet, as_text_cell, csv_line, name_in
from qkpbb.formats.tables.units import split_unit
from qkpbb.problem.instance import Instance
from qkpbb.runtime.arrays import Matrix

_EMPTY_CELL = re.compile(r"(?<![^\t]) *(?![^\t])")


def read(source: Source) -> Parsed:
    sheet, columns = items.open_table(source)
    if _holds_only_remarks(sheet, columns):
        columns = columns._replace(item=None)
    taken = columns.item, columns.weight, *items.ruled_columns(sheet)
    others = [k for k in range(len(sheet.header)) if k not in taken]
    check_dense(len(others), sheet.header_line)
    if columns.item is None:
        names = [sheet.header[k] for k in others if not sheet.holds_text(k)]
    else:
        names = items.item_names(sheet, columns.item)
    known = {name.casefold() for name in names}
    if columns.profit is not None and sheet.header[columns.profit].casefold() in known:
        columns = columns._replace(profit=None)  # it is an item's name
    others = [
        k for k in others
        if k != columns.profit and (sheet.header[k].casefold() in known or _holds_numbers(sheet, k))
    ]  # fmt: skip
    if names and not any(sheet.header[k].casefold() in known for k in others):
        raise InputError(
            "this is a table of items; give the table of pairs with --pairs", line=sheet.header_line
        )
    others = [others[place] for place in _column_order(sheet, [sheet.header[k] for k in others], names)]
    items.note_rivals(sheet, columns, names)
    own, weight = items.listed(columns.profit), items.listed(columns.weight)
    weights, rows = [], []
    for row, (name, text) in enumerate(zip(names, sheet.numbers(weight, others + own)[0], strict=True)):
        amount, _, rest = text.partition("\t")
        weights += [items.weight_in(sheet, amount, row, column, name) for column in weight]
        rows.append(rest)
    table, n = profit_rows(sheet, rows, others + own), len(names)
    profits = counted_as_asked(source, table[:, :n], names)
    if own:
        if profits.diagonal().any() and not np.array_equal(profits.diagonal(), table[:, n]):
            source.note(f"the column {quoted(sheet.header[own[0]])} is added to the diagonal")
        elif profits.diagonal().any():
            raise InputError(
                "the items' profits stand in their column and on the diagonal; empty one of them"
            )
        profits[np.diag_indices(n)] += table[:, n]
    return Parsed(profits, weights if weight else None, names=unless_numbered(names), table=sheet)


def is_matrix(source: Source) -> bool:
    """Whether a table of items also has columns for them."""
    sheet, columns = items.open_table(source)
    if columns.item is None:
        return columns.profit is None and len(sheet.header) > len(sheet.rows)
    names = {name.casefold() for name in items.item_names(sheet, columns.item)}
    return 2 * len(names & {title.casefold() for title in sheet.header}) > len(names)


def _holds_only_remarks(sheet: Sheet, columns: items.Columns) -> bool:
    """Whether the first text column is no column of names, in a square table that needs none."""
    if columns.item is None or columns.profit is not None or sheet.column(items.ITEM) is not None:
        return False
    titles = {title.casefold() for title in sheet.header}
    is_square = sum(_holds_numbers(sheet, k) for k in range(len(sheet.header))) == len(sheet.rows) + 1
    return is_square and not any(name_in(row[columns.item]).casefold() in titles for row in sheet.rows)


def _holds_numbers(sheet: Sheet, column: int) -> bool:
    return not sheet.rows or any(split_unit(row[column]) for row in sheet.rows)


def counted_as_asked(source: Source, profits: Matrix, names: Sequence[object]) -> Matrix:
    """The objective is x'Px, so both sides of the diagonal count, unless the user says otherwise."""
    if source.options.pairs_once:
        return each_pair_once(profits, names)
    if np.array_equal(profits, profits.T) and np.count_nonzero(profits) > np.count_nonzero(
        profits.diagonal()
    ):
        source.note(
            "the matrix is symmetric, and a pair earns both of its entries; for one, give --pairs-once"
        )
    return profits


def each_pair_once(profits: Matrix, names: Sequence[object]) -> Matrix:
    """A triangular P from a matrix that has a pair's profit on one side, or the same on both."""
    upper, lower = np.triu(profits), np.tril(profits, -1).T
    for i, j in np.argwhere((upper != lower) & (upper != 0) & (lower != 0))[:1]:
        raise InputError(
            f"the pair ({names[i]!r}, {names[j]!r}) has two profits, {upper[i, j]:g} and {lower[i, j]:g}"
        )
    return np.where(upper != 0, upper, lower)


def _column_order(sheet: Sheet, titles: list[str], names: list[str]) -> list[int]:
    """For each item, the place of its column among the titles."""
    if set(titles) != set(names) and len({name.casefold() for name in names}) == len(names):
        spelling = {name.casefold(): name for name in names}
        titles = [spelling.get(title.casefold(), title) for title in titles]
    places: dict[str, int] = {}
    for place, title in enumerate(titles):
        if places.setdefault(title, place) != place:
            raise InputError(f"two columns are named {quoted(title)}", line=sheet.header_line)
    for name, line in zip(names, sheet.lines, strict=False):
        if name not in places:
            raise InputError(f"unknown item {quoted(name)}: the matrix has no column for it", line=line)
    if len(titles) != len(sheet.rows):
        spare = [quoted(title) for title in sorted(set(titles) - set(names), key=places.__getitem__)[:1]]
        cause = (
            f"the column {spare[0]} has no row"
            if spare
            else f"{len(titles)} columns have {len(sheet.rows)} rows"
        )
        raise InputError(f"{cause}; is the file truncated?", line=[sheet.header_line, *sheet.lines][-1])
    return [places[name] for name in names]


def profit_rows(sheet: Sheet, rows: list[str], columns: list[int]) -> Matrix:
    """From `Sheet.numbers`. A blank is 0."""
    profits = np.empty((len(rows), len(columns)))
    for i, text in enumerate(rows):
        try:
            profits[i] = parse_row(
                _EMPTY_CELL.sub("0", text) if _has_empty_cell(text) else text, sheet.lines[i], "\t"
            )
        except InputError:
            for token, column in zip(text.split("\t"), columns, strict=True):
                items.profit_in(sheet, token, i, column)
            raise
    return profits


def _has_empty_cell(row: str) -> bool:
    tabs = np.frombuffer(f"\t{row}\t".replace(" ", "").encode(), np.uint8) == ord("\t")
    return bool((tabs[1:] & tabs[:-1]).any())  # far quicker than a search, where every third byte is a tab


def write(instances: list[Instance]) -> Iterator[str]:
    (instance,) = instances
    check_dense(instance.n)
    names = instance.names or [str(number) for number in range(instance.n)]
    for name in names:
        if not name or name != name.strip() or "\r" in name:
            raise InputError(f"a table cannot keep the name {quoted(name)}; write JSON")
    cells, profits = [as_text_cell(name) for name in names], instance.profits
    yield csv_line(["item", "weight", *cells])
    for i, weight in enumerate(weight_texts(instance)):
        yield csv_line([cells[i], weight, *profit_texts(dense_row(profits, i))])

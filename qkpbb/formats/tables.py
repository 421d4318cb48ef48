"""Spreadsheet layouts: one matrix table, or a table of items with a table of pairs."""

import re
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.formats.numbers import is_number, parse_amount, parse_profit, parse_row, profit_texts, quoted
from qkpbb.formats.problem import Parsed, check_dense, dense_row, pair_matrix, weight_texts
from qkpbb.formats.sheet import Sheet, as_text_cell, csv_line, name_in, read_sheet
from qkpbb.formats.source import Source
from qkpbb.problem import limits
from qkpbb.problem.instance import Instance
from qkpbb.runtime.arrays import Matrix

WEIGHT = ("weight", "weights", "cost")
PROFIT = ("profit", "profits", "value")
_ITEM = ("item", "items", "name", "id", "")
_ENDS = (("first", "second"), ("item1", "item2"), ("from", "to"), ("source", "target"), ("i", "j"))
_TOTAL = re.compile(r"(?:grand )?total|sum|som|gesamt", re.IGNORECASE)
_EMPTY_CELL = re.compile(r"(?<![^\t]) *(?![^\t])")


def read_matrix(source: Source) -> Parsed:
    sheet = read_sheet(source, WEIGHT)
    item, weight = sheet.column(_ITEM), sheet.column(WEIGHT)
    assert weight is not None
    others = [column for column in range(len(sheet.header)) if column not in (item, weight)]
    check_dense(len(others), sheet.header_line)
    names = _names(sheet, item) if item is not None else [sheet.header[column] for column in others]
    known = {name.casefold() for name in names}
    others = [k for k in others if sheet.header[k].casefold() in known or not _holds_remarks(sheet, k)]
    titles = [sheet.header[column] for column in others]
    if sheet.column(PROFIT) is not None and known.isdisjoint(PROFIT):
        raise InputError(
            "this is a table of items; give the table of pairs with --pairs", line=sheet.header_line
        )
    order = _column_order(sheet, titles, names)
    weights, rows = [], []
    for name, line, text in zip(names, sheet.lines, sheet.numbers([weight, *others]), strict=True):
        amount, _, profits = text.partition("\t")
        weights.append(parse_amount(amount.strip(), line, f"the weight of {quoted(name)}"))
        rows.append(profits)
    return Parsed(_profit_rows(rows, sheet.lines, order), weights, names=_unless_numbered(names))


def _holds_remarks(sheet: Sheet, column: int) -> bool:
    return bool(sheet.rows) and not any(is_number(row[column].strip().replace(",", "")) for row in sheet.rows)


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


def _profit_rows(rows: list[str], lines: list[int], order: list[int]) -> Matrix:
    """Cells may be empty only where one whole side of the diagonal is unused."""
    n = len(rows)
    profits, empty = np.empty((n, n)), np.zeros((n, n), np.bool_)
    for i, (text, line) in enumerate(zip(rows, lines, strict=True)):
        if _has_empty_cell(text):
            empty[i] = np.array([not cell.strip() for cell in text.split("\t")])[order]
            text = _EMPTY_CELL.sub("0", text)
        profits[i] = parse_row(text, line, "\t")[order]
    if empty.any():
        for side in (np.tri(n, k=-1, dtype=np.bool_), np.tri(n, k=-1, dtype=np.bool_).T):
            if not (empty & ~side).any() and not profits[side].any():
                return profits
        raise InputError(
            "a profit is empty; write 0 if there is none", line=lines[empty.any(axis=1).argmax()]
        )
    return profits


def _has_empty_cell(row: str) -> bool:
    tabs = np.frombuffer(f"\t{row}\t".replace(" ", "").encode(), np.uint8) == ord("\t")
    return bool((tabs[1:] & tabs[:-1]).any())  # far quicker than a search, where every third byte is a tab


def read_items(source: Source) -> Parsed:
    """The items with their own profits, and no pairs yet."""
    sheet = read_sheet(source, WEIGHT)
    item, weight, profit = sheet.column(_ITEM), sheet.column(WEIGHT), sheet.column(PROFIT)
    assert weight is not None
    sheet.check_unique(item, weight, profit)
    if item is None:
        raise InputError("the table has no column 'item'", line=sheet.header_line)
    if profit is None and len(sheet.header) > 2:
        raise InputError("the table has no column 'profit'", line=sheet.header_line)
    limits.check_size(len(sheet.rows), line=sheet.header_line)
    names, weights, profits = _names(sheet, item), [], []
    texts = sheet.numbers([weight] if profit is None else [weight, profit])
    for name, line, text in zip(names, sheet.lines, texts, strict=True):
        amount, own = [*text.split("\t"), "0"][:2]
        weights.append(parse_amount(amount.strip(), line, f"the weight of {quoted(name)}"))
        profits.append(parse_profit(own.strip(), line, f"the profit of {quoted(name)}"))
    n = len(names)
    if n > 2 and _TOTAL.match(names[-1]) and weights[-1] == sum(weights[:-1]):
        raise InputError(f"the row {quoted(names[-1])} sums up the others; take it out", line=sheet.lines[-1])
    return Parsed(sparse.coo_array((profits, (np.arange(n),) * 2), (n, n)), weights, names=names)


def add_pairs(items: Parsed, source: Source) -> Parsed:
    sheet = read_sheet(source, PROFIT)
    profit = sheet.column(PROFIT)
    assert profit is not None and items.names is not None
    ends = _end_columns(sheet, profit)
    sheet.check_unique(profit)
    limits.check_size(0, len(sheet.rows), sheet.header_line)
    numbers = {name: number for number, name in enumerate(items.names)}
    pairs, profits = [], []
    for row, line, text in zip(sheet.rows, sheet.lines, sheet.numbers([profit]), strict=True):
        first, second = name_in(row[ends[0]]), name_in(row[ends[1]])
        for name in (first, second):
            if name not in numbers:
                raise InputError(f"unknown item {quoted(name)}: it is not in the table of items", line=line)
        if first == second:
            raise InputError(
                f"{quoted(first)} is paired with itself; its own profit goes with the items", line=line
            )
        pairs.append((numbers[first], numbers[second]))
        profits.append(parse_profit(text.strip(), line))
    firsts, seconds = np.array(pairs).reshape(-1, 2).T
    matrix = pair_matrix(
        len(numbers), firsts, seconds, profits,
        lambda row, cause: InputError(cause, line=sheet.lines[row]), items.names,
    )  # fmt: skip
    return Parsed(items.profits + matrix, items.weights, names=_unless_numbered(list(items.names)))


def _end_columns(sheet: Sheet, profit: int) -> list[int]:
    others = [column for column in range(len(sheet.header)) if column != profit]
    if len(others) == 2:
        return others
    for titles in _ENDS:
        columns = [column for title in titles if (column := sheet.column([title])) is not None]
        if len(columns) == 2:
            sheet.check_unique(*columns)
            return columns
    raise InputError(
        "the table of pairs needs the columns 'first', 'second' and 'profit'", line=sheet.header_line
    )


def _names(sheet: Sheet, column: int) -> list[str]:
    seen: dict[str, int] = {}
    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        name = name_in(row[column])
        if not name:
            raise InputError("the item has no name", line=line)
        if seen.setdefault(name, line) != line:
            raise InputError(f"the item {quoted(name)} is given twice, first on line {seen[name]}", line=line)
    return list(seen)


def _unless_numbered(names: list[str]) -> list[str] | None:
    return None if names == [str(number) for number in range(len(names))] else names


def write_matrix(instances: list[Instance]) -> Iterator[str]:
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

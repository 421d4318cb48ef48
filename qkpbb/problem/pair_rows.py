"""Read pairs as Python holds them: as rows, as a frame, or as a dict or series by two labels."""

from collections.abc import Mapping
from numbers import Number
from typing import NamedTuple

from qkpbb.errors import InputError
from qkpbb.problem.argument_types import Foreign, Label
from qkpbb.problem.containers import Cell, Frame, cells_of, check_has_no_labels, is_frame, is_stacked
from qkpbb.problem.pair_ends import evident_ends
from qkpbb.problem.pair_lists import PairRow
from qkpbb.problem.profits import real_numbers
from qkpbb.problem.titles import EDGE_ID, GAIN, PROFIT, WEIGHT, title_key

_PROFILED_ROWS = 100


class _FrameColumn(NamedTuple):
    """The profile of a frame's column, as `evident_ends` asks for it."""

    place: int
    title: str
    holds_text: bool
    has_fractions: bool


def pair_rows(given: Foreign, both_ways: str | None = None) -> list[PairRow]:
    """Return (first, second, profit) for each pair.

    A *mirror* is a row that lists an earlier row's pair the other way round. `both_ways` says how the two are
    merged. Without it, a mirror with the same profit is dropped from a dict of dicts or a stacked square.
    """
    if both_ways not in (None, "add", "average"):
        raise InputError(f"both_ways must be 'add' or 'average', not {both_ways!r}")
    rows = _listed_rows(given)
    if both_ways:
        return _with_merged_mirrors(rows, both_ways)
    return _without_mirrors(rows) if is_nested(given) or is_stacked(given) else rows


def _listed_rows(given: Foreign) -> list[PairRow]:
    """Return the pairs as they are given."""
    if isinstance(given, Mapping) or is_stacked(given):
        return [(first, second, _profit_in(data)) for first, second, data in entries_of(given)]
    if is_frame(given):
        return _rows_of_frame(Frame.of(given))

    check_has_no_labels(given)
    try:
        return [(first, second, _profit_in(data)) for first, second, data in given]
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("each pair must be (first item, second item, profit)") from None


def is_nested(given: Foreign) -> bool:
    """Tell whether this is a dict of dicts."""
    return isinstance(given, Mapping) and all(hasattr(row, "items") for row in given.values())


def entries_of(given: Foreign) -> list[PairRow]:
    """List the two labels and the value of each entry: in a dict of dicts, or a dict or series by pairs."""
    if is_nested(given):
        return [(first, second, value) for first, row in given.items() for second, value in row.items()]
    if not all(isinstance(key, tuple) and len(key) == 2 for key, _ in given.items()):
        raise InputError("a dict of pairs has keys (first item, second item), or holds a dict for each item")
    return [(first, second, value) for (first, second), value in given.items()]


def _without_mirrors(rows: list[PairRow]) -> list[PairRow]:
    """Leave out each row that repeats an earlier one the other way round."""
    profits: dict[tuple[Label, Label], Cell] = {}
    for first, second, profit in rows:
        if profits.get((second, first)) != profit:
            profits[first, second] = profit
    return [(first, second, profit) for (first, second), profit in profits.items()]


def _with_merged_mirrors(rows: list[PairRow], both_ways: str) -> list[PairRow]:
    """Add each mirror's profit to its pair's, or take their mean. Any other repeat stays, and is refused."""
    profits = real_numbers([profit for _, _, profit in rows]).tolist()
    merged: list[PairRow] = []
    unmirrored: dict[tuple[Label, Label], int] = {}  # the place of each pair among the merged
    for (first, second, _), profit in zip(rows, profits, strict=True):
        place = None if first == second else unmirrored.pop((second, first), None)
        if place is None:
            unmirrored[first, second] = len(merged)
            merged.append((first, second, profit))
        else:
            total = merged[place][2] + profit
            merged[place] = (second, first, total / 2 if both_ways == "average" else total)
    return merged


def _profit_in(data: Cell) -> Cell:
    """Return a pair's profit, from a number or from the attributes of an edge."""
    if not isinstance(data, Mapping):
        return data
    data = {key: value for key, value in data.items() if key not in EDGE_ID}
    found = [key for key in data if key in PROFIT] or [key for key in data if isinstance(data[key], Number)]
    if len(found) > 1 or (data and not found):
        raise InputError(f"cannot tell the profit among {list(data)}; name it, as in graph.edges(data=NAME)")
    return data[found[0]] if found else 1


def _rows_of_frame(given: Frame) -> list[PairRow]:
    """Read a frame of three columns, which may include those of its index."""
    frame = given if len(given.titles) == 3 else given.flat()
    if len(frame.titles) != 3:
        raise InputError(f"a frame of pairs has two items and a profit, not the columns {given.titles}")
    titles = list(map(str, frame.titles))
    cells = list(map(cells_of, frame.columns))

    number = _profit_column([_profiled(k, titles[k], cells[k]) for k in range(3)])
    profits = cells.pop(number)
    return list(zip(*cells, profits, strict=True))


def _profiled(place: int, title: str, cells: list[Cell]) -> _FrameColumn:
    """Profile a column by its first cells."""
    head = cells[:_PROFILED_ROWS]
    are_numbers = all(isinstance(cell, Number) for cell in head)
    has_fractions = are_numbers and any(cell % 1 for cell in head)
    return _FrameColumn(place, title, holds_text=not are_numbers, has_fractions=has_fractions)


def _profit_column(columns: list[_FrameColumn]) -> int:
    """Find the profits among three columns: beside the evident items, or else in the likeliest numbers."""
    ends = evident_ends([column.title for column in columns], columns) or []

    def likelihood(column: _FrameColumn) -> tuple[bool | int, ...]:
        """Rank a column by its signs, the weightiest first. Without any, the profit comes last."""
        return (
            not column.holds_text,
            column.place not in ends,
            title_key(column.title) in (*PROFIT, *WEIGHT),
            column.has_fractions,
            GAIN.search(column.title) is not None,
            column.place,
        )

    return max(columns, key=likelihood).place

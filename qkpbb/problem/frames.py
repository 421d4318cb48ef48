"""Frames of pandas and polars, neither of which is imported."""

from typing import Any, NamedTuple, Self

import numpy as np

from qkpbb.errors import InputError
from qkpbb.problem.titles import pair_order


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "to_numpy")


class Frame(NamedTuple):
    titles: list[Any]
    columns: list[Any]  # series
    labels: list[Any] | None  # polars has none

    @classmethod
    def of(cls, frame: Any) -> Self:
        if hasattr(frame, "index"):
            return cls(list(frame.columns), [column for _, column in frame.items()], list(frame.index))
        return cls(list(frame.columns), frame.get_columns(), None)

    def pair_rows(self) -> list[tuple[Any, ...]]:
        if len(self.titles) != 3:
            raise InputError(f"a frame of pairs has two items and a profit, not the columns {self.titles}")
        columns = (self.columns[k].to_list() for k in pair_order(list(map(str, self.titles))))
        return list(zip(*columns, strict=True))


def square_of(given: Any) -> tuple[Any, list[Any] | None]:
    """P with its columns matched to its rows, and the items' labels if the frame has any."""
    titles, columns, rows = Frame.of(given)
    if len(set(titles)) < len(titles):
        raise InputError("the profits frame has two columns with one title")
    for k, column in enumerate(columns if len(columns) == len(given) + 1 else ()):
        others = titles[:k] + titles[k + 1 :]
        if sorted(map(str, column)) == sorted(map(str, others)):  # the rows' labels, in a column
            titles, rows, columns = (
                list(map(str, others)),
                list(map(str, column)),
                columns[:k] + columns[k + 1 :],
            )
            break
    numbers = list(range(len(titles)))
    if rows is None:
        rows = None if titles == [f"column_{k}" for k in numbers] else titles
    elif set(rows) == set(titles):
        places = dict(zip(titles, columns, strict=True))
        columns = [places[label] for label in rows]
    elif rows == list(range(len(rows))):
        rows = titles
    elif titles != numbers:
        raise InputError("the rows and the columns of the profits frame name different items")
    return np.array([column.to_numpy() for column in columns]).T, rows

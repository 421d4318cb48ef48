"""The one way in for Python's containers. It keeps their labels, masks and dtypes, or refuses the type.

`values_of` reads anything with one axis, and `Frame.of` anything with columns. pandas, polars, Arrow and
xarray are never imported: their objects are recognised by their attributes.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from qkpbb.errors import InputError
from qkpbb.problem.argument_types import Foreign, Label

# What a container holds: a number, text, a label or None. Whoever uses it checks which.
Cell: TypeAlias = Any

_ATTRIBUTES_WITH_LABELS = ("columns", "column_names", "coords", "data_vars", "nodes")
_PANDAS_MISSING = ("NAType", "NaTType")
_SHORT_FLOATS = ("float", "float32", "float16", "halffloat")  # as NumPy, pandas, polars and Arrow name them
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")  # as pandas titles it in an Arrow table


class Values(NamedTuple):
    """A copy of a list, an array, a mapping or a series."""

    values: list[Cell]
    labels: list[Label] | None = None  # a mapping's keys, or a series' index
    is_series: bool = False  # then its labels came with its rows, and need not have been chosen

    @property
    def is_mapping(self) -> bool:
        return self.labels is not None and not self.is_series

    def listed(self) -> list[Cell]:
        """Return what iterating over the original gives: a mapping's keys, and else the values."""
        if self.labels is None or self.is_series:
            return self.values
        return self.labels


class Frame(NamedTuple):
    """A table of any library, by its columns."""

    titles: list[Cell]
    columns: list[Foreign]  # as the library has them; `cells_of` and `np.asarray` read them
    labels: list[Cell] | None = None  # the index, of tuples if it has several levels
    label_titles: tuple[Label, ...] = ()  # for each level of the index; None if it has no title
    is_pivot: bool = False  # then its rows are the first items of some pairs, and its columns the second

    @classmethod
    def of(cls, given: Foreign) -> Self:
        """Read anything that `is_frame` accepts."""
        if _is_xarray(given):
            return cls._of_xarray(given)
        if hasattr(given, "column_names"):  # Arrow
            return cls._with_stored_index(
                list(given.column_names), list(given.columns), _pandas_record(given)
            )
        if hasattr(given, "get_columns") or hasattr(given, "collect_schema"):  # polars, eager or lazy
            table = given.lazy().collect()
            return cls._with_stored_index(list(table.columns), table.get_columns(), {})
        return cls._of_pandas(given)

    @classmethod
    def _of_xarray(cls, array: Foreign) -> Self:
        """Read an xarray with two axes. One without coordinates counts from 0."""
        row_count, column_count = array.shape
        return cls(
            titles=_coordinates(array, 1) or list(range(column_count)),
            columns=list(array.values.T),
            labels=_coordinates(array, 0) or list(range(row_count)),
            label_titles=(None,),
        )

    @classmethod
    def _of_pandas(cls, table: Foreign) -> Self:
        """Read a pandas frame, or a series as a frame of one column."""
        if hasattr(table, "to_frame") and table.ndim == 1:
            table = table.to_frame()
        return cls(
            titles=list(table.columns),
            columns=[column for _, column in table.items()],
            labels=list(table.index),
            label_titles=tuple(table.index.names),
            is_pivot=None not in (table.index.name, table.columns.name),
        )

    @classmethod
    def _with_stored_index(cls, titles: list[str], columns: list[Foreign], record: Foreign) -> Self:
        """Give a table that pandas stored its index back. `record` is what pandas noted of it."""
        levels = _take_index_levels(titles, columns, record)
        if not levels:
            return cls(titles, columns)

        title_record = (record.get("column_indexes") or [{}])[0]
        had_integer_titles = str(title_record.get("numpy_type")).startswith("int")
        true_titles = list(map(_as_integer, titles)) if had_integer_titles else titles

        label_titles = tuple(level.title for level in levels)
        if len(levels) > 1:
            labels = list(zip(*(level.labels for level in levels), strict=True))
            return cls(true_titles, columns, labels, label_titles)
        is_pivot = None not in (levels[0].title, title_record.get("name"))
        return cls(true_titles, columns, levels[0].labels, label_titles, is_pivot)

    def flat(self) -> "Frame":
        """Return the frame as it would be saved: with its index in columns, unless that only counts rows."""
        labels = self.labels or []
        only_counts = self.label_titles == (None,) and labels == list(range(len(labels)))
        if not labels or only_counts:
            return Frame(self.titles, self.columns)
        levels = list(zip(*labels, strict=True)) if len(self.label_titles) > 1 else [labels]
        return Frame([*self.label_titles, *self.titles], [*levels, *self.columns])


def values_of(given: Foreign) -> Values:
    """Read anything that has one value for each item, or that lists some of the items."""
    given = _unwrapped(given)
    if isinstance(given, Mapping):
        return Values(list(given.values()), list(given))
    if _is_xarray(given) and given.ndim == 1:
        return _series(list(given.values), _coordinates(given, 0))
    if is_frame(given) and not is_stacked(given):
        frame = Frame.of(given)
        if len(frame.columns) == 1:
            return _series(cells_of(frame.columns[0]), frame.labels)

    given = _with_one_axis(given)
    if hasattr(given, "items"):  # a pandas series
        return _series(list(np.asarray(given)), list(given.keys()))
    check_has_no_labels(given)
    if hasattr(given, "__array__") and not hasattr(given, "to_list"):  # such as a tensor
        given = np.asarray(given)
    return Values(cells_of(given))


def cells_of(column: Foreign) -> list[Cell]:
    """Return a column as a list, with None for what is missing.

    Short floats stay short, so that a float32 0.1 is still read as a tenth.
    """
    if isinstance(column, np.ndarray):
        is_float_or_date = column.dtype.kind in "fM"  # `tolist` would change their type
        return list(column) if is_float_or_date else column.tolist()
    if isinstance(column, list | tuple):
        return list(column)

    type_name = str(getattr(column, "dtype", getattr(column, "type", "")))
    if type_name.lower().removesuffix("[pyarrow]") in _SHORT_FLOATS:
        return list(np.asarray(column))
    if hasattr(column, "to_pylist"):
        column = column.to_pylist()
    elif hasattr(column, "to_list"):
        column = column.to_list()
    return [None if type(cell).__name__ in _PANDAS_MISSING else cell for cell in column]


def is_frame(value: Foreign) -> bool:
    """Tell whether `Frame.of` takes this. A series by two labels counts, as a table of pairs."""
    if _is_xarray(value):
        return bool(value.ndim == 2)
    if hasattr(value, "collect_schema") or hasattr(value, "column_names"):  # polars or Arrow
        return hasattr(value, "lazy") or hasattr(value, "schema")
    return hasattr(value, "to_numpy") and (hasattr(value, "columns") or is_stacked(value))


def is_stacked(value: object) -> bool:
    """Tell whether this is a pandas series whose index has two levels, as `frame.stack()` gives."""
    if getattr(value, "ndim", 0) != 1:
        return False
    index = getattr(value, "index", None)
    return getattr(index, "nlevels", 0) == 2


def is_collection(value: object) -> bool:
    """Tell whether this holds several things, and is not one item or one number.

    A tuple is one label, as in a grid graph, unless it is what `np.where` gives.
    """
    value = _unwrapped(value)
    is_scalar = isinstance(value, str | bytes | tuple) or getattr(value, "shape", None) == ()
    return isinstance(value, Iterable) and not is_scalar


def check_has_no_labels(given: object) -> None:
    """Refuse a container of unknown type that seems to have labels, before it is read by position."""
    if any(hasattr(given, attribute) for attribute in _ATTRIBUTES_WITH_LABELS):
        raise InputError(
            f"a {type(given).__name__} cannot be used here without losing its labels; "
            "give a pandas frame or series, a dict, or a NumPy array"
        )


class _IndexLevel(NamedTuple):
    """One level of a pandas index."""

    title: str | None
    labels: list[Cell]


def _take_index_levels(titles: list[str], columns: list[Foreign], record: Foreign) -> list[_IndexLevel]:
    """Return the index that pandas stored, and remove its columns from `titles` and `columns`.

    pandas stores a level as a column, or as a range in its record.
    """
    stored = record.get("index_columns") or list(filter(_UNNAMED_INDEX.fullmatch, titles))
    row_count = len(columns[0]) if columns else 0
    levels = []
    for level in stored:
        if isinstance(level, dict):
            numbers = range(level["start"], level["stop"], level["step"])
            only_counts = level["name"] is None and numbers == range(row_count)
            if len(numbers) == row_count and not only_counts:  # Arrow keeps the record when rows are cut
                levels.append(_IndexLevel(level["name"], list(numbers)))
        elif level in titles:
            place = titles.index(level)
            del titles[place]
            title = None if _UNNAMED_INDEX.fullmatch(level) else level
            levels.append(_IndexLevel(title, cells_of(columns.pop(place))))
    return levels


def _pandas_record(table: Foreign) -> dict[str, object]:
    """Return what pandas noted in an Arrow table's schema, or nothing if there is no such note."""
    try:
        return dict(table.schema.pandas_metadata or {})
    except (AttributeError, TypeError):
        return {}
    except ValueError:
        raise InputError("the table's record of its pandas index is damaged") from None


def _as_integer(title: str) -> int | str:
    """Return the integer that a title spells, if it does. Arrow's titles are always text."""
    return int(title) if title.removeprefix("-").isdecimal() else title


def _with_one_axis(given: Foreign) -> Foreign:
    """Flatten an array of one row or one column, and refuse all else that is no plain sequence."""
    if np.ma.is_masked(given):
        raise InputError("a masked array hides some of these values; fill them in, as with .filled(0)")
    if isinstance(given, np.ndarray) and given.ndim == 2 and 1 in given.shape:
        return np.asarray(given).ravel()
    is_sequence = is_collection(given) or isinstance(given, tuple)
    if not is_sequence or len(getattr(given, "shape", ())) > 1:
        raise InputError(f"expected a flat list, not {type(given).__name__}")
    return given


def _series(values: list[Cell], labels: list[Label] | None) -> Values:
    if labels is not None and len(set(labels)) < len(labels):
        raise InputError("a series has a label twice; give .to_numpy() to go by position")
    return Values(values, labels, is_series=labels is not None)


def _unwrapped(value: object) -> object:
    """Return the array in the tuple that `np.where(mask)` gives, and anything else as it is."""
    if isinstance(value, tuple) and len(value) == 1 and isinstance(value[0], np.ndarray):
        return value[0]
    return value


def _is_xarray(value: object) -> bool:
    return hasattr(value, "coords") and hasattr(value, "dims") and hasattr(value, "ndim")


def _coordinates(array: Foreign, axis: int) -> list[Label] | None:
    """Return an xarray's labels along one axis, if it has any."""
    name = array.dims[axis]
    return array.coords[name].values.tolist() if name in array.coords else None

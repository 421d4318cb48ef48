"""The one door for Python's containers: it keeps their labels, masks and dtypes, or refuses the type.

None of pandas, polars, Arrow and xarray is imported.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from qkpbb.errors import InputError

_SIGNS_OF_LABELS = ("columns", "column_names", "coords", "data_vars", "nodes")
_PANDAS_MISSING = ("NAType", "NaTType")
_SHORT_FLOATS = ("float", "float32", "float16", "halffloat")  # as NumPy, pandas, polars and Arrow name them
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


class Values(NamedTuple):
    """A copy of a list, an array, a mapping or a series."""

    values: list[Any]
    labels: list[Any] | None = None
    is_series: bool = False  # its labels came with its rows, and need not have been chosen

    def listed(self) -> list[Any]:
        """What iterating over the original gives."""
        return self.values if self.is_series or self.labels is None else self.labels


class Frame(NamedTuple):
    titles: list[Any]
    columns: list[Any]  # for `cells_of` and `np.asarray`
    labels: list[Any] | None = None  # tuples, if the index has several levels
    label_titles: tuple[Any, ...] = ()
    is_pivot: bool = False  # then its rows are the first items of some pairs, and its columns the second

    @classmethod
    def of(cls, given: Any) -> Self:
        if _is_xarray(given):
            rows, titles = (_coordinates(given, axis) or list(range(given.shape[axis])) for axis in (0, 1))
            return cls(titles, list(given.values.T), rows, (None,))
        if hasattr(given, "column_names"):
            return cls._with_stored_index(
                list(given.column_names), list(given.columns), _pandas_record(given)
            )
        if hasattr(given, "get_columns") or hasattr(given, "collect_schema"):
            table = given.lazy().collect()
            return cls._with_stored_index(list(table.columns), table.get_columns(), {})
        table = given.to_frame() if hasattr(given, "to_frame") and given.ndim == 1 else given
        columns = [column for _, column in table.items()]
        is_pivot = None not in (table.index.name, table.columns.name)
        return cls(list(table.columns), columns, list(table.index), tuple(table.index.names), is_pivot)

    @classmethod
    def _with_stored_index(cls, titles: list[Any], columns: list[Any], record: dict[str, Any]) -> Self:
        """Give a table that pandas stored its index back. That stands in the last columns, or in `record`."""
        stored = record.get("index_columns") or list(filter(_UNNAMED_INDEX.fullmatch, titles))
        row_count = len(columns[0]) if columns else 0
        levels: list[list[Any]] = []
        level_titles = []
        for level in stored:
            if isinstance(level, dict):
                numbers = range(level["start"], level["stop"], level["step"])
                only_counts = level["name"] is None and numbers == range(row_count)
                if len(numbers) == row_count and not only_counts:  # Arrow keeps the record when rows are cut
                    levels.append(list(numbers))
                    level_titles.append(level["name"])
            elif level in titles:
                place = titles.index(level)
                del titles[place]
                levels.append(cells_of(columns.pop(place)))
                level_titles.append(None if _UNNAMED_INDEX.fullmatch(level) else level)
        if not levels:
            return cls(titles, columns)

        across = (record.get("column_indexes") or [{}])[0]
        if str(across.get("numpy_type")).startswith("int"):  # Arrow's titles are always text
            titles = [int(title) if title.removeprefix("-").isdecimal() else title for title in titles]
        labels = levels[0] if len(levels) == 1 else list(zip(*levels, strict=True))
        is_pivot = len(levels) == 1 and None not in (level_titles[0], across.get("name"))
        return cls(titles, columns, labels, tuple(level_titles), is_pivot)

    def flat(self) -> "Frame":
        """As it would be saved: with its index in columns, unless that only counts the rows."""
        labels, titles = self.labels or [], list(self.label_titles)
        if not labels or (titles == [None] and labels == list(range(len(labels)))):
            return Frame(self.titles, self.columns)
        levels = list(zip(*labels, strict=True)) if len(titles) > 1 else [labels]
        return Frame(titles + self.titles, [*levels, *self.columns])


def is_frame(value: Any) -> bool:
    """Whether `Frame.of` takes it. A series by two labels is a table of pairs."""
    if _is_xarray(value):
        return bool(value.ndim == 2)
    if hasattr(value, "collect_schema") or hasattr(value, "column_names"):
        return hasattr(value, "lazy") or hasattr(value, "schema")
    return hasattr(value, "to_numpy") and (hasattr(value, "columns") or is_stacked(value))


def is_stacked(value: Any) -> bool:
    return getattr(value, "ndim", 0) == 1 and getattr(getattr(value, "index", None), "nlevels", 0) == 2


def cells_of(column: Any) -> list[Any]:
    """With None for what is missing. Short floats stay short, so that a float32 0.1 is still a tenth."""
    if isinstance(column, np.ndarray):
        return list(column) if column.dtype.kind in "fM" else column.tolist()
    if isinstance(column, list | tuple):
        return list(column)
    kind = str(getattr(column, "dtype", getattr(column, "type", "")))
    if kind.lower().removesuffix("[pyarrow]") in _SHORT_FLOATS:
        return list(np.asarray(column))
    cells = next((getattr(column, way)() for way in ("to_pylist", "to_list") if hasattr(column, way)), column)
    return [None if type(cell).__name__ in _PANDAS_MISSING else cell for cell in cells]


def is_collection(value: Any) -> bool:
    """A tuple is a label, as in a grid graph, unless it is what `np.where` gives."""
    value = _unwrapped(value)
    is_scalar = isinstance(value, str | bytes | tuple) or getattr(value, "shape", None) == ()
    return isinstance(value, Iterable) and not is_scalar


def values_of(given: Any) -> Values:
    """From anything with one value for each item, or with some of the items."""
    given = _unwrapped(given)
    if isinstance(given, Mapping):
        return Values(list(given.values()), list(given))
    if _is_xarray(given) and given.ndim == 1:
        return _labelled(list(given.values), _coordinates(given, 0))
    if is_frame(given) and not is_stacked(given) and len((frame := Frame.of(given)).columns) == 1:
        return _labelled(cells_of(frame.columns[0]), frame.labels)
    if np.ma.is_masked(given):
        raise InputError("a masked array hides some of these values; fill them in, as with .filled(0)")
    if isinstance(given, np.ndarray) and given.ndim == 2 and 1 in given.shape:
        given = np.asarray(given).ravel()
    if not (is_collection(given) or isinstance(given, tuple)) or len(getattr(given, "shape", ())) > 1:
        raise InputError(f"expected a flat list, not {type(given).__name__}")
    if hasattr(given, "items"):
        return _labelled(list(np.asarray(given)), list(given.keys()))
    check_has_no_labels(given)
    is_foreign_array = hasattr(given, "__array__") and not hasattr(given, "to_list")
    return Values(cells_of(np.asarray(given) if is_foreign_array else given))


def check_has_no_labels(given: Any) -> None:
    """Before something of an unknown type is read by position."""
    if any(hasattr(given, sign) for sign in _SIGNS_OF_LABELS):
        raise InputError(
            f"a {type(given).__name__} cannot be used here without losing its labels; "
            "give a pandas frame or series, a dict, or a NumPy array"
        )


def _pandas_record(table: Any) -> dict[str, Any]:
    """Return what pandas noted in an Arrow table's schema, or nothing if there is no such note."""
    try:
        return dict(table.schema.pandas_metadata or {})
    except (AttributeError, TypeError):
        return {}
    except ValueError:
        raise InputError("the table's record of its pandas index is damaged") from None


def _labelled(values: list[Any], labels: list[Any] | None) -> Values:
    if labels is not None and len(set(labels)) < len(labels):
        raise InputError("a series has a label twice; give .to_numpy() to go by position")
    return Values(values, labels, is_series=labels is not None)


def _unwrapped(value: Any) -> Any:
    is_from_where = isinstance(value, tuple) and len(value) == 1 and isinstance(value[0], np.ndarray)
    return value[0] if is_from_where else value


def _is_xarray(value: Any) -> bool:
    return hasattr(value, "coords") and hasattr(value, "dims") and hasattr(value, "ndim")


def _coordinates(array: Any, axis: int) -> list[Any] | None:
    name = array.dims[axis]
    return array.coords[name].values.tolist() if name in array.coords else None

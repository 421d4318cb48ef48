"""The metrics by name, and a user's coordinates, checked."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from qkpbb.errors import InputError, TooLargeError, quoted
from qkpbb.problem.axes import geographic_order, is_id_title, is_title_of_whole_ids
from qkpbb.problem.containers import Frame, cells_of, check_has_no_labels, is_frame, values_of
from qkpbb.runtime.arrays import Matrix

METRICS = ("euclidean", "manhattan", "great-circle", "cosine")
_ALIASES = {"haversine": "great-circle", "greatcircle": "great-circle", "cityblock": "manhattan"}
_LARGEST = 1e50


def known_metric(metric: Any) -> str:
    name = str(metric).strip().lower().replace("_", "-").replace(" ", "-")
    if (name := _ALIASES.get(name, name)) not in METRICS:
        raise InputError(f"unknown metric {metric!r}: choose from {', '.join(METRICS)}")
    return name


def checked_factor(factor: Any) -> float:
    if not (
        isinstance(factor, Real | Decimal) and (factor == 0 or 1 / _LARGEST <= abs(float(factor)) <= _LARGEST)
    ):
        raise InputError(
            f"the factor must be 0 or a number of size {1 / _LARGEST:g} to {_LARGEST:g}, not {factor!r}"
        )
    return float(factor)


def coordinates_of(points: Any, metric: str) -> tuple[Matrix, list[Any] | None]:
    """A copy with a row for each point, and the points' labels if they have any."""
    labels = None
    if isinstance(points, Mapping):
        labels, points = list(points), list(points.values())
    elif is_frame(points):
        frame = Frame.of(points)
        labels = frame.labels
        points = _coordinates_in(frame, metric)
    elif hasattr(points, "items"):
        points, labels, _ = values_of(points)
    else:
        check_has_no_labels(points)
    coordinates = _numbers(points, "the coordinates")
    if coordinates.ndim not in (1, 2):
        raise InputError(
            f"points need a row each and a column for each coordinate, not the shape {coordinates.shape}"
        )
    return coordinates[:, None] if coordinates.ndim == 1 else coordinates, labels


def _coordinates_in(frame: Frame, metric: str) -> Matrix:
    """Join a frame's columns, of numbers or of vectors. A column of ids is refused."""
    order = geographic_order(frame.titles) if metric == "great-circle" else None
    columns = []
    for k in order or range(len(frame.titles)):
        title = str(frame.titles[k])
        column = _numbers(_cells(frame.columns[k]), f"the column {quoted(title)}")
        is_titled_as_id = is_id_title(title) or is_title_of_whole_ids(title)
        if is_titled_as_id and column.ndim == 1 and np.array_equal(column, np.rint(column)):
            raise InputError(
                f"the column {quoted(title)} looks like an id; drop it or make it the index, "
                "or give .to_numpy() if it is a coordinate"
            )
        columns.append(column)
    return np.column_stack(columns) if columns else np.empty(0)


def _cells(column: Any) -> Any:
    """Long columns of plain numbers need not pass through a list."""
    return (
        np.asarray(column)
        if str(getattr(column, "dtype", "")).startswith(("float", "int"))
        else cells_of(column)
    )


def _numbers(values: Any, what: str) -> Matrix:
    try:
        given = (
            np.ma.filled(values.astype(np.float64), np.nan)
            if np.ma.isMaskedArray(values)
            else np.asarray(values)
        )
        if given.dtype == object and given.ndim == 1:  # a series of lists comes as an array of arrays
            given = np.asarray(given.tolist())
        if given.dtype.kind not in "fiubO" or (
            given.dtype == object and any(isinstance(v, str) for v in given.flat)
        ):
            raise TypeError
        return np.array(given, np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be real numbers, and as many for each point") from None


def check_coordinates(coordinates: Matrix, metric: str, names: Sequence[str] | None) -> None:
    def refuse(is_wrong: np.ndarray, cause: str, kind: type[InputError] = InputError) -> None:
        for k in np.flatnonzero(is_wrong)[:1]:
            values = ", ".join(f"{value:g}" for value in coordinates[k, :4]) + ", ..." * (
                coordinates.shape[1] > 4
            )
            raise kind(f"the point {quoted(names[k]) if names else k} ({values}) {cause}")

    if not len(coordinates):
        return
    if not coordinates.shape[1]:
        raise InputError("the points have no coordinates")
    sizes = np.maximum(coordinates.max(axis=1), -coordinates.min(axis=1))
    refuse(~np.isfinite(sizes), "has a missing or infinite coordinate")
    refuse(sizes > _LARGEST, f"has a coordinate past the limit of {_LARGEST:g}", TooLargeError)
    if metric == "cosine":
        refuse(sizes == 0, "is the zero vector, which has no direction and so no cosine distance")
    if metric == "great-circle":
        if coordinates.shape[1] != 2:
            raise InputError(
                f"great-circle needs a latitude and a longitude, not {coordinates.shape[1]} coordinates"
            )
        refuse(
            np.abs(coordinates[:, 0]) > 90,
            "has a latitude outside -90 to 90; the latitude comes first, in degrees",
        )
        refuse(np.abs(coordinates[:, 1]) > 360, "has a longitude outside -360 to 360 degrees")

"""The metrics by name, and a user's coordinates, checked."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real

import numpy as np

from qkpbb.errors import InputError, TooLargeError, quoted
from qkpbb.problem.argument_types import Foreign, Label
from qkpbb.problem.axes import geographic_order, is_id_title, is_title_of_whole_ids
from qkpbb.problem.containers import Frame, cells_of, check_has_no_labels, is_frame, values_of
from qkpbb.runtime.arrays import Mask, Matrix

METRICS = ("euclidean", "manhattan", "great-circle", "cosine")
_ALIASES = {"haversine": "great-circle", "greatcircle": "great-circle", "cityblock": "manhattan"}
_MAX_SIZE = 1e50  # of a coordinate or a factor
_SHOWN_COORDINATES = 4  # of a point in a message


def known_metric(metric: object) -> str:
    """Return the name in `METRICS` that a user's spelling stands for."""
    name = str(metric).strip().lower().replace("_", "-").replace(" ", "-")
    name = _ALIASES.get(name, name)
    if name not in METRICS:
        raise InputError(f"unknown metric {metric!r}: choose from {', '.join(METRICS)}")
    return name


def checked_factor(factor: object) -> float:
    """Check what a pair earns for each unit of distance."""
    if isinstance(factor, Real | Decimal) and (
        factor == 0 or 1 / _MAX_SIZE <= abs(float(factor)) <= _MAX_SIZE
    ):
        return float(factor)
    raise InputError(
        f"the factor must be 0 or a number of size {1 / _MAX_SIZE:g} to {_MAX_SIZE:g}, not {factor!r}"
    )


def coordinates_of(points: Foreign, metric: str) -> tuple[Matrix, list[Label] | None]:
    """Return a new matrix with a row for each point, and the points' labels if they have any."""
    labels = None
    if isinstance(points, Mapping):
        labels = list(points)
        points = list(points.values())
    elif is_frame(points):
        frame = Frame.of(points)
        labels = frame.labels
        points = _coordinates_in(frame, metric)
    elif hasattr(points, "items"):  # a series
        points, labels, _ = values_of(points)
    else:
        check_has_no_labels(points)

    coordinates = _numbers(points, "the coordinates")
    if coordinates.ndim == 1:  # points on a line
        coordinates = coordinates[:, None]
    if coordinates.ndim != 2:
        raise InputError(
            f"points need a row each and a column for each coordinate, not the shape {coordinates.shape}"
        )
    return coordinates, labels


def check_coordinates(coordinates: Matrix, metric: str, names: Sequence[str] | None) -> None:
    """Refuse the first point that the metric cannot measure, and name it."""

    def refuse_any(is_wrong: Mask, cause: str, error: type[InputError] = InputError) -> None:
        if is_wrong.any():
            raise error(f"the point {_point_text(coordinates, int(is_wrong.argmax()), names)} {cause}")

    point_count, axis_count = coordinates.shape
    if point_count == 0:
        return
    if axis_count == 0:
        raise InputError("the points have no coordinates")

    sizes = np.maximum(coordinates.max(axis=1), -coordinates.min(axis=1))
    refuse_any(~np.isfinite(sizes), "has a missing or infinite coordinate")
    refuse_any(sizes > _MAX_SIZE, f"has a coordinate past the limit of {_MAX_SIZE:g}", TooLargeError)
    if metric == "cosine":
        refuse_any(sizes == 0, "is the zero vector, which has no direction and so no cosine distance")
    if metric == "great-circle":
        if axis_count != 2:
            raise InputError(f"great-circle needs a latitude and a longitude, not {axis_count} coordinates")
        latitudes, longitudes = np.abs(coordinates.T)
        refuse_any(latitudes > 90, "has a latitude outside -90 to 90; the latitude comes first, in degrees")
        refuse_any(longitudes > 360, "has a longitude outside -360 to 360 degrees")


def _point_text(coordinates: Matrix, k: int, names: Sequence[str] | None) -> str:
    """Give a point's name or number, and its first coordinates."""
    shown = [f"{value:g}" for value in coordinates[k, :_SHOWN_COORDINATES]]
    if coordinates.shape[1] > _SHOWN_COORDINATES:
        shown.append("...")
    name = quoted(names[k]) if names else k
    return f"{name} ({', '.join(shown)})"


def _coordinates_in(frame: Frame, metric: str) -> Matrix:
    """Join a frame's columns, of numbers or of vectors, with a latitude first. A column of ids is refused."""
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


def _cells(column: Foreign) -> np.ndarray | list[object]:
    """Return a column's cells. Plain numbers stay in an array, since a long list is slow."""
    has_plain_numbers = str(getattr(column, "dtype", "")).startswith(("float", "int"))
    return np.asarray(column) if has_plain_numbers else cells_of(column)


def _numbers(values: Foreign, what: str) -> Matrix:
    """Return a new array of floats, with NaN for what is masked. Text is refused, even digits."""
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        given = np.asarray(values)
        if given.dtype == object and given.ndim == 1:  # a series of lists comes as an array of arrays
            given = np.asarray(given.tolist())
        has_text = given.dtype == object and any(isinstance(value, str) for value in given.flat)
        if has_text or given.dtype.kind not in "fiubO":
            raise TypeError
        return np.array(given, np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be real numbers, and as many for each point") from None

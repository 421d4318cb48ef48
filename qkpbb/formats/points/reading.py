"""Choose the reader for a file of points, and read an array of them."""

from scipy import sparse

from qkpbb.errors import InputError, quoted
from qkpbb.formats import arrays
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.points import table, tsplib
from qkpbb.formats.points.flags import asked_columns, with_points
from qkpbb.formats.source import Source
from qkpbb.text.words import counted


def read(source: Source) -> Parsed:
    """Read points from an array, a file of TSPLIB, or a table."""
    if arrays.holds_arrays(source):
        return _read_array(source)
    if tsplib.is_tsplib(source.text):
        return tsplib.read(source)
    return table.read(source)


def _read_array(source: Source) -> Parsed:
    coordinates = arrays.table(source)
    n, width = coordinates.shape
    if asked := asked_columns(source):
        coordinates = coordinates[:, [_place(text, width) for text in asked]]
    source.use("points", counted(coordinates.shape[1], "coordinate"))
    return with_points(source, Parsed(sparse.coo_array((n, n)), None), coordinates, "euclidean")


def _place(text: str, width: int) -> int:
    if not (text.isascii() and text.isdigit() and 0 < int(text[:9]) <= width):
        raise InputError(f"--points {quoted(text)}: the array's columns are numbered from 1 to {width}")
    return int(text) - 1

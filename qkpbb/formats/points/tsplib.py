"""Read a file of TSPLIB (Reinelt, 1991): the nodes' coordinates, or the matrix of their distances."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, quoted
from qkpbb.formats.numbers import parse_count, parse_profit, parse_row
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.points.flags import asked_columns, distance_factor, with_points
from qkpbb.formats.source import Source, line_at
from qkpbb.problem import limits
from qkpbb.problem.metrics import checked_factor
from qkpbb.runtime.arrays import Floats, Matrix

_COORDINATES = "NODE_COORD_SECTION"
_DISTANCES = "EDGE_WEIGHT_SECTION"
_SIGN = re.compile(rf"^[ \t]*(?:{_COORDINATES}|{_DISTANCES})[ \t:]*$", re.MULTILINE)
_HEADING = re.compile(r"^[ \t]*(EOF|[A-Z_]+_SECTION)\b[ \t:]*", re.MULTILINE)
_KEY = re.compile(r"^[ \t]*(\w+)[ \t]*:[ \t]*(\S+)", re.MULTILINE)
_METRICS = {
    "EUC_2D": "euclidean",
    "EUC_3D": "euclidean",
    "CEIL_2D": "euclidean",
    "ATT": "euclidean",
    "MAN_2D": "manhattan",
    "MAN_3D": "manhattan",
    "GEO": "great-circle",
}
# The matrix is symmetric, so one triangle by columns is the other by rows.
_UPPER_BY_ROWS = ("UPPER_ROW", "UPPER_DIAG_ROW", "LOWER_COL", "LOWER_DIAG_COL")
_LOWER_BY_ROWS = ("LOWER_ROW", "LOWER_DIAG_ROW", "UPPER_COL", "UPPER_DIAG_COL")


class _Section(NamedTuple):
    """A heading, and the text from there to the next one."""

    title: str
    line: int
    text: str

    def rows(self) -> list[tuple[int, str]]:
        """Return the lines that are not blank, each with its number."""
        return [(line, row) for line, row in enumerate(self.text.split("\n"), self.line) if row.strip()]


def is_tsplib(text: str) -> bool:
    return _SIGN.search(text) is not None


def read(source: Source) -> Parsed:
    """Read the matrix if the file has one and no metric is asked for, and else the coordinates."""
    if asked_columns(source):
        raise InputError("a file of TSPLIB has no columns to choose from; give --points alone, or nothing")
    keys = dict(_KEY.findall(source.text))
    sections = _sections(source.text)
    coordinates = _first_titled(sections, _COORDINATES)
    distances = _first_titled(sections, _DISTANCES)
    wants_points = bool(source.options.metric) or keys.get("EDGE_WEIGHT_TYPE") != "EXPLICIT"

    if coordinates is not None and (wants_points or distances is None):
        used = coordinates
        parsed = _read_coordinates(source, keys, coordinates)
    elif distances is not None and not source.options.metric:
        used = distances
        parsed = _read_distances(source, keys, distances)
    else:
        raise InputError(f"this file of TSPLIB has no {_COORDINATES}, so --metric does not go with it")
    _note_unused(source, keys, sections, used)
    return parsed


def _first_titled(sections: list[_Section], title: str) -> _Section | None:
    return next((section for section in sections if section.title == title), None)


def _note_unused(source: Source, keys: dict[str, str], sections: list[_Section], used: _Section) -> None:
    """Note what a file for tours or vehicles has beside its distances."""
    for section in sections:
        if section is not used:
            hint = "; for weights, give --weights" if section.title == "DEMAND_SECTION" else ""
            source.note(f"not used: {section.title}{hint}", section.line)
    if "CAPACITY" in keys:
        source.note("not used: the vehicles' CAPACITY")


def _sections(text: str) -> list[_Section]:
    """Cut the text at its headings. A section ends at the next one, or at EOF."""
    headings = list(_HEADING.finditer(text + "\nEOF"))
    return [
        _Section(heading[1], line_at(text, heading.start()), text[heading.end() : following.start()])
        for heading, following in pairwise(headings)
        if heading[1] != "EOF"
    ]


def _read_coordinates(source: Source, keys: dict[str, str], section: _Section) -> Parsed:
    """Read the nodes as points, under the metric that is nearest to the file's."""
    kind = keys.get("EDGE_WEIGHT_TYPE", "EUC_2D")
    if kind not in _METRICS and not source.options.metric:
        raise InputError(f"there is no metric for {quoted(kind)}; choose one with --metric")
    nodes = _nodes(section, width=3 if kind.endswith("3D") else 2)
    n = len(nodes)
    if keys.get("DIMENSION", str(n)).lstrip("0") != str(n):
        raise InputError(f"DIMENSION is {quoted(keys.get('DIMENSION', '0'))}, but there are {n:,} nodes")

    coordinates = np.array(list(nodes.values()))
    caveat = "distances are not rounded, as TSPLIB's are"
    if kind == "ATT":
        caveat += ", nor scaled for ATT"
    if kind == "GEO":
        degrees = np.trunc(coordinates)
        coordinates = degrees + (coordinates - degrees) / 0.6  # after the point stand minutes
        caveat += (
            ", and the earth's radius is its mean, 6,371.0088 km; TSPLIB's 6,378.388 km gives 0.12% more"
        )
    source.use("TSPLIB's points")
    source.note(caveat)
    listed = Parsed(sparse.coo_array((n, n)), None, names=list(nodes))
    return with_points(source, listed, coordinates, _METRICS.get(kind, "euclidean"))


def _nodes(section: _Section, width: int) -> dict[str, list[float]]:
    """Return each node's coordinates, by its number as it is written."""
    nodes: dict[str, list[float]] = {}
    for line, row in section.rows():
        name, *cells = row.split()
        if len(cells) != width or name in nodes:
            raise InputError(f"expected a new node's number and its {width} coordinates", line=line)
        nodes[name] = [parse_profit(cell, line, "a coordinate") for cell in cells]
    return nodes


def _read_distances(source: Source, keys: dict[str, str], section: _Section) -> Parsed:
    """Read the matrix of distances as the pairs' profits."""
    for key in ("DIMENSION", "EDGE_WEIGHT_FORMAT"):
        if key not in keys:
            raise InputError(f"TSPLIB's {_DISTANCES} needs the line {key}", line=section.line)
    n = parse_count(keys["DIMENSION"], None, "TSPLIB's DIMENSION")
    limits.check_size(n)
    numbers = np.concatenate([np.empty(0), *(parse_row(row, line) for line, row in section.rows())])
    matrix = _matrix(numbers, n, keys["EDGE_WEIGHT_FORMAT"], section.line)

    source.use("TSPLIB's distances")
    if matrix.diagonal().any():
        source.note("not used: the diagonal, which has each node's distance from itself", section.line)
    profits = checked_factor(distance_factor(source)) * np.triu(matrix, 1)
    return Parsed(profits, None, names=[str(node) for node in range(1, n + 1)])


def _matrix(numbers: Floats, n: int, layout: str, line: int) -> Matrix:
    """Lay the numbers out as a symmetric matrix."""
    if layout not in ("FULL_MATRIX", *_UPPER_BY_ROWS, *_LOWER_BY_ROWS):
        raise InputError(f"TSPLIB has no matrix with the EDGE_WEIGHT_FORMAT {quoted(layout)}", line=line)
    offset = 0 if "DIAG" in layout else 1
    expected = n * n if layout == "FULL_MATRIX" else n * (n + 1) // 2 - offset * n
    if len(numbers) != expected:
        cause = f"TSPLIB's {layout} of {n:,} nodes has {expected:,} numbers, but there are {len(numbers):,}"
        raise InputError(cause, line=line)

    if layout == "FULL_MATRIX":
        matrix = numbers.reshape(n, n)
        _check_symmetric(matrix, line)
        return matrix
    rows, columns = np.triu_indices(n, offset) if layout in _UPPER_BY_ROWS else np.tril_indices(n, -offset)
    matrix = np.zeros((n, n))
    matrix[rows, columns] = numbers
    matrix[columns, rows] = numbers
    return matrix


def _check_symmetric(matrix: Matrix, line: int) -> None:
    """Stop at the first pair whose two distances differ."""
    differing = np.argwhere(matrix != matrix.T)
    if len(differing):
        i, j = differing[0]
        cause = (
            f"TSPLIB's matrix has {matrix[i, j]:g} from node {i + 1} to {j + 1}, and {matrix[j, i]:g} back"
        )
        raise InputError(f"{cause}; a pair needs one distance", line=line)

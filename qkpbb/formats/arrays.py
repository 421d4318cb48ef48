"""Read NumPy's .npy and .npz, SciPy's sparse .npz, and MATLAB's .mat.

Each array in a file gets a *role* by its shape: the square is P, the vector is the weights, and a lone number
is the capacity. A vector of texts is the items' names, and one with a name such as "profit" is their own
profits.
"""

import io
import math
import zipfile
from enum import StrEnum
from typing import TypeAlias

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError, quoted
from qkpbb.formats.account import listing
from qkpbb.formats.numbers import Amount
from qkpbb.formats.options import SIDES
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.sides import counted_as_asked
from qkpbb.formats.source import NUMPY, ZIP, Source
from qkpbb.formats.unpacking import check_length
from qkpbb.problem import limits
from qkpbb.problem.metrics import coordinates_of
from qkpbb.problem.profits import real_numbers
from qkpbb.problem.titles import PROFIT, title_key
from qkpbb.runtime.arrays import Matrix

StoredArray: TypeAlias = np.ndarray | sparse.sparray

_NAMES_OF_PROFITS = (*PROFIT, "p", "v", "values", "itemprofits", "linear")

# A lone number with one of these names is something else than a capacity.
_NAMES_OF_SIZES = ("k", "m", "count", "seed", "density")
_NAMES_OF_VALUES = ("opt", "optimum", "best", "objective", "offset", "constant")


class ArrayRole(StrEnum):
    """What an array is to the problem, in the words that messages use."""

    PROFITS = "profits"
    OWN_PROFITS = "own profits"
    WEIGHTS = "weights"
    CAPACITY = "capacity"
    NAMES = "names"


def holds_arrays(source: Source) -> bool:
    """Tell whether a source is a file of arrays, and not a workbook, a frame or text."""
    data = source.binary
    if data is None:
        return False
    if not data.startswith(ZIP):
        return True

    # A zip archive starts with the header of its first member, which ends in that member's name.
    name_length = int.from_bytes(data[26:28], "little")
    return data[30 : 30 + name_length].endswith(b".npy")


def read(source: Source) -> Parsed:
    """Read a problem from its arrays."""
    arrays = _arrays_in(source)
    roles = _assign_roles(source, arrays)
    source.use("arrays", ", ".join(f"{role}: {quoted(name)}" for role, name in roles.items()))

    square = arrays[roles.pop(ArrayRole.PROFITS)]
    vectors = {role: list(arrays[name].ravel()) for role, name in roles.items()}

    profits = _profit_matrix(source, square)
    if ArrayRole.OWN_PROFITS in vectors:
        own_profits = real_numbers(vectors[ArrayRole.OWN_PROFITS])
        profits = sparse.coo_array(profits) + sparse.diags_array(own_profits)

    weights = vectors.get(ArrayRole.WEIGHTS)
    if weights is None and source.options.weights is None and not source.options.has_rules:
        raise InputError("the matrix needs its weights; give their file with --weights")

    names = None
    if ArrayRole.NAMES in vectors:
        names = [_name_text(name) for name in vectors[ArrayRole.NAMES]]
    return Parsed(profits, weights, capacities=vectors.get(ArrayRole.CAPACITY, ()), names=names)


def vector(source: Source) -> list[Amount]:
    """Read a file that holds only the weights."""
    found = list(_arrays_in(source).values())
    if len(found) != 1 or not _is_vector(found[0]):
        raise InputError("expected one vector of weights")
    return list(found[0].ravel())


def table(source: Source) -> Matrix:
    """Read a file that holds only coordinates, with a row for each point."""
    found = list(_arrays_in(source).values())
    if len(found) != 1 or sparse.issparse(found[0]):
        raise InputError(f"expected one dense array with a row for each point, found {len(found)} arrays")
    return coordinates_of(found[0], "euclidean")[0]


# What the arrays mean


def _assign_roles(source: Source, arrays: dict[str, StoredArray]) -> dict[ArrayRole, str]:
    """Return the name of the array in each role. Two arrays that fit one role are refused."""
    squares = [name for name, array in arrays.items() if _is_square(array)]
    if len(squares) != 1:
        cause = f"expected one square matrix, found {len(squares)} among {listing(list(arrays))}"
        raise InputError(f"{cause}; for coordinates, give --points")
    (square,) = squares
    n = arrays[square].shape[0]

    roles = {ArrayRole.PROFITS: square}
    for name, array in arrays.items():
        if name == square:
            continue
        role = _role_of(name, array, n)
        if role is None:
            source.note(f"{quoted(name)} is not used")
        elif role in roles:
            cause = f"{quoted(roles[role])} and {quoted(name)} may both be the {role}"
            raise InputError(f"{cause}; save only one")
        else:
            roles[role] = name
    return roles


def _role_of(name: str, array: StoredArray, n: int) -> ArrayRole | None:
    """Return the role of an array beside a square of n rows, or None if it is safely left out."""
    key = title_key(name)
    is_text = array.dtype.kind in "UOS"

    if array.ndim > 0 and array.size == n and _is_vector(array):
        if is_text:
            return ArrayRole.NAMES
        return ArrayRole.OWN_PROFITS if key in _NAMES_OF_PROFITS else ArrayRole.WEIGHTS

    if array.size == 1:
        if is_text or (key == "n" and array.item() == n):
            return None
        if key not in _NAMES_OF_SIZES + _NAMES_OF_VALUES:
            return ArrayRole.CAPACITY

    cause = f"{quoted(name)}, of shape {array.shape}, is neither weights nor a capacity"
    raise InputError(f"{cause}; save without it")


def _is_square(array: StoredArray) -> bool:
    """Tell whether an array is a square matrix. MATLAB stores a lone number as one of 1 by 1."""
    return array.ndim == 2 and array.shape[0] == array.shape[1] != 1


def _is_vector(array: StoredArray) -> bool:
    """Tell whether an array is dense, and a single row or column."""
    return not sparse.issparse(array) and array.size == max(array.shape, default=1)


def _profit_matrix(source: Source, square: StoredArray) -> StoredArray:
    """Return P. A sparse matrix stays sparse, unless an option changes how its two sides count."""
    if sparse.issparse(square):
        if not any(getattr(source.options, way) for way in SIDES):
            return square
        square = sparse.coo_array(square).toarray()
    return counted_as_asked(source, real_numbers(square), range(len(square)))


def _name_text(name: np.ndarray | str | bytes) -> str:
    """Return an item's name. MATLAB pads names, and wraps each in an array, which is empty for ""."""
    entry = next(iter(np.ravel(name)), "")
    text = entry.decode(errors="replace") if isinstance(entry, bytes) else str(entry)
    return text.rstrip()


# The files. Each states the sizes of its arrays, and those are checked before anything is loaded.


def _arrays_in(source: Source) -> dict[str, StoredArray]:
    """Load a file's arrays, by their names."""
    data = source.binary
    if data is None:
        raise InputError("this is no NumPy or MATLAB file")

    try:
        if data.startswith(NUMPY):
            return {"array": _load_npy(data)}
        if data.startswith(ZIP):
            return _load_npz(data)
        return _load_mat(data)
    except (InputError, MemoryError):
        raise
    except NotImplementedError:
        raise InputError("this MATLAB file is of version 7.3; save it with -v7") from None
    except Exception as error:  # the libraries' readers raise errors of many kinds
        raise InputError(f"the file is truncated or damaged, or holds pickled objects ({error})") from None


def _load_npy(data: bytes) -> np.ndarray:
    """Load one array. Pickled objects are refused, since loading them could run code."""
    stream = io.BytesIO(data)
    major_version, _ = np.lib.format.read_magic(stream)
    if major_version == 1:
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)

    check_length(math.prod(shape) * max(1, dtype.itemsize))
    return np.load(io.BytesIO(data), allow_pickle=False)


def _load_npz(data: bytes) -> dict[str, StoredArray]:
    """Load NumPy's archive of arrays, or SciPy's archive of the parts of one sparse matrix."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_length(sum(member.file_size for member in archive.infolist()))
        arrays = {name.removesuffix(".npy"): _load_npy(archive.read(name)) for name in archive.namelist()}
    if not {"format", "shape", "data"} <= arrays.keys():
        return dict(arrays)

    limits.check_size(int(arrays["shape"].max()))
    matrix = sparse.load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):  # SciPy's conversions trust the indices
        matrix.check_format()
    return {"matrix": sparse.coo_array(matrix)}


def _load_mat(data: bytes) -> dict[str, StoredArray]:
    """Load MATLAB's variables. A sparse vector or number is made dense."""
    from scipy.io import loadmat, whosmat

    entries = 0
    for _, shape, kind in whosmat(io.BytesIO(data)):
        entries += max(shape) if kind == "sparse" else math.prod(shape)
    check_length(8 * entries)

    arrays = {}
    for name, array in loadmat(io.BytesIO(data)).items():
        if name.startswith("__"):  # facts about the file
            continue
        is_sparse_vector = sparse.issparse(array) and 1 in array.shape
        arrays[name] = array.toarray() if is_sparse_vector else array
    return arrays

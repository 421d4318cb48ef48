"""Numba decorators. Kernels compile when their module is imported, so no solve is timed compiling."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}

# Sums may be reordered, so that they vectorise: every rounding margin holds for any order.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def kernel(function: F) -> F:
    """Compile a function for its annotated argument types, and cache the result on disk."""
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    signature = tuple(map(_numba_type, hints.values()))
    function.__qualname__ += f"_{_helpers_checksum(Path(function.__code__.co_filename).parent):x}"
    options = {"nogil": True, "no_cfunc_wrapper": True, **_OPTIONS}
    try:
        return numba.njit([signature], cache=True, **options)(function)
    except (RuntimeError, OSError):  # no cache folder can be written
        return numba.njit([signature], **options)(function)


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "_fields"):  # arrays that travel together, as a NamedTuple
        members = get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types(list(map(_numba_type, members)), hint)
    element, dimensions = hint.__metadata__
    return numba.types.Array(getattr(numba.types, element), dimensions, "C")


@cache
def _helpers_checksum(folder: Path) -> int:
    """Numba's cache watches only a kernel's own file. In its name, this covers the helpers beside it."""
    sources = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    return zlib.crc32(b"".join(text for text in sources if b"@helper" in text or b"@intrinsic" in text))


def helper(function: F) -> F:
    """Mark a function that kernels call. It is compiled and cached as a part of them."""
    return register_jitable(**_OPTIONS)(function)

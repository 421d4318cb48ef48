"""Array types, and a helper. Each type names its element and its dimensions, for compiled kernels."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Floats = Annotated[NDArray[np.float64], "float64", 1]
Ints = Annotated[NDArray[np.int64], "int64", 1]
Indices = Annotated[NDArray[np.int32], "int32", 1]
Mask = Annotated[NDArray[np.bool_], "boolean", 1]
Masks = Annotated[NDArray[np.bool_], "boolean", 2]
Matrix = Annotated[NDArray[np.float64], "float64", 2]
IndexMatrix = Annotated[NDArray[np.int32], "int32", 2]
IntMatrix = Annotated[NDArray[np.int64], "int64", 2]
Floats32 = Annotated[NDArray[np.float32], "float32", 1]
Matrix32 = Annotated[NDArray[np.float32], "float32", 2]
Block32 = Annotated[NDArray[np.float32], "float32", 3]

EPSILON = 2.0**-52


def sums_by(groups: NDArray[np.integer], values: NDArray[np.floating], count: int) -> Floats:
    """For each of `count` groups, the sum of its values."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)

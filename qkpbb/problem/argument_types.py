"""The types of what users pass in.

They are wide on purpose. What a container holds is checked when it is read.
"""

from collections.abc import Hashable, Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse


class FrameLike(Protocol):
    """A table of pandas, polars or Arrow."""

    @property
    def columns(self) -> object: ...


class LinearConstraintLike(Protocol):
    """A `scipy.optimize.LinearConstraint`, or anything else that states lb <= A x <= ub."""

    @property
    def A(self) -> "ArrayLike | sparse.sparray | sparse.spmatrix": ...

    @property
    def lb(self) -> ArrayLike: ...

    @property
    def ub(self) -> ArrayLike: ...


NumberLike: TypeAlias = float | Decimal | Fraction | Real | np.number | np.bool_

# An item's number, name or label.
Label: TypeAlias = Hashable

# A value for each item, or some of the items: a list, an array, a mapping, a series or a one-column frame.
ValuesLike: TypeAlias = ArrayLike | Iterable[object] | FrameLike

# Rows of numbers or of pairs: nested lists, an array, a sparse matrix, a mapping or a frame.
TableLike: TypeAlias = ArrayLike | Iterable[object] | FrameLike | sparse.sparray | sparse.spmatrix

# A container that is recognised by its attributes. pandas, polars, Arrow, xarray and networkx are optional
# and never imported, so their types cannot be named.
Foreign: TypeAlias = Any

# As in typeshed: a result may be None, but a caller who knows better need not prove that to a type checker.
MaybeNone: TypeAlias = Any

"""Attributes that are computed on first use."""

from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")


class lazy(Generic[T]):
    """`functools.cached_property` without its lock in Python 3.11, which a fork may inherit held."""

    def __init__(self, compute: Callable[..., T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, owner: object, kind: type | None = None) -> T:
        """Compute the value, and store it in the object, where Python then finds it first."""
        if owner is None:
            return self  # type: ignore[return-value]
        value = self._compute(owner)
        vars(owner)[self._compute.__name__] = value
        return value

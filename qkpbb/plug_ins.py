"""Users' own classes, such as bounds and branching rules. Whatever goes wrong in one is blamed on it by name.

A plug-in is given as an object, as a class, or as an import path of the form module:Class. Its *role*, such
as "branching rule", is what messages call it. Nothing is known of its type, so callers check what it offers.
"""

import importlib
import inspect
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from qkpbb.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_IMPORT_PATH = re.compile(r"\w[\w.]*:\w+")


class WithParameters(NamedTuple):
    """A class or its import path, with the arguments that a variant gives it."""

    given: object
    parameters: Mapping[str, object]


def _no_child_bound(item: int, value: int) -> float:
    raise ValueError("only a branching rule can ask for the bound of a child")


@dataclass(frozen=True, kw_only=True)
class NodeContext:
    """What a plug-in may ask about the node at hand. Values are profits, without the problem's constant.

    Attributes:
        depth: the root has 0.
        bound: the node's bound as it stands.
        incumbent: the value of the best solution so far, or None.
        rng: a generator that the run's seed has seeded. The built-in heuristics do not draw from it.
        child_bound: bounds the child in which the free item at this place has the value 0 or 1. It returns
            minus infinity if that closes the child.
    """

    depth: int = 0
    bound: float = math.inf
    incumbent: float | None = None
    rng: "np.random.Generator"
    child_bound: Callable[[int, int], float] = field(default=_no_child_bound, repr=False)
    _moments: "Callable[[], NDArray[np.float64]] | None" = field(default=None, repr=False)

    @property
    def moments(self) -> "NDArray[np.float64] | None":
        """A copy of the relaxation's Y = [[1, x'], [x, X]] on the free items, or None if it has none."""
        return None if self._moments is None else self._moments()


def is_import_path(name: object) -> bool:
    return isinstance(name, str) and _IMPORT_PATH.fullmatch(name) is not None


def name_of(given: object) -> str:
    """Return a name as it is, and module:Class for a class or an object."""
    if isinstance(given, WithParameters):
        return name_of(given.given)
    if isinstance(given, str):
        return given
    kind = given if isinstance(given, type) else type(given)
    return f"{kind.__module__}:{kind.__qualname__}"


def check_choice(role: str, given: object, built_in: Sequence[str] = ()) -> None:
    """Raise `InputError` for a text that is neither a built-in name nor an import path."""
    if not isinstance(given, str) or given in built_in or is_import_path(given):
        return
    choices = f"{', '.join(built_in)} or module:Class" if built_in else "module:Class"
    raise InputError(f"{role} must be {choices}, not {given!r}")


def imported(role: str, given: object) -> object:
    """Return what an import path names. Anything else is returned as it is."""
    if not isinstance(given, str):
        return given
    check_choice(role, given)
    module, attribute = given.split(":")
    try:
        return getattr(importlib.import_module(module), attribute)
    except Exception as error:
        raise InputError(f"cannot load the {role} {given}: {error}") from error


def built(role: str, given: object, parameters: Mapping[str, object] | None = None) -> object:
    """Return an object, from an import path, a class or the object itself. A class gets the parameters."""
    if isinstance(given, WithParameters):
        return built(role, given.given, given.parameters)
    kind = imported(role, given)
    if not isinstance(kind, type):
        if parameters:
            raise InputError(f"the {role} {name_of(given)} is no class, so it cannot take parameters")
        return kind
    try:
        return kind(**(parameters or {}))
    except Exception as error:
        raise InputError(f"cannot build the {role} {name_of(given)}: {error}") from error


class PlugIn:
    """One method of a user's object. Callers hand it copies, and check what it returns."""

    def __init__(self, role: str, given: object, method_name: str) -> None:
        self._title = f"the {role} {name_of(given)}"
        method = getattr(built(role, given), method_name, None)
        if not callable(method):
            raise InputError(f"{self._title} has no method {method_name}")
        self._method = method
        self._wants_context = False
        with suppress(TypeError, ValueError):  # a compiled function may not tell its signature
            names = list(inspect.signature(method).parameters)
            self._wants_context = "context" in names[1:]

    def call(self, *arguments: object, context: Callable[[], NodeContext]) -> Any:
        """Call the method, with the node's context if it has a further parameter of that name."""
        if self._wants_context:
            return self._method(*arguments, context=context())
        return self._method(*arguments)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn any error into an `InputError` that names the plug-in."""
        try:
            yield
        except Exception as error:
            raise InputError(f"{self._title} failed: {type(error).__name__}: {error}") from error

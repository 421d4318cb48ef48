"""Users' own classes, such as bounds and branching rules. Whatever goes wrong in one is blamed on it by name.

A plug-in is given as an object, as a class, or as an import path of the form module:Class. Its *role*, such
as "branching rule", is what messages call it. Nothing is known of its type, so callers check what it offers.
"""

import importlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from qkpbb.errors import InputError

_IMPORT_PATH = re.compile(r"\w[\w.]*:\w+")


def is_import_path(name: object) -> bool:
    """Tell whether this is text of the form module:Class."""
    return isinstance(name, str) and _IMPORT_PATH.fullmatch(name) is not None


def name_of(given: object) -> str:
    """Return text as it is, and the import path of a class or of an object's class."""
    if isinstance(given, str):
        return given
    kind = given if isinstance(given, type) else type(given)
    return f"{kind.__module__}:{kind.__qualname__}"


def check_choice(role: str, given: object, built_in: Sequence[str] = ()) -> None:
    """Refuse text that is neither a built-in name nor an import path."""
    if not isinstance(given, str) or given in built_in or is_import_path(given):
        return
    choices = "module:Class"
    if built_in:
        choices = f"{', '.join(built_in)} or {choices}"
    raise InputError(f"{role} must be {choices}, not {given!r}")


def imported(role: str, given: object) -> Any:
    """Import what a path names. A class or an object is returned as it is."""
    if not isinstance(given, str):
        return given
    check_choice(role, given)
    module, attribute = given.split(":")
    try:
        return getattr(importlib.import_module(module), attribute)
    except Exception as error:
        raise InputError(f"cannot load the {role} {given}: {error}") from error


def built(role: str, given: object, options: Mapping[str, object] | None = None) -> Any:
    """Return the plug-in as an object. A class is called with the options as keywords."""
    class_or_object = imported(role, given)
    if not isinstance(class_or_object, type):
        return class_or_object
    try:
        return class_or_object(**(options or {}))
    except Exception as error:
        raise InputError(f"cannot build the {role} {name_of(given)}: {error}") from error


class PlugIn:
    """One method of a user's object. Callers hand it copies, and check what it returns."""

    def __init__(self, role: str, given: object, method: str) -> None:
        self._title = f"the {role} {name_of(given)}"
        found = getattr(built(role, given), method, None)
        if not callable(found):
            raise InputError(f"{self._title} has no method {method}")
        self.method: Callable[..., Any] = found

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn any error in the block into an InputError that names the plug-in."""
        try:
            yield
        except Exception as error:
            raise InputError(f"{self._title} failed: {type(error).__name__}: {error}") from error

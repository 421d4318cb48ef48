"""Node bounds, and their names. Each is imported only when asked for."""

import importlib
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from qkpbb.errors import InputError

if TYPE_CHECKING:
    from qkpbb.bounds.protocol import Bound

_CPA = re.compile(r"cpa([1-9][0-9]{0,5})")
_PLUG_IN = re.compile(r"\w[\w.]*:\w+")


def is_cpa(bound: Any) -> bool:
    return isinstance(bound, str) and (bound == "lp" or _CPA.fullmatch(bound) is not None)


def check_bound_name(name: str) -> None:
    if not (name in ("auto", "bc", "sdp", "hrw") or is_cpa(name) or _PLUG_IN.fullmatch(name)):
        raise InputError(
            f"unknown bound {name!r}: choose auto, bc, lp, cpaK (such as cpa5), hrw, sdp or module:Class"
        )


def bound_name(bound: Any) -> str:
    if isinstance(bound, str):
        return bound
    kind = bound if isinstance(bound, type) else type(bound)
    return f"{kind.__module__}:{kind.__qualname__}"


def make_bound(
    bound: Any, options: Mapping[str, Any] | None = None, threads: int = 1, memory_limit: float | None = None
) -> "Bound":
    """A fresh bound from a name or a class, which gets the options. An object is returned as it is."""
    options = options or {}
    if is_cpa(bound):
        from qkpbb.bounds.cpa.bound import CpaBound, CpaOptions

        return CpaBound(int(bound[3:] or 0), CpaOptions.checked(options))
    if isinstance(bound, str):
        check_bound_name(bound)
        bound = _import_plug_in(bound) if ":" in bound else _built_in(bound, threads, memory_limit)
    if isinstance(bound, type):
        try:
            bound = bound(**options)
        except TypeError as error:
            raise InputError(f"cannot build the bound {bound_name(bound)}: {error}") from error
    elif options:
        raise InputError(f"the option {next(iter(options))} is for the bounds lp and cpaK")
    if not callable(getattr(bound, "evaluate", None)):
        raise InputError(f"a bound is a name, or has an evaluate method; {bound!r} is neither")
    return bound


def _built_in(name: str, threads: int, memory_limit: float | None) -> "Bound":
    if name == "hrw":
        from qkpbb.bounds.hrw.bound import HrwBound

        return HrwBound()
    from qkpbb.bounds.auto import AutoBound
    from qkpbb.bounds.mincut.bound import MinCutBound
    from qkpbb.bounds.sdp.bound import SlabBound

    if name == "auto":
        return AutoBound.for_tree(threads, memory_limit)
    return SlabBound(threads) if name == "sdp" else MinCutBound()


def _import_plug_in(name: str) -> Any:
    module, attribute = name.split(":")
    try:
        return getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise InputError(f"cannot load the bound {name}: {error}") from error

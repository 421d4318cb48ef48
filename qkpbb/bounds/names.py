"""Node bounds, and their names. Each is imported only when asked for."""

import inspect
import json
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from qkpbb.errors import InputError
from qkpbb.plug_ins import built, imported, is_import_path, name_of

if TYPE_CHECKING:
    from qkpbb.bounds.auto.bound import AutoBounds
    from qkpbb.bounds.protocol import Bound

_CPA = re.compile(r"cpa([1-9][0-9]{0,5})")
# In a variant these are the search's options, and all others the bound's.
SEARCH_OPTIONS = ("branching", "selection", "heuristic", "heuristics", "presolve", "start")


def is_cpa(bound: Any) -> bool:
    return isinstance(bound, str) and (bound == "lp" or _CPA.fullmatch(bound) is not None)


def check_bound_name(name: str) -> None:
    if not (name in ("auto", "bc", "sdp", "hrw") or is_cpa(name) or is_import_path(name)):
        raise InputError(
            f"unknown bound {name!r}: choose auto, bc, lp, cpaK (such as cpa5), hrw, sdp or module:Class"
        )


def canonical(bound: Any) -> Any:
    """The built-in names may be typed in any case."""
    return bound.strip().lower() if isinstance(bound, str) and ":" not in bound else bound


def split_variant(label: str) -> tuple[str, dict[str, Any]]:
    """A bound's name and options, from a label such as cpa5+inherit_cuts=0."""
    name, *settings = re.split(r"\+(?!\d)", label.strip())
    options: dict[str, Any] = {}
    for setting in settings:
        option, _, text = (part.strip() for part in setting.partition("="))
        if not text:
            raise InputError(f"in the bound {label!r}, an option is written +NAME=VALUE")
        if ":" not in name:
            option, text = option.lower().replace("-", "_"), canonical(text)
        try:
            options[option] = json.loads(text)
        except ValueError:
            options[option] = text
    return canonical(name), options


def search_options_in(bound: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a variant's options that are for the search. A user's class keeps the ones that it takes."""
    names = {*options} & {*SEARCH_OPTIONS}
    if names and is_import_path(bound) and isinstance(kind := imported("bound", bound), type):
        names -= {*inspect.signature(kind).parameters}
    return {name: options[name] for name in names}


@lru_cache
def variant_label(label: str) -> str:
    """One spelling for each variant."""
    name, options = split_variant(label)
    return "+".join(
        [name, *(f"{key}={int(value) if value in (0, 1) else value}" for key, value in options.items())]
    )


def bound_name(bound: Any) -> str:
    return variant_label(bound) if isinstance(bound, str) else name_of(bound)


def make_bound(
    bound: Any,
    options: Mapping[str, Any] | None = None,
    takes_advice: bool = False,
    auto: "AutoBounds | None" = None,
) -> "Bound":
    """A fresh bound from a name or a class, which gets the options. An object is returned as it is.

    `takes_advice` says that the search will branch as the bound advises.
    """
    bound, spelled = split_variant(bound) if isinstance(bound, str) else (bound, {})
    if misplaced := search_options_in(bound, spelled):
        raise InputError(f"the option {min(misplaced)} is for a tree, and here is none")
    options = {**(options or {}), **spelled}
    if is_cpa(bound):
        from qkpbb.bounds.cpa.bound import CpaBound

        return CpaBound(int(bound[3:] or 0), options, takes_advice)
    if isinstance(bound, str):
        check_bound_name(bound)
        bound = imported("bound", bound) if ":" in bound else _built_in(bound, auto)
    if isinstance(bound, type):
        bound = built("bound", bound, options)
    elif options:
        raise InputError(f"the option {next(iter(options))} is for the bounds lp and cpaK")
    if not callable(getattr(bound, "evaluate", None)):
        raise InputError(f"a bound is a name, or has an evaluate method; {bound!r} is neither")
    return bound


def _built_in(name: str, auto: "AutoBounds | None") -> "Bound":
    if name == "hrw":
        from qkpbb.bounds.hrw.bound import HrwBound

        return HrwBound()
    from qkpbb.bounds.auto.bound import AutoBounds
    from qkpbb.bounds.auto.sdp.bound import SlabBound
    from qkpbb.bounds.bc.bound import MinCutBound

    auto = auto or AutoBounds()
    if name == "auto":
        return auto.for_tree()
    return SlabBound(auto.threads) if name == "sdp" else MinCutBound()

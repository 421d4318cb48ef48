"""Variants: a bound's name with options, such as cpa5+inherit_cuts=0+branching=strong."""

import inspect
import json
import logging
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from qkpbb.errors import InputError
from qkpbb.plug_ins import WithParameters, imported, is_import_path, name_of

# These options are the search's. All others are the bound's.
SEARCH_OPTIONS = ("branching", "selection", "heuristic", "heuristics", "presolve", "start")
# So are these, but a user's class that takes any keyword keeps them, as it did before they came.
NEWER_SEARCH_OPTIONS = ("fixing", "annealing")
# A plug-in gets its parameters as further options, as in branching=mine:Rule+branching.depth=3.
PLUG_IN_ROLES = ("branching", "selection", "heuristic", "separation")

_SEPARATOR = re.compile(r"\+(?!\d)")  # a plus before a digit belongs to a number, as in 1e+3


class Variant(NamedTuple):
    """A label, taken apart."""

    name: str
    bound_options: dict[str, object]
    search_options: dict[str, object]
    parameters: dict[str, dict[str, object]]  # for the plug-ins, by role


def parse_variant(label: str) -> Variant:
    """Take a label apart. A user's class keeps each option that its constructor names."""
    name, options = split_label(label)
    variant = Variant(name, {}, {}, {})
    for option, value in options.items():
        role, _, parameter = option.partition(".")
        if parameter and role in PLUG_IN_ROLES:
            variant.parameters.setdefault(role, {})[parameter] = value
        elif _is_for_search(option, name):
            variant.search_options[option] = value
        else:
            variant.bound_options[option] = value
    return variant


def _is_for_search(option: str, bound_name: str) -> bool:
    """Return whether an option of this bound's label is the search's."""
    if option not in (*SEARCH_OPTIONS, *NEWER_SEARCH_OPTIONS):
        return False
    own_bound = imported("bound", bound_name) if is_import_path(bound_name) else None
    if not isinstance(own_bound, type):
        return True
    parameters = inspect.signature(own_bound).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return option not in parameters and not (takes_any and option in NEWER_SEARCH_OPTIONS)


def resolve_root_variant(
    bound: object, options: Mapping[str, object] | None
) -> tuple[object, dict[str, object]]:
    """Return a bound without its label's options, and all its options. One for a tree is an error."""
    all_options = dict(options or {})
    if not isinstance(bound, str):
        return bound, all_options
    variant = parse_variant(bound)
    for_tree = [*variant.search_options, *(variant.parameters.keys() - {"separation"})]
    if for_tree:
        raise InputError(f"the option {min(for_tree)} is for a tree, and here is none")
    return variant.name, with_separation_parameters(variant, all_options)


def with_separation_parameters(variant: Variant, options: Mapping[str, object]) -> dict[str, object]:
    """Return these options of a bound with the variant's on top, and its separation with its parameters."""
    all_options = {**options, **variant.bound_options}
    if "separation" in variant.parameters:
        separation = with_parameters("separation", all_options.get("separation"), variant)
        if separation is not None:
            all_options["separation"] = separation
    return all_options


def with_parameters(role: str, given: object, variant: Variant) -> object:
    """Return a plug-in with the parameters that the variant has for its role. A built-in rule takes none."""
    parameters = variant.parameters.get(role)
    if not parameters:
        return given
    if given is None or (isinstance(given, str) and not is_import_path(given)):
        note_idle(f"{role}.{next(iter(parameters))}", variant.name, f"its {role} is no plug-in")
        return given
    return WithParameters(given, parameters)


def note_idle(option: str, bound: object, reason: str) -> None:
    """Tell the user that an option will do nothing."""
    logging.getLogger("qkpbb").warning(
        "the option %s does nothing for %s: %s", option, name_of(bound), reason
    )


def written_out(bound: object, options: Mapping[str, object]) -> str:
    """Return the label that has all these options. Given as a bound, it repeats the run."""
    parts = [name_of(bound)]
    for option, value in options.items():
        if value is not None:
            parts.append(f"{option}={_text_of(option, value)}")
        if isinstance(value, WithParameters):
            parts += [f"{option}.{name}={_text_of(name, each)}" for name, each in value.parameters.items()]
    return "+".join(parts)


def _text_of(option: str, value: object) -> str:
    if option in PLUG_IN_ROLES:
        return name_of(value)
    return str(int(value) if isinstance(value, bool) else value)


def split_label(label: str) -> tuple[str, dict[str, object]]:
    """Return the bound's name and all options of a label. This imports nothing."""
    name, *assignments = _SEPARATOR.split(label.strip())
    options = {}
    for assignment in assignments:
        option, _, text = (part.strip() for part in assignment.partition("="))
        if not text:
            raise InputError(f"in the bound {label!r}, an option is written +NAME=VALUE")
        if ":" not in name and "." not in option:  # what goes to a user's class stays as it is typed
            option = option.lower().replace("-", "_")
            text = _in_lower_case(text)
        options[option] = _value_of(text)
    return _in_lower_case(name), options


def label_of(bound: object) -> str:
    """Return the name by which results call a bound: one spelling for each variant, or module:Class."""
    return _spelled(bound) if isinstance(bound, str) else name_of(bound)


@lru_cache
def _spelled(label: str) -> str:
    """Write a label anew, with 0 and 1 for false and true."""
    name, options = split_label(label)
    parts = [name]
    for option, value in options.items():
        if isinstance(value, int | float) and value in (0, 1):
            value = int(value)
        parts.append(f"{option}={value}")
    return "+".join(parts)


def _in_lower_case(name: str) -> str:
    """Built-in names may be typed in any case. An import path may not."""
    return name if ":" in name else name.strip().lower()


def _value_of(text: str) -> object:
    """Return the number or truth value that the text spells, or else the text."""
    try:
        return json.loads(text)
    except ValueError:
        return text

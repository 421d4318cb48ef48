"""Variants: a bound's name with options, such as cpa5+inherit_cuts=0+branching=strong."""

import inspect
import json
import re
from functools import lru_cache
from typing import NamedTuple

from qkpbb.errors import InputError
from qkpbb.plug_ins import imported, is_import_path, name_of

# These options are the search's. All others are the bound's.
SEARCH_OPTIONS = ("branching", "selection", "heuristic", "heuristics", "presolve", "start")

_SEPARATOR = re.compile(r"\+(?!\d)")  # a plus before a digit belongs to a number, as in 1e+3


class Variant(NamedTuple):
    """A label, taken apart."""

    name: str
    bound_options: dict[str, object]
    search_options: dict[str, object]


def parse_variant(label: str) -> Variant:
    """Take a label apart. A user's class keeps each option that its constructor names."""
    name, options = split_label(label)
    for_search = options.keys() & SEARCH_OPTIONS
    if for_search and is_import_path(name):
        own_bound = imported("bound", name)
        if isinstance(own_bound, type):
            for_search -= inspect.signature(own_bound).parameters.keys()
    return Variant(
        name=name,
        bound_options={key: value for key, value in options.items() if key not in for_search},
        search_options={key: value for key, value in options.items() if key in for_search},
    )


def split_label(label: str) -> tuple[str, dict[str, object]]:
    """Return the bound's name and all options of a label. This imports nothing."""
    name, *assignments = _SEPARATOR.split(label.strip())
    options = {}
    for assignment in assignments:
        option, _, text = (part.strip() for part in assignment.partition("="))
        if not text:
            raise InputError(f"in the bound {label!r}, an option is written +NAME=VALUE")
        if ":" not in name:  # the options of a user's class stay as they are typed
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

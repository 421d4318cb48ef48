"""Parse JSON strictly, for problems, solutions and studies alike."""

import json
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, TypeAlias

from qkpbb.errors import InputError, quoted
from qkpbb.runtime.garbage import without_garbage_collection

# What `json` gives has no type until a reader has checked it.
Json: TypeAlias = Any
JsonObject: TypeAlias = dict[str, Json]
JsonNumber: TypeAlias = int | Decimal

NUMBER_TYPES = {int, Decimal}  # compare `type(value)` with these, since to `isinstance` true is an int


def parse_json(text: str, first_line: int = 1) -> Json:
    """Parse a text that starts on this line of its file.

    Decimals stay exact, NaN and Infinity stay text, and a key that is given twice is refused.
    """
    try:
        with without_garbage_collection():
            return json.loads(text, parse_float=Decimal, parse_constant=str, object_pairs_hook=_object_of)
    except json.JSONDecodeError as error:
        is_truncated = error.pos >= len(text.rstrip())
        cause = "the file is truncated" if is_truncated else error.msg
        raise InputError(f"not valid JSON: {cause}", line=first_line - 1 + error.lineno) from None
    except InputError:  # which is a ValueError too
        raise
    except (ValueError, ArithmeticError, RecursionError):
        raise InputError("not valid JSON: a number is too long, or lists are nested too deeply") from None


def _object_of(entries: list[tuple[str, Json]]) -> JsonObject:
    found: JsonObject = {}
    for key, value in entries:
        if key in found:
            raise InputError(f"the key {quoted(key)} is given twice")
        found[key] = value
    return found


def check_version(data: Mapping[str, object], name: str, version: int) -> None:
    """Refuse an object that states another format, or a version past this one. It need state neither."""
    if data.get("format", name) != name:
        raise InputError(f"the format is {quoted(str(data['format']))}, and {name!r} was expected")

    stated = data.get("version", version)
    if stated not in range(1, version + 1):
        raise InputError(f"this file has version {stated!r}; this qkpbb reads up to version {version}")

"""The titles of columns that are understood, wherever a table comes from."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

WEIGHT = (
    "weight",
    "weights",
    "cost",
    "costs",
    "gewicht",
    "kosten",
    "poids",
    "coût",
    "peso",
    "costo",
    "coste",
)
PROFIT = ("profit", "profits", "value", "values", "gewinn", "wert", "valeur", "valor", "valore")
LATITUDE = ("lat", "latitude", "breite", "breitengrad", "latitud", "latitudine")
LONGITUDE = ("lon", "lng", "long", "longitude", "länge", "längengrad", "longitud", "longitudine")
ITEM = ("item", "items", "name", "id", "names")
EDGE_ID = ("id", "key", "edgeid")  # these only number a graph's edges
ENDS = (
    ("first", "second"), ("item1", "item2"), ("from", "to"), ("source", "target"), ("i", "j"), ("u", "v"),
    ("node1", "node2"), ("src", "dst"), ("id1", "id2"), ("fromnodeid", "tonodeid"), ("von", "nach"),
    ("origin", "destination"), ("origen", "destino"), ("origem", "destino"), ("de", "à"), ("van", "naar"),
)  # fmt: skip
SIGNS = "$\u00a2-\u00a5\u20a0-\u20bf"
UNIT = (
    rf"(?:[kmMT]|[MK]io?|Tsd)?\.? ?(?:[{SIGNS}%]|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|INR)\w{{0,2}}"
    r"|[kcm]?[gmlt][23]?|lbs?|oz|h|hrs?|hours|min|days|[kM]Wh?|[KMGT]B|ha|pts|points|FTE"
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_WITH_UNIT = re.compile(
    rf"({'|'.join(WEIGHT + PROFIT)})[\s_,/]+(?:(?:in|en)[\s_]+(.+)|({UNIT}))", re.IGNORECASE
)
_SIDES = (("1", "2"), ("0", "1"), ("a", "b"), ("x", "y"), ("left", "right"), *ENDS[:1], *ENDS[2:5], ENDS[7])


def title_and_unit(cell: str) -> tuple[str, str]:
    """As in "Weight [t]" or "cost in EUR"."""
    text = cell.strip()
    if text.endswith((")", "]")) and (match := _BRACKETS.search(text)):
        return text[: match.start()], match[1].strip()
    return (match[1], match[2] or match[3]) if (match := _WITH_UNIT.fullmatch(text)) else (text, "")


@lru_cache(2**14)  # each reading that is tried asks again, and a matrix has thousands of titles
def title_key(cell: str) -> str:
    """A title without case, spaces or a unit."""
    return re.sub(r"[\s_]+", "", title_and_unit(cell)[0].casefold())


def titled_ends(titles: Sequence[str]) -> list[int] | None:
    """The columns of a pair's two items, if their titles tell."""
    keys = [title_key(title).lstrip("#") for title in titles]
    return next(([keys.index(end) for end in ends] for ends in ENDS if set(ends) <= set(keys)), None)


def paired_titles(titles: Sequence[str]) -> list[int] | None:
    """The only two titles that differ as user1 and user2 do. That is a hint: so do two years' figures."""
    keys = list(map(title_key, titles)) if len(titles) <= 30 else []

    def are_twins(first: str, second: str) -> bool:
        return (first, second) in (("a", "b"), ("x", "y")) or any(
            first != one and (one + second.removeprefix(other) == first != one + second
                              or second.removesuffix(other) + one == first != second + one)
            for one, other in _SIDES
        )  # fmt: skip

    found = [
        [i, j] if are_twins(keys[i], keys[j]) else [j, i]
        for i, j in combinations(range(len(keys)), 2)
        if are_twins(keys[i], keys[j]) or are_twins(keys[j], keys[i])
    ]
    return found[0] if len(found) == 1 else None

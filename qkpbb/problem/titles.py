"""The titles of columns that are understood, wherever a table comes from.

The lists hold *keys*: titles without case, spaces or a unit, as `title_key` makes them.
"""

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

# A table that --table wrote has one of these titles, and one of the first two if it is that of a split.
WITH_TEAM = ("profitwithteam", "costwithteam")
WITH_PARTNERS = (*WITH_TEAM, "profitwithchosen", "costwithchosen")
# The titles of the columns that are worked out for such a table, and that a new answer replaces.
WORKED_OUT = re.compile(
    r"item|(profit|cost)_with_(team|chosen)|wishes_(met|made)|wished_with(out)?|unwanted_with"
    r"|team_(sum|mix) of .*",
    re.DOTALL,
)

# Words for what pairs may well earn. A title may have one among others, as in "mean score".
GAIN = re.compile(
    r"(?<![^\W_])(?:profits?|values?|weights?|gains?|benefits?|bonus\w*|scores?|ratings?|synerg\w+"
    r"|similarit\w+|affinit\w+|distances?|dist|diversity|strength|counts?|points|revenues?|savings?|utility"
    r"|wert|gewinn|nutzen|valeur|valor\w?)(?![^\W_])",
    re.IGNORECASE,
)

# The titles of a pair's two items.
ENDS = (
    ("first", "second"),
    ("item1", "item2"),
    ("from", "to"),
    ("source", "target"),
    ("i", "j"),
    ("u", "v"),
    ("node1", "node2"),
    ("src", "dst"),
    ("id1", "id2"),
    ("fromnodeid", "tonodeid"),
    ("von", "nach"),
    ("origin", "destination"),
    ("origen", "destino"),
    ("origem", "destino"),
    ("de", "à"),
    ("van", "naar"),
)

# What stands before or after one word to make two titles of it, as in user1 and user2.
_AFFIXES = (
    ("1", "2"),
    ("0", "1"),
    ("a", "b"),
    ("x", "y"),
    ("left", "right"),
    ("first", "second"),
    ("from", "to"),
    ("source", "target"),
    ("i", "j"),
    ("src", "dst"),
)
_MAX_PAIRED_TITLES = 30  # in a wider table, no two titles are compared

# Parts of patterns: the signs of currencies, and units of money or of measure.
SIGNS = "$\u00a2-\u00a5\u20a0-\u20bf"
UNIT = (
    rf"(?:[kmMT]|[MK]io?|Tsd)?\.? ?(?:[{SIGNS}%]|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|INR)\w{{0,2}}"
    r"|[kcm]?[gmlt][23]?|lbs?|oz|h|hrs?|hours|min|days|[kM]Wh?|[KMGT]B|ha|pts|points|FTE"
)
_FINAL_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_WITH_UNIT = re.compile(
    rf"(?P<title>{'|'.join(WEIGHT + PROFIT)})[\s_,/]+(?:(?:in|en)[\s_]+(?P<after_in>.+)|(?P<unit>{UNIT}))",
    re.IGNORECASE,
)


def title_and_unit(cell: str) -> tuple[str, str]:
    """Split a title such as "Weight [t]" or "cost in EUR" from its unit, which may be empty."""
    text = cell.strip()
    if text.endswith((")", "]")):  # far quicker than the pattern
        match = _FINAL_BRACKETS.search(text)
        if match:
            return text[: match.start()], match[1].strip()
    match = _WITH_UNIT.fullmatch(text)
    if match:
        return match["title"], match["after_in"] or match["unit"]
    return text, ""


@lru_cache(2**14)  # each reading that is tried asks again, and a matrix has thousands of titles
def title_key(cell: str) -> str:
    """Return a title without case, spaces or a unit."""
    title, _ = title_and_unit(cell)
    return re.sub(r"[\s_]+", "", title.casefold())


def titled_ends(titles: Sequence[str]) -> list[int] | None:
    """Return the columns of a pair's two items, if their titles are among `ENDS`."""
    keys = [title_key(title).lstrip("#") for title in titles]
    present = set(keys)
    for first, second in ENDS:
        if first in present and second in present:
            return [keys.index(first), keys.index(second)]
    return None


def paired_titles(titles: Sequence[str]) -> list[int] | None:
    """Return the only two columns whose titles differ as user1 and user2 do.

    That is only a hint at a pair's items, since the figures of two years are titled so too.
    """
    if len(titles) > _MAX_PAIRED_TITLES:
        return None
    keys = list(map(title_key, titles))
    found = []
    for i, j in combinations(range(len(keys)), 2):
        if _are_twins(keys[i], keys[j]):
            found.append([i, j])
        elif _are_twins(keys[j], keys[i]):
            found.append([j, i])
    return found[0] if len(found) == 1 else None


def _are_twins(first: str, second: str) -> bool:
    """Tell whether two keys are one word with a pair of affixes, in that order."""
    if (first, second) in (("a", "b"), ("x", "y")):
        return True
    for first_affix, second_affix in _AFFIXES:
        if first == first_affix:  # there is no word
            continue
        if second.startswith(second_affix) and first == first_affix + second.removeprefix(second_affix):
            return True
        if second.endswith(second_affix) and first == second.removesuffix(second_affix) + first_affix:
            return True
    return False

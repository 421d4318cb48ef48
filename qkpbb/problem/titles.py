"""The titles of columns that are understood, wherever a table comes from."""

import re
from collections.abc import Sequence

WEIGHT = ("weight", "weights", "cost")
PROFIT = ("profit", "profits", "value")
ITEM = ("item", "items", "name", "id")
ENDS = (
    ("first", "second"), ("item1", "item2"), ("from", "to"), ("source", "target"), ("i", "j"), ("u", "v"),
    ("node1", "node2"), ("src", "dst"), ("id1", "id2"), ("fromnodeid", "tonodeid"),
)  # fmt: skip


def title_key(cell: str) -> str:
    """A title without case, spaces or a unit in brackets."""
    return re.sub(r"[\s_]+|\([^()]*\)$", "", cell.strip().casefold())


def titled_ends(titles: Sequence[str]) -> list[int] | None:
    """The columns of a pair's two items, if their titles tell."""
    keys = list(map(title_key, titles))
    return next(([keys.index(end) for end in ends] for ends in ENDS if set(ends) <= set(keys)), None)


def pair_order(titles: Sequence[str]) -> list[int]:
    """Of three columns, those of the two items and then that of the profit."""
    if ends := titled_ends(titles):
        return ends + [k for k in range(3) if k not in ends]
    return sorted(range(3), key=lambda k: title_key(titles[k]) in (*PROFIT, *WEIGHT))

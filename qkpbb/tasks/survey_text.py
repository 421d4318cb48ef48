"""A split's wishes and balance in words. The entries are those of `Split.wishes` and `Split.balance`."""

from qkpbb.result import JsonObject
from qkpbb.text.words import listed_items, number_text, printable

_DECIMALS = 4
_DIGITS_OF_SMALL = 4
_CATEGORIES_SHOWN = 12
_WISHERS_SHOWN = 50  # in each team


def wish_lines(wishes: list[JsonObject]) -> list[str]:
    """Write a line for each member of one team who has wishes, or unwanted company."""
    lines = list(filter(None, map(_wishes_text, wishes)))
    if len(lines) > _WISHERS_SHOWN:
        lines[_WISHERS_SHOWN:] = [f"and {len(lines) - _WISHERS_SHOWN:,} more, whom --table lists"]
    return lines


def _wishes_text(wishes: JsonObject) -> str | None:
    """Write what became of an item's wishes, as in "Ann gets 2 of 3: Bob, Cy". Return None if nothing did."""
    met = wishes["met"]
    made = len(met) + len(wishes["unmet"])
    parts = []
    if met:
        parts.append(f"gets {len(met)} of {made}: {listed_items(met)}")
    elif made:
        parts.append(f"gets none of {made}")
    if wishes["unwanted"]:
        parts.append(f"has unwanted company: {listed_items(wishes['unwanted'])}")
    if not parts:
        return None
    name = wishes["name"]
    subject = printable(name) if isinstance(name, str) else f"item {name}"
    return f"{subject} {'; '.join(parts)}"


def all_wishes_text(wishes: list[JsonObject]) -> str:
    """Count the wishes that are met, and the unwanted teammates."""
    met = sum(len(each["met"]) for each in wishes)
    made = met + sum(len(each["unmet"]) for each in wishes)
    unwanted = sum(len(each["unwanted"]) for each in wishes)
    text = f"{met:,} of {made:,} met"
    if unwanted:
        text += f"; {unwanted:,} unwanted"
    return text


def balance_text(summary: JsonObject) -> str:
    """Write a team's sum or mix in one column, as in "side: 2 x bride, 3 x groom"."""
    return f"{printable(summary['name'])}: {sum_or_mix_text(summary)}"


def sum_or_mix_text(summary: JsonObject, most: int = _CATEGORIES_SHOWN) -> str:
    """Write a team's sum or mix, without the column's title, and with at most so many categories."""
    if "mix" in summary:
        counts = [f"{count} x {category}" for category, count in summary["mix"].items()]
        return listed_items(counts, most) or "none"
    if summary["mean"] is None:
        return "none"
    return f"sum {number_text(summary['sum'])}, mean {short_number(summary['mean'])}"


def imbalance_text(balance: list[list[JsonObject]]) -> str:
    """Write what each column costs in all teams together."""
    parts = []
    for summaries in zip(*balance, strict=True):
        cost = sum(summary["cost"] for summary in summaries)
        parts.append(f"{printable(summaries[0]['name'])} costs {short_number(cost)}")
    return "; ".join(parts)


def short_number(number: float) -> str:
    """Write a number with a few decimals, or a few digits if it is small."""
    if abs(number) < 1:
        return f"{number:.{_DIGITS_OF_SMALL}g}"
    return number_text(round(number, _DECIMALS))

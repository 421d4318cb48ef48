"""Losses in words, such as: Choosing yew costs 56: drop ash, fir."""

import math
from collections.abc import Iterator, Sequence

from qkpbb.tasks.explain.alternatives import Loss
from qkpbb.text.words import bound_text, counted, listed_items, number_text, printable

_CLOSEST_CALLS = 5
_NAMES_IN_A_SENTENCE = 12


def named(items: list[int], names: Sequence[str] | None) -> list[int] | list[str]:
    """Return the items' names, or their numbers if the problem has no names."""
    return [names[item] for item in items] if names else items


def closest_calls(losses: list[Loss], names: Sequence[str] | None) -> Iterator[str]:
    """Yield a sentence for each of the cheapest alternatives, and one on what is not proven."""
    possible = [loss for loss in losses if loss.entering or loss.leaving]
    possible.sort(key=lambda loss: (loss.at_most, loss.is_chosen))
    by_alternative: dict[tuple[int, ...], Loss] = {}  # one sentence tells of all the items that it changes
    for loss in possible:
        by_alternative.setdefault((*loss.entering, *loss.leaving), loss)
    for loss in list(by_alternative.values())[:_CLOSEST_CALLS]:
        yield sentence(loss, names)

    unproven = [loss for loss in losses if not loss.is_proven]
    if unproven:
        yield f"The loss is not proven for {counted(len(unproven), 'item')} of {len(losses):,}."
    elif not possible:
        yield "No other choice keeps to the rules."


def sentence(loss: Loss, names: Sequence[str] | None) -> str:
    """Say what it costs to force an item the other way, and what else would change."""
    name = printable(names[loss.item]) if names else f"item {loss.item}"
    change = f"Dropping {name}" if loss.is_chosen else f"Choosing {name}"
    if loss.is_forbidden:
        rules = listed_items(loss.clashing) or "the limits"
        return f"{change} is ruled out by {rules}."
    return f"{change} {_cost_text(loss)}: {_other_changes(loss, names)}."


def _cost_text(loss: Loss) -> str:
    """Write the loss, or its range if it is not proven."""
    if loss.is_proven and loss.at_most is not None:
        if loss.at_most < 0:
            return f"gains {number_text(-loss.at_most)}"
        return "costs nothing" if loss.at_most == 0 else f"costs {number_text(loss.at_most)}"

    at_least = bound_text(loss.at_least, is_lower=True)
    at_most = number_text(loss.at_most)
    if loss.at_least == -math.inf:
        return "has an unknown cost" if loss.at_most is None else f"costs at most {at_most} (not proven)"
    if loss.at_most is None:
        return f"costs at least {at_least} (not proven)"
    return f"costs {at_least} to {at_most} (not proven)"


def _other_changes(loss: Loss, names: Sequence[str] | None) -> str:
    """Write which other items leave and enter."""
    if loss.at_most is None:
        return "no such choice was found"
    parts = []
    for verb, items in (("drop", loss.leaving), ("add", loss.entering)):
        others = [item for item in items if item != loss.item]
        if others:
            parts.append(f"{verb} {listed_items(named(others, names), _NAMES_IN_A_SENTENCE)}")
    return "; ".join(parts) or "nothing else changes"

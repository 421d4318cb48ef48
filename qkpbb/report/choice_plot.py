"""A picture of a choice: its items on the left; its strongest pairs and its limits on the right.

Each panel is an inset. Its box is (left, bottom, width, height), in shares of the whole.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from scipy import sparse

from qkpbb.formats.parsed import sign_of
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.rules import range_text
from qkpbb.report.answers import value_word
from qkpbb.report.drawing import BLUE, GREY, ORANGE, PALE, SMALL_FONT, Size, as_text, rounded, shortened
from qkpbb.runtime.arrays import Floats, Ints, Mask

# As many as stay legible.
_MAX_ITEMS = 22
_MAX_PAIRS = 8
_MAX_ARCS = 30
_MAX_LIMITS = 6
_MAX_STRIP_CELLS = 1000

_TOP = 0.92  # of the panels; the headline is above

# A panel's title starts where its labels do: so many of the panel's widths to its left.
_LEFT_TITLE_INDENT = -0.48
_RIGHT_TITLE_INDENT = -0.96


class _ChosenPairs(NamedTuple):
    """Pairs of chosen items, with their profits."""

    first: Ints
    second: Ints
    profits: Floats

    @property
    def size(self) -> int:
        """How many there are."""
        return len(self.profits)

    def at(self, places: Ints) -> "_ChosenPairs":
        """Return the pairs at these places, in that order."""
        return _ChosenPairs(self.first[places], self.second[places], self.profits[places])


class _Gauge(NamedTuple):
    """How much of a limit the choice uses."""

    name: str
    used: float
    low: float | None
    high: float | None

    @property
    def ends(self) -> list[float]:
        """Those of the two ends that the limit has."""
        return [end for end in (self.low, self.high) if end is not None]

    def room(self) -> float:
        """Return the distance to the nearer end, relative to that end."""
        return min(abs(self.used - end) / (abs(end) or 1) for end in self.ends)


def choice_size(instance: Instance) -> Size:
    """Return the best size for the picture. A small problem needs less height."""
    is_small = instance.n <= 14 and len(exact_form(instance).rules) <= 3
    height = 4.4 if is_small else 5.6
    return 10, height


def draw_choice(ax: Axes, instance: Instance, chosen: Mask) -> None:
    """Fill the axes with the panels."""
    pairs = _pairs_among(instance, chosen)
    strongest = _strongest(pairs)
    gauges = _gauges(instance, chosen)
    ax.set_axis_off()

    has_strip = instance.n > _MAX_ITEMS
    bottom = 0.15 if has_strip else 0.03
    _draw_items(ax.inset_axes((0.15, bottom, 0.31, _TOP - bottom)), instance, chosen, pairs, strongest)
    if has_strip:
        _draw_strip(ax.inset_axes((0.0, 0.045, 0.46, 0.03)), chosen)

    pairs_height = 0.05 * max(1, strongest.size)
    pairs_box = (0.74, _TOP - pairs_height, 0.25, pairs_height)
    _draw_pairs(ax.inset_axes(pairs_box), instance, strongest, pairs.size)
    if gauges:
        limits_height = 0.07 * min(len(gauges), _MAX_LIMITS)
        limits_box = (0.74, 0.83 - pairs_height - limits_height, 0.25, limits_height)
        _draw_limits(ax.inset_axes(limits_box), gauges)


# The items


def _draw_items(
    ax: Axes, instance: Instance, chosen: Mask, pairs: _ChosenPairs, strongest: _ChosenPairs
) -> None:
    """Draw a row for each item that matters most, with its share of the value, and arcs for the pairs."""
    shares = instance.item_profits + exact_form(instance).pair_profits @ chosen.astype(np.float64) / 2
    items = _items_to_show(chosen, shares, strongest)
    is_chosen = chosen[items]
    chosen_rows = int(is_chosen.sum())

    title = _items_title(instance, chosen_rows, int(chosen.sum()))
    _set_up_panel(ax, title, [_name(instance, item, 22) for item in items], _LEFT_TITLE_INDENT)
    ax.set(xlim=(-0.36, 1.02), ylim=(max(len(items), 8) - 0.5, -0.5))
    _draw_dots(ax, np.flatnonzero(is_chosen), fill="black", edge="black")
    _draw_dots(ax, np.flatnonzero(~is_chosen), fill="white", edge=GREY)

    for row, (item, label) in enumerate(zip(items, ax.get_yticklabels(), strict=True)):
        label.set_color("black" if chosen[item] else GREY)
        if chosen[item]:
            share = rounded(sign_of(instance) * shares[item] + 0.0)  # adding 0.0 turns -0.0 into 0.0
            ax.text(-0.05, row, share, ha="right", va="center", fontsize=SMALL_FONT, color=GREY)

    if pairs.size:
        _draw_arcs(ax, pairs, items, chosen_rows)


def _items_to_show(chosen: Mask, shares: Floats, strongest: _ChosenPairs) -> Ints:
    """Return the chosen items and then the others, each with the largest share first.

    Of many items only chosen ones are shown, and above all those that the panel of pairs names.
    """
    ranked = np.lexsort((-np.abs(shares), ~chosen))
    if len(ranked) <= _MAX_ITEMS:
        return ranked
    is_named = np.isin(ranked, [strongest.first, strongest.second])
    shown = np.append(ranked[is_named], ranked[~is_named & chosen[ranked]])[:_MAX_ITEMS]
    return ranked[np.isin(ranked, shown)]


def _items_title(instance: Instance, shown: int, chosen: int) -> str:
    which = "Chosen" if shown == chosen else f"{shown} of the {chosen:,} chosen"
    return f"{which}, with own {value_word(instance.minimize)} plus half of their pairs"


def _draw_dots(ax: Axes, rows: Ints, fill: str, edge: str) -> None:
    ax.plot(np.zeros(len(rows)), rows, "o", markerfacecolor=fill, markeredgecolor=edge, zorder=3)


def _draw_arcs(ax: Axes, pairs: _ChosenPairs, items: Ints, chosen_rows: int) -> None:
    """Join the rows of the strongest pairs by half ellipses, the bolder the larger the profit."""
    ax.set_xlabel(
        "the strongest pairs: blue helps, orange hurts", fontsize=SMALL_FONT, color=GREY, labelpad=0
    )
    row_of = {item: row for row, item in enumerate(items)}
    is_shown = np.isin(pairs.first, items) & np.isin(pairs.second, items)
    weakest_first = np.flatnonzero(is_shown)[:_MAX_ARCS][::-1]  # so that the strongest lie on top
    extra_width = 3.5 if pairs.size < 16 else 1.3
    angles = np.linspace(0, np.pi, 40)

    for first, second, profit in zip(*pairs.at(weakest_first), strict=True):
        top, foot = sorted((row_of[first], row_of[second]))
        reach = ((foot - top) / max(1, chosen_rows - 1)) ** 0.7
        strength = abs(profit / pairs.profits[0])
        ax.plot(
            reach * np.sin(angles),
            (top + foot - (foot - top) * np.cos(angles)) / 2,
            alpha=0.35 + 0.45 * strength,
            linewidth=0.5 + strength * extra_width,
            color=_colour(profit),
        )


def _draw_strip(ax: Axes, chosen: Mask) -> None:
    """Draw all items in a strip. Of very many, a cell shows the share of its items that are chosen."""
    if len(chosen) > _MAX_STRIP_CELLS:
        shades = np.array([part.mean() for part in np.array_split(chosen, _MAX_STRIP_CELLS)])
    else:
        shades = chosen.astype(np.float64)
    pale_to_black = ListedColormap(np.linspace([0.89, 0.89, 0.89], [0.0, 0.0, 0.0], 32))
    ax.imshow(shades[None], pale_to_black, aspect="auto", vmin=0, vmax=1, extent=(0, len(chosen), 0, 1))
    _set_up_panel(ax, title="", labels=[], title_indent=0)
    ax.set_xlabel(f"all {len(chosen):,} items in order; dark where chosen", fontsize=SMALL_FONT, color=GREY)


# The pairs


def _pairs_among(instance: Instance, chosen: Mask) -> _ChosenPairs:
    """Return the chosen pairs that have a profit, the largest in size first."""
    items = np.flatnonzero(chosen)
    among = sparse.triu(exact_form(instance).pair_profits[items][:, items], 1, format="coo")
    pairs = _ChosenPairs(items[among.row], items[among.col], among.data)
    return pairs.at(np.argsort(-np.abs(pairs.profits), kind="stable"))


def _strongest(pairs: _ChosenPairs) -> _ChosenPairs:
    """Return the best and the worst, by falling profit: half of each where there are enough of both."""
    helping = np.flatnonzero(pairs.profits > 0)
    hurting = np.flatnonzero(pairs.profits < 0)
    best = helping[: max(_MAX_PAIRS // 2, _MAX_PAIRS - len(hurting))]
    worst = hurting[: _MAX_PAIRS - len(best)]
    return pairs.at(np.append(best, worst[::-1]))


def _draw_pairs(ax: Axes, instance: Instance, pairs: _ChosenPairs, total: int) -> None:
    """Draw a bar for each of these pairs, which are the strongest of `total`."""
    labels = [
        f"{_name(instance, first, 17)} + {_name(instance, second, 17)}"
        for first, second in zip(pairs.first, pairs.second, strict=True)
    ]
    _set_up_panel(ax, _pairs_title(instance, pairs.size, total), labels, _RIGHT_TITLE_INDENT)

    lengths = np.abs(pairs.profits)
    bars = ax.barh(np.arange(pairs.size), lengths, height=0.68, color=list(map(_colour, pairs.profits)))
    values = [rounded(sign_of(instance) * profit) for profit in pairs.profits]
    ax.bar_label(bars, values, padding=3, fontsize=SMALL_FONT)
    longest = lengths.max(initial=0) or 1
    ax.set(xlim=(0, 1.25 * longest), ylim=(max(1, pairs.size) - 0.5, -0.5))


def _pairs_title(instance: Instance, shown: int, total: int) -> str:
    word = value_word(instance.minimize)
    if total == 0:
        return f"No chosen pair has a {word}"
    if shown < total:
        return f"Pairs by {word}: the {shown} strongest of {total:,}"
    return f"Pairs by {word}"


# The limits


def _gauges(instance: Instance, chosen: Mask) -> list[_Gauge]:
    """Return the weight, and then the rules with limits. Of many, those with the least room come first."""
    rules = exact_form(instance).rules
    gauges = [_Gauge(**rules[k].usage(chosen)) for k in np.flatnonzero(~rules.is_logical)]
    gauges = [gauge for gauge in gauges if gauge.ends]
    if len(gauges) >= _MAX_LIMITS:
        gauges.sort(key=_Gauge.room)
    if instance.capacity is not None:
        gauges.insert(0, _Gauge("weight", instance.weight(chosen), low=None, high=instance.capacity))
    return gauges


def _draw_limits(ax: Axes, gauges: list[_Gauge]) -> None:
    """Draw a row for each of the first limits."""
    shown = gauges[:_MAX_LIMITS]
    for row, gauge in enumerate(shown):
        _draw_gauge(ax, row, gauge)

    title = "Limits"
    if len(shown) < len(gauges):
        title += f": the {len(shown)} tightest of {len(gauges):,}"
    _set_up_panel(ax, title, [_gauge_label(gauge) for gauge in shown], _RIGHT_TITLE_INDENT)
    ax.set(xlim=(0, 1), ylim=(len(shown) - 0.5, -0.5))


def _draw_gauge(ax: Axes, row: int, gauge: _Gauge) -> None:
    """Draw a limit on a scale of its own: the band is what is allowed, and the bar what is used."""
    amounts = np.array([0, gauge.used, *gauge.ends], np.float64)
    zero, level, *ends = 0.9 * (amounts - amounts.min()) / (np.ptp(amounts) or 1)
    band_start = 0 if gauge.low is None else ends[0]
    band_end = 1 if gauge.high is None else ends[-1]

    ax.barh(row, band_end - band_start, height=0.7, left=band_start, color=PALE)
    ax.barh(row, level - zero, height=0.34, left=zero, color=GREY)
    ax.vlines(ends, row - 0.35, row + 0.35, "black", linewidth=1.4, clip_on=False)


def _gauge_label(gauge: _Gauge) -> str:
    low = None if gauge.low is None else rounded(gauge.low)
    high = None if gauge.high is None else rounded(gauge.high)
    return f"{shortened(gauge.name, 32)}\n{rounded(gauge.used)} ({range_text(low, high)})"


# What the panels share


def _set_up_panel(ax: Axes, title: str, labels: Sequence[str], title_indent: float) -> None:
    """Give a panel its title and a label for each row, and take its frame and ticks away."""
    ax.set_title(title, x=title_indent, loc="left", fontsize=10)
    ax.set_yticks(range(len(labels)), labels, **as_text(fontsize=SMALL_FONT))
    ax.set_xticks([])
    ax.tick_params(length=0)
    ax.set_frame_on(False)


def _name(instance: Instance, item: int, length: int) -> str:
    return shortened(instance.names[item] if instance.names else f"item {item}", length)


def _colour(profit: float) -> str:
    return BLUE if profit > 0 else ORANGE

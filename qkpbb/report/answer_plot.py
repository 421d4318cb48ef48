"""A picture of an answer: its items, its strongest pairs, and how full each limit is."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from scipy import sparse

from qkpbb.formats.parsed import sign_of
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.rules import range_text
from qkpbb.report.drawing import BLUE, GREY, ORANGE, PALE, as_text, axes_or_new, picture, rounded, shortened
from qkpbb.report.item_table import chosen_by
from qkpbb.report.points_plot import draw_points
from qkpbb.report.split_plot import MOST_LISTED, draw_split
from qkpbb.result import Choice, Result, Status
from qkpbb.runtime.arrays import Floats, Ints, Mask
from qkpbb.runtime.files import PathLike
from qkpbb.tasks.split.result import Split
from qkpbb.text.words import counted, number_text

_MOST_ITEMS, _MOST_PAIRS, _MOST_ARCS, _MOST_LIMITS = 22, 8, 30, 6
_STRIP_CELLS, _FONT = 1000, 8.5


class _Pairs(NamedTuple):
    """Of the chosen items, the largest first, with profits."""

    first: Ints
    second: Ints
    profits: Floats


def plot_answer(instance: Instance, answer: Result | Choice | Split, ax: Axes | None = None) -> Axes:
    """Draw the chosen items, the pairs that earn or cost most, and how full each limit is.

    The three panels fill `ax`, which is best about 10 by 5.5 inches. Of points, it draws where they
    lie: with more than two coordinates, by their first two principal components. Of a split,
    it draws the teams.
    """
    if isinstance(answer, Split):
        draw_split(ax := axes_or_new(ax, _size_for(instance, answer)), instance, answer)
        ax.set_title(_headline(instance, answer), loc="left", fontsize=12, fontweight="bold")
        return ax
    chosen, ax = chosen_by(instance, answer), axes_or_new(ax, _size_for(instance, answer))
    ax.set_title(_headline(instance, answer), loc="left", fontsize=12, fontweight="bold")
    if points := exact_form(instance).points:
        draw_points(ax, points, chosen, instance.names)
        return ax
    items = np.flatnonzero(chosen)
    among = sparse.triu(exact_form(instance).pair_profits[items][:, items], 1, format="coo")
    order = np.argsort(-np.abs(among.data), kind="stable")
    pairs = _Pairs(items[among.row[order]], items[among.col[order]], among.data[order])
    strongest, limits = _strongest(pairs), _limits(instance, chosen)

    ax.set_axis_off()
    bottom = 0.15 if instance.n > _MOST_ITEMS else 0.03
    _draw_items(ax.inset_axes((0.15, bottom, 0.31, 0.92 - bottom)), instance, chosen, pairs, strongest)
    if instance.n > _MOST_ITEMS:
        _draw_strip(ax.inset_axes((0.0, 0.045, 0.46, 0.03)), chosen)
    height = 0.05 * max(1, len(strongest.profits))
    _draw_pairs(ax.inset_axes((0.74, 0.92 - height, 0.25, height)), instance, strongest, len(order))
    if limits:
        depth = 0.07 * min(len(limits), _MOST_LIMITS)
        _draw_limits(ax.inset_axes((0.74, 0.83 - height - depth, 0.25, depth)), limits)
    return ax


def save_answer(path: PathLike, instance: Instance, answer: Result | Split) -> None:
    with picture(path, _size_for(instance, answer)) as figure:
        plot_answer(instance, answer, figure.subplots())


def _size_for(instance: Instance, answer: object) -> tuple[float, float]:
    if exact_form(instance).points:
        return 7.5, 6.5
    if isinstance(answer, Split):
        return 9, 1.6 + 0.42 * (len(answer.teams) if len(answer.teams) <= MOST_LISTED else 8)
    return 10, 4.4 if instance.n <= 14 and len(exact_form(instance).rules) <= 3 else 5.6


def _headline(instance: Instance, answer: Result | Choice | Split) -> str:
    value = (
        f"cost {number_text(answer.cost)}" if instance.minimize else f"profit {number_text(answer.objective)}"
    )
    items = counted(instance.n, "item")
    if isinstance(answer, Split):
        text = f"{items} in {counted(len(answer.teams), 'team')}, {value}"
    else:
        text = f"{len(answer.items):,} of {items}, {value}"
    if isinstance(answer, Choice):
        return text
    return f"{text}: " + (
        "optimal" if answer.status is Status.OPTIMAL else f"not proven, gap {100 * answer.gap:.3g}%"
    )


def _strongest(pairs: _Pairs) -> _Pairs:
    """The best and the worst, half of each where there are enough of both."""
    gains, losses = np.flatnonzero(pairs.profits > 0), np.flatnonzero(pairs.profits < 0)
    gains = gains[: max(_MOST_PAIRS // 2, _MOST_PAIRS - len(losses))]
    kept = np.append(gains, losses[: _MOST_PAIRS - len(gains)][::-1])
    return _Pairs._make(part[kept] for part in pairs)


def _draw_items(ax: Axes, instance: Instance, chosen: Mask, pairs: _Pairs, strongest: _Pairs) -> None:
    """A row for each item that matters most, with arcs for the pairs among them."""
    shares = instance.item_profits + exact_form(instance).pair_profits @ chosen.astype(np.float64) / 2
    ranked = np.lexsort((-np.abs(shares), ~chosen))
    if instance.n > _MOST_ITEMS:
        named = np.isin(ranked, [strongest.first, strongest.second])
        shown = np.append(ranked[named], ranked[~named & chosen[ranked]])[:_MOST_ITEMS]
        ranked = ranked[np.isin(ranked, shown)]
    rows, is_in = np.arange(len(ranked)), chosen[ranked]
    _panel(
        ax,
        _items_title(instance, int(is_in.sum()), int(chosen.sum())),
        [_name(instance, k, 22) for k in ranked],
        -0.48,
    )
    ax.set(xlim=(-0.36, 1.02), ylim=(max(len(rows), 8) - 0.5, -0.5))
    for wanted, fill, edge in ((is_in, "black", "black"), (~is_in, "white", GREY)):
        ax.plot(0 * rows[wanted], rows[wanted], "o", markerfacecolor=fill, markeredgecolor=edge, zorder=3)
    for row, label in enumerate(ax.get_yticklabels()):
        label.set_color("black" if is_in[row] else GREY)
        if is_in[row]:
            share = rounded(sign_of(instance) * shares[ranked[row]] + 0.0)
            ax.text(-0.05, row, share, ha="right", va="center", fontsize=_FONT, color=GREY)

    if len(pairs.profits):
        ax.set_xlabel("the strongest pairs: blue helps, orange hurts", fontsize=_FONT, color=GREY, labelpad=0)
    place = np.full(instance.n, -1)
    place[ranked] = rows
    turn = np.linspace(0, np.pi, 40)
    for k in np.flatnonzero((place[pairs.first] >= 0) & (place[pairs.second] >= 0))[:_MOST_ARCS][::-1]:
        top, foot = sorted((place[pairs.first[k]], place[pairs.second[k]]))
        reach, size = (
            ((foot - top) / max(1, is_in.sum() - 1)) ** 0.7,
            abs(pairs.profits[k] / pairs.profits[0]),
        )
        ax.plot(
            reach * np.sin(turn), (top + foot - (foot - top) * np.cos(turn)) / 2, alpha=0.35 + 0.45 * size,
            linewidth=0.5 + size * (3.5 if len(pairs.profits) < 16 else 1.3), color=_colour(pairs.profits[k]),
        )  # fmt: skip


def _items_title(instance: Instance, shown: int, chosen: int) -> str:
    which = "Chosen" if shown == chosen else f"{shown} of the {chosen:,} chosen"
    return f"{which}, with own {'cost' if instance.minimize else 'profit'} plus half of their pairs"


def _draw_strip(ax: Axes, chosen: Mask) -> None:
    if len(chosen) > _STRIP_CELLS:
        shades = np.array([part.mean() for part in np.array_split(chosen, _STRIP_CELLS)])
    else:
        shades = chosen.astype(np.float64)
    colours = ListedColormap(np.linspace([0.89] * 3, [0.0] * 3, 32))
    ax.imshow(shades[None], colours, aspect="auto", vmin=0, vmax=1, extent=(0, len(chosen), 0, 1))
    _panel(ax, "", [], 0)
    ax.set_xlabel(f"all {len(chosen):,} items in order; dark where chosen", fontsize=_FONT, color=GREY)


def _draw_pairs(ax: Axes, instance: Instance, pairs: _Pairs, count: int) -> None:
    word = "cost" if instance.minimize else "profit"
    title = f"Pairs by {word}" + f": the {len(pairs.profits)} strongest of {count:,}" * (
        count > len(pairs.profits)
    )
    labels = [f"{_name(instance, i, 17)} + {_name(instance, j, 17)}" for i, j, _ in zip(*pairs, strict=True)]
    _panel(ax, title if count else f"No chosen pair has a {word}", labels, -0.96)
    sizes = np.abs(pairs.profits)
    bars = ax.barh(np.arange(len(sizes)), sizes, 0.68, color=list(map(_colour, pairs.profits)))
    ax.bar_label(
        bars, [rounded(sign_of(instance) * each) for each in pairs.profits], padding=3, fontsize=_FONT
    )
    ax.set(xlim=(0, 1.25 * (sizes.max(initial=0) or 1)), ylim=(max(1, len(sizes)) - 0.5, -0.5))


def _limits(instance: Instance, chosen: Mask) -> list[dict[str, Any]]:
    """The weight, and then the rules that have least room left."""
    rules = exact_form(instance).rules
    uses = [rules[k].usage(chosen) for k in np.flatnonzero(~rules.is_logical)]
    uses = [use for use in uses if _ends(use)]
    if len(uses) >= _MOST_LIMITS:
        uses.sort(key=lambda use: min(abs(use["used"] - end) / (abs(end) or 1) for end in _ends(use)))
    weight = {"name": "weight", "used": instance.weight(chosen), "low": None, "high": instance.capacity}
    return [weight] * (instance.capacity is not None) + uses


def _ends(use: dict[str, Any]) -> list[float]:
    return [end for end in (use["low"], use["high"]) if end is not None]


def _draw_limits(ax: Axes, limits: list[dict[str, Any]]) -> None:
    """Each on a scale of its own: the bar is what is used, and the band what is allowed."""
    shown = limits[:_MOST_LIMITS]
    title = "Limits" + f": the {len(shown)} tightest of {len(limits):,}" * (len(limits) > len(shown))
    labels = []
    for row, use in enumerate(shown):
        used, low, high = (None if use[key] is None else float(use[key]) for key in ("used", "low", "high"))
        marks = np.array([0, use["used"], *_ends(use)], np.float64)
        zero, level, *ends = 0.9 * (marks - marks.min()) / (np.ptp(marks) or 1)
        start, stop = 0 if low is None else ends[0], 1 if high is None else ends[-1]
        ax.barh(row, stop - start, 0.7, start, color=PALE)
        ax.barh(row, level - zero, 0.34, zero, color=GREY)
        ax.vlines(ends, row - 0.35, row + 0.35, "black", linewidth=1.4, clip_on=False)
        allowed = range_text(*(None if end is None else rounded(end) for end in (low, high)))
        labels.append(f"{shortened(use['name'], 32)}\n{rounded(used or 0)} ({allowed})")
    _panel(ax, title, labels, -0.96)
    ax.set(xlim=(0, 1), ylim=(len(shown) - 0.5, -0.5))


def _panel(ax: Axes, title: str, labels: Sequence[str], indent: float) -> None:
    ax.set_title(title, x=indent, loc="left", fontsize=10)
    ax.set_yticks(range(len(labels)), labels, **as_text(fontsize=_FONT))
    ax.set_xticks([])
    ax.tick_params(length=0)
    ax.set_frame_on(False)


def _name(instance: Instance, item: int, length: int) -> str:
    return shortened(instance.names[item] if instance.names else f"item {item}", length)


def _colour(profit: float) -> str:
    return BLUE if profit > 0 else ORANGE

"""A picture of a split: a bar for each team, with its members."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from qkpbb.problem.instance import Instance, exact_form
from qkpbb.report.drawing import BLUE, GREY, ORANGE, PALE, as_text, rounded, shortened
from qkpbb.report.item_table import teams_by
from qkpbb.report.points_plot import in_the_plane
from qkpbb.tasks.split.result import Split
from qkpbb.text.words import listed_items

MOST_LISTED = 24
_MARKERS = "os^DvP"


def draw_split(ax: Axes, instance: Instance, split: Split) -> None:
    numbers, word = teams_by(instance, split), "cost" if split.minimize else "profit"
    if points := exact_form(instance).points:
        places, titles = in_the_plane(points)
        ax.plot(*places[numbers == 0].T, ".", color=PALE)
        for k, team in enumerate(split.teams):
            marker, colour = _MARKERS[(k + k // 10) % len(_MARKERS)], colormaps["tab10"](k % 10)
            ax.plot(
                *places[team].T, marker, color=colour, ms=7 if split.n < 300 else 3, label=f"team {k + 1}"
            )
        ax.set(xlabel=titles[0], ylabel=titles[1])
        if len(split.teams) <= MOST_LISTED:
            ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
        return
    profits, rows = np.array(split.values, np.float64), np.arange(1, len(split.teams) + 1)
    values, colours = 0 - profits if split.minimize else profits, np.where(profits < 0, ORANGE, BLUE).tolist()
    ax.spines[["top", "right"]].set_visible(False)
    if len(rows) > MOST_LISTED:
        ax.bar(rows, np.sort(values)[::-1], 1, color=BLUE)
        ax.set(xlabel=f"teams, by their {word}", ylabel=word)
        return
    ax.bar_label(
        ax.barh(rows, values, 0.6, color=colours), list(map(rounded, values)), padding=3, fontsize=8.5
    )
    ax.set_yticks(rows, [_members(split, k) for k in range(len(rows))], **as_text(fontsize=8.5))
    ax.set(ylim=(len(rows) + 0.6, 0.4), xlabel=word)
    ax.margins(x=0.15)
    if split.left_out:
        text = shortened(listed_items(split.left_out_names or split.left_out), 70)
        ax.set_xlabel(f"{word}\nleft out: {text}", **as_text(color=GREY))


def _members(split: Split, k: int) -> str:
    weight = (
        f", weight {split.weights[k]} of {split.capacities[k]}"
        if split.weights and split.capacities[k] is not None
        else ""
    )
    return f"team {k + 1}{weight}\n{shortened(listed_items((split.names or split.teams)[k]) or 'empty', 60)}"

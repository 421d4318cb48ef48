"""A picture of a split: a bar for each team, with its members; or of points, a colour for each team.

survey_plot.py draws the teams of a roster with wishes or a balance.
"""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from qkpbb.problem.instance import Instance, exact_form, survey_of
from qkpbb.problem.points import Points
from qkpbb.report.answers import NO_TEAM, teams_by, value_word
from qkpbb.report.drawing import BLUE, GREY, ORANGE, PALE, SMALL_FONT, Size, as_text, rounded, shortened
from qkpbb.report.points_plot import in_the_plane
from qkpbb.report.survey_plot import draw_survey, survey_size
from qkpbb.runtime.arrays import Floats, Ints
from qkpbb.tasks.split.result import Split
from qkpbb.text.words import listed_items

_MAX_LISTED = 24  # of more teams, none is named
_MAX_ROWS = 100  # of a roster's teams
_MARKERS = "os^DvP"


def split_size(instance: Instance, split: Split) -> Size:
    """Return the best size for the rows of a roster's teams, or for the bars."""
    survey = survey_of(instance)
    if survey and 0 < len(split.teams) <= _MAX_ROWS:
        return survey_size(survey, split)
    rows = len(split.teams) if len(split.teams) <= _MAX_LISTED else 8
    return 9, 1.6 + 0.42 * rows


def draw_split(ax: Axes, instance: Instance, split: Split) -> None:
    """Draw the teams in the way that suits the problem and their number."""
    teams = teams_by(instance, split)
    points = exact_form(instance).points
    if points:
        _draw_teams_of_points(ax, points, split, teams)
        return

    survey = survey_of(instance)
    if survey and len(split.teams) <= _MAX_ROWS:
        draw_survey(ax, survey, split)
        return

    ax.spines[["top", "right"]].set_visible(False)
    if len(split.teams) <= _MAX_LISTED:
        _draw_named_bars(ax, split)
    else:
        _draw_sorted_bars(ax, split)


def _draw_teams_of_points(ax: Axes, points: Points, split: Split, teams: Ints) -> None:
    """Draw each team's points in a look of its own, and those that are left out faintly."""
    places, x_label, y_label = in_the_plane(points)
    ax.plot(*places[teams == NO_TEAM].T, ".", color=PALE)

    colours = colormaps["tab10"]
    size = 7 if split.n < 300 else 3
    for k, members in enumerate(split.teams):
        rounds, colour = divmod(k, colours.N)
        marker = _MARKERS[(k + rounds) % len(_MARKERS)]  # shifted each time that the colours come round
        ax.plot(*places[members].T, marker, color=colours(colour), markersize=size, label=f"team {k + 1}")

    ax.set(xlabel=x_label, ylabel=y_label)
    if len(split.teams) <= _MAX_LISTED:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)


def _draw_named_bars(ax: Axes, split: Split) -> None:
    """Draw a bar for each team beside its members, and name those that are left out below."""
    count = len(split.teams)
    rows = np.arange(1, count + 1)
    values = _values(split)
    colours = [ORANGE if profit < 0 else BLUE for profit in split.values]

    bars = ax.barh(rows, values, height=0.6, color=colours)
    ax.bar_label(bars, list(map(rounded, values)), padding=3, fontsize=SMALL_FONT)
    ax.set_yticks(rows, [_team_label(split, k) for k in range(count)], **as_text(fontsize=SMALL_FONT))

    word = value_word(split.minimize)
    ax.set(ylim=(count + 0.6, 0.4), xlabel=word)
    ax.margins(x=0.15)
    if split.left_out:
        left_out = shortened(listed_items(split.left_out_names or split.left_out), 70)
        ax.set_xlabel(f"{word}\nleft out: {left_out}", **as_text(color=GREY))


def _draw_sorted_bars(ax: Axes, split: Split) -> None:
    """Draw the teams' values side by side, the largest first."""
    word = value_word(split.minimize)
    ranks = np.arange(1, len(split.teams) + 1)
    ax.bar(ranks, np.sort(_values(split))[::-1], width=1, color=BLUE)
    ax.set(xlabel=f"teams, by their {word}", ylabel=word)


def _values(split: Split) -> Floats:
    """Return the teams' values, with the user's sign."""
    profits = np.array(split.values, np.float64)
    return 0 - profits if split.minimize else profits


def _team_label(split: Split, k: int) -> str:
    """Name a team, with its weight if that has a limit, and list its members below."""
    title = f"team {k + 1}"
    if split.weights and split.capacities[k] is not None:
        title += f", weight {split.weights[k]} of {split.capacities[k]}"
    members = listed_items(split.names[k] if split.names else split.teams[k])
    return f"{title}\n{shortened(members or 'empty', 60)}"

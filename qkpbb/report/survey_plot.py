"""A picture of a roster's teams: a row for each, with its members' wishes and with its sums and mixes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from qkpbb.problem.balance import CategoryColumn, NumberColumn
from qkpbb.problem.survey import Survey
from qkpbb.problem.wishes import WishOutcome
from qkpbb.report.drawing import BLUE, GREY, ORANGE, PALE, SMALL_FONT, Size, as_text, rounded, shortened
from qkpbb.tasks.split.result import Split
from qkpbb.tasks.survey_text import all_wishes_text

_NAMES_A_LINE = 3
_MAX_LINES = 100  # of names, in all teams together
_MAX_NAME = 20  # characters
_MAX_DOTS = 5  # more wishes are written as a count
_MAX_PANELS = 5
_MAX_COLOURS = 9  # further categories are drawn as one

# In inches.
_NAMES_WIDTH = 6.2
_PANEL_WIDTH = 2.1
_GAP = 0.35
_LINE_HEIGHT = 0.19
_ROW_MARGIN = 0.2
_ABOVE = 0.45
_BELOW = 0.9

_MET = "\N{BLACK CIRCLE}"
_UNMET = "\N{WHITE CIRCLE}"
_UNWANTED = "\N{MULTIPLICATION SIGN}"


def survey_size(survey: Survey, split: Split) -> Size:
    """Return the best size for the picture."""
    panels = min(len(survey.balanced), _MAX_PANELS)
    rows_height = len(split.teams) * (_ROW_MARGIN + _LINE_HEIGHT * _lines_a_team(split))
    return _NAMES_WIDTH + panels * (_GAP + _PANEL_WIDTH) + _GAP, _ABOVE + rows_height + _BELOW


def draw_survey(ax: Axes, survey: Survey, split: Split) -> None:
    """Draw the teams' members, and beside them a panel for each balanced column."""
    width, height = survey_size(survey, split)
    ax.set_axis_off()

    def panel(left: float, inches: float) -> Axes:
        box = (left / width, _BELOW / height, inches / width, 1 - (_ABOVE + _BELOW) / height)
        return _with_rows(ax.inset_axes(box), len(split.teams))

    _draw_members(panel(0, _NAMES_WIDTH), survey, split)
    for place, column in enumerate(survey.balanced[:_MAX_PANELS]):
        beside = panel(_NAMES_WIDTH + _GAP + place * (_GAP + _PANEL_WIDTH), _PANEL_WIDTH)
        beside.set_title(shortened(column.title, 30), loc="left", **as_text(fontsize=10))
        if isinstance(column, NumberColumn):
            _draw_numbers(beside, column, split.teams)
        else:
            _draw_mixes(beside, column, split.teams)


def _lines_a_team(split: Split) -> int:
    """Return how many lines of names each team gets."""
    needed = math.ceil(max(map(len, split.teams)) / _NAMES_A_LINE)
    return max(2, min(needed, _MAX_LINES // len(split.teams)))


def _with_rows(ax: Axes, team_count: int) -> Axes:
    """Give a panel a row for each team: that of team k, from 0, lies between k and k + 1."""
    ax.set(ylim=(team_count, 0), yticks=[])
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(PALE)
    ax.tick_params(labelsize=SMALL_FONT, color=PALE)
    for row in range(team_count):
        ax.axhline(row, color=PALE, linewidth=0.8)
    return ax


def _draw_members(ax: Axes, survey: Survey, split: Split) -> None:
    """Write each team's members, each with a dot for every wish."""
    outcomes = [WishOutcome([], [], [])] * split.n
    if survey.wishes:
        outcomes = survey.wishes.outcomes(split.teams)
    ax.set(xlim=(-0.4, _NAMES_A_LINE), xticks=[])
    lines = _lines_a_team(split)

    for row, team in enumerate(split.teams):
        ax.text(-0.4, row + 0.5, f"team {row + 1}", va="center", fontsize=SMALL_FONT, fontweight="bold")
        names = split.names[row] if split.names else team
        members = list(zip(names, (outcomes[item] for item in team), strict=True))
        for place, (text, colour) in enumerate(_member_texts(members, lines * _NAMES_A_LINE)):
            line, column = divmod(place, _NAMES_A_LINE)
            height = row + (line + 1) / (lines + 1)
            ax.text(column, height, text, va="center", **as_text(fontsize=SMALL_FONT, color=colour))

    remarks = []
    if split.wishes is not None:
        ax.set_title(f"wishes: {all_wishes_text(split.wishes)}", loc="left", fontsize=10)
        remarks.append(f"{_MET} met   {_UNMET} not met   {_UNWANTED} unwanted company   orange: no wish met")
    if split.left_out:
        left_out = ", ".join(map(str, split.left_out_names or split.left_out))
        remarks.append(f"left out: {shortened(left_out, 70)}")
    ax.set_xlabel("\n".join(remarks), loc="left", **as_text(fontsize=SMALL_FONT, color=GREY))


def _member_texts(members: list[tuple[object, WishOutcome]], room: int) -> list[tuple[str, str]]:
    """Return a text and a colour for each member. If they are too many, those without a wish come first."""
    rest = []
    if len(members) > room:
        rest = [(f"and {len(members) - room + 1:,} more", GREY)]
        members = sorted(members, key=lambda member: not member[1].got_none)[: room - 1]
    texts = [
        (f"{shortened(name, _MAX_NAME)} {_dots(outcome)}", ORANGE if outcome.got_none else "black")
        for name, outcome in members
    ]
    return texts + rest


def _dots(outcome: WishOutcome) -> str:
    """Show an item's wishes in a few signs."""
    met = len(outcome.met)
    made = met + len(outcome.unmet)
    dots = _MET * met + _UNMET * (made - met) if made <= _MAX_DOTS else f"{met}/{made}"
    return dots + _UNWANTED * min(len(outcome.unwanted), _MAX_DOTS)


def _draw_numbers(ax: Axes, column: NumberColumn, teams: Sequence[Sequence[int]]) -> None:
    """Draw each member's number and each team's mean, against the mean of all. Write the sums."""
    ax.axvline(float(column.mean), color=GREY, linewidth=0.8, linestyle=":")
    for row, team in enumerate(teams):
        numbers = np.array(column.given_among(team), np.float64)
        if not len(numbers):
            continue
        ax.plot(numbers, np.full(len(numbers), row + 0.62), "o", color=GREY, alpha=0.45, markersize=4)
        ax.plot(numbers.mean(), row + 0.62, "D", color=BLUE, markersize=5)
        label = f"sum {rounded(numbers.sum())}"
        ax.text(0, row + 0.28, label, transform=ax.get_yaxis_transform(), va="center", fontsize=SMALL_FONT)
    ax.locator_params(axis="x", nbins=4)
    ax.set_xlabel("\N{BLACK DIAMOND} mean; dotted: of all", fontsize=SMALL_FONT, color=GREY)


def _draw_mixes(ax: Axes, column: CategoryColumn, teams: Sequence[Sequence[int]]) -> None:
    """Draw a bar for each team, with a part for each category."""
    by_team = [column.counts_among(team) for team in teams]
    largest = sorted(column.shares, key=column.shares.__getitem__, reverse=True)[:_MAX_COLOURS]
    parts = [(name, [counts[name] for counts in by_team]) for name in column.shares if name in largest]
    if len(parts) < len(column.shares):
        parts.append(
            ("others", [counts.total() - sum(counts[name] for name in largest) for counts in by_team])
        )

    rows = np.arange(len(teams)) + 0.5
    lefts = np.zeros(len(teams))
    all_bars = []
    for place, (_, sizes) in enumerate(parts):
        colour = colormaps["Set3"](place + 4 if place < 8 else place - 8)  # its first ones are too pale
        bars = ax.barh(rows, sizes, height=0.5, left=lefts, color=colour, edgecolor="white")
        ax.bar_label(bars, [str(size or "") for size in sizes], label_type="center", fontsize=SMALL_FONT)
        lefts += sizes
        all_bars.append(bars)

    ax.set(xticks=[])
    legend = ax.legend(
        all_bars,
        [f" {shortened(name, 14)}" for name, _ in parts],  # a legend leaves out what starts with _
        loc="upper left",
        bbox_to_anchor=(0, 0),
        ncols=2,
        frameon=False,
        fontsize=SMALL_FONT,
        handlelength=0.9,
        handletextpad=0.1,
        columnspacing=0.8,
        borderpad=0,
        labelspacing=0.2,
    )
    for text in legend.get_texts():
        text.set(**as_text())

"""A picture of the items along a curve: a row for each item, and the limit from left to right."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from numpy.typing import NDArray

from qkpbb.report.drawing import BLUE, ORANGE, PALE, as_text, rounded, shortened
from qkpbb.tasks.frontier.steps import Curve, Piece
from qkpbb.tasks.frontier.varied import AT_LEAST, EXACTLY

MAX_MARKS = 150  # more steps cannot be told apart

_MAX_ROOMY = 30  # more items get narrow rows and small labels
_MAX_LABELLED = 120  # more get no labels
_MAX_ROWS = 1600  # of more items, a regular sample is drawn
_MAX_TICKS = 12
_COLUMNS = 1600
_STRIPE_REACH = 2  # a proven step is drawn at least so many columns to each side


class _Shade(IntEnum):
    """What a pixel says about its item."""

    NOT_CHOSEN = 0
    NOT_SOLVED = 1
    CHOSEN = 2
    CHOSEN_WITHOUT_PROOF = 3


_COLOURS = ["white", PALE, BLUE, ORANGE]  # in the order of the shades


class _Image(NamedTuple):
    """A `_Shade` for each item and each column, and the range of x that the columns span."""

    pixels: NDArray[np.int8]
    left: float
    right: float


def drawn_pieces(curve: Curve) -> list[Piece]:
    """Return the pieces as they are drawn. Those of an exact limit are centred on their values."""
    if curve.sense != EXACTLY:
        return list(curve.pieces)

    *others, last = curve.pieces
    width = min((piece.end - piece.start for piece in others), default=1)
    pieces = [*others, last._replace(end=last.start + width)]
    return [piece._replace(start=piece.start - width / 2, end=piece.end - width / 2) for piece in pieces]


def items_of(curve: Curve) -> list[int]:
    """Return the items that any step has, in the order in which they enter as the limit loosens."""
    steps = reversed(curve) if curve.sense == AT_LEAST else iter(curve)
    return list(dict.fromkeys(item for step in steps for item in step.items))


def items_height(count: int) -> float:
    """Return the height in inches that the rows of so many items need."""
    if count > _MAX_LABELLED:
        return 5
    row_height = 0.2 if count <= _MAX_ROOMY else 0.095
    return min(12.0, 0.8 + count * row_height)


def draw_items(ax: Axes, curve: Curve, items: list[int], names: tuple[str, ...] | None) -> None:
    """Draw a row for each item, coloured where it is chosen."""
    if not items:
        ax.set_yticks([])
        return
    shown = items[:: len(items) // _MAX_ROWS + 1]
    image = _by_steps(ax, curve, shown) if curve.is_sampled else _along_the_limit(curve, shown)
    ax.imshow(
        image.pixels,
        ListedColormap(_COLOURS),
        aspect="auto",
        interpolation="nearest",
        vmin=0,
        vmax=len(_COLOURS) - 1,
        extent=(image.left, image.right, len(shown) - 0.5, -0.5),
    )

    if len(items) > _MAX_LABELLED:
        ax.set(yticks=[], ylabel=f"{len(items)} items, in the order that they enter")
    else:
        _label_rows(ax, [names[item] if names else item for item in shown], image.left, image.right)


def _by_steps(ax: Axes, curve: Curve, items: list[int]) -> _Image:
    """Give each step a column and a tick. Between the steps of a sampled curve, there is nothing to show."""
    pixels = np.zeros((len(items), len(curve)), np.int8)
    for column, step in enumerate(curve):
        shade = _Shade.CHOSEN if step.proven else _Shade.CHOSEN_WITHOUT_PROOF
        pixels[np.isin(items, step.items), column] = shade

    columns = range(0, len(curve), len(curve) // _MAX_TICKS + 1)
    ax.set_xticks(columns, [rounded(curve[column]._place) for column in columns])
    if len(curve) <= _MAX_ROOMY:
        ax.vlines(np.arange(len(curve)) + 0.5, -0.5, len(items) - 0.5, "white", linewidth=3)
    return _Image(pixels, left=-0.5, right=len(curve) - 0.5)


def _along_the_limit(curve: Curve, items: list[int]) -> _Image:
    """Lay the pieces out on the limit's own scale."""
    pieces = drawn_pieces(curve)
    span = pieces[-1].end - pieces[0].start
    margin = 0.012 * (span or 1)  # so that a step at the very end shows
    left = pieces[0].start - margin
    right = pieces[-1].end + margin

    pixels = _pixels(pieces, items, left, right)
    if len(curve) <= MAX_MARKS and curve.sense != EXACTLY:
        _add_stripes(pixels, curve, items, left, right)
    return _Image(pixels, left, right)


def _pixels(pieces: list[Piece], items: list[int], left: float, right: float) -> NDArray[np.int8]:
    """Return a `_Shade` for each item and each column from left to right."""
    inner_ends = [piece.end for piece in pieces[:-1]]
    piece_of_column = np.searchsorted(inner_ends, np.linspace(left, right, _COLUMNS))

    pixels = np.zeros((len(items), _COLUMNS), np.int8)
    for k in np.unique(piece_of_column):
        pixels[:, piece_of_column == k] = _column_for(pieces[k], items)
    return pixels


def _column_for(piece: Piece, items: list[int]) -> NDArray[np.int8]:
    """Return each item's `_Shade` within a piece, as a column."""
    step = piece.step
    background = _Shade.NOT_CHOSEN if piece.is_settled else _Shade.NOT_SOLVED
    column = np.full((len(items), 1), background, np.int8)
    if step is None:
        return column

    # A proven step says nothing of an open piece beyond its own place, where it gets a stripe.
    if piece.is_settled:
        column[np.isin(items, step.items)] = _Shade.CHOSEN
    elif not step.proven:
        column[np.isin(items, step.items)] = _Shade.CHOSEN_WITHOUT_PROOF
    return column


def _add_stripes(pixels: NDArray[np.int8], curve: Curve, items: list[int], left: float, right: float) -> None:
    """Draw a narrow stripe at each proven step, so that even the shortest one shows."""
    for step in curve:
        middle = round((step._place - left) / (right - left) * (_COLUMNS - 1))
        if step.proven and _STRIPE_REACH <= middle < _COLUMNS:
            shades = np.where(np.isin(items, step.items), _Shade.CHOSEN, _Shade.NOT_CHOSEN)
            pixels[:, middle - _STRIPE_REACH : middle + _STRIPE_REACH + 1] = shades[:, None]


def _label_rows(ax: Axes, names: list[object], left: float, right: float) -> None:
    """Name each row, and part the rows by white lines."""
    is_roomy = len(names) <= _MAX_ROOMY
    rows = np.arange(len(names))
    ax.set_yticks(rows, [shortened(name, 40) for name in names], **as_text(fontsize=9 if is_roomy else 6))
    ax.hlines(rows + 0.5, left, right, "white", linewidth=2 if is_roomy else 0.6)
    ax.set(xlim=(left, right), ylabel="items chosen")

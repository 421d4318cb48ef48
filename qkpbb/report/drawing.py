"""What all pictures share: colours, fonts for users' words, and saving to a file."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qkpbb.runtime.files import PathLike, replacing
from qkpbb.text.words import printable

Size = tuple[float, float]  # a figure's width and height, in inches

# These are apart for the colour-blind too.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREEN = "#009E73"
GREY = "#777777"
PALE = "#E2E2E2"

SMALL_FONT = 8.5

_FALLBACK_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "PingFang SC", "Microsoft YaHei", "Malgun Gothic")
_END_KEPT = 6  # characters of a shortened name
_DOTS_AN_INCH = 130

_log = logging.getLogger("qkpbb")


def axes_or_new(ax: Axes | None, size: Size) -> Axes:
    """Return the user's axes, or else those of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot  # a notebook shows only the figures that pyplot made

    _, new_axes = pyplot.subplots(figsize=size, layout="constrained")
    return new_axes


def as_text(**style: object) -> dict[str, Any]:
    """Return matplotlib's arguments for a user's words: no formula, and a font that has the letters."""
    families = [*matplotlib.rcParams["font.family"], *_installed_fallback_fonts()]
    return {"parse_math": False, "usetex": False, "fontfamily": families, **style}


@cache
def _installed_fallback_fonts() -> list[str]:
    installed = font_manager.get_font_names()
    return [name for name in _FALLBACK_FONTS if name in installed]


def shortened(name: object, length: int) -> str:
    """Cut a name to a length. Both ends stay, since names often differ only at one."""
    text = printable(str(name))
    if len(text) <= length:
        return text
    start_kept = length - _END_KEPT - 1
    return f"{text[:start_kept]}\N{HORIZONTAL ELLIPSIS}{text[-_END_KEPT:]}"


def rounded(number: float) -> str:
    """Write a number for a label: with five digits, or whole and with commas if it is large."""
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e15 else f"{number:.5g}"


@contextmanager
def picture(path: PathLike, size: Size) -> Iterator[Figure]:
    """Give a figure to draw on, and then save it in the format that the path's ending names."""
    file_format = Path(path).suffix[1:].lower()
    figure = Figure(size, layout="constrained")

    # Publishers refuse Type 3 fonts. SVG keeps its text, so that a browser finds fonts for any script.
    with (
        matplotlib.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.filterwarnings("always", "Glyph")
        yield figure
        with replacing(path) as stream:
            figure.savefig(stream, format=file_format, dpi=_DOTS_AN_INCH)

    lacks_letters = any("Glyph" in str(warning.message) for warning in caught)
    if lacks_letters and file_format != "svg":
        _log.warning("%s: the fonts here lack some letters; .svg would show them", path)

"""What all pictures share."""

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

BLUE, ORANGE, GREY, PALE = "#0072B2", "#D55E00", "#777777", "#E2E2E2"  # apart for the colour-blind too

_WIDE_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "PingFang SC", "Microsoft YaHei", "Malgun Gothic")


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # a notebook shows only its figures

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def as_text(**style: Any) -> dict[str, Any]:
    """For a user's words: no formula, and in a font that has them if there is one."""
    families = [*matplotlib.rcParams["font.family"], *_wide_fonts()]
    return {"parse_math": False, "usetex": False, "fontfamily": families, **style}


def shortened(name: object, length: int) -> str:
    """Both ends stay, since names often differ only at one."""
    text = printable(str(name))
    return text if len(text) <= length else f"{text[: length - 7]}\u2026{text[-6:]}"


def rounded(number: float) -> str:
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e15 else f"{number:.5g}"


@contextmanager
def picture(path: PathLike, size: tuple[float, float]) -> Iterator[Figure]:
    """Publishers refuse Type 3 fonts. SVG keeps its text, so that a browser finds fonts for any script."""
    kind, figure = Path(path).suffix[1:].lower(), Figure(size, layout="constrained")
    with (
        matplotlib.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.filterwarnings("always", "Glyph")
        yield figure
        with replacing(path) as stream:
            figure.savefig(stream, format=kind, dpi=130)
    if kind != "svg" and any("Glyph" in str(each.message) for each in caught):
        logging.getLogger("qkpbb").warning("%s: the fonts here lack some letters; .svg would show them", path)


@cache
def _wide_fonts() -> list[str]:
    installed = font_manager.get_font_names()
    return [name for name in _WIDE_FONTS if name in installed]

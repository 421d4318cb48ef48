"""Escape text, so that Markdown, LaTeX and notebooks show it as it is."""

import html
import re

_SPECIAL_IN_MARKDOWN = re.compile(r"[\\`*_\[\]|$~]")
_SPECIAL_IN_NOTEBOOKS = re.compile(r"[$\\]")
_LATEX_SPELLINGS = str.maketrans(
    {
        "&": r"\&",
        "%": r"\%",
        "$": r"\$",
        "#": r"\#",
        "_": r"\_",
        "{": r"\{",
        "}": r"\}",
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these would be read as arguments of the line break before it.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)


def without_controls(text: str) -> str:
    """Put a space in place of each character that is not printable, such as a line break."""
    return "".join(character if character.isprintable() else " " for character in text)


def for_markdown(text: str) -> str:
    """Escape Markdown's own marks, and the HTML that it would pass through."""
    return _SPECIAL_IN_MARKDOWN.sub(r"\\\g<0>", html.escape(text, quote=False))


def for_latex(text: str) -> str:
    """Escape each character that LaTeX would not simply print."""
    return without_controls(text).translate(_LATEX_SPELLINGS)


def for_notebook(text: str) -> str:
    """Escape HTML and formulas.

    A notebook sets what stands between dollar signs as a formula, unless tags come between.
    """
    return _SPECIAL_IN_NOTEBOOKS.sub(r"<span>\g<0></span>", html.escape(text))

"""Labelled lines, such as a result's summary, as text and as HTML.

A fact is a label and a text. One with no label, or an indented one, belongs to the fact above:

    limits       budget: 9 (at most 10)
                 size: 4 (exactly 4)
    solutions    2, of which 2 are proven
      2          95, weight 12: drop oak; add elm
"""

from collections.abc import Iterable, Iterator

from qkpbb.text.escaping import for_notebook
from qkpbb.text.table import NOTEBOOK_FLUSH_LEFT, html_table

Fact = tuple[str, str]

_LABEL_WIDTH = 12  # fixed, so that facts which are printed later line up with the summary
_MAX_NOTEBOOK_LINES = 10  # under one label


def under_one_label(label: str, texts: Iterable[str]) -> Iterator[Fact]:
    """Make a fact of each text. Only the first shows the label."""
    for text in texts:
        yield label, text
        label = ""


def facts_text(facts: Iterable[Fact]) -> str:
    """Write a line for each fact."""
    return "\n".join(f"{label:<{_LABEL_WIDTH}} {text}" for label, text in facts)


def facts_html(facts: Iterable[Fact], max_lines: int = _MAX_NOTEBOOK_LINES) -> str:
    """Write a table for a notebook, with a row for each label, and at most so many lines in it."""
    rows = []
    for label, lines in _grouped(facts):
        if len(lines) > max_lines:
            lines = [*lines[:max_lines], "..."]
        head = f"<th {NOTEBOOK_FLUSH_LEFT}>{for_notebook(label)}</th>"
        body = f"<td {NOTEBOOK_FLUSH_LEFT}>{'<br>'.join(map(for_notebook, lines))}</td>"
        rows.append(f"<tr>{head}{body}</tr>")
    return html_table(rows)


def _grouped(facts: Iterable[Fact]) -> list[tuple[str, list[str]]]:
    """Return each label with the lines that belong to it. A label that is repeated at once counts once."""
    groups: list[tuple[str, list[str]]] = []
    lines: list[str] = []
    previous_label = None
    for label, text in facts:
        if label.startswith(" "):
            lines.append(f"{label.strip()}: {text}")
        elif label in ("", previous_label):
            lines.append(text)
        else:
            lines = [text]
            groups.append((label, lines))
        previous_label = label
    return groups

"""The one table, and how it is written as aligned text, Markdown, LaTeX and HTML."""

import html
from collections.abc import Container, Iterable
from dataclasses import dataclass

from qkpbb.text.escaping import for_latex, for_markdown, for_notebook, without_controls

MAX_NOTEBOOK_ROWS = 20

# A notebook sets cells flush right, and has no style sheet of ours.
NOTEBOOK_FLUSH_LEFT = 'style="text-align: left; vertical-align: top; max-width: 48em"'


@dataclass(frozen=True, kw_only=True)
class TextTable:
    """Rows of plain text under a header. Each way of writing the table escapes the cells.

    Attributes:
        header: the title of each column.
        rows: each has a cell for each column.
        flush_left: the columns that hold words, counted from 0. The others are set flush right.
        title, note: the caption. Unlike the cells, Markdown gets them unescaped.
    """

    header: list[str]
    rows: list[list[str]]
    flush_left: Container[int] = (0,)
    title: str = ""
    note: str = ""

    def text(self) -> str:
        """Write the table in aligned columns for a terminal, without its caption."""
        lines = self._lines()
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(self._aligned(cells, widths) for cells in lines)

    def markdown(self) -> str:
        """Write the table in Markdown, with its caption below it."""
        header, *rows = ([for_markdown(cell) for cell in cells] for cells in self._lines())
        rule = ["---" if is_left else "---:" for is_left in self._is_flush_left()]
        table = "".join(f"| {' | '.join(cells)} |\n" for cells in (header, rule, *rows))
        return f"{table}\n{self._caption()}\n"

    def latex(self) -> str:
        """Write the table as a LaTeX float, which needs no package."""
        header, *rows = (" & ".join(map(for_latex, cells)) + r" \\" for cells in self._lines())
        alignments = "".join("l" if is_left else "r" for is_left in self._is_flush_left())
        lines = [
            r"\begin{table}",
            r"\centering",
            r"\caption{" + for_latex(self._caption()) + "}",
            r"\begin{tabular}{" + alignments + "}",
            r"\hline",
            header,
            r"\hline",
            *rows,
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def html(self) -> str:
        """Write the table for a page whose style sheet aligns it, without its caption.

        A table that has only words gets the class `prose`.
        """
        opening = '<table class="prose">' if all(self._is_flush_left()) else "<table>"
        header, *rows = self._lines()
        lines = [_page_row("th", header), *(_page_row("td", cells) for cells in rows)]
        return "\n".join([opening, *lines, "</table>"])

    def notebook_html(self) -> str:
        """Write the table and its note for a notebook. Of many rows, only the first and the last show."""
        header, *rows = self._lines()
        if len(rows) > MAX_NOTEBOOK_ROWS:
            half = MAX_NOTEBOOK_ROWS // 2
            dots = ["..."] * len(header)
            rows = [*rows[:half], dots, *rows[-half:]]

        lines = [self._notebook_row("th", header), *(self._notebook_row("td", cells) for cells in rows)]
        return f"{html_table(lines)}<p>{for_notebook(self.note)}</p>"

    def _lines(self) -> list[list[str]]:
        """Return the header and the rows, with every cell on one line."""
        return [[without_controls(cell) for cell in cells] for cells in (self.header, *self.rows)]

    def _caption(self) -> str:
        return f"{self.title}. {self.note}"

    def _is_flush_left(self) -> list[bool]:
        return [column in self.flush_left for column in range(len(self.header))]

    def _aligned(self, cells: list[str], widths: list[int]) -> str:
        """Pad each cell to its column's width, but put no spaces at the end of the line."""
        padded = []
        for column, (cell, width) in enumerate(zip(cells, widths, strict=True)):
            if column not in self.flush_left:
                padded.append(cell.rjust(width))
            elif column < len(cells) - 1:
                padded.append(cell.ljust(width))
            else:
                padded.append(cell)
        return "  ".join(padded)

    def _notebook_row(self, tag: str, cells: list[str]) -> str:
        parts = []
        for column, cell in enumerate(cells):
            opening = f"{tag} {NOTEBOOK_FLUSH_LEFT}" if column in self.flush_left else tag
            parts.append(f"<{opening}>{for_notebook(cell)}</{tag}>")
        return f"<tr>{''.join(parts)}</tr>"


def html_table(rows: Iterable[str]) -> str:
    """Enclose rows, which are HTML already, in a table."""
    return "<table>\n" + "\n".join(rows) + "\n</table>"


def _page_row(tag: str, cells: list[str]) -> str:
    parts = [f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells]
    return f"<tr>{''.join(parts)}</tr>"

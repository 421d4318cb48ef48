"""The former names of what table.py and facts.py write, for callers that have not moved yet."""

from qkpbb.text.facts import facts_html
from qkpbb.text.table import MAX_NOTEBOOK_ROWS as MOST_ROWS
from qkpbb.text.table import TextTable

__all__ = ["MOST_ROWS", "facts_html", "rows_html"]


def rows_html(header: list[str], rows: list[list[str]], caption: str) -> str:
    """Write a table whose last column is prose."""
    return TextTable(header=header, rows=rows, flush_left=[len(header) - 1], note=caption).notebook_html()

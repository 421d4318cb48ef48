"""Read a matrix P that has nothing beside it. Its weights are in a file of their own; see weights.py."""

import numpy as np

from qkpbb.formats.parsed import Parsed
from qkpbb.formats.sides import counted_as_asked
from qkpbb.formats.tables import totals
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.layouts import BareSquare


def read(layout: BareSquare) -> Parsed:
    """Read P, without a last row and column of totals."""
    table = layout.table
    n = len(table.rows)
    start = 1 if layout.has_row_numbers else 0
    (cells,) = amounts_in(table, list(range(start, start + n)))
    profits = cells.floats()

    row_names = [str(k + 1) for k in range(n)]
    kept = totals.item_rows(table, row_names, profits, is_paired=lambda name: name != str(n))
    table.account_for("a matrix", {}, range(n + 1))
    if layout.has_row_numbers:
        table.source.note("the first column is taken for row numbers")
    if len(kept) < n:
        profits = profits[np.ix_(kept, kept)]
    return Parsed(counted_as_asked(table.source, profits, range(n)), weights=None)

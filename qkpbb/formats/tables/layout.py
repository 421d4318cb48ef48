"""What a table that comes alone is: pairs, a square, or a row for each item. Each reading needs evidence."""

import re
import shlex
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from qkpbb.errors import InputError, UnknownFormatError
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled
from qkpbb.formats.tables import bare, edges, lookalikes, words
from qkpbb.formats.tables.items import is_key, may_hold_amounts, ruled_columns, weight_titles
from qkpbb.formats.tables.pair_columns import is_each_pair_once, pair_flags
from qkpbb.formats.tables.table import Table, titled_row
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.titles import ITEM, PROFIT, WEIGHT, paired_titles, title_key, titled_ends

OTHER_WAYS = "for another layout, give --format, or a bare matrix with --weights FILE"


def layout_of(grid: Grid, stated: str | None) -> tuple[str, Callable[[], Parsed] | None]:
    """The name of a format, and its reader. A table with a row for each item has none here."""
    options = grid.source.options
    as_square = "bare", partial(bare.read, grid)
    if stated is None and bare.is_labelled(grid):
        return "matrix", None
    if stated == "bare" or (stated is None and bare.is_square(grid)):
        return as_square
    if stated == "matrix" or (stated is None and (options.weight_column or options.item_column)):
        return "matrix", None
    if edges.states_sizes(grid):
        return "graph", partial(edges.read_counted, grid)
    has_titles = titled_row(grid, [*weight_titles(options), *PROFIT]) is not None or bool(
        options.profit_column
    )
    try:
        table = edges.edge_table(grid)
    except InputError as error:
        if not has_titles:
            _check_no_ragged_choices(grid)
        if stated or (not has_titles and options.weights is None and "--" in error.cause):
            raise
        if not has_titles and options.weights is None:
            raise _unknown_format(error.cause, error.line) from None
        return ("matrix", None) if has_titles else as_square
    ends, has_titles = edges.likely_ends(table), has_titles or table.column([*WEIGHT, *PROFIT]) is not None
    is_stated = stated == "graph" or options.first_column is not None
    if is_stated and ends is None and not any(table.header):
        ends = [0, 1]
    if ends and (
        is_stated or ((table.rows or titled_ends(table.header)) and _are_pairs(table, ends, has_titles))
    ):
        return "graph", partial(_read_graph, table, ends, is_stated)
    if has_titles and not is_stated:
        return "matrix", None
    if options.weights is not None and not any(table.header) and len(table.header) > 3:
        return as_square
    _check_one_pair_a_row(table, ends)
    raise _no_evidence(table, ends)


def _read_graph(table: Table, ends: list[int], is_stated: bool) -> Parsed:
    _check_one_pair_a_row(table, ends)
    graph = edges.read(table, ends)
    is_named = titled_ends(table.header) or paired_titles(table.header)
    if is_stated or is_named or table.source.options.weights is not None:
        return graph
    return replace(graph, check_capacity=lookalikes.knapsack_check(table))


def _check_one_pair_a_row(table: Table, ends: list[int] | None) -> None:
    if table.source.options.first_column is None:
        lookalikes.check_no_choices(table)
    if ends:
        lookalikes.check_no_lists(table, ends)


def _check_no_ragged_choices(grid: Grid) -> None:
    """Rows of several lengths may be those of people who made more or fewer choices."""
    rows = grid.rows[: HEAD_ROWS * 20]
    width = min(max(map(len, rows), default=0), HEAD_ROWS)
    evened = [(row + [""] * width)[:width] for row in rows]
    try:
        table = edges.edge_table(replace(grid, rows=evened, lines=grid.lines[: len(rows)]))
    except InputError:
        return
    lookalikes.check_no_choices(table)


def _are_pairs(table: Table, ends: list[int], has_titles: bool) -> bool:
    """`has_titles` says that one of them is that of a weight or a profit."""
    header, cells = table.header, {cell for row in table.rows[:HEAD_ROWS] for cell in filled(row)}
    others = [title_key(title) for k, title in enumerate(header) if k not in ends]
    if not any(header):
        if has_titles and {*map(title_key, table.rows[0])} & {*WEIGHT, *PROFIT}:
            return False  # a matrix whose items are numbers
        is_narrow = len(header) < 3 or (len(header) == 3 and any(map(is_amount, cells)))
        if not is_narrow or _is_a_knapsack(table):
            return False
        return edges.are_named_edges(table, ends) or (len(cells) > 2 and edges.are_edges(table, ends))
    if has_titles and any(header[k] in cells for k in ends):  # a matrix whose items are called a and b
        return False
    if titled_ends(header):  # flights go from and to, and are still items
        return len(others) < 2 or not {"item", "items", "name"} & {*others}
    are_texts, stem = all(map(table.holds_text, ends)), re.sub(r"\d", "", header[ends[0]])
    are_twins = paired_titles(header) == ends
    are_twins &= are_texts or (may_hold_amounts(stem) and title_key(stem) not in (*WEIGHT, *PROFIT))
    if others and not are_twins and _are_ids_and_groups(table, ends):
        return False
    if not has_titles or others == ["weight"]:
        return are_twins or edges.are_edges(table, ends)
    names = [k for k in range(len(header)) if table.holds_text(k) and is_key(table, k)]
    if {*ITEM} & {*map(title_key, header)} or (set(names) - set(ends) and len(table.rows) > 3):
        return False
    if are_twins or ({*others} & {*WEIGHT} and {*others} & {*PROFIT}):
        return are_twins
    if not are_texts:
        return _are_numbered_pairs(table, ends)
    if ends[0] in names and len(others) == 1 and edges.are_edges(table, ends):
        raise _no_evidence(table, ends)  # each name points to another: a tree, or people and their managers
    return ends[0] not in names and edges.are_edges(table, ends)


def _are_ids_and_groups(table: Table, ends: list[int]) -> bool:
    """Numbered items in numbered groups look like a tree. But a tree has a root, which is not listed."""
    fewer, more = sorted(({*table.names(k)} for k in ends), key=len)
    return len(more) == len(table.rows) and fewer < more and all(map(is_amount, more))


def _are_numbered_pairs(table: Table, ends: list[int]) -> bool:
    """Or else these are two more numbers of items that have no names."""
    first, second = ({*table.names(k)} for k in ends)
    if (
        len(table.rows) in (len(first), len(second))
        or 3 * len(first & second) < min(len(first), len(second))
        or not {*ends}.isdisjoint(ruled_columns(table))
    ):
        return False
    if not is_each_pair_once(table, ends):
        raise _no_evidence(table, ends)
    return True


def _is_a_knapsack(table: Table) -> bool:
    """A linear one: the count and the capacity, and then two numbers for each item."""
    if len(table.header) != 2 or str(len(table.rows) - 1) not in filled(table.rows[0]):
        return False
    labels = {*table.names(0), *table.names(1)}
    return all(map(str.isdigit, labels)) and max(map(int, labels)) > len(labels)


def _no_evidence(table: Table, ends: list[int] | None) -> InputError:
    """With the flags of the nearest readings."""
    if not any(is_amount(cell) for row in table.rows[:HEAD_ROWS] for cell in row) and not any(table.header):
        return _unknown_format()
    fit = [
        title for k, title in enumerate(table.header) if table.holds_numbers(k) and may_hold_amounts(title)
    ]
    if not any(table.header):
        ways = ["for items, put titles such as item, weight and profit above them"]
        if len(table.header) == 2 and all(map(table.holds_numbers, (0, 1))):
            ways = [f"for a linear knapsack, {lookalikes.titles_for_knapsack(table)}"]
    elif len(fit) > 1:  # nothing tells which is which
        ways = ["for items, name their numbers with --weight-column and --profit-column"]
    else:
        ways = [
            f"for items, name their numbers, as in --profit-column {shlex.quote(fit[0] if fit else 'TITLE')}"
        ]
    if ends is None:
        ways.append("for pairs, give --first-column and --second-column")
    elif not any(words.PLACE.fullmatch(table.header[k]) for k in ends):
        ways.append(f"for a graph, give {pair_flags(table, ends) if any(table.header) else '--format graph'}")
    titles = f" under {table.titles()}" * any(table.header)
    cause = f"cannot tell the format: the rows{titles} may be items with their numbers, or edges"
    return UnknownFormatError("; ".join([cause, *ways]), line=table.header_line)


def _unknown_format(as_table: str = "", line: int | None = 1) -> InputError:
    return UnknownFormatError(
        "cannot tell the format: found no item count, no edges, no LP or MPS section and no column 'weight' "
        f"(name one with --weight-column){f'; as a table, {as_table}' * bool(as_table)}; {OTHER_WAYS}",
        line=line,
    )

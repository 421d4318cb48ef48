"""Tell a lone table's layout: a graph, a bare matrix, or a table with a row for each item."""

from qkpbb.errors import InputError, UnknownFormatError
from qkpbb.formats.benchmarks import graph
from qkpbb.formats.numbers import is_number
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled, is_counter
from qkpbb.formats.tables.items import weight_titles
from qkpbb.formats.tables.table import titled_row
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.titles import ITEM, PROFIT, title_key

OTHER_WAYS = "for another layout, give --format, or a bare matrix with --weights FILE"


def layout_of(grid: Grid) -> str:
    """The name of a format. Where two readings are fair, the error gives the flag for each."""
    options = grid.source.options
    if options.weights is not None:
        return "bare"
    if options.weight_column or options.profit_column or options.item_column:
        return "matrix"
    if (start := graph.titled_header(grid)) is not None and not _has_item_title(grid.rows[start]):
        return "graph"
    if titled_row(grid, weight_titles(options)) is not None:
        return "matrix"
    if is_edge_list(grid):
        _check_other_readings(grid)
        return "graph"
    has_profits = titled_row(grid, PROFIT) is not None
    if options.has_rules:  # so there may be no weights
        are_numbers = all(
            is_amount(cell) for row in grid.rows[:HEAD_ROWS] for cell in filled(row[:HEAD_ROWS])
        )
        return "bare" if are_numbers else "matrix"
    if has_profits:
        raise UnknownFormatError(
            "the table has no column 'weight'; name one with --weight-column. "
            "A table of pairs goes after --pairs, or alone with --format graph",
            line=1,
        )
    raise UnknownFormatError(
        "cannot tell the format: found no item count, no edges, no LP or MPS section and no column 'weight' "
        f"(name one with --weight-column); {OTHER_WAYS}",
        line=1,
    )


def _has_item_title(header: list[str]) -> bool:
    """Flights go from and to, and are still items."""
    return len(filled(header)) > 3 and any(title_key(cell) in ("item", "items", "name") for cell in header)


def is_edge_list(grid: Grid) -> bool:
    """Every row has two labels, or every row a profit too; and prose does not pass for that."""
    try:
        rows = [filled(cells) for cells in graph.edge_table(grid).rows]
    except InputError:
        return False
    labels, widths = [label for words in rows for label in words[:2]], set(map(len, rows))
    if titled_row(grid, PROFIT) is not None and (
        len(set(labels)) == len(labels) or any(map(is_amount, labels))
    ):
        return False
    if widths == {3}:
        has_profits = all(is_amount(words[2]) for words in rows)
        return has_profits and not any(is_number(label) and not label.isdigit() for label in labels)
    has_no_pairs = len(rows) <= 3 and rows[:1] == [["2", "0"]]  # `edges`: two weights, two capacities
    is_graph = len(set(labels)) < len(labels) or all(map(str.isdigit, labels))
    return widths == {2} and is_graph and not has_no_pairs and len(rows) > 1


def _check_other_readings(grid: Grid) -> None:
    table = graph.edge_table(grid)
    rows, is_titled = [filled(cells) for cells in table.rows], any(table.header)
    firsts, as_graph = [words[0] for words in rows], "for a graph, give --format graph"
    are_names = len(set(firsts)) == len(firsts) and not any(map(is_amount, firsts))
    are_ids = is_titled and len(rows[0]) == 3 and (is_counter(firsts) or title_key(table.header[0]) in ITEM)
    if (are_names or are_ids) and all(is_amount(words[1]) for words in rows):
        cause = "the rows may be items with their numbers, or edges"
        raise InputError(
            f"{cause}; {as_graph}; for items, name a title with --weight-column or --profit-column"
        )
    if len(rows) == len(rows[0]) and all(is_amount(cell) for words in rows for cell in words):
        cause = f"{len(rows)} rows of {len(rows)} numbers may be a matrix or a graph's edges"
        if grid.source.options.has_rules:
            raise InputError(f"{cause}; for a matrix, give --format bare; {as_graph}")
        grid.source.note(f"{cause}, and are read as edges; a matrix needs --weights")

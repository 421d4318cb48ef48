"""Tell whether a table that comes by itself is a square, and whether that has labels."""

from dataclasses import replace
from enum import Enum, auto
from itertools import chain, zip_longest
from string import digits

from qkpbb.formats.account import listing
from qkpbb.formats.numbers import is_number
from qkpbb.formats.sheets import delimited
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled, is_counter, name_in
from qkpbb.formats.tables.detection.items import item_table
from qkpbb.formats.tables.detection.matrix import matrix_in
from qkpbb.formats.tables.detection.numeric_labels import LabelSigns, label_signs
from qkpbb.formats.tables.doubt import Doubt
from qkpbb.formats.tables.layouts import BareSquare, Columns, MatrixRows
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.triangles import is_padded_triangle
from qkpbb.formats.tables.trimming import first_full_row, titled_row
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.labels import folded
from qkpbb.problem.limits import check_dense
from qkpbb.problem.titles import ITEM, PROFIT, WEIGHT, paired_titles, title_key, titled_ends

_MAY_BE_LABELS = "the first row and the first column may number the items"
_LABELS_OR_PROFITS = "if they are labels, give --first-row titles; if they are profits, --first-row data"


class Squareness(Enum):
    """Whether a grid has the shape of a bare matrix."""

    NO = auto()
    YES = auto()
    OR_EDGES = auto()  # two or three rows, which start with two whole numbers


def _from_first_full_row(grid: Grid) -> list[list[str]]:
    """Return the rows below the captions."""
    return grid.rows[first_full_row(grid) or 0 :]


def is_labelled(grid: Grid) -> bool:
    """Tell whether most of the titles stand in a column too, beside numbers."""
    if not grid.rows or grid.source.options.first_column:
        return False
    first, *rows = _from_first_full_row(grid)[:HEAD_ROWS]
    titles = {title.casefold() for title in filled(first)}
    rows = [row for row in rows if row != first]
    if len(grid.rows) > 3 * len(first) or any(map(is_amount, titles)) or _holds_only_names(rows):
        return False

    for column in zip_longest(*rows, fillvalue=""):
        labels = [label.casefold() for label in filled(column)]
        if len(set(labels)) == len(labels) and 2 * len(titles.intersection(labels)) > max(2, len(labels)):
            return True
    return False


def _holds_only_names(rows: list[list[str]]) -> bool:
    """Tell whether rows have no room for a square's numbers, or have further names in their place."""
    if all(len(row) < 3 for row in rows):
        return True
    labels = set(filled([row[0] for row in rows]))
    beside = {cell for row in rows for cell in filled(row[1:HEAD_ROWS])}
    return not labels.isdisjoint(beside) and not any(map(is_amount, labels | beside))


def squareness(grid: Grid) -> Squareness:
    """Tell whether there are as many rows as columns of numbers, and no column of weights."""
    options = grid.source.options
    if not grid.rows or options.first_column:
        return Squareness.NO
    if _is_symmetric_under_titles(grid) or _is_a_triangle(grid):
        return Squareness.YES

    first, *rows = _from_first_full_row(grid)
    width = max(map(len, [first, *rows[:1]]))
    if len(rows) > 3 * width or _has_weights(grid, first):
        return Squareness.NO

    share_of_numbers = _share_of_numbers(rows)
    if _is_labelled_by_numbers(first, rows):
        return _square_if(share_of_numbers >= 0.5)
    if share_of_numbers < 1 or any(title_key(cell) in PROFIT for cell in first):
        return Squareness.NO

    has_titles = not any(map(is_amount, first))
    body = rows if has_titles else [first, *rows]
    if not body or (has_titles and _are_titles_of_pairs(first, len(body), width)):
        return Squareness.NO
    if width < 4 and options.weights is None:
        return _squareness_of_narrow(first, rows, body, width)

    # A row or a column more may hold labels or totals. Wide rows of numbers alone can be nothing else.
    return _square_if(abs(len(body) - width) < 2 or (width > 3 and not has_titles))


def _is_a_triangle(grid: Grid) -> bool:
    """Tell whether the grid is a triangle of numbers among blanks, alone or under titles of no amounts."""
    first, *rows = grid.rows
    return is_padded_triangle(grid.rows) or (is_padded_triangle(rows) and not _has_weights(grid, first))


def _square_if(is_square: bool) -> Squareness:
    """Turn a yes or a no into a squareness."""
    return Squareness.YES if is_square else Squareness.NO


def _share_of_numbers(rows: list[list[str]]) -> float:
    """Return the share of numbers among the first cells, but for blanks and a column that may hold labels."""
    cells = [cell for row in rows[:HEAD_ROWS] for cell in filled(row[1:HEAD_ROWS])]
    return sum(map(is_amount, cells)) / len(cells) if cells else 1


def _has_weights(grid: Grid, first: list[str]) -> bool:
    """Tell whether a title is that of the weights, unless they are in a file of their own."""
    options = grid.source.options
    if options.weights is not None:
        return False
    wanted = set(map(title_key, options.weight_titles))
    return not wanted.isdisjoint(map(title_key, first)) or titled_row(grid, options.weight_titles) is not None


def _is_labelled_by_numbers(first: list[str], rows: list[list[str]]) -> bool:
    """Tell whether the rows start with different numbers, most of which are titles, beside a corner."""
    labels = [name_in(row[0]) for row in rows]
    are_titles = 2 * len(set(filled(first[1:])) & set(labels)) > len(labels)
    are_distinct = len(set(labels)) == len(labels)
    return are_titles and are_distinct and not is_amount(first[0]) and all(map(is_amount, labels))


def _are_titles_of_pairs(titles: list[str], height: int, width: int) -> bool:
    """Tell whether two titles name a pair's items. Those of a series do not, as in a, b, c or P1, P2, P3."""
    if not (titled_ends(titles) or paired_titles(titles)):
        return False
    is_numbered_series = len(titles) > 2 and len({title.rstrip(digits) for title in titles}) == 1
    is_lettered_series = not {"c", "z"}.isdisjoint(map(title_key, titles))  # these go on from a, b and x, y
    if is_numbered_series or is_lettered_series:
        return False
    return width < 4 or abs(height - width) > 1


def _squareness_of_narrow(
    first: list[str], rows: list[list[str]], body: list[list[str]], width: int
) -> Squareness:
    """Judge rows of two or three cells. `body` is `rows`, with `first` too unless that has titles."""
    is_numbered = is_counter(first) and len(rows) == width
    if not (len(body) == width or is_numbered) or not all(map(is_amount, filled(list(chain(*body))))):
        return Squareness.NO
    may_be_edges = all(
        len(row) == width and folded(cell.strip()).isdigit() for row in body for cell in row[:2]
    )
    if not may_be_edges:
        return Squareness.YES
    return Squareness.NO if is_numbered else Squareness.OR_EDGES


def _is_symmetric_under_titles(grid: Grid) -> bool:
    """Tell whether a symmetric square stands under titles, of which some only happen to be such as COST."""
    options = grid.source.options
    titles, *rows = _from_first_full_row(grid)
    n = len(titles)
    if options.weight_column or options.profit_column or n < 3 or len(rows) != n:
        return False
    keywords = [title for title in titles if title_key(title) in (*WEIGHT, *PROFIT, *ITEM)]
    may_be_chance = n == 3 and len(keywords) > 1
    if not keywords or may_be_chance or any(len(row) != n for row in rows):
        return False

    corner = [[cell.strip() for cell in row[:HEAD_ROWS]] for row in rows[:HEAD_ROWS]]
    above = {cell for k, row in enumerate(corner) for cell in row[k + 1 :]}
    is_symmetric = corner == [list(column) for column in zip(*corner, strict=True)]
    return is_symmetric and len(above) > 2 and all(map(is_amount, chain(*corner)))


def bare_layout(grid: Grid) -> BareSquare | MatrixRows | Doubt:
    """Return the layout of a grid that is taken for a square."""
    options = grid.source.options
    if options.weights is None and not options.has_rules:
        return Doubt("a bare matrix needs its weights; give their file with --weights")
    if not grid.rows:
        return _unlabelled(grid)

    if len(grid.rows) == 1 and grid.delimiter == ",":  # one number, with a decimal comma
        grid = delimited.grid_of(grid.source, delimiter="\t")
    corner, *titles = grid.rows[0]
    if options.first_row == "titles" and is_amount(corner) and len(titles) == len(grid.rows) - 1:
        grid = replace(grid, rows=[["", *titles], *grid.rows[1:]], is_titled=True)

    if options.first_row == "data" or not _has_labels(grid):
        return _unlabelled(grid)
    if not options.first_row and grid.source.frame is None and _look_like_entries(titles):
        return Doubt(f"{_MAY_BE_LABELS}; {_LABELS_OR_PROFITS}", grid.lines[0])
    return _labelled(grid)


def _look_like_entries(titles: list[str]) -> bool:
    """Tell whether titles are fractions in no order, as in a symmetric square that lacks its first entry."""
    if not all(map(is_number, titles)):
        return False
    numbers = list(map(float, titles))
    is_sorted = numbers in (sorted(numbers), sorted(numbers, reverse=True))
    return not is_sorted and not all(number.is_integer() for number in numbers)


def _has_labels(grid: Grid) -> bool:
    """Tell whether a row of titles stands above the numbers. They may be words or numbers."""
    header, *rows = _from_first_full_row(grid)
    header = _without_blank_last_columns(header, rows)
    if not rows or len(header) < 2 or not all(map(str.strip, header[1:])):
        return False

    titles = filled(header[1:])
    labels = [row[0].strip() for row in rows]
    if not all(map(is_amount, titles)):
        return len(header) >= len(rows)  # else it is a caption
    if not is_amount(header[0]) and sorted(titles) == sorted(labels):
        # The first row and column hold the same numbers. So they do in a symmetric square without labels
        # whose diagonal is blank. A word in the corner, labels that count, or a diagonal rule that out.
        has_diagonal = any(row[k].strip() for k, row in enumerate(rows, 1) if k < len(row))
        return bool(header[0].strip()) or is_counter(titles) or has_diagonal

    # Otherwise numbers are titles only above a whole square, and only if they are said to be, count up, or
    # repeat the first column.
    is_stated = grid.is_titled or grid.source.options.first_row == "titles"
    return len(header) == len(rows) and (is_stated or is_counter(header) or header == labels)


def _without_blank_last_columns(header: list[str], rows: list[list[str]]) -> list[str]:
    """Return the header without the last columns, as long as those are blank from top to bottom."""
    width = len(header)
    while width and not any("".join(row[width - 1 :]).strip() for row in (header, *rows)):
        width -= 1
    return header[:width]


def _labelled(grid: Grid) -> MatrixRows | Doubt:
    """Return the layout of a square under titles."""
    if _is_symmetric_under_titles(grid):
        table = Table.under(grid, first_full_row(grid) or 0)
        if isinstance(table, Table) and len(table.rows) == len(table.header):
            return MatrixRows(table, Columns(None, None, None), table.header, list(range(len(table.header))))

    listed = item_table(grid)
    if isinstance(listed, Doubt):
        return listed
    table = listed.table
    cause = f"the matrix is not square: {len(table.rows)} rows under {table.titles()}"
    return matrix_in(listed) or Doubt(cause, table.header_line)


def _unlabelled(grid: Grid) -> BareSquare | Doubt:
    """Return the layout of a square of numbers alone."""
    table = _below_captions(grid)
    n = len(table.rows)
    check_dense(n)
    is_wider = all(len(row) == n + 1 for row in table.rows)
    has_row_numbers = is_wider and is_counter(row[0] for row in table.rows)
    end = n + 1 if has_row_numbers else n
    for line, row in zip(table.lines, table.rows, strict=True):
        if len(row) < n or any(map(str.strip, row[end:])):
            cause = f"the row has {len(row)} cells, and the matrix has {n} rows"
            return Doubt(cause + _way_to_skip_first_row(table.rows), line)

    options = grid.source.options
    is_stated = options.format or options.first_row
    signs = LabelSigns.NONE if is_stated else label_signs(table.rows, start=end - n)
    if signs is LabelSigns.STRONG:
        return Doubt(f"{_MAY_BE_LABELS}; {_LABELS_OR_PROFITS}", table.lines[0])
    if signs is LabelSigns.WEAK:
        table = table.with_note(f"{_MAY_BE_LABELS}; if they do, give --first-row titles", table.lines[0])
    return BareSquare(table, has_row_numbers)


def _way_to_skip_first_row(rows: list[list[str]]) -> str:
    """Return the advice for a square that stands under one more row, and else nothing."""
    first, *others = rows
    n = len(others)
    if not others or any(len(row) != n for row in others):
        return ""
    ways = ""
    if first[0].strip() == str(n):
        ways += "; if the first row holds sizes, give --first-row sizes"
    if len(first) == n:
        ways += "; if the first row holds titles, give --first-row titles"
    return ways


def _below_captions(grid: Grid) -> Table:
    """Return the rows of numbers as a table without titles."""
    start = next((k for k, row in enumerate(grid.rows) if not _is_caption(row)), len(grid.rows))
    body = grid.tail(start)
    width = len(body.rows[0]) if body.rows else 0
    table = Table(grid, [""] * width, 1, body.rows, body.lines)

    captions = filled(list(chain(*grid.rows[:start])))
    if captions:
        return table.with_note(f"the text above the numbers is left out: {listing(captions)}")
    return table


def _is_caption(row: list[str]) -> bool:
    """Tell whether a row has words and no number. A blank row is the top of a triangle without a diagonal."""
    return not any(map(is_amount, row)) and any(map(str.strip, row))

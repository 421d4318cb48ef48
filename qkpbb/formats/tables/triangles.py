"""Fill up a square that was saved in part, so that detection and the readers meet only whole ones.

It may be a triangle, with or without its diagonal. Its rows then differ in length, or are *padded* with
*gaps*: blanks, or marks such as NA. It may stand under a line with its size, as in PHYLIP. And it may have
lost the one row and the one column that a triangle leaves empty.
"""

from dataclasses import replace
from typing import NamedTuple

from qkpbb.formats.account import listing
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid, filled, name_in
from qkpbb.formats.tables import words
from qkpbb.formats.tables.doubt import Doubt, settled
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.limits import check_dense

_GAPS = words.MISSING | {""}
_ZEROS = words.NO | words.MISSING


class _Completion(NamedTuple):
    """A whole square, or else the grid as it was."""

    grid: Grid
    had_sizes: bool = False  # on a first line


def completed(grid: Grid, n: int | None = None) -> Grid:
    """Return the whole square if the grid is part of one, and else the grid. `n` is its size, if known."""
    completion = settled(_completion(grid, n))
    if completion.had_sizes:
        grid.source.guess(first_row="sizes")
    return completion.grid


def _completion(grid: Grid, n: int | None) -> _Completion | Doubt:
    """Try each way in which a square is saved."""
    if len(grid.rows) < 2 or grid.source.options.first_column is not None:
        return _Completion(grid)
    grid = _with_blank_row(grid)
    if len(grid.rows) < 3:
        return _Completion(grid)

    size = _stated_size(grid)
    if size is not None and not is_padded_triangle(grid.rows):
        square = _from_rows(_without_sizes(grid), size)
        return _Completion(square, had_sizes=True) if square else _Completion(grid)

    square = _from_labelled(grid) or _from_padded(grid)
    if square or len({len(row) for row in grid.rows[:3]}) < 3:
        return _Completion(square or grid)

    if n is None:
        n = _size_of_triangle(grid.rows)
    if n is not None:
        return _Completion(_from_rows(grid, n) or grid)
    if _is_triangle_of_numbers(grid.rows):
        way = "put the number of items on a line above it"
        return Doubt(f"this triangle may include its diagonal or not; {way}")
    return _Completion(grid)


def is_padded_triangle(rows: list[list[str]]) -> bool:
    """Tell whether rows form a square with numbers on one side of its diagonal, and gaps on the other."""
    if len(rows) < 3 or any(len(row) != len(rows) for row in rows) or not _has_one_side(rows, start=0):
        return False
    corner = [cell for row in rows[:HEAD_ROWS] for cell in row[:HEAD_ROWS] if not _is_gap(cell)]
    return bool(corner) and all(map(is_amount, corner))


def _with_blank_row(grid: Grid) -> Grid:
    """Put back a first or last line of blank cells, if a triangle without its diagonal needs it."""
    rows = grid.rows
    n = len(rows) + 1
    if not grid.delimiter or len(rows[0]) != n:
        return grid
    text = grid.source.text.strip("\n")
    blank_line = grid.delimiter * (n - 1)

    if text.startswith(f"{blank_line}\n"):
        whole = replace(grid, rows=[[""] * n, *rows], lines=[grid.lines[0] - 1, *grid.lines])
    elif text.endswith(f"\n{blank_line}"):
        whole = replace(grid, rows=[*rows, [""] * n], lines=[*grid.lines, grid.lines[-1] + 1])
    else:
        return grid
    return whole if is_padded_triangle(whole.rows) and _lacks_diagonal(whole.rows) else grid


def _lacks_diagonal(square: list[list[str]]) -> bool:
    """Tell whether the diagonal is empty. Equal numbers beside it are the diagonal of a smaller square."""
    beside = {cell for k in range(1, len(square)) for cell in filled([square[k][k - 1], square[k - 1][k]])}
    return len(beside) > 1 and all(_is_gap(row[k]) for k, row in enumerate(square))


def _from_padded(grid: Grid) -> Grid | None:
    """Make blanks of the gaps in a padded triangle whose rows have no names. It may stand under titles."""
    for start in (0, 1):
        if is_padded_triangle(grid.rows[start:]):
            return replace(grid, rows=grid.rows[:start] + _with_blank_gaps(grid.rows[start:], start=0))
    return None


def _stated_size(grid: Grid) -> int | None:
    """Return the size on the first line: alone, as the shape `n n`, or before others if a flag says so."""
    first_row = grid.source.options.first_row
    sizes = filled(grid.rows[0])
    count = len(grid.rows) - 1
    if first_row == "titles" or not sizes:
        return None
    if len(sizes) == 1:
        return int(sizes[0]) if sizes[0] in (str(count), str(count + 1)) else None

    # Rows of two or three numbers under a line of sizes are a graph's edges.
    is_wide = count > 3 and max(map(len, grid.rows[1:])) == count
    is_shape = first_row is None and sizes == [str(count)] * 2 and len(grid.rows[0]) == 2
    return count if is_wide and (is_shape or (first_row == "sizes" and sizes[0] == str(count))) else None


def _without_sizes(grid: Grid) -> Grid:
    """Leave out the line of sizes, with a note on those that are not the square's."""
    size, *others = filled(grid.rows[0])
    if others not in ([], [size]):
        grid = replace(grid, caveats=[*grid.caveats, f"of the sizes, {listing(others)} are not used"])
    return grid.tail(1)


def _are_named(rows: list[list[str]]) -> bool:
    """Tell whether each row starts with a name."""
    return not any(is_amount(row[0]) or _is_gap(row[0]) for row in rows)


def _is_gap(cell: str) -> bool:
    """Tell whether a cell is blank, or says that its number is missing."""
    return cell.strip().casefold() in _GAPS


def _size_of_triangle(rows: list[list[str]]) -> int | None:
    """Return the number of rows if each is an item's: they have names, or a constant edge as a diagonal."""
    edge = -1 if len(rows[0]) < len(rows[1]) else 0
    if _are_named(rows) or len({row[edge] for row in rows if row}) == 1:
        return len(rows)
    return None


def _is_triangle_of_numbers(rows: list[list[str]]) -> bool:
    """Tell whether the rows have 1, 2, 3 and so on cells, in any order."""
    return sorted(map(len, rows)) == list(range(1, len(rows) + 1)) and all(map(is_amount, rows[1]))


def _from_rows(grid: Grid, n: int) -> Grid | None:
    """Complete a square of n items that has no titles. Its rows may start with names."""
    rows = grid.rows
    if _are_named(rows):
        header = ["", *(row[0] for row in rows)]
        return _filled_up(grid, header, rows) if n == len(rows) else None

    if n == len(rows) + 1:  # without a diagonal, one row has no numbers
        is_lower = len(rows[0]) < len(rows[-1])
        rows = [[], *rows] if is_lower else [*rows, []]
    return _filled_up(grid, None, rows) if n == len(rows) else None


def _from_labelled(grid: Grid) -> Grid | None:
    """Complete a square with names on both edges, which are the same but for one that was cut off."""
    header, *rows = grid.rows
    titles = filled(header[1:])
    if not len(titles) == len(rows) == len(header) - 1 or is_amount(header[0]):
        return None

    labels = [name_in(row[0]) for row in rows]
    if titles == labels:
        return _filled_up(grid, header, rows) or grid
    if titles[:-1] == labels[1:]:
        return _untrimmed(grid, [*labels, titles[-1]], is_upper=True)
    if titles[1:] == labels[:-1]:
        return _untrimmed(grid, [titles[0], *labels], is_upper=False)
    return None


def _untrimmed(grid: Grid, names: list[str], *, is_upper: bool) -> Grid | None:
    """Give a triangle its empty row and column back, if its other side is indeed empty."""
    header, *rows = grid.rows
    n = len(names)
    if any(len(row) != n for row in rows):
        return None

    if is_upper:
        other_side = [cell for k, row in enumerate(rows) for cell in row[1 : k + 1]]
        whole = [*([row[0], "", *row[1:]] for row in rows), [names[-1]] + [""] * n]
    else:
        other_side = [cell for k, row in enumerate(rows) for cell in row[k + 2 :]]
        whole = [[names[0]] + [""] * n, *([*row, ""] for row in rows)]
    if not all(cell.strip().casefold() in _ZEROS for cell in other_side):
        return None
    return _filled_up(grid, [header[0], *names], whole)


def _filled_up(grid: Grid, header: list[str] | None, rows: list[list[str]]) -> Grid | None:
    """Fill the rows of a triangle up with blanks. Under a header, each row starts with its name."""
    n = len(rows)
    check_dense(n)
    start = 1 if header else 0
    widths = [len(row) - start for row in rows]
    rising = (list(range(n)), list(range(1, n + 1)))
    if widths in rising:
        rows = [row + [""] * (n + start - len(row)) for row in rows]
    elif widths[::-1] in rising:
        rows = [row[:start] + [""] * (n + start - len(row)) + row[start:] for row in rows]
    elif set(widths) != {n}:
        return None

    rows = _with_blank_gaps(rows, start)
    if header:
        rows = [header, *rows]
    added_lines = grid.lines[:1] * (len(rows) - len(grid.lines))
    return replace(grid, rows=rows, lines=added_lines + grid.lines, is_titled=bool(header))


def _with_blank_gaps(rows: list[list[str]], start: int) -> list[list[str]]:
    """Make each NA a blank, if one side of the diagonal has no numbers. The numbers begin at `start`."""
    if not _has_one_side(rows, start):
        return rows
    return [row[:start] + ["" if _is_gap(cell) else cell for cell in row[start:]] for row in rows]


def _has_one_side(rows: list[list[str]], start: int) -> bool:
    """Tell whether all cells below the diagonal are gaps, or all above it. The numbers begin at `start`."""
    below = (cell for k, row in enumerate(rows) for cell in row[start : start + k])
    above = (cell for k, row in enumerate(rows) for cell in row[start + k + 1 :])
    return all(map(_is_gap, below)) or all(map(_is_gap, above))

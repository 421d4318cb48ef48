"""A table with a row for each pair: which columns hold the two items, and which their number."""

import shlex
from itertools import combinations
from typing import NamedTuple

from qkpbb.errors import InputError, quoted
from qkpbb.formats.sheets.grid import HEAD_ROWS, is_counter, name_in
from qkpbb.formats.tables import words
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.labels import NameIndex, folded
from qkpbb.problem.titles import EDGE_ID, ITEM, PROFIT, WEIGHT, paired_titles, title_key, titled_ends

_SAMPLE = 5000


class PairColumns(NamedTuple):
    table: Table  # with every pair among its rows
    ends: list[int]
    number: int | None


def stated_ends(table: Table) -> list[int] | None:
    options = table.source.options
    if options.first_column is None or options.second_column is None:
        return None
    ends = [
        table.named_column(options.first_column, "--first-column"),
        table.named_column(options.second_column, "--second-column"),
    ]
    if ends[0] == ends[1]:
        raise InputError("--first-column and --second-column name the same column")
    return ends


def pair_flags(table: Table, ends: list[int]) -> str:
    first, second = (shlex.quote(table.flag_for(k)) for k in ends)
    return f"--first-column {first} --second-column {second}"


def free_columns(table: Table) -> list[int]:
    return sorted({*range(len(table.header))} - {*table.asides, *table.row_labels()})


def known_pairs(
    table: Table, index: NameIndex, number: int | None, ends: list[int] | None = None
) -> PairColumns:
    """The columns of pairs of these items: by their titles, and else by what they hold."""
    header = table.header
    if number is None and (number := table.column(PROFIT)) is not None:
        table.check_unique(number, *(titled_ends(header) or ()))
        number = None if header[number] in index and any(map(is_amount, header)) else number  # it is a name
    ends = (
        ends
        or titled_ends(header)
        or _ends_among(table, index, [k for k in free_columns(table) if k != number])
    )
    number = number_column(table, ends) if number is None else number
    if len(ends) < 2 or number is None:
        cause = f"a table of pairs needs two items and one number, and this one starts with {table.titles()}"
        ways = "name them with --first-column, --second-column and --pair-profit-column"
        raise InputError(f"{cause}; {ways}", line=table.header_line)
    if _is_a_pair(table, ends, number, index):
        table = table.without_header()
    if not table.rows:
        table.source.note("the table has no pairs")
    return PairColumns(table, ends, number)


def _ends_among(table: Table, index: NameIndex, free: list[int]) -> list[int]:
    header = table.header
    rows = [header, *table.rows[:HEAD_ROWS]]
    counts = {k: sum(name_in(row[k]) in index for row in rows) for k in free}
    if (twins := paired_titles(header)) and all(counts.get(k) and header[k] not in index for k in twins):
        return twins
    ranked = sorted(
        free, key=lambda k: (title_key(header[k]) in WEIGHT, -counts[k], bool(words.GAIN.search(header[k])))
    )
    ends = sorted(ranked[:2])
    rivals = [k for k in ranked[2:] if counts[k] >= min(counts[end] for end in ends) > 0]
    if not rivals or (
        len(free) == 3
        and table.column(PROFIT) is None
        and (is_amount(header[rivals[0]]) or words.GAIN.search(header[rivals[0]]))
    ):
        return ends  # without titles, the number comes last
    fitting = [
        [i, j] for i, j in combinations(sorted(ends + rivals), 2)
        if all(name in index for k in (i, j) for name in table.names(k)) and is_each_pair_once(table, [i, j])
    ]  # fmt: skip
    return fitting[0] if len(fitting) == 1 else []


def is_each_pair_once(table: Table, ends: list[int]) -> bool:
    seen = set()
    for row in table.rows[:_SAMPLE]:
        pair = folded(row[ends[0]].strip()), folded(row[ends[1]].strip())
        if pair[0] == pair[1] or pair in seen:
            return False
        seen.add(pair)
    return True


def columns_beside(table: Table, ends: list[int]) -> list[int]:
    """List the columns that may hold the pairs' profits. The pairs' ids are none."""
    return [k for k in free_columns(table) if k not in ends and title_key(table.header[k]) not in EDGE_ID]


def number_column(table: Table, ends: list[int]) -> int | None:
    """The only column of numbers beside the items' two, or the one that graphs call the weight."""
    rest = columns_beside(table, ends)
    numeric = rest if len(rest) == 1 else [k for k in rest if table.holds_numbers(k)]
    numeric = [k for k in numeric if title_key(table.header[k]) not in ITEM] or numeric
    numeric = [k for k in numeric if title_key(table.header[k]) in WEIGHT[:2]] or numeric
    return numeric[0] if len(numeric) == 1 else None


def _is_a_pair(table: Table, ends: list[int], number: int, index: NameIndex) -> bool:
    """Whether what was taken for titles is the first pair."""
    header, known = table.header, [table.header[k] in index for k in ends]
    if (stated := table.source.options.first_row) in ("titles", "data"):
        return stated == "data"
    if table.grid.is_titled or any(map(table.counts_rows, range(len(header)))):
        return False
    if is_counter(header) and header[0] == "0":  # as pandas titles columns that have no names
        if all(known):
            table.source.note(
                "the first row is read as a pair; if 0, 1, 2 are titles, give --first-row titles",
                table.header_line,
            )
        return all(known)
    if header[number] == "0" and not any(known):  # and a series that has none
        return False
    return is_amount(header[number]) or (all(known) and not header[number])


def account_for_profits(columns: PairColumns, what: str) -> None:
    """Record the reading, and speak up if nothing says that the numbers are profits."""
    table, (first, second), number = columns
    source, title = table.source, "" if number is None else table.header[number]
    table.account_for(what, {"first": first, "second": second, "profits": number})
    source.guess(first_column=table.flag_for(first), second_column=table.flag_for(second))
    source.guess(first_row="titles" if any(table.header) else source.account.guesses.get("first_row", "data"))
    if source.options.pairs_twice:
        raise InputError("--pairs-twice goes with a matrix, and this is a list of pairs")
    if number is None:
        return
    flag = f"--pair-profit-column {shlex.quote(table.flag_for(number))}"
    source.guess(pair_profit_column=table.flag_for(number))
    is_stated = source.options.pair_profit_column or source.options.profit_column == title
    if is_stated or not title or is_amount(title) or words.GAIN.search(title) or title_key(title) in PROFIT:
        return
    cells = [row[number].strip() for row in table.rows[:HEAD_ROWS]]
    if words.YEAR.fullmatch(title) and all(cell.isdigit() and int(cell[:20]) > 1800 for cell in cells):
        ways = f"to use them, give {flag}; to leave them out, --ignore-column {shlex.quote(title)}"
        raise InputError(
            f"the column {quoted(title)} holds dates, and no profits; {ways}", line=table.header_line
        )
    if not source.options.minimize:
        source.note(
            f"a pair earns its {quoted(title)}; if that is a loss, negate it, and if not, give {flag}"
        )

"""Tell the layout of a table that comes by itself: a square, a list of pairs, or a row for each item.

`RULES` are tried in order, and the first that has evidence decides. If none has, the doubt lists the ways to
say what is meant.
"""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qkpbb.formats.options import ReadOptions
from qkpbb.formats.sheets.grid import HEAD_ROWS, Grid
from qkpbb.formats.sheets.opening import grids_of
from qkpbb.formats.source import Source
from qkpbb.formats.tables import words
from qkpbb.formats.tables.detection import edges, first_row, items, lookalikes, matrix, squares
from qkpbb.formats.tables.detection.edges import RowMeaning
from qkpbb.formats.tables.detection.names import without_pairs
from qkpbb.formats.tables.detection.squares import Squareness
from qkpbb.formats.tables.doubt import Doubt
from qkpbb.formats.tables.layouts import CountedEdges, GraphRows, Layout
from qkpbb.formats.tables.profiles import may_title_amounts
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.trimming import titled_row
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.titles import PROFIT, WEIGHT, WITH_PARTNERS, paired_titles, titled_ends

OTHER_WAYS = "for another layout, give --format, or a bare matrix with --weights FILE"

# What --format calls any table with a row for each item, whether or not it also has a column for each.
_ITEM_ROWS = "matrix"


class LayoutVerdict(NamedTuple):
    """What a rule decides."""

    layout: Layout | Doubt
    format: str | None = None  # what --format calls it; a doubt between formats has none
    note: str | None = None  # for the user, if the evidence is weak


@dataclass(frozen=True)
class TableEvidence:
    """A grid, and what the rules ask of it. Each answer is worked out once.

    Attributes:
        stated: the format that the user has given, if any.
        with_comments: the source, if lines were taken from it as comments. Among items they are rows.
    """

    grid: Grid
    stated: str | None
    with_comments: Source | None = None

    @property
    def options(self) -> ReadOptions:
        """Return the user's flags."""
        return self.grid.source.options

    @property
    def states_pairs(self) -> bool:
        """Tell whether a flag says that the rows are pairs."""
        return self.stated == "graph" or self.options.first_column is not None

    @cached_property
    def squareness(self) -> Squareness:
        """Tell whether the grid has a square's shape, unless a format is stated."""
        return Squareness.NO if self.stated else squares.squareness(self.grid)

    @cached_property
    def rows(self) -> Table | Doubt:
        """Return the table as a list of pairs would have it, with or without titles."""
        return first_row.edge_table(self.grid)

    @cached_property
    def ends(self) -> list[int] | Doubt | None:
        """Find the two columns that would hold the items, if the rows are pairs."""
        if isinstance(self.rows, Doubt):
            return None
        ends = edges.likely_ends(self.rows)
        if ends is None and self.states_pairs and not any(self.rows.header):
            return [0, 1]
        return ends

    @cached_property
    def has_amount_titles(self) -> bool:
        """Tell whether a title or a flag speaks of weights or of profits."""
        titles = [*self.options.weight_titles, *PROFIT]
        if self.options.profit_column or titled_row(self.grid, titles) is not None:
            return True
        return isinstance(self.rows, Table) and self.rows.column([*WEIGHT, *PROFIT]) is not None


def detect(evidence: TableEvidence) -> LayoutVerdict:
    """Return the verdict of the first rule that has one."""
    verdicts = (rule(evidence) for rule in RULES)
    verdict = next(filter(None, verdicts), None) or _no_evidence(evidence)
    if evidence.squareness is Squareness.OR_EDGES and verdict.format == "graph":
        return verdict._replace(
            note=f"{_small_square(evidence)}, and are read as edges; a matrix needs --weights"
        )
    return verdict


# The rules


def _is_an_answer(evidence: TableEvidence) -> LayoutVerdict | None:
    """Take items, since --table wrote the table."""
    is_open = evidence.stated is None and not evidence.states_pairs
    if is_open and titled_row(evidence.grid, WITH_PARTNERS) is not None:
        return _as_items(evidence)
    return None


def _titles_stand_in_a_column(evidence: TableEvidence) -> LayoutVerdict | None:
    """Take a row for each item, since the titles name the rows, as those of a labelled square do."""
    if evidence.stated is None and squares.is_labelled(evidence.grid):
        return _as_items(evidence)
    return None


def _a_rule_names_a_column(evidence: TableEvidence) -> LayoutVerdict | None:
    """Take items, since a flag such as --group speaks of a column of theirs."""
    if evidence.stated is None and not evidence.states_pairs and items.has_flagged_column(evidence.grid):
        return _as_items(evidence)
    return None


def _has_a_squares_shape(evidence: TableEvidence) -> LayoutVerdict | None:
    """Take a bare matrix. A small one of whole numbers may be edges too."""
    if evidence.stated == "bare" or evidence.squareness is Squareness.YES:
        return _as_square(evidence)
    if evidence.squareness is Squareness.OR_EDGES and evidence.options.has_rules:
        ways = "for a matrix, give --format bare; for a graph, give --format graph"
        return LayoutVerdict(Doubt(f"{_small_square(evidence)}; {ways}"))
    return None


def _flags_state_items(evidence: TableEvidence) -> LayoutVerdict | None:
    """Take items, since a flag names their format, their names or their weights."""
    options = evidence.options
    names_a_column = options.weight_column or options.item_column
    if evidence.stated == _ITEM_ROWS or (evidence.stated is None and names_a_column):
        return _as_items(evidence)
    return None


def _is_one_column_of_names(evidence: TableEvidence) -> LayoutVerdict | None:
    """Take a roster that has nothing but names, under a title that says so."""
    if evidence.stated is None and evidence.options.may_be_roster and items.is_titled_column(evidence.grid):
        return _as_items(evidence)
    return None


def _starts_with_sizes(evidence: TableEvidence) -> LayoutVerdict | None:
    """Take edges under a line that counts them."""
    if first_row.states_sizes(evidence.grid):
        return LayoutVerdict(CountedEdges(evidence.grid), "graph")
    return None


def _rows_are_no_list(evidence: TableEvidence) -> LayoutVerdict | None:
    """Decide on rows that differ in length, or of which the first is unclear. Only flags or titles can."""
    doubt = evidence.rows
    if not isinstance(doubt, Doubt):
        return None

    if not evidence.has_amount_titles:
        choices = lookalikes.ragged_choices(evidence.grid)
        if choices:
            return LayoutVerdict(choices)
    if evidence.stated:
        return LayoutVerdict(doubt)
    if evidence.has_amount_titles:
        return _as_items(evidence)
    if evidence.options.weights is not None:
        return _as_square(evidence)
    if first_row.is_unclear(evidence.grid):
        return LayoutVerdict(doubt)
    return LayoutVerdict(_unknown_format(doubt))


def _rows_are_pairs(evidence: TableEvidence) -> LayoutVerdict | None:
    """Take a graph, if flags, titles or recurring labels show one."""
    table = evidence.rows
    ends = evidence.ends
    if isinstance(ends, Doubt):
        return LayoutVerdict(ends)
    if isinstance(table, Doubt) or ends is None:
        return None

    if evidence.states_pairs:
        return _as_graph(evidence, table, ends)

    meaning = edges.row_meaning(table, ends, evidence.has_amount_titles)
    if meaning is RowMeaning.UNCLEAR:
        return LayoutVerdict(_items_or_edges(table, ends))
    if meaning is RowMeaning.PAIRS:
        return _as_graph(evidence, table, ends)
    return None


def _titles_name_amounts(evidence: TableEvidence) -> LayoutVerdict | None:
    """Take items, since there is a title for weights or for profits."""
    if evidence.has_amount_titles and not evidence.states_pairs:
        return _as_items(evidence)
    return None


def _wide_rows_have_weights(evidence: TableEvidence) -> LayoutVerdict | None:
    """Take a bare matrix of any shape, since --weights is given and the rows are too wide for pairs."""
    table = evidence.rows
    is_wide = isinstance(table, Table) and not any(table.header) and len(table.header) > 3
    if is_wide and evidence.options.weights is not None:
        return _as_square(evidence)
    return None


def _rows_hold_several_pairs(evidence: TableEvidence) -> LayoutVerdict | None:
    """Doubt rows that name several partners each."""
    if isinstance(evidence.rows, Doubt) or isinstance(evidence.ends, Doubt):
        return None
    doubt = lookalikes.several_pairs_a_row(evidence.rows, evidence.ends)
    return LayoutVerdict(doubt) if doubt else None


def _is_a_roster(evidence: TableEvidence) -> LayoutVerdict | None:
    """Take items that have a title for their names and no numbers, if there is a rule to meet."""
    table = evidence.rows
    may_be_items = evidence.options.may_be_roster and not evidence.states_pairs
    if may_be_items and isinstance(table, Table) and items.is_roster(table):
        return _as_items(evidence)
    return None


RULES: tuple[Callable[[TableEvidence], LayoutVerdict | None], ...] = (
    _is_an_answer,
    _titles_stand_in_a_column,
    _a_rule_names_a_column,
    _has_a_squares_shape,
    _flags_state_items,
    _is_one_column_of_names,
    _starts_with_sizes,
    _rows_are_no_list,
    _rows_are_pairs,
    _titles_name_amounts,
    _wide_rows_have_weights,
    _rows_hold_several_pairs,
    _is_a_roster,
)


# The verdicts


def _as_items(evidence: TableEvidence) -> LayoutVerdict:
    """Find the columns of a table with a row for each item. It may have a column for each too."""
    options = evidence.options
    if options.first_column or options.pair_profit_column:
        cause = "the flags for the pairs' columns go with --pairs, or with a table of pairs alone"
        return LayoutVerdict(Doubt(cause), _ITEM_ROWS)

    grid = evidence.grid
    if evidence.with_comments:
        (grid,) = grids_of(evidence.with_comments, options.weight_titles)
    listed = items.item_table(grid)
    if isinstance(listed, Doubt):
        return LayoutVerdict(listed, _ITEM_ROWS)
    return LayoutVerdict(matrix.matrix_in(listed) or without_pairs(grid, listed), _ITEM_ROWS)


def _as_square(evidence: TableEvidence) -> LayoutVerdict:
    """Find the labels of a square, if it has any."""
    return LayoutVerdict(squares.bare_layout(evidence.grid), "bare")


def _as_graph(evidence: TableEvidence, table: Table, ends: list[int]) -> LayoutVerdict:
    """Find the profits of a list of pairs."""
    pairs = lookalikes.several_pairs_a_row(table, ends) or edges.with_profits(table, ends)
    if isinstance(pairs, Doubt):
        return LayoutVerdict(pairs, "graph")
    has_end_titles = titled_ends(table.header) or paired_titles(table.header)
    is_certain = evidence.states_pairs or has_end_titles or evidence.options.weights is not None
    return LayoutVerdict(GraphRows(pairs, may_be_knapsack=not is_certain), "graph")


# The doubts


def _small_square(evidence: TableEvidence) -> str:
    """Describe a square that is no wider than a list of edges."""
    width = len(evidence.grid.rows[-1])
    return f"{width} rows of {width} numbers may be a matrix or a graph's edges"


def _no_evidence(evidence: TableEvidence) -> LayoutVerdict:
    """Return the doubt for a table on which no rule has decided."""
    table = evidence.rows
    ends = evidence.ends
    assert not isinstance(table, Doubt) and not isinstance(ends, Doubt)  # the rules have decided on those
    return LayoutVerdict(_items_or_edges(table, ends))


def _items_or_edges(table: Table, ends: list[int] | None) -> Doubt:
    """Return the doubt between items and edges, with the way to state each."""
    has_numbers = any(is_amount(cell) for row in table.rows[:HEAD_ROWS] for cell in row)
    if not has_numbers and not any(table.header) and len(table.header) != 2:
        return _unknown_format(None)

    rows = f"the rows under {table.titles()}" if any(table.header) else "the rows"
    what = "items with their numbers" if has_numbers else "items"
    ways = [_way_to_items(table, has_numbers), *_ways_to_pairs(table, ends)]
    cause = f"cannot tell the format: {rows} may be {what}, or edges; {'; '.join(ways)}"
    return Doubt(cause, table.header_line, may_be_no_problem=True)


def _way_to_items(table: Table, has_numbers: bool) -> str:
    """Say how to state that the rows are items. No column is offered for a role that another may have."""
    if table.column([*WEIGHT, *PROFIT]) is not None or table.source.options.profit_column:
        return "for items, give --format matrix"
    if not has_numbers and not any(table.header):
        return "for items, put the title name above their names"
    if not has_numbers:
        return "for items, name the column of their names with --item-column, by its title"
    if not any(table.header):
        if len(table.header) == 2 and all(column.holds_numbers for column in table.profiles):
            return f"for a linear knapsack, {lookalikes.titles_for_knapsack(table)}"
        return "for items, put titles such as item, weight and profit above them"

    fit = [
        column.title for column in table.profiles if column.holds_numbers and may_title_amounts(column.title)
    ]
    needs_weights = not table.source.options.has_rules and table.source.options.weights is None
    if len(fit) > 1 or needs_weights:
        return "for items, name their numbers with --weight-column and --profit-column"
    return f"for items, name their numbers, as in --profit-column {shlex.quote(fit[0] if fit else 'TITLE')}"


def _ways_to_pairs(table: Table, ends: list[int] | None) -> list[str]:
    """Say how to state that the rows are pairs. Columns are offered only if they are of one kind."""
    if ends and any(words.PLACE.fullmatch(table.header[k]) for k in ends):
        return []
    if ends and not any(table.header):
        return ["for a graph, give --format graph"]
    if ends is None or table.holds_text(ends[0]) != table.holds_text(ends[1]):
        return ["for pairs, give --first-column and --second-column"]
    first, second = (shlex.quote(table.flag_for(k)) for k in ends)
    return [f"for a graph, give --first-column {first} --second-column {second}"]


def _unknown_format(as_table: Doubt | None) -> Doubt:
    """Return the doubt for a file that is like no format. `as_table` says why it is no table."""
    cause = (
        "cannot tell the format: found no item count, no edges, no LP or MPS section and no column 'weight' "
        "(name one with --weight-column)"
    )
    if as_table is None:
        return Doubt(f"{cause}; {OTHER_WAYS}", line=1, may_be_no_problem=True)
    return Doubt(
        f"{cause}; as a table, {as_table.cause}; {OTHER_WAYS}", as_table.line, may_be_no_problem=True
    )

"""Tell whether the rows of a table are pairs, which two columns hold their items, and which their profits."""

import re
from enum import Enum, auto
from itertools import combinations

from qkpbb.formats.numbers import is_number
from qkpbb.formats.sheets.grid import HEAD_ROWS, filled, is_counter
from qkpbb.formats.tables import words
from qkpbb.formats.tables.detection.first_row import pattern_of
from qkpbb.formats.tables.doubt import Doubt
from qkpbb.formats.tables.layouts import PairRows
from qkpbb.formats.tables.profiles import Profile, may_title_amounts
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.units import is_amount
from qkpbb.problem.labels import folded
from qkpbb.problem.pair_ends import end_candidates, evident_ends
from qkpbb.problem.titles import EDGE_ID, GAIN, ITEM, PROFIT, WEIGHT, paired_titles, title_key, titled_ends

_SAMPLE_ROWS = 5000
_CLEAR_OVERLAP = 0.4  # of two columns of nodes: the share of their labels that stand in both

# Of three columns, the first two are the nodes, unless two others overlap so many times as much. Small whole
# profits overlap with numbered nodes by chance. Rows without titles nearly always end in the profit, so there
# it takes more. Both are set by hand.
_LEAD_UNDER_TITLES = 1.5
_LEAD_WITHOUT_TITLES = 4


class RowMeaning(Enum):
    """What the rows of a table are."""

    PAIRS = auto()
    OTHER = auto()
    UNCLEAR = auto()  # they fit both pairs and items, and the titles must not decide


# The columns of the two items


def stated_ends(table: Table) -> list[int] | Doubt | None:
    """Find the columns of --first-column and --second-column, if those are given."""
    options = table.source.options
    if options.first_column is None or options.second_column is None:
        return None
    first = table.stated_column(options.first_column, "--first-column")
    second = table.stated_column(options.second_column, "--second-column")
    if isinstance(first, Doubt):
        return first
    if isinstance(second, Doubt):
        return second
    if first == second:
        return Doubt("--first-column and --second-column name the same column")
    return [first, second]


def free_columns(table: Table) -> list[int]:
    """List the columns that belong to the table, and do more than label its rows."""
    return sorted(set(range(len(table.header))) - {*table.asides, *table.row_labels()})


def likely_ends(table: Table) -> list[int] | Doubt | None:
    """Find the two columns that would hold the nodes, if these are edges."""
    stated = stated_ends(table)
    if stated:
        return stated
    free = [table.profiles[k] for k in free_columns(table)]
    return evident_ends(table.header, free) or _ends_by_overlap(table, end_candidates(free))


def _ends_by_overlap(table: Table, candidates: list[int]) -> list[int] | None:
    """Find the two columns that clearly share the most labels. Of three, the last is the number as a rule."""
    if len(candidates) < 3:
        return None
    overlaps = {}
    for i, j in combinations([k for k in candidates if not GAIN.search(table.header[k])], 2):
        if (i, j) == (0, 1) or is_each_pair_once(table, [i, j]):
            first = table.profiles[i].first_labels
            second = table.profiles[j].first_labels
            overlaps[i, j] = len(first & second) / max(1, len(first | second))
    if not overlaps:
        return None

    best = max(overlaps, key=overlaps.__getitem__)
    has_titles = any(table.header)
    if len(table.header) == 3 and (0, 1) in overlaps:
        lead = _LEAD_UNDER_TITLES if has_titles else _LEAD_WITHOUT_TITLES
        if overlaps[best] < max(_CLEAR_OVERLAP, lead * overlaps[0, 1]):
            return [0, 1]
    has_no_rival = all(ends == best or overlap < overlaps[best] / 2 for ends, overlap in overlaps.items())
    return list(best) if has_titles and has_no_rival and overlaps[best] >= _CLEAR_OVERLAP else None


def is_each_pair_once(table: Table, ends: list[int]) -> bool:
    """Tell whether the first `_SAMPLE_ROWS` rows have no loop, and no pair twice in the same order."""
    seen = set()
    for row in table.rows[:_SAMPLE_ROWS]:
        first, second = (folded(row[k].strip()) for k in ends)
        if first == second or (first, second) in seen:
            return False
        seen.add((first, second))
    return True


# The column of the profits


def columns_beside(table: Table, ends: list[int]) -> list[int]:
    """List the columns that may hold the pairs' profits. The pairs' ids are none."""
    return [k for k in free_columns(table) if k not in ends and table.profiles[k].key not in EDGE_ID]


def number_column(table: Table, ends: list[int]) -> int | None:
    """Find the only column of numbers beside the items' two, or the one that graphs call the weight."""
    found = [table.profiles[k] for k in columns_beside(table, ends)]
    if len(found) > 1:
        found = [column for column in found if column.holds_numbers]
    found = [column for column in found if column.key not in ITEM] or found
    found = [column for column in found if column.key in ("weight", "weights")] or found
    return found[0].place if len(found) == 1 else None


def with_profits(table: Table, ends: list[int]) -> PairRows | Doubt:
    """Complete a graph's layout with the column of its profits, if it has one."""
    options = table.source.options
    title = options.pair_profit_column or options.profit_column
    if title:
        stated = table.stated_column(title, "--pair-profit-column")
        return stated if isinstance(stated, Doubt) else PairRows(table, ends, stated)

    rest = [k for k in columns_beside(table, ends) if not (table.header[k] and table.holds_text(k))]
    number = table.column([*PROFIT, *WEIGHT])
    if rest and number in (None, *ends):
        number = number_column(table, ends)
    unexplained = [k for k in rest if number is None and not table.profiles[k].is_blank]
    if unexplained:
        titles = " or ".join(map(table.title, unexplained[:4]))
        return Doubt(f"the profit may be {titles}; name it with --pair-profit-column", table.header_line)
    return PairRows(table, ends, number)


# Whether the rows are pairs


def row_meaning(table: Table, ends: list[int], has_amount_titles: bool) -> RowMeaning:
    """Tell whether these two columns hold pairs. A title for weights or profits speaks for items."""
    if not table.rows and not titled_ends(table.header):
        return RowMeaning.OTHER
    if not any(table.header):
        return _pairs_if(_are_untitled_pairs(table, ends, has_amount_titles))

    if has_amount_titles and any(table.header[k] in _first_cells(table) for k in ends):
        return RowMeaning.OTHER  # a matrix whose items are called a and b
    others = [column.key for column in table.profiles if column.place not in ends]
    if titled_ends(table.header):  # flights go from and to, and are still items
        return _pairs_if(len(others) < 2 or {"item", "items", "name"}.isdisjoint(others))

    are_twins = _have_twin_titles(table, ends)
    if others and not are_twins and _are_ids_and_groups(table, ends):
        return RowMeaning.OTHER
    if not has_amount_titles or others == ["weight"]:
        return _pairs_if(are_twins or _labels_show_edges(table, ends))
    return _meaning_under_amount_titles(table, ends, others)


def _pairs_if(are_pairs: bool) -> RowMeaning:
    """Turn a yes or a no into a meaning."""
    return RowMeaning.PAIRS if are_pairs else RowMeaning.OTHER


def _first_cells(table: Table) -> set[str]:
    """Return what the first rows hold."""
    return {cell for row in table.rows[:HEAD_ROWS] for cell in filled(row)}


def _are_untitled_pairs(table: Table, ends: list[int], has_amount_titles: bool) -> bool:
    """Tell whether rows without titles are two items and perhaps a number."""
    if has_amount_titles and any(title_key(cell) in (*WEIGHT, *PROFIT) for cell in table.rows[0]):
        return False  # a matrix whose items are numbers
    cells = _first_cells(table)
    width = len(table.header)
    is_narrow = width < 3 or (width == 3 and any(map(is_amount, cells)))
    if not is_narrow or _start_like_a_knapsack(table):
        return False
    return _names_show_edges(table, ends) or (len(cells) > 2 and _labels_show_edges(table, ends))


def _meaning_under_amount_titles(table: Table, ends: list[int], others: list[str]) -> RowMeaning:
    """Judge a table that has a title for weights or profits. `others` are the titles beside the ends."""
    names = [column.place for column in table.profiles if column.holds_text and column.is_key]
    has_other_names = bool(set(names) - set(ends)) and len(table.rows) > 3
    if has_other_names or any(column.key in ITEM for column in table.profiles):
        return RowMeaning.OTHER
    if _have_twin_titles(table, ends):
        return RowMeaning.PAIRS
    if set(others) & set(WEIGHT) and set(others) & set(PROFIT):
        return RowMeaning.OTHER
    if not all(map(table.holds_text, ends)):
        return _meaning_of_numbered(table, ends)

    if ends[0] not in names:
        return _pairs_if(_labels_show_edges(table, ends))
    # If each name points to another, this is a tree, or people and their managers. No pair has a blank.
    have_partners = all(name and name.casefold() not in words.MISSING for name in table.names(ends[1])[:-1])
    is_a_tree = len(others) == 1 and have_partners and _labels_show_edges(table, ends)
    return RowMeaning.UNCLEAR if is_a_tree else RowMeaning.OTHER


def _meaning_of_numbered(table: Table, ends: list[int]) -> RowMeaning:
    """Tell numbered nodes from two more numbers of items that have no names."""
    first, second = (table.profiles[k] for k in ends)
    overlap = len(first.distinct & second.distinct)
    if first.is_key or second.is_key or 3 * overlap < min(len(first.distinct), len(second.distinct)):
        return RowMeaning.OTHER
    if not set(ends).isdisjoint(table.flagged_columns()):
        return RowMeaning.OTHER
    return RowMeaning.PAIRS if is_each_pair_once(table, ends) else RowMeaning.UNCLEAR


def _have_twin_titles(table: Table, ends: list[int]) -> bool:
    """Tell whether the titles are such as user1 and user2, but not such as cost1 and cost2 above numbers."""
    if paired_titles(table.header) != ends:
        return False
    stem = re.sub(r"\d", "", table.header[ends[0]])
    may_name_nodes = may_title_amounts(stem) and title_key(stem) not in (*WEIGHT, *PROFIT)
    return may_name_nodes or all(map(table.holds_text, ends))


def _are_ids_and_groups(table: Table, ends: list[int]) -> bool:
    """Tell numbered items in numbered groups from a tree, whose root is not listed."""
    fewer, more = sorted((table.profiles[k].distinct for k in ends), key=len)
    return len(more) == len(table.rows) and fewer < more and all(map(is_amount, more))


def _start_like_a_knapsack(table: Table) -> bool:
    """Tell whether two columns are a count and a capacity, and then two numbers for each item."""
    if len(table.header) != 2 or str(len(table.rows) - 1) not in filled(table.rows[0]):
        return False
    labels = table.profiles[0].distinct | table.profiles[1].distinct
    if not all(map(str.isdigit, labels)) or max(map(int, labels)) <= len(labels):
        return False
    return not is_tidy_graph(table)


def is_tidy_graph(table: Table) -> bool:
    """Tell whether two columns of whole numbers are as edges are, and as the numbers of items seldom are.

    No row is a loop or a repeat. The rows are many for their nodes, or are enough to link them all and stand
    in order, as a program writes them.
    """
    nodes = len(table.profiles[0].labels | table.profiles[1].labels)
    starts = [(len(name), name) for name in table.names(0)]  # these compare as the numbers do
    is_in_order = starts == sorted(starts) and len(table.rows) >= nodes - 1
    is_dense = len(table.rows) >= 1.5 * nodes
    return (is_in_order or is_dense) and is_each_pair_once(table, [0, 1])


def _labels_show_edges(table: Table, ends: list[int]) -> bool:
    """Tell whether two columns are the ends of edges, and not a list of items with something beside each.

    A column in which no label recurs is a *key*, and may be such a list.
    """
    first, second = (table.profiles[k] for k in ends)
    first_is_numeric = all(map(is_amount, first.labels))
    are_of_one_kind = first_is_numeric == all(map(is_amount, second.labels))
    first_is_key = len(first.labels) == len(table.rows)
    second_is_key = len(second.labels) == len(table.rows)
    if not (first_is_key or second_is_key):  # then it is enough that both may name the same things
        return are_of_one_kind or not first.labels.isdisjoint(second.labels)

    # 1, 2, 3 and so on beside other numbers are mostly items with an amount each.
    numbers_rows = first_is_key and len(table.rows) > 2 and is_counter(first.names)
    if numbers_rows and first_is_numeric and are_of_one_kind and first.labels != second.labels:
        return _is_a_numbered_tree(first, second)

    # In a star, each leaf stands once beside its hub. Under titles, those are rather items and their groups.
    keys = first.labels if first_is_key else second.labels
    partners = second.labels if first_is_key else first.labels
    are_stars = are_of_one_kind and (len(partners) == 1 or not first_is_key)
    if are_stars and not any(table.header):
        return True
    # In a path or a tree, half of the partners or more have a row of their own.
    return 2 * len(keys & partners) >= len(partners)


def _is_a_numbered_tree(first: Profile, second: Profile) -> bool:
    """Tell whether the nodes 1, 2, 3 and so on all point down, or all up, and to one more node at most."""
    pairs = zip(first.names, second.names, strict=True)
    directions = {float(i) < float(j) for i, j in pairs if is_number(j)}
    overlap = not first.labels.isdisjoint(second.labels)
    return len(directions) == 1 and overlap and len(second.labels - first.labels) < 2


def _names_show_edges(table: Table, ends: list[int]) -> bool:
    """Tell whether rows without titles link names, even if no name stands in both columns."""
    first, second = (table.profiles[k] for k in ends)
    rows = len(table.rows)
    if not first.holds_text:
        return False
    if not second.holds_text:  # names and numbers, as of users and the films that they rate
        return 2 * max(len(first.distinct), len(second.distinct)) <= rows and is_each_pair_once(table, ends)

    recur = len(first.distinct | second.distinct) < 2 * rows
    if len(table.header) == 2:
        return recur
    # The rows may also be items with a number, and with their group or their surname.
    are_alike = not set(map(pattern_of, first.distinct)).isdisjoint(map(pattern_of, second.distinct))
    return are_alike or (recur and 2 * len(second.distinct) > rows)

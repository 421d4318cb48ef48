"""Turn rows of names into conflicts or prerequisites. A row that can be read in two ways is refused."""

import shlex
from itertools import chain, repeat

import numpy as np

from qkpbb.errors import InputError, quoted
from qkpbb.formats.account import listing
from qkpbb.formats.rules.name_columns import Items, is_enumerating
from qkpbb.formats.rules.name_rows import grid_of_rules, marked_square, name_rows
from qkpbb.formats.source import Source
from qkpbb.formats.tables import words
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.rule_table import RuleTable
from qkpbb.problem.rules import some_of
from qkpbb.problem.titles import ITEM, paired_titles, title_key, titled_ends


def conflicts(source: Source, index: NameIndex) -> RuleTable:
    """Read a table of conflicts.

    At most one item of a row may be chosen. In a row of two cells, each item of the first conflicts with each
    of the second.
    """
    grid = grid_of_rules(source, index, "conflicts", words.CONFLICT)
    table = marked_square(grid, index) or name_rows(grid, index, words.CLASH)
    reader = _ConflictReader(table.titles, grid.source)
    groups: list[Items] = []
    for line, row in zip(table.lines, table.rows, strict=True):
        is_plain_pair = len(row) == 2 and len(row[0]) == len(row[1]) == 1 and row[0] != row[1]
        if is_plain_pair:  # as nearly all rows of a large file are
            groups.append(row[0] + row[1])
        else:
            groups += reader.groups_in(row, line)
    return _conflict_rules(groups, index)


class _ConflictReader:
    """Reads a row of conflicts in the light of the table's titles."""

    def __init__(self, titles: list[str], source: Source) -> None:
        self._titles = titles
        self._source = source
        self._is_symmetric = bool(titled_ends(titles)) or paired_titles(titles) == [0, 1]
        self._has_subject = self._titles_set_first_apart()
        self._all_are_alike = self._is_symmetric or all(map(is_enumerating, titles))

    def groups_in(self, row: list[Items], line: int) -> list[Items]:
        """Return the row's groups of items, of each of which at most one may be chosen."""
        cells = [cell for cell in row if cell]
        members = _distinct_items(cells, line, may_stand_alone=bool(self._titles))
        if len(members) == 1 and self._needs_two_items(row):
            raise InputError("the row names only one of its two items", line=line)
        if len(cells) == 2:
            return [(first, second) for first in cells[0] for second in cells[1]]
        if len(cells) > 2:
            self._check_all_conflict(has_list=len(members) > len(cells), line=line)
        return [members] if len(members) > 1 else []

    def _needs_two_items(self, row: list[Items]) -> bool:
        """Tell whether a lone item is a mistake. In the first cell, it may just have no conflicts."""
        return not row[0] or (self._is_symmetric and len(self._titles) == 2)

    def _check_all_conflict(self, has_list: bool, line: int) -> None:
        """Stop or warn if a wide row may mean that only its first item conflicts with the others."""
        if self._has_subject or has_list:
            raise InputError(
                "the row has two readings: if only its first item conflicts with the others, list those in "
                "one cell; if all conflict, take out the titles and give each item a cell",
                line=line,
            )
        if not self._all_are_alike:
            self._source.note("all items of a row conflict with each other, and not only with its first")

    def _titles_set_first_apart(self) -> bool:
        """Tell whether the titles are like "item, conflicts with", or like "item, rival 1, rival 2"."""
        if len(self._titles) < 2:
            return False
        first, *others = self._titles
        if words.CONFLICT.search(first):
            return False
        if words.CONFLICT.search(others[0]):
            return True
        others_are_counted = len(others) > 1 and all(map(is_enumerating, others))
        return others_are_counted and not is_enumerating(first) and not self._is_symmetric


def _conflict_rules(groups: list[Items], index: NameIndex) -> RuleTable:
    """Return the rule sum(x_i) <= 1 for each group."""
    names = index.names
    rule_names = []
    for group in groups:
        if len(group) == 2:  # quicker, and there may be a million
            rule_names.append(f"conflict of {names[group[0]]}, {names[group[1]]}")
        else:
            rule_names.append(f"conflict of {some_of([names[item] for item in group])}")
    members = np.fromiter(chain.from_iterable(groups), np.int32)
    starts = np.cumsum([0, *map(len, groups)])
    amounts = np.ones(len(members), np.int64)
    return RuleTable.of_entries(
        rule_names, starts, members, amounts, ranges=repeat((None, 1), len(groups)), logical=repeat(True)
    )


def prerequisites(source: Source, index: NameIndex, item_title: str) -> RuleTable:
    """Read a table of prerequisites.

    One cell of a row needs the others: the first, unless the titles say otherwise. `item_title` is the title
    of the names in the items' own table.
    """
    grid = grid_of_rules(source, index, "prerequisites", words.NEEDED)
    table = name_rows(grid, index, words.NEEDED)
    column = _dependent_column(table.titles, grid.source.options.dependent_column, item_title)
    pairs: list[tuple[int, int]] = []
    for line, row in zip(table.lines, table.rows, strict=True):
        cells = row if table.titles else [cell for cell in row if cell]
        if _distinct_items(cells, line, may_stand_alone=bool(table.titles)):
            pairs += _needs_in(cells, column, line)
    return _prerequisite_rules(pairs, index)


def _needs_in(cells: list[Items], column: int, line: int) -> list[tuple[int, int]]:
    """Pair each item in the dependent column with each item in the row's other cells."""
    if column >= len(cells) or not cells[column]:
        raise InputError("the row does not say which item needs the others", line=line)
    needed = [item for k, cell in enumerate(cells) if k != column for item in cell]
    return [(item, other) for item in cells[column] for other in needed]


def _prerequisite_rules(pairs: list[tuple[int, int]], index: NameIndex) -> RuleTable:
    """Return the rule x_i - x_j <= 0 for each pair in which i needs j."""
    rule_names = [f"{index.names[item]} requires {index.names[other]}" for item, other in pairs]
    starts = 2 * np.arange(len(pairs) + 1)
    members = np.array(pairs, np.int32).ravel()
    amounts = np.tile([1, -1], len(pairs))
    return RuleTable.of_entries(
        rule_names, starts, members, amounts, ranges=repeat((None, 0), len(pairs)), logical=repeat(True)
    )


def _dependent_column(titles: list[str], given: str | None, item_title: str) -> int:
    """Return the column whose items need the others. `given` is what --dependent-column says."""
    keys = list(map(title_key, titles))
    if given is not None:
        if title_key(given) not in keys:
            cause = f"--dependent-column {quoted(given)} is none of the titles of items: {listing(titles)}"
            raise InputError(cause)
        return keys.index(title_key(given))

    column = _column_titled_as_dependent(titles)
    if column is not None:
        return column
    if all(map(is_enumerating, titles)) or keys[0] in (*ITEM, title_key(item_title)):
        return 0
    flags = " or ".join(f"--dependent-column {shlex.quote(title)}" for title in titles[:2])
    raise InputError(f"cannot tell which of {listing(titles)} needs the other; name that one with {flags}")


def _column_titled_as_dependent(titles: list[str]) -> int | None:
    """Find it by its own title, by those of the needed items beside it, or as the "from" of a pair."""
    dependent = [k for k, title in enumerate(titles) if words.DEPENDENT.search(title)]
    if len(dependent) == 1:
        return dependent[0]
    not_needed = [k for k, title in enumerate(titles) if not words.NEEDED.search(title)]
    some_are_needed = len(not_needed) < len(titles)
    if len(not_needed) == 1 or (some_are_needed and 0 in not_needed):
        return not_needed[0]
    ends = titled_ends(titles)
    return ends[0] if ends else None


def _distinct_items(cells: list[Items], line: int, may_stand_alone: bool) -> Items:
    """Return a row's items, which must all differ. Under titles, one may stand alone: it has no rule."""
    members = tuple(chain.from_iterable(cells))
    has_repeats = len(set(members)) < len(members)
    if has_repeats or (len(members) < 2 and not may_stand_alone):
        raise InputError("a row needs two or more different items", line=line)
    return members

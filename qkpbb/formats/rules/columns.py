"""Make rules from further columns of the items' table: --limit on a sum, and --group for quotas."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from qkpbb.errors import InputError, quoted
from qkpbb.formats.rules.ranges import amount_range, column_and_range, count_range
from qkpbb.formats.sheets.grid import name_in
from qkpbb.formats.tables import words
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.table import Table
from qkpbb.problem.rule_table import StatedRule
from qkpbb.problem.rules import Rule
from qkpbb.text.words import counted

_MAX_COMPARED_GROUPS = 300  # each is compared with all others
_BETWEEN_GROUPS = re.compile(r"[/,;|+&]| and ")
_NO_LETTER = re.compile(r"[^\w+#-]|_|-(?=.)")  # C, C++, C# and C- differ

Groups = dict[str, list[int]]  # each group's items, by its name in lower case


def limit_rule(table: Table | None, text: str) -> Rule:
    """Return the rule of one --limit. In a column of yes and no, each yes counts 1."""
    title, range_text = column_and_range(text, "--limit")
    table = required_table(table, "--limit")
    column = _column(table, title, "--limit", blank_means="0")

    marks = [cell.strip().casefold() for cell in table.cells(column)]
    if set(marks) <= words.YES | words.NO:
        tokens = ["1" if mark in words.YES else "0" for mark in marks]
        unit = ""
    else:
        (amounts,) = amounts_in(table, [column])
        tokens = amounts.tokens(f"a {table.title(column)}")
        unit = amounts.unit

    low, high = amount_range(range_text, "--limit", table.source.account.decimal, unit)
    return Rule.limit(list(map(Decimal, tokens)), name=table.header[column], at_least=low, at_most=high)


def quota_rules(table: Table | None, texts: Sequence[str]) -> Iterator[StatedRule]:
    """Yield the rules of all --group flags.

    COLUMN=RANGE holds for each group of the column, except those that have their own COLUMN:GROUP=RANGE.
    """
    groups_in: dict[int, Groups] = {}
    common: dict[tuple[int, str], list[StatedRule]] = {}  # by column and group, as they are first named
    own: dict[tuple[int, str], list[StatedRule]] = defaultdict(list)
    for text in texts:
        subject, range_text = column_and_range(text, "--group")
        low, high = count_range(range_text, "--group")
        table = required_table(table, "--group")
        title, named_group = _title_and_group(table, subject)
        column = _column(table, title, "--group", blank_means="no group")
        if column not in groups_in:
            groups_in[column] = _groups(table, column)

        rules = own if named_group.strip() else common
        for group, members in _meant_groups(groups_in[column], named_group, title).items():
            name = f"{table.header[column]} {name_in(table.rows[members[0]][column])}"
            common.setdefault((column, group), [])
            rules[column, group].append(
                StatedRule(name, members, [1] * len(members), low, high, is_logical=False)
            )

    for key in common:
        yield from own.get(key, common[key])


def required_table(table: Table | None, flag: str) -> Table:
    """Return the table of items, and refuse a flag that needs one where there is none."""
    if table is None:
        raise InputError(f"{flag} needs a table with a row for each item")
    return table


def _column(table: Table, title: str, flag: str, blank_means: str) -> int:
    """Find the column that a flag names, and note how its blank cells are read."""
    column = table.named_column(title, flag)
    table.check_unique(column, exactly=True)
    if blanks := sum(not cell.strip() for cell in table.cells(column)):
        table.source.note(f"in {table.title(column)}, a blank means {blank_means}: {counted(blanks, 'item')}")
    return column


def _title_and_group(table: Table, subject: str) -> tuple[str, str]:
    """Split COLUMN:GROUP, unless the colon belongs to a title. The group is empty if none is named."""
    if table.column([subject]) is not None:
        return subject, ""
    title, _, group = subject.partition(":")
    return title, group


def _groups(table: Table, column: int) -> Groups:
    """Return a column's groups, and note the doubtful ones. Blank cells make a group with no name."""
    groups: Groups = {}
    for item, name in enumerate(table.names(column)):
        groups.setdefault(name.casefold(), []).append(item)
    note_doubtful_groups(table, column, list(groups), "for those, give each a column and a --limit")
    return groups


def note_doubtful_groups(table: Table, column: int, groups: list[str], for_several: str = "") -> None:
    """Warn of groups, in lower case, that may not be meant so. `for_several` is advice for a list."""
    for doubt in _doubts(groups[:_MAX_COMPARED_GROUPS], for_several):
        table.source.note(f"in {table.title(column)}, {doubt}")


def _meant_groups(groups: Groups, named_group: str, title: str) -> Groups:
    """Return the group that a flag names, or all groups if it names none."""
    key = named_group.strip().casefold()
    if not key:
        return {name: members for name, members in groups.items() if name}
    if key not in groups:
        raise InputError(f"--group: no item has {quoted(named_group)} in the column {quoted(title)}")
    return {key: groups[key]}


def _doubts(groups: list[str], for_several: str) -> Iterator[str]:
    """Yield a remark on each group that may be meant as none, as several, or as another spelling."""
    first_spellings: dict[str, str] = {}
    for group in filter(None, groups):
        if group in words.MISSING:
            yield f"{quoted(group)} is a group; for no group, empty the cell"
        elif _looks_like_several(group, groups):
            advice = f"; {for_several}" if for_several else ""
            yield f"{quoted(group)} is one group, and not several{advice}"
        else:
            letters = _NO_LETTER.sub("", unicodedata.normalize("NFKD", group))
            twin = first_spellings.setdefault(letters, group)
            if twin != group:
                yield f"{quoted(twin)} and {quoted(group)} are two groups; if they are one, spell them alike"


def _looks_like_several(group: str, groups: list[str]) -> bool:
    """Tell whether a group is a list, such as dev/ops, with a part that other groups have too."""
    parts = [part.strip() for part in _BETWEEN_GROUPS.split(group)]
    if len(parts) == 1 or not all(parts):
        return False
    return any(part in groups or sum(part in each for each in groups) > 1 for part in parts)

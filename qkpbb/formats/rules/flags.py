"""The rules that flags add to a problem from a file."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from qkpbb.errors import InputError, blaming, quoted
from qkpbb.formats.options import ReadOptions
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.rules import lists, thresholds
from qkpbb.formats.sheets.grid import name_in
from qkpbb.formats.source import Source, display_name
from qkpbb.formats.tables import words
from qkpbb.formats.tables.amounts import amounts_in
from qkpbb.formats.tables.table import Table
from qkpbb.formats.tables.units import amount_in_flag, is_amount
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.rule_table import RuleTable, StatedRule
from qkpbb.problem.rules import Rule
from qkpbb.text.words import counted

_SETTING = re.compile(r"(.+?)(<=|>=|=)([^=]*)", re.DOTALL)


def rules_asked_for(parsed: Parsed, source: Source) -> Iterator[Rule | RuleTable]:
    """Each flag adds to the rules, however often it is given."""
    options = source.options
    if not options.has_rules:
        return
    index = NameIndex(parsed.names or [str(item) for item in range(parsed.profits.shape[0])])
    for count in options.count:
        yield Rule.count(**_range(str(count), "--count", _whole))
    for make, listed in ((Rule.include, options.include), (Rule.exclude, options.exclude)):
        for text in map(str, listed):
            for number in items_in(text, index):
                yield make(parsed.names[number] if parsed.names else number)
    for path in options.conflicts:
        with blaming(display_name(path)):
            yield lists.conflicts(source.beside(path), index)
    for side, tables in (("above", options.conflicts_above), ("below", options.conflicts_below)):
        for path, setting in tables:
            column, _, text = str(setting).rpartition("=")
            threshold = float(_amount(text.strip(), f"--conflicts-{side}", options.decimal))
            if parsed.points and display_name(path) in ("distance", source.name):
                yield _by_own_distances(parsed, side, threshold)
                continue
            with blaming(display_name(path)):
                yield thresholds.conflicts(source.beside(path), index, side, threshold, column.strip())
    for path in options.requires:
        with blaming(display_name(path)):
            yield lists.prerequisites(source.beside(path), index, parsed.item_title)
    yield from (_limit(parsed.table, text) for text in options.limits)
    yield RuleTable.of(_quotas(parsed.table, options))


def _by_own_distances(parsed: Parsed, side: str, threshold: float) -> RuleTable:
    assert parsed.points
    limit: dict[str, Any] = {f"conflicts_{side}": threshold}
    apart = Instance.from_points(
        parsed.points.table, metric=parsed.points.metric, names=parsed.names, **limit
    )
    return exact_form(apart).rules


def _range(text: str, flag: str, number: Callable[[str, str], Decimal]) -> dict[str, Any]:
    """LO:HI, where either may be missing. One number alone is an exact count, or the top of a limit."""
    ends = [number(part.strip(), flag) if part.strip() else None for part in text.split(":")]
    if len(ends) > 2 or ends.count(None) == len(ends):
        raise InputError(f"{flag} takes a number or LO:HI, not {quoted(text)}")
    low, high = ends if len(ends) == 2 else (ends[0] if number is _whole else None, ends[0])
    if low is not None and high is not None and low > high:
        raise InputError(f"in {flag} {text}, the lower end is above the upper")
    return {"at_least": low, "at_most": high}


def _whole(text: str, flag: str) -> Decimal:
    if not (text.isascii() and text.isdigit()):
        raise InputError(f"{flag} needs a whole number, not {quoted(text)}")
    return Decimal(text)


def _amount(text: str, flag: str, decimal: str | None, unit: str | None = None) -> Decimal:
    if not is_amount(text) or not (amount := amount_in_flag(text, flag, decimal, unit)).is_finite():
        raise InputError(f"{flag} needs a number, not {quoted(text)}")
    return amount


def _setting(text: str, flag: str) -> tuple[str, str]:
    """The column and LO:HI, from COLUMN=RANGE, COLUMN<=HI or COLUMN>=LO."""
    if not (match := _SETTING.fullmatch(text)):
        raise InputError(f"{flag} takes COLUMN=LO:HI, not {quoted(text)}")
    column, relation, ends = match.groups()
    return column.strip(), {"<=": f":{ends}", ">=": f"{ends}:", "=": ends}[relation]


def _column(table: Table | None, title: str, flag: str, blank_means: str) -> tuple[Table, int]:
    if table is None:
        raise InputError(f"{flag} needs a table with a row for each item")
    column = table.named_column(title, flag)
    table.check_unique(column, exactly=True)
    if blanks := sum(not cell.strip() for cell in table.cells(column)):
        table.source.note(f"in {table.title(column)}, a blank means {blank_means}: {counted(blanks, 'item')}")
    return table, column


def _limit(table: Table | None, text: str) -> Rule:
    title, ends = _setting(text, "--limit")
    table, column = _column(table, title, "--limit", "0")
    marks = [cell.strip().casefold() for cell in table.cells(column)]
    if set(marks) <= words.YES | words.NO:
        tokens, unit = [str(int(mark in words.YES)) for mark in marks], ""
    else:
        (amounts,) = amounts_in(table, [column])
        tokens, unit = amounts.tokens(f"a {table.title(column)}"), amounts.unit
    number = partial(_amount, decimal=table.source.account.decimal, unit=unit)
    return Rule.limit(
        list(map(Decimal, tokens)), name=table.header[column], **_range(ends, "--limit", number)
    )


def _note_doubtful_groups(table: Table, column: int, groups: Collection[str]) -> None:
    spellings: dict[str, str] = {}
    for group in filter(None, groups):
        parts = [part.strip() for part in re.split(r"[/,;|+&]| and ", group)]
        letters = re.sub(r"[^\w+#]|_", "", unicodedata.normalize("NFKD", group))
        if group in words.MISSING:
            doubt = f"{quoted(group)} is a group; for no group, empty the cell"
        elif (
            len(parts) > 1
            and all(parts)
            and any(part in groups or sum(part in each for each in groups) > 1 for part in parts)
        ):
            doubt = (
                f"{quoted(group)} is one group, and not several; for those, give each a column and a --limit"
            )
        elif (twin := spellings.setdefault(letters, group)) != group:
            doubt = f"{quoted(twin)} and {quoted(group)} are two groups; if they are one, spell them alike"
        else:
            continue
        table.source.note(f"in {table.title(column)}, {doubt}")


def _quotas(table: Table | None, options: ReadOptions) -> Iterator[StatedRule]:
    """COLUMN=RANGE holds for each group, except those that have their own COLUMN:GROUP=RANGE."""
    rules: dict[tuple[int, str], dict[bool, list[StatedRule]]] = defaultdict(lambda: defaultdict(list))
    groups: dict[int, dict[str, list[int]]] = {}
    for text in options.groups:
        title, setting = _setting(text, "--group")
        ends = _range(setting, "--group", _whole)
        title, _, group = (
            (title, "", "") if table and table.column([title]) is not None else title.partition(":")
        )
        table, column = _column(table, title, "--group", "no group")
        if column not in groups:
            groups[column] = defaultdict(list)
            for item, name in enumerate(table.names(column)):
                groups[column][name.casefold()].append(item)
            _note_doubtful_groups(table, column, list(groups[column])[:300])
        if (wanted := group.strip().casefold()) and wanted not in groups[column]:
            raise InputError(f"--group: no item has {quoted(group)} in the column {quoted(title)}")
        for key in [wanted] if wanted else filter(None, groups[column]):
            members = groups[column][key]
            name = f"{table.header[column]} {name_in(table.rows[members[0]][column])}"
            rules[column, key][bool(wanted)].append(
                StatedRule(name, members, [1] * len(members), ends["at_least"], ends["at_most"], False)
            )
    for found in rules.values():
        yield from found[True] or found[False]


def items_in(text: str, index: NameIndex) -> list[int]:
    """Names with commas between them, or one name that holds a comma."""
    return [index.number(name_in(name)) for name in ([text] if text in index else text.split(","))]

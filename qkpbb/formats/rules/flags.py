"""The rules that flags add to a problem from a file."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from qkpbb.errors import InputError, blaming, quoted
from qkpbb.formats.benchmarks.graph import has_node_titles
from qkpbb.formats.numbers import THOUSAND_OR_DECIMAL, is_number, with_decimal_points
from qkpbb.formats.options import ReadOptions
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.source import display_name, load
from qkpbb.formats.tables.sheet import Sheet, guess_delimiter, name_in, rows_of
from qkpbb.formats.tables.workbook import only_sheet
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.rules import Rule
from qkpbb.runtime.files import PathLike

_SETTING = re.compile(r"(.+?)(<=|>=|=)([^=]*)", re.DOTALL)


def rules_asked_for(parsed: Parsed, options: ReadOptions) -> Iterator[Rule]:
    if not options.has_rules:
        return
    index = NameIndex(parsed.names or [str(item) for item in range(parsed.profits.shape[0])])

    def item(name: str, line: int | None = None) -> str | int:
        """As `Rule` takes it."""
        number = index.number(name, line)
        return parsed.names[number] if parsed.names else number

    if options.count is not None:
        yield Rule.count(**_range(str(options.count), "--count", options, is_count=True))
    for make, listed in ((Rule.include, options.include), (Rule.exclude, options.exclude)):
        for text in map(str, listed):
            yield from (make(item(name_in(name))) for name in ([text] if text in index else text.split(",")))
    for path in filter(None, [options.conflicts]):
        with blaming(display_name(path)):
            for line, names in _rows_of_names(path, options, index):
                yield Rule.conflict(*(item(name, line) for name in names))
    for path in filter(None, [options.requires]):
        with blaming(display_name(path)):
            for line, (first, *needed) in _rows_of_names(path, options, index):
                yield from (Rule.requires(item(first, line), item(name, line)) for name in needed)
    yield from (_limit(parsed.table, text, options) for text in options.limits)
    yield from _quotas(parsed.table, options)


def _range(text: str, flag: str, options: ReadOptions, is_count: bool) -> dict[str, Any]:
    """LO:HI, where either may be missing. One number alone is an exact count, or the top of a limit."""
    ends = [
        _number(part.strip(), flag, options, is_count) if part.strip() else None for part in text.split(":")
    ]
    if len(ends) > 2 or ends.count(None) == len(ends):
        raise InputError(f"{flag} takes a number or LO:HI, not {quoted(text)}")
    low, high = ends if len(ends) == 2 else (ends[0] if is_count else None, ends[0])
    if low is not None and high is not None and low > high:
        raise InputError(f"in {flag} {text}, the lower end is above the upper")
    return {"at_least": low, "at_most": high}


def _number(text: str, flag: str, options: ReadOptions, is_count: bool) -> Decimal:
    if options.decimal == "," and "." in text and THOUSAND_OR_DECIMAL.fullmatch(text):
        raise InputError(f"in {flag}, {text} may be a decimal or a thousand; write it without the point")
    plain = with_decimal_points(text, options.decimal, False) if options.decimal and "," in text else text
    if not (plain.isascii() and plain.isdigit() if is_count else is_number(plain)):
        raise InputError(f"{flag} needs {'a whole number' if is_count else 'a number'}, not {quoted(text)}")
    return Decimal(plain)


def _setting(text: str, flag: str, options: ReadOptions, is_count: bool) -> tuple[str, dict[str, Any]]:
    """COLUMN=RANGE, COLUMN<=HI or COLUMN>=LO."""
    if not (match := _SETTING.fullmatch(text)):
        raise InputError(f"{flag} takes COLUMN=LO:HI, not {quoted(text)}")
    column, relation, ends = match.groups()
    return column.strip(), _range(
        {"<=": f":{ends}", ">=": f"{ends}:", "=": ends}[relation], flag, options, is_count
    )


def _column(table: Sheet | None, title: str, flag: str) -> tuple[Sheet, int]:
    if table is None:
        raise InputError(f"{flag} needs a table with a row for each item")
    if (column := table.column([title])) is None:
        raise InputError(
            f"{flag}: {quoted(title)} is none of the titles: {table.titles()}", line=table.header_line
        )
    table.check_unique(column, exactly=True)
    return table, column


def _limit(table: Sheet | None, text: str, options: ReadOptions) -> Rule:
    title, ends = _setting(text, "--limit", options, is_count=False)
    sheet, column = _column(table, title, "--limit")
    name, tokens = sheet.header[column], sheet.numbers([column])[0]
    amounts = [
        sheet.check_number(token.strip() or "0", row, column, f"a {quoted(name)}")
        for row, token in enumerate(tokens)
    ]
    return Rule.limit(list(map(Decimal, amounts)), name=name, **ends)


def _quotas(table: Sheet | None, options: ReadOptions) -> Iterator[Rule]:
    """COLUMN=RANGE holds for each group, except those that have their own COLUMN:GROUP=RANGE."""
    rules: dict[tuple[int, str], Rule] = {}
    for text in options.groups:
        title, ends = _setting(text, "--group", options, is_count=True)
        title, _, group = (
            (title, "", "") if table and table.column([title]) is not None else title.partition(":")
        )
        sheet, column = _column(table, title, "--group")
        cells = [name_in(row[column]) for row in sheet.rows]
        folded = [cell.casefold() for cell in cells]
        spellings = {cell.casefold(): cell for cell in reversed(cells) if cell}
        if group and group.strip().casefold() not in spellings:
            raise InputError(f"--group: no item has {quoted(group)} in the column {quoted(title)}")
        for key in [group.strip().casefold()] if group else dict.fromkeys(filter(None, folded)):
            if group or (column, key) not in rules:
                name = f"{sheet.header[column]} {spellings[key]}"
                rules[column, key] = Rule.limit([int(cell == key) for cell in folded], name=name, **ends)
    yield from rules.values()


def _rows_of_names(
    path: PathLike, options: ReadOptions, index: NameIndex
) -> Iterator[tuple[int, Sequence[str]]]:
    """Two or more names in each row. A first row that is unlike any names holds titles."""
    source = only_sheet(load(path, options))
    text = re.sub(
        r"(?m)^#.*", lambda line: line[0] * (re.split(r"[,;\t| ]", line[0])[0] in index), source.text
    )
    rows = [
        (line, [name_in(cell) for cell in cells if cell.strip()])
        for line, cells in rows_of(text, guess_delimiter(text))
    ]
    while rows and not any(name in index for name in rows[0][1]) and not any(map(is_number, rows[0][1])):
        line, titles = rows.pop(0)
        if not has_node_titles(titles):
            source.note(f"{quoted(', '.join(titles))} names no item, and is taken for titles", line)
        if len(titles) > 1:
            break
    if not rows:
        source.note("it holds no rules")
    for line, names in rows:
        if len({index.number(name, line) for name in names}) < max(2, len(names)):
            raise InputError("a row needs two or more different items", line=line)
        yield line, names

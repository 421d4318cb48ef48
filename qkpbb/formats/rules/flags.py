"""Go through the flags that add rules to a problem from a file."""

from collections.abc import Iterator

from qkpbb.errors import blaming
from qkpbb.formats.options import ReadOptions
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.rules import lists, thresholds
from qkpbb.formats.rules.columns import limit_rule, quota_rules
from qkpbb.formats.rules.ranges import count_range, finite_amount
from qkpbb.formats.rules.thresholds import Threshold
from qkpbb.formats.sheets.grid import name_in
from qkpbb.formats.source import Source, display_name
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.labels import NameIndex
from qkpbb.problem.rule_table import RuleTable
from qkpbb.problem.rules import Rule


def rules_asked_for(parsed: Parsed, source: Source) -> Iterator[Rule | RuleTable]:
    """Yield the rules of all flags. Each flag adds to the rules, however often it is given."""
    options = source.options
    if not options.has_rules:
        return
    index = NameIndex(parsed.names or [str(item) for item in range(parsed.profits.shape[0])])

    for count in options.count:
        low, high = count_range(str(count), "--count")
        yield Rule.count(at_least=low, at_most=high)
    yield from _fixed_items(parsed, options, index)
    for path in options.conflicts:
        with blaming(display_name(path)):
            yield lists.conflicts(source.beside(path), index)
    yield from _conflicts_past_thresholds(parsed, source, index)
    for path in options.requires:
        with blaming(display_name(path)):
            yield lists.prerequisites(source.beside(path), index, parsed.item_title)
    for text in options.limits:
        yield limit_rule(parsed.table, text)
    yield RuleTable.of(quota_rules(parsed.table, options.groups))


def items_in(text: str, index: NameIndex) -> list[int]:
    """Return the items in a flag: names with commas between them, or one name that holds a comma."""
    names = [text] if text in index else text.split(",")
    return [index.number(name_in(name)) for name in names]


def _fixed_items(parsed: Parsed, options: ReadOptions, index: NameIndex) -> Iterator[Rule]:
    """Yield a rule for each item of --include and --exclude."""
    for make_rule, texts in ((Rule.include, options.include), (Rule.exclude, options.exclude)):
        for text in texts:
            for item in items_in(str(text), index):
                yield make_rule(parsed.names[item] if parsed.names else item)


def _conflicts_past_thresholds(parsed: Parsed, source: Source, index: NameIndex) -> Iterator[RuleTable]:
    """Yield the conflicts of --conflicts-above and --conflicts-below. Each has a file and [COLUMN=]NUMBER."""
    options = source.options
    for side, given in (("above", options.conflicts_above), ("below", options.conflicts_below)):
        for path, setting in given:
            column, _, number = str(setting).rpartition("=")
            value = finite_amount(number.strip(), f"--conflicts-{side}", options.decimal)
            threshold = Threshold(side, float(value))
            if parsed.points and display_name(path) in ("distance", source.name):
                yield _conflicts_by_distance(parsed, threshold)
            else:
                with blaming(display_name(path)):
                    yield thresholds.conflicts(source.beside(path), index, threshold, column.strip())


def _conflicts_by_distance(parsed: Parsed, threshold: Threshold) -> RuleTable:
    """Return the conflicts between the problem's own points."""
    assert parsed.points
    with_conflicts = Instance.from_points(
        parsed.points.table,
        metric=parsed.points.metric,
        names=parsed.names,
        conflicts_above=threshold.value if threshold.side == "above" else None,
        conflicts_below=threshold.value if threshold.side == "below" else None,
    )
    return exact_form(with_conflicts).rules

"""Add what the flags of rosters say to a problem that has been read."""

from collections.abc import Sequence
from dataclasses import replace

from qkpbb.formats.account import listing
from qkpbb.formats.options import ReadOptions
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.rosters.balance import read_balance
from qkpbb.formats.rosters.columns import together_rules
from qkpbb.formats.rosters.wishes import read_wishes
from qkpbb.formats.tables.table import Table
from qkpbb.problem.groups import groups_of
from qkpbb.problem.rule_table import RuleTable


def with_roster_columns(parsed: Parsed, options: ReadOptions) -> Parsed:
    """Read the columns that --wishes, --together and --balance name."""
    if options.states_roster and parsed.table:
        _note_namesakes(parsed.table, parsed.names or ())
    rules = [*parsed.rules, *together_rules(parsed.table, options.together)]
    wishes = read_wishes(parsed, options.wishes)
    if wishes and options.least_wishes:
        names = parsed.names or [f"item {item}" for item in range(len(wishes.by_item))]
        rules.append(RuleTable.of(wishes.rules(options.least_wishes, names)))
    return replace(parsed, rules=rules, wishes=wishes, balanced=read_balance(parsed.table, options.balance))


def _note_namesakes(table: Table, names: Sequence[str]) -> None:
    """Warn of names that differ only in case or in spaces, as when somebody answers a survey twice."""
    alike = [names[row] for rows in groups_of(names).values() if len(rows) > 1 for row in rows]
    if alike:
        table.source.note(
            f"each of these is an item of its own; if two are one, delete a row: {listing(alike)}"
        )

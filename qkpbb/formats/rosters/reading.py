"""Add what the flags of rosters say to a problem that has been read."""

from dataclasses import replace

from qkpbb.formats.options import ReadOptions
from qkpbb.formats.parsed import Parsed
from qkpbb.formats.rosters.balance import read_balance
from qkpbb.formats.rosters.columns import together_rules
from qkpbb.formats.rosters.wishes import read_wishes
from qkpbb.problem.rule_table import RuleTable


def with_roster_columns(parsed: Parsed, options: ReadOptions) -> Parsed:
    """Read the columns that --wishes, --together and --balance name."""
    rules = [*parsed.rules, *together_rules(parsed.table, options.together)]
    wishes = read_wishes(parsed, options.wishes)
    if wishes and options.least_wishes:
        names = parsed.names or [f"item {item}" for item in range(len(wishes.by_item))]
        rules.append(RuleTable.of(wishes.rules(options.least_wishes, names)))
    return replace(parsed, rules=rules, wishes=wishes, balanced=read_balance(parsed.table, options.balance))

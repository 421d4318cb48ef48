"""What a user can say about a file: the keywords of `read`, which are also the input flags."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from os import PathLike
from typing import Literal, NamedTuple, TypeAlias

from qkpbb.errors import InputError, check_number
from qkpbb.formats.column_lists import listed_columns
from qkpbb.problem.titles import WEIGHT

# A path, an open file or a frame. Frames share no type, so `source.load` checks it at run time.
Loadable: TypeAlias = object

# The options that take one of a few words.
CHOICES = {
    "decimal": (".", ","),
    "sense": ("max", "min"),
    "both_ways": ("add", "average"),
    "totals": ("skip", "keep"),
    "comments": ("skip", "keep"),
    "first_row": ("titles", "sizes", "data"),
}
THRESHOLDS = ("conflicts_above", "conflicts_below")
SIDES = ("pairs_once", "pairs_twice", "both_ways")  # how the two sides of a pair count; see sides.py

_RULES = ("count", "include", "exclude", "conflicts", *THRESHOLDS, "requires", "limits", "groups")
_ROSTER_COLUMNS = ("wishes", "together", "balance")
_SINGULAR_FLAGS = {"ignore_columns": "--ignore-column", "limits": "--limit", "groups": "--group"}
_ATTRIBUTES_OF_TABLES = ("collect_schema", "columns", "coords", "to_frame", "read")
_FINAL_RANGE = re.compile(r"[<>]?=[^=]*$")  # as in cost<=5


class NamedColumn(NamedTuple):
    """A column of the items that the flag of a rule names. It is never a pair's item, or part of a square."""

    title: str
    keeps_role: bool  # if its title says so, it holds the weights or the profits too; else it is set aside
    may_have_gaps: bool = False  # if it has any, it is set aside too


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The options of one reading, checked against each other. `qkpbb.read` says what each means.

    An option that may be repeated takes one value or several, and is a list afterwards.
    """

    # The files
    pairs: Loadable | None = None
    format: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    weights: Loadable | None = None

    # The columns and rows of tables
    item_column: str | None = None
    weight_column: str | None = None
    profit_column: str | None = None
    first_column: str | None = None
    second_column: str | None = None
    pair_profit_column: str | None = None
    ignore_columns: Sequence[str] = ()
    first_row: str | None = None
    comments: str | None = None

    # What the numbers mean
    pairs_once: bool = False
    pairs_twice: bool = False
    both_ways: str | None = None
    totals: str | None = None
    points: Literal[True] | str | Iterable[str | int] | None = None  # True for all numeric columns
    metric: str | None = None
    distance_factor: float | Decimal | str | None = None
    problem: int | None = None
    sense: str | None = None
    minimize: bool = False

    # The rules
    count: Sequence[int | str] = ()
    include: Sequence[str | int] = ()
    exclude: Sequence[str | int] = ()
    conflicts: Sequence[Loadable] = ()
    conflicts_above: Sequence[tuple[Loadable, float | str]] = ()  # each is a table and its threshold
    conflicts_below: Sequence[tuple[Loadable, float | str]] = ()
    requires: Sequence[Loadable] = ()
    dependent_column: str | None = None
    limits: Sequence[str] = ()
    groups: Sequence[str] = ()

    # The columns of a roster
    wishes: Sequence[str] = ()
    least_wishes: int | None = None
    together: Sequence[str] = ()
    balance: Sequence[str] = ()

    def __post_init__(self) -> None:
        """Check the options, and bring each into the one form that readers expect."""
        self._check_choices()

        for name in (*_RULES, "ignore_columns"):
            self._set(name, _as_list(getattr(self, name)))
        for name in THRESHOLDS:
            self._set(name, _as_thresholds(name, getattr(self, name)))
        for name in _ROSTER_COLUMNS:
            self._set(name, _as_column_texts(name, getattr(self, name)))
        if self.least_wishes is not None:
            check_number("least_wishes", self.least_wishes, 0, whole=True)
        if self.points is False:
            self._set("points", None)

        self._check_combinations()
        if not (isinstance(self.weights, str | PathLike | None) or _is_table(self.weights)):
            raise InputError("weights must be the path of a file")

    @property
    def has_rules(self) -> bool:
        """Tell whether there is a rule or a cost to minimise, so that no weights are needed."""
        return self.minimize or self.states_roster or any(getattr(self, name) for name in _RULES)

    @property
    def may_be_roster(self) -> bool:
        """Tell whether a table of names, without any numbers, is enough for a problem."""
        return self.has_rules

    @property
    def states_roster(self) -> bool:
        """Tell whether a flag names a column that only a roster has."""
        return any(getattr(self, name) for name in _ROSTER_COLUMNS)

    @property
    def has_survey(self) -> bool:
        """Tell whether wishes or a balance say what teams earn, so that no other profits are needed."""
        return bool(self.wishes or self.balance)

    @property
    def weight_titles(self) -> Sequence[str]:
        """Return the titles that the column of weights may have."""
        return WEIGHT if self.weight_column is None else [self.weight_column]

    @property
    def limited_columns(self) -> list[NamedColumn]:
        """List the columns that --limit and --group may name."""
        named = []
        for text in (*self.limits, *self.groups):
            subject = _FINAL_RANGE.sub("", text).strip()
            title = subject.partition(":")[0].strip()  # of COLUMN:GROUP, unless the colon is the title's
            named += [NamedColumn(each, keeps_role=True) for each in dict.fromkeys([subject, title])]
        return named

    def named_columns(self, is_title: Callable[[str], bool]) -> list[NamedColumn]:
        """List the columns that the flags of rules and of rosters name, so that detection passes over them.

        `is_title` tells which titles the table has. Only that shows where one ends in a list of them.
        """
        named = self.limited_columns
        for listed in listed_columns(self.balance, is_title):
            named.append(NamedColumn(listed.title, keeps_role=True, may_have_gaps=True))
        for listed in listed_columns(self.wishes, is_title):
            named.append(NamedColumn(listed.title, keeps_role=False))
        named += [NamedColumn(title.strip(), keeps_role=False) for title in self.together]
        return named

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)  # the class is frozen

    def _check_choices(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if value not in (None, *choices):
                raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")

    def _check_combinations(self) -> None:
        """Refuse options that contradict each other, and one that lacks its partner."""
        if self.minimize and self.sense == "max":
            raise InputError("--minimize and --sense max contradict each other")

        ways = [flag_of(name) for name in SIDES if getattr(self, name)]
        if len(ways) > 1:
            raise InputError(f"{ways[0]} and {ways[1]} contradict each other")

        if (self.first_column is None) != (self.second_column is None):
            raise InputError("--first-column and --second-column go together")
        if self.dependent_column is not None and not self.requires:
            raise InputError("--dependent-column goes with --requires")
        if self.least_wishes is not None and not self.wishes:
            raise InputError("--least-wishes goes with --wishes")


class RuledOptions(ReadOptions):
    """The options for a problem that gets a rule after it is read, as one that is split into teams does."""

    @property
    def has_rules(self) -> bool:
        return True


class LibraryOptions(ReadOptions):
    """The options for a problem that a program reads. That may go on to add rules, or to split it."""

    @property
    def may_be_roster(self) -> bool:
        return True


def flag_of(option: str) -> str:
    """Return the command line's flag for a field of `ReadOptions`."""
    return _SINGULAR_FLAGS.get(option, "--" + option.replace("_", "-"))


def split_sheet(path: str | PathLike[str]) -> tuple[str | PathLike[str], str | None]:
    """Split FILE#SHEET into the file and the sheet, unless there is a file of that very name."""
    file, mark, sheet = str(path).rpartition("#")
    if mark and not os.path.lexists(path) and os.path.lexists(file):
        return file, sheet
    return path, None


def _as_list(value: object) -> list[object]:
    """Return the values of an option that may be repeated. A text or a table is one value."""
    if value is None:
        return []
    if isinstance(value, str) or _is_table(value) or not isinstance(value, Iterable):
        return [value]
    return list(value)


def _as_column_texts(name: str, value: object) -> list[str]:
    """Return the columns of a roster as flags name them. A mapping has a number for each title."""
    if isinstance(value, Mapping) and name != "together":
        return [f"{title}={number}" for title, number in value.items()]
    titles = [value] if isinstance(value, Mapping) else _as_list(value)
    for title in titles:
        if not isinstance(title, str | int) or isinstance(title, bool):
            raise InputError(f"{name} takes the titles of columns, not {type(title).__name__}")
    return list(map(str, titles))


def _as_thresholds(name: str, given: list[object]) -> list[object]:
    """Return a list of pairs (table, threshold), from such a list or from a single pair."""
    is_single_pair = bool(given) and not isinstance(given[0], tuple | list)
    pairs: list[object] = [given] if is_single_pair else given
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputError(f"{name} takes a table and a threshold, as in ('pairs.csv', 0.7)")
    return pairs


def _is_table(value: object) -> bool:
    """Tell whether a value is a frame or an open file, without importing any library of frames."""
    return any(hasattr(value, attribute) for attribute in _ATTRIBUTES_OF_TABLES)


NO_OPTIONS = ReadOptions()

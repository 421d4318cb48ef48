"""Read the lines of data in each section of an MPS file, into a model.

ROWS      kind row                  N is an objective, and L, G and E are <=, >= and =
COLUMNS   variable row number ...   a line with 'MARKER' starts or ends the integer variables
RHS       [set] row number ...      for the objective, that is minus its constant
RANGES    [set] row width ...
BOUNDS    kind [set] variable [number]
QUADOBJ   variable variable number  and so QSECTION, QMATRIX and QCMATRIX
"""

import math

from qkpbb.errors import InputError, quoted
from qkpbb.formats.models.model import Constraint, Limit, Model, Relation, Term, Variable, no_qkp
from qkpbb.formats.models.tokens import parse_bound, parse_limit, parse_signed_amount
from qkpbb.formats.numbers import is_number, parse_profit

QUADRATIC_SECTIONS = ("QUADOBJ", "QSECTION", "QMATRIX", "QCMATRIX")
RELATIONS = {"L": Relation.AT_MOST, "G": Relation.AT_LEAST, "E": Relation.EQUAL}

_BOUNDS_WITH_NUMBER = ("UP", "UI", "LO", "LI", "FX")
_BOUNDS_WITHOUT_NUMBER = ("BV", "PL", "MI", "FR")


class MpsReader:
    """Fills in a model, a line at a time. Call `begin` at each heading, and `finish` at the end."""

    def __init__(self, model: Model) -> None:
        self.section = ""  # the one that is being read
        self.objective_name: str | None = None
        self.has_sense = False

        self._model = model
        self._constraints: dict[str, Constraint] = {}
        self._other_objectives: set[str] = set()
        self._range_widths: dict[str, Limit] = {}
        self._set_names: dict[str, str] = {}  # by section
        self._given: set[tuple[object, ...]] = set()  # all that may be given only once
        self._is_among_integers = False
        self._integers_without_bounds: set[Variable] = set()
        self._quadratic_constraint: Constraint | None = None  # None while products go to the objective
        self._qmatrix: dict[tuple[Variable, Variable], float] = {}
        self._line_readers = {
            "NAME": self._skip,
            "OBJNAME": self._read_objective_name,
            "OBJSENSE": self._read_sense,
            "ROWS": self._read_row,
            "COLUMNS": self._read_column,
            "RHS": self._read_right_sides,
            "RANGES": self._read_ranges,
            "BOUNDS": self._read_bound,
            **dict.fromkeys(QUADRATIC_SECTIONS, self._read_product),
        }

    def begin(self, section: str, words: list[str], line: int) -> None:
        """Begin a section. `words` follow its heading: data, or the row of a quadratic section."""
        self.section = section
        if section in QUADRATIC_SECTIONS:
            self._quadratic_constraint = None
            if words and words[-1] != self.objective_name:
                self._quadratic_constraint = self._constraint(words[-1], line)
            words = words[:-1]
        if words:
            self.read_line(words, line)

    def read_line(self, words: list[str], line: int) -> None:
        """Read a line of the current section. An unsupported section is refused only if it has data."""
        if self.section not in self._line_readers:
            raise no_qkp(f"it has a section {self.section}", line)
        self._line_readers[self.section](words, line)

    def finish(self) -> None:
        """Do what had to wait for the whole file."""
        if self.objective_name is not None and ("ROWS", self.objective_name) not in self._given:
            raise InputError(f"unknown row {quoted(self.objective_name)} in OBJNAME")
        for name, width in self._range_widths.items():
            _make_range(self._constraints[name], width)

        source = self._model.source
        for variable in self._integers_without_bounds:
            variable.make_binary()
        if self._integers_without_bounds:
            source.note("integer columns with no entry in BOUNDS are read as binary")
        if any(self._qmatrix.get((j, i), 0) != cost for (i, j), cost in self._qmatrix.items()):
            source.note("QMATRIX is not symmetric, and each entry counts half; a triangle goes in QUADOBJ")

    def _skip(self, words: list[str], line: int) -> None:
        """Pass over the model's name, which a problem does not keep."""

    def _read_objective_name(self, words: list[str], line: int) -> None:
        self.objective_name = words[0]

    def _read_sense(self, words: list[str], line: int) -> None:
        if not is_sense(words[0]):
            raise InputError(f"the sense must be MAX or MIN, not {quoted(words[0])}", line=line)
        self._model.maximise = words[0].upper().startswith("MAX")
        self.has_sense = True

    def _read_row(self, words: list[str], line: int) -> None:
        """Declare a row. The first of kind N is the objective, unless OBJNAME has named another."""
        kind = words[0].upper()
        if len(words) != 2 or kind not in ("N", *RELATIONS):
            raise InputError("a row is N, L, G or E, and a name", line=line)
        name = words[1]
        self._check_once(("ROWS", name), f"the row {quoted(name)}", line)

        if kind != "N":
            self._constraints[name] = Constraint(name, line, RELATIONS[kind])
            self._model.constraints.append(self._constraints[name])
        elif self.objective_name is None or self.objective_name == name:
            self.objective_name = name
        else:
            self._other_objectives.add(name)
            note = f"the objective is {quoted(self.objective_name)}; the N row {quoted(name)} is left out"
            self._model.source.note(note, line)

    def _read_column(self, words: list[str], line: int) -> None:
        """Read a variable's coefficients in one or two rows, or a marker."""
        if len(words) == 3 and words[1].upper() == "'MARKER'":
            self._is_among_integers = words[2].upper() == "'INTORG'"
            return
        variable = self._model.variable(words[0], line)
        if self._is_among_integers:
            variable.is_integer = True
            self._integers_without_bounds.add(variable)

        for name, number in _entries(words[1:], line):
            coefficient = parse_profit(number, line)
            if coefficient:  # SCIP repeats zeros
                self._check_once((variable, name), f"the entry of {quoted(words[0])} in {quoted(name)}", line)
            if name in self._other_objectives:
                continue
            if name != self.objective_name:
                self._constraint(name, line).add(variable, parse_signed_amount(number, line))
            elif coefficient:
                self._model.objective.append(Term(variable, None, coefficient))

    def _read_right_sides(self, words: list[str], line: int) -> None:
        """Read the limits of one or two rows."""
        for name, number in self._entries_of_set(words, line):
            self._check_once(("RHS", name), f"the right-hand side of {quoted(name)}", line)
            if name == self.objective_name:
                self._model.constant -= parse_profit(number, line)
            elif name not in self._other_objectives:
                limit = parse_limit(number, line)
                self._constraint(name, line).limit = limit

    def _read_ranges(self, words: list[str], line: int) -> None:
        """Keep the widths of one or two ranges for the end, since their limits may yet come."""
        for name, number in self._entries_of_set(words, line):
            constraint = self._constraint(name, line)
            self._check_once(("RANGES", name), f"the range of {quoted(name)}", line)
            self._range_widths[constraint.name] = parse_limit(number, line)

    def _read_bound(self, words: list[str], line: int) -> None:
        """Read a bound. Its set's name may be missing, and so may its number if its kind needs none."""
        kind = words[0].upper()
        has_number = kind in _BOUNDS_WITH_NUMBER or self._ends_in_spare_number(words)
        names = words[1:-1] if has_number else words[1:]
        if len(names) not in (1, 2):
            raise InputError(f"the row is too short or too long for a bound {quoted(kind)}", line=line)
        if len(names) == 2:
            self._check_one_set(names[0], line)

        variable = self._model.known_variable(names[-1], line)
        bound = parse_bound(words[-1], line) if has_number else math.inf
        if kind not in _BOUNDS_WITH_NUMBER and kind not in _BOUNDS_WITHOUT_NUMBER:
            raise no_qkp(f"a bound {quoted(kind)} makes a variable other than binary", line)
        self._integers_without_bounds.discard(variable)
        _set_bound(variable, kind, bound)

    def _ends_in_spare_number(self, words: list[str]) -> bool:
        """Tell whether a bound that needs no number has one all the same, as in `BV x 1`."""
        if len(words) == 3:
            return words[2] not in self._model.variables and is_number(words[2])
        return len(words) == 4

    def _read_product(self, words: list[str], line: int) -> None:
        """Read an entry of a symmetric matrix Q. The sections differ in what they list, and what it means:

        QUADOBJ, QSECTION   one triangle   x'Qx / 2
        QMATRIX             all of Q       x'Qx / 2
        QCMATRIX            all of Q       x'Qx
        """
        if len(words) != 3:
            raise InputError(
                "the row is too short or too long: expected two variables and a number", line=line
            )
        first = self._model.known_variable(words[0], line)
        second = self._model.known_variable(words[1], line)
        coefficient = parse_profit(words[2], line)
        constraint = self._quadratic_constraint

        pair = f"the pair ({words[0]!r}, {words[1]!r})"
        if self.section == "QMATRIX":
            self._check_once((constraint, *words[:2]), pair, line)
            self._qmatrix[first, second] = coefficient
            coefficient /= 2
        elif self.section != "QCMATRIX":  # there SCIP repeats entries, which add up
            self._check_once((constraint, *sorted(words[:2])), pair, line)
            if first is second:  # any other entry stands for its mirror too
                coefficient /= 2
        terms = constraint.products if constraint else self._model.objective
        terms.append(Term(first, second, coefficient))

    def _constraint(self, name: str, line: int) -> Constraint:
        if name not in self._constraints:
            raise InputError(f"unknown row {quoted(name)}", line=line)
        return self._constraints[name]

    def _entries_of_set(self, words: list[str], line: int) -> list[tuple[str, str]]:
        """Return the rows and numbers of a line that may start with a set's name."""
        if len(words) % 2:
            self._check_one_set(words[0], line)
            words = words[1:]
        return _entries(words, line)

    def _check_one_set(self, name: str, line: int) -> None:
        """Refuse a second set of limits, ranges or bounds."""
        first = self._set_names.setdefault(self.section, name)
        if first != name:
            cause = f"{self.section} has two sets, {quoted(first)} and {quoted(name)}"
            advice = "keep one, or give them one name"
            raise InputError(f"{cause}, which solvers read differently; {advice}", line=line)

    def _check_once(self, key: tuple[object, ...], what: str, line: int) -> None:
        if key in self._given:
            raise InputError(f"{what} is given twice", line=line)
        self._given.add(key)


def is_sense(word: str) -> bool:
    return word.upper().startswith(("MAX", "MIN"))


def _entries(words: list[str], line: int) -> list[tuple[str, str]]:
    """Return one or two rows' names, each with its number."""
    if len(words) not in (2, 4):
        raise InputError("the row is too short or too long: expected a row's name and a number", line=line)
    return list(zip(words[::2], words[1::2], strict=True))


def _make_range(constraint: Constraint, width: Limit) -> None:
    """Give a constraint its second limit. For an equation, the sign of the width tells on which side."""
    if constraint.relation is Relation.EQUAL:
        constraint.relation = Relation.AT_LEAST if width > 0 else Relation.AT_MOST
    size = max(width, -width)
    if constraint.relation is Relation.AT_LEAST:
        constraint.other_limit = constraint.right_side + size
    else:
        constraint.other_limit = constraint.right_side - size


def _set_bound(variable: Variable, kind: str, bound: float) -> None:
    """Apply a bound. The kinds are UPper, LOwer, FiXed, PLus or MInus infinity, FRee and Binary Variable.

    UI and LI are an upper and a lower bound that also make the variable an integer.
    """
    if kind in ("UP", "UI", "FX"):
        variable.upper = bound
    if kind in ("LO", "LI", "FX"):
        variable.lower = bound
    if kind in ("PL", "FR"):
        variable.upper = math.inf
    if kind in ("MI", "FR"):
        variable.lower = -math.inf
    if kind in ("UI", "LI"):
        variable.is_integer = True
    if kind == "BV":
        variable.make_binary()

"""Read and write the MPS format, free or fixed, with names that hold no spaces.

This file tells headings from data, and mps_sections.py reads the data. A * at a line's start makes a comment.
"""

import re
from collections.abc import Iterator

from qkpbb.errors import InputError, quoted
from qkpbb.formats.models.conversion import to_problem
from qkpbb.formats.models.model import Model, Relation, no_qkp
from qkpbb.formats.models.mps_sections import QUADRATIC_SECTIONS, RELATIONS, MpsReader, is_sense
from qkpbb.formats.models.writing import WrittenRow, name_comments, variable_names, written_rows
from qkpbb.formats.numbers import is_number, profit_texts
from qkpbb.formats.parsed import Parsed, pair_texts, sign_of
from qkpbb.formats.source import Source
from qkpbb.problem.instance import Instance, exact_form

_SUPPORTED = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_UNSUPPORTED = ("SOS", "INDICATORS", "CSECTION", "GENCONS", "LAZYCONS", "USERCUTS", "PWLOBJ", "SCENARIOS")
_HEADINGS = frozenset((*_SUPPORTED, *QUADRATIC_SECTIONS, *_UNSUPPORTED))
_HEADINGS_WITH_A_WORD = ("NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX")
_SPELLINGS = {"OBJSEN": "OBJSENSE", "OBJSENS": "OBJSENSE"}

_SENSE_COMMENT = re.compile(r"^\*\s*SENSE:\s*(Max|Min)", re.IGNORECASE | re.MULTILINE)
_OBJECTIVE_OF_CBC = "OBJROW"  # python-mip writes through CBC, and loses the sense

# Fortran writes 7.0D0 for 7.0e0.
_SIGN_OF_FORTRAN = re.compile(r"\.\d*[dD][-+]?\d")
_FORTRAN_MANTISSA = re.compile(r"^([-+]?\d*\.\d*)[dD](?=[-+]?\d+$)")


def read(source: Source) -> Parsed:
    """Read an MPS file."""
    model = Model(source)
    reader = MpsReader(model)
    lines = source.text.rstrip().split("\n")
    has_fortran_numbers = _SIGN_OF_FORTRAN.search(source.text)

    for line, text in enumerate(lines, 1):
        words = text.split()
        if not words or words[0].startswith("*"):
            continue
        if has_fortran_numbers:
            words = _with_usual_exponents(words)
        heading = _heading_in(text, words)
        if heading == "ENDATA":
            _note_the_rest(source, lines[line:], line)
            return _finish(reader, model)
        if heading:
            reader.begin(heading, words[1:], line)
        elif not reader.section:
            source.note(f"{quoted(text.strip())}, above the first section, is left out", line)
        elif _is_unknown_heading(reader.section, text, words):
            raise no_qkp(f"it has a section {quoted(words[0])}", line)
        else:
            reader.read_line(words, line)
    raise InputError("the file is truncated: ENDATA is missing", line=len(lines))


def _with_usual_exponents(words: list[str]) -> list[str]:
    """Replace Fortran's D by e, but only where a number may stand: third, fifth or last."""
    places = (2, 4, len(words) - 1)
    return [_FORTRAN_MANTISSA.sub(r"\1e", word) if k in places else word for k, word in enumerate(words)]


def _heading_in(text: str, words: list[str]) -> str | None:
    """Return the section that a line begins, or None if it is no heading that the reader knows."""
    word = words[0].upper()
    heading = _SPELLINGS.get(word, word)
    if len(words) == 1 and heading in _HEADINGS:
        return heading
    if heading in _HEADINGS_WITH_A_WORD and not text[0].isspace():
        return heading
    return None


def _is_unknown_heading(section: str, text: str, words: list[str]) -> bool:
    """Tell whether a line that is not indented cannot be data of this section.

    Free MPS need not indent its data. But a line of data ends in a number, has three words or more, or
    starts with the one or two letters of a row's or a bound's kind.
    """
    if text[0].isspace():
        return False
    if section == "NAME":
        return True
    if section == "OBJNAME" and len(words) == 1:
        return False
    if section == "OBJSENSE" and len(words) == 1:
        return not is_sense(words[0])
    return len(words) <= 2 and len(words[0]) > 2 and not is_number(words[-1])


def _note_the_rest(source: Source, lines: list[str], line: int) -> None:
    rest = [text for text in lines if text.strip() and not text.startswith("*")]
    if rest:
        source.note(f"{quoted(rest[0])} and all else after ENDATA is left out", line)


def _finish(reader: MpsReader, model: Model) -> Parsed:
    reader.finish()
    options = model.source.options
    if not (reader.has_sense or options.sense or options.minimize):
        _question_the_sense(model, reader.objective_name)
    return to_problem(model)


def _question_the_sense(model: Model, objective_name: str | None) -> None:
    """Warn, or stop, if a file without OBJSENSE may be meant as a maximum.

    By the format's rules it is minimised. But some programs write a maximum in just that way.
    """
    source = model.source
    costs = [term.coefficient for term in model.objective]
    comment = _SENSE_COMMENT.search(source.text)
    if comment and comment[1].lower() == "max":
        # PuLP writes this comment. Some of its versions negate the costs too, and some do not.
        doubt = "only a comment says to maximise, and the costs may or may not be negated"
        if sum(costs) > 0:
            raise InputError(f"{doubt}; give --sense max or --sense min")
        source.note(f"{doubt}; if they are not, give --sense max")
    elif not comment and any(cost > 0 for cost in costs):
        doubt = "the file does not say whether to maximise or to minimise"
        if objective_name == _OBJECTIVE_OF_CBC and min(costs) >= 0 and _has_only_upper_limits(model):
            raise InputError(f"{doubt}, and its minimum chooses nothing; give --sense max or --sense min")
        source.note(f"{doubt}, so it is minimised; for a maximum, give --sense max")


def _has_only_upper_limits(model: Model) -> bool:
    return all(each.relation is Relation.AT_MOST and each.right_side >= 0 for each in model.constraints)


def write(instances: list[Instance]) -> Iterator[str]:
    """Yield the text of an MPS file. It keeps to the fixed columns, as far as its names allow."""
    (instance,) = instances
    names = variable_names(instance)
    rows = written_rows(instance)
    sign = sign_of(instance)

    yield from name_comments(instance, rows, "*")
    yield "NAME          qkp\n"
    yield "OBJSENSE\n"
    yield "    MIN\n" if instance.minimize else "    MAX\n"
    yield from _rows_section(rows)
    yield from _columns_section(instance, names, rows)

    yield "RHS\n"
    for row in rows:
        yield _data_line("RHS", row.name, row.limit)
    if instance.constant:
        yield _data_line("RHS", "obj", repr(-sign * instance.constant))

    yield "BOUNDS\n"
    for name in names:
        yield _data_line("BND", name, kind="BV")

    if exact_form(instance).pair_profits.nnz:
        yield "QUADOBJ\n"
        for i, j, profit in pair_texts(instance, sign):
            yield _data_line(names[i], names[j], profit)
    yield "ENDATA\n"


def _rows_section(rows: list[WrittenRow]) -> Iterator[str]:
    letters = {relation: letter for letter, relation in RELATIONS.items()}
    yield "ROWS\n"
    yield " N  obj\n"
    for row in rows:
        yield f" {letters[row.relation]}  {row.name}\n"


def _columns_section(instance: Instance, names: list[str], rows: list[WrittenRow]) -> Iterator[str]:
    """Yield each variable's own profit and its amounts, between the markers of integers."""
    columns = [[("obj", profit)] for profit in profit_texts(sign_of(instance) * instance.item_profits)]
    for row in rows:
        for item, amount in row.entries():
            columns[item].append((row.name, amount))

    to_fifth_field = " " * 15
    yield "COLUMNS\n"
    yield _data_line("MARKER", "'MARKER'", to_fifth_field + "'INTORG'")
    for name, column in zip(names, columns, strict=True):
        for row_name, number in column:
            yield _data_line(name, row_name, number)
    yield _data_line("MARKER", "'MARKER'", to_fifth_field + "'INTEND'")


def _data_line(first: str, second: str, number: str = "", kind: str = "") -> str:
    return f" {kind:<2} {first:<8}  {second:<8}  {number}".rstrip() + "\n"

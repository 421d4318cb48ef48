"""The format of QPLIB. Each quadratic entry counts half, off the diagonal too."""

import math
import re
from collections.abc import Iterator
from itertools import islice

from qkpbb.errors import InputError
from qkpbb.formats.models.model import Model, Row, no_qkp, parse_limit, row_limit
from qkpbb.formats.models.writing import name_comments, variable_names, written_rows
from qkpbb.formats.numbers import parse_count, parse_profit, profit_texts
from qkpbb.formats.parsed import Parsed, pair_texts, sign_of
from qkpbb.formats.source import Source
from qkpbb.problem import limits
from qkpbb.problem.instance import Instance, exact_form

HEADER = re.compile(
    r"^[ \t]*([LDCQ][CBMIG][NBLDCQ])\b.*\n\s*(min|max)imi[sz]e\b", re.MULTILINE | re.IGNORECASE
)


class _Reader:
    """Each line starts with its values, and anything may follow them."""

    def __init__(self, text: str, start: int) -> None:
        lines = enumerate(text[start:].split("\n"), text.count("\n", 0, start) + 1)
        self._lines = (
            (line, row.split()) for line, row in lines if row.strip() and row.lstrip()[0] not in "!%#"
        )
        self.line = 1

    def words(self, count: int) -> list[str]:
        self.line, words = next(self._lines, (self.line, None))  # type: ignore[assignment]
        if words is None or len(words) < count:
            raise InputError("the file is truncated, or the row is too short", line=self.line)
        return words[:count]

    def note_the_rest(self, source: Source) -> None:
        for line, _ in islice(self._lines, 1):
            source.note("more follows the problem, and is ignored", line)

    def count(self) -> int:
        return parse_count(self.words(1)[0], self.line, "a size")

    def entries(self, *sizes: int) -> Iterator[tuple[list[int], str]]:
        """A count, and then so many lines of indices and a value."""
        for _ in range(self.count()):
            *words, value = self.words(len(sizes) + 1)
            places = [parse_count(word, self.line, "an index") - 1 for word in words]
            if not all(0 <= place < size for place, size in zip(places, sizes, strict=True)):
                raise InputError("an index is out of range", line=self.line)
            yield places, value

    def vector(self, size: int, default: str | None = None) -> list[str]:
        values = [self.words(1)[0] if default is None else default] * size
        for (place,), value in self.entries(size):
            values[place] = value
        return values


def read(source: Source) -> Parsed:
    if not (header := HEADER.search(source.text)):
        raise InputError("found no problem type, such as QBL, above 'minimize' or 'maximize'", line=1)
    (objective, domain, constraints), reader, model = (
        list(header[1].upper()),
        _Reader(source.text, header.start()),
        Model(source),
    )
    reader.words(1)
    if constraints in "DCQ":
        raise no_qkp("it has quadratic constraints", reader.line)
    model.maximise = reader.words(1)[0].lower().startswith("max")
    n, m = reader.count(), reader.count() if constraints == "L" else 0
    limits.check_size(max(n, m), line=reader.line)
    x, rows = (
        [model.variable(f"x{k}", reader.line) for k in range(n)],
        [Row("", reader.line, "<") for _ in range(m)],
    )
    for (i, j), value in reader.entries(n, n) if objective != "L" else ():
        model.objective.append((x[i], x[j], parse_profit(value, reader.line) / 2))
    model.objective += [
        (each, None, parse_profit(value, reader.line))
        for each, value in zip(x, reader.vector(n), strict=True)
    ]
    model.constant = parse_profit(reader.words(1)[0], reader.line)
    for (r, j), value in reader.entries(m, n) if constraints == "L" else ():
        rows[r].add(x[j], value, reader.line)
    infinity = abs(float(row_limit(reader.words(1)[0], reader.line)))
    if constraints == "L":
        for row, *sides in zip(rows, reader.vector(m), reader.vector(m), strict=True):
            low, high = (
                None if abs(float(limit := row_limit(side, reader.line))) >= infinity else limit
                for side in sides
            )
            row.sense, row.limit, row.other_limit = (">", low, None) if high is None else ("<", high, low)
            row.limit = -math.inf if row.limit is None else row.limit
    bounds = [reader.vector(n) for _ in range(2)] if domain != "B" else [["0"] * n, ["1"] * n]
    kinds = reader.vector(n) if domain in "MG" else ["0" if domain == "C" else "1"] * n
    for each, low_text, high_text, kind in zip(x, *bounds, kinds, strict=True):
        each.is_integer = kind != "0"
        each.lower, each.upper = (parse_limit(text, reader.line) for text in (low_text, high_text))
        if kind == "2":
            each.make_binary()
    for size in (n, *[m] * (constraints == "L"), n):  # a starting point
        reader.vector(size)
    for each, name in zip(x, reader.vector(n, ""), strict=True):
        each.name = name or each.name
    for row, name in zip(rows, reader.vector(m, ""), strict=True):
        row.name = name
    reader.note_the_rest(source)
    model.variables, model.rows = {each.name: each for each in x}, rows
    if len(model.variables) < n:
        raise InputError("two variables have the same name", line=reader.line)
    return model.finish()


def write(instances: list[Instance]) -> Iterator[str]:
    (instance,) = instances
    rows, sign, infinity = written_rows(instance), sign_of(instance), "1.79769313486232E+308"

    def listing(values: list[str], default: str | None) -> Iterator[str]:
        yield f"{default}\n" * (default is not None) + f"{len(values)}\n"
        yield from (f"{place} {value}\n" for place, value in enumerate(values, 1))

    yield f"qkp\nQBL\n{'minimize' if instance.minimize else 'maximize'}\n{instance.n}\n{len(rows)}\n"
    yield f"{exact_form(instance).pair_profits.nnz // 2}\n"
    yield from (f"{j + 1} {i + 1} {profit}\n" for i, j, profit in pair_texts(instance, 2 * sign))
    yield from listing(profit_texts(sign * instance.item_profits), "0")
    yield f"{sign * instance.constant!r}\n{sum(len(row.members) for row in rows)}\n"
    for place, row in enumerate(rows, 1):
        yield from (
            f"{place} {item + 1} {amount}\n" for item, amount in zip(row.members, row.amounts, strict=True)
        )
    yield f"{infinity}\n"
    yield from listing([f"-{infinity}" if row.sense == "<" else row.limit for row in rows], "0")
    yield from listing([infinity if row.sense == ">" else row.limit for row in rows], "0")
    yield "0\n0\n" * 3  # no starting point
    yield from listing(variable_names(instance), None)
    yield from listing([row.name for row in rows], None)
    yield from name_comments(instance, rows, "#")

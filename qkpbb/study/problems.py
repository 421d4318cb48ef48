"""The problems of a study: one for each file and capacity."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path

from qkpbb.errors import InputError, UnknownFormatError
from qkpbb.formats.folders import files_among, note_left_out
from qkpbb.formats.options import NO_OPTIONS, ReadOptions
from qkpbb.formats.reading import read_with
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.runtime.files import PathLike


@dataclass(frozen=True, kw_only=True)
class StudyProblem:
    """A problem's name, and how to get it. A file is read again at its turn, to save memory."""

    name: str
    fingerprint: str
    load: Callable[[], Instance]


def problems_given(given: object, out: PathLike | None) -> list[StudyProblem]:
    """Return the problems that `compare` was given. In a list, an instance is named by its place."""
    if isinstance(given, Mapping):
        problems = [_in_memory(str(name), instance) for name, instance in given.items()]
    else:
        listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        paths = [os.fspath(each) for each in listed if isinstance(each, str | os.PathLike)]
        problems = find_problems(paths, out=os.fspath(out or "")) if paths else []
        for number, each in enumerate(listed, 1):
            if not isinstance(each, str | os.PathLike):
                problems.append(_in_memory(f"problem {number}", each))

    if not problems:
        raise InputError("found no problem to study")
    return problems


def _in_memory(name: str, instance: object) -> StudyProblem:
    """Return a problem that the user holds already."""
    if not isinstance(instance, Instance):
        raise InputError(f"{name} must be an Instance, not {type(instance).__name__}")
    return StudyProblem(name=name, fingerprint=exact_form(instance).fingerprint(), load=lambda: instance)


def find_problems(
    paths: Iterable[str],
    capacity: float | str | None = None,
    out: str | None = None,
    options: ReadOptions = NO_OPTIONS,
) -> list[StudyProblem]:
    """Return a problem for each file and capacity.

    In folders, files of no known format are passed over, and so is `out`, the study's own folder. A problem
    goes by its file's name, or by its path if two files have that name.
    """
    files = files_among(paths, [out] if out else [])
    name_counts = Counter(file.name for file in files)

    problems: list[StudyProblem] = []
    for file, is_from_folder in files.items():
        try:
            instances = read_with(file, options, capacity)
        except UnknownFormatError:
            if not is_from_folder:
                raise
            note_left_out(file)
            continue
        name = file.name if name_counts[file.name] == 1 else file.as_posix()
        problems += _for_each_capacity(instances, name, file, options)

    if not problems:
        raise InputError("found no problem to study")
    return problems


def _for_each_capacity(
    instances: list[Instance], name: str, file: Path, options: ReadOptions
) -> Iterator[StudyProblem]:
    """Yield a file's problems. If it has several, each is called NAME@CAPACITY."""
    name = name.encode(errors="replace").decode()  # a file's name need not be valid Unicode
    by_capacity = {instance.capacity: instance for instance in instances}
    for capacity, instance in by_capacity.items():
        exact = exact_form(instance)
        fingerprint = exact.fingerprint()
        yield StudyProblem(
            name=name if len(instances) == 1 else f"{name}@{capacity}",
            fingerprint=fingerprint,
            load=partial(_read_again, file, options, exact.capacity, fingerprint),
        )


def _read_again(file: Path, options: ReadOptions, capacity: Fraction | None, fingerprint: str) -> Instance:
    """Read a problem, and make sure that it is still the same."""
    (instance,) = read_with(file, options, capacity)
    if exact_form(instance).fingerprint() != fingerprint:
        raise InputError("the file changed during the study", file=str(file))
    return instance

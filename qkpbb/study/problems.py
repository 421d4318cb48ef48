"""The problems of a study: one for each file and capacity."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from qkpbb.errors import InputError, UnknownFormatError
from qkpbb.formats.folders import files_among, note_left_out
from qkpbb.formats.options import NO_OPTIONS, ReadOptions
from qkpbb.formats.reading import read_with
from qkpbb.problem.instance import Instance, exact_form


@dataclass(frozen=True, kw_only=True)
class StudyProblem:
    """Where to find a problem. It is read again at its turn, so that large files fit in memory."""

    name: str
    path: Path
    capacity: Fraction | None
    fingerprint: str
    options: ReadOptions

    def load(self) -> Instance:
        """Read the problem, and make sure that it is still the same."""
        (instance,) = read_with(self.path, self.options, self.capacity)
        if exact_form(instance).fingerprint() != self.fingerprint:
            raise InputError("the file changed during the study", file=str(self.path))
        return instance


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
        yield StudyProblem(
            name=name if len(instances) == 1 else f"{name}@{capacity}",
            path=file,
            capacity=exact.capacity,
            fingerprint=exact.fingerprint(),
            options=options,
        )

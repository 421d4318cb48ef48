"""`qkpbb.compare`: a study from Python."""

import os
import sys
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

from qkpbb.bounds.variant import label_of, written_out
from qkpbb.errors import InputError
from qkpbb.plug_ins import name_of
from qkpbb.problem.instance import Instance
from qkpbb.result import JsonObject
from qkpbb.runtime.files import PathLike
from qkpbb.study import store
from qkpbb.study.problems import StudyProblem, problems_given
from qkpbb.study.record import Study
from qkpbb.study.runner import run_study
from qkpbb.study.variants import Variants, add_variant, parse_variants

_Problem = Instance | PathLike
_Variant = str | type | Mapping[str, object]


def compare(
    problems: _Problem | Iterable[_Problem] | Mapping[str, Instance],
    variants: Iterable[_Variant] | Mapping[str, _Variant],
    *,
    folder: PathLike | None = None,
    permutations: int | None = None,
    seeds: int | None = None,
    time_limit: float | None = None,
    node_limit: int | None = None,
    root_only: bool | None = None,
    workers: int | None = None,
    verbose: bool = False,
) -> list[JsonObject]:
    """Run a study, and return a dict for each of its runs: the columns of results.csv, and `items`.

    An option that is None is as the study in the folder has it, or else as `qkpbb study` has it by default.

    Args:
        problems: instances, files or folders; or a dict of instances by name.
        variants: a list, or a dict by short name. The first is the baseline. Each is a label such as
            "cpa5+cuts=0", a bound's class, or a dict such as {"bound": "cpa5", "branching": MyRule}.
        folder: keep the study and its report there. A study that is there already is continued.
        permutations, seeds: repeat each run in so many orders of the items, and with so many seeds.
        time_limit, node_limit: for each run.
        root_only: compute root bounds, and no trees.
        workers: how many runs go at a time.
        verbose: show a progress bar.
    """
    labels = _variants_given(variants)
    found = problems_given(problems, folder)
    limits = {"time_limit": time_limit, "node_limit": node_limit, "root_only": root_only}

    with ExitStack() as ending:
        place = ending.enter_context(tempfile.TemporaryDirectory()) if folder is None else os.fspath(folder)
        study = run_study(
            found,
            labels,
            {name: value for name, value in limits.items() if value is not None},
            Path(place),
            permutations=permutations,
            seeds=seeds,
            workers=workers,
            quiet=not verbose,
            is_kept=folder is not None,
        )
    return _rows(study, found, labels)


def _rows(study: Study, problems: list[StudyProblem], variants: Variants) -> list[JsonObject]:
    """Return the rows of these problems and variants. The folder may have others."""
    runs = [run for problem in problems for name in variants for run in study.repeats_of(problem.name, name)]
    return [store.row_of(study, run) | {"items": run.items} for run in runs]


def _variants_given(given: Iterable[_Variant] | Mapping[str, _Variant]) -> Variants:
    """Return the label of each variant by its name."""
    if isinstance(given, str):
        variants = parse_variants(given.split(","))
    elif isinstance(given, Mapping):
        variants = {}
        for name, variant in given.items():
            add_variant(variants, str(name), label_of(_text_of(variant)))
    elif isinstance(given, Iterable):
        variants = parse_variants(map(_text_of, given))
    else:
        raise InputError(f"the variants are a list or a dict, not {given!r}")

    if not variants:
        raise InputError("there is no variant to study")
    return variants


def _text_of(variant: _Variant) -> str:
    """Write a variant as a label, with each class as its import path."""
    options = dict(variant) if isinstance(variant, Mapping) else {"bound": variant}
    bound = _plain(options.pop("bound", None))
    if not isinstance(bound, str):
        raise InputError(f"a variant is a label, a class, or a dict with a 'bound'; {variant!r} is none")
    return written_out(bound, {option: _plain(value) for option, value in options.items()})


def _plain(value: object) -> object:
    """Return a value that a label can hold. A class becomes the path by which a run finds it."""
    if value is None or isinstance(value, str | int | float):
        return value
    if not isinstance(value, type):
        raise InputError(
            f"a study builds its plug-ins anew for each run, so it takes classes, numbers and texts, and not "
            f"{value!r}; give a parameter as in 'branching.k': 3"
        )
    if getattr(sys.modules.get(value.__module__), value.__qualname__, None) is not value:
        raise InputError(f"a run cannot find {name_of(value)}; define it at the top level, and give it anew")
    return name_of(value)

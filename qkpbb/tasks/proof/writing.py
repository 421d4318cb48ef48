"""Write the file of a proof, a step at a time."""

import gzip
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from qkpbb.problem.exact import ExactForm
from qkpbb.result import Result, Status
from qkpbb.runtime.files import PathLike, replacing
from qkpbb.tasks.proof.checker import FORMAT, VERSION

Step = dict[str, Any]


def header_of(problem: ExactForm, result: Result, value: Fraction | None) -> dict[str, Any]:
    """`value` is the solution's, exactly."""
    claim, bound = result.status.value, value
    if result.status is Status.GAP_LIMIT and value is not None:
        reached = result.upper_bound  # adding the constant may have rounded it down
        is_rounded = isinstance(reached, float) and problem.constant
        claim, bound = (
            "bound",
            max(value, Fraction(math.nextafter(reached, math.inf) if is_rounded else reached)),
        )
    return {
        "format": FORMAT, "version": VERSION, "problem": problem.fingerprint(), "claim": claim,
        "items": result.items, "bound": [] if bound is None else list(bound.as_integer_ratio()),
    }  # fmt: skip


def encoded(record: Step) -> bytes:
    tables = record.get("tables", ())
    sizes = {"tables": [factors.shape for factors, _ in tables]} if "tables" in record else {}
    line = json.dumps(record | sizes, separators=(",", ":"), default=int)
    arrays = [
        factors.astype("<i4").tobytes() + multipliers.astype("<f8").tobytes()
        for factors, multipliers in tables
    ]
    return b"".join([line.encode(), b"\n", *arrays])


class SizeLimitPassed(Exception):
    """The proof has grown too large."""


class ProofFile:
    def __init__(self, packed: gzip.GzipFile, megabytes: float | None) -> None:
        self._packed, self._limit, self._size = packed, math.inf if megabytes is None else megabytes, 0

    @property
    def megabytes(self) -> float:
        """Before packing, so that the same proof has the same size everywhere."""
        return self._size / 1e6

    def write(self, record: Step) -> None:
        self._size += len(content := encoded(record))
        if self.megabytes > self._limit:
            raise SizeLimitPassed
        self._packed.write(content)


@contextmanager
def proof_file(path: PathLike, megabytes: float | None) -> Iterator[ProofFile]:
    """It appears whole or not at all, and holds neither a name nor a time."""
    with replacing(path) as stream, gzip.GzipFile("", "wb", 3, stream, mtime=0) as packed:
        yield ProofFile(packed, megabytes)

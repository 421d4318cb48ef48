"""Write the file of a proof, a step at a time."""

import gzip
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import cast

from qkpbb.problem.exact import ExactForm
from qkpbb.result import Result, Status
from qkpbb.runtime.files import PathLike, replacing
from qkpbb.tasks.proof.checker import FORMAT, VERSION, ProductTable
from qkpbb.tasks.proof.steps import ProofHeader, Step

_COMPRESSION_LEVEL = 3


class SizeLimitPassed(Exception):
    """The proof has grown too large."""


def header_of(problem: ExactForm, result: Result, value: Fraction | None) -> ProofHeader:
    """Return the header that claims a result. `value` is its solution's exact value, if it has one."""
    claim = result.status.value
    bound = value
    if result.status is Status.GAP_LIMIT and value is not None:
        claim = "bound"
        reached = result.upper_bound
        assert reached is not None
        if isinstance(reached, float) and problem.constant:  # adding the constant may have rounded it down
            reached = math.nextafter(reached, math.inf)
        bound = max(value, Fraction(reached))
    return ProofHeader(
        format=FORMAT,
        version=VERSION,
        problem=problem.fingerprint(),
        claim=claim,
        items=result.items,
        bound=[] if bound is None else list(bound.as_integer_ratio()),
    )


def encoded(record: ProofHeader | Step) -> bytes:
    """Return a record's line of JSON. Tables have only their sizes there, and follow it in binary."""
    fields: dict[str, object] = dict(record)
    tables = cast(list[ProductTable], fields.get("tables", []))
    if "tables" in fields:
        fields["tables"] = [table.factors.shape for table in tables]

    line = json.dumps(fields, separators=(",", ":"), default=int)  # for NumPy's integers
    parts = [line.encode(), b"\n"]
    for factors, multipliers in tables:
        parts.append(factors.astype("<i4").tobytes())
        parts.append(multipliers.astype("<f8").tobytes())
    return b"".join(parts)


class ProofFile:
    """An open file that takes records, up to a limit on its size."""

    def __init__(self, packed: gzip.GzipFile, max_megabytes: float | None) -> None:
        self._packed = packed
        self._max_megabytes = math.inf if max_megabytes is None else max_megabytes
        self._bytes = 0

    @property
    def megabytes(self) -> float:
        """The size before packing, so that the same proof has the same size everywhere."""
        return self._bytes / 1e6

    def write(self, record: ProofHeader | Step) -> None:
        """Add a record, or raise `SizeLimitPassed`."""
        content = encoded(record)
        self._bytes += len(content)
        if self.megabytes > self._max_megabytes:
            raise SizeLimitPassed
        self._packed.write(content)


@contextmanager
def proof_file(path: PathLike, max_megabytes: float | None) -> Iterator[ProofFile]:
    """Open a file that appears whole or not at all. It holds no name and no time, so it repeats exactly."""
    with replacing(path) as stream, gzip.GzipFile("", "wb", _COMPRESSION_LEVEL, stream, mtime=0) as packed:
        yield ProofFile(packed, max_megabytes)

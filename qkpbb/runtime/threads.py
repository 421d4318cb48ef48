"""How many threads the linear algebra uses."""

import sys
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


def blas_threads(count: int | None) -> AbstractContextManager[Any]:
    """Use this many threads inside a `with` block. None changes nothing."""
    return nullcontext() if count is None else _controller("scs" in sys.modules).limit(limits=count)


@cache
def _controller(with_scs: bool) -> Any:
    """Finding the libraries is slow, so it is done once, and again when SCS has brought its own."""
    return ThreadpoolController()

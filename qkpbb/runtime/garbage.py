"""Pause the garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY_OBJECTS = 10_000


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Pause it for work that makes millions of lasting objects, which it would scan again and again."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            _skip_young_collections()
            gc.enable()


def _skip_young_collections() -> None:
    """Move many new objects to the oldest generation at once, which they would reach only by two scans."""
    young_objects, _, _ = gc.get_count()
    if young_objects > _MANY_OBJECTS and gc.get_freeze_count() == 0:  # what a user has frozen stays so
        gc.freeze()
        gc.unfreeze()

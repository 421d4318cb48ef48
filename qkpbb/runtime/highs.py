"""HiGHS, kept apart from the user's own models.

HiGHS gives each thread one scheduler, whose size the thread's first run fixes. A later model that asks for
another number of threads then fails. So our models run in threads of their own: they leave no scheduler
in the caller's thread, and do not touch one that is there.
"""

from collections.abc import Callable, Mapping
from typing import TypeVar

import highspy

from qkpbb.runtime.deadline import in_background

T = TypeVar("T")


def new_model(options: Mapping[str, bool | int | str]) -> highspy.Highs:
    """Return an empty, silent model with these options. Solve it through `in_own_thread`."""
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", 1)  # or each run would start a pool of workers
    for name, value in options.items():
        model.setOptionValue(name, value)
    return model


def in_own_thread(method: Callable[[], T]) -> T:
    """Call a method that may solve a model, such as `run` or `getDualRay`, and wait for its answer."""

    def call() -> T:
        try:
            return method()
        finally:
            # As highspy does: on Windows, a thread that ends while it has a scheduler can deadlock.
            highspy.Highs.resetGlobalScheduler(False)

    return in_background(call).result()

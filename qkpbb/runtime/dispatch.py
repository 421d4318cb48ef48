"""The one loop that keeps a pool of workers busy. Parallel search, curves and studies all use it."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import TypeVar

from qkpbb.runtime.pools import Pool

Order = TypeVar("Order")
Outcome = TypeVar("Outcome")

_SECONDS_BETWEEN_LOOKS = 0.002


def hand_out(
    pool: Pool,
    work: Callable[..., Outcome],
    next_order: Callable[[int], Order | None],
    should_stop: Callable[[], bool] = lambda: False,
    without_workers: Callable[[], None] = lambda: None,
) -> Iterator[tuple[Order, Future[Outcome]]]:
    """Give orders to idle workers, and yield each order with its task once that is done.

    The loop ends when no task is running and there is no order to give.

    Args:
        work: what a worker calls, with the pool's shared object and an order.
        next_order: gets the number of idle workers, and returns an order, or None if there is none for now.
        should_stop: ends the loop early. The tasks that still run are then never yielded.
        without_workers: is called again and again while a cluster has no worker.
    """
    running: list[tuple[Order, Future[Outcome]]] = []
    while not should_stop():
        size = pool.size
        while len(running) < size:
            order = next_order(size - len(running))
            if order is None:
                break
            running.append((order, pool.submit(work, order)))

        if size == 0:
            without_workers()
        elif not running:
            return
        time.sleep(_SECONDS_BETWEEN_LOOKS)

        waited_for = running
        running = []
        for order, task in waited_for:
            if task.done():
                yield order, task
            else:
                running.append((order, task))

import numpy as np

from qkpbb.runtime.arrays import Ints
from qkpbb.runtime.jit import lean_kernel
from qkpbb.runtime.random_numbers import random_below


@lean_kernel
def draw(state: Ints, count: int, numbers: Ints) -> None:
    for k in range(len(numbers)):
        numbers[k] = random_below(state, 1, count)


def test_the_numbers_are_even_and_a_second_call_goes_on_with_the_stream():
    at_once = np.empty(7000, np.int64)
    draw(np.array([0, 5]), 7, at_once)
    assert np.abs(np.bincount(at_once) - np.full(7, 1000)).max() < 100

    state = np.array([0, 5])
    in_halves = np.empty((2, 3500), np.int64)
    for half in in_halves:
        draw(state, 7, half)
    assert (in_halves.ravel() == at_once).all()
    assert state[0] == 0

"""The random numbers of all kernels: a linear congruential generator with Knuth's constants for MMIX.

    state <- (6364136223846793005 * state + 1442695040888963407) mod 2^64

A kernel keeps the state in one place of an array of integers, so that its next call goes on with the same
stream. Only the top 31 bits are used, since the low bits of such a generator have short periods.
"""

import numpy as np

from qkpbb.runtime.arrays import Ints
from qkpbb.runtime.jit import helper


def first_state(rng: np.random.Generator) -> int:
    """Draw the state from which a kernel's stream begins."""
    return int(rng.integers(2**62))


@helper
def random_bits(state: Ints, place: int) -> int:
    """Advance the generator whose state is `state[place]`, and return a number from 0 to 2^31 - 1."""
    state[place] = state[place] * 6364136223846793005 + 1442695040888963407
    return (state[place] >> 33) & 0x7FFFFFFF


@helper
def random_below(state: Ints, place: int, count: int) -> int:
    """Advance the generator, and return a number from 0 to `count` - 1. The count must be below 2^32."""
    return (random_bits(state, place) * count) >> 31

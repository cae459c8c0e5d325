"""Random numbers for compiled code. `random` is a read's one-word state, advanced in place."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qubo_backends.native.jit import helper

Random = NDArray[np.uint64]

# A rise of this many temperatures is accepted less than once in 2⁵³ tries, that is, never.
FROZEN = 37.0


@helper
def random_word(random: Random) -> np.uint64:
    """64 random bits, by SplitMix64."""
    word = random[0] + np.uint64(0x9E3779B97F4A7C15)
    random[0] = word
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@helper
def uniform(random: Random) -> float:
    """In [0, 1)."""
    return float(np.int64(random_word(random) >> np.uint64(11))) * 2.0**-53


@helper
def below(random: Random, count: int) -> int:
    """A whole number in [0, count)."""
    return int(uniform(random) * count)


@helper
def bell(random: Random) -> float:
    """Mean 0 and deviation 1: a sum of three uniforms, near enough to normal for a proposal."""
    word, mask = np.int64(random_word(random) >> np.uint64(1)), 2**21 - 1
    return float((word & mask) + (word >> 21 & mask) + (word >> 42)) * 2.0**-20 - 3.0


@helper
def accepts(random: Random, rise: float, temperature: float) -> bool:
    """The Metropolis rule. At temperature zero it takes only a strict fall."""
    if rise < 0.0:
        return True
    if rise >= FROZEN * temperature:
        return False
    ratio, draw = rise / temperature, uniform(random)
    # The first terms of exp(ratio) settle most refusals without the call.
    if draw * (1.0 + ratio * (1.0 + ratio * (0.5 + ratio * (1 / 6)))) >= 1.0:
        return False
    return draw < math.exp(-ratio)

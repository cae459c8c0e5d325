"""Compiled steps on ladders: from bits to heights, between rungs, and back to bits."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Floats
from qubo_backends.native.jit import helper
from qubo_backends.native.ladders import Ladders


@helper
def _nearest_listed(ladders: Ladders, ladder: int, height: float) -> int:
    low, high = ladders.first_rung[ladder], ladders.end_rung[ladder] - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if ladders.rungs[middle] <= height:
            low = middle
        else:
            high = middle
    return low if height - ladders.rungs[low] <= ladders.rungs[high] - height else high


@helper
def nearest_rung(ladders: Ladders, ladder: int, height: float) -> float:
    if ladders.first_rung[ladder] < ladders.end_rung[ladder]:
        return ladders.rungs[_nearest_listed(ladders, ladder, height)]
    top = ladders.tops[ladder]
    return np.rint(top if height > top else height if height > 0.0 else 0.0)


@helper
def next_rung(ladders: Ladders, ladder: int, height: float, upwards: bool) -> float:
    """The rung above or below; at either end, the only neighbour."""
    direction = 1 if height == 0.0 or (upwards and height < ladders.tops[ladder]) else -1
    if ladders.first_rung[ladder] < ladders.end_rung[ladder]:
        return ladders.rungs[_nearest_listed(ladders, ladder, height) + direction]
    return height + direction


@helper
def read_heights(ladders: Ladders, bits: NDArray[np.int8], heights: Floats) -> None:
    for ladder in range(len(heights)):
        height = 0.0
        for entry in range(ladders.bit_starts[ladder], ladders.bit_starts[ladder + 1]):
            if bits[ladders.bits[entry]] != ladders.inverted[entry]:
                height += ladders.sizes[entry]
        heights[ladder] = height


@helper
def spell_heights(ladders: Ladders, heights: Floats, bits: NDArray[np.int8]) -> None:
    for ladder in range(len(heights)):
        first, left = ladders.bit_starts[ladder], heights[ladder]
        listed = ladders.first_rung[ladder] < ladders.end_rung[ladder]
        mask = ladders.spellings[_nearest_listed(ladders, ladder, left)] if listed else 0
        for entry in range(ladders.bit_starts[ladder + 1] - 1, first - 1, -1):
            counted = (mask >> (entry - first)) & 1 == 1 if listed else left >= ladders.sizes[entry]
            left -= ladders.sizes[entry] * counted
            bits[ladders.bits[entry]] = counted ^ ladders.inverted[entry]

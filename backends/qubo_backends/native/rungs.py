"""Compiled steps on ladders: from bits to heights, between rungs, and back to bits."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Floats
from qubo_backends.native.jit import helper
from qubo_backends.native.ladders import Ladders


@helper
def _nearest_listed(listed: NDArray[Any], span: Any, height: float) -> int:
    low, high = span.first_rung, span.end_rung - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if listed[middle].height <= height:
            low = middle
        else:
            high = middle
    return low if height - listed[low].height <= listed[high].height - height else high


@helper
def nearest_rung(ladders: Ladders, ladder: int, height: float) -> float:
    span, top = ladders.spans[ladder], ladders.tops[ladder]
    if span.first_rung < span.end_rung:
        return ladders.listed[_nearest_listed(ladders.listed, span, height)].height
    height = height if height > 0.0 else 0.0
    return np.rint(height if height < top else top)


@helper
def next_rung(ladders: Ladders, ladder: int, height: float, upwards: bool) -> float:
    """The rung above or below; at either end, the only neighbour."""
    span = ladders.spans[ladder]
    direction = 2 * ((height == 0.0) | (upwards & (height < ladders.tops[ladder]))) - 1
    if span.first_rung < span.end_rung:
        return ladders.listed[_nearest_listed(ladders.listed, span, height) + direction].height
    return height + direction


@helper
def read_heights(ladders: Ladders, bits: NDArray[np.int8], heights: Floats) -> None:
    for ladder in range(len(heights)):
        span, height = ladders.spans[ladder], 0.0
        for entry in range(span.first_bit, span.end_bit):
            bit = ladders.bits[entry]
            height += bit["size"] * (bits[bit["index"]] ^ bit["inverted"])
        heights[ladder] = height


@helper
def spell_heights(ladders: Ladders, heights: Floats, bits: NDArray[np.int8]) -> None:
    """Listed rungs are looked up. Whole numbers are spelt greedily, from the largest bit down."""
    for ladder in range(len(heights)):
        span, left = ladders.spans[ladder], heights[ladder]
        listed = span.first_rung < span.end_rung
        mask = ladders.listed[_nearest_listed(ladders.listed, span, left)].mask if listed else 0
        for place in range(span.end_bit - span.first_bit - 1, -1, -1):
            bit = ladders.bits[span.first_bit + place]
            counted = (mask >> place) & 1 == 1 if listed else left >= bit["size"]
            left -= bit["size"] * counted
            bits[bit["index"]] = counted ^ bit["inverted"]

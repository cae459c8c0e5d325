"""Compiled steps on coordinates: from bits to values, between levels, and back to bits."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Floats
from qubo_backends.native.jit import helper
from qubo_backends.native.place_values import Coordinates


@helper
def _nearest_listed(listed: NDArray[Any], span: Any, value: float) -> int:
    low, high = span.first_level, span.end_level - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if listed[middle].value <= value:
            low = middle
        else:
            high = middle
    return low if value - listed[low].value <= listed[high].value - value else high


@helper
def nearest_level(coordinates: Coordinates, coordinate: int, value: float) -> float:
    span, top = coordinates.spans[coordinate], coordinates.tops[coordinate]
    if span.first_level < span.end_level:
        return coordinates.listed[_nearest_listed(coordinates.listed, span, value)].value
    value = value if value > 0.0 else 0.0
    return np.rint(value if value < top else top)


@helper
def next_level(coordinates: Coordinates, coordinate: int, value: float, upwards: bool) -> float:
    """The level above or below; at either end, the only neighbour."""
    span = coordinates.spans[coordinate]
    direction = 2 * ((value == 0.0) | (upwards & (value < coordinates.tops[coordinate]))) - 1
    if span.first_level < span.end_level:
        return coordinates.listed[
            _nearest_listed(coordinates.listed, span, value) + direction
        ].value
    return value + direction


@helper
def read_values(coordinates: Coordinates, bits: NDArray[np.int8], values: Floats) -> None:
    for coordinate in range(len(values)):
        span, value = coordinates.spans[coordinate], 0.0
        for entry in range(span.first_bit, span.end_bit):
            bit = coordinates.bits[entry]
            value += bit["place_value"] * (bits[bit["index"]] ^ bit["inverted"])
        values[coordinate] = value


@helper
def spell_values(coordinates: Coordinates, values: Floats, bits: NDArray[np.int8]) -> None:
    """Listed levels are looked up. Whole numbers are spelt greedily, from the largest bit down."""
    for coordinate in range(len(values)):
        span, left = coordinates.spans[coordinate], values[coordinate]
        listed = span.first_level < span.end_level
        mask = (
            coordinates.listed[_nearest_listed(coordinates.listed, span, left)].mask
            if listed
            else 0
        )
        for place in range(span.end_bit - span.first_bit - 1, -1, -1):
            bit = coordinates.bits[span.first_bit + place]
            counted = (mask >> place) & 1 == 1 if listed else left >= bit["place_value"]
            left -= bit["place_value"] * counted
            bits[bit["index"]] = counted ^ bit["inverted"]

"""Annealing over the heights of ladders."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.native.jit import compiled, copy_into, helper, should_stop, temperature_at
from qubo_backends.native.kernel import Read
from qubo_backends.native.ladders import Ladders
from qubo_backends.native.randomness import accepts, bell, below
from qubo_backends.native.rungs import nearest_rung, next_rung, read_heights, spell_heights


class Landscape(NamedTuple):
    quadratic: Floats
    curvatures: Floats
    linear: Floats
    constant: float


@helper
def _shift(land: Landscape, slopes: Floats, ladder: int, change: float) -> float:
    rise = change * (slopes[ladder] + change * land.curvatures[ladder])
    for other in range(len(slopes)):
        slopes[other] += 2 * change * land.quadratic[ladder, other]
    return rise


@helper
def _best(land: Landscape, ladders: Ladders, ladder: int, height: float, slope: float) -> float:
    curvature, top = land.curvatures[ladder], ladders.tops[ladder]
    if curvature > 0:
        return nearest_rung(ladders, ladder, height - slope / (2 * curvature))
    return top if slope + curvature * (top - 2 * height) < 0 else 0.0


@compiled
def anneal_heights(land: Landscape, ladders: Ladders, read: Read) -> float:
    count = len(land.linear)
    heights, slopes, best = np.empty(count), np.empty(count), np.empty(count)
    read_heights(ladders, read.bits, heights)
    copy_into(slopes, land.linear)
    energy = land.constant
    for ladder in range(count):
        energy += _shift(land, slopes, ladder, heights[ladder])
    lowest = energy
    copy_into(best, heights)
    for sweep in range(read.num_sweeps):
        if lowest <= read.target or should_stop(read):
            break
        temperature = temperature_at(read, sweep)
        for ladder in range(count):
            height, slope, curvature = heights[ladder], slopes[ladder], land.curvatures[ladder]
            noise = 2 * math.sqrt(temperature * abs(curvature) / 2) * bell(read.random)
            new = _best(land, ladders, ladder, height, slope + noise)
            if new == height:
                new = next_rung(ladders, ladder, height, slope < 0)
                if curvature <= 0:
                    new = ladders.tops[ladder] - height
            change = new - height
            rise = change * (slope + change * curvature)
            if accepts(read.random, rise, temperature):
                energy += _shift(land, slopes, ladder, change)
                heights[ladder] = new
            other = below(read.random, count)
            if other != ladder:
                new = next_rung(ladders, ladder, heights[ladder], noise < 0)
                change = new - heights[ladder]
                slope = slopes[other] + 2 * change * land.quadratic[ladder, other]
                reply = _best(land, ladders, other, heights[other], slope)
                answer = reply - heights[other]
                rise = change * (slopes[ladder] + change * curvature)
                rise += answer * (slope + answer * land.curvatures[other])
                if accepts(read.random, rise, temperature):
                    energy += _shift(land, slopes, ladder, change)
                    energy += _shift(land, slopes, other, answer)
                    heights[ladder], heights[other] = new, reply
        if energy < lowest:
            lowest = energy
            copy_into(best, heights)
    copy_into(slopes, land.linear)
    energy = land.constant
    for ladder in range(count):
        energy += _shift(land, slopes, ladder, best[ladder])
    for _ in range(1000):
        moved = False
        for ladder in range(count):
            new = _best(land, ladders, ladder, best[ladder], slopes[ladder])
            change = new - best[ladder]
            if change * (slopes[ladder] + change * land.curvatures[ladder]) < 0:
                energy += _shift(land, slopes, ladder, change)
                best[ladder], moved = new, True
        if not moved or should_stop(read):
            break
    spell_heights(ladders, best, read.bits)
    return energy

"""A small convex quadratic within bounds, by an active-set method on a Cholesky factor."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Floats
from qubo_backends.native.jit import helper

# A smaller pivot, relative to its diagonal, is round-off: the direction is flat.
FLAT = 1e-13


class Box(NamedTuple):
    """Minimise `xᵀ·quadratic·x + linearᵀx` with `lower ≤ x ≤ upper`. The diagonal is positive."""

    quadratic: Floats
    linear: Floats
    lower: Floats
    upper: Floats


class Workspace(NamedTuple):
    free: NDArray[np.int64]
    factor: Floats
    step: Floats


@helper
def _slope(box: Box, active: NDArray[np.int64], x: Floats, index: int) -> float:
    slope = box.linear[index]
    for other in active:
        slope += 2 * box.quadratic[index, other] * x[other]
    return slope


@helper
def _newton_step(
    box: Box, active: NDArray[np.int64], x: Floats, work: Workspace, count: int
) -> None:
    """Factor the first `count` free variables' block, and find the step to their minimum."""
    factor, step = work.factor, work.step
    for row in range(count):
        index = work.free[row]
        pull = -_slope(box, active, x, index) / 2
        for column in range(row + 1):
            entry = box.quadratic[index, work.free[column]]
            for inner in range(column):
                entry -= factor[row, inner] * factor[column, inner]
            if column < row:
                factor[row, column] = entry / factor[column, column]
                pull -= factor[row, column] * step[column]
            else:
                factor[row, row] = math.sqrt(max(entry, FLAT * box.quadratic[index, index]))
        step[row] = pull / factor[row, row]
    for row in range(count - 1, -1, -1):
        step[row] /= factor[row, row]
        for column in range(row):
            step[column] -= factor[row, column] * step[row]


@helper
def minimise(box: Box, active: NDArray[np.int64], x: Floats, work: Workspace) -> tuple[float, int]:
    """Move the `active` entries of `x` to their best, the others being zero.

    Returns the minimum, and how many variables are off their bounds; `work` has their factor.
    """
    count = 0
    for index in active:
        x[index] = min(max(x[index], box.lower[index]), box.upper[index])
        if box.lower[index] < x[index] < box.upper[index]:
            work.free[count], count = index, count + 1
    energy, previous = 0.0, math.inf
    while True:
        _newton_step(box, active, x, work, count)
        length, blocked, wall = 1.0, -1, 0.0
        for place in range(count):
            index, step = work.free[place], work.step[place]
            bound = box.upper[index] if step > 0 else box.lower[index]
            if abs(bound - x[index]) < length * abs(step):
                length, blocked, wall = abs((bound - x[index]) / step), place, bound
        for place in range(count):
            x[work.free[place]] += length * work.step[place]
        if blocked >= 0:
            x[work.free[blocked]], count = wall, count - 1
            work.free[blocked] = work.free[count]
            continue
        energy, freed, most = 0.0, -1, 0.0
        for index in active:
            slope = _slope(box, active, x, index)
            energy += x[index] * (slope + box.linear[index]) / 2
            held, away = box.lower[index], box.upper[index]
            if slope > 0:
                held, away = away, held
            gain = slope * slope / box.quadratic[index, index]
            if x[index] == held != away and gain > most:
                for other in work.free[:count]:
                    gain = 0.0 if other == index else gain
                freed, most = (index, gain) if gain else (freed, most)
        if freed < 0 or not energy < previous:
            return energy, count
        work.free[count], count, previous = freed, count + 1, energy

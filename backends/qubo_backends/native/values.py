"""The kernel for factored models. It anneals the whole numbers that the bits spell."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Factors, Floats
from qubo_backends.native.jit import (
    compiled,
    copy_into,
    descent_is_over,
    helper,
    should_stop,
    temperature_at,
)
from qubo_backends.native.kernel import Plan, Read, reads_within
from qubo_backends.native.landscape import NUM_PARTNERS, Landscape, Survey, survey
from qubo_backends.native.levels import read_values, spell_values
from qubo_backends.native.matrix import SparseRows
from qubo_backends.native.place_values import Integers, find_coordinates
from qubo_backends.native.randomness import below
from qubo_backends.native.value_moves import Walker, best_level, carry, move_to, redraw, trade

# After the cooling, sweeps at temperature zero go on while they gain, up to this many.
_MAX_SETTLING_SWEEPS = 200
_SWEEPS_PER_E_FOLD = 12
# Small models get as many reads as fit into this many seconds of one core.
_BUDGET = 4e-3
# Large ones get one or two reads, cut to about this many seconds.
_LONG_READ = 1.5
_FEWEST_SWEEPS = 40


class ValueKernel:
    def __init__(self, factors: Factors) -> None:
        found = survey(factors, find_coordinates(factors.weights))
        self.plan = _plan(found)
        self.model = found.landscape, found.linear, found.constant, found.carries

    def anneal(self, read: Read) -> float:
        return _anneal(*self.model, read)


def _plan(found: Survey) -> Plan:
    count = len(found.linear)
    hot, cold = found.coarsest, max(0.02 * found.finest, 1e-100 * found.coarsest)
    matrix = found.landscape.quadratic
    updates = 1e-9 * len(matrix.entries) if isinstance(matrix, SparseRows) else 2e-10 * count**2
    seconds = 1e-7 * count + updates
    if not found.coupled:
        # Each number goes straight to its best level, so the descent alone is exact.
        return Plan(1, 0, hot, cold, seconds)
    num_sweeps = round(_SWEEPS_PER_E_FOLD * math.log(hot / cold))
    if num_sweeps * seconds > _LONG_READ:
        num_sweeps = max(_FEWEST_SWEEPS, round(_LONG_READ / seconds))
        return Plan(1 + found.rugged, num_sweeps, hot, cold, seconds)
    num_reads = reads_within(_BUDGET, num_sweeps * seconds)
    if found.rugged:
        return Plan(max(num_reads, 12 if count <= 500 else 4), 2 * num_sweeps, hot, cold, seconds)
    return Plan(num_reads, num_sweeps, hot, cold, seconds)


@helper
def _sweep(
    land: Landscape,
    walker: Walker,
    carries: NDArray[Any],
    free: Integers,
    scratch: Floats,
    temperature: float,
) -> float:
    """Every coordinate is redrawn once and leads one trade, and every carry is tried."""
    count, num_free, rise = len(free), 0, 0.0
    for coordinate in range(count):
        rise += redraw(land, walker, coordinate, temperature)
        free[num_free] = coordinate
        num_free += 0.0 < walker.values[coordinate] < land.coordinates.tops[coordinate]
    # Where most numbers sit on a bound, only the others can give as well as take.
    among_partners = below(walker.random, 2) == 0
    for coordinate in range(count):
        if among_partners:
            other = land.traits[coordinate].partners[below(walker.random, NUM_PARTNERS)]
        elif num_free > 1:
            other = free[below(walker.random, num_free)]
        else:
            other = below(walker.random, count)
        rise += trade(land, walker, coordinate, other, temperature)
    first = 0
    for end in range(1, len(carries) + 1):
        if end == len(carries) or carries[end].leader != carries[first].leader:
            rise += carry(land, walker, carries[first:end], scratch, temperature)
            first = end
    return rise


@helper
def _descend(land: Landscape, walker: Walker, read: Read) -> None:
    """Until every coordinate is on its best level, where no single flip can lower the energy."""
    moved, sweeps_done = True, 0
    while moved and not descent_is_over(read, sweeps_done):
        moved, sweeps_done = False, sweeps_done + 1
        for coordinate in range(len(walker.values)):
            value, slope = walker.values[coordinate], walker.slopes[coordinate]
            new = best_level(land, coordinate, value, slope)
            if (new - value) * (slope + (new - value) * land.traits[coordinate].curvature) < 0.0:
                move_to(land, walker, coordinate, new)
                moved = True


@helper
def _go_to(land: Landscape, walker: Walker, values: Floats) -> None:
    for coordinate in range(len(values)):
        move_to(land, walker, coordinate, values[coordinate])


@helper
def _energy(walker: Walker, linear: Floats, constant: float) -> float:
    total = 0.0
    for coordinate in range(len(linear)):
        total += walker.values[coordinate] * (walker.slopes[coordinate] + linear[coordinate])
    return constant + 0.5 * total


@compiled
def _anneal(
    land: Landscape,
    linear: Floats,
    constant: float,
    carries: NDArray[Any],
    read: Read,
) -> float:
    count = len(linear)
    walker = Walker(np.zeros(count), np.empty(count), read.random)
    best, scratch, free = np.empty(count), np.empty(count), np.empty(count, np.int64)
    copy_into(walker.slopes, linear)
    read_values(land.coordinates, read.bits, best)
    _go_to(land, walker, best)
    # Counted from the best state, since the energy itself is too large to show the last steps.
    excess = 0.0
    for sweep in range(read.num_sweeps + _MAX_SETTLING_SWEEPS):
        if should_stop(read):
            break
        if sweep == read.num_sweeps:
            _go_to(land, walker, best)
            excess = 0.0
        temperature = temperature_at(read, sweep) if sweep < read.num_sweeps else 0.0
        rise = _sweep(land, walker, carries, free, scratch, temperature)
        excess += rise
        if excess <= 0.0:
            excess = 0.0
            copy_into(best, walker.values)
            if _energy(walker, linear, constant) <= read.target:
                break
        if temperature == 0.0 and rise > -1e-3 * read.cold:
            break
    _go_to(land, walker, best)
    _descend(land, walker, read)
    spell_values(land.coordinates, walker.values, read.bits)
    return _energy(walker, linear, constant)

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
from qubo_backends.native.ladders import Integers, find_ladders
from qubo_backends.native.landscape import NUM_PARTNERS, Landscape, Survey, survey
from qubo_backends.native.randomness import below
from qubo_backends.native.rungs import read_heights, spell_heights
from qubo_backends.native.value_moves import Walker, best_rung, carry, move_to, redraw, trade

# After the cooling, sweeps at temperature zero go on while they gain, up to this many.
_MAX_SETTLING_SWEEPS = 200
_SWEEPS_PER_E_FOLD = 12
# Small models get as many reads as fit into this many seconds of one core.
_BUDGET = 4e-3


class ValueKernel:
    def __init__(self, factors: Factors) -> None:
        found = survey(factors, find_ladders(factors.weights))
        self.plan = _plan(found)
        self.model = found.landscape, found.linear, found.constant, found.carries

    def anneal(self, read: Read) -> float:
        return _anneal(*self.model, read)


def _plan(found: Survey) -> Plan:
    count = len(found.linear)
    hot, cold = found.coarsest, max(0.02 * found.finest, 1e-100 * found.coarsest)
    seconds = count * (1e-7 + 2e-10 * count)
    if not found.coupled:
        # Each number goes straight to its best rung, so the descent alone is exact.
        return Plan(1, 0, hot, cold, seconds)
    num_sweeps = round(_SWEEPS_PER_E_FOLD * math.log(hot / cold))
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
    """Every ladder is redrawn once and leads one trade, and every carry is tried."""
    count, num_free, rise = len(free), 0, 0.0
    for ladder in range(count):
        rise += redraw(land, walker, ladder, temperature)
        free[num_free] = ladder
        num_free += 0.0 < walker.heights[ladder] < land.ladders.tops[ladder]
    # Where most numbers sit on a bound, only the others can give as well as take.
    among_partners = below(walker.random, 2) == 0
    for ladder in range(count):
        if among_partners:
            other = land.traits[ladder].partners[below(walker.random, NUM_PARTNERS)]
        elif num_free > 1:
            other = free[below(walker.random, num_free)]
        else:
            other = below(walker.random, count)
        rise += trade(land, walker, ladder, other, temperature)
    first = 0
    for end in range(1, len(carries) + 1):
        if end == len(carries) or carries[end].leader != carries[first].leader:
            rise += carry(land, walker, carries[first:end], scratch, temperature)
            first = end
    return rise


@helper
def _descend(land: Landscape, walker: Walker, read: Read) -> None:
    """Until every ladder is on its best rung, where no single flip can lower the energy."""
    moved, sweeps_done = True, 0
    while moved and not descent_is_over(read, sweeps_done):
        moved, sweeps_done = False, sweeps_done + 1
        for ladder in range(len(walker.heights)):
            height, slope = walker.heights[ladder], walker.slopes[ladder]
            new = best_rung(land, ladder, height, slope)
            if (new - height) * (slope + (new - height) * land.traits[ladder].curvature) < 0.0:
                move_to(land.quadratic, walker, ladder, new)
                moved = True


@helper
def _go_to(quadratic: Floats, walker: Walker, heights: Floats) -> None:
    for ladder in range(len(heights)):
        move_to(quadratic, walker, ladder, heights[ladder])


@helper
def _energy(walker: Walker, linear: Floats, constant: float) -> float:
    total = 0.0
    for ladder in range(len(linear)):
        total += walker.heights[ladder] * (walker.slopes[ladder] + linear[ladder])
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
    read_heights(land.ladders, read.bits, best)
    _go_to(land.quadratic, walker, best)
    # Counted from the best state, since the energy itself is too large to show the last steps.
    excess = 0.0
    for sweep in range(read.num_sweeps + _MAX_SETTLING_SWEEPS):
        if should_stop(read):
            break
        if sweep == read.num_sweeps:
            _go_to(land.quadratic, walker, best)
            excess = 0.0
        temperature = temperature_at(read, sweep) if sweep < read.num_sweeps else 0.0
        rise = _sweep(land, walker, carries, free, scratch, temperature)
        excess += rise
        if excess <= 0.0:
            excess = 0.0
            copy_into(best, walker.heights)
            if _energy(walker, linear, constant) <= read.target:
                break
        if temperature == 0.0 and rise > -1e-3 * read.cold:
            break
    _go_to(land.quadratic, walker, best)
    _descend(land, walker, read)
    spell_heights(land.ladders, walker.heights, read.bits)
    return _energy(walker, linear, constant)

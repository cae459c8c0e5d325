"""Annealing with moves of several numbers at once, and slacks that always take their best value."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.native.jit import compiled, copy_into, helper, should_stop
from qubo_backends.native.kernel import Read
from qubo_backends.native.ladders import Integers, Ladders
from qubo_backends.native.randomness import accepts, below, uniform
from qubo_backends.native.rungs import nearest_rung, next_rung, read_heights, spell_heights

# Most choices are made within this factor below the objective's largest changes.
_DECIDING_SPAN = 3e-3
_REPAIR_PASSES = 6
# Overshooting each step crosses a narrow valley in far fewer passes.
_OVERSHOOT = 1.6
_LADDERS_PER_KICK = 4
# Slopes are recomputed this often, as the penalties' round-off would soon drown the objective.
_FRESH_SWEEPS = 16


class Terrain(NamedTuple):
    quadratic: Floats
    curvatures: Floats
    # What is left of each curvature when the slacks follow freely.
    loose_curvatures: Floats
    linear: Floats
    constant: float
    # The ladders that are not slacks: first `num_reals` real ones, then the integers.
    deciders: Integers
    num_reals: int
    all_slacks: Integers
    # Lists for each ladder, as in a CSR matrix: its rows' slacks, the reals that it gates, and
    # the ladders of its kind that it is coupled to.
    slack_starts: Integers
    slacks: Integers
    gated_starts: Integers
    gated: Integers
    partner_starts: Integers
    partners: Integers
    warm: float


class State(NamedTuple):
    heights: Floats
    slopes: Floats


@helper
def _lowest(ladders: Ladders, ladder: int, height: float, slope: float, curvature: float) -> float:
    """The change of height that is best along one ladder."""
    top = ladders.tops[ladder]
    if curvature > 0:
        return nearest_rung(ladders, ladder, height - slope / (2 * curvature)) - height
    return (top if slope + curvature * (top - 2 * height) < 0 else 0.0) - height


@helper
def _shift(land: Terrain, state: State, ladder: int, change: float) -> float:
    rise = change * (state.slopes[ladder] + change * land.curvatures[ladder])
    for other in range(len(state.slopes)):
        state.slopes[other] += 2 * change * land.quadratic[ladder, other]
    state.heights[ladder] += change
    return rise


@helper
def _settle(land: Terrain, ladders: Ladders, state: State, slack: int) -> float:
    height, slope = state.heights[slack], state.slopes[slack]
    change = _lowest(ladders, slack, height, slope, land.curvatures[slack])
    return _shift(land, state, slack, change) if change else 0.0


@helper
def _move(land: Terrain, ladders: Ladders, state: State, ladder: int, change: float) -> float:
    if change == 0:
        return 0.0
    rise = _shift(land, state, ladder, change)
    for entry in range(land.slack_starts[ladder], land.slack_starts[ladder + 1]):
        rise += _settle(land, ladders, state, land.slacks[entry])
    return rise


@helper
def _rise(
    land: Terrain, ladders: Ladders, state: State, one: int, first: float, other: int, second: float
) -> float:
    """What moving two ladders would cost once the slacks have settled. `second` may be zero."""
    rise = first * (state.slopes[one] + first * land.curvatures[one])
    rise += second * (state.slopes[other] + second * land.curvatures[other])
    rise += 2 * first * second * land.quadratic[one, other]
    for turn in range(2 if second else 1):
        ladder = other if turn else one
        for entry in range(land.slack_starts[ladder], land.slack_starts[ladder + 1]):
            slack = land.slacks[entry]
            if turn and land.quadratic[one, slack]:
                continue
            push = first * land.quadratic[one, slack] + second * land.quadratic[other, slack]
            slope, curvature = state.slopes[slack] + 2 * push, land.curvatures[slack]
            change = _lowest(ladders, slack, state.heights[slack], slope, curvature)
            rise += change * (slope + change * curvature)
    return rise


@helper
def _reply(
    land: Terrain, ladders: Ladders, state: State, ladder: int, to: int, change: float, loose: bool
) -> float:
    """A ladder's best answer to a change in another: with its rows held tight, or left `loose`."""
    slope = state.slopes[ladder] + 2 * change * land.quadratic[to, ladder]
    if not loose:
        return _lowest(ladders, ladder, state.heights[ladder], slope, land.curvatures[ladder])
    for entry in range(land.slack_starts[ladder], land.slack_starts[ladder + 1]):
        slack = land.slacks[entry]
        pull = state.slopes[slack] + 2 * change * land.quadratic[to, slack]
        slope -= pull * land.quadratic[ladder, slack] / land.curvatures[slack]
    return _lowest(ladders, ladder, state.heights[ladder], slope, land.loose_curvatures[ladder])


@helper
def _improve(land: Terrain, ladders: Ladders, state: State, ladder: int, stretch: float) -> float:
    """Move one ladder downhill if it can go, by `stretch` times the step that is best for it."""
    height = state.heights[ladder]
    change = 1 - 2 * height
    if ladders.tops[ladder] != 1:
        change = _reply(land, ladders, state, ladder, ladder, 0.0, True)
        if change:
            change = nearest_rung(ladders, ladder, height + stretch * change) - height
    while change:
        if _rise(land, ladders, state, ladder, change, ladder, 0.0) < 0:
            return _move(land, ladders, state, ladder, change)
        if abs(change) <= 1:
            break
        shorter = nearest_rung(ladders, ladder, height + change / 3) - height
        change = shorter if shorter != change else 0.0
    return 0.0


@helper
def _stride(ladders: Ladders, state: State, ladder: int, read: Read) -> float:
    """A random change, equally likely to be of any order of size."""
    height, top, upwards = state.heights[ladder], ladders.tops[ladder], uniform(read.random) < 0.5
    if top > 1:
        size = top ** uniform(read.random)
        new = nearest_rung(ladders, ladder, height + (size if upwards else -size))
        if new != height:
            return new - height
    return next_rung(ladders, ladder, height, upwards) - height


@helper
def _partner(
    land: Terrain, ladders: Ladders, state: State, ladder: int, change: float, read: Read
) -> int:
    """A coupled ladder with room to offset a change, or the ladder itself if none turns up."""
    start = land.partner_starts[ladder]
    count = land.partner_starts[ladder + 1] - start
    for _ in range(min(count, 8)):
        other = land.partners[start + below(read.random, count)]
        downwards = change * land.quadratic[ladder, other] > 0
        if state.heights[other] != (0.0 if downwards else ladders.tops[other]):
            return other
    return ladder


@helper
def _offset(
    land: Terrain, ladders: Ladders, state: State, other: int, to: int, change: float, read: Read
) -> float:
    if other == to:
        return 0.0
    if ladders.tops[other] == 1:
        return 1 - 2 * state.heights[other]
    return _reply(land, ladders, state, other, to, change, uniform(read.random) < 0.5)


@helper
def _sweep(land: Terrain, ladders: Ladders, state: State, temperature: float, read: Read) -> float:
    """Try each ladder alone, and then with a partner."""
    total = 0.0
    for ladder in land.deciders:
        for paired in range(2):
            change = _stride(ladders, state, ladder, read)
            other = _partner(land, ladders, state, ladder, change, read) if paired else ladder
            answer = _offset(land, ladders, state, other, ladder, change, read)
            rise = _rise(land, ladders, state, ladder, change, other, answer)
            if accepts(read.random, rise, temperature):
                total += _move(land, ladders, state, ladder, change)
                total += _move(land, ladders, state, other, answer)
    return total


@helper
def _switch(land: Terrain, ladders: Ladders, state: State, ladder: int, change: float) -> float:
    """Move a ladder, and put the reals that it gates at rest."""
    rise = _move(land, ladders, state, ladder, change)
    for entry in range(land.gated_starts[ladder], land.gated_starts[ladder + 1]):
        rise += _move(land, ladders, state, land.gated[entry], -state.heights[land.gated[entry]])
    return rise


@helper
def _kick(land: Terrain, ladders: Ladders, state: State, read: Read) -> float:
    """Force one or two integers to move, and let everything else make the best of it."""
    reals, count = land.num_reals, len(land.deciders)
    one = land.deciders[reals + below(read.random, count - reals)]
    change = _stride(ladders, state, one, read)
    other = one
    if uniform(read.random) < (0.8 if reals else 0.3):
        other = _partner(land, ladders, state, one, change, read)
    answer = _offset(land, ladders, state, other, one, change, read)
    rise = _switch(land, ladders, state, one, change)
    if answer:
        rise += _switch(land, ladders, state, other, answer)
    # What was just switched on gets the first chance to take the place of what was switched off.
    opened = one if change > 0 else other
    for entry in range(land.gated_starts[opened], land.gated_starts[opened + 1]):
        rise += _improve(land, ladders, state, land.gated[entry], 1.0)
    start = below(read.random, count)
    for passes_left in range(_REPAIR_PASSES, 0, -1):
        before, stretch = rise, _OVERSHOOT if 1 < passes_left < _REPAIR_PASSES else 1.0
        for turn in range(start, start + count):
            ladder = land.deciders[turn if turn < count else turn - count]
            if ladder != one and ladder != other:
                rise += _improve(land, ladders, state, ladder, stretch)
        if rise == before:
            break
    return rise


@helper
def _refresh(land: Terrain, ladders: Ladders, state: State, heights: Floats) -> float:
    """Set the state to `heights` from scratch, and return its energy."""
    copy_into(state.slopes, land.linear)
    energy = land.constant
    for ladder in range(len(heights)):
        height, state.heights[ladder] = heights[ladder], 0.0
        if height:
            energy += _shift(land, state, ladder, height)
    for slack in land.all_slacks:
        energy += _settle(land, ladders, state, slack)
    return energy


@helper
def _temperature(land: Terrain, read: Read, sweep: int) -> float:
    """Three legs: down to the objective's scale, through it, and on to the finest steps."""
    progress, warm = (sweep + 1) / read.num_sweeps, min(max(land.warm, read.cold), read.hot)
    cool = max(warm * _DECIDING_SPAN, read.cold)
    # Feasibility is hard to find only among integers, and fine steps exist only among reals.
    first, second = (0.1, 0.85) if land.num_reals else (0.3, 1.0 if cool == read.cold else 0.85)
    if progress < first:
        return read.hot * (warm / read.hot) ** (progress / first)
    if progress <= second:
        return warm * (cool / warm) ** ((progress - first) / (second - first))
    return cool * (read.cold / cool) ** ((progress - second) / (1 - second))


@compiled
def anneal_with_repairs(land: Terrain, ladders: Ladders, read: Read) -> float:
    count, integers = len(land.linear), len(land.deciders) - land.num_reals
    state, trial = State(np.empty(count), np.empty(count)), State(np.empty(count), np.empty(count))
    best = np.empty(count)
    read_heights(ladders, read.bits, best)
    energy = lowest = _refresh(land, ladders, state, best)
    for sweep in range(read.num_sweeps):
        if lowest <= read.target or should_stop(read):
            break
        temperature = _temperature(land, read, sweep)
        if sweep % _FRESH_SWEEPS == 0:
            energy = _refresh(land, ladders, state, state.heights)
        energy += _sweep(land, ladders, state, temperature, read)
        for kick in range(1 + -(-integers // _LADDERS_PER_KICK)):
            if kick:
                copy_into(trial.heights, state.heights)
                copy_into(trial.slopes, state.slopes)
                rise = _kick(land, ladders, trial, read)
                if accepts(read.random, rise, temperature):
                    state, trial, energy = trial, state, energy + rise
            if energy < lowest:
                lowest = energy
                copy_into(best, state.heights)
    energy = _refresh(land, ladders, state, best)
    for _ in range(200):
        before = energy
        for ladder in land.deciders:
            energy += _improve(land, ladders, state, ladder, 1.0)
        if energy == before or should_stop(read):
            break
    spell_heights(ladders, state.heights, read.bits)
    return energy

"""Annealing with moves of several numbers at once, and slacks that always take their best value."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.native.jit import compiled, copy_into, helper, should_stop
from qubo_backends.native.kernel import Read
from qubo_backends.native.levels import nearest_level, next_level, read_values, spell_values
from qubo_backends.native.place_values import Coordinates, Integers
from qubo_backends.native.randomness import accepts, below, uniform

# Most choices are made within this factor below the objective's largest changes.
_DECIDING_SPAN = 3e-3
_REPAIR_PASSES = 6
# Overshooting each step crosses a narrow valley in far fewer passes.
_OVERSHOOT = 1.6
_COORDINATES_PER_KICK = 4
# Slopes are recomputed this often, as the penalties' round-off would soon drown the objective.
_FRESH_SWEEPS = 16


class Terrain(NamedTuple):
    quadratic: Floats
    curvatures: Floats
    # What is left of each curvature when the slacks follow freely.
    loose_curvatures: Floats
    linear: Floats
    constant: float
    # The coordinates that are not slacks: first `num_reals` real ones, then the integers.
    deciders: Integers
    num_reals: int
    all_slacks: Integers
    # Lists for each coordinate, as in a CSR matrix: its rows' slacks, the reals that it gates, and
    # the coordinates of its kind that it is coupled to.
    slack_starts: Integers
    slacks: Integers
    gated_starts: Integers
    gated: Integers
    partner_starts: Integers
    partners: Integers
    warm: float


class State(NamedTuple):
    values: Floats
    slopes: Floats


@helper
def _lowest(
    coordinates: Coordinates, coordinate: int, value: float, slope: float, curvature: float
) -> float:
    """The change of value that is best along one coordinate."""
    top = coordinates.tops[coordinate]
    if curvature > 0:
        return nearest_level(coordinates, coordinate, value - slope / (2 * curvature)) - value
    return (top if slope + curvature * (top - 2 * value) < 0 else 0.0) - value


@helper
def _shift(land: Terrain, state: State, coordinate: int, change: float) -> float:
    rise = change * (state.slopes[coordinate] + change * land.curvatures[coordinate])
    for other in range(len(state.slopes)):
        state.slopes[other] += 2 * change * land.quadratic[coordinate, other]
    state.values[coordinate] += change
    return rise


@helper
def _settle(land: Terrain, coordinates: Coordinates, state: State, slack: int) -> float:
    value, slope = state.values[slack], state.slopes[slack]
    change = _lowest(coordinates, slack, value, slope, land.curvatures[slack])
    return _shift(land, state, slack, change) if change else 0.0


@helper
def _move(
    land: Terrain, coordinates: Coordinates, state: State, coordinate: int, change: float
) -> float:
    if change == 0:
        return 0.0
    rise = _shift(land, state, coordinate, change)
    for entry in range(land.slack_starts[coordinate], land.slack_starts[coordinate + 1]):
        rise += _settle(land, coordinates, state, land.slacks[entry])
    return rise


@helper
def _rise(
    land: Terrain,
    coordinates: Coordinates,
    state: State,
    one: int,
    first: float,
    other: int,
    second: float,
) -> float:
    """What moving two coordinates would cost once the slacks have settled. `second` may be zero."""
    rise = first * (state.slopes[one] + first * land.curvatures[one])
    rise += second * (state.slopes[other] + second * land.curvatures[other])
    rise += 2 * first * second * land.quadratic[one, other]
    for turn in range(2 if second else 1):
        coordinate = other if turn else one
        for entry in range(land.slack_starts[coordinate], land.slack_starts[coordinate + 1]):
            slack = land.slacks[entry]
            if turn and land.quadratic[one, slack]:
                continue
            push = first * land.quadratic[one, slack] + second * land.quadratic[other, slack]
            slope, curvature = state.slopes[slack] + 2 * push, land.curvatures[slack]
            change = _lowest(coordinates, slack, state.values[slack], slope, curvature)
            rise += change * (slope + change * curvature)
    return rise


@helper
def _reply(
    land: Terrain,
    coordinates: Coordinates,
    state: State,
    coordinate: int,
    to: int,
    change: float,
    loose: bool,
) -> float:
    """A coordinate's best answer to another's change: with its rows held tight, or left `loose`."""
    slope = state.slopes[coordinate] + 2 * change * land.quadratic[to, coordinate]
    if not loose:
        return _lowest(
            coordinates, coordinate, state.values[coordinate], slope, land.curvatures[coordinate]
        )
    for entry in range(land.slack_starts[coordinate], land.slack_starts[coordinate + 1]):
        slack = land.slacks[entry]
        pull = state.slopes[slack] + 2 * change * land.quadratic[to, slack]
        slope -= pull * land.quadratic[coordinate, slack] / land.curvatures[slack]
    return _lowest(
        coordinates, coordinate, state.values[coordinate], slope, land.loose_curvatures[coordinate]
    )


@helper
def _improve(
    land: Terrain, coordinates: Coordinates, state: State, coordinate: int, stretch: float
) -> float:
    """Move one coordinate downhill if it can go, by `stretch` times its best step."""
    value = state.values[coordinate]
    change = 1 - 2 * value
    if coordinates.tops[coordinate] != 1:
        change = _reply(land, coordinates, state, coordinate, coordinate, 0.0, True)
        if change:
            change = nearest_level(coordinates, coordinate, value + stretch * change) - value
    while change:
        if _rise(land, coordinates, state, coordinate, change, coordinate, 0.0) < 0:
            return _move(land, coordinates, state, coordinate, change)
        if abs(change) <= 1:
            break
        shorter = nearest_level(coordinates, coordinate, value + change / 3) - value
        change = shorter if shorter != change else 0.0
    return 0.0


@helper
def _stride(coordinates: Coordinates, state: State, coordinate: int, read: Read) -> float:
    """A random change, equally likely to be of any order of size."""
    value, top, upwards = (
        state.values[coordinate],
        coordinates.tops[coordinate],
        uniform(read.random) < 0.5,
    )
    if top > 1:
        size = top ** uniform(read.random)
        new = nearest_level(coordinates, coordinate, value + (size if upwards else -size))
        if new != value:
            return new - value
    return next_level(coordinates, coordinate, value, upwards) - value


@helper
def _partner(
    land: Terrain,
    coordinates: Coordinates,
    state: State,
    coordinate: int,
    change: float,
    read: Read,
) -> int:
    """A coupled coordinate with room to offset a change, or the same one if none turns up."""
    start = land.partner_starts[coordinate]
    count = land.partner_starts[coordinate + 1] - start
    for _ in range(min(count, 8)):
        other = land.partners[start + below(read.random, count)]
        downwards = change * land.quadratic[coordinate, other] > 0
        if state.values[other] != (0.0 if downwards else coordinates.tops[other]):
            return other
    return coordinate


@helper
def _offset(
    land: Terrain,
    coordinates: Coordinates,
    state: State,
    other: int,
    to: int,
    change: float,
    read: Read,
) -> float:
    if other == to:
        return 0.0
    if coordinates.tops[other] == 1:
        return 1 - 2 * state.values[other]
    return _reply(land, coordinates, state, other, to, change, uniform(read.random) < 0.5)


@helper
def _sweep(
    land: Terrain, coordinates: Coordinates, state: State, temperature: float, read: Read
) -> float:
    """Try each coordinate alone, and then with a partner."""
    total = 0.0
    for coordinate in land.deciders:
        for paired in range(2):
            change = _stride(coordinates, state, coordinate, read)
            other = (
                _partner(land, coordinates, state, coordinate, change, read)
                if paired
                else coordinate
            )
            answer = _offset(land, coordinates, state, other, coordinate, change, read)
            rise = _rise(land, coordinates, state, coordinate, change, other, answer)
            if accepts(read.random, rise, temperature):
                total += _move(land, coordinates, state, coordinate, change)
                total += _move(land, coordinates, state, other, answer)
    return total


@helper
def _switch(
    land: Terrain, coordinates: Coordinates, state: State, coordinate: int, change: float
) -> float:
    """Move a coordinate, and put the reals that it gates at rest."""
    rise = _move(land, coordinates, state, coordinate, change)
    for entry in range(land.gated_starts[coordinate], land.gated_starts[coordinate + 1]):
        rise += _move(land, coordinates, state, land.gated[entry], -state.values[land.gated[entry]])
    return rise


@helper
def _kick(land: Terrain, coordinates: Coordinates, state: State, read: Read) -> float:
    """Force one or two integers to move, and let everything else make the best of it."""
    reals, count = land.num_reals, len(land.deciders)
    one = land.deciders[reals + below(read.random, count - reals)]
    change = _stride(coordinates, state, one, read)
    other = one
    if uniform(read.random) < (0.8 if reals else 0.3):
        other = _partner(land, coordinates, state, one, change, read)
    answer = _offset(land, coordinates, state, other, one, change, read)
    rise = _switch(land, coordinates, state, one, change)
    if answer:
        rise += _switch(land, coordinates, state, other, answer)
    # What was just switched on gets the first chance to take the place of what was switched off.
    opened = one if change > 0 else other
    for entry in range(land.gated_starts[opened], land.gated_starts[opened + 1]):
        rise += _improve(land, coordinates, state, land.gated[entry], 1.0)
    start = below(read.random, count)
    for passes_left in range(_REPAIR_PASSES, 0, -1):
        before, stretch = rise, _OVERSHOOT if 1 < passes_left < _REPAIR_PASSES else 1.0
        for turn in range(start, start + count):
            coordinate = land.deciders[turn if turn < count else turn - count]
            if coordinate != one and coordinate != other:
                rise += _improve(land, coordinates, state, coordinate, stretch)
        if rise == before:
            break
    return rise


@helper
def _refresh(land: Terrain, coordinates: Coordinates, state: State, values: Floats) -> float:
    """Set the state to `values` from scratch, and return its energy."""
    copy_into(state.slopes, land.linear)
    energy = land.constant
    for coordinate in range(len(values)):
        value, state.values[coordinate] = values[coordinate], 0.0
        if value:
            energy += _shift(land, state, coordinate, value)
    for slack in land.all_slacks:
        energy += _settle(land, coordinates, state, slack)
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
def anneal_with_repairs(land: Terrain, coordinates: Coordinates, read: Read) -> float:
    count, integers = len(land.linear), len(land.deciders) - land.num_reals
    state, trial = State(np.empty(count), np.empty(count)), State(np.empty(count), np.empty(count))
    best = np.empty(count)
    read_values(coordinates, read.bits, best)
    energy = lowest = _refresh(land, coordinates, state, best)
    for sweep in range(read.num_sweeps):
        if lowest <= read.target or should_stop(read):
            break
        temperature = _temperature(land, read, sweep)
        if sweep % _FRESH_SWEEPS == 0:
            energy = _refresh(land, coordinates, state, state.values)
        energy += _sweep(land, coordinates, state, temperature, read)
        for kick in range(1 + -(-integers // _COORDINATES_PER_KICK)):
            if kick:
                copy_into(trial.values, state.values)
                copy_into(trial.slopes, state.slopes)
                rise = _kick(land, coordinates, trial, read)
                if accepts(read.random, rise, temperature):
                    state, trial, energy = trial, state, energy + rise
            if energy < lowest:
                lowest = energy
                copy_into(best, state.values)
    energy = _refresh(land, coordinates, state, best)
    for _ in range(200):
        before = energy
        for coordinate in land.deciders:
            energy += _improve(land, coordinates, state, coordinate, 1.0)
        if energy == before or should_stop(read):
            break
    spell_values(coordinates, state.values, read.bits)
    return energy

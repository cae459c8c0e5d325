"""The general kernel's moves. Each writes its changes into the state's plan, or leaves it empty."""

from __future__ import annotations

import math

from qubo_backends.native.jit import helper
from qubo_backends.native.randomness import Random, below, uniform
from qubo_backends.native.structured.records import HARD, State, Terrain
from qubo_backends.native.structured.trials import apply_plan, excess, undo

# A step of a chain picks the best of this many moves.
_CANDIDATES = 24
_SAME_KEY = 1e-13


@helper
def _plan(state: State, variable: int, value: float) -> None:
    tally = state.tally[0]
    state.plan[tally.planned].variable, state.plan[tally.planned].value = variable, value
    tally.planned += 1


@helper
def plan_shift(land: Terrain, state: State, index: int, change: float, random: Random) -> None:
    """Move a variable as far as its bounds allow. In a group, another member makes up for it."""
    variable, old = land.variables[index], state.values[index]
    new = min(max(old + change, variable.lower), variable.upper)
    if new == old or state.touched[index]:
        return
    if variable.group >= 0:
        other = state.chosen[variable.group]
        if old:
            first, end = land.group_starts[variable.group], land.group_starts[variable.group + 1]
            other = land.group_members[first + below(random, end - first)]
        if other == index or state.touched[other]:
            return
        _plan(state, other, old)
    _plan(state, index, new)


@helper
def stride(land: Terrain, state: State, index: int, random: Random) -> float:
    """A bit's flip. An integer's step is one, its best for the objective, or of any size."""
    variable, value = land.variables[index], state.values[index]
    span = variable.upper - variable.lower
    if span == 1:
        return 1.0 if value == variable.lower else -1.0
    draw = uniform(random)
    if draw < 0.2 and variable.curvature > 0:
        return round(-state.slopes[index] / (2 * variable.curvature), 0)
    size = 1.0 if draw < 0.5 else round(span ** uniform(random), 0)
    rises = value == variable.lower or (value < variable.upper and uniform(random) < 0.5)
    return size if rises else -size


@helper
def plan_partner(land: Terrain, state: State, random: Random) -> None:
    """One in and one out: add a change that offsets the planned one in one of its rows."""
    index = state.plan[0].variable
    variable, change = land.variables[index], state.plan[0].value - state.values[index]
    entry = land.entries[variable.first + below(random, variable.first_conflict - variable.first)]
    row = state.rows[entry.row]
    for _ in range(min(row.end - row.first, 8)):
        member = land.members[row.first + below(random, row.end - row.first)]
        if member.variable != index:
            if entry.coefficient * member.coefficient:
                wanted = -change * entry.coefficient / member.coefficient
                step = math.copysign(max(1.0, round(abs(wanted), 0)), wanted)
            else:
                step = -change
            plan_shift(land, state, member.variable, step, random)
            if state.tally[0].planned > 1:
                return
    state.tally[0].planned = 0


@helper
def plan_exchange(land: Terrain, state: State, group: int, length: int, random: Random) -> None:
    """Pass labels round a cycle of two or three groups: a swap, or a rotation."""
    tally, given_up = state.tally[0], state.chosen[group]
    last, label = group, land.variables[given_up].label
    _plan(state, given_up, 0.0)
    for _ in range(length - 1):
        if label < 0:
            break
        row = state.rows[label]
        taker = land.members[row.first + below(random, row.end - row.first)].variable
        other = land.variables[taker].group
        if other < 0 or other in (group, last) or state.values[taker]:
            break
        last, label = other, land.variables[state.chosen[other]].label
        _plan(state, state.chosen[other], 0.0)
        _plan(state, taker, 1.0)
    low, high = land.group_starts[group], land.group_starts[group + 1] - 1
    while low < high:
        middle = (low + high) // 2
        too_low = land.variables[land.group_members[middle]].label < label
        low, high = (middle + 1, high) if too_low else (low, middle)
    closer = land.group_members[low]
    _plan(state, closer, 1.0)
    if closer == given_up or land.variables[closer].label != label:
        tally.planned = 0


@helper
def _plan_closer(land: Terrain, state: State, random: Random) -> None:
    """Unit steps that make all the tabulated equalities hold, if there are any."""
    closers, key = land.closers, 0.0
    for member in closers.mixture:
        row = state.rows[member.variable]
        key += member.coefficient * ((row.lower + row.upper) / 2 - row.activity)
    if abs(key) < _SAME_KEY:
        return
    first = end = 0
    for margin in (-_SAME_KEY, _SAME_KEY):
        first, high = end, len(closers.keys)
        while end < high:
            middle = (end + high) // 2
            end, high = (middle + 1, high) if closers.keys[middle] < key + margin else (end, middle)
    state.tally[0].work += 20
    for _ in range(min(end - first, _CANDIDATES)):
        move, count = first + below(random, end - first), 0
        for step in closers.steps[move]:
            if step:
                index, count = abs(step) - 1, count + 1
                value, variable = (
                    state.values[index] + math.copysign(1, step),
                    land.variables[index],
                )
                if variable.lower <= value <= variable.upper and not state.touched[index]:
                    _plan(state, index, value)
        if state.tally[0].planned == count:
            return
        state.tally[0].planned = 0


@helper
def _row_to_mend(state: State, random: Random) -> tuple[int, float, bool]:
    """A row for a chain's next link, the change that it needs, and whether that is a repair.

    That is a row that the trial made worse, or before the first link any violated one. Failing
    those it is a row that the trial moved, to be put back where it was.
    """
    tally, index, wanted, worse = state.tally[0], -1, 0.0, 0
    for place in range(tally.notes):
        note = state.notes[place]
        row = state.rows[note.row]
        if row.kind == HARD and excess(row, row.activity) > excess(row, note.activity):
            worse += 1
            if worse == 1 or below(random, worse) == 0:
                index = note.row
                wanted = min(max(row.activity, row.lower), row.upper) - row.activity
    tally.work += tally.notes / 2
    if tally.listed and not tally.changes:
        index, worse = state.violated[below(random, tally.listed)], 1
        row = state.rows[index]
        wanted = min(max(row.activity, row.lower), row.upper) - row.activity
    if tally.notes and not worse:
        note = state.notes[below(random, tally.notes)]
        index, wanted = note.row, note.activity - state.rows[note.row].activity
    return index, wanted, worse > 0


@helper
def plan_link(land: Terrain, state: State, random: Random) -> None:
    """The next link of an ejection chain: the cheapest repair of a row, or a use for its room."""
    tally = state.tally[0]
    tally.planned = 0
    if len(land.closers.keys):
        _plan_closer(land, state, random)
    index, wanted, is_repair = _row_to_mend(state, random)
    if tally.planned or not wanted or state.rows[index].first == state.rows[index].end:
        return
    first, length = state.rows[index].first, state.rows[index].end - state.rows[index].first
    changes, notes, cost, penalty = tally.changes, tally.notes, tally.cost_rise, tally.penalty_rise
    lowest = math.inf if is_repair else cost + tally.pressure * penalty
    place, tried, kept = below(random, length), 0, 0
    for turn in range(min(max(length, 2 * _CANDIDATES), 16 * _CANDIDATES)):
        place = place + 1 if place + 1 < length else 0
        member = land.members[first + place]
        # A group's chosen member comes up again, for another of the ways to replace it.
        if turn >= length:
            group = land.variables[member.variable].group
            if not is_repair or len(land.group_starts) == 1:
                break
            if group < 0 or state.chosen[group] != member.variable:
                continue
            if turn >= 2 * length * (land.group_starts[group + 1] - land.group_starts[group] - 2):
                break
        if member.coefficient and not len(land.terms):
            steps = wanted / member.coefficient
            change = math.copysign(math.ceil(abs(steps) - 1e-6) or 1, steps)
        else:
            change = stride(land, state, member.variable, random)
        tally.work += 1
        plan_shift(land, state, member.variable, change, random)
        if tally.planned:
            apply_plan(land, state)
            rise = tally.cost_rise + tally.pressure * tally.penalty_rise
            undo(state, changes, notes, cost, penalty)
            if rise < lowest:
                lowest, kept = rise, tally.planned
                state.plan[2], state.plan[3] = state.plan[0], state.plan[1]
            tally.planned, tried = 0, tried + 1
            if tried == _CANDIDATES:
                break
    state.plan[0], state.plan[1], tally.planned = state.plan[2], state.plan[3], kept

"""Ejection chains (Glover, 1996): each link is the cheapest repair of a row that is broken.

On flow conservation rows a chain follows a path until it closes a cycle, and on partitioning rows
it exchanges sets until each element is covered once again.
"""

from __future__ import annotations

import math
from typing import Any

from qubo_backends.native.jit import helper, subroutine
from qubo_backends.native.randomness import below
from qubo_backends.native.structs import call_routine
from qubo_backends.native.structured.general.evaluator import apply, rise, undo, violation
from qubo_backends.native.structured.general.moves import propose_step, random_step, whole_step
from qubo_backends.native.structured.general.settings import MOVES
from qubo_backends.native.structured.general.state import HARD, State


@helper
def focus_on_violated(state: State, index: int) -> None:
    row = state.rows[index]
    state.focus = index
    state.wanted = (row.upper if row.activity > row.upper else row.lower) - row.activity


@helper
def _focus_on_next_row(state: State) -> bool:
    """Choose the row for a chain's next link, and say whether that is a repair.

    It is a row that the chain made worse, or before the first link any violated one. Failing
    those it is a row that the chain moved, to be put back where it was.
    """
    worse, index = 0, 0
    for place in range(state.num_logged):
        logged = state.log[place]
        row = state.rows[logged.row]
        if row.kind == HARD and violation(row, row.activity) > violation(row, logged.activity):
            worse += 1
            if below(state.random, worse) == 0:
                index = logged.row
    state.work += state.num_logged >> 1
    if state.num_violated and not state.num_changes:
        worse, index = 1, state.violated[below(state.random, state.num_violated)]
    state.wanted = 0.0
    if worse:
        focus_on_violated(state, index)
    elif state.num_logged:
        logged = state.log[below(state.random, state.num_logged)]
        state.focus, state.wanted = logged.row, logged.activity - state.rows[logged.row].activity
    return worse > 0


@helper
def _copy_changes(destination: Any, source: Any, count: int) -> None:
    for place in range(count):
        destination[place].variable = source[place].variable
        destination[place].value = source[place].value


@helper
def consider(state: State) -> None:
    """Try the pending changes, and make them the candidate if they are the best so far."""
    changes, logged = state.num_changes, state.num_logged
    cost_rise, violation_rise = state.cost_rise, state.violation_rise
    apply(state)
    if rise(state) < state.candidate_rise:
        state.candidate_rise, state.candidate_size = rise(state), state.num_pending
        _copy_changes(state.candidate, state.pending, state.num_pending)
    undo(state, changes, logged, cost_rise, violation_rise)
    state.num_pending = 0
    state.num_moves += 1


@helper
def propose_candidate(state: State) -> None:
    _copy_changes(state.pending, state.candidate, state.candidate_size)
    state.num_pending = state.candidate_size


@subroutine
def consider_repairs(state: State, is_repair: bool) -> None:
    """Consider the steps by which members of the focus row can change it as wanted."""
    if state.trace_focus:
        call_routine(state.trace_focus, state)
    first, length = state.rows[state.focus].first, state.rows[state.focus].end
    length -= first
    is_linear = state.wanted != 0.0 and len(state.terms) == 0
    turns = 2 * MOVES.candidates if is_repair and length else 0
    place, tried = below(state.random, length), 0
    for turn in range(length if length > turns else turns):
        place = place + 1 if place + 1 < length else 0
        member = state.members[first + place]
        # A short row is gone through again, for the members that can move in several ways.
        if turn >= length:
            variable = state.variables[member.variable]
            others = 0.0 if is_linear else variable.upper - variable.lower - 1.0
            if variable.group >= 0 and state.values[member.variable]:
                starts = state.group_starts
                others = starts[variable.group + 1] - starts[variable.group] - 2.0
            elif is_linear and len(state.chosen) == 0:
                break
            if turn >= 2 * length * others:
                continue
        if is_linear and member.coefficient:
            step = whole_step(state.wanted / member.coefficient, 1e-6)
        else:
            step = random_step(state, member.variable)
        state.work += 1
        propose_step(state, member.variable, step)
        if state.num_pending:
            consider(state)
            tried += 1
        if tried == MOVES.candidates or (turn >= MOVES.scanned and (tried or not is_repair)):
            break


@helper
def propose_link(state: State) -> None:
    """The cheapest repair of a row, or a use for the room that the chain made in one."""
    state.num_pending = state.candidate_size = 0
    if state.propose_from_table:
        call_routine(state.propose_from_table, state)
    is_repair = _focus_on_next_row(state)
    if state.wanted and not state.num_pending:
        state.candidate_rise = math.inf if is_repair else rise(state)
        consider_repairs(state, is_repair)
        propose_candidate(state)

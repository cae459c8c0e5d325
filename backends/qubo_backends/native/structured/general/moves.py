"""Changes of one variable and of two, which are added to the pending ones if they can be made."""

from __future__ import annotations

import math

from qubo_backends.native.jit import helper
from qubo_backends.native.randomness import below
from qubo_backends.native.structs import call_routine
from qubo_backends.native.structured.general.settings import MOVES
from qubo_backends.native.structured.general.state import State


@helper
def propose(state: State, variable: int, value: float) -> None:
    pending = state.pending[state.num_pending]
    pending.variable, pending.value = variable, value
    state.num_pending += 1


@helper
def is_locked(state: State, index: int) -> bool:
    return (state.touched[index] != 0) | (state.tabu_until[index] > state.step)


@helper
def propose_step(state: State, index: int, step: float) -> None:
    """Move a decision as far as its bounds allow. In a group, another member makes up for it."""
    variable, old = state.variables[index], state.values[index]
    new = old + step if old + step < variable.upper else variable.upper
    new = new if new > variable.lower else variable.lower
    if new == old or variable.definition >= 0 or is_locked(state, index):
        return
    if variable.group >= 0:
        other, first = state.chosen[variable.group], state.group_starts[variable.group]
        if old:
            count = state.group_starts[variable.group + 1] - first
            other = state.group_members[first + below(state.random, count)]
        if other == index or is_locked(state, other):
            return
        propose(state, other, old)
    propose(state, index, new)


@helper
def random_step(state: State, index: int) -> float:
    """A flip, or one of a general integer's steps."""
    variable = state.variables[index]
    if variable.upper - variable.lower == 1.0 or variable.definition >= 0:
        return 1.0 if state.values[index] == variable.lower else -1.0
    state.mover = index
    call_routine(state.draw_integer_step, state)
    return state.drawn_step


@helper
def propose_partner(state: State) -> None:
    """One in and one out: add a change that offsets the pending one in one of its rows."""
    index = state.pending[0].variable
    variable, step = state.variables[index], state.pending[0].value - state.values[index]
    count = variable.first_conflict - variable.first
    entry = state.entries[variable.first + below(state.random, count)]
    row = state.rows[entry.row]
    length = row.end - row.first
    for _ in range(length if length < MOVES.partner_draws else MOVES.partner_draws):
        member = state.members[row.first + below(state.random, length)]
        if member.variable != index:
            offset = -step
            if entry.coefficient * member.coefficient:
                offset = whole_step(offset * entry.coefficient / member.coefficient, 0.5)
            propose_step(state, member.variable, offset)
            if state.num_pending > 1:
                return
    state.num_pending = 0


@helper
def whole_step(step: float, margin: float) -> float:
    """A whole number of the same sign, not zero, that falls short by less than the margin."""
    size = float(math.ceil(abs(step) - margin)) if abs(step) > 1.0 else 1.0
    return size if step > 0.0 else -size

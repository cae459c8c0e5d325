"""Steps for an integer with more than two values.

A step to the limit of a row is Local-MIP's tight move (Lin, Zou and Cai, 2024). Such steps are
the breakpoints among which Feasibility Jump (Luteberget and Sartor, 2023) finds its jump value.
We draw one of them, and leave the choice to the search.
"""

from __future__ import annotations

import math

from qubo_backends.native.jit import helper, routine
from qubo_backends.native.randomness import below, uniform
from qubo_backends.native.structured.general.settings import MOVES
from qubo_backends.native.structured.general.state import State


@helper
def _step_to_limit(state: State, sign: float) -> float:
    """The step that just repairs a random row, or else uses up its slack in this direction."""
    variable = state.variables[state.mover]
    if variable.first == variable.end:
        return 0.0
    entry = state.entries[variable.first + below(state.random, variable.end - variable.first)]
    row, size = state.rows[entry.row], abs(entry.coefficient)
    if size == 0.0:
        return 0.0
    if row.activity > row.upper or (row.activity >= row.lower and sign * entry.coefficient > 0):
        steps, outwards = (row.upper - row.activity) / size, entry.coefficient / size
    else:
        steps, outwards = (row.activity - row.lower) / size, -entry.coefficient / size
    return outwards * math.floor(steps) if abs(steps) < 1e15 else 0.0


@routine
def draw_integer_step(state: State) -> None:
    variable, value = state.variables[state.mover], state.values[state.mover]
    rises = value == variable.lower or (value < variable.upper and uniform(state.random) < 0.5)
    sign, draw, step = 1.0 if rises else -1.0, uniform(state.random), 0.0
    if draw < MOVES.to_minimum:
        if variable.curvature > 0:
            step = round(-state.gradient[state.mover] / (2 * variable.curvature), 0)
    elif draw < MOVES.to_minimum + MOVES.to_limit:
        step = _step_to_limit(state, sign)
    elif draw > MOVES.to_minimum + MOVES.to_limit + MOVES.by_one:
        step = sign * round((variable.upper - variable.lower) ** uniform(state.random), 0)
    state.drawn_step = step or sign

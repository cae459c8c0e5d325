"""One move of the general kernel, from its proposal to the Metropolis rule."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from qubo_backends.native.jit import helper
from qubo_backends.native.kernel import Read
from qubo_backends.native.randomness import uniform
from qubo_backends.native.structured.longest_paths import mark_critical, schedule_events
from qubo_backends.native.structured.moves import (
    plan_exchange,
    plan_link,
    plan_partner,
    plan_shift,
    stride,
)
from qubo_backends.native.structured.records import State, Terrain
from qubo_backends.native.structured.trials import (
    apply_plan,
    commit,
    coupling,
    keep_if_best,
    undo,
)

_LINKS, MAX_LINKS = 12, 96
SURVEY_ORDERS = 256
# Of the moves that cannot improve a schedule, this share is tried all the same.
_IDLE_SHARE = 0.05
SINGLE, PAIR, CHAIN = range(3)


@intrinsic
def _call(typing_context: Any, address: Any, argument: Any) -> Any:
    """Call the C function `void (double)` at an address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.VoidType(), [ir.DoubleType()])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), [arguments[1]])
        return context.get_dummy_value()

    return types.void(types.int64, types.float64), generate


@helper
def solve_recourse(land: Terrain, state: State, budget: float) -> None:
    if state.callback:
        _call(state.callback, budget)  # type: ignore[call-arg]
        state.tally[0].work += 1000
    else:
        schedule_events(land.precedences, state)


@helper
def _add_recourse(land: Terrain, state: State) -> None:
    """Let the dependent variables follow the trial, and add what that costs to it."""
    tally, costs, violations = state.tally[0], state.rows[-2], state.rows[-1]
    allowed = tally.threshold - tally.cost_rise - tally.pressure * tally.penalty_rise
    charged = costs.activity + tally.pressure * violations.weight * violations.activity
    solve_recourse(land, state, math.inf if len(state.survey) else charged + allowed)
    tally.cost_rise += state.outcome[0] - costs.activity
    tally.penalty_rise += violations.weight * (state.outcome[1] - violations.activity)
    for which in range(2):
        note = state.notes[tally.notes]
        note.row = len(state.rows) - 2 + which
        note.activity, tally.notes = state.rows[note.row].activity, tally.notes + 1
        state.rows[note.row].activity = state.outcome[which]


@helper
def _is_idle(state: State) -> bool:
    """Whether the trial changes nothing but precedences that are not critical."""
    tally = state.tally[0]
    idle = len(state.events) > 0 and tally.cost_rise == 0 and tally.penalty_rise == 0
    for change in state.changes[: tally.changes]:
        idle &= not state.critical[change.variable]
    return idle


@helper
def _least_rise(land: Terrain, state: State) -> float:
    """What the plan would cost if it mended every row but the conflicts. Most moves end here."""
    tally = state.tally[0]
    rise = land.least_row_cost - tally.row_cost - tally.pressure * tally.relief
    for step in range(tally.planned):
        index = state.plan[step].variable
        change = state.plan[step].value - state.values[index]
        slope = state.slopes[index] + change * land.variables[index].curvature
        for place in range(step if len(land.couplings) else 0):
            earlier = state.plan[place]
            moved = earlier.value - state.values[earlier.variable]
            slope += moved * coupling(land, index, earlier.variable)
        rise += change * (slope + tally.pressure * state.strains[index])
    return rise


@helper
def propose(land: Terrain, state: State, index: int, move: int, read: Read) -> None:
    variable, random = land.variables[index], read.random
    if move == PAIR and variable.group >= 0:
        if variable.label >= 0:
            plan_exchange(land, state, variable.group, 2 + int(uniform(random) < 0.3), random)
    elif move != PAIR or variable.first_conflict > variable.first:
        plan_shift(land, state, index, stride(land, state, index, random), random)
        if move == PAIR and state.tally[0].planned:
            plan_partner(land, state, random)


@helper
def attempt(land: Terrain, state: State, move: int, temperature: float, read: Read) -> None:
    """Try the planned move. A chain goes on until what it has done so far is acceptable."""
    tally, surveying = state.tally[0], len(state.survey) > 0
    # The bits of a float are nearly its logarithm.
    bits = np.float64(uniform(read.random)).view(np.int64)
    tally.threshold = temperature * (math.log(2) / 2**52) * ((1023 << 52) - bits)
    if move != CHAIN and not surveying and _least_rise(land, state) > tally.threshold:
        return
    # A bit that many others hang on, such as a depot's, gets a link for each, and may waste some.
    first = land.variables[state.plan[0].variable]
    spare = min(first.end - first.first_conflict, MAX_LINKS - _LINKS) if tally.planned else 0
    for link in range(_LINKS + spare):
        if link or not tally.planned:
            plan_link(land, state, read.random)
            if not tally.planned:
                if link < spare:
                    continue
                break
        apply_plan(land, state)
        judged = not land.has_recourse
        if not judged and tally.penalty_rise <= 0 and (link or move != CHAIN):
            if _is_idle(state) and uniform(read.random) > _IDLE_SHARE:
                break
            _add_recourse(land, state)
            judged = True
        if judged and surveying and tally.cost_rise > 0 and tally.penalty_rise <= 0:
            order = math.frexp(tally.cost_rise)[1] + SURVEY_ORDERS // 2
            state.survey[min(max(order, 0), SURVEY_ORDERS - 1)] += 1
        if judged and tally.cost_rise + tally.pressure * tally.penalty_rise <= tally.threshold:
            commit(land, state)
            if len(state.events):
                mark_critical(land.precedences, state)
            keep_if_best(state)
            return
        if move != CHAIN or (judged and land.has_recourse):
            break
    undo(state, 0, 0, 0.0, 0.0)

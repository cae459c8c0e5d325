"""The general kernel's compiled loop: Metropolis sweeps, between which row weights adapt."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from qubo_backends.native.jit import compiled, helper, should_stop
from qubo_backends.native.kernel import Read
from qubo_backends.native.randomness import below, uniform
from qubo_backends.native.structured.longest_paths import mark_critical, schedule_events
from qubo_backends.native.structured.moves import (
    plan_exchange,
    plan_link,
    plan_partner,
    plan_shift,
    stride,
)
from qubo_backends.native.structured.records import HARD, State, Terrain
from qubo_backends.native.structured.trials import (
    apply_plan,
    commit,
    coupling,
    excess,
    keep_if_best,
    list_violated,
    price,
    row_change,
    undo,
)

_LINKS, MAX_LINKS = 12, 96
SURVEY_ORDERS = 256
# Of the moves that cannot improve a schedule, this share is tried all the same.
_IDLE_SHARE = 0.05
_SINGLE, _PAIR, _CHAIN = range(3)


class Stage(NamedTuple):
    """A stretch of a read. Weights are for an excess of one `unit`, a row's mean coefficient."""

    num_sweeps: int
    hot: float
    cold: float
    # Each sweep, a violated row's weight grows by one share, and every weight decays by the other.
    growth: float
    decay: float
    least_weight: float
    most_weight: float
    # The work that goes into chains, over the work that goes into other moves.
    chain_share: float
    target: float


@intrinsic
def _call(typing_context: Any, address: Any, argument: Any) -> Any:
    """Call the C function `void (double)` at an address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.VoidType(), [ir.DoubleType()])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), [arguments[1]])
        return context.get_dummy_value()

    return types.void(types.int64, types.float64), generate


@helper
def _solve_recourse(land: Terrain, state: State, budget: float) -> None:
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
    _solve_recourse(land, state, math.inf if len(state.survey) else charged + allowed)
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
def _refresh(land: Terrain, state: State, stage: Stage) -> None:
    """Recompute everything from the values, free of round-off, and keep weights within range."""
    tally, size = state.tally[0], len(land.variables)
    for index in range(len(state.rows) - 2):
        state.rows[index].activity = land.row_constants[index]
    # Products are built up from zero, a variable at a time. The slopes hold the values meanwhile.
    for index in range(size):
        state.slopes[index], state.values[index] = state.values[index], 0.0
    for index in range(size):
        value = state.slopes[index]
        if value:
            for place in range(land.variables[index].first, land.variables[index].end):
                entry = land.entries[place]
                state.rows[entry.row].activity += row_change(land, state, entry, 0.0, value)
            state.values[index] = value
    tally.row_cost = tally.relief = 0.0
    tally.violated = 0
    for index in range(len(state.rows)):
        row = state.rows[index]
        if row.kind != HARD:
            tally.row_cost += price(row, row.activity)
            continue
        weight = row.weight * tally.pressure * row.unit
        row.weight = min(max(weight, stage.least_weight), stage.most_weight) / row.unit
        outside = excess(row, row.activity)
        if outside:
            tally.violated += 1
            tally.relief += 0.0 if row.conflict else row.weight * outside
            list_violated(state, index)
    tally.pressure, tally.cost = 1.0, land.constant + tally.row_cost
    for index in range(size):
        variable, value = land.variables[index], state.values[index]
        slope, strain = 2 * variable.curvature * value, 0.0
        for place in range(variable.first_coupling, variable.end_coupling):
            neighbour = land.couplings[place]
            slope += neighbour.coefficient * state.values[neighbour.variable]
        for place in range(variable.first_conflict, variable.end):
            entry = land.entries[place]
            row = state.rows[entry.row]
            # Whether the opponent's half of the forbidden pair holds.
            if row.activity - entry.coefficient * value + max(entry.coefficient, 0.0) > row.upper:
                strain += entry.coefficient * row.weight
        state.slopes[index], state.strains[index] = land.linear[index] + slope, strain
        tally.cost += value * (land.linear[index] + slope / 2)


@helper
def _grow_weights(land: Terrain, state: State, stage: Stage) -> None:
    tally, kept = state.tally[0], 0
    for place in range(tally.listed):
        index = state.violated[place]
        row = state.rows[index]
        outside = excess(row, row.activity)
        if not outside:
            row.listed = 0
            continue
        state.violated[kept], kept = index, kept + 1
        added = min(row.weight * stage.growth, stage.most_weight / row.unit - row.weight)
        row.weight += added
        if row.conflict:
            for member in land.members[row.first : row.end]:
                state.strains[member.variable] += added * member.coefficient
        else:
            tally.relief += added * outside
    tally.listed = kept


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
def _propose(land: Terrain, state: State, index: int, move: int, read: Read) -> None:
    variable, random = land.variables[index], read.random
    if move == _PAIR and variable.group >= 0:
        if variable.label >= 0:
            plan_exchange(land, state, variable.group, 2 + int(uniform(random) < 0.3), random)
    elif move != _PAIR or variable.first_conflict > variable.first:
        plan_shift(land, state, index, stride(land, state, index, random), random)
        if move == _PAIR and state.tally[0].planned:
            plan_partner(land, state, random)


@helper
def _attempt(land: Terrain, state: State, move: int, temperature: float, read: Read) -> None:
    """Try the planned move. A chain goes on until what it has done so far is acceptable."""
    tally, surveying = state.tally[0], len(state.survey) > 0
    # The bits of a float are nearly its logarithm.
    bits = np.float64(uniform(read.random)).view(np.int64)
    tally.threshold = temperature * (math.log(2) / 2**52) * ((1023 << 52) - bits)
    if move != _CHAIN and not surveying and _least_rise(land, state) > tally.threshold:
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
        if not judged and tally.penalty_rise <= 0 and (link or move != _CHAIN):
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
        if move != _CHAIN or (judged and land.has_recourse):
            break
    undo(state, 0, 0, 0.0, 0.0)


@compiled
def run_stage(land: Terrain, state: State, stage: Stage, read: Read) -> None:
    """Anneal from `state.values`, and keep the best point in `state.best`."""
    tally, size = state.tally[0], len(land.variables)
    refresh_work = 4.0 * (len(land.entries) + len(land.terms) + len(land.couplings) + 4 * size)
    refresh_at, chain_credit, relaxation = 0.0, 0.0, 0.0
    if land.has_recourse:
        _solve_recourse(land, state, math.inf)
        state.rows[-2].activity, state.rows[-1].activity = state.outcome[0], state.outcome[1]
        mark_critical(land.precedences, state)
    for sweep in range(stage.num_sweeps + 1):
        if tally.work >= refresh_at or tally.pressure < 0.5:
            _refresh(land, state, stage)
            keep_if_best(state)
            refresh_at = tally.work + 4 * refresh_work
        if sweep == stage.num_sweeps:
            return
        progress = (sweep + 1) / stage.num_sweeps
        temperature = stage.hot ** (1 - progress) * stage.cold**progress
        turn = 0
        while turn < 2 * size or chain_credit > 0:
            if should_stop(read) or (tally.fewest == 0 and tally.lowest <= stage.target):
                return
            move = turn & 1 if turn < 2 * size else _CHAIN
            index = turn >> 1 if turn < 2 * size else below(read.random, size)
            before, turn = tally.work, turn + 1
            # Half of the chains start from a violated row, if there is one.
            mending, tally.planned = move == _CHAIN and turn % 2 == 0 and tally.violated > 0, 0
            if not mending:
                _propose(land, state, index, move, read)
            if tally.planned or mending:
                _attempt(land, state, move, temperature, read)
            tally.work += 2
            chain_credit += (tally.work - before) * (-1 if move == _CHAIN else stage.chain_share)
        _grow_weights(land, state, stage)
        # Strategic oscillation: the longer the point stays feasible, the faster weights decay.
        relaxation = 0.0 if tally.violated else min(1.3 * relaxation + stage.decay, stage.growth)
        tally.pressure /= 1 + stage.decay + relaxation

"""The general kernel's compiled loop: Metropolis sweeps, between which row weights adapt."""

from __future__ import annotations

import math
from typing import NamedTuple

from qubo_backends.native.jit import compiled, helper, should_stop
from qubo_backends.native.kernel import Read
from qubo_backends.native.randomness import below
from qubo_backends.native.structured.attempts import CHAIN, attempt, propose, solve_recourse
from qubo_backends.native.structured.longest_paths import mark_critical
from qubo_backends.native.structured.records import HARD, State, Terrain
from qubo_backends.native.structured.trials import (
    excess,
    keep_if_best,
    list_violated,
    price,
    row_change,
)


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


@compiled
def run_stage(land: Terrain, state: State, stage: Stage, read: Read) -> None:
    """Anneal from `state.values`, and keep the best point in `state.best`."""
    tally, size = state.tally[0], len(land.variables)
    refresh_work = 4.0 * (len(land.entries) + len(land.terms) + len(land.couplings) + 4 * size)
    refresh_at, chain_credit, relaxation = 0.0, 0.0, 0.0
    if land.has_recourse:
        solve_recourse(land, state, math.inf)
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
            move = turn & 1 if turn < 2 * size else CHAIN
            index = turn >> 1 if turn < 2 * size else below(read.random, size)
            before, turn = tally.work, turn + 1
            # Half of the chains start from a violated row, if there is one.
            mending, tally.planned = move == CHAIN and turn % 2 == 0 and tally.violated > 0, 0
            if not mending:
                propose(land, state, index, move, read)
            if tally.planned or mending:
                attempt(land, state, move, temperature, read)
            tally.work += 2
            chain_credit += (tally.work - before) * (-1 if move == CHAIN else stage.chain_share)
        _grow_weights(land, state, stage)
        # Strategic oscillation: the longer the point stays feasible, the faster weights decay.
        relaxation = 0.0 if tally.violated else min(1.3 * relaxation + stage.decay, stage.growth)
        tally.pressure /= 1 + stage.decay + relaxation

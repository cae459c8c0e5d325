"""Metropolis sweeps, between which the weights of the rows adapt.

A violated row's weight grows and every weight decays, so the point swings across the edge of
feasibility. That is strategic oscillation (Glover and Hao, 2011).
"""

from __future__ import annotations

import math

import numpy as np

from qubo_backends.native.jit import compiled, helper
from qubo_backends.native.randomness import below, uniform
from qubo_backends.native.structs import call_routine
from qubo_backends.native.structured.general.chains import propose_link
from qubo_backends.native.structured.general.evaluator import (
    add_recourse,
    add_weight,
    apply,
    commit,
    least_rise,
    refresh,
    rise,
    undo,
)
from qubo_backends.native.structured.general.moves import propose_partner, propose_step, random_step
from qubo_backends.native.structured.general.settings import ANNEALING, MOVES
from qubo_backends.native.structured.general.state import State

_SINGLE, _PAIR, _CHAIN = range(3)
# The bits of a float, read as an integer, are nearly its logarithm in these units.
_BITS_OF_ONE, _LOG_PER_BIT = 1023 << 52, math.log(2) / 2**52


@helper
def _propose_move(state: State, index: int, move: int) -> None:
    variable = state.variables[index]
    is_wide = variable.upper - variable.lower > 1.0
    if move == _PAIR and (variable.group >= 0 or (is_wide and uniform(state.random) < MOVES.swaps)):
        state.mover = index
        call_routine(state.propose_exchange, state)
    elif move != _PAIR or variable.first_conflict > variable.first:
        propose_step(state, index, random_step(state, index))
        if move == _PAIR and state.num_pending:
            propose_partner(state)


@helper
def _attempt(state: State, is_chain: bool) -> None:
    """Try the pending move. A chain goes on until what it has done so far is acceptable."""
    bits = np.float64(uniform(state.random)).view(np.int64)
    threshold, surveying = (
        state.temperature * _LOG_PER_BIT * (_BITS_OF_ONE - bits),
        len(state.rises),
    )
    state.num_moves += 1
    if not (is_chain or surveying) and least_rise(state) > threshold:
        return
    # A binary that many others hang on, such as a depot's, gets a link for each.
    first = state.variables[state.pending[0].variable]
    spare = first.end - first.first_conflict if state.num_pending else 0
    spare = spare if spare < MOVES.most_links - MOVES.links else MOVES.most_links - MOVES.links
    for link in range(MOVES.links + spare):
        if not state.num_pending:
            propose_link(state)
        if not state.num_pending:
            if link < spare:
                continue
            break
        apply(state)
        changes, logged = state.num_changes, state.num_logged
        cost_rise, violation_rise = state.cost_rise, state.violation_rise
        judged, state.num_pending = state.solve_recourse == 0, 0
        if not judged and violation_rise <= 0.0 and (link or not is_chain):
            add_recourse(state, math.inf if surveying else threshold)
            judged = True
        if judged and surveying and state.violation_rise <= 0.0 < state.cost_rise < math.inf:
            state.rises[state.num_rises & (surveying - 1)] = state.cost_rise
            state.num_rises += 1
        if judged and rise(state) <= threshold:
            state.num_climbs += state.cost_rise > 0.0
            commit(state)
            return
        # Any move goes on if the recourse suggests how. Otherwise its answer is final.
        goes_on = state.num_pending > 0 or (is_chain and not (judged and state.solve_recourse))
        # Definitions can fill the logs, which must keep room for one more link.
        if not goes_on or 2 * logged > len(state.log) or 2 * changes > len(state.changes):
            break
        undo(state, changes, logged, cost_rise, violation_rise)
    undo(state, 0, 0, 0.0, 0.0)


@compiled
def run_stage(state: State) -> None:
    """Anneal from `state.values`, and keep the best point in `state.best`."""
    size, chain_credit, extra_decay = len(state.decisions), 0.0, 0.0
    for sweep in range(state.num_sweeps + 1):
        if state.work >= state.refresh_at or state.weight_scale < 0.5:
            refresh(state)
        if sweep == state.num_sweeps:
            return
        state.temperature *= state.cooling
        turn = 0
        while turn < 2 * size or chain_credit > 0.0:
            if state.stop[0] or (state.best_violated == 0 and state.best_cost <= state.target):
                return
            move = turn & 1 if turn < 2 * size else _CHAIN
            index = state.decisions[turn >> 1 if turn < 2 * size else below(state.random, size)]
            before, turn, state.num_pending = state.work, turn + 1, 0
            # Half of the chains start from a violated row, if there is one.
            repairing = move == _CHAIN and turn & 1 == 0 and state.num_violated > 0
            if not repairing:
                _propose_move(state, index, move)
            if state.num_pending or repairing:
                _attempt(state, move == _CHAIN)
            state.work += 2
            chain_credit += (state.work - before) * (-1.0 if move == _CHAIN else state.chain_share)
        for place in range(state.num_violated):
            row = state.rows[state.violated[place]]
            added, room = row.weight * state.growth, state.most_weight / row.unit - row.weight
            add_weight(state, row, added if added < room else room)
        extra_decay = ANNEALING.decay_acceleration * extra_decay + state.decay
        extra_decay = extra_decay if extra_decay < state.growth else state.growth
        extra_decay = 0.0 if state.num_violated else extra_decay
        state.weight_scale /= 1.0 + state.decay + extra_decay

"""Tabu search with constraint weighting, as in Feasibility Jump, ViolationLS and Local-MIP.

Each step makes the best of a sample of repairs, and at a local minimum every violated row gains
weight. Once a feasible point is known, the cost must stay below it: while it does not, steps lower
the cost instead. That is the scheme of NuMVC (Cai et al., 2013), for any rows.
"""

from __future__ import annotations

import math

from qubo_backends.native.jit import compiled, helper
from qubo_backends.native.randomness import below, uniform
from qubo_backends.native.structured.general.chains import (
    consider,
    consider_repairs,
    focus_on_violated,
    propose_candidate,
)
from qubo_backends.native.structured.general.evaluator import add_weight, apply, commit, refresh
from qubo_backends.native.structured.general.moves import propose_step
from qubo_backends.native.structured.general.settings import WEIGHTING
from qubo_backends.native.structured.general.state import State


@helper
def _consider_cheaper(state: State) -> None:
    """Unit steps down the gradient."""
    size, tried = len(state.decisions), 0
    place = below(state.random, size)
    for _ in range(size):
        place = place + 1 if place + 1 < size else 0
        index = state.decisions[place]
        variable, slope = state.variables[index], state.gradient[index]
        step = 0.0
        if variable.group >= 0:
            step = 1.0 if slope < state.gradient[state.chosen[variable.group]] else 0.0
        elif abs(slope) > variable.curvature and slope != 0.0:
            step = 1.0 if slope < 0.0 else -1.0
        propose_step(state, index, step)
        state.work += 1
        if state.num_pending:
            consider(state)
            tried += 1
            if tried == WEIGHTING.cost_candidates:
                return


@helper
def _consider_violated_rows(state: State) -> None:
    for _ in range(min(state.num_violated, WEIGHTING.rows)):
        focus_on_violated(state, state.violated[below(state.random, state.num_violated)])
        consider_repairs(state, True)
        if state.candidate_rise < 0.0:
            return
    if state.candidate_rise > 0.0 and uniform(state.random) < state.patience:
        state.candidate_size = 0


@compiled
def run_weighting(state: State) -> None:
    """Search until `state.work` reaches `state.work_limit`, or no step is left to try."""
    idle_steps = 0
    while state.work < state.work_limit and idle_steps <= WEIGHTING.tenure and not state.stop[0]:
        if state.work >= state.refresh_at:
            refresh(state)
        was_feasible = state.best_violated == 0
        if was_feasible and state.best_cost <= state.target:
            return
        state.num_pending, state.candidate_size, state.candidate_rise = 0, 0, math.inf
        if was_feasible and state.cost >= state.best_cost - state.least_gain:
            _consider_cheaper(state)
        is_cheaper = state.candidate_size > 0
        idle_steps = 0 if is_cheaper or state.num_violated else idle_steps + 1
        if not is_cheaper:
            _consider_violated_rows(state)
        propose_candidate(state)
        apply(state)
        # Cost is priced at the violation that it has lately taken to save it.
        if is_cheaper and state.cost_rise < 0.0 < state.violation_rise:
            price = state.violation_rise / -state.cost_rise
            state.cost_scale += WEIGHTING.price_update * (price - state.cost_scale)
        is_stuck = was_feasible or state.violation_rise >= 0.0
        state.step += 1
        for place in range(state.num_pending):
            tenure = below(state.random, WEIGHTING.tenure + 1)
            state.tabu_until[state.pending[place].variable] = state.step + tenure
        commit(state)
        for place in range(state.num_violated if is_stuck and not is_cheaper else 0):
            row = state.rows[state.violated[place]]
            add_weight(state, row, state.least_weight / row.unit)
        state.work += 10 + state.num_violated

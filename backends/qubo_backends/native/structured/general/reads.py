"""Where a read of the general kernel begins."""

from __future__ import annotations

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.native.kernel import Read
from qubo_backends.native.structured.general.equality_table import propose_from_table
from qubo_backends.native.structured.general.exchanges import propose_exchange
from qubo_backends.native.structured.general.integer_steps import draw_integer_step
from qubo_backends.native.structured.general.invariants import propagate, trace_focus
from qubo_backends.native.structured.general.state import (
    CHANGE,
    LOGGED,
    PENDING,
    SearchModel,
    State,
)
from qubo_backends.native.structured.submodels import owners
from qubo_backends.program import Program
from qubo_backends.structure import structure_of

# A rotation of three groups.
_MOST_PENDING = 6


def starting_values(
    model: Program, layout: SearchModel, start: Floats, random: np.random.Generator
) -> Floats:
    """`start`, and mostly random values where it is NaN, with one member of each group on."""
    lower, upper = np.where(model.defined, 0.0, [model.lower, model.upper])
    drawn = np.floor(lower + random.random(len(start)) * (upper - lower + 1))
    # From a random value, a general integer would take many sweeps to come down to its use.
    is_linear = ~model.in_products & (np.diff(model.quadratic.indptr) == 0)
    drawn = np.where(is_linear & (upper - lower > 1), np.clip(0.0, lower, upper), drawn)
    for found in structure_of(model).permutations:
        lines, columns = found.cells.shape
        on = found.cells[np.arange(lines), random.permutation(columns)[:lines]]
        drawn[found.cells[found.cells >= 0]], drawn[on[on >= 0]] = 0.0, 1.0
    values = np.clip(np.where(np.isnan(start), drawn, start.round()), lower, upper)
    members, starts = layout.group_members, layout.group_starts
    keys = values[members] + random.random(len(members))
    chosen = members[np.lexsort((keys, owners(starts)))[starts[1:] - 1]]
    values[members], values[chosen] = 0.0, 1.0
    return model.definitions.completed(values)


def new_state(layout: SearchModel, values: Floats, read: Read) -> State:
    """Only the routines that this model needs are compiled."""
    size, count, variables = len(values), len(layout.definitions), layout.variables
    state = State(
        **layout.fields() | {"rows": layout.rows.copy(), "definitions": layout.definitions.copy()},
        values=np.ones(size + 1),
        best=values,
        chosen=np.zeros(len(layout.group_starts) - 1, np.int64),
        gradient=np.zeros(size),
        conflict_gradient=np.zeros(size),
        violated=np.zeros(len(layout.rows), np.int32),
        pending=np.zeros(_MOST_PENDING, PENDING),
        candidate=np.zeros(_MOST_PENDING, PENDING),
        changes=np.empty(2 * size, CHANGE),
        log=np.empty(2 * (len(layout.entries) + count + 2), LOGGED),
        touched=np.zeros(size, np.int8),
        tabu_until=np.zeros(size, np.int64),
        strayed=np.zeros(size, np.int32),
        has_strayed=np.zeros(size, np.int8),
        queue=np.zeros(count, np.int32),
        random=read.random,
        stop=read.stop,
        target=read.target,
    )
    has_wide = ((variables["upper"] - variables["lower"])[layout.decisions] != 1).any()
    if has_wide:
        state.draw_integer_step = draw_integer_step(State)
    if has_wide or len(layout.group_members):
        state.propose_exchange = propose_exchange(State)
    if len(layout.table_keys):
        state.propose_from_table = propose_from_table(State)
    if count:
        state.propagate, state.trace_focus = propagate(State), trace_focus(State)
    restart(state)
    return state


def restart(state: State) -> None:
    """Go back to the best point, which the next refresh scores afresh."""
    state.values[:-1] = state.best
    state.chosen[:] = state.group_members[state.best[state.group_members] > 0]
    state.best_violated = len(state.rows) + 1


def begin_stage(state: State, **settings: float) -> None:
    """The stage starts with a refresh, which computes each softmax again at its new width."""
    for name, value in settings.items():
        setattr(state, name, value)
    state.queue[:], state.num_queued = np.arange(len(state.queue)), len(state.queue)
    state.definitions["queued"], state.refresh_at = 1, 0

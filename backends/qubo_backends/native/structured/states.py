"""Where a read of the general kernel begins."""

from __future__ import annotations

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.native.structured import records
from qubo_backends.native.structured.attempts import MAX_LINKS
from qubo_backends.native.structured.closers import MAX_STEPS
from qubo_backends.native.structured.records import Records, State, Terrain
from qubo_backends.native.structured.submodels import owners
from qubo_backends.program import Program


def starting_values(
    model: Program, land: Terrain, start: Floats, random: np.random.Generator
) -> Floats:
    """`start`, and random values where it is NaN, with one member of each group on."""
    drawn = np.floor(model.lower + random.random(len(start)) * (model.upper - model.lower + 1))
    for cells in model.permutations:
        drawn[cells] = np.eye(len(cells))[random.permutation(len(cells))]
    values = np.clip(np.where(np.isnan(start), drawn, start.round()), model.lower, model.upper)
    members = land.group_members
    keys = values[members] + random.random(len(members))
    chosen = members[np.lexsort((keys, owners(land.group_starts)))[land.group_starts[1:] - 1]]
    values[members], values[chosen] = 0.0, 1.0
    return values


def new_state(land: Terrain, rows: Records, events: Records, values: Floats) -> State:
    size = len(values)
    state = State(
        values=np.ones(size + 1),
        best=values,
        slopes=np.zeros(size),
        strains=np.zeros(size),
        rows=rows.copy(),
        chosen=np.empty(len(land.group_starts) - 1, np.int64),
        tally=records.filled(records.TALLY, 1, pressure=1.0),
        plan=np.zeros(6, records.CHANGE),
        changes=np.zeros(MAX_STEPS * (MAX_LINKS + 1), records.CHANGE),
        notes=np.empty(len(land.entries) + 2, records.NOTE),
        touched=np.zeros(size, bool),
        violated=np.empty(len(rows), np.int64),
        strayed=np.empty(size, np.int64),
        has_strayed=np.zeros(size, bool),
        events=events.copy(),
        gaps=np.empty(len(land.precedences.arcs)),
        critical=np.zeros(size, bool),
        callback=0,
        outcome=np.zeros(2),
        survey=np.zeros(0, np.int64),
    )
    return_to_best(land, state)
    return state


def return_to_best(land: Terrain, state: State) -> None:
    """The next stage scores it afresh."""
    state.values[:-1] = state.best
    state.chosen[:] = land.group_members[state.best[land.group_members] > 0]
    state.tally["fewest"] = len(state.rows) + 1

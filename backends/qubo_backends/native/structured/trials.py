"""A move is tried by making it, and is then undone or committed.

Values and activities change at once. Gradients, which cost more, change only on a commit.
"""

from __future__ import annotations

from typing import Any

from qubo_backends.native.jit import helper
from qubo_backends.native.structured.records import COST, HARD, SOFT, State, Terrain


@helper
def excess(row: Any, activity: float) -> float:
    """With the row's jump, so that even the least violation has a price."""
    outside = max(row.lower - activity, activity - row.upper)
    return outside + row.jump if outside > 0 else 0.0


@helper
def price(row: Any, activity: float) -> float:
    """What a row that is not hard adds to the objective."""
    if row.kind == COST:
        return activity
    outside = excess(row, activity)
    return row.weight * outside * (1.0 if row.kind == SOFT else outside)


@helper
def coupling(land: Terrain, one: int, other: int) -> float:
    if len(land.dense):
        return land.dense[one, other]
    low, high = land.variables[one].first_coupling, land.variables[one].end_coupling
    while low < high:
        middle = (low + high) // 2
        found = land.couplings[middle]
        if found.variable == other:
            return found.coefficient
        low, high = (middle + 1, high) if found.variable < other else (low, middle)
    return 0.0


@helper
def row_change(land: Terrain, state: State, entry: Any, old: float, new: float) -> float:
    """What an entry's variable adds to its row's activity in going from `old` to `new`."""
    change = (new - old) * entry.coefficient
    for term in range(entry.first_term, entry.end_term):
        product, before, after = land.terms[term].coefficient, old, new
        for place in range(land.cofactors.shape[1]):
            product *= state.values[land.cofactors[term, place]]
        for _ in range(1, land.terms[term].power):
            before, after = before * old, after * new
        change += product * (after - before)
    return change


@helper
def apply_plan(land: Terrain, state: State) -> None:
    """Add the planned changes to the trial, and their price to the tally's rises."""
    tally = state.tally[0]
    cost, penalty, notes = tally.cost_rise, tally.penalty_rise, tally.notes
    for step in range(tally.planned):
        index, new = state.plan[step].variable, state.plan[step].value
        variable, old = land.variables[index], state.values[index]
        slope = state.slopes[index] + (new - old) * variable.curvature
        if variable.end_coupling > variable.first_coupling:
            for place in range(tally.changes):
                earlier = state.changes[place]
                moved = state.values[earlier.variable] - earlier.value
                slope += moved * coupling(land, index, earlier.variable)
        cost += (new - old) * slope
        for place in range(variable.first, variable.end):
            entry = land.entries[place]
            row = state.rows[entry.row]
            before = row.activity
            after = row.activity = before + row_change(land, state, entry, old, new)
            state.notes[notes].row, state.notes[notes].activity = entry.row, before
            notes += 1
            tally.work += 1 + entry.end_term - entry.first_term
            if row.kind == HARD:
                penalty += row.weight * (excess(row, after) - excess(row, before))
            else:
                cost += price(row, after) - price(row, before)
        state.changes[tally.changes].variable, state.changes[tally.changes].value = index, old
        state.values[index], state.touched[index] = new, True
        tally.changes += 1
    tally.cost_rise, tally.penalty_rise, tally.notes = cost, penalty, notes
    tally.work += 4 * tally.planned


@helper
def undo(state: State, changes: int, notes: int, cost_rise: float, penalty_rise: float) -> None:
    """Take the trial back to where its tally had these four figures."""
    tally = state.tally[0]
    for place in range(tally.notes - 1, notes - 1, -1):
        state.rows[state.notes[place].row].activity = state.notes[place].activity
    for place in range(changes, tally.changes):
        change = state.changes[place]
        state.values[change.variable], state.touched[change.variable] = change.value, False
    tally.changes, tally.notes = changes, notes
    tally.cost_rise, tally.penalty_rise = cost_rise, penalty_rise


@helper
def list_violated(state: State, index: int) -> None:
    if not state.rows[index].listed:
        state.rows[index].listed, state.violated[state.tally[0].listed] = 1, index
        state.tally[0].listed += 1


@helper
def commit(land: Terrain, state: State) -> None:
    tally = state.tally[0]
    # A row may have several notes. Walking back through them passes each of its changes once.
    for place in range(tally.notes - 1, -1, -1):
        note = state.notes[place]
        row = state.rows[note.row]
        before, after = excess(row, note.activity), excess(row, row.activity)
        row.activity, note.activity = note.activity, row.activity
        if before != after and row.kind == HARD:
            tally.violated += int(after > 0) - int(before > 0)
            if after:
                list_violated(state, note.row)
    for place in range(tally.notes):
        row = state.rows[state.notes[place].row]
        before, after = row.activity, state.notes[place].activity
        row.activity = after
        if row.kind != HARD:
            tally.row_cost += price(row, after) - price(row, before)
        elif not row.conflict:
            tally.relief += row.weight * (excess(row, after) - excess(row, before))
    for place in range(tally.changes):
        index = state.changes[place].variable
        variable = land.variables[index]
        change = state.values[index] - state.changes[place].value
        for at in range(variable.first_coupling, variable.end_coupling):
            state.slopes[land.couplings[at].variable] += change * land.couplings[at].coefficient
        state.slopes[index] += 2 * change * variable.curvature
        for at in range(variable.first_conflict, variable.end):
            entry = land.entries[at]
            row = state.rows[entry.row]
            # The upper limit of `±x ± y` is zero when the two signs differ.
            state.strains[entry.opponent] += row.weight * (change if row.upper else -change)
        if variable.group >= 0 and change > 0:
            state.chosen[variable.group] = index
        if not state.has_strayed[index]:
            state.has_strayed[index], state.strayed[tally.strayed] = True, index
            tally.strayed += 1
        state.touched[index] = False
        tally.work += (variable.end_coupling - variable.first_coupling) / 4
    tally.cost += tally.cost_rise
    tally.climbs += tally.cost_rise > 0
    tally.work += 2 * tally.notes
    tally.changes = tally.notes = 0
    tally.cost_rise = tally.penalty_rise = 0.0


@helper
def keep_if_best(state: State) -> None:
    tally = state.tally[0]
    if tally.violated > tally.fewest or (
        tally.violated == tally.fewest and tally.cost >= tally.lowest
    ):
        return
    for index in state.strayed[: tally.strayed]:
        state.best[index], state.has_strayed[index] = state.values[index], False
    tally.fewest, tally.lowest, tally.strayed = tally.violated, tally.cost, 0

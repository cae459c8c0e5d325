"""The one place where a point changes. A move is applied, and is then undone or committed.

Values and activities change at once. Gradients, which cost more, change only on a commit.
"""

from __future__ import annotations

import math
from typing import Any

from qubo_backends.native.jit import helper, subroutine
from qubo_backends.native.structs import call_routine
from qubo_backends.native.structured.general.state import COST, GUIDE, HARD, SOFT, State


@helper
def violation(row: Any, activity: float) -> float:
    """With the row's jump, so that even the least violation has a price."""
    below, above = row.lower - activity, activity - row.upper
    outside = below if below > above else above
    jumped = outside + row.jump
    return jumped if outside > 0.0 else 0.0


@helper
def _price(row: Any, activity: float) -> float:
    """What a row that is not hard adds to the cost."""
    if row.kind >= COST:
        return activity
    outside = violation(row, activity)
    return row.weight * outside * (1.0 if row.kind == SOFT else outside)


@helper
def _coupling(state: State, one: int, other: int) -> float:
    """The objective's second derivative."""
    variable = state.variables[one]
    if one == other:
        return 2.0 * variable.curvature
    if len(state.dense_couplings):
        return state.dense_couplings[one * len(state.variables) + other]
    low, high = variable.first_coupling, variable.end_coupling
    while low < high:
        middle = (low + high) >> 1
        found = state.couplings[middle]
        if found.variable == other:
            return found.coefficient
        if found.variable < other:
            low = middle + 1
        else:
            high = middle
    return 0.0


@helper
def _activity_change(state: State, entry: Any, old: float, new: float) -> float:
    """What an entry's variable adds to its row in going from `old` to `new`."""
    change, term = (new - old) * entry.coefficient, entry.first_term
    while term < entry.end_term:
        product, before, after = state.terms[term].coefficient, old, new
        for place in range(term * state.num_cofactors, (term + 1) * state.num_cofactors):
            product *= state.values[state.cofactors[place]]
        for _ in range(1, state.terms[term].power):
            before, after = before * old, after * new
        change += product * (after - before)
        term += 1
        state.work += 1
    return change


@helper
def _charges(row: Any, before: float, after: float) -> tuple[float, float]:
    """What a change of activity adds to the cost, and to the weighted violation."""
    if row.kind == HARD:
        return 0.0, row.weight * (violation(row, after) - violation(row, before))
    return _price(row, after) - _price(row, before), 0.0


@helper
def set_activity(state: State, index: int, activity: float) -> None:
    """For a row that sums no entries."""
    row, logged = state.rows[index], state.log[state.num_logged]
    cost, weighted = _charges(row, row.activity, activity)
    logged.row, logged.activity, row.activity = index, row.activity, activity
    state.num_logged += 1
    state.cost_rise += cost
    state.violation_rise += weighted


@subroutine
def assign(state: State, index: int, new: float) -> None:
    """Add one change to the compound move."""
    variable, old = state.variables[index], state.values[index]
    slope = state.gradient[index] + (new - old) * variable.curvature
    is_curved = variable.end_coupling > variable.first_coupling or variable.curvature != 0.0
    for place in range(state.num_changes if is_curved else 0):
        earlier = state.changes[place]
        slope += earlier.step * _coupling(state, index, earlier.variable)
    # The kernel's innermost loop. Local variables stay in registers, which fields cannot.
    entries, rows, log, logged = state.entries, state.rows, state.log, state.num_logged
    cost_rise, violation_rise = (new - old) * slope, 0.0
    for place in range(variable.first, variable.end):
        entry = entries[place]
        at = entry.row
        before = rows[at].activity
        after = before + _activity_change(state, entry, old, new)
        cost, weighted = _charges(rows[at], before, after)
        cost_rise, violation_rise = cost_rise + cost, violation_rise + weighted
        log[logged].row, log[logged].activity, rows[at].activity = at, before, after
        logged += 1
    state.num_logged = logged
    state.cost_rise += cost_rise
    state.violation_rise += violation_rise
    change = state.changes[state.num_changes]
    change.variable, change.old, change.step = index, old, new - old
    state.values[index], state.touched[index] = new, 1
    state.num_changes += 1
    state.work += 4 + variable.end - variable.first


@helper
def apply(state: State) -> None:
    """Add the pending changes to the compound move, with every definition that they alter."""
    state.num_scanned = state.num_logged
    for place in range(state.num_pending):
        assign(state, state.pending[place].variable, state.pending[place].value)
    if state.propagate:
        call_routine(state.propagate, state)


@helper
def rise(state: State) -> float:
    """What the compound move adds to the penalised cost."""
    return state.cost_scale * state.cost_rise + state.weight_scale * state.violation_rise


@helper
def least_rise(state: State) -> float:
    """A lower bound on `rise`, for pending changes that begin a compound move.

    It supposes that they repair every row but the conflicts, and so it reads no rows.
    """
    cost, weighted = state.least_row_cost - state.row_cost, -state.weighted_violation
    for step in range(state.num_pending):
        index = state.pending[step].variable
        change = state.pending[step].value - state.values[index]
        slope = state.gradient[index] + change * state.variables[index].curvature
        for place in range(step if len(state.couplings) else 0):
            earlier = state.pending[place]
            moved = earlier.value - state.values[earlier.variable]
            slope += moved * _coupling(state, index, earlier.variable)
        cost += change * slope
        weighted += change * state.conflict_gradient[index]
    return state.cost_scale * cost + state.weight_scale * weighted


@helper
def undo(state: State, changes: int, logged: int, cost_rise: float, violation_rise: float) -> None:
    """Take the compound move back to where it had these four figures."""
    rows, log, place = state.rows, state.log, state.num_logged
    while place > logged:
        place -= 1
        rows[log[place].row].activity = log[place].activity
    place = state.num_changes
    while place > changes:
        place -= 1
        change = state.changes[place]
        state.values[change.variable], state.touched[change.variable] = change.old, 0
    state.num_changes, state.num_logged = changes, logged
    state.cost_rise, state.violation_rise = cost_rise, violation_rise


@helper
def _commit_row(state: State, index: int, charged: float) -> None:
    """Bring the totals up to date with a row, of whose price or violation they hold `charged`."""
    row = state.rows[index]
    row.committed = row.activity
    if row.kind != HARD:
        added = _price(row, row.activity) - charged
        state.row_cost += added
        state.guide_cost += added if row.kind == GUIDE else 0.0
        return
    outside = violation(row, row.activity)
    state.weighted_violation += 0.0 if row.conflict else row.weight * (outside - charged)
    if outside > 0.0 and charged == 0.0:
        row.place, state.violated[state.num_violated] = state.num_violated, index
        state.num_violated += 1
    elif charged > 0.0 and outside == 0.0:
        state.num_violated -= 1
        last = state.violated[state.num_violated]
        state.violated[row.place], state.rows[last].place = last, row.place


@helper
def _shift_gradient(state: State, index: int, step: float) -> None:
    variable, gradient, couplings = state.variables[index], state.gradient, state.couplings
    for place in range(variable.first_coupling, variable.end_coupling):
        gradient[couplings[place].variable] += step * couplings[place].coefficient
    gradient[index] += 2.0 * step * variable.curvature
    state.work += (variable.end_coupling - variable.first_coupling) >> 2


@subroutine
def commit(state: State) -> None:
    """Make the compound move part of the point, and keep that if it is the best so far."""
    for place in range(state.num_logged):
        index = state.log[place].row
        row = state.rows[index]
        before = violation(row, row.committed) if row.kind == HARD else _price(row, row.committed)
        _commit_row(state, index, before)
    for place in range(state.num_changes):
        index, step = state.changes[place].variable, state.changes[place].step
        variable = state.variables[index]
        _shift_gradient(state, index, step)
        for at in range(variable.first_conflict, variable.end):
            row = state.rows[state.entries[at].row]
            # The upper limit of `±x ± y` is zero when the two signs differ.
            signed = step if row.upper else -step
            state.conflict_gradient[state.entries[at].opponent] += row.weight * signed
        if variable.group >= 0 and step > 0.0:
            state.chosen[variable.group] = index
        if not state.has_strayed[index]:
            state.has_strayed[index], state.strayed[state.num_strayed] = 1, index
            state.num_strayed += 1
        state.touched[index] = 0
    state.cost += state.cost_rise
    state.work += 2 * state.num_logged
    state.num_changes = state.num_logged = 0
    state.cost_rise = state.violation_rise = 0.0
    if state.after_commit:
        call_routine(state.after_commit, state)

    cost, fewer = state.cost - state.guide_cost, state.best_violated - state.num_violated
    if fewer > 0 or (fewer == 0 and cost < state.best_cost):
        for place in range(state.num_strayed):
            index = state.strayed[place]
            state.best[index], state.has_strayed[index] = state.values[index], 0
        state.best_violated, state.best_cost, state.num_strayed = state.num_violated, cost, 0


@helper
def add_recourse(state: State, allowed_rise: float) -> None:
    """Let the dependent variables follow the compound move, and charge it for what they cost."""
    cost, broken = state.rows[state.recourse_cost_row], state.rows[state.recourse_violation_row]
    charged = cost.activity + state.weight_scale * broken.weight * broken.activity
    state.recourse_budget = charged + allowed_rise - rise(state)
    state.num_pending = 0
    call_routine(state.solve_recourse, state)
    set_activity(state, state.recourse_cost_row, state.recourse_cost)
    set_activity(state, state.recourse_violation_row, state.recourse_violation)


@helper
def add_weight(state: State, row: Any, added: float) -> None:
    """For a hard row that is violated."""
    row.weight += added
    if row.conflict:
        for place in range(row.first, row.end):
            member = state.members[place]
            state.conflict_gradient[member.variable] += added * member.coefficient
    else:
        state.weighted_violation += added * violation(row, row.activity)


@subroutine
def refresh(state: State) -> None:
    """Recompute everything from the values, to shed round-off, and bring weights within range."""
    size = len(state.variables)
    for index in range(len(state.row_constants)):
        state.rows[index].activity = state.row_constants[index]
    # The point is built up from zero, a variable at a time. This gradient holds it meanwhile.
    for index in range(size):
        state.conflict_gradient[index], state.values[index] = state.values[index], 0.0
        state.gradient[index] = state.linear[index]
    state.cost = state.constant
    for index in range(size):
        variable, value = state.variables[index], state.conflict_gradient[index]
        if value:
            state.cost += value * (state.gradient[index] + value * variable.curvature)
            _shift_gradient(state, index, value)
            for place in range(variable.first, variable.end):
                entry = state.entries[place]
                state.rows[entry.row].activity += _activity_change(state, entry, 0.0, value)
            state.values[index] = value
        state.conflict_gradient[index] = 0.0

    state.row_cost = state.guide_cost = state.weighted_violation = 0.0
    state.num_violated = 0
    for index in range(len(state.rows)):
        row = state.rows[index]
        if row.kind == HARD:
            weight = row.weight * state.weight_scale * row.unit
            weight = weight if weight > state.least_weight else state.least_weight
            row.weight = (weight if weight < state.most_weight else state.most_weight) / row.unit
        _commit_row(state, index, 0.0)
        for place in range(row.first, row.end if row.conflict else 0):
            member = state.members[place]
            sign, value = member.coefficient, state.values[member.variable]
            # Whether the opponent's half of the forbidden combination holds.
            if row.activity + (1.0 - value if sign > 0.0 else value) > row.upper:
                state.conflict_gradient[member.variable] += sign * row.weight
    state.weight_scale, state.cost = 1.0, state.cost + state.row_cost
    visited = len(state.entries) + len(state.terms) + len(state.couplings) + 4 * size
    state.refresh_at = state.work + 16 * visited

    # An empty move takes in the recourse, and any definitions that are queued.
    state.num_pending = 0
    apply(state)
    if state.solve_recourse:
        add_recourse(state, math.inf)
    commit(state)

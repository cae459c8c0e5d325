"""A linear recourse, solved again after each move by the dual simplex method on a dense tableau.

A move changes only bounds, so the last basis stays dual feasible and a few pivots mend it. That
takes microseconds, where a call of HiGHS takes a tenth of a millisecond before its first pivot.
The cost only rises on the way, so a move is refused as soon as it passes its budget.

The solver also suggests a chain's next link: after an arc or a period is closed, the cheapest one
to open for its flow, and then those that the flow has left.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.native.jit import helper, routine, subroutine
from qubo_backends.native.randomness import below, uniform
from qubo_backends.native.structured.general.moves import propose_step
from qubo_backends.native.structured.general.settings import RECOURSE
from qubo_backends.native.structured.general.state import CAPACITY, LIMIT, LP_VARIABLE, State
from qubo_backends.native.structured.records import MEMBER, filled
from qubo_backends.native.structured.recourse import RealProgram
from qubo_backends.program.matrices import row_maxima, row_of_each, scaled

# For a bound, a pivot and a reduced cost, with rows and costs scaled to one.
_FEASIBLE, _PIVOT, _OPTIMAL = 1e-8, 1e-7, 1e-9
# Stands in for an open bound towards which the cost falls.
FAR = 1e9


def lay_out_tableau(program: RealProgram, integer_costs: Floats) -> dict[str, Any] | None:
    """Fields of the `State`, or None if the recourse is too large or is not linear.

    The tableau's variables are the columns, and then the activity of each row that has several.
    Every row is a limit on one of those variables, which the integers shift.
    """
    matrix, size = program.matrix, program.matrix.shape[1]
    long, sizes = np.diff(matrix.indptr) > 1, row_maxima(abs(matrix))
    is_linear = not (program.hessian.nnz or program.cross.nnz or program.products)
    is_network = matrix[long].nnz <= RECOURSE.network_entries * size
    largest = RECOURSE.largest_network_tableau if is_network else RECOURSE.largest_tableau
    if not is_linear or long.sum() * size > largest:
        return None
    owners = np.where(long, size + np.cumsum(long) - 1, matrix.indices[matrix.indptr[:-1]])
    divisors, order = np.where(long, sizes, matrix.data[matrix.indptr[:-1]]), np.argsort(owners)
    shifts = sparse.csr_array(scaled(program.shifts, 1 / divisors)[order])
    low, high = np.sort(np.array([program.row_lower, program.row_upper]) / divisors, axis=0)
    body, open_ends = scaled(matrix, 1 / sizes)[long], np.full(long.sum(), np.inf)
    starts = np.searchsorted(owners[order], np.arange(size + long.sum() + 1))
    # Slightly different costs break the ties on which the method would stall.
    noise = RECOURSE.perturbation * np.random.default_rng(0).uniform(1, 2, size)
    costs = program.costs / program.unit + noise * np.isfinite(program.lower)
    variables = filled(
        LP_VARIABLE,
        len(starts) - 1,
        cost=np.append(program.costs, 0 * sizes[long]),
        least=np.append(np.where(costs > 0, program.lower.clip(-FAR), program.lower), -open_ends),
        most=np.append(np.where(costs < 0, program.upper.clip(max=FAR), program.upper), open_ends),
        first=starts[:-1],
        end=starts[1:],
    )
    ends = {"first": shifts.indptr[:-1], "end": shifts.indptr[1:]}
    places = row_of_each(body) * size + body.indices
    # The costly integers that raise just one upper limit.
    line = row_of_each(shifts)
    at = np.isfinite(high[order])[line] & (shifts.data < 0)
    counts = np.bincount(shifts.indices[at], minlength=len(integer_costs))
    at &= ((counts == 1) & (integer_costs > 0))[shifts.indices]
    capacities = filled(
        CAPACITY,
        at.sum(),
        amount=-shifts.data[at],
        variable=shifts.indices[at],
        limit=line[at],
        limited=owners[order][line[at]],
    )
    return {
        "lp_capacities": capacities,
        "lp_variables": variables,
        "lp_limits": filled(LIMIT, len(order), lower=low[order], upper=high[order], **ends),
        "lp_shifts": filled(MEMBER, shifts.nnz, variable=shifts.indices, coefficient=shifts.data),
        "lp_entries": filled(MEMBER, body.nnz, variable=places, coefficient=body.data),
        "lp_costs": costs,
        "lp_unit": program.unit,
    }


def use_tableau(state: State, fields: dict[str, Any]) -> None:
    for name, value in fields.items():
        setattr(state, name, value)
    state.lp_variables, state.lp_limits = state.lp_variables.copy(), state.lp_limits.copy()
    width, height = len(state.lp_costs), len(state.lp_variables) - len(state.lp_costs)
    state.tableau, state.reduced_costs = np.empty(height * width), np.empty(width)
    state.basic, state.nonbasic = np.zeros(height), np.zeros(width)
    state.pivot_columns, state.solve_recourse = np.zeros(width), solve_by_simplex(State)


@helper
def _most_pivots(state: State) -> int:
    return RECOURSE.pivots_per_row * (len(state.basic) + 50)


@helper
def _start_afresh(state: State) -> None:
    """From the basis of all the rows, which sheds the round-off of earlier pivots."""
    tableau, width = state.tableau, len(state.nonbasic)
    for place in range(len(tableau)):
        tableau[place] = 0.0
    for place in range(len(state.lp_entries)):
        tableau[state.lp_entries[place].variable] = state.lp_entries[place].coefficient
    for index in range(len(state.lp_variables)):
        state.lp_variables[index].value = 0.0
        if index < width:
            state.nonbasic[index], state.reduced_costs[index] = index, state.lp_costs[index]
        else:
            state.basic[index - width] = index
    state.pivots_left = _most_pivots(state)


@subroutine
def _move(state: State, column: int, step: float) -> None:
    """Move a non-basic variable. The basic ones follow."""
    variables, tableau, basic, width = (
        state.lp_variables,
        state.tableau,
        state.basic,
        len(state.nonbasic),
    )
    variables[state.nonbasic[column]].value += step
    for line in range(len(basic)):
        variables[basic[line]].value += step * tableau[line * width + column]
    state.work += len(basic) >> 2


@helper
def _set_bounds(state: State) -> float:
    """From the integers, with each non-basic variable at its cheaper end. Returns any overlap."""
    variables, limits, shifts, overlap = state.lp_variables, state.lp_limits, state.lp_shifts, 0.0
    for index in range(len(variables)):
        variable = variables[index]
        lower, upper = variable.least, variable.most
        for place in range(variable.first, variable.end):
            limit, shift = limits[place], 0.0
            for at in range(limit.first, limit.end):
                shift += shifts[at].coefficient * state.values[shifts[at].variable]
            limit.shift = shift
            lower, upper = max(lower, limit.lower - shift), min(upper, limit.upper - shift)
        overlap += lower - upper if lower > upper + _FEASIBLE else 0.0
        variable.lower, variable.upper = min(lower, upper), upper
    for column in range(len(state.nonbasic)):
        variable, slope = variables[state.nonbasic[column]], state.reduced_costs[column]
        value = variable.lower if slope > 0.0 else variable.upper
        if abs(slope) < _OPTIMAL or abs(value) == math.inf:
            value = min(max(variable.value, variable.lower), variable.upper)
        if value != variable.value:
            _move(state, column, value - variable.value)
            variable.value = value
    state.work += len(variables) + len(shifts)
    return overlap


@helper
def _leaving(state: State) -> tuple[int, float]:
    """The line whose basic variable is farthest from its bounds, and the change that it needs."""
    found, needed = -1, _FEASIBLE
    for line in range(len(state.basic)):
        variable = state.lp_variables[state.basic[line]]
        change = min(max(variable.value, variable.lower), variable.upper) - variable.value
        if abs(change) > abs(needed):
            found, needed = line, change
    return found, needed


@helper
def _entering(state: State, line: int, needed: float) -> int:
    """The ratio test, or −1 if no column can help. Of near ties it takes the largest pivot."""
    tableau, width, found, lowest = state.tableau, len(state.nonbasic), -1, math.inf
    for column in range(width):
        entry = tableau[line * width + column]
        if abs(entry) > _PIVOT:
            variable = state.lp_variables[state.nonbasic[column]]
            end = variable.upper if entry * needed > 0.0 else variable.lower
            ratio = (abs(state.reduced_costs[column]) + _OPTIMAL) / abs(entry)
            if variable.value != end and ratio < lowest:
                found, lowest = column, ratio
    return found


@helper
def _pivot(state: State, line: int, column: int) -> None:
    tableau, columns, width = state.tableau, state.pivot_columns, len(state.nonbasic)
    first, count = line * width, 0
    factor, tableau[first + column] = -1.0 / tableau[first + column], -1.0
    for place in range(width):
        if tableau[first + place] != 0.0:
            entry = tableau[first + place] * factor
            tableau[first + place] = entry if abs(entry) > 1e-11 else 0.0
            columns[count], count = place, count + 1
    for other in range(len(state.basic)):
        start = other * width
        multiple = tableau[start + column]
        if abs(multiple) > 1e-11 and other != line:
            tableau[start + column] = 0.0
            for place in range(count):
                tableau[start + columns[place]] += multiple * tableau[first + columns[place]]
            state.work += count >> 2
    multiple, state.reduced_costs[column] = state.reduced_costs[column], 0.0
    for place in range(count):
        state.reduced_costs[columns[place]] += multiple * tableau[first + columns[place]]
    state.basic[line], state.nonbasic[column] = state.nonbasic[column], state.basic[line]
    state.pivots_left -= 1
    state.work += (width + len(state.basic)) >> 1


@helper
def _suggest_opening(state: State, line: int, needed: float) -> None:
    """The step of an integer that most cheaply frees a column which could mend this line."""
    width, lowest, found, step = len(state.nonbasic), math.inf, 0, 0.0
    for column in range(width):
        entry, variable = (
            state.tableau[line * width + column],
            state.lp_variables[state.nonbasic[column]],
        )
        for place in range(variable.first, variable.end if abs(entry) > _PIVOT else 0):
            limit, rises = state.lp_limits[place], entry * needed > 0.0
            if limit.first == limit.end or abs(limit.upper if rises else limit.lower) == math.inf:
                continue
            shift = state.lp_shifts[limit.first + below(state.random, limit.end - limit.first)]
            sign = -1.0 if rises == (shift.coefficient > 0.0) else 1.0
            integer = state.variables[shift.variable]
            if state.touched[shift.variable] or state.values[shift.variable] == (
                integer.upper if sign > 0.0 else integer.lower
            ):
                continue
            # For each unit that it can carry, as in slope scaling.
            carried = min(abs(needed / entry), abs(shift.coefficient))
            price = max(sign * state.gradient[shift.variable], 0.0) / carried
            price += state.lp_unit * abs(state.reduced_costs[column])
            price *= (1.0 + RECOURSE.noise * uniform(state.random)) / abs(entry)
            if price < lowest:
                lowest, found, step = price, shift.variable, sign
    propose_step(state, found, step)


@helper
def _suggest_closing(state: State) -> None:
    """A step down of a costly integer whose capacity is not in use."""
    count = len(state.lp_capacities)
    place = below(state.random, count)
    for _ in range(count):
        place = place + 1 if place + 1 < count else 0
        capacity = state.lp_capacities[place]
        if state.values[capacity.variable] > 0.0:
            limit = state.lp_limits[capacity.limit]
            slack = limit.upper - limit.shift - state.lp_variables[capacity.limited].value
            if slack + _FEASIBLE >= capacity.amount:
                propose_step(state, capacity.variable, -1.0)
            if state.num_pending:
                return


@helper
def _only_opens(state: State) -> bool:
    """Whether each change of the move adds to the cost."""
    for place in range(state.num_changes):
        if state.gradient[state.changes[place].variable] * state.changes[place].step <= 0.0:
            return False
    return True


@helper
def _cost(state: State) -> float:
    cost = 0.0
    for index in range(len(state.nonbasic)):
        cost += state.lp_variables[index].cost * state.lp_variables[index].value
    return cost


@routine
def solve_by_simplex(state: State) -> None:
    """If the rows cannot hold, the violation is the sum of the bounds that had to be given up."""
    is_bounded = state.recourse_budget < math.inf
    is_strict = is_bounded and state.rows[state.recourse_violation_row].activity == 0.0
    state.recourse_cost, state.recourse_violation = math.inf, 0.0
    budget = state.recourse_budget + (0.0 if _only_opens(state) else state.recourse_margin)
    if state.pivots_left <= 0:
        _start_afresh(state)
    violation = _set_bounds(state)
    cost, pivots = _cost(state), 0
    while not (violation and is_strict):
        if cost > budget:
            return
        line, needed = _leaving(state)
        if line < 0:
            break
        leaving, column = state.lp_variables[state.basic[line]], _entering(state, line, needed)
        pivots += 1
        if pivots > (RECOURSE.last_pivots if state.stop[0] else _most_pivots(state)):
            violation, state.pivots_left = violation + 1.0, 0
            break
        if column < 0:
            if not violation:
                _suggest_opening(state, line, needed)
            violation += abs(needed)
            leaving.lower, leaving.upper = -math.inf, math.inf
            continue
        step = needed / state.tableau[line * len(state.nonbasic) + column]
        cost += state.lp_unit * state.reduced_costs[column] * step
        _move(state, column, step)
        leaving.value = leaving.lower if needed > 0.0 else leaving.upper
        _pivot(state, line, column)
    state.recourse_cost = 0.0 if violation else _cost(state)
    state.recourse_violation = RECOURSE.severity * (1.0 + violation) if violation else 0.0
    if is_bounded and not violation:
        _suggest_closing(state)

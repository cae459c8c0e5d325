"""The emulator's moves. Each is a list of flips that leaves every group one-hot.

A move is tried on the bits and the inequalities, and then undone or carried into the fields.
"""

from __future__ import annotations

from qubo_backends.digital_annealer.arrays import (
    BROKEN,
    EXCESS_RISE,
    FLIPS,
    OBJECTIVE,
    OBJECTIVE_RISE,
    PENALTY,
    PENALTY_RISE,
    WORK,
    Problem,
    State,
)
from qubo_backends.native.jit import helper
from qubo_backends.native.randomness import below


@helper
def _place(problem: Problem, one: int, other: int) -> int:
    if len(problem.places):
        return problem.places[one, other]
    low, high = problem.starts[one], problem.starts[one + 1]
    while low < high:
        middle = (low + high) // 2
        if problem.neighbours[middle] == other:
            return middle
        low, high = (middle + 1, high) if problem.neighbours[middle] < other else (low, middle)
    return len(problem.neighbours)


@helper
def _toggle(problem: Problem, state: State, bit: int) -> None:
    state.bits[bit] ^= 1
    sign = 2.0 * state.bits[bit] - 1.0
    if sign > 0 and problem.side[bit]:
        state.in_line[problem.line[bit]] = bit
        state.in_column[problem.first[bit] + bit - problem.line[bit]] = bit
    for at in range(problem.bit_starts[bit], problem.bit_starts[bit + 1]):
        row = problem.bit_rows[at]
        old = state.excess[row]
        new = state.excess[row] = old + sign * problem.bit_values[at]
        state.totals[EXCESS_RISE] += problem.lambdas[row] * (max(new, 0.0) - max(old, 0.0))
        state.counts[BROKEN] += int(new > 0) - int(old > 0)
    state.counts[WORK] += 6 + 2 * (problem.bit_starts[bit + 1] - problem.bit_starts[bit])


@helper
def flip(problem: Problem, state: State, bit: int) -> None:
    """Add a flip to the move."""
    count, sign = state.counts[FLIPS], 1.0 - 2.0 * state.bits[bit]
    objective, penalty = state.fields[bit, 0], state.fields[bit, 1]
    for earlier in range(count):
        place = _place(problem, bit, state.flips[earlier])
        objective += state.signs[earlier] * problem.couplings[place, 0]
        penalty += state.signs[earlier] * problem.couplings[place, 1]
    state.totals[OBJECTIVE_RISE] += sign * objective
    state.totals[PENALTY_RISE] += sign * penalty
    state.flips[count], state.signs[count] = bit, sign
    state.counts[FLIPS] += 1
    state.counts[WORK] += (2 if len(problem.places) else 16) * count
    _toggle(problem, state, bit)


@helper
def change(problem: Problem, state: State, bit: int) -> None:
    """Flip a bit, and with it the fewest others that keep its group whole."""
    side, line, count = problem.side[bit], problem.line[bit], 1
    holder = rival = corner = bit
    if side:
        if state.bits[bit]:
            bit = line + (bit - line + 1 + below(state.random, side - 1)) % side
        holder, count = state.in_line[line], 2
        if problem.two_way:
            rival = state.in_column[problem.first[bit] + bit - line]
            corner, count = rival + holder - bit, 4
    for step in range(count):
        flip(problem, state, (bit, holder, rival, corner)[step])


@helper
def undo(problem: Problem, state: State) -> None:
    for index in range(state.counts[FLIPS] - 1, -1, -1):
        _toggle(problem, state, state.flips[index])
    _clear(state)


@helper
def commit(problem: Problem, state: State) -> None:
    for index in range(state.counts[FLIPS]):
        bit, sign = state.flips[index], state.signs[index]
        for at in range(problem.starts[bit], problem.starts[bit + 1]):
            state.fields[problem.neighbours[at], 0] += sign * problem.couplings[at, 0]
            state.fields[problem.neighbours[at], 1] += sign * problem.couplings[at, 1]
        state.counts[WORK] += problem.starts[bit + 1] - problem.starts[bit]
    state.totals[OBJECTIVE] += state.totals[OBJECTIVE_RISE]
    state.totals[PENALTY] += state.totals[PENALTY_RISE]
    _clear(state)


@helper
def _clear(state: State) -> None:
    state.counts[FLIPS] = 0
    state.totals[OBJECTIVE_RISE] = state.totals[PENALTY_RISE] = state.totals[EXCESS_RISE] = 0.0


@helper
def repair(problem: Problem, state: State) -> int:
    """A bit whose flip works against what one of the move's flips has broken, or −1."""
    index = below(state.random, state.counts[FLIPS])
    bit, direction = state.flips[index], state.signs[index]
    members, values = problem.rivals, problem.rival_couplings
    start, end, broken = problem.rival_starts[bit], problem.rival_starts[bit + 1], 0
    if state.totals[PENALTY_RISE] <= state.totals[EXCESS_RISE]:
        members, values, direction, end = problem.row_bits, problem.row_values, 1.0, start
        for at in range(problem.bit_starts[bit], problem.bit_starts[bit + 1]):
            row = problem.bit_rows[at]
            if state.excess[row] > 0 and below(state.random, broken := broken + 1) == 0:
                start, end = problem.row_starts[row], problem.row_starts[row + 1]
    at = start
    # A few draws are fair. Where they all miss, few bits would help, and a scan finds one.
    for attempt in range(end - start + 4 if end > start else 0):
        at = start + below(state.random, end - start) if attempt < 4 else at + 1
        at = start if at == end else at
        other = members[at]
        state.counts[WORK] += 3
        if other != bit and direction * values[at] * (1 - 2 * state.bits[other]) < 0:
            return other
    return -1


@helper
def mirrored(problem: Problem, state: State, one: int, other: int, columns: bool) -> int:
    """The bit that, turned on, exchanges two lines or columns of a block; both are first bits."""
    if columns:
        return problem.line[state.in_column[one]] + other - problem.first[one]
    return other + state.in_line[one] - one

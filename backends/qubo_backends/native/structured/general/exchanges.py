"""Moves in which variables trade their values, or one-hot groups their labels."""

from __future__ import annotations

from qubo_backends.native.jit import helper, routine
from qubo_backends.native.randomness import below, uniform
from qubo_backends.native.structured.general.moves import propose
from qubo_backends.native.structured.general.settings import MOVES
from qubo_backends.native.structured.general.state import State


@routine
def propose_exchange(state: State) -> None:
    variable = state.variables[state.mover]
    if variable.group < 0:
        _swap_values(state, state.mover)
    elif variable.label >= 0:
        _pass_labels(state, variable.group, 3 if uniform(state.random) < MOVES.rotations else 2)


@helper
def _swap_values(state: State, index: int) -> None:
    """With a random integer that has the same bounds. That keeps values all different."""
    variable = state.variables[index]
    for _ in range(MOVES.partner_draws):
        other = state.decisions[below(state.random, len(state.decisions))]
        partner = state.variables[other]
        alike = partner.lower == variable.lower and partner.upper == variable.upper
        if alike and state.values[other] != state.values[index]:
            propose(state, index, state.values[other])
            propose(state, other, state.values[index])
            return


@helper
def _pass_labels(state: State, group: int, length: int) -> None:
    """Round a cycle of two or three groups: a swap, or a rotation."""
    given_up = state.chosen[group]
    last, label = group, state.variables[given_up].label
    propose(state, given_up, 0.0)
    for _ in range(length - 1):
        if label < 0:
            break
        row = state.rows[label]
        taker = state.members[row.first + below(state.random, row.end - row.first)].variable
        other = state.variables[taker].group
        if other < 0 or other in (group, last) or state.values[taker]:
            break
        last, label = other, state.variables[state.chosen[other]].label
        propose(state, state.chosen[other], 0.0)
        propose(state, taker, 1.0)
    low, high = state.group_starts[group], state.group_starts[group + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if state.variables[state.group_members[middle]].label < label:
            low = middle + 1
        else:
            high = middle
    taken = state.group_members[low]
    propose(state, taken, 1.0)
    if taken == given_up or state.variables[taken].label != label:
        state.num_pending = 0

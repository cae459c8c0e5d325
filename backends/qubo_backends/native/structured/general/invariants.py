"""Definitions, kept up to date as their arguments change (Van Hentenryck and Michel, 2005).

Each argument is a row without limits, so the evaluator already tracks it. The greatest of many
arguments is flat in all the others, which gives a search nothing to follow. So where the cost
rises with a `max`, or falls with a `min`, the search also pays for the gap to its softmax.
"""

from __future__ import annotations

import math
from typing import Any

from qubo_backends.native.jit import helper, routine
from qubo_backends.native.randomness import below
from qubo_backends.native.structured.general.evaluator import assign, set_activity
from qubo_backends.native.structured.general.state import State
from qubo_backends.program import Operator
from qubo_backends.program.rows import DEFAULT_TOLERANCE

_POLYNOMIAL, _MAX, _MIN = int(Operator.POLYNOMIAL), int(Operator.MAX), int(Operator.MIN)
_NON_NEGATIVE, _ZERO = int(Operator.NON_NEGATIVE), int(Operator.ZERO)
_QUOTIENT, _LOOKUP = int(Operator.QUOTIENT), int(Operator.LOOKUP)
# An argument this many widths below the greatest adds nothing to a softmax that matters.
_NEGLIGIBLE = 12.0


@helper
def _argument(state: State, place: int) -> float:
    argument = state.arguments[place]
    return argument.constant + (state.rows[argument.row].activity if argument.row >= 0 else 0.0)


@helper
def _extreme_argument(state: State, definition: Any) -> int:
    """The place of the greatest argument of a `max`, or of the least of a `min`."""
    sign, extreme, found = 1.0 if definition.operator == _MAX else -1.0, -math.inf, 0
    for place in range(definition.first, definition.end):
        if sign * _argument(state, place) > extreme:
            extreme, found = sign * _argument(state, place), place
    state.work += definition.end - definition.first
    return found


@helper
def _looked_up(state: State, definition: Any) -> int:
    index = min(
        max(_argument(state, definition.first), 0.0), definition.end - definition.first - 2.0
    )
    return definition.first + 1 + int(round(index, 0))


@helper
def _interpolated(state: State, definition: Any) -> float:
    at, place = _argument(state, definition.first), definition.first + 1
    while place + 2 < definition.end and _argument(state, place + 2) <= at:
        place += 2
    x, y = _argument(state, place), _argument(state, place + 1)
    if at <= x or place + 2 == definition.end:
        return y
    return y + (at - x) * (_argument(state, place + 3) - y) / (_argument(state, place + 2) - x)


@helper
def _gap_to_softmax(state: State, definition: Any, sign: float, extreme: float) -> float:
    """Arguments count from the target's far bound, so that an "or" that is off has no gap."""
    width, target = definition.softness * state.softness_scale, state.variables[definition.target]
    if width == 0.0:
        return 0.0
    total = floor = math.exp(-abs(extreme - (target.lower if sign > 0 else target.upper)) / width)
    for place in range(definition.first, definition.end):
        gap = sign * (extreme - _argument(state, place))
        total += max(math.exp(-gap / width) - floor, 0.0) if gap < _NEGLIGIBLE * width else 0.0
    state.work += 2 * (definition.end - definition.first)
    return width * math.log(total)


@helper
def _evaluate(state: State, definition: Any) -> float:
    """As `Definitions.values` does. It also sets the definition's guide row."""
    operator, first = definition.operator, _argument(state, definition.first)
    if operator == _POLYNOMIAL:
        return round(first, 0) if definition.whole else first
    if operator <= _MIN:
        sign = 1.0 if operator == _MAX else -1.0
        extreme = _argument(state, _extreme_argument(state, definition))
        if definition.guide_row >= 0:
            gap = _gap_to_softmax(state, definition, sign, extreme)
            set_activity(state, definition.guide_row, definition.slope * gap)
        return sign * math.ceil(sign * extreme - 1e-9) if definition.whole else extreme
    if operator == _NON_NEGATIVE:
        return 1.0 if first >= -DEFAULT_TOLERANCE else 0.0
    if operator == _ZERO:
        return 1.0 if abs(first) <= DEFAULT_TOLERANCE else 0.0
    if operator == _QUOTIENT:
        return first / _argument(state, definition.first + 1)
    if operator == _LOOKUP:
        return _argument(state, _looked_up(state, definition))
    return _interpolated(state, definition)


@helper
def _push(state: State, index: int) -> None:
    place, state.definitions[index].queued = state.num_queued, 1
    state.num_queued += 1
    while place and state.queue[(place - 1) >> 1] > index:
        state.queue[place], place = state.queue[(place - 1) >> 1], (place - 1) >> 1
    state.queue[place] = index


@helper
def _pop(state: State) -> int:
    state.num_queued -= 1
    queue, place, child = state.queue, 0, 1
    least, last = queue[0], queue[state.num_queued]
    while child < state.num_queued:
        if child + 1 < state.num_queued and queue[child + 1] < queue[child]:
            child += 1
        if queue[child] > last:
            break
        queue[place], place, child = queue[child], child, 2 * child + 1
    queue[place], state.definitions[least].queued = last, 0
    return least


@routine
def propagate(state: State) -> None:
    """Evaluate the definitions whose arguments are newly in the log, each once and in order."""
    while True:
        for place in range(state.num_scanned, state.num_logged):
            index = state.rows[state.log[place].row].definition
            if index >= 0 and not state.definitions[index].queued:
                _push(state, index)
        state.num_scanned = state.num_logged
        if not state.num_queued:
            return
        definition = state.definitions[_pop(state)]
        value = _evaluate(state, definition)
        state.work += 4
        if value != state.values[definition.target]:
            assign(state, definition.target, value)


@helper
def _movable_member(state: State) -> int:
    """A random member of the focus row whose bounds let it move as wanted, or −1."""
    row = state.rows[state.focus]
    place = row.first + below(state.random, row.end - row.first)
    for _ in range(row.end - row.first):
        place = place + 1 if place + 1 < row.end else row.first
        member = state.members[place]
        variable, direction = state.variables[member.variable], member.coefficient * state.wanted
        bound = variable.upper if direction > 0 else variable.lower
        state.work += 1
        if direction == 0 or state.values[member.variable] != bound:
            return place
    return -1


@routine
def trace_focus(state: State) -> None:
    """Move the focus from a row of defined variables down to an argument that decisions change."""
    while True:
        found = _movable_member(state)
        if found < 0:
            return
        member = state.members[found]
        index = state.variables[member.variable].definition
        if index < 0:
            return
        definition = state.definitions[index]
        operator, place = definition.operator, definition.first
        wanted = state.wanted / member.coefficient if member.coefficient else 0.0
        if operator == _NON_NEGATIVE:
            wanted = -_argument(state, place) - (0.0 if state.values[member.variable] == 0 else 0.5)
        elif operator == _ZERO:
            wanted = -_argument(state, place)
        elif operator == _QUOTIENT:
            place, wanted = place + below(state.random, 2), 0.0
        elif operator > _QUOTIENT:
            wanted = 0.0
        elif operator != _POLYNOMIAL:
            place += below(state.random, definition.end - definition.first)
            if (wanted < 0) == (operator == _MAX):
                place = _extreme_argument(state, definition)
            wanted += state.values[member.variable] - _argument(state, place)
        if state.arguments[place].row < 0:
            return
        state.focus, state.wanted = state.arguments[place].row, wanted

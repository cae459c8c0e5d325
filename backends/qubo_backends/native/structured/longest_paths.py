"""The earliest times that satisfy difference constraints, by the Bellman–Ford method."""

from __future__ import annotations

import math

from qubo_backends.native.jit import helper, routine
from qubo_backends.native.randomness import uniform
from qubo_backends.native.structured.general.settings import MOVES
from qubo_backends.native.structured.general.state import State

_TOLERANCE = 1e-9


@helper
def _is_ancestor(state: State, event: int, descendant: int) -> bool:
    while descendant >= 0 and descendant != event:
        descendant = state.events[descendant].parent
    return descendant == event


@helper
def _lateness(state: State, index: int) -> float:
    arc = state.arcs[index]
    late = state.events[arc.tail].time + state.gaps[index] - state.events[arc.head].time
    return late if late > 2 * _TOLERANCE else 0.0


@helper
def _is_off_critical_path(state: State) -> bool:
    """Whether the move changes nothing but precedences that hold nothing up."""
    idle = state.num_changes > 0 and state.cost_rise == 0 and state.violation_rise == 0
    for place in range(state.num_changes):
        idle &= not state.critical[state.changes[place].variable]
    return idle


@routine
def schedule_events(state: State) -> None:
    """Time each event, and leave the cost and the violation as the recourse's.

    An arc that would close a positive cycle, or delay the origin, is left violated.
    """
    if _is_off_critical_path(state) and uniform(state.random) > MOVES.off_critical_path:
        state.recourse_cost, state.recourse_violation = math.inf, 0.0
        return
    events, origin, arcs_seen = state.events, len(state.events) - 1, 3 * len(state.arcs)
    for index in range(len(state.arcs)):
        arc = state.arcs[index]
        gap = arc.gap
        for place in range(arc.first, arc.end):
            member = state.arc_members[place]
            gap += member.coefficient * state.values[member.variable]
        state.gaps[index] = math.ceil(gap - _TOLERANCE) if state.whole_times else gap
    for index in range(len(events)):
        event = events[index]
        event.time, event.parent, event.queued, event.marked = event.earliest, -1, 1, 0
    waiting, tail = len(events), origin
    while waiting:
        if events[tail].queued:
            events[tail].queued, waiting = 0, waiting - 1
            arcs_seen += events[tail].end - events[tail].first
            for index in range(events[tail].first, events[tail].end):
                head, time = state.arcs[index].head, events[tail].time + state.gaps[index]
                if time <= events[head].time + _TOLERANCE or head == origin:
                    continue
                arcs_seen += 8
                if not _is_ancestor(state, head, tail):
                    waiting += 1 - events[head].queued
                    events[head].time, events[head].parent, events[head].queued = time, tail, 1
                    events[head].arc = index
        tail = tail + 1 if tail < origin else 0
    cost = violation = 0.0
    for index in range(len(events)):
        cost += events[index].cost * events[index].time
    for index in range(len(state.arcs)):
        # Concave, so that one long cycle is nearer to none than several short ones are.
        violation += math.sqrt(_lateness(state, index))
    state.recourse_cost, state.recourse_violation = cost, violation
    state.work += arcs_seen // 3


@routine
def mark_critical(state: State) -> None:
    """Only a change on a critical path, or on a violated arc, can improve the last schedule."""
    arcs, events = state.arcs, state.events
    for variable in range(len(state.critical)):
        state.critical[variable] = 0
    for origin in range(len(arcs) + len(events)):
        index, event = origin, origin - len(arcs)
        if event < 0 and _lateness(state, index):
            event = arcs[index].tail
        elif event >= 0 and events[event].cost:
            index = -1
        else:
            continue
        while True:
            if index >= 0:
                for place in range(arcs[index].first, arcs[index].end):
                    state.critical[state.arc_members[place].variable] = 1
            if events[event].marked or events[event].parent < 0:
                break
            events[event].marked, index, event = 1, events[event].arc, events[event].parent

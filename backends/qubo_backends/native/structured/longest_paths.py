"""The earliest times that satisfy difference constraints, by the Bellman–Ford method."""

from __future__ import annotations

import math

from qubo_backends.native.jit import helper
from qubo_backends.native.structured.records import Precedences, State

_TOLERANCE = 1e-9


@helper
def _is_ancestor(state: State, event: int, descendant: int) -> bool:
    while descendant >= 0 and descendant != event:
        descendant = state.events[descendant].parent
    return descendant == event


@helper
def _lateness(network: Precedences, state: State, index: int) -> float:
    arc = network.arcs[index]
    late = state.events[arc.tail].time + state.gaps[index] - state.events[arc.head].time
    return late if late > 2 * _TOLERANCE else 0.0


@helper
def schedule_events(network: Precedences, state: State) -> None:
    """Time each event, and leave the cost and the violation in `state.outcome`.

    An arc that would close a positive cycle, or delay the origin, is left violated.
    """
    events, origin, arcs_seen = state.events, len(state.events) - 1, 3 * len(network.arcs)
    for index in range(len(network.arcs)):
        arc = network.arcs[index]
        gap = arc.gap
        for place in range(arc.first, arc.end):
            member = network.members[place]
            gap += member.coefficient * state.values[member.variable]
        state.gaps[index] = math.ceil(gap - _TOLERANCE) if network.whole else gap
    for event in events:
        event.time, event.parent, event.queued, event.marked = event.earliest, -1, 1, 0
    waiting, tail = len(events), origin
    while waiting:
        if events[tail].queued:
            events[tail].queued, waiting = 0, waiting - 1
            arcs_seen += events[tail].end - events[tail].first
            for index in range(events[tail].first, events[tail].end):
                head, time = network.arcs[index].head, events[tail].time + state.gaps[index]
                if time <= events[head].time + _TOLERANCE or head == origin:
                    continue
                arcs_seen += 8
                if not _is_ancestor(state, head, tail):
                    waiting += 1 - events[head].queued
                    events[head].time, events[head].parent, events[head].queued = time, tail, 1
                    events[head].arc = index
        tail = tail + 1 if tail < origin else 0
    cost = violation = 0.0
    for event in events:
        cost += event.cost * event.time
    for index in range(len(network.arcs)):
        # Concave, so that one long cycle is nearer to none than several short ones are.
        violation += math.sqrt(_lateness(network, state, index))
    state.outcome[0], state.outcome[1] = cost, violation
    state.tally[0].work += arcs_seen / 3


@helper
def mark_critical(network: Precedences, state: State) -> None:
    """Only a change on a critical path, or on a violated arc, can improve the last schedule."""
    arcs, events = network.arcs, state.events
    for variable in range(len(state.critical)):
        state.critical[variable] = False
    for origin in range(len(arcs) + len(events)):
        index, event = origin, origin - len(arcs)
        if event < 0 and _lateness(network, state, index):
            event = arcs[index].tail
        elif event >= 0 and events[event].cost:
            index = -1
        else:
            continue
        while True:
            if index >= 0:
                for member in network.members[arcs[index].first : arcs[index].end]:
                    state.critical[member.variable] = True
            if events[event].marked or events[event].parent < 0:
                break
            events[event].marked, index, event = 1, events[event].arc, events[event].parent

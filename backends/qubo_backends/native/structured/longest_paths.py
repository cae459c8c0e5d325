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
        event.time, event.parent, event.queued = event.earliest, -1, 1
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
        tail = tail + 1 if tail < origin else 0
    cost = violation = 0.0
    for event in events:
        cost += event.cost * event.time
    for index in range(len(network.arcs)):
        arc = network.arcs[index]
        late = events[arc.tail].time + state.gaps[index] - events[arc.head].time
        if late > 2 * _TOLERANCE:
            # Concave, so that one long cycle is nearer to none than several short ones are.
            violation += math.sqrt(late)
    state.outcome[0], state.outcome[1] = cost, violation
    state.tally[0].work += arcs_seen / 3

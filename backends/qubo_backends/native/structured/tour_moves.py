"""Annealing on one cyclic order of cities, by 2-opt, Or-opt and CROSS moves between neighbours.

Several routes are one giant tour, on which a copy of the depot begins each (Beasley, 1983).
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from qubo_backends.model import Floats
from qubo_backends.native.jit import (
    compiled,
    copy_into,
    helper,
    should_stop,
    subroutine,
    temperature_at,
)
from qubo_backends.native.kernel import Read
from qubo_backends.native.randomness import Random, accepts, below, uniform
from qubo_backends.native.structured.remainder import (
    Remainder,
    activate,
    change_extra,
    evaluate,
    keep_extras,
    next_weight,
)
from qubo_backends.program.arrays import Ints
from qubo_backends.structure.permutations import FORBIDDEN

TRIES_PER_CITY = 8
# Nine new legs in ten lead to one of so many nearest cities.
_NEAR = 8
# The longest stretch that a CROSS move exchanges.
_LONGEST_CROSS = 3


class Cities(NamedTuple):
    """The cities from `depot` on are copies of one. Either `cells` or `arcs` is empty."""

    legs: Floats
    # Nearest first, with the first copy of the depot for all.
    neighbours: Ints
    depot: int
    reversible: bool
    # The variables by (step, city). Steps count from after the depot, if `anchored`.
    cells: Ints
    anchored: bool
    # The variables by (vehicle, tail, head), and `Routes.resources` with a weight for each.
    arcs: Ints
    resources: Any
    resource_weights: Floats
    # Whether the legs are all there is to it.
    is_plain: bool


@helper
def _wrapped(place: int, size: int) -> int:
    return place + size if place < 0 else place - size if place >= size else place


@helper
def _reverse(tour: Ints, places: Ints, first: int, length: int) -> None:
    for turn in range(length // 2):
        left = _wrapped(first + turn, len(tour))
        right = _wrapped(first + length - 1 - turn, len(tour))
        tour[left], tour[right] = tour[right], tour[left]
        places[tour[left]], places[tour[right]] = left, right


@helper
def _neighbour(cities: Cities, city: int, random: Random) -> int:
    count, copies = cities.neighbours.shape[1], len(cities.legs) - cities.depot
    rank = below(random, min(count, _NEAR) if uniform(random) < 0.9 else count)
    found = cities.neighbours[min(city, cities.depot), rank]
    return found + below(random, copies) if found == cities.depot else found


@subroutine
def _remainder(
    cities: Cities, rest: Remainder, tour: Ints, start: int, levels: Floats
) -> tuple[float, float]:
    """The cost beyond the legs, and the violation. `start` is the place of the first depot."""
    count, violation, vehicle, depot = 0, 0.0, 0, cities.depot
    tail = tour[start]
    for step in range(len(tour)):
        head = tour[_wrapped(start + 1 + step, len(tour))]
        if len(cities.cells):
            variable = cities.cells[step, head if cities.anchored else tour[step]]
        else:
            if tail >= depot:
                vehicle = min(tail - depot, len(cities.arcs) - 1)
                for resource in range(len(levels)):
                    levels[resource] = -math.inf
            variable = cities.arcs[vehicle, min(tail, depot), min(head, depot)]
            for resource in range(len(levels) if variable >= 0 else 0):
                rule = cities.resources[resource, variable]
                level = max(levels[resource] + rule.gap, rule.low)
                over = (level - rule.high) * cities.resource_weights[resource]
                violation += over if over > 1e-9 else 0.0
                levels[resource] = level = min(level, rule.high)
                count = activate(rest, count, rule.holder, max(level, -1e30))
        violation += variable == FORBIDDEN
        count, tail = activate(rest, count, variable, 1.0), head
    cost, missed = evaluate(rest, count)
    return cost, violation + missed


@compiled
def anneal_tour(
    cities: Cities, rest: Remainder, best: Ints, weight: float, levels: Floats, read: Read
) -> tuple[float, float]:
    """Improve `best`, and its extra integers in `read.bits`. Returns its violation, and its energy,
    which counts from the start as the target does.
    """
    legs, size, random = cities.legs, len(best), read.random
    tour, saved, places = best.copy(), best.copy(), best.copy()
    for place in range(size):
        places[tour[place]] = place
    cost = violation = energy = lowest = 0.0
    if not cities.is_plain:
        cost, violation = _remainder(cities, rest, tour, places[cities.depot], levels)
    least_violation = violation
    for sweep in range(read.num_sweeps):
        if (lowest <= read.target and not least_violation) or should_stop(read):
            break
        temperature, was_feasible = temperature_at(read, sweep), not violation
        for turn in range(TRIES_PER_CITY * size):
            # The new leg is from `a` to `b`. A name with a 0 or a 1 is the city before or after.
            at = below(random, size)
            first = _wrapped(at + 1, size)
            a, a1 = tour[at], tour[first]
            b = _neighbour(cities, a, random)
            between, b0 = _wrapped(places[b] - first, size), tour[places[b] - 1]
            # A move reverses `length` cities from `first`, or swaps the stretches at their ends.
            front = back = 0
            if not cities.is_plain and turn % 32 == 30:
                # A rotation, which keeps the legs but changes every step.
                rise, length = 0.0, size * (turn % 64 == 30 and not cities.anchored)
                front, back = between * (length > 0), (size - between) * (length > 0)
            elif not cities.is_plain and turn % 3 == 0:
                # CROSS: the stretches a1…p and b…q change places.
                front, back = 1 + below(random, _LONGEST_CROSS), 1 + below(random, _LONGEST_CROSS)
                length = between + back
                if front >= between or length >= size:
                    continue
                end, last = _wrapped(first + front, size), _wrapped(first + length, size)
                p, p1, q, q1 = tour[end - 1], tour[end], tour[last - 1], tour[last]
                rise = legs[a, b] + legs[q, p1] + legs[b0, a1] + legs[p, q1]
                rise -= legs[a, a1] + legs[p, p1] + legs[b0, b] + legs[q, q1]
            elif cities.reversible and turn & 1:
                if b == a1:
                    continue
                length = between + 1
                if turn & 2:
                    b1 = tour[_wrapped(places[b] + 1, size)]
                    rise = legs[a, b] + legs[a1, b1] - legs[a, a1] - legs[b, b1]
                else:
                    a0, first = tour[at - 1], at
                    rise = legs[a, b] + legs[a0, b0] - legs[a0, a] - legs[b0, b]
            else:
                # Or-opt: the stretches a1…b0 and b…c0 change places.
                c = _neighbour(cities, b0, random)
                length, c0 = _wrapped(places[c] - first, size), tour[places[c] - 1]
                front, back = between, length - between
                if front == 0 or back <= 0:
                    continue
                rise = legs[a, b] + legs[b0, c] + legs[c0, a1]
                rise -= legs[a, a1] + legs[b0, b] + legs[c0, c]
            # At best the remainder falls to its least.
            hoped = rise - (cost - rest.least_cost) - weight * violation
            if not accepts(random, hoped, temperature):
                continue
            _reverse(tour, places, first, length)
            if back:
                _reverse(tour, places, first, back)
                _reverse(tour, places, _wrapped(first + back, size), length - back - front)
                _reverse(tour, places, _wrapped(first + length - front, size), front)
            if not cities.is_plain:
                extra, old = len(rest.values) - 1, 1.0
                if len(rest.extras) and (length == 0 or below(random, 4) == 0):
                    extra, old = change_extra(rest, random)
                new_cost, missed = _remainder(cities, rest, tour, places[cities.depot], levels)
                left = new_cost - rest.least_cost + weight * missed + min(hoped, 0.0)
                if left > 0 and not accepts(random, left, temperature):
                    rest.values[extra] = old
                    for place in range(size):
                        tour[place], places[saved[place]] = saved[place], place
                    continue
                copy_into(saved, tour)
                rise, cost, violation = rise + new_cost - cost, new_cost, missed
                was_feasible |= not violation
            energy += rise
            if violation < least_violation or (violation == least_violation and energy < lowest):
                lowest, least_violation = energy, violation
                copy_into(best, tour)
                keep_extras(rest, read.bits)
        weight = next_weight(weight, was_feasible, temperature, read.num_sweeps)
    return least_violation, lowest

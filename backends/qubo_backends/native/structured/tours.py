"""The kernel for tours: 2-opt reversals and Or-opt insertions that join near neighbours."""

from __future__ import annotations

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.native.jit import compiled, copy_into, helper, should_stop, temperature_at
from qubo_backends.native.kernel import Read
from qubo_backends.native.randomness import Random, accepts, below, uniform
from qubo_backends.native.structured.effort import (
    DESCENT_SWEEPS,
    generator,
    plan_effort,
    temperatures,
)
from qubo_backends.native.structured.kronecker import Assignment
from qubo_backends.native.structured.submodels import Ints

_NEAR = 8
_TRIES_PER_CITY = 8
# In units of how much further a city's fifth neighbour is than its first.
_HOT, _COLD = 0.6, 0.05


class TourKernel:
    """`steps` orders the assignment's lines, and `legs[a, b]` is the cost of going from a to b."""

    classical_steps: tuple[str, ...] = ()

    def __init__(self, assignment: Assignment, steps: Ints, legs: Floats) -> None:
        self.assignment, self.steps, self.legs = assignment, steps, np.ascontiguousarray(legs)
        size = len(legs)
        # Every tour enters each city once, so what all ways in cost says nothing about nearness.
        reduced = legs + np.diag(np.full(size, np.inf))
        reduced -= reduced.min(axis=1, keepdims=True)
        reduced -= reduced.min(axis=0)
        self.neighbours = np.ascontiguousarray(np.argsort(reduced, axis=1, kind="stable")[:, :-1])
        ranked = np.take_along_axis(reduced, self.neighbours, axis=1)
        self.scale = float(ranked[:, :5].max(axis=1).mean() or ranked.mean() or 1.0)
        self.reversible = bool(np.abs(legs - legs.T).max() <= 1e-11 * np.abs(legs).max())
        self.plan = plan_effort(size, 2.5e-8 * _TRIES_PER_CITY * size)

    def anneal(self, read: Read) -> float:
        problem, count = self.assignment, len(self.steps)
        columns = problem.columns_at(read.bits, generator(read.random))
        best = np.append(columns[self.steps], np.arange(count, len(self.legs)))
        target = read.target - problem.cost(columns) + self._length(best)
        hot, cold = temperatures(read, _HOT * self.scale, _COLD * self.scale)
        for sweeps, ends in ((read.num_sweeps, (hot, cold)), (DESCENT_SWEEPS, (0.0, 0.0))):
            room = target - self._length(best)
            stage = read._replace(num_sweeps=sweeps, hot=ends[0], cold=ends[1], target=room)
            tour, places = best.copy(), np.argsort(best)
            _anneal(self.legs, self.neighbours, self.reversible, tour, places, best, stage)
        columns[self.steps] = np.roll(best, -1 - best.argmax())[:count]
        problem.spell(columns, read.bits)
        return problem.cost(columns)

    def _length(self, tour: Ints) -> float:
        return float(self.legs[tour, np.roll(tour, -1)].sum())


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
def _neighbour(neighbours: Ints, city: int, random: Random) -> int:
    count = neighbours.shape[1]
    return neighbours[city, below(random, min(count, _NEAR) if uniform(random) < 0.9 else count)]


@compiled
def _anneal(
    legs: Floats,
    neighbours: Ints,
    reversible: bool,
    tour: Ints,
    places: Ints,
    best: Ints,
    read: Read,
) -> None:
    """Energies, and the target, count from the start."""
    size, random = len(tour), read.random
    energy = lowest = 0.0
    for sweep in range(read.num_sweeps):
        if lowest <= read.target or should_stop(read):
            return
        temperature = temperature_at(read, sweep)
        for turn in range(_TRIES_PER_CITY * size):
            # The new leg is from `a` to `b`. A name with a 0 or a 1 is the city before or after.
            at = below(random, size)
            after = _wrapped(at + 1, size)
            a, a1 = tour[at], tour[after]
            b = _neighbour(neighbours, a, random)
            between, b0 = _wrapped(places[b] - after, size), tour[places[b] - 1]
            if reversible and turn & 1:
                if turn & 2:
                    b1, first = tour[_wrapped(places[b] + 1, size)], after
                    rise = legs[a, b] + legs[a1, b1] - legs[a, a1] - legs[b, b1]
                else:
                    a0, first = tour[at - 1], at
                    rise = legs[a, b] + legs[a0, b0] - legs[a0, a] - legs[b0, b]
                if b == a1 or not accepts(random, rise, temperature):
                    continue
                _reverse(tour, places, first, between + 1)
            else:
                # The stretches a1…b0 and b…c0 change places.
                c = _neighbour(neighbours, b0, random)
                both, c0 = _wrapped(places[c] - after, size), tour[places[c] - 1]
                rise = legs[a, b] + legs[b0, c] + legs[c0, a1]
                rise -= legs[a, a1] + legs[b0, b] + legs[c0, c]
                if not (0 < between < both and accepts(random, rise, temperature)):
                    continue
                _reverse(tour, places, after, both)
                _reverse(tour, places, after, both - between)
                _reverse(tour, places, _wrapped(after + both - between, size), between)
            energy += rise
            if energy < lowest:
                lowest = energy
                copy_into(best, tour)

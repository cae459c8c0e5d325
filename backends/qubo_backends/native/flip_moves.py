"""Single flips on a `Graph`: a Metropolis sweep, and a tabu search for the dense layout.

`signs[k]` is what a flip would add to bit k, 1 or -1, so the flip costs `signs[k] * fields[k]`.
Both arrays have the type of `graph.linear`. Indices are unsigned where a loop is hot, which
spares numba's check for negative ones.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import Floats
from qubo_backends.native.graph import MAX_DENSE, Graph
from qubo_backends.native.jit import copy_into, helper, should_stop
from qubo_backends.native.kernel import Read
from qubo_backends.native.matrix import add_row
from qubo_backends.native.randomness import Random, below

# Metropolis accepts a rise below temperature × an exponential variate. Each run of bits takes its
# variates from a random place in this table, which costs one multiplication a bit.
_RUN = 1024
_TABLE = 8 * _RUN
VARIATES = np.random.default_rng(0).permutation(-np.log((np.arange(_TABLE) + 0.5) / _TABLE))
# If free flips were always taken, domain walls would keep pace with the sweep and never meet.
VARIATES -= 0.03

# Steps ahead that the tabu search keeps a calendar for: more than any tenure.
CALENDAR = 256


class State(NamedTuple):
    signs: NDArray[Any]
    fields: NDArray[Any]


@helper
def _flip(graph: Graph, state: State, bit: int) -> None:
    sign = state.signs[bit]
    state.signs[bit] = -sign
    add_row(graph.biases, bit, sign, state.fields)


@helper
def flip_to(graph: Graph, state: State, signs: NDArray[Any]) -> float:
    total = 0.0
    for bit in range(len(signs)):
        if state.signs[bit] != signs[bit]:
            total += state.signs[bit] * state.fields[bit]
            _flip(graph, state, bit)
    return total


@helper
def sweep(
    graph: Graph, state: State, size: int, variates: Floats, temperature: float, random: Random
) -> float:
    """Offer every bit a flip, in order, and return the change in energy."""
    total = 0.0
    for first in range(0, size, _RUN):
        shift = below(random, _TABLE - _RUN) - first
        for bit in range(first, min(first + _RUN, size)):
            rise = float(state.signs[np.uint64(bit)] * state.fields[np.uint64(bit)])
            if rise < temperature * variates[np.uint64(bit + shift)]:
                total += rise
                _flip(graph, state, bit)
    return total


@helper
def _cheapest(state: State, floors: NDArray[Any], rises: NDArray[Any], random: Random) -> int:
    """The bit whose rise, lifted to its floor, is least. Both passes are free of branches."""
    kind = rises.dtype.type
    least = kind(abs(floors[0]))  # the ceiling
    for bit in range(len(rises)):
        rise = kind(state.signs[bit] * state.fields[bit])
        rises[bit] = rise = rise if rise > floors[bit] else floors[bit]
        least = rise if rise < least else least
    # Indices are scrambled by a random mask, so that ties go to any of the bits.
    mask, last = np.int16(below(random, MAX_DENSE)), np.int16(MAX_DENSE)
    chosen = last
    for bit in range(len(rises)):
        chosen = min(chosen, np.int16(bit ^ mask) if rises[bit] == least else last)
    return int(chosen ^ mask)


@helper
def tabu_search(
    graph: Graph,
    state: State,
    energy: float,
    best: NDArray[Any],
    scratch: Any,
    read: Read,
    steps: int,
) -> float:
    """Take the cheapest flip again and again, barring each flipped bit for a few steps.

    It starts at `best`, keeps the lowest state there, and returns the energy where it ends.
    """
    floors, rises, calendar = scratch
    size, lowest, barred = len(read.bits), energy, graph.ceiling
    for bit in range(len(floors)):
        floors[bit] = -barred if bit < size else barred
    for day in range(CALENDAR):
        calendar[day] = -1
    shortest, spread = 2 + size // 200, min(12, size // 2)
    for step in range(steps):
        today = step % CALENDAR
        if calendar[today] >= 0:
            floors[calendar[today]], calendar[today] = -barred, -1
        bit = _cheapest(state, floors, rises, read.random)
        if rises[bit] >= 0 and energy < lowest:
            lowest = energy
            copy_into(best, state.signs)
        if lowest <= read.target or should_stop(read):
            break
        energy += state.signs[bit] * state.fields[bit]
        _flip(graph, state, bit)
        release = step + shortest + below(read.random, spread)
        while calendar[release % CALENDAR] >= 0:
            release += 1
        floors[bit], calendar[release % CALENDAR] = barred, bit
    return energy

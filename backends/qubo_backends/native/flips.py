"""The kernel for a plain BQM: annealing by single flips, then tabu search if it is dense."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qubo_backends.model import BinaryModel, Floats
from qubo_backends.native.flip_moves import CALENDAR, VARIATES, State, flip_to, sweep, tabu_search
from qubo_backends.native.graph import Graph, lay_out
from qubo_backends.native.jit import (
    compiled,
    copy_into,
    descent_is_over,
    should_stop,
    temperature_at,
)
from qubo_backends.native.kernel import Plan, Read, reads_within, small_rise
from qubo_backends.native.matrix import SparseRows
from qubo_backends.native.vectors import Vectors


class FlipKernel:
    def __init__(self, model: BinaryModel, vectors: Vectors) -> None:
        self.graph, scales = lay_out(model, vectors)
        biases, size = self.graph.biases, model.num_variables
        self.dense = dense = not isinstance(biases, SparseRows)
        # A spin glass begins to freeze at about its typical field.
        hot = max(0.8 * scales.typical_field, scales.strongest) or 1.0
        cold = min(self._small_rise(size) / 8, hot / 6)
        entries = biases.entries if isinstance(biases, SparseRows) else biases
        num_sweeps, seconds = 500 if dense else 2000, 4e-9 * size + 1e-11 * entries.nbytes
        self.plan = Plan(reads_within(0.03, num_sweeps * seconds), num_sweeps, hot, cold, seconds)

    def anneal(self, read: Read) -> float:
        return self.search(read, read.num_sweeps)

    def search(self, read: Read, tabu_sweeps: int, fields: NDArray[Any] | None = None) -> float:
        """Anneal, and if the model is dense, go on with a tabu search that takes about as long as
        `tabu_sweeps` would."""
        fields = np.empty_like(self.graph.linear) if fields is None else fields
        steps = tabu_sweeps * (len(read.bits) // 16) if self.dense else None
        return _anneal(self.graph, VARIATES, fields, read, steps)

    def _small_rise(self, size: int) -> float:
        bits, fields = np.zeros(size, np.int8), np.empty_like(self.graph.linear)
        random, stop = np.zeros(1, np.uint64), np.zeros(1, np.uint8)
        self.search(Read(bits, random, 0, 1.0, 1.0, -math.inf, stop), 0, fields)
        return small_rise(fields[:size])


@compiled
def _anneal(
    graph: Graph, variates: Floats, fields: NDArray[Any], read: Read, tabu_steps: int | None
) -> float:
    """Where `tabu_steps` is None, the search is not even compiled."""
    size, width = len(read.bits), len(fields)
    state, best = State(np.empty(width, fields.dtype), fields), np.empty(width, fields.dtype)
    for bit in range(width):
        state.signs[bit], best[bit] = 1, 1 - 2 * read.bits[bit] if bit < size else 1
    copy_into(fields, graph.linear)
    energy = lowest = graph.offset + flip_to(graph, state, best)
    for index in range(read.num_sweeps):
        if lowest <= read.target or should_stop(read):
            break
        energy += sweep(graph, state, size, variates, temperature_at(read, index), read.random)
        if energy <= lowest:
            lowest = energy
            copy_into(best, state.signs)
    energy += flip_to(graph, state, best)
    if tabu_steps is not None:
        floors, rises = np.empty(width, fields.dtype), np.empty(width, fields.dtype)
        scratch = floors, rises, np.empty(CALENDAR, np.int64)
        energy = tabu_search(graph, state, energy, best, scratch, read, tabu_steps)
        energy += flip_to(graph, state, best)
    rise, sweeps_done = -1.0, 0
    while rise < 0.0 and not descent_is_over(read, sweeps_done):
        rise = sweep(graph, state, size, variates, 0.0, read.random)
        energy, sweeps_done = energy + rise, sweeps_done + 1
    for bit in range(size):
        read.bits[bit] = state.signs[bit] < 0
    return energy

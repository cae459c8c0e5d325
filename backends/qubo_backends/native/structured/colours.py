"""The kernel for colourings: annealing, and then TabuCol (Hertz and de Werra, 1987).

The tabu tenure is that of Galinier and Hao (1999), times a factor that is drawn afresh now and
then, since no one tenure suits all graphs.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qubo_backends.native.jit import compiled, copy_into, helper, should_stop, temperature_at
from qubo_backends.native.kernel import Read
from qubo_backends.native.randomness import accepts, below, uniform
from qubo_backends.native.structured.effort import generator, plan_effort
from qubo_backends.native.structured.remainder import energy_at
from qubo_backends.program import Program
from qubo_backends.program.arrays import Ints
from qubo_backends.structure.colourings import Colouring

# Temperatures, in clashes. The first grows with the root of how many a random choice has.
_HOT, _COLD = 0.4, 0.15
# A move's reverse is tabu for up to `_TENURE` steps, and `_PER_VERTEX` for each clashing vertex.
_TENURE, _PER_VERTEX = 10, 0.6


class Graph(NamedTuple):
    starts: Ints
    vertices: Ints  # of each choice
    # The choices that clash with each, and by how much.
    clash_starts: Ints
    rivals: np.ndarray
    weights: np.ndarray


class ColourKernel:
    name = "colours"
    classical_steps: tuple[str, ...] = ()

    def __init__(self, model: Program, colouring: Colouring) -> None:
        self.model, self.colouring, clashes = model, colouring, colouring.clashes
        sizes = np.diff(colouring.starts)
        self.graph = Graph(
            colouring.starts,
            np.repeat(np.arange(len(sizes)), sizes),
            clashes.indptr.astype(np.int64),
            clashes.indices.astype(np.uint32),
            clashes.data.astype(np.int32),
        )
        self.hot = _HOT * math.sqrt(max(1.0, clashes.sum() / sizes.sum() / sizes.mean()))
        self.plan = plan_effort(float(np.log2(sizes).sum()), 3e-8 * sizes.sum())

    def anneal(self, read: Read) -> float:
        found, values = self.colouring, read.bits
        keys = (values[found.variables] == found.values) + generator(read.random).random(
            len(found.values)
        )
        best = np.lexsort((keys, self.graph.vertices))[found.starts[1:] - 1]
        read = read if read.hot else read._replace(hot=self.hot, cold=_COLD)
        for search in (_anneal, _tabu_search):
            # What each choice would cost beside the current choices of the other vertices.
            costs = (found.costs + found.clashes[best].sum(axis=0)).astype(np.int32)
            total = int(costs[best].sum() + found.costs[best].sum()) // 2
            search(self.graph, costs, best, total, read)
        values[:] = 0.0
        values[found.variables[best]] = found.values[best]
        return energy_at(self.model, values)


@helper
def _recolour(graph: Graph, costs: np.ndarray, chosen: Ints, new: int) -> None:
    old, chosen[graph.vertices[new]] = chosen[graph.vertices[new]], new
    for at in range(graph.clash_starts[old], graph.clash_starts[old + 1]):
        costs[graph.rivals[at]] -= graph.weights[at]
    for at in range(graph.clash_starts[new], graph.clash_starts[new + 1]):
        costs[graph.rivals[at]] += graph.weights[at]


@compiled
def _anneal(graph: Graph, costs: np.ndarray, best: Ints, total: int, read: Read) -> None:
    chosen, lowest = best.copy(), total
    for sweep in range(read.num_sweeps):
        if not lowest or should_stop(read):
            return
        temperature = temperature_at(read, sweep)
        for new in range(len(costs)):
            old = chosen[graph.vertices[new]]
            rise = costs[new] - costs[old]
            if new != old and (rise <= 0 or accepts(read.random, rise, temperature)):
                _recolour(graph, costs, chosen, new)
                total += rise
        if total < lowest:
            lowest = total
            copy_into(best, chosen)


@compiled
def _tabu_search(graph: Graph, costs: np.ndarray, best: Ints, total: int, read: Read) -> None:
    """Take the best recolouring of a clashing vertex that is not tabu, or that beats the best."""
    chosen, lowest, tabu_until = best.copy(), total, np.zeros(len(costs), np.int64)
    step = work = 0
    stretch = 1.0
    while lowest and work < 12 * (read.num_sweeps + 10) * len(costs) and not should_stop(read):
        least, new, ties, clashing = 2**30, -1, 0, 0
        for vertex in range(len(chosen)):
            old = chosen[vertex]
            if not costs[old]:
                continue
            clashing += 1
            work += graph.starts[vertex + 1] - graph.starts[vertex]
            for choice in range(graph.starts[vertex], graph.starts[vertex + 1]):
                rise = costs[choice] - costs[old]
                if (
                    rise <= least
                    and choice != old
                    and (tabu_until[choice] <= step or total + rise < lowest)
                ):
                    ties, least = ties * (rise == least) + 1, rise
                    new = choice if below(read.random, ties) == 0 else new
        step, work = step + 1, work + len(chosen)
        if step % 10_000 == 0:
            stretch = 4.0 ** uniform(read.random)
        if new >= 0:
            tenure = below(read.random, _TENURE) + _PER_VERTEX * clashing
            tabu_until[chosen[graph.vertices[new]]] = step + int(stretch * tenure)
            _recolour(graph, costs, chosen, new)
            total += least
            if total < lowest:
                lowest = total
                copy_into(best, chosen)

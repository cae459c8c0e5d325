"""Removes spins with three neighbours or fewer, exactly, by the star-triangle transformation.

At its best, such a spin adds −|a·s₁ + b·s₂ + c·s₃| to the energy. That is even in the neighbours,
so it equals a constant plus a coupling for each pair of them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qubo_backends.native.edges import Edges, Indices, append, graph_of
from qubo_backends.native.jit import compiled
from qubo_backends.native.matrix import SparseRows, item, places
from qubo_backends.native.population.spin_graph import Spins, size_of
from qubo_backends.native.randomness import Random, below

_MAX_DEGREE = 3
# A pass rebuilds the graph, which is not worth it for a smaller share of the spins.
_WORTH_A_PASS = 0.01
_REMOVED = -1


class Core(NamedTuple):
    """What is left of a graph. At their best, their energies differ by `constant`."""

    graph: SparseRows
    constant: float
    # For each pass: the graph before it, and each spin's index after it.
    passes: list[tuple[SparseRows, Indices]]

    def narrow(self, spins: Spins) -> Spins:
        """The core's part of a state of the whole graph."""
        for _, labels in self.passes:
            spins = spins[labels != _REMOVED]
        return spins

    def widen(self, spins: Spins, random: Random) -> Spins:
        """A state of the whole graph, with every removed spin at its best."""
        for graph, labels in reversed(self.passes):
            kept, spins = spins, np.empty(len(labels), np.int8)
            _restore(graph, labels, kept, spins, random)
        return spins


def core_of(graph: SparseRows) -> Core:
    constant, passes = 0.0, []
    while np.count_nonzero(np.diff(graph.starts) <= _MAX_DEGREE) > _WORTH_A_PASS * size_of(graph):
        labels = np.zeros(size_of(graph), np.int32)
        edges = Edges.with_room_for(len(graph.entries) // 2)
        size, count, gain = _eliminate(graph, labels, edges)
        passes.append((graph, labels))
        graph, constant = graph_of(size, edges.first(count)), constant + gain
    return Core(graph, constant, passes)


@compiled
def _eliminate(graph: SparseRows, labels: Indices, edges: Edges) -> tuple[int, int, float]:
    """Remove spins of which no two are neighbours. Returns the spins and edges left, and the
    constant."""
    size, count, constant = 0, 0, 0.0
    for row in range(len(labels)):
        removable = graph.starts[row + 1] - graph.starts[row] <= _MAX_DEGREE
        for place in places(graph, row):
            removable &= labels[graph.columns[place]] != _REMOVED
        labels[row] = _REMOVED if removable else size
        size += not removable
    for row in range(len(labels)):
        first, end = np.int64(graph.starts[row]), np.int64(graph.starts[row + 1])
        if labels[row] != _REMOVED:
            for place in range(first, end):
                column, coupling = item(graph, row, place)
                if labels[column] > labels[row]:
                    count = append(edges, count, labels[row], labels[column], coupling)
            continue
        total = 0.0
        for place in range(first, end):
            total += graph.entries[place]
        constant -= abs(total)
        for one in range(first, end):
            for other in range(first, one):
                a, b = graph.entries[one], graph.entries[other]
                c = total - a - b
                coupling = (abs(a - b + c) + abs(a - b - c) - abs(a + b + c) - abs(a + b - c)) / 4
                ends = labels[graph.columns[one]], labels[graph.columns[other]]
                count = append(edges, count, ends[0], ends[1], coupling)
                constant -= coupling
    return size, count, constant


@compiled
def _restore(graph: SparseRows, labels: Indices, kept: Spins, spins: Spins, random: Random) -> None:
    for row in range(len(labels)):
        if labels[row] != _REMOVED:
            spins[row] = kept[labels[row]]
            continue
        field = 0.0
        for place in places(graph, row):
            column, coupling = item(graph, row, place)
            field += coupling * kept[labels[column]]
        spins[row] = 1 if field < 0.0 or (field == 0.0 and below(random, 2)) else -1

"""Merges the spins that keep their relative signs in several good states into blocks.

This is the genetic renormalisation of Houdayer and Martin. Flipping a block is a cluster move, and
the blocks' states include every parent, and every way to piece the parents together.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qubo_backends.native.edges import Edges, Indices, append, graph_of
from qubo_backends.native.jit import compiled, helper
from qubo_backends.native.matrix import SparseRows, item, places
from qubo_backends.native.population.spin_graph import Spins


def find_blocks(graph: SparseRows, parents: Spins) -> tuple[int, Indices]:
    """Their number, and each spin's. `parents` is (spins, up to 63 states)."""
    blocks = np.arange(len(parents), dtype=np.int32)
    return _label(
        graph, np.ascontiguousarray(parents), np.empty(len(parents), np.int64), blocks
    ), blocks


def contract(graph: SparseRows, first: Spins, size: int, blocks: Indices) -> SparseRows:
    """The graph of the blocks, in which the state of all ones stands for `first`."""
    edges = Edges.with_room_for(len(graph.entries) // 2)
    return graph_of(size, edges.first(_edges_between(graph, first, blocks, edges)))


@helper
def _root(links: Indices, spin: Any) -> int:
    while links[spin] != spin:
        links[spin] = spin = links[links[spin]]
    return spin


@compiled
def _label(
    graph: SparseRows, parents: Spins, differences: NDArray[np.int64], blocks: Indices
) -> int:
    """Union-find, in which a spin never points to one with a higher index."""
    for row in range(len(blocks)):
        pattern = 0
        for parent in range(parents.shape[1]):
            pattern = 2 * pattern + (parents[row, parent] != parents[row, 0])
        differences[row] = pattern
        for place in places(graph, row):
            column = np.int64(graph.columns[place])
            if (column < row) & (differences[column] == pattern):
                one, other = _root(blocks, row), _root(blocks, column)
                blocks[max(one, other)] = min(one, other)
    size = 0
    for row in range(len(blocks)):
        is_root = blocks[row] == row
        blocks[row] = size if is_root else blocks[blocks[row]]
        size += is_root
    return size


@compiled
def _edges_between(graph: SparseRows, first: Spins, blocks: Indices, edges: Edges) -> int:
    count = 0
    for row in range(len(blocks)):
        for place in places(graph, row):
            column, coupling = item(graph, row, place)
            if blocks[column] > blocks[row]:
                signed = coupling * first[row] * first[column]
                count = append(edges, count, blocks[row], blocks[column], signed)
    return count
